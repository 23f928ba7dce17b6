"""From a problem to a checked timetable: bound, plan, time, check."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from numbers import Integral, Real

import numpy as np

from batchlab.campaigns.checker import check
from batchlab.campaigns.paper import cycles
from batchlab.campaigns.paper.bounds import Relaxation, lower_bound
from batchlab.campaigns.paper.lengths import prepare
from batchlab.campaigns.paper.timing import best_timing, valid_timing
from batchlab.campaigns.problem import MAX_BATCHES, SURPLUS, Problem, require_surplus
from batchlab.campaigns.search.choices import HEURISTICS, SAME_COST, best_and_choices
from batchlab.campaigns.search.wheels import Race
from batchlab.campaigns.solution import Plan, Solution, Timetable
from batchlab.common.options import SEEDS, require_problem, require_search_options
from batchlab.common.progress import Progress
from batchlab.common.results import require_valid
from batchlab.errors import InfeasibleError, InputError, require_choice, unknown
from batchlab.solver import Clock
from batchlab.solver.costs import settled

METHODS = ("best", *HEURISTICS)
MOST_EFFORT = 1e6  # which takes months, so more would only cost memory


def solve(
    problem: Problem,
    *,
    method: str = "best",
    surplus: float = SURPLUS,
    effort: float = 1.0,
    seed: int = 0,
    time_limit: float | None = None,
    max_cycle: float | None = None,
    progress: bool = False,
) -> Solution:
    """Plan a cycle for the CPSP (1)-(5), or for the FCCPSP (9)-(11) if there is a horizon.

    Parameters
    ----------
    problem
        The reactor and its products.
    method
        "best" searches cycle length, campaign counts, sizes and order, and also tries all the
        others. Of the cycles within 0.1% of the cheapest it returns the shortest. "model_based" and
        "feasibility" are from section 2.2, "operational" and "backward" from section 3.2, and
        "common_cycle" is the obvious plan. Each plan gets its best start times. A heuristic whose
        plan has none raises `InfeasibleError`, and says why.
    surplus
        The fraction by which an endless cycle may exceed each demand, if that allows a shorter
        cycle than the exact one. The surplus leaves with the deliveries, at `disposal_cost`.
    effort, seed
        The scale of the search, and its random numbers. The same values give the same result.
    time_limit
        Seconds after which the search stops. Its best plan and the common cycle are still timed and
        checked. Only if neither is valid are the other heuristics tried, and then a brief search. A
        heuristic that you ask for by name builds one plan, whatever the limit.
    max_cycle
        The longest cycle that the plant will run. If none is so short, the error names the product
        and the surplus that it would need. The table "cycles" shows what a shorter one costs.
    progress
        Whether to print the best cost and the bound every few seconds.

    Returns
    -------
    Solution
        The checked timetable, with its cost per unit of time and a lower bound.

    Examples
    --------
    >>> from batchlab import campaigns
    >>> found = campaigns.solve(campaigns.example("appendix"), method="model_based")
    >>> round(found.cycle, 1), round(found.bound)
    (1.4, 4065)
    """
    check_options(
        method=method,
        surplus=surplus,
        effort=effort,
        seed=seed,
        time_limit=time_limit,
        max_cycle=max_cycle,
        progress=progress,
    )
    clock = Clock(time_limit)
    bound, lengths, allowance = prepare(problem, surplus, max_cycle)
    if method == "best":
        race = Race(
            problem,
            bound,
            effort=min(effort, MOST_EFFORT),
            seed=int(seed) % SEEDS,
            clock=clock.reserving(),
            progress=Progress(clock, shown=progress),
        )
        timetable, choices = best_and_choices(race, lengths, max_cycle, clock)
        if allowance and timetable.costs["disposal"].sum() > timetable.cost / 2:
            # A surplus is so dear that an exact cycle may pay, however long it is.
            with suppress(InfeasibleError, InputError):
                _, exact, _ = prepare(problem, 0, max_cycle)
                timetable, choices = best_and_choices(race, exact, max_cycle, clock, known=choices)
    else:
        try:
            timetable = valid_timing(HEURISTICS[method](problem, bound, lengths), max_cycle)
        except InfeasibleError as error:
            raise InfeasibleError(
                f"the method {method!r} gives no valid timetable: {error}. Try method='best'"
            ) from None
        choices = [timetable]

    for other in choices:
        if other is not timetable:
            require_valid(check(problem, other.table(), surplus=allowance))
    solution = _solution(timetable, method, bound, allowance, clock)
    require_valid(check(problem, solution))
    return replace(solution, choices=tuple(choices))


def check_options(
    *,
    method: str = "best",
    surplus: float = SURPLUS,
    effort: float = 1.0,
    seed: int = 0,
    time_limit: float | None = None,
    max_cycle: float | None = None,
    progress: bool = False,
) -> None:
    """Raise `InputError` for a value that `solve` cannot take."""
    require_choice("method", method, METHODS)
    require_surplus(surplus)
    require_search_options(time_limit=time_limit, effort=effort, seed=seed, progress=progress)
    if max_cycle is not None and not (isinstance(max_cycle, Real) and float(max_cycle) > 0):
        raise InputError(f"max_cycle must be None or a time above 0, not {max_cycle!r}")


def baseline(
    problem: Problem, *, surplus: float = SURPLUS, max_cycle: float | None = None
) -> Solution:
    """The obvious plan: the common cycle, which section 1 calls current practice.

    Given opening stocks or small stores may leave it no timetable. That raises `InfeasibleError`.

    Parameters
    ----------
    problem, surplus, max_cycle
        As in `solve`.

    Returns
    -------
    Solution
        The checked timetable.
    """
    return solve(problem, method="common_cycle", surplus=surplus, max_cycle=max_cycle)


def evaluate(
    problem: Problem, campaigns: Iterable[tuple[str, int]], *, surplus: float = SURPLUS
) -> Solution:
    """Give a cycle of your own its best start times.

    The cycle lasts for the horizon (10), or else for as long as its batches cover every demand (2).

    Parameters
    ----------
    problem, surplus
        As in `solve`.
    campaigns
        The product and the batches of each, in running order, such as ``[("A", 2), ("B", 3)]``.

    Returns
    -------
    Solution
        The checked timetable.
    """
    clock = Clock()
    require_problem(problem, Problem)
    require_surplus(surplus)
    plan = _given_plan(problem, campaigns)
    bound = lower_bound(problem, surplus)
    try:
        timetable = best_timing(plan)
    except InfeasibleError as error:
        raise InfeasibleError(f"these campaigns have no valid timetable: {error}") from None
    solution = _solution(timetable, "given", bound, surplus, clock)
    if violations := check(problem, solution):
        raise InputError(f"the campaigns do not fit the problem: {'; '.join(violations[:3])}")
    return solution


def _given_plan(problem: Problem, campaigns: Iterable[tuple[str, int]]) -> Plan:
    position = {name: i for i, name in enumerate(problem.products)}
    order: list[int] = []
    batches: list[int] = []
    for campaign in campaigns:
        if not (isinstance(campaign, tuple | list) and len(campaign) == 2):
            raise InputError(f"a campaign is a pair (product, batches), not {campaign!r}")
        name, size = campaign
        if name not in position:
            raise InputError(f"in the campaigns: {unknown('product', name, position)}")
        if not (isinstance(size, Integral) and 1 <= int(size) <= MAX_BATCHES):
            raise InputError(f"a campaign has 1 to {MAX_BATCHES:,} whole batches, not {size!r}")
        order.append(position[name])
        batches.append(size)
    if missing := sorted(position.keys() - {problem.products[i] for i in order}):
        raise InputError(f"product {missing[0]!r} has no campaign")
    if problem.has_horizon:
        cycle = cycles.common_horizon(problem)
    else:
        lasts = np.bincount(order, weights=batches) * problem.batch_size / problem.demand
        cycle = float(lasts.min())
    return Plan(problem, cycle=cycle, order=np.array(order), batches=np.array(batches))


def _solution(
    timetable: Timetable, method: str, bound: Relaxation, allowance: float, clock: Clock
) -> Solution:
    cost, parts = timetable.cost, timetable.costs[["setup", "holding"]].to_numpy()
    least_part = parts[parts > 0].min(initial=np.inf)
    return Solution(
        objective=cost,
        bound=settled(cost, bound.value, noise=SAME_COST * cost, finest=least_part),
        seconds=clock.elapsed,
        method=method,
        multiplier=bound.price,
        allowance=allowance,
        timetable=timetable,
    )
