"""The best timetables so far, in the order of the goals."""

import math
from typing import NamedTuple

from batchlab.multistage.search.local.scoring import value
from batchlab.multistage.search.placing import Plan, timetable_of
from batchlab.multistage.search.plant import PlantArrays
from batchlab.multistage.search.repair import plan_like
from batchlab.multistage.search.rules.timetable import Timetable

KEPT = 16
DECIMALS = 6  # values that agree this far are a tie


class Entry(NamedTuple):
    """A timetable, its `values` by goal, and a plan that gives it or one much like it."""

    values: dict[int, float]
    table: Timetable
    plan: Plan


class Ranking:
    """Timetables, the best first. Of equals the older comes first, so nothing moves for no gain."""

    def __init__(self, plant: PlantArrays, goals: list[int]) -> None:
        self.plant, self.goals = plant, goals
        self.entries: list[Entry] = []

    def best(self, goal: int) -> float:
        """A goal's value in the first timetable; infinite if there is none."""
        return self.entries[0].values[goal] if self.entries else math.inf

    def add_plan(self, plan: Plan) -> None:
        """Enter a plan's timetable, unless some batch finds no place in it."""
        self.add(timetable_of(self.plant, plan), plan)

    def add(self, table: Timetable | None, plan: Plan | None = None) -> None:
        """Enter a timetable, if there is one and its values are new."""
        if table is None:
            return
        values = {goal: round(value(self.plant, table, goal), DECIMALS) for goal in self.goals}
        if all(values != entry.values for entry in self.entries):
            self.entries.append(Entry(values, table, plan or plan_like(self.plant, table)))
            self.entries.sort(key=lambda entry: list(entry.values.values()))
            del self.entries[KEPT:]
