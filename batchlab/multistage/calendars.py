"""The times in a multistage plant's tables: moments, shifts and downtime."""

import datetime
import math
import re
from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from batchlab.errors import unknown
from batchlab.multistage.problem import DAYS
from batchlab.tables import Row, Schema, Table

MAX_HOURS = 100_000  # from the start to a release, downtime or fixed work, and of any step or wash

DOWNTIME = Schema("unit start end", unique=False)
SHIFTS = Schema("[unit] days from to", unique=False)
DOWNTIME_COLUMNS = {"unit": str, "start": float, "end": float}
SHIFT_COLUMNS = {"unit": str, "days": str, "from": float, "to": float}
WEEKS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miércoles jueves viernes sábado domingo",
    "月曜日 火曜日 水曜日 木曜日 金曜日 土曜日 日曜日",
)


@dataclass(frozen=True)
class Clock:
    """Turns the dates in cells into hours from `start`. With no start, cells must hold hours."""

    start: datetime.datetime | None

    def hour(self, row: Row, column: str, limit: float = MAX_HOURS) -> float:
        """The hours from the start to the moment in a cell, which must be filled."""
        moment = row.moment(column)
        if isinstance(moment, datetime.datetime):
            if self.start is None:
                raise row.error(column, "a date needs the plan's `start`: give one, or write hours")
            moment = (moment - self.start) / datetime.timedelta(hours=1)
        if abs(moment) > limit:
            raise row.error(column, f"this is more than {limit:,} h from the plan's start")
        return float(moment)

    def optional(self, row: Row, column: str, limit: float = MAX_HOURS) -> float:
        """As `hour`, but NaN for a cell that is empty or stands for "no date"."""
        return self.hour(row, column, limit) if row.given(column) else math.nan

    def release(self, row: Row) -> float:
        """The hour from which an order may be made."""
        hour = self.optional(row, "release")
        return hour if hour > 0 else 0.0

    def due(self, row: Row) -> float:
        """The hour at which an order is due, or NaN."""
        return self.optional(row, "due", limit=math.inf)


def downtime(
    table: Table | None, clock: Clock, units: Collection[str], resources: Collection[str] = ()
) -> pd.DataFrame:
    """The table `downtime` in hours. Each of its rows names one unit or resource."""
    stops = []
    for row in table.rows if table else ():
        start, end = clock.hour(row, "start"), clock.hour(row, "end")
        if end <= start:
            raise row.error("end", "downtime must end after it starts")
        name = _name(row, units, resources)
        stops += [(unit, start, end) for unit in ([name] if name else units)]
    return pd.DataFrame(stops, columns=list(DOWNTIME_COLUMNS)).astype(DOWNTIME_COLUMNS)


def shifts(
    table: Table | None, units: Collection[str], resources: Collection[str] = ()
) -> pd.DataFrame:
    """The table `shifts`. A row whose unit is "" is for all units, and for no resource."""
    rows = [
        (_name(row, units, resources), _days(row), row.time_of_day("from"), row.time_of_day("to"))
        for row in (table.rows if table else ())
    ]
    return pd.DataFrame(rows, columns=list(SHIFT_COLUMNS)).astype(SHIFT_COLUMNS)


def _name(row: Row, units: Collection[str], resources: Collection[str]) -> str:
    """The unit or resource that a row names, or "" for all units."""
    if not row.has("unit"):
        return ""
    name = row.text("unit")
    if name not in units and name not in resources:
        kind = "unit or resource" if resources else "unit"
        raise row.error("unit", unknown(kind, name, [*units, *resources]))
    return name


def _days(row: Row) -> str:
    """Days such as `Mon-Fri` or `Sat, Sun`, written out one by one."""
    text = row.text("days").casefold()
    if text in ("*", "all", "daily", "every day"):
        return ", ".join(DAYS)
    text = {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}.get(text, text)
    ranges = re.sub(r"\s*(?:[-–—~]|\bto\b)\s*", "-", text.replace(".", " ")).strip(",; ")
    parts = [part.split("-", 1) for part in re.split(r"(?:[\s,;/&+]|\band\b)+", ranges)]
    readings = {_days_in(week.split(), parts) for week in WEEKS} - {""}
    if len(readings) != 1:
        raise row.error("days", f"{row.text('days')!r} is not clear: write Mon-Fri, or Sat, Sun")
    return readings.pop()


def _days_in(week: list[str], parts: list[list[str]]) -> str:
    """The days of some ranges, if each word starts just one day's name in this language."""
    chosen = set[int]()
    for part in parts:
        ends = [[day for day, name in enumerate(week) if name.startswith(word)] for word in part]
        if any(len(days) != 1 for days in ends):
            return ""
        first, last = ends[0][0], ends[-1][0]
        length = (last - first) % len(DAYS) + 1
        chosen |= {(first + offset) % len(DAYS) for offset in range(length)}
    return ", ".join(DAYS[day] for day in sorted(chosen))
