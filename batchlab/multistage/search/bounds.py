"""Lower bounds from each batch's own route, and from the loads on units and resources.

Each bound solves an easier problem, in which some rules count and the others are dropped. Dropping
a rule can only allow more, so the bounds hold under all of `RULES`. The past is left out.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from batchlab.common.compiled import loop, part
from batchlab.multistage.problem import SLACK, WEEK, Floats
from batchlab.multistage.search.plant import (
    CALENDAR,
    CHANGES,
    CLEANING,
    EPSILON,
    MAKESPAN,
    NONE,
    TARDINESS,
    WAITING,
    Numbers,
    PlantArrays,
    Records,
    common_step,
    fields,
    records,
    time_step,
)
from batchlab.multistage.search.rules.calendars import opening
from batchlab.multistage.search.tours import MOST_LINKED, StageWashes, cheapest_paths

COUNTED = frozenset(
    {"parallel_units", "unit_times", "capacity", "skips", "release", "fixed", "fixed_end", "replan"}
    | {"waiting", "waits", "min_wait", "empty_time", "changeover", "clean_every", "last_made"}
    | {"downtime", "shifts", "pause", "work_resources", "wash_resources"}
)
DROPPED = frozenset({"max_wait", "blocking", "since_wash"})
RULES = COUNTED | DROPPED

MOST_GROUPS = 8  # of units in a stage, beside the whole stage
PRECISION = 1e-10  # of a bisection, relative
MOST_ASSIGNED = 400  # orders in the assignment bound
SERVER = fields(free=float, **CALENDAR)


class Margins(NamedTuple):
    """For each step: its earliest start, its earliest end, and the least time after its end."""

    head: Floats
    end: Floats
    tail: Floats


class Load(NamedTuple):
    """The `hours` of work that some `steps` need from some `servers`: units, or one resource."""

    steps: Numbers
    hours: Floats
    servers: Records


def lower_bound(plant: PlantArrays, goal: int) -> float:
    """A value that no timetable beats."""
    margins = margins_of(plant)
    if goal == WAITING:
        bound = plant.steps.min_wait.sum()
    elif goal == CHANGES:
        bound = _changes(plant, margins)
    elif goal == CLEANING:
        bound = sum(StageWashes(plant, stage).in_all() for stage in range(len(plant.stages)))
    elif goal == MAKESPAN:
        bound = max([plant.orders.done_at.max(), *_makespans(plant, margins)])
    else:
        bound = _tardiness(plant, margins)
    step = value_step(plant, goal)
    if not (step and math.isfinite(bound)):
        return float(bound)
    steps: int = math.ceil((bound - 1e-13 * abs(bound)) / step - 1e-6)
    return round(step * steps, 9)


def value_step(plant: PlantArrays, goal: int) -> float:
    """A number of which the optimum is a multiple, or 0 if none is known."""
    if goal == CHANGES:
        return 1.0
    if goal == CLEANING:
        return common_step(np.append(np.unique(plant.changeover), plant.stages.clean_time))
    step = time_step(plant)
    if goal != TARDINESS or not step:
        return step
    return common_step(np.append(plant.orders.due, step)) * common_step(plant.orders.weight)


def margins_of(plant: PlantArrays) -> Margins:
    """The margins of each step if its batch had the plant to itself, and could always wait."""
    count = len(plant.steps)
    margins = Margins(np.zeros(count), np.zeros(count), np.zeros(count))
    _fill_margins(plant, margins)
    return margins


@loop
def _fill_margins(plant: PlantArrays, margins: Margins) -> None:
    for batch in plant.batches:
        ready = max(batch.release, plant.now)
        for step in range(batch.first_step, batch.end_step):
            facts, head, end = plant.steps[step], math.inf, math.inf
            if facts.fixed_unit != NONE:
                head = facts.fixed_start
                end = facts.fixed_end if facts.fixed_end > head else head + facts.least
            else:
                for unit in range(len(plant.units)):
                    start = _first_start(plant, step, unit, ready)
                    head, end = min(head, start), min(end, start + plant.hours[step, unit])
            margins.head[step], margins.end[step] = head, end
            ready = max(end + facts.min_wait, plant.now)
        for step in range(batch.end_step - 2, batch.first_step - 1, -1):
            onward = plant.steps[step].min_wait + plant.steps[step + 1].least
            margins.tail[step] = onward + margins.tail[step + 1]


@loop
def _first_start(plant: PlantArrays, step: int, unit: int, ready: float) -> float:
    """When a step could start on a unit that had nothing else to do."""
    hours = plant.hours[step, unit]
    if hours == math.inf:
        return math.inf
    unbroken = 2 * EPSILON if plant.stages[plant.steps[step].stage].pauses else hours
    return opening(plant.closed, plant.units[unit], max(ready, plant.units[unit].free), unbroken)


def _changes(plant: PlantArrays, margins: Margins) -> int:
    """How many steps could not keep their place even if they were alone."""
    count = 0
    for step in np.flatnonzero(~np.isnan(plant.steps.previous_start)).tolist():
        facts = plant.steps[step]
        unit, start = facts.previous_unit, facts.previous_start
        if facts.fixed_unit != NONE:
            count += unit != facts.fixed_unit or abs(start - facts.fixed_start) > SLACK
        else:
            ready = max(start, margins.head[step])
            count += unit == NONE or _first_start(plant, step, unit, ready) > start + SLACK
    return count


def _groups(plant: PlantArrays) -> Iterator[tuple[Load, Numbers]]:
    """Sets of units, with the load of the steps that can run nowhere else."""
    for number, stage in enumerate(plant.stages):
        steps = np.flatnonzero((plant.steps.stage == number) & ~plant.steps.begun)
        if not len(steps):
            continue
        allowed = np.isfinite(plant.hours[steps, stage.first_unit : stage.end_unit])
        sets, counts = np.unique(allowed, axis=0, return_counts=True)
        common = [units for units in sets[np.argsort(-counts)[:MOST_GROUPS]] if not units.all()]
        for chosen in [*common, allowed.any(axis=0)]:
            confined = steps[~allowed[:, ~chosen].any(axis=1)]
            units = stage.first_unit + np.flatnonzero(chosen)
            free = np.where(plant.units.free > 0, plant.units.free, -math.inf)[units]
            yield (
                Load(confined, plant.steps.least[confined], _servers(plant.units[units], free)),
                units,
            )


def _resources(plant: PlantArrays) -> Iterator[tuple[Load, Floats]]:
    """The load of the steps on each resource, and the share of it that each job takes throughout.

    Jobs are numbered by their first use.
    """
    uses, steps = plant.uses, plant.steps
    first_use = np.searchsorted(uses.end_use, uses.end_use)
    for resource in np.unique(uses.resource[1:]):
        own = np.flatnonzero((uses.resource == resource) & (uses.end_use > 0))
        share, longest = np.zeros((2, len(uses)))
        share[first_use[own]] = uses.amount[own] / np.maximum(uses.capacity[own], uses.amount[own])
        longest[first_use[own]] = uses.hours[own]
        hours = share[steps.uses] * np.minimum(steps.least, longest[steps.uses])
        load = Load(np.flatnonzero(hours), hours[hours > 0], _servers(uses[own[:1]], -math.inf))
        yield load, share * np.isinf(longest)


def _servers(calendars: Records, free: Floats | float) -> Records:
    columns = {name: calendars[name] for name in CALENDAR}
    return records(SERVER, len(calendars), free=free, **columns)


def _worked_off(plant: PlantArrays, servers: Records, since: float, work: Floats) -> Floats:
    """When these servers, together, have been open for each amount of work."""
    ends = np.empty(len(work))
    _fill_worked_off(plant.closed, servers, since, work, ends)
    return ends


@loop
def _fill_worked_off(
    closed: Records, servers: Records, since: float, work: Floats, ends: Floats
) -> None:
    for index in range(len(work)):
        low = high = since + work[index] / len(servers)
        while _open_hours(closed, servers, since, high) < work[index] - EPSILON:
            low, high = high, 2 * high - since
        while high - low > PRECISION * max(abs(high), 1.0):
            middle = (low + high) / 2
            if _open_hours(closed, servers, since, middle) < work[index] - EPSILON:
                low = middle
            else:
                high = middle
        ends[index] = low


@part
def _open_hours(closed: Records, servers: Records, since: float, until: float) -> float:
    """At least the hours that the servers are open. A stop may fall in a break, so one counts."""
    total = 0.0
    for server in servers:
        start = min(max(since, server.free), until)
        stopped = _overlap(closed[server.first_stop : server.first_break], start, until)
        breaks = closed[server.first_break : server.end_break]
        weeks, rest = divmod(until - start, WEEK)
        off_shift = weeks * _overlap(breaks, 0.0, WEEK)
        off_shift += _overlap(breaks, start % WEEK, start % WEEK + rest)
        total += until - start - max(stopped, off_shift)
    return total


@part
def _overlap(spans: Records, since: float, until: float) -> float:
    total = 0.0
    for span in spans:
        total += max(min(span.end, until) - max(span.start, since), 0.0)
    return total


def _late_starts(margins: Margins, load: Load, count: int) -> Iterator[tuple[float, Load]]:
    """Up to so many times, each with the part of a load that cannot start before it."""
    heads = margins.head[load.steps]
    if len(heads):
        for since in np.unique(np.quantile(heads, np.arange(count) / count, method="lower")):
            later = heads >= since
            yield float(since), Load(load.steps[later], load.hours[later], load.servers)


def _makespans(plant: PlantArrays, margins: Margins) -> Iterator[float]:
    """Bounds on the makespan. What cannot start before some time is worked off after it."""

    def finish(servers: Records, since: float, work: float) -> float:
        return float(_worked_off(plant, servers, since, np.array([work]))[0])

    yield from margins.end + margins.tail
    washes = [StageWashes(plant, stage) for stage in range(len(plant.stages))]
    for load, units in _groups(plant):
        own = washes[plant.units.stage[units[0]]]
        yield _by_ends(plant, margins, load.steps, units, own)
        yield _by_speeds(plant, margins, load.steps, units)
        for since, later in _late_starts(margins, load, 8):
            work = later.hours.sum() + own.between(later.steps, len(units))
            yield finish(load.servers, since, work) + margins.tail[later.steps].min()
    for load, shares in _resources(plant):
        for since, later in _late_starts(margins, load, 8):
            yield finish(load.servers, since, later.hours.sum()) + margins.tail[later.steps].min()
        washing = sum(own.in_all() * shares[own.jobs].min() for own in washes)
        if washing:
            since = min(plant.now, margins.head[~plant.steps.begun].min())
            yield finish(load.servers, since, load.hours.sum() + washing)


def _by_ends(
    plant: PlantArrays, margins: Margins, steps: Numbers, units: Numbers, washes: StageWashes
) -> float:
    """Each unit in use has a first step and a last one of its own, and is held by all between."""
    stay = plant.steps.least_stay[steps]
    first, last = margins.head[steps], margins.tail[steps] - stay
    work, bound = (plant.steps.least[steps] + stay).sum(), math.inf
    for used in range(min(len(units), len(steps)), 0, -1):
        ends = np.sort(first)[:used].sum() + np.sort(last)[:used].sum()
        if (work + ends) / used < bound:
            extra = ends + washes.between(steps, used)
            if len(steps) == len(washes.steps) <= MOST_LINKED:
                extra = max(extra, cheapest_paths(washes.by_step(), first, last, used))
            bound = min(bound, (work + extra) / used)
    return float(bound)


def _by_speeds(plant: PlantArrays, margins: Margins, steps: Numbers, units: Numbers) -> float:
    """The busiest unit has at least the mean load, even if slow units count for less in it."""
    hours = plant.hours[np.ix_(steps, units)]
    speed = (plant.steps.least[steps, None] / hours).mean(axis=0) + EPSILON
    load = (hours * speed).min(axis=1).sum() / speed.sum()
    return float(margins.head[steps].min() + load + margins.tail[steps].min())


def _tardiness(plant: PlantArrays, margins: Margins) -> float:
    """The lateness of each order by itself, and the most that the queue for one load adds."""
    orders = plant.orders
    alone = orders.done_at.copy()
    np.maximum.at(alone, plant.batches.order[plant.steps.batch], margins.end + margins.tail)
    extra = 0.0
    for load, _ in [*_groups(plant), *_resources(plant)]:
        for since, later in _late_starts(margins, load, 4):
            extra = max(extra, _queueing(plant, margins, alone, since, later))
    return float(orders.weight @ _late(alone, orders.due) + extra)


def _late(ends: Floats, due: Floats) -> Floats:
    return np.where(ends > due + EPSILON, ends - due, 0.0)


def _queueing(
    plant: PlantArrays, margins: Margins, alone: Floats, since: float, load: Load
) -> float:
    """The k-th order to get through some servers does so no sooner than the k shortest could."""
    orders, order_of = plant.orders, plant.batches.order[plant.steps.batch[load.steps]]
    work, tail = np.bincount(order_of, load.hours, len(orders)), np.full(len(orders), math.inf)
    np.minimum.at(tail, order_of, margins.tail[load.steps])
    queued = np.flatnonzero((work > 0) & np.isfinite(orders.due))
    queued = queued[np.argsort(orders.due[queued], kind="stable")]
    extra = 0.0
    # Orders that are due late only weaken the bound, so try it without them too.
    for count in {min(math.ceil(len(queued) * k / 4), MOST_ASSIGNED) for k in (1, 2, 3, 4)} - {0}:
        chosen = queued[:count]
        through = _worked_off(plant, load.servers, since, np.sort(work[chosen]).cumsum())
        due, earliest = orders.due[chosen, None], alone[chosen, None]
        added = _late(through + tail[chosen, None], np.maximum(due, earliest))
        costs = orders.weight[chosen, None] * added
        extra = max(extra, costs[linear_sum_assignment(costs)].sum())
    return extra
