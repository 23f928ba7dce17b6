"""A reactor's cycle of campaigns in a report."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import pandas as pd

from batchlab import campaigns
from batchlab.campaigns.reading import read_with_time_unit
from batchlab.errors import InfeasibleError, InputError
from batchlab.reporting import work
from batchlab.reporting.dates import HOURS_IN, Calendar
from batchlab.reporting.kinds import Current, Goal, PlantView, runs
from batchlab.reporting.words import called, compared, counted, named, rounded
from batchlab.tables import Source, note

REACTOR = "reactor"
ANY_SURPLUS = 1.0  # the most that `evaluate` allows
MIXED_UNITS = 2.0  # a load from which a slip in the units is likelier than too much demand


class Reactor(PlantView):
    problem: campaigns.Problem

    PACKAGE: ClassVar = campaigns
    TIME_UNIT = ""
    DURATIONS = ("cycle",)
    UNITS: ClassVar = {"load": "%"}

    @classmethod
    def read(cls, data: Source, calendar: Calendar, **history: Any) -> Self:
        """Where the data state their unit of time, the calendar takes it."""
        problem, hours = read_with_time_unit(data)
        for unit, length in HOURS_IN.items():
            if hours and math.isclose(hours, length):
                if calendar.unit not in ("", unit):
                    raise InputError(f"time_unit is {calendar.unit!r}, but the data are in {unit}s")
                calendar = replace(calendar, unit=unit)
        if calendar.start and not calendar.unit:
            calendar = replace(calendar, unit="day")
            note(
                "the dates and the costs per day take your times to be days: if not, set "
                "time_unit, as with -p time_unit week, or write a header as 'demand (t/week)'"
            )
        return cls(problem, calendar)

    @property
    def _per_time(self) -> str:
        return f"per {self.calendar.unit or 'unit of time'}"

    def understood(self) -> list[str]:
        problem = self.problem
        return [
            f"one reactor for {named('product', problem.products)}",
            f"their batches take {problem.load:.1%} of its time, before set-ups",
            "a horizon fixes the cycle" if problem.has_horizon else "the plan chooses the cycle",
            f"times are in {self.calendar.unit or 'your own unit'}s",
        ]

    def outcome(self, solution: campaigns.Solution) -> list[str]:
        calendar, count = self.calendar, counted(len(solution.table("campaigns")), "campaign")
        sentences = [
            f"The reactor repeats a cycle of {count} every {calendar.duration(solution.cycle)}, "
            f"which costs {rounded(solution.objective)} "
            f"{self._per_time}."
        ]
        if calendar.start:
            first, second = calendar.in_words(0), calendar.in_words(solution.cycle)
            sentences.append(f"It starts on {first}, and again on {second}.")
        sentences.append("Every product is made, and none runs out if it has its opening stock.")
        if solution.surplus:
            sentences.append(f"Output exceeds demand by up to {solution.surplus:.2%}.")
        return sentences

    def goals(self, solution: campaigns.Solution) -> list[Goal]:
        return [Goal(f"cost {self._per_time}", solution.objective, solution.bound)]

    def figures(self, solution: campaigns.Solution) -> dict[str, float | str]:
        return {"cycle": solution.cycle, "campaigns": len(solution.table("campaigns"))}

    def gain(self, solution: campaigns.Solution, other: campaigns.Solution) -> str:
        phrases = [f"costs {{}} {way} {self._per_time}" for way in ("less", "more")]
        return compared(solution.objective, other.objective, "", [*phrases, "costs the same"])

    def suspects(self) -> list[str]:
        if self.problem.load < MIXED_UNITS:
            return []
        return [
            "If the columns are in different units of time, state each in its header, as in "
            "'demand (t/week)', 'batch_time (h)', 'setup_time (h)' and "
            "'holding_cost (per t and week)'"
        ]

    def tasks(self, solution: campaigns.Solution) -> pd.DataFrame:
        problem, table = self.problem, solution.table("campaigns")
        i = pd.Index(problem.products).get_indexer(table["product"])
        rows = table[["product", "start", "end"]].assign(unit=REACTOR)
        ready = table["start"] + problem.setup_time[i]
        making = work.tasks(
            work.MAKE,
            rows,
            start=ready,
            batches=table["batches"],
            quantity=table["batches"] * problem.batch_size[i],
            detail=[f"{self.calendar.duration(time)} each" for time in problem.batch_time[i]],
        )
        return work.work_list([REACTOR], [making, work.tasks(work.SET_UP, rows, end=ready)])

    def replay(self, current: pd.DataFrame, options: Mapping[str, Any]) -> Current:
        made = set(current["product"])
        if unmade := [name for name in self.products if name not in made]:
            return Current(None, [f"{called('product', name)} is never made" for name in unmade])
        try:
            solution = campaigns.evaluate(
                self.problem, runs(current, "product"), surplus=ANY_SURPLUS
            )
        except (InfeasibleError, InputError) as error:
            return Current(None, [str(error)])
        allowed = {"surplus": options["surplus"]} if "surplus" in options else {}
        violations = campaigns.check(self.problem, solution.table("campaigns"), **allowed)
        longest = options.get("max_cycle")
        if longest and solution.cycle > longest:
            length = self.calendar.duration(solution.cycle)
            violations.append(f"its cycle of {length} is longer than max_cycle")
        return Current(solution, violations)


VIEW = Reactor
