"""The plan that needs no solver: one period at a time, in single campaigns, orders first."""

from bisect import bisect_left

import numpy as np

from batchlab.planning.lines import Line, Orders
from batchlab.planning.problem import OVERDUE, Counts, Problem


def rule_of_thumb(problem: Problem, policy: str) -> Orders:
    """Make what is booked, then what the market takes. The best earners by the hour go first."""
    market, orders = problem.market, {}
    overdue = market.orders[market.orders["period"] == OVERDUE]
    owed = np.bincount(overdue["product"], overdue["quantity"], len(problem.products))
    stock = market.opening_stock.copy()
    for t in range(len(problem.periods)):
        lines = [Line(problem, (line, t), policy) for line in range(len(problem.lines))]
        counts = np.zeros(problem.makes.shape, dtype=np.int64)
        limit = market.max_demand[:, t]
        for target in (np.minimum(market.booked[:, t] + owed * (t == 0), limit), limit):
            for line, row, sizes in zip(lines, counts, problem.batch_sizes, strict=True):
                ranking = _ranking(line)
                for i in ranking:
                    wanted = int(np.ceil(max(target[i] - stock[i], 0) / sizes[i] - 1e-9))
                    stock[i] += sizes[i] * _extend(line, ranking, row, i, wanted)
        for line, row in zip(lines, counts, strict=True):
            orders[line.cell] = _ranking(line).repeat(row[_ranking(line)])
        stock = (stock - limit).clip(0)
    return orders


def _ranking(line: Line) -> Counts:
    products = np.flatnonzero(line.problem.makes[line.cell[0]])
    hourly = line.worth[products] / line.problem.times[line.cell[0], products].max(axis=1)
    return products[np.argsort(-hourly, kind="stable")]


def _extend(line: Line, ranking: Counts, counts: Counts, i: int, wanted: int) -> int:
    """Add as many of the wanted batches to the campaign of product i as fit, and count them."""

    def too_many(more: int) -> bool:
        return not line.fits(ranking.repeat(counts[ranking] + more * (ranking == i)))

    most = min(wanted, int(line.hours / line.problem.times[line.cell[0], i].max()))
    added = bisect_left(range(1, most + 1), True, key=too_many)
    counts[i] += added
    return added
