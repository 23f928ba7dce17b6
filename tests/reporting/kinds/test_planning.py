from datetime import datetime

import pytest

from batchlab import planning
from batchlab.publish import output
from batchlab.reporting import inputs

pytestmark = pytest.mark.slow

PLANT = {
    "recipes": "product,stage,time,size_factor; Soap,mix,2,1; Gel,mix,2,1; Wax,mix,9,1",
    "units": "line,stage,volume; Line 1,mix,100; Line 2,mix,1",
    "lines": "line,product; Line 1,Soap; Line 1,Gel; Line 1,Wax",
    "periods": "period,hours; May,6; June,6",
    "market": "product,period,orders,max_demand,profit,penalty; "
    "Soap,May,100,100,3,1; Gel,May,100,100,3,1; Soap,June,200,200,3,1; Wax,June,50,50,3,1",
    "cleanup": "from,to,time; Soap,Gel,1; Gel,Soap,1.5",
}
CURRENT = "line,period,product,batches; Line 1,May,Soap,1; Line 1,May,Gel,1; Line 1,June,Soap,"


def test_the_first_paragraph_names_what_is_missed(report_on):
    report = report_on("planning", **PLANT, current=f"{CURRENT}1")
    assert report.headline == [
        "Against the plan in use today, as batchlab timed its running order, "
        "this plan earns 400 (53.3%) more.",
        "The plan makes 4 batches and earns a profit of 1,150.",
        "It never makes Wax.",
        "It misses 1 of 4 orders: Wax in June (50 short).",
    ]
    assert list(report.table("profit"))[:2] == ["period", "margin"]


@pytest.mark.parametrize(
    ("carry_over", "june"),
    [
        ("no", [(6, 8, "make", "Soap")]),
        ("yes", [(6, 7.5, "wash", "Gel"), (7.5, 9.5, "make", "Soap")]),
    ],
)
def test_periods_follow_each_other_on_one_clock(carry_over, june, report_on, tasks_of):
    periods = f"period,hours,carry_over; May,6,no; June,6,{carry_over}"
    report = report_on("planning", **PLANT | {"periods": periods}, current=f"{CURRENT}1")
    may = [(0, 2, "make", "Soap"), (2, 3, "wash", "Soap"), (3, 5, "make", "Gel")]
    assert tasks_of(report.plant.work(report.current.solution), "Line 1 / mix") == may + june


def test_the_schedule_keeps_its_hours_unless_there_is_a_start(report_on, saved):
    def first_in_june(start):
        _, sheets = saved(report_on("planning", start, **PLANT))
        return next(row[5] for row in sheets["schedule"] if row[1] == "June")

    assert first_in_june("") == 0
    assert first_in_june("2027-03-01 06:00") == datetime(2027, 3, 1, 12)


def test_each_rule_that_the_plan_in_use_breaks_is_listed(report_on):
    banned = "from,to,rule; Soap,Gel,forbidden"
    report = report_on("planning", **PLANT, successions=banned, current=f"{CURRENT}4")
    overrun, succession = report.current.violations
    assert overrun.startswith("Line 1, period June, batch 4") and "period by 2 h" in overrun
    assert "(Gel): may not follow" in succession

    report = report_on("planning", **PLANT, current=f"{CURRENT}1; Line 2,May,Gel,1")
    assert report.current.violations == ["Line 2 cannot make Gel"]
    assert "no saving is stated" in report.headline[0]


def test_the_plant_as_read_has_the_working_hours(report_on):
    assert "can run" not in "; ".join(report_on("planning", **PLANT).plant.understood())
    report = report_on("planning", **PLANT, availability="line,period,hours; Line 1,May,4")
    assert "a line can run for 10 to 12 h of that" in "; ".join(report.plant.understood())


def with_periods(first, second):
    return {
        name: text.replace("May", first).replace("June", second) for name, text in PLANT.items()
    }


@pytest.mark.parametrize(
    ("names", "begins", "note"),
    [
        (("2027-03-01", "2027-03-08"), ["03-01 06", "03-08 06"], None),
        (("2027-05-03", "2027-05-10"), ["05-03 06", "05-10 06"], "starts on 2027-05-03 06:00"),
        (("Apr 2027", "May 2027"), ["04-01 06", "05-01 06"], "keep their own dates"),
        (("2027-05-03 08:00", "2027-05-03 10:00"), ["03-01 06", "03-01 12"], "has more hours"),
        (("May", "June"), ["03-01 06", "03-01 12"], "'May' is dated from start"),
        (("1", "2"), ["03-01 06", "03-01 12"], None),
    ],
)
def test_periods_named_by_dates_keep_them_or_a_note_says_why(names, begins, note, tmp_path):
    tables = with_periods(*names)
    output.replace(tmp_path, {f"{n}.csv": text.replace("; ", "\n") for n, text in tables.items()})
    found = inputs.read("planning", tmp_path, {"start": "2027-03-01 06:00"})
    plant = found.plant
    work = plant.calendar.dated(plant.work(planning.baseline(plant.problem)), "start")
    firsts = work.groupby("period", sort=False)["start"].min()
    assert firsts.dt.strftime("%m-%d %H").tolist() == begins
    assert [note in text for text in found.notes] == ([True] if note else [])


def test_the_summary_adds_up_and_clean_starts_are_named(report_on):
    report = report_on("planning", **PLANT)
    summary = report.plant.summary(report.solution).set_index("period")
    assert summary["batches"].to_dict() == {"May": 2, "June": 2, "Total": 4}
    assert summary["profit"]["Total"] == report.solution.objective
    assert any("Each line starts every period clean" in line for line in report.lines)
    periods = "period,hours,carry_over; May,6,no; June,6,yes"
    report = report_on("planning", **PLANT | {"periods": periods})
    assert any("Each line starts May clean" in line for line in report.lines)
