"""Solve the LP over all arcs, then search only those that could be in a better walk."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import linear_sum_assignment

from batchlab.solver import Clock
from batchlab.zerowait.bounds import neighbour_bound
from batchlab.zerowait.problem import Counts, Floats
from batchlab.zerowait.tour.patching import Flow, nearest_neighbour, patched, rounded
from batchlab.zerowait.tour.relaxation import Flags, Relaxation
from batchlab.zerowait.tour.tree import Tree

NEIGHBOURS = 5  # arcs into and out of each node that join the LP at a time
CORE = 4  # arcs for each node in the first tree
ZERO = 1e-7  # HiGHS's tolerance on a reduced cost


class Search:
    """The `best` walk so far, its `cost`, and a `bound` on the cost of any. `run` closes the gap.

    `watch` is told the cost and the bound as they change.
    """

    def __init__(
        self, costs: Floats, visits: Counts, clock: Clock, watch: Callable[[float, float], None]
    ) -> None:
        self.costs, self.visits, self.clock, self.watch = costs, visits, clock, watch
        self.whole = bool((costs == costs.round()).all())  # then a better walk is better by 1
        self.best = nearest_neighbour(costs, visits)
        self.cost = self.best.cost(costs)
        self.bound = self.cost if len(visits) == 1 else neighbour_bound(costs, visits)

    def cutoff(self) -> float:
        """A better walk costs no more than this."""
        noise = 5e-7 + 1e-13 * self.cost
        return self.cost - max(self.whole - 1e-3 - noise, noise)

    def run(self) -> None:
        """Search until the bound meets the cost, or the time is up."""
        with suppress(TimeoutError):
            if self.bound < self.cost and self.clock.remaining:
                self._prove(Relaxation(self.costs, self.visits, self.clock))

    def _prove(self, model: Relaxation) -> None:
        size = len(self.visits)
        wanted = _cheapest(self._assignment(model.absent)) | np.eye(size, dtype=bool)
        wanted[self.best.tail, self.best.head] = True  # so that the LP has a solution
        model.add_arcs(wanted)
        floor, reduced = self._root(model)
        model.drop_cuts(model.lp.duals[2 * size :] == 0)
        # An arc lifts a walk above the floor by at least its reduced cost. So a tree on the arcs
        # within `reach` settles all walks up to floor + reach. If that is not enough, double it.
        core = min(CORE * size, size**2 - 1)
        reach = max(float(np.partition(reduced, core, axis=None)[core]), 0)
        while self.bound < self.cost:
            near = reduced <= min(reach, self.cutoff() - floor) + ZERO
            model.drop_arcs(~near[model.tail, model.head])
            model.add_arcs(near)
            beyond = floor + reduced[model.absent].min(initial=math.inf)
            tree = Tree(model, floor + reduced[model.tail, model.head], self.cutoff)
            for bound, flow in tree.explore():
                self._note(min(bound, beyond), flow)
            self._note(beyond)
            reach = 2 * (beyond - floor)

    def _note(self, bound: float, flow: Flow | None = None) -> None:
        """Take in a bound, and the walk that a flow can be patched into."""
        if flow:
            walk = patched(rounded(flow, self.visits, self.costs), self.costs)
            if (cost := walk.cost(self.costs)) < self.cost:
                self.best, self.cost = walk, cost
        if self.whole and math.isfinite(bound):
            bound = max(bound, math.ceil(bound - 1e-3 - 1e-13 * abs(bound)))
        self.bound = max(self.bound, bound)
        if self.bound > self.cutoff():
            self.bound = self.cost
        self.watch(self.cost, self.bound)

    def _assignment(self, allowed: Flags) -> Floats:
        """The reduced costs of the best assignment with one visit to each node.

        They say which arcs are likely. SciPy gives no duals, so shortest paths find them.
        """
        costs = np.where(allowed, self.costs, np.inf)
        nodes, after = linear_sum_assignment(costs)
        if (self.visits == 1).all():
            self._note(costs[nodes, after].sum(), Flow(nodes, after, np.ones(len(nodes))))
        extra, price, changed = costs - costs[nodes, after][:, None], np.zeros(len(nodes)), nodes
        for _ in nodes:
            lower = (extra[changed] + price[after[changed], None]).min(axis=0, initial=0)
            changed, price = np.flatnonzero((lower < price - ZERO)[after]), np.minimum(price, lower)
            if not (len(changed) and self.clock.remaining):
                break
        return np.asarray(extra + price[after, None] - price)

    def _root(self, model: Relaxation) -> tuple[float, Floats]:
        """Add arcs and cuts until none is missing. Return the optimum and its reduced costs."""
        while True:
            value = model.lp.solve(self.clock)
            flow, reduced = model.flow(model.lp.values), model.reduced_costs()
            missing = np.where(model.absent & (reduced < -ZERO), reduced, 0)
            self._note(value + self.visits @ missing.min(axis=1), flow)  # the most that they save
            if self.bound == self.cost:
                return value, reduced
            model.add_arcs(_cheapest(missing) & (missing < 0))
            if not model.add_cuts(flow) and not missing.any():
                return value, reduced


def _cheapest(costs: Floats) -> Flags:
    """The cheapest few arcs out of each node, and into each node.

    `argpartition` would break ties by the kind of processor, and so change the schedule found.
    """
    wanted, nodes = np.zeros(costs.shape, dtype=bool), np.arange(len(costs))
    for left, marks in ((costs.copy(), wanted), (costs.T.copy(), wanted.T)):
        for _ in range(NEIGHBOURS):
            best = left.argmin(axis=1)
            marks[nodes, best], left[nodes, best] = True, np.inf
    return wanted
