"""Tables with their periods or stages along the top, turned into one row for each.

The numbers below a name are told apart by a column that names them, or by the headers, as in
`Jan orders`. With neither, they are the first required number that has no column of its own.
"""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from batchlab.tables import numerals, units, words
from batchlab.tables.grids import fold, is_broken, listed
from batchlab.tables.layout import extras, stages, totals
from batchlab.tables.layout.extras import Extra
from batchlab.tables.rows import Column, Header, Table
from batchlab.tables.schema import Match, Schema


class Strip(NamedTuple):
    """A column along the top: its period or stage, and which number it holds, if it says."""

    name: str
    number: str
    extra: Extra


class Entry(NamedTuple):
    line: int
    cell: str
    header: Header


Record = dict[str, Entry]  # one row of the usual form, by column
LABEL = "label"  # the column that says which number a row holds


def is_wide(table: Table, others: list[Extra], named: Collection[str]) -> bool:
    across = table.schema.across
    if not (across and others) or across in table.columns:
        return False
    if across in table.schema.required:
        return True
    names = {fold(units.time_in(name)[0]) for name in named}
    return any(fold(units.time_in(extra.header.text)[0]) in names for extra in others)


def lengthen(table: Table, others: list[Extra], named: Collection[str]) -> Table:
    """The table in its usual form. `named` are the periods or stages of the other tables."""
    labels = next((extra for extra in others if names_numbers(table.schema, extra)), None)
    others = [extra for extra in others if extra is not labels]
    strips = [] if labels else _numbered_strips(table, others)
    if not strips:
        absent = [name for name in table.schema.number_columns if name not in table.columns]
        lacking = [name for name in absent if name in table.schema.required]
        if not (lacking or labels):
            return table
        strips = _plain_strips(table, others, named, number="" if labels else lacking[0])
    if not strips:
        return table
    # The totals are found while the rows are still as the user sees them.
    keys = [f"{strip.name} ({strip.number or 'all'})" for strip in strips]
    table = stages.with_columns(table, keys, [strip.extra for strip in strips])
    if labels:
        label_column = Column.under(labels.header, labels.cells)
        table = replace(table, columns={**table.columns, LABEL: label_column})
    table = totals.remove(table)
    return _from_records(table, _records(table, strips))


def _number(schema: Schema, text: str) -> Match | None:
    match = schema.match(text)
    return match if match and match.column in schema.number_columns else None


def names_numbers(schema: Schema, extra: Extra) -> bool:
    """Whether this column says which number each row holds."""
    labels = extra.filled if schema.across else []
    return bool(labels) and all(_number(schema, label) for label in labels)


def _is_text(extra: Extra) -> bool:
    return bool(extra.filled) and not any(map(_could_be_number, extra.filled))


def _could_be_number(cell: str) -> bool:
    return bool(numerals.amount(cell)) or is_broken(cell)


def _numbered_strips(table: Table, others: list[Extra]) -> list[Strip]:
    """The columns such as `Jan orders`. If there are any, the rest are skipped."""
    strips = [None if _is_text(extra) else _with_number(table, extra) for extra in others]
    for extra, strip in zip(others, strips, strict=True):
        if any(strips) and not strip:
            extras.skip(table, extra)
    return list(filter(None, strips))


def _with_number(table: Table, extra: Extra) -> Strip | None:
    """The column as a strip, if its header or heading names a number beside a period or stage."""
    text, group = extra.header.text, extra.header.group
    parts = [(text, group)]
    for gap in re.finditer(r"[\s_:/-]+", text):
        parts.append((text[: gap.start()], text[gap.end() :]))
    both_ways = [*parts, *((second, first) for first, second in parts)]
    for name, number in sorted(both_ways, key=lambda pair: len(pair[0])):
        if name and not words.mentions("total", name) and (match := _number(table.schema, number)):
            return Strip(name.strip("()"), match.column, extra.in_unit(_unit(match, extra.header)))
    return None


def _plain_strips(
    table: Table, others: list[Extra], named: Collection[str], number: str
) -> list[Strip]:
    """The columns with only a period or a stage for a header, all of which hold this number."""
    if table.schema.across == "stage" and "time" in table.schema.columns:
        staged = stages.add(table, others, named)
        kept = [staged.columns[fold(name)] for name in staged.stages]
        others = [Extra(column.headers[0], column.cells) for column in kept]
    strips = []
    for extra in others:
        name, unit = _name_and_unit(extra.header, named)
        if name not in named and (_is_text(extra) or words.mentions("total", name)):
            extras.skip(table, extra)
            continue
        if number in table.schema.adds.split():  # an empty cell then only means no orders
            extra = extra._replace(cells=[cell or "0" for cell in extra.cells])
        strips.append(Strip(name, number, extra.in_unit(unit)))
    if strips and number:
        table.note(
            f"the figures below {listed(strip.name for strip in strips)} are read as {number}"
        )
    return strips


def _name_and_unit(header: Header, named: Collection[str]) -> tuple[str, str]:
    for name, unit in filter(None, [units.in_brackets(header.text), units.time_in(header.text)]):
        if header.text not in named and units.is_stated(unit):
            return name, unit
    return header.text, header.unit


def _records(table: Table, strips: list[Strip]) -> list[Record]:
    """A record for each name along the top and each thing down the side, if it has any number."""
    schema = table.schema
    shared = [name for name in schema.columns if name in table.columns]
    keys = [name for name in shared if name in schema.key_columns]
    records: dict[object, Record] = defaultdict(dict)
    for row in table.rows:
        label = _number(schema, row.cell(LABEL))
        thing = tuple(map(row.cell, keys)) if label else row.position
        for strip, column in zip(strips, table.stages, strict=True):
            if not row.has(column):
                continue
            number, header = strip.number, row.header(column)
            if label:
                number, header = label.column, header._replace(unit=_unit(label, header))
            record = records[thing, strip.name]
            if not number:
                raise row.error(LABEL, "the cell is empty")
            if number in record or number in shared:
                raise row.error(column, f"the {number} is given twice")
            record[number] = Entry(row.line, row.cell(column), header)
            record.setdefault(schema.across, Entry(row.line, strip.name, header))
            for name in filter(row.has, shared):
                record.setdefault(name, Entry(row.line, row.cell(name), row.header(name)))
    return list(records.values())


def _from_records(table: Table, records: list[Record]) -> Table:
    columns = {}
    for name in table.schema.columns:
        if any(name in record for record in records):
            empty = Entry(line=0, cell="", header=Header(name))
            entries = [record.get(name, empty) for record in records]
            cells = [entry.cell for entry in entries]
            columns[name] = Column(cells, [entry.header for entry in entries])
    lines = [record[table.schema.across].line for record in records]
    return replace(table, lines=lines, columns=columns, stages=())


def _unit(number: Match, header: Header) -> str:
    """A unit of time along the top is for the times only. A number's name may state its own."""
    if number.column in ("time", "hours"):
        return number.unit or header.unit or header.title_unit
    return number.unit or ("" if units.family(header.unit) == "time" else header.unit)
