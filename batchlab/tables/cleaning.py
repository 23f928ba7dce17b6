"""Rules for pairs of products, in which a product, a family or * stands on either side.

The most specific row wins: a product counts for more than a family, and that for more than *. Among
equals, a row that names a line or a stage wins. A family or * never covers a product that follows
itself.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from batchlab.tables.rows import Row, Table
from batchlab.tables.schema import Schema

Floats = NDArray[np.float64]
Values = Sequence[float | None] | Floats  # one for each row; None or NaN if it has none

SCHEMA = Schema("from to [stage]", numbers="time", units={"time": "h"}, across="stage")
TRANSFER = Schema("product stage", numbers="time", units={"time": "h"}, across="stage")
MAX_PRODUCTS = 2_000
MAX_TIMES = 50_000_000  # products × products × stages: 400 MB for one array
EVERY, FAMILY, PRODUCT = range(3)  # how specific a name is


def families(table: Table) -> dict[str, str]:
    """Each product of a table, in order, with its family or an empty text."""
    found: dict[str, str] = {}
    for row in table.rows:
        with row.checked():
            product = row.text("product")
            known = found.setdefault(product, "")
            family = row.text("family") if row.has("family") else known
            if known not in ("", family):
                raise row.error("family", f"{product!r} is already in the family {known!r}")
            found[product] = family
    return found


def require_small(table: Table) -> None:
    """Refuse a table of products and their stages whose cleaning times would not fit in memory."""
    products, stages = len(table.lines), len(table.stages)
    if products > MAX_PRODUCTS:
        raise table.error(f"{products:,} products are too many: the limit is {MAX_PRODUCTS:,}")
    if products**2 * stages > MAX_TIMES:
        size = f"{products:,} products in {stages} stages"
        raise table.error(f"{size} are too many: products² × stages may reach {MAX_TIMES:,}")


def hours(table: Table | None, products: Mapping[str, str], stages: Sequence[str]) -> Floats:
    """The cleaning time by the product that leaves, the next product, and the stage."""
    if table is None:
        return np.broadcast_to(0.0, (len(products), len(products), len(stages)))  # takes no memory
    return spread(table, table.values("time", Row.hours), products, stage=list(stages))


def spread(
    table: Table, values: Values, products: Mapping[str, str], **axes: Sequence[str]
) -> Floats:
    """Give each pair the value of its most specific row, or 0. A row with no value is passed over.

    `products` maps each to its family. The result is indexed by the product that leaves, the next
    one, and then the names in `axes`, each of which is an optional column of the table.
    """
    rules = _Rules(table, products, axes)
    if not table.is_sound:
        return np.broadcast_to(0.0, rules.shape)
    numbers = np.array(values, dtype=float)
    result = rules.fill(numbers, prefer=1)
    if rules.may_tie() and (ties := np.argwhere(result != rules.fill(numbers, prefer=-1))).size:
        leaving, coming = (list(products)[position] for position in ties[0, :2])
        pair = f"{leaving!r} to {coming!r}"
        table.note(f"two rows are equally specific for {pair}, so the stricter one is used")
    return result


class _Rules:
    """The rows of a table as arrays: what each names, and how specific that is."""

    def __init__(
        self, table: Table, products: Mapping[str, str], axes: Mapping[str, Sequence[str]]
    ) -> None:
        self.shape = (len(products), len(products), *map(len, axes.values()))
        self.products = {product: position for position, product in enumerate(products)}
        self.families = defaultdict(list)
        for position, family in enumerate(products.values()):
            if family:
                self.families[family].append(position)
        # The products that each name covers. A product's own place in this list is its position.
        self.members = [[position] for position in self.products.values()]
        self.members += [*self.families.values(), list(self.products.values())]
        ranks = np.array([PRODUCT] * len(products) + [FAMILY] * len(self.families) + [EVERY])
        self.names = dict.fromkeys([*self.products, *self.families, "*"])
        self.leaving = _indices(table.values("from", self._find))
        self.coming = _indices(table.values("to", self._find))
        self.places = [_positions(table, column, names) for column, names in axes.items()]
        self.sides = ranks[self.leaving], ranks[self.coming]
        self.level = self.sides[0] + self.sides[1]
        for positions in self.places:
            self.level = 2 * self.level + (positions >= 0)

    def _find(self, row: Row, column: str) -> int:
        """The place in `members` of the product, family or * that a cell names."""
        kind = "product or family" if self.families else "product"
        name = row.name(column, kind, self.names)
        if name in self.products:
            if self.families.get(name, [self.products[name]]) != [self.products[name]]:
                raise row.error(column, f"{name!r} is a product and a family: rename one of them")
            return self.products[name]
        if name in self.families:
            return len(self.products) + list(self.families).index(name)
        return len(self.members) - 1

    def may_tie(self) -> bool:
        """Whether two rows of one level can cover the same pair."""
        leaving, coming = self.sides
        return bool((leaving != coming).any())

    def fill(self, numbers: Floats, prefer: int) -> Floats:
        """Write the rows from the least specific up. `prefer` is 1 to let the larger win a tie."""
        result = np.zeros(self.shape)
        order = np.lexsort((prefer * numbers, self.level))
        order = order[~np.isnan(numbers[order])]
        leaving, coming = self.sides
        is_pair = (leaving[order] == PRODUCT) & (coming[order] == PRODUCT)
        for row in order[~is_pair]:
            pairs = np.ix_(self.members[self.leaving[row]], self.members[self.coming[row]])
            result[(*pairs, *self._places(row))] = numbers[row]
        itself = np.arange(len(self.products))
        result[itself, itself] = 0
        for level in np.unique(self.level[order[is_pair]]):  # such rows can be many
            rows = order[self.level[order] == level]
            places = self._places(rows)
            open_axes = [1 for place in places if isinstance(place, slice)]
            pairs = self.leaving[rows], self.coming[rows]
            result[(*pairs, *places)] = numbers[rows].reshape(-1, *open_axes)
        return result

    def _places(self, rows: Any) -> list[Any]:
        """An index on each further axis, for one row or for several of one level."""
        return [
            positions[rows] if np.all(positions[rows] >= 0) else slice(None)
            for positions in self.places
        ]


def _positions(table: Table, column: str, names: Sequence[str]) -> NDArray[np.int64]:
    """The position of the name in each row, or -1 where the cell is empty."""
    known = {name: position for position, name in enumerate(names)}
    return _indices(table.values(column, lambda row, _: row.choice(column, column, known)))


def _indices(found: list[int | None]) -> NDArray[np.int64]:
    return np.array([-1 if position is None else position for position in found], dtype=np.int64)
