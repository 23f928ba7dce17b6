"""Move steps later, so that a batch does not start early only to wait.

Each unit keeps its sequence, each wash its hours, and each batch its last step. So no other goal
gets worse. A move is made whole, under all the rules, or else it is taken back.
"""

import math

from batchlab.common.compiled import loop
from batchlab.multistage.search.plant import EPSILON, Numbers, PlantArrays, Records
from batchlab.multistage.search.rules.compiling import piece
from batchlab.multistage.search.rules.jobs import BOOK, RELEASE, book_work, first_jump, work_span
from batchlab.multistage.search.rules.queues import has_next, leave_time
from batchlab.multistage.search.rules.timetable import Timetable
from batchlab.multistage.search.rules.washes import set_wash, wash_within


@loop
def delay(plant: PlantArrays, table: Timetable, steps: Numbers, saved: Records) -> bool:
    """Move each of these steps in turn as late as it can go, and say whether any has moved.

    The steps before them in their batches may move too. `saved` is room for a copy of the timing.
    """
    has_moved = False
    for step in steps:
        timing = table.steps[step]
        jump = table.steps[step + 1].start - timing.end - plant.steps[step].min_wait
        smaller = first_jump(plant.grain, jump) / 2
        while jump > EPSILON:  # first all the way, and then by bisection
            has_moved |= _try_delay(plant, table, step, timing.start + jump, saved)
            jump, smaller = smaller if smaller >= plant.grain else 0.0, smaller / 2
    return has_moved


@piece
def _try_delay(
    plant: PlantArrays, table: Timetable, last: int, time: float, saved: Records
) -> bool:
    """Start a step at `time` or later, if that keeps every rule and adds no waiting."""
    first = plant.batches[plant.steps[last].batch].first_step
    for step in range(first, last + 1):
        timing = saved[step] = table.steps[step]
        if has_next(table, step):
            after = table.steps[table.queue[timing.unit, timing.slot + 1]]
            saved[step].displaced_start, saved[step].displaced = after.wash_start, after.wash
            set_wash(plant, table, timing.unit, timing.slot + 1, 0.0, 0.0)
        book_work(plant, table, step, RELEASE)

    is_valid, gain = _push(plant, table, first, last, time), 0.0
    for step in range(first, last + 1):
        timing, old = table.steps[step], saved[step]
        book_work(plant, table, step, BOOK)
        gain += (timing.end - old.end) - (timing.start - old.start if step > first else 0.0)
    is_valid = is_valid and gain > -EPSILON
    for step in range(first, last + 1):
        is_valid = is_valid and _leave_later(plant, table, step, saved[step].displaced)
    if is_valid:
        return True

    for step in range(first, last + 1):
        book_work(plant, table, step, RELEASE)
        old = table.steps[step] = saved[step]
        book_work(plant, table, step, BOOK)
        if has_next(table, step):
            set_wash(plant, table, old.unit, old.slot + 1, old.displaced_start, old.displaced)
    return False


@piece
def _push(plant: PlantArrays, table: Timetable, first: int, last: int, time: float) -> bool:
    """Time the step `last` anew, and then those before it that would now wait for too long."""
    least_end = -math.inf
    for step in range(last, first - 1, -1):
        timing = table.steps[step]
        time = max(time if step == last else -math.inf, timing.start)
        start, end = work_span(plant, table, step, timing.unit, time, least_end)
        if end + plant.steps[step].min_wait > table.steps[step + 1].start + EPSILON:
            return False
        timing.start, timing.end = start, end
        if step == first or start <= table.steps[step - 1].end + plant.steps[step - 1].max_wait:
            break
        least_end = start - plant.steps[step - 1].max_wait
    return True


@piece
def _leave_later(plant: PlantArrays, table: Timetable, step: int, hours: float) -> bool:
    """Set when a step leaves, and reserve the wash after it. Says whether that fits."""
    timing, uses = table.steps[step], plant.steps[step].wash_uses
    timing.leave = leave_time(plant, table, step)
    if not has_next(table, step):
        return True
    until = table.steps[table.queue[timing.unit, timing.slot + 1]].start
    start = wash_within(plant, table, timing.unit, uses, timing.leave, until, hours)
    if start < math.inf:
        set_wash(plant, table, timing.unit, timing.slot + 1, start, hours)
    return start < math.inf
