import cvxpy as cp
import numpy as np
import pytest

from batchlab import InfeasibleError, InputError, SolverError, solver


def knapsack(money=1, items=40):
    """Too hard for one node. The constant term must find its way into the bound."""
    random = np.random.default_rng(0)
    weights = random.integers(100, 1000, (8, items))
    x = cp.Variable(items, boolean=True)
    profit = (weights.mean(axis=0) + random.integers(0, 50, items)) @ x + 1000
    return cp.Problem(cp.Maximize(money * profit), [weights @ x <= weights.sum(axis=1) // 2]), x


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_optimum_comes_with_its_bound(sign, integer):
    x = cp.Variable(integer=integer)
    objective = cp.Minimize(x + 10) if sign == 1 else cp.Maximize(-x - 10)
    best = sign * (12 if integer else 11.5)
    assert solver.solve(cp.Problem(objective, [x >= 1.5])) == solver.Outcome("optimal", best, best)


@pytest.mark.slow
@pytest.mark.parametrize("limit", [{"node_limit": 1}, {"gap": 0.05}])
def test_stopping_early_is_not_called_optimal(limit):
    outcome = solver.solve(knapsack()[0], **limit)
    assert outcome.status == "feasible"
    assert outcome.objective < outcome.bound < 1.06 * outcome.objective


@pytest.mark.slow
def test_a_limit_with_no_solution_leaves_no_values_behind():
    program, x = knapsack()
    solver.solve(program, node_limit=1)
    outcome = solver.solve(program, time_limit=0)
    assert (outcome.status, outcome.objective, outcome.bound) == ("unknown", None, np.inf)
    assert x.value is None


def test_infeasible_and_unbounded_models_raise():
    x = cp.Variable()
    with pytest.raises(InfeasibleError):
        solver.solve(cp.Problem(cp.Minimize(x), [x >= 1, x <= 0]))
    with pytest.raises(SolverError, match="unbounded"):
        solver.solve(cp.Problem(cp.Minimize(x), [x <= 0]))


@pytest.mark.parametrize("money", [1e-9, 1e-7, 0.37, 1e7])
def test_the_unit_of_money_changes_nothing(money):
    (program, x), (converted, y) = knapsack(), knapsack(money)
    outcome, other = (
        solver.solve(each, node_limit=5, heuristics=False) for each in (program, converted)
    )
    assert other.status == outcome.status == "feasible"
    assert other.bound / money == pytest.approx(outcome.bound, rel=1e-9)
    assert y.value.round().tolist() == x.value.round().tolist()
    assert not solver.proved(other.objective, other.bound)


@pytest.mark.parametrize("money", [1e-9, 1, 1e9])
def test_duals_are_in_the_models_own_units(money):
    x = cp.Variable(2, nonneg=True)
    hours = x[0] + 2 * x[1] <= 10
    program = cp.Problem(cp.Maximize(money * (3 * x[0] + 8 * x[1] + 1)), [hours])
    assert solver.solve(program).objective / money == pytest.approx(41)
    assert program.solution.opt_val / money == pytest.approx(41)
    assert hours.dual_value / money == pytest.approx(4)


@pytest.mark.parametrize(("limit", "share"), [(None, np.inf), (100, 97.5), (0.6, 0.3), (0, 0)])
def test_a_search_leaves_time_for_the_checker(limit, share, monkeypatch):
    monkeypatch.setattr("time.perf_counter", lambda: 0.0)
    assert solver.Clock(limit).reserving().remaining == pytest.approx(share)


def test_gains_are_one_sided_where_two_limits_tie():
    x, allowance = cp.Variable(), cp.Parameter(2)
    program = cp.Problem(cp.Maximize(3e-9 * x), [x <= 1 + allowance[0], x <= 1 + allowance[1]])
    changes = np.array([[1, 0], [2, 2], [0, 1], [1, 5]])
    assert solver.gains(program, allowance, changes) * 1e9 == pytest.approx([0, 6, 0, 3])


def test_the_interior_point_method_ends_at_a_vertex():
    x = cp.Variable(2, nonneg=True)
    outcome = solver.solve(cp.Problem(cp.Maximize(x.sum()), [x.sum() <= 3]), interior_point=True)
    assert (outcome.status, outcome.bound, sorted(x.value)) == ("optimal", 3, [0, 3])


@pytest.mark.parametrize(
    ("cutoff", "bound"), [(100, 109), (108.5, 109), (109.5, 109.5), (500, 500)]
)
def test_a_cutoff_never_spoils_the_bound(cutoff, bound):
    x = cp.Variable(3, boolean=True)
    program = cp.Problem(cp.Maximize(100 + x @ [4, 5, 7]), [x @ [3, 4, 6] <= 8])
    assert solver.solve(program, cutoff=cutoff, heuristics=False).bound == pytest.approx(bound)


@pytest.mark.parametrize("cutoff", [None, 5])
def test_the_gap_is_a_share_of_the_objective_with_its_constant(cutoff):
    program, _ = knapsack(items=14)
    best = solver.solve(program).objective - 10
    nearly_nothing = cp.Problem(cp.Maximize(program.objective.expr - best), program.constraints)
    outcome = solver.solve(nearly_nothing, gap=0.5, cutoff=cutoff)
    assert 5 < outcome.objective <= outcome.bound <= 1.5 * outcome.objective
    program, _ = knapsack()
    huge = cp.Problem(cp.Maximize(program.objective.expr + 1e7), program.constraints)
    assert solver.solve(huge, gap=0.001, cutoff=cutoff).status == "feasible"


X = cp.Variable(2, nonneg=True)


@pytest.mark.parametrize(
    ("program", "options", "cause"),
    [
        (cp.Problem(cp.Minimize(cp.sum_squares(X))), {}, "not linear.*CLARABEL"),
        (cp.Problem(cp.Minimize(X.sum()), [cp.norm(X) <= 1]), {}, "not linear"),
        (cp.Problem(cp.Minimize(X[0] * X[1])), {}, "product of two variables"),
        (cp.Problem(cp.Minimize(3)), {}, "no variable"),
        (cp.Problem(cp.Minimize(X @ [1, np.nan])), {}, "NaN"),
        (cp.Problem(cp.Minimize(X.sum()), [X[0] >= np.nan]), {}, "NaN"),
        (cp.Problem(cp.Minimize(X.sum()), [1e16 * X[0] >= 1]), {}, "too large"),
        (cp.Problem(cp.Minimize(X @ [1, 1e20]), [X.sum() >= 1]), {}, "too far apart"),
        ("model.lp", {}, "expected a cvxpy.Problem"),
        (cp.Problem(cp.Minimize(X.sum())), {"gap": "1%"}, "gap"),
        (cp.Problem(cp.Minimize(X.sum())), {"node_limit": -1}, "node_limit"),
    ],
)
def test_what_cannot_be_solved_gets_a_clear_error(program, options, cause):
    with pytest.raises(InputError, match=cause):
        solver.solve(program, **options)
