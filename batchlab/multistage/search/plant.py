"""A problem as numbered records and arrays, which the compiled search, MILP and bounds share.

A step is one batch in one stage. A batch's steps have consecutive numbers, and so do a stage's
units. A range runs from a `first_...` up to, but not including, an `end_...`. Only the work that is
left is here: of a replan's past there remain the units' states, the resources that are `taken`, and
the latest begun step of each half-finished batch.
"""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from batchlab.multistage import work
from batchlab.multistage.problem import SLACK, WEEK, Floats, Problem, Span, between, merged
from batchlab.multistage.search.rules.compiling import by_reference

Records = Any  # a NumPy record array, whose fields are attributes in Python and in Numba
Numbers = NDArray[np.int64]
Mask = NDArray[np.bool_]

NONE = -1  # in place of the number of a unit or a step
NO_USES = 0  # in place of the number of a job's first use of a resource
EPSILON = 1e-8  # hours of rounding error
FINEST = 600  # parts of an hour: minutes and hundredths are whole numbers of them
MINUTE = 1 / 60
OBJECTIVES = ("makespan", "tardiness", "cleaning", "waiting", "changes")
MAKESPAN, TARDINESS, CLEANING, WAITING, CHANGES = range(len(OBJECTIVES))


def fields(**types: type) -> np.dtype[Any]:
    """The type of a record with these fields."""
    return np.dtype(list(types.items()), align=True)


def records(kind: np.dtype[Any], count: int, /, **columns: Any) -> Records:
    """So many records, with these values in their fields, and zeros in the others."""
    rows = np.zeros(count, dtype=kind).view(np.recarray)
    for name, values in columns.items():
        rows[name] = values
    return rows


CALENDAR = {"first_stop": int, "first_break": int, "end_break": int}
SPAN = fields(start=float, end=float)
ORDER = fields(due=float, weight=float, first_batch=int, end_batch=int, done_at=float)
BATCH = fields(
    order=int,
    release=float,
    first_step=int,
    end_step=int,
    pinned=bool,  # it has a fixed step
    just_in_time=float,  # when it had best start, if it would block a unit until that step is due
)
STEP = fields(
    batch=int,
    product=int,
    stage=int,
    least=float,  # its hours on the best unit
    min_wait=float,  # this and the next four are about the time after the step
    max_wait=float,
    empty_time=float,
    least_stay=float,  # the least time from its end until it leaves the unit
    blocks=bool,  # the batch waits in the unit
    begun=bool,  # it is in the past, and here only to say when the batch is ready
    queued=bool,  # it is on a unit, as all steps are but the begun ones that do not block
    uses=int,  # the first use of a resource by its work,
    wash_uses=int,  # and by the wash after it
    fixed_unit=int,
    fixed_start=float,
    fixed_end=float,
    previous_unit=int,  # where the previous plan had it
    previous_start=float,
    known_wash_start=float,  # the wash before it in that plan, or in the one that it is fixed to
    known_wash=float,
)
STAGE = fields(first_unit=int, end_unit=int, clean_every=int, clean_time=float, pauses=bool)
UNIT = fields(stage=int, free=float, since_wash=int, wash_uses=int, **CALENDAR)
USE = fields(resource=int, amount=float, hours=float, capacity=float, end_use=int, **CALENDAR)
TAKEN = fields(resource=int, start=float, end=float, amount=float)


@by_reference
class PlantArrays(NamedTuple):
    """The arrays of one problem.

    `closed` holds, for each unit and resource, its stops and then its breaks: the time between its
    shifts over three weeks from hour 0, the last of them endless. A job's uses of resources follow
    each other in `uses`, up to their `end_use`.
    """

    orders: Records
    batches: Records
    steps: Records
    stages: Records
    units: Records
    closed: Records
    uses: Records
    taken: Records
    hours: Floats  # [step, unit]; infinite where it may not run, for whatever reason
    changeover: Floats  # [product, next product, stage]
    first_wash: Floats  # [product, unit], if that product is the unit's first
    now: float
    last_stop: float  # from here on, every week's calendar is the same
    grain: float  # the hours by which a step moves when no rule gives it an exact time


