"""Read a multistage problem from tables."""

import datetime
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from batchlab import tables
from batchlab.errors import unknown
from batchlab.multistage import calendars
from batchlab.multistage.calendars import MAX_HOURS, Clock
from batchlab.multistage.problem import Problem
from batchlab.tables import Row, Schema, Table, cleaning, words

MAX_BATCHES, MAX_STEPS = 20_000, 100_000  # a step is one batch in one stage
MAX_PRODUCTS, MAX_UNITS = 2_000, 200
MAX_CHANGEOVERS = 50_000_000  # products × products × stages: 400 MB
SHORTEST = 1e-4  # hours of a step; far above the checker's tolerance

REQUIRED = {
    "products": Schema(
        "product", numbers="[batches]", texts="[family]", adds="batches", stages=True
    )
}
OPTIONAL = {
    "orders": Schema(
        "order", numbers="batches [weight]", texts="product [release] [due]", defines="order"
    ),
    "units": Schema("unit", texts="stage", defines="unit"),
    "unit_times": Schema("product unit", numbers="time", units={"time": "h"}, across="unit"),
    "stages": Schema(
        "stage",
        numbers="[max_wait] [clean_every] [clean_time]",
        texts="[wait_in]",
        units={"max_wait": "h", "clean_time": "h"},
    ),
    "cleanup": cleaning.SCHEMA,
    "downtime": calendars.DOWNTIME,
    "shifts": calendars.SHIFTS,
    "fixed": Schema("order stage unit start"),
    "transfer": Schema("product stage", numbers="time", units={"time": "h"}, across="stage"),
}
ORDER_COLUMNS = {
    "order": str,
    "product": str,
    "batches": int,
    "release": float,
    "due": float,
    "weight": float,
}


def read(
    source: tables.Source,
    start: str | datetime.date | None = None,
    encoding: str | None = None,
) -> Problem:
    """Read a workbook, a folder of CSV files, one CSV file or {table name: DataFrame}.

    Only `products` is required: see `Problem` for the tables. `start` is the date and time of hour
    0. With it, releases, due dates, downtime and fixed work may be dates as well as hours.
    `encoding` is that of any CSV file that is not Unicode. Bad input raises `InputError`, which
    names the file, row and column.
    """
    clock = Clock(tables.parse_start(start))
    return _Reader(tables.read(source, REQUIRED, OPTIONAL, encoding), clock).problem()


