"""A problem as numbered records and arrays, which the compiled search, MILP and bounds share.

A step is one batch in one stage. A batch's steps have consecutive numbers, and so do a stage's
units. A range runs from a `first_...` up to, but not including, an `end_...`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from batchlab.errors import InfeasibleError
from batchlab.multistage.problem import WEEK, Floats, Problem
from batchlab.multistage.search.promises import promises_of

Records = Any  # a NumPy record array, whose fields are attributes in Python and in Numba

NONE = -1  # in place of the number of a unit or a step
EPSILON = 1e-8  # hours of rounding error
FINEST = 600  # parts of an hour: minutes and hundredths are whole numbers of them
OBJECTIVES = ("makespan", "tardiness", "cleaning")
MAKESPAN, TARDINESS, CLEANING = range(len(OBJECTIVES))


def fields(**types: type) -> np.dtype[Any]:
    """The type of a record with these fields."""
    return np.dtype(list(types.items()), align=True)


ORDER = fields(due=float, weight=float, first_batch=int, end_batch=int)
BATCH = fields(
    order=int, release=float, first_step=int, end_step=int, pinned=bool, just_in_time=float
)
STEP = fields(batch=int, product=int, stage=int, least=float, fixed_unit=int, fixed_start=float)
STAGE = fields(
    first_unit=int, end_unit=int, max_wait=float, blocks=bool, clean_every=int, clean_time=float
)
UNIT = fields(stage=int, first_stop=int, first_break=int, end_break=int)
SPAN = fields(start=float, end=float)


class PlantArrays(NamedTuple):
    """A batch is `pinned` if it has a fixed step. A step's `least` is its time on the best unit.

    A batch that would block a unit until its fixed step is due had best start `just_in_time`.

    `closed` holds, for each unit, its stops and then its breaks: the time between its shifts over
    three weeks from hour 0, the last of them endless.
    """

    orders: Records
    batches: Records
    steps: Records
    stages: Records
    units: Records
    closed: Records
    hours: Floats  # [product, unit]; infinite where the product cannot run
    changeover: Floats  # [product, next product, stage]


def plant_of(problem: Problem) -> PlantArrays:
    """Number a problem's orders, batches, steps and units."""
    units, closed = _units(problem)
    stages = []
    for number, rule in enumerate(problem.stages.itertuples()):
        own = np.flatnonzero(units.stage == number)
        blocks = rule.wait_in == "unit"
        stages.append(
            (own[0], own[-1] + 1, rule.max_wait, blocks, rule.clean_every, rule.clean_time)
        )
    hours = np.array(problem.times().fillna(math.inf), dtype=float, order="C")
    least = np.minimum.reduceat(hours, np.unique(units.stage, return_index=True)[1], axis=1)
    orders, batches, steps = _work(problem, least)
    return PlantArrays(
        orders=orders,
        batches=batches,
        steps=steps,
        stages=_records(stages, STAGE),
        units=units,
        closed=closed,
        hours=hours,
        changeover=np.require(problem.changeover, float, ["C", "W"]),
    )


def steps_of(plant: PlantArrays, batch: int) -> range:
    """The numbers of a batch's steps."""
    return range(plant.batches[batch].first_step, plant.batches[batch].end_step)


def options(plant: PlantArrays) -> Floats:
    """The hours of each step on each unit; infinite where it may not run."""
    steps, units = plant.steps, np.arange(len(plant.units))
    allowed = steps.stage[:, None] == plant.units.stage
    allowed &= (steps.fixed_unit[:, None] == NONE) | (steps.fixed_unit[:, None] == units)
    return np.where(allowed, plant.hours[steps.product], math.inf)


def common_step(numbers: Floats) -> float:
    """The largest number of which all these are multiples; 0 if they share no plain one."""
    parts = np.unique(np.abs(numbers[np.isfinite(numbers)])) * FINEST
    if not np.allclose(parts, parts.round(), rtol=0, atol=1e-5):
        return 0.0
    return float(np.gcd.reduce(parts.round().astype(np.int64))) / FINEST


def time_step(plant: PlantArrays) -> float:
    """The hours of which every time is a multiple, in a timetable without needless delay."""
    times = [plant.hours, plant.changeover, plant.stages.max_wait, plant.stages.clean_time]
    times += [plant.batches.release, plant.steps.fixed_start, plant.closed.start, plant.closed.end]
    return common_step(np.concatenate([np.unique(values) for values in times]))


def _records(rows: list[Any], kind: np.dtype[Any]) -> Records:
    return np.array(rows, dtype=kind).view(np.recarray)


def _units(problem: Problem) -> tuple[Records, Records]:
    stages = list(problem.stages["stage"])
    units, closed = [], list[tuple[float, float]]()
    for row in problem.units.itertuples():
        first_stop = len(closed)
        closed += problem.stops(row.unit)
        first_break = len(closed)
        if breaks := problem.off_shift(row.unit, until=3 * WEEK):
            closed += [*breaks, (3 * WEEK, math.inf)]
        units.append((stages.index(row.stage), first_stop, first_break, len(closed)))
    return _records(units, UNIT), _records(closed, SPAN)


def _work(problem: Problem, least: Floats) -> tuple[Records, Records, Records]:
    """The orders, batches and steps."""
    products = {name: i for i, name in enumerate(problem.products["product"])}
    visits = problem.products[list(problem.stages["stage"])].to_numpy() > 0
    blocks = (problem.stages["wait_in"] == "unit").to_numpy()
    promises = promises_of(problem)
    orders, batches, steps = list[Any](), list[Any](), list[Any]()
    for number, order in enumerate(problem.orders.itertuples()):
        product = products[order.product]
        route = np.flatnonzero(visits[product]).tolist()
        for stage in route:
            if math.isinf(least[product, stage]):
                name = problem.stages["stage"][stage]
                raise InfeasibleError(f"{order.product} is barred from every unit of {name}")
        due = math.inf if math.isnan(order.due) else order.due
        orders.append((due, order.weight, len(batches), len(batches) + order.batches))
        release = order.release if order.release > 0 else -math.inf
        for rank in range(order.batches):
            fixed = promises.get((order.order, rank), {})
            under_way = [stage for stage, promise in fixed.items() if promise.start < 0]
            first_step = len(steps)
            for stage in route[route.index(min(under_way, default=route[0])) :]:
                promise = fixed.get(stage)
                unit, start = (promise.unit, promise.start) if promise else (NONE, math.nan)
                steps.append((len(batches), product, stage, least[product, stage], unit, start))
            ahead = [stage for stage in route if stage < min(fixed, default=0)]
            in_time = -math.inf
            if ahead and blocks[ahead[-1]]:
                in_time = fixed[min(fixed)].start - least[product, ahead].sum()
            batches.append((number, release, first_step, len(steps), bool(fixed), in_time))
    return _records(orders, ORDER), _records(batches, BATCH), _records(steps, STEP)
