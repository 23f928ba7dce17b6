"""From a problem to a checked plan: relaxed, rounded, exact, or your own."""

from collections.abc import Iterable, Mapping
from itertools import compress
from numbers import Integral, Real

import numpy as np
import pandas as pd

from batchlab import solver
from batchlab.common.progress import Progress
from batchlab.errors import InputError, SolverError, require_choice
from batchlab.planning.checker import check
from batchlab.planning.lines import IDLE, Line, Orders, capacity, count
from batchlab.planning.own_sales import own_trade
from batchlab.planning.paper.market import Trade, best_trade, without_surplus
from batchlab.planning.paper.models import Model, relaxed_model
from batchlab.planning.paper.strategy import NEARLY_WHOLE
from batchlab.planning.problem import POLICIES, ROUNDING, Counts, Floats, Problem
from batchlab.planning.search.bounds import market_bound
from batchlab.planning.search.driver import MAX_NODES, Search
from batchlab.planning.search.fitting import fit, lean
from batchlab.planning.search.incumbent import Incumbent
from batchlab.planning.search.obvious import rule_of_thumb
from batchlab.planning.search.programs import Programs
from batchlab.planning.solution import TRACE, Accounts, Solution

METHODS = ("exact", "rounded", "relaxed")
MAX_SEED = 2**32 - 1


def solve(
    problem: Problem,
    *,
    policy: str = "zw",
    method: str = "exact",
    time_limit: float | None = None,
    gap: float = 0.002,
    node_limit: int = 100,
    effort: float = 1,
    seed: int = 0,
    progress: bool = False,
) -> Solution:
    """Find the most profitable plan, and return it with its checked timetable and a bound.

    - `policy`: "zw" (mixed campaigns, zero wait), "spc" (single campaigns, zero wait) or "uis"
      (mixed campaigns, unlimited storage between the stages).
    - `method`: "relaxed" solves LP1, LP2 or LP3, and has no timetable. "rounded" rounds their
      batches down, and drops any that would overrun a period. "exact" searches whole batches and
      their order together.
    - `gap`: the exact search stops once its plan is proved to be this close to the best.
    - `time_limit`: the seconds for which it goes on trying. Then the best plan so far is returned.
      Under any method, that is the obvious plan if there was no time to solve an LP.
    - With no time limit its work is fixed, so that the same `seed` gives the same plan:
      `node_limit` nodes of branch and bound, and annealing in proportion to `effort`.
    - `progress` prints the best profit and the bound every few seconds.
    """
    check_options(
        policy=policy,
        method=method,
        time_limit=time_limit,
        gap=gap,
        node_limit=node_limit,
        effort=effort,
        seed=seed,
    )
    _prepare(problem, policy)
    clock = solver.Clock(time_limit)
    search_clock = clock.reserving()
    model = None if method == "exact" else _paper_lp(problem, policy, search_clock)
    if model and method == "relaxed":
        return _relaxed(model, policy, clock)

    best = Incumbent(problem, policy, search_clock, gap)
    shown = Progress(clock, shown=progress)
    if method == "exact":
        Search(best, node_limit=node_limit, effort=effort, seed=seed, progress=shown).run()
    elif model:
        programs = Programs(best, shown)
        programs.round(model)
        # The paper's LP is no bound where a change of product, or an end of the sequence, saves
        # time or cleaning. So it stands only where a true relaxation confirms it.
        programs.relax(tight=False)
        best.bound = max(best.bound, float(model.program.value))
    else:
        best.offer(rule_of_thumb(problem, policy))
        method = "given"
    orders = lean(problem, policy, best.orders)
    return _checked(_plan(problem, policy, orders, method=method, bound=best.bound, clock=clock))


