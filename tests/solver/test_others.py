"""The tests run on the solvers that CVXPY brings, and on Gurobi and SCIP if they are installed."""

import cvxpy as cp
import numpy as np
import pytest

from batchlab import InfeasibleError, InputError, SolverError, solver
from batchlab.solver import others

KNOWN = [name for name in others.DIALECTS if name in cp.installed_solvers()]
BRANCHING = [name for name in KNOWN if others.DIALECTS[name].bound]


def knapsack(items=10, constant=1000):
    random = np.random.RandomState(0)
    weights = random.randint(100, 1000, (8, items))
    x = cp.Variable(items, boolean=True)
    profit = (weights.mean(axis=0) + random.randint(0, 50, items)) @ x + constant
    return cp.Problem(cp.Maximize(profit), [weights @ x <= weights.sum(axis=1) // 2]), x


@pytest.mark.parametrize("name", KNOWN)
def test_an_lp_has_the_same_answer_on_every_solver(name):
    x = cp.Variable(2, nonneg=True)
    program = cp.Problem(cp.Maximize(x @ [3, 8] + 1), [x @ [1, 2] <= 10])
    outcome = solver.solve(program, solver=name.lower(), time_limit=60)
    assert (outcome.status, outcome.bound) == ("optimal", pytest.approx(41))
    assert x.value == pytest.approx([0, 5], abs=1e-6)
    with pytest.raises(InfeasibleError):
        solver.solve(cp.Problem(program.objective, [x[0] >= 2, x <= 1]), solver=name)
    with pytest.raises(SolverError, match="unbounded"):
        solver.solve(cp.Problem(program.objective, [x[0] <= 1]), solver=name)


def test_a_quadratic_objective_gets_its_answer():
    x = cp.Variable(2)
    program = cp.Problem(cp.Minimize(cp.sum_squares(x) + 1), [x.sum() == 4])
    outcome = solver.solve(program, solver="CLARABEL")
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(9))


@pytest.mark.parametrize("name", BRANCHING)
def test_a_milp_is_optimal_only_with_a_bound_that_meets_it(name):
    best = solver.solve(knapsack()[0]).objective
    assert solver.solve(knapsack()[0], solver=name) == solver.Outcome("optimal", best, best)
    program, x = knapsack(40, constant=0)
    early = solver.solve(program, solver=name, gap=0.05)
    assert early.status == "feasible"
    assert early.objective < early.bound < 1.06 * early.objective
    late = solver.solve(program, solver=name, time_limit=0)
    assert (late.status, late.bound, x.value) == ("unknown", np.inf, None)


@pytest.mark.parametrize("name", [name for name in BRANCHING if name != "SCIPY"])
def test_a_node_limit_is_passed_on(name):
    assert solver.solve(knapsack(40)[0], solver=name, node_limit=1).status == "feasible"


def test_a_solver_whose_bound_cannot_be_read_proves_nothing_and_takes_no_limit(monkeypatch):
    monkeypatch.delitem(others.DIALECTS, "SCIPY")
    outcome = solver.solve(knapsack()[0], solver="SCIPY")
    assert (outcome.status, outcome.bound) == ("feasible", np.inf)
    with pytest.raises(InputError, match="cannot pass time_limit or gap to SCIPY"):
        solver.solve(knapsack()[0], solver="SCIPY", gap=0.1, time_limit=5)


@pytest.mark.parametrize("costs", [[1, 1e9], [1e-9, 2e-9]])
def test_costs_that_its_tolerances_could_hide_prove_nothing(costs):
    x = cp.Variable(2, nonneg=True)
    outcome = solver.solve(cp.Problem(cp.Minimize(x @ costs), [x.sum() >= 1]), solver="SCIPY")
    assert (outcome.status, outcome.bound) == ("feasible", -np.inf)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"solver": "SCIPPY"}, "unknown solver.*SCIPY"),
        ({"solver": "CLARABEL"}, "CLARABEL cannot solve"),
        ({"solver": "SCIPY", "cutoff": 0}, "cannot pass cutoff"),
        ({"solver": "SCIPY", "heuristics": False}, "cannot pass heuristics"),
    ],
)
def test_what_a_solver_cannot_do_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        solver.solve(knapsack()[0], **options)
