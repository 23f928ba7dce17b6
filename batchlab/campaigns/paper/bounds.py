"""The Lagrangian lower bounds of sections 2.1 and 3.1."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import bisect

from batchlab.campaigns import costs
from batchlab.campaigns.paper import cycles
from batchlab.campaigns.problem import Counts, Floats, Problem
from batchlab.errors import InfeasibleError

PRECISION = 1e-10  # of the best price, as a fraction of one that is too high


class Relaxation(NamedTuple):
    """The products' plans when each has a reactor to itself. `lower_bound` explains the fields."""

    price: float
    value: float
    batches: Floats
    usage: float


class _Alone(NamedTuple):
    """Each product's best plan for a reactor of its own."""

    batches: Floats  # in a campaign, on average
    rate: Floats
    cost: Floats  # per unit of time


def relax(
    problem: Problem,
    price: float,
    surplus: float = 0,
    printed: bool = False,
    max_cycle: float | None = None,
) -> Relaxation:
    """The dual function Z^LB at one multiplier: equation (8), or (14) if there is a horizon.

    Parameters
    ----------
    problem, surplus, printed, max_cycle
        As in `lower_bound`.
    price
        The multiplier, λ or μ: what a unit of the reactor's time costs.

    Returns
    -------
    Relaxation
        As in `lower_bound`, at this price.
    """
    if problem.has_horizon:
        alone = _fixed_cycle(problem, price, printed)
    else:
        alone = _endless(problem, price, surplus, max_cycle)
    time_per_batch = problem.batch_time + problem.setup_time / alone.batches
    usage = (time_per_batch * alone.rate / problem.batch_size).sum()
    value = alone.cost.sum() - price
    return Relaxation(price=price, value=float(value), batches=alone.batches, usage=float(usage))


def lower_bound(
    problem: Problem, surplus: float = 0, printed: bool = False, max_cycle: float | None = None
) -> Relaxation:
    """The best of the bounds (8) or (14), by a line search on the multiplier.

    The dual function is concave with the slope `usage` - 1, so its peak is at the least price that
    makes the plans fit in one reactor.

    Parameters
    ----------
    problem, surplus
        The plant, and the fraction by which an endless cycle may exceed each demand.
    printed
        Take (13) as printed. It stores a horizon's surplus for longer than a timetable does, so the
        value is then no bound on a timetable's cost.
    max_cycle
        The longest endless cycle. No campaign makes more than it may.

    Returns
    -------
    Relaxation
        The bound's `value` per unit of time, its `price`, each product's mean campaign length in
        `batches`, and the share of the reactor that those campaigns take, `usage`.

    Examples
    --------
    >>> from batchlab import campaigns
    >>> round(lower_bound(campaigns.example("appendix")).value, 2)
    4065.05
    """
    cycles.require_capacity(problem)
    if max_cycle is not None and not problem.has_horizon:
        _require_room(problem, surplus, max_cycle)

    def at(price: float) -> Relaxation:
        return relax(problem, price, surplus=surplus, printed=printed, max_cycle=max_cycle)

    free = at(0.0)
    if free.usage <= cycles.FULL:
        return free
    too_high = free.value
    while at(too_high).usage > cycles.FULL:
        too_high *= 4
    step = PRECISION * too_high
    peak = bisect(lambda price: at(price).usage - cycles.FULL, 0.0, too_high, xtol=step)
    return at(peak + 2 * step)  # on the side where the plans fit


def _require_room(problem: Problem, surplus: float, max_cycle: float) -> None:
    """Raise `InfeasibleError` if no price could make the plans fit in so short a cycle."""
    longest = _longest(problem, _fastest(problem, surplus), max_cycle)
    setups = problem.setup_time * problem.demand / (problem.batch_size * np.maximum(longest, 1))
    if longest.min() < 1 or problem.load + setups.sum() > cycles.FULL:
        raise InfeasibleError(f"no cycle within max_cycle={max_cycle:g} has room for its campaigns")


def _endless(problem: Problem, price: float, surplus: float, max_cycle: float | None) -> _Alone:
    """Equation (8). For one campaign length it is linear in the rate, so two rates need a look."""
    fastest = _fastest(problem, surplus)
    longest = _longest(problem, fastest, max_cycle)

    def at_rate(rate: Floats) -> _Alone:
        def cost(batches: Counts) -> Floats:
            return costs.cost_rate(problem, batches, rate, price)

        batches = _valley(cost, low=np.ones_like(longest), high=longest)
        return _Alone(batches=batches.astype(float), rate=rate, cost=cost(batches))

    slow = at_rate(problem.demand)
    if not surplus:
        return slow
    fast = at_rate(fastest)
    pays = fast.cost < slow.cost
    return _Alone(
        batches=np.where(pays, fast.batches, slow.batches),
        rate=np.where(pays, fast.rate, slow.rate),
        cost=np.where(pays, fast.cost, slow.cost),
    )


def _fastest(problem: Problem, surplus: float) -> Floats:
    return np.minimum((1 + surplus) * problem.demand, problem.batch_size / problem.batch_time)


def _longest(problem: Problem, rate: Floats, max_cycle: float | None) -> Counts:
    """The most batches in a campaign of an endless cycle that makes no more than `rate`."""
    longest = costs.longest_campaign(problem, rate)
    if max_cycle is None:
        return longest
    in_a_cycle = np.minimum(max_cycle * rate / problem.batch_size, costs.ENDLESS)
    return np.minimum(longest, costs.whole_part(in_a_cycle))


def _fixed_cycle(problem: Problem, price: float, printed: bool) -> _Alone:
    """Equation (14). By Proposition 6, only the number of campaigns is left to choose."""
    cycle = cycles.common_horizon(problem)
    total = cycles.totals(problem, cycle)
    rate = problem.least_rate
    drawn = problem.demand if printed else rate

    def cost(counts: Counts) -> Floats:
        return costs.split_cost(problem, total, counts, drawn, price)

    counts = _valley(cost, low=cycles.fewest_campaigns(problem, cycle), high=total)
    disposal = problem.disposal_cost * (rate - problem.demand)
    return _Alone(batches=total / counts, rate=rate, cost=cost(counts) / cycle + disposal)


def _valley(cost: Callable[[Counts], Floats], low: Counts, high: Counts) -> Counts:
    """The whole numbers in [low, high] that minimise convex costs (Propositions 4 and 5)."""
    while (low < high).any():
        middle = np.minimum((low + high) // 2, 2 * low)  # no leap far beyond the valley
        here, beyond = cost(np.array([middle, middle + 1]))
        falling = (beyond < here) & (low < high)
        low = np.where(falling, middle + 1, low)
        high = np.where(falling, high, middle)
    return low
