from datetime import datetime

import pytest

from batchlab import twostage
from batchlab.reporting import Report

pytestmark = pytest.mark.slow

PLANT = {
    "plant": "period_hours,major_hours,minor_hours; 4,2,1",
    "periods": "period,packing; 1,yes; 2,no; 3,yes",
    "lots": "product,size,tons; Bio,sack,50; Wool,sack,10",
    "lines": "line,product,size,rate; Line 1,Bio,sack,10; Line 1,Wool,sack,10",
    "line_start": "line,size,product; Line 1,sack,Bio",
}
CURRENT = "line,product,size; Line 1,Bio,sack; Line 1,Wool,sack"


def test_work_stops_while_the_packing_room_is_closed(report_on, tasks_of, saved):
    report = report_on("twostage", "2027-03-01 06:00", **PLANT, current=CURRENT)
    work = report.plant.work(report.current.solution)
    assert tasks_of(work, "Line 1") == [
        (0, 4, "pack", "Bio"),
        (8, 9, "pack", "Bio"),
        (9, 10, "set-up", "Wool"),
        (10, 11, "pack", "Wool"),
    ]
    assert work["tons"].dropna().tolist() == [40, 10, 10]
    _, sheets = saved(report)
    assert sheets["packing"][1][3:5] == (datetime(2027, 3, 1, 6), datetime(2027, 3, 1, 15))
    assert sheets["load"][1][0] == "Line 1"


def test_the_first_paragraph_is_about_tons(report_on):
    lots = "product,size,tons; Bio,sack,90; Wool,sack,10"
    current = "line,product,size; Line 1,Wool,sack; Line 1,Bio,sack"
    report = report_on("twostage", **PLANT | {"lots": lots}, current=current)
    assert "its running order, this plan packs 20 t" in report.headline[0]
    assert report.headline[1:] == [
        "The plan packs 80 t of the 100 t ordered.",
        "It misses 2 of 2 lots: Bio in sack (10 t short) and Wool in sack (10 t short).",
        "It never packs Wool.",
    ]


def test_a_plan_in_use_that_cannot_run_is_said_so(report_on):
    report = report_on("twostage", **PLANT, current=f"{CURRENT}; Line 1,Bio,sack")
    (violation,) = report.current.violations
    assert "Bio" in violation and report.current.solution is None


def test_the_work_list_holds_all_that_the_units_make():
    report = Report(twostage, "", "small", "")
    solution = report.solve(effort=0)
    work = report.work
    making = work[work["unit"] == "tower"]
    assert making["tons"].sum() == pytest.approx(solution.table("making")["tons"].sum())
    assert (making["task"] == "set-up").sum() == solution.table("summary")["setups"][0] > 0
    assert (work["start"] >= work.groupby("unit", observed=True)["end"].shift(fill_value=0)).all()


def test_a_saving_that_comes_from_timing_is_said_so(report_on):
    tables = {
        "plant": "period_hours,major_hours,minor_hours; 8,2,1",
        "periods": "period,packing; " + "; ".join(f"{n},yes" for n in range(1, 7)),
        "lots": "product,size,tons; Bio,box,60; Bio,sack,60",
        "lines": "line,product,size,rate; North,Bio,box,4; South,Bio,sack,4",
        "units": "unit,product,rate; Tower,Bio,6",
        "silos": "silo,product,capacity; Silo,Bio,40",
        "current": "line,product,size; North,Bio,box; South,Bio,sack",
    }
    lead = " ".join(report_on("twostage", **tables).headline)
    assert "at a cost of 0.5 each, against 0 here. Better timing alone" in lead
    assert "default weights" in lead and "h sooner" in lead
    tables["plant"] = "period_hours,major_hours,minor_hours,pause_cost; 8,2,1,50"
    assert "default weights" not in " ".join(report_on("twostage", **tables).headline)


def test_the_stated_end_is_that_of_the_last_bar(report_on):
    tables = PLANT | {
        "periods": "period,packing; 1,yes; 2,yes",
        "lots": "product,size,tons; Bio,sack,50",
        "lines": "line,product,size,rate; Line 1,Bio,sack,10",
        "units": "unit,product,rate; Tower,Bio,10",
        "silos": "silo,product,capacity; Silo,Bio,40",
    }
    report = report_on("twostage", "2027-03-01 06:00", **tables)
    end, packed_by = report.work["end"].max(), report.solution.table("packing")["end"].max()
    assert packed_by < end == 8
    assert "ends on Monday 1 March 2027 at 14:00, 3 h after the last packing" in report.headline[0]
