"""Why a plant has no timetable, where the cause lies in a few steps or batches."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

from batchlab.common.results import number
from batchlab.errors import InfeasibleError
from batchlab.multistage.problem import WEEK, Floats, Problem, Span, between, merged
from batchlab.multistage.search.bounds import least_washing
from batchlab.multistage.search.placing import empty_timetable, opening
from batchlab.multistage.search.plant import EPSILON, NONE, PlantArrays, options, steps_of


def require_no_clash(problem: Problem, plant: PlantArrays) -> None:
    """Raise `InfeasibleError` with the first cause found."""
    causes = _Causes(problem, plant)
    for find in (causes.long_steps, causes.fixed_pairs, causes.lone_batches, causes.long_washes):
        for cause in find():
            raise InfeasibleError(cause)


def neighbourhoods(
    problem: Problem, plant: PlantArrays, size: int
) -> Iterator[tuple[list[str], Problem]]:
    """Smaller problems that have a timetable if this one has, and the orders in each.

    Each holds a few batches whose fixed steps are near in time. The batches that are left out could
    shorten a wash, so no wash is kept that is longer than a way round it.
    """
    washes = plant.changeover
    shortest = plant.steps.least.min()
    detours = washes.min(axis=1)[:, None] + shortest + washes.min(axis=0)[None]
    relaxed = replace(problem, changeover=np.minimum(washes, detours))
    if len(plant.closed):  # a shorter wash fits where a longer one does not
        relaxed = replace(problem, changeover=np.zeros_like(washes))
    promised = np.fmin.reduceat(plant.steps.fixed_start, plant.batches.first_step)
    pinned = np.argsort(promised)[: plant.batches.pinned.sum()]
    for first in range(0, len(pinned), size // 2):
        batches = pinned[first : first + size]
        steps = plant.steps[np.isin(plant.steps.batch, batches) & (plant.steps.fixed_unit != NONE)]
        counts = np.bincount(plant.batches.order[batches], minlength=len(plant.orders))
        orders = problem.orders.assign(batches=counts)[counts > 0]
        fixed = {
            "order": problem.orders["order"].to_numpy()[plant.batches.order[steps.batch]],
            "stage": problem.stages["stage"].to_numpy()[steps.stage],
            "unit": problem.units["unit"].to_numpy()[steps.fixed_unit],
            "start": steps.fixed_start,
        }
        yield list(orders["order"]), replace(relaxed, orders=orders, fixed=pd.DataFrame(fixed))


class _Causes:
    """Each public method yields the causes of one kind."""

    def __init__(self, problem: Problem, plant: PlantArrays) -> None:
        self.problem, self.plant, self.hours = problem, plant, options(plant)
        self.units, self.stages = list(problem.units["unit"]), list(problem.stages["stage"])
        events = [*problem.downtime["end"], *problem.fixed["start"], *problem.orders["release"]]
        longest = np.where(np.isfinite(plant.hours), plant.hours, 0).sum(axis=1).max()
        self.since = min([0, *problem.fixed["start"]])
        self.until = max(0, *events) + longest + WEEK * (len(self.stages) + 2)
        self.open_spells = cache(self._open_spells)
        pinned = np.flatnonzero(plant.batches.pinned)
        free = np.flatnonzero(~plant.batches.pinned)
        _, kinds = np.unique(plant.steps.product[plant.batches.first_step[free]], return_index=True)
        self.samples = [*pinned, *free[kinds]]  # all other batches fare as one of these

    def _open_spells(self, unit: int) -> list[Span]:
        closed = self.problem.closed(self.units[unit], self.until, self.since)
        return between(closed, self.since, self.until)

    def _order(self, step: int) -> str:
        order = self.problem.orders.iloc[self.plant.batches.order[self.plant.steps.batch[step]]]
        name, product = order["order"], order["product"]
        return f"order {name}" if name == product else f"order {name} ({product})"

    def _fits(self, unit: int, hours: float, start: float = 0.0, end: float = math.inf) -> bool:
        begins = opening(self.plant.closed, self.plant.units[unit], start, hours)
        return bool(begins < math.inf and begins + hours <= end + EPSILON)

    def _washes(self, unit: int) -> Floats:
        return self.plant.changeover[:, :, self.plant.units[unit].stage]

    def _has_detour(self, unit: int, first: int, second: int, gap: float) -> bool:
        """Whether other batches between two steps might do with shorter washes, within a gap."""
        washes, hours = self._washes(unit), self.plant.hours[:, unit]
        leaving, coming = self.plant.steps.product[[first, second]]
        shorter = washes < washes[leaving, coming]
        to_end = dijkstra(np.where(shorter, washes + hours, math.inf), indices=leaving)[coming]
        return bool(to_end - hours[coming] <= gap + EPSILON)

    def long_steps(self) -> Iterator[str]:
        for step in (step for batch in self.samples for step in steps_of(self.plant, batch)):
            facts = self.plant.steps[step]
            usable = np.flatnonzero(np.isfinite(self.hours[step])).tolist()
            if not usable:
                unit = self.units[facts.fixed_unit]
                yield f"{self._order(step)} is fixed on {unit}, from which its product is barred"
            elif not any(self._fits(unit, self.hours[step, unit]) for unit in usable):
                takes = f"takes {number(facts.least)} h in {self.stages[facts.stage]}"
                yield f"{self._order(step)} {takes}, which is longer than any shift there"

    def fixed_pairs(self) -> Iterator[str]:
        plant, table = self.plant, empty_timetable(self.plant)
        for unit, name in enumerate(self.units):
            rule, run = plant.stages[plant.units[unit].stage], 1
            for first, second in pairwise(table.queue[unit, : table.length[unit]]):
                leave, start = table.steps.leave[first], table.steps.start[second]
                clash = f"fixed work clashes on {name}: {self._order(second)} starts at"
                clash += f" {number(start)} h, and {self._order(first)} leaves at {number(leave)} h"
                wash = self._washes(unit)[plant.steps.product[first], plant.steps.product[second]]
                if start < leave - EPSILON:
                    yield clash
                elif wash and not (
                    self._fits(unit, wash, leave, start)
                    or self._has_detour(unit, first, second, start - leave)
                ):
                    yield f"{clash}, so the {number(wash)} h wash between them does not fit"
                run = 1 if self._fits(unit, rule.clean_time, leave, start) else run + 1
                if 0 < rule.clean_every < run:
                    yield f"{clash}, with no room for the wash due after {rule.clean_every} batches"

    def lone_batches(self) -> Iterator[str]:
        """Follow the times at which a batch could be ready for each step, in an empty plant."""
        for batch in self.samples:
            ready = [(max(self.plant.batches.release[batch], self.since), self.until)]
            for step in steps_of(self.plant, batch):
                ends = self._possible_ends(step, ready)
                if not ends:
                    yield self._why_not(step, ready)
                    break
                wait = self.plant.stages.max_wait[self.plant.steps.stage[step]]
                ready = merged([(first, min(last + wait, self.until)) for first, last in ends])

    def _possible_ends(self, step: int, ready: list[Span]) -> list[Span]:
        facts, ends = self.plant.steps[step], []
        wanted = (0.0, math.inf) if facts.fixed_unit == NONE else (facts.fixed_start,) * 2
        for unit in np.flatnonzero(np.isfinite(self.hours[step])):
            hours = self.hours[step, unit]
            starts = [(opens, closes - hours) for opens, closes in self.open_spells(unit)]
            starts = _common(_common(starts, [wanted]), ready)
            ends += [(first + hours, last + hours) for first, last in starts]
        return ends

    def _why_not(self, step: int, ready: list[Span]) -> str:
        facts, stage = self.plant.steps[step], self.stages[self.plant.steps.stage[step]]
        if facts.fixed_unit == NONE:
            pinned = self.plant.batches.pinned[facts.batch]
            limits = "its fixed work and the downtime" if pinned else "the shifts"
            return f"{self._order(step)} cannot go on to {stage} within max_wait, given {limits}"
        start, unit = facts.fixed_start, facts.fixed_unit
        fixed = f"{self._order(step)} is fixed to start on {self.units[unit]} at {number(start)} h"
        if not self._fits(unit, self.hours[step, unit], start, start + self.hours[step, unit]):
            return f"{fixed}, and would run in downtime or outside the shifts"
        if start < ready[0][0]:
            advice = (
                "Work that is under way starts before the plan does, and needs no earlier stage"
            )
            return f"{fixed}, but cannot be there before {number(ready[0][0])} h. {advice}"
        return f"{fixed}, but would have to wait for it longer than max_wait allows"

    def long_washes(self) -> Iterator[str]:
        for stage, rule in enumerate(self.plant.stages):
            steps = np.flatnonzero(self.plant.steps.stage == stage)
            units = range(rule.first_unit, rule.end_unit)
            needed = []  # the lengths of washes of which at least one must take place
            if 0 < rule.clean_every * len(units) < len(steps):
                needed.append(rule.clean_time)
            if len(steps) and least_washing(self.plant, steps, len(units)):
                washes = np.append(self.plant.changeover[:, :, stage], rule.clean_time)
                needed.append(washes[washes > 0].min())
            for hours in needed:
                if not any(self._fits(unit, hours) for unit in units):
                    wash = f"a wash of {number(hours)} h or more"
                    yield f"{self.stages[stage]} needs {wash}, which is longer than any shift there"


def _common(spans: list[Span], others: list[Span]) -> list[Span]:
    """The times in both of two ordered lists of spans, whose ends are included."""
    common, index = [], 0
    for start, end in spans:
        while index < len(others) and others[index][1] < start - EPSILON:
            index += 1
        for position in range(index, len(others)):
            first, last = max(start, others[position][0]), min(end, others[position][1])
            if others[position][0] > end + EPSILON:
                break
            if first <= last + EPSILON:
                common.append((first, last))
    return common
