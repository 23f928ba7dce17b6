"""Rows of totals, known by their label and by their figures."""

import math
import re
from dataclasses import dataclass, field

from batchlab.tables import numerals, words
from batchlab.tables.grids import KINDS, NAMES, listed
from batchlab.tables.rows import Row, Table

ROUNDING = 0.002  # by which a total that is shown rounded may miss the sum
CONVINCING = 9  # cells that must add up for a row with an ordinary name to stop the run
CONVINCING_FRACTIONS = 6  # the same if some have fractions, which seldom add up by chance
SUSPICIOUS = 4  # and for it to get a note

_COUNTER = re.compile(r"\d+|\b[A-Za-z]\b")

Figures = list[float | None]


@dataclass
class _Block:
    """The running sums of some rows. `weighted` takes each row times its first figure."""

    sums: list[float]
    weighted: list[float]
    rows: int = 0
    seen: set[tuple[int, float | None]] = field(default_factory=set)

    @classmethod
    def of(cls, rows: list[Figures], width: int) -> "_Block":
        block = cls([0.0] * width, [0.0] * width)
        for figures in rows:
            block.add(figures)
        return block

    def add(self, figures: Figures) -> None:
        self.rows += 1
        self.seen.update(enumerate(figures))
        for column, figure in enumerate(figures):
            self.sums[column] += figure or 0
            self.weighted[column] += (figure or 0) * (figures[0] or 0)

    def summed(self, figures: Figures) -> int:
        """How many figures are sums or means of these rows; 0 unless all are, and one is a sum."""
        sums = means = 0
        for column, figure in enumerate(figures):
            if not figure:
                continue
            if _is_close(figure, self.sums[column]) or _is_close(figure, self.weighted[column]):
                sums += 1
            elif _is_close(figure, self.sums[column] / max(self.rows, 1)):
                means += (column, figure) not in self.seen  # a constant is its own mean
            else:
                return 0
        return sums + means if sums else 0

    def explains_any(self, figures: Figures) -> bool:
        """Whether some figure is the sum or the mean of these rows."""
        return self.rows > 0 and any(
            figure and (_is_close(figure, total) or _is_close(figure, total / self.rows))
            for figure, total in zip(figures, self.sums, strict=True)
        )


def _is_close(figure: float, total: float) -> bool:
    return math.isclose(figure, total, rel_tol=ROUNDING)


def remove(table: Table) -> Table:
    """The table without its rows of totals. One that is in doubt gets a note or an error."""
    keys = [key for key in table.schema.key_columns if key in table.columns and key in NAMES]
    required = [key for key in keys if key in table.schema.required]
    if not table.schema.required:  # any one of the keys will do
        required = keys
    labels = {name for key in keys for name in _labels(table, key)}
    has_gaps = any("" in table.cells(key) for key in required)
    # In any other table, a total with an ordinary name is caught as a name that nothing defines.
    takes_any_name = len(required) == 1 and required[0] in table.schema.defined
    if len(table.lines) <= 1 or not required or not (labels or has_gaps or takes_any_name):
        return table
    figures = [[_figure(row, column) for column in table.figures] for row in table.rows]
    width = len(table.figures)
    above, group, found = _Block.of([], width), _Block.of([], width), {}
    for row, own in zip(table.rows, figures, strict=True):
        blocks = [above, group] if row.position else [_Block.of(figures[1:], width)]
        key = next((key for key in keys if row.cell(key) in labels), required[0])
        is_nameless = not any(map(row.has, required))
        if is_nameless or row.cell(key) in labels:
            is_total = _is_labelled_total(row, key, own, blocks)
        else:
            is_total = False
            if takes_any_name:
                _question(row, key, own, blocks)
        if is_total:
            found[row.position] = row.line
            group = _Block.of([], width)
        else:
            above.add(own)
            group.add(own)
    if not found:
        return table
    table.note(f"row {listed(found.values())} is not read, since it holds totals")
    return table.take(row.position for row in table.rows if row.position not in found)


def _labels(table: Table, key: str) -> set[str]:
    """The names in a column that speak of totals, and that no other table defines."""
    labels = {
        name
        for name in set(table.cells(key))
        if words.mentions("total", name) or words.mentions("summary", name)
    }
    kind = KINDS.get(key, key)
    for other in table.context.tables.values():
        if kind in other.schema.defined and kind not in table.schema.defined:
            labels -= {*other.cells(kind), *other.cells("family")}
    return labels


def _figure(row: Row, column: str) -> float | None:
    said = numerals.amount(row.cell(column))
    if said is None:
        return None
    is_ambiguous = len(set(said.readings.values())) > 1
    marks = row.table.decimal_marks(column) if is_ambiguous else set()
    mark = "," if marks == {","} or "." not in said.readings else "."
    return said.readings[mark]


def _is_labelled_total(row: Row, key: str, figures: Figures, blocks: list[_Block]) -> bool:
    """Judge a row with no name, or with a name such as `Subtotal` or `Total Care`."""
    name = row.cell(key)
    if words.is_in("total", name) or words.is_in("summary", name):
        if any(block.explains_any(figures) for block in blocks):
            return True
        if _is_named_elsewhere(row, key):
            return False
        is_last = row.position == len(row.table.lines) - 1
        if is_last and not row.table.figures and not row.table.schema.defined:
            return words.is_in("total", name)  # its sums are in columns that are not read
        if is_last or not any(figures):
            raise row.error(key, f"{name!r} looks like a row of totals: remove or rename it")
    else:
        previous = row.table.cells(key)[row.position - 1]
        repeats_name = not name or (bool(previous) and previous in name)  # White total
        if any(block.summed(figures) and (block.rows > 1 or repeats_name) for block in blocks):
            return not (name and _is_named_elsewhere(row, key))
        if not (name and any(block.rows > 1 and block.explains_any(figures) for block in blocks)):
            return False
    row.table.note(f"{name!r} in row {row.line} is read as a {key}. If it is a total, remove it")
    return False


def _question(row: Row, key: str, figures: Figures, blocks: list[_Block]) -> None:
    """Doubt a row with an ordinary name, or one in another language, whose figures are sums."""
    cells = max(
        (block.summed(figures) * block.rows for block in blocks if block.rows > 1), default=0
    )
    if cells < SUSPICIOUS or _is_in_series(row, key) or _is_named_elsewhere(row, key):
        return
    name = row.cell(key)
    is_varied = len(set(filter(None, figures))) > 1
    has_fractions = any(figure % 1 for figure in filter(None, figures))
    if is_varied and cells >= (CONVINCING_FRACTIONS if has_fractions else CONVINCING):
        advice = f"Remove it or, if it is a {key}, move it among the others"
        raise row.error(
            key, f"{name!r} looks like a row of totals, since it adds up others. {advice}"
        )
    row.table.note(f"{name!r} in row {row.line} adds up other rows. If it is a total, remove it")


def _is_in_series(row: Row, key: str) -> bool:
    """Whether the name only counts on from others, as C does after B, or P3 after P2."""
    stem = _COUNTER.sub("", row.cell(key))
    return [_COUNTER.sub("", name) for name in row.table.cells(key)].count(stem) > 1


def _is_named_elsewhere(row: Row, key: str) -> bool:
    """Whether another table speaks of this row's name, and not in a closing row of its own."""
    columns = (key, "from", "to") if key == "product" else (key,)
    others = [
        table for table in row.table.context.tables.values() if table.place != row.table.place
    ]
    return any(row.cell(key) in table.cells(column)[:-1] for table in others for column in columns)
