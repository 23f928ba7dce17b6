"""What a timetable is worth: its objective, its washes, and what each batch adds. Compiled."""

import math
from typing import NamedTuple

import numpy as np

from batchlab.common.compiled import inner, loop, part
from batchlab.multistage.problem import Floats
from batchlab.multistage.search.placing import (
    Timetable,
    changeover,
    room_to_clean,
)
from batchlab.multistage.search.plant import CLEANING, MAKESPAN, TARDINESS, PlantArrays

# The worth of an idle hour of the plant, and of an hour's washing, under each objective.
IDLE_PRICES = {MAKESPAN: 1.0, TARDINESS: 1.5, CLEANING: 0.01}
WASH_PRICES = {MAKESPAN: 0.01, TARDINESS: 0.01, CLEANING: 1.0}
FOCUS = 2  # the power of a stage's load by which its idle hours count


class Goal(NamedTuple):
    """The objective, and prices for what harms it before the harm shows."""

    objective: int
    idle_price: Floats  # of an hour of one unit, in each stage
    wash_price: float


def goal_of(plant: PlantArrays, objective: int) -> Goal:
    """Set the prices. Idle time matters most in the stages with the most work for each unit."""
    units = plant.stages.end_unit - plant.stages.first_unit
    load = np.bincount(plant.steps.stage, plant.steps.least, len(units)) / units
    shares = load**FOCUS / np.sum(load**FOCUS)
    scale = worth_of_an_hour(plant, objective)
    return Goal(
        objective=objective,
        idle_price=scale * IDLE_PRICES[objective] * shares / units,
        wash_price=scale * WASH_PRICES[objective],
    )


def worth_of_an_hour(plant: PlantArrays, objective: int) -> float:
    """The mean weight of an order for tardiness, and otherwise 1."""
    return (float(plant.orders.weight.mean()) or 1.0) if objective == TARDINESS else 1.0


@inner
def charge(plant: PlantArrays, goal: Goal, table: Timetable, number: int) -> float:
    """The price of the idle time, washing and lateness that the batch just placed has added."""
    batch, total = plant.batches[number], 0.0
    for step in range(batch.first_step, batch.end_step):
        facts, timing = plant.steps[step], table.steps[step]
        unit, slot = timing.unit, timing.slot
        growth, wash = timing.leave, 0.0
        if slot > 0:
            before = table.queue[unit, slot - 1]
            growth -= table.steps[before].leave
            wash += changeover(plant, before, step)
        if slot + 1 < table.length[unit]:  # it has filled a gap
            after = table.queue[unit, slot + 1]
            growth = 0.0
            wash += changeover(plant, step, after)
            if slot > 0:
                wash -= changeover(plant, table.queue[unit, slot - 1], after)
        total += goal.idle_price[facts.stage] * (growth - facts.least) + goal.wash_price * wash
    if goal.objective == TARDINESS:
        order = plant.orders[batch.order]
        late = max(table.steps[batch.end_step - 1].end - order.due, 0.0)
        total += order.weight * late / (order.end_batch - order.first_batch)
    return total


@loop
def value(plant: PlantArrays, table: Timetable, objective: int) -> float:
    """The objective of a complete timetable."""
    total = 0.0
    if objective == CLEANING:
        for unit in range(len(plant.units)):
            total += plan_washes(plant, table, unit)
        return total
    makespan = -math.inf
    for order in plant.orders:
        end = -math.inf
        for batch in range(order.first_batch, order.end_batch):
            end = max(end, table.steps[plant.batches[batch].end_step - 1].end)
        makespan = max(makespan, end)
        total += order.weight * max(end - order.due, 0.0)
    return makespan if objective == MAKESPAN else total


@loop
def plan_washes(plant: PlantArrays, table: Timetable, unit: int) -> float:
    """Set the `wash` before each of a unit's steps, and return their hours.

    The washes that are due every so many batches go where they add the fewest hours, by dynamic
    programming: a step's `extra` is the least that they add up to it, if one comes just before it.
    """
    rule, length, total = plant.stages[plant.units[unit].stage], table.length[unit], 0.0
    for slot in range(length):
        step = table.queue[unit, slot]
        timing = table.steps[step]
        timing.wash = timing.extra = 0.0
        if slot == 0:
            continue
        before = table.queue[unit, slot - 1]
        timing.wash = changeover(plant, before, step)
        total += timing.wash
        timing.extra = math.inf
        if rule.clean_every and room_to_clean(plant, unit, table.steps[before].leave, timing.start):
            previous = table.queue[unit, _run_start(table, unit, slot, rule.clean_every)]
            timing.extra = table.steps[previous].extra + max(rule.clean_time - timing.wash, 0.0)
    if rule.clean_every and length:
        slot = _run_start(table, unit, length, rule.clean_every)
        total += table.steps[table.queue[unit, slot]].extra
        while slot > 0:
            timing = table.steps[table.queue[unit, slot]]
            timing.wash = max(timing.wash, rule.clean_time)
            slot = _run_start(table, unit, slot, rule.clean_every)
    return total


@part
def _run_start(table: Timetable, unit: int, end: int, longest: int) -> int:
    """The cheapest slot for the first step of a run that ends just before the slot `end`."""
    best = max(end - longest, 0)
    for slot in range(best + 1, end):
        if table.steps[table.queue[unit, slot]].extra < table.steps[table.queue[unit, best]].extra:
            best = slot
    return best
