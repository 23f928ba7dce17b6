"""A production plan, and its result tables."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from batchlab.common.results import Result
from batchlab.errors import InputError
from batchlab.planning.lines import Line, Orders, capacity
from batchlab.planning.problem import OVERDUE, POLICIES, ROUNDING, Cell, Floats, Problem

TRACE = 1e-7  # a smaller quantity is a solver's rounding error


class Accounts(NamedTuple):
    """What a plan sells and earns.

    `made` and `sold` are by product and period, `delivered` and `short` follow the rows of
    `Market.chances`, and the sums of money are by period.
    """

    made: Floats
    sold: Floats
    delivered: Floats
    short: Floats
    revenue: Floats
    penalties: Floats
    holding: Floats
    cleaning: Floats

    @property
    def profit(self) -> Floats:
        return self.revenue - self.penalties - self.holding - self.cleaning


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """What each line makes in each period, in what order, and what is sold.

    `objective` is the profit, and `bound` an upper bound on it. The tables are "schedule",
    "production", "sales", "orders", "profit", "lines" and "units".

    Attributes
    ----------
    problem, policy
        What was solved, and under which policy.
    method
        "exact", "rounded", or "given" for the obvious plan or your own. With "relaxed", the
        objective and the bound are those of the paper's LP, whose batches have no timetable.
    batches
        Their number, by line, product and period.
    """

    problem: Problem
    policy: str
    method: str
    batches: Floats  # by line, product and period
    _orders: Orders | None
    _accounts: Accounts
    _own_sales: bool = False  # chosen by the user, so they need not be the best

    @property
    def orders_met(self) -> float:
        """The share of the orders that are delivered in full and on time."""
        orders = self._order_book()
        orders = orders[orders["period"].notna()]
        met = orders["on_time"] >= orders["quantity"] * (1 - ROUNDING)
        return float(met.mean()) if len(met) else 1.0

    def sequence(self, line: str, period: str) -> list[str]:
        """What a line runs in a period.

        Parameters
        ----------
        line, period
            Their names.

        Returns
        -------
        list of str
            The product of each batch, in running order.
        """
        order = self._running_orders()[self.problem.cell(line, period)]
        return [self.problem.products[i] for i in order]

    def _running_orders(self) -> Orders:
        if self._orders is None:
            raise InputError("a relaxed plan has no timetable: use method='exact' or 'rounded'")
        return self._orders

    def _line(self, cell: Cell) -> Line:
        return Line.after(self.problem, self._running_orders(), cell, self.policy)

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return {
            "schedule": self._schedule,
            "production": self._production,
            "sales": self._sales,
            "orders": self._order_book,
            "profit": self._profit,
            "lines": self._lines,
            "units": self._units,
        }

    def _grid(self, *kinds: str, **columns: Any) -> pd.DataFrame:
        """Arrays with an axis for each kind of thing, as a table with a row for each entry."""
        names = [getattr(self.problem, f"{kind}s") for kind in kinds]
        index = pd.MultiIndex.from_product(names, names=kinds)
        flat = {
            name: np.broadcast_to(values, index.levshape).ravel()
            for name, values in columns.items()
        }
        return pd.DataFrame(flat, index).reset_index()

    def _quantities(self) -> Floats:
        """The contents of a batch, by line, product and period. All are filled equally."""
        room = capacity(self.problem, self.batches)
        return self.problem.batch_sizes[:, :, None] * self._accounts.made / np.where(room, room, 1)

    def _schedule(self) -> pd.DataFrame:
        problem = self.problem
        quantities = self._quantities()
        parts = defaultdict(list)
        for cell, order in sorted(self._running_orders().items()):
            line = self._line(cell)
            ends = line.ends(order)  # a row for each batch, and a column for each stage
            columns = {
                "line": cell.line,
                "period": cell.period,
                "batch": np.arange(len(order))[:, None] + 1,
                "product": order[:, None],
                "stage": np.arange(len(problem.stages)),
                "start": (ends - line.times[order]).clip(0),
                "end": ends,
                "quantity": quantities[cell.line, order[:, None], cell.period],
            }
            for name, values in columns.items():
                parts[name].append(np.broadcast_to(np.asarray(values), ends.shape).ravel())
        table = {name: np.concatenate(values) for name, values in parts.items()}
        for kind in ("line", "period", "product", "stage"):
            names = np.array(getattr(problem, f"{kind}s"), dtype=object)
            table[kind] = names[table[kind]]
        return pd.DataFrame(table)

    def _production(self) -> pd.DataFrame:
        batches = self.batches.swapaxes(1, 2)
        quantity = batches * self._quantities().swapaxes(1, 2)
        table = self._grid("line", "period", "product", batches=batches, quantity=quantity)
        table = table[table["batches"] > 0].reset_index(drop=True)
        return table if self._orders is None else table.astype({"batches": int})

    def _sales(self) -> pd.DataFrame:
        market, accounts = self.problem.market, self._accounts
        closing = market.opening_stock[:, None] + (accounts.made - accounts.sold).cumsum(axis=1)
        closing[closing < TRACE] = 0
        due = market.chances
        shortfall = np.zeros_like(closing)
        np.add.at(shortfall, (due["product"], due["period"]), accounts.short * due["on_time"])
        return self._grid(
            "product",
            "period",
            opening_stock=np.column_stack([market.opening_stock, closing[:, :-1]]),
            made=accounts.made,
            sold=accounts.sold,
            closing_stock=closing,
            orders=market.booked,
            shortfall=shortfall,
        )

    def _order_book(self) -> pd.DataFrame:
        problem, due = self.problem, self.problem.market.chances
        orders, delivered = problem.market.orders, self._accounts.delivered
        table = orders[["customer", "product", "period", "quantity"]].assign(
            product=[problem.products[i] for i in orders["product"]],
            period=[None if t == OVERDUE else problem.periods[t] for t in orders["period"]],
            on_time=np.bincount(due["order"], delivered * due["on_time"]),
            late=np.bincount(due["order"], delivered * ~due["on_time"]),
            missed=pd.Series(self._accounts.short).groupby(due["order"]).last(),
        )
        return table[table["quantity"] > 0].reset_index(drop=True)

    def _profit(self) -> pd.DataFrame:
        names = "revenue", "penalties", "holding", "cleaning", "profit"
        return self._grid("period", **{name: getattr(self._accounts, name) for name in names})

    def _lines(self) -> pd.DataFrame:
        problem = self.problem
        makespan = np.zeros_like(problem.available)
        for cell, order in self._running_orders().items():
            makespan[cell] = self._line(cell).makespan(order)
        batches = self.batches.sum(axis=1).astype(int)
        return self._grid(
            "line", "period", batches=batches, makespan=makespan, hours=problem.available
        )

    def _units(self) -> pd.DataFrame:
        busy = self.problem.times.swapaxes(1, 2) @ self.batches  # by line, stage and period
        for cell, order in (self._orders or {}).items():
            busy[cell.line, :, cell.period] += self._line(cell).cleaning(order).sum(axis=0)
        hours = self.problem.available[:, None]
        load = busy / np.where(hours, hours, 1)
        return self._grid("line", "stage", "period", busy=busy, hours=hours, load=load)

    def _facts(self) -> dict[str, str]:
        facts = {"policy": POLICIES[self.policy], "profit": f"{self.objective:,.2f}"}
        if self._orders is None:
            facts["status"] = "a relaxation, with fractional batches and no timetable"
        else:
            facts["upper bound"] = f"{self.bound:,.2f}"
            facts["status"] = self._verdict()
            facts["batches"] = f"{self.batches.sum():,.0f}"
        return facts | {"orders met": f"{self.orders_met:.0%}"}
