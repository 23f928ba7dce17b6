"""A plant that makes base products, stores them in silos and packs them, and its lots to pack.

Each record below is one row of an input table. Its fields are the table's columns, and a field
with a default is optional. `data/twostage/columns.csv` explains each of them.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from math import inf
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from batchlab.common.results import Displayed, number
from batchlab.solver.costs import finest

Floats = NDArray[np.float64]
Plan = dict[str, pd.DataFrame]  # the tables of a timetable, by name: see `Solution`
Item = tuple[str, str]  # a product and a pack size; "" stands for one that is not known
TINY = 1e-7  # tons
KILOGRAMS_PER_TON = 1000


class PlantSettings(NamedTuple):
    period_hours: int  # H
    major_hours: int
    minor_hours: int
    operators: float = inf  # NO
    fitters: float = inf  # NF
    handling_systems: float = inf  # MHS
    connections: float = inf  # MCT, or CNT
    max_rate: float = inf
    flexible_silos: float = inf  # the most that one product may have, (6.12)
    major_fitters: int = 0
    major_cost: float = 3.0
    minor_cost: float = 1.0
    pause_cost: float = 0.5
    overtime_cost: float = 1.0
    silo_cost: float = 0.0  # f_j


Plant = PlantSettings  # programs that build a `Problem` by hand may use this name


class Period(NamedTuple):
    period: int
    packing: str
    making: str = "yes"


class Lot(NamedTuple):
    product: str
    size: str
    tons: float  # d_j
    sublots: int = 1
    due: float = inf

    @property
    def item(self) -> Item:
        return self.product, self.size


class Route(NamedTuple):
    line: str
    product: str
    size: str
    rate: float  # r_ij
    operators: int = 0  # np_j
    cost: float = 0.0

    @property
    def item(self) -> Item:
        return self.product, self.size


class Recipe(NamedTuple):
    unit: str
    product: str
    rate: float = 0.0  # rn_ij
    batch_size: float = 0.0  # y_i,max
    batch_hours: float = 0.0
    batch_step: float = 0.0  # Y_binc
    empty_rate: float = inf  # f_max
    setup_hours: float = 0.0  # t^s_ij
    setup_rate: float = 0.0  # v_ij
    min_tons: float = 0.0
    min_periods: int = 1  # mr_j
    setup_cost: float = 1.0  # c_ijt
    period_cost: float = 0.0  # r_ijt


class Silo(NamedTuple):
    silo: str
    product: str
    capacity: float  # C_j


class Stock(NamedTuple):
    product: str
    tons: float  # I(j, 0)


class Changeover(NamedTuple):
    from_size: str
    to_size: str
    hours: int  # ch_jl
    cost: float  # ct_jl
    fitters: int = 0  # nf_jl


class Limit(NamedTuple):
    start: int
    end: int
    most: int  # PI(j, t), or P(t) when no product is named
    product: str = ""


class LineStart(NamedTuple):
    line: str
    size: str
    product: str = ""


class UnitStart(NamedTuple):
    unit: str
    product: str


@dataclass(frozen=True, eq=False, repr=False)
class Problem(Displayed):
    """The two-stage plant of section 4.2, and the lots that it must pack within one horizon.

    Make one with `read` or `example`. Each field holds the rows of the input table of its name.
    Units are planned by the period, counted from 1. Lines are planned by the hour, counted from 0
    over the periods in which the packing room is open.

    Attributes
    ----------
    plant, periods
        The limits and costs of the whole plant, and the shifts of each period.
    lots, lines
        What is to be packed, and which line can pack it at what rate.
    units
        Which unit can make each product. A plant with none is a packing room alone, which never
        runs out of product.
    silos, stock
        What each silo can hold, and the opening stock.
    changeovers, limits
        Changes of size with a time and cost of their own, and limits that hold for some hours only.
    line_start, unit_start
        What the lines are set for, and what the units are making, when the horizon starts.
    """

    plant: PlantSettings
    periods: tuple[Period, ...]
    lots: tuple[Lot, ...]
    lines: tuple[Route, ...]
    units: tuple[Recipe, ...] = ()
    silos: tuple[Silo, ...] = ()
    stock: tuple[Stock, ...] = ()
    changeovers: tuple[Changeover, ...] = ()
    limits: tuple[Limit, ...] = ()
    line_start: tuple[LineStart, ...] = ()
    unit_start: tuple[UnitStart, ...] = ()

    def tables(self) -> dict[str, pd.DataFrame]:
        """The input tables, ready to edit and pass to `read`. An empty cell sets no limit."""
        rows = {field.name: getattr(self, field.name) for field in fields(self)}
        rows["plant"] = (self.plant,)
        return {
            name: pd.DataFrame(records).replace(inf, np.nan)
            for name, records in rows.items()
            if records
        }

    @cached_property
    def products(self) -> list[str]:
        tables = self.units, self.lots, self.silos, self.stock, self.lines
        return sorted({row.product for rows in tables for row in rows}, key=_natural)

    @cached_property
    def line_names(self) -> list[str]:
        return sorted({route.line for route in self.lines}, key=_natural)

    @cached_property
    def unit_names(self) -> list[str]:
        return sorted({recipe.unit for recipe in self.units}, key=_natural)

    @cached_property
    def flexible(self) -> list[str]:
        """The silos that can take more than one product."""
        uses = Counter(row.silo for row in self.silos)
        return [silo for silo, products in uses.items() if products > 1]

    @cached_property
    def calendar(self) -> list[int]:
        """For each working hour of the packing room, the index of its period."""
        working = [t for t, period in enumerate(self.periods) if period.packing != "no"]
        return [t for t in working for _ in range(self.plant.period_hours)]

    @cached_property
    def overtime(self) -> list[bool]:
        """For each working hour, whether it is overtime."""
        return [self.periods[t].packing == "overtime" for t in self.calendar]

    @cached_property
    def opening(self) -> list[float]:
        """The opening stock of each product."""
        tons = {row.product: row.tons for row in self.stock}
        return [tons.get(product, 0.0) for product in self.products]

    @cached_property
    def delayed(self) -> list[bool]:
        """For each product, whether it is made in batches and so is packed from stock, (6.6)."""
        batched = {recipe.product for recipe in self.units if recipe.batch_size}
        return [product in batched for product in self.products]

    @cached_property
    def dearest(self) -> float:
        """The largest cost in the tables, or 1 if everything is free."""
        return max(costs_in(self.plant, *self.lines, *self.units, *self.changeovers)) or 1.0

    @cached_property
    def penalty(self) -> float:
        """The objective's charge for a ton not packed: a kilogram outweighs the dearest cost."""
        return KILOGRAMS_PER_TON * self.dearest

    def rescaled(self) -> Self:
        """The same problem in units of its `dearest` cost, so that no method sees a currency."""
        return repriced(self, lambda cost: significant(cost / self.dearest))

    def routes(self, lot: Lot) -> list[Route]:
        """The ways to pack a lot that stay within the crew and the feed rate.

        Parameters
        ----------
        lot
            One of `lots`.

        Returns
        -------
        list of Route
            Rows of `lines`.
        """
        return [
            route
            for route in self.lines
            if route.item == lot.item
            and route.operators <= self.plant.operators
            and route.rate <= self.plant.max_rate
        ]

    def deadline(self, lot: Lot) -> int:
        """When a lot must be packed.

        Parameters
        ----------
        lot
            One of `lots`.

        Returns
        -------
        int
            The working hour by which it is due.
        """
        return sum(t < lot.due for t in self.calendar)

    def first_item(self, line: str) -> Item:
        """What a line is set for when the horizon starts: k_i.

        Parameters
        ----------
        line
            Its name.

        Returns
        -------
        product, size
            Either is "" if it is not known.
        """
        for start in self.line_start:
            if start.line == line:
                return start.product, start.size
        return "", ""

    def change(self, old: Item, new: Item) -> Changeover:
        """What it takes to change a line over. One of unknown size needs a minor changeover.

        Parameters
        ----------
        old, new
            The product and size before, and after.

        Returns
        -------
        Changeover
            Its hours, cost and fitters.
        """
        plant = self.plant
        (_, old_size), (_, new_size) = old, new
        if old == new:
            return Changeover(old_size, new_size, hours=0, cost=0)
        if old_size in (new_size, ""):
            return Changeover(old_size, new_size, plant.minor_hours, plant.minor_cost)
        if (old_size, new_size) in self._listed_changes:
            return self._listed_changes[old_size, new_size]
        return Changeover(
            old_size, new_size, plant.major_hours, plant.major_cost, plant.major_fitters
        )

    @cached_property
    def _listed_changes(self) -> dict[tuple[str, str], Changeover]:
        return {(row.from_size, row.to_size): row for row in self.changeovers}

    @cached_property
    def ceilings(self) -> tuple[list[int], list[list[int]]]:
        """For each hour, the most products, P(t), and the most lines on each product, PI(j, t)."""
        hours, lines = len(self.calendar), len(self.line_names)
        most_products = np.full(hours, lines)
        most_lines = np.full((hours, len(self.products)), lines)
        if self.plant.handling_systems == inf:  # the connections then leave the product's own silo
            most_lines[:] = min(lines, self.plant.connections)
        for limit in self.limits:
            ceiling = most_products
            if limit.product:
                ceiling = most_lines[:, self.products.index(limit.product)]
            during = slice(limit.start, limit.end)
            ceiling[during] = np.minimum(ceiling[during], limit.most)
        return most_products.tolist(), most_lines.tolist()

    def _facts(self) -> dict[str, str]:
        lots = [lot for lot in self.lots if lot.tons]
        total = sum(lot.tons for lot in lots)
        sublots = sum(lot.sublots for lot in lots)
        facts = {
            "lots": f"{number(total)} t in {len(lots)} lots and {sublots} sub-lots",
            "products": str(len(self.products)),
            "packing": f"{len(self.line_names)} lines for {len(self.calendar)} h",
        }
        if self.units:
            periods = f"{len(self.periods)} periods of {self.plant.period_hours} h"
            facts["making"] = f"{len(self.unit_names)} unit(s) for {periods}"
            silos = len({row.silo for row in self.silos})
            facts["storage"] = f"{silos} silos, opening with {number(sum(self.opening))} t"
        return facts


