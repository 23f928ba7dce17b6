"""Give each row of `fixed` its batch, from its own column, the previous plan, or else `pairing`."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from batchlab.multistage.pairing import paired
from batchlab.multistage.problem import SLACK, Problem
from batchlab.multistage.reading.previous import in_words
from batchlab.tables import Row
from batchlab.tables.grids import listed

MOST_NOTED = 5  # orders whose pairing is stated


def with_batches(problem: Problem, rows: Sequence[Row]) -> Problem:
    """The problem with a batch for each fixed step. `rows` are those of the table."""
    if not rows:
        return problem
    fixed = problem.fixed.assign(batch=_labelled(problem, rows))
    if problem.history.is_replan:
        fixed = _still_to_come(problem, fixed, rows)
    _require_possible(problem, fixed, rows)
    fixed, doubtful = paired(problem, fixed)
    if problem.history.is_replan:
        fixed["batch"] = _among_planned(problem, fixed, rows)
    for order in doubtful[:MOST_NOTED]:
        batches = fixed[fixed["order"] == order].groupby("batch", sort=False).groups.values()
        groups = "; ".join(" + ".join(str(rows[n].line) for n in group) for group in batches)
        rows[0].table.note(
            f"order {order} has several batches, and its rows are taken to form these: {groups}. "
            "To pair them otherwise, fill in the column 'batch'"
        )
    if others := doubtful[MOST_NOTED:]:
        rows[0].table.note(f"likewise for {listed(others)}: each row continues a batch if it can")
    units = problem.units if problem.history.is_replan else _already_at_work(problem, fixed)
    return replace(problem, fixed=fixed.reset_index(drop=True), units=units)


def _labelled(problem: Problem, rows: Sequence[Row]) -> list[int]:
    """A number for each order's label, or 0. Labels that can name their batches are kept."""
    labels = [row.text("batch").removesuffix(".0") if row.given("batch") else "" for row in rows]
    keys = list(zip(problem.fixed["order"], labels, strict=True))
    distinct = [key for key in dict.fromkeys(keys) if key[1]]
    names = [int(label) if label.isdecimal() and len(label) < 10 else 0 for _, label in distinct]
    past = problem.history
    owners = pd.concat([past.steps, past.planned]).set_index("batch")["order"].to_dict()
    uses = Counter(names)
    numbers: dict[tuple[str, str], int] = {}
    for name, (order, label) in zip(names, distinct, strict=True):
        is_name = owners.get(name) == order or (name > past.last_batch and uses[name] == 1)
        numbers[order, label] = name if is_name else -1 - len(numbers)
    return [numbers.get(key, 0) for key in keys]


def _still_to_come(problem: Problem, fixed: pd.DataFrame, rows: Sequence[Row]) -> pd.DataFrame:
    """The rows that the past has not overtaken, with the batch that the previous plan gave them."""
    past, fixed = problem.history, fixed.copy()
    steps = pd.concat([past.steps, past.planned])
    slots = {(s.order, s.unit, round(s.start, 5)): s.batch for s in steps.itertuples()}
    begun = set(zip(past.steps["batch"], past.steps["stage"], strict=True))
    for row in fixed.itertuples():
        batch = slots.get((row.order, row.unit, round(row.start, 5)))
        label = fixed.loc[row.Index, "batch"]
        if batch and label <= 0:
            fixed.loc[fixed["batch"] == label if label else row.Index, "batch"] = batch
    is_over = fixed["start"] < past.now - SLACK
    is_begun = pd.Series([key in begun for key in zip(fixed["batch"], fixed["stage"], strict=True)])
    for row in fixed[is_over ^ is_begun].itertuples():
        cause = "its start has passed" if is_over[row.Index] else "the step has already begun"
        advice = "What really happened belongs in the table 'progress'"
        rows[0].table.note(f"row {rows[row.Index].line} is not used, since {cause}. {advice}")
    return fixed[~(is_over | is_begun)].copy()


def _require_possible(problem: Problem, fixed: pd.DataFrame, rows: Sequence[Row]) -> None:
    ordered = problem.orders.set_index("order")["batches"].to_dict()
    stages = defaultdict[str, dict[int, set[str]]](dict)
    for row in fixed[fixed["batch"] != 0].itertuples():
        own = stages[row.order].setdefault(row.batch, set())
        if row.stage in own:
            raise rows[row.Index].error("batch", f"this batch is already fixed in {row.stage!r}")
        if len(stages[row.order]) > ordered[row.order]:
            fault = f"order {row.order} has more batches here than the {ordered[row.order]} ordered"
            raise rows[row.Index].error("batch", fault)
        own.add(row.stage)


def _among_planned(problem: Problem, fixed: pd.DataFrame, rows: Sequence[Row]) -> pd.Series:
    """Take each batch that the previous plan does not know for the nearest one that it had."""
    past, names = problem.history, fixed["batch"].copy()
    known = pd.concat([past.steps, past.planned]).groupby("order")["batch"].agg(set).to_dict()
    ordered = problem.orders.set_index("order")["batches"].to_dict()
    is_new = (names < 0) | (names > past.last_batch)
    for _, group in fixed[is_new].groupby("batch", sort=False):
        order, first = group["order"].iloc[0], rows[group.index[0]]
        taken = set(zip(names, fixed["stage"], strict=True))
        pairs = past.planned.merge(group, on=["order", "stage"], suffixes=("", "_fixed"))
        pairs = pairs[
            np.array([k not in taken for k in pairs.set_index(["batch", "stage"]).index], bool)
        ]
        shifts = (pairs["start"] - pairs["start_fixed"]).abs().groupby(pairs["batch"])
        distance = shifts.sum()[shifts.size() == len(group)]
        if len(distance):
            names[group.index] = distance.idxmin()
            if len(distance) > 1:
                advice = "If it means another, give that number in the column 'batch'"
                meant = f"row {first.line} is taken to mean batch {distance.idxmin()}"
                first.table.note(f"{meant}. {advice}")
        elif len({*known.get(order, ()), *names[fixed["order"] == order]}) > ordered[order]:
            when = in_words(past.now, problem.start)
            raise first.error("order", f"order {order} has no such step left to start at {when}")
    return names


def _already_at_work(problem: Problem, fixed: pd.DataFrame) -> pd.DataFrame:
    """The units. One with a step under way holds that product, and needs no wash before it."""
    units = problem.units
    under_way = units["unit"].map(fixed["unit"][fixed["start"] < 0].value_counts())
    every = units["stage"].map(problem.stages.set_index("stage")["clean_every"])
    most = (every - under_way).clip(lower=0)
    return units.assign(
        last_made=units["last_made"].where(under_way.isna(), ""),
        since_wash=np.fmin(units["since_wash"], most).astype(int),
    )
