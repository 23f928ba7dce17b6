"""Why a plant has no timetable, where the cause lies in a few steps or batches.

Each cause is a proof: it holds even if all the rules that it does not look at are dropped.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import dijkstra

from batchlab import solver
from batchlab.common.results import number
from batchlab.errors import InfeasibleError
from batchlab.multistage import work
from batchlab.multistage.problem import WEEK, Floats, Problem, Span, between, merged
from batchlab.multistage.search import milp
from batchlab.multistage.search.plant import (
    EPSILON,
    MAKESPAN,
    NO_USES,
    NONE,
    Numbers,
    PlantArrays,
    steps_of,
    uses_from,
)
from batchlab.multistage.search.rules.calendars import MOMENT, opening
from batchlab.multistage.search.rules.reserving import empty_timetable
from batchlab.multistage.search.tours import StageWashes

NEIGHBOURS, NODES = 10, 20_000  # batches in each MILP of the fixed work, and its nodes


def require_no_clash(problem: Problem, plant: PlantArrays) -> None:
    """Raise `InfeasibleError` with the first cause found."""
    causes = _Causes(problem, plant)
    finders = [causes.no_units, causes.small_resources, causes.long_steps, causes.fixed_pairs]
    for find in (*finders, causes.lone_batches, causes.impossible_washes):
        for cause in find():
            raise InfeasibleError(cause)


def require_room_for_fixed_work(problem: Problem, plant: PlantArrays, clock: solver.Clock) -> None:
    """Raise `InfeasibleError` if the MILP proves that a few batches with fixed steps clash."""
    promised = np.fmin.reduceat(plant.steps.fixed_start, plant.batches.first_step)
    pinned = np.argsort(promised)[: plant.batches.pinned.sum()]
    for first in range(0, len(pinned), NEIGHBOURS // 2):
        few = _only(plant, np.sort(pinned[first : first + NEIGHBOURS]))
        if milp.improve(problem, few, MAKESPAN, node_limit=NODES, clock=clock).bound == math.inf:
            orders = ", ".join(problem.orders["order"].iloc[np.unique(few.batches.order)])
            lacking = "units or resources" if len(problem.uses) else "units"
            reason = f"their other stages find no {lacking} in time"
            raise InfeasibleError(f"the fixed work of {orders} clashes: {reason}")


def _only(plant: PlantArrays, chosen: Numbers) -> PlantArrays:
    """A plant with only these batches, which has a timetable if the whole plant has.

    The batches that are left out could shorten a wash, or change what it uses.
    """
    is_chosen = np.isin(plant.steps.batch, chosen)
    steps, batches, units = plant.steps[is_chosen], plant.batches[chosen], plant.units.copy()
    steps.batch = np.searchsorted(chosen, steps.batch)
    batches.first_step = np.searchsorted(steps.batch, np.arange(len(chosen)))
    batches.end_step = np.append(batches.first_step[1:], len(steps))
    steps.wash_uses = units.wash_uses = NO_USES
    washes = plant.changeover
    detours = washes.min(axis=1)[:, None] + plant.steps.least.min() + washes.min(axis=0)[None]
    if len(plant.closed):  # short washes fit where one that is as long as them all does not
        detours = np.zeros_like(washes)
    return plant._replace(
        steps=steps,
        batches=batches,
        units=units,
        hours=plant.hours[is_chosen],
        changeover=np.minimum(washes, detours),
        first_wash=np.zeros_like(plant.first_wash),
    )


class _Causes:
    """Each public method yields the causes of one kind."""

    def __init__(self, problem: Problem, plant: PlantArrays) -> None:
        self.problem, self.plant, self.rows = problem, plant, work.open_steps(problem)
        self.units, self.stages = list(problem.units["unit"]), list(problem.stages["stage"])
        self.resources, self.fixed = list(problem.resources["resource"]), empty_timetable(plant)
        events = [plant.now, plant.last_stop, *self.fixed.steps.end, *plant.batches.release]
        takes = np.where(np.isfinite(plant.hours), plant.hours, 0).max(axis=1)
        longest = np.bincount(plant.steps.batch, takes + plant.steps.min_wait).max()
        self.since = np.nanmin([plant.now, *plant.steps.fixed_start])
        self.until = max(events) + longest + WEEK * (len(self.stages) + 2)
        self.open_spells = cache(self._open_spells)
        kinds = self.rows[["product", "quantity"]].iloc[plant.batches.first_step]
        is_new = ~kinds.assign(pinned=plant.batches.pinned).duplicated().to_numpy()
        self.samples = np.flatnonzero(plant.batches.pinned | is_new).tolist()  # the rest fare alike
        self.steps = [step for batch in self.samples for step in steps_of(plant, batch)]

    def _open_spells(self, name: str) -> list[Span]:
        return between(self.problem.closed(name, self.until, self.since), self.since, self.until)

    def _order(self, step: int) -> str:
        name, product = self.rows["order"][step], self.rows["product"][step]
        return f"order {name}" if name == product else f"order {name} ({product})"

    def _fits(self, unit: int, hours: float, start: float = 0.0, end: float = math.inf) -> bool:
        begins = opening(self.plant.closed, self.plant.units[unit], start, hours)
        return bool(begins < math.inf and begins + hours <= end + EPSILON)

    def _usable(self, step: int) -> list[int]:
        return list(np.flatnonzero(np.isfinite(self.plant.hours[step])))

    def _starts(self, unit: int, uses: int, hours: float) -> list[Span]:
        """When a job that does not pause could start, as far as the calendars go."""
        needs = [(self.units[unit], hours)]
        for use in uses_from(self.plant, uses):
            needs.append((self.resources[use.resource], min(use.hours, hours)))
        starts = [(self.since, self.until)]
        for name, length in needs:
            spells = [(opens, closes - length) for opens, closes in self.open_spells(name)]
            starts = _common(spells, starts)
        return starts

    def _unbroken_hours(self, step: int, unit: int) -> float:
        pauses = self.plant.stages.pauses[self.plant.steps.stage[step]]
        return MOMENT if pauses else float(self.plant.hours[step, unit])

    def _names(self, uses: int) -> str:
        return " and ".join(self.resources[r] for r in uses_from(self.plant, uses).resource)

    def _shortage(self, uses: int) -> str:
        """Which resource is too small for a job, if any."""
        for use in uses_from(self.plant, uses):
            if use.amount > use.capacity * (1 + 1e-9):
                needs = f"needs {number(use.amount)} of {self.resources[use.resource]}"
                return f"{needs}, whose capacity is {number(use.capacity)}"
        return ""

    def no_units(self) -> Iterator[str]:
        times, units = self.problem.times(), self.problem.units
        for step in (step for step in self.steps if not self._usable(step)):
            row = self.rows.iloc[step]
            own = (units["unit"] == row["unit"]) if row["unit"] else units["stage"] == row["stage"]
            capacities = units["capacity"][own & times.loc[row["product"]].notna().to_numpy()]
            if len(capacities):
                where = f"{row['unit']}, on which it is fixed, has a capacity of"
                if not row["unit"]:
                    where = f"no unit of {row['stage']} that can make it has a capacity above"
                size = f"{self._order(step)} is made in batches of {number(row['quantity'])}"
                advice = "Give the product a smaller batch_size"
                yield f"{size}, but {where} {number(capacities.max())}. {advice}"
            elif row["unit"]:
                barred = "from which its product is barred"
                yield f"{self._order(step)} is fixed on {row['unit']}, {barred}"
            else:
                barred = f"{row['product']} is barred from every unit of {row['stage']}"
                yield f"{barred}, so order {row['order']} cannot be made"

    def small_resources(self) -> Iterator[str]:
        for step in self.steps:
            if shortage := self._shortage(self.plant.steps.uses[step]):
                yield f"in {self.rows['stage'][step]}, {self._order(step)} {shortage}"

    def long_steps(self) -> Iterator[str]:
        for step in self.steps:
            facts, usable = self.plant.steps[step], self._usable(step)
            if np.isfinite(facts.fixed_end):
                continue
            takes = f"takes {number(facts.least)} h in {self.stages[facts.stage]}"
            hours = {unit: self._unbroken_hours(step, unit) for unit in usable}
            if not any(self._fits(unit, hours[unit]) for unit in usable):
                yield f"{self._order(step)} {takes}, which is longer than any shift there"
            elif not any(self._starts(unit, facts.uses, hours[unit]) for unit in usable):
                lacks = f"{self._names(facts.uses)} and a unit are never on shift together"
                yield f"{self._order(step)} {takes}, but {lacks} for long enough"

    def fixed_pairs(self) -> Iterator[str]:
        plant, table = self.plant, self.fixed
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

    def _washes(self, unit: int) -> Floats:
        return self.plant.changeover[:, :, self.plant.units[unit].stage]

    def _has_detour(self, unit: int, first: int, second: int, gap: float) -> bool:
        """Whether other batches between two steps might do with shorter washes, within a gap."""
        washes, hours = self._washes(unit), np.full(len(self.plant.changeover), math.inf)
        np.minimum.at(hours, self.plant.steps.product, self.plant.hours[:, unit])
        leaving, coming = self.plant.steps.product[[first, second]]
        shorter = washes < washes[leaving, coming]
        to_end = dijkstra(np.where(shorter, washes + hours, math.inf), indices=leaving)[coming]
        return bool(to_end - hours[coming] <= gap + EPSILON)

    def lone_batches(self) -> Iterator[str]:
        """Follow the times at which a batch could be ready for each step, in an empty plant."""
        for batch in self.samples:
            release = max(self.plant.batches.release[batch], self.since)
            ready = [(release, self.until)]
            for step in steps_of(self.plant, batch):
                facts, ends = self.plant.steps[step], self._possible_ends(step, ready)
                if not ends:
                    yield self._why_not(step, ready)
                    break
                wait = math.inf if facts.begun else facts.max_wait
                ready = [(first + facts.min_wait, last + wait) for first, last in ends]
                ready = _common(merged(ready), [(release, self.until)])

    def _possible_ends(self, step: int, ready: list[Span]) -> list[Span]:
        facts, timing, ends = self.plant.steps[step], self.fixed.steps[step], []
        if facts.fixed_unit != NONE:
            is_free = not 0 <= timing.start < self.plant.units.free[timing.unit] - EPSILON
            stands = is_free and not timing.clashes and _common([(timing.start,) * 2], ready)
            return [(timing.end, timing.end)] if stands or facts.begun else []
        for unit in self._usable(step):
            hours, unbroken = self.plant.hours[step, unit], self._unbroken_hours(step, unit)
            starts = _common(self._starts(unit, facts.uses, unbroken), ready)
            starts = _common(starts, [(self.plant.now, self.until)])
            longest = hours if unbroken == hours else math.inf
            ends += [(first + hours, last + longest) for first, last in starts]
        return ends

    def _why_not(self, step: int, ready: list[Span]) -> str:
        facts, timing = self.plant.steps[step], self.fixed.steps[step]
        if facts.fixed_unit == NONE:
            pinned, stage = self.plant.batches.pinned[facts.batch], self.stages[facts.stage]
            limits = "its fixed work and the downtime" if pinned else "the shifts"
            return f"{self._order(step)} cannot go on to {stage} within max_wait, given {limits}"
        start, unit = timing.start, facts.fixed_unit
        fixed = f"{self._order(step)} is fixed to start on {self.units[unit]} at {number(start)} h"
        hours = self._unbroken_hours(step, unit)
        if np.isnan(facts.fixed_end) and not self._fits(unit, hours, start, start + hours):
            return f"{fixed}, and would run in downtime or outside the shifts"
        if timing.clashes:
            return f"{fixed}, when {self._names(facts.uses)} is closed or taken by other fixed work"
        if 0 <= start < (free := self.plant.units.free[unit]) - EPSILON:
            return f"{fixed}, but the unit is not free before {number(free)} h"
        if ready and start < ready[0][0]:
            advice = (
                "Work that is under way starts before the plan does, and needs no earlier stage"
            )
            return f"{fixed}, but cannot be there before {number(ready[0][0])} h. {advice}"
        return f"{fixed}, but would have to wait for it longer than max_wait allows"

    def impossible_washes(self) -> Iterator[str]:
        plant = self.plant
        for stage, rule in enumerate(plant.stages):
            steps = np.flatnonzero((plant.steps.stage == stage) & plant.steps.queued)
            units = range(rule.first_unit, rule.end_unit)
            all_uses = {*plant.steps.wash_uses[steps], *plant.units.wash_uses[units]}
            for hours, cause in self._needed_washes(stage, steps):
                needs = f"{self.stages[stage]} needs a wash of {number(hours)} h or more {cause}"
                usable = [uses for uses in all_uses if not self._shortage(uses)]
                if not any(self._fits(unit, hours) for unit in units):
                    yield f"{needs}, which is longer than any shift there"
                elif not usable:
                    yield f"{needs}, and that {self._shortage(min(all_uses))}"
                elif not any(self._starts(unit, uses, hours) for unit in units for uses in usable):
                    lacks = f"{self._names(usable[0])} and a unit are never on shift together"
                    yield f"{needs}, but {lacks} for long enough"

    def _needed_washes(self, stage: int, steps: Numbers) -> Iterator[tuple[float, str]]:
        """The least hours of washes that must take place in a stage, and what they are for."""
        plant, rule = self.plant, self.plant.stages[stage]
        if not len(steps):
            return
        units = np.arange(rule.first_unit, rule.end_unit)
        room = (rule.clean_every - plant.units.since_wash[units]).clip(min=0).sum()
        new = steps[~plant.steps.begun[steps] & ~(plant.steps.fixed_start[steps] < 0)]
        if rule.clean_every and len(new) > room:
            yield rule.clean_time, f"before it has made {self._order(new[-1])}"
        washes = np.append(plant.changeover[:, :, stage], rule.clean_time)
        if len(new) == len(steps):
            first = plant.first_wash[np.ix_(plant.steps.product[steps], units)].min()
            if first > 0:
                yield first, f"before it can make {self._order(steps[0])}"
            if StageWashes(plant, stage).between(steps, len(units)):
                yield washes[washes > 0].min(), f"before it has made {self._order(steps[-1])}"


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
