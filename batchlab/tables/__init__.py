"""Input tables from a workbook, CSV files or DataFrames, with errors that name the place.

`grids` turns files into cells, `layout` finds the table among them, and `rows` converts each cell
for the code that knows its meaning. So a product called 007 or NA keeps its name.
"""

import warnings
from collections.abc import Sequence

from batchlab.errors import InputError, near_miss, unknown
from batchlab.tables import grids, layout
from batchlab.tables.grids import Source, fold
from batchlab.tables.rows import Row, Schema, Table

__all__ = ["Row", "Schema", "Source", "Table", "fold", "read"]

HELP = ("help", "readme", "read_me", "notes")  # sheets and files that are for people


def read(source: Source, required: Sequence[str], optional: Sequence[str]) -> dict[str, Table]:
    """Read the named tables. A lone CSV file, or a lone sheet, is the first required table.

    An optional table with no rows counts as absent.
    """
    origin, sheets = grids.find(source, optional)
    names = [*required, *optional]
    if len(sheets) > 1:
        sheets = [sheet for sheet in sheets if fold(sheet.name) not in HELP]
    if len(sheets) == 1 and fold(sheets[0].name) not in names:
        sheets = [sheets[0]._replace(name=required[0])]
    absent = [name for name in names if name not in [fold(sheet.name) for sheet in sheets]]
    found: dict[str, tuple[str, grids.Grid]] = {}
    for given, place, load in sheets:
        if (name := fold(given)) in found:
            raise InputError(f"{place}: the table {name!r} is given twice")
        if name in names:
            found[name] = place, load()
        elif near_miss(name, absent, cutoff=0.75):
            raise InputError(f"{place}: {unknown('table', given, names)}")
        else:
            warnings.warn(f"{place} is not read: the tables are {', '.join(names)}", stacklevel=3)
    for name in required:
        if name not in found:
            there = ", ".join(repr(sheet.name) for sheet in sheets) or "nothing"
            raise InputError(f"{origin}: the table {name!r} is missing. Found: {there}")
    tables = layout.tables({n: f for n, f in found.items() if f[1].lines or n in required})
    return {name: table for name, table in tables.items() if table.rows or name in required}
