"""The checker's own account of what some batches earn.

It follows each order through the periods, one scalar at a time, and cuts a shortfall into slices.
The models do neither, so the two agree only if both are right.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from batchlab.planning.problem import Floats, Market


class _Books:
    """Amounts that each earn or cost something, and balances between them."""

    def __init__(self) -> None:
        self.gains: list[float] = []
        self.limits: list[tuple[float, float]] = []
        self.terms: list[tuple[float, int, int]] = []
        self.totals: list[float] = []

    def amount(self, gain: float = 0, most: float = np.inf, least: float = 0) -> int:
        self.gains.append(gain)
        self.limits.append((least, most))
        return len(self.gains) - 1

    def balance(self, plus: list[int], minus: list[int], total: float = 0) -> None:
        row = len(self.totals)
        self.terms += [(1, row, k) for k in plus] + [(-1, row, k) for k in minus]
        self.totals.append(total)

    def best(self) -> float:
        signs, rows, columns = zip(*self.terms, strict=True)
        matrix = coo_array((signs, (rows, columns)), (len(self.totals), len(self.gains)))
        found = linprog(-np.array(self.gains), A_eq=matrix, b_eq=self.totals, bounds=self.limits)
        return -float(found.fun) if found.success else np.nan


def best_profit(market: Market, room: Floats, claim: tuple[Floats, Floats] | None = None) -> float:
    """The most that batches with this `room`, by product and period, earn before cleaning.

    With a `claim` of what is made and what is sold, only the choice of customers is left open.
    """
    books, deliveries = _Books(), defaultdict(list)
    booked: dict[tuple[int, int], float] = defaultdict(float)
    for order in market.orders.itertuples():
        booked[order.product, order.period] += order.quantity
        for t, delivery in _follow(books, market, order).items():
            deliveries[order.product, t].append(delivery)
    for i, opening in enumerate(market.opening_stock):
        stock = books.amount(0, opening, opening)
        for t, hours in enumerate(market.hours):
            rent, limit = market.holding_cost[i, t] * hours, market.max_demand[i, t]
            books.gains[stock] -= rent  # held all period; what is made is held for half of it
            made, sold = books.amount(-rent / 2, room[i, t]), books.amount(0, limit)
            if claim:
                for amount, value in ((made, claim[0][i, t]), (sold, claim[1][i, t])):
                    books.limits[amount] = max(value * (1 - 1e-9) - 1e-6, 0), value
            free = books.amount(market.profit[i, t], max(limit - booked[i, t], 0))
            books.balance([free, *deliveries[i, t]], [sold])
            before, stock = stock, books.amount()
            books.balance([before, made], [sold, stock])
    return books.best()


def _follow(books: _Books, market: Market, order: Any) -> dict[int, int]:
    """Enter one order, and return its delivery in each period that allows one."""
    waiting = market.backlog[order.product]
    if order.period < 0:
        deliveries, unmet = {}, [books.amount(0, order.quantity, order.quantity)]
    else:
        tiers = (
            market.tiers[market.tiers["product"] == order.product] if len(market.tiers) else None
        )
        shares, factors = ([], []) if tiers is None else (tiers["above"], tiers["factor"])
        slices = zip(pairwise([0, *shares, 1]), [1, *factors], strict=True)
        unmet = [books.amount(-order.penalty * f, order.quantity * (b - a)) for (a, b), f in slices]
        deliveries = {order.period: books.amount(order.profit)}
        books.balance([deliveries[order.period], *unmet], [], order.quantity)
    for t in () if np.isnan(waiting) else range(order.period + 1, len(market.hours)):
        deliveries[t], still = books.amount(order.profit), books.amount(-waiting)
        books.balance([deliveries[t], still], unmet)
        unmet = [still]
    return deliveries
