"""The paper's linear and mixed-integer programmes in CVXPY, with its equation numbers.

Every product must have at least one batch. `single` asks for one campaign per product, `cuts`
lists groups of products (by position) that must link to the rest, and `integer` turns the linear
relaxation into the mixed-integer programme.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from batchlab.zerowait.cycles import is_whole
from batchlab.zerowait.problem import Floats, Problem
from batchlab.zerowait.timing import loads, occupation, slacks

Cuts = Sequence[Sequence[int]]


class Model(NamedTuple):
    """A CVXPY problem, its pair counts NPRS and, for a makespan, its broken link Y."""

    program: cp.Problem
    pairs: cp.Expression
    broken: cp.Expression | None = None

    def is_whole(self) -> bool:
        """Whether the solution has whole pair counts and breaks one whole link."""
        return all(is_whole(x.value) for x in (self.pairs, self.broken) if x is not None)


def pair_counts(
    problem: Problem, single: bool, cuts: Cuts, integer: bool
) -> tuple[cp.Variable, list[cp.Constraint]]:
    """The variables NPRS, and the constraints that make them a cycle through all the batches."""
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
    """LP1, or LP2 for single campaigns. With cuts they are LP3 and LP4."""
    pairs, constraints = pair_counts(problem, single, cuts, integer)
    cycle_time = cp.Variable()
    stage_times = loads(problem) + by_stage(slacks(problem), pairs)  # (4)
    constraints.append(cycle_time >= stage_times)
    return Model(cp.Problem(cp.Minimize(cycle_time), constraints), pairs)


def opening_model(problem: Problem, pairs: ArrayLike, single: bool = False) -> Model:
    """MILP1: the best link at which to break a given cycle."""
    counts = cp.Constant(np.asarray(pairs))
    return break_cycle(problem, counts, [], single, integer=True)


def makespan_model(
    problem: Problem, single: bool = False, cuts: Cuts = (), integer: bool = False
) -> Model:
    """MILP2, or MILP3 with cuts: choose the cycle and its broken link together."""
    pairs, constraints = pair_counts(problem, single, cuts, integer)  # (12), (13), (6), (8)
    return break_cycle(problem, pairs, constraints, single, integer)


def break_cycle(
    problem: Problem, pairs: cp.Expression, cycle: list[cp.Constraint], single: bool, integer: bool
) -> Model:
    """Break one link of a cycle, so that what remains has the least makespan."""
    take, release = occupation(problem)
    head, tail, slack = take[None, :], (release[:, -1:] - release)[:, None], slacks(problem)
    broken = cp.Variable(pairs.shape, bounds=[0, breakable(problem, single)], integer=integer)
    makespan = cp.Variable()
    stage_times = loads(problem) + by_stage(slack, pairs)
    constraints = [
        broken.sum() == 1,  # (10), (14)
        broken <= pairs,  # (15)
        makespan >= stage_times + by_stage(head + tail - slack, broken),  # (11), (16)
    ]
    return Model(cp.Problem(cp.Minimize(makespan), cycle + constraints), pairs, broken)


def by_stage(hours: Floats, pairs: cp.Expression) -> cp.Expression:
    """For each stage j, the sum over i and k of hours[i, k, j] × pairs[i, k]."""
    return cp.vec(pairs, order="C") @ hours.reshape(-1, hours.shape[2])


def breakable(problem: Problem, single: bool) -> Floats:
    """1 for each link at which a cycle may be broken. Inside a single campaign it may not."""
    size = len(problem.products)
    return 1 - np.eye(size) * (single and size > 1)
