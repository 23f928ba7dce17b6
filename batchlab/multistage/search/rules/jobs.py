"""When a job can run, given its unit's calendar and its resources' calendars and bookings.

`uses` is the number of the job's first use of a resource. A job that pauses works in spells: the
times at which its unit is open, and so is each resource that it still needs.
"""

import math

from batchlab.common.compiled import inner, part
from batchlab.multistage.problem import WEEK
from batchlab.multistage.search.plant import EPSILON, NO_USES, PlantArrays
from batchlab.multistage.search.rules.calendars import MOMENT, closing, opening
from batchlab.multistage.search.rules.compiling import keep_apart
from batchlab.multistage.search.rules.profiles import add, room_from
from batchlab.multistage.search.rules.timetable import Timetable

BOOK, RELEASE = 1.0, -1.0


@inner
def unbroken_start(
    plant: PlantArrays, table: Timetable, unit: int, uses: int, time: float, hours: float
) -> float:
    """The first time from `time` on at which a job can run with no pause; infinite if never."""
    calendar = plant.units[unit]
    if hours == 0 or (uses == NO_USES and calendar.first_stop == calendar.end_break):
        return time
    if uses == NO_USES:
        return opening(plant.closed, calendar, time, hours)
    return _with_resources(plant, table, unit, uses, time, hours)


@part
def _with_resources(
    plant: PlantArrays, table: Timetable, unit: int, uses: int, time: float, hours: float
) -> float:
    keep_apart()
    last_event = max(time, plant.last_stop)
    while time < last_event + WEEK:  # shifts that have not lined up by then never will
        start = time = opening(plant.closed, plant.units[unit], time, hours)
        for number in range(uses, plant.uses[uses].end_use):
            use = plant.uses[number]
            needed = min(use.hours, hours)
            opens = opening(plant.closed, use, time, needed)
            time = room_from(table.profile, table.levels, use, opens, needed, math.inf)
            if time > opens:
                last_event = max(last_event, time)
        if time == start:
            return start
    return math.inf


@inner
def work_span(
    plant: PlantArrays, table: Timetable, step: int, unit: int, time: float, least_end: float
) -> tuple[float, float]:
    """A step's first start from `time` on, and its end, which is `least_end` or later."""
    facts, hours = plant.steps[step], plant.hours[step, unit]
    if plant.stages[facts.stage].pauses:
        return _with_pauses(plant, table, unit, facts.uses, time, hours, least_end)
    start = unbroken_start(plant, table, unit, facts.uses, max(time, least_end - hours), hours)
    return start, start + hours


@part
def _with_pauses(
    plant: PlantArrays,
    table: Timetable,
    unit: int,
    uses: int,
    time: float,
    hours: float,
    least_end: float,
) -> tuple[float, float]:
    keep_apart()
    if least_end - hours > time:  # with a pause, an earlier start may end late enough too
        soonest, time = time, least_end - hours
        jump = first_jump(plant.grain, time - soonest)
        while jump >= plant.grain:
            sooner = max(time - jump, soonest)
            if _end_of_work(plant, unit, uses, sooner, hours) >= least_end - EPSILON:
                time = sooner
            jump /= 2
    while True:
        start = _spell(plant, unit, uses, time, 0.0)[0]
        end = _end_of_work(plant, unit, uses, start, hours)
        if end == math.inf:
            return end, end
        time = busy_until(plant, table, unit, uses, start, end)
        if time == start:
            return start, end


@inner
def first_jump(grain: float, span: float) -> float:
    """Where a bisection begins that is to cover a span in whole grains."""
    while grain < span:
        grain *= 2
    return grain


@part
def _spell(
    plant: PlantArrays, unit: int, uses: int, time: float, done: float
) -> tuple[float, float]:
    """The next spell of a job that has `done` so many hours. It also ends where a use does."""
    keep_apart()
    give_up = max(time, plant.last_stop) + WEEK
    while time < give_up:
        start = time = opening(plant.closed, plant.units[unit], time, MOMENT)
        if start == math.inf:
            break
        end = closing(plant.closed, plant.units[unit], start)
        for number in range(uses, plant.uses[uses].end_use):
            use = plant.uses[number]
            if use.hours > done + EPSILON:
                time = max(time, opening(plant.closed, use, start, MOMENT))
                end = min(end, start + use.hours - done, closing(plant.closed, use, start))
        if time == start:
            return start, end
    return math.inf, math.inf


@part
def _end_of_work(plant: PlantArrays, unit: int, uses: int, time: float, hours: float) -> float:
    keep_apart()
    done = 0.0
    while True:
        start, time = _spell(plant, unit, uses, time, done)
        if start + hours - done <= time + EPSILON:
            return start + hours - done
        done += time - start


@part
def busy_until(
    plant: PlantArrays, table: Timetable, unit: int, uses: int, start: float, end: float
) -> float:
    """`start`, if the spells up to `end` find their resources free; else a later time to try."""
    keep_apart()
    time, done = start, 0.0
    while uses != NO_USES and time < end - EPSILON:
        begins, time = _spell(plant, unit, uses, time, done)
        for number in range(uses, plant.uses[uses].end_use):
            use = plant.uses[number]
            if use.hours > done + EPSILON and begins < end - EPSILON:
                free = room_from(table.profile, table.levels, use, begins, math.inf, min(time, end))
                if free > begins:
                    return free
        done += time - begins
    return start


@part
def book(
    plant: PlantArrays,
    table: Timetable,
    unit: int,
    uses: int,
    start: float,
    end: float,
    sign: float,
) -> None:
    """`BOOK` or `RELEASE` a job's resources, for its spells from `start` to `end`."""
    keep_apart()
    time, done = start, 0.0
    while time < end - EPSILON:
        begins, time = _spell(plant, unit, uses, time, done)
        for number in range(uses, plant.uses[uses].end_use):
            use = plant.uses[number]
            if use.hours > done + EPSILON:
                amount = sign * use.amount
                add(table.profile, table.levels, use.resource, begins, min(time, end), amount)
        done += time - begins


@inner
def book_work(plant: PlantArrays, table: Timetable, step: int, sign: float) -> None:
    """`BOOK` or `RELEASE` the resources of a step that has its times."""
    uses, timing = plant.steps[step].uses, table.steps[step]
    if uses != NO_USES:
        book(plant, table, timing.unit, uses, timing.start, timing.end, sign)
