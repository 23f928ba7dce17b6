"""results.xlsx and summary.json."""

import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from batchlab import zerowait
from batchlab.reporting import Report

RELEASED = Path(__file__).parent.parent / "promises/released/bf66da3/zerowait"


def test_without_a_start_the_files_begin_as_the_released_ones(saved):
    report = Report(zerowait, str(RELEASED / "template.xlsx"), "", "")
    report.solve()
    report.answer("makespan (h)", "by name", "mix")
    summary, sheets = saved(report)
    before = json.loads((RELEASED / "summary.json").read_text("utf-8"))
    assert list(summary)[: len(before)] == list(before)
    assert (summary["start"], summary["current"]) == (None, None)
    old = pd.read_excel(RELEASED / "results.xlsx", sheet_name=None, engine="openpyxl")
    assert list(sheets) == [*old, "work list"]
    assert sheets["answer"][1][0] == old.pop("answer").iloc[0, 0]
    for name, table in old.items():
        assert sheets[name] == [tuple(table), *table.itertuples(index=False, name=None)]


def test_with_a_start_times_are_date_cells(report_on, saved):
    report = report_on("zerowait", "2027-03-01 23:00", products="product,batches,mix; A,1,1.5")
    summary, sheets = saved(report)
    times = (datetime(2027, 3, 1, 23), datetime(2027, 3, 2, 0, 30))
    assert sheets["schedule"][1][-2:] == sheets["campaigns"][1][-2:] == times
    assert sheets["work list"][1][:6] == ("mix", *times, 1.5, "make", "A")
    assert summary["start"] == "2027-03-01 23:00:00"


@pytest.mark.parametrize(
    ("batches", "note"),
    [(101, "rows are in schedule.csv"), (10**9, "'schedule' is left out")],
)
def test_a_long_timetable_leaves_the_workbook(
    batches, note, report_on, saved, tmp_path, monkeypatch
):
    for module in ("files", "kinds.zerowait"):
        monkeypatch.setattr(f"batchlab.reporting.{module}.MAX_ROWS", 100)
    summary, sheets = saved(report_on("zerowait", products=f"product,batches,mix; A,{batches},1"))
    assert note in summary["notes"][0] and note in str(sheets["answer"])
    assert sheets["work list"][1][1:] == (
        0,
        batches,
        batches,
        "campaign",
        "A",
        f"{batches:,} batches",
    )
    if batches < 10**9:
        ends = pd.read_csv(tmp_path / "out/schedule.csv")["end"]
        assert ends.tolist() == list(range(1, batches + 1))


def test_every_sheet_prints_one_page_wide_with_its_header(report_on, saved, tmp_path):
    saved(report_on("zerowait", "2027-03-01 20:00", products="product,batches,mix,dry; A,3,2,2"))
    book = openpyxl.load_workbook(tmp_path / "out/results.xlsx")
    for sheet in book:
        assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.page_setup.fitToHeight == 0
        assert sheet.print_title_rows == "$1:$1"
    days = [row[0] for row in book["work by day"].values]
    assert days == ["day", *["Mon 1 Mar 2027"] * 3, *["Tue 2 Mar 2027"] * 3]
    assert [page.id for page in book["work by day"].row_breaks.brk] == [4]
