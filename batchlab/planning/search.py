"""Find whole batches that fit: round the LP, solve the MILP, then improve a few cells at a time."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np

from batchlab import solver, zerowait
from batchlab.planning.lines import Line, Orders, capacity, count
from batchlab.planning.market import best_trade
from batchlab.planning.models import Model, order_matters, profit_model, sequences
from batchlab.planning.network import Network
from batchlab.planning.obvious import rule_of_thumb
from batchlab.planning.problem import Cell, Counts, Problem
from batchlab.planning.sequencing import sequence, trim

WHOLE_ARCS = 2_500  # beyond this many, the MILP of all cells together is out of reach
PART_NODES = 50  # for the MILP of a few cells
SWEEPS = 2


def round_down(model: Model) -> Counts:
    return np.floor(model.network.spread(model.running.batches.value) + 1e-6).astype(np.int64)


def market_bound(problem: Problem) -> float:
    """The profit of lines that could make any amount at any time."""
    market = problem.market
    boundless = np.broadcast_to(market.max_demand.sum(axis=1, keepdims=True), market.profit.shape)
    return float(best_trade(market, boundless).profit.value)


class Search:
    """The best plan so far, which always fits, and the best bound. It starts with an idle plant."""

    def __init__(self, problem: Problem, policy: str, clock: solver.Clock, gap: float = 0) -> None:
        self.problem, self.policy, self.clock, self.gap = problem, policy, clock, gap
        self.network = Network.of(problem, problem.cells)
        self.orders = {cell: np.zeros(0, dtype=np.int64) for cell in problem.cells}
        self.allowance = dict.fromkeys(problem.cells, 0.0)  # hours that the MILP underestimates
        market = problem.market
        self.profit = float(best_trade(market, 0 * market.profit).profit.value)
        self.bound = market_bound(problem)

    @property
    def finished(self) -> bool:
        close = self.bound - self.profit <= self.gap * max(abs(self.bound), abs(self.profit))
        return close or solver.proved(self.profit, self.bound) or not self.clock.remaining

    def run(self, node_limit: int) -> None:
        self.offer(rule_of_thumb(self.problem, self.policy))
        if relaxation := self.relax():
            self.schedule(round_down(relaxation))
        if len(self.network.tail) <= WHOLE_ARCS:
            self.reoptimise(self.problem.cells, node_limit)
        for _ in range(SWEEPS):
            before = self.profit
            for cells in self._neighbourhoods():
                self.reoptimise(cells, PART_NODES)
            if self.profit == before:
                break

    def relax(self) -> Model | None:
        """Solve the MILP as an LP, for a bound that holds whatever the clean-ups are."""
        if not self.clock.remaining:
            return None
        model = profit_model(self.network, sequences(self.network, self.policy, integer=False))
        outcome = solver.solve(model.program, time_limit=self.clock.remaining)
        self.bound = min(self.bound, outcome.bound)
        return model if outcome.status == "optimal" else None

    def schedule(self, batches: Counts) -> None:
        """Sequence these batches, drop those that do not fit, and keep the plan if it is better."""
        orders = {}
        for cell in self.problem.cells:
            line = Line(self.problem, cell, self.policy)
            orders[cell] = trim(line, sequence(line, batches[cell[0], :, cell[1]], self.clock))
        self.offer(orders)

    def offer(self, changes: Orders) -> None:
        """Adopt new orders for some cells, if the profit rises."""
        changes = {c: new for c, new in changes.items() if not np.array_equal(new, self.orders[c])}
        if not changes:
            return
        problem, orders = self.problem, self.orders | changes
        products = np.flatnonzero(problem.makes[[line for line, _ in changes]].any(axis=0))
        market = problem.market.only(products)

        def value(plan: Orders) -> float:
            trade = best_trade(market, capacity(problem, count(problem, plan))[products])
            costs = (Line(problem, cell, self.policy).cost(plan[cell]) for cell in changes)
            return float(trade.profit.value) - sum(costs)

        gain = value(orders) - value(self.orders)
        if gain > 1e-9 * max(abs(self.profit), 1):
            self.orders, self.profit = orders, self.profit + gain

    def reoptimise(self, cells: Sequence[Cell], node_limit: int) -> None:
        """Solve the MILP for some cells, with the batches of all the others fixed."""
        if self.finished:
            return
        problem, net = self.problem, Network.of(self.problem, cells)
        running = sequences(net, self.policy)
        allowance = np.minimum([self.allowance[cell] for cell in cells], net.hours)
        padded = running._replace(
            hours=running.hours + np.broadcast_to(allowance, running.hours.shape)
        )
        whole, others = len(cells) == len(self.orders), None
        if not whole:
            fixed = {cell: order for cell, order in self.orders.items() if cell not in cells}
            others = capacity(problem, count(problem, fixed))
        model = profit_model(net, padded, others)
        seconds = self.clock.remaining * (0.6 if whole else 1)
        outcome = solver.solve(model.program, time_limit=seconds, node_limit=node_limit)
        if whole and not allowance.any():
            self.bound = min(self.bound, outcome.bound)
        if outcome.objective is None:
            return
        batches, orders = round_down(model), {}
        for c, cell in enumerate(cells):
            line = Line(problem, cell, self.policy)
            if self.policy == "uis":
                hints = [_walk(model, c)] if order_matters(net) else []
                order = sequence(line, batches[cell[0], :, cell[1]], self.clock, hints)
                if not line.fits(order):
                    self.allowance[cell] = line.makespan(order) - running.hours.value[:, c].max()
            else:
                order = _walk(model, c)
            orders[cell] = trim(line, order)
        self.offer(orders)

    def _neighbourhoods(self) -> Iterator[list[Cell]]:
        """Each cell; then a line in two periods; then two lines that share a product."""
        makes, periods = self.problem.makes, range(len(self.problem.periods))
        lines = np.flatnonzero(makes.any(axis=1)).tolist()
        yield from ([(line, t)] for t in periods for line in lines)
        yield from ([(line, s), (line, t)] for s, t in pairwise(periods) for line in lines)
        rivals = [(a, b) for a, b in combinations(lines, 2) if (makes[a] & makes[b]).any()]
        yield from ([(a, t), (b, t)] for t in periods for a, b in rivals)


def _walk(model: Model, c: int) -> Counts:
    """The sequence that the MILP's pair counts stand for in one cell, by rules 1-4."""
    net, running = model.network, model.running
    assert running.first is not None and running.last is not None
    jobs, arcs = np.flatnonzero(net.cell == c), net.cell[net.tail] == c
    if running.first.value[jobs].sum() < 0.5:
        return np.zeros(0, dtype=np.int64)
    pairs = np.zeros((len(jobs), len(jobs)))
    pairs[net.tail[arcs] - jobs[0], net.head[arcs] - jobs[0]] = running.pairs.value[arcs].round()
    last, first = running.last.value[jobs].argmax(), running.first.value[jobs].argmax()
    pairs[last, first] += 1
    names = [str(i) for i in net.product[jobs]]
    cycle = zerowait.paper.merge(zerowait.paper.decompose(pairs, names))
    return np.array([int(name) for name in cycle.opened(names[last], names[first])])
