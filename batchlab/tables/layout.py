"""Find the table in a grid: below a title, beside notes and totals, or laid out as a matrix."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping

from batchlab.errors import InputError
from batchlab.tables import numerals
from batchlab.tables.grids import NAMES, TOP, Grid, fold, is_header
from batchlab.tables.rows import Context, Row, Table

Lines = list[tuple[int, list[str]]]

_TOTAL = re.compile(r"(grand_|row_)?(totals?|sum)(_time|_hours)?(_?[(\[]\w*[)\]])?:?")
_NOTE = re.compile(r"(note|comment|remark|description)s?:?")


def tables(found: Mapping[str, tuple[str, Grid]]) -> dict[str, Table]:
    """The table in each grid. A column's decimal mark is told by its own numbers if they show
    one, else by its table's, else by those of the other tables."""
    result, columns = {}, dict[str, defaultdict[str, list[str]]]()
    contexts = {name: Context(place, grid.usual, {}) for name, (place, grid) in found.items()}
    for name, (place, grid) in found.items():
        lines = _from_header(place, grid.lines)
        build = _matrix if name == "cleanup" and _is_matrix(lines) else _listing
        result[name], columns[name] = build(contexts[name], lines), defaultdict(list)
        for row in result[name].rows:
            for key in row.cells.keys() - NAMES:
                columns[name][key].append(row.cells[key])
    marks = {name: {k: numerals.marks(c) for k, c in columns[name].items()} for name in found}
    by_table = {name: set[str]().union(*marks[name].values()) for name in found}
    everywhere = set[str]().union(*by_table.values())
    for name, context in contexts.items():
        for key, own in marks[name].items():
            context.marks[key] = own or by_table[name] or everywhere
    return result


def _from_header(place: str, lines: Lines) -> Lines:
    """Leave out any title. The header has a known column, or else is the first wide row."""
    if not lines:
        raise InputError(f"{place}: the table is empty")
    top = [cells for _, cells in lines[:TOP]]
    widths = [sum(map(bool, cells)) for cells in top]
    wide = next(n for n, width in enumerate(widths) if width >= max(widths) - (max(widths) > 2))
    if max(widths) == 2 and len(top) > 1 and not top[0][0]:  # a matrix of one product
        wide = 0
    return lines[next((n for n, cells in enumerate(top) if is_header(cells)), wide) :]


def _listing(context: Context, lines: Lines) -> Table:
    (_, header), *body = lines
    place, kept = context.place, dict[str, int]()
    for position, key in enumerate(map(fold, header)):
        if _TOTAL.fullmatch(key) or _NOTE.fullmatch(key):
            warnings.warn(f"{place}: the column {header[position]!r} is not read", stacklevel=5)
        elif key and kept.setdefault(key, position) != position:
            raise InputError(f"{place}: the column {header[position]!r} appears twice")
    _require_headers(place, header, body)
    rows = tuple(
        Row(context, line, {key: cells[at] for key, at in kept.items() if at < len(cells)})
        for line, cells in body
    )
    rows = tuple(row for row in rows if any(row.cells.values()))
    for key in NAMES & kept.keys() if len(rows) > 1 else ():
        if _TOTAL.fullmatch(fold(last := rows[-1].cells.get(key, ""))):
            raise rows[-1].error(key, f"{last!r} looks like a row of totals: remove or rename it")
    return Table(place, tuple(" ".join(header[at].split()) for at in kept.values()), rows)


def _require_headers(place: str, header: list[str], body: Lines) -> None:
    for line, cells in body:
        for position, cell in enumerate(cells):
            if cell and not any(header[position : position + 1]):
                hint = ". Is a comma in a name or a number taken for a separator?"
                where = f"{place}, row {line}, column {position + 1}"
                fault = f"{cell!r} has no header above it{hint * (position >= len(header))}"
                raise InputError(f"{where}: {fault}")


def _corner(lines: Lines) -> int:
    return min(next(n for n, cell in enumerate(cells) if cell) for _, cells in lines)


def _is_matrix(lines: Lines) -> bool:
    """Whether the names along the top also run down the side."""
    corner, (_, header) = _corner(lines), lines[0]
    across = {fold(name) for name in header[corner + 1 :] if name}
    return not across & {"to", "time"} and any(fold(row[corner]) in across for _, row in lines[1:])


def _matrix(context: Context, lines: Lines) -> Table:
    """A row for each filled cell. The product that leaves is down the side."""
    (_, header), *body = lines
    corner = _corner(lines)
    if fold(header[corner]).startswith("to") and "from" not in fold(header[corner]):
        raise InputError(f"{context.place}: put the product that leaves down the side")
    _require_headers(context.place, [*header[:corner], "from", *header[corner + 1 :]], body)
    down = {cells[corner] for _, cells in body}
    spelt = {fold(name): name for name in down}

    def rows() -> Iterator[Row]:
        for line, cells in body:
            for name, cell in zip(header[corner + 1 :], cells[corner + 1 :], strict=False):
                if cell not in ("", "-", "–"):
                    to = name if name in down else spelt.get(fold(name), name)
                    shown = {"from": header[corner] or "from", "to": name, "time": name}
                    yield Row(context, line, {"from": cells[corner], "to": to, "time": cell}, shown)

    return Table(context.place, ("from", "to", "time"), tuple(rows()))
