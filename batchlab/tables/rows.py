"""Tables and their rows, which convert a cell when they are told what it should hold."""

import datetime
import re
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import pandas as pd

from batchlab.errors import InputError, unknown
from batchlab.tables import dates, numerals, units, words
from batchlab.tables.faults import Faults, FollowOnError
from batchlab.tables.grids import DASHES, KINDS, Uncalculated, fold, is_broken, note
from batchlab.tables.schema import Schema

Value = TypeVar("Value")

LARGEST = 1e9  # of any number in a table; sums of such numbers still keep their decimals
LONGEST = 200  # characters in a name
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")  # a workbook cannot hold these
_REFERS = re.compile(r"[A-Za-z]\$?\d|\(|^=$")  # a formula that is more than a name such as =1+1


class Sum(str):
    """The text of a number that was added up from several rows, and so is already converted."""

    __slots__ = ()


class Header(NamedTuple):
    """A header as the user wrote it, and the unit of the numbers below it."""

    text: str
    unit: str = ""
    group: str = ""  # any heading above it
    title_unit: str = ""  # a unit of time in that heading or the title, for times that state none


@dataclass(frozen=True)
class Column:
    """Cells, each with its header. These differ if the cells come from across a sheet."""

    cells: list[str]
    headers: list[Header]

    @classmethod
    def under(cls, header: Header, cells: list[str]) -> "Column":
        return cls(cells, [header] * len(cells))

    def take(self, positions: list[int]) -> "Column":
        return Column([self.cells[at] for at in positions], [self.headers[at] for at in positions])


@dataclass
class Context:
    """What the tables of one source share."""

    tables: dict[str, "Table"] = field(default_factory=dict)
    converter: units.Converter = field(default_factory=units.Converter)
    faults: Faults = field(default_factory=Faults)
    unknown: dict[tuple[str, ...], str] = field(default_factory=dict)  # messages about names


