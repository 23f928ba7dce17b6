"""Read a two-stage problem from tables, and say where they are wrong."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from batchlab import tables
from batchlab.errors import unknown
from batchlab.tables import Found, Row, Table
from batchlab.tables.grids import KINDS
from batchlab.twostage import problem as records
from batchlab.twostage.equipment import most_tons
from batchlab.twostage.problem import Problem

# The record that a row of each table becomes.
TABLES: dict[str, Any] = {
    "lots": records.Lot,
    "lines": records.Route,
    "plant": records.PlantSettings,
    "periods": records.Period,
    "units": records.Recipe,
    "silos": records.Silo,
    "stock": records.Stock,
    "changeovers": records.Changeover,
    "limits": records.Limit,
    "line_start": records.LineStart,
    "unit_start": records.UnitStart,
}
# The columns that no two rows of a table may share.
KEYS = {
    "lots": "product size",
    "lines": "line product size",
    "periods": "period",
    "units": "unit product",
    "silos": "silo product",
    "stock": "product",
    "changeovers": "from_size to_size",
    "line_start": "line",
    "unit_start": "unit",
}
DEFINES = {"lines": "line product size", "units": "unit product", "periods": "period"}
# The columns that are in each unit. Any other number is a plain count.
MEASURES = {
    "h": "period_hours major_hours minor_hours batch_hours setup_hours hours start end",
    "t": "tons batch_size batch_step min_tons capacity",
    "t/h": "rate max_rate empty_rate setup_rate",
    "money": "cost major_cost minor_cost pause_cost silo_cost setup_cost period_cost",
    "money/h": "overtime_cost",
}
REQUIRED = ["lots", "lines", "plant", "periods"]
WHOLE = {"operators", "fitters", "handling_systems", "connections", "flexible_silos", "due"}
POSITIVE = {"period_hours", "handling_systems", "connections", "max_rate", "sublots", "due"}
POSITIVE |= {"min_periods", "empty_rate", "capacity"}
ANSWERS = {"packing": ("yes", "no", "overtime"), "making": ("yes", "no")}
MAX_ROWS = 5000
MAX_SUBLOTS = 1000
MAX_HOURS = 5000
# Stands in for a table `plant` that has faults, so that the other tables can still be checked.
UNLIMITED = records.PlantSettings(period_hours=MAX_HOURS, major_hours=0, minor_hours=0)


def _schema(name: str) -> tables.Schema:
    """A table's columns are the fields of its record. Those with a default are optional."""
    record, keys = TABLES[name], KEYS.get(name, "")
    numbers, texts = list[str](), list[str]()
    for column, kind in record.__annotations__.items():
        if column not in keys.split():
            marked = f"[{column}]" if column in record._field_defaults else column
            (texts if kind is str else numbers).append(marked)
    units = {column: unit for unit, columns in MEASURES.items() for column in columns.split()}
    if name == "lines":
        units["cost"] = "money/t"
    return tables.Schema(
        keys,
        numbers=" ".join(numbers),
        texts=" ".join(texts),
        units={column: unit for column, unit in units.items() if column in record._fields},
        defines=DEFINES.get(name, ""),
        adds="tons" if "tons" in record._fields else "",
    )


SCHEMAS = {name: _schema(name) for name in TABLES}


def read(source: tables.Source, encoding: str | None = None) -> Problem:
    """Read a plant that makes products and packs them, from tables.

    `plant`, `periods`, `lots` and `lines` describe a packing room. `units`, `silos` and `stock`
    add the making stage. `changeovers`, `limits`, `line_start` and `unit_start` are optional too.

    Parameters
    ----------
    source
        A workbook, a folder of CSV files, or `{table name: DataFrame}`.
    encoding
        That of CSV files which are not Unicode, such as "cp1251". It is seldom needed.

    Returns
    -------
    Problem
        The plant and its lots. Whatever was guessed or skipped is told in a `UserWarning`.

    Raises
    ------
    InputError
        If the tables have faults. It lists up to twenty, each with its file, row and column.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = {
    ...     "plant": {"period_hours": 8, "major_hours": 2, "minor_hours": 1},
    ...     "periods": {"period": 1, "packing": "yes"},
    ...     "lots": {"product": "Soap", "size": "Small", "tons": "12000 kg"},
    ...     "lines": {"line": "A", "product": "Soap", "size": "Small", "rate": 2},
    ... }
    >>> read({name: pd.DataFrame([row]) for name, row in rows.items()}).lots[0].tons
    12.0
    """
    required = {name: SCHEMAS[name] for name in REQUIRED}
    optional = {name: schema for name, schema in SCHEMAS.items() if name not in REQUIRED}
    with tables.checking(source, required, optional, encoding) as found:
        for table in found.values():
            if (count := len(table.lines)) > MAX_ROWS:
                raise table.error(f"{count:,} rows are too many: the limit is {MAX_ROWS:,}")
        _check_names(found)
        periods = _named_periods(found["periods"])
        by_row = {name: _records(TABLES[name], table, periods) for name, table in found.items()}
        rows = {name: tuple(each.values()) for name, each in by_row.items()}
        plant, *_ = rows.pop("plant") or [UNLIMITED]
        problem = Problem(plant=plant, **rows)
        checker = _Checker(problem, found)
        for name, check in checker.of_rows().items():
            for row, record in by_row.get(name, {}).items():
                with row.checked():
                    check(record, row)
        checker.whole_tables()
    return problem


