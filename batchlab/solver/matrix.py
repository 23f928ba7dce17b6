"""A CVXPY problem as the arrays that HiGHS takes, and HiGHS's answer as CVXPY's values."""

from typing import TYPE_CHECKING, Any

import highspy
import numpy as np
from numpy.typing import NDArray

from batchlab.errors import InputError
from batchlab.solver import highs

if TYPE_CHECKING:
    import cvxpy as cp

Floats = NDArray[np.float64]


class Matrix:
    """Minimise `costs @ x + constant`, with `rows @ x` and `x` between their limits.

    A maximisation has its signs turned, and `sign` is then -1.
    """

    def __init__(self, program: "cp.Problem") -> None:
        import cvxpy as cp  # it takes a second, and the zero-wait search has no use for it

        self.program = program
        # CVXPY would choose this backend for arrays of more than two axes too, but with a warning.
        backend = cp.SCIPY_CANON_BACKEND if program._max_ndim() > 2 else None
        # These steps of CVXPY's are public, but what they exchange is not: hence its upper version.
        try:
            data, self._chain, self._inverse = program.get_problem_data(
                cp.HIGHS, canon_backend=backend
            )
        except cp.SolverError:
            data = {}
        if cp.settings.C not in data:
            raise InputError(
                "the model is not linear: it has a square, a norm or the like. To solve it, name "
                "another solver, as in solver='CLARABEL', or solver='SCIP' if it has integers"
            )
        self._layout = data[cp.settings.PARAM_PROB]
        self.sign = 1 if isinstance(program.objective, cp.Minimize) else -1
        self.costs: Floats = data[cp.settings.C]
        self.constant = float(self._inverse[-1][cp.settings.OFFSET])
        if not np.isfinite([*self.costs, self.constant]).all():
            raise InputError("the objective has a number that is infinite or missing (NaN)")

        self.rows = data[cp.settings.A].tocsc()
        self.row_upper: Floats = data[cp.settings.B]
        is_equation = np.arange(len(self.row_upper)) < data[cp.settings.DIMS].zero
        self.row_lower = np.where(is_equation, self.row_upper, -np.inf)
        if np.isnan(self.rows.data).any() or np.isnan(self.row_upper).any():
            raise InputError("a constraint has a number that is missing (NaN)")

        size, boolean = len(self.costs), data[cp.settings.BOOL_IDX]
        lower, upper = data[cp.settings.LOWER_BOUNDS], data[cp.settings.UPPER_BOUNDS]
        self.lower = np.full(size, -np.inf) if lower is None else lower.copy()
        self.upper = np.full(size, np.inf) if upper is None else upper.copy()
        self.lower[boolean] = np.maximum(self.lower[boolean], 0)
        self.upper[boolean] = np.minimum(self.upper[boolean], 1)
        self.whole = np.zeros(size, dtype=bool)
        self.whole[boolean + data[cp.settings.INT_IDX]] = True
        self.integer = bool(self.whole.any())

    def in_highs(self, costs: Floats, constant: float = 0.0, **options: object) -> Any:
        """An instance of HiGHS that holds these constraints, and the objective that you give."""
        instance, rows = highs.start(**options), self.rows
        sizes = len(costs), len(self.row_upper), rows.nnz
        form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
        limits = self.lower, self.upper, self.row_lower, self.row_upper
        entries = rows.indptr, rows.indices, rows.data
        kinds = self.whole.astype(np.int32)
        status = instance.passModel(*sizes, *form, constant, costs, *limits, *entries, kinds)
        if status == highspy.HighsStatus.kError:
            raise InputError("a constraint has a number that is too large: keep them below 1e15")
        return instance

    def rounded(self, x: Floats) -> Floats:
        """The nearest values that keep the variables' bounds, and are whole where they must be."""
        return np.asarray(np.where(self.whole, x.round(), x.clip(self.lower, self.upper)))

    def violation(self, x: Floats) -> float:
        """By how much `x` breaks a constraint, beyond the rounding error of its sum."""
        sums = self.rows @ x
        excess = np.maximum(sums - self.row_upper, self.row_lower - sums)
        return float(np.max(excess - 1e-12 * (abs(self.rows) @ abs(x)), initial=0))

    def columns(self, variable: "cp.Variable") -> range:
        """Where a variable's entries are in `x`, first index fastest. Empty if CVXPY recast it."""
        number = variable.id
        for step in self._chain.reductions:
            (number,) = step.var_id_map.get(number, [number])
        recast = self._layout.id_to_var.get(number)
        if recast is None or recast.shape != variable.shape:
            return range(0)
        first = self._layout.var_id_to_col[number]
        return range(first, first + variable.size)

    def load(self, x: Floats, duals: Floats, *, optimal: bool) -> float:
        """Give the program's variables and constraints their values, and return its objective."""
        solution, info = highspy.HighsSolution(), highspy.HighsInfo()
        solution.col_value, solution.row_dual = x, duals
        info.objective_function_value = float(self.costs @ x)
        status = "kOptimal" if optimal else "kSolutionLimit"
        answer = {"solution": solution, "info": info, "model_status": status, "run_time": 0.0}
        self.program.unpack(self._chain.invert(answer, self._inverse))
        return float(self.program.value)
