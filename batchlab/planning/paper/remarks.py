"""The paper's "Remarks": what a new order would do, and a plan from today on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
import pandas as pd

from batchlab import solver
from batchlab.common.options import require_problem
from batchlab.common.results import Displayed
from batchlab.errors import InputError, require_choice
from batchlab.planning.lines import IDLE, last_product
from batchlab.planning.paper.models import relaxed_model, solved
from batchlab.planning.problem import CLEAN, ROUNDING, Cell, Problem
from batchlab.planning.reading import read
from batchlab.planning.solution import TRACE, Solution

NOTICEABLE = 1e-4  # a smaller loss of sales is not listed


@dataclass(frozen=True, eq=False, repr=False)
class Quote(Displayed):
    """What a new order would do to the relaxed plan.

    Attributes
    ----------
    quantity, deliverable
        The size of the order, and how much of it fits without cutting a promised delivery.
    gain
        What that adds to the profit.
    displaced
        The other sales that it takes away, by product.
    problem
        The problem with the order. Solve it for a timetable.
    """

    quantity: float
    deliverable: float
    gain: float
    displaced: pd.DataFrame
    problem: Problem

    @property
    def fits(self) -> bool:
        """Whether the whole order can be delivered on time."""
        return self.deliverable >= self.quantity * (1 - TRACE)

    def _facts(self) -> dict[str, str]:
        lost = [f"{row.quantity:,.0f} of {row.product}" for row in self.displaced.itertuples()]
        return {
            "can deliver": f"{self.deliverable:,.0f} of {self.quantity:,.0f}",
            "change in profit": f"{self.gain:+,.0f}",
            "displaces": ", ".join(lost) or "nothing",
            "basis": "an estimate from the relaxed plan",
        }


def quote(
    problem: Problem,
    product: str,
    period: str,
    quantity: float,
    profit: float,
    *,
    policy: str = "zw",
) -> Quote:
    """Evaluate a new order, by the five steps of the paper's "Remarks".

    The order is extra demand, so it raises the market limit. Where the paper protects promised
    deliveries by very large penalties, this makes them constraints.

    Parameters
    ----------
    problem
        The plant and its market.
    product, period, quantity
        What is ordered, for when, and how much.
    profit
        Its margin on each unit.
    policy
        "spc" for LP1, "zw" for LP2 or "uis" for LP3.

    Returns
    -------
    Quote
        How much fits, what it earns and what it displaces.
    """
    require_problem(problem, Problem)
    require_choice("product", product, problem.products)
    require_choice("period", period, problem.periods)
    if not (0 < quantity < np.inf and 0 <= profit < np.inf):
        raise InputError("a new order needs a quantity above 0, and a profit of 0 or more")
    problem = _with_market_row(problem, product, period)
    extended = _with_order(problem, product, period, quantity=quantity, profit=profit)
    before = solved(relaxed_model(problem, policy))
    after = relaxed_model(extended, policy)

    new = len(problem.market.chances)  # the new order's first row; its late rows follow
    delivered = after.trade.delivered
    rules = [
        *after.program.constraints,
        after.trade.short[:new] <= before.trade.short.value + ROUNDING,  # promises are kept
        delivered[new:].sum() == delivered[new],  # on time or not at all
    ]
    solver.solve(cp.Problem(cp.Maximize(delivered[new]), rules))
    deliverable = float(delivered.value[new])
    rules.append(delivered[new] >= deliverable - TRACE)
    after = solved(after._replace(program=cp.Problem(after.program.objective, rules)))

    lost = (before.trade.sold.value - after.trade.sold.value).sum(axis=1)
    lost[problem.products.index(product)] += deliverable
    displaced = pd.DataFrame({"product": problem.products, "quantity": lost})
    # The model charges a backlog on the part that is refused, which was never promised.
    late_rates = extended.market.chances["rate"][new + 1 :]
    refund = late_rates.sum() * (quantity - deliverable)
    return Quote(
        quantity=quantity,
        deliverable=deliverable,
        gain=float(after.program.value + refund - before.program.value),
        displaced=displaced[lost > NOTICEABLE].reset_index(drop=True),
        problem=extended,
    )


def _with_market_row(problem: Problem, product: str, period: str) -> Problem:
    """The same problem, with a row in `market` for this product and period if it had none."""
    tables = problem.tables()
    blank = {"orders": 0, "max_demand": 0, "profit": 0, "penalty": 0}
    row = pd.DataFrame([{"product": product, "period": period} | blank])
    tables["market"] = pd.concat([tables["market"], row]).drop_duplicates(["product", "period"])
    return read(tables)


def _with_order(
    problem: Problem, product: str, period: str, *, quantity: float, profit: float
) -> Problem:
    tables = problem.tables()
    market = tables["market"]
    market["max_demand"] += quantity * (market["product"].eq(product) & market["period"].eq(period))
    order = {
        "product": product,
        "period": period,
        "customer": "new order",
        "orders": quantity,
        "penalty": 0,
        "profit": profit,
    }
    tables["customers"] = pd.concat([tables.get("customers"), pd.DataFrame([order])])
    return read(tables)


def roll_forward(
    solution: Solution,
    period: str,
    *,
    stock: Mapping[str, float] | None = None,
    hours: float | None = None,
) -> Problem:
    """The "rolling schedule" of the paper's "Remarks": what remains when a period begins.

    Parameters
    ----------
    solution
        The plan that was followed until then.
    period
        The name of the period.
    stock
        The true stock of any products for which it is not as planned.
    hours
        What is left of the period, if it is already under way.

    Returns
    -------
    batchlab.planning.Problem
        The remaining periods, with the opening stock and the orders still in backlog. With
        `carry_over`, its table `last_made` has the product with which each line reached them.
    """
    problem = solution.problem
    require_choice("period", period, problem.periods)
    now = problem.periods.index(period)
    tables = problem.tables()
    for name, table in tables.items():
        if "period" in table:
            tables[name] = table[table["period"].isin(problem.periods[now:])]
    if hours is not None:
        _shorten(tables, period, length=problem.market.hours[now], left=hours)

    sales = solution.table("sales")
    planned = sales[sales["period"] == period].set_index("product")["opening_stock"].to_dict()
    opening = planned | dict(stock or {})
    tables["stock"] = pd.DataFrame(opening.items(), columns=["product", "quantity"])
    tables.pop("last_made", None)
    if any(carried >= now for carried in problem.carry_over):
        tables["last_made"] = _last_made(solution, now)
    overdue = _overdue(solution, now)
    if len(overdue):
        tables["customers"] = pd.concat([tables.get("customers"), overdue])
    return read(tables)


def _shorten(tables: dict[str, pd.DataFrame], period: str, *, length: float, left: float) -> None:
    """Take the hours that have passed out of a period, and out of each line's share of it."""
    if not 0 < left <= length:
        raise InputError(f"hours must be above 0, and at most {length:g}")
    for name in tables.keys() & {"periods", "availability"}:
        table = tables[name]
        current = table["period"] == period
        table.loc[current, "hours"] = (table["hours"][current] - (length - left)).clip(lower=0)


def _last_made(solution: Solution, now: int) -> pd.DataFrame:
    """Where each line stands. A relaxed plan has no order of batches, and leaves them clean."""
    problem = solution.problem
    orders = solution._orders or dict.fromkeys(problem.cells, IDLE)
    if solution.method == "relaxed" and now > 0:
        problem = replace(problem, last_made={})
    rows = []
    for line, name in enumerate(problem.lines):
        product = last_product(problem, orders, Cell(line, now))
        if product != CLEAN:
            rows.append((name, problem.products[product]))
    return pd.DataFrame(rows, columns=["line", "product"])


def _overdue(solution: Solution, now: int) -> pd.DataFrame:
    """The orders that are still open from earlier periods, as rows of `customers`."""
    due = solution.problem.market.chances
    short_before = pd.Series(solution._accounts.short).shift(fill_value=0)
    due = due.assign(orders=due["new"] + due["carried"] * short_before)
    due = due[(due["period"] == now) & ~due["on_time"] & (due["orders"] > 0)]
    return due[["orders", "penalty", "profit"]].assign(
        customer=due["customer"].replace("", "backlog"),
        product=np.array(solution.problem.products)[due["product"]],
    )
