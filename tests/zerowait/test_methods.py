"""`solve` on plants worked by hand, and on those whose every order can be tried."""

from dataclasses import replace

import numpy as np
import pytest

from batchlab import InputError, solver, zerowait
from batchlab.zerowait import methods, paper, plots
from batchlab.zerowait.problem import ordered_only
from tests.zerowait.plants import brute_force, random_plant, read


@pytest.mark.parametrize(
    ("products", "makespan", "cycle_time"),
    [
        ("product,batches,mix,dry / A,3,2,5", 17, 15),
        ("product,batches,mix / A,2,3 / B,1,4", 10, 10),
        ("product,batches,mix,dry / A,1,2,5", 7, 5),
        ("product,batches,mix,dry / A,0,9,9 / B,2,1,2", 5, 4),
        ("product,batches,mix,dry / A,2,0,0 / B,1,0,0", 0, 0),
        ("product,batches,mix,dry / A,1,0.25,0 / B,1,0,0.5", 0.5, 0.5),
    ],
    ids=["one product", "one stage", "one batch", "no batches", "no time", "fractions"],
)
@pytest.mark.parametrize("campaigns", ["mixed", "single"])
def test_small_plants_worked_by_hand(products, makespan, cycle_time, campaigns):
    plant = read(products=products)
    for objective, expected in (("makespan", makespan), ("cycle_time", cycle_time)):
        solution = zerowait.solve(plant, objective=objective, campaigns=campaigns)
        assert (solution.objective, solution.status) == (expected, "optimal")
    for ax in plots.gantt(solution, heads_and_tails=True), plots.campaigns(solution):
        assert ax.get_xlabel() == "time (h)"


@pytest.mark.parametrize("campaigns", ["mixed", "single"])
@pytest.mark.parametrize("objective", ["makespan", "cycle_time"])
@pytest.mark.parametrize("seed", range(18))
def test_every_method_agrees_with_brute_force(seed, objective, campaigns):
    plant = random_plant(seed)
    best = brute_force(plant, objective, campaigns)
    options = {"objective": objective, "campaigns": campaigns}

    exact = zerowait.solve(plant, **options)
    assert exact.status == "optimal"
    assert exact.objective == pytest.approx(best)
    assert zerowait.check(plant, exact.table("schedule")) == []

    build = paper.makespan_model if objective == "makespan" else paper.cycle_model
    rounds = paper.cut_subcycles(build, ordered_only(plant), campaigns == "single")
    assert rounds[-1].bound == pytest.approx(best)

    for limited in ({"method": "approximate"}, {"time_limit": 0}):
        rough = zerowait.solve(plant, **options, **limited)
        assert rough.bound - 1e-9 <= best <= rough.objective + 1e-9
        assert rough.status == "feasible" or rough.objective == pytest.approx(best)


@pytest.mark.parametrize("option", [{"objective": "speed"}, {"campaigns": 1}, {"method": "?"}])
def test_bad_options_are_named_with_or_without_a_problem(option):
    with pytest.raises(InputError, match=next(iter(option))):
        zerowait.solve(zerowait.example("example1"), **option)
    with pytest.raises(InputError, match=next(iter(option))):
        methods.check_options(**option)


@pytest.mark.parametrize("method", methods.METHODS)
@pytest.mark.parametrize("campaigns", methods.CAMPAIGNS)
@pytest.mark.parametrize("objective", methods.OBJECTIVES)
def test_no_time_at_all_gives_a_checked_schedule_and_a_valid_bound(
    objective, campaigns, method, monkeypatch
):
    plant = zerowait.example("example2")
    options = {"objective": objective, "campaigns": campaigns}
    best = zerowait.solve(plant, **options).objective
    monkeypatch.delattr(solver.Simplex, "solve")  # with no time, no LP may be started
    hurried = zerowait.solve(plant, **options, method=method, time_limit=0)
    assert zerowait.check(plant, hurried) == []
    assert 0 < hurried.bound < best < hurried.objective
    assert hurried.status == "feasible"


@pytest.mark.parametrize("objective", methods.OBJECTIVES)
@pytest.mark.parametrize("seed", range(12))
def test_times_that_span_nine_orders_agree_with_brute_force(seed, objective):
    plant, random = zerowait.stand_in(5, 3, 6, seed), np.random.RandomState(seed)
    if seed % 3:  # "never", for some pairs or for so many that it cannot be avoided
        never = random.rand(5, 5, 1) < 0.4 * (seed % 3)
        plant = replace(plant, cleanup=np.where(never, 999_999_999, random.rand(5, 5, 3)))
    else:
        plant = replace(plant, times=10 ** random.uniform(0, 9, (5, 3)))
    best, found = brute_force(plant, objective, "mixed"), zerowait.solve(plant, objective=objective)
    assert (found.objective, found.status) == (pytest.approx(best, abs=1e-6, rel=1e-13), "optimal")
