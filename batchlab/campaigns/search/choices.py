"""Time the search's plans and the heuristics', and choose between cost and a short cycle."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from batchlab.campaigns.paper import heuristics, rules
from batchlab.campaigns.paper.bounds import Relaxation
from batchlab.campaigns.paper.timing import valid_timing
from batchlab.campaigns.problem import Floats, Problem
from batchlab.campaigns.search.wheels import Race
from batchlab.campaigns.solution import Plan, Timetable
from batchlab.errors import InfeasibleError
from batchlab.solver import Clock

Heuristic = Callable[[Problem, Relaxation, Floats], Plan]
HEURISTICS: dict[str, Heuristic] = {
    "model_based": heuristics.model_based,
    "feasibility": heuristics.feasibility,
    "operational": rules.operational,
    "backward": rules.backward,
    "common_cycle": heuristics.common_cycle,
}
AS_GOOD = 0.001  # a shorter cycle is preferred if it costs at most this fraction more
SAME_COST = 1e-9  # two costs within this fraction differ by rounding alone
RESCUE_EFFORT = 0.1  # of a search beyond the time limit, if that left no valid timetable


def best_and_choices(
    race: Race,
    lengths: Floats,
    max_cycle: float | None,
    clock: Clock,
    known: Iterable[Timetable] = (),
) -> tuple[Timetable, list[Timetable]]:
    """The timetable to run, and all that are worth their length.

    It is the shortest that is as good as the cheapest, and never dearer than the obvious plan.
    Timetables that are already `known` compete with those of these `lengths`.
    """
    found = list(known)
    reasons = []

    def attempt(source: Plan | Heuristic) -> Timetable | None:
        """Time a plan, unless its formula shows that a cycle no longer than it is as cheap."""
        try:
            plan = source if isinstance(source, Plan) else source(race.problem, race.bound, lengths)
            rivals = [other.cost for other in found if other.plan.cycle <= plan.cycle]
            if plan.formula(printed=False) < min(rivals, default=math.inf):
                found.append(valid_timing(plan, max_cycle))
                return found[-1]
        except InfeasibleError as error:
            reasons.append(error)
        return None

    for rough in race.run(lengths):
        if clock.remaining or not found:
            attempt(rough.plan)
    obvious = attempt(heuristics.common_cycle)
    for heuristic in HEURISTICS.values():
        if heuristic is not heuristics.common_cycle and (race.clock.remaining or not found):
            attempt(heuristic)
    if not found and not race.clock.remaining:
        brief = replace(race, clock=Clock(), effort=min(race.effort, RESCUE_EFFORT))
        return best_and_choices(brief, lengths, max_cycle, Clock())
    if not found:
        raise InfeasibleError(
            f"no valid timetable was found, though one may exist. In the nearest plan, {reasons[0]}"
            ". Raise the opening stocks or the stores, or the effort of the search"
        )

    choices = _worth_their_length(found)
    acceptable = choices[-1].cost * (1 + AS_GOOD)
    if obvious:
        acceptable = min(acceptable, obvious.cost * (1 + 2 * SAME_COST))
    return next(choice for choice in choices if choice.cost <= acceptable), choices


def _worth_their_length(timetables: list[Timetable]) -> list[Timetable]:
    """The timetables that are cheaper than every other that is no longer, the shortest first."""
    kept: list[Timetable] = []
    for timetable in sorted(timetables, key=lambda timetable: timetable.plan.cycle):
        if kept and timetable.cost >= kept[-1].cost * (1 - SAME_COST):
            continue
        if kept and math.isclose(timetable.plan.cycle, kept[-1].plan.cycle):
            kept.pop()
        kept.append(timetable)
    return kept
