"""How closely one batch can follow another: the paper's Appendix I.

Arrays are indexed by product i, the product k that follows it, and stage j. Times count from the
start of a batch.
"""

import numpy as np

from batchlab.zerowait.problem import Counts, Floats, Problem


def processing_starts(problem: Problem) -> Floats:
    """When product i starts processing in stage j."""
    return np.cumsum(problem.transfer + problem.times, axis=1) - problem.times


def emptying_times(problem: Problem) -> Floats:
    """How long product i takes to leave stage j, which is its transfer into the next stage."""
    after_last_stage = np.zeros((len(problem.products), 1))
    return np.hstack([problem.transfer[:, 1:], after_last_stage])


def occupation(problem: Problem) -> tuple[Floats, Floats]:
    """S[i, j] and F[i, j]: when product i takes and releases the unit of stage j (A2, A3)."""
    start = processing_starts(problem)
    take = start - problem.transfer
    release = start + problem.times + emptying_times(problem)
    return take, release


def durations(problem: Problem) -> Floats:
    """How long a batch of product i is in the plant."""
    _, release = occupation(problem)
    return release[:, -1]


def heads_and_tails(problem: Problem) -> tuple[Floats, Floats]:
    """How long a batch of product i is in the plant before stage j, and after it (Figure 5)."""
    take, release = occupation(problem)
    return take, durations(problem)[:, None] - release


def delays(problem: Problem) -> Floats:
    """Equations (A4) to (A7): how soon one batch can start after another.

    Parameters
    ----------
    problem
        The plant.

    Returns
    -------
    ndarray
        ``d[i, k]``, the least hours from the start of a batch of i to that of a batch of k.
    """
    take, release = occupation(problem)
    take = np.asfortranarray(take)  # it is read a column at a time
    delay = np.zeros((len(problem.products), len(problem.products)))
    for j in range(len(problem.stages)):  # a stage at a time, which needs far less memory
        np.maximum(delay, release[:, None, j] + problem.cleanup[:, :, j] - take[:, j], out=delay)
    return delay


def delays_between(problem: Problem, first: Counts, second: Counts) -> Floats:
    """The delays of some pairs alone: from each product in `first` to its match in `second`."""
    take, release = occupation(problem)
    by_stage = release[first] + problem.cleanup[first, second] - take[second]
    return np.asarray(by_stage.max(axis=1))


def slacks(problem: Problem) -> Floats:
    """Equation (A8): how long each stage is empty between two batches.

    Parameters
    ----------
    problem
        The plant.

    Returns
    -------
    ndarray
        ``SL[i, k, j]``, the hours of stage j between products i and k, its clean-up included.
    """
    take, release = occupation(problem)
    return np.maximum(delays(problem)[:, :, None] + take[None, :] - release[:, None], 0.0)
