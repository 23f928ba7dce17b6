"""From a problem to a checked timetable: bound, plan, time, check."""

import math
from collections.abc import Callable, Iterable
from numbers import Integral, Real

import numpy as np

from batchlab.campaigns import cycles, heuristics
from batchlab.campaigns.bounds import Relaxation, lower_bound
from batchlab.campaigns.checker import SURPLUS, check
from batchlab.campaigns.costs import MAX_BATCHES
from batchlab.campaigns.models import best_timing
from batchlab.campaigns.problem import Floats, Problem
from batchlab.campaigns.search import search
from batchlab.campaigns.solution import Solution
from batchlab.campaigns.timetable import Plan, Timetable
from batchlab.errors import InfeasibleError, InputError, SolverError, require_choice, unknown
from batchlab.solver import Clock

Heuristic = Callable[[Problem, Relaxation, Floats], Plan]
HEURISTICS: dict[str, Heuristic] = {
    "model_based": heuristics.model_based,
    "feasibility": heuristics.feasibility,
    "operational": heuristics.operational,
    "backward": heuristics.backward,
    "common_cycle": heuristics.common_cycle,
}
METHODS = ("best", *HEURISTICS)


def solve(
    problem: Problem,
    *,
    method: str = "best",
    surplus: float = SURPLUS,
    effort: float = 1.0,
    seed: int = 0,
    time_limit: float | None = None,
) -> Solution:
    """Plan a cycle for the CPSP (1)-(5), or for the FCCPSP (9)-(11) if there is a horizon.

    - `method`: "best" searches cycle length, campaign counts, sizes and order, and also tries all
      the others. "model_based" and "feasibility" are from section 2.2, "operational" and
      "backward" from section 3.2, and "common_cycle" is the obvious plan. Each plan gets its
      best start times. A heuristic whose plan has none raises `InfeasibleError`, and says why.
    - `surplus`: the fraction by which an endless cycle may exceed each demand, if no short cycle
      meets them all exactly. The surplus leaves with the deliveries, at `disposal_cost`.
    - `effort` scales the number of steps of the search, and `seed` sets its random numbers. The
      same values give the same result.
    - `time_limit`: seconds after which the search stops. Its best plan and the common cycle
      are still timed and checked, but the other heuristics are not tried.
    """
    clock = Clock(time_limit)
    require_choice("method", method, METHODS)
    _require_number("effort", effort, 1000)
    if not (isinstance(seed, Integral) and 0 <= seed < 2**32):
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    bound, lengths, allowance = prepare(problem, surplus)
    if method == "best":
        timetable = _best(problem, bound, lengths, effort, seed, clock)
    else:
        try:
            timetable = _timed(HEURISTICS[method](problem, bound, lengths))
        except InfeasibleError as error:
            raise InfeasibleError(
                f"the method {method!r} gives no valid timetable: {error}. Try method='best'"
            ) from None
    solution = _solution(timetable, method, bound, allowance, clock)
    if violations := check(problem, solution):
        raise SolverError(f"the timetable failed the checker: {violations[0]}")
    return solution


def baseline(problem: Problem, *, surplus: float = SURPLUS) -> Solution:
    """The obvious plan, timed and checked: the common cycle that section 1 calls current practice.

    Given opening stocks or small stores may leave it no timetable: that raises `InfeasibleError`.
    """
    return solve(problem, method="common_cycle", surplus=surplus)


