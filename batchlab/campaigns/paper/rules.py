"""The two heuristics of section 3.2, which decide on one batch at a time."""

import math
from itertools import groupby

import numpy as np

from batchlab.campaigns import costs
from batchlab.campaigns.paper import cycles
from batchlab.campaigns.paper.bounds import Relaxation
from batchlab.campaigns.paper.heuristics import cheapest_length, whole_batches
from batchlab.campaigns.problem import Counts, Floats, Problem
from batchlab.campaigns.solution import Plan
from batchlab.errors import InfeasibleError

MAX_STEPS = 50_000  # batches in a cycle, or in all the runs of a rule together
# What we assume, as multiples of the peak stock of the bound's campaign:
ROOM = (1.0, 1.25, 1.5)  # in a store, beside half a batch
RESERVES = (0.0, 0.1)  # on top of opening stocks that run out one after another


def operational(problem: Problem, bound: Relaxation, lengths: Floats) -> Plan:
    """Keep making a product until its store is full (16) or another is about to run out (17).

    We add that a product drops out when its batches for the cycle are made, and that the reactor
    waits if the next batch has no room. The rule is very sensitive to the stores and opening
    stocks. Where the data give none, we try a few, and keep the best plan by the formula.

    Parameters
    ----------
    problem, bound, lengths
        The plant, and the bound and cycle lengths that `prepare` gives for it.

    Returns
    -------
    Plan
        The order and sizes of the campaigns, for `best_timing` to time.
    """
    cycle = cheapest_length(problem, bound, lengths)
    runs_allowed = MAX_STEPS // _batches_to_make(problem, cycle).sum()
    plans = [
        _operate(problem, cycle, store=store, stock=stock)
        for store, stock in _stores_and_stocks(problem, bound, cycle)[:runs_allowed]
    ]
    fitting = [plan for plan in plans if plan.durations.sum() <= cycle * cycles.FULL]
    return min(fitting or plans, key=lambda plan: round(plan.formula() / bound.value, 9))


def _operate(problem: Problem, cycle: float, store: Floats, stock: Floats) -> Plan:
    left = _batches_to_make(problem, cycle)
    rate = cycles.rates(problem, cycle)
    size, time, setup_time = problem.batch_size, problem.batch_time, problem.setup_time
    products: list[int] = []
    runs: list[int] = []
    current = int(stock.argmin())
    new_campaign = True
    while left.any():
        if new_campaign:
            products.append(current)
            runs.append(0)
        busy = time[current] + (setup_time[current] if new_campaign else 0)
        until_room = (stock[current] + size[current] - store[current]) / rate[current]
        stock = stock - rate * max(busy, until_room)
        stock[current] += size[current]
        left[current] -= 1
        runs[-1] += 1

        full = stock[current] + size[current] - time[current] * rate[current] > store[current]
        margin = stock - (time[current] + setup_time + time) * rate  # of (17)
        margin[left == 0] = margin[current] = np.inf
        new_campaign = bool(full or left[current] == 0 or margin.min() < 0)
        if new_campaign and np.isfinite(margin.min()):
            current = int(margin.argmin())
    return _from_runs(problem, cycle, products, runs)


def _stores_and_stocks(
    problem: Problem, bound: Relaxation, cycle: float
) -> list[tuple[Floats, Floats]]:
    """Pairs of store sizes and opening stocks: as given, or else each that we would assume."""
    peak = costs.peak_stock(problem, whole_batches(bound), cycles.rates(problem, cycle))
    given = np.isfinite(problem.max_inventory)
    count = len(problem.products)
    staggered = np.arange(1, count + 1) / count
    pairs = []
    for room in [1.0] if given.all() else ROOM:
        store = np.where(given, problem.max_inventory, room * peak + problem.batch_size / 2)
        if problem.has_opening_stock:
            pairs.append((store, problem.opening_stock))
            continue
        for reserve in RESERVES:
            stock = np.minimum(peak, store) * (staggered + reserve)
            pairs.append((store, np.minimum(stock, store)))
    return pairs


def backward(problem: Problem, bound: Relaxation, lengths: Floats) -> Plan:
    """Section 3.2: from the end, take back the batch with the least cost per unit of reactor time.

    The paper's K_i is read as the set-up cost. Only the product in hand needs no set-up.

    Parameters
    ----------
    problem, bound, lengths
        The plant, and the bound and cycle lengths that `prepare` gives for it.

    Returns
    -------
    Plan
        The order and sizes of the campaigns, for `best_timing` to time.
    """
    cycle = cheapest_length(problem, bound, lengths)
    left = _batches_to_make(problem, cycle)
    holding = problem.holding_cost * problem.batch_size
    taken: list[int] = []
    while left.any():
        needs_setup = np.ones(len(left), dtype=bool)
        if taken:
            needs_setup[taken[-1]] = False
        cost = holding @ left - holding + needs_setup * problem.setup_cost
        score = cost / (problem.batch_time + needs_setup * problem.setup_time)  # the paper's ∂_i
        chosen = int(np.where(left > 0, score, np.inf).argmin())
        taken.append(chosen)
        left[chosen] -= 1

    products, runs = [], []
    for product, run in groupby(reversed(taken)):
        products.append(product)
        runs.append(len(list(run)))
    return _from_runs(problem, cycle, products, runs)


def _batches_to_make(problem: Problem, cycle: float) -> Counts:
    total = cycles.totals(problem, cycle)
    if total.sum() > MAX_STEPS:
        raise InfeasibleError(f"it decides batch by batch, and stops at {MAX_STEPS:,} in a cycle")
    return total


def _from_runs(problem: Problem, cycle: float, products: list[int], runs: list[int]) -> Plan:
    """A plan with a run of batches of each product in turn, split if too long for its store."""
    longest = costs.longest_campaign(problem, cycles.rates(problem, cycle))
    order, batches = [], []
    for product, run in zip(products, runs, strict=True):
        count = math.ceil(run / longest[product])
        order += [product] * count
        batches += list(costs.even_split(run, count))
    return Plan(problem, cycle=cycle, order=np.array(order), batches=np.array(batches))
