"""The paper's steps, one at a time, for reading and teaching. `solve` has a faster way.

The models and bounds expect a problem in which every product has at least one batch.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from batchlab import solver
from batchlab.zerowait import models
from batchlab.zerowait.bounds import equation_9, makespan_bound
from batchlab.zerowait.cycles import decompose, merge, subcycles
from batchlab.zerowait.models import (
    break_cycle,
    cycle_model,
    makespan_model,
    opening_model,
    pair_counts,
)
from batchlab.zerowait.problem import Counts, Floats, Problem
from batchlab.zerowait.sequence import BatchSequence
from batchlab.zerowait.timing import delays, loads, opening_costs, slacks, storage_bound

__all__ = [
    "break_cycle",
    "cut_subcycles",
    "cycle_model",
    "decompose",
    "delays",
    "equation_9",
    "loads",
    "makespan_bound",
    "makespan_model",
    "merge",
    "opening_costs",
    "opening_model",
    "pair_counts",
    "pair_matrix",
    "slacks",
    "storage_bound",
    "subcycles",
]


class Round(NamedTuple):
    """One solve of the cut loop."""

    bound: float
    integer: bool
    pairs: Floats
    subcycles: list[list[int]]


def cut_subcycles(
    build: Callable[[Problem, bool, models.Cuts, bool], models.Model],
    problem: Problem,
    single: bool = False,
) -> list[Round]:
    """Solve a model again and again, cutting off its subcycles, until one whole cycle remains."""
    integer = False
    cuts: list[list[int]] = []
    rounds: list[Round] = []
    while True:
        model = build(problem, single, cuts, integer)
        outcome = solver.solve(model.program)
        pairs = model.pairs.value
        groups = subcycles(pairs)
        rounds.append(Round(outcome.bound, integer, pairs, groups))
        if len(groups) > 1:
            cuts += groups  # LP3, LP4 or MILP3
        elif groups and not integer and not model.is_whole():
            integer = True  # the linear relaxation is not enough: branch and bound
        else:
            return rounds


def pair_matrix(problem: Problem, sequence: BatchSequence) -> Counts:
    """NPRS: how often product k follows product i when the sequence is closed into a cycle."""
    position = {name: i for i, name in enumerate(problem.products)}
    pairs = np.zeros((len(position), len(position)), dtype=np.int64)
    for (first, second), count in sequence.pairs().items():
        pairs[position[first], position[second]] = count
    return pairs
