"""The steps from a source to its tables."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from batchlab.errors import InputError
from batchlab.tables import files, layout, sheets, words
from batchlab.tables.faults import Faults, FollowOnError
from batchlab.tables.files import Source
from batchlab.tables.grids import Sheet, fold, listed, note
from batchlab.tables.layout import drafts, names
from batchlab.tables.rows import Context, Row, Table, Value
from batchlab.tables.schema import Schema

ANY_CURRENT = Schema("[product] [order] [line] [period] [size]", numbers="[batches]", unique=False)


class Found(dict[str, Table]):
    """The tables of a source, by name. An optional table with no rows is absent."""

    def __init__(self, tables: Mapping[str, Table], faults: Faults) -> None:
        super().__init__(tables)
        self._faults = faults

    def rows(self, name: str) -> tuple[Row, ...]:
        """The rows of a table, or none if it is absent."""
        return self[name].rows if name in self else ()

    def each(self, name: str, convert: Callable[[Row], Value]) -> list[Value]:
        """Convert each row of a table, if it is there. One with a fault is left out."""
        return self[name].each(convert) if name in self else []

    def check(self, name: str, /, **converters: Callable[[Row, str], object]) -> None:
        """Try each cell of these columns of a table, if it is there."""
        if name in self:
            self[name].check(**converters)

    def checked(self, name: str) -> AbstractContextManager[None]:
        """A block whose fault is this table's. It is put on the list, and the reading goes on."""
        return self._faults.checked(self[name].place if name in self else name)

    def are_sound(self, *names: str) -> bool:
        """Whether no fault has been found in these tables so far, so that a check may use them."""
        return all(self[name].is_sound for name in names if name in self)


class Setting(NamedTuple):
    """A value in the table `settings`.

    Attributes
    ----------
    text
        The cell as text. A date cell gives `2027-03-01 06:00:00`, and a time cell `06:00:00`.
    place
        The file, sheet and row, for the start of a message.
    """

    text: str
    place: str


@contextmanager
def checking(
    source: Source,
    required: Mapping[str, Schema],
    optional: Mapping[str, Schema] | None = None,
    encoding: str | None = None,
) -> Iterator[Found]:
    """Read some tables for a block that converts them, and raise all their faults at its end.

    A fault is put on the list where `checked`, `each`, `values` or `check` meets it. Any other
    error ends the block, and is shown only if the list is empty. Whatever was guessed or passed
    over is told in a `UserWarning`.

    Parameters
    ----------
    source
        A workbook, a folder of CSV files, one CSV file, or `{table name: DataFrame}`.
    required, optional
        The tables, by name. A lone CSV file, or a lone sheet, is the first required one.
    encoding
        That of CSV files, if it is in doubt.

    Yields
    ------
    Found
        The tables. One that could not be read at all is there, but has no rows.
    """
    schemas, context = {**required, **(optional or {})}, Context()
    present = files.sheets(source, encoding)
    files.note_files_beside(source, list(optional or {}))
    with context.faults.together():
        loaded = sheets.identify(present, schemas, list(required), context.faults)
        has_bad_sheet = bool(context.faults)  # which may be any of the tables that seem absent
        for name in schemas:
            if name not in loaded and (has_bad_sheet or name in required):
                context.tables[name] = _broken(name, schemas[name], context)
        missing = [name for name in required if name not in loaded]
        if missing and not has_bad_sheet:
            there = ", ".join(repr(sheet.name) for sheet in present) or "nothing"
            fault = "the table {} is missing" if len(missing) == 1 else "the tables {} are missing"
            with context.faults.checked():
                fault = f"{fault.format(listed(missing))}. Found: {there}"
                raise InputError(f"{files.describe(source)}: {fault}")
        tables = _tables(loaded, schemas, required, context)
        names.note_lookalikes(files.describe(source), tables.values())
        yield Found(tables, context.faults)
        if context.faults and len(present) > 1:
            _check_current(present, context)


def read(
    source: Source,
    required: Mapping[str, Schema],
    optional: Mapping[str, Schema] | None = None,
    encoding: str | None = None,
) -> Found:
    """Read some tables, as `checking` does. A fault in a cell is raised when that is converted."""
    with checking(source, required, optional, encoding) as found:
        return found