def plant_of(problem: Problem) -> PlantArrays:
    """Number a problem's orders, batches, steps, units and resources."""
    rows = work.open_steps(problem)
    closed, calendars = _calendars(problem)
    uses, first_use = _uses(problem, calendars)
    steps = _steps(problem, rows, first_use)
    hours = _hours(problem, rows, steps, uses)
    first_step = np.flatnonzero(~rows["batch"].duplicated())
    order = _numbers(problem.orders, "order", rows["order"])[first_step]
    release = problem.orders["release"].to_numpy(float)[order]
    every_order = np.arange(len(problem.orders))
    taken = work.taken(problem)[list(TAKEN.names or ())]
    taken["resource"] = _numbers(problem.resources, "resource", taken["resource"])
    units = _units(problem, steps, calendars, first_use)
    every_stage = np.arange(len(problem.stages))
    plant = PlantArrays(
        orders=records(
            ORDER,
            len(every_order),
            due=problem.orders["due"].fillna(math.inf),
            weight=problem.orders["weight"],
            first_batch=np.searchsorted(order, every_order),
            end_batch=np.searchsorted(order, every_order, side="right"),
            done_at=work.finished(problem),
        ),
        batches=records(
            BATCH,
            len(order),
            order=order,
            release=np.where(np.maximum(release, problem.now) > 0, release, -math.inf),
            first_step=first_step,
            end_step=np.append(first_step, len(steps))[1:],
        ),
        steps=steps,
        stages=records(
            STAGE,
            len(every_stage),
            first_unit=np.searchsorted(units.stage, every_stage),
            end_unit=np.searchsorted(units.stage, every_stage, side="right"),
            clean_every=problem.stages["clean_every"],
            clean_time=problem.stages["clean_time"],
            pauses=problem.stages["pause"],
        ),
        units=units,
        closed=closed,
        uses=uses,
        taken=records(TAKEN, len(taken), **taken),
        hours=hours,
        changeover=np.require(problem.changeover, float, ["C", "W"]),
        first_wash=work.first_washes(problem),
        now=float(problem.now),
        last_stop=float(max([0.0, *problem.downtime["end"]])),
        grain=MINUTE,
    )
    if problem.now > 0:
        plant.batches.release = np.maximum(plant.batches.release, problem.now)
    return with_steps(plant._replace(grain=_common_time(plant) or MINUTE), steps)


def with_steps(plant: PlantArrays, steps: Records) -> PlantArrays:
    """The plant with an edited copy of its steps, and with all that follows from the fixed ones."""
    steps, batches = steps.copy(), plant.batches.copy()
    is_fixed = steps.fixed_unit != NONE
    is_other_unit = steps.fixed_unit[:, None] != np.arange(len(plant.units))
    hours = np.where(is_fixed[:, None] & is_other_unit, math.inf, plant.hours)
    steps.least = hours.min(axis=1)
    emptying = np.where(np.isinf(steps.empty_time), np.roll(steps.least, -1), steps.empty_time)
    steps.least_stay = np.where(steps.blocks, steps.min_wait + emptying, 0.0)

    pinned, firsts = np.unique(steps.batch[is_fixed], return_index=True)
    first_fixed = np.flatnonzero(is_fixed)[firsts]
    batches.pinned = np.isin(np.arange(len(batches)), pinned)
    batches.just_in_time = -math.inf
    takes = steps.least + steps.min_wait
    after_blocking = steps.blocks[first_fixed - 1]  # a batch's last step never blocks
    for batch, step in zip(pinned[after_blocking], first_fixed[after_blocking], strict=True):
        lead = takes[batches.first_step[batch] : step].sum()
        batches.just_in_time[batch] = steps.fixed_start[step] - lead
    return plant._replace(steps=steps, batches=batches, hours=hours)


