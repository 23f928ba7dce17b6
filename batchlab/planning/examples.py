"""Ready-made problems: the paper's Example 1, and seeded random plants."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from batchlab import datasets
from batchlab.errors import InputError, require_choice
from batchlab.planning.problem import Problem
from batchlab.planning.reading import read

STAGES = 4
WITHIN_A_FAMILY = 1  # hours of cleaning between two products
BETWEEN_FAMILIES = (2, 4, 8, 12)
COST_OF_AN_HOUR = 40  # of cleaning


def example(name: str) -> Problem:
    """A problem that ships with the package.

    Parameters
    ----------
    name
        "example1", of the paper. Its volumes were lost, and those used here are an assumption.

    Returns
    -------
    Problem
        The plant and its market.
    """
    require_choice("example", name, ["example1"])
    return read(datasets.DATA / "planning" / name)


def stand_in(
    products: int = 10,
    lines: int = 5,
    periods: int = 12,
    seed: int | Sequence[int] = 0,
    products_per_line: int | None = None,
    *,
    hours: float = 500,
    families: int = 0,
) -> Problem:
    """A random plant in the style of Example 2, with four stages of 1 to 15 h.

    Orders would fill the lines, on average, under single campaigns, and the market would take up to
    80% more. ``hours=168, families=4`` gives a weekly plant.

    Parameters
    ----------
    products, lines, periods
        How many there are.
    seed
        The same seed gives the same plant.
    products_per_line
        By default, enough that about half the products can be made on a second line.
    hours
        The length of a period.
    families
        With none there are no clean-ups. Otherwise a change of product takes 1 h within a family
        and 2 to 12 h between two, at a cost of 40 an hour.

    Returns
    -------
    Problem
        The plant and its market.
    """
    if min(products, lines, periods) < 1:
        raise InputError("a stand-in needs a product, a line and a period")
    if not (hours > 0 and families >= 0):
        raise InputError("a stand-in needs hours above 0, and 0 or more families")
    each = min(products, products_per_line or int(np.ceil(1.5 * products / lines)))
    random = np.random.RandomState(seed)  # unlike Generator, its streams never change
    times = random.randint(1, 16, (products, STAGES))
    factors = random.randint(1, 8, (products, STAGES))
    volumes = 50 * random.randint(6, 13, (lines, STAGES))
    first_product = np.arange(lines) * products // lines
    made = (first_product[:, None] + np.arange(each)) % products  # the products of each line

    batch_sizes = (volumes[:, None] / factors[made]).min(axis=2)
    rates = batch_sizes / times[made].max(axis=2)
    fair_share = np.bincount(made.ravel(), (rates * hours / each).ravel(), products)
    shape = products, periods
    orders = (fair_share[:, None] * random.uniform(0.5, 1.5, shape)).round(-1)
    usual_profit = random.uniform(4, 7, (products, 1))
    profit = (usual_profit + random.uniform(-0.5, 0.5, shape)).round(1)
    limits = (orders * random.uniform(1.1, 1.8, shape)).round(-1)

    names = np.array([f"P{i + 1:0{len(str(products))}}" for i in range(products)])
    product = names[:, None]
    line = np.arange(1, lines + 1)[:, None]
    stage = np.arange(1, STAGES + 1)
    period = np.arange(1, periods + 1)
    market = _table(product=product, period=period, orders=orders, max_demand=limits, profit=profit)
    tables = {
        "recipes": _table(product=product, stage=stage, time=times, size_factor=factors),
        "units": _table(line=line, stage=stage, volume=volumes),
        "lines": _table(line=line, product=names[made]),
        "periods": _table(period=period).assign(hours=hours),
        "market": market.assign(penalty=market["profit"] / 2, holding_cost=0.0002),
    }
    if families:
        tables["cleanup"] = _cleaning_by_family(names, families, random)
    return read(tables)


def _cleaning_by_family(
    names: np.ndarray, families: int, random: np.random.RandomState
) -> pd.DataFrame:
    family = random.randint(families, size=len(names))
    between = random.choice(BETWEEN_FAMILIES, (families, families))
    np.fill_diagonal(between, WITHIN_A_FAMILY)
    time = between[np.ix_(family, family)]
    table = _table(before=names[:, None], to=names, time=time, cost=COST_OF_AN_HOUR * time)
    return table[table["before"] != table["to"]].rename(columns={"before": "from"})


def _table(**columns: np.ndarray) -> pd.DataFrame:
    """Arrays that broadcast together, as a table with a row for each entry."""
    arrays = np.broadcast_arrays(*columns.values())
    return pd.DataFrame({name: array.ravel() for name, array in zip(columns, arrays, strict=True)})
