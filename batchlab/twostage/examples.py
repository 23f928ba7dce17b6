"""Ready-made problems: the thesis's two plants, a small one, and seeded stand-ins."""

import pandas as pd

from batchlab import datasets
from batchlab.errors import require_choice
from batchlab.twostage.problem import Problem
from batchlab.twostage.reading import read

WEEKS = ("T11", "T12", "T13", "T14", "T21", "T22", "T23", "T24")


def example(name: str) -> Problem:
    """A test of section 7.3, or "small", an invented plant that serves as a template.

    "T11" to "T14" are weeks of the continuous plant PSP1, and "T21" to "T24" are fortnights of
    the batch plant PSP2 (Appendix D).
    """
    require_choice("example", name, [*WEEKS, "small"])
    if name == "small":
        return read(datasets.DATA / "twostage" / name)
    plant = f"PSP{name[1]}"
    tables = {table: rows(table, plant=plant) for table in ("plant", "periods", "units", "silos")}
    lots, making = rows("lots", test=name), rows("sequences", test=name)
    tables["lots"] = lots[["product", "size", "tons", "sublots"]]
    lines = lots.assign(line=lots["lines"].str.split()).explode("line")
    tables["lines"] = lines[["line", "product", "size", "rate", "operators"]]
    tables["stock"] = rows("stock", test=name)
    tables["unit_start"] = making.loc[making["period"] == "1", ["unit", "product"]]
    return read(tables)


def rows(table: str, **key: str) -> pd.DataFrame:
    """The rows of a data file that have these values, as text."""
    frame = datasets.load("twostage", table, text=True)
    return frame[(frame[list(key)] == list(key.values())).all(axis=1)].drop(columns=list(key))