def steps_of(plant: PlantArrays, batch: int) -> range:
    """The numbers of a batch's steps."""
    return range(plant.batches[batch].first_step, plant.batches[batch].end_step)


def goes_on(plant: PlantArrays) -> Mask:
    """Whether each step has another after it in its batch."""
    return np.array(np.arange(len(plant.steps)) + 1 < plant.batches.end_step[plant.steps.batch])


def uses_from(plant: PlantArrays, first: int) -> Records:
    """All the uses of the job whose first use this is."""
    return plant.uses[first : plant.uses[first].end_use]


def common_step(numbers: Floats) -> float:
    """The largest number of which all these are multiples; 0 if they share no plain one."""
    parts = np.unique(np.abs(numbers[np.isfinite(numbers)])) * FINEST
    is_tiny = (parts > 0) & (parts < 1 / 2)
    if is_tiny.any() or not np.allclose(parts, parts.round(), rtol=0, atol=1e-5):
        return 0.0
    return float(np.gcd.reduce(parts.round().astype(np.int64))) / FINEST


def time_step(plant: PlantArrays) -> float:
    """The hours of which every time is a multiple in some best timetable, or 0 if none is known.

    To shorten the wait after it, a step that pauses might best end a mere moment after a break.
    """
    pauses = plant.stages.pauses[plant.steps.stage] & goes_on(plant)
    return 0.0 if pauses.any() and len(plant.closed) else _common_time(plant)


def _common_time(plant: PlantArrays) -> float:
    steps, closed, taken = plant.steps, plant.closed, plant.taken
    times = [plant.hours, plant.changeover, plant.stages.clean_time, plant.uses.hours]
    times += [steps.min_wait, steps.max_wait, steps.empty_time, plant.batches.release]
    times += [steps.fixed_start, steps.fixed_end, steps.previous_start, plant.orders.done_at]
    times += [closed.start, closed.end, taken.start, taken.end, plant.units.free]
    return common_step(np.concatenate([np.unique(values) for values in times]))


def _numbers(table: pd.DataFrame, column: str, names: pd.Series) -> Numbers:
    """The row of each name in a table, or `NONE`."""
    return np.array(pd.Index(table[column]).get_indexer(names), dtype=np.int64)


def _calendars(problem: Problem) -> tuple[Records, dict[str, tuple[int, int, int]]]:
    """All closed spans, and where those of each unit and resource lie among them."""
    closed, calendars = list[Span](), {}
    for name in [*problem.units["unit"], *problem.resources["resource"]]:
        first_stop = len(closed)
        closed += problem.stops(name)
        first_break = len(closed)
        if breaks := problem.off_shift(name, until=3 * WEEK):
            closed += [*breaks, (3 * WEEK, math.inf)]
        calendars[name] = first_stop, first_break, len(closed)
    return np.array(closed, dtype=SPAN).view(np.recarray), calendars


def _uses(problem: Problem, calendars: dict[str, Any]) -> tuple[Records, dict[Any, int]]:
    """The uses, and the first of them for each product, stage, and work or wash."""
    resources = {row.resource: row for row in problem.resources.reset_index(drop=True).itertuples()}
    uses, first_use = records(USE, 1).tolist(), {}
    jobs = defaultdict(list)
    for need in work.needs(problem).itertuples():
        jobs[need.product, need.stage, need.during].append(need)
    for job, needs in jobs.items():
        first_use[job], end = len(uses), len(uses) + len(needs)
        for need in needs:
            number, name, capacity = resources[need.resource][:3]
            uses.append((number, need.amount, need.hours, capacity, end, *calendars[name]))
    return np.array(uses, dtype=USE).view(np.recarray), first_use


def _units(
    problem: Problem, steps: Records, calendars: dict[str, Any], first_use: dict[Any, int]
) -> Records:
    held = steps.fixed_unit[steps.begun & steps.queued]
    units, states = list[Any](), work.unit_states(problem)
    for unit in problem.units[["unit", "stage"]].join(states, on="unit").itertuples():
        since_wash = max(unit.since_wash - (len(units) in held), 0)  # its queue counts that batch
        wash_uses = first_use.get((unit.last_made, unit.stage, "wash"), NO_USES)
        stage = list(problem.stages["stage"]).index(unit.stage)
        units.append((stage, unit.free, since_wash, wash_uses, *calendars[unit.unit]))
    return np.array(units, dtype=UNIT).view(np.recarray)


