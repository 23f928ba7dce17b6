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
    """A step's times in one slot."""

    start: float
    end: float
    wash_start: float
    wash: float
    dislike: float  # in hours, beside the step's end
    next_wash_start: float  # of the step after it; infinite if that leaves no room
    next_wash: float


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
            timing.next_wash_start, timing.next_wash = gap.next_wash_start, gap.next_wash
    return soonest


@piece
def _first_gap(
    plant: PlantArrays, table: Timetable, wish: Records, step: int, unit: int, ready: float
) -> tuple[int, Gap]:
    """The first slot of a unit in which a step fits, and its times there."""
    soonest_end = max(ready + plant.hours[step, unit], table.steps[step].least_end)
    slot = _first_slot(
        plant, table, unit, soonest_end + plant.steps[step].least_stay, wish.overtakes
    )
    while True:
        gap = _gap_at(plant, table, wish, step, unit, slot, ready)
        if gap.next_wash_start < math.inf:
            return slot, gap
        slot += 1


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


@piece
def _gap_at(
    plant: PlantArrays,
    table: Timetable,
    wish: Records,
    step: int,
    unit: int,
    slot: int,
    ready: float,
) -> Gap:
    """A step's earliest times in a slot, with the washes on both sides of it."""
    facts, is_last = plant.steps[step], slot == table.length[unit]
    vacated, wash, uses = changeover_at(plant, table, unit, slot, step)
    after = table.steps[step if is_last else table.queue[unit, slot]]
    its_wash_start, its_wash = after.wash_start, after.wash
    if not is_last:
        if vacated + wash + plant.hours[step, unit] + facts.least_stay > after.start + EPSILON:
            return Gap(0.0, 0.0, 0.0, 0.0, 0.0, math.inf, 0.0)
        set_wash(plant, table, unit, slot, 0.0, 0.0)

    rule, run = plant.stages[facts.stage], 0
    if rule.clean_every:
        run = run_before(plant, table, unit, slot)
        if run >= rule.clean_every:
            wash = max(wash, rule.clean_time)
    wash_start = unbroken_start(plant, table, unit, uses, vacated, wash)
    ready = max(ready, wash_start + wash, vacated + wish.idle)
    start, end = work_span(plant, table, step, unit, ready, table.steps[step].least_end)
    dislike = wish.wash_aversion * wash - SNUG * vacated
    if rule.clean_every or wish.wash_start > wash_start:
        wash_start, wash = _as_wished(
            plant, table, wish, unit, uses, wash_start, wash, vacated, start
        )

    next_wash_start = next_wash = 0.0
    if not is_last:
        run, leave = 1 if wash >= rule.clean_time else run + 1, end + facts.least_stay
        next_wash_start, next_wash = wash_after(plant, table, step, unit, slot, run, leave)
        set_wash(plant, table, unit, slot, its_wash_start, its_wash)
    return Gap(start, end, wash_start, wash, dislike, next_wash_start, next_wash)


@inner
def _as_wished(
    plant: PlantArrays,
    table: Timetable,
    wish: Records,
    unit: int,
    uses: int,
    start: float,
    hours: float,
    since: float,
    until: float,
) -> tuple[float, float]:
    """A wash made thorough, and moved to its wished start, as far as two times leave room."""
    rule = plant.stages[plant.units[unit].stage]
    may_be_thorough = uses == NO_USES or wish.washes_early or wish.idle >= rule.clean_time
    if rule.clean_every and hours < rule.clean_time and may_be_thorough:
        thorough_start = wash_within(plant, table, unit, uses, since, until, rule.clean_time)
        if thorough_start < math.inf:
            start, hours = thorough_start, rule.clean_time
    if wish.wash_start > start:
        wished_start = wash_within(plant, table, unit, uses, wish.wash_start, until, hours)
        if wished_start < math.inf:
            start = wished_start
    return start, hours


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
