"""Repair the previous plan after news, moving as few of its steps as will do.

The steps that are to stay are fixed where they were, and all batches are placed. A step that cannot
stand is let go, and the batches are placed again. So with no news nothing moves at all.

Work under way goes before frozen steps, and these go before the rest. Each of the three is first
given a timetable without those after it. If it later finds no room among them, it takes its place
in that timetable, and they have to give way.
"""

import math

import numpy as np

from batchlab.multistage.search.placing import Plan, attempt, plan_of
from batchlab.multistage.search.plant import (
    EPSILON,
    NONE,
    Mask,
    Numbers,
    PlantArrays,
    Records,
    records,
    with_steps,
)
from batchlab.multistage.search.rules.timetable import TIMING, Timetable
from batchlab.multistage.search.timing import fixing, trimmed

AT_ONCE = 8  # one in so many of the steps that stuck is let go before the next attempt


def repaired(plant: PlantArrays, frozen: Mask) -> tuple[PlantArrays, Timetable | None]:
    """The plant to search, and the repaired plan; None if some batch has found no place.

    In that plant the `frozen` steps that can stay are fixed, and a begun step's `max_wait` is
    longer where it has to be overrun.
    """
    steps = plant.steps
    kept = (steps.fixed_unit == NONE) & (steps.previous_unit != NONE)
    kept &= np.isfinite(plant.hours[np.arange(len(steps)), steps.previous_unit])
    kept &= steps.previous_start >= plant.now - EPSILON
    order, everything = _by_urgency(plant), np.ones(len(plant.batches), dtype=bool)

    table, stuck = _attempt(plant, order, everything, kept)
    if len(stuck):
        plant, order, fallback = _work_under_way(plant, order, kept)
        has_frozen = np.isin(np.arange(len(order)), steps.batch[frozen & kept])
        first = _keeping(plant, order, plant.batches.pinned | has_frozen, frozen & kept, fallback)
        if first is None:
            return plant, None
        still_frozen = frozen & kept & _is_unmoved(plant, first)
        around_frozen = fixing(plant, _previous(plant), still_frozen)
        whole = _keeping(around_frozen, order, everything, kept & ~still_frozen, first)
        if whole is None:  # the frozen steps must not be the reason that there is no plan
            return plant, None
        table = whole
    table = trimmed(plant, table)
    is_fixed = (steps.fixed_unit != NONE) | (frozen & _is_unmoved(plant, table))
    return fixing(plant, table.steps, is_fixed), table


def plan_like(plant: PlantArrays, table: Timetable) -> Plan:
    """A plan whose wishes are this timetable. It nearly always gives that timetable back.

    It may not if two steps that are neighbours only until a later batch is placed need a long wash.
    """
    table = trimmed(plant, table)
    order = np.lexsort((table.steps.start[plant.batches.first_step], ~plant.batches.pinned))
    plan = plan_of(plant, order, overtakes=len(order))
    for name in ("unit", "start", "wash_start"):
        plan.wishes[name] = table.steps[name]
    plan.wishes["washes_early"] = table.steps.wash >= plant.stages.clean_time[plant.steps.stage]
    return plan


def _previous(plant: PlantArrays) -> Records:
    steps = plant.steps
    return records(
        TIMING,
        len(steps),
        unit=steps.previous_unit,
        start=steps.previous_start,
        wash_start=steps.known_wash_start,
        wash=steps.known_wash,
    )


def _is_unmoved(plant: PlantArrays, table: Timetable) -> Mask:
    same_start = np.abs(table.steps.start - plant.steps.previous_start) <= EPSILON
    return np.array(same_start & (table.steps.unit == plant.steps.previous_unit))


def _by_urgency(plant: PlantArrays) -> Numbers:
    """Batches under way, the furthest first, since it frees a unit; then all in order of time."""
    first = plant.steps[plant.batches.first_step]
    times = np.fmin(plant.steps.fixed_start, plant.steps.previous_start)
    start = np.fmin.reduceat(times, plant.batches.first_step) if len(times) else times
    return np.lexsort((start, np.where(first.begun, -first.stage, 1), ~plant.batches.pinned))


