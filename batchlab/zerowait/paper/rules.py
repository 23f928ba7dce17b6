"""From pair counts to one cycle by the paper's rules 1-4, and back.

`pairs[i, k]` is NPRS_ik, the number of times that product k follows product i.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from batchlab.errors import InputError
from batchlab.zerowait.problem import Counts, Problem
from batchlab.zerowait.sequence import BatchSequence, Campaign

WHOLE = 1e-6  # how far a solver's value may lie from the whole number that it stands for


def is_whole(values: ArrayLike) -> bool:
    """Whether every value is a whole number."""
    array = np.asarray(values, dtype=float)
    return bool(np.abs(array - array.round()).max() <= WHOLE)


def decompose(pairs: ArrayLike, products: Sequence[str]) -> list[Campaign]:
    """Rules 1-3: take loops out of the pair counts until none are left. Each is a campaign.

    Parameters
    ----------
    pairs
        The counts NPRS: how often product k follows product i, as a matrix.
    products
        The names of its rows and columns.

    Returns
    -------
    list
        The campaigns, each with its `products` and `repeats`.
    """
    left = np.rint(np.asarray(pairs, dtype=float)).astype(np.int64)
    balanced = (left.sum(axis=0) == left.sum(axis=1)).all()
    if not (is_whole(pairs) and balanced and (left >= 0).all()):
        raise InputError("pair counts must be whole, and enter each product as often as they leave")
    campaigns = []
    for i in np.flatnonzero(left.diagonal()).tolist():  # rule 1
        campaigns.append(Campaign((products[i],), repeats=int(left[i, i])))
        left[i, i] = 0
    while left.any():
        loop = _trace_loop(left)
        links = loop, np.roll(loop, -1)
        repeats = int(left[links].min())
        left[links] -= repeats
        campaigns.append(Campaign(tuple(products[i] for i in loop), repeats))
    return campaigns


def _trace_loop(left: Counts) -> list[int]:
    """Follow pairs from a smallest entry until a product comes round again."""
    rows, columns = left.nonzero()
    smallest = left[rows, columns].argmin()  # rule 2
    path = [int(rows[smallest]), int(columns[smallest])]
    while not left[path[-1], path[0]]:  # rule 3(a): close the loop when possible
        successors = np.flatnonzero(left[path[-1]])
        product = int(successors[left[path[-1], successors].argmin()])  # rule 3(b)
        if product in path:  # the walk bit its own tail, a case that the paper leaves open
            return path[path.index(product) :]
        path.append(product)
    return path


def merge(campaigns: Sequence[Campaign]) -> BatchSequence:
    """Rule 4: splice campaigns into one cycle, each at a product that it shares with the rest.

    Parameters
    ----------
    campaigns
        The result of `decompose`. Subcycles raise `InputError`.

    Returns
    -------
    BatchSequence
        The cycle.
    """
    # Runs of one product go in last: they fit anywhere, and are then never cut in two.
    first, *waiting = sorted(campaigns, key=lambda campaign: len(campaign.products) == 1)
    cycle = BatchSequence([first])
    while waiting:
        for campaign in waiting:
            if joined := cycle.joined(campaign):
                cycle = joined
                waiting.remove(campaign)
                break
        else:
            stranded = waiting[0]
            raise InputError(
                f"the pair counts have subcycles: nothing links {stranded} to the rest"
            )
    return cycle


def pair_matrix(problem: Problem, sequence: BatchSequence) -> Counts:
    """Count the pairs of a sequence that is closed into a cycle, as in Table II.

    Parameters
    ----------
    problem, sequence
        A plant, and an order of its batches.

    Returns
    -------
    ndarray
        NPRS: how often product k follows product i.
    """
    position = {name: i for i, name in enumerate(problem.products)}
    pairs = np.zeros((len(position), len(position)), dtype=np.int64)
    for (leader, follower), count in sequence.pairs().items():
        pairs[position[leader], position[follower]] = count
    return pairs