AnyProblem = TypeVar("AnyProblem", bound=Problem)


def _costs(row: Any) -> dict[str, float]:
    return {name: value for name, value in row._asdict().items() if name.endswith("cost")}


def costs_in(*rows: Any) -> list[float]:
    """Every cost in these records."""
    return [cost for row in rows for cost in _costs(row).values()]


def repriced(problem: AnyProblem, price: Callable[[float], float]) -> AnyProblem:
    """The same problem with `price(cost)` in place of each cost."""

    def convert(row: Any) -> Any:
        return row._replace(**{name: price(cost) for name, cost in _costs(row).items()})

    return replace(
        problem,
        plant=convert(problem.plant),
        lines=tuple(map(convert, problem.lines)),
        units=tuple(map(convert, problem.units)),
        changeovers=tuple(map(convert, problem.changeovers)),
    )


def finest_cost(problem: Problem) -> float:
    """The least amount by which two costs differ."""
    return finest(costs_in(problem.plant, *problem.lines, *problem.units, *problem.changeovers))


def significant(money: float, digits: int = 12) -> float:
    """An amount without its rounding noise, however small or large the unit is."""
    return float(f"{money:.{digits}g}")


def _natural(name: str) -> tuple[str, int, str]:
    """A sort key that puts "line 2" before "line 10"."""
    stem = name.rstrip("0123456789")
    return stem.casefold(), len(name), name
