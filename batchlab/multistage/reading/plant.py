"""The products, orders, stages and units in a multistage plant's tables."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from batchlab.errors import unknown
from batchlab.multistage import calendars
from batchlab.multistage.calendars import Clock
from batchlab.multistage.history import frame
from batchlab.multistage.problem import PROGRESS, Problem
from batchlab.multistage.reading import progress, rules, sizes
from batchlab.multistage.reading.rules import duration
from batchlab.tables import Found, Row, Schema, cleaning, words

MAX_BATCHES, MAX_STEPS = 20_000, 100_000  # a step is one batch in one stage
MAX_UNITS = 200

REQUIRED = {
    "products": Schema(
        "product",
        numbers="[batches] [batch_size]",
        texts="[family]",
        units={"batch_size": "quantity"},
        adds="batches",
        stages=True,
    )
}
OPTIONAL = {
    "orders": Schema(
        "order",
        numbers="[batches] [weight] [quantity]",
        texts="product [release] [due]",
        units={"quantity": "quantity"},
        defines="order",
    ),
    "units": Schema(
        "unit",
        numbers="[capacity] [since_wash]",
        texts="stage [last_made]",
        units={"capacity": "quantity"},
        defines="unit",
        families="last_made",
    ),
    "unit_times": Schema("product unit", numbers="time", units={"time": "h"}, across="unit"),
    "stages": Schema(
        "stage",
        numbers="[max_wait] [clean_every] [clean_time] [empty_time]",
        texts="[wait_in]",
        flags="[pause]",
        units={"max_wait": "h", "clean_time": "h", "empty_time": "h"},
    ),
    "cleanup": cleaning.SCHEMA,
    "downtime": calendars.DOWNTIME,
    "shifts": calendars.SHIFTS,
    "fixed": Schema("order stage unit start", texts="[end] [batch]"),
    "transfer": cleaning.TRANSFER,
    **rules.SCHEMAS,
    "progress": progress.SCHEMA,
}
ORDER = {"order": str, "product": str, "batches": int}
ORDER |= {"release": float, "due": float, "weight": float, "quantity": float}
UNIT = {"unit": str, "stage": str, "capacity": float, "last_made": str, "since_wash": int}
STAGE = {"stage": str, "max_wait": float, "wait_in": str, "clean_every": int}
STAGE |= {"clean_time": float, "empty_time": float, "pause": bool}
UNIT_TIME = {"product": str, "unit": str, "time": float}
FIXED = {"order": str, "stage": str, "unit": str, "start": float, "end": float, "batch": int}


class Reader:
    """Reads each table in turn, and knows the names that the tables so far have defined."""

    def __init__(self, found: Found, clock: Clock, is_replan: bool) -> None:
        self.found, self.clock, self.is_replan = found, clock, is_replan
        cleaning.require_small(found["products"])
        self.families = cleaning.families(found["products"])
        self.stages = list(found["products"].stages)
        self.names: dict[str, Collection[str]] = {"product": self.families, "stage": self.stages}

    def problem(self) -> Problem:
        """The problem as a first plan, whose fixed steps have no batches yet."""
        found = self.found
        sizes.drop_unusable(found)
        found.each("transfer", _refuse_transfer)
        self.recipes = dict(found.each("products", self._recipe))
        self.sizes = dict(found.each("products", sizes.batch_size))
        units = self._units()
        self.stage_of = dict(zip(units["unit"], units["stage"], strict=True))
        self.names["unit"] = self.stage_of
        orders = self._orders()
        self.product_of = dict(zip(orders["order"], orders["product"], strict=True))
        self.names["order"] = self.product_of
        self._check_cells()
        stages = self._stages()
        further = rules.Reader(found, self.families, self.recipes, stages, self.stage_of)
        resources = further.resources()
        owners = self.stage_of, list(resources["resource"])
        parts: dict[str, Any] = {
            "unit_times": self._frame("unit_times", self._unit_time, UNIT_TIME),
            "changeover": cleaning.hours(found.get("cleanup"), self.families, self.stages),
            "cleanup": self._cleanup(),
            "downtime": calendars.downtime(found.get("downtime"), self.clock, *owners),
            "shifts": calendars.shifts(found.get("shifts"), *owners),
            "fixed": self._frame("fixed", self._fixed, FIXED),
            "uses": further.uses(),
            "waits": further.waits(),
            "progress": self._progress(),
        }
        return Problem(
            products=self._products(),
            orders=orders,
            stages=stages,
            units=units,
            start=pd.Timestamp(self.clock.start) if self.clock.start else None,
            resources=resources,
            **parts,
        )

    def _check_cells(self) -> None:
        """Try the cells of the further tables one by one, so that a row shows all its faults."""
        found, name, clock = self.found, self._name, self.clock
        found.check("unit_times", product=name, unit=name, time=_hours_or_word)
        found.check("stages", stage=name, max_wait=_hours_or_word, pause=Row.flag)
        found.check("stages", clean_every=Row.count, clean_time=duration, empty_time=_hours_or_word)
        found.check(
            "fixed", order=name, stage=name, unit=name, start=clock.hour, end=clock.optional
        )
        found.check("uses", stage=name, amount=Row.number, hours=_hours_or_word)
        found.check("waits", stage=name, min_wait=duration, max_wait=_hours_or_word)

    def _frame(
        self, name: str, convert: Callable[[Row], Any], columns: dict[str, type]
    ) -> pd.DataFrame:
        """An optional table, converted row by row."""
        return frame(columns, self.found.each(name, convert))

    def _name(self, row: Row, column: str) -> str:
        return row.name(column, column, self.names[column])

    def _recipe(self, row: Row) -> tuple[str, dict[str, float]]:
        hours = dict.fromkeys(self.stages, 0.0)
        for stage in filter(row.has, self.stages):
            hours[stage] = math.nan  # so that a bad cell does not look like a skipped stage
            with row.checked():
                hours[stage] = duration(row, stage)
        return row.text("product"), hours

    def _products(self) -> pd.DataFrame:
        columns: dict[str, list[Any]] = {"product": list(self.families)}
        if any(self.families.values()):
            columns["family"] = list(self.families.values())
        for stage in self.stages:
            columns[stage] = [recipe[stage] for recipe in self.recipes.values()]
        if np.isfinite(largest := list(self.sizes.values())).any():
            columns["batch_size"] = largest
        return pd.DataFrame(columns)

    def _units(self) -> pd.DataFrame:
        self.found.check("units", stage=self._name, since_wash=Row.count)
        given = self.found.each("units", self._unit)
        names, rows = {unit[0] for unit in given}, []
        with self.found.checked("units"):
            for stage in self.stages:
                own = [unit for unit in given if unit[1] == stage]
                if not own and stage in names:
                    fault = f"{stage!r} is a stage, and another stage's unit"
                    raise self.found["units"].error(fault)
                rows += own or [(stage, stage, math.inf, "", 0)]
            if len(rows) > MAX_UNITS:
                table = self.found.get("units", self.found["products"])
                raise table.error(f"{len(rows):,} units are too many: the limit is {MAX_UNITS}")
        return frame(UNIT, rows)

    def _unit(self, row: Row) -> tuple[str, str, float, str, int]:
        last_made = ""
        if row.given("last_made"):
            last_made = rules.product_or_family(row, "last_made", self.families, "clean")
        return (
            row.text("unit"),
            self._name(row, "stage"),
            sizes.capacity(row),
            last_made,
            row.count("since_wash") if row.given("since_wash") else 0,
        )

    def _orders(self) -> pd.DataFrame:
        products, name = self.found["products"], "orders" if "orders" in self.found else "products"
        table, orders = self.found[name], frame(ORDER)
        with self.found.checked(name):
            if not (table.has("batches") or table.has("quantity") or table.is_broken):
                other = "a table 'orders'" if table is products else "'quantity'"
                raise table.error(f"add the column 'batches', or {other}")
            self.found.check("orders", product=self._name, batches=Row.count, quantity=Row.number)
            self.found.check("orders", release=self.clock.optional, weight=Row.number)
            self.found.check("orders", due=lambda row, _: self.clock.due(row))
            orders = self._frame(name, self._order, ORDER)
            if self.found.are_sound("products", name):
                if table is not products and products.has("batches"):
                    cause = "there is a table of orders"
                    products.note(f"the column 'batches' is not read, because {cause}")
                orders = self._to_make(orders, name)
        return orders

    def _to_make(self, orders: pd.DataFrame, name: str) -> pd.DataFrame:
        """The orders that need any work, if it is neither none nor too much."""
        steps = {product: sum(map(bool, hours.values())) for product, hours in self.recipes.items()}
        visits = orders["product"].map(steps)
        for product in orders["product"][(visits == 0) & (orders["batches"] > 0)].unique():
            fault = f"{product!r} takes no time in any stage"
            self.found["products"].note(f"{fault}, so its batches are left out")
        orders = orders[(visits > 0) & (orders["batches"] > 0)]
        if orders.empty:
            raise self.found[name].error("no batches are ordered, so there is nothing to schedule")
        batches, total = orders["batches"].sum(), int((orders["batches"] * visits).sum())
        if batches > MAX_BATCHES or total > MAX_STEPS:
            size = f"{batches:,} batches, with {total:,} steps in all stages, are too many"
            raise self.found[name].error(
                f"{size}: the limits are {MAX_BATCHES:,} and {MAX_STEPS:,}"
            )
        return orders.reset_index(drop=True)

    def _order(self, row: Row) -> tuple[str, str, int, float, float, float, float]:
        product = self._name(row, "product")
        if "orders" not in self.found:
            return product, product, row.count("batches"), 0.0, math.nan, 1.0, math.nan
        batches, quantity = sizes.of_order(row, product, self.sizes[product])
        release, due = self.clock.release(row), self.clock.due(row)
        weight = row.number("weight") if row.given("weight") else 1.0
        return row.text("order"), product, batches, release, due, weight, quantity

    def _stages(self) -> pd.DataFrame:
        rows = {stage: (stage, 0.0, "unit", 0, 0.0, 0.0, False) for stage in self.stages}
        rows |= {rule[0]: rule for rule in self.found.each("stages", self._stage)}
        return frame(STAGE, rows.values())

    def _stage(self, row: Row) -> tuple[str, float, str, int, float, float, bool]:
        stage, (max_wait, place), empty_time = self._name(row, "stage"), _waiting(row), _empty(row)
        if empty_time and place == "tank":
            place = "unit"
            row.table.note(
                f"{stage!r} has an empty_time, so its batches wait in the unit and not in a tank. "
                "Make the tanks a stage of their own"
            )
        if empty_time and stage == self.stages[-1]:
            row.table.note(f"the empty_time of {stage!r} has no effect, since no stage follows it")
        pause = row.has("pause") and row.flag("pause")
        return stage, max_wait, place, *_periodic_wash(row), empty_time, pause

    def _unit_time(self, row: Row) -> tuple[str, str, float]:
        product, unit = self._name(row, "product"), self._name(row, "unit")
        if row.says("time", "no"):
            return product, unit, math.inf
        if not (hours := duration(row, "time")):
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
        return pd.DataFrame(names | {"time": table.values("time", duration)})

    def _fixed(self, row: Row) -> tuple[str, str, str, float, float, int]:
        order, stage, unit = (self._name(row, column) for column in ("order", "stage", "unit"))
        if self.stage_of[unit] != stage:
            raise row.error("unit", f"{unit!r} belongs to {self.stage_of[unit]!r}, not {stage!r}")
        if not self.recipes[self.product_of[order]][stage]:
            raise row.error("stage", f"{self.product_of[order]!r} skips {stage!r}")
        start, end = self.clock.hour(row, "start"), self.clock.optional(row, "end")
        if end < start + rules.SHORTEST:
            raise row.error("end", "a step must end after it starts")
        return order, stage, unit, start, end, 0

    def _progress(self) -> pd.DataFrame:
        if self.is_replan:
            return self._frame(
                "progress",
                lambda row: progress.report(row, self.clock, self.stages, self.stage_of),
                PROGRESS,
            )
        if self.found.rows("progress"):
            self.found["progress"].note("this is only read in a replan: give `previous` and `now`")
        return frame(PROGRESS)


def _refuse_transfer(row: Row) -> None:
    if row.hours("time"):
        advice = "give the stage an empty_time, or use the kind zerowait"
        raise row.error("time", f"a multistage plant has no transfer times: {advice}")


def _hours_or_word(row: Row, column: str) -> None:
    """Check a cell of hours. Which words it may hold instead is for its table to say."""
    if not (
        row.says(column, "no") or row.says(column, "any") or words.key(row.cell(column)) == "all"
    ):
        row.hours(column)


def _empty(row: Row) -> float:
    """A stage's `empty_time`."""
    if words.key(row.cell("empty_time")) == "all":
        return math.inf
    return duration(row, "empty_time") if row.has("empty_time") else 0.0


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
    hours = duration(row, "clean_time") if row.has("clean_time") else 0.0
    if every and not row.has("clean_time"):
        raise row.error("clean_time", f"say how long the wash after {every} batches takes")
    if hours and not every:
        raise row.error("clean_every", "say after how many batches this wash is due")
    return (every, hours) if hours else (0, 0.0)
