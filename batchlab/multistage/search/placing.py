"""Put one batch after another into a timetable, each as early as every rule allows. Compiled.

A step takes the unit on which it ends first. If the batch would then wait too long, or block a unit
that is needed, the step before it is placed again, later. Fixed steps are in the timetable from the
beginning, and other steps go around them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchlab.common.compiled import inner, loop, part
from batchlab.multistage.problem import WEEK, Floats
from batchlab.multistage.search.plant import EPSILON, NONE, PlantArrays, Records, fields

Numbers = NDArray[np.int64]

SNUG = 1e-4  # of two equal units take the one that was busy until later, and keep the other free
TIMING = fields(
    unit=int,
    slot=int,
    start=float,
    end=float,
    leave=float,
    wash=float,
    least_end=float,
    extra=float,
)
WISH = fields(unit=int, idle=float, overtakes=int, wash_aversion=float)


class Timetable(NamedTuple):
    """`queue[u, :length[u]]` are unit u's steps in order of time, and `steps` has their timing.

    A step's `slot` and `least_end`, and a unit's `not_before`, are notes made while placing it.
    Its `wash` and `extra` are set by `plan_washes`.
    """

    queue: Numbers
    length: Numbers
    steps: Records
    not_before: Floats


class Plan(NamedTuple):
    """The `order` in which batches are placed, and `wishes` that steer each step.

    A step may wish for a `unit`, and for some `idle` hours on the unit before it, which make room
    for an early wash or for a batch that is placed later. It may take a gap in front of as many
    as `overtakes` steps that were placed before it. To save an hour's washing, it would end
    `wash_aversion` hours later.
    """

    order: Numbers
    wishes: Records


def plan_of(
    plant: PlantArrays, order: Numbers, wash_aversion: float = 0.0, overtakes: int = 0
) -> Plan:
    """A plan with no special wishes. Steps that go with fixed ones may take any gap."""
    wishes = np.zeros(len(plant.steps), dtype=WISH)
    wishes["unit"] = plant.steps.fixed_unit
    pinned = plant.batches.pinned[plant.steps.batch]
    wishes["overtakes"] = np.where(pinned, len(plant.batches), overtakes)
    wishes["wash_aversion"] = wash_aversion
    return Plan(np.array(order, dtype=np.int64), wishes)


def timetable_of(plant: PlantArrays, plan: Plan) -> Timetable | None:
    """The timetable of a plan, or None if some batch finds no place."""
    table = empty_timetable(plant)
    return table if _place_all(plant, table, plan) else None


def empty_timetable(plant: PlantArrays) -> Timetable:
    """A timetable that holds only the fixed steps."""
    units = len(plant.units)
    table = Timetable(
        queue=np.zeros((units, len(plant.batches)), dtype=np.int64),
        length=np.zeros(units, dtype=np.int64),
        steps=np.zeros(len(plant.steps), dtype=TIMING).view(np.recarray),
        not_before=np.zeros(units),
    )
    for batch in np.flatnonzero(plant.batches.pinned).tolist():
        reserve(plant, table, batch)
    return table


@inner
def _after(closed: Records, first: int, end: int, time: float, hours: float) -> float:
    """The first time from `time` on at which these hours avoid the spans `closed[first:end]`."""
    high = end
    while first < high:
        middle = (first + high) // 2
        if closed[middle].end <= time:
            first = middle + 1
        else:
            high = middle
    while first < end and closed[first].start < time + hours - EPSILON:
        time = closed[first].end
        first += 1
    return time


@loop
def opening(closed: Records, unit: Records, time: float, hours: float) -> float:
    """The first time from `time` on at which a unit stays open this long; infinite if never."""
    while time < math.inf:
        time = _after(closed, unit.first_stop, unit.first_break, time, hours)
        if unit.first_break == unit.end_break:
            break
        weeks = WEEK * math.floor(time / WEEK)
        on_shift = weeks + _after(closed, unit.first_break, unit.end_break, time - weeks, hours)
        if on_shift <= time + EPSILON:
            break
        time = on_shift
    return time


@inner
def _open_from(plant: PlantArrays, unit: int, time: float, hours: float) -> float:
    calendar = plant.units[unit]
    if hours == 0 or calendar.first_stop == calendar.end_break:
        return time
    return opening(plant.closed, calendar, time, hours)


@inner
def washed(plant: PlantArrays, unit: int, time: float, hours: float) -> float:
    """When a wash ends that starts as soon after `time` as it can."""
    return _open_from(plant, unit, time, hours) + hours


@inner
def changeover(plant: PlantArrays, before: int, step: int) -> float:
    """The hours of washing between two steps on one unit, for the change of product."""
    first, second = plant.steps[before], plant.steps[step]
    return float(plant.changeover[first.product, second.product, second.stage])


@inner
def room_to_clean(plant: PlantArrays, unit: int, since: float, until: float) -> bool:
    """Whether the wash that is due every so many batches fits between two times."""
    hours = plant.stages[plant.units[unit].stage].clean_time
    return washed(plant, unit, since, hours) <= until + EPSILON


@part
def _run_length(plant: PlantArrays, table: Timetable, unit: int, slot: int, direction: int) -> int:
    """How many steps follow each other with no room for that wash, from a slot back or onward."""
    count = 1
    while 0 <= slot + direction < table.length[unit]:
        earlier = min(slot, slot + direction)
        leave = table.steps[table.queue[unit, earlier]].leave
        if room_to_clean(plant, unit, leave, table.steps[table.queue[unit, earlier + 1]].start):
            break
        count += 1
        slot += direction
    return count


@part
def _leaves_in_time(
    plant: PlantArrays,
    table: Timetable,
    step: int,
    unit: int,
    slot: int,
    start: float,
    leave: float,
) -> bool:
    """Whether a step in front of a slot leaves the unit empty and clean for the step there."""
    rule, after = plant.stages[plant.steps[step].stage], table.queue[unit, slot]
    wash = changeover(plant, step, after)
    if rule.clean_every:
        run = 1 + _run_length(plant, table, unit, slot, 1)
        if slot > 0:
            vacated = table.steps[table.queue[unit, slot - 1]].leave
            if not room_to_clean(plant, unit, vacated, start):
                run += _run_length(plant, table, unit, slot - 1, -1)
        if run > rule.clean_every:
            wash = max(wash, rule.clean_time)
    return bool(washed(plant, unit, leave, wash) <= table.steps[after].start + EPSILON)


@inner
def _first_slot(plant: PlantArrays, table: Timetable, unit: int, end: float, overtakes: int) -> int:
    """The first slot worth trying for a step that cannot finish before `end`."""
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
def _first_gap(
    plant: PlantArrays,
    table: Timetable,
    plan: Plan,
    step: int,
    unit: int,
    ready: float,
    hours: float,
) -> tuple[float, int, float]:
    """A step's earliest start on a unit, its slot there, and how unwelcome that gap is."""
    rule, wish = plant.stages[plant.steps[step].stage], plan.wishes[step]
    slot = _first_slot(plant, table, unit, ready + hours, wish.overtakes)
    while True:
        vacated = wash = 0.0
        start = ready
        if slot > 0:
            before = table.queue[unit, slot - 1]
            vacated, wash = table.steps[before].leave, changeover(plant, before, step)
            if rule.clean_every and (
                _run_length(plant, table, unit, slot - 1, -1) >= rule.clean_every
            ):
                wash = max(wash, rule.clean_time)
            start = max(start, washed(plant, unit, vacated, wash))
        if wish.idle > 0:
            start = max(start, vacated + wish.idle)
        start = _open_from(plant, unit, start, hours)
        if slot == table.length[unit] or _leaves_in_time(
            plant, table, step, unit, slot, start, start + hours
        ):
            return start, slot, wish.wash_aversion * wash - SNUG * vacated
        slot += 1


