"""Grids: the cells of a sheet as text, before anyone knows what they mean."""

import datetime
import inspect
import numbers
import re
import traceback
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress, zip_longest
from typing import Any

import pandas as pd

from batchlab.errors import InputError
from batchlab.tables import words

MAX_CSV_MB = 20
MAX_WORKBOOK_MB = 100  # unzipped
MAX_CELLS = 5_000_000
LONGEST_VALUE = 100  # characters in a number or a date
TOP = 30  # filled rows among which the header must be

# The columns that hold names, even where these look like numbers.
NAMES = frozenset(
    {"product", "stage", "line", "period", "from", "to", "customer", "family", "order"}
    | {"size", "from_size", "to_size", "unit", "silo", "resource", "last_made"}
)
# The kind of name in those that are not called after it.
KINDS = {
    "from": "product",
    "to": "product",
    "from_size": "size",
    "to_size": "size",
    "due": "period",
}
FORMULA = re.compile(r"'*[=+\-@]")  # how text starts that a spreadsheet would take for a formula
DASHES = frozenset({"-", "--", "–", "−", "\N{EM DASH}", "\N{FULLWIDTH HYPHEN-MINUS}"})
# A spreadsheet counts dates and times in days from one of these.
DAY_ZERO, DAY_ZERO_1904 = datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)

_INVISIBLE = re.compile("_x000D_|[\0\r\u200b\ufeff]")
_NO_BREAK = re.compile("[\xa0\u202f]")
# A time cell of 30:00 may arrive as a date in its first year. Excel takes 1900 for a leap year,
# and its days 59 and 60 both arrive as 28 February.
_FIRST_YEARS = (1900, 1904)
_TWICE = datetime.date(1900, 2, 28)


class Typed(str):
    """The text of a cell that held a real number, so that its point is surely a decimal point."""

    __slots__ = ()


class DayZero(str):
    """The text of a time cell of whole days, which is also how a date cell says "no date"."""

    __slots__ = ()


class Uncalculated(str):
    """The text of a formula whose value was never saved."""

    __slots__ = ()


@dataclass
class Grid:
    """The rows of a sheet that hold anything, stored by column.

    `lines` are the row numbers that a spreadsheet shows. `usual` has the marks that a number may
    use in the English way where nothing says otherwise. `notes` are due only if the grid is read.
    """

    lines: list[int]
    columns: list[list[str]]
    usual: str = ""
    notes: list[str] = field(default_factory=list)

    def row(self, index: int) -> list[str]:
        return [column[index] for column in self.columns]


@dataclass(frozen=True)
class Sheet:
    """A sheet, file or DataFrame, which is loaded only if it is wanted."""

    name: str
    place: str
    load: Callable[[], Grid]


@lru_cache(maxsize=4096)
def fold(name: object) -> str:
    """The form in which a table or column is named in the code: `Max demand` is `max_demand`."""
    return "_".join(str(name).split()).casefold()


def is_broken(cell: str) -> bool:
    """Whether a cell shows an error, or holds a formula with no value."""
    return isinstance(cell, Uncalculated) or words.is_error(cell)


def note(message: str) -> None:
    """Tell the user how something was understood. A report shows every note."""
    level = 1  # the warning points at the first line that is not ours
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if not frame.f_globals.get("__name__", "").startswith(("batchlab", "contextlib")):
            break
        level += 1
    warnings.warn(message, UserWarning, stacklevel=level)


def listed(names: Iterable[object], most: int = 6) -> str:
    """The first few names, for a message."""
    shown = [repr(name) for name in names]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def require_size(place: str, size: float, most: int, unit: str) -> None:
    if size > most:
        raise InputError(f"{place}: this is too large. The limit is {most:,} {unit}")


def text_columns(
    place: str, rows: Sequence[Sequence[Any]], convert: Callable[[Any], str]
) -> list[list[str]]:
    """Turn rows of values into columns of text. A value that repeats is converted once."""
    require_size(place, len(rows) * max(map(len, rows), default=0), MAX_CELLS, "cells")
    remembered = lru_cache(maxsize=None, typed=True)(convert)
    return [list(map(remembered, column)) for column in zip_longest(*rows, fillvalue="")]


def from_columns(columns: list[list[str]], usual: str = "") -> Grid:
    """The grid of these columns, without its empty rows."""
    filled = list(map(any, zip(*columns, strict=True)))
    lines = list(compress(range(1, len(filled) + 1), filled))
    return Grid(lines, [list(compress(column, filled)) for column in columns], usual)


def text(value: Any) -> str:
    """A cell's value as text. A date is written in the ISO way, and a time as 1:30."""
    if isinstance(value, str):
        visible = _NO_BREAK.sub(" ", _INVISIBLE.sub("", value))
        return unicodedata.normalize("NFC", visible.strip())
    if pd.isna(value) is True:
        return ""
    if isinstance(value, numbers.Real):
        return Typed(str(value).removesuffix(".0"))
    if isinstance(value, datetime.date):
        return _date_text(value)
    if isinstance(value, datetime.time):
        since_midnight = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
        return _time_text(since_midnight)
    if isinstance(value, datetime.timedelta):
        return _duration_text(value)
    return str(value)


def _date_text(value: datetime.date) -> str:
    if not isinstance(value, datetime.datetime):
        value = datetime.datetime.combine(value, datetime.time())
    if value.year not in _FIRST_YEARS or value.date() == _TWICE:
        return str(value.date() if value.time() == datetime.time() else value)
    day_zero = DAY_ZERO if value.year == _TWICE.year else DAY_ZERO_1904
    if value.date() < _TWICE:
        day_zero += datetime.timedelta(days=1)
    return _time_text(value.replace(tzinfo=None) - day_zero)


def _time_text(time: datetime.timedelta) -> str:
    return _duration_text(time) if time.seconds else DayZero(_duration_text(time))


def _duration_text(duration: datetime.timedelta) -> str:
    sign = "-" if duration < datetime.timedelta() else ""
    minutes, seconds = divmod(round(abs(duration).total_seconds(), 3), 60)
    hours, minutes = divmod(int(minutes), 60)
    return f"{sign}{hours:02}:{minutes:02}:{seconds:06.3f}".removesuffix(".000")
