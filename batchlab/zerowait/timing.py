"""How closely one batch can follow another: the paper's Appendix I, and its closed-form bounds.

Arrays are indexed by product i, the product k that follows it, and stage j.
"""

import numpy as np

from batchlab.zerowait.problem import Counts, Floats, Problem


def processing_starts(problem: Problem) -> Floats:
    """When product i starts processing in stage j, counted from the start of its batch."""
    return np.cumsum(problem.transfer + problem.times, axis=1) - problem.times


def occupation(problem: Problem) -> tuple[Floats, Floats]:
    """S[i, j] and F[i, j]: when product i takes and releases the unit of stage j (A2, A3)."""
    start = processing_starts(problem)
    emptying = np.pad(problem.transfer[:, 1:], ((0, 0), (0, 1)))
    return start - problem.transfer, start + problem.times + emptying


def delays(problem: Problem) -> Floats:
    """d[i, k]: the least time from the start of a batch of i to that of a batch of k (A4-A7)."""
    take, release = occupation(problem)
    delay, take = np.zeros(problem.cleanup.shape[:2]), np.asfortranarray(take)
    for j in range(len(problem.stages)):  # a stage at a time, which needs far less memory
        np.maximum(delay, release[:, None, j] + problem.cleanup[:, :, j] - take[:, j], out=delay)
    return delay


def delays_between(problem: Problem, first: Counts, second: Counts) -> Floats:
    """The delays of some pairs alone."""
    take, release = occupation(problem)
    return np.asarray((release[first] + problem.cleanup[first, second] - take[second]).max(axis=1))


def slacks(problem: Problem) -> Floats:
    """SL[i, k, j]: how long stage j is empty between i and k, its clean-up included (A8)."""
    take, release = occupation(problem)
    return np.maximum(delays(problem)[:, :, None] + take[None, :] - release[:, None], 0.0)


def loads(problem: Problem) -> Floats:
    """The hours for which all the batches together hold each stage."""
    take, release = occupation(problem)
    return np.asarray(problem.batches @ (release - take))


def opening_costs(problem: Problem) -> Floats:
    """The makespan less the cycle time, when a cycle is opened at a link from i to k.

    This is the bracket of equations (11) and (16): the head of k plus the tail of i, less the
    slack between them. It has the same value in every stage.
    """
    _, release = occupation(problem)
    return np.asarray(release[:, -1:] - delays(problem))


def storage_bound(problem: Problem) -> float:
    """Equation (1): the cycle time with unlimited storage, which zero wait cannot beat.

    It is the load of the busiest stage, with no clean-ups.
    """
    return float(loads(problem).max())
