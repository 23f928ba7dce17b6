"""Put one batch after another into a timetable, each as early as every rule allows. Compiled.

A step takes the unit on which it ends first. If the batch would then wait too long, or block a unit
that is needed, the step before it is placed again, later. Fixed steps are in the timetable from the
beginning, and other steps go around them. This is the one method that handles every rule.
"""

import math
from typing import NamedTuple

import numpy as np

from batchlab.common.compiled import inner, loop, part
from batchlab.multistage.search.plant import (
    EPSILON,
    NONE,
    Numbers,
    PlantArrays,
    Records,
    fields,
    records,
)
from batchlab.multistage.search.rules.compiling import by_reference, keep_apart, piece
from batchlab.multistage.search.rules.gaps import choose_unit, confirm
from batchlab.multistage.search.rules.queues import enter, leave_time, stay, withdraw
from batchlab.multistage.search.rules.reserving import empty_timetable
from batchlab.multistage.search.rules.timetable import Timetable

WISH = fields(
    unit=int,
    start=float,  # it starts no earlier
    idle=float,  # hours on the unit before it: room for an early wash, or for a later batch
    overtakes=int,  # it may take a gap in front of so many steps that were placed before it
    patience=float,  # the longest wait after it, beyond `min_wait`
    wash_aversion=float,  # to save an hour's washing, it would end so many hours later
    wash_start=float,  # the wash before it starts no earlier, unless that would delay the step
    washes_early=bool,  # that wash is thorough if there is room, even if it takes a resource
)
ENTERED, TOO_LATE, STUCK = range(3)  # how the placing of one step can end


@by_reference
class Plan(NamedTuple):
    """The `order` in which batches are placed, and the `wishes` that steer each step."""

    order: Numbers
    wishes: Records


def plan_of(
    plant: PlantArrays, order: Numbers, wash_aversion: float = 0.0, overtakes: int = 0
) -> Plan:
    """A plan with no special wishes. Steps that go with fixed ones may take any gap."""
    wishes = records(
        WISH,
        len(plant.steps),
        unit=plant.steps.fixed_unit,
        start=-math.inf,
        overtakes=np.where(plant.batches.pinned[plant.steps.batch], len(plant.batches), overtakes),
        patience=math.inf,
        wash_aversion=wash_aversion,
        wash_start=-math.inf,
    )
    return Plan(np.array(order, dtype=np.int64), np.asarray(wishes))


def timetable_of(plant: PlantArrays, plan: Plan) -> Timetable | None:
    """The timetable of a plan, or None if some batch finds no place."""
    table = empty_timetable(plant)
    return None if _place_all(plant, table, plan, 1) else table


def attempt(plant: PlantArrays, plan: Plan) -> tuple[Timetable, Numbers]:
    """The timetable of the batches that find a place, and the steps at which the others stuck."""
    table = empty_timetable(plant)
    _place_all(plant, table, plan, len(plan.order))
    stuck = table.steps.stuck[plant.batches.first_step[plan.order]]
    return table, np.array(stuck[stuck != NONE])


@loop
def _place_all(plant: PlantArrays, table: Timetable, plan: Plan, most_failures: int) -> int:
    failures = 0
    for number in plan.order:
        failures += not place(plant, table, plan, number)
        if failures == most_failures:
            break
    return failures


@part
def place(plant: PlantArrays, table: Timetable, plan: Plan, number: int) -> bool:
    """Add a batch to the timetable. If it has no place there, change nothing and say so."""
    keep_apart()
    batch, lead = plant.batches[number], 0.0
    while True:
        release = batch.release
        if plan.wishes[batch.first_step].start == -math.inf:
            release = max(release, batch.just_in_time - lead)
        stuck = _place_steps(plant, table, plan, batch, release)
        if stuck == NONE or release <= max(batch.release, plant.now):
            table.steps[batch.first_step].stuck = stuck
            return stuck == NONE
        lead = 2 * lead + 1


@part
def remove(plant: PlantArrays, table: Timetable, number: int) -> None:
    """Undo `place`, for the batch that was placed last."""
    keep_apart()
    batch = plant.batches[number]
    _withdraw_steps(plant, table, batch.first_step, batch.end_step)


@inner
def _withdraw_steps(plant: PlantArrays, table: Timetable, first: int, end: int) -> None:
    for step in range(first, end):
        withdraw(plant, table, step)


@piece
def _place_steps(
    plant: PlantArrays, table: Timetable, plan: Plan, batch: Records, release: float
) -> int:
    """Enter all of a batch's steps and return `NONE`, or none and return the one that stuck.

    When a step comes too late for the one before it, that one is withdrawn and placed again. Its
    `least_end`, or its unit's `not_before`, has then been raised, so that it does better.
    """
    for unit in range(len(plant.units)):
        table.not_before[unit] = -math.inf
    for step in range(batch.first_step, batch.end_step):
        table.steps[step].least_end = -math.inf
    step = batch.first_step
    most_tries = 4 * len(plant.stages) * (100 + len(plant.closed) + len(plant.batches))
    for _ in range(most_tries):  # shifts may never line up
        outcome = _place_step(plant, table, plan, step, step == batch.first_step, release)
        if outcome == STUCK:
            break
        if outcome == TOO_LATE:
            step -= 1
            withdraw(plant, table, step)
        else:
            step += 1
        if step == batch.end_step:
            return NONE
    _withdraw_steps(plant, table, batch.first_step, step)
    return int(step)


@piece
def _place_step(
    plant: PlantArrays, table: Timetable, plan: Plan, step: int, is_first: bool, release: float
) -> int:
    """Enter one step, after the one before it in its batch."""
    wish, ready, latest, max_wait = plan.wishes[step], release, math.inf, math.inf
    if not is_first:
        before, arrival = plant.steps[step - 1], table.steps[step - 1].end
        max_wait = before.max_wait
        if before.fixed_unit == NONE:
            max_wait = min(max_wait, before.min_wait + plan.wishes[step - 1].patience)
        ready, latest = max(release, arrival + before.min_wait), arrival + max_wait

    if plant.steps[step].fixed_unit == NONE:
        soonest = choose_unit(plant, table, wish, step, max(ready, plant.now, wish.start), latest)
    else:
        soonest = confirm(plant, table, step, ready)
    if soonest == math.inf:
        return STUCK
    if soonest > latest + EPSILON:
        table.steps[step - 1].least_end = soonest - max_wait
        return TOO_LATE

    enter(plant, table, step)
    if is_first or stay(plant, table, step - 1, leave_time(plant, table, step - 1)):
        return ENTERED
    held = table.steps[step - 1]  # it blocks the step after it on its unit, so it must follow that
    table.not_before[held.unit] = table.steps[table.queue[held.unit, held.slot + 1]].start
    withdraw(plant, table, step)
    return TOO_LATE
