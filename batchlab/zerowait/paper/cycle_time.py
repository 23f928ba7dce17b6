"""The shortest cycle: the models LP1 to LP4 in CVXPY.

Every product must have at least one batch.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from batchlab.zerowait.paper.bounds import loads
from batchlab.zerowait.paper.rules import is_whole
from batchlab.zerowait.problem import Floats, Problem
from batchlab.zerowait.timing import slacks

Cuts = Sequence[Sequence[int]]


class Model(NamedTuple):
    """A CVXPY problem, its pair counts NPRS and, for a makespan, its broken link Y."""

    program: cp.Problem
    pairs: cp.Expression
    broken: cp.Expression | None = None

    def is_whole(self) -> bool:
        """Whether the solution has whole pair counts and breaks one whole link."""
        return is_whole(self.pairs.value) and (self.broken is None or is_whole(self.broken.value))


def pair_counts(
    problem: Problem, single: bool, cuts: Cuts, integer: bool
) -> tuple[cp.Variable, list[cp.Constraint]]:
    """The variables NPRS, and the constraints (2), (3), (5) or (6), and (8) on them.

    Parameters
    ----------
    problem
        The plant and its batches.
    single, cuts, integer
        As for `cycle_model`.

    Returns
    -------
    tuple
        The matrix of variables, and the list of constraints.
    """
    n = problem.batches
    pairs = cp.Variable((len(n), len(n)), nonneg=True, integer=integer)
    constraints = [pairs.sum(axis=1) == n, pairs.sum(axis=0) == n]  # (2), (3)
    if len(n) > 1:
        repeats = cp.diag(pairs)
        constraints.append(repeats == n - 1 if single else repeats <= n - 1)  # (5) or (6)
    for group in cuts:
        inside = np.isin(range(len(n)), group)
        constraints.append(pairs[inside][:, ~inside].sum() >= 1)  # (8)
    return pairs, constraints


def cycle_model(
    problem: Problem, single: bool = False, cuts: Cuts = (), integer: bool = False
) -> Model:
    """LP1, or LP2 for single campaigns: equations (2) to (6). With cuts they are LP3 and LP4.

    Parameters
    ----------
    problem
        The plant and its batches.
    single
        Whether each product runs in one campaign.
    cuts
        Groups of products, by position, that must link to the rest by (8).
    integer
        Whether the variables must be whole.

    Returns
    -------
    Model
        The unsolved `program`, and its `pairs`.
    """
    pairs, constraints = pair_counts(problem, single, cuts, integer)
    cycle_time = cp.Variable()
    stage_times = loads(problem) + by_stage(slacks(problem), pairs)  # (4)
    constraints.append(cycle_time >= stage_times)
    return Model(cp.Problem(cp.Minimize(cycle_time), constraints), pairs)


def by_stage(hours: Floats, pairs: cp.Expression) -> cp.Expression:
    """For each stage j, the sum over i and k of hours[i, k, j] × pairs[i, k]."""
    stages = hours.shape[-1]
    return cp.vec(pairs, order="C") @ hours.reshape(-1, stages)
