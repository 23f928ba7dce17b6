"""Pass a model to another solver through CVXPY, and believe only what can be vouched for.

CVXPY says "optimal" whenever a solver stops at its own default gap. So a solution with integers is
optimal here only if the solver's bound can be read, and meets it.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from batchlab.errors import InputError, SolverError, require_choice
from batchlab.solver.highs import infeasible, unbounded
from batchlab.solver.linear import FINE_SMALLEST, LEAN, extremes, is_wide
from batchlab.solver.outcome import Options, Outcome, proved


class Dialect(NamedTuple):
    """A solver's names for our options, and how to read the bound of its branch and bound."""

    names: Mapping[str, str] = {}
    bound: Callable[[Any], float] | None = None  # from CVXPY's `extra_stats`
    nested_in: str = ""  # the one argument that holds all its options, if it has one
    defaults: Mapping[str, float] = {}  # in place of its own, where those are too rough


DIALECTS = {
    "CLARABEL": Dialect({"time_limit": "time_limit"}),
    "GUROBI": Dialect(
        {"gap": "MIPGap", "time_limit": "TimeLimit", "node_limit": "NodeLimit"},
        bound=lambda model: model.ObjBound,
        defaults={"DualReductions": 0},  # so that it tells infeasible from unbounded
    ),
    "OSQP": Dialect({"time_limit": "time_limit"}, defaults={"eps_abs": 1e-9, "eps_rel": 1e-9}),
    "SCIP": Dialect(
        {"gap": "limits/gap", "time_limit": "limits/time", "node_limit": "limits/nodes"},
        bound=lambda stats: stats["model"].getDualbound(),
        nested_in="scip_params",
    ),
    "SCIPY": Dialect(
        {"gap": "mip_rel_gap", "time_limit": "time_limit"},  # at a node limit it gives no solution
        bound=lambda stats: stats["mip_dual_bound"],
        nested_in="scipy_options",
    ),
    "SCS": Dialect({"time_limit": "time_limit_secs"}, defaults={"eps_abs": 1e-9, "eps_rel": 1e-9}),
}


def solve_with(name: str, program: cp.Problem, options: Options) -> Outcome:
    """Solve with the installed solver of this name, and fill in the program's variables."""
    require_choice("solver", name, cp.installed_solvers())
    dialect, integer = DIALECTS.get(name, Dialect()), program.is_mixed_integer()
    try:
        data, chain, inverse = program.get_problem_data(name, solver_opts={})
    except cp.SolverError as error:
        raise InputError(f"{name} cannot solve a model of this kind. {error}") from None
    constant = float(inverse[-1][cp.settings.OFFSET])
    settings = _settings(name, dialect, options, integer=integer, has_constant=constant != 0)
    try:
        raw = chain.solve_via_data(program, data, warm_start=False, solver_opts=settings)
    except cp.SolverError as error:
        raise SolverError(f"{name} failed: {error}") from None
    solution = chain.invert(raw, inverse)
    if solution.status == cp.INFEASIBLE:
        raise infeasible()
    if solution.status in (cp.UNBOUNDED, cp.settings.INFEASIBLE_OR_UNBOUNDED):
        raise unbounded()

    sign = 1 if isinstance(program.objective, cp.Minimize) else -1
    bound = -sign * math.inf
    if not _loaded(program, solution):
        if options.clock.remaining == math.inf and options.node_limit is None:
            raise SolverError(f"{name} gave no valid solution. Its status is {solution.status!r}")
        return Outcome(status="unknown", objective=None, bound=bound)
    objective = float(program.value)

    # These solvers get the costs unscaled, and their tolerances could hide the smallest.
    costs = data.get(cp.settings.C, data.get(cp.settings.Q))
    if not is_wide(costs) and extremes(costs)[1] >= FINE_SMALLEST:
        if integer and dialect.bound:
            bound = sign * (dialect.bound(solution.attr[cp.settings.EXTRA_STATS]) + constant)
        elif not integer and solution.status == cp.OPTIMAL:
            bound = objective
    if proved(objective, bound):
        return Outcome(status="optimal", objective=objective, bound=objective)
    return Outcome(status="feasible", objective=objective, bound=bound)


def _settings(
    name: str, dialect: Dialect, options: Options, *, integer: bool, has_constant: bool
) -> dict[str, Any]:
    """Our options in the solver's words. One that it has no word for is an error."""
    asked = {
        "time_limit": options.clock.remaining < math.inf,
        "gap": integer and options.gap > 0,
        "node_limit": integer and options.node_limit is not None,
        "interior_point": options.interior_point,
        "heuristics": not options.heuristics,
        "cutoff": options.cutoff is not None,
    }
    if refused := [option for option in asked if asked[option] and option not in dialect.names]:
        raise InputError(
            f"batchlab cannot pass {' or '.join(refused)} to {name}. Leave that out, or call "
            "program.solve() with the solver's own options"
        )
    settings: dict[str, Any] = dict(dialect.defaults)
    if asked["time_limit"]:  # some solvers take a limit of 0 for none
        settings[dialect.names["time_limit"]] = max(options.clock.remaining, 1e-9)
    if asked["node_limit"]:
        settings[dialect.names["node_limit"]] = options.node_limit
    if integer and "gap" in dialect.names:
        # CVXPY keeps the constant back, so the solver's gap would be a share of another sum.
        settings[dialect.names["gap"]] = 0.0 if has_constant else float(options.gap)
    return {dialect.nested_in: settings} if dialect.nested_in else settings


def _loaded(program: cp.Problem, solution: Any) -> bool:
    """Give the variables their values, unless there are none or they break a constraint."""
    if solution.status not in cp.settings.SOLUTION_PRESENT:
        return False
    program.unpack(solution)
    for variable in program.variables():
        variable.save_value(variable.project(variable.value))  # whole, and within its bounds
    if all(_holds(rule) for rule in program.constraints):
        return True
    for variable in program.variables():
        variable.value = None
    return False


def _holds(rule: cp.Constraint) -> bool:
    size = max(np.abs(side.value).max() for side in rule.args)
    return bool(np.max(rule.violation()) <= LEAN + 1e-7 * size)
