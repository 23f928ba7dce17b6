"""Ready-made problems: two published ones, and stand-ins for the paper's unpublished plants."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from batchlab import datasets
from batchlab.campaigns.problem import MAX_PRODUCTS, Problem
from batchlab.campaigns.reading import read
from batchlab.errors import InputError, require_choice

BATCH = 700  # units, as in the appendix
CONTRACT = 3  # months: the starch plant's horizon
HOURS_A_DAY, DAYS_A_YEAR, INTEREST = 8, 240, 0.1  # in Bomberger's plant; the interest is yearly
BATCHES_A_DAY = 50


def example(name: str) -> Problem:
    """A published plant, with costs in dollars.

    Parameters
    ----------
    name
        "appendix" has the paper's three products, with time in months. "bomberger" has the ten of
        Bomberger (1966), with time in days. He makes any quantity, so the batches are our choice: a
        fiftieth of a day's production.

    Returns
    -------
    Problem
        The reactor and its products.
    """
    require_choice("example", name, ["appendix", "bomberger"])
    if name == "appendix":
        return read(datasets.DATA / "campaigns" / name)
    printed = datasets.load("campaigns", name)
    table = printed[["product", "demand", "setup_cost"]].assign(
        batch_size=printed["production"] / BATCHES_A_DAY,
        batch_time=1 / BATCHES_A_DAY,
        setup_time=printed["setup_hours"] / HOURS_A_DAY,
        holding_cost=printed["unit_cost"] * INTEREST / DAYS_A_YEAR,
    )
    return read({"products": table})


def stand_in(plant: str, products: int | None = None, seed: int | Sequence[int] = 0) -> Problem:
    """A random plant in the place of one from section 4.

    The paper gives the number of products, K1 (the mean of R/S) and K2 (the mean of Bh/S). The rest
    is our choice. Time is in months, and the batches load the reactor to 70-90%.

    "sorbitol" has 8 products and no horizon. Each demand is 3 to 15 whole batches a month, so that
    balance (2) can hold. A set-up takes half to one and a half mean batch times.

    "starch" has 300 products and a horizon of 3 months. Demands are log-normal, around four batches
    a month: with less, the paper's K2 would make most campaigns a single batch. A set-up takes
    10-30% of a mean batch time. Scrapping a batch costs half to one and a half set-ups.

    Parameters
    ----------
    plant
        "sorbitol" or "starch".
    products
        Their number, if it is not to be the paper's.
    seed
        The same seed gives the same plant.

    Returns
    -------
    Problem
        The reactor and its products.
    """
    plants = datasets.load("campaigns", "plants").set_index("plant")
    require_choice("plant", plant, list(plants.index))
    count = int(plants.loc[plant, "products"]) if products is None else products
    if not (isinstance(count, int) and 1 <= count <= MAX_PRODUCTS):
        raise InputError(f"a stand-in has 1 to {MAX_PRODUCTS:,} products, not {count!r}")
    random = np.random.RandomState(seed)  # unlike Generator, its streams never change

    def around(mean: float) -> np.ndarray:
        """Values between about half and one and a half times their mean."""
        draws = random.uniform(0.5, 1.5, count)
        return np.asarray(mean * draws / draws.mean())

    load = random.uniform(0.7, 0.9)
    setup_cost = around(1000).round()
    digits = len(str(count))
    table = {
        "product": [f"P{i + 1:0{digits}}" for i in range(count)],
        "batch_size": BATCH,
        "setup_cost": setup_cost,
        "holding_cost": around(plants.loc[plant, "k2"]) * setup_cost / BATCH,
        "rework_cost": around(plants.loc[plant, "k1"]) * setup_cost,
        "attribute": 70,
        "tolerance": 0.01,
        "sigma": around(0.7),
    }
    if plant == "sorbitol":
        monthly_batches = random.randint(3, 16, count).astype(float)
        table["demand"] = BATCH * monthly_batches
        setup_in_batches = 1.0
    else:
        demand = (BATCH * 4 * random.lognormal(0, 0.7, count)).round(1)
        monthly_batches = np.ceil(CONTRACT * demand / BATCH) / CONTRACT
        table["demand"] = demand
        table["horizon"] = CONTRACT
        table["disposal_cost"] = around(1) * setup_cost / BATCH
        setup_in_batches = 0.2
    batch_time = around(1)
    batch_time *= load / (batch_time @ monthly_batches)
    table["batch_time"] = batch_time
    table["setup_time"] = around(setup_in_batches * batch_time.mean())
    return read({"products": pd.DataFrame(table).map(_rounded)})


def _rounded(value: object) -> object:
    return float(f"{value:.5g}") if isinstance(value, float) else value
