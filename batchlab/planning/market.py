"""From production to profit: stock, sales and shortfalls, equations (10) to (20)."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from batchlab import solver
from batchlab.planning.network import add_up
from batchlab.planning.problem import Floats, Market


class Trade(NamedTuple):
    """The market's part of a model. `delivered` and `short` follow the rows of `Market.chances`."""

    revenue: cp.Expression
    penalties: cp.Expression
    holding: cp.Expression
    constraints: list[cp.Constraint]
    made: cp.Expression
    sold: cp.Expression
    delivered: cp.Expression
    short: cp.Expression

    @property
    def profit(self) -> cp.Expression:
        return (self.revenue - self.penalties - self.holding).sum()


def market_model(market: Market, made: cp.Expression) -> Trade:
    """Sell what is `made` of each product in each period: now or later, on order or freely."""
    (products, periods), due = made.shape, market.chances
    stock = cp.Variable((products, periods + 1), nonneg=True)  # IB, and (12)
    spot = cp.Variable(made.shape, bounds=[0, (market.max_demand - market.booked).clip(0)])
    delivered, short = cp.Variable(len(due), nonneg=True), cp.Variable(len(due), nonneg=True)
    on_order = add_up(delivered, due["product"] * periods + due["period"], made.size)
    sold = spot + cp.reshape(on_order, made.shape, order="C")  # QS
    before_sales = stock[:, :-1] + made  # IF, by (10)
    backlog = cp.multiply(due["carried"].to_numpy(float), short[np.arange(len(due)) - 1])
    constraints = [
        stock[:, 0] == market.opening_stock,
        stock[:, 1:] == before_sales - sold,  # (11)
        sold <= market.max_demand,  # (13)
        short == due["new"].to_numpy() + backlog - delivered,  # (14), (15)
    ]
    revenue = cp.multiply(market.profit, spot).sum(axis=0)
    revenue += add_up(delivered, due["period"], periods, due["profit"])
    holding = cp.multiply(market.holding_cost * market.hours, (stock[:, :-1] + before_sales) / 2)
    return Trade(
        revenue,
        penalties(market, short),
        holding.sum(axis=0),
        constraints,
        made,
        sold,
        delivered,
        short,
    )


def penalties(market: Market, short: cp.Expression) -> cp.Expression:
    """The penalty in each period: linear (16), and steeper beyond each tier (17)-(20)."""
    due, kinks, periods = market.chances, market.kinks, len(market.hours)
    total = add_up(short, due["period"], periods, due["rate"])
    if len(kinks):
        beyond = cp.pos(short[kinks["chance"].to_numpy()] - kinks["at"].to_numpy())
        total += add_up(beyond, kinks["period"], periods, kinks["rise"])
    return total


def best_trade(market: Market, capacity: ArrayLike) -> Trade:
    """The solved LP for fixed batches, which can hold `capacity` of each product in each period."""
    trade = market_model(market, cp.Variable(market.profit.shape, bounds=[0, capacity]))
    solver.solve(cp.Problem(cp.Maximize(trade.profit), trade.constraints))
    return trade


def without_surplus(market: Market, trade: Trade) -> Floats:
    """The production of a solved trade, less what is never sold: free stock leaves that open."""
    needed = (trade.sold.value.sum(axis=1) - market.opening_stock).clip(0)
    so_far = np.minimum(trade.made.value.clip(0).cumsum(axis=1), needed[:, None])
    return np.asarray(np.diff(so_far, axis=1, prepend=0))
