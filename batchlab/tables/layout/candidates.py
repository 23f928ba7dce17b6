"""A column that may be a stage, and what its header and its figures say about that."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import median_low

from batchlab.tables import dates, numerals, units, words
from batchlab.tables.grids import is_broken
from batchlab.tables.layout.extras import Extra

CODE_RATIO = 20  # whole numbers this many times the other times are likelier codes or sizes,
CODE_LEAST = 100  # if they are also at least this,
LONG_STAGE = 1000  # or this below a header such as Fermentation
ODD_RATIO = 5  # numbers this many times the other times deserve a note
ENOUGH_ROWS = 3  # for a pattern in a column to be more than chance

_ATTEMPT = re.compile(r"[~<>≈]?\s*\d[\d.,:–-]{0,6}\s*([^\W\d]{2,}\.?)?")  # 2-3, or 2 tuntia
_TIME_SIGN = re.compile(r"\d:\d\d|\d ?['\N{PRIME}]$|[¼½¾]$|^(\d+ )?[1-3]/[2-4]$|^PT?\d+[YMDH]")
FEW_WORDS = 5  # that a cell may have and still be meant as a time: "about 45 to 60 min"


@dataclass(frozen=True, eq=False)
class Candidate:
    extra: Extra

    @property
    def text(self) -> str:
        return self.extra.header.text

    @property
    def name(self) -> str:
        """The header without its unit of time."""
        name, _ = units.time_in(self.text)
        return name

    @property
    def own_unit(self) -> str:
        """The unit in the header, or in the row below it."""
        _, unit = units.time_in(self.text)
        return unit or self.extra.header.unit

    @property
    def stated(self) -> str:
        """The column's own unit, or else the one in the title."""
        return self.own_unit or self.extra.header.title_unit

    @property
    def unit(self) -> units.Unit | None:
        above, _ = units.parse(self.stated)
        return above

    @cached_property
    def has_timed_cells(self) -> bool:
        """Whether some cell says that it is a time, as 1:30 and 90 min do."""
        amounts = filter(None, map(numerals.amount, self.extra.filled))
        return any(units.family(said.unit) == "time" for said in amounts)

    @property
    def is_timed(self) -> bool:
        return units.family(self.own_unit) in ("time", "shift") or self.has_timed_cells

    @cached_property
    def is_label(self) -> bool:
        """Whether the header only counts the stages, as `B`, `R2` and `stage 2` do."""
        steps = words.known("step")
        parts = words.split(self.name)
        is_counter = [part.isdigit() or len(part.encode()) == 1 or part in steps for part in parts]
        return all(is_counter)

    @cached_property
    def names_a_process(self) -> bool:
        stems, endings = tuple(words.known("stage_stems")), tuple(words.known("stage_endings"))
        parts = words.split(self.name)
        return any(part.startswith(stems) or part.endswith(endings) for part in parts)

    @property
    def sounds_right(self) -> bool:
        return self.names_a_process or self.is_label or self.is_timed

    @property
    def names_something_else(self) -> bool:
        """Whether the header is that of a code, a price, a size or the like."""
        name, _ = units.in_brackets(self.name) or (self.name, "")
        head = re.split(r"\s(?:per|of|in|on)\s|/", name, flags=re.IGNORECASE)[0]
        if words.ends_in("stage_last", head):
            return False
        return (
            words.mentions("never_a_stage", name)
            or words.ends_in("never_last", head)
            or words.key(name).endswith(tuple(words.known("never_ending")))
        )

    @property
    def is_limit(self) -> bool:
        """Whether the header starts or ends with a word such as "max" or "allowed"."""
        parts = words.split(self.name)
        return len(parts) > 1 and not words.known("limit").isdisjoint([parts[0], parts[-1]])

    def may_be_other_time(self, others: list["Candidate"]) -> bool:
        """Whether this may be a limit, a wait or a changeover, whatever its unit."""
        if self.is_limit or words.mentions("changeover", self.name):
            return True
        is_between = any(words.mentions(kind, self.name) for kind in ("waiting", "between_batches"))
        stands_out = _says_time(self.name) and not any(_says_time(other.name) for other in others)
        return is_between and stands_out

    @cached_property
    def hours(self) -> list[float]:
        """The cells as hours, near enough to judge the column by. One with no number is 0."""
        found = []
        for said in map(numerals.amount, self.extra.cells):
            unit = (units.find(said.unit) if said else None) or self.unit or units.HOUR
            found.append(min(said.readings.values()) * unit.size / units.HOUR.size if said else 0.0)
        return found

    @cached_property
    def is_whole(self) -> bool:
        return all(map(float.is_integer, self.hours))

    def reason_to_skip(self) -> str:
        """Why this is surely no stage, or an empty text."""
        filled = self.extra.filled
        times = sum(map(_could_be_time, filled))
        if not any(self.extra.cells):
            return "it is empty"
        if words.mentions("total", self.text) or words.is_in("summary", self.name):
            return "it holds totals"
        if words.mentions("remark", self.text):
            return "it holds notes"
        if self.is_limit and words.mentions("waiting", self.name):
            return "it limits a wait, which belongs in the table 'stages' of a multistage plant"
        if words.mentions("other_time", self.text) or words.ends_in("other_time_last", self.name):
            return "it is not the time of a stage"
        if units.family(self.own_unit) == "time" and self.names_a_process:
            return ""
        if filled and not times:
            return "it holds no times"
        if times < len(filled) / 2 and not self.sounds_right:
            return "it holds mostly text"
        if self.is_timed:
            return ""
        _, bracketed = units.in_brackets(self.text) or (self.text, "")
        stated = self.own_unit or ("" if units.is_letter(bracketed) else bracketed)
        if units.is_stated(stated) and units.family(stated) != "time":
            return "its unit is not one of time"
        if self.names_something_else:
            return f"it does not sound like a stage. If it is one, write '{self.text} (h)'"
        return ""


