"""The paper's four heuristics (sections 2.2 and 3.2), and the plant's own common cycle.

Each takes a problem, its lower bound and the cycle lengths on offer, and returns a plan: the order
and sizes of the campaigns. None of them gives start times that avoid stock-outs: `models` does.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from batchlab.campaigns import costs, cycles
from batchlab.campaigns.bounds import Relaxation
from batchlab.campaigns.problem import Counts, Floats, Problem
from batchlab.campaigns.timetable import Plan
from batchlab.errors import InfeasibleError

MAX_STEPS = 50_000  # batches, for the heuristics that decide on one batch at a time


def common_cycle(problem: Problem, bound: Relaxation, lengths: Floats) -> Plan:
    """Current practice (section 1): the products take turns, in the ratio of their demands.

    Each has one campaign. Only if the cycle is at least three times the economic length, or a
    store is too small, is it cut into rounds. The order is that of the table, or of urgency if
    the opening stocks are given.
    """
    cycle, economic = _nearest_cycle(problem, bound, lengths)
    total, fewest = cycles.totals(problem, cycle), cycles.fewest_campaigns(problem, cycle)
    rounds = min(round(cycle / economic), total.max()) if cycle >= 3 * economic else 1
    rounds = max(rounds, fewest.max())
    while rounds > 1 and not cycles.fits(problem, cycle, np.clip(rounds, fewest, total)):
        rounds -= 1
    counts = np.clip(rounds, fewest, total)
    # Products with too few batches for every round are staggered, as far as their stocks last.
    lasts = problem.opening_stock / problem.least_rate
    first = np.minimum(np.arange(len(total)), lasts * rounds / cycle).astype(np.int64)
    places = [(np.arange(n) * rounds // n + k) % rounds for k, n in zip(first, counts, strict=True)]
    rank = lasts if problem.has_opening_stock else np.arange(len(total))
    return _in_buckets(problem, cycle, map(even, total, counts), places, rank)


def model_based(problem: Problem, bound: Relaxation, lengths: Floats) -> Plan:
    """Section 2.2: give each product the campaigns of the bound (8), in a cycle that all divide.

    That least common multiple is seldom of any usable length. Then we take the cycle on offer
    that comes nearest, and let a product's campaigns differ by one batch.
    """
    periods = bound.batches * problem.batch_size / problem.least_rate
    fill = lengths[:, None] / periods
    whole = np.maximum(np.floor(fill + 1e-9), 1)
    nearest = np.abs(np.log(fill / whole)).max(axis=1).round(9).argmin()
    cycle = float(lengths[nearest])
    if not problem.has_horizon:
        multiple = cycles.exact_cycle(problem, bound.batches)
        if multiple <= min(cycles.SHORT * periods.max(), 1000 / (1 / periods).sum()):
            cycle = multiple
    counts = np.floor(cycle / periods + 1e-9).astype(np.int64)
    counts = np.maximum(counts, cycles.fewest_campaigns(problem, cycle))
    scale = _scale(problem, cycle, counts)
    sizes = [scale * m for m in map(even, cycles.totals(problem, cycle), counts)]
    return _spread(problem, bound, scale * cycle, sizes)


def feasibility(problem: Problem, bound: Relaxation, lengths: Floats) -> Plan:
    """Section 2.2: choose the best common cycle, and cut its lots into campaigns of m* batches.

    The paper's quantities break balance (2). Here the last campaign makes only what is left.
    """
    cycle, _ = _nearest_cycle(problem, bound, lengths)
    ideal = np.ceil(bound.batches - 1e-9).astype(np.int64)
    total = cycles.totals(problem, cycle)
    counts = -(-total // ideal)
    scale = _scale(problem, cycle, counts)
    sizes = [scale * np.diff(np.r_[0:t:m, t]) for t, m in zip(total, ideal, strict=True)]
    return _spread(problem, bound, scale * cycle, sizes)


def operational(problem: Problem, bound: Relaxation, lengths: Floats) -> Plan:
    """Keep making a product until its store is full (16) or another is about to run out (17).

    A product drops out when its batches for the cycle are made, and the reactor waits if the next
    batch has no room. Where the data give none, the store holds the lower bound's campaign and
    half a batch, and the opening stocks are staggered.
    """
    cycle, left = _batch_by_batch(problem, bound, lengths)
    rate, size, time = cycles.rates(problem, cycle), problem.batch_size, problem.batch_time
    peak = costs.peak_stock(problem, np.ceil(bound.batches - 1e-9), rate)
    store = np.where(np.isfinite(problem.max_inventory), problem.max_inventory, peak + size / 2)
    stock = np.minimum(peak, store) * np.arange(1, len(left) + 1) / len(left)
    stock = problem.opening_stock.copy() if problem.has_opening_stock else stock
    campaigns, current, changed = [], int(stock.argmin()), True
    while left.any():
        busy = time[current] + changed * problem.setup_time[current]
        wait = (stock[current] + size[current] - store[current]) / rate[current]
        stock -= rate * max(busy, wait)
        stock[current] += size[current]
        left[current] -= 1
        campaigns += [[current, 0]] * changed
        campaigns[-1][1] += 1
        margin = stock - (time[current] + problem.setup_time + time) * rate  # (17)
        margin[(left == 0) | (np.arange(len(left)) == current)] = np.inf
        full = stock[current] + size[current] - time[current] * rate[current] > store[current]
        changed = bool(full or not left[current] or margin.min() < 0)
        current = int(margin.argmin()) if changed and margin.min() < np.inf else current
    return _from_runs(problem, cycle, campaigns)


def backward(problem: Problem, bound: Relaxation, lengths: Floats) -> Plan:
    """Section 3.2: from the end, take back the batch with the least cost per unit of reactor time.

    The paper's K_i is read as the set-up cost. Only the product in hand needs no set-up.
    """
    cycle, left = _batch_by_batch(problem, bound, lengths)
    holding, taken = problem.holding_cost * problem.batch_size, list[int]()
    while left.any():
        change = np.arange(len(left)) != (taken[-1] if taken else -1)
        cost = holding @ left - holding + change * problem.setup_cost
        score = cost / (problem.batch_time + change * problem.setup_time)  # the paper's ∂_i
        taken.append(int(np.where(left, score, np.inf).argmin()))
        left[taken[-1]] -= 1
    return _from_runs(problem, cycle, [[i, len(list(run))] for i, run in groupby(taken[::-1])])


def even(total: int, count: int) -> Counts:
    """`count` campaign lengths that add up to `total`, as equal and as well mixed as can be."""
    return np.diff(np.arange(count + 1) * total // count)


def _nearest_cycle(problem: Problem, bound: Relaxation, lengths: Floats) -> tuple[float, float]:
    """The cycle on offer with the least Z(θ) of section 2.2, and the best of any length."""
    per_time = problem.demand / problem.batch_size

    def cheapest(trials: Floats) -> float:
        batches = trials[:, None] * per_time
        rate = cycles.rates(problem, trials[:, None]) if trials is lengths else problem.demand
        return float(trials[costs.cost_rate(problem, batches, rate, bound.price).sum(1).argmin()])

    periods = bound.batches / per_time
    return cheapest(lengths), cheapest(np.geomspace(periods.min() / 2, 2 * periods.max(), 400))


def _scale(problem: Problem, cycle: float, counts: Counts) -> int:
    """The paper's gamma: the factor on the cycle and its campaigns that makes the set-ups fit."""
    if problem.has_horizon:
        return 1
    spare = cycle - cycles.totals(problem, cycle) @ problem.batch_time
    return max(math.ceil(counts @ problem.setup_time / spare - 1e-12), 1)


