"""What a replan makes of the previous plan and the news, before anything is solved."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from batchlab import InputError, multistage
from batchlab.multistage import work
from batchlab.multistage.history import STEP, WASH, frame
from batchlab.tables.writing import workbook
from tests.multistage.conftest import read_plant

RELEASED = Path(__file__).parents[1] / "promises/released/6d57985"
START = "2027-03-01 06:00"
TABLES = {
    "products": "product,mix,fill; Nut,2,2; Plain,2,2",
    "orders": "order,product,batches,due; n,Nut,1,9; p,Plain,2,12",
    "stages": "stage,max_wait,clean_every,clean_time; mix,1,,; fill,,3,4",
    "cleanup": "from,to,time; Nut,Plain,3",
}
STEPS = [
    (1, "n", "Nut", "mix", "mix", 0, 2, 2),
    (1, "n", "Nut", "fill", "fill", 2, 4, 4),
    (2, "p", "Plain", "mix", "mix", 5, 7, 7),
    (2, "p", "Plain", "fill", "fill", 7, 9, 9),
    (3, "p", "Plain", "mix", "mix", 7, 9, 9),
    (3, "p", "Plain", "fill", "fill", 9, 11, 11),
]
WASHES = [
    ("mix", "mix", 2, 5, "Nut", "Plain", "changeover"),
    ("fill", "fill", 4, 7, "Nut", "Plain", "changeover"),
]
PLAN = multistage.Solution(
    objective=11,
    bound=0,
    seconds=0,
    goal="makespan",
    problem=read_plant(start=START, **TABLES),
    schedule=frame({name: kind for name, kind in STEP.items() if name != "quantity"}, STEPS),
    washes=frame(WASH, WASHES),
)
pytestmark = pytest.mark.filterwarnings("error")


def replan(now, previous=PLAN, **changes):
    return read_plant(previous=previous, now=now, **TABLES | changes)


def noted(pattern, now, **changes):
    with pytest.warns(UserWarning) as notes:
        problem = replan(now, **changes)
    assert pattern in "\n".join(str(note.message) for note in notes)
    return problem


def past(problem):
    return problem.history.steps[["batch", "stage", "start", "end"]].values.tolist()


def moved(hours, since):
    """The previous plan's steps, with those from some hour on made later."""
    steps = PLAN.schedule.drop(columns="leave")
    steps.loc[steps["start"] >= since, ["start", "end"]] += hours
    return steps


@pytest.mark.slow
@pytest.mark.parametrize("now", [0, 1, 2, 3, 4.5, 7, 10, 50])
def test_with_no_news_the_previous_plan_is_still_valid(now):
    problem = replan(now)
    assert multistage.check(problem, PLAN) == multistage.check(problem, PLAN.schedule) == []
    assert len(problem.history.steps) == (PLAN.schedule["start"] < now).sum()
    assert len(problem.history.planned) == (PLAN.schedule["start"] >= now).sum()
    again = multistage.read(problem.tables(), previous=PLAN, now=now)
    pd.testing.assert_frame_equal(work.open_steps(again), work.open_steps(problem))


def test_units_remember_their_products_washes_and_counts():
    problem = replan("2027-03-01 09:00")
    assert (problem.now, problem.start, problem.assumed_clean) == (3, pd.Timestamp(START), [])
    assert work.unit_states(problem).values.tolist() == [["Nut", 0, 3, 5], ["Nut", 1, 0, 4]]
    assert work.first_washes(problem).tolist() == [[0, 0], [0, 3]]
    assert PLAN.problem.assumed_clean == ["mix", "fill"]


def test_the_checker_replays_across_now():
    problem = replan(3)
    assert "lacks the 3 h wash after Nut" in str(multistage.check(problem, moved(-1, since=5)))
    assert "began at 2 h, and that cannot change" in multistage.check(problem, moved(1, 2))[0]
    assert "cannot change" in multistage.check(problem, PLAN.schedule[2:])[0]
    renamed = PLAN.schedule.replace({"batch": {3: 4}})
    assert multistage.check(problem, renamed) == ["batch 3 of order p must keep its name"]
    forgetful = replace(PLAN, washes=PLAN.washes[1:])
    assert "mix was washed at 2 h, and that cannot" in multistage.check(problem, forgetful)[0]
    assert "starts 0.5 h before now" in str(multistage.check(replan(5), moved(-0.5, since=5)))
    assert "then waits 2 h, and may wait 1 h" in multistage.check(replan(6), moved(2, since=7))[0]
    worn = replan(8, stages="stage,max_wait,clean_every,clean_time; mix,1,,; fill,,2,4")
    assert "makes 3 batches in a row" in multistage.check(worn, PLAN.schedule)[0]


