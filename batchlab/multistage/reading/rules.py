"""The tables of resources, their uses, and the waits of single products."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from batchlab.errors import unknown
from batchlab.multistage.calendars import MAX_HOURS
from batchlab.multistage.history import frame
from batchlab.multistage.problem import RESOURCE, USES, WAIT
from batchlab.tables import Found, Row, Schema, words

SHORTEST = 1e-4  # hours of a step; far above the checker's tolerance
MAX_RESOURCES = 50
DURING = {"work": "work", "working": "work"}
DURING |= dict.fromkeys(["wash", "washes", "washing", "cleaning"], "wash")

SCHEMAS = {
    "resources": Schema("resource", numbers="capacity", defines="resource"),
    "uses": Schema(
        "resource stage during [product]",
        numbers="[amount] [hours]",
        units={"hours": "h"},
        families="product",
    ),
    "waits": Schema(
        "product stage",
        numbers="[min_wait] [max_wait]",
        units={"min_wait": "h", "max_wait": "h"},
        families="product",
    ),
}


def duration(row: Row, column: str) -> float:
    """The hours in a cell, within the range that the search can count in."""
    hours = row.hours(column)
    if hours and not SHORTEST <= hours <= MAX_HOURS:
        raise row.error(column, f"a time is 0, or between {SHORTEST} and {MAX_HOURS:,} h")
    return hours


def product_or_family(row: Row, column: str, families: Mapping[str, str], none: str = "") -> str:
    """The name in a cell, or "" if it is the word `none`. `families` has each product's."""
    names = dict.fromkeys(filter(None, [*families, *families.values()]))
    if none and row.text(column) not in names and words.key(row.text(column)) == none:
        return ""
    kind = "product or family" if any(families.values()) else "product"
    name = row.name(column, kind, names)
    if name in families and any(name == f != product for product, f in families.items()):
        raise row.error(column, f"{name!r} is a product and a family: rename one of them")
    return name


class Reader:
    """Reads these tables for a plant whose products, stages and units are known."""

    def __init__(
        self,
        found: Found,
        families: Mapping[str, str],
        recipes: Mapping[str, Mapping[str, float]],
        stages: pd.DataFrame,
        units: Collection[str],
    ) -> None:
        self.found, self.families, self.recipes, self.units = found, families, recipes, units
        self.max_wait = dict(zip(stages["stage"], stages["max_wait"], strict=True))
        self.capacity = dict(found.each("resources", self._resource))

    def resources(self) -> pd.DataFrame:
        with self.found.checked("resources"):
            if len(self.capacity) > MAX_RESOURCES:
                raise self.found["resources"].error(f"the limit is {MAX_RESOURCES} resources")
        return frame(RESOURCE, self.capacity.items())

    def uses(self) -> pd.DataFrame:
        self.lines: dict[tuple[str, ...], int] = {}
        uses = frame(USES, self.found.each("uses", self._use))
        for name in self.capacity if self.found.are_sound("uses") else ():
            if name not in set(uses["resource"]):
                self.found["resources"].note(f"no row of the table 'uses' needs {name!r}")
        return uses

    def waits(self) -> pd.DataFrame:
        return frame(WAIT, self.found.each("waits", self._wait))

    def _resource(self, row: Row) -> tuple[str, float]:
        if (name := row.text("resource")) in self.units:
            raise row.error("resource", f"{name!r} is also a unit: rename one of them")
        return name, row.number("capacity")

    def _use(self, row: Row) -> tuple[Any, ...]:
        resource = row.name("resource", "resource", self.capacity)
        stage = row.name("stage", "stage", self.max_wait)
        during = DURING.get(words.key(row.text("during")))
        if during is None:
            raise row.error("during", unknown("time of use", row.text("during"), ["work", "wash"]))
        product = product_or_family(row, "product", self.families) if row.has("product") else ""
        key = resource, stage, during, product
        if self.lines.setdefault(key, row.line) != row.line:
            raise row.error("resource", f"this use is already in row {self.lines[key]}")
        hours = math.inf
        if row.given("hours") and words.key(row.cell("hours")) != "all":
            hours = duration(row, "hours")
        if not hours:
            raise row.error("hours", "give a time above 0, or empty the cell for the whole time")
        return *key, row.number("amount") if row.given("amount") else 1.0, hours

    def _wait(self, row: Row) -> tuple[str, str, float, float]:
        name = product_or_family(row, "product", self.families)
        stage = row.name("stage", "stage", self.max_wait)
        least = duration(row, "min_wait") if row.given("min_wait") else math.nan
        most = math.nan
        if row.given("max_wait"):
            most = math.inf if row.says("max_wait", "any") else row.hours("max_wait")
        if most < least:
            raise row.error("max_wait", f"this is less than the min_wait of {least:g} h")
        if math.isnan(most) and least > self.max_wait[stage]:
            row.table.note(
                f"{name!r} must rest for longer than {stage!r} allows a batch to wait, so it goes "
                f"on after exactly {least:g} h. Give it a max_wait if it may stay longer"
            )
        members = [product for product, f in self.families.items() if name in (product, f)]
        routes = ([s for s, hours in self.recipes[member].items() if hours] for member in members)
        if not any(stage in route[:-1] for route in routes):
            fault = f"{name!r} does not go on from {stage!r} to another stage"
            row.table.note(f"row {row.line} has no effect, since {fault}")
        return name, stage, least, most
