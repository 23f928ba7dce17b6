"""The times in a multistage plant's tables: moments, shifts and downtime."""

import datetime
import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field

import pandas as pd

from batchlab.multistage.problem import DAYS
from batchlab.tables import Row, Schema, Table, dates, numerals, words
from batchlab.tables.grids import DAY_ZERO, DAY_ZERO_1904, DayZero, listed, note
from batchlab.tables.units import DAY, find

MAX_HOURS = 100_000  # from the start to a release, downtime or fixed work, and of any step or wash
HOUR, YEAR = datetime.timedelta(hours=1), datetime.timedelta(days=366)
# Exports write "no date" as the first or last that they can hold, as 1970-01-01 or 9999-12-31.
REAL_YEARS = range(1971, 2099)
FIRST_SERIAL, LAST_SERIAL = 25_569, 2_958_465  # 1970-01-01 and 9999-12-31 in a spreadsheet
LAST_MINUTE = datetime.time(23, 59)
MINUTE = 1 / 60 + 1e-9  # in hours, with room for rounding
# What a column may hold: dates, numbers like a spreadsheet's dates, and hours of over a year, which
# show that such numbers are hours too.
DATES, SERIALS, LONG_HOURS = "dates", "serials", "long hours"

DOWNTIME = Schema("[unit] start end", unique=False)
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
    _noted: set[tuple[Table, str, str]] = field(default_factory=set, compare=False)
    _forms: dict[tuple[Table, str], set[str]] = field(default_factory=dict, compare=False)

    def hour(self, row: Row, column: str, limit: float = MAX_HOURS) -> float:
        """The hours from the start to the moment in a cell, which must be filled."""
        moment = self._moment(row, column)
        if isinstance(moment, datetime.datetime):
            if self.start is None:
                raise row.error(column, "a date needs the plan's `start`: give one, or write hours")
            moment = (moment - self.start) / HOUR
        if not -MAX_HOURS <= moment <= limit:
            fault = f"{row.cell(column)} is more than {MAX_HOURS:,} h from the plan's start"
            raise row.error(column, fault)
        return float(moment)

    def optional(self, row: Row, column: str, limit: float = MAX_HOURS) -> float:
        """As `hour`, but NaN for a cell that is empty or stands for "no date".

        A date such as 9999-12-31 does so only if there is no `limit`. It could also mean "never".
        """
        if not row.given(column):
            return math.nan
        if self._is_placeholder(row, column, may_be_late=limit == math.inf):
            cell = row.cell(column)
            shown = "a spreadsheet's first date" if isinstance(cell, DayZero) else cell
            self._note(row, column, "no date", f"{shown} is read as no date")
            return math.nan
        return self.hour(row, column, limit)

    def release(self, row: Row) -> float:
        """The hour from which an order may be made."""
        hour = self.optional(row, "release")
        return hour if hour > 0 else 0.0

    def due(self, row: Row) -> float:
        """The hour at which an order is due, or NaN."""
        hour = self.optional(row, "due", limit=math.inf)
        is_zero = hour == 0 and _plain_number(row, "due") == 0
        if is_zero and self._column_forms(row, "due") & {DATES, SERIALS}:
            advice = "leave the cell empty, or write a date"
            raise row.error("due", f"0 among dates may mean no date, or the plan's start: {advice}")
        if hour < -YEAR / HOUR:
            self._note(row, "due", "long ago", f"{row.cell('due')} is over a year before the start")
        return hour

    def _is_placeholder(self, row: Row, column: str, may_be_late: bool) -> bool:
        cell = row.filled(column)
        if isinstance(cell, DayZero) or dates.means_no_date(cell):
            return True
        number = _plain_number(row, column)
        if number == LAST_SERIAL:
            return may_be_late
        if number == FIRST_SERIAL:
            return SERIALS in self._column_forms(row, column)
        for moment in dates.moments(cell).values():
            if self.start and abs(moment - self.start) / HOUR <= MAX_HOURS:
                return False
            if moment.year < REAL_YEARS.start:
                return True
            is_late = moment > self.start if self.start else moment.year not in REAL_YEARS
            if is_late:
                return may_be_late
        return False

    def _moment(self, row: Row, column: str) -> float | datetime.datetime:
        """A cell's date or hours. Figures that may mean something else than hours are refused."""
        moment = row.moment(column)
        if isinstance(moment, datetime.datetime):
            return moment
        cell, unit = row.cell(column), find(row.header(column).unit)
        if self.start and unit and unit.size > DAY.size:
            fault = f"{cell} may be a {unit.name} of the calendar, or count from the plan's start"
            raise row.error(column, f"{fault}: write a date")
        if unit == DAY and moment > MAX_HOURS:
            raise row.error(column, f"{cell} may be a date that lost its format: write a date")
        starts_in_the_day = self.start and self.start.time() != datetime.time()
        if starts_in_the_day and _is_time_of_day(row, column):
            fault = "a time of day needs its date, as in 2027-01-31 06:00"
            raise row.error(column, f"{fault}. Write hours from the start as a plain number")
        if _plain_number(row, column) is None or LONG_HOURS in self._column_forms(row, column):
            return moment
        return self._date_or_hours(row, column, moment)

    def _date_or_hours(self, row: Row, column: str, number: float) -> float | datetime.datetime:
        """Read a plain number, which may be a date that has lost its format."""
        cell = row.cell(column)
        advice = f"Write the date as 2027-01-31, or the hours as '{cell} h'"
        if number > MAX_HOURS and not _is_round(number):
            raise row.error(column, f"{cell} is a great many hours, and may be a date. {advice}")
        date = DAY_ZERO + datetime.timedelta(seconds=round(min(abs(number), MAX_HOURS) * 86_400))
        if self.start and number > 0 and abs(date - self.start) <= 2 * YEAR:
            read = f"{cell} is read as the spreadsheet's date {date:%Y-%m-%d %H:%M}"
            self._note(row, column, SERIALS, read)
            return date
        if not _is_serial(number):
            if number and SERIALS in self._column_forms(row, column):
                raise row.error(
                    column, f"{cell} stands among dates that lost their format. {advice}"
                )
            return number
        later = date + (DAY_ZERO_1904 - DAY_ZERO)
        fault = f"{cell} may be the date {date:%Y-%m-%d}, or {later:%Y-%m-%d} in the 1904 system"
        cause = "is far from the plan's start" if self.start else "needs the plan's `start`"
        raise row.error(column, f"{fault}, but the first {cause}. {advice}")

    def _column_forms(self, row: Row, column: str) -> set[str]:
        """What a column holds besides ordinary hours."""
        key = row.table, column
        if key not in self._forms:
            forms = self._forms[key] = set()
            for other in row.table.rows:
                number = _plain_number(other, column) or 0
                if dates.moments(other.cell(column)):
                    forms.add(DATES)
                elif _is_serial(number):
                    forms.add(SERIALS)
                elif YEAR / HOUR < number < FIRST_SERIAL and not _is_round(number):
                    forms.add(LONG_HOURS)
        return self._forms[key]

    def _note(self, row: Row, column: str, topic: str, message: str) -> None:
        """Give a note for the first cell of its kind in a column."""
        if (row.table, column, topic) not in self._noted:
            self._noted.add((row.table, column, topic))
            note(f"{row.place(column)}: {message}. The same goes for any others like it")


