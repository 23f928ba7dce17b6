"""The MILP by itself, on the cases that were worked out on paper and against brute force."""

import math

import pytest

from batchlab.multistage.search import milp
from batchlab.multistage.search.placing import plan_of, timetable_of
from batchlab.multistage.search.plant import MAKESPAN, OBJECTIVES, TARDINESS, plant_of
from batchlab.solver import Clock
from tests.multistage.cases import CASES, MAKESPANS
from tests.multistage.hour_by_hour import HourByHour, mixed_plant, problem_of


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_each_rule_is_modelled_exactly(plant, checked, name):
    problem = plant(**CASES[name])
    arrays = plant_of(problem)
    proof = milp.improve(problem, arrays, MAKESPAN, clock=Clock())
    assert proof.bound == checked(problem, arrays, proof.table).makespan == MAKESPANS[name]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_mixed_rules_and_wide_weights_give_the_optimum(checked, seed):
    rows, objective = mixed_plant(seed, wide_weights=True), seed % 3
    problem, (optimum,) = problem_of(rows), HourByHour(rows).optimum(OBJECTIVES[objective])
    arrays = plant_of(problem)
    proof = milp.improve(problem, arrays, objective, clock=Clock())
    assert proof.bound == pytest.approx(optimum, rel=0, abs=1e-3)
    if optimum < math.inf:
        assert getattr(checked(problem, arrays, proof.table), OBJECTIVES[objective]) == optimum


def test_an_order_that_must_be_late_does_not_hide_the_others(plant, checked):
    problem = plant(
        products="product,mix; A,2; B,3",
        orders="order,product,batches,due,weight; a,A,1,1,999999999; b,B,1,4,1; c,A,1,4,2",
    )
    arrays, optimum = plant_of(problem), 999999999 + 3
    for best in (math.inf, optimum + 4):
        proof = milp.improve(problem, arrays, TARDINESS, best=best, clock=Clock())
        assert proof.bound == checked(problem, arrays, proof.table).tardiness == optimum


def test_a_rule_that_it_does_not_know_is_not_ignored(plant, monkeypatch):
    problem = plant(**CASES["crew"])
    monkeypatch.setattr(milp, "HANDLES", milp.HANDLES - {"work_resources"})
    assert milp.improve(problem, plant_of(problem), MAKESPAN, clock=Clock()).bound == -math.inf


def test_a_fixed_end_spans_a_stop_and_frees_its_crew_meanwhile(plant, checked):
    problem = plant(
        products="product,batches,mix; A,1,1; B,3,2",
        units="unit,stage; M1,mix; M2,mix",
        fixed="order,stage,unit,start,end; A,mix,M1,1,6",
        downtime="unit,start,end; M1,2,4",
        resources="resource,capacity; Crew,1",
        uses="resource,stage,during; Crew,mix,work",
    )
    arrays = plant_of(problem)
    placed = checked(problem, arrays, timetable_of(arrays, plan_of(arrays, [0, 1, 2, 3])))
    assert list(placed.schedule["start"]) == [1, 2, 6, 8]
    assert 9 <= milp.improve(problem, arrays, MAKESPAN, clock=Clock()).bound <= placed.makespan
