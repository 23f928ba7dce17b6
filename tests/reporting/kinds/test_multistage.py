from datetime import datetime

import pandas as pd
import pytest

from batchlab import multistage
from batchlab.reporting import gantt, work
from batchlab.reporting.dates import Calendar
from batchlab.reporting.kinds.multistage import Multistage, news
from batchlab.reporting.kinds.multistage.delays import delays

PLANT = {
    "products": "product,Mixing,Filling; White,2,3; Red,1,3; Blue,1,1",
    "orders": "order,product,batches,due; First,White,1,5; Second,Red,1,6; Third,White,1,30",
    "stages": "stage,max_wait; Mixing,any",
    "cleanup": "from,to,stage,time; White,Red,Mixing,0.5",
    "downtime": "unit,start,end; Mixing,10,11",
}


@pytest.mark.slow
def test_the_work_list_has_waits_washes_and_downtime(report_on, tasks_of):
    report = report_on("multistage", **PLANT, current="order,batches; First,; Second,1; Third,")
    listed = report.plant.work(report.current.solution)
    tasks = tasks_of(listed, "Mixing")
    assert tasks[:2] == [(0, 2, "make", "White"), (2, 2.5, "wash", "White")]
    assert tasks[-1] == (10, 11, "down", "")
    schedule = report.current.solution.table("schedule")
    waited = (schedule["leave"] - schedule["end"]).sum()
    assert listed[listed["task"] == "wait"]["duration"].sum() == waited > 0


@pytest.mark.slow
def test_the_first_paragraph_names_late_orders(report_on, saved):
    report = report_on(
        "multistage",
        "2027-03-01 06:00",
        options={"objective": "tardiness"},
        **PLANT,
        current="order; Third; First; Second",
    )
    summary, sheets = saved(report)
    assert (summary["objective"], summary["current"]) == (2, 8)
    assert "cuts the weighted lateness by 6 h" in report.headline[0]
    assert "It is late with 1 of 3 orders: " in report.headline[2]
    assert report.headline[3].endswith(": Blue.")
    due = sheets["orders"][0].index("due")
    assert sheets["orders"][1][due] == sheets["input orders"][1][due] == datetime(2027, 3, 1, 11)


@pytest.mark.slow
def test_a_product_in_the_plan_in_use_serves_its_orders_by_due_date(report_on):
    report = report_on("multistage", **PLANT, current="product,batches; White,1; Red,1; White,2")
    rows = report.tables["current"].to_numpy().tolist()
    assert rows == [["First", 1], ["Second", 1], ["Third", 2]]
    assert report.current.violations == ["it makes 2 batches of Third, not 1"]


@pytest.mark.slow
def test_a_plant_with_no_waits_is_said_to_have_none(report_on):
    phrase = "no batch may wait between stages"
    assert phrase not in report_on("multistage", **PLANT).plant.understood()
    strict = PLANT | {"stages": "stage,max_wait"}
    assert phrase in report_on("multistage", **strict).plant.understood()


def frame(text):
    header, *rows = (row.split(",") for row in text.split("; "))
    return pd.DataFrame(rows, columns=header)


def timed(steps, washes=(), **tables):
    """A checked solution from rows of order, stage, start, end and leave. An order is one batch."""
    problem = multistage.read({name: frame(text) for name, text in tables.items()})
    orders = problem.orders.reset_index().set_index("order")
    schedule = pd.DataFrame(steps, columns=["order", "stage", "start", "end", "leave"])
    schedule = schedule.assign(
        batch=schedule["order"].map(orders["index"]) + 1,
        product=schedule["order"].map(orders["product"]),
        unit=schedule["stage"],
    )
    assert multistage.check(problem, schedule) == []
    washes = pd.DataFrame(washes, columns=["unit", "start", "end", "from", "to"])
    washes = washes.astype({"start": float, "end": float})
    washes = washes.assign(stage=washes["unit"], reason="changeover")
    return multistage.Solution(0, 0, 0, "makespan", problem, schedule, washes)


ONE_STAGE = {
    "products": "product,Mix; A,2; B,1",
    "orders": "order,product,batches,release,due; First,A,1,0,99; Late,B,1,0,1",
}
TWO_STAGES = {"products": "product,Mix,Fill; A,2,0; B,0,1"}
CREW = {"resources": "resource,capacity; Crew,1"}
CREW["uses"] = "resource,stage,during; Crew,Mix,work; Crew,Fill,work"


@pytest.mark.parametrize(
    ("tables", "stage", "start", "cause", "hours"),
    [
        ({}, "Mix", 2, "Mix, taken by other batches", 2),
        ({"cleanup": "from,to,time; A,B,3"}, "Mix", 5, "washes of Mix", 3),
        ({"downtime": "unit,start,end; Mix,2.5,9"}, "Mix", 9, "downtime of Mix", 7),
        ({"shifts": "days,from,to; Mon-Fri,00:00,02:00"}, "Mix", 24, "the shifts", 22),
        ({"orders": ONE_STAGE["orders"][:-3] + "8,3"}, "Mix", 8, "its release", 6),
        (TWO_STAGES | CREW, "Fill", 2, "Crew, in use elsewhere", 2),
        ({}, "Mix", 7, "the running order that was chosen", 5),
    ],
)
def test_what_held_up_a_late_order_longest_is_named(tables, stage, start, cause, hours):
    steps = [("First", "Mix", 0, 2, 2), ("Late", stage, start, start + 1, start + 1)]
    washes = [("Mix", 2, 5, "A", "B")] if "cleanup" in tables else []
    solution = timed(steps, washes, **ONE_STAGE | tables)
    assert delays(solution).to_numpy().tolist() == [["Late", cause, hours]]


