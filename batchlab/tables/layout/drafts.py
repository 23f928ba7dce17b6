"""A first reading of a grid: the columns that its schema knows, and the others."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from batchlab.errors import InputError, near_miss
from batchlab.tables import units, words
from batchlab.tables.grids import DASHES, Grid, is_broken, listed, note
from batchlab.tables.layout import header, matrix, wide
from batchlab.tables.layout.extras import Extra
from batchlab.tables.rows import Column, Context, Table
from batchlab.tables.schema import OTHER_NAME, Match, Schema

EVERY = {"*", "all", "All", "ALL"}  # what an empty cell means in an optional key


class Draft(NamedTuple):
    table: Table
    extras: list[Extra]
    headers: list[str]

    def require(self, columns: Iterable[str]) -> None:
        """Check that the table has those of these columns that its schema requires."""
        lacking = set(self.table.schema.required) - set(self.table.columns)
        missing = [name for name in columns if name in lacking]
        if not missing:
            return
        fault = "the column {} is missing." if len(missing) == 1 else "the columns {} are missing."
        sentences = [fault.format(listed(missing, most=len(missing)))]
        for name in missing:
            if guess := near_miss(name, [extra.header.text for extra in self.extras]):
                meant = "it" if len(missing) == 1 else repr(name)
                sentences.append(f"Is {guess!r} a misspelling of {meant}?")
        raise self.table.error(f"{' '.join(sentences)} The header has: {', '.join(self.headers)}")


class _Rival(NamedTuple):
    """A header that may mean a column. The first in order does."""

    rank: tuple[bool, int, int]
    position: int
    match: Match


def make(place: str, grid: Grid, schema: Schema, context: Context) -> Draft:
    if not grid.lines:
        raise InputError(f"{place}: the table is empty")
    if corner := matrix.find_corner(grid, schema):
        return Draft(matrix.table(place, grid, corner, schema, context), extras=[], headers=[])
    head = header.find(grid, schema)
    lines = grid.lines[head.body :]
    found = _headed_columns(place, grid, head, schema)
    matched = _assign(place, found, schema)
    columns, others = {}, []
    for position, extra in enumerate(found):
        if match := matched.get(position):
            columns[match.column] = _column(extra, match, schema)
            if match.fit == OTHER_NAME and lines:
                note(f"{place}: the column {extra.header.text!r} is read as {match.column!r}")
        elif not words.is_left_out(extra.header.text):
            others.append(extra)
    for unit in dict.fromkeys(extra.header.title_unit for extra in found):
        if unit and units.find(unit) != units.HOUR:
            note(f"{place}: times with no unit of their own are read in {unit}, as the title says")
    table = Table(place, schema, lines, columns, context, grid.usual)
    return Draft(table, others, headers=[extra.header.text for extra in found])


def _headed_columns(place: str, grid: Grid, head: header.Head, schema: Schema) -> list[Extra]:
    """The columns with a header. Any other must be empty, or count the rows as pandas does."""
    found = []
    for position, each in enumerate(head.headers):
        if is_broken(each.text):
            fault = f"the header {each.text} is an error, or a formula with no saved value"
            raise InputError(f"{place}, column {position + 1}: {fault}")
        extra = Extra(each, grid.columns[position][head.body :])
        if each.text or wide.names_numbers(schema, extra):
            found.append(extra)
        elif any(extra.cells) and not (position == 0 and _counts_rows(extra.cells)):
            cell = next(filter(None, extra.cells))
            line = grid.lines[head.body + extra.cells.index(cell)]
            is_last = not any(later.text for later in head.headers[position:])
            hint = ". Is a comma in a name or a number taken for a separator?" if is_last else ""
            fault = f"{cell!r} has no header above it{hint}"
            raise InputError(f"{place}, row {line}, column {position + 1}: {fault}")
    return found


def _counts_rows(cells: list[str]) -> bool:
    return cells == [str(number) for number in range(len(cells))]


def _assign(place: str, found: list[Extra], schema: Schema) -> dict[int, Match]:
    """The schema's column at each position. `# batches` counts only for want of another."""
    rivals = defaultdict(list)
    for position, extra in enumerate(found):
        match = schema.match(extra.header.text)
        is_left_out = words.is_left_out(extra.header.text)
        if match and (match.column in schema.required or not is_left_out):
            rank = is_left_out, match.fit, match.place
            rivals[match.column].append(_Rival(rank, position, match))
    is_wide = schema.across and schema.across not in rivals
    matched = {}
    for column, options in rivals.items():
        best, *others = sorted(options)
        tie = next((other for other in others if other.rank == best.rank), None)
        if tie is None:
            matched[best.position] = best.match
        elif not (is_wide and column in schema.number_columns):  # once below each period or stage
            repeated = found[tie.position].header.text
            raise InputError(f"{place}: the column {repeated!r} appears twice")
    return matched


def _column(extra: Extra, match: Match, schema: Schema) -> Column:
    """A known column with its unit. In an optional one, `none` and `all` become empty cells."""
    measure = schema.units.get(match.column)
    unit = match.unit or extra.header.unit
    if not unit and measure in ("h", "time"):
        unit = extra.header.title_unit
    cells = extra.cells
    dash_is_zero = match.column in schema.required or measure in ("h", "money")
    blanks = DASHES | EVERY if match.column in schema.key_columns else DASHES
    if not dash_is_zero and not blanks.isdisjoint(cells):
        cells = ["" if cell in blanks else cell for cell in cells]
    return Column.under(extra.header._replace(unit=unit), cells)