def _plain_number(row: Row, column: str) -> float | None:
    """The number in a cell, if neither it nor its header has a unit."""
    said = numerals.amount(row.cell(column))
    if not (said and row.given(column)) or said.unit or row.header(column).unit:
        return None
    return max(said.readings.values())


def _is_serial(number: float) -> bool:
    return dates.SERIALS.start <= number < dates.SERIALS.stop and number % 1000 != 0


def _is_round(number: float) -> bool:
    """Whether this is like 50,000 or 99,999, which people write for a time that is far off."""
    return number % 1000 in (0, 999)


def _is_time_of_day(row: Row, column: str) -> bool:
    """Whether a cell looks like 12:00 or 12h30, under a header that does not say it holds hours."""
    cell = row.cell(column)
    has_minutes = bool(re.match(r"\d\d?[:h]\d\d", cell))
    return has_minutes and dates.time_of_day(cell) is not None and not row.header(column).unit


def downtime(
    table: Table | None, clock: Clock, units: Collection[str], resources: Collection[str] = ()
) -> pd.DataFrame:
    """The table `downtime` in hours. A row for all units becomes one for each, but no resource."""
    stops = []
    if table:
        names = table.values("unit", lambda row, _: _name(row, units, resources))
        for row, name in zip(table.rows, names, strict=True):
            with row.checked():
                start, end = _stop(row, clock)
                stops += [(unit, start, end) for unit in ([name] if name else units)]
        if lines := [row.line for row in table.rows if not row.has("unit")]:
            table.note(f"row {listed(lines)} names no single unit, so all units are down")
    return pd.DataFrame(stops, columns=list(DOWNTIME_COLUMNS)).astype(DOWNTIME_COLUMNS)


