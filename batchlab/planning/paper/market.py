"""From production to profit: stock, sales and shortfalls, equations (10) to (20)."""

# ruff: noqa: SIM300 (a symbol in capitals is a variable, and no constant)
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from batchlab import solver
from batchlab.planning.paper.network import add_up, tabulate
from batchlab.planning.problem import Floats, Market


class Trade(NamedTuple):
    """The market's part of a model.

    `revenue`, `penalties` and `holding` are by period. `made` (Q) and `sold` (QS) are by product
    and period. `delivered` and `short` (SF) follow the rows of `Market.chances`.
    """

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
    """Equations (10) to (20): sell what is made, now or later, on order or freely.

    Parameters
    ----------
    market
        The `market` of a problem.
    made
        Q, the production by product and period.

    Returns
    -------
    Trade
        The `profit` and its parts, the amounts `sold` and `short`, and the `constraints`.
    """
    products, periods = made.shape
    due = market.chances

    IB = cp.Variable((products, periods + 1), nonneg=True)  # (12)
    IF = IB[:, :-1] + made  # (10)

    free = cp.Variable(made.shape, bounds=[0, market.unbooked])
    delivered = cp.Variable(len(due), nonneg=True)
    QS = free + per_period(market, delivered)

    SF = cp.Variable(len(due), nonneg=True)  # (15)
    row_before = np.arange(len(due)) - 1
    backlog = cp.multiply(due["carried"].to_numpy(float), SF[row_before])
    owed = due["new"].to_numpy() + backlog  # QS^L

    constraints = [
        IB[:, 0] == market.opening_stock,
        IB[:, 1:] == IF - QS,  # (11)
        QS <= market.max_demand,  # (13)
        SF == owed - delivered,  # (14)
    ]
    revenue = cp.multiply(market.profit, free).sum(axis=0)
    revenue += add_up(delivered, due["period"], periods, due["profit"])
    holding = cp.multiply(market.holding_cost * market.hours, (IB[:, :-1] + IF) / 2)
    return Trade(
        revenue=revenue,
        penalties=penalties(market, SF),
        holding=holding.sum(axis=0),
        constraints=constraints,
        made=made,
        sold=QS,
        delivered=delivered,
        short=SF,
    )


def per_period(market: Market, amounts: cp.Expression) -> cp.Expression:
    """An amount for each row of `Market.chances`, added up by product and period."""
    due = market.chances
    return tabulate(amounts, due["product"], due["period"], market.profit.shape)


def penalties(market: Market, short: cp.Expression) -> cp.Expression:
    """PN, the penalty: linear by (16), and steeper beyond each tier by (17) to (20).

    Parameters
    ----------
    market
        The `market` of a problem.
    short
        SF, the shortfall in each row of ``market.chances``.

    Returns
    -------
    cvxpy.Expression
        The penalty in each period.
    """
    due, kinks = market.chances, market.kinks
    periods = len(market.hours)
    total = add_up(short, due["period"], periods, due["rate"])
    if len(kinks):
        beyond = cp.pos(short[kinks["chance"].to_numpy()] - kinks["at"].to_numpy())
        total += add_up(beyond, kinks["period"], periods, kinks["rise"])
    return total


def best_trade(market: Market, capacity: ArrayLike) -> Trade:
    """The solved LP for fixed batches, which can hold `capacity` of each product in each period."""
    made = cp.Variable(market.profit.shape, bounds=[0, capacity])
    trade = market_model(market, made)
    solver.solve(cp.Problem(cp.Maximize(trade.profit), trade.constraints))
    return trade


def without_surplus(market: Market, trade: Trade) -> Floats:
    """The production of a solved trade, less what is never sold: free stock leaves that open."""
    needed = (trade.sold.value.sum(axis=1) - market.opening_stock).clip(0)
    made_so_far = trade.made.value.clip(0).cumsum(axis=1)
    needed_so_far = np.minimum(made_so_far, needed[:, None])
    return np.asarray(np.diff(needed_so_far, axis=1, prepend=0))
