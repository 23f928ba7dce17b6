"""The time limit that a method shares among all its solves."""

import math
import time
from numbers import Real

from batchlab.errors import InputError

CHECKER_SHARE, CHECKER_SECONDS = 0.02, 0.5  # of a time limit, kept back from a search


class Clock:
    """The time that a method has used, and has left, over all its solves.

    Compiling does not count, or a user's first search would have no time left for its plan.
    """

    seconds_compiling = 0.0  # in this process so far

    def __init__(self, time_limit: float | None = None) -> None:
        if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
            raise InputError(f"time_limit must be None or seconds, 0 or more, not {time_limit!r}")
        self._limit = math.inf if time_limit is None else float(time_limit)
        self._start = self._now()

    @staticmethod
    def _now() -> float:
        return time.perf_counter() - Clock.seconds_compiling

    @property
    def elapsed(self) -> float:
        return self._now() - self._start

    @property
    def remaining(self) -> float:
        return max(self._limit - self.elapsed, 0.0)

    def stop(self) -> None:
        """Leave no time, so that work in other threads ends at its next look at the clock."""
        self._limit = 0.0

    def reserving(self) -> "Clock":
        """A clock for a search, which runs out early enough to build and check its plan."""
        left = self.remaining
        for_search = left * (1 - CHECKER_SHARE) - CHECKER_SECONDS
        return Clock(max(for_search, left / 2))
