"""Timetables from given units and starts, and back to tables with names."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from batchlab.multistage.problem import Floats, Problem
from batchlab.multistage.search.placing import Numbers, Timetable, empty_timetable, opening
from batchlab.multistage.search.plant import EPSILON, NONE, PlantArrays
from batchlab.multistage.search.scoring import plan_washes

MOST_PASSES = 500  # of `tightened`; shifts may never line up
DECIMALS = 9


def timetable_at(plant: PlantArrays, unit: Numbers, start: Floats) -> Timetable:
    """The timetable in which each step has this unit and start."""
    table, steps = empty_timetable(plant), plant.steps
    end = start + plant.hours[steps.product, unit]
    goes_on = np.append(steps.batch[1:] == steps.batch[:-1], False)
    stays = goes_on & plant.stages.blocks[steps.stage]
    table.steps.unit, table.steps.start, table.steps.end = unit, start, end
    table.steps.leave = np.where(stays, np.roll(start, -1), end)
    in_time = np.argsort(start, kind="stable")
    for number in range(len(plant.units)):
        queue = in_time[unit[in_time] == number]
        table.length[number] = len(queue)
        table.queue[number, : len(queue)] = queue
    return table


def tightened(
    plant: PlantArrays, table: Timetable, thorough: NDArray[np.bool_]
) -> Timetable | None:
    """The earliest timetable with the same sequence on each unit, or None if there is none.

    A `thorough` step comes after the wash that is due every so many batches. Starts rise from their
    releases until no rule pushes any further, so a solver's tolerances leave no trace.
    """
    steps, unit = plant.steps, table.steps.unit
    hours, rules = plant.hours[steps.product, unit], plant.stages[steps.stage]
    goes_on = np.append(steps.batch[1:] == steps.batch[:-1], False)
    is_fixed = steps.fixed_unit != NONE
    start = np.maximum(plant.batches.release[steps.batch], np.where(is_fixed, steps.fixed_start, 0))

    def open_from(step: int, time: float, length: float) -> float:
        return opening(plant.closed, plant.units[unit[step]], time, length) if length else time

    for _ in range(MOST_PASSES):
        earlier = start.copy()
        for step in np.flatnonzero(goes_on).tolist():
            start[step + 1] = max(start[step + 1], start[step] + hours[step])
            if rules.max_wait[step] < math.inf:
                start[step] = max(start[step], start[step + 1] - hours[step] - rules.max_wait[step])
        for before, step in _neighbours(table):
            stays = goes_on[before] and rules.blocks[before]
            leave = start[before + 1] if stays else start[before] + hours[before]
            wash = plant.changeover[steps.product[before], steps.product[step], steps.stage[step]]
            wash = max(wash, rules.clean_time[step] * thorough[step])
            start[step] = max(start[step], open_from(step, leave, wash) + wash)
        for step in range(len(steps)):
            start[step] = open_from(step, start[step], hours[step])
        if np.isinf(start).any() or (start > steps.fixed_start + EPSILON).any():
            return None
        if (start <= earlier + EPSILON).all():
            return timetable_at(plant, unit, start)
    return None


def with_washes(plant: PlantArrays, table: Timetable) -> Floats:
    """The hours of washing before each step."""
    for unit in range(len(plant.units)):
        plan_washes(plant, table, unit)
    return np.array(table.steps.wash)


def _neighbours(table: Timetable) -> list[tuple[int, int]]:
    """Each pair of steps that follow each other on a unit."""
    queues = (queue[:length] for queue, length in zip(table.queue, table.length, strict=True))
    return [pair for queue in queues for pair in pairwise(queue.tolist())]


def schedule_table(problem: Problem, plant: PlantArrays, table: Timetable) -> pd.DataFrame:
    """A row for each step. Batches are numbered from 1 in the order in which they start."""
    in_time = np.argsort(table.steps.start[plant.batches.first_step], kind="stable")
    columns = {
        "batch": 1 + np.argsort(in_time)[plant.steps.batch],
        "order": problem.orders["order"].to_numpy()[plant.batches.order[plant.steps.batch]],
        "product": problem.products["product"].to_numpy()[plant.steps.product],
        "stage": problem.stages["stage"].to_numpy()[plant.steps.stage],
        "unit": problem.units["unit"].to_numpy()[table.steps.unit],
    }
    times = {name: table.steps[name].round(DECIMALS) for name in ("start", "end", "leave")}
    return pd.DataFrame(columns | times).sort_values("batch", kind="stable", ignore_index=True)


def cleaning_table(problem: Problem, plant: PlantArrays, table: Timetable) -> pd.DataFrame:
    """A row for each wash, which starts as soon as the unit is empty and open."""
    hours = with_washes(plant, table)
    pairs = np.array(_neighbours(table), dtype=int).reshape(-1, 2)
    before, step = pairs[hours[pairs[:, 1]] > 0].T
    unit, stage = table.steps.unit[step], plant.steps.stage[step]
    leaving, coming = plant.steps.product[before], plant.steps.product[step]
    start = np.array(table.steps.leave[before])
    for row, (number, length) in enumerate(zip(unit, hours[step], strict=True)):
        start[row] = opening(plant.closed, plant.units[number], start[row], length)
    products = problem.products["product"].to_numpy()
    is_periodic = hours[step] > plant.changeover[leaving, coming, stage]
    columns = {
        "unit": problem.units["unit"].to_numpy()[unit],
        "stage": problem.stages["stage"].to_numpy()[stage],
        "start": start.round(DECIMALS),
        "end": (start + hours[step]).round(DECIMALS),
        "from": products[leaving],
        "to": products[coming],
        "reason": np.where(is_periodic, "periodic", "changeover"),
    }
    return pd.DataFrame(columns)
