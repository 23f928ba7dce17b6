"""How much of each resource is booked over time.

A profile is a list of levels in order of time. The first holds since minus infinity and the last
since infinity, and neighbours differ. Taking a booking back therefore restores the list exactly.
"""

import math

from batchlab.common.compiled import inner, part
from batchlab.multistage.search.plant import EPSILON, Numbers, Records
from batchlab.multistage.search.rules.compiling import keep_apart

ROUNDING = 1e-9  # of amounts, relative


@inner
def _level_at(profile: Records, levels: Numbers, resource: int, time: float) -> int:
    low, high = 0, levels[resource] - 1
    while high - low > 1:
        middle = (low + high) // 2
        if profile[resource, middle].since <= time:
            low = middle
        else:
            high = middle
    return low


@part
def room_from(
    profile: Records, levels: Numbers, use: Records, time: float, hours: float, until: float
) -> float:
    """The first time from `time` on at which a use finds its amount free for these hours.

    Bookings that begin at `until` or later do not count.
    """
    keep_apart()
    most = use.capacity * (1 + ROUNDING) - use.amount
    if most < 0:
        return math.inf
    level = _level_at(profile, levels, use.resource, time + EPSILON)
    while profile[use.resource, level].since < min(time + hours, until) - EPSILON:
        here, ends = profile[use.resource, level], profile[use.resource, level + 1].since
        if here.booked > most and ends - here.since > EPSILON:
            time = ends
        level += 1
    return time


@part
def add(
    profile: Records, levels: Numbers, resource: int, start: float, end: float, amount: float
) -> None:
    """Book an amount from `start` to `end`. One below zero takes a booking back."""
    keep_apart()
    if end <= start:
        return
    first = _split(profile, levels, resource, start)
    last = _split(profile, levels, resource, end)
    for level in range(first, last):
        profile[resource, level].booked += amount
    _join(profile, levels, resource, last, amount)
    _join(profile, levels, resource, first, amount)


@inner
def _split(profile: Records, levels: Numbers, resource: int, time: float) -> int:
    """The level that begins at this time. It is inserted if there is none."""
    level = _level_at(profile, levels, resource, time)
    if profile[resource, level].since == time:
        return level
    if levels[resource] == profile.shape[1]:
        raise IndexError("a resource's profile has no room for another booking")
    for later in range(levels[resource], level, -1):
        profile[resource, later] = profile[resource, later - 1]
    profile[resource, level + 1].since = time
    levels[resource] += 1
    return level + 1


@inner
def _join(profile: Records, levels: Numbers, resource: int, level: int, amount: float) -> None:
    """Remove a level if it equals the one before it, but for the rounding of this amount."""
    step = profile[resource, level].booked - profile[resource, level - 1].booked
    if abs(step) <= ROUNDING * abs(amount):
        levels[resource] -= 1
        for later in range(level, levels[resource]):
            profile[resource, later] = profile[resource, later + 1]
