"""The MILP's rules for calendars and resources.

Three things are relaxed. Past a horizon everything is open. A resource's capacity is left out if
too many jobs use it. And a step that has paused is left out of it unless all users pause together.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from batchlab.multistage.problem import Floats, Problem, Span, between, merged
from batchlab.multistage.search.milp.model import Constraints, Model
from batchlab.multistage.search.plant import Numbers, uses_from
from batchlab.multistage.search.rules.reserving import bare_timetable

MOST_JOBS = 30  # on one resource


class Jobs(NamedTuple):
    """Uses of one resource. The first four may be expressions, as a wash may not happen."""

    start: Any
    length: Any
    amount: Any
    happens: Any
    least_amount: Floats


class Availability:
    """Adds the calendars and resources to a model."""

    def __init__(self, problem: Problem, model: Model) -> None:
        self.problem, self.model, self.plant = problem, model, model.plant
        self.units, self.resources = problem.units["unit"], list(problem.resources["resource"])
        steps = self.plant.steps
        self.timed = np.isnan(steps.fixed_end)  # the others may span any closed time
        self.pauses = model.rules.pauses & self.timed

    def constraints(self) -> Constraints:
        """All the constraints."""
        model, steps = self.model, self.plant.steps
        for stage in np.unique(steps.stage):
            here = (steps.stage == stage) & steps.queued
            spells = self._units_spells(stage)
            if len(model.entries):
                wash_end = model.wash_start + model.wash
                washed = np.flatnonzero(here & ~steps.begun)
                yield from self._on_units(washed, model.wash_start, wash_end, spells)
            unbroken = np.flatnonzero(here & self.timed & ~self.pauses)
            yield from self._on_units(unbroken, model.start, model.end, spells)
            for uses in np.unique(steps.uses[here & self.pauses]):
                group = np.flatnonzero(here & self.pauses & (steps.uses == uses))
                yield from self._with_pauses(group, stage, uses)
        for resource in np.unique(self.plant.uses.resource[1:]):
            yield from self._resource(resource)

    def _spells(self, names: Iterable[str]) -> list[Span]:
        """When all these units and resources are open."""
        since, horizon = self.model.since, self.model.horizon
        closed = [span for name in names for span in self.problem.closed(name, horizon, since)]
        return between(merged(closed), since, self.model.until)

    def _units_spells(self, stage: int, resources: Iterable[str] = ()) -> dict[int, list[Span]]:
        rule = self.plant.stages[stage]
        units = range(rule.first_unit, rule.end_unit)
        return {unit: self._spells([self.units[unit], *resources]) for unit in units}

    def _on_units(
        self, steps: Numbers, start: Any, end: Any, spells: dict[int, list[Span]]
    ) -> Constraints:
        """These steps' intervals lie within a spell of their units."""
        if len(steps) and any(own != self._spells([]) for own in spells.values()):
            choices = [(self.model.on[steps, unit], own) for unit, own in spells.items()]
            yield from _within(start[steps], end[steps], choices)[1]

    def _with_pauses(self, steps: Numbers, stage: int, first_use: int) -> Constraints:
        """A step pauses for the closed hours between the spell of its start and that of its end."""
        model, uses = self.model, uses_from(self.plant, first_use)
        whole = uses.hours >= model.hours[steps].max()
        spells = self._units_spells(stage, [self.resources[r] for r in uses.resource[whole]])
        choices = [(model.on[steps, unit], own) for unit, own in spells.items()]
        starts_in, constraints = _within(model.start[steps], model.start[steps], choices)
        ends_in, more = _within(model.end[steps], model.end[steps], choices)
        yield from (*constraints, *more)
        closed_before = []
        for opens, closes in (np.array(own).T for own in spells.values()):
            closed_before += [*np.cumsum(opens - np.append(model.since, closes[:-1]))]
        closed = (ends_in - starts_in) @ np.array(closed_before)
        yield model.paused[steps] >= closed
        if (uses.first_stop == uses.end_break)[~whole].all():  # or those may cause pauses too
            past_horizon = cp.Variable(len(steps), boolean=True)
            span = model.until - model.since
            yield model.end[steps] >= model.horizon - span * (1 - past_horizon)
            yield model.paused[steps] <= closed + span * past_horizon

    def _resource(self, resource: int) -> Constraints:
        """A resource is open for each job that uses it, and has enough for all."""
        model, plant = self.model, self.plant
        amount, hours = np.zeros((2, len(plant.uses)))  # by a job's first use
        for first in range(1, len(plant.uses)):
            for use in uses_from(plant, first)[uses_from(plant, first).resource == resource]:
                amount[first], hours[first], capacity = use.amount, use.hours, use.capacity
        users = amount[plant.steps.uses] > 0
        is_whole = plant.steps.least >= plant.steps.fixed_end - plant.steps.fixed_start
        unbroken = self._work(users & ((self.timed & ~self.pauses) | is_whole), amount, hours)
        pausing = self._work(users & self.pauses, amount, hours)
        washes = self._washes(amount, hours)

        spells, always = self._spells([self.resources[resource]]), self._spells([])
        for jobs, share in ((unbroken, 1), (washes, 1), (pausing, 0)):
            if jobs and spells != always:
                choices = [(jobs.happens, spells), (1 - jobs.happens, always)]
                yield from _within(jobs.start, jobs.start + share * jobs.length, choices)[1]
        if pausing and not self._pause_together(users, amount):
            counts = cp.Variable(pausing.start.size, boolean=True)  # it must, if it does not pause
            shortest = (plant.closed.end - plant.closed.start).min(initial=math.inf)
            shortest = min(shortest, model.until - model.since)
            yield model.paused[users & self.pauses] >= shortest * (1 - counts)
            pausing = pausing._replace(amount=cp.multiply(pausing.amount, counts), happens=counts)
        groups = [jobs for jobs in (unbroken, pausing, washes, self._past(resource)) if jobs]
        if groups and sum(len(jobs.least_amount) for jobs in groups) <= MOST_JOBS:
            *vectors, least_amounts = zip(*groups, strict=True)
            together = Jobs._make([*map(cp.hstack, vectors), np.concatenate(least_amounts)])
            yield from self._capacity(together, capacity)

        # A cut: all the work takes at least this long, even with the whole resource in use.
        uses = plant.steps.uses
        needed = (amount[uses] * np.minimum(hours[uses], plant.steps.least)).sum()
        if users.any() and capacity > 0:
            yield model.makespan >= model.head[users].min() + needed / capacity

    def _work(self, chosen: Any, amount: Floats, hours: Floats) -> Jobs | None:
        model, steps = self.model, np.flatnonzero(chosen)
        if not len(steps):
            return None
        uses = self.plant.steps.uses[steps]
        needed = np.minimum(model.hours[steps], hours[uses][:, None])
        length = cp.sum(cp.multiply(needed, model.on[steps]), axis=1)
        length += cp.multiply(hours[uses] >= model.hours[steps].max(axis=1), model.paused[steps])
        return Jobs(model.start[steps], length, amount[uses], np.ones(len(steps)), amount[uses])

    def _washes(self, amount: Floats, hours: Floats) -> Jobs | None:
        model, entries = self.model, self.model.entries
        happens = (amount[entries.uses] > 0) & (entries.wash > 0)
        if not len(steps := np.unique(entries.step[happens])):
            return None
        length, needed, is_used = (
            (model.by_step(happens * values) @ model.enters)[steps]
            for values in (np.minimum(entries.wash, hours[entries.uses]), amount[entries.uses], 1.0)
        )
        least = np.full(len(steps), amount[entries.uses[happens]].min())
        return Jobs(model.wash_start[steps], length, needed, is_used, least)

    def _past(self, resource: int) -> Jobs | None:
        """What begun work has taken. Where that is more than there is, it counts as all."""
        table = bare_timetable(self.plant)
        levels = table.profile[resource, : table.levels[resource]]
        if not len(used := np.flatnonzero(levels.booked > 0)):
            return None
        amount = levels.booked[used].clip(max=self.problem.resources["capacity"].iloc[resource])
        start = levels.since[used].clip(min=self.plant.now)
        length = (levels.since[used + 1] - start).clip(min=0)
        return Jobs(start, length, amount * (length > 0), 1.0 * (length > 0), amount)

    def _pause_together(self, users: Any, amount: Floats) -> bool:
        """Whether nobody can use a resource while a step that uses it has paused."""
        plant, steps = self.plant, self.plant.steps
        if not self.timed[users].all() or len(plant.taken):
            return False
        jobs = {(steps.uses[s], u) for s, u in np.argwhere(self.model.allowed & users[:, None])}
        washed = self.model.entries[amount[self.model.entries.uses] > 0]
        for entry in washed:
            jobs |= {(entry.uses, unit) for unit in np.flatnonzero(self.model.allowed[entry.step])}
        calendars = set()
        for first, unit in jobs:
            uses = uses_from(plant, first)
            with_calendar = uses[uses.first_stop < uses.end_break]
            if np.isfinite(with_calendar.hours).any():
                return False
            names = [self.units[unit], *(self.resources[r] for r in with_calendar.resource)]
            calendars.add(tuple(self._spells(names)))
        return len(calendars) == 1

    def _capacity(self, jobs: Jobs, capacity: float) -> Constraints:
        """The resource flows from its store through the jobs, from each to later ones."""
        count, most = len(jobs.least_amount), capacity * (1 + 1e-9)
        ones, others = np.ones((1, count)), 1 - np.eye(count)

        def by_row(vector: Any) -> Any:
            return cp.reshape(vector, (count, 1), order="C") @ ones

        precedes = cp.Variable((count, count), boolean=True)
        big_m = self.model.until - self.model.since + self.model.longest_wash
        yield precedes + precedes.T <= others
        yield by_row(jobs.start + jobs.length) <= by_row(jobs.start).T + big_m * (1 - precedes)
        exclusive = others * (jobs.least_amount[:, None] + jobs.least_amount > most)
        both = by_row(jobs.happens) + by_row(jobs.happens).T - 1
        yield precedes + precedes.T >= cp.multiply(exclusive, both)
        if (exclusive == others).all():
            yield jobs.amount <= most
            return
        flow, from_store = cp.Variable((count, count), nonneg=True), cp.Variable(count, nonneg=True)
        yield from (flow <= capacity * precedes, cp.sum(from_store) <= most)
        yield cp.sum(flow, axis=0) + from_store == jobs.amount
        yield cp.sum(flow, axis=1) <= jobs.amount


def _within(
    start: Any, end: Any, choices: list[tuple[Any, list[Span]]]
) -> tuple[cp.Variable, list[cp.Constraint]]:
    """Intervals lie within one spell, of the list whose vector is 1 for them, and in which."""
    opens, closes = np.array([span for _, spells in choices for span in spells]).T
    owner = np.repeat(np.arange(len(choices)), [len(spells) for _, spells in choices])
    within = cp.Variable((start.size, len(owner)), boolean=True)
    chosen = [within @ (owner == number) == vector for number, (vector, _) in enumerate(choices)]
    return within, [*chosen, start >= within @ opens, end <= within @ closes]
