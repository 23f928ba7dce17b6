"""From a problem to a checked plan: relaxed, rounded, exact, or your own."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import compress
from numbers import Real

import numpy as np
import pandas as pd

from batchlab import solver
from batchlab.common.options import SEEDS, require_problem, require_search_options, require_whole
from batchlab.common.progress import Progress
from batchlab.common.results import require_valid
from batchlab.errors import InputError, require_choice
from batchlab.planning.checker import check
from batchlab.planning.lines import IDLE, Orders, capacity, cleaning_costs, count
from batchlab.planning.own_sales import own_trade
from batchlab.planning.paper.models import Model, relaxed_model
from batchlab.planning.paper.strategy import NEARLY_WHOLE
from batchlab.planning.problem import POLICIES, ROUNDING, Counts, Problem
from batchlab.planning.search.bounds import market_bound
from batchlab.planning.search.driver import Search, search
from batchlab.planning.search.fitting import fit, lean
from batchlab.planning.search.incumbent import Incumbent, accounts_of, best_accounts
from batchlab.planning.search.obvious import rule_of_thumb
from batchlab.planning.search.programs import Programs
from batchlab.planning.solution import TRACE, Solution
from batchlab.solver.costs import settled
from batchlab.solver.outcome import require_gap

METHODS = ("exact", "rounded", "relaxed")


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
    """Find the most profitable plan.

    A penalty may be as large as 999,999,999, to say that an order must be met.

    Parameters
    ----------
    problem
        The plant and its market.
    policy
        "zw" is mixed campaigns with zero wait, and "spc" single campaigns with zero wait. "uis" is
        mixed campaigns with unlimited storage between the stages.
    method
        "exact" searches whole batches and their order together. "relaxed" solves LP1, LP2 or LP3,
        and has no timetable. "rounded" rounds that LP's batches down, and drops any that would
        overrun a period.
    time_limit
        Seconds. The exact search goes on until it reaches `gap` or this limit. Any method returns
        the obvious plan if there was no time to solve an LP.
    gap
        The exact search stops once the bound is within this share of the profit.
    node_limit, effort
        With no time limit, they fix the work: so many nodes of branch and bound, and annealing in
        proportion to the effort.
    seed
        Chooses the random numbers. With no time limit, the same seed gives the same plan.
    progress
        Whether to print the best profit and the bound every few seconds.

    Returns
    -------
    Solution
        The plan, with its checked timetable and an upper bound on the profit.

    Examples
    --------
    >>> from batchlab import planning
    >>> plan = planning.solve(planning.example("example1"), method="relaxed")
    >>> round(plan.objective)
    886268
    """
    check_options(
        policy=policy,
        method=method,
        time_limit=time_limit,
        gap=gap,
        node_limit=node_limit,
        effort=effort,
        seed=seed,
        progress=progress,
    )
    _prepare(problem, policy)
    clock = solver.Clock(time_limit)
    search_clock = clock.reserving()
    model = None if method == "exact" else _paper_lp(problem, policy, search_clock)
    if model and method == "relaxed":
        return _relaxed(model, policy, clock)

    shown = Progress(clock, shown=progress)
    if method == "exact":
        seed = int(seed) % SEEDS
        start = partial(Search, node_limit=node_limit, effort=effort, seed=seed, progress=shown)
        best = search(problem, policy, search_clock, gap, start)
    elif model:
        best = Incumbent(problem, policy, search_clock)
        programs = Programs(best, shown)
        programs.round(model)
        # The paper's LP is no bound where a change of product, or an end of the sequence, saves
        # time or cleaning. So it stands only where a true relaxation confirms it.
        programs.relax(tight=False)
        best.bound = max(best.bound, float(model.program.value))
    else:
        best = Incumbent(problem, policy, search_clock)
        best.offer(rule_of_thumb(problem, policy))
        method = "given"
    orders = lean(problem, policy, best.orders)
    return _checked(_plan(problem, policy, orders, clock, method=method, bound=best.bound))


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
    require_gap(gap)
    require_whole("node_limit", node_limit, least=1)
    require_search_options(time_limit=time_limit, effort=effort, seed=seed, progress=progress)


def baseline(problem: Problem, *, policy: str = "zw") -> Solution:
    """The obvious plan: period by period, in single campaigns, with the booked orders first.

    Parameters
    ----------
    problem, policy
        As in `solve`.

    Returns
    -------
    Solution
        The checked plan, with a weak bound.
    """
    _prepare(problem, policy)
    clock = solver.Clock()
    orders = rule_of_thumb(problem, policy)
    return _checked(_plan(problem, policy, orders, clock))


def evaluate(
    problem: Problem,
    sequences: Mapping[tuple[str, str], Iterable[str]],
    *,
    policy: str = "zw",
    sales: pd.DataFrame | None = None,
) -> Solution:
    """Time your own sequences, and sell what they make.

    Parameters
    ----------
    problem, policy
        As in `solve`.
    sequences
        The product of each batch, by line and period, such as ``{("1", "Fall"): ["A", "A", "B"]}``.
    sales
        Your own sales in place of the best: a table with the columns product, period, made and
        sold. A missing row means none of either.

    Returns
    -------
    Solution
        The checked plan. Its bound ignores the lines: call `solve` to learn how good the plan is.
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
    solution = _plan(problem, policy, orders, solver.Clock(), sales=sales)
    if violations := check(problem, solution):
        raise InputError(f"the sequences do not fit the problem: {'; '.join(violations[:3])}")
    return solution


def from_batches(problem: Problem, batches: pd.Series, *, policy: str = "zw") -> Solution:
    """Make a plan from your own numbers of batches.

    They are rounded down and sequenced, and those that overrun a period are dropped. None is added
    or moved, so any upper limit that they obey still holds.

    Parameters
    ----------
    problem, policy
        As in `solve`.
    batches
        The numbers, with an index whose levels are named product, line and period.

    Returns
    -------
    Solution
        The checked plan, with a weak bound.
    """
    _prepare(problem, policy)
    clock = solver.Clock()
    orders = fit(problem, policy, _whole_batches(problem, batches), clock)
    return _checked(_plan(problem, policy, orders, clock))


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
    require_problem(problem, Problem)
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
    accounts = accounts_of(problem, model.trade, cleaning)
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
    clock: solver.Clock,
    *,
    method: str = "given",
    bound: float | None = None,
    sales: pd.DataFrame | None = None,
) -> Solution:
    """Run the lines in these orders, and sell what they make: as `sales` says, or at its best."""
    batches = count(problem, orders)
    if sales is None:
        accounts = best_accounts(problem, policy, orders)
    else:
        trade = own_trade(problem, capacity(problem, batches), sales)
        cleaning = cleaning_costs(problem, policy, orders)
        accounts = accounts_of(problem, trade, cleaning)._replace(made=trade.made.value)
    profit = float(accounts.profit.sum())
    bound = market_bound(problem) if bound is None else bound
    # A plan may pass its bound by the penalty on a trace of an order, which the accounts forgive.
    price = problem.market.top_price if profit > bound else problem.market.usual_price
    noise = ROUNDING * abs(bound) + TRACE * price
    return Solution(
        objective=profit,
        bound=-settled(-profit, -bound, noise=noise, finest=problem._finest_price),
        seconds=clock.elapsed,
        problem=problem,
        policy=policy,
        method=method,
        batches=batches.astype(float),
        _orders=orders,
        _accounts=accounts,
        _own_sales=sales is not None,
    )


def _checked(solution: Solution) -> Solution:
    require_valid(check(solution.problem, solution))
    return solution
