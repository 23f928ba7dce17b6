"""The names in the tables: spelt alike from one table to the next, and each in one row only."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping

from batchlab.tables import dates, units, words
from batchlab.tables.grids import KINDS, NAMES, fold, listed, note
from batchlab.tables.rows import Row, Sum, Table


def by_kind(tables: Iterable[Table]) -> dict[str, dict[str, None]]:
    """The products, stages and other things that the tables name, in order."""
    named: dict[str, dict[str, None]] = defaultdict(dict)
    for table in tables:
        named["stage"] |= dict.fromkeys(table.stages)
        for column in table.columns:
            if column in NAMES and column in table.schema.columns:
                named[KINDS.get(column, column)] |= dict.fromkeys(table.cells(column))
    return named


def _by_loose_form(names: Iterable[str]) -> dict[str, list[str]]:
    spellings = defaultdict(list)
    for name in filter(None, names):
        spellings[words.loose(name)].append(name)
    return spellings


def note_lookalikes(origin: str, tables: Iterable[Table]) -> None:
    """Point out the names that differ so little that they may be one."""
    for kind, names in by_kind(tables).items():
        for alike in _by_loose_form(names).values():
            if len(alike) > 1:
                fault = f"{listed(alike)} differ only in letter case or the like"
                note(f"{origin}: {fault}, and each is read as a {kind} of its own")


def unite_families(table: Table) -> Table:
    """Write a family alike in all its rows. A slip there would change a product's cleaning."""
    if "family" not in table.schema.columns:
        return table
    changes: dict[str, str] = {}
    by_frequency = [name for name, _ in Counter(table.cells("family")).most_common()]
    for usual, *others in _by_loose_form(by_frequency).values():
        if others:
            changes |= dict.fromkeys(others, usual)
            table.note(f"the family {listed(others)} is read as {usual!r}")
    return _changed(table, "family", changes) if changes else table


def _changed(table: Table, column: str, changes: Mapping[str, str]) -> Table:
    return table.with_cells(column, [changes.get(cell, cell) for cell in table.cells(column)])


def defined(tables: Iterable[Table]) -> dict[str, dict[str, None]]:
    """The names that other tables may refer to, under each column that may hold them."""
    names: dict[str, dict[str, None]] = defaultdict(dict)
    for table in tables:
        names["stage"] |= dict.fromkeys(table.stages)
        for column in table.schema.defined:
            names[column] |= dict.fromkeys(table.cells(column))
    names["from"] = names["to"] = names["product"] | names["family"]
    names["from_size"] = names["to_size"] = names["size"]
    names["unit"] |= names["resource"]  # shifts and downtime name them as they name units
    names["due"] = names["period"]
    return names


def respell(table: Table, known: Mapping[str, Collection[str]]) -> Table:
    """Write each name as the table that defines it does, where only one name can be meant."""
    for column in table.schema.columns:
        names = known.get("from" if column in table.schema.families.split() else column)
        if not names or column not in table.columns or column in table.schema.defined:
            continue
        strange = [cell for cell in dict.fromkeys(table.cells(column)) if cell not in names]
        spellings = _by_loose_form(names) if strange else {}
        changes = {}
        for cell in filter(None, strange):
            meant = spellings.get(words.loose(cell)) or _other_forms(cell, column, names)
            if len(meant) == 1:
                changes[cell] = meant[0]
        if not changes:
            continue
        table = _changed(table, column, changes)
        # A header's case and unit are free, and 4.0 is how a column with gaps holds a 4.
        notable = [(cell, name) for cell, name in changes.items() if cell != f"{name}.0"]
        if notable and column != "stage":
            cell, name = notable[0]
            more = f", and so on for {len(notable) - 1} more" if len(notable) > 1 else ""
            table.note(f"{cell!r} in the column {column!r} is read as {name!r}{more}")
    return table


def _other_forms(cell: str, column: str, names: Collection[str]) -> list[str]:
    """The periods with the same date, or the stages that differ from the cell in a unit."""
    if column in ("period", "due"):
        return [name for name in names if dates.same_period(cell, name)]
    if column == "stage":
        return [name for name in names if _without_unit(name) == _without_unit(cell)]
    return []


def _without_unit(stage: str) -> str:
    name, _ = units.time_in(stage)
    return fold(name)


def one_row_each(table: Table) -> Table:
    """Add up the rows that share their keys, where the schema allows it. Elsewhere refuse them."""
    keys = table.schema.key_columns
    if not (keys and table.schema.unique):
        return table
    identities = list(zip(*map(table.cells, keys), strict=True))
    if len(set(identities)) == len(identities):
        return table
    groups = defaultdict(list)
    for row, identity in zip(table.rows, identities, strict=True):
        groups[identity].append(row)
    cells = {name: list(column.cells) for name, column in table.columns.items()}
    repeated = [rows for rows in groups.values() if len(rows) > 1]
    for rows in repeated:
        with rows[0].checked():
            for column, cell in _merged(rows).items():
                cells[column][rows[0].position] = cell
    for column, changed in cells.items():
        table = table.with_cells(column, changed)
    added = " and ".join(name for name in table.schema.adds.split() if name in table.columns)
    names = listed(" ".join(map(rows[0].cell, keys)).strip() for rows in repeated)
    if table.is_sound:
        table.note(f"{names} is on several rows, whose {added} are added up")
    return table.take(rows[0].position for rows in groups.values())


def _merged(rows: list[Row]) -> dict[str, str]:
    """The sums for the first of these rows. The others may repeat its other cells, or omit them."""
    first, second, *_ = rows
    table, keys = first.table, first.table.schema.key_columns
    shown = ", ".join(repr(first.text(key)) for key in keys if first.has(key))
    if not shown:
        raise first.error(keys[0], "the cell is empty")
    adds = [name for name in table.schema.adds.split() if name in table.columns]
    repeats = f"{shown} is already in row {first.line}"
    if not adds:
        raise second.error(keys[0], repeats)
    for row in rows[1:]:
        for column in table.columns:
            if column not in adds and row.has(column) and not _agree(first, row, column):
                header = row.header(column).text
                raise row.error(keys[0], f"{repeats}, with another value for {header!r}")
    sums: dict[str, str] = {}
    for column in adds:
        counted = [row for row in rows if row.has(column) or column == adds[0]]
        values = [row.number(column) for row in counted]
        if values:
            sums[column] = Sum(math.fsum(values))
        is_limit = column != adds[0] and len(values) > 1 and len(set(values)) == 1
        if is_limit and values[0] >= float(sums[adds[0]]) and values[0]:
            doubt = f"Is {values[0]:g} the {column} of each row or of all together?"
            raise second.error(column, f"{repeats}. {doubt} Give it in the first row only")
    return sums


def _agree(first: Row, row: Row, column: str) -> bool:
    if first.cell(column) == row.cell(column):
        return True
    if not first.has(column) or column not in row.table.figures:
        return False
    convert = Row.number if column in row.table.schema.columns else Row.hours
    return math.isclose(convert(first, column), convert(row, column))
