"""The annealer's inner loop: make a move on a trial plan, price it, and keep it or undo it."""

import numpy as np

from batchlab.common.compiled import inner, loop
from batchlab.planning.search.arrays import Demand, Plan, PlantArrays, Scratch
from batchlab.planning.search.cells import below, chance, refit, set_up
from batchlab.planning.search.moves import move
from batchlab.planning.search.selling import earnings


@loop
def walk(
    plant: PlantArrays,
    demand: Demand,
    plan: Plan,
    trial: Plan,
    scratch: Scratch,
    steps: int,
    temperature: float,
    seed: int,
) -> None:
    """Take steps at one temperature. `trial` equals `plan` before each step, and after it."""
    np.random.seed(seed)  # noqa: NPY002 (Numba's own generator, of which each thread has one)
    for _ in range(steps):
        cell = below(len(plan.length))
        if plant.choices[cell // plant.periods] == 0:
            continue
        other = move(plant, trial, cell, scratch)
        cells = _settle(plant, trial, min(cell, other), max(cell, other), scratch)
        gain = 0.0
        for touched in scratch.cells[:cells]:
            gain += plan.cleaning[touched] - trial.cleaning[touched]
        products = _update_room(plant, plan, trial, cells, scratch)
        for product in scratch.products[:products]:
            trial.earnings[product] = earnings(demand, trial.room, product, scratch)
            gain += trial.earnings[product] - plan.earnings[product]
        if chance(np.exp(min(gain, 0.0) / temperature)):
            _copy(trial, plan, cells, products, scratch)
        else:
            _copy(plan, trial, cells, products, scratch)


@inner
def _settle(plant: PlantArrays, trial: Plan, first: int, second: int, scratch: Scratch) -> int:
    """Refit the cells of a move, and the later ones whose set-up it changed. Count them."""
    cells = 0
    cell = first
    while True:
        moved = cell in (first, second)
        if moved or set_up(plant, trial, cell) != trial.set_up[cell]:
            refit(plant, trial, cell, scratch)
            scratch.cells[cells] = cell
            cells += 1
            passes_on = True
        else:
            passes_on = trial.length[cell] == 0
        cell += 1
        if not passes_on or cell % plant.periods == 0:
            if cell > second:
                return cells
            cell = second


@inner
def _update_room(plant: PlantArrays, plan: Plan, trial: Plan, cells: int, scratch: Scratch) -> int:
    """Enter the batches that the trial has more or fewer, and count the products concerned."""
    products = 0
    for cell in scratch.cells[:cells]:
        line, period = divmod(cell, plant.periods)
        for place in range(plan.length[cell]):
            scratch.change[plan.order[cell, place]] -= 1
        for place in range(trial.length[cell]):
            scratch.change[trial.order[cell, place]] += 1
        for product in plant.products[line, : plant.choices[line]]:
            if scratch.change[product]:
                trial.room[product, period] += scratch.change[product] * plant.size[line, product]
                scratch.change[product] = 0
                if not scratch.seen[product]:
                    scratch.seen[product] = 1
                    scratch.products[products] = product
                    products += 1
    for product in scratch.products[:products]:
        scratch.seen[product] = 0
    return products


@inner
def _copy(source: Plan, target: Plan, cells: int, products: int, scratch: Scratch) -> None:
    """Copy the parts that a move touched."""
    for cell in scratch.cells[:cells]:
        for place in range(source.length[cell]):
            target.order[cell, place] = source.order[cell, place]
        target.length[cell] = source.length[cell]
        target.set_up[cell] = source.set_up[cell]
        target.cleaning[cell] = source.cleaning[cell]
    for product in scratch.products[:products]:
        for period in range(source.room.shape[1]):
            target.room[product, period] = source.room[product, period]
        target.earnings[product] = source.earnings[product]
