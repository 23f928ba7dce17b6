"""Enter a step in a timetable with all that it reserves, and withdraw it. Last in is first out.

A fixed step is in its queue from the beginning. Entering it only lets it stay longer than reserved.
"""

import math

from batchlab.common.compiled import inner, part
from batchlab.multistage.search.plant import EPSILON, NONE, PlantArrays
from batchlab.multistage.search.rules.compiling import keep_apart, piece
from batchlab.multistage.search.rules.jobs import BOOK, RELEASE, book_work
from batchlab.multistage.search.rules.timetable import Timetable
from batchlab.multistage.search.rules.washes import run_before, set_wash, wash_after


@inner
def has_next(table: Timetable, step: int) -> bool:
    """Whether a step that has just been entered has another after it on its unit."""
    timing = table.steps[step]
    return bool(timing.slot != NONE and timing.slot + 1 < table.length[timing.unit])


@inner
def leave_time(plant: PlantArrays, table: Timetable, step: int) -> float:
    """When a step leaves its unit, once the batch's next step has its times."""
    facts = plant.steps[step]
    if not facts.blocks:
        return float(table.steps[step].end)
    onward = table.steps[step + 1]
    return float(onward.end if facts.empty_time == math.inf else onward.start + facts.empty_time)


@piece
def enter(plant: PlantArrays, table: Timetable, step: int) -> None:
    """Enter a step with the unit, slot, times and wash that `gaps` has found for it."""
    timing = table.steps[step]
    unit, slot, wash = timing.unit, timing.slot, timing.wash
    if plant.steps[step].fixed_unit != NONE:
        if has_next(table, step):
            _note_displaced(table, step, slot + 1)
        return
    if slot < table.length[unit]:
        _note_displaced(table, step, slot)
        set_wash(plant, table, unit, slot, 0.0, 0.0)
    for later in range(table.length[unit], slot, -1):
        table.queue[unit, later] = table.queue[unit, later - 1]
    table.queue[unit, slot] = step
    table.length[unit] += 1
    timing.wash, timing.leave = 0.0, timing.end + plant.steps[step].least_stay
    set_wash(plant, table, unit, slot, timing.wash_start, wash)
    book_work(plant, table, step, BOOK)
    if has_next(table, step):
        set_wash(plant, table, unit, slot + 1, timing.next_wash_start, timing.next_wash)


@inner
def _note_displaced(table: Timetable, step: int, slot: int) -> None:
    timing = table.steps[step]
    after = table.steps[table.queue[timing.unit, slot]]
    timing.displaced_start, timing.displaced = after.wash_start, after.wash


@inner
def stay(plant: PlantArrays, table: Timetable, step: int, leave: float) -> bool:
    """Let an entered step hold its unit until `leave`. If it cannot, it must be withdrawn."""
    timing = table.steps[step]
    is_longer = leave > timing.leave + EPSILON
    timing.leave = leave
    return not (is_longer and has_next(table, step)) or _wash_again(plant, table, step)


@part
def _wash_again(plant: PlantArrays, table: Timetable, step: int) -> bool:
    """Reserve the wash after a step anew, and say whether it fits."""
    keep_apart()
    timing = table.steps[step]
    unit, slot, run = timing.unit, timing.slot + 1, 0
    set_wash(plant, table, unit, slot, 0.0, 0.0)
    if plant.stages[plant.steps[step].stage].clean_every:
        run = run_before(plant, table, unit, slot)
    start, hours = wash_after(plant, table, step, unit, slot, run, timing.leave)
    if start < math.inf:
        set_wash(plant, table, unit, slot, start, hours)
    return start < math.inf


@inner
def withdraw(plant: PlantArrays, table: Timetable, step: int) -> None:
    """Undo `enter` and `stay`."""
    timing, is_followed = table.steps[step], has_next(table, step)
    unit, next_slot = timing.unit, timing.slot + 1
    if plant.steps[step].fixed_unit != NONE:
        timing.leave = timing.reserved_leave
    else:
        if len(plant.uses) > 1:
            _release(plant, table, step)
        table.length[unit] -= 1
        next_slot -= 1
        for later in range(next_slot, table.length[unit]):
            table.queue[unit, later] = table.queue[unit, later + 1]
    if is_followed:
        set_wash(plant, table, unit, next_slot, timing.displaced_start, timing.displaced)


@part
def _release(plant: PlantArrays, table: Timetable, step: int) -> None:
    """Take back the bookings of a step, and of the washes on both sides of it."""
    keep_apart()
    timing = table.steps[step]
    book_work(plant, table, step, RELEASE)
    for slot in range(timing.slot, min(timing.slot + 2, table.length[timing.unit])):
        set_wash(plant, table, timing.unit, slot, 0.0, 0.0)
