"""Lower bounds from each batch's own route, and from the load on each group of units."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from batchlab.common.compiled import loop, part
from batchlab.multistage.problem import WEEK, Floats
from batchlab.multistage.search.placing import Numbers, opening
from batchlab.multistage.search.plant import (
    CLEANING,
    EPSILON,
    MAKESPAN,
    NONE,
    PlantArrays,
    Records,
    common_step,
    options,
    time_step,
)

MOST_GROUPS = 8  # of units in a stage, beside the whole stage
PRECISION = 1e-10  # of a bisection, relative
MOST_ASSIGNED = 1000  # orders in the assignment bound


class Margins(NamedTuple):
    """For each step: its earliest start, its earliest end, and the least time after its end."""

    head: Floats
    end: Floats
    tail: Floats


def lower_bound(plant: PlantArrays, objective: int) -> float:
    """A value that no timetable beats."""
    hours = options(plant)
    groups = list(_groups(plant, hours))
    if objective == CLEANING:
        whole_stages = {plant.steps.stage[steps[0]]: (steps, units) for steps, units in groups}
        bound = sum(
            least_washing(plant, steps, len(units)) for steps, units in whole_stages.values()
        )
    else:
        margins = margins_of(plant, hours)
        bound_of = _makespan if objective == MAKESPAN else _tardiness
        bound = max(bound_of(plant, margins, steps, units) for steps, units in groups)
    step = value_step(plant, objective)
    return round(step * math.ceil(bound / step - 1e-6), 9) if step else float(bound)


def value_step(plant: PlantArrays, objective: int) -> float:
    """A number of which the optimum is a multiple, or 0 if none is known."""
    if objective == CLEANING:
        return common_step(np.append(np.unique(plant.changeover), plant.stages.clean_time))
    step = time_step(plant)
    if objective == MAKESPAN or not step:
        return step
    return common_step(np.append(plant.orders.due, step)) * common_step(plant.orders.weight)


def margins_of(plant: PlantArrays, hours: Floats) -> Margins:
    """The margins of each step if its batch had the plant to itself, and could always wait."""
    count = len(plant.steps)
    margins = Margins(np.zeros(count), np.zeros(count), np.zeros(count))
    _fill_margins(plant, hours, margins)
    return margins


@loop
def _fill_margins(plant: PlantArrays, hours: Floats, margins: Margins) -> None:
    for batch in plant.batches:
        ready = max(batch.release, 0.0)
        for step in range(batch.first_step, batch.end_step):
            if plant.steps[step].fixed_unit != NONE:
                ready = plant.steps[step].fixed_start
            margins.head[step] = margins.end[step] = math.inf
            for unit in range(len(plant.units)):
                if hours[step, unit] < math.inf:
                    start = opening(plant.closed, plant.units[unit], ready, hours[step, unit])
                    margins.head[step] = min(margins.head[step], start)
                    margins.end[step] = min(margins.end[step], start + hours[step, unit])
            ready = max(margins.end[step], 0.0)
        for step in range(batch.end_step - 2, batch.first_step - 1, -1):
            margins.tail[step] = margins.tail[step + 1] + plant.steps[step + 1].least


def _groups(plant: PlantArrays, hours: Floats) -> Iterator[tuple[Numbers, Numbers]]:
    """Sets of units, with the steps that can run nowhere else. Each stage as a whole comes last."""
    for number, stage in enumerate(plant.stages):
        steps = np.flatnonzero(plant.steps.stage == number)
        if not len(steps):
            continue
        allowed = np.isfinite(hours[steps, stage.first_unit : stage.end_unit])
        sets, counts = np.unique(allowed, axis=0, return_counts=True)
        common = [units for units in sets[np.argsort(-counts)[:MOST_GROUPS]] if not units.all()]
        for units in [*common, allowed.any(axis=0)]:
            confined = ~allowed[:, ~units].any(axis=1)
            yield steps[confined], stage.first_unit + np.flatnonzero(units)


def least_washing(plant: PlantArrays, steps: Numbers, units: int) -> float:
    """The least washing between these steps, even with others of their stage in between."""
    stage = plant.steps.stage[steps[0]]
    present = np.unique(plant.steps.product[plant.steps.stage == stage])
    counts = np.bincount(plant.steps.product[steps], minlength=len(plant.hours))[present]
    washes = plant.changeover[:, :, stage][np.ix_(present, present)]

    def all_but_the_first(entries: Floats) -> float:  # a unit's first batch needs no wash
        return float(np.sort(entries)[:-units].sum())

    every_batch = all_but_the_first(washes.min(axis=0).repeat(counts))
    # Products that follow each other for free form a family, and each family is entered once.
    _, family = connected_components(washes == 0, directed=False)
    entry = np.where(family[:, None] == family, math.inf, washes).min(axis=0)
    entries = [entry[family == number].min() for number in np.unique(family[counts > 0])]
    every_family = all_but_the_first(np.array(entries))
    rule = plant.stages[stage]
    runs = math.ceil(len(steps) / rule.clean_every) if rule.clean_every else 0
    return max(every_batch, every_family, float(max(runs - units, 0) * rule.clean_time))


def _worked_off(plant: PlantArrays, units: Numbers, since: float, work: Floats) -> Floats:
    """When these units, together, have been open for each amount of work."""
    ends = np.empty(len(work))
    _fill_worked_off(plant, units, since, work, ends)
    return ends


@loop
def _fill_worked_off(
    plant: PlantArrays, units: Numbers, since: float, work: Floats, ends: Floats
) -> None:
    for index in range(len(work)):
        low = high = since + work[index] / len(units)
        while _open_hours(plant, units, since, high) < work[index] - EPSILON:
            low, high = high, 2 * high - since
        while high - low > PRECISION * max(abs(high), 1.0):
            middle = (low + high) / 2
            if _open_hours(plant, units, since, middle) < work[index] - EPSILON:
                low = middle
            else:
                high = middle
        ends[index] = low


@part
def _open_hours(plant: PlantArrays, units: Numbers, since: float, until: float) -> float:
    """At least the hours that the units are open. A stop may fall in a break, so one counts."""
    total = 0.0
    for number in units:
        unit = plant.units[number]
        stopped = _overlap(plant.closed[unit.first_stop : unit.first_break], since, until)
        breaks = plant.closed[unit.first_break : unit.end_break]
        weeks, rest = divmod(until - since, WEEK)
        off_shift = weeks * _overlap(breaks, 0.0, WEEK)
        off_shift += _overlap(breaks, since % WEEK, since % WEEK + rest)
        total += until - since - max(stopped, off_shift)
    return total


@part
def _overlap(spans: Records, since: float, until: float) -> float:
    total = 0.0
    for span in spans:
        total += max(min(span.end, until) - max(span.start, since), 0.0)
    return total


def _makespan(plant: PlantArrays, margins: Margins, steps: Numbers, units: Numbers) -> float:
    """The steps that cannot start before some time have to be worked off after it."""
    bound = float((margins.end + margins.tail).max())
    heads = margins.head[steps]
    for since in np.unique(np.quantile(heads, np.linspace(0, 1, 9), method="lower")):
        later = steps[heads >= since]
        work = plant.steps.least[later].sum() + least_washing(plant, later, len(units))
        done = _worked_off(plant, units, float(since), np.array([work]))[0]
        bound = max(bound, done + margins.tail[later].min())
    # Each unit that is used has a first step and a last one of its own.
    first, last = np.sort(heads), np.sort(margins.tail[steps])
    work = plant.steps.least[steps].sum() + least_washing(plant, steps, len(units))
    by_count = [
        (first[:used].sum() + work + last[:used].sum()) / used
        for used in range(1, min(len(units), len(steps)) + 1)
    ]
    return max(bound, float(min(by_count)))


def _tardiness(plant: PlantArrays, margins: Margins, steps: Numbers, units: Numbers) -> float:
    """The k-th order to get through these units does so no sooner than the k shortest could."""
    orders = plant.orders
    order_of = plant.batches.order[plant.steps.batch]
    alone = np.full(len(orders), -math.inf)
    np.maximum.at(alone, order_of, margins.end + margins.tail)
    unavoidable = orders.weight * np.maximum(alone - orders.due, 0)

    work = np.bincount(order_of[steps], plant.steps.least[steps], len(orders))
    tail = np.zeros(len(orders))
    tail[order_of[steps]] = margins.tail[steps]
    queued = np.flatnonzero((work > 0) & np.isfinite(orders.due))
    queued = queued[np.argsort(orders.due[queued], kind="stable")]
    since = float(margins.head[steps].min())
    extra = 0.0
    # Orders that are due late only weaken the bound, so try it without them too.
    for share in (0.25, 0.5, 0.75, 1):
        chosen = queued[: min(math.ceil(share * len(queued)), MOST_ASSIGNED)]
        through = _worked_off(plant, units, since, np.sort(work[chosen]).cumsum())
        ends = np.maximum(through + tail[chosen, None], alone[chosen, None])
        costs = orders.weight[chosen, None] * np.maximum(ends - orders.due[chosen, None], 0)
        extra = max(extra, costs[linear_sum_assignment(costs)].sum() - unavoidable[chosen].sum())
    return float(unavoidable.sum() + extra)
