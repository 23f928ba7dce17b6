"""What a report needs to know of each kind. Each module here has a `PlantView`, its `VIEW`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any, ClassVar, NamedTuple, Self

import pandas as pd

from batchlab.publish.handover import Brief
from batchlab.reporting.dates import Calendar
from batchlab.reporting.gantt import Chart
from batchlab.reporting.words import called, compared, counted, listed, measured
from batchlab.tables import Row, Schema, Source, Table

MAX_ROWS = 250_000  # of a sheet; a longer one takes minutes to write and to open


@dataclass(frozen=True)
class Current:
    """The plan in use today, timed if that can be done, and the rules that it breaks."""

    solution: Any | None
    violations: list[str] = field(default_factory=list)


class Goal(NamedTuple):
    """One thing that a plan is judged by. No plan that ties in earlier goals beats the `bound`."""

    name: str
    value: float
    bound: float | None
    unit: str = ""
    higher_is_better: bool = False


class PlantView(ABC):
    """A problem as its planner sees it, with its times on one `calendar`."""

    PACKAGE: ClassVar[ModuleType]
    # For each goal, how to say that a plan has less of it, more, and as much.
    GAINS: ClassVar[Mapping[str, Sequence[str]]] = {}
    TIME_UNIT: ClassVar = "hour"  # or empty, if the user chooses one
    CURRENT: ClassVar = Schema("product", numbers="batches", unique=False)  # the plan in use
    DURATIONS: ClassVar[tuple[str, ...]] = ()  # the result columns that are lengths of time
    UNITS: ClassVar[Mapping[str, str]] = {}  # of other result columns; "%" marks a share
    RENAMED: ClassVar[Mapping[str, str]] = {}  # result columns that a planner knows by another name

    def __init__(self, problem: Any, calendar: Calendar) -> None:
        self.problem = problem
        self.calendar = calendar

    @classmethod
    def read(cls, data: Source, calendar: Calendar, **history: Any) -> Self:
        """Read the kind's tables. Only a kind that plans again has a `history`."""
        return cls(cls.PACKAGE.read(data, **history), calendar)

    def solve(self, options: Mapping[str, Any], brief: Brief) -> Any:
        return self.PACKAGE.solve(self.problem, **options)

    def plan_file(self, solution: Any) -> str:
        """A plan as text from which other scenarios can start, if the kind lets them."""
        return ""

    @property
    def products(self) -> list[str]:
        return list(self.problem.products)

    @abstractmethod
    def understood(self) -> list[str]:
        """The plant in a few phrases, from which its planner can tell that it was read rightly."""

    @abstractmethod
    def outcome(self, solution: Any) -> list[str]:
        """Sentences on what a plan achieves, and what it leaves undone."""

    @abstractmethod
    def goals(self, solution: Any) -> list[Goal]:
        """What a plan was to achieve, in rank."""

    def figures(self, solution: Any) -> dict[str, float | str]:
        """What else a comparison of scenarios shows."""
        return {}

    def news(self, solution: Any, obvious: Any) -> list[str]:
        """Sentences on what has changed since the previous plan."""
        return []

    def remarks(self, solution: Any) -> dict[str, str]:
        """Facts to add to the answer."""
        return {}

    def gain(self, solution: Any, other: Any) -> str:
        """What a plan does better than another, such as "finishes 3 h sooner"."""
        pairs = zip(self.goals(solution), self.goals(other), strict=True)
        return listed(
            compared(ours.value, theirs.value, ours.unit, self.GAINS[ours.name])
            for ours, theirs in pairs
        )

    def caveats(self, solution: Any, today: Any) -> list[str]:
        """Sentences without which the gain over the plan in use would mislead."""
        return []

    def unchecked(self, solution: Any) -> list[str]:
        """Sentences on what a plan may do although it passes the check."""
        return []

    def suspects(self) -> list[str]:
        """Advice on slips in the data that may be why the plant has no plan."""
        return []

    def distance(self, solution: Any) -> str:
        """How far from the best a plan may be."""
        first, *others = self.goals(solution)
        if solution.status == "optimal" and others:
            return f"No plan is better in {first.name}. The later goals have no such proof."
        if solution.status == "optimal":
            return "Optimal: it is proved that no plan is better."
        if solution.objective > 0 and solution.bound == 0:
            return "Not known: no bound above 0 could be proved."
        bound = measured(solution.bound, first.unit)
        return f"At most {100 * solution.gap:.3g}%: no plan can beat {bound}."

    @abstractmethod
    def tasks(self, solution: Any) -> pd.DataFrame:
        """What each unit does, as `work.work_list` gives it."""

    def work(self, solution: Any) -> pd.DataFrame:
        """A plan's work list. Where several units have dates, it has the day of each task."""
        tasks = self.tasks(solution)
        if self.calendar.start and tasks["unit"].nunique() > 1:
            return tasks.assign(day=self.calendar.days(tasks["start"]))
        return tasks

    def chart(self, solution: Any, table: pd.DataFrame) -> Chart:
        """What to draw of a plan, whose work list is the `table`."""
        return Chart(table, self.products, self.calendar)

    def on_clock(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        """A result table, or one named "input ...", with its times on the calendar."""
        return table if name.startswith("input ") else self.calendar.dated(table, "start", "end")

    def dated_periods(self) -> dict[str, str]:
        """The day on which each named period begins, if the plan has any and a start."""
        return {}

    def result(self, solution: Any, name: str) -> pd.DataFrame:
        """One of a solution's tables, as the report gives it."""
        return solution.table(name)

    def more_sheets(self, solution: Any) -> dict[str, pd.DataFrame]:
        """What else results.xlsx must hold for the next plan."""
        return {}

    def units(self) -> dict[str, str]:
        """The unit of each result column that has one."""
        times = ("start", "end", "duration", *self.DURATIONS)
        return dict.fromkeys(times, self.calendar.symbol) | dict(self.UNITS)

    def input_units(self, name: str) -> dict[str, str]:
        """The columns of an input table that hold hours."""
        return {"time": "h"}

    @property
    def is_replan(self) -> bool:
        """Whether a previous plan takes the place of the table `current`."""
        return False

    def read_current(self, table: Table) -> pd.DataFrame:
        """Check the names and numbers in the table `current`."""
        return running_order(table, product=self.products)

    @abstractmethod
    def replay(self, current: pd.DataFrame, options: Mapping[str, Any]) -> Current:
        """Time and check the plan in use today, under the `options` of `solve`."""


def view_of(kind: str) -> type[PlantView]:
    view: type[PlantView] = import_module(f"{__name__}.{kind}").VIEW
    return view


def miscounts(current: pd.DataFrame, noun: str, wanted: Mapping[str, int]) -> list[str]:
    """Each product or order, the `noun`, of which the plan in use makes too much or too little."""
    made = current.groupby(noun)["batches"].sum()
    return [
        f"it makes {counted(made.get(name, 0), 'batch')} of {called(noun, name)}, not {count:,}"
        for name, count in wanted.items()
        if made.get(name, 0) != count
    ]


def runs(current: pd.DataFrame, noun: str) -> list[tuple[str, int]]:
    """The plan in use as the running order that a kind's `evaluate` takes."""
    return list(zip(current[noun], current["batches"].tolist(), strict=True))


def running_order(table: Table, **known: Iterable[str]) -> pd.DataFrame:
    """The table `current`: columns that each name something `known`, and `batches`.

    Rows with no batches are left out.
    """
    rows = names_in(table, **known).assign(batches=table.values("batches", Row.count))
    if not rows["batches"].any():
        raise table.error("no row has any batches: fill in the plan in use, or leave this empty")
    return rows[rows["batches"] > 0].reset_index(drop=True)


def names_in(table: Table, **known: Iterable[str]) -> pd.DataFrame:
    """Those columns of a table, each of whose cells must be one of the `known` names."""
    columns = {}
    for column, names in known.items():
        named = partial(Row.name, kind=column, valid=dict.fromkeys(names))
        columns[column] = table.values(column, named)
    return pd.DataFrame(columns)
