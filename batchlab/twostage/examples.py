"""Ready-made problems: the thesis's two plants, a small one, and seeded stand-ins."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.random import RandomState

from batchlab import datasets
from batchlab.errors import InputError, require_choice
from batchlab.twostage.problem import (
    Floats,
    Lot,
    Period,
    PlantSettings,
    Problem,
    Recipe,
    Route,
    Silo,
    Stock,
)
from batchlab.twostage.reading import read

WEEKS = ("T11", "T12", "T13", "T14", "T21", "T22", "T23", "T24")
SIZES = ("small", "large")  # of a stand-in
LINE_RATE = 5  # tons an hour: about what a stand-in's line packs


def example(name: str) -> Problem:
    """A test of section 7.3 and Appendix D, or the invented plant that serves as a template.

    Parameters
    ----------
    name
        "T11" to "T14" are weeks of the continuous plant PSP1, and "T21" to "T24" are fortnights of
        the batch plant PSP2. "small" is the invented one.

    Returns
    -------
    Problem
        The plant and its lots.
    """
    require_choice("example", name, [*WEEKS, "small"])
    if name == "small":
        return read(datasets.DATA / "twostage" / name)
    plant = "PSP1" if name.startswith("T1") else "PSP2"
    tables = {table: rows(table, plant=plant) for table in ("plant", "periods", "units", "silos")}
    lots = rows("lots", test=name)
    tables["lots"] = lots[["product", "size", "tons", "sublots"]]
    lines = lots.assign(line=lots["lines"].str.split()).explode("line")
    tables["lines"] = lines[["line", "product", "size", "rate", "operators"]]
    tables["stock"] = rows("stock", test=name)
    tables["unit_start"] = rows("unit_start", test=name)
    return read(tables)


def rows(table: str, **key: str) -> pd.DataFrame:
    """The rows of a data file that have these values, as text."""
    frame = datasets.load("twostage", table, text=True)
    for column, value in key.items():
        frame = frame[frame[column] == value]
    return frame.drop(columns=list(key))


def printed_demand(test: str, version: str) -> Floats:
    """Tables A1-H2: what the thesis's packing schedule draws from the silos.

    Parameters
    ----------
    test, version
        A test such as "T11", and its "first", "last" or "altered" demand.

    Returns
    -------
    ndarray
        The tons, by product and period.
    """
    problem, table = example(test), rows("demands", test=test)
    require_choice(f"demand of {test}", version, table["version"].unique())
    table = table[table["version"] == version]
    demand = np.zeros((len(problem.products), len(problem.periods)))
    demand[:, table["period"].astype(int) - 1] = table[problem.products].astype(float).T
    return demand


def printed_sequence(test: str) -> list[tuple[str, str, int]]:
    """The thesis's schedule for the units.

    Parameters
    ----------
    test
        A test such as "T11".

    Returns
    -------
    list of tuple
        The unit, product and period of all production.
    """
    table = rows("sequences", test=test)
    return [(row.unit, row.product, int(row.period)) for row in table.itertuples()]


def stand_in(
    products: int, lines: int, periods: int, units: int = 1, seed: int = 0, batch: bool = False
) -> Problem:
    """A random plant, in which the lots take about half of the lines' hours.

    Parameters
    ----------
    products, lines, periods, units
        How many there are. Each product comes in two sizes. With no units, it is a packing room.
    seed
        The same seed gives the same plant.
    batch
        Whether the units make batches. If not, they are continuous and share two flexible silos.

    Returns
    -------
    Problem
        The plant and its lots.
    """
    if not (min(products, lines, periods) >= 1 and units >= 0):
        raise InputError("a stand-in needs a product, a line and a period")
    random = RandomState(seed)
    names = [f"P{number}" for number in range(1, products + 1)]
    lots = _random_lots(random, names, hours_each=lines * periods / products)
    problem = Problem(
        plant=PlantSettings(
            period_hours=4, major_hours=2, minor_hours=1, operators=4 * lines, pause_cost=0
        ),
        periods=tuple(Period(number, packing="yes") for number in range(1, periods + 1)),
        lots=tuple(lots),
        lines=tuple(_random_routes(random, lots, lines)),
    )
    if units:
        problem = _with_random_units(random, problem, names, lines, units, batch)
    return read(problem.tables())


def _random_lots(random: RandomState, names: list[str], hours_each: float) -> list[Lot]:
    usual_tons, lots = LINE_RATE * hours_each, []
    for product in names:
        for size in SIZES:
            tons = np.ceil(usual_tons * random.uniform(0.5, 1.3))
            is_large = tons > (LINE_RATE + 1) * hours_each
            lots.append(Lot(product, size, tons, sublots=2 if is_large else 1))
    return lots


def _random_routes(random: RandomState, lots: list[Lot], lines: int) -> list[Route]:
    """The lots take the lines in turn, and each can use about two more."""
    routes = []
    for j, lot in enumerate(lots):
        for i in range(lines):
            if i == j % lines or random.rand() < 2 / lines:
                route = Route(
                    line=f"L{i + 1}",
                    product=lot.product,
                    size=lot.size,
                    rate=random.randint(4, 8),
                    operators=random.randint(2, 5),
                    cost=random.randint(1, 4) / 10,
                )
                routes.append(route)
    return routes


def _with_random_units(
    random: RandomState, room: Problem, names: list[str], lines: int, units: int, batch: bool
) -> Problem:
    """Add units that together are as fast as the lines, and silos for a few hours of them."""
    rate, recipes = math.ceil(LINE_RATE * lines / units), []
    for product in names:
        for number in range(1, units + 1):
            recipe = Recipe(
                unit=f"U{number}",
                product=product,
                setup_hours=1,
                min_tons=2,
                period_cost=1,
                setup_cost=random.randint(2, 6),
                min_periods=random.randint(1, 3),
            )
            if batch:
                recipes.append(recipe._replace(batch_size=rate, batch_hours=0.9))
            else:
                recipes.append(recipe._replace(rate=rate, setup_rate=1))
    own_capacity = 6 * rate if batch else 2 * rate
    silos = [Silo(product, product, own_capacity) for product in names]
    if not batch:
        silos += [Silo(silo, product, 3 * rate) for silo in ("F1", "F2") for product in names]
    stock = [Stock(product, tons=random.randint(0, own_capacity)) for product in names]
    return replace(room, units=tuple(recipes), silos=tuple(silos), stock=tuple(stock))
