"""Columns that a table does not know. They are passed over, unless that could change the plant."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from batchlab.errors import near_miss, unknown
from batchlab.tables import dates, numerals, units, words
from batchlab.tables.grids import DASHES, is_broken, listed
from batchlab.tables.rows import Header, Table

MOMENTS = ("release", "due", "start", "end")  # the columns that may hold dates
MISSPELT = 0.75  # how alike two names must be for one to be a slip
TWIN = 0.9  # and the same if the other is there too, as `Product type` may be beside `Product`


class Extra(NamedTuple):
    header: Header
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        """The distinct cells that say something."""
        return [cell for cell in dict.fromkeys(self.cells) if cell and cell not in DASHES]

    def in_unit(self, unit: str) -> "Extra":
        return self._replace(header=self.header._replace(unit=unit))


def skip(table: Table, extra: Extra, reason: str = "", advice: str = "") -> None:
    _require_usual_unit(table, extra)
    if broken := list(filter(is_broken, extra.filled)):
        advice += f". It has errors or formulas with no value: {listed(broken, most=2)}"
    reason = f", since {reason}" if reason else ""
    table.note(f"the column {extra.header.text!r} is not read{reason}{advice}")


def dismiss(table: Table, extra: Extra, named: Mapping[str, Collection[str]]) -> None:
    """Skip a column, unless it looks like one of the optional columns that the table lacks."""
    text = extra.header.text
    absent = [column for column in table.schema.columns if column not in table.columns]
    name, _ = units.in_brackets(text) or (text, "")
    match = table.schema.match(text)
    is_twin = near_miss(name, table.columns, cutoff=TWIN) and not match
    if is_twin or near_miss(name, absent, cutoff=MISSPELT):
        raise table.error(unknown("column", text, table.schema.columns))
    for column in absent:
        is_key = column in table.schema.key_columns
        names = {*named.get(column, ()), *(named.get("stage", ()) if column == "unit" else ())}
        if is_key and extra.filled and set(extra.filled) <= names:
            advice = f"call it {column!r}, or put # before its name to leave it out"
            raise table.error(f"the column {text!r} holds names of {column}s: {advice}")
    is_clock = [":" in cell and dates.time_of_day(cell) is not None for cell in extra.filled]
    if match and match.column in MOMENTS and is_clock and all(is_clock):
        advice = "put each date and its time in one cell, as in 2027-01-31 06:00"
        raise table.error(f"the column {text!r} holds times of day: {advice}")
    if "due" in absent and _may_be_due(extra):
        advice = "If so, call it 'due'. If not, put # before its name to leave it out"
        raise table.error(f"does the column {text!r} say when each row is due? {advice}")
    skip(table, extra, advice=f". The columns are {', '.join(table.schema.columns)}")


def _may_be_due(extra: Extra) -> bool:
    """Whether a column holds dates that are not of the past, or figures under a word like "due"."""
    text, cells = extra.header.text, extra.filled
    if not cells or words.mentions("past_date", text):
        return False
    if words.mentions("due", text):
        return all(numerals.amount(cell) or dates.moments(cell) for cell in cells)
    return sum(bool(dates.moments(cell)) for cell in cells) > len(cells) / 2


def _require_usual_unit(table: Table, extra: Extra) -> None:
    """A column of units cannot be passed over if it says that the numbers need converting."""
    stated = {units.find(cell) for cell in extra.filled}
    physical = {unit for unit in stated if unit and unit.family in units.PHYSICAL}
    if stated != physical or all(map(units.is_letter, extra.filled)):
        return  # these are words, or grades such as S, M and L
    measures = ["h"] if table.schema.stages else table.schema.units.values()
    parts = {part for measure in measures for part in measure.split("/")}
    fixed = {unit.family: unit for part, unit in units.FIXED.items() if part in parts}
    is_foreign = any(fixed.get(unit.family, unit) != unit for unit in physical)
    is_mixed = len({unit.family for unit in physical}) < len(physical)
    if is_foreign or (is_mixed and not table.schema.stages):
        advice = "put each unit in its column's header or beside its number, and remove this column"
        raise table.error(f"{extra.header.text!r} gives units ({listed(extra.filled)}): {advice}")
