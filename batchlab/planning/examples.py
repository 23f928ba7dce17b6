"""Ready-made problems: the paper's Example 1, and seeded random plants."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from batchlab import datasets
from batchlab.errors import InputError, require_choice
from batchlab.planning.problem import Problem
from batchlab.planning.reading import read


def example(name: str) -> Problem:
    """The paper's "example1". Its volumes were lost, and those used here are an assumption."""
    require_choice("example", name, ["example1"])
    return read(datasets.DATA / "planning" / name)


def stand_in(
    products: int = 10,
    lines: int = 5,
    periods: int = 12,
    seed: int | Sequence[int] = 0,
    products_per_line: int | None = None,
) -> Problem:
    """A random plant in the style of Example 2, and the same one for the same seed.

    It has four stages of 1 to 15 h, periods of 500 h and no clean-ups. Unless you say otherwise,
    about half the products can be made on a second line. Orders would fill the lines, on average,
    under single campaigns, and the market would take up to 80% more.
    """
    if min(products, lines, periods) < 1:
        raise InputError("a stand-in needs a product, a line and a period")
    each = min(products, products_per_line or int(np.ceil(1.5 * products / lines)))
    random = np.random.RandomState(seed)  # unlike Generator, its streams never change
    times, factors = random.randint(1, 16, (products, 4)), random.randint(1, 8, (products, 4))
    volumes = 50 * random.randint(6, 13, (lines, 4))
    made = (np.arange(lines)[:, None] * products // lines + np.arange(each)) % products
    rates = (volumes[:, None] / factors[made]).min(axis=2) / times[made].max(axis=2)
    fair_share = np.bincount(made.ravel(), (rates * 500 / each).ravel(), products)
    shape = products, periods
    orders = (fair_share[:, None] * random.uniform(0.5, 1.5, shape)).round(-1)
    profit = (random.uniform(4, 7, (products, 1)) + random.uniform(-0.5, 0.5, shape)).round(1)
    limits = (orders * random.uniform(1.1, 1.8, shape)).round(-1)

    names = np.array([f"P{i + 1:0{len(str(products))}}" for i in range(products)])
    line, stage, period = (np.arange(1, n + 1) for n in (lines, 4, periods))

    def table(**columns: np.ndarray) -> pd.DataFrame:
        arrays = np.broadcast_arrays(*columns.values())
        return pd.DataFrame({name: a.ravel() for name, a in zip(columns, arrays, strict=True)})

    market = table(
        product=names[:, None], period=period, orders=orders, max_demand=limits, profit=profit
    )
    return read(
        {
            "recipes": table(product=names[:, None], stage=stage, time=times, size_factor=factors),
            "units": table(line=line[:, None], stage=stage, volume=volumes),
            "lines": table(line=line[:, None], product=names[made]),
            "periods": table(period=period).assign(hours=500),
            "market": market.assign(penalty=market["profit"] / 2, holding_cost=0.0002),
        }
    )
