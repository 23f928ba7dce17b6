import cvxpy as cp
import numpy as np
import pytest

from batchlab import InputError, solver
from batchlab.indexed import Variable
from batchlab.solver import highs

AWKWARD = ["Tank 1", "Tank_1", "W-1", "a+b<=c", "Süß", "反应", "", "x,y)", "\\*:\n", 2.5, "L" * 300]


@pytest.fixture(params=["model.lp", "my model.MPS"])
def read_back(request, tmp_path):
    """Write a model and solve the file, which must have the same optimum. Give its values."""

    def values(program):
        solver.write(program, tmp_path / request.param)
        instance = highs.start()
        instance.readModel(str((tmp_path / request.param).rename(tmp_path / request.param.lower())))
        assert highs.run(instance) == "kOptimal"
        assert instance.getObjectiveValue() == pytest.approx(solver.solve(program).objective)
        return dict(zip(instance.allVariableNames(), instance.getSolution().col_value, strict=True))

    return values


@pytest.mark.parametrize("sign", [1, -1])
def test_sense_constant_integers_and_labels_come_back(read_back, sign):
    n = Variable("n", product=["A", "B"], period=[1, 2, 3], integer=True)
    on = Variable("on", product=["A", "B"], boolean=True)
    debt = cp.Variable(name="debt", integer=True)
    most = np.array([[1.5, 2.5, 3.5], [4.5, 5.5, 6.5]])
    profit = n.sum() + 0.25 * on.sum() - debt - cp.abs(n["A", 1] - 1) + 1000.5
    goal = cp.Maximize(profit) if sign == 1 else cp.Minimize(-profit)
    values = read_back(cp.Problem(goal, [n[:, :] <= most, debt >= -7.5]))
    assert [values[f"n({i},{t})"] for i in "AB" for t in (1, 2, 3)] == [1, 2, 3, 4, 5, 6]
    assert (values["on(B)"], values["debt"]) == (1, -7)


def test_awkward_labels_stay_apart(read_back):
    x = Variable("made up", item=AWKWARD)
    most = np.arange(1, len(AWKWARD) + 1)
    values = read_back(cp.Problem(cp.Maximize(x.sum()), [x[:] <= most]))
    assert sorted(values.values()) == most.tolist()
    names = ["made_up(Tank_1)", "made_up(Tank_1)#2", "made_up(W%2D1)"]
    assert [values[name] for name in names] == [1, 2, 3]


def test_plain_variables_go_by_position_and_no_name_is_a_keyword(read_back):
    grid = cp.Variable((2, 2), name="inflow", bounds=[0, np.array([[1, 2], [3, 4]])])
    words = ["end", "free", "Max", "st", "e1", "2nd", "bounds", "x", "x", "int", "RHS", "Obj"]
    scalars = [cp.Variable(name=word, bounds=[-1, 5]) for word in words]
    values = read_back(cp.Problem(cp.Maximize(grid.sum() + sum(scalars)), [grid.sum() <= 99]))
    assert (values["_inflow(0,1)"], values["_end"], values["x#2"]) == (2, 5, 5)
    assert len(values) == 4 + len(words)


@pytest.mark.parametrize(("name", "cause"), [("a.txt", ".lp or .mps"), ("no/a.lp", "cannot write")])
def test_a_bad_path_is_named(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        solver.write(cp.Problem(cp.Minimize(cp.Variable(nonneg=True))), tmp_path / name)
