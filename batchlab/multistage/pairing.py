"""Decide which rows of `fixed` are steps of the same batch."""

import math
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from batchlab.errors import InfeasibleError

if TYPE_CHECKING:
    from batchlab.multistage.problem import Problem

SLACK = 1e-6  # hours of rounding error in a table

Steps = dict[int, Any]  # a batch's rows, by the number of their stage


def paired(problem: "Problem", fixed: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """`fixed` with a batch for each row whose batch is 0, and the orders that left a choice.

    Stage by stage, such a row continues the batch that can least wait of those that are ready for
    it. If none is, it goes to a batch that has no row yet. A new batch gets a number below 0.
    """
    if fixed["batch"].all():
        return fixed.astype({"batch": int}), []
    count = dict(zip(problem.orders["order"], problem.orders["batches"], strict=True))
    batches = defaultdict[str, dict[int, Steps]](dict)
    rows = list(_rows(problem, fixed).itertuples())
    for row in rows:
        if row.batch:
            batches[row.order].setdefault(row.batch, {})[row.number] = row
    names, unused = fixed["batch"].to_dict(), min([0, *fixed["batch"]]) - 1
    doubtful = {}
    for row in rows:
        if row.batch:
            continue
        own = batches[row.order]
        lacking = [name for name, steps in own.items() if row.number not in steps]
        ready = [name for name in lacking if _fits(own[name], row)]
        has_spare = len(own) < count[row.order]
        if len(ready) + has_spare > 1:
            doubtful[row.order] = True
        if not ready and has_spare:
            name, unused = unused, unused - 1
        elif lacking:  # if none is ready they clash, and the diagnosis will say how
            name = min((_urgency(own[name]), -name, name) for name in ready or lacking)[-1]
        else:
            often = "more often than it has batches"
            raise InfeasibleError(f"order {row.order} is fixed in {row.stage} {often}")
        own.setdefault(name, {})[row.number] = row
        names[row.Index] = name
    return fixed.assign(batch=list(names.values())), list(doubtful)


def _fits(steps: Steps, row: Any) -> bool:
    """Whether a batch with these steps can also take this one."""
    return all(
        _follows(other, row) if other.number < row.number else _follows(row, other)
        for other in steps.values()
    )


def _follows(first: Any, second: Any) -> bool:
    if second.rank > first.rank + 1:
        return bool(first.ready + second.lead - first.lead_after <= second.start + SLACK)
    return bool(first.ready - SLACK <= second.start <= first.onward_by + SLACK)


def _urgency(steps: Steps) -> tuple[int, float, float]:
    last = max(steps)
    return -last, steps[last].onward_by, steps[last].ready


def _rows(problem: "Problem", fixed: pd.DataFrame) -> pd.DataFrame:
    """The rows by stage and then by start, with what their recipes say of them.

    The next step starts between `ready` and `onward_by`. `rank` is a step's place in the recipe,
    and `lead` is the least time that the recipe takes up to it.
    """
    times, stages = problem.times(), problem.stages.set_index("stage")
    fastest = times.T.groupby(problem.units["stage"].to_numpy()).min().unstack().fillna(0.0)
    recipes = problem.wait_limits().join(fastest.rename("least"), on=["product", "stage"])
    takes = recipes["least"] + recipes["min_wait"]
    recipes["rank"] = recipes.groupby("product").cumcount()
    recipes["lead_after"] = takes.groupby(recipes["product"]).cumsum()
    recipes["lead"] = recipes["lead_after"] - takes

    rows = fixed.join(problem.orders.set_index("order")["product"], on="order")
    rows = rows.join(recipes.set_index(["product", "stage"]), on=["product", "stage"])
    rows = rows.join(stages["wait_in"], on="stage").sort_values("start", kind="stable")
    rows["number"] = stages.index.get_indexer(rows["stage"])
    rows["product"] = times.index.get_indexer(rows["product"])
    hours = np.nan_to_num(
        times.to_numpy()[rows["product"], times.columns.get_indexer(rows["unit"])]
    )
    end = rows["end"].fillna(rows["start"] + hours)
    following = rows.groupby("unit")[["start", "product"]].shift(-1)
    next_product = following["product"].fillna(0).astype(int)
    wash = problem.changeover[rows["product"], next_product, rows["number"]]
    unit_needed = (following["start"] - wash).where(rows["wait_in"] == "unit").fillna(math.inf)
    may_pause = rows["stage"].map(stages["pause"]) & rows["end"].isna()
    latest = (end + rows["max_wait"]).mask(may_pause, math.inf)
    rows["ready"], rows["onward_by"] = end + rows["min_wait"], latest.clip(upper=unit_needed)
    return rows.sort_values("number", kind="stable")
