"""Whole timetables: from given times, moved earlier or later, and back to tables with names."""

import math
from copy import deepcopy
from itertools import permutations

import numpy as np
import pandas as pd

from batchlab.common.compiled import loop
from batchlab.multistage import work
from batchlab.multistage.problem import Floats, Problem
from batchlab.multistage.search.placing import plan_of, timetable_of
from batchlab.multistage.search.plant import (
    EPSILON,
    NONE,
    Mask,
    Numbers,
    PlantArrays,
    Records,
    goes_on,
    uses_from,
    with_steps,
)
from batchlab.multistage.search.rules.compiling import piece
from batchlab.multistage.search.rules.delays import delay
from batchlab.multistage.search.rules.jobs import unbroken_start, work_span
from batchlab.multistage.search.rules.queues import leave_time
from batchlab.multistage.search.rules.reserving import bare_timetable, empty_timetable
from batchlab.multistage.search.rules.timetable import Timetable
from batchlab.multistage.search.rules.washes import trim

MOST_PASSES = 500  # of `tightened`; shifts may never line up
MOST_DELAY_PASSES = 10  # of `unhurried`
OVERLAP = 1e-4  # hours that a solver's tolerances may let two jobs overlap
DECIMALS = 9


def fixing(plant: PlantArrays, timing: Records, chosen: Mask) -> PlantArrays:
    """The plant in which the chosen steps are fixed to their unit, start and wash in `timing`."""
    steps = plant.steps.copy()
    steps.fixed_unit[chosen], steps.fixed_start[chosen] = timing.unit[chosen], timing.start[chosen]
    steps.known_wash_start[chosen] = timing.wash_start[chosen]
    steps.known_wash[chosen] = timing.wash[chosen]
    return with_steps(plant, steps)


def timetable_at(plant: PlantArrays, unit: Numbers, start: Floats) -> Timetable:
    """The timetable in which each step has this unit and start, with the washes that fit.

    Nothing is checked. See `confirmed`.
    """
    steps = plant.steps.copy()
    steps.known_wash[(start != steps.previous_start) | (unit != steps.previous_unit)] = math.nan
    steps.fixed_unit, steps.fixed_start = unit, start
    return empty_timetable(with_steps(plant, steps))


def confirmed(plant: PlantArrays, timing: Records) -> Timetable | None:
    """The timetable with these units, starts and washes, or None if that breaks a rule."""
    moved = np.abs(timing.start - plant.steps.fixed_start) > EPSILON
    plant = fixing(plant, timing, np.ones(len(timing), dtype=bool))
    order = np.arange(len(plant.batches))
    return None if moved.any() else timetable_of(plant, plan_of(plant, order))


def trimmed(plant: PlantArrays, table: Timetable) -> Timetable:
    """A copy of a whole timetable, with only the washes that it needs and with its slots set."""
    table = deepcopy(table)
    for queue, length in zip(table.queue, table.length, strict=True):
        table.steps.slot[queue[:length]] = np.arange(length)
    trim(plant, table)
    return table


def unhurried(plant: PlantArrays, table: Timetable, movable: Mask) -> Timetable:
    """The timetable in which batches wait less, because their earlier steps start later.

    Units, sequences, the hours of washing and the ends of all batches stay as they are. So does a
    step that is not `movable`, and all that comes after it in its batch.
    """
    table = trimmed(plant, table)
    is_held = ~movable | (plant.steps.fixed_unit != NONE) | ~goes_on(plant)
    steps = np.flatnonzero(~pd.Series(is_held).groupby(plant.steps.batch).cummax().to_numpy(bool))
    saved = table.steps.copy()
    for _ in range(MOST_DELAY_PASSES):
        if not delay(plant, table, steps[np.argsort(-table.steps.start[steps])], saved):
            break
    return table


def tightened(
    plant: PlantArrays, table: Timetable, floor: Floats | float = -math.inf
) -> Timetable | None:
    """The earliest timetable with the same washes, and the same sequences on units and resources.

    Starts rise from their releases, or their `floor`, until no rule pushes any further. So a
    solver's tolerances leave no trace. Returns None if there is no such timetable.
    """
    table = trimmed(plant, table)
    steps, after = plant.steps, _sequences_on_resources(plant, table)
    free = np.flatnonzero(steps.fixed_unit == NONE)
    before = np.full(len(steps), NONE)
    for queue, length in zip(table.queue, table.length, strict=True):
        before[queue[1:length]] = queue[: max(length - 1, 0)]

    bare = bare_timetable(plant)  # the sequences keep other jobs clear of the fixed steps
    timing = bare.steps
    timing[:] = empty_timetable(plant).steps
    timing.unit, timing.wash, timing.wash_start = table.steps.unit, table.steps.wash, -math.inf
    release = np.maximum(plant.batches.release[steps.batch].clip(plant.now), floor)
    timing.start[free] = timing.end[free] = release[free]
    for _ in range(MOST_PASSES):
        if not _raise_starts(plant, bare, np.argsort(table.steps.start), before, after):
            return confirmed(plant, timing)
        if np.isinf(timing.start).any():
            break
    return None


