"""Random changes to a set of instructions, each made in place."""

from enum import IntEnum, auto
from random import random

import numpy as np

from batchlab.common.compiled import inner
from batchlab.twostage.search.layout import AUTO, IDLE, Array, Instructions, Layout, Records


class Move(IntEnum):
    PRODUCT = auto()
    SIZE = auto()
    LOT = auto()
    ORDER = auto()
    SWAP = auto()
    LINE = auto()
    RELEASE = auto()
    REST = auto()
    TRIM = auto()
    DRAIN = auto()
    RECIPE = auto()
    SILOS = auto()


# How often each move is tried.
WEIGHTS = {
    Move.PRODUCT: 4,
    Move.SIZE: 2,
    Move.LOT: 2,
    Move.ORDER: 23,
    Move.SWAP: 7,
    Move.LINE: 4,
    Move.RELEASE: 20,
    Move.REST: 6,
    Move.TRIM: 5,
    Move.DRAIN: 1,
    Move.RECIPE: 24,
    Move.SILOS: 3,
}
LONGEST_CHANGE = 3  # periods of a rest, or of a unit's or the silos' instructions
LONGEST_TRIM = 3  # hours that one move takes from an order, or gives back


def deck(layout: Layout, overloaded: bool) -> Array:
    """The moves that make sense in this plant, each as many times as its weight."""
    weights = dict(WEIGHTS)
    if len(layout.units) == 0:
        del weights[Move.RECIPE]
    if layout.most_silos == 0:
        del weights[Move.SILOS]
    if not overloaded:  # a crew would rather have whole sub-lots, and stop on the hour
        del weights[Move.TRIM], weights[Move.DRAIN]
    return np.repeat(list(weights), list(weights.values()))


@inner
def vary(layout: Layout, instructions: Instructions, move: int, spare: Records) -> None:
    """Make one move. `spare` is room for a copy of the orders."""
    orders = instructions.orders
    k = _below(len(orders))
    if move == Move.ORDER:
        _move_order(layout, orders, k, spare)
    elif move == Move.SWAP:
        _swap_orders(layout, orders, k, spare)
    elif move == Move.LINE:
        orders[k].line = _any_line(layout, orders[k].lot)
    elif move == Move.RELEASE:
        _change_release(layout, orders[k])
    elif move == Move.REST:
        _change_rest(layout, orders[k])
    elif move == Move.TRIM:
        _trim(layout, orders[k])
    elif move == Move.DRAIN:
        orders[k].drain = not orders[k].drain
    elif move == Move.RECIPE:
        _change_recipe(layout, instructions.recipes)
    elif move == Move.SILOS:
        _change_silos(layout, instructions.silos)
    else:
        _move_group(layout, orders, orders[k].lot, move, spare)


@inner
def _below(end: float) -> int:
    """A random whole number from 0, and below `end`."""
    return int(random() * end)


@inner
def _within(reach: int) -> int:
    """A random whole number from `-reach` to `reach`."""
    return _below(2 * reach + 1) - reach


@inner
def _one_in(times: int) -> bool:
    return random() * times < 1


@inner
def _any_line(layout: Layout, lot: int) -> int:
    while True:
        line = _below(len(layout.lines))
        if layout.routes[lot, line].rate > 0:
            return line


@inner
def _move_order(layout: Layout, orders: Records, old: int, spare: Records) -> None:
    """Give an order another place in the list, on any of its lines."""
    new = _below(len(orders))
    spare[0] = orders[old]
    for k in range(old, new):
        orders[k] = orders[k + 1]
    for k in range(old, new, -1):
        orders[k] = orders[k - 1]
    orders[new] = spare[0]
    orders[new].line = _any_line(layout, orders[new].lot)
    if _one_in(2):
        orders[new].release = 0


