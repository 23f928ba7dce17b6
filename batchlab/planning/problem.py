"""A plant of parallel lines, and the market that it serves over several periods."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from batchlab.common.results import facts_html, plain
from batchlab.errors import require_choice
from batchlab.solver.costs import finest, tempered

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]
Flags = NDArray[np.bool_]

OVERDUE = -1  # the period of an order that was due before the first one
CLEAN = -1  # in place of a product: a line that needs no changeover before its next batch
ROUNDING = 1e-9  # the rounding error that a count of batches or a ratio may have
POLICIES = {
    "zw": "mixed campaigns, zero wait",
    "spc": "single campaigns, zero wait",
    "uis": "mixed campaigns, unlimited storage",
}


class Cell(NamedTuple):
    """A line in a period, by their positions."""

    line: int
    period: int


@dataclass(frozen=True, eq=False)
class Market:
    """What can be sold, and at what profit. Arrays are indexed by product i and period t.

    - `hours[t]` is H_t, `max_demand` is QS^U, `profit` is P, and `holding_cost` is gamma;
    - `orders` has a row for each order: customer, product, period, quantity, profit, penalty;
    - `tiers` has rows product, above, factor: the penalty is multiplied by `factor` for the part
      of a shortfall beyond the share `above` of its order;
    - `backlog[i]` is the penalty for each further period that an order stays open, and NaN if
      late orders are lost.
    """

    hours: Floats
    max_demand: Floats
    profit: Floats
    holding_cost: Floats
    opening_stock: Floats
    backlog: Floats
    orders: pd.DataFrame
    tiers: pd.DataFrame

    @cached_property
    def booked(self) -> Floats:
        """QS^L: the orders that are due, from all customers together."""
        due = self.orders[self.orders["period"] != OVERDUE]
        booked = np.zeros_like(self.profit)
        np.add.at(booked, (due["product"], due["period"]), due["quantity"])
        return booked

    @cached_property
    def top_price(self) -> float:
        """The largest margin or penalty, by which a sum of money is large or small in any unit."""
        prices = self.profit, self.chances["profit"], self.chances["rate"], self.holding_cost
        return max(float(np.max(price)) for price in prices) or 1.0

    @cached_property
    def usual_price(self) -> float:
        """The largest margin, or if there is none the smallest penalty. A huge one has no say."""
        due = self.chances
        margin = max(self.profit.max(), due["profit"].max())
        return float(margin or min(due["rate"][due["rate"] > 0], default=self.top_price))

    @property
    def unbooked(self) -> Floats:
        """What the market would take beyond the orders."""
        return (self.max_demand - self.booked).clip(0)

    @cached_property
    def chances(self) -> pd.DataFrame:
        """A row for each order and each period in which it may be delivered, in order of time.

        An order's first row has its quantity as `new`. Its later rows are `carried`: they owe what
        the row before left short. `rate` is the penalty on a shortfall in that row.
        """
        orders = self.orders.rename(columns={"period": "due"}).rename_axis("order").reset_index()
        first_period = orders["due"].clip(lower=0).to_numpy()
        never_late = np.isnan(self.backlog[orders["product"]]) | (orders["quantity"] == 0)
        periods_open = np.where(never_late, 1, len(self.hours) - first_period)
        rows = orders.loc[orders.index.repeat(periods_open)]
        waited = rows.groupby("order").cumcount().to_numpy()
        rows = rows.assign(
            period=first_period[rows.index] + waited, new=rows["quantity"] * (waited == 0)
        )
        on_time = rows["period"] == rows["due"]
        rate = np.where(on_time, rows["penalty"], self.backlog[rows["product"]])
        return rows.assign(on_time=on_time, carried=waited > 0, rate=rate).reset_index(drop=True)

    @cached_property
    def kinks(self) -> pd.DataFrame:
        """For each order and tier: the shortfall `at` which its rate rises, and the `rise`."""
        factor_before = self.tiers.groupby("product")["factor"].shift(fill_value=1)
        tiers = self.tiers.assign(rise=self.tiers["factor"] - factor_before)
        due = self.chances[self.chances["on_time"]].rename_axis("chance").reset_index()
        rows = due.merge(tiers, on="product")
        return rows.assign(at=rows["above"] * rows["quantity"], rise=rows["rise"] * rows["rate"])

    def only(self, products: Counts) -> "Market":
        """The market for some of the products, given in rising order."""

        def rows_of(table: pd.DataFrame) -> pd.DataFrame:
            rows = table[table["product"].isin(products)]
            return rows.assign(product=np.searchsorted(products, rows["product"]))

        return Market(
            hours=self.hours,
            max_demand=self.max_demand[products],
            profit=self.profit[products],
            holding_cost=self.holding_cost[products],
            opening_stock=self.opening_stock[products],
            backlog=self.backlog[products],
            orders=rows_of(self.orders),
            tiers=rows_of(self.tiers),
        )


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Lines that each make some of the products, in the same stages, with one unit in each.

    Make one with `read` or `example`. To change one, edit its `tables()` and read them again.
    Arrays are indexed by line l, product i, the product k that follows it, stage j and period t.

    Attributes
    ----------
    products, lines, stages, periods
        Their names.
    makes
        [l, i]: whether the line can make the product.
    times, size_factors
        [l, i, j]: t_ijl in hours, and S_ijl, the volume that a unit of the product needs.
    volumes
        [l, j]: the volume of each unit.
    cleanup
        [l, i, k, j]: the hours of cleaning between two batches.
    cleanup_cost, allowed
        [l, i, k]: what that cleaning costs, and whether k may follow i at all.
    available
        [l, t]: the hours for which a line can run, from the start of a period.
    market
        The orders, prices, penalties and opening stock.
    carry_over
        The positions of the periods in which a line starts set up for the last product that it
        made, however long ago, and pays that changeover. In other periods a line starts clean.
    last_made
        That product for each line that ran before the first period, both by position.
    """

    products: tuple[str, ...]
    lines: tuple[str, ...]
    stages: tuple[str, ...]
    periods: tuple[str, ...]
    makes: Flags
    times: Floats
    size_factors: Floats
    volumes: Floats
    cleanup: Floats
    cleanup_cost: Floats
    allowed: Flags
    available: Floats
    market: Market
    _source: Mapping[str, pd.DataFrame]
    carry_over: frozenset[int] = frozenset()
    last_made: Mapping[int, int] = field(default_factory=dict)

    @cached_property
    def batch_sizes(self) -> Floats:
        """Equation (6): the largest batch of product i that fits every unit of line l."""
        fullest = (self.size_factors / self.volumes[:, None]).max(axis=2)
        return np.asarray(np.divide(1, fullest, out=np.zeros_like(fullest), where=self.makes))

    @cached_property
    def most_batches(self) -> Counts:
        """By line, product and period: how many batches the product's slowest stage could take."""
        slowest = np.where(self.makes, self.times.max(axis=2), np.inf)
        most = self.available[:, None, :] / slowest[:, :, None]
        return np.asarray(np.floor(most + ROUNDING), dtype=np.int64)

    @property
    def typical_batches(self) -> float:
        """About how many batches a line makes in a period."""
        return float(np.median(self.most_batches[self.makes]))

    @cached_property
    def order_matters(self) -> bool:
        """Whether some succession needs a clean-up, has a cost or is forbidden."""
        possible = self.makes[:, :, None] & self.makes[:, None, :]
        forbidden = possible & ~self.allowed
        return bool(forbidden.any() or self.cleanup.any() or self.cleanup_cost.any())

    @cached_property
    def _finest_price(self) -> float:
        market, due = self.market, self.market.chances
        rents = market.holding_cost * market.hours
        return finest(market.profit, due["profit"], due["rate"], rents, self.cleanup_cost)

    @property
    def cells(self) -> list[Cell]:
        """Each line in each period."""
        lines, periods = range(len(self.lines)), range(len(self.periods))
        return [Cell(line, period) for line in lines for period in periods]

    def cell(self, line: str, period: str) -> Cell:
        """Find a line and a period.

        Parameters
        ----------
        line, period
            Their names.

        Returns
        -------
        Cell
            Their positions.
        """
        require_choice("line", str(line), self.lines)
        require_choice("period", str(period), self.periods)
        return Cell(self.lines.index(str(line)), self.periods.index(str(period)))

    def tables(self) -> dict[str, pd.DataFrame]:
        """The input tables, ready to edit and pass to `read`."""
        return {name: table.copy() for name, table in self._source.items()}

    def __repr__(self) -> str:
        kinds = ("products", "lines", "stages", "periods")
        sizes = [f"{kind}={len(getattr(self, kind))}" for kind in kinds]
        return f"<planning problem: {', '.join(sizes)}>"

    def _repr_html_(self) -> str:
        sizes = np.where(self.makes, self.batch_sizes, np.nan)
        table = pd.DataFrame(sizes, [f"line {name}" for name in self.lines], self.products)
        table = table.rename_axis(columns="largest batch")
        facts = {
            "stages": str(len(self.stages)),
            "periods": f"{len(self.periods)}, with {self.market.hours.sum():,g} h in all",
            "booked orders": f"{self.market.booked.sum():,.0f}",
            "market limit": f"{self.market.max_demand.sum():,.0f}",
        }
        html = table.to_html(max_rows=20, max_cols=20, na_rep="", float_format="{:.4g}".format)
        return plain(html) + facts_html(facts)


def with_modest_costs(problem: Problem) -> Problem:
    """The problem with its huge penalties and costs tempered, or itself if it has none."""
    market, price = problem.market, problem.market.usual_price
    true = {
        "penalty": (market.orders["penalty"], price),
        "factor": (market.tiers["factor"], 1),
        "backlog": (market.backlog, price),
        "holding": (market.holding_cost, price / market.hours.max()),
        "cleaning": (problem.cleanup_cost, price * problem.batch_sizes.max()),
    }
    modest = {name: tempered(costs, typical) for name, (costs, typical) in true.items()}
    if not any((modest[name] < costs).any() for name, (costs, _) in true.items()):
        return problem
    market = replace(
        market,
        orders=market.orders.assign(penalty=modest["penalty"]),
        tiers=market.tiers.assign(factor=modest["factor"]),
        backlog=modest["backlog"],
        holding_cost=modest["holding"],
    )
    return replace(problem, market=market, cleanup_cost=modest["cleaning"])
