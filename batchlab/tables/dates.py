"""Dates, months and times of day as people write them."""

import datetime
import re
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from babel.dates import get_day_names, get_month_names

from batchlab.errors import InputError
from batchlab.tables import numerals, words
from batchlab.tables.grids import LONGEST_VALUE, listed, note

LANGUAGES = "de fr es it pt nl pl cs sv da nb fi hu ro tr ru uk el id"
DAY_FIRST, MONTH_FIRST, CERTAIN = "day first", "month first", "certain"
FIRST_YEAR, LAST_YEAR = 1901, 9998  # that a spreadsheet can show
SERIALS = range(40_001, 55_000)  # the days by which a spreadsheet counts the years 2009 to 2050
LONGEST_PERIOD = datetime.timedelta(days=366)

_TIME = re.compile(
    r"(?P<hour>\d{1,2})(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?|h|uhr)?",
    re.IGNORECASE,
)
_CLOSING_TIME = re.compile(r"(?<![\d:+])\d{1,2}(:\d\d[\d:.]*\s*([ap]\.?m\.?|uhr)?|\s*[ap]m)$", re.I)

_DIGITS = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T ]?(\d\d):?(\d\d)(?::?(\d\d))?)?")  # 20270302T0600

_NO_DATE = re.compile(
    r"(0+([-./]0+){2}|0{6,8}|9{8}|9999-99-99|99[./]99[./]9+|(0?0[-./]0?1|0?1[-./]0?0)[-./]1900"
    r"|1900-01-00)([ T]0?0:00(:00)?)?"
)


class Date(NamedTuple):
    """A date that may lack its year or its day."""

    year: int | None
    month: int
    day: int | None

    def agrees(self, other: "Date") -> bool:
        """Whether both can mean the same period."""
        years, days = {self.year, other.year}, {self.day, other.day}
        lacks_only_year = any(date.day and not date.year for date in (self, other))
        if lacks_only_year and None in days:  # Jan-28 is not January 2027
            return False
        return self.month == other.month and len(years - {None}) <= 1 and len(days - {None}) <= 1


def time_of_day(text: str) -> float | None:
    """The hours since midnight in 06:00, 6, 10 pm or 24:00."""
    if text.startswith("PT") and (said := numerals.amount(text)):  # 24:00 in an .ods file
        return said.readings["."] if said.readings["."] <= 24 else None
    found = _TIME.fullmatch(text)
    if not found:
        return None
    hour = int(found["hour"])
    if found["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if found["half"] in "pP" else 0)
    hours = hour + int(found["minute"] or 0) / 60 + float(found["second"] or 0) / 3600
    return hours if hours <= 24 else None


@lru_cache(maxsize=16384)
def moments(text: str) -> dict[str, datetime.datetime]:
    """The date and time that the text gives, under each order of day and month that it allows."""
    if digits := _DIGITS.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*digits.groups(default="00"))
    clock = _CLOSING_TIME.search(text)
    hours = time_of_day(clock[0]) if clock else 0
    if hours is None:
        return {}
    since_midnight = datetime.timedelta(seconds=round(hours * 3600, 3))
    latest = datetime.datetime.max - since_midnight  # 9999-12-31 24:00 does not exist
    return {
        order: min(datetime.datetime(date.year, date.month, date.day), latest) + since_midnight
        for order, date in _dates(text[: clock.start()] if clock else text).items()
        if date.year and date.day
    }


def parse_start(start: object, name: str = "start") -> datetime.datetime | None:
    """Read a parameter that holds a date and time. Every kind and report takes the same forms.

    Parameters
    ----------
    start
        A date, whose time zone is dropped, or text with only one reading, as "2027-03-01 06:00".
    name
        What an error calls the parameter.

    Returns
    -------
    datetime or None
        None if the parameter is empty.
    """
    if isinstance(start, datetime.datetime):
        start = start.replace(tzinfo=None)
    text = "" if start is None else str(start).strip()
    if not text:
        return None
    fault = f"{name} must be a date and time, year first, such as '2027-03-01 06:00', not {text!r}"
    readings = set(moments(text).values())
    may_have_year_first = re.match(r"\d\d-\d\d-\d\d(?!\d)", text)  # 27-03-01
    if len(readings) != 1 or may_have_year_first:
        raise InputError(fault)
    moment = readings.pop()
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise InputError(f"{fault}: the year must be from {FIRST_YEAR} to {LAST_YEAR}")
    return moment


def parse_now(now: object) -> datetime.datetime | float | None:
    """Read the parameter `now`.

    Parameters
    ----------
    now
        A date and time as for `parse_start`, or the hours from the start, as 36 or "36 h".

    Returns
    -------
    datetime, float or None
        None if the parameter is empty.
    """
    hours = re.fullmatch(r"(-?\d{1,6}(?:\.\d*)?)\s*(h?)", str(now).strip())
    if not hours:
        return parse_start(now, "now")
    if not hours[2] and int(float(hours[1])) in SERIALS:
        advice = f"write the date, or '{hours[1]} h'"
        raise InputError(f"now is {hours[1]}, which may be a date that lost its format: {advice}")
    return float(hours[1])


