"""Goals in rank, weights of all sizes, earlier plans, and the search's use of its time."""

import math

import numpy as np
import pandas as pd
import pytest

from batchlab import InputError, multistage
from batchlab.multistage.search.local.budget import Budget
from batchlab.multistage.search.local.goals import Search
from batchlab.solver import Clock

PAINT = multistage.example("paint")
ALTERNATING = {
    "products": "product,mix; A,2; B,2",
    "orders": "order,product,batches,due; a1,A,1,2; b,B,1,5; a2,A,1,8",
    "cleanup": "from,to,time; *,*,1",
}


@pytest.mark.parametrize(
    ("objective", "tardiness", "cleaning"),
    [("tardiness, cleaning", 0, 2), (["cleaning", "tardiness"], 2, 1), ("makespan", 2, 1)],
)
def test_a_lower_goal_only_breaks_the_ties_of_a_higher_one(plant, objective, tardiness, cleaning):
    solution = multistage.solve(plant(**ALTERNATING), objective)
    assert (solution.tardiness, solution.cleaning) == (tardiness, cleaning)
    assert solution.objective == solution.bound == getattr(solution, solution.goals[0])


@pytest.mark.slow
def test_a_plan_with_time_to_spare_washes_little_and_keeps_no_batch_waiting():
    tables = multistage.stand_in(6, (1, 1), 16, max_wait="any", wait_in="tank").tables()
    tables["orders"]["due"] = 1000
    problem = multistage.read(tables)
    solution = multistage.solve(problem, "tardiness", effort=0.1)
    assert solution.cleaning == multistage.solve(problem, "cleaning", effort=0.03).cleaning
    first = multistage.solve(problem, "waiting", effort=0.01)
    assert (first.objective, first.status) == (0, "optimal")


def test_a_batch_does_not_start_early_only_to_wait(plant):
    problem = plant(
        products="product,batches,mix,pack; A,3,1,5",
        stages="stage,max_wait,wait_in; mix,any,tank",
    )
    assert multistage.baseline(problem).waiting == 4 + 8
    solution = multistage.solve(problem, effort=0)
    assert (solution.makespan, solution.waiting) == (16, 0)


@pytest.mark.slow
def test_an_order_that_must_be_met_does_not_blur_the_others():
    tables = multistage.stand_in(8, (2, 1), 16, 1, max_wait="any", due_dates=True).tables()
    found = []
    for weight in (300, 999_999_999):
        tables["orders"].loc[3, "weight"] = weight
        found.append(multistage.solve(multistage.read(tables), "tardiness", effort=0.1).objective)
    assert 0 < found[1] <= 1.1 * found[0] < 300  # two short searches differ by chance


@pytest.mark.slow
@pytest.mark.parametrize("effort", [0, 0.002])
def test_a_spare_unit_never_ends_worse_than_the_plan_that_it_starts_from(effort):
    base = multistage.solve(PAINT, "tardiness, makespan", effort=0.02)
    spare = PAINT.tables()
    spare["units"].loc[99, ["unit", "stage"]] = "Spare", spare["units"]["stage"][0]
    for start in (base, base.schedule, [multistage.baseline(PAINT), base]):
        found = multistage.solve(
            multistage.read(spare), "tardiness, makespan", effort=effort, start_from=start
        )
        assert (found.tardiness, found.makespan) <= (base.tardiness, base.makespan)


@pytest.mark.slow
def test_the_plan_of_another_plant_is_repaired_and_not_refused():
    other = multistage.baseline(PAINT).schedule.iloc[5:].replace("Filling line", "Gone")
    other = other.assign(start=other["start"] / 2, batch="lot " + other["batch"].astype(str))
    strange = multistage.baseline(multistage.stand_in())
    found = multistage.solve(PAINT, effort=0.002, start_from=[other, strange])
    assert found.objective <= multistage.baseline(PAINT).objective


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "cleaning, cleaning"}, "names cleaning twice"),
        ({"objective": "cleaning, lateness"}, "objective"),
        ({"objective": []}, "objective"),
        ({"freeze": -1}, "freeze"),
        ({"freeze": math.nan}, "freeze"),
        ({"start_from": "monday"}, "start_from"),
        ({"start_from": pd.DataFrame({"order": ["A"]})}, "start_from"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        multistage.solve(PAINT, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("news", "reasons"),
    [
        ({}, set()),
        (
            {"downtime": "unit,start,end; mix,4,5"},
            {"mix is down", "its batch comes later from mix"},
        ),
        (
            {"downtime": "unit,start,end; pack,6,7"},
            {"pack is down", "its batch would wait too long for pack"},
        ),
    ],
)
def test_a_frozen_step_moves_only_with_a_reason(plant, news, reasons):
    tables = {
        "products": "product,batches,mix,pack; A,4,2,2",
        "stages": f"stage,max_wait,wait_in; mix,{'any' if 'mix is down' in reasons else 0},tank",
    }
    previous = multistage.solve(plant(**tables), effort=0)
    solution = multistage.solve(plant(**tables, **news, previous=previous, now=1))
    assert solution.changes == len(reasons)
    assert set(solution.table("changes")["reason"]) == reasons


def test_a_budget_that_is_behind_the_clock_cools_faster():
    def temperatures(seconds_per_piece):
        seen, budget = [], Budget(1.0, 1000, np.random.RandomState(0))

        def advance(chain, temperature, work, seed):
            if work:
                seen.append(temperature)
                budget.clock._start -= seconds_per_piece
            return 0.0

        budget.cool([None], advance, hot=10, cold=1)
        return seen

    unhurried, hurried = temperatures(0), temperatures(100)
    assert (len(unhurried), len(hurried)) == (50, 10)
    assert hurried == pytest.approx(unhurried[::5], rel=0.01)


@pytest.mark.parametrize(
    ("effort", "limit", "gains", "rounds"),
    [
        (1, None, 9, [24]),
        (0.5, 1e4, 9, [12]),
        (1, 1e4, 1, [1.92, 24]),
        (1, 1e4, 2, [1.92, 24, 96]),
        (1, 60, 9, [1.92, 24, math.inf]),
        (1, 20, 9, [math.inf]),
    ],
)
def test_a_time_limit_is_used_while_the_search_gains(effort, limit, gains, rounds):
    class Gaining:
        plant, goals = multistage.stand_in(batches=40).orders.assign(batches=0), (0,)

        def best(self, goal):
            return 100 - min(len(done), gains)

    search, done = Search(Gaining(), frozenset(), None, named=1, bounds={0: 0}), []
    search._round = lambda work, seconds: done.append(work)
    search.run(effort, Clock(limit))
    assert done == pytest.approx(rounds)
