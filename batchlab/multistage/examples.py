"""Ready-made problems: two invented plants, the zero-wait paper's line, and random plants."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from batchlab import datasets
from batchlab.errors import InputError, require_choice
from batchlab.multistage.problem import Problem
from batchlab.multistage.reading import read

EXAMPLES = {
    "paint": "multistage/paint",
    "example1": "zerowait/example1",
    "sauces": "multistage/sauces",
}
FAMILIES = 4
SKIP_CHANCE = 0.15  # that a product skips a stage other than the first and the last
HOURS_PER_UNIT = 3  # a step takes up to this for each unit of its stage, and 1 h more


def example(name: str) -> Problem:
    """Load a ready-made plant.

    Parameters
    ----------
    name
        "paint", an invented plant with parallel units, washes, shifts and due dates; "sauces", one
        that also has orders in kg, real tanks, hold times, a cleaning skid and crews; or "example1"
        of the zero-wait paper.

    Returns
    -------
    Problem
        The plant and its orders, with hour 0 on a Monday at 00:00.

    Examples
    --------
    >>> example("sauces")
    <multistage problem: stages=4, units=8, orders=9, batches=19>
    """
    require_choice("example", name, EXAMPLES)
    return read(datasets.DATA / EXAMPLES[name])


def stand_in(
    products: int = 8,
    units: Sequence[int] = (2, 1, 2),
    batches: int = 20,
    seed: int = 0,
    *,
    max_wait: float | str = 0,
    wait_in: str = "unit",
    due_dates: bool = False,
    shifts: bool = False,
) -> Problem:
    """Make a random plant.

    Times are whole hours, and longer in stages with more units. Products fall into four families,
    with washes of 1 to 4 h between them. Each order is one batch.

    Parameters
    ----------
    products, batches
        How many there are.
    units
        The number of units in each stage.
    seed
        The same seed gives the same plant.
    max_wait, wait_in
        These hold for every stage, as in the table `stages`.
    due_dates
        Whether orders are released over time, and have due dates and weights.
    shifts
        Whether the last stage works only from 06:00 to 22:00.

    Returns
    -------
    Problem
        The plant and its orders.
    """
    if not (products >= 1 and batches >= 1 and len(units) >= 1 and min(units) >= 1):
        raise InputError("a stand-in needs a product, a batch, a stage, and a unit in each stage")
    random = np.random.RandomState(seed)  # unlike Generator, its streams never change
    stages = [f"stage {j + 1}" for j in range(len(units))]
    names = np.array([f"P{i + 1}" for i in range(products)])
    times = random.randint(1, HOURS_PER_UNIT * np.array(units) + 2, (products, len(units)))
    times[:, 1:-1] *= random.uniform(size=times[:, 1:-1].shape) >= SKIP_CHANCE
    families = [f"F{number + 1}" for number in random.randint(FAMILIES, size=products)]
    washes = [
        (leaving, coming, random.randint(1, 5))
        for leaving in sorted(set(families))
        for coming in sorted(set(families) - {leaving})
    ]
    made = random.randint(products, size=batches)
    orders = pd.DataFrame({"order": [f"O{n + 1}" for n in range(batches)], "product": names[made]})
    orders["batches"] = 1
    if due_dates:
        busiest = (times[made].sum(axis=0) / units).max()
        orders["release"] = random.randint(0, busiest + 1, batches)
        slack = random.randint(0, busiest / 2 + 1, batches)
        orders["due"] = orders["release"] + times[made].sum(axis=1) + slack
        orders["weight"] = random.randint(1, 4, batches)
    equipment = pd.DataFrame(
        [(f"U{j + 1}.{n + 1}", stage) for j, stage in enumerate(stages) for n in range(units[j])],
        columns=["unit", "stage"],
    )
    recipes = dict(zip(stages, times.T, strict=True))
    tables = {
        "products": pd.DataFrame({"product": names, "family": families} | recipes),
        "orders": orders,
        "units": equipment,
        "stages": pd.DataFrame({"stage": stages, "max_wait": max_wait, "wait_in": wait_in}),
        "cleanup": pd.DataFrame(washes, columns=["from", "to", "time"]),
    }
    if shifts:
        day = {"days": "Mon-Sun", "from": "06:00", "to": "22:00"}
        tables["shifts"] = pd.DataFrame({"unit": equipment["unit"].tail(units[-1])} | day)
    return read(tables)
