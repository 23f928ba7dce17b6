"""Numbers as people write them: with a decimal point or comma, and with thousands set apart."""

import re
from collections.abc import Iterable
from functools import lru_cache

from batchlab.tables.grids import Typed

_SPACES = " \xa0\u202f\u2009'\u2019"
_FORMS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{other}{_SPACES}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


@lru_cache(maxsize=4096)
def readings(text: str) -> dict[str, float]:
    """The value of the text under each decimal mark with which it is a number."""
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").strip().replace("\u2212", "-")
    return {
        mark: float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", ".")) / scale
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some of these cells must be using."""
    texts = {cell for cell in cells if not isinstance(cell, Typed)}
    return {mark for text in texts if len(found := readings(text)) == 1 for mark in found}


def value(text: str, evidence: set[str], usual: str) -> float:
    """Read a number. 1,500 can be read in two ways, and the `evidence` of other cells decides."""
    found = readings(text)
    if not found:
        hint = ". It is a formula with no saved value: open the workbook and save it again"
        raise ValueError(f"{text[:40]!r} is not a number{hint * text.startswith('=')}")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if isinstance(text, Typed) or (not evidence and any(mark in text for mark in usual)):
        return found["."]
    if len(evidence) == 1:
        return found[next(iter(evidence))]
    low, high = sorted(found.values())
    cause = "other numbers use both marks" if evidence else "no other number shows the decimal mark"
    raise ValueError(
        f"{text!r} could be {low:g} or {high:g}, and {cause}. Write {text}0 or {high:g}"
    )
