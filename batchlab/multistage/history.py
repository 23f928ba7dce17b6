"""What a replan inherits: the work that has begun, and what the previous plan meant to do next."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

NAMES = {"batch": int, "order": str, "product": str, "stage": str, "unit": str}
STEP = NAMES | {"start": float, "end": float, "leave": float, "quantity": float}
WASH = {"unit": str, "stage": str, "start": float, "end": float}
WASH |= {"from": str, "to": str, "reason": str}


def frame(columns: dict[str, type], rows: Any = ()) -> pd.DataFrame:
    """A table with these columns and types, even if it has no rows."""
    cells = list(zip(*rows, strict=True)) or [()] * len(columns)
    arrays: dict[str, Any] = {
        name: pd.Series(values, dtype=str).array if kind is str else np.array(values, kind)
        for (name, kind), values in zip(columns.items(), cells, strict=True)
    }
    return pd.DataFrame(arrays, copy=False)


@dataclass(frozen=True, eq=False)
class History:
    """The past of a replan. A first plan has an empty one.

    The past is fact: no rule is held against it, and no plan can change it.

    Attributes
    ----------
    now
        The hour before which nothing new can start.
    steps
        The steps that began before `now`, with the columns of a schedule, also those of orders that
        have been dropped. `end` may be after `now`. `leave` is NaN if the batch holds the unit
        until a step that has not begun.
    washes
        The washes that began before `now`.
    planned
        The previous plan's steps that have not begun and are still wanted. One that should have
        begun has a `start` before `now`. Its unit may be gone.
    planned_washes
        The previous plan's washes that have not begun.
    last_batch
        The highest number of a batch in the previous plan. New batches get higher ones.
    late
        The hours by which each of the previous plan's orders was late, which may be 0.
    """

    now: float = 0.0
    steps: pd.DataFrame = field(default_factory=lambda: frame(STEP))
    washes: pd.DataFrame = field(default_factory=lambda: frame(WASH))
    planned: pd.DataFrame = field(default_factory=lambda: frame(STEP))
    planned_washes: pd.DataFrame = field(default_factory=lambda: frame(WASH))
    last_batch: int = 0
    late: Mapping[str, float] = field(default_factory=dict)

    @property
    def is_replan(self) -> bool:
        """Whether there was a previous plan."""
        return self.last_batch > 0
