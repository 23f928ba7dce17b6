"""Numbers, names and comparisons as a planner would say them."""

import math
import re
from collections.abc import Iterable, Sequence

DIGITS, MAX_DECIMALS = 6, 8
MAX_LISTED = 12  # names in a sentence
MAX_CODE = 3  # letters in a name that says nothing by itself, such as "A" or "L2"
NOISE = 1e-6  # a smaller difference is none
# A noun before a name that starts with it, or that ends the text with it.
_ECHO = re.compile(
    r"\b(line|unit|stage|period|silo|product|order) (?=\1(?![a-z])|(\w+ ){1,2}\1$)", re.IGNORECASE
)
_DECIMAL_HOURS = re.compile(r"(?<![\w.,])(\d[\d,]*\.\d+) h\b")


def amount(value: float) -> str:
    """Write a number for a reader.

    Parameters
    ----------
    value
        The number.

    Returns
    -------
    str
        About six digits, with the thousands set apart.
    """
    decimals = 0
    if value and math.isfinite(value):
        whole_digits = math.floor(math.log10(abs(value))) + 1
        decimals = min(max(DIGITS - whole_digits, 0), MAX_DECIMALS)
    return f"{round(value, decimals) + 0.0:,.15g}"  # adding 0.0 turns -0 into 0


def hours(value: float) -> str:
    """Write a length of time as a planner says it.

    Parameters
    ----------
    value
        The time in hours.

    Returns
    -------
    str
        Hours and minutes, or minutes and seconds if it is under ten minutes.

    Examples
    --------
    >>> hours(2 / 3), hours(2.25), hours(1200), hours(0.025)
    ('40 min', '2 h 15 min', '1,200 h', '1 min 30 s')
    """
    if not math.isfinite(value):
        return amount(value)
    if abs(value) < 1 / 6:
        parts = zip(divmod(round(3600 * abs(value)), 60), ("min", "s"), strict=True)
    else:
        parts = zip(divmod(round(60 * abs(value)), 60), ("h", "min"), strict=True)
    text = " ".join(f"{count:,} {unit}" for count, unit in parts if count)
    return f"{'-' if value < 0 else ''}{text}" if text else "0 h"


def with_hours_in_words(text: str) -> str:
    """The text with "40 min" for "0.666667 h", and "Wash: 40 min" for "Wash (h): 0.666667"."""
    text = re.sub(r" \(h\): ([\d,]+\.\d+)$", r": \1 h", text)
    return _DECIMAL_HOURS.sub(lambda found: hours(float(found[1].replace(",", ""))), text)


def measured(value: float, unit: str) -> str:
    """A figure with its unit, such as "2 h 15 min" or "12.35 t"."""
    return hours(value) if unit == "h" else f"{rounded(value)} {unit}".strip()


def rounded(value: float, decimals: int = 2) -> str:
    """An `amount` with few decimals, unless it is so small that they would hide it."""
    return amount(round(value, decimals) if abs(value) >= 1 else value)


def counted(count: float, noun: str) -> str:
    """Such as "1 batch" and "2 batches"."""
    ending = "es" if noun.endswith("ch") else "s"
    return f"{amount(count)} {noun}{'' if count == 1 else ending}"


def listed(names: Iterable[str], most: int = MAX_LISTED) -> str:
    """Such as "A, B and C". A long list ends with how many more there are."""
    parts = list(names)
    if len(parts) > most:
        parts[most - 1 :] = [f"{len(parts) - most + 1:,} more"]
    if len(parts) < 2:
        return "".join(parts)
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def named(noun: str, names: Iterable[str]) -> str:
    """Such as "2 lines: North and South"."""
    names = list(names)
    return f"{counted(len(names), noun)}: {listed(names)}"


def in_series(stages: Sequence[str]) -> str:
    """Such as "2 stages: Mixing → Drying". All are named, so that a stray one is seen."""
    return f"{counted(len(stages), 'stage')}: {' → '.join(stages)}"


def called(noun: str, name: str) -> str:
    """A name, after its noun only if it needs one: "line 2", but "Line 2" and "North"."""
    is_code = len(name) <= MAX_CODE and name.isascii() and not name.isalpha()
    return f"{noun} {name}" if is_code or name.isdecimal() or len(name) == 1 else name


def without_echo(text: str) -> str:
    """The text with "Line 1" in place of "line Line 1", and the same for "line Sack line"."""
    return _ECHO.sub("", text)


def capital(text: str) -> str:
    """The text with a capital first letter, and the rest as it was."""
    return text[:1].upper() + text[1:]


def compared(ours: float, theirs: float, unit: str, phrases: Sequence[str]) -> str:
    """The phrase for less, for more or for the same, with the difference in place of its {}."""
    less, more, same = phrases
    difference = abs(ours - theirs)
    if difference <= NOISE:
        return same
    size = measured(difference, unit)
    if theirs > 0:
        size += f" ({difference / theirs:.1%})"
    return (less if ours < theirs else more).format(size)
