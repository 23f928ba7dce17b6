"""LPs that stay in HiGHS, so that each solve starts from the basis of the last and is quick."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from batchlab.errors import SolverError
from batchlab.solver import highs
from batchlab.solver.clock import Clock
from batchlab.solver.linear import is_wide, scaled
from batchlab.solver.matrix import Floats, Matrix
from batchlab.solver.outcome import ROUNDING

if TYPE_CHECKING:
    import cvxpy as cp


def gains(program: "cp.Problem", allowance: "cp.Parameter", changes: Iterable[Floats]) -> Floats:
    """How much an LP's objective improves when `allowance` goes from zero to each of `changes`.

    Each entry of that vector must loosen one inequality, by its own amount. Unlike a dual value,
    the answer is right for a degenerate LP too. The program's variables are left as they were.
    """
    allowance.value = np.arange(1.0, allowance.size + 1)
    marked = Matrix(program).row_upper.copy()
    allowance.value = np.zeros(allowance.size)
    model = Matrix(program)
    limits = model.row_upper
    rows = np.argsort(marked - limits)[-allowance.size :]  # the row that each entry loosens
    costs, _ = scaled(model.costs, fine=is_wide(model.costs))
    instance = model.in_highs(costs, primal_feasibility_tolerance=highs.FINEST_TOLERANCE)

    def optimum(change: Floats) -> Floats:
        loosened = rows[change != 0]
        for row, amount in zip(loosened, change[change != 0], strict=True):
            instance.changeRowBounds(row, -math.inf, limits[row] + amount)
        highs.require_an_answer(highs.run(instance))
        x = np.array(instance.getSolution().col_value)
        for row in loosened:
            instance.changeRowBounds(row, -math.inf, limits[row])
        return x

    before = optimum(allowance.value)
    still = ROUNDING * (np.abs(before) + np.abs(before).max() / 100)  # a smaller step is noise
    found = []
    for change in changes:
        # A huge penalty that stays as it was must not drown a small gain in its rounding error.
        step = before - optimum(change)
        moved = np.abs(step) > still
        gain = model.costs[moved] @ step[moved]
        noise = ROUNDING * np.abs(model.costs[moved]) @ np.abs(before[moved])
        found.append(gain if gain > noise else 0.0)
    return np.array(found)


class Simplex:
    """One LP to minimise, whose rows and columns come and go between solves.

    Columns are nonnegative. After an optimal `solve`, read `values` and `duals`.
    """

    def __init__(self) -> None:
        devex = 1  # a pricing rule whose weights cost nothing to reset
        self._highs = highs.start(
            presolve="off", simplex_scale_strategy=0, simplex_dual_edge_weight_strategy=devex
        )

    def add_rows(self, lower: Floats, upper: Floats, entries: NDArray[np.bool_]) -> None:
        """Add constraints on sums: `entries[r, c]` says whether row r counts column c."""
        self._highs.addRows(len(lower), lower, upper, *_ones(entries))

    def add_columns(self, costs: Floats, upper: Floats, entries: Any) -> None:
        """Add variables: `entries[c, r]`, dense or sparse, says whether row r counts column c."""
        self._highs.addCols(len(costs), costs, np.zeros(len(costs)), upper, *_ones(entries))

    def drop_rows(self, rows: NDArray[np.intp]) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def drop_columns(self, columns: NDArray[np.intp]) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def limit(self, columns: NDArray[np.intp], lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def solve(self, clock: Clock, cutoff: float = math.inf) -> float:
        """The optimum, or infinity if none is below `cutoff`. Raises `TimeoutError` when late."""
        instance = self._highs
        if not clock.remaining:
            raise TimeoutError
        instance.setOptionValue("time_limit", instance.getRunTime() + clock.remaining)
        instance.setOptionValue("objective_bound", cutoff)
        status = highs.run(instance)
        if status not in ("kOptimal", "kInfeasible", "kObjectiveBound", "kTimeLimit"):
            instance.clearSolver()  # numerical trouble: start afresh
            status = highs.run(instance)
        if status == "kTimeLimit":
            raise TimeoutError
        if status not in ("kOptimal", "kInfeasible", "kObjectiveBound"):
            raise SolverError(f"HiGHS stopped with the status {status}")
        return float(instance.getObjectiveValue()) if status == "kOptimal" else math.inf

    @property
    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    @property
    def duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)


def _ones(entries: Any) -> tuple[int, NDArray[np.int32], NDArray[np.int32], Floats]:
    matrix = csr_array(entries)
    return matrix.nnz, matrix.indptr[:-1], matrix.indices, np.ones(matrix.nnz)
