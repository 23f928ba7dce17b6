"""Tables as workbooks and CSV files in which a name is never run as a formula."""

import datetime
import io
import math
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import pandas as pd
import xlsxwriter
from pandas.api import types

from batchlab.common.names import breadth
from batchlab.tables.grids import FORMULA, NAMES

MAX_PAIRS = 10_000  # of `cleanup` as a list; a matrix of them is a fifth of the size
LAST_ROW = 1_048_575  # of a sheet, counted from 0
MAX_PAGE_BREAKS = 1023  # Excel's limits
MAX_PROMPT, MAX_PROMPT_TITLE = 255, 32
A4 = 9  # the number of this size of paper
MIN_WIDTH, MAX_WIDTH = 9, 100  # of a column, in letters
SAMPLE = 200  # rows that decide a column's width
DATE_FORMAT = "ddd yyyy-mm-dd hh:mm"
HEADER = {"bold": True, "bg_color": "#DCE9F2", "bottom": 1}
OPTIONAL_TAB = "#BBBBBB"
GUIDE_LETTERS, GUIDE_WIDTH, GUIDE_LINE = 70, 520, 19  # a line's letters, and its size in pixels
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Look:
    """How to set out a sheet for people. None of it changes what a program reads.

    - `units` has the unit of some columns, which is shown after each number; "%" is for a share.
      With it, even if empty, numbers are shown rounded.
    - `tips` explains some columns: at the header, and at any cell that the user selects.
    - `guide` is a text to stand beside the table, and `optional` greys the sheet's tab.
    - `page_for_each` is a column whose every value starts a printed page.
    """

    units: Mapping[str, str] | None = None
    tips: Mapping[str, str] = field(default_factory=dict)
    guide: str = ""
    optional: bool = False
    page_for_each: str = ""


def csv_file(table: pd.DataFrame) -> bytes:
    """The table in UTF-8, with the mark that Excel needs to see that."""
    table = table.copy()
    for name in table.select_dtypes(exclude=["number", "datetime"]):
        table[name] = table[name].map({value: _guarded(value) for value in set(table[name])})
    table = table.rename(columns=_guarded)
    text = str(table.to_csv(index=False, lineterminator="\n", float_format="%.15g"))
    return text.encode("utf-8-sig", "replace")


