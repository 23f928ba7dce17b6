"""The lower bounds, on plants that can be worked out on paper, and against brute force."""

import math

import pytest

from batchlab.multistage.search.bounds import RULES, lower_bound
from batchlab.multistage.search.plant import OBJECTIVES, plant_of
from tests.multistage.hour_by_hour import HourByHour, mixed_plant, problem_of

COOKERS = "unit,stage; K1,cook; K2,cook"
CREW = {"resources": "resource,capacity; crew,1", "uses": "resource,stage,during; crew,cook,work"}


@pytest.mark.parametrize(
    ("goal", "tables", "bound"),
    [
        ("makespan", {}, 1 + 4 * 3),
        ("makespan", {"units": COOKERS}, 1 + 2 * 3),
        ("makespan", {"units": COOKERS, **CREW}, 1 + 4 * 3),
        ("makespan", {"units": COOKERS, "unit_times": "product,unit,time; A,K2,9; B,K2,9"}, 1 + 9),
        ("makespan", {"cleanup": "from,to,time; *,*,2"}, 1 + 4 * 3 + 2),
        ("makespan", {"shifts": "unit,days,from,to; cook,Mon-Fri,01:00,07:00"}, 24 + 7),
        (
            "makespan",
            {"waits": "product,stage,min_wait,max_wait; A,mix,9,any"},
            2 * (1 + 9) + 2 + 3,
        ),
        ("tardiness", {}, (7 - 5) + (13 - 5)),
        ("tardiness", {"units": COOKERS, **CREW}, (7 - 5) + (13 - 5)),
        ("cleaning", {"stages": "stage,clean_every,clean_time; cook,1,2"}, 3 * 2),
        ("waiting", {"waits": "product,stage,min_wait,max_wait; A,mix,5,any"}, 2 * 5),
    ],
)
def test_the_load_bounds_by_hand(plant, goal, tables, bound):
    problem = plant(
        products="product,mix,cook; A,1,3; B,1,3",
        orders="order,product,batches,due; a,A,2,5; b,B,2,5",
        **tables,
    )
    assert lower_bound(plant_of(problem), OBJECTIVES.index(goal)) == bound


def test_a_cheap_way_into_every_product_is_not_enough_if_all_start_from_one(plant):
    problem = plant(
        products="product,batches,mix; A,1,1; B,1,1; C,1,1; D,1,1",
        cleanup="from,to,time; *,*,5; A,B,1; A,C,1; A,D,1",
    )
    assert lower_bound(plant_of(problem), OBJECTIVES.index("cleaning")) == 1 + 5 + 5
    assert lower_bound(plant_of(problem), OBJECTIVES.index("makespan")) == 4 + 1 + 5 + 5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1000, 1010))
def test_no_bound_is_above_the_optimum(seed):
    rows = mixed_plant(seed, wide_weights=seed % 2)
    problem = problem_of(rows)
    assert problem.rules <= RULES
    for goal in ("makespan", "tardiness", "cleaning"):
        (optimum,) = HourByHour(rows).optimum(goal)
        if optimum == math.inf:
            break
        assert lower_bound(plant_of(problem), OBJECTIVES.index(goal)) <= optimum
