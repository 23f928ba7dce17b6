"""The one clock of a report: time from the plan's start or, if that has a date, dates and times."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from pandas.api.types import is_numeric_dtype

from batchlab import style
from batchlab.errors import InputError, require_choice
from batchlab.reporting.words import amount, counted, hours
from batchlab.tables.dates import LAST_YEAR

HOURS_IN = {"minute": 1 / 60, "hour": 1.0, "day": 24.0, "week": 168.0, "month": 730.5, "year": 8766}
PERIOD_WIDTH = 14  # letters of a period's name above its date
MAX_TICKS = 8
TICK_STEPS = (1 / 60, 1 / 12, 1 / 4, 1 / 2, 1, 2, 3, 6, 12, 24, 48, 96, 168)  # hours


@dataclass(frozen=True)
class Calendar:
    """When time 0 is, if that is known, and the unit in which a plan counts time, if that is."""

    start: datetime | None = None
    unit: str = "hour"

    def __post_init__(self) -> None:
        if self.unit:
            require_choice("time_unit", self.unit, HOURS_IN)

    @property
    def symbol(self) -> str:
        """The unit as it stands after a number."""
        return "h" if self.unit == "hour" else f"{self.unit}s" if self.unit else ""

    @property
    def axis_label(self) -> str:
        if self.start:
            return "date and time"
        return f"{self.unit}s from the start" if self.unit else "time from the start"

    def duration(self, time: float) -> str:
        """Such as "2 h 15 min", "3 days 8 h" and "2.5 weeks"."""
        if not self.unit:
            return f"{amount(time)} units of time"
        in_hours = time * HOURS_IN[self.unit]
        if self.unit in ("minute", "hour") or in_hours < HOURS_IN["day"]:
            return hours(in_hours)
        if self.unit != "day" and time >= 1:
            return counted(round(time, 2), self.unit)
        days, minutes = divmod(round(60 * in_hours), 24 * 60)
        return counted(days, "day") + (f" {hours(minutes / 60)}" if minutes else "")

    def days(self, times: pd.Series) -> pd.Series:
        """The day in which each time falls, such as "Tue 2 Mar 2027", or else "day 2"."""
        if self.start is None:
            return (times * HOURS_IN[self.unit] // HOURS_IN["day"] + 1).map("day {:.0f}".format)
        days = self.dates(times).dt.normalize()
        return days.map({day: f"{day:%a} {day.day} {day:%b %Y}" for day in days.unique()})

    def in_words(self, time: float) -> str:
        """Such as "Tuesday 2 March 2027 at 10:00". It needs a start."""
        moment = self.dates(pd.Series([time])).iloc[0].round("min")
        return f"{moment:%A} {moment.day} {moment:%B %Y at %H:%M}"

    def dates(self, times: pd.Series) -> pd.Series:
        """Times from the start as dates, to the second. With no start they stay as they are."""
        if self.start is None:
            return times
        if len(times) and not is_numeric_dtype(
            times
        ):  # an input table may hold words, such as "not started"
            numbers = pd.to_numeric(times, errors="coerce").astype(float)
            return self.dates(numbers).astype(object).where(numbers.notna(), times.astype(object))
        seconds = (times.to_numpy(float, na_value=np.nan) * HOURS_IN[self.unit] * 3600).round()
        if (seconds > (datetime(LAST_YEAR, 12, 31) - self.start).total_seconds()).any():
            raise InputError(f"the plan runs beyond the year {LAST_YEAR}: leave out start")
        moments = np.datetime64(self.start, "s") + seconds.astype("timedelta64[s]")
        return pd.Series(moments, index=times.index)

    def dated(self, table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        """The table with dates in those of the `columns` that it has."""
        return table.assign(**{name: self.dates(table[name]) for name in columns if name in table})

    def restyle(self, ax: Axes) -> None:
        """Give dates to axes whose x is the time from the start."""
        if self.start is None:
            return
        low, high = ax.get_xlim()
        scale = HOURS_IN[self.unit]
        step = _tick_step((high - low) * scale)
        # Ticks fall on round clock times, and those a week or more apart on Mondays.
        monday = datetime.combine(self.start.date(), datetime.min.time())
        monday -= timedelta(days=self.start.weekday())
        lead = (self.start - monday) / timedelta(hours=1)
        first, last = math.ceil((low * scale + lead) / step), (high * scale + lead) // step
        ticks = pd.Series((np.arange(first, last + 1) * step - lead) / scale)
        second_line = "%H:%M" if step < HOURS_IN["week"] else "%Y"
        labels = [f"{t:%a} {t.day} {t:%b}\n{t.strftime(second_line)}" for t in self.dates(ticks)]
        ax.set_xticks(ticks, labels, fontsize=8)
        ax.set_xlim(low, high)
        if ax.get_xlabel():
            ax.set_xlabel(self.axis_label)


def label_periods(ax: Axes, days: Mapping[str, str]) -> None:
    """Write the day on which each period begins under its name."""
    names = style.labels(days, PERIOD_WIDTH)
    labels = [f"{name}\n{day}" for name, day in zip(names, days.values(), strict=True)]
    step = math.ceil(len(labels) / MAX_TICKS)
    ax.set_xticks(range(0, len(labels), step), labels[::step], rotation=0, fontsize=8)


def _tick_step(length: float) -> float:
    """The shortest round step that gives an axis of so many hours few enough ticks."""
    weeks = math.ceil(length / MAX_TICKS / HOURS_IN["week"])
    steps = (step for step in TICK_STEPS if length / step <= MAX_TICKS)
    return next(steps, weeks * HOURS_IN["week"])
