"""A report's results.xlsx and summary.json. Whatever is new in them goes after what was there."""

import json
import math
import platform
from collections.abc import Iterator
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import pandas as pd

from batchlab.common.version import VERSION
from batchlab.errors import InputError
from batchlab.reporting.kinds import MAX_ROWS
from batchlab.tables.writing import Look, csv_file, workbook

if TYPE_CHECKING:
    from batchlab.reporting.report import Report

FORMAT = 1
WORK_LIST = "work list"
CSV_FILES = {"schedule": "schedule.csv", WORK_LIST: "work_list.csv"}  # when too long for a sheet
LIBRARIES = ("batchlab", "cvxpy", "highspy", "numpy", "scipy", "pandas")


def versions() -> dict[str, str]:
    libraries = {name: VERSION if name == "batchlab" else version(name) for name in LIBRARIES}
    return {"Python": platform.python_version()} | libraries


def files(report: "Report") -> tuple[dict[str, str | bytes], list[str]]:
    """The contents of the files by name, and notes on the tables that are not in the workbook."""
    contents: dict[str, str | bytes] = {}
    sheets, notes = {}, list[str]()
    for name, table in _tables(report, notes):
        if len(table) > MAX_ROWS and name in CSV_FILES:
            contents[CSV_FILES[name]] = csv_file(table)
            notes.append(f"The {name}'s {len(table):,} rows are in {CSV_FILES[name]}.")
            table = pd.DataFrame({"note": [notes[-1]]})
        sheets[name] = table

    plant = report.plant
    tips = {column: f"This is the {name}." for column, name in plant.RENAMED.items()}
    looks = {name: Look(units=plant.units(), tips=tips) for name in report.solution.table_names}
    if "unit" in sheets[WORK_LIST]:
        looks[WORK_LIST] = Look(units=plant.units(), page_for_each="unit")
    lines = dict.fromkeys([*report.lines, *report.headline, *report.notes, *notes])
    answer = pd.DataFrame({report.title: list(lines)})
    contents["results.xlsx"] = workbook({"answer": answer, **sheets}, looks)
    summary = _summary(report, report.notes + notes)
    contents["summary.json"] = json.dumps(summary, indent=1, ensure_ascii=False) + "\n"
    return contents, notes


def _tables(report: "Report", notes: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """The results, inputs and work list. With no start, each keeps the times that it came with."""
    plant, tables = report.plant, {}
    for name in report.solution.table_names:
        try:
            tables[name] = plant.result(report.solution, name)
        except InputError as error:
            notes.append(f"The table {name!r} is left out, because {error}.")
    for name, table in report.tables.items():
        if len(table) > MAX_ROWS:
            notes.append(f"The input table {name!r} is too long to repeat in results.xlsx.")
        else:
            tables[f"input {name}"] = table
    for name, table in tables.items():
        yield name, plant.on_clock(name, table) if plant.calendar.start else table
    yield WORK_LIST, plant.calendar.dated(report.work, "start", "end")


def _summary(report: "Report", notes: list[str]) -> dict[str, Any]:
    solution, current, start = report.solution, report.current, report.plant.calendar.start
    return {
        "format": FORMAT,
        "kind": report.kind,
        "title": report.title,
        "status": solution.status,
        "measure": report.measure,
        "objective": _finite(solution.objective),
        "bound": _finite(solution.bound),
        "gap": _finite(solution.gap),
        "seconds": solution.seconds,
        "baseline": float(report.obvious.objective) if report.obvious else None,
        "answer": report.lines,
        "violations": report.violations,
        "notes": notes,
        "options": {name: None if v == math.inf else v for name, v in report.options.items()},
        "versions": versions(),
        "headline": " ".join(report.headline),
        "start": start.isoformat(" ") if start else None,
        "current": float(current.solution.objective) if current and current.solution else None,
        "current_violations": current.violations if current else [],
    }


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