@inner
def _swap_orders(layout: Layout, orders: Records, k: int, spare: Records) -> None:
    """Let two orders trade places, and their lines and hours too if that is possible."""
    elsewhere = _below(len(orders))
    one, other = orders[k], orders[elsewhere]
    if layout.routes[one.lot, other.line].rate > 0 and layout.routes[other.lot, one.line].rate > 0:
        one.lot, other.lot = other.lot, one.lot
        one.tons, other.tons = other.tons, one.tons
    else:
        spare[0] = orders[k]
        orders[k] = orders[elsewhere]
        orders[elsewhere] = spare[0]


@inner
def _move_group(layout: Layout, orders: Records, lot: int, move: int, spare: Records) -> None:
    """Gather the orders of a lot, or of its product or its size, at one place in the list."""
    grouped = others = 0
    for k in range(len(orders)):
        if _belongs(layout, orders[k].lot, lot, move):
            spare[grouped] = orders[k]
            spare[grouped].release = 0
            grouped += 1
        else:
            orders[others] = orders[k]
            others += 1
    place = _below(others + 1)
    for k in range(others - 1, place - 1, -1):
        orders[k + grouped] = orders[k]
    for k in range(grouped):
        orders[place + k] = spare[k]


@inner
def _belongs(layout: Layout, lot: int, leader: int, move: int) -> bool:
    if move == Move.PRODUCT:
        return bool(layout.lots[lot].product == layout.lots[leader].product)
    if move == Move.SIZE:
        return bool(layout.lots[lot].pack_size == layout.lots[leader].pack_size)
    return lot == leader


@inner
def _change_release(layout: Layout, order: Records) -> None:
    """Release an order at any hour, or up to a period sooner or later, or at once."""
    period = int(layout.plant.period_hours)
    if order.release == 0 or _one_in(4):
        order.release = _below(layout.lots[order.lot].deadline)
    elif _one_in(4):
        order.release = 0
    else:
        order.release = max(order.release + _within(period), 0)


@inner
def _change_rest(layout: Layout, order: Records) -> None:
    order.rest = 1 + _below(LONGEST_CHANGE * layout.plant.period_hours) if _one_in(2) else 1
    order.overtime = _one_in(2)


@inner
def _trim(layout: Layout, order: Records) -> None:
    """Pack all of a sub-lot, or any whole hours of it, or a few hours more or less than now."""
    whole = layout.lots[order.lot].sublot_tons
    rate = layout.routes[order.lot, order.line].rate
    if order.tons < whole and _one_in(4):
        order.tons = whole
    elif _one_in(4):
        order.tons = rate * _below(whole / rate)
    else:
        hours = round(order.tons / rate) + _within(LONGEST_TRIM)
        order.tons = min(max(hours, 0) * rate, whole)


@inner
def _some_periods(periods: int) -> range:
    first = _below(periods)
    length = 1 if _one_in(2) else 1 + _below(LONGEST_CHANGE)
    return range(first, min(first + length, periods))


@inner
def _change_recipe(layout: Layout, recipes: Array) -> None:
    """For a few periods, tell a unit to make one product, or to stand idle, or leave it alone."""
    recipe = _below(len(layout.recipes))
    u = 0
    while recipe >= layout.units[u].end_recipe:
        u += 1
    if _one_in(2):
        recipe = IDLE if _one_in(4) else AUTO
    for t in _some_periods(len(recipes)):
        recipes[t, u] = recipe


@inner
def _change_silos(layout: Layout, silos: Array) -> None:
    most = _below(layout.most_silos + 1)
    for t in _some_periods(len(silos)):
        silos[t] = most


@inner
def exceptions(layout: Layout, instructions: Instructions) -> int:
    """How many instructions overrule what the plant would do by itself."""
    count = 0
    for order in instructions.orders:
        count += order.release > 0
        count += order.rest > 1
        count += order.tons < layout.lots[order.lot].sublot_tons
    for t in range(len(layout.periods)):
        count += instructions.silos[t] < layout.most_silos
        for u in range(len(layout.units)):
            count += instructions.recipes[t, u] != AUTO
    return count
