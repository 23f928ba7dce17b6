import json
from importlib import import_module

import openpyxl
import pytest

from batchlab.publish import output
from batchlab.publish.handover import RESULTS
from batchlab.reporting import Report

QUICK = {kind: {"effort": 0.05} for kind in ("multistage", "planning", "campaigns", "twostage")}


@pytest.fixture
def report_on(tmp_path):
    """Solve a plant that is given as the text of its CSV files, with a semicolon between rows."""

    def solved(kind, start="", time_unit="", options=None, history=None, **tables):
        files = {f"{name}.csv": text.replace("; ", "\n") for name, text in tables.items()}
        output.replace(tmp_path / "in", files)
        package = import_module(f"batchlab.{kind}")
        report = Report(package, str(tmp_path / "in"), "", "", start, time_unit, **history or {})
        report.solve(options, **QUICK.get(kind, {}))
        report.answer("objective", "the rule", "the bottleneck")
        return report

    return solved


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """Write a report's files to the folder `out`, and give its summary and its sheets' rows."""

    def files(report):
        monkeypatch.setenv(RESULTS, str(tmp_path / "out"))
        report.verdict("all")
        report.save()
        book = openpyxl.load_workbook(tmp_path / "out/results.xlsx")
        summary = json.loads((tmp_path / "out/summary.json").read_text("utf-8"))
        return summary, {sheet.title: list(sheet.values) for sheet in book}

    return files


@pytest.fixture
def tasks_of():
    """The start, end, task and product of each row of a unit's work list."""

    def tasks(work, unit):
        rows = work[work["unit"] == unit][["start", "end", "task", "product"]]
        return list(rows.fillna({"product": ""}).itertuples(index=False, name=None))

    return tasks
