"""From a template to a report, as a planner would go."""

import json
import re
import shutil
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from batchlab.cli import main
from batchlab.commands import KINDS
from batchlab.publish import output
from batchlab.tables.writing import csv_file

pytestmark = pytest.mark.usefixtures("in_an_awkward_folder", "no_kernels")

COLUMNS = {"planning": "market.orders", "campaigns": "demand", "twostage": "lots.tons"}
NAMES = ["<b>x</b>", "=1+1", "$a_b$", "$\\bad{$", "_under", "@home", "'=x", "</script>", "007"]


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


def sheets(path):
    book = openpyxl.load_workbook(path)
    types = {cell.data_type for sheet in book for row in sheet for cell in row}
    assert types.isdisjoint({"f", "e"})  # no formula, and no error
    return {sheet.title: list(sheet.values) for sheet in book}


def without_scripts(page):
    return re.sub(r"<script.*?</script>", "", page, flags=re.DOTALL)


def report_and_scenario(kind, data, column, *words):
    """Check that a sweep with a factor of 1 gives the report, which is left in the folder `out`."""
    assert main(["report", kind, data, *words, "--out", "out"]) == 0
    assert main(["sweep", kind, data, *words, "--grid", f"{column}=1", "--out", "sweep"]) == 0
    (folder,) = (path.parent for path in Path("sweep").glob("*/summary.json"))
    plain, scenario = sheets("out/results.xlsx"), sheets(folder / "results.xlsx")
    del plain["answer"][0], scenario["answer"][0]  # their titles
    assert list(plain) == list(scenario)
    for name, rows in plain.items():
        assert scenario[name] == rows, name
    assert summary(folder)["notes"] == summary("out")["notes"]
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_template_goes_through_report_and_sweep_unchanged(kind):
    main(["template", kind, "a.xlsx"])
    book = openpyxl.load_workbook("a.xlsx")
    values = {"start": datetime(2027, 3, 1, 6), "effort": 0.05, "seed": 3, "gap": 0.02}
    for name, value, _ in book["settings"]:
        value.value = values.get(name.value, value.value)
    book.create_sheet("Jottings").append(["to get a note"])
    book.save("a.xlsx")
    report_and_scenario(kind, "a.xlsx", COLUMNS.get(kind, "batches"))
    assert "Jottings" in summary("out")["notes"][0]
    figures, page = summary("out"), without_scripts(Path("out/report.html").read_text("utf-8"))
    assert figures["violations"] == [] and figures["status"] in ("optimal", "feasible")
    low, high = sorted((figures["bound"], figures["baseline"]))
    assert low <= figures["objective"] <= high
    assert figures["gap"] >= 0 and figures["seconds"] > 0
    assert figures["current_violations"] == []
    assert kind != "multistage" or "Every order is on time" in figures["headline"]
    assert abs(figures["current"] - figures["bound"]) > abs(figures["objective"] - figures["bound"])

    parts = (
        "Against the plan in use today",
        "Bottleneck",
        "<img",
        "Passed.",
        "Mon 2027-",
        "highspy",
    )
    places = [page.rindex(text) if text == "Mon 2027-" else page.index(text) for text in parts]
    assert places == sorted(places)
    assert not re.search(r"<link|(src|href)=.http|import batchlab|<pre>", page)
    assert not re.search(r"line Line|revenue|cost with penalties|start \(h\)", page, re.IGNORECASE)
    assert Path.cwd().name not in page

    book = sheets("out/results.xlsx")
    assert book["answer"][1][0].startswith("Against the plan in use today")
    assert book["work list"][0][:3] == ("unit", "start", "end")
    for header, *rows in book.values():
        if "start" in header:
            assert all(isinstance(row[header.index("start")], datetime) for row in rows)


@pytest.mark.slow
def test_a_scenario_keeps_the_unit_of_time_in_its_headers():
    header = "product,demand (t/week),batch_size,batch_time,setup_time,setup_cost,holding_cost"
    Path("a.csv").write_text(f"{header}\nA,20,10,0.1,0.05,500,4\n")
    words = ["-p", "start", "2027-03-01", "-p", "method", "common_cycle"]
    folder = report_and_scenario("campaigns", "a.csv", "demand", *words)
    assert "per week" in summary(folder)["headline"]
    assert main(["report", "campaigns", str(folder / "input.xlsx"), "--out", "again"]) == 0
    assert summary("again")["headline"] == summary("out")["headline"]


