"""Find room for one step: its unit, its slot there, its times and the wash before it."""

import math
from typing import NamedTuple

from batchlab.common.compiled import inner, part
from batchlab.multistage.search.plant import EPSILON, NO_USES, NONE, PlantArrays, Records
from batchlab.multistage.search.rules.compiling import keep_apart, piece
from batchlab.multistage.search.rules.jobs import unbroken_start, work_span
from batchlab.multistage.search.rules.timetable import Timetable
from batchlab.multistage.search.rules.washes import (
    changeover_at,
    is_under_way,
    run_before,
    set_wash,
    wash_after,
    wash_within,
)

SNUG = 1e-4  # of two equal units take the one that was busy until later, and keep the other free


class Gap(NamedTuple):
    """A step's times in one slot. `run` counts the step itself."""

    start: float
    end: float
    wash_start: float
    wash: float
    run: int
    dislike: float  # in hours, beside the step's end


@piece
def choose_unit(
    plant: PlantArrays, table: Timetable, wish: Records, step: int, ready: float, latest: float
) -> float:
    """Time a step on its best unit that can start it by `latest`, if there is one.

    Returns the soonest that any unit could start it.
    """
    rule, timing = plant.stages[plant.steps[step].stage], table.steps[step]
    first_unit, end_unit = rule.first_unit, rule.end_unit
    if wish.unit != NONE:
        first_unit, end_unit = wish.unit, wish.unit + 1
    soonest = best = math.inf
    for unit in range(first_unit, end_unit):
        if plant.hours[step, unit] == math.inf:
            continue
        slot, gap = _first_gap(plant, table, wish, step, unit, max(ready, table.not_before[unit]))
        soonest = min(soonest, gap.start)
        if gap.start <= latest + EPSILON and gap.end + gap.dislike < best:
            best = gap.end + gap.dislike
            timing.unit, timing.slot, timing.start, timing.end = unit, slot, gap.start, gap.end
            timing.wash_start, timing.wash = gap.wash_start, gap.wash
    return soonest


@piece
def _first_gap(
    plant: PlantArrays, table: Timetable, wish: Records, step: int, unit: int, ready: float
) -> tuple[int, Gap]:
    """The first slot of a unit in which a step fits, and its times there."""
    soonest_end = max(ready + plant.hours[step, unit], table.steps[step].least_end)
    least_stay = plant.steps[step].least_stay
    slot = _first_slot(plant, table, unit, soonest_end + least_stay, wish.overtakes)
    while slot < table.length[unit]:
        after = table.steps[table.queue[unit, slot]]
        vacated, wash, _ = changeover_at(plant, table, unit, slot, step)
        if vacated + wash + plant.hours[step, unit] + least_stay <= after.start + EPSILON:
            gap = _gap_in_front(plant, table, wish, step, unit, slot, ready)
            if gap.start < math.inf:
                return slot, gap
        slot += 1
    return slot, _gap_at(plant, table, wish, step, unit, slot, ready)


@inner
def _first_slot(plant: PlantArrays, table: Timetable, unit: int, end: float, overtakes: int) -> int:
    """The first slot worth trying for a step that cannot leave before `end`."""
    slot = int(table.length[unit])
    while slot > 0:
        before = table.queue[unit, slot - 1]
        if table.steps[before].start < end - EPSILON:
            break
        if not plant.batches[plant.steps[before].batch].pinned:
            if overtakes == 0:
                break
            overtakes -= 1
        slot -= 1
    return slot


@inner
def _gap_at(
    plant: PlantArrays,
    table: Timetable,
    wish: Records,
    step: int,
    unit: int,
    slot: int,
    ready: float,
) -> Gap:
    """A step's earliest times in a slot, whatever comes after it."""
    rule, run = plant.stages[plant.steps[step].stage], 0
    vacated, wash, uses = changeover_at(plant, table, unit, slot, step)
    if rule.clean_every:
        run = run_before(plant, table, unit, slot)
        if run >= rule.clean_every:
            wash = max(wash, rule.clean_time)
    wash_start = unbroken_start(plant, table, unit, uses, vacated, wash)
    ready = max(ready, wash_start + wash, vacated + wish.idle)
    start, end = work_span(plant, table, step, unit, ready, table.steps[step].least_end)
    dislike = wish.wash_aversion * wash - SNUG * vacated

    may_be_thorough = uses == NO_USES or wish.washes_early or wish.idle >= rule.clean_time
    if rule.clean_every and wash < rule.clean_time and may_be_thorough:
        thorough_start = wash_within(plant, table, unit, uses, vacated, start, rule.clean_time)
        if thorough_start < math.inf:
            wash_start, wash = thorough_start, rule.clean_time
    if wish.wash_start > wash_start:
        wished_start = wash_within(plant, table, unit, uses, wish.wash_start, start, wash)
        if wished_start < math.inf:
            wash_start = wished_start
    return Gap(start, end, wash_start, wash, 1 if wash >= rule.clean_time else run + 1, dislike)


@piece
def _gap_in_front(
    plant: PlantArrays,
    table: Timetable,
    wish: Records,
    step: int,
    unit: int,
    slot: int,
    ready: float,
) -> Gap:
    """The same in front of another step. The start is infinite if that would be in the way."""
    after = table.steps[table.queue[unit, slot]]
    its_wash_start, its_wash = after.wash_start, after.wash
    set_wash(plant, table, unit, slot, 0.0, 0.0)
    gap = _gap_at(plant, table, wish, step, unit, slot, ready)
    leave = gap.end + plant.steps[step].least_stay
    fits = wash_after(plant, table, step, unit, slot, gap.run, leave)[0] < math.inf
    set_wash(plant, table, unit, slot, its_wash_start, its_wash)
    return gap if fits else Gap(math.inf, math.inf, 0.0, 0.0, 0, 0.0)


@part
def confirm(plant: PlantArrays, table: Timetable, step: int, ready: float) -> float:
    """The start of a fixed step if it keeps every rule where it stands, and else infinity."""
    keep_apart()
    facts, timing = plant.steps[step], table.steps[step]
    unit, rule = timing.unit, plant.stages[facts.stage]
    if timing.clashes or timing.least_end > timing.end + EPSILON:
        return math.inf
    if ready > timing.start + EPSILON and not facts.begun:
        return math.inf
    if not facts.queued:
        return float(timing.start)
    if table.not_before[unit] > -math.inf:  # it has had to stay for too long
        return math.inf
    timing.slot = table.length[unit] - 1
    while table.queue[unit, timing.slot] != step:
        timing.slot -= 1
    if is_under_way(plant, table, step, timing.slot):
        return float(timing.start)
    vacated, wash, _ = changeover_at(plant, table, unit, timing.slot, step)
    if rule.clean_every and run_before(plant, table, unit, timing.slot) >= rule.clean_every:
        wash = max(wash, rule.clean_time)
    is_ready = vacated <= timing.start + EPSILON and timing.wash >= wash
    return float(timing.start) if is_ready else math.inf
