"""From files and DataFrames to grids of text, whatever the encoding and the separator."""

import csv
import datetime
import io
import numbers
import os
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl
import pandas as pd

from batchlab.errors import InputError

Source = str | os.PathLike[str] | Mapping[str, pd.DataFrame]

MAX_CSV_MB, MAX_WORKBOOK_MB, MAX_CELLS = 20, 100, 5_000_000  # a workbook is measured unzipped
CSV, WORKBOOK = (".csv", ".tsv", ".txt"), (".xlsx", ".xlsm")
TOP = 30  # filled rows among which the header must be
# The columns that hold names. They mark a header, and their cells are never numbers.
NAMES = frozenset(
    {"product", "stage", "line", "period", "from", "to", "customer"}
    | {"size", "from_size", "to_size", "unit", "silo"}
)
FORMULA = re.compile(r"'*[=+\-@]")  # how text starts that a spreadsheet would take for a formula
_BLANK = "\0"  # stands for a formula's saved value when that is an empty text


class Typed(str):
    """The text of a cell that held a real number, so that its point is surely a decimal point."""


class Grid(NamedTuple):
    """The rows that hold anything, with their numbers.

    `usual` has the separators that may be taken in the English way where nothing says otherwise.
    """

    lines: list[tuple[int, list[str]]]
    usual: str


class Sheet(NamedTuple):
    name: str
    place: str
    load: Callable[[], Grid]


@lru_cache(maxsize=4096)
def fold(name: object) -> str:
    """The form in which the names of tables and columns are compared."""
    return "_".join(str(name).split()).casefold()


def is_header(cells: Collection[str]) -> bool:
    return sum(map(bool, cells)) > 1 and not NAMES.isdisjoint(map(fold, cells))


def find(source: Source, optional: Collection[str]) -> tuple[str, list[Sheet]]:
    """Describe the source, and list the tables in it."""
    if isinstance(source, Mapping):
        places = {name: f"table {name!r}" for name in source}
        return "the tables given", [
            Sheet(name, place, partial(_frame, place, source[name]))
            for name, place in places.items()
        ]
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"expected a path or {{table name: DataFrame}}, not a {kind}")
    path = Path(source)
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path}: no such file or folder")
    if path.is_dir():
        kinds = (*CSV, *WORKBOOK, ".xls", ".ods")  # so that none is passed over in silence
        files = [file for file in sorted(path.glob("[!.~]*")) if file.suffix.lower() in kinds]
        return str(path), [Sheet(file.stem, str(file), partial(_csv, file)) for file in files]
    if path.suffix.lower() in WORKBOOK:
        return str(path), _workbook(path)
    if path.suffix.lower() not in CSV:
        raise InputError(f"{path}: expected an .xlsx workbook, a .csv file or a folder of them")
    for other in (path.with_stem(name) for name in optional):
        if other.exists() and other != path:
            warnings.warn(f"{other} is not read: give the folder to read it too", stacklevel=4)
    return str(path), [Sheet(path.stem, str(path), partial(_csv, path))]


def _frame(place: str, frame: pd.DataFrame) -> Grid:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{place}: expected a DataFrame, not a {type(frame).__name__}")
    _limit(place, frame.size, MAX_CELLS, "cells")
    if any(frame.index.names):
        frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns))
    elif len(frame) and set(frame.index) == set(frame.columns):  # a matrix
        frame = frame.rename_axis("from").reset_index()
    return _grid(place, [frame.columns, *frame.itertuples(index=False, name=None)], ".")


def _csv(path: Path) -> Grid:
    if path.suffix.lower() not in CSV:
        raise InputError(f"{path}: a folder must hold CSV files. For a workbook, give its own path")
    try:
        _limit(str(path), -(-path.stat().st_size // 10**6), MAX_CSV_MB, "MB")
        text = _decode(path.read_bytes())
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read as a CSV file ({error})") from error
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):  # Excel's hint
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max("\t;,|", key=partial(_fit, text[:100_000]))
    reader = _reader(text, delimiter, strict=True)
    # An apostrophe keeps a spreadsheet from running a name as a formula. It is no part of the name.
    rows = ([c[1:] if c[:1] == "'" and FORMULA.match(c) else c for c in row] for row in reader)
    try:
        return _grid(str(path), rows, ".," if delimiter == "," else "")
    except csv.Error as error:
        fault = f"{error}. Is a quotation mark not closed?"
        raise InputError(f"{path}, at or before row {reader.line_num}: {fault}") from error


def _decode(data: bytes) -> str:
    marks = {b"\xff\xfe\0\0": "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
    encoding = next((name for mark, name in marks.items() if data.startswith(mark)), None)
    if not encoding and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252")
    if "\0" in text.rstrip("\0"):
        raise UnicodeError("it does not hold text")
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def _reader(text: str, delimiter: str, strict: bool = False) -> Any:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _fit(text: str, delimiter: str) -> tuple[bool, int]:
    """Whether this separator gives a header, and how many rows it splits."""
    rows = list(islice(filter(any, _reader(text, delimiter)), TOP))
    return any(map(is_header, rows)), sum(len(row) > 1 for row in rows)


def _workbook(path: Path) -> list[Sheet]:
    """The sheets that hold anything. A formula gives its saved value, or else its own text."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(part.file_size for part in archive.infolist())
        _limit(f"{path}, unzipped", -(-size // 10**6), MAX_WORKBOOK_MB, "MB")
        with warnings.catch_warnings(action="ignore"):  # about styles that openpyxl does not know
            found = dict(_sheets(path, saved=False))
            cells = (cell for grid in found.values() for _, row in grid.lines for cell in row)
            if any(cell.startswith("=") for cell in cells):
                for name, saved in _sheets(path, saved=True):
                    _fill_in(found[name], dict(saved.lines))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in its zip, its XML or its contents
        raise InputError(f"{path}: cannot be read as a workbook ({error})") from error
    return [
        Sheet(name, f"{path}, sheet {name!r}", grid._replace)
        for name, grid in found.items()
        if grid.lines
    ]


def _sheets(path: Path, saved: bool) -> Iterator[tuple[str, Grid]]:
    with closing(openpyxl.load_workbook(path, read_only=True, data_only=saved)) as book:
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs record them wrongly
            rows = ([_shown(cell, saved) for cell in row] for row in sheet.iter_rows())
            yield sheet.title, _grid(f"{path}, sheet {sheet.title!r}", rows, "")


def _shown(cell: Any, saved: bool) -> Any:
    """A cell's value, with the leading zeros that its format adds."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    if cell.data_type == "f":
        return getattr(cell.value, "text", cell.value)
    return _BLANK if saved and cell.value is None and cell.data_type == "str" else cell.value


def _fill_in(grid: Grid, saved: Mapping[int, list[str]]) -> None:
    for line, cells in grid.lines:
        for position, value in enumerate(saved.get(line, ())):
            cells[position] = "" if value == _BLANK else value or cells[position]


def _grid(place: str, rows: Iterable[Iterable[Any]], usual: str) -> Grid:
    lines, size = [], 0
    for line, row in enumerate(rows, 1):
        cells = [_text(value) for value in row]
        _limit(place, size := size + len(cells), MAX_CELLS, "cells")
        if any(cells):
            lines.append((line, cells))
    return Grid(lines, usual)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.replace("\u200b", "").strip())
    if pd.isna(value) is True:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    if isinstance(value, numbers.Real):
        return Typed(str(value).removesuffix(".0"))
    return str(value)


def _limit(place: str, size: int, most: int, unit: str) -> None:
    if size > most:
        raise InputError(f"{place}: this is too large. The limit is {most:,} {unit}")
