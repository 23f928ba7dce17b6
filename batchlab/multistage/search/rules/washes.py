"""Which wash a step needs after the one before it, and which of the reserved washes are needed.

Where washes use no resource, a thorough one is reserved wherever it delays nothing, because that
may save one later. `washing` and `trim` then keep only the cheapest set that will do.
"""

import math

from batchlab.common.compiled import inner, loop, part
from batchlab.multistage.search.plant import EPSILON, NO_USES, PlantArrays
from batchlab.multistage.search.rules.compiling import keep_apart
from batchlab.multistage.search.rules.jobs import BOOK, RELEASE, book, unbroken_start
from batchlab.multistage.search.rules.timetable import Timetable


@inner
def changeover(plant: PlantArrays, before: int, step: int) -> float:
    """The hours of washing between two steps on one unit, for the change of product."""
    first, second = plant.steps[before], plant.steps[step]
    return float(plant.changeover[first.product, second.product, second.stage])


@inner
def changeover_at(
    plant: PlantArrays, table: Timetable, unit: int, slot: int, step: int
) -> tuple[float, float, int]:
    """For a step in this slot: when the unit is empty, its changeover, and what a wash uses."""
    if slot == 0:
        state = plant.units[unit]
        return state.free, plant.first_wash[plant.steps[step].product, unit], state.wash_uses
    before = table.queue[unit, slot - 1]
    return table.steps[before].leave, changeover(plant, before, step), plant.steps[before].wash_uses


@inner
def is_under_way(plant: PlantArrays, table: Timetable, step: int, slot: int) -> bool:
    """Whether a step is on its unit from before the plan, so that it needs no wash."""
    return bool(slot == 0 and (plant.steps[step].begun or table.steps[step].start < 0))


@inner
def run_before(plant: PlantArrays, table: Timetable, unit: int, slot: int) -> int:
    """How many batches the unit has made since its last thorough wash, in front of a slot."""
    clean_time = plant.stages[plant.units[unit].stage].clean_time
    for first in range(slot - 1, -1, -1):
        if table.steps[table.queue[unit, first]].wash >= clean_time:
            return slot - first
    return int(slot + plant.units[unit].since_wash)


@inner
def _run_from(plant: PlantArrays, table: Timetable, unit: int, slot: int) -> int:
    """How many steps there are from a slot up to the next thorough wash after it."""
    clean_time = plant.stages[plant.units[unit].stage].clean_time
    end = slot + 1
    while end < table.length[unit] and table.steps[table.queue[unit, end]].wash < clean_time:
        end += 1
    return end - slot


@inner
def wash_within(
    plant: PlantArrays,
    table: Timetable,
    unit: int,
    uses: int,
    since: float,
    until: float,
    hours: float,
) -> float:
    """The first start of a wash between two times; infinite if it does not fit."""
    if not since + hours <= until + EPSILON:
        return math.inf
    start = unbroken_start(plant, table, unit, uses, since, hours)
    return start if start + hours <= until + EPSILON else math.inf


@inner
def wash_after(
    plant: PlantArrays, table: Timetable, step: int, unit: int, slot: int, run: int, leave: float
) -> tuple[float, float]:
    """The start and hours of the wash between a step and the one in `slot`, whose own is released.

    The step leaves at `leave`, as the last of a `run`. The start is infinite if no wash fits.
    """
    rule, uses = plant.stages[plant.steps[step].stage], plant.steps[step].wash_uses
    after = table.queue[unit, slot]
    until, hours = table.steps[after].start, changeover(plant, step, after)
    if rule.clean_every and hours < rule.clean_time:
        is_due = run + _run_from(plant, table, unit, slot) > rule.clean_every
        if is_due or uses == NO_USES:
            start = wash_within(plant, table, unit, uses, leave, until, rule.clean_time)
            if is_due or start < math.inf:
                return start, rule.clean_time
    return wash_within(plant, table, unit, uses, leave, until, hours), hours


@inner
def set_wash(
    plant: PlantArrays, table: Timetable, unit: int, slot: int, start: float, hours: float
) -> None:
    """Reserve this wash before the step in a slot, in place of the one that it has."""
    if len(plant.uses) > 1:
        _rebook(plant, table, unit, slot, start, hours)
    timing = table.steps[table.queue[unit, slot]]
    timing.wash_start, timing.wash = start, hours


@part
def _rebook(
    plant: PlantArrays, table: Timetable, unit: int, slot: int, start: float, hours: float
) -> None:
    keep_apart()
    step = table.queue[unit, slot]
    timing, uses = table.steps[step], changeover_at(plant, table, unit, slot, step)[2]
    if uses != NO_USES and timing.wash:
        book(plant, table, unit, uses, timing.wash_start, timing.wash_start + timing.wash, RELEASE)
    if uses != NO_USES and hours:
        book(plant, table, unit, uses, start, start + hours, BOOK)


@inner
def least_wash(plant: PlantArrays, table: Timetable, unit: int, slot: int) -> float:
    """The hours of changeover that the step in a slot needs."""
    step = table.queue[unit, slot]
    if is_under_way(plant, table, step, slot):
        return 0.0
    return changeover_at(plant, table, unit, slot, step)[1]


@loop
def washing(plant: PlantArrays, table: Timetable) -> float:
    """The hours of all washes that a whole timetable needs.

    The periodic washes go where they add the fewest hours, by dynamic programming: a step's `extra`
    is the least that they add up to it, if one comes just before it.
    """
    keep_apart()
    total = 0.0
    for unit in range(len(plant.units)):
        rule = plant.stages[plant.units[unit].stage]
        for slot in range(table.length[unit]):
            timing, hours = (
                table.steps[table.queue[unit, slot]],
                least_wash(plant, table, unit, slot),
            )
            total += hours
            timing.extra = math.inf
            if rule.clean_every and timing.wash >= rule.clean_time:
                timing.extra = _run_start(plant, table, unit, slot)[1]
                timing.extra += max(rule.clean_time - hours, 0.0)
        total += _run_start(plant, table, unit, table.length[unit])[1]
    return total


@inner
def _run_start(plant: PlantArrays, table: Timetable, unit: int, end: int) -> tuple[int, float]:
    """The cheapest slot for the thorough wash before a run that ends at `end`, and its `extra`.

    The slot is -1 if the run needs no such wash.
    """
    every = plant.stages[plant.units[unit].stage].clean_every
    if not every or end == 0 or end + plant.units[unit].since_wash <= every:
        return -1, 0.0
    if end == 1 and is_under_way(plant, table, table.queue[unit, 0], 0):
        return -1, 0.0
    best, least = -1, math.inf
    for slot in range(max(end - every, 0), end):
        if table.steps[table.queue[unit, slot]].extra < least:
            best, least = slot, table.steps[table.queue[unit, slot]].extra
    return best, least


@loop
def trim(plant: PlantArrays, table: Timetable) -> None:
    """Shorten each wash of a whole timetable to the hours that `washing` counts for it."""
    washing(plant, table)
    for unit in range(len(plant.units)):
        clean_time = plant.stages[plant.units[unit].stage].clean_time
        thorough = _run_start(plant, table, unit, table.length[unit])[0]
        for slot in range(table.length[unit] - 1, -1, -1):
            timing, hours = (
                table.steps[table.queue[unit, slot]],
                least_wash(plant, table, unit, slot),
            )
            if slot == thorough:
                hours, thorough = max(hours, clean_time), _run_start(plant, table, unit, slot)[0]
            set_wash(plant, table, unit, slot, timing.wash_start, min(hours, timing.wash))
