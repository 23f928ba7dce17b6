"""What a solve may be asked, and what it may claim."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal

from batchlab.errors import InputError
from batchlab.solver.clock import Clock

ABSOLUTE_GAP = 1e-6
ROUNDING = 1e-12  # the relative error that sums of floating-point numbers may have


@dataclass(frozen=True)
class Outcome:
    """What one solve established.

    Attributes
    ----------
    status
        "optimal" when the bound meets the objective, "feasible" when there is a solution without
        that proof, and "unknown" when no solution was found, as when a limit came first.
    objective
        The value of the solution. Without one it is None, and so is the value of every variable.
    bound
        No solution is better than this. It is infinite when nothing is known.
    """

    status: Literal["optimal", "feasible", "unknown"]
    objective: float | None
    bound: float


@dataclass(frozen=True)
class Options:
    """The options of `solve`, checked."""

    clock: Clock
    gap: float = 0.0
    node_limit: int | None = None
    interior_point: bool = False
    heuristics: bool = True
    cutoff: float | None = None

    def __post_init__(self) -> None:
        require_gap(self.gap)
        nodes = self.node_limit
        if nodes is not None and not (isinstance(nodes, Integral) and nodes >= 0):
            raise InputError(f"node_limit must be None or a whole number, 0 or more, not {nodes!r}")


def require_gap(gap: float) -> None:
    if not (isinstance(gap, Real) and gap >= 0):
        raise InputError(f"gap must be 0 or more, not {gap!r}")


def proved(objective: float, bound: float) -> bool:
    """Whether a bound meets an objective, to within a millionth; of itself, if it is below 1."""
    size = abs(objective)
    tolerance = ABSOLUTE_GAP * min(size, 1) + ROUNDING * max(size, 1)
    return abs(objective - bound) <= tolerance < math.inf