def _stop(row: Row, clock: Clock) -> tuple[float, float]:
    """The hours at which a row of downtime starts and ends. An end at 23:59 is midnight."""
    if _is_time_of_day(row, "start") and _is_time_of_day(row, "end"):
        fault = "a time of day needs its date, as in 2027-01-31 12:00"
        raise row.error("start", f"{fault}. For a break on every day, use the table 'shifts'")
    with row.checked():
        clock.hour(row, "start")  # so that a fault here does not hide one in the end
    end, start = clock.hour(row, "end"), clock.hour(row, "start")
    moment = row.moment("end")
    if clock.start and isinstance(moment, datetime.datetime) and moment.time() >= LAST_MINUTE:
        end = (datetime.datetime.combine(moment, datetime.time()) - clock.start) / HOUR + 24
    if end <= start:
        hint = ". A whole day ends on the next date" if isinstance(moment, datetime.date) else ""
        raise row.error("end", f"downtime must end after it starts{hint}")
    return start, end


def shifts(
    table: Table | None, units: Collection[str], resources: Collection[str] = ()
) -> pd.DataFrame:
    """The table `shifts`. A row whose unit is "" is for all units, and for no resource."""
    if table is None:
        return pd.DataFrame(columns=list(SHIFT_COLUMNS)).astype(SHIFT_COLUMNS)
    names = table.values("unit", lambda row, _: _name(row, units, resources))
    found = pd.DataFrame(
        {
            "unit": [name or "" for name in names],
            "days": table.values("days", _days),
            "from": table.values("from", Row.time_of_day),
            "to": table.values("to", Row.time_of_day),
        }
    )
    found = found.dropna().astype(SHIFT_COLUMNS)
    starts, ends = {24.0, *found["from"]}, {0.0, *found["to"]}
    joined = found.assign(to=[_joined(hour, starts) for hour in found["to"]])
    joined["from"] = [_joined(hour, ends) for hour in found["from"]]
    if not joined.equals(found):
        table.note("a gap of a minute between shifts, as from 23:59 to 00:00, is read as none")
    return joined


def _joined(hour: float, others: Collection[float]) -> float:
    """The round time that another shift has, if this one misses it by a minute as 23:59 does."""
    for other in others:
        is_round = round(other * 3600) % 300 == 0
        if is_round and abs(other - hour) <= MINUTE:
            return other
    return hour


def _name(row: Row, units: Collection[str], resources: Collection[str]) -> str:
    """The unit or resource that a row names, or "" for all units."""
    names, cell = [*units, *resources], row.cell("unit")
    if not cell or (cell not in names and words.is_in("every_unit", cell)):
        return ""
    return row.name("unit", "unit or resource" if resources else "unit", names)


def _days(row: Row, column: str) -> str:
    """Days such as `Mon-Fri` or `Sat, Sun`, written out one by one."""
    text = row.text(column).casefold()
    if text in ("*", "all", "daily", "every day"):
        return ", ".join(DAYS)
    text = {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}.get(text, text)
    ranges = re.sub(r"\s*(?:[-–—~]|\bto\b)\s*", "-", text.replace(".", " ")).strip(",; ")
    parts = [part.split("-", 1) for part in re.split(r"(?:[\s,;/&+]|\band\b)+", ranges)]
    readings = {_days_in(week.split(), parts) for week in WEEKS} - {""}
    if len(readings) != 1:
        raise row.error(column, f"{row.text(column)!r} is not clear: write Mon-Fri, or Sat, Sun")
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
