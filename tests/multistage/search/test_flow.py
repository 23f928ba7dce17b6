"""The quick searches for free-flowing plants, against the general placer and brute force."""

import math
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest

from batchlab import multistage
from batchlab.multistage.search.flow import driver, lines, queues, stages
from batchlab.multistage.search.flow.arrays import flow_of, mirrored
from batchlab.multistage.search.local.scoring import value
from batchlab.multistage.search.placing import plan_of, timetable_of
from batchlab.multistage.search.plant import MAKESPAN, TARDINESS, plant_of


def free_flow(units, batches, seed=0):
    """A plant with washes, releases and due dates, and with orders of one or two batches."""
    problem = multistage.stand_in(
        6, units, batches, seed, max_wait="any", wait_in="tank", due_dates=True
    )
    tables = problem.tables()
    tables["orders"].loc[0, "batches"] = 2
    tables["orders"]["due"] -= 4
    if max(units) == 1:
        tables["products"] = tables["products"].replace(0, 2)
    return multistage.read(tables)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("search", "goal"), [(lines.shorten, MAKESPAN), (lines.hasten, TARDINESS)])
def test_a_line_gets_its_best_running_order(search, goal, seed):
    plant = plant_of(free_flow((1, 1, 1), 4, seed))

    def worth(order):
        return value(plant, timetable_of(plant, plan_of(plant, order)), goal)

    best = np.arange(5)
    least = search(flow_of(plant), np.arange(5), best, math.inf, 3.0, 100_000)
    assert least == worth(best) == min(map(worth, permutations(range(5))))


@pytest.mark.parametrize("is_mirrored", [False, True])
def test_dispatching_gives_a_timetable_that_is_no_longer_than_it_says(is_mirrored):
    plant = plant_of(free_flow((2, 3, 1, 2), 14))
    flow = flow_of(plant)
    chain = driver.Chain(mirrored(flow) if is_mirrored else flow, np.arange(15), np.arange(15))
    least = stages.shorten(chain.flow, chain.current, chain.best, math.inf, 0.5, 50_000)
    starts = np.zeros(flow.step.shape)
    assert queues.timed(flow, driver._queues_of(chain, flow), starts) == least


@pytest.mark.slow
@pytest.mark.parametrize("units", [(1, 1, 1), (2, 3, 2)])
def test_a_free_flowing_plant_is_searched_as_well_as_by_the_general_method(units, monkeypatch):
    problem = free_flow(units, 19)
    quick = multistage.solve(problem, effort=0.03)
    monkeypatch.setattr(driver, "handles", lambda rules, goal: False)
    general = multistage.solve(problem, effort=0.01)
    assert quick.objective <= general.objective < multistage.baseline(problem).objective


def test_moving_single_steps_beats_every_running_order():
    times = {"product": ["A", "B"], "w": [1, 4], "x": [4, 1], "y": [4, 1], "z": [1, 4]}
    waits = {"stage": list("wxy"), "max_wait": "any", "wait_in": "tank"}
    problem = multistage.read(
        {"products": pd.DataFrame(times).assign(batches=1), "stages": pd.DataFrame(waits)}
    )
    assert {multistage.evaluate(problem, list(order)).makespan for order in ("AB", "BA")} == {14}
    flow = flow_of(plant_of(problem))
    start = driver._queues_of(driver.Chain(flow, None, np.arange(2)), flow)
    best = queues.Queues(start.batches.copy(), start.length.copy())
    soft = queues.softened(flow, 1.0)
    assert queues.shorten(soft, np.arange(4), flow, start, best, math.inf, 20.0, 20_000) == 12


def test_a_rule_that_they_do_not_know_keeps_a_plant_from_the_quick_searches():
    assert driver.handles(free_flow((1, 1), 3).rules, TARDINESS)
    assert not driver.handles(free_flow((2, 1), 3).rules, TARDINESS)
    assert not driver.handles(multistage.example("paint").rules, MAKESPAN)


@pytest.mark.slow
def test_one_stage_of_unlike_units_is_shared_out_with_a_proof():
    hours, counts = np.array([[7, 3, 5], [4, 9, 6], [8, 5, 11]]), [5, 4, 5]
    tables = {
        "products": pd.DataFrame({"product": list("ABC"), "batches": counts, "fill": 1}),
        "units": pd.DataFrame({"unit": list("xyz"), "stage": "fill"}),
        "unit_times": pd.DataFrame(product("ABC", "xyz"), columns=["product", "unit"]).assign(
            time=hours.ravel()
        ),
    }
    shares = [[s for s in product(range(n + 1), repeat=3) if sum(s) == n] for n in counts]
    optimum = (np.array(list(product(*shares))) * hours).sum(axis=1).max(axis=1).min()
    solution = multistage.solve(multistage.read(tables), effort=0.01)
    assert (solution.objective, solution.status) == (optimum, "optimal")