def test_a_dropped_order_leaves_its_product_in_the_units():
    problem = noted("order 'n' is dropped", 1, orders="order,product,batches; p,Plain,2")
    assert past(problem) == [[1, "mix", 0, 2]]
    assert list(work.unit_states(problem)["last_made"]) == ["Nut", ""]
    assert set(work.open_steps(problem)["batch"]) == {2, 3}
    assert multistage.check(problem, PLAN.schedule.drop(index=1)) == []


def test_a_breakdown_pauses_a_step_and_delays_what_follows():
    breakdown = "unit,start,end; mix,6,8"
    problem = noted(
        "mix of batch 2 (order p) on mix, to Mon 2027-03-01 15:00", 10, downtime=breakdown
    )
    assert past(problem)[2:] == [[2, "mix", 5, 9], [2, "fill", 9, 11], [3, "mix", 9, 11]]
    problem = replan(6.5, downtime=breakdown, progress="order,batch,stage,end; p,2,mix,8.5")
    assert past(problem)[2:] == [[2, "mix", 5, 8.5]]


def test_a_breakdown_voids_a_wash():
    problem = noted("breaks off a wash", 5, downtime="unit,start,end; mix,3,4")
    assert work.first_washes(problem)[1, 0] == 3


def test_a_late_step_keeps_its_crew_from_the_next():
    tables = {
        "resources": "resource,capacity; Crew,1",
        "uses": "resource,stage,during; Crew,fill,work; Crew,mix,wash",
        "progress": "order,stage,end; n,fill,4.5",
    }
    problem = noted("mix of batch 2 (order p) has not begun", 6, **tables)
    assert problem.history.washes["start"].tolist() == [4.5, 4.5]
    assert work.taken(problem)[["unit", "end"]].values.tolist() == [["mix", 7.5]]


def test_a_step_that_has_not_started_holds_up_its_batch_and_is_not_washed_after():
    problem = noted(
        "has waited 2.5 h after mix", 4.5, progress="order,stage,start; n,fill,not started"
    )
    assert past(problem) == [[1, "mix", 0, 2]]
    assert problem.history.washes.empty
    assert work.open_steps(problem)["holds"].tolist()[:2] == [True, False]
    assert multistage.check(problem, moved(2.5, since=2)) == []


def test_a_row_without_a_batch_means_the_nearest():
    problem = noted("taken to mean mix of batch 3", 8, progress="order,stage,end; p,mix,10")
    assert past(problem)[-1] == [3, "mix", 7, 10]


def test_work_may_be_ahead_of_the_plan_or_not_in_it():
    with pytest.warns(UserWarning, match="begun without the whole wash.*batch 2 after Nut"):
        assert past(replan(4.5, progress="order,batch,stage,start; p,2,mix,4"))[-1] == [
            2,
            "mix",
            4,
            6,
        ]
    orders = TABLES["orders"] + "; rush,Plain,2,"
    problem = replan(10, orders=orders, progress="order,stage,start; rush,mix,9.5")
    assert past(problem)[-1] == [4, "mix", 9.5, 11.5]
    assert work.open_steps(problem)["batch"].tolist() == [4, 4, -1, -1]


def test_what_has_begun_counts_towards_a_changed_order():
    problem = noted(
        "leaves 0 of its batches", 6, orders="order,product,batches; n,Nut,1; p,Plain,1"
    )
    assert set(work.open_steps(problem)["batch"]) == {2}
    sized = replace(PLAN, schedule=PLAN.schedule.assign(quantity=[90, 90, 70, 70, 70, 70]))
    problem = replan(
        6,
        previous=sized,
        products="product,mix,fill,batch_size; Nut,2,2,100; Plain,2,2,100",
        orders="order,product,quantity; n,Nut,90; p,Plain,190",
    )
    assert work.batches(problem)["quantity"].tolist() == [90, 70, 60, 60]


def test_fixed_rows_go_on_working_as_the_week_passes():
    fixed = "order,stage,unit,start; n,mix,mix,0; p,fill,fill,9"
    assert replan(6, fixed=fixed).fixed[["order", "batch"]].values.tolist() == [["p", 3]]
    problem = noted("taken to mean batch 3", 6, fixed="order,stage,unit,start; p,fill,fill,20")
    assert list(problem.fixed["batch"]) == [3]
    assert noted(
        "its start has passed", 6, fixed="order,stage,unit,start; p,fill,fill,1"
    ).fixed.empty


def test_a_now_long_after_the_plan_is_pointed_out():
    noted("31 days after the previous plan's end", "2027-04-01 17:00")