@inner
def _choose_unit(
    plant: PlantArrays, table: Timetable, plan: Plan, step: int, ready: float, latest: float
) -> float:
    """Time a step on its best unit that can start it by `latest`, or else give it no unit.

    Returns the soonest that any unit could start it.
    """
    facts, timing = plant.steps[step], table.steps[step]
    first_unit, end_unit = plant.stages[facts.stage].first_unit, plant.stages[facts.stage].end_unit
    if plan.wishes[step].unit != NONE:
        first_unit, end_unit = plan.wishes[step].unit, plan.wishes[step].unit + 1
    timing.unit = NONE
    soonest = best = math.inf
    for unit in range(first_unit, end_unit):
        hours = plant.hours[facts.product, unit]
        if hours == math.inf:
            continue
        earliest = max(ready, table.not_before[unit], timing.least_end - hours)
        start, slot, dislike = _first_gap(plant, table, plan, step, unit, earliest, hours)
        if facts.fixed_unit != NONE and start > facts.fixed_start + EPSILON:
            break
        soonest = min(soonest, start)
        if start <= latest + EPSILON and start + hours + dislike < best:
            best = start + hours + dislike
            timing.unit, timing.slot, timing.start = unit, slot, start
            timing.end = timing.leave = start + hours
    return soonest