def _check_names(found: Found) -> None:
    """Every name refers to something that `lines` or `units` defines."""

    def named(column: str, *homes: str) -> list[str]:
        cells = {cell for home in homes if home in found for cell in found[home].cells(column)}
        return sorted(cells - {""})

    sizes, packed = named("size", "lines"), named("product", "lines")
    products = named("product", "lines", "units")
    known = {
        "lots": {"product": packed, "size": sizes},
        "silos": {"product": products},
        "stock": {"product": products},
        "changeovers": {"from_size": sizes, "to_size": sizes},
        "limits": {"product": packed},
        "line_start": {"line": named("line", "lines"), "size": sizes, "product": packed},
        "unit_start": {"unit": named("unit", "units"), "product": products},
    }
    for name, table in found.items():
        for column, valid in known.get(name, {}).items():
            table.values(column, partial(Row.name, kind=KINDS.get(column, column), valid=valid))


def _named_periods(table: Table) -> dict[str, int]:
    """The number of each period that has a name. Either all have one, or all are numbered."""
    if any(re.fullmatch(r"\d+([.,]0+)?", cell) for cell in table.cells("period")):
        for expected, row in enumerate(table.rows, 1):
            with row.checked():
                if row.count("period") != expected:
                    advice = "number the periods 1, 2, 3, ..."
                    raise row.error("period", f"expected {expected}: {advice}")
            if not row.is_sound:  # after a gap, all the others are out of step too
                break
        return {}
    names = table.each(lambda row: row.text("period"))
    if names:
        first, last = f"1, {names[0]!r}", f"{len(names)}, {names[-1]!r}"
        table.note(f"the results number the periods from {first}, to {last}")
    return {name: number for number, name in enumerate(names, 1)}


def _records(record: Any, table: Table, periods: Mapping[str, int]) -> dict[Row, Any]:
    """The record of each row that has no fault."""
    found = {}
    for row in table.rows:
        cells = {}
        for column, kind in record.__annotations__.items():
            if column in table.schema.required or row.has(column):
                with row.checked():
                    cells[column] = _cell(row, column, kind, periods)
        if row.is_sound:
            found[row] = record(**cells)
    return found


def _answer(row: Row, column: str) -> str:
    word = row.text(column).casefold()
    if word in ANSWERS[column]:
        return word
    if word in ("0", "1") or row.says(column, "yes") or row.says(column, "no"):
        return "yes" if row.flag(column) else "no"
    raise row.error(column, unknown("answer", word, ANSWERS[column]))


def _period(row: Row, column: str, periods: Mapping[str, int]) -> int:
    """The number of a period that has a name. The cell may hold either."""
    cell = row.text(column)
    if not cell.isdecimal():
        return row.choice(column, "period", periods)
    for name, number in periods.items():
        if re.findall(r"\d+", name) == [cell] and number != int(cell):
            raise row.error(column, f"{cell} could be {name!r} or period {cell}: write its name")
    row.positive(column)
    return row.count(column)


def _cell(row: Row, column: str, kind: type, periods: Mapping[str, int]) -> str | float:
    if column in ANSWERS:
        return _answer(row, column)
    is_named = periods or row.table.context.tables["periods"].is_broken
    if is_named and column in ("period", "due"):
        return _period(row, column, periods)
    if kind is str:
        return row.text(column)
    if column in POSITIVE:
        row.positive(column)
    return row.count(column) if kind is int or column in WHOLE else row.number(column)


