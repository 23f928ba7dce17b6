"""Input tables from a workbook, CSV files or DataFrames, with errors that name the place.

`files` turns files into grids of text, `sheets` tells which grid is which table, and `layout`
finds the table in it by its `Schema`. A `Row` converts each cell for the code that knows its
meaning, so a product called 007 or NA keeps its name. `words.toml` has the words that they know.
`faults` collects what is wrong, so that one run shows it all.
"""

from batchlab.tables.dates import parse_now, parse_start, period_starts
from batchlab.tables.files import Source
from batchlab.tables.grids import fold, note
from batchlab.tables.reading import Found, Setting, checking, read, read_current, read_settings
from batchlab.tables.rows import Row, Table
from batchlab.tables.schema import Schema

__all__ = [
    "Found",
    "Row",
    "Schema",
    "Setting",
    "Source",
    "Table",
    "checking",
    "fold",
    "note",
    "parse_now",
    "parse_start",
    "period_starts",
    "read",
    "read_current",
    "read_settings",
]
