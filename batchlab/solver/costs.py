"""Costs of very different sizes, as when a planner writes 999,999,999 for "never"."""

import numpy as np
from numpy.typing import ArrayLike

from batchlab.solver.matrix import Floats
from batchlab.solver.outcome import proved

HUGE = 1000  # times a typical cost
KNEE = 10  # times a typical cost: tempering leaves the costs up to here as they are
RESOLUTION = 0.01  # of the finest cost: a larger difference is never put down to rounding


def tempered(costs: ArrayLike, typical: float) -> Floats:
    """The same costs, unless one is huge. Then the large ones shrink to their logarithms.

    A search cannot weigh small costs beside huge ones, so it works on tempered costs. They keep
    their order and none rises. So a bound on the tempered problem holds for the true one, and a
    plan that pays none of the large costs is worth the same in both.
    """
    costs = np.asarray(costs, dtype=float)
    if not (costs > HUGE * typical).any():
        return costs
    knee = KNEE * typical
    shrunk = knee * (1 + np.log10(np.maximum(costs, knee) / knee))
    return np.asarray(np.minimum(costs, shrunk))


def finest(*costs: ArrayLike) -> float:
    """The least amount by which two of these costs differ from each other or from 0.

    A difference that is both under a cent and under a thousandth of the costs does not count.
    """
    values = np.unique(np.concatenate([[0.0], *map(np.ravel, costs)]))
    steps = np.diff(values)
    return float(steps[steps > np.minimum(values[1:] / 1000, 0.009)].min(initial=np.inf))


def settled(cost: float, bound: float, *, noise: float, finest: float) -> float:
    """The lower bound to report for a plan of this `cost`, if `bound` may be off by `noise`.

    A bound within the noise counts as met. But the noise grows with the largest cost, and may
    outgrow the `finest` one. A cheaper plan could then hide in it, so it is taken off the bound.
    """
    distance = abs(cost - bound)
    if distance <= min(noise, RESOLUTION * finest) or proved(cost, bound):
        return cost
    return bound - noise if distance <= noise else bound
