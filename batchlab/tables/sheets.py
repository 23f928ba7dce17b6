"""Which sheet is which table: by its name, or else by its columns."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from batchlab.errors import InputError, near_miss, unknown
from batchlab.tables import numerals, units, words
from batchlab.tables.faults import Faults
from batchlab.tables.grids import Grid, Sheet, fold, note
from batchlab.tables.layout import header, matrix
from batchlab.tables.layout.extras import MISSPELT
from batchlab.tables.schema import Schema

CURRENT = "current"  # the plan in use today: a report reads it, and it is no part of the problem
SETTINGS = "settings"  # the parameters of a report, which are no part of the problem either
SETTINGS_SCHEMA = Schema("name", texts="value")
# Workbooks of earlier releases may have sheets of these names for the planner's own use.
LATER = ("resources", "uses", "waits", "progress")
_LEAVE_OUT = "To leave it out, put # before its name"


class Loaded(NamedTuple):
    name: str
    place: str
    grid: Grid


def by_name(sheets: list[Sheet], tables: Collection[str], faults: Faults) -> dict[str, Loaded]:
    """Load the sheets that are called after these tables."""
    found = {}
    for sheet in sheets:
        with faults.checked(sheet.place):
            name = _table_name(sheet, tables)
            if name in found:
                raise InputError(f"{sheet.place}: the table {name!r} is given twice")
            if name:
                found[name] = _load(sheet)
    return found


def identify(
    sheets: list[Sheet], schemas: Mapping[str, Schema], required: list[str], faults: Faults
) -> dict[str, Loaded]:
    """Load the sheets of these tables, under whatever name. A lone one is the first table."""
    found = by_name(sheets, schemas, faults)
    for later in LATER:
        if later in found and _is_unrelated(found[later].grid, schemas[later]):
            columns = ", ".join(schemas[later].required)
            note(f"{found.pop(later).place} is not read: the table {later!r} needs {columns}")
    unnamed = [sheet for sheet in sheets if not _table_name(sheet, schemas)]
    strangers = [sheet for sheet in unnamed if not _is_for_others(sheet)]
    if faults or any(each.grid.lines for each in found.values()):
        others = []
        for sheet in strangers:
            with faults.checked(sheet.place):
                others.append(_load_if_possible(sheet, schemas))
    else:
        others = [_load(sheet) for sheet in strangers or unnamed[:1]]
        filled = [other for other in others if other.grid.lines] or others
        if len(filled) == 1 and (strangers or len(sheets) == 1):
            return {required[0]: filled[0]}
    for other in others:
        with faults.checked(other.place):
            if other.grid.lines and (name := _adopt(other, schemas, required, found)):
                found[name] = other
    return found


def _is_unrelated(grid: Grid, schema: Schema) -> bool:
    """Whether a sheet is filled, but has hardly any of the columns that a table needs."""
    if not grid.lines:
        return False
    texts = [each.text for each in header.find(grid, schema).headers]
    return len(header.known_columns(texts, schema) & set(schema.required)) < 2


def _table_name(sheet: Sheet, tables: Collection[str]) -> str | None:
    """The table that a sheet is called after, as `Clean-up` and `cleanup (optional)` are."""
    if words.is_left_out(sheet.name):
        return None
    name, remark = units.in_brackets(sheet.name) or (sheet.name, "")
    given = words.key(name if words.is_in("filler", remark) else sheet.name)
    return next((table for table in tables if words.key(table) == given), None)


def _other_names(sheet: str, tables: Collection[str]) -> list[str]:
    """The tables that people also call by this sheet's name."""
    return [name for name in tables if words.key(sheet) in words.other_names("tables", name)]


def _is_for_others(sheet: Sheet) -> bool:
    is_current = _table_name(sheet, [CURRENT]) is not None
    is_for_people = words.is_in("help", sheet.name) or words.is_left_out(sheet.name)
    return is_current or is_for_people or holds_settings(sheet)


