"""Arrays with names on their axes, for models that look their data up by label."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def labelled(values: np.ndarray, **labels: Sequence[str]) -> pd.Series:
    """An array as a Series, whose index has a level for each axis."""
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    return pd.Series(values.ravel(), index=index)
