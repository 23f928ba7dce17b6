"""The plant's further rules, from the tables to a proved schedule.

For a longer trial, set BATCHLAB_PLANTS to the number of mixed plants to solve.
"""

import math
import os
import random

import pytest

from batchlab import InfeasibleError, multistage
from tests.multistage.cases import CASES, MAKESPANS
from tests.multistage.hour_by_hour import HourByHour, mixed_plant, problem_of

PLANTS = int(os.environ.get("BATCHLAB_PLANTS", "12"))
GOALS = ("makespan", "tardiness", "wide tardiness", "cleaning", "makespan", "waiting")


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_each_rules_own_case(plant, case):
    solution = multistage.solve(plant(**CASES[case]), effort=0.3)
    assert (solution.makespan, solution.status) == (MAKESPANS[case], "optimal")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(PLANTS))
def test_no_bound_or_proof_is_false_when_the_rules_are_mixed(seed):
    *is_wide, goal = GOALS[seed % len(GOALS)].split()
    plant = mixed_plant(seed, wide_weights=bool(is_wide))
    (optimum,) = HourByHour(plant).optimum(goal)
    try:
        solution = multistage.solve(problem_of(plant), objective=goal, effort=0.3)
    except InfeasibleError:
        assert optimum == math.inf
        return
    assert solution.bound <= optimum + 1e-6
    # The brute force keeps to whole hours. Starting just before a pause may do better.
    if (solution.schedule["start"] % 1 == 0).all():
        assert solution.objective >= optimum
    if solution.status == "optimal":
        assert solution.objective <= optimum + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(PLANTS // 4))
def test_fixing_any_steps_of_a_valid_schedule_leaves_it_valid_and_no_bound_above_it(seed):
    plant, draw = mixed_plant(1000 + seed), random.Random(seed)
    plant.pop("fixed", None)
    goal = draw.choice(["makespan", "tardiness", "cleaning"])
    if HourByHour(plant).optimum("makespan") == (math.inf,):
        return
    valid = multistage.solve(problem_of(plant), objective=goal, effort=0.05)
    columns = ["order", "stage", "unit", "start", "batch", *["end"] * draw.randrange(2)]
    steps = valid.schedule[columns].to_dict("records")
    problem = problem_of(plant | {"fixed": draw.sample(steps, draw.randint(1, len(steps)))})
    assert multistage.check(problem, valid) == multistage.check(problem, valid.schedule) == []
    solution = multistage.solve(problem, objective=goal, effort=0.3)
    assert solution.bound <= valid.objective + 1e-6
    named = solution.schedule.merge(problem.fixed, on=["batch", "stage", "unit", "start"])
    assert len(named) == len(problem.fixed)


@pytest.mark.filterwarnings("ignore:.*taken to form")
@pytest.mark.parametrize(("labels", "optimum"), [(",", 8), ("1,1", 8), ("1,2", 6)])
def test_the_batch_of_a_fixed_step_decides_the_optimum(plant, labels, optimum):
    first, second = labels.split(",")
    problem = plant(
        products="product,batches,mix,fill; A,2,2,2",
        stages="stage,max_wait; mix,any",
        fixed=f"order,stage,unit,start,batch; A,mix,mix,0,{first}; A,fill,fill,4,{second}",
    )
    solution = multistage.solve(problem, effort=0.3)
    assert (solution.makespan, solution.status) == (optimum, "optimal")


@pytest.mark.parametrize(
    ("case", "changes", "message"),
    [
        ("orders-in-kg", {"units": "unit,stage,capacity; Small,mix,500"}, "O1.*(capacity|holds)"),
        ("crew", {"resources": "resource,capacity; Packers,1"}, "A.*Packers"),
    ],
)
def test_a_plant_that_cannot_work_names_the_order_and_the_rule(plant, case, changes, message):
    with pytest.raises(InfeasibleError, match=message):
        multistage.solve(plant(**CASES[case] | changes))


@pytest.mark.slow
def test_the_sauce_plant_uses_every_rule_and_its_figures_show_them():
    problem = multistage.example("sauces")
    further = {"capacity", "work_resources", "wash_resources", "empty_time", "min_wait", "pause"}
    assert problem.rules >= further | {"waits", "last_made", "since_wash", "clean_every"}
    solution = multistage.solve(problem, objective="tardiness", effort=0.05)
    assert multistage.check(problem, solution.schedule) == []
    made = solution.schedule.drop_duplicates("batch").groupby("order")["quantity"].sum()
    assert list(made.round(6)) == list(solution.table("orders")["quantity"])
    skid = solution.table("resources").query("resource == 'Cleaning skid'")
    assert len(skid) == len(solution.washes)
    assert (skid["start"].to_numpy()[1:] >= skid["end"].to_numpy()[:-1]).all()

    def legend(plot):
        return {text.get_text() for text in plot(solution).get_legend().texts}

    assert legend(multistage.plots.gantt) >= {"is being emptied", "wash", "down"}
    assert legend(multistage.plots.resources) == {"in use", "capacity", "off shift", "down"}
    assert legend(multistage.plots.load) >= {"blocked by a batch", "resource in use"}
