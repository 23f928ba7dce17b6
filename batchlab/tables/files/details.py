"""What a workbook knows about a sheet beyond its values."""

import re
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from batchlab.tables import units

Cell = tuple[int, int]  # a row and a column, each counted from 0

# Text that a format shows, and what only sets a colour, a condition or some padding.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].')
_CONVERTED = {*units.PHYSICAL, "shift"}
_PRIMES = ("'", "\N{PRIME}")  # minutes to some, so they are not passed over


class Block(NamedTuple):
    rows: range
    columns: range


@dataclass
class Details:
    """`texts` has errors and uncalculated formulas. `formats` has those that `matters` picks."""

    height: int = 0
    width: int = 0
    merged: list[Block] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    texts: dict[Cell, str] = field(default_factory=dict)
    formats: dict[Cell, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def matters(number_format: str) -> bool:
    """Whether this format changes what a number means: 007, 2% or 90 min."""
    return is_padded(number_format) or is_percent(number_format) or bool(unit_in(number_format))


def is_padded(number_format: str) -> bool:
    return bool(re.fullmatch("00+", number_format))


def is_percent(number_format: str) -> bool:
    return "%" in _LITERAL.sub("", number_format)


def thousands(number_format: str) -> int:
    """How often the format divides a number by 1,000, as `0.0,"t"` does once."""
    code = _LITERAL.sub("", number_format.split(";")[0]).strip()
    return len(code) - len(code.rstrip(","))


@cache
def unit_in(number_format: str) -> str:
    """The unit that the format writes beside a number, if it is one that may need converting."""
    positive = number_format.split(";")[0]
    if re.search("[dhmsy]", _LITERAL.sub("", positive)):  # a date or a time
        return ""
    before, after = "", ""
    for literal in _LITERAL.finditer(positive):
        text = "".join(literal.groups(default=""))
        if re.search("[0#?]|General", _LITERAL.sub("", positive[: literal.start()])):
            after += text
        else:
            before += text
    for text in (after, *after.split()[:1], before):  # "min/batch", or the first of "min each"
        above, below = units.parse(text)
        families = {unit.family for unit in [above, *below] if unit}
        if text.strip() in _PRIMES or (units.is_stated(text) and families & _CONVERTED):
            return text.strip()
    return ""
