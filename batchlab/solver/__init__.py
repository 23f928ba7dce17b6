"""Solve a CVXPY model, with explicit limits, a valid bound and an honest status.

`solve` and `write` are all that a model needs. To see how they work, read `matrix`, which turns a
model into arrays, and `linear`, which scales them and checks HiGHS's answer. `highs` runs HiGHS,
`others` runs any other solver, and `files` writes models. `clock`, `costs` and `warm` serve the
searches, and a student can skip them. No other part of batchlab knows HiGHS.
"""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from batchlab.errors import InputError
from batchlab.solver.clock import CHECKER_SECONDS as CHECKER_SECONDS
from batchlab.solver.clock import CHECKER_SHARE as CHECKER_SHARE
from batchlab.solver.clock import Clock as Clock
from batchlab.solver.files import write_matrix
from batchlab.solver.highs import FINEST_TOLERANCE as FINEST_TOLERANCE
from batchlab.solver.linear import COST_RANGE as COST_RANGE
from batchlab.solver.linear import NEGLIGIBLE as NEGLIGIBLE
from batchlab.solver.linear import solve_linear
from batchlab.solver.matrix import Floats as Floats
from batchlab.solver.matrix import Matrix
from batchlab.solver.outcome import ABSOLUTE_GAP as ABSOLUTE_GAP
from batchlab.solver.outcome import ROUNDING as ROUNDING
from batchlab.solver.outcome import Options, Outcome
from batchlab.solver.outcome import proved as proved
from batchlab.solver.warm import Simplex as Simplex
from batchlab.solver.warm import gains as gains

if TYPE_CHECKING:
    import cvxpy as cp

__all__ = ["Outcome", "solve", "write"]


def solve(
    program: "cp.Problem",
    *,
    gap: float = 0.0,
    time_limit: float | None = None,
    node_limit: int | None = None,
    interior_point: bool = False,
    heuristics: bool = True,
    cutoff: float | None = None,
    solver: str = "HIGHS",
) -> Outcome:
    """Solve a linear or mixed-integer CVXPY problem, and fill in its variables.

    The costs may be in any unit of money, and may differ by a factor of up to 1e15. Values and
    duals are in your own units. A model with no solution raises `InfeasibleError`.

    Parameters
    ----------
    program
        The model.
    gap
        Stop once the bound is within this share of the objective, its constant included. It is
        zero unless you ask: HiGHS's own 0.01% is almost an hour in a year-long schedule.
    time_limit
        Stop after so many seconds.
    node_limit
        Stop after so many nodes of branch and bound. Unlike a time limit, this gives the same
        answer on every run.
    interior_point
        Solve an LP without the simplex method, which is quicker for some large ones.
    heuristics
        If False, a MILP spends its time on the bound, and less on looking for solutions.
    cutoff
        A MILP skips all that cannot beat this objective, and its bound then goes no further.
    solver
        One of `cvxpy.installed_solvers()`. A quadratic model needs one such as "CLARABEL".
        "GUROBI" and "SCIP" take `gap` and both limits, "SCIPY" takes `gap` and `time_limit`, and
        "CLARABEL", "OSQP" and "SCS" take `time_limit`. Any other option raises `InputError`.
        With integers, only the first three give a bound, and so only they can prove an optimum.
        None but HiGHS gives a bound if the costs differ by more than 1e7, or are all below 0.001.

    Returns
    -------
    Outcome
        The status, the objective and the bound.

    Examples
    --------
    >>> import cvxpy as cp
    >>> batches = cp.Variable(2, integer=True, nonneg=True)
    >>> solve(cp.Problem(cp.Maximize(batches @ [5, 8]), [batches @ [2, 3] <= 10]))
    Outcome(status='optimal', objective=26.0, bound=26.0)
    """
    options = Options(Clock(time_limit), gap, node_limit, interior_point, heuristics, cutoff)
    _require_a_model(program)
    for variable in program.variables():
        variable.value = None
    name = str(solver).upper()
    if name == "HIGHS":
        return solve_linear(Matrix(program), options)

    from batchlab.solver.others import solve_with

    return solve_with(name, program, options)


def write(program: "cp.Problem", path: str | PathLike[str]) -> None:
    """Write a linear or mixed-integer CVXPY problem as a file that other solvers read.

    The entry `n["A", 2]` of an `indexed.Variable` is called ``n(A,2)``, and the entries of other
    variables go by position. The formats allow few signs in a name. So a space becomes ``_``, and
    other signs are written as in a web address: "W-1" becomes ``W%2D1``. A name that could pass
    for a number or a keyword starts with ``_``, and one that is already taken ends in ``#2``.

    Parameters
    ----------
    program
        The model.
    path
        The file to write or replace. Its suffix, ".lp" or ".mps", chooses the format.
    """
    _require_a_model(program)
    write_matrix(Matrix(program), Path(path))


def _require_a_model(program: "cp.Problem") -> None:
    import cvxpy as cp

    if not isinstance(program, cp.Problem):
        raise InputError(f"expected a cvxpy.Problem, not {type(program).__name__}")
    if not program.variables():
        raise InputError("the model has no variable")
    if not program.is_dcp():
        raise InputError(
            "the model is neither linear nor convex. Look for a product of two variables, or for "
            "a max, abs or square that the model would gain from making larger"
        )