@inner
def _find_times(
    plant: PlantArrays, table: Timetable, plan: Plan, batch: Records, release: float
) -> bool:
    """Time a batch's steps, going back whenever one is too late for the step before it."""
    for unit in range(len(plant.units)):
        table.not_before[unit] = -math.inf
    for step in range(batch.first_step, batch.end_step):
        table.steps[step].least_end = -math.inf
    step = batch.first_step
    patience = 4 * len(plant.stages) * (100 + len(plant.closed) + len(plant.batches))
    for _ in range(patience):  # shifts may never line up
        facts, timing = plant.steps[step], table.steps[step]
        ready = max(release, 0.0 if facts.fixed_unit == NONE else facts.fixed_start)
        latest, blocks = math.inf, False
        if step > batch.first_step:
            arrival, rule = table.steps[step - 1].end, plant.stages[plant.steps[step - 1].stage]
            ready, latest, blocks = max(ready, arrival), arrival + rule.max_wait, rule.blocks
        soonest = _choose_unit(plant, table, plan, step, ready, latest)
        if soonest == math.inf:
            return False
        if timing.unit == NONE:
            step -= 1
            table.steps[step].least_end = soonest - plant.stages[plant.steps[step].stage].max_wait
            continue
        if blocks:
            held = table.steps[step - 1]
            held.leave = timing.start
            if held.slot < table.length[held.unit] and not _leaves_in_time(
                plant, table, step - 1, held.unit, held.slot, held.start, held.leave
            ):
                table.not_before[held.unit] = table.steps[table.queue[held.unit, held.slot]].start
                step -= 1
                continue
        step += 1
        if step == batch.end_step:
            return True
    return False


@part
def place(plant: PlantArrays, table: Timetable, plan: Plan, number: int) -> bool:
    """Add a batch to the timetable. If it has no place there, change nothing and say so."""
    batch = plant.batches[number]
    for step in range(batch.first_step, batch.end_step):
        if plant.steps[step].fixed_unit != NONE:
            _dequeue(table, step)
    lead = 0.0
    while not _find_times(plant, table, plan, batch, max(batch.release, batch.just_in_time - lead)):
        if batch.just_in_time - lead <= max(batch.release, 0.0):
            reserve(plant, table, number)
            return False
        lead = 2 * lead + 1
    for step in range(batch.first_step, batch.end_step):
        _enqueue(table, step)
    return True


@loop
def _place_all(plant: PlantArrays, table: Timetable, plan: Plan) -> bool:
    placed = 0
    while placed < len(plan.order) and place(plant, table, plan, plan.order[placed]):
        placed += 1
    return placed == len(plan.order)


@part
def remove(plant: PlantArrays, table: Timetable, number: int) -> None:
    """Undo `place`."""
    batch = plant.batches[number]
    for step in range(batch.first_step, batch.end_step):
        _dequeue(table, step)
    if batch.pinned:
        reserve(plant, table, number)


@loop
def reserve(plant: PlantArrays, table: Timetable, number: int) -> None:
    """Enter the fixed steps of a batch."""
    batch = plant.batches[number]
    for step in range(batch.first_step, batch.end_step):
        facts, timing = plant.steps[step], table.steps[step]
        if facts.fixed_unit == NONE:
            continue
        timing.unit, timing.start = facts.fixed_unit, facts.fixed_start
        timing.end = timing.leave = timing.start + plant.hours[facts.product, timing.unit]
        blocks = plant.stages[facts.stage].blocks
        if blocks and step + 1 < batch.end_step and plant.steps[step + 1].fixed_unit != NONE:
            timing.leave = plant.steps[step + 1].fixed_start
        _enqueue(table, step)


@inner
def _enqueue(table: Timetable, step: int) -> None:
    timing = table.steps[step]
    unit, slot = timing.unit, table.length[timing.unit]
    while slot > 0 and table.steps[table.queue[unit, slot - 1]].start > timing.start:
        table.queue[unit, slot] = table.queue[unit, slot - 1]
        slot -= 1
    table.queue[unit, slot] = step
    table.length[unit] += 1


@inner
def _dequeue(table: Timetable, step: int) -> None:
    unit = table.steps[step].unit
    table.length[unit] -= 1
    slot = table.length[unit]
    while table.queue[unit, slot] != step:
        slot -= 1
    for later in range(slot, table.length[unit]):
        table.queue[unit, later] = table.queue[unit, later + 1]