def _sequences_on_resources(plant: PlantArrays, table: Timetable) -> Floats:
    """Rows of two jobs that use a resource one after the other, and the hours of the first's use.

    A job is the number of a step, plus the number of all steps if it is the wash before that step.
    """
    steps, timing, spans = plant.steps, table.steps, []
    for unit, (queue, length) in enumerate(zip(table.queue, table.length, strict=True)):
        wash_uses = plant.units[unit].wash_uses
        for step in queue[:length]:
            wash_start, wash = timing.wash_start[step], timing.wash[step]
            jobs = [(step, steps.uses[step], timing.start[step], timing.end[step])]
            jobs += [(len(steps) + step, wash_uses, wash_start, wash_start + wash)] if wash else []
            for job, uses, start, end in jobs:
                for use in uses_from(plant, uses):
                    spans.append((use.resource, job, start, min(end, start + use.hours), use.hours))
            wash_uses = steps.wash_uses[step]
    rows = [
        (job, later, hours)
        for (resource, job, _, end, hours), (same, later, start, _, _) in permutations(spans, 2)
        if resource == same and end <= start + OVERLAP
    ]
    return np.array(rows, dtype=float).reshape(-1, 3)


@loop
def _raise_starts(
    plant: PlantArrays, table: Timetable, in_time: Numbers, before: Numbers, after: Floats
) -> bool:
    """Move each step and wash to the first time that the others allow. Says whether any moved."""
    has_moved = False
    for step in in_time:
        facts, timing = plant.steps[step], table.steps[step]
        state = plant.units[timing.unit]
        vacated, uses = state.free, state.wash_uses
        if before[step] != NONE:
            vacated = leave_time(plant, table, before[step])
            uses = plant.steps[before[step]].wash_uses
        vacated = max(vacated, _resources_free(table, len(in_time) + step, after))
        wash_start = unbroken_start(plant, table, timing.unit, uses, vacated, timing.wash)
        has_moved |= wash_start > timing.wash_start + EPSILON
        timing.wash_start = wash_start
        if facts.fixed_unit != NONE:
            continue
        batch, least_end = plant.batches[facts.batch], -math.inf
        ready = max(timing.start, wash_start + timing.wash, _resources_free(table, step, after))
        if step > batch.first_step:
            ready = max(ready, table.steps[step - 1].end + plant.steps[step - 1].min_wait)
        if step + 1 < batch.end_step and facts.max_wait < math.inf:
            least_end = table.steps[step + 1].start - facts.max_wait
        start, end = work_span(plant, table, step, timing.unit, ready, least_end)
        has_moved |= end > timing.end + EPSILON
        timing.start, timing.end = start, end
    return has_moved


@piece
def _resources_free(table: Timetable, job: int, after: Floats) -> float:
    """When the jobs that come before this one on a resource are done with it."""
    free, count = -math.inf, len(table.steps)
    for row in range(len(after)):
        if after[row, 1] == job:
            first = table.steps[int(after[row, 0]) % count]
            start, end = first.start, first.end
            if after[row, 0] >= count:
                start, end = first.wash_start, first.wash_start + first.wash
            free = max(free, min(end, start + after[row, 2]))
    return free


def result_tables(
    problem: Problem, plant: PlantArrays, table: Timetable
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A solution's schedule and washes, with those of the past."""
    table = trimmed(plant, table)
    timing, units = table.steps, problem.units["unit"].to_numpy()
    schedule = work.open_steps(problem)[["batch", "order", "product", "stage"]]
    times = {name: timing[name].round(DECIMALS) for name in ("start", "end", "leave")}
    schedule = schedule.assign(unit=units[timing.unit], **times)

    steps = np.concatenate(
        [q[:length] for q, length in zip(table.queue, table.length, strict=True)]
    )
    unit, product = timing.unit[steps], plant.steps.product[steps]
    is_first, names = timing.slot[steps] == 0, problem.products["product"].to_numpy()
    last_made = work.unit_states(problem)["last_made"].to_numpy()[unit]
    changeover = plant.changeover[np.roll(product, 1), product, plant.steps.stage[steps]]
    changeover = np.where(is_first, plant.first_wash[product, unit], changeover)
    columns = {
        "unit": units[unit],
        "stage": schedule["stage"].to_numpy()[steps],
        "start": timing.wash_start[steps].round(DECIMALS),
        "end": (timing.wash_start + timing.wash)[steps].round(DECIMALS),
        "from": np.where(is_first, last_made, np.roll(names[product], 1)),
        "to": names[product],
        "reason": np.where(timing.wash[steps] > changeover, "periodic", "changeover"),
    }
    return work.whole_plan(problem, schedule, pd.DataFrame(columns)[timing.wash[steps] > 0])
