"""Subcycles: how to find them (Appendix II), and how to cut them off (Appendices III and IV)."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from batchlab import solver
from batchlab.zerowait.paper.rules import WHOLE
from batchlab.zerowait.problem import Floats, Problem

if TYPE_CHECKING:
    from batchlab.zerowait.paper.cycle_time import Cuts, Model


class Round(NamedTuple):
    """One solve of the cut loop."""

    bound: float
    integer: bool
    pairs: Floats
    subcycles: list[list[int]]


def subcycles(pairs: ArrayLike) -> list[list[int]]:
    """Appendix II: the groups of products that no pair links to the rest.

    Parameters
    ----------
    pairs
        The counts NPRS: how often product k follows product i, as a matrix.

    Returns
    -------
    list
        The positions of each group's products. One group means one cycle.
    """
    count, labels = connected_components(np.asarray(pairs) > WHOLE, directed=False)
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]


def cut_subcycles(
    build: Callable[[Problem, bool, "Cuts", bool], "Model"],
    problem: Problem,
    single: bool = False,
) -> list[Round]:
    """Appendices III and IV: solve, add the cuts (8), and repeat until one whole cycle remains.

    Parameters
    ----------
    build
        `cycle_model`, `makespan_model`, or a function with the same arguments.
    problem
        The plant and its batches.
    single
        Whether each product runs in one campaign.

    Returns
    -------
    list
        For each solve its `bound`, whether it was `integer`, its `pairs` and its `subcycles`. The
        last bound is the optimum.
    """
    integer = False
    cuts: list[list[int]] = []
    rounds: list[Round] = []
    while True:
        model = build(problem, single, cuts, integer)
        outcome = solver.solve(model.program)
        pairs = model.pairs.value
        groups = subcycles(pairs)
        rounds.append(Round(bound=outcome.bound, integer=integer, pairs=pairs, subcycles=groups))
        if len(groups) > 1:
            cuts += groups  # LP3, LP4 or MILP3
        elif not integer and not model.is_whole():
            integer = True  # the linear relaxation is not enough: branch and bound
        else:
            return rounds
