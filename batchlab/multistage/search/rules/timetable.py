"""The arrays of a timetable that is being built."""

import math
from typing import NamedTuple

import numpy as np

from batchlab.multistage.problem import Floats
from batchlab.multistage.search.plant import (
    MINUTE,
    NO_USES,
    NONE,
    Numbers,
    PlantArrays,
    Records,
    fields,
    records,
)
from batchlab.multistage.search.rules.compiling import by_reference

TIMING = fields(
    unit=int,
    slot=int,  # at the time when the step was placed; `NONE` if it is in no queue
    start=float,
    end=float,
    leave=float,
    wash_start=float,  # of the wash that is reserved before it,
    wash=float,  # and its hours
    # The rest are notes.
    least_end=float,  # or else the batch would wait too long after it
    next_wash_start=float,  # the wash that the next step on the unit is to get,
    next_wash=float,
    displaced_start=float,  # and the one that it had before this step was placed
    displaced=float,
    reserved_leave=float,  # of a fixed step, before its batch is placed
    clashes=bool,  # a fixed step finds its unit closed, or lacks a resource
    stuck=int,  # in a batch's first step: the step that found no place, or `NONE`
    extra=float,  # see `washes.washing`
)
LEVEL = fields(since=float, booked=float)


@by_reference
class Timetable(NamedTuple):
    """`queue[u, :length[u]]` are unit u's steps in order of time, and `steps` has their timing.

    `profile[r, :levels[r]]` say how much of resource r is booked, each up to the next one's time.
    A unit's `not_before` is a note made while placing a batch.
    """

    queue: Numbers
    length: Numbers
    steps: Records
    profile: Records
    levels: Numbers
    not_before: Floats


def blank_timetable(plant: PlantArrays) -> Timetable:
    """A timetable with nothing in it."""
    units = len(plant.units)
    resources = 1 + max([*plant.uses.resource, *plant.taken.resource])
    profile = np.zeros((resources, _most_levels(plant)), dtype=LEVEL).view(np.recarray)
    profile.since[:, :2] = -math.inf, math.inf
    return Timetable(
        queue=np.zeros((units, len(plant.batches)), dtype=np.int64),
        length=np.zeros(units, dtype=np.int64),
        steps=records(TIMING, len(plant.steps), unit=NONE, slot=NONE, stuck=NONE),
        profile=profile,
        levels=np.full(resources, 2, dtype=np.int64),
        not_before=np.zeros(units),
    )


def _most_levels(plant: PlantArrays) -> int:
    """Room for the start and the end of each booking. A step that pauses has one for each spell."""
    steps = plant.steps
    bookings = len(plant.taken) + (2 * len(steps) if len(plant.uses) > 1 else 0)
    may_pause = plant.stages.pauses[steps.stage] | np.isfinite(steps.fixed_end)
    hours = plant.hours[may_pause & (steps.uses != NO_USES)]
    if len(hours):
        spells = np.diff(np.unique(np.append(plant.closed.start, plant.closed.end)))
        longest = np.where(np.isfinite(hours), hours, 0.0).max(axis=1)
        bookings += math.ceil(longest.sum() / max(spells.min(initial=1.0), MINUTE))
        bookings += len(plant.closed) + len(hours) * len(plant.uses)
    return 2 * bookings + 4