def check_options(
    *,
    policy: str = "zw",
    method: str = "exact",
    time_limit: float | None = None,
    gap: float = 0.002,
    node_limit: int = 100,
    effort: float = 1,
    seed: int = 0,
    progress: bool = False,
) -> None:
    """Raise `InputError` for a value that `solve` would refuse."""
    require_choice("policy", policy, POLICIES)
    require_choice("method", method, METHODS)
    if not (isinstance(gap, Real) and gap >= 0):
        raise InputError(f"gap must be 0 or more, not {gap!r}")
    if not (isinstance(node_limit, Integral) and 0 < node_limit <= MAX_NODES):
        raise InputError(f"node_limit must be a whole number above 0, not {node_limit!r}")
    if not (isinstance(effort, Real) and 0 < float(effort) < np.inf):
        raise InputError(f"effort must be a number above 0, not {effort!r}")
    if not (isinstance(seed, Integral) and 0 <= seed <= MAX_SEED):
        raise InputError(f"seed must be a whole number from 0 to {MAX_SEED:,}, not {seed!r}")
    solver.Clock(time_limit)


def baseline(problem: Problem, *, policy: str = "zw") -> Solution:
    """The obvious plan: period by period, in single campaigns, with the booked orders first."""
    _prepare(problem, policy)
    clock = solver.Clock()
    orders = rule_of_thumb(problem, policy)
    bound = market_bound(problem)
    return _checked(_plan(problem, policy, orders, method="given", bound=bound, clock=clock))


def evaluate(
    problem: Problem,
    sequences: Mapping[tuple[str, str], Iterable[str]],
    *,
    policy: str = "zw",
    sales: pd.DataFrame | None = None,
) -> Solution:
    """Time your own sequences, {(line, period): product of each batch}, and sell what they make.

    The plan chooses the best sales, unless `sales` gives your own: a table with the columns
    product, period, made and sold, in which a missing row means none of either.
    The bound ignores the lines and is weak: call `solve` to learn how good the plan is.
    """
    _prepare(problem, policy)
    orders = dict.fromkeys(problem.cells, IDLE)
    for (line, period), batches in sequences.items():
        cell = problem.cell(line, period)
        names = list(batches)
        possible = list(compress(problem.products, problem.makes[cell.line]))
        for name in dict.fromkeys(names):
            require_choice(f"product of line {line!r}", name, possible)
        orders[cell] = np.array([problem.products.index(name) for name in names], dtype=np.int64)
    bound = market_bound(problem)
    solution = _plan(
        problem, policy, orders, method="given", bound=bound, clock=solver.Clock(), sales=sales
    )
    if violations := check(problem, solution):
        raise InputError(f"the sequences do not fit the problem: {'; '.join(violations[:3])}")
    return solution


def from_batches(problem: Problem, batches: pd.Series, *, policy: str = "zw") -> Solution:
    """A checked plan from your own numbers of batches, indexed by product, line and period.

    They are rounded down and sequenced, and those that overrun a period are dropped. None is added
    or moved, so any upper limit that they obey still holds. The bound is as weak as in `evaluate`.
    """
    _prepare(problem, policy)
    clock = solver.Clock()
    orders = fit(problem, policy, _whole_batches(problem, batches), clock)
    bound = market_bound(problem)
    return _checked(_plan(problem, policy, orders, method="given", bound=bound, clock=clock))


def _whole_batches(problem: Problem, batches: pd.Series) -> Counts:
    levels = ["product", "line", "period"]
    if not (isinstance(batches, pd.Series) and set(batches.index.names) == set(levels)):
        raise InputError("batches must be a Series whose index has product, line and period")
    counts = np.zeros((*problem.makes.shape, len(problem.periods)))
    for (product, line, period), value in batches.reorder_levels(levels).items():
        require_choice("product", str(product), problem.products)
        i, cell = problem.products.index(str(product)), problem.cell(line, period)
        place = f"product {product}, line {line}, period {period}"
        if not (isinstance(value, Real) and -NEARLY_WHOLE <= float(value) < np.inf):
            raise InputError(f"{place}: the number of batches must be 0 or more, not {value}")
        if float(value) > NEARLY_WHOLE and not problem.makes[cell.line, i]:
            raise InputError(f"{place}: the line cannot make this product")
        counts[cell.line, i, cell.period] += max(float(value), 0)
    return np.floor(np.minimum(counts, problem.most_batches) + NEARLY_WHOLE).astype(np.int64)


