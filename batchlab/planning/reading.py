"""Read and check the tables of a planning problem."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from batchlab import tables
from batchlab.common.results import number
from batchlab.planning.problem import OVERDUE, Flags, Floats, Market, Problem
from batchlab.tables import Row, Schema, Table, cleaning
from batchlab.tables.grids import listed

MAX_CLEANUPS = 50_000_000  # lines × products² × stages: 400 MB
MAX_PAIRS = 2_000_000  # successions that the lines could run, over all periods
MAX_BATCHES = 2_000_000  # that the lines could make, over all periods
SUM_ERROR = 1e-12  # the share by which rounding may take a sum of orders beyond its limit

PER_QUANTITY = "money/quantity"
REQUIRED = {
    "recipes": Schema(
        "product stage [line]",
        numbers="time size_factor",
        texts="[family]",
        units={"time": "h", "size_factor": "volume/quantity"},
        defines="product stage family",
        across="stage",
    ),
    "units": Schema(
        "line stage", numbers="volume", units={"volume": "volume"}, defines="line", across="stage"
    ),
    "lines": Schema("line product"),
    "periods": Schema(
        "period", numbers="hours", flags="[carry_over]", units={"hours": "h"}, defines="period"
    ),
    "market": Schema(
        "product period",
        numbers="orders max_demand profit penalty [holding_cost]",
        units={
            "orders": "quantity",
            "max_demand": "quantity",
            "profit": PER_QUANTITY,
            "penalty": PER_QUANTITY,
            "holding_cost": "money/quantity/h",
        },
        adds="orders max_demand",
        across="period",
    ),
}
OPTIONAL = {
    "cleanup": Schema(
        "from to [line] [stage]", numbers="[time] [cost]", units={"time": "h", "cost": "money"}
    ),
    "successions": Schema("from to [line]", texts="rule"),
    "availability": Schema("line period", numbers="hours", units={"hours": "h"}, across="period"),
    "stock": Schema("product", numbers="quantity", units={"quantity": "quantity"}, adds="quantity"),
    "customers": Schema(
        "customer product [period]",
        numbers="orders penalty [profit]",
        units={"orders": "quantity", "penalty": PER_QUANTITY, "profit": PER_QUANTITY},
        unique=False,
    ),
    "tiers": Schema("[product]", numbers="above factor", unique=False),
    "backlog": Schema("product", numbers="penalty", units={"penalty": PER_QUANTITY}),
    "last_made": Schema("line", texts="product"),
}
HOMES = {"product": "recipes", "line": "units", "stage": "recipes", "period": "periods"}  # of names
RULES = {"required": 1, "forbidden": 2}  # where two rows are equally specific, the larger holds


def read(source: tables.Source, encoding: str | None = None) -> Problem:
    """Read a plant of parallel lines, and its market, from tables.

    The tables are `recipes`, `units`, `lines`, `periods` and `market`. The optional ones are
    `cleanup`, `successions`, `availability`, `stock`, `customers`, `tiers`, `backlog` and
    `last_made`.

    Parameters
    ----------
    source
        A workbook, a folder of CSV files, or `{table name: DataFrame}`.
    encoding
        That of CSV files which are not Unicode, such as "cp1251". It is seldom needed.

    Returns
    -------
    Problem
        The plant and its market. Whatever was guessed or skipped is told in a `UserWarning`.

    Raises
    ------
    InputError
        If the tables have faults. It lists up to twenty, each with its file, row and column.

    Examples
    --------
    >>> from batchlab import planning
    >>> given = planning.example("example1").tables()
    >>> given["periods"]["hours"] = 100
    >>> set(read(given).market.hours.tolist())
    {100.0}
    """
    with tables.checking(source, REQUIRED, OPTIONAL, encoding) as found:
        frames = {name: table.frame() for name, table in found.items()}
        reader = _Reader(found)
        makes = reader.makes()
        times, size_factors = reader.recipes(makes)
        volumes = reader.volumes()
        market = reader.market(makes)
        available = reader.availability(market.hours)
        cleanup, cleanup_cost = reader.cleanups()
        allowed = reader.successions()
        last_made = reader.last_made(makes)
    quickest = np.where(makes, times.max(axis=2), np.inf).min(axis=1)
    if (available / quickest[:, None]).sum() > MAX_BATCHES:
        raise found["periods"].error(f"the lines could make over {MAX_BATCHES:,} batches")
    return Problem(
        products=tuple(reader.names["product"]),
        lines=tuple(reader.names["line"]),
        stages=tuple(reader.names["stage"]),
        periods=tuple(reader.names["period"]),
        makes=makes,
        times=times,
        size_factors=size_factors,
        volumes=volumes,
        cleanup=cleanup,
        cleanup_cost=cleanup_cost,
        allowed=allowed,
        available=available,
        market=market,
        _source=frames,
        carry_over=reader.carry_over(),
        last_made=last_made,
    )


def _rule(row: Row, column: str) -> int:
    rule = tables.fold(row.text(column))
    if rule not in RULES:
        raise row.error(column, f"write forbidden or required, not {row.text(column)!r}")
    return RULES[rule]


def _within_limit(row: Row, booked: float, limit: float) -> float:
    if booked > limit * (1 + SUM_ERROR):
        excess = f"orders of {number(booked)} are above the market limit"
        raise row.error("orders", f"{excess}, a max_demand of {number(limit)}")
    return booked


def _next_tier(row: Row, above: float, factor: float) -> tuple[float, float]:
    """A row's share and factor, which must rise from those of the tier before it."""
    if not above < row.number("above") < 1:
        raise row.error("above", "give a share of the order below 1, and each only once")
    if row.number("factor") < factor:
        raise row.error("factor", f"the penalty cannot fall: give {factor:g} or more")
    return row.number("above"), row.number("factor")


