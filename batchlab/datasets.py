"""Where the papers' inputs and published values are kept."""

from pathlib import Path

import pandas as pd

__all__ = ["load"]

DATA = Path(__file__).parent / "data"


def load(paper: str, name: str, text: bool = False) -> pd.DataFrame:
    """Load one of a paper's printed tables.

    Parameters
    ----------
    paper
        "zerowait", "planning", "campaigns" or "twostage".
    name
        A CSV file in `batchlab/data/<paper>`, without its ending. Its first line gives the source.
    text
        Whether to keep each cell as it is written.

    Returns
    -------
    DataFrame
        The table.
    """
    options = {"dtype": str, "keep_default_na": False} if text else {}
    return pd.read_csv(DATA / paper / f"{name}.csv", comment="#", **options)
