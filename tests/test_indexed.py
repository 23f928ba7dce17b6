import cvxpy as cp
import numpy as np
import pytest

from batchlab import InputError, solver
from batchlab.indexed import Variable, require_linked

TARGET = np.arange(12).reshape(2, 3, 2)


@pytest.fixture
def n():
    return Variable("n", product=["B", "A"], line=["3", "1", "2"], period=[1, 2], integer=True)


def test_labels_lead_to_the_right_variables_and_back(n):
    fixed = [n["B", :, :] == TARGET[0], n["A", :, :] == TARGET[1]]
    solver.solve(cp.Problem(cp.Minimize(n.sum()), fixed))
    assert n["A", 1, 2].value == n["A", "1", "2"].value == 9
    assert n[["A", "B"], 2, 1].value.tolist() == [10, 4]
    assert n.sum(product="B", line=[3, 2]).value == 0 + 1 + 4 + 5
    assert n.values["A", "3", 2] == 7
    assert n.table().to_numpy().tolist() == TARGET.reshape(6, 2).tolist()
    assert n.table("line").loc["A", 1].to_dict() == {"3": 6, "1": 8, "2": 10}


@pytest.mark.parametrize(
    ("options", "least", "most"),
    [
        ({}, 0, 2.5),
        ({"free": True}, -2.5, 2.5),
        ({"integer": True}, 0, 2),
        ({"boolean": True}, 0, 1),
    ],
)
def test_kinds_of_variable(options, least, most):
    x = Variable("x", name=["low", "high"], **options)
    solver.solve(cp.Problem(cp.Maximize(x["high"] - x["low"]), [x[:] <= 2.5, x[:] >= -2.5]))
    assert x.table()["x"].to_dict() == {"low": least, "high": most}


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("n['a', 1, 1]", "Did you mean 'A'"),
        ("n['A', 0, 1]", "Choose from: 3, 1, 2"),
        ("n['A', 1]", r"n\[product, line, period\]"),
        ("n['A', 1, 1:]", "list of labels"),
        ("n.sum(lines=1)", "Did you mean 'line'"),
        ("n == 1", r"n\[:, :, :\]"),
        ("n != 1", r"n\[:, :, :\]"),
        ("n < 1", r"n\[:, :, :\]"),
        ("2 * n <= 1", r"n\[:, :, :\]"),
        ("sum(n)", r"n\[:, :, :\]"),
        ("n['A', 1, 1] = 4", "add a constraint"),
        ("n.table()", "no model with it has been solved"),
        ("Variable('x', line=[1, '1'])", "no two alike"),
    ],
)
def test_a_slip_is_an_error_and_never_a_constraint_that_does_nothing(n, code, message):
    with pytest.raises(InputError, match=message):
        exec(code, {"n": n, "Variable": Variable})


def test_a_rule_that_cannot_affect_the_objective_is_refused():
    sold, made, batches, other = (Variable(name, product="AB") for name in ("QS", "Q", "n", "y"))
    chain = [batches["A"] <= 3, made[:] <= 10 * batches[:], sold[:] <= made[:]]

    def linked(*rules):
        return require_linked(cp.Problem(cp.Maximize(sold["A"]), [*chain, *rules]))

    assert solver.solve(linked()).objective == 30
    with pytest.raises(InputError, match="does not use y"):
        linked(other["A"] == 0)
    with pytest.raises(InputError, match="no variable"):
        linked(float(batches.values["A"]) <= 5)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_rule_on_three_axes_at_once_needs_no_warning():
    n = Variable("n", product="AB", line=[1, 2], period=[1, 2])
    assert solver.solve(cp.Problem(cp.Maximize(n.sum()), [n[:, :, :] <= 3])).objective == 24
