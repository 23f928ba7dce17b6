"""What a timetable is worth under each goal, and what each batch adds to that. Compiled."""

import math
from typing import NamedTuple

import numpy as np

from batchlab.common.compiled import inner, loop, part
from batchlab.multistage.problem import SLACK, Floats
from batchlab.multistage.search.plant import (
    CHANGES,
    CLEANING,
    EPSILON,
    MAKESPAN,
    NONE,
    OBJECTIVES,
    TARDINESS,
    WAITING,
    PlantArrays,
)
from batchlab.multistage.search.rules.compiling import by_reference
from batchlab.multistage.search.rules.timetable import Timetable
from batchlab.multistage.search.rules.washes import changeover, washing

HIGHER_PRICE, LOWER_PRICE = 0.3, 0.01  # of the goals above and below an aim, whose own price is 1
IDLE_PRICE = 1.5  # when the aim is tardiness: an idle hour now makes later batches late
FOCUS = 2  # the power of a stage's load by which its idle hours count
WEIGHT_CLASS = 30  # the most by which the weights of one class differ, as a factor


@by_reference
class Aim(NamedTuple):
    """One goal to lower, while each goal stays at or below its cap.

    `scale` is what a typical step is worth in that goal, and sets the temperatures. `prices` turn
    each goal into it, to charge a batch for harm before the harm shows. The makespan's is paid for
    idle hours, of which each stage has its `idle_share`.
    """

    goal: int
    scale: float
    caps: Floats
    prices: Floats
    idle_share: Floats


def aim_of(plant: PlantArrays, goal: int, caps: dict[int, float], weight: float) -> Aim:
    """Set the prices, for orders of about this `weight`."""
    hours = float(plant.steps.least.mean())
    scales = np.full(len(OBJECTIVES), hours)
    scales[TARDINESS], scales[CHANGES] = hours * weight, 1.0
    limits = np.array([caps.get(other, math.inf) for other in range(len(OBJECTIVES))])
    prices = np.where(limits < math.inf, HIGHER_PRICE, LOWER_PRICE)
    prices[[other for other in (TARDINESS, WAITING) if other not in caps]] = 0.0
    prices[goal] = 1.0
    if goal == TARDINESS:
        prices[MAKESPAN] = IDLE_PRICE
    units = plant.stages.end_unit - plant.stages.first_unit
    load = np.bincount(plant.steps.stage, plant.steps.least, len(units)) / units
    idle_share = load**FOCUS / np.sum(load**FOCUS) / units
    return Aim(goal, scales[goal], limits, prices * scales[goal] / scales, idle_share)


def weight_classes(plant: PlantArrays) -> list[Floats]:
    """The weights of the orders with due dates, in classes of like size, the heaviest first.

    No one temperature suits weights of 1 and of a billion, so each class gets a search of its own.
    """
    weights = plant.orders.weight[np.isfinite(plant.orders.due) & (plant.orders.weight > 0)]
    classes = []
    while len(weights):
        heavy = weights * WEIGHT_CLASS >= weights.max()
        classes.append(weights[heavy])
        weights = weights[~heavy]
    return classes or [np.ones(1)]


@inner
def charge(plant: PlantArrays, aim: Aim, table: Timetable, number: int) -> float:
    """The price of all that the batch just placed has added."""
    batch, prices = plant.batches[number], aim.prices
    idle = wash = 0.0
    for step in range(batch.first_step, batch.end_step):
        facts, timing = plant.steps[step], table.steps[step]
        unit, slot = timing.unit, timing.slot
        if slot == NONE:
            continue
        growth = timing.leave
        if slot > 0:
            before = table.queue[unit, slot - 1]
            growth -= table.steps[before].leave
            wash += changeover(plant, before, step)
        else:
            wash += plant.first_wash[facts.product, unit]
        if slot + 1 < table.length[unit]:  # it has filled a gap
            after = table.queue[unit, slot + 1]
            growth = 0.0
            wash += changeover(plant, step, after)
            if slot > 0:
                wash -= changeover(plant, table.queue[unit, slot - 1], after)
        idle += aim.idle_share[facts.stage] * (growth - facts.least)
    total = prices[MAKESPAN] * idle + prices[CLEANING] * wash
    if prices[TARDINESS]:
        order = plant.orders[batch.order]
        late = max(table.steps[batch.end_step - 1].end - order.due, 0.0)
        total += prices[TARDINESS] * order.weight * late / (order.end_batch - order.first_batch)
    if prices[WAITING]:
        total += prices[WAITING] * _waiting(plant, table, number)
    return float(total + prices[CHANGES] * _changes(plant, table, batch.first_step, batch.end_step))


@loop
def value(plant: PlantArrays, table: Timetable, goal: int) -> float:
    """A goal's value in a complete timetable, without the washes and waits of the past."""
    total = 0.0
    if goal == CLEANING:
        return washing(plant, table)
    if goal == CHANGES:
        return _changes(plant, table, 0, len(plant.steps))
    if goal == WAITING:
        for batch in range(len(plant.batches)):
            total += _waiting(plant, table, batch)
        return total
    makespan = -math.inf
    for order in plant.orders:
        end = order.done_at
        for batch in range(order.first_batch, order.end_batch):
            end = max(end, table.steps[plant.batches[batch].end_step - 1].end)
        makespan = max(makespan, end)
        if end > order.due + EPSILON:  # a great weight must not magnify a rounding error
            total += order.weight * (end - order.due)
    return makespan if goal == MAKESPAN else total


@part
def excess(plant: PlantArrays, aim: Aim, table: Timetable) -> float:
    """By how much a complete timetable passes the caps, all together."""
    total = 0.0
    for goal in range(len(aim.caps)):
        if aim.caps[goal] < math.inf:
            total += max(value(plant, table, goal) - aim.caps[goal] - SLACK, 0.0)
    return total


@inner
def _waiting(plant: PlantArrays, table: Timetable, number: int) -> float:
    total = 0.0
    for step in range(plant.batches[number].first_step + 1, plant.batches[number].end_step):
        total += table.steps[step].start - table.steps[step - 1].end
    return total


@inner
def _changes(plant: PlantArrays, table: Timetable, first: int, end: int) -> float:
    count = 0.0
    for step in range(first, end):
        facts, timing = plant.steps[step], table.steps[step]
        if not math.isnan(facts.previous_start):
            is_shifted = abs(timing.start - facts.previous_start) > SLACK
            count += is_shifted or timing.unit != facts.previous_unit
    return count
