"""Anneal the running order of a line, on which each batch visits every unit. Compiled.

`heads[k]` holds the times at which the units have finished the first k batches. `tails[k]` holds
the hours from the start of the last k batches on each unit to the end. Both searches go on from
`order`, keep the `best` one, and return its value, which was `least` before.
"""

import math
import random

import numpy as np

from batchlab.common.compiled import compiled, inner, part
from batchlab.multistage.problem import Floats
from batchlab.multistage.search.flow.arrays import Flow, batch_at, copy, later, link, move
from batchlab.multistage.search.local.chance import allowance, below, block_length
from batchlab.multistage.search.plant import Numbers

UNLIKELY = 10  # temperatures; a position that is worse by more is never drawn
LOOK_EVERY = 4  # batches, to see whether a move is hopeless


@compiled
def shorten(
    flow: Flow, order: Numbers, best: Numbers, least: float, temperature: float, steps: int
) -> float:
    """Lower the makespan: take some batches out, and put them back at a good position.

    With the heads and tails of the others, trying all positions costs no more than timing the
    order three times, as in Taillard's form of the NEH heuristic.
    """
    size, stages = flow.hours.shape
    heads, tails = np.zeros((size + 1, stages)), np.zeros((size + 1, stages))
    released = np.zeros(size + 1)  # the makespan that the releases of the last k batches force
    ends, spans, block = np.zeros(stages), np.zeros(size + 1), order.copy()
    known_heads = known_tails = 0
    while steps > 0:
        length = min(block_length() if flow.has_washes else 1, size - 1)
        rest = size - length
        taken = below(rest + 1)
        copy(order[taken:], block, 0, length)
        copy(order[length:], order, taken, rest)
        _fill_heads(flow, order, rest, heads, min(known_heads, taken))
        _fill_tails(flow, order, rest, tails, released, min(known_tails, rest - taken))
        for position in range(rest + 1):
            _follow(flow, batch_at(order, position - 1, rest), block[0], heads[position], ends)
            for index in range(1, length):
                _follow(flow, block[index - 1], block[index], ends, ends)
            wash = flow.washes[link(flow, block[length - 1], batch_at(order, position, rest))]
            span, tail = released[rest - position], tails[rest - position]
            for stage in range(stages):
                span = later(span, ends[stage] + wash[stage] + tail[stage])
            spans[position] = span
        put = _draw(spans[: rest + 1], temperature)
        for position in range(rest - 1, put - 1, -1):
            order[position + length] = order[position]
        copy(block, order[put:], 0, length)
        known_heads, known_tails = put, rest - put
        if spans[put] < least:
            least = spans[put]
            copy(order, best, 0, size)
        steps -= (2 + length) * size * stages
    return least


@compiled
def hasten(
    flow: Flow, order: Numbers, best: Numbers, least: float, temperature: float, steps: int
) -> float:
    """Lower the tardiness: move a batch or swap two, and time the line from there on.

    `prices[k]` says what an hour's delay of each unit, after k batches, adds to the lateness of the
    rest. It never adds less, so most bad moves are dropped soon after the batches that they moved.
    """
    size, stages = flow.hours.shape
    heads, new_heads = np.zeros((size + 1, stages)), np.zeros((size + 1, stages))
    late, new_late = np.zeros(size), np.zeros(size)
    prices, first_priced = np.zeros((size + 1, stages)), size
    trial, last = order.copy(), np.zeros(flow.order.max() + 1, dtype=np.int64)
    _note_last(flow, order, 0, size, last)
    _fill_heads(flow, order, size, heads, 0)
    for position in range(size):
        late[position] = _lateness(flow, order, position, last, heads)
    while steps > 0:
        first, end = move(order, trial)
        while first_priced > end + 1:
            first_priced -= 1
            steps -= stages
            _price(flow, order, first_priced, heads, late, prices)
        _note_last(flow, trial, first, end, last)
        _copy_rows(heads, new_heads, first, first + 1)
        position, rise, allowed = first, 0.0, allowance(temperature)
        while position < size:
            before, ends = batch_at(trial, position - 1, size), new_heads[position + 1]
            _follow(flow, before, trial[position], new_heads[position], ends)
            new_late[position] = _lateness(flow, trial, position, last, new_heads)
            rise += new_late[position] - late[position]
            position += 1
            if position > end and (position - end) % LOOK_EVERY == 1:
                to_come, differs = _outlook(heads[position], ends, prices[position])
                if rise + to_come > allowed or not differs:
                    rise += to_come
                    break
        steps -= (position - first + LOOK_EVERY) * stages
        if rise > allowed:
            copy(order, trial, first, end)
            _note_last(flow, order, first, end, last)
            continue
        copy(trial, order, first, end)
        _copy_rows(new_heads, heads, first + 1, position + 1)
        for changed in range(first, position):
            late[changed] = new_late[changed]
        first_priced = max(first_priced, position)
        if (rise < 0 and late.sum() < least) or least == math.inf:
            least = late.sum()
            copy(order, best, 0, size)
    return least


