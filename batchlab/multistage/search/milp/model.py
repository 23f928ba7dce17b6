"""The MILP's variables, and its rules for routes, units and washes.

Each step chooses a unit, and each two steps on one unit choose which comes before the other.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from batchlab.multistage.problem import WEEK, Floats, Problem
from batchlab.multistage.search.plant import (
    CHANGES,
    CLEANING,
    MAKESPAN,
    NONE,
    TARDINESS,
    WAITING,
    Numbers,
    PlantArrays,
    Records,
    fields,
    goes_on,
)
from batchlab.multistage.search.rules.timetable import Timetable
from batchlab.multistage.search.timing import tightened, timetable_at

Constraints = Iterator[cp.Constraint]

CLEAR_STEP = 1e-3  # the least improvement that stands well clear of the solver's tolerances
# One way for a step to come onto a unit: after the step of a pair, or as that unit's first.
ENTRY = fields(step=int, pair=int, unit=int, wash=float, uses=int, thorough=bool)


class Model:
    """The timetables whose objective is at most `target`, if all units and resources are at hand.

    Variables are vectors over the steps, or over the pairs (a, b) of steps in one stage. `before`
    says that a runs earlier than b on the same unit.
    """

    def __init__(
        self, problem: Problem, plant: PlantArrays, objective: int, target: float, makespan: float
    ) -> None:
        self.problem, self.plant, self.objective = problem, plant, objective
        steps, count = plant.steps, len(plant.steps)
        self.allowed = np.isfinite(plant.hours)
        self.hours = np.where(self.allowed, plant.hours, 0.0)
        self.rules, self.inner = plant.stages[steps.stage], np.flatnonzero(goes_on(plant))
        self.under_way = steps.begun | (steps.fixed_start < 0)
        self.rivals = (steps.stage[:, None] == steps.stage) & steps.queued[:, None] & steps.queued
        self.a, self.b = np.nonzero(self.rivals & ~np.eye(count, dtype=bool))
        self.changeover = plant.changeover[
            steps.product[self.a], steps.product[self.b], steps.stage[self.a]
        ]
        self.longest_wash = max(plant.changeover.max(), plant.stages.clean_time.max())
        self._set_margins()
        self._set_horizons(target, makespan)

        self.on = cp.Variable(self.hours.shape, boolean=True)
        self.start, self.leave = cp.Variable(count), cp.Variable(count)
        self.work = cp.sum(cp.multiply(self.hours, self.on), axis=1)
        may_pause = self.rules.pauses | np.isfinite(steps.fixed_end)
        self.paused = cp.multiply(may_pause, cp.Variable(count, nonneg=True))
        self.end = self.start + self.work + self.paused
        self.wash = cp.Variable(count, nonneg=True)  # the hours of the wash before a step
        self.wash_start = cp.Variable(count)
        self.thorough = cp.Variable(count, boolean=True)  # it is the one due every so many batches
        self.makespan = cp.Variable()
        self.late = cp.Variable(len(plant.orders), nonneg=True)
        self.moved = cp.Variable(count, boolean=True)

        self.constraints = [*self._routes(), *self._goals(), *self._symmetry()]
        gaps = self._least_gaps()
        if len(self.a):
            self.before = cp.Variable(len(self.a), boolean=True)
            self.constraints += [*self._sequences(gaps), *self._loads()]
        self.entries = self._entries(gaps)
        if len(self.entries):
            self.enters = cp.Variable(len(self.entries), nonneg=True)
            self.constraints += [*self._washes(), *self._runs()]
        waits = (self.start[1:] - self.end[:-1])[self.inner] if len(self.inner) else 0 * self.wash
        values = {CLEANING: self.wash, WAITING: waits, CHANGES: self.moved}
        self.value = cp.sum(values.get(objective, self.makespan))

    def timetable(self) -> Timetable | None:
        """The solution's units and sequences, timed exactly; None if the real rules forbid them."""
        plant = self.plant
        unit, start = self.on.value.argmax(axis=1), np.array(self.start.value)
        table = timetable_at(plant, unit, start)
        table.steps.end, table.steps.wash_start = self.end.value, self.wash_start.value
        if len(self.entries):
            table.steps.wash = self.by_step(self.entries.wash) @ self.enters.value.round()
        else:
            table.steps.wash = self.longest_wash  # `tightened` keeps what is needed of it
        if self.objective in (WAITING, CHANGES):  # for these goals, earlier is not always better
            stays = (self.moved.value < 1 / 2) & np.isfinite(plant.steps.previous_start)
            on_grid = np.floor((start + CLEAR_STEP / 10) / plant.grain) * plant.grain
            changes = np.where(stays, plant.steps.previous_start, -math.inf)
            return tightened(plant, table, on_grid if self.objective == WAITING else changes)
        return tightened(plant, table)

    def by_step(self, values: Floats) -> csr_array:
        """The matrix that gives each step the value of the entry by which it comes."""
        return _sum_by(self.entries.step, len(self.plant.steps), values)

    def _set_margins(self) -> None:
        """Set each step's earliest start, and the least time after its end."""
        steps = self.plant.steps
        self.head = np.maximum(self.plant.batches.release[steps.batch], self.plant.now)
        self.head = np.where(steps.fixed_unit == NONE, self.head, steps.fixed_start)
        self.tail = np.zeros(len(steps))
        for step in self.inner[steps.fixed_unit[self.inner + 1] == NONE]:
            ready = self.head[step] + steps.least[step] + steps.min_wait[step]
            self.head[step + 1] = max(self.head[step + 1], ready)
        for step in self.inner[::-1]:
            self.tail[step] = steps.min_wait[step] + steps.least[step + 1] + self.tail[step + 1]

    def _set_horizons(self, target: float, makespan: float) -> None:
        """Set the hour up to which the calendars count, and each step's latest leaving."""
        plant, steps = self.plant, self.plant.steps
        emptying = np.where(np.isfinite(steps.empty_time), steps.empty_time, 0.0)
        all_work = (self.hours.max(axis=1) + self.longest_wash + steps.min_wait + emptying).sum()
        events = [self.head, steps.fixed_end, steps.previous_start, plant.units.free]
        last_event = np.nanmax(np.concatenate([*events, plant.taken.end]))
        self.horizon = makespan + all_work / 2 if math.isfinite(makespan) else last_event + 2 * WEEK
        # With no downtime left, a timetable need never have the whole plant idle.
        finish = np.full(len(plant.orders), max(self.horizon, last_event) + all_work)
        if self.objective == MAKESPAN:
            self.horizon = min(self.horizon, target + 1)
            finish = np.minimum(finish, target)
        elif self.objective == TARDINESS:
            counts = plant.orders.weight > 0
            deadline = plant.orders.due[counts] + target / plant.orders.weight[counts]
            finish[counts] = np.minimum(finish[counts], deadline)
        self.order_of = plant.batches.order[steps.batch]
        self.latest = finish[self.order_of] - self.tail + steps.least_stay + CLEAR_STEP
        self.since = min(self.head.min(), plant.now) - self.longest_wash
        self.until = max(self.latest.max(), self.horizon, last_event) + 1

    def _routes(self) -> Constraints:
        """Each batch by itself: its units, release, waits and fixed steps."""
        plant, start, end, leave = self.plant, self.start, self.end, self.leave
        steps, inner = plant.steps, self.inner
        yield from (cp.sum(self.on, axis=1) == 1, self.on <= self.allowed)
        yield from (start >= self.head, leave >= end, leave <= self.latest)
        yield from (self.wash_start + self.wash <= start, self.wash_start >= self.since)
        yield self.thorough <= self.rules.clean_every
        release = np.maximum(plant.batches.release[steps.batch], self.since)
        yield start >= np.where(steps.begun, self.since, release)
        free = np.where(self.under_way[:, None], self.since, plant.units.free)
        yield start >= cp.sum(cp.multiply(free, self.on), axis=1)
        for times, given in ((start, steps.fixed_start), (end, steps.fixed_end)):
            if len(fixed := np.flatnonzero((steps.fixed_unit != NONE) & np.isfinite(given))):
                yield times[fixed] == given[fixed]
        if len(inner):
            yield start[inner + 1] >= end[inner] + steps.min_wait[inner]
        if len(limited := inner[np.isfinite(steps.max_wait[inner])]):
            yield start[limited + 1] <= end[limited] + steps.max_wait[limited]
        if len(blocking := np.flatnonzero(steps.blocks & np.isfinite(steps.empty_time))):
            yield leave[blocking] == start[blocking + 1] + steps.empty_time[blocking]
        if len(feeding := np.flatnonzero(np.isinf(steps.empty_time))):
            yield leave[feeding] == end[feeding + 1]

    def _goals(self) -> Constraints:
        """When all is done, how late each order is, and which steps have moved."""
        plant, steps, orders = self.plant, self.plant.steps, self.plant.orders
        yield self.makespan >= self.end + self.tail
        yield self.makespan >= orders.done_at.max(initial=self.since)
        yield self.late >= np.maximum(orders.done_at - orders.due, 0.0)
        last = plant.batches.end_step - 1
        if len(dated := last[np.isfinite(orders.due[self.order_of[last]])]):
            order = self.order_of[dated]
            yield self.late[order] >= self.end[dated] - orders.due[order]
        planned = np.flatnonzero(np.isfinite(steps.previous_start))
        if self.objective == CHANGES and len(planned):
            moved, unit = self.moved[planned], steps.previous_unit[planned]
            shift = self.start[planned] - steps.previous_start[planned]
            big_m = self.until - min(self.since, steps.previous_start[planned].min())
            yield from (shift <= big_m * moved, -shift <= big_m * moved)
            yield moved >= 1 - cp.multiply(unit != NONE, self.on[planned, np.maximum(unit, 0)])
        else:
            yield self.moved == 0

    def _sequences(self, gaps: Floats) -> Constraints:
        """Of two steps on one unit, one has left before the wash for the other begins."""
        a, b, before = self.a, self.b, self.before
        shared = before + before[np.lexsort((a, b))]
        pair, unit = np.nonzero((a < b)[:, None] & (self.allowed[a] | self.allowed[b]))
        on_a, on_b = self.on[a[pair], unit], self.on[b[pair], unit]
        yield shared[pair] >= on_a + on_b - 1
        yield shared[pair] <= 1 - on_a + on_b
        yield shared[pair] <= 1 + on_a - on_b
        big_m = np.maximum(self.latest[a] + gaps - self.head[b], 0)
        yield self.start[b] >= self.leave[a] + gaps - cp.multiply(big_m, 1 - before)

    def _least_gaps(self) -> Floats:
        """The least time between two steps on a unit: a wash, or a way round it by other steps."""
        count, least = len(self.plant.steps), self.plant.steps.least
        gaps = np.full((count, count), math.inf)
        gaps[self.a, self.b] = self.changeover
        for via in range(count):
            gaps = np.minimum(gaps, gaps[:, [via]] + least[via] + gaps[via])
        return gaps[self.a, self.b]

    def _entries(self, gaps: Floats) -> Records:
        """All ways to come onto a unit, or none if it is enough to leave gaps for the washes."""
        plant, steps, every = self.plant, self.plant.steps, self.rules.clean_every
        rows = [
            (b, pair, NONE, self.changeover[pair], steps.wash_uses[a], False)
            for pair, (a, b) in enumerate(zip(self.a, self.b, strict=True))
        ]
        for step, unit in np.argwhere(self.allowed & steps.queued[:, None]):
            wash = 0.0 if self.under_way[step] else plant.first_wash[steps.product[step], unit]
            rows.append((step, NONE, unit, wash, plant.units.wash_uses[unit], False))
        plain = np.array(rows, dtype=ENTRY).view(np.recarray)
        can_be_thorough = (plain.pair != NONE) | ~self.under_way[plain.step]
        thorough = plain[(every[plain.step] > 0) & can_be_thorough]
        thorough.wash = np.maximum(thorough.wash, self.rules.clean_time[thorough.step])
        thorough.thorough = True
        is_simple = (gaps == self.changeover).all() and not plant.first_wash.any()
        is_simple &= not (every.any() or len(plant.closed) or plain.uses.any())
        entries = np.concatenate([plain, thorough]).view(np.recarray)
        return entries[:0] if is_simple and self.objective != CLEANING else entries

    def _washes(self) -> Constraints:
        """Each step comes by one entry, which says what its wash is and what that comes after."""
        plant, entries, enters = self.plant, self.entries, self.enters
        count, is_first = len(plant.steps), entries.pair == NONE
        yield self.by_step(np.ones(len(entries))) @ enters == plant.steps.queued
        yield self.by_step(entries.wash) @ enters == self.wash
        yield self.by_step(entries.thorough) @ enters == self.thorough
        place = entries.step * len(plant.units) + entries.unit
        first_on = _sum_by(place * is_first, self.hours.size, is_first) @ enters
        first_on = cp.reshape(first_on, self.hours.shape, order="C")
        yield from (first_on <= self.on, cp.sum(first_on, axis=0) <= 1)
        free = np.where(self.under_way[:, None], 0.0, plant.units.free - self.since)
        yield self.wash_start >= self.since + cp.sum(cp.multiply(free, first_on), axis=1)
        if len(a := self.a):
            b, before = self.b, self.before
            follows = _sum_by(entries.pair * ~is_first, len(a), ~is_first) @ enters
            yield from (follows <= before, _sum_by(a, count) @ follows <= 1)
            yield (_sum_by(b, count) @ follows)[b] >= before
            big_m = np.maximum(self.latest[a] - self.since, 0)
            yield self.wash_start[b] >= self.leave[a] - cp.multiply(big_m, 1 - before)

    def _runs(self) -> Constraints:
        """No unit makes more than `clean_every` batches without a thorough wash."""
        plant, entries, enters = self.plant, self.entries, self.enters
        every, is_first = self.rules.clean_every, entries.pair == NONE
        run = cp.Variable(len(every))  # a step's place among those since the last such wash
        yield from (run >= 1, run <= np.maximum(every, 1))
        counts = (every[entries.step] > 0) & ~entries.thorough
        place = plant.units.since_wash[entries.unit] + 1
        place = np.where(self.under_way[entries.step], place.clip(max=every[entries.step]), place)
        yield run >= self.by_step(place * (counts & is_first)) @ enters
        if len(later := np.flatnonzero(counts & ~is_first)):
            a, b = self.a[entries.pair[later]], entries.step[later]
            yield run[b] >= run[a] + 1 - cp.multiply(every[b], 1 - enters[later])
        for number in np.flatnonzero(plant.stages.clean_every):
            here = (plant.steps.stage == number) & plant.steps.queued
            runs = math.ceil(here.sum() / plant.stages.clean_every[number])
            yield (here[entries.step] & (entries.thorough | is_first)) @ enters >= runs

    def _loads(self) -> Constraints:
        """Cuts: a step comes after all the work before it on its unit, and before all the rest."""
        a, b, steps = self.a, self.b, self.plant.steps
        rivals = self.rivals | np.eye(len(steps), dtype=bool)
        first = np.where(rivals, self.head, math.inf).min(axis=1)
        last = np.where(rivals, self.tail - steps.least_stay, math.inf).min(axis=1)
        holds = steps.least + steps.least_stay
        ahead = _sum_by(b, len(steps), holds[a]) @ self.before
        behind = _sum_by(a, len(steps), holds[b]) @ self.before
        yield self.start >= first + ahead
        yield self.makespan >= self.end + steps.least_stay + behind + last
        for unit, usable in enumerate((self.allowed & steps.queued[:, None]).T):
            if usable.any():
                margins = self.head[usable].min() + self.tail[usable].min()
                yield self.makespan >= margins + (usable * self.hours[:, unit]) @ self.on[:, unit]

    def _symmetry(self) -> Constraints:
        """Batches that are alike start in order, and such units are first used in order."""
        plant = self.plant
        if self.objective == CHANGES:
            return
        latest_alike: dict[tuple[Any, ...], int] = {}
        for batch in plant.batches[~plant.batches.pinned]:
            order = batch.order if self.objective == TARDINESS else NONE
            hours = self.hours[batch.first_step : batch.end_step].tobytes()
            kind = (plant.steps.product[batch.first_step], batch.release, order, hours)
            if kind in latest_alike:
                yield self.start[latest_alike[kind]] <= self.start[batch.first_step]
            latest_alike[kind] = batch.first_step
        kinds = [
            (
                (*self.hours[:, number], *plant.first_wash[:, number]),
                (unit.free, unit.since_wash, unit.wash_uses),
                self.problem.closed(self.problem.units["unit"][number], self.horizon, self.since),
            )
            for number, unit in enumerate(plant.units)
        ]
        earlier = np.tri(len(plant.steps), k=-1)
        for one, other in pairwise(range(len(plant.units))):
            if kinds[one] == kinds[other]:
                yield self.on[:, other] <= earlier @ self.on[:, one]


def _sum_by(row: Numbers, rows: int, factors: Any = 1.0) -> csr_array:
    """The matrix that adds each entry of a vector, times its factor, to its row."""
    values = np.ones(len(row)) * factors
    return csr_array((values, (row, np.arange(len(row)))), shape=(rows, len(row)))