def _steps(problem: Problem, rows: pd.DataFrame, first_use: dict[Any, int]) -> Records:
    stage = _numbers(problem.stages, "stage", rows["stage"])
    is_inner = rows.duplicated("batch", keep="last").to_numpy()
    begun, unit = rows["begun"].to_numpy(bool), _numbers(problem.units, "unit", rows["unit"])
    queued = ~begun | (rows["holds"].to_numpy(bool) & (unit != NONE))
    blocks = (problem.stages["wait_in"].to_numpy()[stage] == "unit") & is_inner & queued
    jobs = list(zip(rows["product"], rows["stage"], strict=True))
    steps = records(
        STEP,
        len(rows),
        batch=pd.factorize(rows["batch"])[0],
        product=_numbers(problem.products, "product", rows["product"]),
        stage=stage,
        min_wait=rows["min_wait"] * is_inner,
        max_wait=rows["max_wait"].where(is_inner, 0.0),
        empty_time=np.where(blocks, problem.stages["empty_time"].to_numpy(float)[stage], 0.0),
        blocks=blocks,
        begun=begun,
        queued=queued,
        uses=np.where(begun, NO_USES, [first_use.get((*job, "work"), NO_USES) for job in jobs]),
        wash_uses=[first_use.get((*job, "wash"), NO_USES) for job in jobs],
        fixed_unit=np.where(begun & (unit == NONE), 0, unit),  # any will do for one that is gone
        fixed_start=rows["start"],
        fixed_end=rows["end"],
        previous_unit=_numbers(problem.units, "unit", rows["was_unit"]),
        previous_start=rows["was_start"],
    )
    steps.known_wash_start, steps.known_wash = washes_before(rows, problem.history.planned_washes)
    return steps


def washes_before(rows: pd.DataFrame, planned: pd.DataFrame) -> tuple[Floats, Floats]:
    """The start and hours of the wash before each step's `was_start`; NaN for a new step."""
    start, hours = np.array(rows["was_start"], float), np.array(rows["was_start"] * 0, float)
    for unit, washes in planned.groupby("unit"):
        steps = rows["was_start"][rows["was_unit"] == unit].sort_values()
        following = np.searchsorted(steps, washes["end"] - SLACK)
        washes = washes[following < len(steps)]
        after = steps.index[following[following < len(steps)]]
        start[after], hours[after] = washes["start"], (washes["end"] - washes["start"]).round(9)
    return start, hours


def _hours(problem: Problem, rows: pd.DataFrame, steps: Records, uses: Records) -> Floats:
    """The hours of work of each step on each unit of its stage that can take it."""
    hours = np.array(problem.times().fillna(math.inf), dtype=float)[steps.product]
    in_stage = steps.stage[:, None] == _numbers(problem.stages, "stage", problem.units["stage"])
    quantity, capacity = rows["quantity"].to_numpy(float), problem.units["capacity"].to_numpy(float)
    hours[~in_stage | (quantity[:, None] > capacity + 1e-9)] = math.inf
    for number in np.flatnonzero(np.isfinite(steps.fixed_end)):
        step = steps[number]
        start, end, unit = step.fixed_start, step.fixed_end, step.fixed_unit
        if step.begun:
            hours[number, unit] = end - start
        elif hours[number, unit] < math.inf:  # it works whenever it can, up to the given end
            resources = uses.resource[step.uses : uses[step.uses].end_use]
            names = [rows["unit"][number], *problem.resources["resource"].iloc[resources]]
            closed = merged([span for name in names for span in problem.closed(name, end, start)])
            hours[number, unit] = sum(last - first for first, last in between(closed, start, end))
    return np.ascontiguousarray(hours)
