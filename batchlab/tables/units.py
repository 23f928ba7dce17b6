"""Units as people state them, and the conversion into those that a column needs.

A column's measure is written as `h`, `t/h` or `money/quantity/time`. Hours and tons are fixed. The
other parts are free, and take the first unit that the tables state for them.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import NamedTuple

from batchlab.tables import grids, words


class Unit(NamedTuple):
    name: str
    family: str
    size: float  # in the family's smallest unit


HOUR = Unit("h", "time", 3600)
DAY = Unit("d", "time", 24 * HOUR.size)
FIXED = {"h": HOUR, "t": Unit("t", "mass", 1e6)}
ANY = "any"  # the measure of a column whose unit does not matter
PHYSICAL = ("time", "mass", "volume")

_PER = re.compile(r"[/·*]|(?<![^\s_])(?:per|pro|par|por|je|and)(?![^\s_])", re.IGNORECASE)
_BRACKETS = re.compile(r"(.*?)[\s_]*[(\[（【](.*)[)\]）】]\s*", re.DOTALL)  # noqa: RUF001
_BREAK = re.compile(r"[\s_]+(?:in|en|em|w)[\s_]+|\s*,\s*|\s*/\s*|[\s_]+", re.IGNORECASE)
# Minutes or seconds anywhere else in a header: Minutes mixing, MixingMinutes, Mixing (min) est.
_SHORT_TIME = re.compile(
    r"(?<!\d)(?<!\d )((?i:minut(es|en|os|i)|seconds|sekunden)(?![a-z])|(?i:[(\[](mins?|sec)[)\]]))"
)
_RATES = ("hourly", "daily", "weekly", "monthly", "yearly", "annual")


def _spelling(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip(" ._()[]")


@cache
def _known() -> dict[str, Unit]:
    known = {"%": Unit("%", "percent", 1)}
    for family, sizes in words.VOCABULARY["units"].items():
        for size, text in sizes.items():
            names = words.entries(text)
            known |= dict.fromkeys(map(_spelling, names), Unit(names[0], family, float(size)))
    for currency in words.entries(words.VOCABULARY["money"]["currencies"]):
        names = currency.split()
        known |= dict.fromkeys(map(_spelling, names), Unit(names[0], f"money {names[0]}", 1))
    return known


def find(text: str) -> Unit | None:
    return _known().get(_spelling(text))


@lru_cache(maxsize=1024)
def parse(text: str) -> tuple[Unit | None, list[Unit]]:
    """The unit above the line, and those below it. An unknown word is a family of its own."""
    above, *below = (_spelling(part) for part in _PER.split(text))
    found = {name: find(name) or Unit(name, f"unknown {name}", 1) for name in [above, *below]}
    return found[above] if above else None, [found[name] for name in below if name]


def family(text: str) -> str:
    """What a stated unit measures: time, mass, volume, money, ..., unknown, or nothing."""
    above, below = parse(text)
    first = above or next(iter(below), None)
    return first.family.split()[0] if first else ""


def is_stated(text: str) -> bool:
    return family(text) not in ("", "unknown")


def in_brackets(header: str) -> tuple[str, str] | None:
    """The header before its closing brackets, and what they hold."""
    found = _BRACKETS.fullmatch(header)
    return (found[1], found[2].strip().removeprefix("in ")) if found else None


def splits(header: str) -> Iterator[tuple[str, str]]:
    """The ways to part a header into a name and a unit, as in `Demand (kg)` or `time in min`."""
    first, _, rest = header.partition(" ")
    if first.casefold() in _RATES and rest:
        for name, unit in [(rest, ""), *splits(rest)]:
            yield name, unit if parse(unit)[1] else f"{unit}/{first}"
    if bracketed := in_brackets(header):
        name, unit = bracketed
        yield name, "" if words.is_in("filler", unit) else unit
        for shorter, per in splits(name):  # Cost per kg (€)
            if parse(per)[0] is None:
                yield shorter, f"{unit} {per}"
        return
    for gap in _BREAK.finditer(header):
        name, unit = header[: gap.start()], header[gap.end() :]
        if "/" in gap[0]:
            yield name, unit if is_stated(unit) and family(unit) != "time" else f"/{unit}"
        if is_stated(unit) or _PER.match(unit):
            yield name, unit


def is_letter(text: str) -> bool:
    return len(text) == 1 and text.isupper()


def time_in(header: str) -> tuple[str, str]:
    """The name and the unit of time in a free header. The D of `Tank (D)` is no unit."""
    for name, unit in splits(header):
        above, _ = parse(unit)
        if not (name and above and above.family in ("time", "shift")):
            continue
        is_label = unit.casefold() in _RATES or (is_letter(unit) and not header.isupper())
        is_set_off = header[len(name) :].strip(" _") != unit
        if not is_label and (is_set_off or words.is_in("bare_units", _PER.split(unit)[0])):
            return name.rstrip(" -–:"), unit
    if found := _SHORT_TIME.search(header):
        rest = f"{header[: found.start()]} {header[found.end() :]}".strip(" _-–:")
        return " ".join(rest.split()) or "Time", found[0].strip("()[]")
    return header, ""


@dataclass
class _Free:
    """What the tables have said so far about one free part, such as `quantity`."""

    stated: dict[Unit, str] = field(default_factory=dict)  # with the first header that has each
    bare: str = ""  # the first header that states none
    is_refused: bool = False


class Converter:
    """Converts the numbers of one source, and keeps its free units consistent."""

    def __init__(self) -> None:
        self.free: dict[str, _Free] = {}
        self.ratios: dict[tuple[str, str, str], tuple[float, float]] = {}
        self.noted: set[str] = set()

    def convert(self, value: float, stated: str, measure: str, header: str) -> float:
        """The value in the measure's units. A unit that does not suit it raises `ValueError`."""
        key = stated, measure, header
        if key not in self.ratios:
            self.ratios[key] = self._ratio(stated, measure, header)
        times, over = self.ratios[key]
        return value if times == over else value * times / over

    def hours_in_time_unit(self) -> float | None:
        """The length of the unit that the free part `time` has taken, if the tables state one."""
        unit = next(iter(self.free.get("time", _Free()).stated), None)
        return unit.size / HOUR.size if unit and unit.family == "time" else None

    def _ratio(self, stated: str, measure: str, header: str) -> tuple[float, float]:
        above, below = parse(stated)
        if measure == ANY:
            return 1, 1
        if not measure:
            if family(stated) in (*PHYSICAL, "money"):
                raise ValueError(f"this is a plain number, and cannot be in {stated}")
            return 1, 100 if family(stated) == "percent" else 1
        top, *bottom = measure.split("/")
        times, over = self._sizes(above, top, header)
        for part, unit in _pair(bottom, below, stated).items():
            size, wanted = self._sizes(unit, part, header)
            times, over = times * wanted, over * size
        return times, over

    def _sizes(self, unit: Unit | None, part: str, header: str) -> tuple[float, float]:
        """The size of the stated unit, and that of the one that this part of a measure needs."""
        wanted = FIXED.get(part) or self._choose(unit, part, header)
        if unit is None or wanted is None:
            return 1, 1
        if unit.family != wanted.family:
            raise ValueError(f"{unit.name!r} cannot be converted to {wanted.name!r}")
        if unit.family == "time" and unit != wanted and max(unit.size, wanted.size) >= DAY.size:
            longer = max(unit, wanted, key=lambda each: each.size)
            hours = longer.size / HOUR.size
            self._note(f"1 {longer.name} is taken as {hours:g} h, as if the plant never stops")
        return unit.size, wanted.size

    def _choose(self, unit: Unit | None, part: str, header: str) -> Unit | None:
        """The unit of a free part. A number with no unit is in doubt once two are stated."""
        free = self.free.setdefault(part, _Free())
        if unit is None:
            free.bare = free.bare or header
        elif _suits(unit, part):
            free.stated.setdefault(unit, header)
        else:
            raise ValueError(f"{unit.name!r} is not a unit of {part}")
        if not free.stated:
            return None
        first, *others = free.stated
        if free.bare and others and not free.is_refused:
            free.is_refused = True  # once is enough, where faults are collected
            units = " and ".join(f"{where!r} uses {u.name}" for u, where in free.stated.items())
            raise ValueError(f"{units}, so state the unit of {part} for {free.bare!r} too")
        if free.bare and first.family.startswith(("time", "shift", "unknown")):
            cause = f"{free.stated[first]!r} uses {first.name}"
            self._note(f"{cause}, so that is the unit of {part} in {free.bare!r} and throughout")
        if unit and unit != first and unit.family == first.family:
            self._note(f"{unit.name} is converted to {first.name}, the results' unit of {part}")
        return first

    def _note(self, message: str) -> None:
        if message not in self.noted:
            self.noted.add(message)
            grids.note(message)


def _suits(unit: Unit, part: str) -> bool:
    kind = unit.family.split()[0]
    suited = {"time": ("time", "shift"), "money": ("money",)}.get(part, ("mass", "volume", "count"))
    return kind == "unknown" or kind in suited


def _pair(parts: list[str], below: list[Unit], stated: str) -> dict[str, Unit | None]:
    """The stated unit for each part below a measure's line. `per batch` may be left over."""
    paired: dict[str, Unit | None] = dict.fromkeys(parts)
    for unit in sorted(below, key=lambda unit: unit.family.startswith("unknown")):
        vacant = [part for part in parts if paired[part] is None]
        if not unit.family.startswith("unknown"):
            is_time = unit.family in ("time", "shift")
            vacant = [part for part in vacant if (part in ("h", "time")) == is_time]
        if vacant:
            paired[vacant[0]] = unit
        elif unit.family in PHYSICAL:
            raise ValueError(f"this column cannot be per {unit.name}, as in {stated!r}")
    return paired
