"""A small plan written out in full, and one way to break each rule."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from batchlab import InputError, twostage
from batchlab.twostage.checker import check_making
from batchlab.twostage.problem import (
    Changeover,
    Limit,
    LineStart,
    Lot,
    Period,
    PlantSettings,
    Problem,
    Recipe,
    Route,
    Silo,
    Stock,
    UnitStart,
)
from batchlab.twostage.solution import COLUMNS

PLANT = Problem(
    PlantSettings(
        2, 2, 1, operators=6, fitters=2, handling_systems=2, flexible_silos=1, major_fitters=2
    ),
    (Period(1, "yes"), Period(2, "yes"), Period(3, "no"), Period(4, "overtime")),
    (Lot("a", "s", 8), Lot("a", "l", 4), Lot("b", "s", 6)),
    tuple(Route(i, p, s, 4 if p == "a" else 2, 3) for i in "12" for p in "ab" for s in "sl"),
    tuple(Recipe(u, p, 5, setup_hours=1, setup_rate=1, min_tons=2) for u in "UV" for p in "ab"),
    (Silo("A", "a", 3), Silo("B", "b", 3), *(Silo(s, p, 4) for s in "FG" for p in "ab")),
    (Stock("a", 2), Stock("b", 6)),
    line_start=(LineStart("1", "s", "a"), LineStart("2", "s", "a")),
    unit_start=(UnitStart("U", "a"),),
)
PLAN = {
    "packing": [("1", "a", "s", 0, 2, 8), ("1", "a", "l", 4, 5, 4), ("2", "b", "s", 1, 4, 6)],
    "changeovers": [("1", "a", "l", 2, 4), ("2", "b", "s", 0, 1)],
    "making": [("U", "a", 1, 6), ("U", "a", 3, 4)],
    "silos": [
        *[("A", "a", 1, 0), ("B", "b", 1, 3), ("F", "b", 1, 1), ("B", "b", 2, 0), ("F", "b", 2, 0)],
        *[("A", "a", 3, 3), ("F", "a", 3, 1), ("A", "a", 4, 0), ("F", "a", 4, 0)],
    ],
}


def plan(name=None, edits=()):
    """The plan with some rows of one table replaced, dropped (None) or added (a new position)."""
    rows = {table: dict(enumerate(PLAN[table])) for table in PLAN}
    rows.get(name, {}).update(edits)
    return {t: pd.DataFrame([r for r in rows[t].values() if r], columns=COLUMNS[t]) for t in rows}


def settings(**values):
    return {"plant": PLANT.plant._replace(**values)}


def recipes(**values):
    return {"units": tuple(recipe._replace(**values) for recipe in PLANT.units)}


def test_the_plan_is_valid_and_costs_what_it_should():
    assert twostage.check(PLANT, plan()) == []
    solution = twostage.evaluate(PLANT, plan())
    assert (solution.unmet, solution.cost) == (0, 3 + 1 + 1 + 1)  # major, minor, set-up, overtime


@pytest.mark.parametrize(
    ("table", "edits", "message"),
    [
        ("packing", {0: ("9", "a", "s", 0, 2, 8)}, "cannot do this"),
        ("packing", {0: ("1", "a", "s", np.nan, 2, 8)}, "missing or negative"),
        ("packing", {1: ("1", "a", "l", 6, 7, 4)}, "outside the shifts"),
        ("packing", {0: ("1", "a", "s", 0, 1.5, 8)}, "its rate"),
        ("packing", {1: ("1", "a", "l", 4, 6, 8)}, "has 4 t, but 8 t are packed"),
        ("packing", {9: ("2", "b", "l", 4, 5, 2)}, "has 0 t"),
        ("packing", {1: ("1", "a", "l", 3, 4, 4)}, "two things at once"),
        ("packing", {0: ("1", "a", "s", 0, 1, 4), 2: ("2", "a", "s", 0, 1, 4)}, "more runs"),
        ("changeovers", {0: None}, "no changeover"),
        ("changeovers", {1: None}, "no changeover"),
        ("changeovers", {0: ("1", "a", "l", 3, 4)}, "needs 2 h"),
        ("changeovers", {1: ("2", "b", "s", 0, 0.5)}, "needs 1 h"),
        ("making", {0: ("U", "c", 1, 6)}, "cannot do this"),
        ("making", {0: ("U", "a", 5, 6)}, "no period 5"),
        ("making", {0: ("U", "a", 1, 11)}, "at most 10 t"),
        ("making", {1: ("U", "a", 3, 7)}, "at most 6 t"),
        ("making", {1: ("U", "a", 3, 1)}, "less than 2 t"),
        ("making", {9: ("U", "b", 1, 2)}, "two products"),
        ("making", {9: ("V", "a", 1, 2)}, "two units"),
        ("making", {0: ("U", "a", 1, 5)}, "runs out by 1 t"),
        ("silos", {5: ("A", "a", 3, 4), 6: ("F", "a", 3, 0)}, "overflows"),
        ("silos", {6: None}, "not what its silos hold"),
        ("silos", {9: ("F", "a", 1, 0)}, "holds two products"),
        ("silos", {4: ("G", "b", 2, 0)}, "before it is empty"),
        ("silos", {0: None}, "too few silos for its opening stock"),
        ("silos", {9: ("G", "b", 1, 0)}, "too many flexible silos"),
        ("silos", {0: ("B", "a", 1, 0)}, "cannot do this"),
    ],
)
def test_a_changed_plan_is_caught(table, edits, message):
    assert message in "; ".join(twostage.check(PLANT, plan(table, edits)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (settings(operators=5), "6 operators"),
        (settings(fitters=1), "2 fitters"),
        (settings(handling_systems=1), "2 handling systems"),
        (settings(max_rate=3), "4 t/h of a"),
        ({"limits": (Limit(1, 2, 1),)}, "2 products"),
        ({"limits": (Limit(3, 4, 0, "b"),)}, "1 lines on b"),
        ({"changeovers": (Changeover("s", "l", 3, 1),)}, "needs 3 h"),
        ({"line_start": ()}, "no changeover"),
        (
            {"unit_start": (), "stock": (Stock("a", 2), Stock("b", 6))} | recipes(setup_rate=0),
            "at most 5 t",
        ),
        ({"lots": (*PLANT.lots[:2], Lot("b", "s", 6, due=1))}, "after it is due"),
        ({"periods": (Period(1, "yes", "no"), *PLANT.periods[1:])}, "runs outside its shifts"),
        (recipes(min_periods=2), "fewer than 2 periods"),
        (recipes(rate=0, batch_size=4, batch_hours=1), "before its batch is in the silo"),
        (recipes(rate=0, batch_size=4, batch_hours=1.4, batch_step=1), "at most 5 t"),
    ],
)
def test_a_stricter_plant_is_caught(change, message):
    assert message in "; ".join(twostage.check(replace(PLANT, **change), plan()))


@pytest.mark.parametrize(
    ("systems", "message"), [(1, "2 handling systems"), (np.inf, "2 connections for a")]
)
def test_two_lines_on_one_product_need_two_connections(systems, message):
    room = replace(PLANT, units=(), lots=(Lot("a", "s", 8, 2),))
    both = plan("packing", {0: ("1", "a", "s", 0, 1, 4), 1: ("2", "a", "s", 0, 1, 4), 2: None})
    both = {"packing": both["packing"]}
    assert twostage.check(room, both) == []
    narrow = replace(room, **settings(handling_systems=systems, connections=1))
    assert message in "; ".join(twostage.check(narrow, both))


@pytest.mark.parametrize("claim", ["unmet", "cost", "objective", "bound"])
def test_a_false_claim_is_caught(claim):
    solution = twostage.evaluate(PLANT, plan())
    assert claim in "; ".join(twostage.check(PLANT, replace(solution, **{claim: 99})))


def test_a_tampered_solution_is_caught():
    solution = twostage.evaluate(PLANT, plan())
    solution.plan["packing"].loc[0, "tons"] += 1
    assert twostage.check(PLANT, solution)


def test_making_is_checked_against_a_given_demand():
    tables = {name: plan()[name] for name in ("making", "silos")}
    demand = np.array([[8.0, 0, 0, 4], [2, 4, 0, 0]])
    assert check_making(PLANT, demand, tables) == []
    assert "runs out" in "; ".join(check_making(PLANT, 2 * demand, tables))


def test_what_is_not_a_plan_is_refused():
    with pytest.raises(InputError, match="expected a solution"):
        twostage.check(PLANT, "plan")
    with pytest.raises(InputError, match="needs the columns"):
        twostage.check(PLANT, {"packing": pd.DataFrame({"line": []})})
    with pytest.raises(InputError, match="no changeover"):
        twostage.evaluate(PLANT, plan("changeovers", {0: None}))
