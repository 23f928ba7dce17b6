"""The paper's steps, one at a time, for reading and teaching. `solve` puts them together."""

from typing import NamedTuple

import pandas as pd

from batchlab.planning.lines import Line, capacity
from batchlab.planning.market import best_trade, market_model, penalties
from batchlab.planning.methods import solved
from batchlab.planning.models import connected, cycles, profit_model, relaxed_model, sequences
from batchlab.planning.problem import Problem
from batchlab.planning.search import round_down
from batchlab.planning.sequencing import sequence, storage_bound
from batchlab.solver import Clock

__all__ = [
    "Rounding",
    "connected",
    "cycles",
    "market_model",
    "penalties",
    "profit_model",
    "relaxed_model",
    "rounding",
    "sequences",
]


class Rounding(NamedTuple):
    """The paper's plan, which may overrun its periods, so that `profit` is only an estimate.

    `lines` has the columns line, period, batches, makespan, hours and, with storage, the `bound`
    of MILP3.
    """

    profit: float
    lines: pd.DataFrame


def rounding(problem: Problem, policy: str = "zw") -> Rounding:
    """The "Solution Strategy": solve, round down, solve again, and sequence (Appendix II)."""
    batches = round_down(solved(relaxed_model(problem, policy)))
    profit = float(best_trade(problem.market, capacity(problem, batches)).profit.value)
    rows = []
    for cell in problem.cells:
        line, counts = Line(problem, cell, policy), batches[cell[0], :, cell[1]]
        order = sequence(line, counts, Clock())
        profit -= line.cost(order)
        row: dict[str, object] = {
            "line": problem.lines[cell[0]],
            "period": problem.periods[cell[1]],
        }
        row |= {"batches": len(order), "makespan": line.makespan(order), "hours": line.hours}
        rows.append(row | ({"bound": storage_bound(line, counts)} if policy == "uis" else {}))
    return Rounding(profit, pd.DataFrame(rows))
