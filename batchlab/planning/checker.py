"""Replay a timetable against the plant's raw data, and then its stock, sales and profit.

Nothing here uses delays, batch sizes or any other arithmetic of the models, so a mistake in them
cannot hide from it. The profit is found again by following each order through the periods, and
cutting its shortfall into slices. The models do neither, so the two agree only if both are right.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.sparse import coo_array

from batchlab.common.options import require_problem
from batchlab.common.results import number
from batchlab.errors import InputError, require_choice
from batchlab.planning.problem import OVERDUE, POLICIES, Counts, Flags, Floats, Market, Problem
from batchlab.planning.solution import Solution

NAMES = ["line", "period", "product", "stage"]
NUMBERS = ["batch", "start", "end"]
MAX_MESSAGES = 20  # for each rule

# What rounding may explain: a fixed amount, and a share of the figure that it is part of.
HOURS_ERROR, HOURS_SHARE = 1e-9, 1e-11
STOCK_ERROR, STOCK_SHARE = 1e-5, 1e-9
MONEY_ERROR, MONEY_SHARE = 1e-5, 1e-7  # the amount is a quantity, at the highest price
VOLUME_SHARE = 1e-7
EXACT_SHARE = 1e-13  # the error of mere arithmetic
CLAIM_ERROR = 1e-6  # by which the books may fall short of a claimed quantity


def check(problem: Problem, solution: Solution | pd.DataFrame, policy: str = "zw") -> list[str]:
    """Replay a plan, and list the rules that it breaks.

    Parameters
    ----------
    problem
        The plant and its market.
    solution
        A solution, which is also held to its quantities, stock, sales, profit and bound. Or a table
        with the columns line, period, batch, product, stage, start and end, whose batches are
        numbered in running order.
    policy
        The policy that a table must obey, as in `solve`. A solution has its own.

    Returns
    -------
    list of str
        The faults, in words. The list is empty when the plan is valid.
    """
    require_problem(problem, Problem)
    if isinstance(solution, Solution):
        if solution.method == "relaxed":
            return ["a relaxed plan has fractional batches, and no timetable to replay"]
        table, policy = solution.table("schedule"), solution.policy
    elif isinstance(solution, pd.DataFrame) and {*NAMES, *NUMBERS} <= set(solution.columns):
        table = solution
    else:
        columns = ", ".join(NAMES + NUMBERS)
        raise InputError(f"expected a solution, or a table with the columns {columns}")
    require_choice("policy", policy, POLICIES)
    numbers = {column: pd.to_numeric(table[column], errors="coerce") for column in NUMBERS}
    table = table.astype(dict.fromkeys(NAMES, str)).assign(**numbers)
    if malformed := list(_malformed(problem, table)):
        return malformed
    replay = _Replay(problem, table)
    if foreign := list(replay.assignments()):
        return foreign
    violations = [*replay.recipes(policy), *replay.units(), *replay.successions(policy)]
    if isinstance(solution, Solution):
        violations += replay.claims(solution)
    return violations


def _malformed(problem: Problem, table: pd.DataFrame) -> Iterator[str]:
    """Faults that leave nothing to replay."""
    for column in NAMES:
        known = table[column].isin(getattr(problem, f"{column}s"))
        for name in table[column][~known].unique()[:MAX_MESSAGES]:
            yield f"the plant has no {column} {name!r}"
    for column in NUMBERS:
        if not np.isfinite(table[column].to_numpy(float)).all():
            yield f"the column {column!r} holds something that is not a finite number"
    batches = table.groupby(["line", "period", "batch"])
    stages = len(problem.stages)
    whole = (batches.size() == stages) & (batches["stage"].nunique() == stages)
    whole &= batches["product"].nunique() == 1
    for line, period, batch in whole.index[~whole][:MAX_MESSAGES]:
        place = f"line {line}, period {period}, batch {batch}"
        yield f"{place}: does not take one product through each stage exactly once"


class _Replay:
    """A timetable as arrays, with a row for each batch and a column for each stage."""

    def __init__(self, problem: Problem, table: pd.DataFrame) -> None:
        codes = {
            kind: pd.Index(getattr(problem, f"{kind}s")).get_indexer(table[kind]) for kind in NAMES
        }
        table = table.assign(**codes).sort_values(["line", "period", "batch", "stage"])
        stages = len(problem.stages)
        self.problem = problem
        self.batches = table.iloc[::stages]
        self.line: Counts = self.batches["line"].to_numpy()
        self.period: Counts = self.batches["period"].to_numpy()
        self.product: Counts = self.batches["product"].to_numpy()
        self.start: Floats = table["start"].to_numpy(float).reshape(-1, stages)
        self.end: Floats = table["end"].to_numpy(float).reshape(-1, stages)
        # Whether a batch has one before it on its line in its period.
        self.follows: Flags = self.batches.duplicated(["line", "period"]).to_numpy()
        # The product before it on its line in any period, and whether the two form a pair.
        before_the_plan = self.batches["line"].map(dict(problem.last_made))
        previous = self.batches.groupby("line")["product"].shift().fillna(before_the_plan)
        carried = np.isin(self.period, list(problem.carry_over))
        self.paired: Flags = self.follows | (carried & previous.notna().to_numpy())
        self.previous: Counts = previous.fillna(0).to_numpy(np.int64)
        self.pair = self.line, self.previous, self.product
        self.tolerance = HOURS_ERROR + HOURS_SHARE * problem.available.max()

    def assignments(self) -> Iterator[str]:
        yield from self._which(~self.problem.makes[self.line, self.product], "is on the wrong line")

    def recipes(self, policy: str) -> Iterator[str]:
        yield from self._where(-self.start, "begins {} h before the period")
        hours = self.problem.available[self.line, self.period]
        yield from self._where(self.end - hours[:, None], "overruns the period by {} h")
        error = self.end - self.start - self.problem.times[self.line, self.product]
        yield from self._where(np.abs(error), "differs from its processing time by {} h")
        wait = np.zeros_like(self.start)
        wait[:, 1:] = self.start[:, 1:] - self.end[:, :-1]
        yield from self._where(-wait, "starts {} h before it has arrived")
        if policy != "uis":
            yield from self._where(wait, "waits {} h for this stage")

    def units(self) -> Iterator[str]:
        emptied = np.roll(self.end, 1, axis=0)
        emptied[~self.follows] = 0
        early = emptied + self.problem.cleanup[self.pair] - self.start
        early[~self.paired] = 0
        yield from self._where(early, "enters {} h before the unit is empty and clean")

    def successions(self, policy: str) -> Iterator[str]:
        banned = self.paired & ~self.problem.allowed[self.pair]
        yield from self._which(banned, "may not follow the batch before it")
        if policy == "spc":
            seen = self.batches.duplicated(["line", "period", "product"]).to_numpy()
            returns = seen & (self.previous != self.product)
            yield from self._which(returns, "opens a second campaign")

    def claims(self, solution: Solution) -> Iterator[str]:
        problem, market = self.problem, self.problem.market
        litres = problem.size_factors[self.line, self.product]
        with np.errstate(divide="ignore"):
            largest = (problem.volumes[self.line] / litres).min(axis=1)
        quantity = self.batches["quantity"].to_numpy(float)
        fitting = (quantity >= 0) & (quantity <= largest * (1 + VOLUME_SHARE))
        yield from self._which(~fitting, "has a quantity that does not fit its units")
        room, made = np.zeros_like(market.profit), np.zeros_like(market.profit)
        np.add.at(room, (self.product, self.period), largest)
        np.add.at(made, (self.product, self.period), quantity)

        sales = solution.table("sales").set_index(["product", "period"])
        sales = sales.reindex(pd.MultiIndex.from_product([problem.products, problem.periods]))
        sold = sales["sold"].to_numpy().reshape(made.shape)
        closing = sales["closing_stock"].to_numpy().reshape(made.shape)
        stock = market.opening_stock[:, None] + np.cumsum(made - sold, axis=1)
        small = STOCK_ERROR + STOCK_SHARE * sold.sum(axis=1, keepdims=True)
        for holds, fault in (
            (stock >= -small, "sells more than it has"),
            (np.abs(stock - closing) <= small, "closes with another stock than it claims"),
            (sold <= market.max_demand + small, "sells more than the market takes"),
        ):
            for i, t in np.argwhere(~holds)[:MAX_MESSAGES]:
                yield f"{problem.products[i]} in period {problem.periods[t]} {fault}"

        cleaning = problem.cleanup_cost[self.pair][self.paired].sum()
        best = best_profit(market, room) - cleaning
        replays = {} if solution._own_sales else {"its timetable": best}
        if (stock >= -small).all() and (sold <= market.max_demand + small).all():
            replays["its sales"] = best_profit(market, room, made=made, sold=sold) - cleaning
        cents = _money_error(market, solution)
        for source, profit in replays.items():
            if not abs(profit - solution.objective) <= cents:
                yield f"the profit from {source} is {profit:,.9g}, not {solution.objective:,.9g}"
        if not solution.bound >= best - cents:
            yield f"the upper bound {solution.bound:,.9g} is below the timetable's own profit"

    def _place(self, row: int) -> str:
        line = self.problem.lines[self.line[row]]
        period = self.problem.periods[self.period[row]]
        product = self.problem.products[self.product[row]]
        return f"line {line}, period {period}, batch {self.batches['batch'].iloc[row]} ({product})"

    def _which(self, faulty: Flags, fault: str) -> Iterator[str]:
        for row in np.flatnonzero(faulty)[:MAX_MESSAGES]:
            yield f"{self._place(row)}: {fault}"

    def _where(self, excess: Floats, fault: str) -> Iterator[str]:
        """A message for each batch and stage with a positive `excess`, in hours."""
        for row, j in np.argwhere(excess > self.tolerance)[:MAX_MESSAGES]:
            stage = self.problem.stages[j]
            yield f"{self._place(row)}, stage {stage}: {fault.format(number(excess[row, j]))}"


def _money_error(market: Market, solution: Solution) -> float:
    """How much rounding may change the profit. The penalty of an order that is met has no say."""
    orders = market.orders[market.orders["quantity"] > 0]
    on_time = solution.table("orders")["on_time"].to_numpy()
    penalties = orders["penalty"].to_numpy()
    unmet = on_time < orders["quantity"].to_numpy() * (1 - EXACT_SHARE)
    stakes = orders["quantity"].to_numpy() * penalties
    prices = market.profit, orders["profit"], market.holding_cost * market.hours, penalties[unmet]
    price = max(np.max(np.asarray(each), initial=0) for each in prices)
    size = abs(solution.objective) + stakes[unmet].sum()
    return float(MONEY_ERROR * price + MONEY_SHARE * size + EXACT_SHARE * stakes.sum())


def best_profit(
    market: Market, room: Floats, *, made: Floats | None = None, sold: Floats | None = None
) -> float:
    """The most that batches with this `room`, by product and period, earn before cleaning.

    With a claim of what is `made` and `sold`, only the choice of customers is left open.
    """
    books = _Books()
    deliveries = defaultdict(list)
    booked: dict[tuple[int, int], float] = defaultdict(float)
    for order in market.orders.itertuples():
        booked[order.product, order.period] += order.quantity
        for t, delivery in _follow(books, market, order).items():
            deliveries[order.product, t].append(delivery)
    for i, opening in enumerate(market.opening_stock):
        stock = books.amount(least=opening, most=opening)
        for t, hours in enumerate(market.hours):
            rent = market.holding_cost[i, t] * hours
            books.gains[stock] -= rent  # held all period; what is made is held for half of it
            output = books.amount(gain=-rent / 2, most=room[i, t])
            sales = books.amount(most=market.max_demand[i, t])
            if made is not None and sold is not None:
                books.fix(output, made[i, t])
                books.fix(sales, sold[i, t])
            unbooked = max(market.max_demand[i, t] - booked[i, t], 0)
            free = books.amount(gain=market.profit[i, t], most=unbooked)
            books.balance(plus=[free, *deliveries[i, t]], minus=[sales])
            closing = books.amount()
            books.balance(plus=[stock, output], minus=[sales, closing])
            stock = closing
    return books.best()


def _follow(books: "_Books", market: Market, order: Any) -> dict[int, int]:
    """Enter one order, and return its delivery in each period that allows one."""
    deliveries = {}
    if order.period == OVERDUE:
        unmet = [books.amount(least=order.quantity, most=order.quantity)]
    else:
        shares, factors = [0.0], [1.0]
        if len(market.tiers):
            tiers = market.tiers[market.tiers["product"] == order.product]
            shares += list(tiers["above"])
            factors += list(tiers["factor"])
        unmet = [
            books.amount(gain=-order.penalty * factor, most=order.quantity * (high - low))
            for (low, high), factor in zip(pairwise([*shares, 1]), factors, strict=True)
        ]
        deliveries[order.period] = books.amount(gain=order.profit)
        books.balance(plus=[deliveries[order.period], *unmet], minus=[], total=order.quantity)
    waiting = market.backlog[order.product]
    if not np.isnan(waiting):
        for t in range(order.period + 1, len(market.hours)):
            deliveries[t] = books.amount(gain=order.profit)
            still_unmet = books.amount(gain=-waiting)
            books.balance(plus=[deliveries[t], still_unmet], minus=unmet)
            unmet = [still_unmet]
    return deliveries


class _Books:
    """Amounts that each earn or cost something, and balances between them."""

    def __init__(self) -> None:
        self.gains: list[float] = []
        self.limits: list[tuple[float, float]] = []
        self.terms: list[tuple[float, int, int]] = []  # sign, balance, amount
        self.totals: list[float] = []

    def amount(self, *, gain: float = 0, least: float = 0, most: float = np.inf) -> int:
        """Open an amount, and return its number."""
        self.gains.append(gain)
        self.limits.append((least, most))
        return len(self.gains) - 1

    def fix(self, amount: int, value: float) -> None:
        self.limits[amount] = max(value * (1 - STOCK_SHARE) - CLAIM_ERROR, 0), value

    def balance(self, *, plus: list[int], minus: list[int], total: float = 0) -> None:
        row = len(self.totals)
        self.terms += [(1, row, amount) for amount in plus]
        self.terms += [(-1, row, amount) for amount in minus]
        self.totals.append(total)

    def best(self) -> float:
        """The largest total gain, or NaN if the balances cannot hold."""
        signs, rows, columns = zip(*self.terms, strict=True)
        matrix = coo_array((signs, (rows, columns)), (len(self.totals), len(self.gains)))
        gains = np.array(self.gains)
        sizes = np.abs(gains[gains != 0]) if gains.any() else np.ones(1)
        # The solver's tolerances are absolute, and the small gains must count beside huge ones.
        unit = max(min(np.median(sizes), 1e3 * sizes.min()), sizes.max() / 1e10)
        found = linprog(-gains / unit, A_eq=matrix, b_eq=self.totals, bounds=self.limits)
        if not found.success:
            return np.nan
        is_trace = (found.x < CLAIM_ERROR) & (
            gains < -1e3 * unit
        )  # which a huge cost would inflate
        return float(gains[~is_trace] @ found.x[~is_trace])
