"""A problem and the instructions for its plant as arrays of records, which compiled loops can read.

Lots, lines, sizes, products, units, recipes and flexible silos are known by their positions.
"""

from typing import Any, NamedTuple

import numpy as np

from batchlab.twostage.equipment import most_tons
from batchlab.twostage.problem import Lot, PlantSettings, Problem, Recipe
from batchlab.twostage.silos import Silos

Records = Any  # a NumPy record array, whose rows have the fields below as attributes
Array = Any

NONE = -1  # in place of a position
IDLE, AUTO = -1, -2  # in place of a recipe: make nothing, or make what the lines lack most


def record(**fields: type) -> np.dtype[Any]:
    """The type of a row with these fields. Without Numba, NumPy's own `size` would hide one."""
    return np.dtype(list(fields.items()), align=True)


def records(rows: list[Any], kind: np.dtype[Any]) -> Records:
    """An array of rows, each given as a tuple of its fields."""
    return np.array(rows, dtype=kind).view(np.recarray)


def blank(shape: int | tuple[int, int], kind: np.dtype[Any]) -> Records:
    return np.zeros(shape, dtype=kind).view(np.recarray)


PERIOD = record(start=int, end=int, making=bool)  # in working hours of the packing room
HOUR = record(overtime=bool, most_products=int)
LOT = record(product=int, pack_size=int, deadline=int, sublot_tons=float)
ROUTE = record(rate=float, operators=int, cost=float)
CHANGE = record(hours=int, fitters=int, cost=float)
LINE = record(lot=int, pack_size=int)  # what it is set for at the start
PRODUCT = record(stock=float, own_space=float, delayed=bool)
UNIT = record(first_recipe=int, end_recipe=int, running=int)
RECIPE = record(
    product=int,
    full_tons=float,
    setup_tons=float,  # the most in a period with a set-up
    min_tons=float,
    min_periods=int,
    setup_cost=float,
    period_cost=float,
)
ORDER = record(
    lot=int,
    line=int,
    tons=float,  # one sub-lot, or less to leave the line for something else
    release=int,  # pack no earlier than this hour
    rest=int,  # after a stoppage, wait this many hours
    overtime=bool,
    drain=bool,  # when the product runs short, pack the rest of it in part of an hour
)


class Instructions(NamedTuple):
    """What the search decides. The plant does the rest by itself."""

    orders: Records  # in order of priority, which is also their order on each line
    recipes: Array  # by period and unit: a recipe, IDLE or AUTO
    silos: Array  # by period: how many flexible silos a product may fill

    def copy(self) -> "Instructions":
        return Instructions(self.orders.copy(), self.recipes.copy(), self.silos.copy())


class Layout(NamedTuple):
    """A problem's data."""

    plant: PlantSettings  # all in floats, so that every plant shares one compiled version
    ordered: float  # tons
    most_silos: int  # flexible ones, for one product
    periods: Records
    hours: Records
    most_lines: Array  # by hour and product
    lots: Records
    lines: Records
    routes: Records  # by lot and line; the rate is 0 where the line cannot pack the lot
    changes: Records  # by old and new size
    products: Records
    units: Records
    recipes: Records
    capacity: Array  # by product and flexible silo
    largest_first: Array  # for each product, the flexible silos
    opening_silos: Array  # for each flexible silo, the product whose opening stock it holds


def lots_of(problem: Problem) -> list[Lot]:
    """The lots, by position."""
    return [lot for lot in problem.lots if lot.tons]


def units_of(problem: Problem) -> list[list[Recipe]]:
    """The recipes of each unit, by position. The least flexible unit is first to choose."""
    units = [[row for row in problem.units if row.unit == unit] for unit in problem.unit_names]
    return sorted(units, key=len)


def recipes_of(problem: Problem) -> list[Recipe]:
    """The recipes, by position."""
    return [recipe for unit in units_of(problem) for recipe in unit]


def lay_out(problem: Problem) -> Layout:
    silos = Silos(problem)
    sizes = ["", *sorted({route.size for route in problem.lines})]
    most_products, most_lines = problem.ceilings
    capacity = silos.capacities()
    opening_silos = np.full(len(silos.shared), NONE)
    for product, held in enumerate(silos.held):
        opening_silos[[silos.shared.index(silo) for silo in held]] = product
    own_space = [sum(own.values()) for own in silos.own]
    products = zip(problem.opening, own_space, problem.delayed, strict=True)
    return Layout(
        plant=PlantSettings._make(map(float, problem.plant)),
        ordered=float(sum(lot.tons for lot in problem.lots)),
        most_silos=silos.most,
        periods=_periods(problem),
        hours=records(list(zip(problem.overtime, most_products, strict=True)), HOUR),
        most_lines=np.array(most_lines),
        lots=_lots(problem, sizes),
        lines=_lines(problem, sizes),
        routes=_routes(problem),
        changes=_changes(problem, sizes),
        products=records(list(products), PRODUCT),
        units=_units(problem),
        recipes=_recipes(problem),
        capacity=capacity,
        largest_first=np.argsort(-capacity, axis=1, kind="stable"),
        opening_silos=opening_silos,
    )


def _periods(problem: Problem) -> Records:
    rows, start = [], 0
    for period in problem.periods:
        end = start if period.packing == "no" else start + problem.plant.period_hours
        rows.append((start, end, period.making != "no"))
        start = end
    return records(rows, PERIOD)


def _lots(problem: Problem, sizes: list[str]) -> Records:
    rows = []
    for lot in lots_of(problem):
        product, size = problem.products.index(lot.product), sizes.index(lot.size)
        rows.append((product, size, problem.deadline(lot), lot.tons / lot.sublots))
    return records(rows, LOT)


def _lines(problem: Problem, sizes: list[str]) -> Records:
    position = {lot.item: j for j, lot in enumerate(lots_of(problem))}
    rows = []
    for line in problem.line_names:
        product, size = problem.first_item(line)
        rows.append((position.get((product, size), NONE), sizes.index(size)))
    return records(rows, LINE)


def _routes(problem: Problem) -> Records:
    lots = lots_of(problem)
    routes = blank((len(lots), len(problem.line_names)), ROUTE)
    for j, lot in enumerate(lots):
        for route in problem.routes(lot):
            i = problem.line_names.index(route.line)
            routes[j, i] = route.rate, route.operators, route.cost
    return routes


def _changes(problem: Problem, sizes: list[str]) -> Records:
    changes = blank((len(sizes), len(sizes)), CHANGE)
    for old, new in np.ndindex(changes.shape):
        change = problem.change(("one product", sizes[old]), ("another", sizes[new]))
        changes[old, new] = change.hours, change.fitters, change.cost
    return changes


def _units(problem: Problem) -> Records:
    rows, first = [], 0
    for recipes in units_of(problem):
        running = IDLE
        for r, recipe in enumerate(recipes, start=first):
            if (recipe.unit, recipe.product) in problem.unit_start:
                running = r
        rows.append((first, first + len(recipes), running))
        first += len(recipes)
    return records(rows, UNIT)


def _recipes(problem: Problem) -> Records:
    hours = problem.plant.period_hours
    rows = [
        (
            problem.products.index(recipe.product),
            most_tons(recipe, hours, setup=False),
            most_tons(recipe, hours, setup=True),
            recipe.min_tons,
            recipe.min_periods,
            recipe.setup_cost,
            recipe.period_cost,
        )
        for recipe in recipes_of(problem)
    ]
    return records(rows, RECIPE)
