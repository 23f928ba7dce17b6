"""Where the papers' inputs and published values are kept."""

from pathlib import Path

import pandas as pd

DATA = Path(__file__).parent / "data"


def load(paper: str, name: str) -> pd.DataFrame:
    """One CSV file of a paper's data. Lines that start with # give its source."""
    return pd.read_csv(DATA / paper / f"{name}.csv", comment="#")