def with_settings(rows):
    products = "product,batches,mix,dry\nA,2,1,2"
    output.replace(Path("in"), {"products.csv": products, "settings.csv": f"name,value\n{rows}"})


@pytest.mark.slow
def test_a_parameter_wins_over_the_settings_even_with_its_default_value(capfd):
    with_settings("Objective,cycle_time\ntime limit,5\nmethod,")
    assert main(["report", "zerowait", "in", "--out", "out"]) == 0
    usual = {"objective": "cycle_time", "campaigns": "mixed", "method": "exact", "time_limit": 5}
    assert summary("out")["options"] == usual
    words = ["-p", "objective", "makespan", "-p", "title", "Other", "--out", "out"]
    assert main(["report", "zerowait", "in", *words]) == 0
    assert summary("out")["options"] == usual | {"objective": "makespan"}
    assert capfd.readouterr().err == "note: this replaces the zerowait report on in in out\n"


@pytest.mark.parametrize("command", ["report", "sweep"])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("objectve,makespan", "Did you mean 'objective'"),
        ("objective,soonest", "unknown objective 'soonest'"),
        ("time_limit,soon", "takes a value such as 60.0"),
        ("time_limit,-1", "time_limit must be"),
        ("start,01/03/2027", "year first"),
        ("data,b.csv", "give the data after the kind"),
    ],
)
def test_a_bad_setting_is_named_by_its_cell(command, row, message, capfd):
    with_settings(f"title,Works\n{row}")
    assert main([command, "zerowait", "in", "--out", "out"]) == 2
    error = capfd.readouterr().err
    assert "settings.csv, row 3" in error and message in error
    assert not Path("out").exists()


@pytest.mark.parametrize("command", ["report", "sweep"])
@pytest.mark.parametrize(
    ("previous", "out"),
    [("mon", "mon"), ("mon/results.xlsx", "./mon/"), ("mon/../mon", "link"), ("link", "x/../mon")],
)
def test_the_previous_plan_is_never_written_over(command, previous, out, capfd):
    released = Path(__file__).parent.parent / "promises/released/6d57985/multistage"
    shutil.copy(released / "template.xlsx", "a.xlsx")
    earlier = (released / "results.xlsx").read_bytes()
    output.publish(Path("mon"), {"results.xlsx": earlier})
    Path("link").symlink_to("mon")
    words = ["-p", "previous", previous, "-p", "now", "9", "--out", out, "--force"]
    assert main([command, "multistage", "a.xlsx", *words]) == 2
    assert "holds the previous plan" in capfd.readouterr().err
    assert Path("mon/results.xlsx").read_bytes() == earlier


@pytest.mark.slow
def test_a_replan_leads_with_what_changed():
    plant = {
        "products.csv": "product,Mix\nA,2.00001",
        "orders.csv": "order,product,batches,due\nOne,A,1,3\nTwo,A,1,5\nThree,A,1,7",
        "settings.csv": "name,value\nstart,2027-03-01 06:00\nobjective,tardiness\neffort,0.05",
    }
    output.replace(Path("works/in"), plant)
    assert main(["report", "multistage", "works/in", "--out", "works/monday"]) == 0
    plant["settings.csv"] += "\nprevious,monday"  # from the folder that the data are in
    output.replace(Path("works/in"), plant | {"downtime.csv": "unit,start,end\nMix,4.5,8"})
    report_and_scenario("multistage", "works/in", "Mix", "-p", "now", "2027-03-01 09:00")
    assert summary("out")["headline"].startswith(
        "Planned again on Monday 1 March 2027 at 09:00. Newly late: Three (by 3 h). "
        "Of 1 step that had not begun, 1 moved. 1 in the frozen 24 h had to. Why: Mix is down"
    )
    assert "Against the previous plan, as batchlab repaired it" in summary("out")["headline"]
    assert any("no plan that keeps the frozen steps" in line for line in summary("out")["answer"])
    book = sheets("out/results.xlsx")
    state = book["work list"][0].index("state")
    assert [row[state] for row in book["work list"][1:]] == ["done", "running", None, "planned"]
    assert book["hours"][1][:2] == (0, 2.00001)
    assert '"moments":{"now":' in Path("out/report.html").read_text("utf-8")


