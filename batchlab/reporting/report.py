"""One plant, solved, and the sections of its report."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes

from batchlab.common import fonts
from batchlab.errors import InfeasibleError
from batchlab.publish import handover, output
from batchlab.reporting import dates, display, files, gantt, inputs, work_lists
from batchlab.reporting.answer import Plans, answer
from batchlab.reporting.display import say, show
from batchlab.reporting.words import capital, without_echo

MAX_BREACHES = 10  # of the plan in use that the page lists


class Report:
    """One plant's report. Call `solve` and `answer` first, and `verdict` before `save`.

    Parameters
    ----------
    package
        One of the kinds, such as `batchlab.multistage`.
    data
        The path of the plant's tables.
    example
        The kind's example to report on if `data` is empty.
    title
        What to call the plant; the file's name if empty.
    start
        When the plan starts, such as "2027-03-01 06:00", to show times as dates.
    time_unit
        The unit of time of the data, for a kind that does not count in hours.
    previous, now
        For a multistage plant that is planned again: the last results, and the present moment.

    Attributes
    ----------
    problem
        The problem that was read.
    notes
        Whatever was guessed or passed over in reading it.
    solution, obvious
        After `solve`, the plan, and the obvious plan or None.

    Examples
    --------
    >>> from batchlab import zerowait
    >>> Report(zerowait, "", "example1", "").solve(progress=False).status
    'optimal'
    """

    def __init__(
        self,
        package: ModuleType,
        data: str,
        example: str,
        title: str,
        start: str = "",
        time_unit: str = "",
        *,
        previous: str = "",
        now: str | float = "",
    ) -> None:
        self.package = package
        self.kind = package.__name__.rpartition(".")[2]
        self._brief = handover.brief()
        given = {"start": start, "time_unit": time_unit, "previous": previous, "now": now}
        self._inputs = inputs.for_report(self.kind, data, example, given | {"title": title})
        self.title = self._inputs.title or Path(data).name or f"the example {example!r}"
        self.plant, self.problem = self._inputs.plant, self._inputs.plant.problem
        self.notes = inputs.joined(self._brief.notes, self._inputs.notes)
        self.tables = self._inputs.tables()
        fonts.cover(_all_text(self.tables))

    def solve(self, shared: Mapping[str, Any] | None = None, **options: Any) -> Any:
        """Solve the problem, and time the obvious plan and the one in use today.

        Parameters
        ----------
        shared
            The options of the kind's `solve` that also apply to the obvious plan.
        **options
            Its other options.

        Returns
        -------
        Solution
            The plan.
        """
        self.options = {**(shared or {}), **options}
        self.notes += self._inputs.unused_settings(self.options)
        try:
            self.solution = self.plant.solve(self.options, self._brief)
        except InfeasibleError as error:
            # No page will show the notes, and what the reader guessed may be the cause.
            causes = [f"note: {note}" for note in self.notes] + self.plant.suspects()
            raise InfeasibleError("\n".join([str(error), *causes])) from error
        self.options.pop("progress", None)
        vars(self).pop("work", None)  # that of an earlier solve
        try:
            self.obvious = self.package.baseline(self.problem, **(shared or {}))
        except InfeasibleError:
            self.obvious = None
        self.current = self._inputs.replayed(self.options)
        return self.solution

    @property
    def _plans(self) -> Plans:
        return Plans(self.plant, self.options, self.solution, self.obvious, self.current)

    @cached_property
    def work(self) -> pd.DataFrame:
        """What each unit does, in order of time. Times count from the start."""
        return self.plant.work(self.solution)

    def answer(self, measure: str, rule: str, bottleneck: str, **facts: str) -> None:
        """Open the report: a paragraph, whatever must not be overlooked, and the main figures.

        Parameters
        ----------
        measure
            What the objective is, such as "makespan (h)".
        rule
            How the obvious plan is made.
        bottleneck
            A sentence on what limits the plant.
        **facts
            Lines to replace, add or, if empty, remove. An underscore in a name is a space.
        """
        facts = {name.replace("_", " "): fact for name, fact in facts.items()}
        self._answer = answer(self._plans, measure, rule, bottleneck, facts)
        self.measure, self.headline, self.lines = measure, self._answer.headline, self._answer.lines

        display.lead(self.title, " ".join(self.headline))
        breaches = self.current.violations if self.current else []
        display.warning("Rules that the plan in use today breaks", breaches, most=MAX_BREACHES)
        display.warning("Notes on the inputs", self.notes)
        display.facts(self._answer.facts | {"The plant as read": self._understood()})

    def _understood(self) -> str:
        return capital("; ".join(self.plant.understood())) + "."

    def plans(self) -> dict[str, Any]:
        """Give the plans to compare in a figure.

        Returns
        -------
        dict
            The obvious plan and the one in use, where they exist, and then this one, by name.
        """
        today = self.current.solution if self.current else None
        plans = {"obvious plan": self.obvious, "plan in use": today, "this plan": self.solution}
        return {name: plan for name, plan in plans.items() if plan}

    def table(self, name: str, without: Sequence[str] = ()) -> pd.DataFrame:
        """Give a result table for the page.

        Parameters
        ----------
        name
            The table's name.
        without
            Columns to leave out, if it has them.

        Returns
        -------
        DataFrame
            The table on the report's clock, with units in its headers.
        """
        table = self.plant.on_clock(name, self.plant.result(self.solution, name))
        table = display.headed(table.drop(columns=without, errors="ignore"), self.plant.units())
        return table.rename(columns=self.plant.RENAMED)

    def draw(self, ax: Axes, timed: bool = False) -> None:
        """Show one of the kind's plots, with the report's dates.

        Parameters
        ----------
        ax
            What the plot returned.
        timed
            Whether its x is the time from the start.
        """
        if timed:
            for panel in ax.figure.axes:
                self.plant.calendar.restyle(panel)
        if ax.get_xlabel() == "period" and (days := self.plant.dated_periods()):
            dates.label_periods(ax, days)
        rows = [label.get_text() for label in ax.get_yticklabels()]
        if (plainer := list(map(without_echo, rows))) != rows:
            ax.set_yticks(ax.get_yticks(), plainer)
        plt.show()

    def gantt(self) -> None:
        """Show the whole plan: as a picture, and in report.html as a chart that zooms."""
        gantt.show(self.plant.chart(self.solution, self.work))

    def work_lists(self) -> None:
        """Show what each unit does, and in report.html also what each day or shift holds."""
        work_lists.show(self.plant, self.work, self.title)

    def verdict(self, rules: str) -> None:
        """Replay the timetable, and say whether it passes.

        Parameters
        ----------
        rules
            What the checker looks at, in words.
        """
        self.violations: list[str] = self.package.check(self.problem, self.solution)
        if self.violations:
            say(f"Not passed: {without_echo('; '.join(self.violations))}.")
        else:
            say(f"Passed. An independent checker replayed the timetable from the inputs: {rules}.")
            for sentence in self.plant.unchecked(self.solution):
                say(sentence)
        if self.current and not self.current.violations:
            say(
                "The plan in use today breaks no rule either. Only its running order was given, "
                "so its times are ours, and may differ from the plant's own."
            )

    def inputs(self) -> None:
        """Show the plant as it was understood, every note, the options and the tables."""
        say(self._understood())
        display.warning("Notes on the inputs", self.notes)
        options = "; ".join(f"{name} = {value}" for name, value in self.options.items())
        say(f"Options: {options}.")
        for name, table in self.tables.items():
            display.heading(name)
            table = self.plant.on_clock(f"input {name}", table).dropna(axis=1, how="all")
            show(display.headed(table, self.plant.input_units(name)), rest="all of them were used")

    def save(self) -> None:
        """Hand results.xlsx and summary.json to `batchlab report`, if it runs this notebook."""
        if not (folder := handover.folder()):
            return
        record = files.Record(
            self.title, self._plans, self._answer, self.tables, self.notes, self.violations
        )
        contents, notes = files.files(record, self.work)
        if self._brief.wants_plan and (plan := self.plant.plan_file(self.solution)):
            contents[handover.PLAN] = plan
        output.replace(folder, contents)
        for note in notes:
            say(note)
        used = ", ".join(f"{name} {number}" for name, number in files.versions().items())
        say(f"Solved in {self.solution.seconds:.2f} s with {used}.")


def _all_text(tables: Mapping[str, pd.DataFrame]) -> str:
    """The headers and names in some tables."""
    texts = []
    for table in tables.values():
        texts += list(table.columns)
        for column in table.select_dtypes(exclude="number"):
            texts += list(table[column].unique())
    return "".join(map(str, texts))
