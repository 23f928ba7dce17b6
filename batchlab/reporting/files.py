"""A report's results.xlsx and summary.json. Whatever is new in them goes after what was there."""

import json
import math
import platform
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import pandas as pd

from batchlab.common.version import VERSION
from batchlab.errors import InputError
from batchlab.reporting.answer import Answer, Plans
from batchlab.reporting.kinds import MAX_ROWS
from batchlab.reporting.work import by_shift
from batchlab.tables.writing import Look, csv_file, workbook

FORMAT = 1
WORK_LIST, BY_SHIFT = "work list", "work by day"
CSV_FILES = {"schedule": "schedule.csv", WORK_LIST: "work_list.csv"}  # when too long for a sheet
LIBRARIES = ("batchlab", "cvxpy", "highspy", "numpy", "scipy", "pandas")


@dataclass(frozen=True)
class Record:
    """What a report has found, with its input `tables`."""

    title: str
    plans: Plans
    answer: Answer
    tables: Mapping[str, pd.DataFrame]
    notes: list[str]
    violations: list[str]


def versions() -> dict[str, str]:
    libraries = {name: VERSION if name == "batchlab" else version(name) for name in LIBRARIES}
    return {"Python": platform.python_version()} | libraries


def files(record: Record, work: pd.DataFrame) -> tuple[dict[str, str | bytes], list[str]]:
    """The contents of the files by name, and notes on the tables that are not in the workbook."""
    plant, contents = record.plans.plant, dict[str, str | bytes]()
    sheets, notes = _tables(record)
    tips = {column: f"This is the {name}." for column, name in plant.RENAMED.items()}
    results = (name for name in sheets if not name.startswith("input "))
    looks = dict.fromkeys(results, Look(units=plant.units(), tips=tips))

    sheets[WORK_LIST] = plant.calendar.dated(work, "start", "end")
    if len(work) <= MAX_ROWS:
        looks[WORK_LIST] = Look(units=plant.units(), page_for_each="unit")
        if len(in_turns := by_shift(work)):
            sheets[BY_SHIFT] = plant.calendar.dated(in_turns, "start", "end")
            looks[BY_SHIFT] = Look(units=plant.units(), page_for_each="day")
    for name, file in CSV_FILES.items():
        if len(sheets.get(name, ())) > MAX_ROWS:
            contents[file] = csv_file(sheets[name])
            notes.append(f"The {name}'s {len(sheets[name]):,} rows are in {file}.")
            sheets[name] = pd.DataFrame({"note": [notes[-1]]})

    sheets |= plant.more_sheets(record.plans.solution)
    lines = dict.fromkeys([*record.answer.lines, *record.answer.headline, *record.notes, *notes])
    answer = pd.DataFrame({record.title: list(lines)})
    contents["results.xlsx"] = workbook({"answer": answer, **sheets}, looks)
    summary = _summary(record, record.notes + notes)
    contents["summary.json"] = json.dumps(summary, indent=1, ensure_ascii=False) + "\n"
    return contents, notes


def _tables(record: Record) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The results and inputs, and notes on those left out. With no start, each keeps its times."""
    plant, solution = record.plans.plant, record.plans.solution
    tables, notes = {}, []
    for name in solution.table_names:
        try:
            tables[name] = plant.result(solution, name)
        except InputError as error:
            notes.append(f"The table {name!r} is left out, because {error}.")
    for name, table in record.tables.items():
        if len(table) > MAX_ROWS:
            notes.append(f"The input table {name!r} is too long to repeat in results.xlsx.")
        else:
            tables[f"input {name}"] = table
    if plant.calendar.start:
        tables = {name: plant.on_clock(name, table) for name, table in tables.items()}
    return tables, notes


def _summary(record: Record, notes: list[str]) -> dict[str, Any]:
    plans, answer = record.plans, record.answer
    plant, solution, current = plans.plant, plans.solution, plans.current
    start = plant.calendar.start
    return {
        "format": FORMAT,
        "kind": plant.PACKAGE.__name__.rpartition(".")[2],
        "title": record.title,
        "status": solution.status,
        "measure": answer.measure,
        "objective": _finite(solution.objective),
        "bound": _finite(solution.bound),
        "gap": _finite(solution.gap),
        "seconds": solution.seconds,
        "baseline": float(plans.obvious.objective) if plans.obvious else None,
        "answer": answer.lines,
        "violations": record.violations,
        "notes": notes,
        "options": {name: None if v == math.inf else v for name, v in plans.options.items()},
        "versions": versions(),
        "headline": " ".join(answer.headline),
        "start": start.isoformat(" ") if start else None,
        "current": float(current.solution.objective) if current and current.solution else None,
        "current_violations": current.violations if current else [],
        "goals": [
            goal._replace(value=float(goal.value), bound=_finite(goal.bound))._asdict()
            for goal in plant.goals(solution)
        ],
        "figures": plant.figures(solution),
        "time_unit": plant.calendar.symbol,
    }


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
