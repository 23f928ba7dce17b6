"""The paper's "Solution Strategy": solve the LP, round its batches down, and sequence them."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd

from batchlab.planning.lines import Line, capacity
from batchlab.planning.paper.market import best_trade
from batchlab.planning.paper.models import Model, relaxed_model, solved
from batchlab.planning.paper.sequencing import sequence, storage_bound
from batchlab.planning.problem import Cell, Counts, Problem
from batchlab.solver import Clock, solve

NEARLY_WHOLE = 1e-6  # a solver's value this close below a whole number stands for that number
ON_A_BATCH, ON_A_SHORTFALL = 0.01, 1e-4  # the largest charges that break ties, in money


class Rounding(NamedTuple):
    """The paper's plan, which may overrun its periods.

    Attributes
    ----------
    profit
        What it would earn if it did not.
    lines
        The columns line, period, batches, makespan, hours and, with storage, the `bound` of MILP3.
    """

    profit: float
    lines: pd.DataFrame


def rounding(problem: Problem, policy: str = "zw") -> Rounding:
    """The "Solution Strategy": solve, round down, solve again, and sequence (Appendix II).

    Parameters
    ----------
    problem
        The plant and its market.
    policy
        "spc" for LP1, "zw" for LP2 or "uis" for LP3.

    Returns
    -------
    Rounding
        The profit, and each line's makespan in each period.
    """
    batches = round_down(solved(relaxed_model(problem, policy)))
    profit = float(best_trade(problem.market, capacity(problem, batches)).profit.value)
    orders: dict[Cell, Counts] = {}
    rows = []
    for cell in problem.cells:
        line = Line.after(problem, orders, cell, policy)
        counts = batches[cell.line, :, cell.period]
        order = orders[cell] = sequence(line, counts, Clock())
        profit -= line.cost(order)
        row = {
            "line": problem.lines[cell.line],
            "period": problem.periods[cell.period],
            "batches": len(order),
            "makespan": line.makespan(order),
            "hours": line.hours,
        }
        if policy == "uis":
            row["bound"] = storage_bound(line, counts)
        rows.append(row)
    return Rounding(profit, pd.DataFrame(rows))


def rounded_profit(problem: Problem, policy: str = "zw", draw: int = 0) -> float:
    """Tables 4 and 8: the profit when the LP's batches are rounded down and it is solved again.

    The LP often has many optima, and each rounds to another plan. A random charge of under 0.01 on
    each batch, and under 0.0001 on each unit short, picks one, so that the solver does not.

    Parameters
    ----------
    problem
        The plant and its market.
    policy
        "spc" for LP1, "zw" for LP2 or "uis" for LP3.
    draw
        The seed of the charges.

    Returns
    -------
    float
        The profit, without the charges.
    """
    model = relaxed_model(problem, policy)
    net, n, due = model.network, model.running.batches, problem.market.chances
    products, periods = problem.market.profit.shape
    random = np.random.RandomState(draw)
    on_batches = random.uniform(0, ON_A_BATCH, (products, len(problem.lines), periods))
    on_shortfalls = random.uniform(0, ON_A_SHORTFALL, (products, periods))
    charges = on_batches[net.product, net.line, net.period] @ n
    charges += on_shortfalls[due["product"], due["period"]] @ model.trade.short

    profit, constraints = model.program.objective.expr, model.program.constraints
    solve(cp.Problem(cp.Maximize(profit - charges), constraints))
    whole = np.floor(n.value + NEARLY_WHOLE)
    return solve(cp.Problem(cp.Maximize(profit), [*constraints, n <= whole])).bound


def round_down(model: Model) -> Counts:
    """The whole batches of a solved model, by line, product and period."""
    batches = model.network.spread(model.running.batches.value)
    return np.floor(batches + NEARLY_WHOLE).astype(np.int64)