def _spread(problem: Problem, bound: Relaxation, cycle: float, sizes: Sequence[Counts]) -> Plan:
    """Phase 2: spread campaigns over buckets, with gaps of g and then g + 1 buckets between."""
    buckets, places = max(map(len, sizes)), []
    for n in map(len, sizes):
        g, r = divmod(buckets - n, n)
        places.append(np.arange(n) * (g + 1) + np.maximum(np.arange(n) - (n - r), 0))
    return _in_buckets(problem, cycle, sizes, places, bound.batches * problem.batch_time)


def _in_buckets(
    problem: Problem,
    cycle: float,
    sizes: Iterable[Counts],
    places: Sequence[Counts],
    rank: Floats | Counts,
) -> Plan:
    """Run the campaigns bucket by bucket, and within a bucket by the `rank` of their product."""
    owner = np.repeat(np.arange(len(places)), list(map(len, places)))
    order = np.lexsort((rank[owner], np.concatenate(places)))
    return Plan(problem, cycle, owner[order], np.concatenate(list(sizes))[order])


def _batch_by_batch(problem: Problem, bound: Relaxation, lengths: Floats) -> tuple[float, Counts]:
    cycle, _ = _nearest_cycle(problem, bound, lengths)
    total = cycles.totals(problem, cycle)
    if total.sum() > MAX_STEPS:
        raise InfeasibleError(f"it decides batch by batch, and stops at {MAX_STEPS:,} in a cycle")
    return cycle, total


def _from_runs(problem: Problem, cycle: float, runs: list[list[int]]) -> Plan:
    """A plan of these runs of [product, batches], split if a store or horizon is too small."""
    longest = costs.longest_campaign(problem, cycles.rates(problem, cycle))
    campaigns = [(i, m) for i, length in runs for m in even(length, -(-length // longest[i]))]
    order, batches = np.array(campaigns).T
    return Plan(problem, cycle, order, batches)
