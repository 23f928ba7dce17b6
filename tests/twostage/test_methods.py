from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from batchlab import InputError, solver, twostage
from batchlab.common import compiled, progress
from batchlab.twostage import paper, plots
from batchlab.twostage.methods import follow
from batchlab.twostage.problem import Lot
from batchlab.twostage.search import timed

SMALL = twostage.example("small")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["integrated", "multipass"])
@pytest.mark.parametrize("seed", range(25, 30))
def test_awkward_plants_are_solved(seed, method, awkward):
    problem = awkward(seed)
    solution = twostage.solve(problem, method=method, effort=0.03, passes=2)
    assert twostage.check(problem, solution) == []
    assert solution.table("shortfall")["unmet"].sum() == pytest.approx(solution.unmet)
    assert solution.table("load")["share"].between(0, 1 + 1e-6).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_joint_model_lies_between_the_bound_and_the_search(seed):
    """The model may also stop a line within an hour, which the search never tries."""
    problem = twostage.stand_in(2, 2, 3, seed=seed)
    problem = replace(problem, lots=tuple(lot._replace(sublots=1) for lot in problem.lots))
    model, found = paper.joint_model(problem), twostage.solve(problem)
    exact = round(solver.solve(model.program()).objective, 4)
    assert found.bound <= exact <= found.objective
    assert found.unmet == pytest.approx(model.variables["unmet"].value, abs=1e-4)


@pytest.mark.slow
def test_the_template_is_packed_in_full_and_repeats_on_one_core(monkeypatch):
    best = twostage.solve(SMALL)
    assert best.cost <= 12 and best.bound >= 9.5
    assert best.unmet == 0 and best.objective < twostage.baseline(SMALL).objective
    monkeypatch.setattr(timed, "SMALL", 0)  # the proof has no say in the plan
    one = twostage.solve(SMALL, effort=0.1)
    monkeypatch.setattr(compiled, "cores", lambda: 1)
    two = twostage.solve(SMALL, effort=0.1)
    for name in one.plan:
        pd.testing.assert_frame_equal(one.table(name), two.table(name))


@pytest.mark.slow
@pytest.mark.parametrize("week", ["T12", "T21"])
def test_a_week_of_each_plant_is_packed_in_full(week):
    assert twostage.solve(twostage.example(week), effort=0.3).unmet == 0


@pytest.mark.slow
@pytest.mark.parametrize("method", ["integrated", "multipass"])
def test_no_time_still_gives_a_valid_plan(method):
    problem = twostage.example("T11")
    solution = twostage.solve(problem, method=method, time_limit=0)
    assert twostage.check(problem, solution) == [] and solution.status == "feasible"
    assert "unmet" in repr(solution) and len(solution.table("shortfall"))
    plots.plant(solution)
    for draw in (plots.packing, plots.making, plots.silos, plots.crew, plots.load):
        assert draw(solution).get_title("left")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["integrated", "multipass"])
def test_a_time_limit_ends_a_search_that_would_take_hours(method):
    problem = twostage.stand_in(60, 10, 42, units=4)
    solution = twostage.solve(problem, method=method, time_limit=1, effort=1000, passes=10**6)
    assert solution.status == "feasible"
    assert twostage.check(problem, solution) == []


@pytest.mark.parametrize(
    ("lots", "change", "resource", "unmet"),
    [
        ([Lot("lemon", "sack", 400)], {"units": ()}, "line C", 90),
        ([Lot("lemon", "sack", 100, due=1)], {"units": ()}, "line C", 70),
        (
            [Lot("bio", "sack", 100)],
            {
                "units": (SMALL.units[0]._replace(rate=1, setup_rate=1, min_tons=0),),
                "unit_start": (),
            },
            "supply from unit tower",
            60,
        ),
    ],
)
def test_a_shortfall_is_explained(lots, change, resource, unmet):
    solution = twostage.solve(replace(SMALL, lots=tuple(lots), **change))
    assert solution.table("shortfall")[["resource", "unmet"]].values.tolist() == [[resource, unmet]]
    assert solution.unmet_bound == pytest.approx(unmet)
    load = 1 if "supply" in resource else np.nan  # a packing room alone has no unit
    assert solution.table("shortfall")["unit_load"][0] == pytest.approx(load, nan_ok=True)