def _could_be_time(cell: str) -> bool:
    """Whether this is a duration, or a slip or an error that stands where one should."""
    if said := numerals.amount(cell):
        return units.family(said.unit) in ("", "time", "shift")
    if is_broken(cell):
        return True
    parts = words.split(cell)
    has_unit = any(
        words.is_in("bare_units", second) for first, second in pairwise(parts) if first.isdigit()
    )
    is_attempt = _ATTEMPT.fullmatch(cell) or _TIME_SIGN.search(cell) or has_unit
    return bool(is_attempt) and len(parts) <= FEW_WORDS and not dates.moments(cell)


def _says_time(name: str) -> bool:
    return words.key(name).endswith(("time", "zeit"))


class Comparison:
    """How a column's figures differ from those of the other stages."""

    def __init__(self, own: Candidate, others: list[Candidate]) -> None:
        self.own = own
        self.least = min(filter(None, own.hours), default=0.0)
        self.ratio = self.least / (median_low(max(other.hours) for other in others) or math.inf)
        self.is_long = len(own.hours) >= ENOUGH_ROWS
        sums = map(sum, zip(*(other.hours for other in others), strict=True))
        has_several = len(others) > 1
        self.is_total = has_several and any(own.hours) and all(map(math.isclose, own.hours, sums))
        self.alone_is_whole = own.is_whole and not any(other.is_whole for other in others)
        self.alone_sounds_odd = has_several and all(other.sounds_right for other in others)
        self.alone_lacks_unit = has_several and all(other.own_unit for other in others)
        ranks = sorted(set(own.hours))
        counts_up = ranks == list(range(1, len(ranks) + 1))
        self.is_ranking = counts_up and len(ranks) >= ENOUGH_ROWS and len(own.hours) > ENOUGH_ROWS

    def reason_to_ask(self) -> str:
        """Why the column is hardly a stage, if no unit says that it is. Or an empty text."""
        if self.own.is_label:
            return ""
        large = LONG_STAGE if self.own.names_a_process else CODE_LEAST
        if any(re.fullmatch(r"0\d+", cell) for cell in self.own.extra.filled):
            return "Its numbers start with 0, as codes do"
        if self.own.is_whole and self.ratio >= CODE_RATIO and self.least >= large:
            return "Its numbers look like codes or sizes"
        if self.own.names_a_process:
            return ""
        if self.is_total and self.is_long:
            return "It is the sum of the other stages"
        if self.is_ranking and self.alone_is_whole and self.alone_sounds_odd:
            return "Its numbers look like ranks"
        return ""

    def deserves_note(self) -> bool:
        if self.own.is_label or not self.least:
            return False
        if self.alone_lacks_unit or (self.is_total and self.is_long):
            return True
        oddities = [self.is_total, self.is_ranking, self.alone_sounds_odd]
        oddities += [self.ratio >= ODD_RATIO, self.alone_is_whole and self.is_long]
        return any(oddities) and not self.own.names_a_process
