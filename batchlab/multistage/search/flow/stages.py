"""Anneal the order in which batches enter a plant, and time it stage by stage. Compiled."""

import math

import numpy as np

from batchlab.common.compiled import compiled
from batchlab.multistage.problem import Floats
from batchlab.multistage.search.flow.arrays import Flow, copy, later, link, move
from batchlab.multistage.search.local.chance import allowance
from batchlab.multistage.search.plant import NONE, Numbers


@compiled
def shorten(
    flow: Flow, order: Numbers, best: Numbers, least: float, temperature: float, steps: int
) -> float:
    """Go on from `order`, and keep the `best` one. Returns its makespan, which was `least`."""
    trial, units, ends = order.copy(), np.empty_like(flow.step), np.empty(flow.step.shape)
    span = dispatch(flow, order, units, ends)
    for _ in range(1 + steps // flow.step.size):
        first, end = move(order, trial)
        new_span = dispatch(flow, trial, units, ends)
        if new_span <= span + allowance(temperature):
            span = new_span
            copy(trial, order, first, end)
        else:
            copy(order, trial, first, end)
        if span < least:
            least = span
            copy(order, best, 0, len(order))
    return least


@compiled
def dispatch(flow: Flow, order: Numbers, units: Numbers, ends: Floats) -> float:
    """Serve batches as they come to each stage, on the unit that finishes them first.

    Sets the `units` and `ends` of each batch in each stage, and returns the makespan.
    """
    queue, ready = order.copy(), flow.release[order]
    free, held = np.zeros(flow.first_unit[-1]), np.full(flow.first_unit[-1], NONE)
    for stage in range(flow.step.shape[1]):
        first_unit, end_unit = flow.first_unit[stage], flow.first_unit[stage + 1]
        for position in range(len(order)):
            batch, time = queue[position], ready[position]
            if flow.step[batch, stage] != NONE:
                chosen, soonest = first_unit, math.inf
                for unit in range(first_unit, end_unit):
                    clean = free[unit]
                    if flow.has_washes:
                        clean += flow.washes[link(flow, held[unit], batch), stage]
                    end = later(time, clean) + flow.hours[batch, unit]
                    chosen = unit if end < soonest else chosen
                    soonest = end if end < soonest else soonest
                time = free[chosen] = ends[batch, stage] = soonest
                held[chosen], units[batch, stage] = batch, chosen
            slot = position  # sort the batch into the queue for the next stage
            while slot > 0 and ready[slot - 1] > time:
                queue[slot], ready[slot] = queue[slot - 1], ready[slot - 1]
                slot -= 1
            queue[slot], ready[slot] = batch, time
    span = 0.0
    for position in range(len(order)):
        span = later(span, ready[position] + flow.tail[queue[position]])
    return span