def test_weeks_chain(monkeypatch):
    first = twostage.baseline(replace(SMALL, lots=SMALL.lots[:2]))
    following = twostage.read(first.carry_over(SMALL).tables())
    assert dict(following.stock) == {"lemon": 55, "wool": 10}
    last = first.table("packing").groupby("line").last()
    assert all(following.first_item(i) == (r["product"], r["size"]) for i, r in last.iterrows())
    monkeypatch.setattr(timed, "SMALL", 0)  # no proof is needed
    assert twostage.solve(following, effort=0.2).unmet == 0


@pytest.mark.parametrize("option", [{"method": "best"}, {"passes": 0}])
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        twostage.solve(SMALL, **option)


def test_with_no_time_the_integrated_plan_is_the_obvious_one():
    solution, obvious = twostage.solve(SMALL, time_limit=0), twostage.baseline(SMALL)
    assert (solution.objective, solution.bound) == (obvious.objective, 0)


def in_currency(problem, factor):
    tables = problem.tables()
    for table in tables.values():
        table[table.filter(like="cost").columns] = table.filter(like="cost") * factor
    return twostage.read(tables)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["integrated", "multipass"])
@pytest.mark.parametrize("seed", [25, 28])
def test_the_unit_of_money_changes_nothing(seed, method, awkward):
    problem = awkward(seed)
    usual = twostage.solve(problem, method=method, effort=0.02, passes=2)
    for factor in (1e-7, 3e6):
        other = twostage.solve(in_currency(problem, factor), method=method, effort=0.02, passes=2)
        assert (other.status, other.unmet_bound) == (usual.status, usual.unmet_bound)
        assert other.objective / factor == pytest.approx(usual.objective, rel=1e-9)
        assert other.bound / factor == pytest.approx(usual.bound, rel=1e-9)
        for name in usual.plan:
            pd.testing.assert_frame_equal(other.table(name), usual.table(name))


def test_a_false_cost_is_caught_in_any_unit_of_money():
    problem = in_currency(SMALL, 1e-9)
    solution = twostage.baseline(problem)
    assert "as its cost" in "; ".join(twostage.check(problem, replace(solution, cost=0)))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["integrated", "multipass"])
def test_progress_is_shown_on_request(method, monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    problem = twostage.example("T24")
    twostage.solve(problem, method=method, effort=0.1, passes=1)
    assert capsys.readouterr().err == ""
    twostage.solve(problem, method=method, effort=0.1, passes=1, progress=True)
    assert "bound 12\n" in capsys.readouterr().err


def test_a_running_order_is_followed():
    order = {
        "C": [("wool", "sack"), ("lemon", "sack"), ("wool", "sack")],
        "A": [("lemon", "carton")],
    }
    solution = follow(SMALL, order)
    runs = solution.table("runs")
    assert runs[["line", "product", "tons"]].values.tolist() == [
        ["A", "lemon", 40],
        ["C", "wool", 60],
        ["C", "lemon", 70],
        ["C", "wool", 60],
    ]
    assert solution.unmet == 60 + 110 + 35
    assert "bio" not in set(solution.table("making")["product"])
    assert follow(SMALL, {}).unmet == sum(lot.tons for lot in SMALL.lots)


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ({"D": []}, "line 'D'"),
        ({"A": [("bio", "jar")]}, "no lot of 'bio' in size 'jar'"),
        ({"A": [("bio", "sack")]}, "line 'A' cannot pack 'bio'"),
        ({"A": [("bio", "carton")], "B": [("bio", "carton")]}, "listed 2 times"),
    ],
)
def test_a_running_order_that_cannot_be_followed_is_refused(order, message):
    with pytest.raises(InputError, match=message):
        follow(SMALL, order)


@pytest.mark.parametrize("method", ["integrated", "multipass"])
def test_a_huge_cost_that_is_avoided_leaves_the_plan_and_the_proof_as_good(method):
    room = twostage.stand_in(2, 2, 6, units=0)
    modest, huge = (replace(room, plant=room.plant._replace(overtime_cost=c)) for c in (9, 1e9))
    usual, found = (twostage.solve(each, method=method, effort=0.05) for each in (modest, huge))
    assert (found.cost, found.status) == (pytest.approx(usual.cost), usual.status)
    obvious = twostage.baseline(huge)
    assert obvious.bound <= found.objective < obvious.objective and obvious.status == "feasible"
    assert "as its cost" in "; ".join(twostage.check(huge, replace(found, cost=found.cost - 0.1)))
