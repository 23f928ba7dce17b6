"""Compiled steps on the sequence of one cell: time it, put batches in, and take them out."""

import numpy as np

from batchlab.common.compiled import inner
from batchlab.planning.problem import CLEAN
from batchlab.planning.search.arrays import Plan, PlantArrays, Scratch

OVERLOOKED = 0.1  # the chance that a place is passed over, so that the best is not always taken
FILLED = 0.85  # the chance that a cell is filled up after a move
REFILLS = 2  # a cell is full once so many batches have failed to fit


@inner
def below(limit: int) -> int:
    """A random whole number from 0 to limit - 1."""
    return int(np.random.random() * limit)  # noqa: NPY002 (Numba's own generator)


@inner
def chance(probability: float) -> bool:
    return np.random.random() < probability  # noqa: NPY002


@inner
def set_up(plant: PlantArrays, plan: Plan, cell: int) -> int:
    """The product for which the line is set up when the cell starts."""
    line, period = divmod(cell, plant.periods)
    if not plant.carried[period]:
        return CLEAN
    for earlier in range(cell - 1, cell - period - 1, -1):
        if plan.length[earlier]:
            return int(plan.order[earlier, plan.length[earlier] - 1])
    return int(plant.last_made[line])


@inner
def makespan(plant: PlantArrays, plan: Plan, cell: int, scratch: Scratch) -> float:
    line, length = cell // plant.periods, plan.length[cell]
    if length == 0:
        return 0.0
    before = plan.set_up[cell]
    if plant.storage:
        free = scratch.free
        for stage in range(len(free)):
            free[stage] = 0.0
        for place in range(length):
            product = plan.order[cell, place]
            end = 0.0
            for stage in range(len(free)):
                cleaning = 0.0 if before == CLEAN else plant.cleanup[line, before, product, stage]
                end = max(end, free[stage] + cleaning) + plant.times[line, product, stage]
                free[stage] = end
            before = product
        return end
    product = plan.order[cell, 0]
    start = 0.0 if before == CLEAN else plant.opening_delay[line, before, product]
    for place in range(1, length):
        before, product = product, plan.order[cell, place]
        start += plant.delay[line, before, product]
    return float(start + plant.duration[line, product])


@inner
def cleaning_cost(plant: PlantArrays, plan: Plan, cell: int, scratch: Scratch) -> float:
    """Infinite if the sequence has a forbidden pair, or a second campaign where none may be."""
    line, before = cell // plant.periods, plan.set_up[cell]
    cost = 0.0
    for place in range(plan.length[cell]):
        product = plan.order[cell, place]
        if before != CLEAN:
            cost += plant.cost[line, before, product]
        if plant.single and product != before and scratch.seen[product]:
            cost = np.inf
        scratch.seen[product] = 1
        before = product
    for place in range(plan.length[cell]):
        scratch.seen[plan.order[cell, place]] = 0
    return cost


@inner
def insert(plan: Plan, cell: int, place: int, product: int, count: int) -> None:
    """Insert batches of a product, as many of them as the cell's row can store."""
    count = min(count, plan.order.shape[1] - plan.length[cell])
    for later in range(plan.length[cell] - 1, place - 1, -1):
        plan.order[cell, later + count] = plan.order[cell, later]
    for new in range(place, place + count):
        plan.order[cell, new] = product
    plan.length[cell] += count


@inner
def remove(plan: Plan, cell: int, place: int, count: int) -> None:
    plan.length[cell] -= count
    for later in range(place, plan.length[cell]):
        plan.order[cell, later] = plan.order[cell, later + count]


@inner
def campaign_at(plan: Plan, cell: int, place: int) -> tuple[int, int]:
    """Where the run of one product around a place starts, and how many batches it has."""
    product = plan.order[cell, place]
    start, end = place, place + 1
    while start > 0 and plan.order[cell, start - 1] == product:
        start -= 1
    while end < plan.length[cell] and plan.order[cell, end] == product:
        end += 1
    return start, end - start


@inner
def good_place(plant: PlantArrays, plan: Plan, cell: int, product: int) -> int:
    """Where a product adds the least time and cleaning, of the places that are not overlooked."""
    line, length = cell // plant.periods, plan.length[cell]
    best, least = length, np.inf
    for place in range(length + 1):
        before = plan.order[cell, place - 1] if place else plan.set_up[cell]
        after = plan.order[cell, place] if place < length else CLEAN
        if plant.single and after == product:
            return place
        if plant.single and place and before == after:
            continue
        added = plant.burden[line, product, after]
        if before != CLEAN:
            added += plant.burden[line, before, product] - plant.burden[line, before, after]
        if added < least and not chance(OVERLOOKED):
            best, least = place, added
    return int(best)


@inner
def refit(plant: PlantArrays, plan: Plan, cell: int, scratch: Scratch) -> None:
    """Drop random batches until the rest fit, and mostly fill what is left with more."""
    plan.set_up[cell] = set_up(plant, plan, cell)
    while makespan(plant, plan, cell, scratch) > plant.hours[cell]:
        remove(plan, cell, below(plan.length[cell]), 1)
    tries = REFILLS if plan.length[cell] and chance(FILLED) else 0
    while tries:
        place = below(plan.length[cell])
        insert(plan, cell, place, plan.order[cell, place], 1)
        if makespan(plant, plan, cell, scratch) > plant.hours[cell]:
            remove(plan, cell, place, 1)
            tries -= 1
    plan.cleaning[cell] = cleaning_cost(plant, plan, cell, scratch)