def _guarded(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value


def workbook(tables: Mapping[str, pd.DataFrame], looks: Mapping[str, Look] | None = None) -> bytes:
    """A sheet for each table, with widths, a frozen header and filters, ready to print."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        for name, table in tables.items():
            sheet, look = book.add_worksheet(name), (looks or {}).get(name, Look())
            table = _as_matrix(table) if name == "cleanup" else table
            for position, column in enumerate(table):
                _write_column(book, sheet, position, table[column], look)
            _arrange(sheet, table, look)
    return file.getvalue()


def _as_matrix(cleanup: pd.DataFrame) -> pd.DataFrame:
    """A long list of pairs as a matrix, which `read` takes in sizes at which it refuses a list."""
    if len(cleanup) <= MAX_PAIRS or list(cleanup) != ["from", "to", "time"]:
        return cleanup
    names = pd.unique(pd.concat([cleanup["from"], cleanup["to"]]))
    sparse = len(names) ** 2 > cleanup.size
    if sparse or any(name.casefold() in cleanup for name in names):  # it would look like a list
        return cleanup
    matrix = cleanup.pivot(index="from", columns="to", values="time")
    return matrix.reindex(index=names, columns=names).rename_axis("from").reset_index()


def _write_column(book: Any, sheet: Any, position: int, cells: pd.Series, look: Look) -> None:
    header = str(cells.name)
    width = _width(header, cells)
    form = book.add_format(
        {"num_format": _number_format(header, cells, look.units), "valign": "top"}
    )
    if width == MAX_WIDTH:
        form.set_text_wrap()
    sheet.set_column(position, position, width + 3, form)  # with room for the filter's button
    _write_text(sheet, 0, position, header, book.add_format(HEADER))
    for row, value in enumerate(cells.tolist(), 1):
        _write_cell(sheet, row, position, value, form)
    if tip := look.tips.get(header):
        sheet.write_comment(0, position, tip, {"author": "batchlab", "width": 320, "height": 130})
        prompt = {
            "validate": "any",
            "input_title": header[:MAX_PROMPT_TITLE],
            "input_message": tip[:MAX_PROMPT],
        }
        sheet.data_validation(1, position, LAST_ROW, position, prompt)


def _width(header: str, cells: pd.Series) -> int:
    if types.is_datetime64_any_dtype(cells):
        return len(DATE_FORMAT)
    if types.is_numeric_dtype(cells):
        texts = [f"{value:,.2f} h" for value in cells.dropna().abs().nlargest(1)]
    else:
        texts = [str(value) for value in cells.drop_duplicates().head(SAMPLE)]
    return min(max(MIN_WIDTH, breadth(header), *map(breadth, texts)), MAX_WIDTH)


def _number_format(header: str, cells: pd.Series, units: Mapping[str, str] | None) -> str:
    if types.is_datetime64_any_dtype(cells):
        return DATE_FORMAT
    if header in NAMES:
        return "@"  # text, so that a 007 typed here stays one
    if units is None or not types.is_numeric_dtype(cells):
        return "General"
    unit, numbers = units.get(header), cells.dropna().astype(float)
    if unit == "%":
        return "0.0%"
    if (numbers % 1 == 0).all():
        digits = "#,##0"
    else:
        digits = "#,##0.00" if numbers.abs().max() >= 1 else "General"
    return f'{digits}" {unit}"' if unit else digits


def _write_cell(sheet: Any, row: int, column: int, value: Any, form: Any) -> None:
    """An empty text, a missing value and an infinite one all leave the cell empty."""
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value, form)
    elif isinstance(value, float | int | Real):
        if math.isfinite(value):
            sheet.write_number(row, column, value, form)
    elif value is None or value is pd.NA or value is pd.NaT or value == "":
        return
    elif isinstance(value, datetime.datetime):
        sheet.write_datetime(row, column, value, form)
    else:
        _write_text(sheet, row, column, str(value), form)


def _write_text(sheet: Any, row: int, column: int, text: str, form: Any) -> None:
    text = _UNPRINTABLE.sub(" ", text)
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup
        sheet.write_rich_string(row, column, "<", "r", text.removeprefix("<r"), form)
    else:
        sheet.write_string(row, column, text, form)


def _arrange(sheet: Any, table: pd.DataFrame, look: Look) -> None:
    """Set a sheet up for the screen and the printer."""
    columns = len(table.columns)
    sheet.freeze_panes(1, 0)
    if columns > 1 and not look.guide:
        sheet.autofilter(0, 0, len(table), columns - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)  # one page wide, and as long as it takes
    sheet.repeat_rows(0)
    sheet.set_paper(A4)
    sheet.set_header("&L&A")  # the sheet's name, on the left
    sheet.set_footer("&RPage &P of &N")
    if look.page_for_each:
        firsts = ~table[look.page_for_each].duplicated()
        rows = [row for row, first in enumerate(firsts, 1) if first]
        sheet.set_h_pagebreaks(rows[1:][:MAX_PAGE_BREAKS])
    if look.optional:
        sheet.set_tab_color(OPTIONAL_TAB)
    if look.guide:
        lines = sum(len(textwrap.wrap(part, GUIDE_LETTERS)) or 1 for part in look.guide.split("\n"))
        box = {"width": GUIDE_WIDTH, "height": GUIDE_LINE * (lines + 1), "font": {"size": 10}}
        sheet.insert_textbox(1, columns + 1, look.guide, box | {"fill": {"color": "#FFF9E5"}})
