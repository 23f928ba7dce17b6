"""Running notebooks, and writing their pages, the book and other result files."""

import sys
from importlib import import_module

LEDGER_ROWS = "batchlab_ledger"  # the key under which a notebook's output carries its ledger rows
HEADLINE = "batchlab_headline"  # and the key that says whether they are the main results


def import_validator_quickly() -> None:
    """Import nbformat's validator without its optional parser of IRIs, which takes seconds to load.

    No notebook needs it. Others can import it afterwards, but jsonschema will check no IRIs in this
    process: so call this only in a process that is batchlab's own.
    """
    parser = "rfc3987_syntax"
    if parser in sys.modules:
        return
    sys.modules[parser] = None  # type: ignore[assignment]
    try:
        import_module("jsonschema")
    finally:
        del sys.modules[parser]
