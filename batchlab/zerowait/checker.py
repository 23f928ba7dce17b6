"""Replay a timetable against the plant's raw data.

Nothing here uses slacks, delays or any other arithmetic of the models, so a mistake in them
cannot hide from it.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd

from batchlab.common.options import require_problem
from batchlab.common.results import number
from batchlab.errors import InputError
from batchlab.zerowait.problem import Counts, Floats, Problem
from batchlab.zerowait.solution import Solution

COLUMNS = ["batch", "product", "stage", "start", "end"]
MAX_MESSAGES = 20  # for each rule
# A timetable may be off by rounding error, and no more: so many hours, plus a share of its length.
ABSOLUTE_NOISE, RELATIVE_NOISE = 1e-9, 1e-13


def check(problem: Problem, solution: Solution | pd.DataFrame) -> list[str]:
    """Replay a schedule, and list the rules that it breaks.

    Parameters
    ----------
    problem
        The plant and its order book.
    solution
        A solution, which is also held to its objective, its bound and its kind of campaigns. Or a
        table like "schedule", whose batches are numbered in running order.

    Returns
    -------
    list of str
        The faults, in words. The list is empty when the schedule is valid.
    """
    require_problem(problem, Problem)
    if isinstance(solution, Solution):
        table = solution.timetable.folded()
    elif isinstance(solution, pd.DataFrame) and set(COLUMNS) <= set(solution.columns):
        table = solution[COLUMNS].assign(stands_for=1)
    else:
        raise InputError(f"expected a solution, or a table with the columns {', '.join(COLUMNS)}")
    table = table.assign(
        product=table["product"].astype(str),
        stage=table["stage"].astype(str),
        batch=pd.to_numeric(table["batch"], errors="coerce"),
        start=pd.to_numeric(table["start"], errors="coerce"),
        end=pd.to_numeric(table["end"], errors="coerce"),
    )
    if malformed := list(_malformed(problem, table)):
        return malformed
    replay = _Replay(problem, table)
    violations = [*replay.counts(), *replay.recipes(), *replay.units()]
    if isinstance(solution, Solution):
        violations += replay.claims(solution)
    return violations


def _malformed(problem: Problem, table: pd.DataFrame) -> Iterator[str]:
    """Faults that leave nothing to replay."""
    if table.empty:
        yield "the timetable is empty"
    for column, names in (("product", problem.products), ("stage", problem.stages)):
        strangers = table.loc[~table[column].isin(names), column].unique()
        for name in strangers[:MAX_MESSAGES]:
            yield f"the plant has no {column} {name!r}"
    for column in ("batch", "start", "end"):
        if not np.isfinite(table[column].to_numpy(float)).all():
            yield f"the column {column!r} holds something that is not a finite number"
    batches = table.groupby("batch")
    stages = len(problem.stages)
    whole = (batches.size() == stages) & (batches["stage"].nunique() == stages)
    for batch in whole.index[~whole][:MAX_MESSAGES]:
        yield f"batch {batch} does not visit each stage exactly once"
    mixed = batches["product"].nunique() > 1
    for batch in mixed.index[mixed][:MAX_MESSAGES]:
        yield f"batch {batch} changes its product on the way"


class _Replay:
    """A timetable as arrays, with a row for each batch and a column for each stage."""

    def __init__(self, problem: Problem, table: pd.DataFrame) -> None:
        stage = pd.Index(problem.stages).get_indexer(table["stage"])
        table = table.iloc[np.lexsort((stage, table["batch"]))]
        stages = len(problem.stages)
        batches = table.iloc[::stages]
        self.problem = problem
        self.batch: Counts = batches["batch"].to_numpy()
        self.stands_for: Counts = batches["stands_for"].to_numpy()
        self.product: Counts = pd.Index(problem.products).get_indexer(batches["product"])
        self.start: Floats = table["start"].to_numpy(float).reshape(-1, stages)
        self.end: Floats = table["end"].to_numpy(float).reshape(-1, stages)
        self.transfer = problem.transfer[self.product]
        self.filled_from = self.start - self.transfer
        self.emptied_at = self.end.copy()
        self.emptied_at[:, :-1] += self.transfer[:, 1:]
        self.tolerance = ABSOLUTE_NOISE + RELATIVE_NOISE * np.abs(self.end).max()

    def counts(self) -> Iterator[str]:
        problem = self.problem
        made = np.bincount(self.product, weights=self.stands_for, minlength=len(problem.products))
        for i in np.flatnonzero(made != problem.batches)[:MAX_MESSAGES]:
            yield f"{problem.products[i]} has {made[i]:.0f} batches, not {problem.batches[i]}"

    def recipes(self) -> Iterator[str]:
        yield from self._where(-self.filled_from, "begins {} h before time zero")
        overrun = self.end - self.start - self.problem.times[self.product]
        yield from self._where(overrun, "is processed {} h too long")
        yield from self._where(-overrun, "is processed {} h too short")
        wait = np.zeros_like(self.start)
        wait[:, 1:] = self.start[:, 1:] - self.transfer[:, 1:] - self.end[:, :-1]
        yield from self._where(wait, "waits {} h for this stage")
        yield from self._where(-wait, "starts {} h before it has arrived")

    def units(self) -> Iterator[str]:
        cleaning = self.problem.cleanup[self.product[:-1], self.product[1:]]
        early = np.zeros_like(self.start)
        early[1:] = self.emptied_at[:-1] + cleaning - self.filled_from[1:]
        yield from self._where(early, "enters {} h before the unit is empty and clean")

    def claims(self, solution: Solution) -> Iterator[str]:
        if solution.goal == "makespan":
            replayed = self.end.max()
        else:  # the soonest that the first batch could enter again, after the last
            clean = self.emptied_at[-1] + self.problem.cleanup[self.product[-1], self.product[0]]
            replayed = (clean - self.filled_from[0]).max()
        tolerance = self.tolerance + RELATIVE_NOISE * replayed  # the last clean-up may be long
        if not abs(solution.objective - replayed) <= tolerance:
            claimed = number(solution.objective)
            yield f"the {solution.goal} is {number(replayed)} h on replay, not {claimed} h"
        if not solution.bound <= replayed + tolerance:
            yield f"the lower bound {number(solution.bound)} h is above the timetable's own value"
        if solution.campaigns == "single":
            runs = [i for i, _ in groupby(self.product)]
            if solution.goal == "cycle_time" and len(runs) > 1 and runs[0] == runs[-1]:
                runs.pop()  # one campaign, across the end of the cycle
            for i in np.flatnonzero(np.bincount(runs) > 1)[:MAX_MESSAGES]:
                yield f"{self.problem.products[i]} runs in more than one campaign"

    def _where(self, excess: Floats, fault: str) -> Iterator[str]:
        """A message for each batch and stage with a positive `excess`, in hours."""
        for row, j in np.argwhere(excess > self.tolerance)[:MAX_MESSAGES]:
            product = self.problem.products[self.product[row]]
            place = f"batch {self.batch[row]} ({product}), {self.problem.stages[j]}"
            yield f"{place}: {fault.format(number(excess[row, j]))}"
