"""A work list: one row for each thing that a unit does, unit by unit and in order of time.

Its columns are unit, start, end, duration, task and product, then any that the kind adds, such as
batch, and a detail in words. The day and shift may follow. Times count from the start of the plan.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from batchlab.reporting.words import counted, listed

MAKE, PACK, CAMPAIGN, MIXED = "make", "pack", "campaign", "mixed campaign"
WASH, SET_UP, TRANSFER, WAIT, DOWN = "wash", "set-up", "transfer", "wait", "down"
OFF_SHIFT, PAUSE, EMPTYING, IN_USE = "off shift", "pause", "emptying", "resource in use"
PRODUCTIVE = (MAKE, PACK, CAMPAIGN, MIXED)  # the tasks that take the colour of their products
FIRST = ["unit", "start", "end", "duration", "task", "product"]
SPAN = ["start", "end"]
TURN = ["day", "shift"]  # in which a task starts
DECIMALS = 9  # of a time; beyond them is rounding error


def tasks(task: str, rows: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    """Some rows as tasks of one sort, with these columns added or replaced."""
    return rows.assign(task=task, **columns)


def work_list(units: Sequence[str], parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The tasks that take any time, in order. `unit` is a category, which keeps the idle units."""
    parts = [part[(part["end"] - part["start"]).round(DECIMALS) > 0] for part in parts]
    parts = [part for part in parts if len(part)]
    table = pd.concat(parts) if parts else pd.DataFrame()
    others = [column for column in table if column not in (*FIRST, "detail")]
    table = table.reindex(columns=[*FIRST, *others, "detail"])
    table["unit"] = pd.Categorical(table["unit"], categories=units)
    table["duration"] = table["end"] - table["start"]
    table = table.round(dict.fromkeys(["start", "end", "duration"], DECIMALS))
    return table.sort_values(["unit", "start", "end"], kind="stable", ignore_index=True)


def by_shift(work: pd.DataFrame) -> pd.DataFrame:
    """The tasks day by day and shift by shift, each in order of time; none if they have no day."""
    if "day" not in work:
        return pd.DataFrame()
    turn = [name for name in TURN if name in work]
    tasks = work[work["task"] != OFF_SHIFT]
    opens = tasks.groupby(turn, dropna=False)["start"].transform("min")
    tasks = tasks.assign(opens=opens).sort_values(["opens", *turn, "start"], kind="stable")
    return tasks[[*turn, *work.columns.drop(turn)]]


def campaigns(work: pd.DataFrame, most: int) -> pd.DataFrame:
    """A work list in at most `most` rows, or else in one for each unit and period.

    Batches of one product that follow each other become a campaign. If that is not enough, so do
    those of any two products, or four, and so on. Washes and other tasks are left out.
    """
    batches = work[work["task"].isin(PRODUCTIVE)]
    place = batches[[name for name in ("unit", "period") if name in batches]]
    new_place = (place != place.shift()).any(axis=1)
    new_run = new_place | (batches["product"] != batches["product"].shift())
    runs = batches[new_run].assign(new_place=new_place[new_run])
    runs["end"] = batches["end"].groupby(new_run.cumsum()).max().to_numpy()
    runs["batches"] = new_run.cumsum().value_counts(sort=False).to_numpy()

    variety, opens = 1, [True] * len(runs)
    while sum(opens) > most and variety < runs["product"].nunique():
        variety *= 2
        opens = list(_openings(runs, variety))
    merged = runs.groupby(pd.Series(opens, index=runs.index).cumsum()).agg(
        unit=("unit", "first"),
        start=("start", "min"),
        end=("end", "max"),
        products=("product", "unique"),
        batches=("batches", "sum"),
    )
    return campaign_list(list(work["unit"].cat.categories), merged)


def campaign_list(units: Sequence[str], table: pd.DataFrame) -> pd.DataFrame:
    """The work list of campaigns, given as unit, start, end, products (a list) and batches."""
    rows = table[["unit", "start", "end"]].assign(
        task=[CAMPAIGN if len(products) == 1 else MIXED for products in table["products"]],
        product=[listed(sorted(products)) for products in table["products"]],
        detail=[counted(batches, "batch") for batches in table["batches"]],
    )
    return work_list(units, [rows])


def _openings(runs: pd.DataFrame, variety: int) -> Iterator[bool]:
    """For each run, whether it opens a new campaign of at most `variety` products."""
    products: set[str] = set()
    for product, new_place in zip(runs["product"].tolist(), runs["new_place"], strict=True):
        opens = new_place or (product not in products and len(products) == variety)
        if opens:
            products.clear()
        products.add(product)
        yield opens
