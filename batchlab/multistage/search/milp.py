"""A MILP of the whole plant, which proves small plants optimal or finds what the search missed.

Each step chooses a unit, and each two steps on one unit choose which comes before the other. Only
the calendar is relaxed: past a horizon, every unit is taken to be open. So the bound holds for the
real plant, and a solution is timed again under the real calendar.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from batchlab import solver
from batchlab.errors import InfeasibleError
from batchlab.multistage.problem import WEEK, Floats, Problem, between
from batchlab.multistage.search.bounds import margins_of, value_step
from batchlab.multistage.search.placing import Numbers, Timetable
from batchlab.multistage.search.plant import (
    CLEANING,
    MAKESPAN,
    NONE,
    TARDINESS,
    PlantArrays,
    options,
)
from batchlab.multistage.search.timing import tightened, timetable_at

Constraints = Iterator[cp.Constraint]

CLEAR_STEP = 1e-3  # the least improvement that stands well clear of the solver's tolerances


class Proof(NamedTuple):
    """A bound, which is infinite if no timetable exists, and perhaps a better timetable."""

    bound: float
    table: Timetable | None


def improve(
    problem: Problem,
    plant: PlantArrays,
    objective: int,
    *,
    clock: solver.Clock,
    node_limit: int | None = None,
    best: float = math.inf,
    makespan: float = math.inf,
) -> Proof:
    """Try to beat `best`, the value of a timetable with this makespan. Both may be infinite."""
    step = value_step(plant, objective)
    target = best - step if step >= CLEAR_STEP else best
    model = Model(problem, plant, objective, target, makespan)
    try:
        outcome = solver.solve(model.program, time_limit=clock.remaining, node_limit=node_limit)
    except InfeasibleError:
        return Proof(best, None)
    bound = min(outcome.bound, best)
    if step >= CLEAR_STEP and math.isfinite(bound):
        bound = round(step * math.ceil((bound - CLEAR_STEP / 2) / step), 9)
    return Proof(bound, None if outcome.objective is None else model.timetable())


class Model:
    """The timetables whose objective is at most `target`.

    Variables are vectors over the steps, or over the pairs (a, b) of steps in one stage. `before`
    says that a runs earlier than b on the same unit, and `follows` that b is the very next there.
    """

    def __init__(
        self, problem: Problem, plant: PlantArrays, objective: int, target: float, makespan: float
    ) -> None:
        self.problem, self.plant, self.objective = problem, plant, objective
        steps, count = plant.steps, len(plant.steps)
        hours = options(plant)
        self.allowed = np.isfinite(hours)
        self.hours = np.where(self.allowed, hours, 0.0)
        self.rules = plant.stages[steps.stage]
        self.a, self.b = np.nonzero(
            (steps.stage[:, None] == steps.stage) & ~np.eye(count, dtype=bool)
        )
        self.changeover = plant.changeover[
            steps.product[self.a], steps.product[self.b], steps.stage[self.a]
        ]
        self.head, _, self.tail = margins_of(plant, hours)
        self._set_horizons(target, makespan)

        self.on = cp.Variable(hours.shape, boolean=True)
        self.start = cp.Variable(count)
        self.duration = cp.sum(cp.multiply(self.hours, self.on), axis=1)
        self.end = self.start + self.duration
        self.leave = cp.Variable(count)
        self.wash = cp.Variable(count, nonneg=True)  # the hours of the wash before a step
        self.wash_start = cp.Variable(count)
        self.thorough = cp.Variable(count, boolean=True)  # it is the one due every so many batches
        self.makespan = cp.Variable()
        self.late = cp.Variable(len(plant.orders), nonneg=True)

        values = {
            MAKESPAN: self.makespan,
            TARDINESS: plant.orders.weight @ self.late,
            CLEANING: cp.sum(self.wash),
        }
        constraints = [*self._routes(), *self._calendar(), *self._symmetry()]
        if len(self.a):
            self.before = cp.Variable(len(self.a), boolean=True)
            constraints += [*self._sequences(), *self._washes(), *self._loads()]
        if math.isfinite(target):
            constraints.append(values[objective] <= target + CLEAR_STEP / 10)
        self.program = cp.Problem(cp.Minimize(values[objective]), constraints)

    def timetable(self) -> Timetable | None:
        """The solution's units and sequences, timed exactly."""
        table = timetable_at(self.plant, self.on.value.argmax(axis=1), self.start.value)
        return tightened(self.plant, table, self.thorough.value > 1 / 2)

    def _set_horizons(self, target: float, makespan: float) -> None:
        """Set the hour up to which the calendar counts, and each step's latest end."""
        plant = self.plant
        longest_wash = max(self.changeover.max(initial=0), plant.stages.clean_time.max())
        all_work = (self.hours.max(axis=1) + longest_wash).sum()
        last_event = max(self.head.max(), 0)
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
        self.order_of = plant.batches.order[plant.steps.batch]
        self.latest = finish[self.order_of] - self.tail + CLEAR_STEP

    def _routes(self) -> Constraints:
        """Each batch by itself: its units, release, waits and fixed steps, and when it is done."""
        plant, start, end, leave = self.plant, self.start, self.end, self.leave
        yield cp.sum(self.on, axis=1) == 1
        yield self.on <= self.allowed
        yield start >= self.head
        yield leave >= end
        yield leave <= self.latest
        yield self.wash_start + self.wash <= start
        yield self.wash >= cp.multiply(self.rules.clean_time, self.thorough)
        yield self.thorough <= self.rules.clean_every
        yield self.makespan >= end + self.tail
        for step in np.flatnonzero(plant.steps.fixed_unit != NONE):
            yield start[step] == plant.steps.fixed_start[step]
        inner = np.flatnonzero(plant.steps.batch[1:] == plant.steps.batch[:-1])
        if len(inner):
            yield start[inner + 1] >= leave[inner]
        if len(blocking := inner[self.rules.blocks[inner]]):
            yield leave[blocking] == start[blocking + 1]
        if len(limited := inner[np.isfinite(self.rules.max_wait[inner])]):
            yield start[limited + 1] <= end[limited] + self.rules.max_wait[limited]
        last = plant.batches.end_step - 1
        if len(dated := last[np.isfinite(plant.orders.due[self.order_of[last]])]):
            order = self.order_of[dated]
            yield self.late[order] >= end[dated] - plant.orders.due[order]

    def _sequences(self) -> Constraints:
        """Of two steps on one unit, one has left before the wash for the other begins."""
        a, b, before = self.a, self.b, self.before
        shared = before + before[np.lexsort((a, b))]
        pair, unit = np.nonzero((a < b)[:, None] & (self.allowed[a] | self.allowed[b]))
        on_a, on_b = self.on[a[pair], unit], self.on[b[pair], unit]
        yield shared[pair] >= on_a + on_b - 1
        yield shared[pair] <= 1 - on_a + on_b
        yield shared[pair] <= 1 + on_a - on_b
        gap = self._least_gaps()
        big_m = np.maximum(self.latest[a] + gap - self.head[b], 0)
        yield self.start[b] >= self.leave[a] + gap - cp.multiply(big_m, 1 - before)
        self.gaps_say_all = bool((gap == self.changeover).all())

    def _least_gaps(self) -> Floats:
        """The least time between two steps on a unit: a wash, or a way round it by other steps."""
        count, least = len(self.plant.steps), self.plant.steps.least
        gaps = np.full((count, count), math.inf)
        gaps[self.a, self.b] = self.changeover
        for via in range(count):
            gaps = np.minimum(gaps, gaps[:, [via]] + least[via] + gaps[via])
        return gaps[self.a, self.b]

    def _washes(self) -> Constraints:
        """The washes themselves, where it is not enough to leave a gap for them."""
        a, b, before, every = self.a, self.b, self.before, self.rules.clean_every
        plain = self.gaps_say_all and not every.any() and not len(self.plant.closed)
        if plain and self.objective != CLEANING:
            return
        follows = cp.Variable(len(a), nonneg=True)
        entered, left = self._sum_by(b) @ follows, self._sum_by(a) @ follows
        yield from (follows <= before, entered <= 1, left <= 1, entered[b] >= before)
        for number, stage in enumerate(self.plant.stages):
            here = self.plant.steps.stage == number
            yield here @ entered >= here.sum() - (stage.end_unit - stage.first_unit)
            if stage.clean_every:
                runs = math.ceil(here.sum() / stage.clean_every)
                yield here @ (self.thorough + 1 - entered) >= runs
        yield self.thorough <= entered
        extra = np.maximum(self.rules.clean_time[b] - self.changeover, 0)
        upgraded = cp.Variable(len(a), nonneg=True)  # b follows a, after a thorough wash
        yield from (upgraded <= follows, self._sum_by(b) @ upgraded == self.thorough)
        hours = cp.multiply(self.changeover, follows) + cp.multiply(extra, upgraded)
        yield self.wash == self._sum_by(b) @ hours
        longest = self.changeover.max() + self.rules.clean_time.max()
        big_m = np.maximum(self.latest[a] + longest - self.head[b], 0)
        yield self.wash_start[b] >= self.leave[a] - cp.multiply(big_m, 1 - before)
        if len(counted := np.flatnonzero(every[b])):
            run = cp.Variable(len(every))  # a step's place among those since the last such wash
            yield from (run >= 1, run <= np.maximum(every, 1))
            broken = (1 - follows + upgraded)[counted]
            yield run[b[counted]] >= run[a[counted]] + 1 - cp.multiply(every[b[counted]], broken)

    def _loads(self) -> Constraints:
        """Cuts: a step comes after all the work before it on its unit, and before all the rest."""
        a, b, steps = self.a, self.b, self.plant.steps
        same_stage = steps.stage[:, None] == steps.stage
        first = np.where(same_stage, self.head, math.inf).min(axis=1)
        last = np.where(same_stage, self.tail, math.inf).min(axis=1)
        ahead = self._sum_by(b) @ cp.multiply(steps.least[a], self.before)
        behind = self._sum_by(a) @ cp.multiply(steps.least[b], self.before)
        yield self.start >= first + ahead
        yield self.makespan >= self.end + behind + last
        for unit, usable in enumerate(self.allowed.T):
            if usable.any():
                margins = self.head[usable].min() + self.tail[usable].min()
                yield self.makespan >= margins + self.hours[:, unit] @ self.on[:, unit]

    def _calendar(self) -> Constraints:
        """Each step, and the wash before it, lies within one spell in which its unit is open."""
        names = self.problem.units["unit"]
        since = min(self.head.min(), 0) - self.plant.stages.clean_time.max()
        since -= self.changeover.max(initial=0)
        until = max(self.latest.max(), self.horizon) + 1
        for number, stage in enumerate(self.plant.stages):
            units = np.arange(stage.first_unit, stage.end_unit)
            here = np.flatnonzero(self.plant.steps.stage == number)
            closed = {unit: self.problem.closed(names[unit], self.horizon, since) for unit in units}
            if not (len(here) and any(closed.values())):
                continue
            spells = [
                (unit, *spell) for unit in units for spell in between(closed[unit], since, until)
            ]
            owner, opens, closes = np.array(spells).T
            wash_start, wash_end = self.wash_start[here], (self.wash_start + self.wash)[here]
            for start, end in ((self.start[here], self.end[here]), (wash_start, wash_end)):
                within = cp.Variable((len(here), len(spells)), boolean=True)
                yield within @ (owner[:, None] == units) == self.on[here][:, units]
                yield from (start >= within @ opens, end <= within @ closes)

    def _symmetry(self) -> Constraints:
        """Batches that are alike start in order, and such units are first used in order."""
        plant = self.plant
        latest_alike: dict[tuple[Any, ...], int] = {}
        for batch in plant.batches[~plant.batches.pinned]:
            order = batch.order if self.objective == TARDINESS else NONE
            kind = (plant.steps.product[batch.first_step], batch.release, order)
            if kind in latest_alike:
                yield self.start[latest_alike[kind]] <= self.start[batch.first_step]
            latest_alike[kind] = batch.first_step
        calendars = [
            self.problem.closed(unit, self.horizon, -WEEK) for unit in self.problem.units["unit"]
        ]
        earlier = np.tri(len(plant.steps), k=-1)
        for one, other in pairwise(range(len(plant.units))):
            alike = (self.hours[:, one] == self.hours[:, other]).all()
            if alike and calendars[one] == calendars[other]:
                yield self.on[:, other] <= earlier @ self.on[:, one]

    def _sum_by(self, step: Numbers) -> csr_array:
        """The matrix that adds a vector over the pairs up by one of their steps."""
        entries = np.ones(len(step)), (step, np.arange(len(step)))
        return csr_array(entries, shape=(len(self.plant.steps), len(step)))
