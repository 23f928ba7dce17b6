"""The annealer's moves. Each changes one cell or two, and leaves it to `refit` to make them fit."""

import numpy as np

from batchlab.common.compiled import inner
from batchlab.planning.search.arrays import Plan, PlantArrays, Scratch
from batchlab.planning.search.cells import (
    below,
    campaign_at,
    chance,
    good_place,
    insert,
    remove,
)

ADD, DROP, REPLACE, REORDER, SEND, EXCHANGE, SWAP_PERIODS = range(7)
WEIGHTS = {ADD: 20, DROP: 10, REPLACE: 10, REORDER: 10, SEND: 15, EXCHANGE: 30, SWAP_PERIODS: 2}
MOVES = np.repeat(list(WEIGHTS), list(WEIGHTS.values()))

WHOLE_CAMPAIGN = 0.5  # the chance that a move takes a whole campaign, and not a part of one
SAME_LINE = 0.7  # the chance that a second cell is on the same line
NEXT_PERIOD = 0.6  # the chance that the distance to its period grows no further
TO_THE_END = 0.3  # the chance that reordered campaigns go last
EVEN = 0.5
NEW_CAMPAIGN = 1 / 3  # of the batches of a cell, at most
NEW_PRODUCT = 0.4  # the chance that an added batch is of any product, and not one of the cell's


@inner
def move(plant: PlantArrays, plan: Plan, cell: int, scratch: Scratch) -> int:
    """Make a random move in a cell. Return the other cell that it changed, or else the same."""
    kind = MOVES[below(len(MOVES))]
    if kind == ADD or plan.length[cell] == 0:
        _add(plant, plan, cell)
    elif kind == DROP:
        _take(plan, cell)
    elif kind == REPLACE:
        _, count = _take(plan, cell)
        _put(plant, plan, cell, _any_product(plant, cell), count)
    elif kind == REORDER:
        _reorder(plan, cell, scratch)
    elif kind == SWAP_PERIODS:
        return _swap_periods(plant, plan, cell)
    else:
        return _send(plant, plan, cell, kind == EXCHANGE)
    return cell


@inner
def _add(plant: PlantArrays, plan: Plan, cell: int) -> None:
    if plan.length[cell] == 0 or chance(NEW_PRODUCT):
        count = 1 + below(1 + int(NEW_CAMPAIGN * plan.length[cell]))
        _put(plant, plan, cell, _any_product(plant, cell), count)
    else:
        _put(plant, plan, cell, plan.order[cell, below(plan.length[cell])], 1)


@inner
def _reorder(plan: Plan, cell: int, scratch: Scratch) -> None:
    """Move one campaign, or several in a row, to the start of another or to the end."""
    start, count = campaign_at(plan, cell, below(plan.length[cell]))
    while start + count < plan.length[cell] and not chance(WHOLE_CAMPAIGN):
        count += campaign_at(plan, cell, start + count)[1]
    for batch in range(count):
        scratch.held[batch] = plan.order[cell, start + batch]
    remove(plan, cell, start, count)
    place = plan.length[cell]
    if place and not chance(TO_THE_END):
        place, _ = campaign_at(plan, cell, below(place))
    insert(plan, cell, place, 0, count)
    for batch in range(count):
        plan.order[cell, place + batch] = scratch.held[batch]


@inner
def _send(plant: PlantArrays, plan: Plan, cell: int, exchange: bool) -> int:
    """Send batches to another period or line, perhaps in `exchange` for some of its own."""
    product, count = _take(plan, cell)
    line = cell // plant.periods
    other_line = line
    if chance(SAME_LINE):
        period = _another_period(plant, cell)
    else:
        other_line = _another_line(plant, line, product)
        period = cell % plant.periods if chance(EVEN) else _another_period(plant, cell)
    other = other_line * plant.periods + period
    if exchange and plan.length[other]:
        returned, returned_count = _take(plan, other)
        if plant.makes[line, returned]:
            _put(plant, plan, cell, returned, returned_count)
    _put(plant, plan, other, product, count)
    return other


@inner
def _swap_periods(plant: PlantArrays, plan: Plan, cell: int) -> int:
    other = cell - cell % plant.periods + _another_period(plant, cell)
    order, length = plan.order, plan.length
    for place in range(max(length[cell], length[other])):
        order[cell, place], order[other, place] = order[other, place], order[cell, place]
    length[cell], length[other] = length[other], length[cell]
    return other


@inner
def _take(plan: Plan, cell: int) -> tuple[int, int]:
    """Take out a campaign or a part of one, and return its product and its number of batches."""
    start, count = campaign_at(plan, cell, below(plan.length[cell]))
    product = plan.order[cell, start]
    if not chance(WHOLE_CAMPAIGN):
        count = 1 + below(1 + below(count))  # mostly few
    remove(plan, cell, start, count)
    return product, count


@inner
def _put(plant: PlantArrays, plan: Plan, cell: int, product: int, count: int) -> None:
    insert(plan, cell, good_place(plant, plan, cell, product), product, count)


@inner
def _any_product(plant: PlantArrays, cell: int) -> int:
    line = cell // plant.periods
    return int(plant.products[line, below(plant.choices[line])])


@inner
def _another_period(plant: PlantArrays, cell: int) -> int:
    """Mostly a near one. Beyond either end of the plan, the count goes on from the other."""
    distance = 1
    while not chance(NEXT_PERIOD):
        distance += 1
    return (cell + (distance if chance(EVEN) else -distance)) % plant.periods


@inner
def _another_line(plant: PlantArrays, line: int, product: int) -> int:
    """A random other line that makes the product, or the same if there is none."""
    chosen, found = line, 0
    for other in range(len(plant.choices)):
        if other != line and plant.makes[other, product]:
            found += 1
            if below(found) == 0:
                chosen = other
    return chosen