def _prepare(problem: Problem, policy: str) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem from read() or example(), not {type(problem)}")
    require_choice("policy", policy, POLICIES)


def _paper_lp(problem: Problem, policy: str, clock: solver.Clock) -> Model | None:
    """LP1, LP2 or LP3 with its optimal values, or None if time ran out."""
    if not clock.remaining:
        return None
    model = relaxed_model(problem, policy)
    outcome = solver.solve(model.program, time_limit=clock.remaining)
    return model if outcome.status == "optimal" else None


def _relaxed(model: Model, policy: str, clock: solver.Clock) -> Solution:
    """The plan of a solved LP, without the batches that it would run empty."""
    net, running = model.network, model.running
    problem = net.problem
    costs = net.of_arcs(problem.cleanup_cost) * running.pairs.value
    cleaning = np.bincount(net.period[net.tail], costs, len(problem.periods)).astype(float)
    accounts = _accounts(problem, model.trade, cleaning)
    batches = net.spread(running.batches.value.round(9).clip(0))
    room = capacity(problem, batches)
    batches *= accounts.made / np.where(room, room, 1)
    profit = float(model.program.value)
    return Solution(
        objective=profit,
        bound=profit,
        seconds=clock.elapsed,
        problem=problem,
        policy=policy,
        method="relaxed",
        batches=batches,
        _orders=None,
        _accounts=accounts,
    )


def _plan(
    problem: Problem,
    policy: str,
    orders: Orders,
    *,
    method: str,
    bound: float,
    clock: solver.Clock,
    sales: pd.DataFrame | None = None,
) -> Solution:
    """Run the lines in these orders, and sell what they make: as `sales` says, or at its best."""
    batches = count(problem, orders)
    cleaning = np.zeros(len(problem.periods))
    for cell, order in orders.items():
        cleaning[cell.period] += Line.after(problem, orders, cell, policy).cost(order)
    room = capacity(problem, batches)
    if sales is None:
        accounts = _accounts(problem, best_trade(problem.market, room), cleaning)
    else:
        trade = own_trade(problem, room, sales)
        accounts = _accounts(problem, trade, cleaning)._replace(made=trade.made.value)
    profit = float(accounts.profit.sum())
    if np.isclose(profit, bound, rtol=ROUNDING, atol=TRACE * problem.market.top_price):
        bound = profit
    return Solution(
        objective=profit,
        bound=bound,
        seconds=clock.elapsed,
        problem=problem,
        policy=policy,
        method=method,
        batches=batches.astype(float),
        _orders=orders,
        _accounts=accounts,
        _own_sales=sales is not None,
    )


def _accounts(problem: Problem, trade: Trade, cleaning: Floats) -> Accounts:
    """The values of a solved trade, without the solver's rounding errors."""

    def tidy(quantities: Floats) -> Floats:
        return np.where(quantities < TRACE, 0.0, quantities)

    def tidy_money(sums: Floats) -> Floats:
        return np.where(sums < solver.ROUNDING * problem.market.top_price, 0.0, sums)

    return Accounts(
        made=tidy(without_surplus(problem.market, trade)),
        sold=tidy(trade.sold.value),
        delivered=tidy(trade.delivered.value),
        short=tidy(trade.short.value),
        revenue=tidy_money(trade.revenue.value),
        penalties=tidy_money(trade.penalties.value),
        holding=tidy_money(trade.holding.value),
        cleaning=cleaning,
    )


def _checked(solution: Solution) -> Solution:
    if violations := check(solution.problem, solution):
        raise SolverError(f"the solver's plan failed the checker: {violations[0]}")
    return solution
