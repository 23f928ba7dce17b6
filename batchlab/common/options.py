"""The arguments that every kind's `solve` shares, checked in one way."""

import math
from numbers import Integral, Real
from os import PathLike

from batchlab.errors import InputError
from batchlab.solver import Clock

SEEDS = 2**32  # the number of different seeds that Numba's generator takes


def require_problem(problem: object, expected: type) -> None:
    """Raise `InputError` unless `problem` is of the `expected` class, a kind's `Problem`."""
    if isinstance(problem, expected):
        return
    kind = expected.__module__.split(".")[1]
    if isinstance(problem, str | PathLike):
        raise InputError(f"expected a problem, not a path: write {kind}.read({str(problem)!r})")
    found = f"{type(problem).__module__}.{type(problem).__name__}".removeprefix("builtins.")
    raise InputError(f"expected a problem from {kind}.read() or {kind}.example(), not {found}")


def require_search_options(
    *, time_limit: float | None = None, effort: float = 1, seed: int = 0, progress: bool = False
) -> None:
    """Raise `InputError` for a value that no search can take."""
    Clock(time_limit)
    if not (isinstance(effort, Real) and 0 <= float(effort) < math.inf):
        raise InputError(f"effort must be a number, 0 or more, not {effort!r}")
    require_whole("seed", seed, least=0)
    if progress not in (True, False, None):
        raise InputError(f"progress must be True or False, not {progress!r}")


def require_whole(name: str, value: object, *, least: int) -> None:
    """Raise `InputError` unless the option `name` is a whole number of at least `least`."""
    if not (isinstance(value, Integral) and int(value) >= least):
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