def test_an_order_that_may_only_have_been_renamed_is_pointed_out():
    noted("had begun: N-1 like n.", 5, orders="order,product,batches; N-1,Nut,1; p,Plain,2")
    other = replan(5, orders="order,product,batches; more,Nut,2; p,Plain,2")
    assert past(other) == [[1, "mix", 0, 2], [1, "fill", 2, 4]]


def test_a_late_step_is_not_taken_to_have_run_into_a_breakdown():
    news = {"downtime": "unit,start,end; fill,3,6", "progress": "order,stage,end; n,mix,2.5"}
    noted("fill of batch 1 (order n) has not begun", 3.5, **news)
    news["progress"] = "order,stage,start,end; n,mix,,2.5; n,fill,2.5,"
    assert past(noted("work pauses", 3.5, **news))[-1] == [1, "fill", 2.5, 7.5]


def test_hour_0_stays():
    assert (
        noted("hour 0 stays at 2027-03-01 06:00", 3, start="2027-03-08").start == PLAN.problem.start
    )


@pytest.mark.parametrize(
    ("now", "changes", "message"),
    [
        (None, {}, "`previous` needs `now`"),
        ("2027-02-28 06:00", {}, "24 h before the plan's start"),
        ("Wednesday", {}, "now must be a date and time"),
        (3, {"previous": None}, "give `previous` too"),
        (3, {"previous": 7}, "must be a multistage solution"),
        (3, {"previous": "no such folder"}, "there is no no such folder"),
        (3, {"previous": RELEASED.parent / "bf66da3/zerowait"}, "not the results of a multistage"),
        (3, {"previous": RELEASED / "multistage"}, "another plant's plan: this plant has no stage"),
        (3, {"progress": "order,stage,end; nn,mix,3"}, "row 2, column 'order': unknown order 'nn'"),
        (3, {"progress": "order,batch,stage,end; n,2,mix,3"}, "unknown batch of order n 2"),
        (3, {"progress": "order,stage,end; n,mix,3; n,mix,2"}, "already in row 2"),
        (3, {"progress": "order,stage,start; n,fill,5"}, "has not begun by now"),
        (3, {"progress": "order,stage,start; n,fill,1"}, "when mix of batch 1 .* still running"),
        (3, {"progress": "order,stage,start,end; n,mix,2,1"}, "must end after it starts"),
        (3, {"progress": "order,stage,start; n,mix,"}, "give a start, an end or a unit"),
        (3, {"orders": "order,product,batches; n,Plain,1"}, "has already begun as 'Nut'"),
        (3, {"products": "product,mix,fill; Nut,0,2; Plain,2,2"}, "but its recipe has fill"),
        (8, {"fixed": "order,stage,unit,start; n,mix,mix,20"}, "no such step left"),
    ],
    ids=str,
)
def test_bad_input_names_its_cause(now, changes, message):
    with pytest.raises(InputError, match=message):
        replan(now, **changes)


def test_a_released_report_serves_with_or_without_its_folder(tmp_path):
    report = RELEASED / "multistage"
    shutil.copy(report / "results.xlsx", tmp_path / "last week.xlsx")
    for previous in (report, tmp_path / "last week.xlsx"):
        problem = multistage.read(report / "template.xlsx", previous=previous, now=40)
        history = problem.history
        assert len(history.steps) > 20 < len(history.planned)
        assert (
            multistage.check(
                problem, pd.concat([history.steps, history.planned]).drop(columns="leave")
            )
            == []
        )


@pytest.mark.parametrize("dated", [False, True])
def test_saved_results_give_the_same_past_as_the_solution(tmp_path, dated):
    sheets = {name: PLAN.table(name) for name in PLAN.table_names}
    for table in (sheets["schedule"], sheets["cleaning"]) if dated else ():
        for column in table.columns.intersection(["start", "end", "leave"]):
            table[column] = pd.Timestamp(START) + pd.to_timedelta(table[column], "h")
    (tmp_path / "results.xlsx").write_bytes(workbook(sheets))
    problem = replan(6, previous=tmp_path)
    assert problem.start == (pd.Timestamp(START) if dated else None)
    for name in ("steps", "washes", "planned", "planned_washes"):
        pd.testing.assert_frame_equal(
            getattr(problem.history, name), getattr(replan(6).history, name)
        )

    sheets["schedule"] = sheets["schedule"].astype({"end": object}).assign(start="soon")
    (tmp_path / "results.xlsx").write_bytes(workbook(sheets))
    with pytest.raises(InputError, match="has been changed"):
        replan(6, previous=tmp_path)


def test_a_replans_own_past_cannot_be_undone():
    later = replace(PLAN, schedule=PLAN.schedule.assign(state=["done"] * 3 + ["planned"] * 3))
    assert math.isclose(replan(7, previous=later).now, 7)
    with pytest.raises(InputError, match="`now` is too early"):
        replan(4, previous=later)