def test_names_stay_text_everywhere():
    stage = "<i>$s$</i>"
    table = pd.DataFrame({"product": NAMES, "batches": 1, "=2+2": 1.5, stage: 2.5})
    Path("$x$ & {y}.csv").write_bytes(csv_file(table))
    title = "<b>x</b> \"'''\\"
    assert main(["report", "zerowait", "$x$ & {y}.csv", "-p", "title", title, "--out", "out"]) == 0
    page = without_scripts(Path("out/report.html").read_text("utf-8"))
    assert "&lt;b&gt;x&lt;/b&gt;" in page and not re.search("<b>|<i>|<math|</script", page)
    assert summary("out")["title"] == title
    book = sheets("out/results.xlsx")
    assert {row[1] for row in book["schedule"][1:]} == set(NAMES)
    assert {row[5] for row in book["work list"][1:]} == set(NAMES)
    assert {row[0] for row in book["work list"][1:]} == {"=2+2", stage}


def test_notes_and_broken_rules_reach_the_terminal_and_the_top_of_the_page(capfd):
    products = "product,batches,mix,notes\nRed,2,1,urgent\n"
    output.replace(Path("in"), {"products.csv": products, "current.csv": "product,batches\nRed,1"})
    assert main(["report", "zerowait", "in", "--out", "out"]) == 0
    printed, page = capfd.readouterr(), Path("out/report.html").read_text("utf-8")
    assert printed.err.count("'notes'") == 1
    assert "breaks a rule: it makes 1 batch of Red, not 2" in printed.out
    top, _, inputs = page.partition("The whole plan")
    assert "&#x27;notes&#x27;" in top and "1 batch of Red, not 2" in top and "1 stage: mix" in top
    assert "&#x27;notes&#x27;" in inputs.partition("<h3>products")[0]


def test_a_failed_run_leaves_the_earlier_report_whole(capfd):
    output.publish(Path("out"), {"report.html": "before", "summary.json": "{}"})
    Path("a.csv").write_text("product,batches,mix\nA,1,1\n")
    assert main(["report", "zerowait", "a.csv", "-p", "campaigns", "singel", "--out", "out"]) == 2
    errors = capfd.readouterr().err
    assert "Did you mean 'single'?" in errors and "Traceback" not in errors
    assert Path("out/report.html").read_text() == "before" and len(list(Path("out").iterdir())) == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("report zerowait bad.csv --out out", "bad.csv, row 2, column 'mix': 'x' is not a number"),
        ("report zerowait a.csv -p metod exact --out out", "Did you mean 'method'"),
        ("report zerowait a.csv -p time_limit soon --out out", "takes a value such as 60.0"),
        ("report zerowait a.csv -p start 01/03/2027 --out out", "year first"),
        ("report zerowait a.csv --out .", "results.xlsx was not written by batchlab"),
        ("report zerowait a.csv --out a.csv/out", "a.csv is a file"),
        ("report planning a.csv --out out", "'market' are missing"),
        ("template zerowait results.xlsx", "results.xlsx exists"),
        ("template zerowait b.csv", "a name that ends in .xlsx"),
        ("reprot zerowait", "Did you mean 'report'"),
    ],
)
def test_bad_input_is_refused_before_any_work(words, message, capfd):
    files = {"a.csv": "product,batches,mix\nA,1,1", "results.xlsx": "mine"}
    files["bad.csv"] = "product,batches,mix\nA,1,x\nB,1,2\nC,1,3"
    output.replace(Path(), files)
    assert main(words.split()) == 2
    assert message in capfd.readouterr().err
    assert {path.name: path.read_text() for path in Path().iterdir()} == files
