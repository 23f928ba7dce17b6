"""Tables as workbooks and CSV files in which a name is never run as a formula."""

import io
import math
from collections.abc import Mapping
from typing import Any

import openpyxl
import pandas as pd
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from batchlab.tables.grids import FORMULA, NAMES


def csv_file(table: pd.DataFrame) -> bytes:
    """The table in UTF-8, with the mark that Excel needs to see that."""
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    guarded = {name: table[name].map({v: _guarded(v) for v in set(table[name])}) for name in texts}
    table = pd.DataFrame({name: guarded.get(name, table[name]) for name in table})
    table = table.rename(columns=_guarded)
    return str(table.to_csv(index=False, lineterminator="\n", float_format="%.15g")).encode(
        "utf-8-sig"
    )


def _guarded(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value


def workbook(
    tables: Mapping[str, pd.DataFrame], tips: Mapping[tuple[str, str], str] | None = None
) -> bytes:
    """A sheet for each table. `tips` has a comment for the header of a table's column."""
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        header = [_cell(sheet, str(column), force=True) for column in table]
        for position, (column, cell) in enumerate(zip(table, header, strict=True), 1):
            look = sheet.column_dimensions[get_column_letter(position)]
            texts = (value for value in table[column].head(100) if isinstance(value, str))
            look.width = 3 + min(max(9, len(cell.value), *map(len, texts)), 120)
            if column in NAMES:
                look.number_format = "@"  # so that a 007 typed here stays one
            cell.font = Font(bold=True)
            if tip := (tips or {}).get((name, column)):
                cell.comment = Comment(tip, "batchlab", height=130, width=320)
        sheet.append(header)
        for row in table.itertuples(index=False, name=None):
            sheet.append([_cell(sheet, value) for value in row])
    book.save(file)
    return file.getvalue()


def _cell(sheet: Any, value: Any, force: bool = False) -> Any:
    if isinstance(value, str) and (force or value[:1] in ("=", "#")):
        cell = WriteOnlyCell(sheet, value)
        cell.data_type = "s"  # and so neither a formula nor an error
        return cell
    missing = pd.isna(value) or value == "" or (isinstance(value, float) and math.isinf(value))
    return None if missing else value
