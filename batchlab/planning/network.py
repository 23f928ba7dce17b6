"""The index sets of the models, and the sparse sums over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from batchlab.planning.problem import Cell, Counts, Floats, Problem


def add_up(values: Any, groups: ArrayLike, size: int, weights: ArrayLike = 1.0) -> Any:
    """For each of `size` groups, the sum of weight × value over the values that belong to it."""
    weights, groups = np.broadcast_arrays(weights, groups)
    return csr_array((weights, (groups, np.arange(len(groups)))), (size, len(groups))) @ values


@dataclass(frozen=True, eq=False)
class Network:
    """A *job* is a product that a line could make in a period. An *arc* lets one follow another.

    `cell`, `line`, `period` and `product` describe each job. `tail` and `head` are the jobs at the
    two ends of each arc. A forbidden succession has no arc.
    """

    problem: Problem
    cells: Sequence[Cell]
    cell: Counts
    line: Counts
    period: Counts
    product: Counts
    tail: Counts
    head: Counts

    @classmethod
    def of(cls, problem: Problem, cells: Sequence[Cell]) -> "Network":
        lines, periods = np.array(cells).T
        cell, product = problem.makes[lines].nonzero()
        arcs = []
        for c, line in enumerate(lines):
            jobs = np.flatnonzero(cell == c)
            arcs.append(
                jobs[np.argwhere(problem.allowed[line][np.ix_(product[jobs], product[jobs])])]
            )
        tail, head = np.vstack(arcs).T
        return cls(problem, cells, cell, lines[cell], periods[cell], product, tail, head)

    @property
    def hours(self) -> Floats:
        """H: the hours of each cell."""
        return np.array([self.problem.available[cell] for cell in self.cells])

    def of_jobs(self, data: Floats) -> Floats:
        """Look up data[line, product] for each job."""
        return data[self.line, self.product]

    def of_arcs(self, data: Floats) -> Floats:
        """Look up data[line, product, next product] for each arc."""
        return data[self.line[self.tail], self.product[self.tail], self.product[self.head]]

    def leaving(self, flow: Any, weights: ArrayLike = 1.0) -> Any:
        """For each job, the sum over the arcs that leave it."""
        return add_up(flow, self.tail, len(self.cell), weights)

    def entering(self, flow: Any, weights: ArrayLike = 1.0) -> Any:
        """For each job, the sum over the arcs that enter it."""
        return add_up(flow, self.head, len(self.cell), weights)

    def per_cell(self, values: Any, weights: ArrayLike = 1.0) -> Any:
        """For each line and period, the sum over its jobs."""
        return add_up(values, self.cell, len(self.cells), weights)

    def per_product(self, values: Any, products: Counts) -> cp.Expression:
        """For each of these products and each period, the sum over the lines."""
        shape = len(products), len(self.problem.periods)
        place = np.searchsorted(products, self.product) * shape[1] + self.period
        return cp.reshape(add_up(values, place, shape[0] * shape[1]), shape, order="C")

    def spread(self, values: ArrayLike) -> Floats:
        """A value for each job, as an array by line, product and period."""
        table = np.zeros((*self.problem.makes.shape, len(self.problem.periods)))
        table[self.line, self.product, self.period] = values
        return table
