"""The Lagrangian lower bounds of sections 2.1 and 3.1."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import bisect

from batchlab.campaigns import costs, cycles
from batchlab.campaigns.problem import Counts, Floats, Problem


class Relaxation(NamedTuple):
    """The products' plans when each has a reactor to itself, and pays `price` for its time.

    `value` is a lower bound on the cost per unit of time. `batches` is each product's mean
    campaign length m*, and `usage` the share of one reactor that these plans take together.
    """

    price: float
    value: float
    batches: Floats
    usage: float


def relax(problem: Problem, price: float, surplus: float = 0, printed: bool = False) -> Relaxation:
    """The dual function Z^LB at one multiplier: equation (8), or (14) if there is a horizon.

    `surplus` is the fraction by which an endless cycle may exceed each demand. `printed` takes
    (13) as printed, which stores a horizon's surplus for longer than a timetable does: the value
    is then no bound on a timetable's cost.
    """
    if problem.has_horizon:
        rate = problem.least_rate
        batches, values = _fixed_cycle(problem, price, problem.demand if printed else rate)
    else:
        batches, values, rate = _endless(problem, price, surplus)
    per_batch = problem.batch_time + problem.setup_time / batches
    usage = float((per_batch * rate / problem.batch_size).sum())
    return Relaxation(price, float(values.sum() - price), batches, usage)


def lower_bound(problem: Problem, surplus: float = 0, printed: bool = False) -> Relaxation:
    """The best of the bounds (8) or (14), by a line search on the multiplier.

    The dual function is concave with the slope `usage` - 1, so its peak is at the least price
    that makes the plans fit in one reactor. The plans returned do fit.
    """
    cycles.require_capacity(problem)
    at = partial(relax, problem, surplus=surplus, printed=printed)

    def excess(price: float) -> float:
        return at(price).usage - 1 - 1e-12

    if (free := at(0.0)).usage <= 1 + 1e-12:
        return free
    high = free.value
    while excess(high) > 0:
        high *= 4
    step = 1e-10 * high
    return at(bisect(excess, 0.0, high, xtol=step) + 2 * step)


def _endless(problem: Problem, price: float, surplus: float) -> tuple[Floats, Floats, Floats]:
    """Each product's best campaign length, cost and rate of production.

    For one length the cost is linear in the rate, so only the two extreme rates need a look.
    """
    most = np.minimum((1 + surplus) * problem.demand, problem.batch_size / problem.batch_time)
    rates = np.array([problem.demand, most])
    cost = partial(costs.cost_rate, problem, rate=rates, price=price)
    longest = costs.longest_campaign(problem, most)
    batches = _valley(cost, np.ones(rates.shape, dtype=np.int64), longest)
    best = cost(batches).argmin(axis=0), np.arange(len(most))
    return batches[best].astype(float), cost(batches)[best], rates[best]


def _fixed_cycle(problem: Problem, price: float, drawn: Floats) -> tuple[Floats, Floats]:
    """Each product's mean campaign length and cost, for its best number of campaigns."""
    cycle = cycles.common_horizon(problem)
    total = cycles.totals(problem, cycle)
    cost = partial(costs.split_cost, problem, total, rate=drawn, price=price)
    counts = _valley(cost, cycles.fewest_campaigns(problem, cycle), total)
    disposal = problem.disposal_cost * (problem.least_rate - problem.demand)
    return total / counts, cost(counts) / cycle + disposal


def _valley(cost: Callable[[Counts], Floats], low: Counts, high: Counts) -> Counts:
    """The whole numbers in [low, high] that minimise convex costs (Propositions 4 and 5)."""
    while (low < high).any():
        middle = np.minimum((low + high) // 2, 2 * low)  # no leap far beyond the valley
        here, beyond = cost(np.array([middle, middle + 1]))
        falling = (beyond < here) & (low < high)
        low, high = np.where(falling, middle + 1, low), np.where(falling, high, middle)
    return low