def holds_settings(sheet: Sheet) -> bool:
    """Whether a sheet is called `settings`, and is empty or has the columns of that table."""
    if not _table_name(sheet, [SETTINGS]):
        return False
    grid = sheet.load()
    if not grid.lines:
        return True
    texts = [each.text for each in header.find(grid, SETTINGS_SCHEMA).headers]
    return header.known_columns(texts, SETTINGS_SCHEMA) == set(SETTINGS_SCHEMA.columns)


def _load(sheet: Sheet) -> Loaded:
    return Loaded(sheet.name, sheet.place, sheet.load())


def _load_if_possible(sheet: Sheet, tables: Collection[str]) -> Loaded:
    """A sheet of no known name may be anything, so a fault in it need not stop the run."""
    try:
        return _load(sheet)
    except InputError as error:
        if _other_names(sheet.name, tables):
            raise
        note(f"{error}. It is not read")
        return Loaded(sheet.name, sheet.place, Grid([], []))


def _adopt(
    sheet: Loaded, schemas: Mapping[str, Schema], required: list[str], found: Mapping[str, Loaded]
) -> str | None:
    """The table that a sheet of another name surely is. If it only may be one, stop."""
    filled = [name for name, each in found.items() if len(each.grid.lines) > 1]
    vacant = [name for name in schemas if name not in filled]
    called = _other_names(sheet.name, vacant)
    fitting = _fitting(sheet.grid, schemas, main=found.get(required[0]))
    for name in fitting:
        is_needed = fitting == [name] and name in vacant and name in required
        if name in called or is_needed:
            note(f"{sheet.place} is read as the table {name!r}")
            return name
    meant = near_miss(fold(sheet.name), vacant, cutoff=MISSPELT)
    if meant and not (meant in LATER and _is_unrelated(sheet.grid, schemas[meant])):
        raise InputError(f"{sheet.place}: {unknown('table', sheet.name, schemas)}. {_LEAVE_OUT}")
    if likely := called or [name for name in fitting if name in vacant] or fitting:
        name = likely[0]
        use = f"call it {name!r}" if name in vacant else f"move its rows to {name!r}"
        fault = f"this looks like the table {name!r}. To use it, {use}"
        raise InputError(f"{sheet.place}: {fault}. {_LEAVE_OUT}")
    if words.key(sheet.name) == SETTINGS:
        note(f"{sheet.place} is not read: its header must have the columns 'name' and 'value'")
    else:
        note(f"{sheet.place} is not read: the tables are {', '.join(schemas)}")
    return None


def _fitting(grid: Grid, schemas: Mapping[str, Schema], main: Loaded | None) -> list[str]:
    """The tables whose columns a sheet has. Of these, the ones that need the most."""
    fitting = [name for name, schema in schemas.items() if _has_columns(grid, schema)]
    if not fitting and main and _lists_pairs(grid, main.grid):  # under headers of any language
        return [name for name, schema in schemas.items() if schema.may_be_matrix]
    fullest = max((len(schemas[name].required) for name in fitting), default=0)
    return [name for name in fitting if len(schemas[name].required) == fullest]


def _has_columns(grid: Grid, schema: Schema) -> bool:
    if matrix.find_corner(grid, schema):
        return True
    head = header.find(grid, schema)
    texts = [each.text for each in head.headers if each.text]
    known = header.known_columns(texts, schema)
    has_rows = head.body < len(grid.lines)
    if not (has_rows and len(known) > 1 and known >= set(schema.required)):
        return False
    if schema.stages:
        return len(texts) > len(known)
    if schema.may_be_matrix:
        return known > {"from", "to"}  # a list of holidays has those two
    return len(known) >= len(texts) / 2


def _lists_pairs(grid: Grid, main: Grid) -> bool:
    """Whether two columns take their names from one column of `main`, and a third has numbers."""
    bodies = [body for cells in grid.columns if (body := set(cells[1:]) - {"", "*"})]
    names = [body for body in bodies if not all(map(numerals.amount, body))]
    drawn = [sum(body <= known for body in names) for known in map(set, main.columns)]
    return len(names) < len(bodies) and max(drawn, default=0) > 1
