"""The plant's rules as the checker looks them up, straight from the tables."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pandas as pd

from batchlab.multistage.problem import DAY, DAYS, WEEK, Problem

Step = Any  # a row of the schedule, as a named tuple
Use = Any  # a row of `uses`

TOLERANCE = 1e-6  # hours


class Calendar:
    """When one unit or resource is open."""

    def __init__(self, problem: Problem, unit: str) -> None:
        stops = problem.downtime[problem.downtime["unit"] == unit]
        self.stop_starts = stops["start"].to_numpy(float)
        self.stop_ends = stops["end"].to_numpy(float)
        has_own = (problem.shifts["unit"] == unit).any()
        owner = unit if has_own or (problem.resources["resource"] == unit).any() else ""
        monday = 0.0
        if problem.start is not None:
            midnight = problem.start.normalize() - pd.Timedelta(days=problem.start.weekday())
            monday = (midnight - problem.start).total_seconds() / 3600
        self.shifts = [  # an hour at which each begins, and its length
            (monday + DAY * DAYS.index(day) + row["from"], (row["to"] - row["from"]) % DAY or DAY)
            for row in problem.shifts[problem.shifts["unit"] == owner].to_dict("records")
            for day in row["days"].split(", ")
        ]

    def reopens(self, start: float, end: float) -> float | None:
        """When some downtime that falls between these hours is over; None if there is none."""
        if len(self.stop_ends):
            hit = (self.stop_starts < end - TOLERANCE) & (self.stop_ends > start + TOLERANCE)
            if hit.any():
                return float(self.stop_ends[hit].max())
        now = start + TOLERANCE
        while self.shifts and now < end - TOLERANCE:
            left = max(length - (now - begins) % WEEK for begins, length in self.shifts)
            if left <= 0:
                return now + float(min((begins - now) % WEEK for begins, _ in self.shifts))
            now += left + TOLERANCE
        return None

    def changes(self, start: float, end: float) -> list[float]:
        """The moments between two hours at which it may open or close."""
        moments = [*self.stop_starts, *self.stop_ends]
        for begins, length in self.shifts:
            for week in range(
                math.floor((start - begins) / WEEK), math.ceil((end - begins) / WEEK)
            ):
                moments += [begins + WEEK * week, begins + WEEK * week + length]
        return [moment for moment in moments if start < moment < end]


class Rules:
    """What holds for each order, product, stage and unit."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.order = {row.order: row for row in problem.orders.itertuples()}
        self.stage = {row.stage: row for row in problem.stages.itertuples()}
        self.unit = {row.unit: row for row in problem.units.itertuples()}
        self.stage_of = {unit: row.stage for unit, row in self.unit.items()}
        self.recipe = problem.products.set_index("product").to_dict("index")
        self.own_time = {(r.product, r.unit): r.time for r in problem.unit_times.itertuples()}
        self.capacity = {row.resource: row.capacity for row in problem.resources.itertuples()}
        self.calendar = {name: Calendar(problem, name) for name in [*self.unit, *self.capacity]}
        self.product_number = {name: i for i, name in enumerate(self.recipe)}
        self.stage_number = {name: j for j, name in enumerate(self.stage)}
        self._waits = {(row.product, row.stage): row for row in problem.waits.itertuples()}
        self._uses = grouped(problem.uses, "product")

    def _names(self, product: str) -> list[str]:
        """The names that cover a product, the most specific last."""
        return ["", self.recipe.get(product, {}).get("family", ""), product]

    def wait(self, product: str, stage: str) -> tuple[float, float]:
        """The shortest and the longest wait after a step."""
        least, most = 0.0, self.stage[stage].max_wait
        for name in self._names(product):
            if row := self._waits.get((name, stage)):
                least = least if math.isnan(row.min_wait) else row.min_wait
                most = most if math.isnan(row.max_wait) else row.max_wait
        return least, max(least, most)

    def uses(self, product: str, stage: str, during: str) -> list[Use]:
        """What a step of this product needs, or a wash after it."""
        rows = (row for name in self._names(product) for row in self._uses.get(name, ()))
        chosen = {row.resource: row for row in rows if (row.stage, row.during) == (stage, during)}
        return [row for row in chosen.values() if row.amount]

    def changeover(self, before: str, product: str, stage: str) -> float:
        """The hours of washing after a product, or at most after any of a family."""
        if before in self.recipe:
            leaving = [self.product_number[before]]
        else:
            recipes = enumerate(self.recipe.values())
            leaving = [i for i, recipe in recipes if before and recipe.get("family") == before]
        coming, j = self.product_number[product], self.stage_number[stage]
        return float(max((self.problem.changeover[i, coming, j] for i in leaving), default=0))

    def closed(self, unit: str, uses: list[Use], start: float, end: float) -> tuple[str, float]:
        """What stands in the way of unbroken work, and until when; or else no name."""
        for name, hours in [(unit, math.inf), *((use.resource, use.hours) for use in uses)]:
            if (later := self.calendar[name].reopens(start, min(end, start + hours))) is not None:
                return name, later
        return "", start

    def spells(self, step: Step) -> Iterator[tuple[float, float, list[Use]]]:
        """When a step works if it pauses for all closed time, and what it then uses."""
        uses, done = self.uses(step.product, step.stage, "work"), 0.0
        if step.unit not in self.calendar:  # it has left the plant
            return
        calendars = [self.calendar[name] for name in [step.unit, *(use.resource for use in uses)]]
        moments = {moment for each in calendars for moment in each.changes(step.start, step.end)}
        for start, end in pairwise([step.start, *sorted(moments), step.end]):
            while end - start > 3 * TOLERANCE:
                needed = [use for use in uses if use.hours > done + TOLERANCE]
                if self.closed(step.unit, needed, start, end)[0]:
                    break
                hours = min([end - start, *(use.hours - done for use in needed)])
                yield start, start + hours, needed
                start, done = start + hours, done + hours


def grouped(table: pd.DataFrame, column: str) -> dict[Any, list[Step]]:
    """The rows of a table by their value in a column."""
    groups = defaultdict(list)
    for row in table.itertuples():
        groups[getattr(row, column)].append(row)
    return dict(groups)
