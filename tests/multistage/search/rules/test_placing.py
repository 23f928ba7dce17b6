"""The placer under random mixes of all the rules, replayed by the checker, and on cases by hand."""

import numpy as np
import pandas as pd
import pytest

from batchlab import multistage
from batchlab.multistage.search.placing import attempt, plan_of, timetable_of
from batchlab.multistage.search.plant import plant_of
from batchlab.multistage.search.rules.washes import washing
from batchlab.multistage.search.timing import confirmed, tightened, timetable_at, unhurried

GRAINS = (0.25, 1, 0.1234)
pytestmark = pytest.mark.filterwarnings("ignore:.*no row of the table")


def in_listed_order(problem):
    plant = plant_of(problem)
    return plant, timetable_of(plant, plan_of(plant, np.arange(len(plant.batches))))


def everything(plant):
    return np.ones(len(plant.steps), dtype=bool)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_any_plan_gives_a_valid_timetable_and_moving_it_harms_nothing(mixed, checked, seed):
    problem = multistage.read(mixed(seed, grain=GRAINS[seed % 3]))
    plant, random = plant_of(problem), np.random.RandomState(seed)
    plan = plan_of(plant, random.permutation(len(plant.batches)), 0.3, random.randint(6))
    plan.wishes["idle"] = random.choice([0, 0, 0, 5], len(plant.steps))
    table = timetable_of(plant, plan)
    placed = checked(problem, plant, table)
    assert washing(plant, table) == pytest.approx(placed.cleaning)

    later = checked(problem, plant, unhurried(plant, table, everything(plant)))
    assert later.waiting <= placed.waiting + 1e-6
    for goal in ("makespan", "tardiness", "cleaning"):
        assert getattr(later, goal) == pytest.approx(getattr(placed, goal))
    earlier = checked(problem, plant, tightened(plant, table))
    assert earlier.makespan <= placed.makespan + plant.grain


def test_a_batch_that_finds_no_place_leaves_no_trace(plant):
    problem = plant(
        products="product,batches,mix,fill; A,1,2,1; B,1,2,9; C,1,1,1",
        cleanup="from,to,time; *,*,1",
        shifts="unit,days,from,to; fill,daily,00:00,08:00",
        resources="resource,capacity; Crew,1",
        uses="resource,stage,during; Crew,mix,work; Crew,mix,wash",
    )
    arrays = plant_of(problem)
    table, stuck = attempt(arrays, plan_of(arrays, [0, 1, 2]))
    assert list(stuck) == [3]
    assert list(table.steps.start[[0, 4]]) == [0, 3]
    assert table.profile[0, 1 : table.levels[0] - 1].tolist() == [(0, 1), (4, 0)]


def test_a_step_that_pauses_starts_just_late_enough_and_frees_its_crew(plant, checked):
    problem = plant(
        products="product,batches,mix,fill; A,1,4,1; B,1,0,1",
        stages="stage,pause; mix,yes",
        units="unit,stage; F1,fill; F2,fill",
        unit_times="product,unit,time; A,F2,no; B,F1,no",
        downtime="unit,start,end; mix,5,8; F1,0,10; F2,0,4",
        resources="resource,capacity; Crew,1",
        uses="resource,stage,during; Crew,mix,work; Crew,fill,work",
    )
    schedule = checked(problem, *in_listed_order(problem)).schedule
    assert schedule[["start", "end"]].values.tolist() == [[3, 10], [10, 11], [5, 6]]


def test_a_batch_does_not_start_early_only_to_wait(plant, checked):
    problem = plant(
        products="product,batches,mix,cook,fill; A,3,1,1,5",
        stages="stage,max_wait,wait_in; cook,any,tank",
        downtime="unit,start,end; mix,8.5,20",
    )
    arrays, table = in_listed_order(problem)
    assert checked(problem, arrays, table).waiting == 4 + 8
    later = checked(problem, arrays, unhurried(arrays, table, everything(arrays)))
    assert list(later.schedule.query("stage == 'mix'")["start"]) == [0, 5, 7.5]
    held = unhurried(arrays, table, arrays.steps.batch != 2)
    assert list(held.steps.start) == list(table.steps.start)


def test_given_starts_get_their_washes_one_at_a_time_or_are_refused(plant, checked):
    problem = plant(
        products="product,batches,mix; A,2,1; B,2,1",
        units="unit,stage; M1,mix; M2,mix",
        cleanup="from,to,time; *,*,2",
        resources="resource,capacity; Skid,1",
        uses="resource,stage,during; Skid,mix,wash",
    )
    arrays, unit = plant_of(problem), np.array([0, 1, 0, 1])
    table = timetable_at(arrays, unit, np.array([0.0, 0, 5, 3]))
    assert list(checked(problem, arrays, table).washes["start"]) == [3, 1]
    assert confirmed(arrays, table.steps) is not None
    assert confirmed(arrays, timetable_at(arrays, unit, np.array([0.0, 0, 4, 3])).steps) is None


def test_a_table_is_evaluated_even_if_the_most_urgent_wash_must_not_go_first(plant):
    problem = plant(
        products="product,batches,mix; A,1,3; B,1,1; C,1,1; D,1,1",
        units="unit,stage; M1,mix; M2,mix; M3,mix",
        cleanup="from,to,time; A,C,1; B,D,3",
        downtime="unit,start,end; M2,4,9",
        resources="resource,capacity; Skid,1",
        uses="resource,stage,during; Skid,mix,wash",
    )
    rows = [("A", "M1", 0, 3), ("B", "M2", 0, 1), ("C", "M1", 5, 6), ("D", "M2", 9, 10)]
    table = pd.DataFrame(rows, columns=["order", "unit", "start", "end"])
    solution = multistage.evaluate(problem, table.assign(batch=[1, 2, 3, 4], stage="mix"))
    assert solution.washes[["start", "end"]].values.tolist() == [[4, 5], [1, 4]]