def read_current(
    source: Source, schemas: Mapping[str, Schema], encoding: str | None = None
) -> dict[str, Table]:
    """Read those tables of the plan in use today that the source has, and that have rows."""
    present = files.sheets(source, encoding)
    if len(present) == 1:  # a lone sheet is the problem, whatever its name
        return {}
    context = Context()
    return _tables(sheets.by_name(present, schemas, context.faults), schemas, (), context)


def read_settings(source: Source, encoding: str | None = None) -> dict[str, Setting]:
    """Read the table `settings`, which holds the parameters of a report.

    Parameters
    ----------
    source
        A workbook, a folder of CSV files, or `{table name: DataFrame}`.
    encoding
        That of CSV files, if it is in doubt.

    Returns
    -------
    dict
        Each setting that has a value, by its name in the code: `Time limit` is `time_limit`.
    """
    present = list(filter(sheets.holds_settings, files.sheets(source, encoding)))
    sheet = sheets.by_name(present, [sheets.SETTINGS], Faults()).get(sheets.SETTINGS)
    if sheet is None or not sheet.grid.lines:
        return {}
    table = drafts.make(sheet.place, sheet.grid, sheets.SETTINGS_SCHEMA, Context()).table
    settings = {}
    for row in table.rows:
        if not row.has("value") or words.is_left_out(row.cell("name")):
            continue
        name = fold(row.text("name")).replace("-", "_")
        if name in settings:
            raise row.error("name", f"{name!r} is given twice")
        settings[name] = Setting(str(row.filled("value")), f"{table.place}, row {row.line}")
    return settings


def _check_current(present: list[Sheet], context: Context) -> None:
    """Add the faults of `current` to the others. Only a report reads it, once those are mended."""
    schemas, known = {sheets.CURRENT: ANY_CURRENT}, names.defined(context.tables.values())
    apart = Context()  # here a fault in its layout only ends this check
    loaded = sheets.by_name(present, schemas, apart.faults)
    for table in _tables(loaded, schemas, (), apart).values():
        checks = {
            kind: partial(Row.name, kind=kind, valid=[*filter(None, known[kind])])
            for kind in ANY_CURRENT.key_columns
            if known.get(kind)
        }
        names.respell(replace(table, context=context), known).check(**checks, batches=Row.count)


def _broken(place: str, schema: Schema, context: Context) -> Table:
    return Table(place, schema, lines=[], columns={}, context=context, is_broken=True)


def _tables(
    loaded: Mapping[str, sheets.Loaded],
    schemas: Mapping[str, Schema],
    required: Collection[str],
    context: Context,
) -> dict[str, Table]:
    """Find the table in each sheet. It counts as broken until that has succeeded."""
    tables, drafted = context.tables, {}
    for name, sheet in loaded.items():
        if sheet.grid.lines or name in required:
            tables[name] = _broken(sheet.place, schemas[name], context)
            with context.faults.checked(sheet.place):
                drafted[name] = drafts.make(sheet.place, sheet.grid, schemas[name], context)
                tables[name] = drafted[name].table
            for message in sheet.grid.notes:
                note(message)

    for name in filter(drafted.__contains__, schemas):  # in this order, the stages come first
        draft = drafted[name]
        finished = _broken(draft.table.place, schemas[name], context)
        with context.faults.checked(draft.table.place):
            finished = _finished(draft, is_required=name in required)
        tables[name] = finished

    known = names.defined(tables.values())
    for name, table in tables.items():
        tables[name] = names.one_row_each(names.respell(table, known))
    return {
        name: table
        for name, table in tables.items()
        if table.lines or table.is_broken or name in required
    }


def _finished(draft: drafts.Draft, is_required: bool) -> Table:
    """Settle a draft's further columns, with the help of the names in the other tables."""
    table, schema = draft.table, draft.table.schema
    if is_required and not table.lines:
        draft.require(schema.columns)
        raise table.error("the table has no rows")
    others = [other for other in table.context.tables.values() if other is not table]
    may_be_wide = schema.across and schema.across not in table.columns and draft.extras
    if may_be_wide and any(other.is_broken and other.schema.stages for other in others):
        raise FollowOnError
    named = names.by_kind(others) if draft.extras else {}
    return names.unite_families(layout.finish(draft, named))
