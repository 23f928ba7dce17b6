"""The least makespan: the models MILP1 to MILP3 in CVXPY.

A schedule is a cycle that is broken at one link, from the product i that runs last to the product
k that runs first.
"""

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from batchlab.zerowait.paper.bounds import breakable, loads
from batchlab.zerowait.paper.cycle_time import Cuts, Model, by_stage, pair_counts
from batchlab.zerowait.problem import Problem
from batchlab.zerowait.timing import heads_and_tails, slacks


def opening_model(problem: Problem, pairs: ArrayLike, single: bool = False) -> Model:
    """MILP1, equations (10) and (11): the best link at which to break a given cycle.

    Parameters
    ----------
    problem
        The plant and its batches.
    pairs
        The counts NPRS: how often product k follows product i, as a matrix.
    single
        Whether a break inside a campaign is forbidden.

    Returns
    -------
    Model
        The unsolved `program`, its `pairs`, and `broken`, which is 1 for the link to break.
    """
    counts = cp.Constant(np.asarray(pairs))
    return break_cycle(problem, counts, cycle=[], single=single, integer=True)


def makespan_model(
    problem: Problem, single: bool = False, cuts: Cuts = (), integer: bool = False
) -> Model:
    """MILP2, equations (12) to (16), or with cuts MILP3: choose the cycle and its break together.

    Parameters
    ----------
    problem
        The plant and its batches.
    single, cuts, integer
        As for `cycle_model`.

    Returns
    -------
    Model
        The unsolved `program`, its `pairs`, and `broken`, which is 1 for the link to break.
    """
    pairs, cycle = pair_counts(problem, single, cuts, integer)  # (12), (13), (6), (8)
    return break_cycle(problem, pairs, cycle, single, integer)


def break_cycle(
    problem: Problem, pairs: cp.Expression, cycle: list[cp.Constraint], single: bool, integer: bool
) -> Model:
    """Equations (14) to (16): break one link of a cycle, so as to leave the least makespan.

    Parameters
    ----------
    problem
        The plant and its batches.
    pairs, cycle
        The counts NPRS, and the constraints on them.
    single, integer
        As for `cycle_model`.

    Returns
    -------
    Model
        The unsolved `program`, its `pairs`, and `broken`, which is 1 for the link to break.
    """
    heads, tails = heads_and_tails(problem)
    slack = slacks(problem)
    opening = heads[None, :] + tails[:, None] - slack
    broken = cp.Variable(pairs.shape, bounds=[0, breakable(problem, single)], integer=integer)
    makespan = cp.Variable()
    stage_times = loads(problem) + by_stage(slack, pairs)
    constraints = [
        broken.sum() == 1,  # (10), (14)
        broken <= pairs,  # (15)
        makespan >= stage_times + by_stage(opening, broken),  # (11), (16)
    ]
    return Model(cp.Problem(cp.Minimize(makespan), cycle + constraints), pairs, broken)
