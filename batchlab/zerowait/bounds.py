"""Lower bounds that need no solver of their own. Every product must have at least one batch."""

import numpy as np
from numpy.typing import ArrayLike

from batchlab.zerowait.models import breakable
from batchlab.zerowait.problem import Counts, Floats, Problem
from batchlab.zerowait.timing import occupation, opening_costs, slacks


def makespan_bound(problem: Problem, cycle_time: float, single: bool = False) -> float:
    """Equation (9), repaired: the least cycle time plus the cheapest way to open any cycle.

    Every sequence is some cycle broken at some link, so no makespan is shorter. This form gives
    the bounds that the paper reports, and the formula that it prints does not.
    """
    return cycle_time + float(opening_costs(problem)[breakable(problem, single) > 0].min())


def equation_9(problem: Problem, cycle_time: float, pairs: ArrayLike) -> float:
    """Equation (9) as printed, for comparison: head, tail and slack are each chosen apart."""
    take, release = occupation(problem)
    worst_slack = slacks(problem)[np.asarray(pairs) > 0].max(axis=0)
    head, tail = take.min(axis=0), (release[:, -1:] - release).min(axis=0)
    return cycle_time + float((head + tail - worst_slack).max())


def neighbour_bound(delay: Floats, batches: Counts) -> float:
    """A cycle time that cannot be beaten: every batch has its best follower, or its best leader."""
    if len(batches) > 1:
        delay = np.where(np.diag(batches == 1), np.inf, delay)  # a lone batch cannot follow itself
    return float(max(batches @ delay.min(axis=1), batches @ delay.min(axis=0)))
