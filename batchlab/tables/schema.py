"""What a table should hold, and which of a user's headers is which of its columns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

from batchlab.tables import units, words
from batchlab.tables.grids import fold

# How well a header fits a column, the best first.
EXACT, RESPELT, WORDY, CODE, OTHER_NAME = range(5)
# What a header means that ends in a unit of this family: `Set-up minutes`, or just `kg`.
_NOUNS = {"time": ("time", "hours"), "mass": ("tons", "quantity")}


class Match(NamedTuple):
    """A column that a header may mean. Of two other names, the one in the lower `place` wins."""

    fit: int
    place: int
    column: str
    unit: str


@dataclass(frozen=True, eq=False)
class Schema:
    """A table's columns, as names with spaces between. Square brackets mark the optional ones.

    - `keys` say what a row is about. No two rows share them, unless `unique` is false.
    - `numbers`, `texts` and `flags` (yes or no) are the other columns.
    - `units` gives a number's measure, such as `h` or `money/quantity`: see `units`.
    - `adds` are the numbers that add up when rows share their keys and agree in all else.
    - `stages` says that each further column of times is a stage.
    - `defines` are the columns whose names other tables refer to. With `stages` they are
      product and family.
    - `families` are the columns that may name a family in place of a product.
    - `across` is a key whose names may run along the top in place of down a column.
    """

    keys: str
    numbers: str = ""
    texts: str = ""
    flags: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    unique: bool = True
    adds: str = ""
    stages: bool = False
    across: str = ""
    defines: str = ""
    families: str = ""

    @cached_property
    def columns(self) -> list[str]:
        return names(f"{self.keys} {self.numbers} {self.texts} {self.flags}")

    @cached_property
    def required(self) -> list[str]:
        marked = f"{self.keys} {self.numbers} {self.texts} {self.flags}".split()
        return [name for name in marked if not name.startswith("[")]

    @property
    def key_columns(self) -> list[str]:
        return names(self.keys)

    @property
    def number_columns(self) -> list[str]:
        return names(self.numbers)

    @property
    def flag_columns(self) -> list[str]:
        return names(self.flags)

    @property
    def defined(self) -> list[str]:
        return ["product", "family"] if self.stages else names(self.defines)

    @property
    def may_be_matrix(self) -> bool:
        return {"from", "to", "time"} <= set(self.columns)

    def match(self, header: str) -> Match | None:
        """The column that a header most likely means, with the unit that it states."""
        return _match(self, header)


def names(marked: str) -> list[str]:
    return [name.strip("[]") for name in marked.split()]


@lru_cache(maxsize=4096)
def _match(schema: Schema, header: str) -> Match | None:
    if fold(header) in schema.columns:
        return Match(EXACT, 0, fold(header), "")
    if not any(map(str.isalpha, header)) or words.is_error(header):
        return None
    matches = [
        Match(fit, place, column, unit)
        for name, unit in _names_and_units(header)
        for column in schema.columns
        for fit, place in _fits(name, column)
        if not unit or column not in schema.key_columns or units.in_brackets(header)
    ]
    return min(matches, key=lambda match: (match.fit, match.place, not match.unit), default=None)


def _names_and_units(header: str) -> Iterator[tuple[str, str]]:
    bracketed = units.in_brackets(header)
    if not (bracketed and units.is_stated(bracketed[1])):
        yield header, ""
    for name, unit in [("", header), *units.splits(header)]:
        yield name, unit
        if not bracketed and units.find(unit):
            yield from ((f"{name} {noun}", unit) for noun in _NOUNS.get(units.family(unit), ()))


def _fits(name: str, column: str) -> Iterator[tuple[int, int]]:
    """Each way in which a name fits a column."""
    wanted, others = words.key(column), words.other_names("columns", column)
    spare = words.known("filler") - set(words.split(column))
    forms = {RESPELT: frozenset[str](), WORDY: spare, CODE: spare | words.known("code")}
    for fit, dropped in forms.items():
        form = "".join(word for word in words.split(name) if word not in dropped)
        if form == wanted:
            yield fit, 0
        elif form in others:
            yield OTHER_NAME, others.index(form) * len(forms) + fit
