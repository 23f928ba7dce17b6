"""A problem and a plan as the plain arrays on which the compiled search works.

Cells are numbered line by line: cell c is line c // periods in period c % periods. Money is
counted in a `unit`, the worth of a batch, so that the search takes the same path in any currency.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from batchlab.planning.lines import LEEWAY, Line, Orders, capacity, count, delays, opening_delays
from batchlab.planning.problem import CLEAN, Counts, Flags, Floats, Market, Problem


def batch_worth(problem: Problem) -> float:
    """What a typical batch earns, with the penalty that it saves."""
    market = problem.market
    prices = market.profit.max(axis=1)
    due = market.chances
    np.maximum.at(prices, due["product"], due["profit"] + due["rate"])
    worth = problem.batch_sizes * prices
    return float(np.median(worth[worth > 0])) if worth.any() else market.top_price


def _in_units(money: ArrayLike, unit: float) -> Floats:
    """Without the last digits, in which two currencies would differ."""
    coarse = np.asarray(np.divide(money, unit), dtype=np.float32)
    return np.ascontiguousarray(coarse, dtype=float)


class PlantArrays(NamedTuple):
    """The lines. The tables of pairs are indexed by line, product and next product."""

    periods: int
    storage: bool  # whether batches may wait between stages
    single: bool  # whether a product may have only one campaign in a cell
    hours: Floats  # by cell
    carried: Flags  # by period
    last_made: Counts  # by line
    choices: Counts  # how many products each line makes
    products: Counts  # which, at the start of each line's row
    makes: Flags
    size: Floats  # of a batch, by line and product
    duration: Floats  # of a batch in all its stages
    times: Floats
    cleanup: Floats
    delay: Floats
    opening_delay: Floats
    cost: Floats  # of a clean-up; infinite for a forbidden pair
    # That cost plus the worth of a pair's time. A last column, CLEAN, is for ending the sequence.
    burden: Floats

    @classmethod
    def of(cls, problem: Problem, policy: str, unit: float) -> "PlantArrays":
        hourly = 1 / np.median(problem.times.max(axis=2)[problem.makes])  # what an hour earns
        delay = delays(problem)
        pace = problem.cleanup.max(axis=3) if policy == "uis" else delay
        cost = np.where(problem.allowed, _in_units(problem.cleanup_cost, unit), np.inf)
        duration = problem.times.sum(axis=2)
        to_the_end = np.zeros_like(duration) if policy == "uis" else duration
        burden = np.dstack([cost + hourly * pace, hourly * to_the_end])
        periods, lines = len(problem.periods), len(problem.lines)
        return cls(
            periods=periods,
            storage=policy == "uis",
            single=policy == "spc",
            hours=problem.available.ravel() * (1 + LEEWAY / 2),
            carried=np.isin(np.arange(periods), list(problem.carry_over)),
            last_made=np.array([problem.last_made.get(line, CLEAN) for line in range(lines)]),
            choices=problem.makes.sum(axis=1),
            products=np.argsort(~problem.makes, axis=1, kind="stable"),
            makes=problem.makes,
            size=problem.batch_sizes,
            duration=duration,
            times=np.ascontiguousarray(problem.times, dtype=float),
            cleanup=np.ascontiguousarray(problem.cleanup, dtype=float),
            delay=delay,
            opening_delay=opening_delays(problem),
            cost=cost,
            burden=burden,
        )


class Demand(NamedTuple):
    """The market, as *lots* that can be sold and *bids* for them.

    A lot is a part of an order between two tiers, or a period's free demand. It has a bid in each
    period in which it can be delivered. The bids of product i in period t run from
    `first_bid[i * periods + t]`, the best first. A bid's `value` has the margin and the penalties
    that it saves. So that any value can be set against any cost, both leave out the holding cost
    from the start of the plan until their own period.
    """

    first_bid: Counts
    lot: Counts  # by bid
    value: Floats  # by bid
    quantity: Floats  # by lot
    limit: Floats  # on sales, by product and period
    making_cost: Floats  # by product and period
    stock: Floats  # by product
    stock_cost: Floats  # below zero: opening stock that is not sold is held to the end

    @classmethod
    def of(cls, market: Market, unit: float) -> "Demand":
        periods = len(market.hours)
        rent = market.holding_cost * market.hours
        rent_so_far = rent.cumsum(axis=1)
        bids = pd.concat([_bids_on_order(market), _free_bids(market)])
        bids = bids[bids["quantity"] > 0]
        bids = bids.assign(
            value=_in_units(bids["value"] - rent_so_far[bids["product"], bids["period"]], unit),
            lot=bids.groupby(["order", "tier"]).ngroup(),
            place=bids["product"] * periods + bids["period"],
        ).sort_values(["place", "value"], ascending=[True, False])
        return cls(
            first_bid=np.searchsorted(bids["place"], np.arange(rent.size + 1)),
            lot=np.array(bids["lot"], dtype=np.int64),
            value=np.array(bids["value"], dtype=float),
            quantity=np.array(bids.groupby("lot")["quantity"].first(), dtype=float),
            limit=np.array(market.max_demand, order="C"),
            making_cost=_in_units(rent / 2 - rent_so_far, unit),
            stock=np.array(market.opening_stock),
            stock_cost=_in_units(-rent_so_far[:, -1], unit),
        )


def _bids_on_order(market: Market) -> pd.DataFrame:
    lowest = pd.DataFrame({"product": range(len(market.profit)), "above": 0.0, "factor": 1.0})
    tiers = pd.concat([lowest, market.tiers], ignore_index=True).rename_axis("tier").reset_index()
    tiers["share"] = tiers.groupby("product")["above"].shift(-1, fill_value=1) - tiers["above"]

    due = market.chances
    later_rates = due["rate"][::-1].groupby(due["order"]).cumsum() - due["rate"]
    bids = due.assign(later_rates=later_rates).merge(tiers, on="product")
    saved_now = bids["rate"] * bids["factor"].where(bids["on_time"], 1)
    return bids.assign(
        quantity=bids["quantity"] * bids["share"],
        value=bids["profit"] + saved_now + bids["later_rates"],
    )


def _free_bids(market: Market) -> pd.DataFrame:
    product, period = np.indices(market.profit.shape).reshape(2, -1)
    return pd.DataFrame(
        {
            "order": len(market.orders) + np.arange(len(product)),
            "tier": 0,
            "product": product,
            "period": period,
            "quantity": market.unbooked.ravel(),
            "value": market.profit.ravel(),
        }
    )


class Plan(NamedTuple):
    """What each cell runs, with what follows from it."""

    order: Counts  # the product of each batch, at the start of each cell's row
    length: Counts  # by cell
    set_up: Counts  # by cell
    cleaning: Floats  # its cost, by cell
    room: Floats  # what the batches hold, by product and period
    earnings: Floats  # by product, beyond those of selling nothing

    @classmethod
    def of(cls, problem: Problem, policy: str, orders: Orders, unit: float) -> "Plan":
        """A plan that fits, as yet without its `earnings`."""
        spare = 2  # a move may overfill a cell with the batches of another, before it drops some
        order = np.zeros((len(orders), spare * most_in_a_cell(problem)), dtype=np.int64)
        lines = [Line.after(problem, orders, cell, policy) for cell in problem.cells]
        for row, cell in zip(order, problem.cells, strict=True):
            row[: len(orders[cell])] = orders[cell]
        return cls(
            order=order,
            length=np.array([len(orders[cell]) for cell in problem.cells]),
            set_up=np.array([line.set_up for line in lines]),
            cleaning=_in_units([line.cost(orders[line.cell]) for line in lines], unit),
            room=capacity(problem, count(problem, orders)),
            earnings=np.zeros(len(problem.products)),
        )

    @property
    def value(self) -> float:
        return float(self.earnings.sum() - self.cleaning.sum())

    def copy(self) -> "Plan":
        return Plan._make(array.copy() for array in self)

    def orders(self, problem: Problem) -> Orders:
        rows = zip(problem.cells, self.order, self.length, strict=True)
        return {cell: order[:length].copy() for cell, order, length in rows}


def most_in_a_cell(problem: Problem) -> int:
    """No cell holds more batches, since they would take more than the hours of all its units."""
    shortest = np.where(problem.makes, problem.times.sum(axis=2), np.inf).min(axis=1)
    stage_hours = problem.available.max(axis=1) * len(problem.stages)
    return int((stage_hours / shortest).max()) + 1


class Scratch(NamedTuple):
    """Working space, so that a move allocates nothing."""

    free: Floats  # when each stage is free
    seen: Counts  # by product; all zero between uses
    change: Counts  # in a cell's batches, by product; all zero between uses
    unsold: Floats  # by lot
    supply_cost: Floats
    supply: Floats
    cells: Counts  # those that a move has touched
    products: Counts  # those whose room it has changed
    held: Counts  # batches on their way to another place

    @classmethod
    def of(cls, problem: Problem, demand: Demand, plan: Plan) -> "Scratch":
        products = len(problem.products)
        supplies = len(demand.lot) + len(problem.periods) + 1
        return cls(
            free=np.zeros(len(problem.stages)),
            seen=np.zeros(products, dtype=np.int64),
            change=np.zeros(products, dtype=np.int64),
            unsold=demand.quantity.copy(),
            supply_cost=np.zeros(supplies),
            supply=np.zeros(supplies),
            cells=np.zeros(len(plan.length), dtype=np.int64),
            products=np.zeros(products, dtype=np.int64),
            held=np.zeros(plan.order.shape[1], dtype=np.int64),
        )
