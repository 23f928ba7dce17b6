"""Enter steps whose units and starts are given, and find times for the washes between them.

What does not fit is left out, and `gaps.confirm` then refuses that step.
"""

import math

import numpy as np

from batchlab.common.compiled import loop, part
from batchlab.multistage.problem import SLACK
from batchlab.multistage.search.plant import EPSILON, NO_USES, NONE, Numbers, PlantArrays
from batchlab.multistage.search.rules.compiling import keep_apart, piece
from batchlab.multistage.search.rules.jobs import BOOK, book_work, busy_until, work_span
from batchlab.multistage.search.rules.profiles import add
from batchlab.multistage.search.rules.queues import leave_time
from batchlab.multistage.search.rules.timetable import Timetable, blank_timetable
from batchlab.multistage.search.rules.washes import (
    changeover_at,
    is_under_way,
    least_wash,
    run_before,
    set_wash,
    wash_within,
)


def bare_timetable(plant: PlantArrays) -> Timetable:
    """A timetable that holds only what the past has taken of the resources."""
    table, no_steps = blank_timetable(plant), np.zeros(0, dtype=np.int64)
    _reserve(plant, table, no_steps, no_steps)
    return table


def empty_timetable(plant: PlantArrays) -> Timetable:
    """A timetable that holds only the fixed steps, their washes, and what the past has taken."""
    table, steps = blank_timetable(plant), plant.steps
    table.steps.unit, table.steps.start = steps.fixed_unit, steps.fixed_start
    fixed = np.flatnonzero(steps.fixed_unit != NONE)
    fixed = fixed[np.argsort(steps.fixed_start[fixed], kind="stable")]
    queued = fixed[steps.queued[fixed]]
    for unit in np.unique(steps.fixed_unit[queued]):
        queue = queued[steps.fixed_unit[queued] == unit]
        table.length[unit], table.queue[unit, : len(queue)] = len(queue), queue
        table.steps.slot[queue] = np.arange(len(queue))
    # A step that merely stays where it was gives way to the others.
    is_kept = (steps.fixed_start == steps.previous_start)[fixed]
    _reserve(plant, table, fixed[np.argsort(is_kept, kind="stable")], queued)
    return table


@loop
def _reserve(plant: PlantArrays, table: Timetable, by_rank: Numbers, in_time: Numbers) -> None:
    for past in plant.taken:
        add(table.profile, table.levels, past.resource, past.start, past.end, past.amount)
    for step in by_rank:
        _reserve_work(plant, table, step)
    for step in by_rank:
        facts, timing = plant.steps[step], table.steps[step]
        timing.leave = timing.end + facts.least_stay
        if facts.blocks and plant.steps[step + 1].fixed_unit != NONE:
            timing.leave = leave_time(plant, table, step)
        elif facts.blocks and facts.begun:
            timing.leave = max(timing.leave, plant.now)
        timing.reserved_leave = timing.leave

    # Washes compete for resources, so those with the least choice come first.
    for step in in_time:
        facts = plant.steps[step]
        if facts.known_wash > 0:
            _try_wash(plant, table, step, facts.known_wash_start, facts.known_wash)
    for step in in_time:
        _try_wash(plant, table, step, -math.inf, 0.0)
    for step in in_time:
        if plant.stages[plant.steps[step].stage].clean_every:
            _reserve_thorough(plant, table, step)


@piece
def _reserve_work(plant: PlantArrays, table: Timetable, step: int) -> None:
    facts, timing = plant.steps[step], table.steps[step]
    if math.isnan(facts.fixed_end):
        start, end = work_span(plant, table, step, timing.unit, timing.start, -math.inf)
    else:
        end = facts.fixed_end
        start = busy_until(plant, table, timing.unit, facts.uses, timing.start, end)
    timing.clashes = start > timing.start + EPSILON or facts.least == math.inf
    if timing.clashes:
        timing.end = timing.start + (facts.least if facts.least < math.inf else 0.0)
    else:
        timing.end = end
        book_work(plant, table, step, BOOK)


@piece
def _reserve_thorough(plant: PlantArrays, table: Timetable, step: int) -> None:
    """Reserve a thorough wash if it costs nothing; if one is due, in the last gap with room."""
    facts, timing = plant.steps[step], table.steps[step]
    rule, unit, slot = plant.stages[facts.stage], timing.unit, timing.slot
    if math.isnan(facts.known_wash) and changeover_at(plant, table, unit, slot, step)[2] == NO_USES:
        _try_wash(plant, table, step, -math.inf, rule.clean_time)
    if run_before(plant, table, unit, slot + 1) > rule.clean_every:
        for earlier in range(slot, max(slot - rule.clean_every, -1), -1):
            if _try_wash(plant, table, table.queue[unit, earlier], -math.inf, rule.clean_time):
                break


@part
def _try_wash(plant: PlantArrays, table: Timetable, step: int, since: float, hours: float) -> bool:
    """See to it, if there is room, that a step has a wash of at least these hours."""
    keep_apart()
    timing = table.steps[step]
    unit, slot, old_start, old_hours = timing.unit, timing.slot, timing.wash_start, timing.wash
    hours = max(hours, least_wash(plant, table, unit, slot))
    if old_hours >= hours or is_under_way(plant, table, step, slot):
        return bool(old_hours >= hours)
    set_wash(plant, table, unit, slot, 0.0, 0.0)
    vacated, _, uses = changeover_at(plant, table, unit, slot, step)
    until = timing.start + SLACK / 2  # the times may come from a table
    start = wash_within(plant, table, unit, uses, max(vacated, since), until, hours)
    fits = start < math.inf
    set_wash(plant, table, unit, slot, start if fits else old_start, hours if fits else old_hours)
    return fits