def _attempt(
    plant: PlantArrays, order: Numbers, batches: Mask, kept: Mask
) -> tuple[Timetable, Numbers]:
    """Place these batches around the kept steps. Wholly free batches come last, by due date."""
    plant = fixing(plant, _previous(plant), kept)
    due = np.where(plant.batches.pinned, -math.inf, plant.orders.due[plant.batches.order])
    order = order[np.argsort(due[order], kind="stable")]
    return attempt(plant, plan_of(plant, order[batches[order]], overtakes=len(order)))


def _work_under_way(
    plant: PlantArrays, order: Numbers, kept: Mask
) -> tuple[PlantArrays, Numbers, Timetable | None]:
    """Place only the batches with begun or fixed steps, and overrun the waits that must be.

    A batch that finds no place is first tried before all others, and then without its limit.
    """
    pinned, nothing = plant.batches.pinned, np.zeros_like(kept)
    if table := _keeping(plant, order, pinned, kept & pinned[plant.steps.batch], None):
        return plant, order, table
    steps, tried_first = plant.steps.copy(), set[int]()
    is_overrun = steps.begun & (steps.fixed_end + steps.max_wait < plant.now - EPSILON)
    steps.max_wait[is_overrun] = math.inf
    while True:
        table, stuck = _attempt(with_steps(plant, steps), order, pinned, nothing)
        if not len(stuck):
            break
        batch = steps.batch[stuck[0]]
        first = steps[plant.batches.first_step[batch]]
        if batch not in tried_first:
            tried_first.add(batch)
            order = np.append(batch, order[order != batch])
        elif first.begun and first.max_wait < math.inf:
            first.max_wait, order = math.inf, _by_urgency(plant)
            tried_first.clear()
        else:  # only a search can place it, and no limit of a begun step may stand in its way
            steps.max_wait[steps.begun] = math.inf
            return with_steps(plant, steps), order, None
    waits = np.roll(table.steps.start, -1) - table.steps.end
    steps.max_wait = np.where(steps.begun, np.fmax(plant.steps.max_wait, waits), steps.max_wait)
    return with_steps(plant, steps), order, table


def _keeping(
    plant: PlantArrays, order: Numbers, batches: Mask, kept: Mask, fallback: Timetable | None
) -> Timetable | None:
    """A timetable of these batches, with as many as possible of the `kept` steps where they were.

    A batch with fixed steps that finds no room takes its place in the `fallback`.
    """
    kept = kept.copy()
    while True:
        table, stuck = _attempt(plant, order, batches, kept)
        if not len(stuck):
            return table
        for step in stuck[: 1 + len(stuck) // AT_ONCE]:
            batch = plant.steps.batch[step]
            in_batch = plant.steps.batch == batch
            unfixed = in_batch & (plant.steps.fixed_unit == NONE)
            if len(own := np.flatnonzero(kept & in_batch)):
                kept[own[np.abs(own - step).argmin()]] = False
            elif fallback is None or not (plant.batches.pinned[batch] and kept.any()):
                return None
            elif unfixed.any():
                plant = fixing(plant, fallback.steps, unfixed)
            else:
                kept[_in_the_way(plant, table, kept, step)] = False


def _in_the_way(plant: PlantArrays, table: Timetable, kept: Mask, step: int) -> int:
    """The kept step that most likely stops a fixed one: the one before it, or else the nearest."""
    unit = plant.steps.fixed_unit[step]
    queue = table.queue[unit, : table.length[unit]].tolist()
    slot = queue.index(step) if step in queue else 0
    if slot and kept[queue[slot - 1]]:
        return int(queue[slot - 1])
    distance = np.abs(plant.steps.previous_start - plant.steps.fixed_start[step])
    return int(np.where(kept, distance, math.inf).argmin())
