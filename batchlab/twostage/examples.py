"""Ready-made problems: the thesis's two plants, a small one, and seeded stand-ins."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from batchlab import datasets
from batchlab.errors import InputError, require_choice
from batchlab.twostage.problem import (
    Changeover,
    LineStart,
    Lot,
    Period,
    Plant,
    Problem,
    Recipe,
    Route,
    Silo,
    Stock,
)
from batchlab.twostage.reading import read

WEEKS = ("T11", "T12", "T13", "T14", "T21", "T22", "T23", "T24")
LOAD = 0.8  # before changeovers and waiting: section 7.2 raised demand until its search struggled


def example(name: str) -> Problem:
    """A test of section 7.3, or "small", an invented plant that serves as a template.

    "T11" to "T14" are weeks of the continuous plant PSP1, and "T21" to "T24" are fortnights of
    the batch plant PSP2 (Appendix D).
    """
    require_choice("example", name, [*WEEKS, "small"])
    if name == "small":
        return read(datasets.DATA / "twostage" / name)
    plant = f"PSP{name[1]}"
    tables = {table: rows(table, plant=plant) for table in ("plant", "periods", "units", "silos")}
    lots, making = rows("lots", test=name), rows("sequences", test=name)
    tables["lots"] = lots[["product", "size", "tons", "sublots"]]
    lines = lots.assign(line=lots["lines"].str.split()).explode("line")
    tables["lines"] = lines[["line", "product", "size", "rate", "operators"]]
    tables["stock"] = rows("stock", test=name)
    tables["unit_start"] = making.loc[making["period"] == "1", ["unit", "product"]]
    return read(tables)


def rows(table: str, **key: str) -> pd.DataFrame:
    """The rows of a data file that have these values, as text."""
    frame = datasets.load("twostage", table, text=True)
    return frame[(frame[list(key)] == list(key.values())).all(axis=1)].drop(columns=list(key))


def stand_in(
    products: int, lines: int, periods: int, units: int = 1, seed: int = 0, batch: bool = False
) -> Problem:
    """A random plant, and the same one for the same seed. With no `units` it is a packing room.

    Each product comes in two sizes, and the lots take about half of the lines' hours. The units
    are continuous and share two flexible silos, unless they are of the `batch` kind.
    """
    if not (min(products, lines, periods) >= 1 and units >= 0):
        raise InputError("a stand-in needs a product, a line and a period")
    random, names = np.random.RandomState(seed), [f"P{p + 1}" for p in range(products)]
    draw, share = random.randint, lines * periods / products  # hours for each lot
    items = [(product, size) for product in names for size in ("small", "large")]
    tons = np.ceil(5 * share * random.uniform(0.5, 1.3, len(items)))
    lots = [Lot(*item, t, 1 + int(t > 6 * share)) for item, t in zip(items, tons, strict=True)]
    routes = [
        Route(f"L{i + 1}", *item, draw(4, 8), draw(2, 5), draw(1, 4) / 10)
        for j, item in enumerate(items)
        for i in range(lines)
        if i == j % lines or random.rand() < 2 / lines
    ]
    rate = math.ceil(5 * lines / max(units, 1))
    kind = {"batch_size": rate, "batch_hours": 0.9} if batch else {"rate": rate, "setup_rate": 1}
    recipes = [
        Recipe(f"U{u + 1}", name, setup_hours=1, min_tons=2, period_cost=1)._replace(
            setup_cost=draw(2, 6), min_periods=draw(1, 3), **kind
        )
        for name in names
        for u in range(units)
    ]
    silos = [Silo(name, name, (6 if batch else 2) * rate) for name in names]
    silos += [Silo(silo, name, 3 * rate) for silo in ("F1", "F2") for name in names if not batch]
    stock = [Stock(name, draw(0, (6 if batch else 2) * rate)) for name in names]
    plant = Plant(4, 2, 1, operators=4 * lines, pause_cost=0)
    calendar = tuple(Period(t + 1, "yes") for t in range(periods))
    problem = Problem(plant, calendar, tuple(lots), tuple(routes))
    if units:
        problem = replace(problem, units=tuple(recipes), silos=tuple(silos), stock=tuple(stock))
    return read(problem.tables())


def packing_test(name: str, seed: int = 0) -> Problem:
    """One of the packing problems "P5_10" to "P72_5" of section 7.2, with stand-in rates and costs.

    The items, demands and resources are those of Appendix C. The rest is drawn as section 7.2
    describes, once for each series: each size has a best line, which is the fastest and cheapest,
    and a changeover between sizes costs less when they share that line.
    """
    tests = datasets.load("twostage", "packing_results", text=True).set_index("problem")
    require_choice("packing problem", name, tests.index)
    test, random = tests.loc[name], np.random.RandomState(seed)
    items, tables = rows("packing_items", series=test["series"]), {}
    tables["plant"] = rows("plant", plant=test["series"]).assign(pause_cost=0)
    tons, products = (items[c].str.split(expand=True) for c in ("tons", "products"))
    speed = _speeds(items, tons.astype(float), products, tables["plant"].iloc[0])
    if test["connections"]:
        tables["plant"]["connections"] = test["connections"]
    lots = items.assign(
        product=products[int(test["distribution"]) - 1], tons=tons[int(test["demand"]) - 1]
    )
    ranks = {
        size: random.permutation(lines.split()).tolist()
        for size, lines in zip(lots["size"], lots["lines"], strict=True)
    }
    routes = []
    for lot, rate in zip(lots.itertuples(), speed, strict=True):
        order = sorted(lot.lines.split(), key=[*ranks[lot.size], *lot.lines.split()].index)
        for k, line in enumerate(order):
            data = round(rate * (1 - 0.1 * k), 3), lot.operators, (k + 1) / float(lot.tons)
            routes.append(Route(line, lot.product, lot.size, *data))
    changes = [
        Changeover(a, b, *((2, 2) if ranks[a][0] == ranks[b][0] else (4, 4)), 2)
        for a, b in permutations(ranks, 2)
    ]
    starts = {route.line: LineStart(route.line, route.size) for route in routes}
    starts |= {order[0]: LineStart(order[0], size) for size, order in ranks.items()}
    records = {"lines": routes, "changeovers": changes, "line_start": list(starts.values())}
    tables |= {table: pd.DataFrame(found) for table, found in records.items()}
    tables["periods"] = pd.DataFrame({"period": range(1, 11), "packing": "yes"})
    return read(tables | {"lots": lots[["product", "size", "tons"]]})


def _speeds(
    items: pd.DataFrame, tons: pd.DataFrame, products: pd.DataFrame, plant: pd.Series
) -> pd.Series:
    """Each item's best rate, such that no demand of the series needs over LOAD of any resource."""
    mean, width = tons.mean(axis=1), items["lines"].str.split().str.len()
    speed = mean.groupby(items["lines"]).transform("sum") / width  # equally busy groups of lines
    hours = tons.div(speed, axis=0)
    loads = [hours.div(width, axis=0).groupby(items["lines"]).sum().max().max()]
    loads += [(items["operators"].astype(int) @ hours).max() / int(plant["operators"])]
    loads += [
        hours.groupby(products[c]).sum().max().max() / int(plant["connections"]) for c in products
    ]
    if plant["handling_systems"]:
        loads += [hours.sum().max() / int(plant["handling_systems"]) / int(plant["connections"])]
    return speed * max(loads) / (LOAD * 80)
