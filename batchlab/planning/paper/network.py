"""The index sets of the models, and the sparse sums over them.

The paper indexes n by product i, line l and period t, and NPRS by the next product k as well. Only
some combinations exist, so each variable is a vector here, with an entry for each that does:

- A *cell* (l, t) is a line in a period.
- A *job* (i, l, t) is a product that the line can make. It has an entry of n.
- An *arc* (i, k, l, t) is a product that may follow another. It has an entry of NPRS.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from batchlab.errors import InputError, require_choice
from batchlab.planning.problem import Cell, Counts, Flags, Floats, Problem


def add_up(values: Any, groups: ArrayLike, size: int, weights: ArrayLike = 1.0) -> Any:
    """For each of `size` groups, the sum of weight × value over the values that belong to it."""
    weights, groups = np.broadcast_arrays(weights, groups)
    members = np.arange(len(groups))
    return csr_array((weights, (groups, members)), shape=(size, len(members))) @ values


def tabulate(values: Any, rows: Counts, columns: Counts, shape: tuple[int, ...]) -> cp.Expression:
    """A table in which each value is added to the entry in its row and column."""
    height, width = shape
    return cp.reshape(add_up(values, rows * width + columns, height * width), shape, order="C")


def pairs_within(groups: Counts) -> tuple[Counts, Counts]:
    """All ordered pairs of positions that belong to the same group. `groups` must be sorted."""
    positions = np.arange(len(groups))
    members = np.split(positions, np.flatnonzero(np.diff(groups)) + 1)
    first = np.concatenate([group.repeat(len(group)) for group in members])
    second = np.concatenate([np.tile(group, len(group)) for group in members])
    return first, second


class Positions(np.ndarray[Any, np.dtype[np.int64]]):
    """An array of positions of products, lines or periods that also knows their names.

    In a plain array, ``net.product == "A"`` would be false everywhere, and a constraint on those
    jobs would do nothing. Here ``==``, ``!=`` and ``np.isin`` first turn names into positions.
    """

    kind: str  # "product", "line" or "period"
    names: Sequence[str]

    @classmethod
    def of(cls, positions: Counts, kind: str, names: Sequence[str]) -> "Positions":
        array = positions.view(cls)
        array.kind, array.names = kind, names
        return array

    def _as_positions(self, wanted: Any) -> Any:
        """A name, or each name of a list, as its position. Numbers are positions already."""
        if isinstance(wanted, str):
            require_choice(self.kind, wanted, self.names)
            return self.names.index(wanted)
        may_hold_names = np.asarray(wanted).dtype.kind in "UO"  # text, or Python objects
        return [self._as_positions(item) for item in wanted] if may_hold_names else wanted

    def __eq__(self, wanted: object) -> Any:
        return np.asarray(self) == self._as_positions(wanted)

    def __ne__(self, wanted: object) -> Any:
        return np.asarray(self) != self._as_positions(wanted)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        """NumPy calls this in place of its own functions, so `np.isin` can take names."""
        if function is np.isin and len(args) > 1:
            positions, wanted, *options = args
            args = (positions, self._as_positions(wanted), *options)
        return super().__array_function__(function, types, args, kwargs)

    def __array_finalize__(self, whole: Any) -> None:
        """NumPy calls this on a part of the array, which keeps the names."""
        self.kind = getattr(whole, "kind", "")
        self.names = getattr(whole, "names", ())

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """NumPy calls this on a result of arithmetic, which stays a plain array or number."""
        return result[()] if return_scalar else result


class Vector(cp.Variable):  # type: ignore[misc]
    """A variable for each job or arc, which refuses a selection that holds none of them."""

    def __getitem__(self, key: Any) -> cp.Expression:
        if isinstance(key, str | tuple) and any(isinstance(part, str) for part in key):
            raise InputError("select by name with network.jobs(product=..., line=..., period=...)")
        if self.size and np.arange(self.size)[key].size == 0:
            raise InputError(
                "this selects nothing, so a constraint on it would do nothing. Positions count "
                "from 0: select by name with network.jobs(product=..., line=..., period=...)"
            )
        return super().__getitem__(key)


@dataclass(frozen=True, eq=False)
class Network:
    """The jobs and arcs of some cells.

    `cell`, `line`, `period` and `product` give each job's positions. `tail` and `head` are the
    jobs at the two ends of each arc. A forbidden succession has no arc.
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
        tail, head = pairs_within(cell)
        allowed = problem.allowed[lines[cell[tail]], product[tail], product[head]]
        return cls(
            problem,
            cells,
            cell=cell,
            line=Positions.of(lines[cell], "line", problem.lines),
            period=Positions.of(periods[cell], "period", problem.periods),
            product=Positions.of(product, "product", problem.products),
            tail=tail[allowed],
            head=head[allowed],
        )

    def jobs(self, *, product: object = None, line: object = None, period: object = None) -> Flags:
        """The jobs with these names, as in `batches[net.jobs(product="A", line=1)] <= 40`."""
        chosen = np.ones(self.job_count, dtype=bool)
        for positions, name in ((self.product, product), (self.line, line), (self.period, period)):
            if name is not None:
                chosen &= positions == str(name)
        if not chosen.any():
            raise InputError(f"there is no such job: line {line} does not make product {product}")
        return chosen

    @property
    def job_count(self) -> int:
        return len(self.cell)

    @property
    def arc_count(self) -> int:
        return len(self.tail)

    @property
    def changes(self) -> Flags:
        """For each arc, whether it leads to another product."""
        return np.asarray(self.tail != self.head)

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
        """Σ_k: for each job, the sum over the arcs that leave it."""
        return add_up(flow, self.tail, self.job_count, weights)

    def entering(self, flow: Any, weights: ArrayLike = 1.0) -> Any:
        """Σ_i: for each job, the sum over the arcs that enter it."""
        return add_up(flow, self.head, self.job_count, weights)

    def on_repeats(self, values: Any) -> Any:
        """For each arc, its job's value if it leads from that job to itself, and otherwise 0."""
        entries = (1.0 * ~self.changes, (np.arange(self.arc_count), self.tail))
        return csr_array(entries, shape=(self.arc_count, self.job_count)) @ values

    def per_cell(self, values: Any, weights: ArrayLike = 1.0) -> Any:
        """Σ_i: for each line and period, the sum over its jobs."""
        return add_up(values, self.cell, len(self.cells), weights)

    def over_pairs(self, flow: Any, weights: ArrayLike = 1.0) -> Any:
        """Σ_i Σ_k: for each line and period, the sum over its arcs."""
        return add_up(flow, self.cell[self.tail], len(self.cells), weights)

    def per_product(self, values: Any, products: Counts) -> cp.Expression:
        """Σ_l: for each of these products and each period, the sum over the lines."""
        rows = np.searchsorted(products, self.product)
        return tabulate(values, rows, self.period, (len(products), len(self.problem.periods)))

    def spread(self, values: ArrayLike) -> Floats:
        """A value for each job, as an array by line, product and period."""
        table = np.zeros((*self.problem.makes.shape, len(self.problem.periods)))
        table[self.line, self.product, self.period] = values
        return table