@dataclass(frozen=True, eq=False)
class Table:
    """Columns under their standard names. `place` and `lines` say where the rows came from.

    A table that could not be read at all `is_broken`, and has no rows.
    """

    place: str
    schema: Schema
    lines: list[int]
    columns: Mapping[str, Column]
    context: Context
    usual: str = ""
    stages: tuple[str, ...] = ()
    is_broken: bool = False

    @cached_property
    def rows(self) -> tuple["Row", ...]:
        return tuple(Row(self, position) for position in range(len(self.lines)))

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def note(self, message: str) -> None:
        note(f"{self.place}: {message}")

    def cells(self, column: str) -> list[str]:
        """A column's cells as they are. Those of a missing column are empty."""
        found = self.columns.get(fold(column))
        return found.cells if found else [""] * len(self.lines)

    def has(self, column: str) -> bool:
        """Whether any row fills this column."""
        return any(self.cells(column))

    def each(self, convert: Callable[["Row"], Value]) -> list[Value]:
        """Convert each row. One with a fault is left out."""
        converted = []
        for row in self.rows:
            with row.checked():
                converted.append(convert(row))
        return converted

    def values(self, column: str, convert: Callable[["Row", str], Value]) -> list[Value | None]:
        """Convert each distinct cell of a column once. An empty optional or bad one gives None."""
        if fold(column) not in self.columns:
            return [None] * len(self.lines)
        found = self.columns[fold(column)]
        keys: Sequence[Hashable] = found.cells
        if len(set(map(type, keys))) > 1 or len(set(map(id, found.headers))) > 1:
            # Equal texts may then differ in their decimal mark or their unit.
            keys = list(zip(keys, map(type, keys), map(id, found.headers), strict=True))
        is_required = column in self.schema.required or column in self.stages
        known: dict[Hashable, Value | None] = {}
        for position, key in enumerate(keys):
            if key not in known:
                row, is_due = Row(self, position), is_required or found.cells[position]
                with row.checked():
                    known[key] = convert(row, column) if is_due else None
        return list(map(known.get, keys))

    def check(self, **converters: Callable[["Row", str], object]) -> None:
        """Try each cell of these columns by itself, so that a row shows all of its faults."""
        for column, convert in converters.items():
            self.values(column, convert)

    def frame(self) -> pd.DataFrame:
        """The table with the standard headers, and its numbers in the standard units."""
        converters: dict[str, Callable[[Row, str], object]] = {}
        converters |= dict.fromkeys(self.schema.number_columns, Row.number)
        converters |= dict.fromkeys(self.schema.flag_columns, _yes_or_no)
        columns = {}
        for name in self.schema.columns:
            if name in self.schema.required or self.has(name):
                columns[name] = self.values(name, converters.get(name, Row.text))
        return pd.DataFrame(columns)

    @property
    def is_sound(self) -> bool:
        """Whether no fault has been found in the table so far."""
        return not (self.is_broken or self.context.faults.lines[self.place])

    def may_have_lost(self, kind: str, name: str) -> bool:
        """Whether a fault here may be why no product, or other `kind` of thing, has this name."""
        if self.is_broken:  # with stages, it also names the usual units and orders
            return self.schema.stages or kind in self.schema.defined
        if kind not in self.schema.defined or self.is_sound:
            return False
        faulty = self.context.faults.lines[self.place]
        return any(
            line in faulty and (cell in (name, "") or is_broken(cell))
            for line, cell in zip(self.lines, self.cells(kind), strict=True)
        )

    def take(self, positions: Iterable[int]) -> "Table":
        """The table with only these rows."""
        kept = list(positions)
        columns = {name: column.take(kept) for name, column in self.columns.items()}
        return replace(self, lines=[self.lines[at] for at in kept], columns=columns)

    def with_cells(self, column: str, cells: list[str]) -> "Table":
        changed = replace(self.columns[column], cells=cells)
        return replace(self, columns={**self.columns, column: changed})

    @cached_property
    def figures(self) -> list[str]:
        """The columns that hold numbers."""
        numbers = [name for name in self.schema.number_columns if name in self.columns]
        return [*numbers, *map(fold, self.stages)]

    @cached_property
    def with_units(self) -> set[str]:
        """The columns in which some cell states a unit."""
        return {
            name
            for name in self.figures
            if any(said and said.unit for said in map(numerals.amount, set(self.cells(name))))
        }

    @cached_property
    def _marks(self) -> dict[str, set[str]]:
        return {name: numerals.marks(self.cells(name)) for name in self.figures}

    def decimal_marks(self, column: str) -> set[str]:
        """The decimal marks that other numbers show, from the nearest place that shows any.

        That is the column itself, or else its table, or else the other tables. A CSV file with
        another separator was saved under other settings, so it is no evidence.
        """
        if in_column := self._marks.get(fold(column)):
            return in_column
        if in_table := set().union(*self._marks.values()):
            return in_table
        in_others: set[str] = set()
        for other in self.context.tables.values():
            is_saved_alike = set(other.usual) <= set(self.usual)
            if is_saved_alike:
                in_others.update(*other._marks.values())
        return in_others

    @cached_property
    def date_orders(self) -> set[str]:
        """The orders of day and month that this table's dates show, or else all tables'."""
        for tables in ([self], self.context.tables.values()):
            columns = [column for table in tables for column in table.columns.values()]
            if found := dates.orders(cell for column in columns for cell in column.cells):
                return found
        return set()


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a table. Each method takes a column, and raises `InputError` for a bad cell."""

    table: Table
    position: int

    @property
    def line(self) -> int:
        """The row number that a spreadsheet shows."""
        return self.table.lines[self.position]

    def cell(self, column: str) -> str:
        found = self.table.columns.get(fold(column))
        return found.cells[self.position] if found else ""

    def header(self, column: str) -> Header:
        found = self.table.columns.get(fold(column))
        return found.headers[self.position] if found else Header(column)

    def place(self, column: str) -> str:
        return f"{self.table.place}, row {self.line}, column {self.header(column).text!r}"

    def error(self, column: str, message: str) -> InputError:
        return InputError(f"{self.place(column)}: {message}")

    @property
    def is_sound(self) -> bool:
        """Whether no fault has been found in the row so far."""
        return self.line not in self.table.context.faults.lines[self.table.place]

    def checked(self) -> AbstractContextManager[None]:
        """A block whose fault is this row's. It is put on the list, and the reading goes on."""
        return self.table.context.faults.checked(self.table.place, self.line)

    def has(self, column: str) -> bool:
        return bool(self.cell(column))

    def given(self, column: str) -> bool:
        """Whether the cell holds more than a dash."""
        return bool(self.cell(column).strip("-–— "))

    def says(self, column: str, word: str) -> bool:
        """Whether the cell holds `yes`, `no` or `any`, in any language."""
        return words.is_in(word, self.cell(column))

    def text(self, column: str) -> str:
        cell = self.cell(column)
        if isinstance(cell, Uncalculated) and not _REFERS.search(cell):
            note(f"{self.place(column)}: the formula {cell} has no saved value, and is a name here")
            return str(cell)
        if len(self.filled(column)) > LONGEST or _CONTROL.search(cell):
            raise self.error(column, f"a name is up to {LONGEST} printable characters")
        return str(cell)

    def choice(self, column: str, kind: str, positions: Mapping[str, int]) -> int:
        """The position of the product, stage or other `kind` of thing that the cell names."""
        return positions[self.name(column, kind, positions)]

    def name(self, column: str, kind: str, valid: Collection[str]) -> str:
        """The name in the cell, which must be one of the `valid` ones of its `kind`."""
        name, context = self.text(column), self.table.context
        if name in valid:
            return name
        homes = [table for table in context.tables.values() if table.schema.defined]
        if any(table.may_have_lost(KINDS.get(column, column), name) for table in homes):
            raise FollowOnError
        if not homes:  # as for `current`, whose names could not be respelt as it was read
            meant = [other for other in valid if words.loose(other) == words.loose(name)]
            if column == "period" and not meant:
                meant = [other for other in valid if dates.same_period(name, other)]
            if len(meant) == 1:
                self.table.note(f"{name!r} in the column {column!r} is read as {meant[0]!r}")
                return meant[0]
        key = self.table.place, column, name
        if key not in context.unknown:  # finding the nearest name is slow, and many rows may ask
            context.unknown[key] = unknown(kind, name, valid)
        raise self.error(column, context.unknown[key])

    def flag(self, column: str) -> bool:
        """Yes or no, which may be written as TRUE and FALSE or as 1 and 0."""
        cell = self.filled(column)
        if cell == "1" or self.says(column, "yes"):
            return True
        if cell == "0" or cell in DASHES or self.says(column, "no"):
            return False
        raise self.error(column, unknown("answer", cell, ["yes", "no"]))

    def number(self, column: str) -> float:
        """A number that is zero or more, in the units that the schema gives for the column."""
        return self._measured(column, self.table.schema.units.get(column, ""))

    def signed(self, column: str) -> float:
        """A number that may be negative."""
        return self._measured(column, self.table.schema.units.get(column, ""), least=-LARGEST)

    def hours(self, column: str) -> float:
        """A duration in hours."""
        return self._measured(column, "h")

    def positive(self, column: str) -> float:
        """A number above zero."""
        if not (value := self.number(column)):
            raise self.error(column, "the number must be above 0")
        return value

    def count(self, column: str) -> int:
        """A whole number that is zero or more."""
        value = self.number(column)
        if not value.is_integer():
            hours = " of hours" if self.table.schema.units.get(column) == "h" else ""
            raise self.error(column, f"{self.cell(column)} is not a whole number{hours}")
        return int(value)

    def moment(self, column: str) -> float | datetime.datetime:
        """A date and time, or else hours from the start, which may be negative."""
        cell = self.filled(column)
        readings = dates.moments(cell)
        if not readings and numerals.amount(cell):
            return self._measured(column, "h", least=-LARGEST)
        if not readings:
            raise self.error(column, f"{cell[:40]!r} is not hours, or a date as 2027-01-31 06:00")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(self.table.date_orders) == 1:
            return readings[next(iter(self.table.date_orders))]
        options = " or ".join(f"{moment:%Y-%m-%d}" for moment in readings.values())
        raise self.error(column, f"{cell!r} could be {options}: write it in that form")

    def time_of_day(self, column: str) -> float:
        """The hours since midnight, up to 24."""
        cell = self.filled(column)
        hours = dates.time_of_day(cell.removesuffix(".0"))
        if hours is None:
            raise self.error(column, f"{cell[:40]!r} is not a time of day, such as 06:30")
        return hours

    def filled(self, column: str) -> str:
        """The cell as it is, which must hold a value and not an error."""
        cell = self.cell(column)
        if not cell:
            raise self.error(column, "the cell is empty")
        if isinstance(cell, Uncalculated):
            advice = "open the workbook in a spreadsheet program, recalculate it and save it"
            raise self.error(column, f"{cell[:40]!r} is a formula with no saved value: {advice}")
        if words.is_error(cell):
            raise self.error(column, f"the cell shows the error {cell}: put its value in")
        return cell

    def _measured(self, column: str, measure: str, least: float = 0) -> float:
        cell = self.filled(column)
        try:
            value = float(cell) if isinstance(cell, Sum) else self._convert(column, cell, measure)
        except ValueError as error:
            raise self.error(column, str(error)) from None
        if not least <= value <= LARGEST:
            raise self.error(column, f"{cell} must lie between {least:,.0f} and {LARGEST:,.0f}")
        return value

    def _convert(self, column: str, cell: str, measure: str) -> float:
        said, table, header = numerals.amount(cell), self.table, self.header(column)
        if said is None:
            raise ValueError(f"{cell[:40]!r} is not a number")
        value = numerals.value(cell, said, partial(table.decimal_marks, column), table.usual)
        value, unit = numerals.with_unit(cell, value, said, header.unit)
        if not (value or unit):  # nothing is nothing in any unit
            return value
        if measure == "time" and not unit and column in table.with_units:
            raise ValueError(f"other cells have units: state the unit of time for {header.text!r}")
        return table.context.converter.convert(value, unit, measure, header.text)


def _yes_or_no(row: Row, column: str) -> str:
    return "yes" if row.flag(column) else "no"
