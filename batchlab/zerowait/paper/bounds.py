"""The paper's bounds that need no solver: (1) on the cycle time, and (9) on the makespan."""

import numpy as np
from numpy.typing import ArrayLike

from batchlab.zerowait.problem import Floats, Problem
from batchlab.zerowait.timing import delays, durations, heads_and_tails, occupation, slacks


def loads(problem: Problem) -> Floats:
    """The hours for which all the batches together hold each stage: the sums of equation (1).

    Parameters
    ----------
    problem
        The plant and its batches.

    Returns
    -------
    ndarray
        One load for each stage.
    """
    take, release = occupation(problem)
    return np.asarray(problem.batches @ (release - take))


def storage_bound(problem: Problem) -> float:
    """Equation (1): the cycle time with unlimited storage, which zero wait cannot beat.

    Parameters
    ----------
    problem
        The plant and its batches.

    Returns
    -------
    float
        The load of the busiest stage, with no clean-ups.
    """
    return float(loads(problem).max())


def opening_costs(problem: Problem) -> Floats:
    """The bracket of equations (11) and (16): what it adds to open a cycle between i and k.

    Parameters
    ----------
    problem
        The plant and its batches.

    Returns
    -------
    ndarray
        For each i and k, the head of k plus the tail of i, less the slack between them. It is the
        same in every stage.
    """
    return np.asarray(durations(problem)[:, None] - delays(problem))


def makespan_bound(problem: Problem, cycle_time: float, single: bool = False) -> float:
    """Equation (9), repaired: the least cycle time plus the cheapest way to open any cycle.

    Every sequence is some cycle broken at some link, so no makespan is shorter. This form gives
    the bounds that the paper reports, and the formula that it prints does not.

    Parameters
    ----------
    problem
        The plant and its batches.
    cycle_time
        The least cycle time, or a lower bound on it.
    single
        Whether each product runs in one campaign.

    Returns
    -------
    float
        A lower bound on the makespan.
    """
    allowed = breakable(problem, single) > 0
    return cycle_time + float(opening_costs(problem)[allowed].min())


def equation_9(problem: Problem, cycle_time: float, pairs: ArrayLike) -> float:
    """Equation (9) as printed, for comparison: head, tail and slack are each chosen apart.

    Parameters
    ----------
    problem
        The plant and its batches.
    cycle_time, pairs
        The hours of the shortest cycle, and its counts NPRS as a matrix.

    Returns
    -------
    float
        The value of the formula.
    """
    heads, tails = heads_and_tails(problem)
    worst_slack = slacks(problem)[np.asarray(pairs) > 0].max(axis=0)
    opening = heads.min(axis=0) + tails.min(axis=0) - worst_slack
    return cycle_time + float(opening.max())


def breakable(problem: Problem, single: bool) -> Floats:
    """1 for each link at which a cycle may be broken. Inside a single campaign it may not."""
    size = len(problem.products)
    allowed = np.ones((size, size))
    if single and size > 1:
        np.fill_diagonal(allowed, 0)
    return allowed