class _Checker:
    """The rules that tie a record to others. None relies on a table that has a fault."""

    def __init__(self, problem: Problem, found: Found) -> None:
        self.problem, self.plant, self.found = problem, problem.plant, found
        self.supplied = {each.product for each in problem.units}
        self.supplied |= {each.product for each in problem.stock}

    def of_rows(self) -> dict[str, Callable[[Any, Row], None]]:
        return {
            "plant": self.settings,
            "lots": self.lot,
            "lines": self.route,
            "changeovers": self.changeover,
            "limits": self.limit,
            "units": self.recipe,
            "unit_start": self.unit_start,
        }

    def settings(self, plant: records.PlantSettings, row: Row) -> None:
        if row.position == 1:
            raise row.table.error("give the plant's settings in one row")
        if plant.major_fitters > plant.fitters:
            raise row.error("major_fitters", "the plant has fewer fitters")

    def lot(self, lot: records.Lot, row: Row) -> None:
        if lot.tons and self.found.are_sound("lines") and not self.problem.routes(lot):
            raise row.error("size", f"no line packs {lot.product!r} in size {lot.size!r}")
        is_made = self.problem.units and self.found.are_sound("units", "stock")
        if lot.tons and is_made and lot.product not in self.supplied:
            raise row.error("product", f"no unit makes {lot.product!r}, and it has no stock")

    def route(self, route: records.Route, row: Row) -> None:
        if row.positive("rate") > self.plant.max_rate:
            raise row.error("rate", f"the plant's max_rate is only {self.plant.max_rate:g}")
        if route.operators > self.plant.operators:
            raise row.error("operators", f"the plant has only {self.plant.operators:g} operators")

    def changeover(self, change: records.Changeover, row: Row) -> None:
        if change.from_size == change.to_size:
            raise row.error("to_size", "a change within a size is minor: set it in 'plant'")
        if change.fitters > self.plant.fitters:
            raise row.error("fitters", f"the plant has only {self.plant.fitters:g} fitters")

    def limit(self, limit: records.Limit, row: Row) -> None:
        if limit.end <= limit.start:
            raise row.error("end", "the limit must end after it starts")

    def recipe(self, recipe: records.Recipe, row: Row) -> None:
        hours = self.plant.period_hours
        if bool(recipe.rate) == bool(recipe.batch_size):
            raise row.error("rate", "give either a rate, or a batch_size and batch_hours")
        if recipe.batch_size:
            row.positive("batch_hours")
        if recipe.setup_hours > hours:
            raise row.error("setup_hours", f"a set-up must fit in a period of {hours} h")
        if recipe.setup_rate > recipe.rate:
            raise row.error("setup_rate", "this is for a continuous unit, and at most its rate")
        if not most_tons(recipe, hours, setup=False):
            raise row.error("batch_hours", f"no batch fits in a period of {hours} h")
        if recipe.min_tons > (most := most_tons(recipe, hours, setup=True)):
            raise row.error("min_tons", f"a period with a set-up makes at most {most:g} t")

    def unit_start(self, start: records.UnitStart, row: Row) -> None:
        pairs = {(recipe.unit, recipe.product) for recipe in self.problem.units}
        if self.found.are_sound("units") and (start.unit, start.product) not in pairs:
            raise row.error("product", f"unit {start.unit!r} does not make {start.product!r}")

    def whole_tables(self) -> None:
        problem, found = self.problem, self.found
        for name in ("silos", "stock"):
            with found.checked(name):
                if found.rows(name) and "units" not in found:
                    raise found[name].error("this table needs the table 'units' as well")
        with found.checked("lots"):
            lots = found["lots"]
            if lots.is_sound and not any(lot.tons for lot in problem.lots):
                raise lots.error("no lot has any tons, so there is nothing to schedule")
            if (count := sum(lot.sublots for lot in problem.lots)) > MAX_SUBLOTS:
                raise lots.error(f"{count:,} sub-lots are too many: the limit is {MAX_SUBLOTS:,}")
        if not found.are_sound("plant", "periods"):
            return
        with found.checked("periods"):
            if (hours := len(problem.periods) * self.plant.period_hours) > MAX_HOURS:
                fault = f"a horizon of {hours:,} h is too long: the limit is {MAX_HOURS:,} h"
                raise found["periods"].error(fault)
            if not problem.calendar:
                raise found["periods"].error("the packing room is never open")
