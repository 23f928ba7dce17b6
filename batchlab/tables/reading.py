"""The steps from a source to its tables."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from batchlab.errors import InputError
from batchlab.tables import files, layout, sheets, words
from batchlab.tables.files import Source
from batchlab.tables.grids import fold, note
from batchlab.tables.layout import drafts, names
from batchlab.tables.rows import Context, Table
from batchlab.tables.schema import Schema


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


def read(
    source: Source,
    required: Mapping[str, Schema],
    optional: Mapping[str, Schema] | None = None,
    encoding: str | None = None,
) -> dict[str, Table]:
    """Read these tables. A lone CSV file, or a lone sheet, is the first required table.

    An optional table with no rows counts as absent. Whatever was guessed or passed over is told in
    a `UserWarning`.
    """
    schemas = {**required, **(optional or {})}
    present = files.sheets(source, encoding)
    files.note_files_beside(source, list(optional or {}))
    loaded = sheets.identify(present, schemas, list(required))
    for name in required:
        if name not in loaded:
            there = ", ".join(repr(sheet.name) for sheet in present) or "nothing"
            fault = f"the table {name!r} is missing. Found: {there}"
            raise InputError(f"{files.describe(source)}: {fault}")
    tables = _tables(loaded, schemas, required)
    names.note_lookalikes(files.describe(source), tables.values())
    return tables


def read_current(
    source: Source, schemas: Mapping[str, Schema], encoding: str | None = None
) -> dict[str, Table]:
    """Read those tables of the plan in use today that the source has, and that have rows."""
    present = files.sheets(source, encoding)
    if len(present) == 1:  # a lone sheet is the problem, whatever its name
        return {}
    return _tables(sheets.by_name(present, schemas), schemas, required=())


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
    sheet = sheets.by_name(present, [sheets.SETTINGS]).get(sheets.SETTINGS)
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


def _tables(
    loaded: Mapping[str, sheets.Loaded], schemas: Mapping[str, Schema], required: Collection[str]
) -> dict[str, Table]:
    context = Context()
    tables, drafted = context.tables, {}
    for name, sheet in loaded.items():
        if sheet.grid.lines or name in required:
            drafted[name] = drafts.make(sheet.place, sheet.grid, schemas[name], context)
            tables[name] = drafted[name].table
            for message in sheet.grid.notes:
                note(message)

    for name in filter(drafted.__contains__, schemas):  # in this order, the stages come first
        draft = drafted[name]
        if name in required and not draft.table.lines:
            draft.require(schemas[name].columns)
            raise draft.table.error("the table has no rows")
        others = [table for table in tables.values() if table is not draft.table]
        named = names.by_kind(others) if draft.extras else {}
        tables[name] = names.unite_families(layout.finish(draft, named))

    known = names.defined(tables.values())
    for name, table in tables.items():
        tables[name] = names.one_row_each(names.respell(table, known))
    return {name: table for name, table in tables.items() if table.lines or name in required}
