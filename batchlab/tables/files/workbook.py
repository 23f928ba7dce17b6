"""Workbooks. Calamine reads the values, and a module for each format finds what it leaves out."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Protocol
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetMetadata, SheetTypeEnum, SheetVisibleEnum

from batchlab.errors import InputError
from batchlab.tables import grids
from batchlab.tables.files import ods, xls, xlsx
from batchlab.tables.files.details import Block, Details, is_padded, is_percent, thousands, unit_in
from batchlab.tables.grids import Grid, Sheet, Typed

Columns = list[list[str]]

_ZIP, _EXCEL_97 = b"PK", b"\xd0\xcf\x11\xe0"  # how the files start, whatever their names
_DELETE = "Delete any that should not count"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


class Book(Protocol):
    def details(self, name: str) -> Details: ...


def sheets(path: Path) -> list[Sheet]:
    with _opening(str(path)):
        grids.require_size(str(path), path.stat().st_size / 1e6, grids.MAX_WORKBOOK_MB, "MB")
        data = path.read_bytes()
        book = _book(path, data)
        values = CalamineWorkbook.from_filelike(io.BytesIO(data))
    result = []
    for sheet in values.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            place = f"{path}, sheet {sheet.name!r}"
            result.append(Sheet(sheet.name, place, partial(_grid, place, sheet, values, book)))
    return result


@contextmanager
def _opening(place: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage shows in the zip, the XML or as a panic in Calamine
        raise InputError(f"{place}: cannot be read as a workbook ({error})") from error


def _book(path: Path, data: bytes) -> Book:
    if data.startswith(_EXCEL_97):
        if _ENCRYPTED in data:
            raise ValueError("it has a password: save a copy without one")
        book = xls.Book(data)
        grids.require_size(str(path), book.cells, grids.MAX_CELLS, "cells")
        return book
    if not data.startswith(_ZIP):
        advice = "it may be text or a web page: open it, and save it as .xlsx"
        raise ValueError(advice if data else "the file is empty")
    archive = ZipFile(io.BytesIO(data))
    size = sum(part.file_size for part in archive.infolist())
    grids.require_size(f"{path}, unzipped", size / 1e6, grids.MAX_WORKBOOK_MB, "MB")
    if "content.xml" not in archive.namelist():
        return xlsx.Book(archive)
    document = ods.Book(archive)
    grids.require_size(str(path), document.cells, grids.MAX_CELLS, "cells")
    return document


def _grid(place: str, sheet: SheetMetadata, values: CalamineWorkbook, book: Book) -> Grid:
    with _opening(place):
        details = book.details(sheet.name)
        # Calamine fills the whole rectangle, so one far cell could take all the memory.
        grids.require_size(place, details.height * details.width, grids.MAX_CELLS, "cells")
        rows = values.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
    columns = grids.text_columns(place, rows, grids.text)
    _apply_formats(columns, details)
    _insert_faults(columns, details)
    _fill_merged(columns, details.merged)
    grid = grids.from_columns(columns)
    notes = [*details.notes, *_hidden(grid, details)]
    if sheet.visible != SheetVisibleEnum.Visible:
        notes.append("the sheet is hidden, and is read all the same")
    grid.notes += [f"{place}: {message}" for message in notes]
    return grid


def _apply_formats(columns: Columns, details: Details) -> None:
    """Write a number as its format shows it, where that changes its meaning."""
    for (row, column), number_format in details.formats.items():
        if column >= len(columns) or row >= len(columns[column]):
            continue
        cell = columns[column][row]
        if not isinstance(cell, Typed) or cell.isalpha():  # TRUE and FALSE are typed too
            continue
        if is_percent(number_format):
            cell = Typed(f"{Decimal(cell).scaleb(2):f}%")
        elif not is_padded(number_format):
            shown = Decimal(cell).scaleb(-3 * thousands(number_format))
            cell = Typed(f"{shown:f} {unit_in(number_format)}")
        elif cell.isdigit():
            cell = cell.zfill(len(number_format))
        columns[column][row] = cell


def _insert_faults(columns: Columns, details: Details) -> None:
    """Put in the errors and uncalculated formulas, which Calamine gives as empty cells or as 0."""
    if not details.texts:
        return
    height = max(len(columns[0]) if columns else 0, 1 + max(row for row, _ in details.texts))
    width = 1 + max(column for _, column in details.texts)
    columns += [[] for _ in range(width - len(columns))]
    for cells in columns:
        cells += [""] * (height - len(cells))
    for (row, column), text in details.texts.items():
        columns[column][row] = text


def _fill_merged(columns: Columns, merged: list[Block]) -> None:
    """Give a merged cell's value to each of its cells, but not in rows or columns that only pad."""
    if not merged:
        return
    used_rows = list(map(any, zip(*columns, strict=True)))
    used_columns = list(map(any, columns))
    for block in merged:
        rows = range(len(used_rows))[block.rows.start : block.rows.stop]
        across = range(len(used_columns))[block.columns.start : block.columns.stop]
        if not (rows and across):
            continue
        value = columns[across.start][rows.start]
        for column in filter(used_columns.__getitem__, across):
            for row in filter(used_rows.__getitem__, rows):
                columns[column][row] = value


def _hidden(grid: Grid, details: Details) -> Iterator[str]:
    """A note for the hidden rows that hold anything, and one for such columns."""
    last_line = max(grid.lines, default=0)
    rows = {row + 1 for span in details.hidden_rows for row in span[:last_line]}
    if lines := [line for line in grid.lines if line in rows]:
        yield f"hidden rows are read too ({grids.listed(lines)}). {_DELETE}"
    hidden = [grid.columns[span.start : span.stop] for span in details.hidden_columns]
    if tops := [next(filter(None, cells)) for span in hidden for cells in span if any(cells)]:
        yield f"hidden columns are read too ({grids.listed(tops)}). {_DELETE}"
