"""The plan that a replan starts from: a solution, or the results.xlsx of a report."""

import datetime
import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from batchlab.errors import InputError
from batchlab.multistage.calendars import MAX_HOURS
from batchlab.multistage.history import STEP, WASH
from batchlab.multistage.problem import SLACK
from batchlab.multistage.solution import Solution
from batchlab.tables import files, note
from batchlab.tables.grids import Sheet

HOUR = pd.Timedelta(hours=1)
SECOND = 1 / 3600  # hours; a sheet's dates are rounded to it
TIMES = ["start", "end", "leave"]
SHEETS = {  # with the columns that every release writes
    "schedule": [column for column in STEP if column != "quantity"],
    "cleaning": list(WASH),
    "orders": ["order", "late"],
    "units": ["open", "down"],
}


@dataclass(frozen=True, eq=False)
class Previous:
    """A plan's steps and washes in hours, each with its `state` when the plan was made."""

    name: str
    start: datetime.datetime | None
    steps: pd.DataFrame
    washes: pd.DataFrame
    late: dict[str, float]

    @classmethod
    def of(cls, plan: object) -> "Previous":
        if isinstance(plan, Solution):
            name, start = "the previous plan", plan.problem.start
            steps, washes, orders = plan.schedule, plan.washes, plan.table("orders")
        elif isinstance(plan, str | os.PathLike):
            path = Path(plan) / "results.xlsx" if Path(plan).is_dir() else Path(plan)
            name, (start, steps, washes, orders) = str(path), _load(path)
        else:
            expected = "a multistage solution, or a report's folder or results.xlsx"
            raise InputError(f"previous must be {expected}, not a {type(plan).__name__}")
        late = dict(zip(orders["order"], orders["late"].astype(float), strict=True))
        origin = None if start is None else start.to_pydatetime()
        return cls(name, origin, _with_state(steps, STEP), _with_state(washes, WASH), late)

    def origin(self, start: datetime.datetime | None) -> datetime.datetime | None:
        """The date and time of hour 0, which stays where this plan had it."""
        if start and self.start and abs(start - self.start) / HOUR > SECOND:
            note(
                f"hour 0 stays at {self.start:%Y-%m-%d %H:%M}, as in {self.name}, and hours in the "
                f"tables count from there. The start {start:%Y-%m-%d %H:%M} is not used"
            )
        return self.start or start

    def hour(self, now: datetime.datetime | float | None, start: datetime.datetime | None) -> float:
        """`now` in hours, if this plan can be taken up at that time."""
        if now is None:
            raise InputError("`previous` needs `now`: the date and time, or the hour, to plan from")
        if isinstance(now, datetime.datetime):
            if start is None:
                raise InputError(f"{self.name} has no dates: give `now` in hours, or give `start`")
            now = round((now - start).total_seconds() * SECOND, 9)
        if now < 0:
            raise InputError(f"`now` is {-now:g} h before the plan's start, {in_words(0, start)}")
        if now > MAX_HOURS:
            raise InputError(f"`now` is more than {MAX_HOURS:,} h after the plan's start")
        begun = max([0.0, *self.steps["start"][self.steps["state"] != "planned"]])
        if now < begun - SLACK:
            fault = f"{self.name} already records work that began at {in_words(begun, start)}"
            raise InputError(f"`now` is too early: {fault}. Give an earlier plan as `previous`")
        return float(now)


def in_words(hour: float, start: datetime.datetime | None) -> str:
    """An hour as a message gives it."""
    if start is None:
        return f"hour {round(hour, 2):g}"
    return f"{(pd.Timestamp(start) + hour * HOUR).round('min'):%a %Y-%m-%d %H:%M}"


def _with_state(table: pd.DataFrame, columns: dict[str, type]) -> pd.DataFrame:
    state = table.get("state", "planned")
    return table.reindex(columns=list(columns)).astype(columns).assign(state=state)


def _load(path: Path) -> tuple[pd.Timestamp | None, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """A report's start, steps, washes and orders."""
    if not path.is_file():
        raise InputError(f"previous: there is no {path}. Give the folder of the last report")
    sheets = {sheet.name: sheet for sheet in files.sheets(path)}
    found = {name: _cells(sheets[name]) for name in [*SHEETS, "hours"] if name in sheets}
    if list(found.get("schedule", [])) == ["note"]:  # it was too long for a sheet
        found["schedule"] = _cells(files.sheets(path.with_name("schedule.csv"))[0])
    for name, columns in SHEETS.items():
        if not set(columns) <= set(found.get(name, [])):
            fault = f"it has no sheet {name!r} with the columns {', '.join(columns)}"
            raise InputError(f"previous: {path} is not the results of a multistage plan: {fault}")
    try:
        start = _start(found["schedule"], found["units"])
        steps, washes = (_in_hours(found[name], start) for name in ("schedule", "cleaning"))
        steps["quantity"] = pd.to_numeric(steps.get("quantity", math.nan))
        steps["batch"] = pd.to_numeric(steps["batch"]).astype(int)
        orders = found["orders"].astype({"late": float})
        if len(exact := found.get("hours", [])) == len(steps) + len(washes):
            _restore(steps, found["hours"][: len(steps)])
            _restore(washes, found["hours"][len(steps) : len(exact)])
        if steps.duplicated(["batch", "stage"]).any() or not (steps["end"] > steps["start"]).all():
            raise ValueError("a step is listed twice, or does not end after it starts")
    except (ValueError, IndexError) as error:
        advice = "Put what went otherwise in the table 'progress', and not in the results"
        fault = str(error).splitlines()[0]
        raise InputError(f"previous: {path} has been changed ({fault}). {advice}") from None
    return start, steps, washes, orders


def _cells(sheet: Sheet) -> pd.DataFrame:
    """A sheet as text. Hours lose the unit that their cells' format shows."""
    table = pd.DataFrame({cells[0]: list(map(str, cells[1:])) for cells in sheet.load().columns})
    for column in table.columns.intersection([*TIMES, "late", "open", "down"]):
        table[column] = table[column].astype(str).str.removesuffix(" h")
    return table


def _start(steps: pd.DataFrame, units: pd.DataFrame) -> pd.Timestamp | None:
    """Hour 0, if the results have dates. A unit's open and closed hours lead back to it."""
    if pd.to_numeric(steps["end"], errors="coerce").notna().any():
        return None
    hours = float(units["open"].iloc[0]) + float(units["down"].iloc[0])
    start = pd.to_datetime(steps["end"], format="ISO8601").max() - hours * HOUR
    minute = start.round("min")
    return minute if abs(start - minute) / HOUR < SECOND else start.round("s")


def _in_hours(table: pd.DataFrame, start: pd.Timestamp | None) -> pd.DataFrame:
    table = table.copy()
    for column in table.columns.intersection(TIMES):
        if start is None:
            table[column] = table[column].astype(float)
        else:
            dates = pd.to_datetime(table[column], format="ISO8601").dt.round("s")
            table[column] = ((dates - start) / HOUR).round(9)
        if not np.isfinite(table[column]).all():
            raise ValueError(f"a cell of the column {column!r} is empty")
    return table


def _restore(table: pd.DataFrame, exact: pd.DataFrame) -> None:
    """Give back to some times the fractions of a second that their dates have lost."""
    for column in table.columns.intersection(TIMES):
        hours = pd.to_numeric(exact[column]).to_numpy(float)
        table[column] = np.where(abs(table[column] - hours) < SECOND, hours, table[column])
