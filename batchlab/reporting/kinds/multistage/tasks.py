"""What each unit and each resource of a multistage plant does."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from batchlab.multistage import Problem, Solution
from batchlab.multistage.problem import DAY, DAYS, SLACK, WEEK, between, merged
from batchlab.multistage.work import usage, waits, working
from batchlab.reporting import work
from batchlab.reporting.dates import Calendar
from batchlab.reporting.words import amount

COLUMNS = [*work.FIRST, "batch", "order", "detail", "quantity", "comes_from", "reason"]


def of_units(solution: Solution) -> pd.DataFrame:
    """The work list, with a row for each piece of a step that pauses."""
    problem, washes = solution.problem, solution.washes
    units = list(dict.fromkeys([*problem.units["unit"], *solution.schedule["unit"]]))
    wash = work.tasks(
        work.WASH,
        washes[["unit", "start", "end", "reason"]],
        product=washes["from"],
        detail=washes["to"].map("before {}".format),
    )
    table = work.work_list(units, [*_batches(solution), wash, closed(solution, units)])
    table = table.reindex(columns=COLUMNS).astype({"batch": "Int64"})
    if problem.history.is_replan:
        cases = [table["start"] >= problem.now - SLACK, table["end"] > problem.now + SLACK]
        table["state"] = np.select(cases, ["planned", "running"], "done")
        table["state"] = table["state"].mask(table["task"].isin([work.DOWN, work.OFF_SHIFT]))
    return table if table["quantity"].notna().any() else table.drop(columns="quantity")


def _batches(solution: Solution) -> Iterator[pd.DataFrame]:
    """A batch is made, perhaps with pauses, then waits, and then runs on into the next stage."""
    problem, steps = solution.problem, solution.schedule.sort_values("start")
    route = steps.groupby("batch")["unit"]
    onward = route.shift(-1).map("then to {}".format, na_action="ignore")
    steps = steps.assign(detail=onward, comes_from=route.shift())
    pieces = working(problem, steps)
    yield work.tasks(work.MAKE, pieces)
    resumes = pieces.groupby(["batch", "stage"])["start"].shift(-1)
    pieces = pieces.drop(columns=["detail", "comes_from"])
    yield work.tasks(work.PAUSE, pieces, start=pieces["end"], end=resumes)
    steps = steps.drop(columns="comes_from")
    into = route.shift(-1).map("into {}".format, na_action="ignore")
    moves = np.fmin(steps["end"] + waits(steps), steps["leave"])
    yield work.tasks(work.WAIT, steps, start=steps["end"], end=moves)
    yield work.tasks(work.EMPTYING, steps, start=moves, end=steps["leave"], detail=into)


def closed(solution: Solution, names: list[str]) -> pd.DataFrame:
    """When these units or resources are down, and when they are otherwise off shift."""
    problem, until = solution.problem, solution.makespan
    rows = []
    for name in names:
        stops = [(max(start, 0.0), min(end, until)) for start, end in problem.stops(name)]
        stops = [(start, end) for start, end in stops if start < end]
        on_shift = between(problem.off_shift(name, until), 0.0, until)
        rows += [(name, *span, work.DOWN) for span in stops]
        rows += [(name, *s, work.OFF_SHIFT) for s in between(merged(stops + on_shift), 0.0, until)]
    table = pd.DataFrame(rows, columns=["unit", "start", "end", "task"])
    return table.astype({"start": float, "end": float})


def of_resources(solution: Solution) -> pd.DataFrame:
    """A row for each span in which a resource's use stays the same, with its `share`."""
    resources, parts = solution.problem.resources, []
    every_use = usage(solution.problem, solution.schedule, solution.washes)
    for name, capacity in zip(resources["resource"], resources["capacity"], strict=True):
        uses = every_use[every_use["resource"] == name]
        rise, fall = (uses.groupby(column)["amount"].sum() for column in work.SPAN)
        level = rise.sub(fall, fill_value=0).cumsum().round(9)
        level = level[level.diff() != 0]
        spans = pd.DataFrame({"start": level.index[:-1], "end": level.index[1:]})
        spans = spans.assign(unit=name, share=level.to_numpy()[:-1] / capacity)
        detail = [f"{amount(used)} of {amount(capacity)}" for used in level.to_numpy()[:-1]]
        parts.append(work.tasks(work.IN_USE, spans, detail=detail)[spans["share"] > 0])
    names = list(resources["resource"])
    table = work.work_list(names, [*parts, closed(solution, names)])
    return table.reindex(columns=[*work.FIRST, "detail", "share"])


def with_shifts(tasks: pd.DataFrame, problem: Problem, calendar: Calendar) -> pd.DataFrame:
    """The work list with the day and shift in which each task starts.

    A night shift belongs to the day on which it begins, and a wait to the work before it.
    """
    stands = tasks["task"].isin([work.WAIT, work.PAUSE, work.EMPTYING])
    moments = tasks["start"] + SLACK - 2 * SLACK * stands
    begins, names = moments.copy(), pd.Series(None, index=tasks.index, dtype=object)
    for unit, starts in moments.groupby(tasks["unit"], observed=True):
        own = problem.shifts[problem.shifts["unit"] == unit]
        rows = own if len(own) else problem.shifts[problem.shifts["unit"] == ""]
        for days, opens, closes in zip(rows["days"], rows["from"], rows["to"], strict=True):
            length = closes - opens if closes > opens else closes - opens + DAY
            for day in days.split(", "):
                first = DAY * DAYS.index(day) + opens - problem.hour_of_week
                since = (starts - first) % WEEK
                inside = since.index[since < length]
                begins[inside] = starts[inside] - since[inside] + SLACK
                names[inside] = f"{_clock(opens)} to {_clock(closes)}"
    tasks = tasks.assign(day=calendar.days(begins))
    return tasks.assign(shift=names) if len(problem.shifts) else tasks


def _clock(hours: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(60 * hours), 60))