def period_starts(names: Sequence[str]) -> list[datetime.datetime] | None:
    """Find when each period starts, if all are named by a date, or by a month with its year.

    Parameters
    ----------
    names
        The periods in order, such as "2027-03-01", "08/03/2027" or "Mar-27".

    Returns
    -------
    list of datetime, or None
        None if some name is no date. Also None, with a note, if the dates are not clear.
    """
    readings = [_starts(name) for name in names]
    if not (readings and all(readings)):
        return None
    possible = set()
    for order in (DAY_FIRST, MONTH_FIRST):
        starts = [each.get(CERTAIN) or each.get(order) for each in readings]
        found = tuple(filter(None, starts))
        gaps = [later - earlier for earlier, later in pairwise(found)]
        if all(starts) and all(datetime.timedelta() < gap <= LONGEST_PERIOD for gap in gaps):
            possible.add(found)
    if len(possible) == 1:
        return list(possible.pop())
    cause = "the day cannot be told from the month" if possible else "they do not follow each other"
    advice = "To keep their dates, write them in order, as 2027-01-31"
    note(f"the periods {listed(names, most=3)} are not taken as dates, since {cause}. {advice}")
    return None


def _starts(name: str) -> dict[str, datetime.datetime]:
    """The moment or the month that a name gives, under each order that it allows."""
    return moments(name) or {
        order: datetime.datetime(date.year, date.month, 1)
        for order, date in _dates(name).items()
        if date.year
    }


def written_hours(hours: float) -> float | str:
    """Hours for a column that may also hold dates, with their unit if they could pass for one."""
    return f"{hours!r} h" if hours >= SERIALS.start - 1 else hours


def means_no_date(text: str) -> bool:
    """Whether this is a word such as "none", or a date that does not exist, such as 0000-00-00."""
    return words.is_in("no_date", text) or bool(_NO_DATE.fullmatch(text))


def orders(cells: Iterable[str]) -> set[str]:
    """The orders of day and month that some of these cells must be using."""
    found = [moments(text) for text in set(cells) if "/" in text or "-" in text]
    return {order for readings in found if len(readings) == 1 for order in readings} - {CERTAIN}


def same_period(one: str, other: str) -> bool:
    """Whether two texts can name the same day or month, as `Jan-27` and `2027-01-01` do."""
    return any(mine.agrees(theirs) for mine in _periods(one) for theirs in _periods(other))


@lru_cache(maxsize=4096)
def _periods(text: str) -> list[Date]:
    return list(_dates(re.sub(r"[ T]0?0:00(:00)?$", "", text)).values())


def _dates(text: str) -> dict[str, Date]:
    tokens = [token for token in words.split(text) if token not in words.known("date_filler")]
    digits = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal()]
    if ":" in text or len(text) > LONGEST_VALUE or len(digits) > len(Date._fields):
        return {}
    if len(names) > 1 or len(digits) == len(Date._fields):
        names = names[1:] if names and _is_weekday(names[0]) else names
    if not names:
        readings = _in_figures(digits, text)
    elif len(names) == 1 and (month := _month(names[0])):
        readings = _with_month(month, digits)
    else:
        return {}
    return {order: date for order, date in readings.items() if _exists(date)}


def _in_figures(digits: list[str], text: str) -> dict[str, Date]:
    match digits:
        case [year, month, day] if _is_year(year):
            return {CERTAIN: Date(int(year), int(month), int(day))}
        case [day, month, year] if "." in text:
            return {CERTAIN: Date(_year(year), int(month), int(day))}
        case [first, second, year]:
            return {
                DAY_FIRST: Date(_year(year), int(second), int(first)),
                MONTH_FIRST: Date(_year(year), int(first), int(second)),
            }
        case [year, month] if _is_year(year):
            return {CERTAIN: Date(int(year), int(month), None)}
        case [month, year]:
            return {CERTAIN: Date(_year(year), int(month), None)}
        case [month] if text.endswith(("月", "월")):
            return {CERTAIN: Date(None, int(month), None)}
    return {}


def _with_month(month: int, digits: list[str]) -> dict[str, Date]:
    match digits:
        case []:
            return {CERTAIN: Date(None, month, None)}
        case [number]:
            return {
                MONTH_FIRST: Date(_year(number), month, None),
                DAY_FIRST: Date(None, month, int(number)),
            }
        case [year, day] if _is_year(year):
            return {CERTAIN: Date(int(year), month, int(day))}
        case [day, year]:
            return {CERTAIN: Date(_year(year), month, int(day))}
    return {}


def _is_year(digits: str) -> bool:
    return len(digits) == len("2027")


def _year(digits: str) -> int:
    """The year of two or four digits, and otherwise one that does not exist."""
    return {2: 2000 + int(digits), 4: int(digits)}.get(len(digits), -1)


def _exists(date: Date) -> bool:
    year = 2000 if date.year is None else date.year  # a leap year
    try:
        datetime.date(year, date.month, 1 if date.day is None else date.day)
    except (ValueError, OverflowError):
        return False
    return True


def _month(word: str) -> int | None:
    return _months("en").get(word) or _months(LANGUAGES).get(word)


@cache
def _months(languages: str) -> dict[str, int]:
    """The number of each month by its names. A name that two languages dispute is left out."""
    numbers: dict[str, set[int]] = {"mrz": {3}, "sept": {9}}
    for language in languages.split():
        for width in ("wide", "abbreviated"):
            for context in ("format", "stand-alone"):
                for number, name in get_month_names(width, context, language).items():
                    numbers.setdefault(words.key(name), set()).add(number)
    return {name: min(found) for name, found in numbers.items() if len(found) == 1}


def _is_weekday(word: str) -> bool:
    return word in _weekdays("en") or word in _weekdays(LANGUAGES)


@cache
def _weekdays(languages: str) -> set[str]:
    return {
        words.key(name)
        for language in languages.split()
        for width in ("wide", "abbreviated")
        for name in get_day_names(width, locale=language).values()
    }
