"""The previous plan after news: what stays, what moves, and what has to give way."""

import numpy as np
import pandas as pd
import pytest

from batchlab import multistage
from batchlab.multistage.search.placing import plan_of, timetable_of
from batchlab.multistage.search.plant import plant_of
from batchlab.multistage.search.repair import plan_like, repaired


@pytest.fixture
def first_plan(checked):
    def in_listed_order(tables):
        problem = multistage.read(tables)
        plant = plant_of(problem)
        plan = plan_of(plant, np.arange(len(plant.batches)), overtakes=3)
        return checked(problem, plant, timetable_of(plant, plan))

    return in_listed_order


@pytest.fixture
def replan(checked):
    def repair(tables, previous, now, freeze=0):
        problem = multistage.read(tables, previous=previous, now=now)
        plant = plant_of(problem)
        plant, table = repaired(plant, plant.steps.previous_start < now + freeze)
        assert list(timetable_of(plant, plan_like(plant, table)).steps.start) == pytest.approx(
            list(table.steps.start)
        )
        return checked(problem, plant, table)

    return repair


def with_stop(tables, unit, start, end):
    stop = pd.DataFrame({"unit": [unit], "start": start, "end": end})
    return tables | {"downtime": pd.concat([tables.get("downtime"), stop])}


def starts(solution, stage):
    return list(solution.schedule.query("stage == @stage")["start"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(4))
def test_nothing_moves_without_news_and_any_breakdown_is_repaired(mixed, first_plan, replan, seed):
    tables = mixed(seed)
    old = first_plan(tables)
    now = old.makespan / 3
    same = replan(tables, old, now, freeze=8)
    assert (same.changes, same.cleaning) == (0, old.cleaning)
    step = old.schedule.query("start > @now").iloc[0]
    news = with_stop(tables, step["unit"], now, step["end"])
    assert 0 < replan(news, same, now, freeze=8).changes < (old.schedule["start"] > now).sum()


def test_only_the_step_that_is_hit_moves(plant, first_plan, replan):
    tables = plant(
        products="product,batches,mix,fill; A,4,1,3",
        stages="stage,max_wait,wait_in; mix,any,tank",
    ).tables()
    new = replan(with_stop(tables, "mix", 2, 3), first_plan(tables), now=0.5)
    assert (starts(new, "mix"), new.changes) == ([0, 1, 4, 3], 1)


@pytest.mark.filterwarnings("ignore")
def test_work_under_way_overruns_the_least_and_frozen_steps_give_way(plant, first_plan, replan):
    tables = plant(products="product,batches,mix,fill; A,4,2,2").tables()
    new = replan(with_stop(tables, "fill", 2, 3), first_plan(tables), now=1, freeze=24)
    assert starts(new, "fill") == [3, 10, 6, 8]
    assert (new.changes, new.waiting) == (3, 1)


def test_a_frozen_step_goes_before_one_that_is_not(plant, first_plan, replan):
    tables = plant(
        products="product,batches,mix,fill; A,4,1,2",
        stages="stage,max_wait,wait_in; mix,4,tank",
        downtime="unit,start,end; mix,2,4",
    ).tables()
    old = first_plan(tables)
    assert (starts(old, "mix"), starts(old, "fill")) == ([0, 1, 4, 5], [1, 3, 5, 7])
    news = with_stop(tables, "fill", 3, 4)
    assert starts(replan(news, old, now=0.5), "mix")[1] != 1
    assert starts(replan(news, old, now=0.5, freeze=1), "mix")[1] == 1