@inner
def _follow(flow: Flow, before: int, batch: int, free: Floats, ends: Floats) -> None:
    """Set when a batch `ends` on each unit, which is `free` of the batch before it."""
    time, wash, hours = (
        flow.release[batch],
        flow.washes[link(flow, before, batch)],
        flow.hours[batch],
    )
    for stage in range(len(ends)):
        time = later(time, free[stage] + wash[stage]) + hours[stage]
        ends[stage] = time


@part
def _fill_heads(flow: Flow, order: Numbers, size: int, heads: Floats, known: int) -> None:
    for position in range(known, size):
        before = batch_at(order, position - 1, size)
        _follow(flow, before, order[position], heads[position], heads[position + 1])


@part
def _fill_tails(
    flow: Flow, order: Numbers, size: int, tails: Floats, released: Floats, known: int
) -> None:
    for count in range(known, size):
        batch = order[size - 1 - count]
        wash = flow.washes[link(flow, batch, batch_at(order, size - count, size))]
        time, hours, tail, longer = 0.0, flow.hours[batch], tails[count], tails[count + 1]
        for stage in range(len(tail) - 1, -1, -1):
            time = later(time, tail[stage] + wash[stage]) + hours[stage]
            longer[stage] = time
        released[count + 1] = later(released[count], flow.release[batch] + time)


@part
def _draw(costs: Floats, temperature: float) -> int:
    """A position, each with a chance in proportion to exp(-cost / temperature)."""
    least = math.inf
    for cost in costs:
        least = min(least, cost)
    drawn, total = 0, 0.0
    for position in range(len(costs)):
        if costs[position] < least + UNLIKELY * temperature:
            chance = math.exp((least - costs[position]) / temperature)
            total += chance
            if random.random() * total <= chance:
                drawn = position
    return drawn


@inner
def _copy_rows(source: Floats, target: Floats, first: int, end: int) -> None:
    for row in range(first, end):
        for stage in range(source.shape[1]):
            target[row, stage] = source[row, stage]


@inner
def _note_last(flow: Flow, order: Numbers, first: int, end: int, last: Numbers) -> None:
    """Bring the position of each order's `last` batch up to date, after a change in a range."""
    for position in range(first, end):
        if last[flow.order[order[position]]] < end:
            last[flow.order[order[position]]] = position


@inner
def _lateness(flow: Flow, order: Numbers, position: int, last: Numbers, heads: Floats) -> float:
    batch = order[position]
    if last[flow.order[batch]] != position:
        return 0.0
    return float(flow.weight[batch] * later(heads[position + 1, -1] - flow.due[batch], 0.0))


@inner
def _price(
    flow: Flow, order: Numbers, position: int, heads: Floats, late: Floats, prices: Floats
) -> None:
    """Pass the weight of the late batches back to the units for which this batch had to wait."""
    batch = order[position]
    wash = flow.washes[link(flow, batch_at(order, position - 1, len(order)), batch)]
    weight = flow.weight[batch] if late[position] > 0 else 0.0
    for stage in range(len(wash) - 1, -1, -1):
        weight += prices[position + 1, stage]
        ready = heads[position + 1, stage - 1] if stage else flow.release[batch]
        prices[position, stage] = weight * (heads[position, stage] + wash[stage] >= ready)
        weight -= prices[position, stage]


@inner
def _outlook(old: Floats, new: Floats, prices: Floats) -> tuple[float, bool]:
    """The least that new finishing times add to the later lateness, and whether they differ."""
    total, differs = 0.0, False
    for stage in range(len(old)):
        total += prices[stage] * (new[stage] - old[stage])
        differs |= new[stage] != old[stage]
    return total, differs
