"""Find a table's header in a grid: below a title, over two rows, or above a row of units."""

from dataclasses import dataclass

from batchlab.tables import numerals, units, words
from batchlab.tables.grids import DASHES, TOP, Grid, Uncalculated, fold
from batchlab.tables.rows import Header
from batchlab.tables.schema import Schema


@dataclass(frozen=True)
class Head:
    """A header for each of the grid's columns, and the first row of data."""

    headers: list[Header]
    body: int


def known_columns(cells: list[str], schema: Schema) -> set[str]:
    return {match.column for cell in cells if cell and (match := schema.match(cell))}


def find(grid: Grid, schema: Schema) -> Head:
    """The header is the first row with the most known columns, or else the first wide row."""
    rows = [grid.row(index) for index in range(min(TOP, len(grid.lines)))]
    at = _best_row(rows, schema)
    titles, names = rows[:at], rows[at]
    above = titles[-1] if titles else [""] * len(names)
    body, stated = at + 1, [""] * len(names)
    if body < len(rows) and _continues(names, rows[body], schema):
        above, names = names, [low or high for high, low in zip(names, rows[body], strict=True)]
        titles, body = [*titles, above], body + 1
    if body < len(rows) and _holds_units(names, rows[body], schema):
        stated = [_unit(name, cell) for name, cell in zip(names, rows[body], strict=True)]
        body += 1
    groups = list(above)
    for position in range(1, len(groups)):  # a heading spans to its right
        groups[position] = groups[position] or groups[position - 1]
    in_title = title_unit(titles)
    headers = [
        Header(_tidy(name), unit, group, title_unit=time_unit(group) or in_title)
        for name, unit, group in zip(names, stated, groups, strict=True)
    ]
    return Head(headers, body)


def _tidy(name: str) -> str:
    return name if isinstance(name, Uncalculated) else " ".join(name.split())


def _best_row(rows: list[list[str]], schema: Schema) -> int:
    best, most = 0, 0
    for index, cells in enumerate(rows):
        found = known_columns(cells, schema)
        if found and found >= set(schema.required) and sum(map(bool, cells)) > 1:
            return index
        if len(found) > most and sum(map(bool, cells)) > 1:
            best, most = index, len(found)
    if most:
        return best
    for index, cells in enumerate(rows):  # a table that needs one column may have only that
        if not schema.required and known_columns(cells, schema):
            return index
    widths = [sum(map(bool, cells)) for cells in rows]
    wide = max(widths) - 1 if max(widths) > 2 else max(widths)  # a header may lack one name
    return next(index for index, width in enumerate(widths) if width >= wide)


def _key_cells(names: list[str], cells: list[str], schema: Schema) -> list[tuple[str, str]]:
    """The header and the cell of each column that is a key."""
    return [
        (name, cell)
        for name, cell in zip(names, cells, strict=True)
        if (match := schema.match(name)) and match.column in schema.key_columns
    ]


def _continues(names: list[str], cells: list[str], schema: Schema) -> bool:
    """Whether this row is the lower half of the header."""
    keys = _key_cells(names, cells, schema)
    if not keys or any(cell not in ("", name) for name, cell in keys):
        return False
    if any(map(numerals.amount, cells)) or _holds_units(names, cells, schema):
        return False
    if all(cell for _, cell in keys):  # the keys' headers are merged over both rows
        return True
    headings = [name for name, cell in zip(names, cells, strict=True) if cell]
    spans = "" in headings or len(set(headings)) < len(headings)
    return spans and (schema.stages or bool(schema.across))


def _holds_units(names: list[str], cells: list[str], schema: Schema) -> bool:
    """Whether this row has units, and no numbers, where the numbers should be."""
    if all(not cell or cell in DASHES for cell in cells):
        return True
    has_name = any(
        cell not in DASHES | {"", name} for name, cell in _key_cells(names, cells, schema)
    )
    families = set()
    for name, cell in zip(names, cells, strict=True):
        match = schema.match(name)
        if numerals.amount(cell) and cell not in DASHES:
            return False
        is_figure = (
            match.column in schema.number_columns if match else schema.stages or schema.across
        )
        if is_figure or not has_name:
            families.add(units.family(_unit(name, cell)))
    words_too = {"count"} if has_name else set()  # x and unit may be what a row of data says
    return bool(families - {"", "unknown"} - words_too)


def _unit(name: str, cell: str) -> str:
    """What a cell in the row of units states. A merged header only repeats itself there."""
    is_blank = fold(cell) == fold(name) or not (words.key(cell) or units.is_stated(cell))
    return "" if is_blank else cell.strip("()[] ").removeprefix("in ")


def title_unit(titles: list[list[str]]) -> str:
    """The unit of time in the nearest of these rows that has one."""
    cells = [cell for row in reversed(titles) for cell in row if cell]
    return next(filter(None, map(time_unit, cells)), "")


def time_unit(title: str) -> str:
    """The unit in `Times in minutes`. There is none in `Plan for 5 days` or `Orders, week`."""
    name, unit = units.time_in(title.rstrip(".:!"))
    above, below = units.parse(unit)
    if above is None or below or name[-1:].isdigit() or above.family != "time":
        return ""
    return unit if above.size <= units.HOUR.size or unit.casefold() == "days" else ""
