"""Tables and their rows, which convert a cell when they are told what it should hold."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from batchlab.errors import InputError, near_miss, unknown
from batchlab.tables import numerals
from batchlab.tables.grids import fold

LARGEST = 1e9  # of any number in a table; sums of such numbers still keep their decimals
LONGEST = 200  # characters in a name
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")  # a workbook cannot hold these


class Context(NamedTuple):
    """What the rows of a table share: their place, and how to read a number in each column."""

    place: str
    usual: str
    marks: dict[str, set[str]]


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a table. Its `line` is the row number that a spreadsheet shows.

    In a matrix, `shown` has the header above each cell.
    """

    context: Context
    line: int
    cells: Mapping[str, str]
    shown: Mapping[str, str] | None = None

    def error(self, column: str, message: str) -> InputError:
        header = (self.shown or {}).get(column, column)
        return InputError(f"{self.context.place}, row {self.line}, column {header!r}: {message}")

    def has(self, column: str) -> bool:
        return bool(self.cells.get(fold(column)))

    def text(self, column: str) -> str:
        text = self._filled(column)
        if len(text) > LONGEST or _CONTROL.search(text):
            raise self.error(column, f"a name is up to {LONGEST} printable characters")
        return str(text)

    def _filled(self, column: str) -> str:
        if not self.has(column):
            raise self.error(column, "the cell is empty")
        return self.cells[fold(column)]

    def number(self, column: str) -> float:
        """A number that is zero or more."""
        text, (_, usual, marks) = self._filled(column), self.context
        try:
            value = numerals.value(text, marks.get(fold(column), set()), usual)
        except ValueError as error:
            raise self.error(column, str(error)) from None
        if not 0 <= value <= LARGEST:
            raise self.error(column, f"{text} must lie between 0 and {LARGEST:,.0f}")
        return value

    def positive(self, column: str) -> float:
        """A number above zero."""
        if not (value := self.number(column)):
            raise self.error(column, "the number must be above 0")
        return value

    def count(self, column: str) -> int:
        """A whole number that is zero or more."""
        value = self.number(column)
        if not value.is_integer():
            raise self.error(column, f"{self.text(column)} is not a whole number")
        return int(value)

    def choice(self, column: str, kind: str, positions: Mapping[str, int]) -> int:
        """The position of the product, stage or other `kind` of thing that the cell names."""
        name = self.text(column)
        if name not in positions:
            raise self.error(column, unknown(kind, name, positions))
        return positions[name]


@dataclass(frozen=True)
class Table:
    """A header and its rows. `place` says where they came from."""

    place: str
    columns: tuple[str, ...]
    rows: tuple[Row, ...]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def require(self, *names: str) -> list[str]:
        """Check that these columns exist, and return the others in order."""
        for name in names:
            if name not in map(fold, self.columns):
                guess = near_miss(name, self.columns)
                hint = f" Is {guess!r} a misspelling of it?" if guess else ""
                found = ", ".join(self.columns)
                raise self.error(f"the column {name!r} is missing.{hint} The header has: {found}")
        return [column for column in self.columns if fold(column) not in names]

    def require_only(self, *names: str, optional: Collection[str] = ()) -> None:
        """Check that these columns exist, and that any other is an optional one."""
        for column in self.require(*names):
            if fold(column) not in optional:
                raise self.error(unknown("column", column, [*names, *optional]))

    def require_unique(self, *key: str) -> None:
        """Check that no two rows agree in all of these columns."""
        seen: dict[tuple[str, ...], int] = {}
        for row in self.rows:
            values = tuple(row.cells.get(column, "") for column in key)
            if seen.setdefault(values, row.line) != row.line:
                shown = ", ".join(repr(value) for value in values if value)
                raise row.error(key[0], f"{shown} is already in row {seen[values]}")


@dataclass(frozen=True)
class Schema:
    """A table's columns, as names with spaces between. Square brackets mark the optional ones.

    `keys` say what a row is about, and no two rows share them unless `unique` is false.
    """

    keys: str
    numbers: str = ""
    texts: str = ""
    unique: bool = True

    def frame(self, table: Table) -> pd.DataFrame:
        """Check a table, and return it with the standard headers and its numbers converted."""
        marked = f"{self.keys} {self.texts} {self.numbers}".split()
        required = [name for name in marked if not name.startswith("[")]
        names = [name.strip("[]") for name in marked]
        table.require_only(*required, optional=[name for name in names if name not in required])
        if self.unique:
            table.require_unique(*names[: len(self.keys.split())])
        columns = {}
        for name, mark in zip(names, marked, strict=True):
            if name in required or any(row.has(name) for row in table.rows):
                convert = Row.number if mark in self.numbers.split() else Row.text
                needed = name in required
                columns[name] = [
                    convert(r, name) if needed or r.has(name) else None for r in table.rows
                ]
        return pd.DataFrame(columns)