def evaluate(
    problem: Problem, campaigns: Iterable[tuple[str, int]], *, surplus: float = SURPLUS
) -> Solution:
    """Give a cycle of your own, as (product, batches) in running order, its best start times.

    The cycle lasts for the horizon (10), or else for as long as its batches cover every demand (2).
    """
    clock = Clock()
    _require_input(problem, surplus)
    position, pairs = {name: i for i, name in enumerate(problem.products)}, list(campaigns)
    for pair in pairs:
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise InputError(f"a campaign is a pair (product, batches), not {pair!r}")
        if pair[0] not in position:
            raise InputError(f"in the campaigns: {unknown('product', pair[0], position)}")
        if not (isinstance(pair[1], Integral) and 1 <= int(pair[1]) <= MAX_BATCHES):
            raise InputError(f"a campaign has 1 to {MAX_BATCHES:,} whole batches, not {pair[1]!r}")
    if missing := sorted(position.keys() - {name for name, _ in pairs}):
        raise InputError(f"product {missing[0]!r} has no campaign")
    order, batches = np.array([(position[name], m) for name, m in pairs]).T
    cycle = float((np.bincount(order, batches) * problem.batch_size / problem.demand).min())
    cycle = cycles.common_horizon(problem) if problem.has_horizon else cycle
    bound = lower_bound(problem, surplus)
    try:
        timetable = best_timing(Plan(problem, cycle, order, batches))
    except InfeasibleError as error:
        raise InfeasibleError(f"these campaigns have no valid timetable: {error}") from None
    solution = _solution(timetable, "given", bound, surplus, clock)
    if violations := check(problem, solution):
        raise InputError(f"the campaigns do not fit the problem: {'; '.join(violations[:3])}")
    return solution


def prepare(problem: Problem, surplus: float = SURPLUS) -> tuple[Relaxation, Floats, float]:
    """What every method starts from: the bound, the cycles of Proposition 2, and their surplus."""
    _require_input(problem, surplus)
    bound = lower_bound(problem)
    cycles.require_opening_stock(problem)
    lengths, allowance = cycles.candidates(problem, bound.batches, surplus)
    return lower_bound(problem, allowance) if allowance else bound, lengths, allowance


def _best(
    problem: Problem, bound: Relaxation, lengths: Floats, effort: float, seed: int, clock: Clock
) -> Timetable:
    """The cheapest timetable of the search's plans and the heuristics'."""
    plans = search(problem, bound, lengths, effort, seed, clock)
    sources: list[Plan | Heuristic] = [*plans, *HEURISTICS.values()]
    best, least, reasons = None, math.inf, []
    for source in sources:
        if best and not clock.remaining and source is not heuristics.common_cycle:
            continue
        try:
            plan = source if isinstance(source, Plan) else source(problem, bound, lengths)
            if plan.formula(printed=False) < least and (timed := _timed(plan)).cost < least:
                best, least = timed, timed.cost * (1 - 1e-9)
        except InfeasibleError as error:
            reasons.append(error)
    if best is None:
        raise InfeasibleError(
            f"no valid timetable was found, though one may exist. In the nearest plan, {reasons[0]}"
            ". Raise the opening stocks or the stores, or the effort of the search"
        )
    return best


def _timed(plan: Plan) -> Timetable:
    if len(plan.order) > 2 * cycles.MAX_CAMPAIGNS or plan.batches.sum() > MAX_BATCHES:
        raise InfeasibleError(f"its cycle of {plan.batches.sum():,} batches is too long to time")
    if plan.problem.has_horizon and (plan.batches > plan.rows.batches_for(plan.rows.horizon)).any():
        raise InfeasibleError("a campaign makes more than one horizon needs")
    return best_timing(plan)


def _solution(
    timetable: Timetable, method: str, bound: Relaxation, allowance: float, clock: Clock
) -> Solution:
    cost = timetable.cost
    value = cost if math.isclose(cost, bound.value, rel_tol=1e-9) else bound.value
    return Solution(cost, value, clock.elapsed, method, bound.price, allowance, timetable)


def _require_input(problem: Problem, surplus: float) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem from read() or example(), not {type(problem)}")
    _require_number("surplus", surplus, 1)


def _require_number(name: str, value: object, most: float) -> None:
    if not (isinstance(value, Real) and 0 <= float(value) <= most):
        raise InputError(f"{name} must be a number from 0 to {most}, not {value!r}")