def test_a_batch_that_is_held_back_for_a_later_unit_names_that_unit():
    steps = [("First", "Mix", 0, 1, 1), ("First", "Fill", 1, 9, 9)]
    steps += [("Late", "Mix", 8, 9, 9), ("Late", "Fill", 9, 10, 10)]
    solution = timed(steps, **ONE_STAGE | {"products": "product,Mix,Fill; A,1,8; B,1,1"})
    assert delays(solution).to_numpy().tolist() == [["Late", "Fill, taken by other batches", 8]]


def replanned(previous, now, freeze=24, **tables):
    tables = {name: frame(text) for name, text in tables.items()}
    problem = multistage.read(tables, previous=previous, now=now)
    return multistage.solve(problem, objective="tardiness", effort=0.01, freeze=freeze)


def test_a_rush_order_has_waited_only_since_it_came_in():
    plant = {"products": "product,Mix; A,10; B,1", "orders": "order,product,batches,due; W,A,1,99"}
    monday = timed([("W", "Mix", 0, 10, 10)], **plant)
    solution = replanned(monday, 7, **plant | {"orders": plant["orders"] + "; Rush,B,1,9"})
    assert delays(solution).to_numpy().tolist() == [["Rush", "Mix, taken by other batches", 3]]


def test_the_check_of_a_replan_owns_up_to_a_wait_that_is_too_long():
    plant = {"products": "product,Mix,Fill; A,2,1", "orders": "order,product,batches,due; W,A,1,99"}
    monday = timed([("W", "Mix", 0, 2, 2), ("W", "Fill", 2, 3, 3)], **plant)
    assert Multistage(monday.problem, Calendar()).unchecked(monday) == []
    solution = replanned(monday, 1, **plant, downtime="unit,start,end; Fill,1,5")
    (sentence,) = Multistage(solution.problem, Calendar()).unchecked(solution)
    assert "Waiting longer than allowed: batch 1 of order W after Mix (3 h," in sentence


def test_a_replan_speaks_of_no_empty_freeze_and_no_empty_plan():
    plant = {"products": "product,Mix; A,2", "orders": "order,product,batches,due; W,A,1,99"}
    monday = timed([("W", "Mix", 1, 3, 3)], **plant)
    done = replanned(monday, 5, **plant)
    assert list(news.of_steps(done)) == ["No step of the previous plan was left to begin."]
    with pytest.warns(UserWarning, match="has not begun"):
        late = replanned(monday, 2, freeze=0, **plant, downtime="unit,start,end; Mix,0,4")
    assert list(news.of_steps(late)) == ["Of 1 step that had not begun, 1 moved."]


def test_a_queue_of_many_days_is_not_blamed_on_its_nights():
    orders = "order,product,batches,due; W,A,1,999; X,A,1,999; Y,A,1,999; Late,A,1,1"
    steps = [(order, "Mix", 24 * day, *[24 * day + 10] * 2) for day, order in enumerate("WXY")]
    solution = timed(
        [*steps, ("Late", "Mix", 72, 82, 82)],
        products="product,Mix; A,10",
        orders=orders,
        shifts="days,from,to; Mon-Fri,00:00,10:00",
    )
    assert delays(solution).to_numpy().tolist() == [["Late", "Mix, taken by other batches", 30]]


def test_pauses_emptying_shifts_and_resources_show_as_what_they_are(tasks_of):
    solution = timed(
        [("Only", "Mix", 20, 31, 32.5), ("Only", "Fill", 32, 33, 33)],
        products="product,Mix,Fill; A,3,1",
        orders="order,product,batches; Only,A,1",
        stages="stage,max_wait,empty_time,pause; Mix,any,0.5,yes",
        shifts="unit,days,from,to; Mix,Mon-Fri,06:00,22:00; Fill,Mon-Fri,22:00,10:00",
        downtime="unit,start,end; Mix,4,8",
        resources="resource,capacity; Crew,4",
        uses="resource,stage,during,amount; Crew,Mix,work,1; Crew,Fill,work,4",
    )
    plant = Multistage(solution.problem, Calendar())
    listed = plant.work(solution)
    assert tasks_of(listed, "Mix") == [
        (0, 4, "off shift", ""),
        (4, 8, "down", ""),
        (20, 22, "make", "A"),
        (22, 30, "pause", "A"),
        (22, 30, "off shift", ""),
        (30, 31, "make", "A"),
        (31, 32, "wait", "A"),
        (32, 32.5, "emptying", "A"),
    ]
    made = work.by_shift(listed).query("task == 'make'").fillna({"comes_from": ""})
    assert made[["day", "shift", "start", "comes_from"]].to_numpy().tolist() == [
        ["day 1", "06:00 to 22:00", 20, ""],
        ["day 2", "06:00 to 22:00", 30, ""],
        ["day 1", "22:00 to 10:00", 32, "Mix"],  # the night belongs to the day on which it began
    ]
    chart = gantt.chart_data(plant.chart(solution, listed))
    (crew,) = [layer for layer in chart["layers"] if layer["name"] == "resource in use"]
    assert chart["units"] == ["Mix", "Fill", "Crew"] and crew["start"] == [20, 30, 32]
    assert [height / gantt.HEIGHT for height in crew["height"]] == [0.25, 0.25, 1]
