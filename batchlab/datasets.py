"""Where the papers' inputs and published values are kept."""

from pathlib import Path

import pandas as pd

__all__ = ["load"]

DATA = Path(__file__).parent / "data"


def load(paper: str, name: str, text: bool = False) -> pd.DataFrame:
    """One CSV file of a paper's data, as `text` if you ask. Lines after # give its source."""
    options = {"dtype": str, "keep_default_na": False} if text else {}
    return pd.read_csv(DATA / paper / f"{name}.csv", comment="#", **options)
