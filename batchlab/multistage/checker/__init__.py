"""Replay a timetable against the plant's tables.

Nothing here uses the arrays, the calendar or any other arithmetic of the search, the MILP or
`work`, so a mistake in them cannot hide from it. `plant` looks up the rules, `replay` holds the
timetable to them, and `sharing` does so for the resources.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from batchlab.common.options import require_problem
from batchlab.common.results import number
from batchlab.errors import InputError
from batchlab.multistage.checker import sharing
from batchlab.multistage.checker.plant import TOLERANCE, Rules
from batchlab.multistage.checker.replay import Replay
from batchlab.multistage.problem import Problem
from batchlab.multistage.solution import Solution

__all__ = ["check"]

COLUMNS = ["batch", "order", "stage", "unit", "start", "end"]
MAX_MESSAGES = 20  # for each group of rules
ROUNDING = 2e-9  # hours by which a table's times may differ from those that were valued


def check(problem: Problem, solution: Solution | pd.DataFrame) -> list[str]:
    """Find the rules that a solution breaks.

    In a replan the past must be there unchanged, and all else is held to what it has left behind.
    A batch that was under way may overrun its longest wait, unless the previous plan still works.

    Parameters
    ----------
    problem
        The plant and its orders.
    solution
        A solution, which is also held to its washes, objective and bound. Or a table with the
        columns batch, order, stage, unit, start and end, and optionally product, leave and
        quantity, which has to leave room for every wash.

    Returns
    -------
    list
        Each breach in words. It is empty when the timetable is valid.

    Examples
    --------
    >>> from batchlab import multistage
    >>> steps = {"batch": [1, 2], "order": "A", "stage": "Mix", "unit": "Mix", "start": [0, 1]}
    >>> products = pd.DataFrame({"product": ["A"], "batches": 2, "Mix": 2})
    >>> check(multistage.read({"products": products}), pd.DataFrame(steps | {"end": [2, 3]}))
    ['batch 2 (order A) on Mix: enters while batch 1 is still there']
    """
    require_problem(problem, Problem)
    table = solution.schedule if isinstance(solution, Solution) else solution
    if not isinstance(table, pd.DataFrame) or not set(COLUMNS) <= set(table.columns):
        raise InputError(f"expected a solution, or a table with the columns {', '.join(COLUMNS)}")
    table, times = _typed(problem, table)
    if malformed := list(islice(_malformed(problem, table, times), MAX_MESSAGES)):
        return malformed

    rules, washes = Rules(problem), solution.washes if isinstance(solution, Solution) else None
    replay = Replay(rules, table, washes)
    groups = [replay.past(), replay.orders(), *_rules(replay)]
    if (overruns := list(replay.overruns())) and _previous_plan_works(rules):
        groups.append(iter(overruns))
    if isinstance(solution, Solution):
        groups.append(_claims(replay, solution))
    return [breach for group in groups for breach in islice(group, MAX_MESSAGES)]


def wash_times(problem: Problem, table: pd.DataFrame) -> pd.DataFrame:
    """The unit, start and end of the washes that share resources, for a table that has passed."""
    replay = Replay(Rules(problem), _typed(problem, table)[0], None)
    return pd.DataFrame(sharing.wash_times(replay), columns=["unit", "start", "end"])


def _typed(problem: Problem, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The table with text for names and numbers for times, and its columns of times."""
    times = [column for column in ("start", "end", "leave") if column in table]
    table = table.astype(dict.fromkeys(["order", "stage", "unit"], str)).reset_index(drop=True)
    table[times] = table[times].apply(pd.to_numeric, errors="coerce").astype(float)
    if problem.history.is_replan:
        table["batch"] = pd.to_numeric(table["batch"], errors="coerce")
    return table, times


def _rules(replay: Replay) -> list[Iterator[str]]:
    timing = [replay.routes(), replay.steps(), replay.waits(), replay.units(), replay.fixed()]
    return [*timing, sharing.breaches(replay)]


def _previous_plan_works(rules: Rules) -> bool:
    """Whether the previous plan is still valid, which shows that no wait has to overrun."""
    past = rules.problem.history
    steps = pd.concat([past.steps, past.planned], ignore_index=True)
    if not past.planned["unit"].isin(list(rules.stage_of)).all():
        return False
    washes = pd.concat([past.washes, past.planned_washes])
    replay = Replay(rules, steps.drop(columns=["leave", "quantity"]), washes)
    return not any(next(group, "") for group in [replay.overruns(), *_rules(replay)])


def _malformed(problem: Problem, table: pd.DataFrame, times: list[str]) -> Iterator[str]:
    """Faults that leave nothing to replay."""
    if table.empty:
        yield "the timetable is empty"
    past = problem.history.steps.set_index(["batch", "stage"]).index
    new = table[~table.set_index(["batch", "stage"]).index.isin(past)] if len(past) else table
    known = {"order": problem.orders, "stage": problem.stages, "unit": problem.units}
    for column, rows in known.items():
        for name in new[column][~new[column].isin(rows[column])].unique():
            yield f"the plant has no {column} {name!r}"
    for column in times:
        if not np.isfinite(table[column]).all():
            yield f"the column {column!r} holds something that is not a finite number"
    if table["batch"].isna().any():
        yield "a row names no batch"
    orders = table.groupby("batch")["order"].nunique()
    for batch in orders.index[orders > 1]:
        yield f"batch {batch} belongs to more than one order"


def _claims(replay: Replay, solution: Solution) -> Iterator[str]:
    replayed, error = _value(replay, solution)
    tolerance = TOLERANCE * max(1, abs(replayed) / 1000) + error
    if not abs(solution.objective - replayed) <= tolerance:
        claimed = number(solution.objective)
        yield f"the {solution.goal} is {number(replayed)} on replay, not {claimed}"
    if not solution.bound <= replayed + tolerance:
        yield f"the lower bound {number(solution.bound)} is above the timetable's own value"


def _value(replay: Replay, solution: Solution) -> tuple[float, float]:
    """The value of the first goal, and how far the rounding of times may have changed it."""
    table, goal = replay.table, solution.goal
    if goal == "makespan":
        return table["end"].max(), 0.0
    if goal == "cleaning":
        hours = solution.washes["end"] - solution.washes["start"]
        return hours.sum(), ROUNDING * len(hours)
    if goal == "waiting":
        return sum(b.start - a.end for a, b in replay.transfers()), ROUNDING * len(table)
    if goal == "changes":
        steps = {(step.batch, step.stage): step for step in table.itertuples()}
        planned = replay.rules.problem.history.planned.itertuples()
        return sum(not replay.same(steps.get((s.batch, s.stage)), s) for s in planned), 0.0
    total = error = 0.0
    for name, end in table.groupby("order")["end"].max().items():
        order = replay.rules.order.get(name)
        if order and end > order.due - ROUNDING:
            total += order.weight * max(end - order.due, 0)
            error += order.weight * ROUNDING
    return total, error
