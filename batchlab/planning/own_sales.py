"""A user's own production and sales, in place of the best that the batches allow."""

import cvxpy as cp
import numpy as np
import pandas as pd

from batchlab import solver
from batchlab.errors import InputError, require_choice
from batchlab.planning.paper.market import Trade, market_model
from batchlab.planning.problem import Flags, Floats, Problem

COLUMNS = ["product", "period", "made", "sold"]
NOISE = 1e-6  # of a product's largest amount: a solver's values may be out by so much


def own_trade(problem: Problem, room: Floats, sales: pd.DataFrame) -> Trade:
    """The accounts of these `sales`, from batches that hold `room` by product and period."""
    market = problem.market
    made, sold = _amounts(problem, sales)
    noise = NOISE * np.hstack([made, sold]).max(axis=1, initial=1, keepdims=True)
    stock = market.opening_stock[:, None] + (made - sold).cumsum(axis=1)
    _refuse(problem, np.minimum(made, sold) < -noise, "has an amount below 0")
    _refuse(problem, made > room + noise, "makes more than its batches hold")
    _refuse(problem, sold > market.max_demand + noise, "sells more than the market takes")
    _refuse(problem, stock < -noise, "sells more than it has")

    made, sold = made.clip(0, room), sold.clip(0, market.max_demand)
    in_hand = market.opening_stock.copy()
    for t in range(len(problem.periods)):
        sold[:, t] = np.minimum(sold[:, t], in_hand + made[:, t])
        in_hand = in_hand + made[:, t] - sold[:, t]
    trade = market_model(market, cp.Constant(made))
    solver.solve(cp.Problem(cp.Maximize(trade.profit), [*trade.constraints, trade.sold == sold]))
    return trade


def _amounts(problem: Problem, sales: pd.DataFrame) -> tuple[Floats, Floats]:
    if not (isinstance(sales, pd.DataFrame) and set(COLUMNS) <= set(sales.columns)):
        raise InputError(f"sales must be a table with the columns {', '.join(COLUMNS)}")
    amounts = np.zeros((*problem.market.profit.shape, 2))
    for product, period, *made_and_sold in sales[COLUMNS].itertuples(index=False):
        require_choice("product", str(product), problem.products)
        require_choice("period", str(period), problem.periods)
        place = problem.products.index(str(product)), problem.periods.index(str(period))
        amounts[place] += pd.to_numeric(made_and_sold, errors="coerce")
    _refuse(problem, ~np.isfinite(amounts.sum(axis=2)), "has an amount that is not a number")
    return amounts[:, :, 0], amounts[:, :, 1]


def _refuse(problem: Problem, faulty: Flags, fault: str) -> None:
    for i, t in np.argwhere(faulty):
        raise InputError(f"sales: {problem.products[i]} in period {problem.periods[t]} {fault}")