class _Reader:
    """The tables, and the position of each product, line, stage and period that they name."""

    def __init__(self, found: tables.Found) -> None:
        self.found = found
        self.families = cleaning.families(found["recipes"])
        self.names: dict[str, dict[str, int]] = {}
        for kind, home in HOMES.items():
            names = list(dict.fromkeys(filter(None, found[home].values(kind, Row.text))))
            if kind == "stage" and all(name.isdecimal() for name in names):
                names.sort(key=int)
            self.names[kind] = {name: position for position, name in enumerate(names)}
        if np.prod(self.shape("line", "product", "product", "stage"), dtype=float) > MAX_CLEANUPS:
            raise found["recipes"].error(f"lines × products² × stages may reach {MAX_CLEANUPS:,}")
        for table in found.values():
            table.check(**dict.fromkeys(HOMES, self.one))
        found["units"].check(volume=Row.positive)
        found["periods"].check(hours=Row.positive)

    def shape(self, *kinds: str) -> tuple[int, ...]:
        return tuple(len(self.names[kind]) for kind in kinds)

    def rows(self, name: str, *optional: str) -> list[Row]:
        """A table's sound rows. Those with an optional column filled, the exceptions, come last."""
        rows = [row for row in self.found.rows(name) if row.is_sound]
        return sorted(rows, key=lambda row: [row.has(column) for column in optional])

    def at(self, row: Row, *columns: str) -> tuple[int | slice, ...]:
        """The positions that a row names. An empty optional cell means all of them."""
        return tuple(self.one(row, kind) if row.has(kind) else slice(None) for kind in columns)

    def one(self, row: Row, kind: str) -> int:
        return row.choice(kind, kind, self.names[kind])

    def name(self, kind: str, position: int) -> str:
        return repr(list(self.names[kind])[position])

    def others(self, kind: str, positions: Iterable[int]) -> str:
        """The end of a message about one line or product, if the same holds for others."""
        names = list(self.names[kind])
        others = [names[position] for position in dict.fromkeys(positions)][1:]
        return f". The same holds for {listed(others)}" if others else ""

    def volumes(self) -> Floats:
        volumes = np.zeros(self.shape("line", "stage"))
        for row in self.rows("units"):
            volumes[self.at(row, "line", "stage")] = row.number("volume")
        if not self.found.are_sound("units"):
            return volumes
        for j, by_line in enumerate(volumes.T):
            lines = np.flatnonzero(by_line == 0).tolist()
            # A stage that no line has may be a slip in the recipes.
            if lines and (by_line.any() or self.found.are_sound("recipes")):
                with self.found.checked("units"):
                    line, stage = self.name("line", lines[0]), self.name("stage", j)
                    fault = f"line {line} has no unit for stage {stage}: add a row with its volume"
                    raise self.found["units"].error(fault + self.others("line", lines))
        return volumes

    def makes(self) -> Flags:
        makes = np.zeros(self.shape("line", "product"), dtype=bool)
        for row in self.rows("lines"):
            makes[self.at(row, "line", "product")] = True
        if (makes.sum(axis=1) ** 2).sum() * len(self.names["period"]) > MAX_PAIRS:
            raise self.found["lines"].error(f"the lines have over {MAX_PAIRS:,} pairs to plan")
        return makes

    def recipes(self, makes: Flags) -> tuple[Floats, Floats]:
        """The times and the size factors, by line, product and stage."""
        times = np.full(self.shape("line", "product", "stage"), np.nan)
        size_factors = np.zeros_like(times)
        for row in self.rows("recipes", "line"):
            place = self.at(row, "line", "product", "stage")
            times[place] = row.number("time")
            size_factors[place] = row.number("size_factor")
        times[~makes] = 0
        size_factors[~makes] = 0
        if not self.found.are_sound("recipes"):
            return times, size_factors
        is_missing = np.isnan(times)
        for j in range(times.shape[2]):
            self.refuse_recipes(
                is_missing[:, :, j], f"has no row for stage {self.name('stage', j)}"
            )
        is_idle = makes & ~is_missing.any(axis=2) & ~(times.any(axis=2) & size_factors.any(axis=2))
        self.refuse_recipes(is_idle, "needs a time and a size_factor above 0")
        return times, size_factors

    def refuse_recipes(self, are_wrong: Flags, fault: str) -> None:
        """Put one fault on the list for all the recipes, by line and product, that have it."""
        lines, products = np.nonzero(are_wrong)
        if lines.size:
            product, line = self.name("product", products[0]), self.name("line", lines[0])
            with self.found.checked("recipes"):
                raise self.found["recipes"].error(
                    f"product {product} on line {line} {fault}{self.others('product', products)}"
                )

    def cleanups(self) -> tuple[Floats, Floats]:
        """The hours of each clean-up in each stage, and its cost over all the stages."""
        if "cleanup" not in self.found:
            pairs = self.shape("line", "product", "product")
            return np.zeros(pairs + self.shape("stage")), np.zeros(pairs)
        table = self.found["cleanup"]
        times, costs = table.values("time", Row.number), table.values("cost", Row.number)
        for position, cells in enumerate(
            zip(table.cells("time"), table.cells("cost"), strict=True)
        ):
            if not any(cells):
                with (row := Row(table, position)).checked():
                    raise row.error("time", "give a time, a cost or both")
        hours = self.by_pair(table, times, "line", "stage")
        if not table.has("cost"):
            return hours, np.zeros(self.shape("line", "product", "product"))
        cost = np.array(costs, dtype=float)
        has_stage = np.array(table.cells("stage"), dtype=object) != ""
        stage_costs = self.by_pair(table, np.where(has_stage, cost, np.nan), "line", "stage")
        paid_once = self.by_pair(table, np.where(has_stage, np.nan, cost), "line")
        return hours, stage_costs.sum(axis=3) + paid_once

    def by_pair(self, table: Table, values: cleaning.Values, *kinds: str) -> Floats:
        """The value of the most specific row, by line, product, next product and perhaps stage."""
        axes = {kind: list(self.names[kind]) for kind in kinds}
        line_third = cleaning.spread(table, values, self.families, **axes)
        return np.ascontiguousarray(np.moveaxis(line_third, 2, 0))

    def successions(self) -> Flags:
        """Which product may follow which, on each line."""
        if "successions" not in self.found:
            return np.ones(self.shape("line", "product", "product"), dtype=bool)
        table = self.found["successions"]
        rules = self.by_pair(table, table.values("rule", _rule), "line")
        forbidden, required = rules == RULES["forbidden"], rules == RULES["required"]
        nothing_required = ~required.any(axis=2, keepdims=True)
        same_product = np.eye(len(self.names["product"]), dtype=bool)
        return np.asarray(~forbidden & (required | nothing_required | same_product))

    def availability(self, hours: Floats) -> Floats:
        available = np.tile(hours, (len(self.names["line"]), 1))
        for row in self.rows("availability"):
            line, t = self.one(row, "line"), self.one(row, "period")
            available[line, t] = row.number("hours")
            with row.checked():
                if available[line, t] > hours[t]:
                    raise row.error("hours", f"the period has only {number(hours[t])} hours")
        return available

    def carry_over(self) -> frozenset[int]:
        answers = self.found["periods"].values("carry_over", Row.flag)
        return frozenset(t for t, answer in enumerate(answers) if answer)

    def last_made(self, makes: Flags) -> dict[int, int]:
        products = {}
        for row in self.rows("last_made"):
            line, i = self.one(row, "line"), self.one(row, "product")
            products[line] = i
            with row.checked():
                if self.found.are_sound("lines") and not makes[line, i]:
                    fault = f"does not make {self.name('product', i)}"
                    raise row.error("product", f"line {self.name('line', line)} {fault}")
                if self.found.are_sound("periods") and not self.carry_over():
                    advice = "set carry_over in 'periods' to yes"
                    raise row.error("line", f"no period uses this: {advice}")
        return products

    def by_name(self, kind: str, table: str, column: str, default: float) -> Floats:
        """A column's number for each product or period."""
        values = np.full(self.shape(kind), default)
        for row in self.rows(table):
            values[self.one(row, kind)] = row.number(column)
        return values

    def market(self, makes: Flags) -> Market:
        shape = self.shape("product", "period")
        limit = np.zeros(shape)
        profit = np.zeros(shape)
        holding = np.full(shape, np.nan)
        stock = self.by_name("product", "stock", "quantity", 0.0)
        backlog = self.by_name("product", "backlog", "penalty", np.nan)
        for row in self.rows("market"):
            i, t = self.one(row, "product"), self.one(row, "period")
            limit[i, t], profit[i, t] = row.number("max_demand"), row.number("profit")
            holding[i, t] = row.number("holding_cost") if row.has("holding_cost") else 0
            with row.checked():
                if limit[i, t] and self.found.are_sound("lines") and not makes[:, i].any():
                    fault = f"no line can make {self.name('product', i)}"
                    raise row.error("product", f"{fault}: add it to the table 'lines'")
        holding = pd.DataFrame(holding).ffill(axis=1).bfill(axis=1).fillna(0).to_numpy()

        orders = self.orders(limit, profit, backlog)
        return Market(
            hours=self.by_name("period", "periods", "hours", np.nan),
            max_demand=limit,
            profit=profit,
            holding_cost=holding,
            opening_stock=stock,
            backlog=backlog,
            orders=orders,
            tiers=self.tiers(),
        )

    def orders(self, limit: Floats, profit: Floats, backlog: Floats) -> pd.DataFrame:
        """The orders in `market`, and then those in `customers`."""
        orders = []
        booked = np.zeros_like(limit)
        if not self.found.are_sound("market"):  # the limit of a row with a fault is not known
            limit = np.where(limit > 0, limit, np.inf)
        for row in self.rows("market") + self.rows("customers"):
            i, quantity = self.one(row, "product"), row.number("orders")
            t = self.one(row, "period") if row.has("period") else OVERDUE
            with row.checked():
                if t != OVERDUE:
                    booked[i, t] = _within_limit(row, booked[i, t] + quantity, limit[i, t])
                elif np.isnan(backlog[i]) and self.found.are_sound("backlog"):
                    fault = "an overdue order needs its product in the table 'backlog'"
                    raise row.error("period", fault)
            customer = row.text("customer") if row.has("customer") else ""
            earns = row.number("profit") if row.has("profit") else profit[i, max(t, 0)]
            orders.append((customer, i, t, quantity, earns, row.number("penalty")))
        columns = ["customer", "product", "period", "quantity", "profit", "penalty"]
        return pd.DataFrame(orders, columns=columns)

    def tiers(self) -> pd.DataFrame:
        """Each product's own tiers, or else those with no product. Their factors must not fall."""
        rows = sorted(self.rows("tiers"), key=lambda row: row.number("above"))
        by_product = defaultdict(list)
        for row in rows:
            by_product[self.one(row, "product") if row.has("product") else None].append(row)
        tiers = []
        for i in range(len(self.names["product"])):
            above, factor = -np.inf, 1.0
            for row in by_product[i] or by_product[None]:
                with row.checked():
                    above, factor = _next_tier(row, above, factor)
                    tiers.append((i, above, factor))
        table = pd.DataFrame(tiers, columns=["product", "above", "factor"], dtype=float)
        return table.astype({"product": int})
