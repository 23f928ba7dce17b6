"""Numbers as people write them: 1.234,5 or $1,300 or 2% or 90 min or 1:30."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

from batchlab.tables import units
from batchlab.tables.grids import DASHES, LONGEST_VALUE, Typed

_SPACES = " \u2009'\u2019"
_FORMS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{other}{_SPACES}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_SHORT = re.compile(r"\d{1,9}(\.(\d{1,2}|\d{4,}))?", re.ASCII)  # most numbers, and never in doubt
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_WITH_UNIT = re.compile(
    rf"(?P<before>[^\d+\-]*?)\s*(?P<digits>[+-]?[.,]?\d[\d.,{_SPACES}]*(?:[eE][+-]?\d+)?)"
    r"(?P<after>\D.*)?"
)
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(\D*)")
# Days before a clock: 1 02:30, 1.02:30:00 or 1 day, 2:30:00.
_DAYS = re.compile(r"(\d{1,4})(?:\s*([^\W\d]+)[.,]?\s*|\s+|\.(?=\d\d:\d\d:))(\d\d?:.*)")
_ISO_PARTS = {"W": 604_800, "D": 86_400, "H": 3600, "M": 60, "S": 1}  # in seconds
_ISO = re.compile(
    r"P(?:0Y)?(?:0M)?(#W)?(#D)?(?:T(#H)?(#M)?(#S)?)?".replace("#", r"\d+(?:[.,]\d+)?")
)
_PART = re.compile(r"(\d+)\s*([^\d\s,.:]*)[\s,.]*")  # of 1 h 30 min


class Amount(NamedTuple):
    """What a cell says: its value under each decimal mark that it allows, and any unit."""

    readings: dict[str, float]
    unit: str = ""
    is_clock: bool = False


@lru_cache(maxsize=4096)
def amount(text: str) -> Amount | None:
    """What the text says, if it is a number. A dash is 0."""
    if _SHORT.fullmatch(text):
        return Amount(dict.fromkeys("." if "." in text else ".,", float(text)))
    if len(text) > LONGEST_VALUE:
        return None
    text = text.translate(_FULL_WIDTH)
    if _is_dash(text):
        return Amount(dict.fromkeys(".,", 0.0))
    if (hours := _clock(text)) is not None:
        return Amount(dict.fromkeys(".,", hours), "h", is_clock=True)
    for convert in (_with_days, _iso, _in_parts):
        if (hours := convert(text)) is not None:
            return Amount(dict.fromkeys(".,", hours), "h")
    found = _WITH_UNIT.fullmatch(text)
    if not found:
        return None
    before, after = found["before"], (found["after"] or "").strip()
    if (before and units.family(before) != "money") or (after and not units.is_stated(after)):
        return None
    readings = _readings(found["digits"].strip())
    return Amount(readings, before + after) if readings else None


def _is_dash(text: str) -> bool:
    """Whether this is a dash, perhaps with the currency that an accountant's format adds."""
    rest = text.strip("".join(DASHES))
    return rest != text and (not rest or units.family(rest) == "money")


def _readings(digits: str) -> dict[str, float]:
    return {
        mark: float(re.sub(rf"[^\deE+\-{mark}]", "", digits).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(digits)
    }


def _clock(text: str) -> float | None:
    """The hours in 1:30 or 1:30:00."""
    found = _CLOCK.fullmatch(text)
    if not found:
        return None
    hours, minutes, seconds, unit = found.groups(default="0")
    if unit and units.find(unit) != units.HOUR:
        return None
    return (int(hours) * 3600 + int(minutes) * 60 + float(seconds.replace(",", "."))) / 3600


def _with_days(text: str) -> float | None:
    """The hours in `1 02:30:00` or `1 day, 2:30:00`."""
    found = _DAYS.fullmatch(text)
    if not found or units.find(found[2] or "d") != units.DAY:
        return None
    hours = _clock(found[3])
    return None if hours is None else 24 * int(found[1]) + hours


def _iso(text: str) -> float | None:
    """The hours in a duration of ISO 8601, such as PT45M or P1DT2H. Months have no fixed length."""
    found = _ISO.fullmatch(text)
    if not found or not any(found.groups()):
        return None
    parts = [part.replace(",", ".") for part in found.groups() if part]
    return sum(float(part[:-1]) * _ISO_PARTS[part[-1]] for part in parts) / units.HOUR.size


def _in_parts(text: str) -> float | None:
    """The hours in `1 h 30 min` or `1h30`, whose units must fall."""
    parts = _PART.findall(text)
    if len(parts) <= 1 or _PART.sub("", text):
        return None
    seconds, last_size = 0.0, float("inf")
    for digits, name in parts:
        is_minutes = not name and last_size == units.HOUR.size and len(digits) == len("30")
        unit = units.find("min" if is_minutes else name)
        if unit is None or unit.family != "time" or unit.size >= last_size:
            return None
        seconds, last_size = seconds + int(digits) * unit.size, unit.size
    return seconds / units.HOUR.size


def marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some of these cells must be using."""
    found: set[str] = set()
    for text in {cell for cell in cells if not isinstance(cell, Typed)}:
        if (said := amount(text)) and len(said.readings) == 1:
            found.update(said.readings)
    return found


def value(text: str, said: Amount, evidence: Callable[[], set[str]], usual: str) -> float:
    """Choose a reading. 1,500 has two, and the `evidence` of other cells decides."""
    values = set(said.readings.values())
    if len(values) == 1:
        return values.pop()
    if isinstance(text, Typed):
        return said.readings["."]
    seen = evidence()
    if len(seen) == 1:
        return said.readings[next(iter(seen))]
    if not seen and any(mark in text for mark in usual):
        return said.readings["."]
    low, high = sorted(values)
    cause = "other numbers use both marks" if seen else "no other number shows the decimal mark"
    longer = f"{low:g}" if low.is_integer() else re.sub(r"\d(?=\D*$)", r"\g<0>0", text)
    raise ValueError(
        f"{text!r} could be {low:g} or {high:g}, and {cause}. Write {longer} or {high:g}"
    )


def with_unit(text: str, number: float, said: Amount, header_unit: str) -> tuple[float, str]:
    """The number and the unit that holds for it: the cell's own, or else the header's."""
    if said.unit == "%":
        return number / 100, ""
    above, below = units.parse(header_unit)
    if said.is_clock and above and above.family == "time" and above != units.HOUR:
        if ":" not in header_unit:
            fault = "the cell looks like hours and minutes"
            raise ValueError(f"{fault}, but the column is in {header_unit}. Write a plain number")
        if text.count(":") > 1:
            raise ValueError(f"{text} has hours too, so take {header_unit} out of the header")
        return number, header_unit  # minutes and seconds
    if not said.unit and ":" in header_unit and not number.is_integer():
        raise ValueError(f"the column is in {header_unit}, so write this with a colon")
    if not said.unit:
        return number, header_unit
    if units.parse(said.unit)[1]:
        return number, said.unit
    return number, "/".join([said.unit, *(unit.name for unit in below)])
