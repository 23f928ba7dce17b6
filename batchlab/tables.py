"""Input tables from a workbook, CSV files or DataFrames, with errors that name the place.

Every cell is read as text and converted by the code that knows its meaning, so a product called
007 or NA keeps its name.
"""

import codecs
import csv
import io
import math
import os
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl
import pandas as pd

from batchlab.errors import InputError, near_miss, unknown

Source = str | os.PathLike[str] | Mapping[str, pd.DataFrame]
Grid = Iterable[Sequence[Any]]

LARGEST = 1e9  # of any number in a table; sums of such numbers still keep their decimals
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def fold(name: object) -> str:
    """The form in which the names of tables and columns are compared."""
    return " ".join(str(name).split()).casefold()


@dataclass(frozen=True)
class Row:
    """One row of a table. Its `line` is the row number that a spreadsheet shows."""

    place: str
    line: int
    cells: Mapping[str, str]

    def error(self, column: str, message: str) -> InputError:
        return InputError(f"{self.place}, row {self.line}, column {column!r}: {message}")

    def has(self, column: str) -> bool:
        return bool(self.cells.get(fold(column)))

    def text(self, column: str) -> str:
        if not self.has(column):
            raise self.error(column, "the cell is empty")
        return self.cells[fold(column)]

    def number(self, column: str) -> float:
        """A number that is zero or more."""
        text = self.text(column)
        if not _NUMBER.fullmatch(text):
            hint = " (write decimals with a point, and no thousands separator)" * ("," in text)
            raise self.error(column, f"{text!r} is not a number{hint}")
        value = float(text)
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
            if name in map(fold, table.columns):
                convert = Row.number if mark in self.numbers.split() else Row.text
                needed = name in required
                columns[name] = [
                    convert(r, name) if needed or r.has(name) else None for r in table.rows
                ]
        return pd.DataFrame(columns)


def read(source: Source, required: Sequence[str], optional: Sequence[str]) -> dict[str, Table]:
    """Read the named tables. A lone CSV file, or a lone sheet, is the first required table."""
    origin, found = _find(source)
    names = [*required, *optional]
    if len(found) == 1 and fold(found[0][0]) not in names:
        found = [(required[0], *found[0][1:])]
    tables: dict[str, Table] = {}
    for given, place, load in found:
        name = fold(given)
        if name in tables:
            raise InputError(f"{place}: the table {name!r} is given twice")
        if name in names:
            tables[name] = _table(place, load())
        elif near_miss(name, [other for other in names if other not in tables], cutoff=0.75):
            raise InputError(f"{place}: {unknown('table', given, names)}")
        else:
            warnings.warn(f"{place} is not read: the tables are {', '.join(names)}", stacklevel=3)
    for name in required:
        if name not in tables:
            raise InputError(f"{origin}: the table {name!r} is missing")
    return tables


def _find(source: Source) -> tuple[str, list[tuple[str, str, Callable[[], Grid]]]]:
    """Describe the source, and give the name, place and loader of each table in it."""
    if isinstance(source, Mapping):
        return "the tables given", [
            (name, f"table {name!r}", partial(_frame, name, frame))
            for name, frame in source.items()
        ]
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"expected a path or {{table name: DataFrame}}, not a {kind}")
    path = Path(source)
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if path.is_dir():
        files = [file for file in sorted(path.glob("[!.]*")) if file.suffix.lower() == ".csv"]
        return str(path), [(file.stem, str(file), partial(_csv, file)) for file in files]
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return str(path), [
            (name, f"{path}, sheet {name!r}", grid.copy) for name, grid in _sheets(path).items()
        ]
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        return str(path), [(path.stem, str(path), partial(_csv, path))]
    raise InputError(f"{path}: expected an .xlsx workbook, a .csv file or a folder of .csv files")


def _frame(name: str, frame: pd.DataFrame) -> Grid:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"table {name!r}: expected a DataFrame, not a {type(frame).__name__}")
    if any(frame.index.names):
        frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns))
    return [list(frame.columns), *frame.itertuples(index=False, name=None)]


def _csv(path: Path) -> Grid:
    try:
        data = path.read_bytes()
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            text = data.decode("utf-16")
        else:
            try:
                text = data.decode("utf-8-sig")
            except UnicodeDecodeError:
                text = data.decode("cp1252")
        delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
        return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"{path}: cannot be read as a CSV file ({error})") from error


def _sheets(path: Path) -> dict[str, list[Sequence[Any]]]:
    """The cells of each sheet that has any."""
    try:
        book = openpyxl.load_workbook(path, data_only=True)
    except Exception as error:  # a damaged workbook fails in its zip, its XML or its contents
        raise InputError(f"{path}: cannot be read as a workbook ({error})") from error
    grids = {sheet.title: list(sheet.values) for sheet in book.worksheets}
    return {name: grid for name, grid in grids.items() if grid}


def _cell(value: Any) -> str:
    if isinstance(value, float) and math.isfinite(value) and value.is_integer():
        return str(int(value))
    return "" if pd.isna(value) is True else str(value).strip()


def _table(place: str, grid: Grid) -> Table:
    lines = [(line, [_cell(value) for value in row]) for line, row in enumerate(grid, 1)]
    lines = [(line, cells) for line, cells in lines if any(cells)]
    if not lines:
        raise InputError(f"{place}: the table is empty")
    (_, header), *body = lines
    keys = [fold(name) for name in header]
    for position, key in enumerate(keys):
        if key and key in keys[:position]:
            raise InputError(f"{place}: the column {header[position]!r} appears twice")
    for line, cells in body:
        for position, cell in enumerate(cells):
            if cell and (position >= len(keys) or not keys[position]):
                where = f"{place}, row {line}, column {position + 1}"
                raise InputError(f"{where}: {cell!r} has no header above it")
    rows = (Row(place, line, dict(zip(keys, cells, strict=False))) for line, cells in body)
    return Table(place, tuple(filter(None, header)), tuple(rows))