class _Reader:
    """Reads each table in turn, and knows the names that the tables so far have defined."""

    def __init__(self, found: Mapping[str, Table], clock: Clock) -> None:
        self.found, self.clock = found, clock
        self.families = cleaning.families(found["products"])
        self.stages = list(found["products"].stages)
        self.names = {"product": _numbered(list(self.families)), "stage": _numbered(self.stages)}

    def problem(self) -> Problem:
        self._refuse_transfers()
        self.products = self._products()
        self.recipes = self.products.set_index("product")[self.stages].to_dict("index")
        units = self._units()
        self.stage_of = dict(zip(units["unit"], units["stage"], strict=True))
        self.names["unit"] = _numbered(list(self.stage_of))
        orders = self._orders()
        self.product_of = dict(zip(orders["order"], orders["product"], strict=True))
        self.names["order"] = _numbered(list(self.product_of))
        changeover = cleaning.hours(self.found.get("cleanup"), self.families, self.stages)
        return Problem(
            products=self.products,
            orders=orders,
            stages=self._stages(),
            units=units,
            unit_times=self._frame(
                "unit_times", self._unit_time, product=str, unit=str, time=float
            ),
            cleanup=self._cleanup(),
            changeover=changeover,
            downtime=calendars.downtime(self.found.get("downtime"), self.clock, self.names["unit"]),
            shifts=calendars.shifts(self.found.get("shifts"), self.names["unit"]),
            fixed=self._frame("fixed", self._fixed, order=str, stage=str, unit=str, start=float),
            start=pd.Timestamp(self.clock.start) if self.clock.start else None,
        )

    def _frame(self, name: str, convert: Callable[[Row], Any], /, **types: type) -> pd.DataFrame:
        """An optional table, converted row by row."""
        rows = self.found[name].rows if name in self.found else ()
        return pd.DataFrame(map(convert, rows), columns=list(types)).astype(types)

    def _name(self, row: Row, column: str) -> str:
        row.choice(column, column, self.names[column])
        return row.text(column)

    def _refuse_transfers(self) -> None:
        for row in self.found["transfer"].rows if "transfer" in self.found else ():
            if row.hours("time"):
                advice = "add it to the stage's time, or use the kind zerowait"
                raise row.error("time", f"a multistage plant has no transfer times: {advice}")

    def _products(self) -> pd.DataFrame:
        table, count = self.found["products"], len(self.families)
        if count > MAX_PRODUCTS:
            raise table.error(f"{count:,} products are too many: the limit is {MAX_PRODUCTS:,}")
        if count**2 * len(self.stages) > MAX_CHANGEOVERS:
            size = f"{count:,} products in {len(self.stages)} stages are too many"
            raise table.error(f"{size}: products² × stages may reach {MAX_CHANGEOVERS:,}")
        columns: dict[str, list[Any]] = {"product": list(self.families)}
        if any(self.families.values()):
            columns["family"] = list(self.families.values())
        for stage in self.stages:
            columns[stage] = [
                _duration(row, stage) if row.has(stage) else 0.0 for row in table.rows
            ]
        return pd.DataFrame(columns)

    def _units(self) -> pd.DataFrame:
        def unit(row: Row) -> tuple[str, str]:
            return row.text("unit"), self._name(row, "stage")

        given = self._frame("units", unit, unit=str, stage=str)
        rows = []
        for stage in self.stages:
            own = list(given["unit"][given["stage"] == stage])
            if not own and stage in set(given["unit"]):
                raise self.found["units"].error(f"{stage!r} is a stage, and another stage's unit")
            rows += [(name, stage) for name in own or [stage]]
        if len(rows) > MAX_UNITS:
            table = self.found.get("units", self.found["products"])
            raise table.error(f"{len(rows):,} units are too many: the limit is {MAX_UNITS}")
        return pd.DataFrame(rows, columns=["unit", "stage"])

    def _orders(self) -> pd.DataFrame:
        products = self.found["products"]
        table = self.found.get("orders", products)
        if not table.has("batches"):
            raise table.error("add the column 'batches', or a table 'orders'")
        orders = self._frame(
            "orders" if "orders" in self.found else "products", self._order, **ORDER_COLUMNS
        )
        if table is not products and products.has("batches"):
            products.note("the column 'batches' is not read, because there is a table of orders")
        visits = orders["product"].map(
            lambda name: np.count_nonzero([*self.recipes[name].values()])
        )
        for product in orders["product"][(visits == 0) & (orders["batches"] > 0)].unique():
            products.note(f"{product!r} takes no time in any stage, so its batches are left out")
        orders = orders[(visits > 0) & (orders["batches"] > 0)]
        if orders.empty:
            raise table.error("no batches are ordered, so there is nothing to schedule")
        batches, steps = orders["batches"].sum(), int((orders["batches"] * visits).sum())
        if batches > MAX_BATCHES or steps > MAX_STEPS:
            size = f"{batches:,} batches, with {steps:,} steps in all stages, are too many"
            raise table.error(f"{size}: the limits are {MAX_BATCHES:,} and {MAX_STEPS:,}")
        return orders.reset_index(drop=True)

    def _order(self, row: Row) -> tuple[str, str, int, float, float, float]:
        product = self._name(row, "product")
        if "orders" not in self.found:
            return product, product, row.count("batches"), 0.0, math.nan, 1.0
        return (
            row.text("order"),
            product,
            row.count("batches"),
            self.clock.release(row),
            self.clock.due(row),
            row.number("weight") if row.given("weight") else 1.0,
        )

    def _stages(self) -> pd.DataFrame:
        rules = dict.fromkeys(self.stages, (0.0, "unit", 0, 0.0))
        for row in self.found["stages"].rows if "stages" in self.found else ():
            rules[self._name(row, "stage")] = (*_waiting(row), *_periodic_wash(row))
        columns = ["stage", "max_wait", "wait_in", "clean_every", "clean_time"]
        return pd.DataFrame([(stage, *rule) for stage, rule in rules.items()], columns=columns)

    def _unit_time(self, row: Row) -> tuple[str, str, float]:
        product, unit = self._name(row, "product"), self._name(row, "unit")
        if row.says("time", "no"):
            return product, unit, math.inf
        if not (hours := _duration(row, "time")):
            raise row.error("time", "give a time above 0, or `no` to bar the product from the unit")
        if not self.recipes[product][self.stage_of[unit]]:
            skips = f"{product!r} skips {self.stage_of[unit]!r}"
            raise row.error("time", f"{skips}: give it a time there in the table 'products'")
        return product, unit, hours

    def _cleanup(self) -> pd.DataFrame:
        table = self.found.get("cleanup")
        if table is None:
            return pd.DataFrame(columns=["from", "to", "stage", "time"])
        names = {column: table.values(column, Row.text) for column in ("from", "to", "stage")}
        return pd.DataFrame(names | {"time": table.values("time", _duration)})

    def _fixed(self, row: Row) -> tuple[str, str, str, float]:
        order, stage, unit = (self._name(row, column) for column in ("order", "stage", "unit"))
        if self.stage_of[unit] != stage:
            raise row.error("unit", f"{unit!r} belongs to {self.stage_of[unit]!r}, not {stage!r}")
        if not self.recipes[self.product_of[order]][stage]:
            raise row.error("stage", f"{self.product_of[order]!r} skips {stage!r}")
        return order, stage, unit, self.clock.hour(row, "start")


def _numbered(names: Sequence[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(names)}


def _duration(row: Row, column: str) -> float:
    hours = row.hours(column)
    if hours and not SHORTEST <= hours <= MAX_HOURS:
        raise row.error(column, f"a time is 0, or between {SHORTEST} and {MAX_HOURS:,} h")
    return hours


def _waiting(row: Row) -> tuple[float, str]:
    """A stage's `max_wait` and `wait_in`."""
    place = words.key(row.text("wait_in")) if row.given("wait_in") else "unit"
    if place not in ("unit", "tank"):
        raise row.error("wait_in", unknown("place to wait", row.text("wait_in"), ["unit", "tank"]))
    if not row.has("max_wait"):
        if place == "tank":
            raise row.error(
                "max_wait", "say how long a batch may wait in the tank: hours, or `any`"
            )
        return 0.0, place
    return math.inf if row.says("max_wait", "any") else row.hours("max_wait"), place


def _periodic_wash(row: Row) -> tuple[int, float]:
    """A stage's `clean_every` and `clean_time`, which are both 0 if it has no such wash."""
    every = row.count("clean_every") if row.given("clean_every") else 0
    hours = _duration(row, "clean_time") if row.has("clean_time") else 0.0
    if every and not row.has("clean_time"):
        raise row.error("clean_time", f"say how long the wash after {every} batches takes")
    if hours and not every:
        raise row.error("clean_every", "say after how many batches this wash is due")
    return (every, hours) if hours else (0, 0.0)
