"""Replans that are solved: week after week, against brute force, and as the manual shows.

For a longer trial, set BATCHLAB_WEEKS to the number of random weeks.
"""

import math
import os
import random
import re
import shlex
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from batchlab import multistage
from batchlab.cli import main
from tests.multistage.hour_by_hour import HourByHour, mixed_plant, problem_of

WEEKS = int(os.environ.get("BATCHLAB_WEEKS", "2"))
PLAN = ["batch", "order", "stage", "unit", "start", "end"]
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


def busy_plant(seed):
    """A mixed plant with some days' work, which is never shut for long."""
    plant = mixed_plant(seed)
    plant.pop("fixed", None)
    plant["shifts"] = [row | {"to": 23} for row in plant.get("shifts", [])[1:]]
    plant["orders"] = [row | {"quantity": 3 * row["quantity"] + 9} for row in plant["orders"]]
    return {"downtime": [], "progress": []} | plant


def add_news(plant, solution, now, draw, is_late):
    """A breakdown, an overrun and a new order. News that `is_late` also changes the past."""
    names = [row["unit"] for row in plant["units"]] + ["R"] * ("resources" in plant)
    start = now + draw.randint(-4 * is_late, 3)
    plant["downtime"].append({"unit": draw.choice(names), "start": start, "end": start + 3})
    running = solution.schedule.query("start < @now < end + 2 * @is_late").to_dict("records")
    running = [step for step in running if step.get("state", "planned") == "planned"]
    if running and start >= now:  # else the step may not have been able to start as reported
        step = draw.choice(running)
        said = {column: step[column] for column in ("order", "batch", "stage")}
        plant["progress"].append(said | {"start": step["start"], "end": step["end"] + 2})
    order = {"order": f"rush {now}", "product": draw.choice("ABC"), "quantity": 8}
    plant["orders"].append(order | {"release": None, "due": now + 8, "weight": 3})


@pytest.mark.parametrize("seed", range(WEEKS))
def test_five_replans_in_a_row_give_one_whole_timetable(seed):
    plant, draw, now = busy_plant(seed), random.Random(seed), 0
    is_late = seed % 2
    solution = multistage.solve(problem_of(plant), objective="tardiness", effort=0.02)
    for _ in range(5):
        now += draw.randint(3, 7)
        add_news(plant, solution, now, draw, is_late)
        problem = problem_of(plant, previous=solution, now=now)
        goals = draw.choice(["tardiness", "changes, tardiness", "makespan, cleaning"])
        before = solution.schedule.query("end <= @now - 4 * @is_late")[PLAN]
        solution = multistage.solve(problem, goals, effort=0.02, freeze=draw.choice([0, 6, 24]))
        steps = solution.schedule
        assert multistage.check(problem, solution) == []
        assert len(steps.merge(before)) == len(before)
        assert ((steps["state"] == "planned") == (steps["start"] >= now)).all()
        assert (solution.table("changes").query("frozen")["reason"] != "").all()

    if not is_late:  # then the week is also a valid first plan, with its real times and waits
        begun = steps.query("state != 'planned'")[PLAN].to_dict("records")
        plant["stages"] = [row | {"max_wait": "any"} for row in plant["stages"]]
        plant["waits"] = [row | {"max_wait": "any"} for row in plant.get("waits", [])]
        whole = problem_of(plant | {"fixed": begun})
        as_first = replace(solution, goal="makespan", objective=solution.makespan, bound=0)
        assert multistage.check(whole, as_first) == []


@pytest.mark.parametrize("seed", range(WEEKS))
def test_with_no_news_nothing_moves_and_no_bound_is_false(seed):
    plant, draw = mixed_plant(2000 + seed), random.Random(seed)
    if HourByHour(plant).optimum("makespan") == (math.inf,):
        return
    first = multistage.solve(problem_of(plant), objective="waiting", effort=0.05)
    now = draw.randint(1, 6)
    problem = problem_of(plant, previous=first, now=now)
    kept = multistage.solve(problem, effort=0.05, freeze=math.inf)
    pd.testing.assert_frame_equal(kept.schedule.drop(columns="state"), first.schedule)
    assert kept.changes == 0

    goal = draw.choice(["makespan", "tardiness", "cleaning", "waiting"])
    if (first.schedule["start"] % 1 == 0).all() and (first.washes["start"] % 1 == 0).all():
        (optimum,) = HourByHour(plant, first, now).optimum(goal)
        free = multistage.solve(problem, objective=goal, effort=0.3, freeze=0)
        assert free.bound <= optimum + 1e-6
        assert free.objective <= getattr(first, goal)
        assert free.objective >= optimum or (free.schedule["start"] % 1).any()


def test_a_wait_that_must_overrun_is_reported_and_kept_short(plant):
    tables = {"products": "product,batches,mix,fill; A,2,2,2"}
    first = multistage.solve(plant(**tables))
    problem = plant(**tables, downtime="unit,start,end; fill,1,9", previous=first, now=1)
    solution = multistage.solve(problem)
    assert solution.overruns[["batch", "stage", "wait"]].values.tolist() == [[1, "mix", 7]]
    assert list(solution.table("changes")["shift"]) == [7, 7, 7]
    assert multistage.solve(plant(**tables, previous=solution, now=99)).makespan == 13


def test_the_week_in_the_manual(in_an_awkward_folder):
    """Run the commands of the page, and add each row that it shows to the sheet that it names."""
    page = (Path(__file__).parents[2] / "docs/replanning.md").read_text("utf-8")
    week = page[: page.index("## The same in Python")]
    for part in re.finditer(r"sheet\s`(\w+)`|^(batchlab .*)|^(\| .*)\n.*\n(\| .*)", week, re.M):
        if part[1]:
            name = part[1]
        elif part[2]:
            hurry = ["-p", "effort", "0.3"] * ("report" in part[2])
            assert main([*shlex.split(part[2])[1:], *hurry]) == 0
        else:
            cells = [[cell.strip() for cell in line.split("|")] for line in part.group(3, 4)]
            row, book = dict(zip(*cells, strict=True)), openpyxl.load_workbook("plant.xlsx")
            book[name].append([row.get(header.value) for header in book[name][1]])
            book.save("plant.xlsx")

    monday, wednesday, thursday = (
        pd.read_excel(f"{day}/results.xlsx", sheet_name=None)
        for day in ("monday", "wednesday", "thursday")
    )
    assert not monday["orders"]["late"].any()
    done = monday["schedule"].query("end <= '2027-03-03 10:00'")[PLAN]
    assert len(thursday["schedule"].query("state == 'done'").merge(done)) == len(done) > 20
    assert len(wednesday["changes"]) > 0
    rush = [
        day["schedule"].query("order == 'SO-1050'")["start"].min() for day in (wednesday, thursday)
    ]
    assert rush[0] < pd.Timestamp("2027-03-04 08:00") <= rush[1]
