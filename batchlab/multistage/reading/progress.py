"""The table `progress`, which says what went otherwise than planned, and the steps it means."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from batchlab.errors import unknown
from batchlab.multistage.calendars import Clock
from batchlab.multistage.problem import SLACK, Problem
from batchlab.multistage.reading.previous import Previous, in_words
from batchlab.tables import Row, Schema, words

SCHEMA = Schema("order [batch] stage", texts="[unit] [start] [end]", unique=False)
NOT_STARTED = {"notstarted", "notyetstarted", "notyet", "notbegun"}


@dataclass(eq=False)
class Task:
    """A step or a wash of the previous plan, whose times the replay changes to the real ones.

    A wash has the batch 0, and the product before it. A task that has not begun starts at infinity.
    """

    batch: int
    order: str
    product: str
    stage: str
    unit: str
    start: float
    end: float
    leave: float
    planned: Any  # its row in the previous plan, or None for a step of a new batch
    knows_start: bool = False
    knows_end: bool = False
    row: Row | None = None  # of `progress`

    def __str__(self) -> str:
        return f"{self.stage} of batch {self.batch} (order {self.order})"


def report(
    row: Row, clock: Clock, stages: Collection[str], stage_of: Mapping[str, str]
) -> tuple[str, int, str, str, float, float]:
    """A row as it stands in `Problem.progress`."""
    stage = row.name("stage", "stage", stages)
    unit = row.name("unit", "unit", stage_of) if row.given("unit") else ""
    if unit and stage_of[unit] != stage:
        raise row.error("unit", f"{unit!r} belongs to {stage_of[unit]!r}, not {stage!r}")
    has_not_begun = words.key(row.cell("start")) in NOT_STARTED
    start = math.inf if has_not_begun else clock.optional(row, "start")
    end = clock.optional(row, "end")
    if end <= start + SLACK:
        fault = "has no end yet" if has_not_begun else "must end after it starts"
        raise row.error("end", f"a step{' that has not started' * has_not_begun} {fault}")
    if not unit and math.isnan(start) and math.isnan(end):
        raise row.error("start", "give a start, an end or a unit, or write `not started`")
    batch = row.count("batch") if row.given("batch") else 0
    return row.text("order"), batch, stage, unit, start, end


class Reports:
    """The previous plan's steps, with what `progress` says of each."""

    def __init__(self, problem: Problem, previous: Previous, now: float) -> None:
        self.problem, self.now = problem, now
        self.times = problem.times()
        self.orders = problem.orders.set_index("order")
        self.last_batch = int(previous.steps["batch"].max())
        self.steps = defaultdict[str, list[Task]](list)  # by order
        for step in previous.steps.itertuples():
            names = step.batch, step.order, step.product, step.stage, step.unit
            task = Task(*names, step.start, step.end, step.leave, planned=step)
            task.knows_start, task.knows_end = step.state != "planned", step.state == "done"
            self.steps[step.order].append(task)
        for fixed in problem.fixed.dropna(subset="end").itertuples():
            for task in self.steps.get(fixed.order, []):
                if task.unit == fixed.unit and abs(task.start - fixed.start) <= SLACK:
                    task.end, task.knows_end = fixed.end, True

    def tasks(self, rows: Sequence[Row]) -> list[Task]:
        """All steps, after these rows of `progress`. Those that name their batch choose first."""
        reports = zip(rows, self.problem.progress.itertuples(), strict=True)
        for row, said in sorted(reports, key=lambda pair: not pair[1].batch):
            self._apply(self._step(row, said), row, said)
        return [task for steps in self.steps.values() for task in steps]

    def _step(self, row: Row, said: Any) -> Task:
        """The step that a row is about."""
        if said.order not in self.steps and said.order not in self.orders.index:
            names = dict.fromkeys([*self.orders.index, *self.steps])
            raise row.error("order", unknown("order", said.order, names))
        own = self.steps[said.order]
        if said.batch and own and said.batch not in {task.batch for task in own}:
            names = dict.fromkeys(str(task.batch) for task in own)
            raise row.error("batch", unknown(f"batch of order {said.order}", said.batch, names))
        here = [t for t in own if t.stage == said.stage and said.batch in (0, t.batch)]
        free = [task for task in here if task.row is None]
        if not free:
            return self._new_step(row, said, here)
        task = min(free, key=lambda task: self._distance(task, said))
        if len(here) > 1:
            when = in_words(task.start, self.problem.start)
            row.table.note(
                f"row {row.line} is taken to mean {task}, which was on {task.unit} from {when}. "
                "If it means another, fill in the column 'batch'"
            )
        return task

    def _distance(self, task: Task, said: Any) -> tuple[bool, bool, float]:
        """How badly a step fits a row that names no batch."""
        is_elsewhere = said.unit not in ("", task.unit)
        if math.isfinite(said.start):
            return False, is_elsewhere, abs(task.start - said.start)
        if math.isfinite(said.end):
            return task.start >= min(said.end, self.now), is_elsewhere, abs(task.end - said.end)
        return task.start >= self.now, is_elsewhere, abs(task.start - self.now)

    def _new_step(self, row: Row, said: Any, reported: list[Task]) -> Task:
        """A step of a batch that the previous plan did not have."""
        own = self.steps[said.order]
        batches = dict.fromkeys(task.batch for task in own)
        is_listed = said.order in self.orders.index
        ordered = self.orders["batches"][said.order] if is_listed else 0
        lacking = [task.batch for task in own if task.planned is None]
        lacking = [batch for batch in lacking if batch not in {task.batch for task in reported}]
        if reported and (said.batch or not (lacking or len(batches) < ordered)):
            lines = ", ".join(str(task.row.line) for task in reported if task.row)
            raise row.error("order", f"this step is already in row {lines}")
        product = self.orders["product"][said.order] if is_listed else own[0].product
        units = self.problem.units["unit"][self.problem.units["stage"] == said.stage]
        units = [unit for unit in units if is_listed and self.times[unit][product] > 0]
        if not units:
            raise row.error("stage", f"order {said.order} has no step in {said.stage!r}")
        if not (math.isfinite(said.start) and (said.unit or len(units) == 1)):
            raise row.error("start", "the previous plan had no such step: give its unit and start")
        if not lacking:
            self.last_batch += 1
        names = min(lacking, default=self.last_batch), said.order, product, said.stage, units[0]
        own.append(Task(*names, math.inf, math.inf, math.inf, planned=None))
        return own[-1]

    def _apply(self, task: Task, row: Row, said: Any) -> None:
        task.row = row
        if said.start == math.inf:
            if task.start < self.now:
                advice = "Delete the row once it has started"
                row.table.note(f"row {row.line}: {task} is planned again. {advice}")
            task.start, task.knows_start = math.inf, True
            return
        task.unit = said.unit or task.unit
        if math.isfinite(said.end):
            task.end, task.knows_end = said.end, True
        elif task.planned and (
            task.unit != task.planned.unit or abs(said.start - task.start) > SLACK
        ):
            task.knows_end = False
        start = said.start
        if math.isnan(start) and task.start >= min(self.now, task.end):
            start = said.end - (task.planned.end - task.planned.start)  # it ran early
            if not said.end <= self.now:
                start = math.inf
        if start > self.now + SLACK:
            advice = "Give the time at which it began, or put work that is to come in 'fixed'"
            raise row.error("start", f"{task} has not begun by now. {advice}")
        if math.isfinite(start):
            task.start, task.knows_start = start, True
