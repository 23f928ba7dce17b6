"""The two heuristics of section 2.2, and the plant's own common cycle."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize_scalar

from batchlab.campaigns import costs
from batchlab.campaigns.paper import cycles
from batchlab.campaigns.paper.bounds import Relaxation
from batchlab.campaigns.paper.timing import valid_timing
from batchlab.campaigns.problem import ROUNDING, Counts, Floats, Problem
from batchlab.campaigns.solution import Plan
from batchlab.errors import InfeasibleError

ROUNDS_FROM = 3  # economic lengths: a common cycle as long as this is cut into rounds
USABLE_PERIODS = 20  # a least common multiple is usable if the rarest product has no more campaigns
USABLE_CAMPAIGNS = 1_000  # and if all the products together have no more than these
NEAREST = 12  # the cycles that are tried where it is not
MAX_TIMED = 3_000  # campaigns in all of those together, or in a multiple as printed
PRECISION = 1e-6  # of the economic length


def common_cycle(problem: Problem, bound: Relaxation, lengths: Floats) -> Plan:
    """Current practice (section 1): the products take turns, in the ratio of their demands.

    Each has one campaign. Only if the cycle is at least three times the economic length, or a store
    is too small, is it cut into rounds. The order is that of the table, or of urgency if the
    opening stocks are given.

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
    economic = economic_length(problem, bound)
    total = cycles.totals(problem, cycle)
    fewest = cycles.fewest_campaigns(problem, cycle)
    rounds = min(round(cycle / economic), total.max()) if cycle >= ROUNDS_FROM * economic else 1
    rounds = max(rounds, fewest.max())
    while rounds > 1 and not cycles.fits(problem, cycle, np.clip(rounds, fewest, total)):
        rounds -= 1
    counts = np.clip(rounds, fewest, total)

    # Products with too few batches for every round are staggered, as far as their stocks last.
    lasts = problem.opening_stock / problem.least_rate
    buckets = []
    for i, count in enumerate(counts):
        first = int(min(i, lasts[i] * rounds / cycle))
        buckets.append((first + np.arange(count) * rounds // count) % rounds)
    rank = lasts if problem.has_opening_stock else np.arange(len(total))
    sizes = list(map(costs.even_split, total, counts))
    return _in_buckets(problem, cycle, sizes=sizes, buckets=buckets, rank=rank)


def model_based(
    problem: Problem, bound: Relaxation, lengths: Floats, printed: bool = False
) -> Plan:
    """Section 2.2: give each product the campaigns of the bound (8), in a cycle that all divide.

    That least common multiple is seldom of any usable length. We then try the cycles on offer that
    come nearest, let a product's campaigns differ by one batch, and keep the plan whose timetable
    is cheapest.

    Parameters
    ----------
    problem, bound, lengths
        The plant, and the bound and cycle lengths that `prepare` gives for it.
    printed
        Leave out that repair. A cycle too long to time then raises `InfeasibleError`.

    Returns
    -------
    Plan
        The order and sizes of the campaigns, for `best_timing` to time.
    """
    periods = bound.batches * problem.batch_size / problem.least_rate

    def plan_of(cycle: float) -> Plan:
        fewest = cycles.fewest_campaigns(problem, cycle)
        counts = np.maximum(costs.whole_part(cycle / periods), fewest)
        sizes = list(map(costs.even_split, cycles.totals(problem, cycle), counts))
        return _stretch_and_spread(problem, bound, cycle, sizes)

    if problem.has_horizon:
        return plan_of(float(lengths[0]))
    multiple = cycles.exact_cycle(problem, bound.batches)
    campaigns = (multiple / periods).sum()
    if printed and campaigns > MAX_TIMED:
        raise InfeasibleError(f"its cycle of {campaigns:,.0f} campaigns is too long to time")
    if printed or (multiple <= USABLE_PERIODS * periods.max() and campaigns <= USABLE_CAMPAIGNS):
        return plan_of(multiple)

    ideal = lengths[:, None] / periods
    misfit = np.abs(np.log(ideal / np.maximum(costs.whole_part(ideal), 1))).max(axis=1)
    nearest = lengths[np.argsort(misfit.round(9), kind="stable")[:NEAREST]]
    affordable = np.cumsum(nearest) * (1 / periods).sum() <= MAX_TIMED
    if affordable.sum() < 2:
        return plan_of(float(nearest[0]))
    plans = [plan_of(float(cycle)) for cycle in nearest[affordable]]
    return min(plans, key=lambda plan: round(_timed_cost(plan) / bound.value, 9))


def _timed_cost(plan: Plan) -> float:
    try:
        return valid_timing(plan).cost
    except InfeasibleError:
        return math.inf


def feasibility(
    problem: Problem, bound: Relaxation, lengths: Floats, printed: bool = False
) -> Plan:
    """Section 2.2: choose the best common cycle, and cut its lots into campaigns of m* batches.

    We round the number of campaigns up, take a cycle on offer, and share its batches out evenly.

    Parameters
    ----------
    problem, bound, lengths
        The plant, and the bound and cycle lengths that `prepare` gives for it.
    printed
        Give every campaign the full length, as the paper does, which breaks balance (2).

    Returns
    -------
    Plan
        The order and sizes of the campaigns, for `best_timing` to time.
    """
    ideal = whole_batches(bound)
    if printed:
        cycle = economic_length(problem, bound)
        counts = costs.whole_part(cycle * problem.demand / problem.batch_size / ideal) + 1
        totals = counts * ideal
    else:
        cycle = cheapest_length(problem, bound, lengths)
        totals = cycles.totals(problem, cycle)
        counts = np.ceil(totals / ideal).astype(np.int64)
    sizes = list(map(costs.even_split, totals, counts))
    return _stretch_and_spread(problem, bound, cycle, sizes, printed=printed)


def whole_batches(bound: Relaxation) -> Counts:
    """The bound's campaign lengths m*. With a horizon they are means, and are rounded up."""
    return np.ceil(bound.batches - 10 * ROUNDING).astype(np.int64)


def cheapest_length(problem: Problem, bound: Relaxation, lengths: Floats) -> float:
    """The cycle on offer with the least Z(θ) of section 2.2."""
    rates = cycles.rates(problem, lengths[:, None])
    return float(lengths[_one_campaign_each(problem, bound, lengths, rates).argmin()])


def economic_length(problem: Problem, bound: Relaxation) -> float:
    """The cycle of any length with the least Z(θ): the paper's θ*KB."""
    periods = bound.batches * problem.batch_size / problem.demand

    def cost(length: float) -> float:
        return float(_one_campaign_each(problem, bound, np.array([length]), problem.demand)[0])

    span = periods.min() / 2, 2 * periods.max()
    precision = {"xatol": PRECISION * periods.min()}
    return float(minimize_scalar(cost, bounds=span, method="bounded", options=precision).x)


def _one_campaign_each(
    problem: Problem, bound: Relaxation, lengths: Floats, rates: Floats
) -> Floats:
    """Z(θ): the cost of each cycle, if every product makes its demand in a single campaign."""
    batches = lengths[:, None] * (problem.demand / problem.batch_size)
    return np.asarray(costs.cost_rate(problem, batches, rates, bound.price).sum(axis=1))


def _stretch_and_spread(
    problem: Problem,
    bound: Relaxation,
    cycle: float,
    sizes: Sequence[Counts],
    printed: bool = False,
) -> Plan:
    """Stretch everything by the paper's gamma, so that the set-ups fit, and then run phase 2.

    That spreads each product's campaigns over the buckets, with gaps of g and then of g + 1.
    """
    counts = np.array([len(campaigns) for campaigns in sizes])
    gamma = 1
    if not problem.has_horizon:
        making = cycles.totals(problem, cycle) @ problem.batch_time
        spare = cycle - (problem.load * cycle if printed else making)
        gamma = max(math.ceil(counts @ problem.setup_time / spare / cycles.FULL), 1)
    buckets = []
    for n in counts:
        g, r = divmod(counts.max() - n, n)
        wider_gaps_before = np.maximum(np.arange(n) - (n - r), 0)
        buckets.append(np.arange(n) * (g + 1) + wider_gaps_before)
    sizes = [gamma * campaigns for campaigns in sizes]
    rank = bound.batches * problem.batch_time
    return _in_buckets(problem, gamma * cycle, sizes=sizes, buckets=buckets, rank=rank)


def _in_buckets(
    problem: Problem,
    cycle: float,
    sizes: Sequence[Counts],
    buckets: Sequence[Counts],
    rank: Floats | Counts,
) -> Plan:
    """Run the campaigns bucket by bucket, and within a bucket by the `rank` of their product.

    `sizes` and `buckets` have an array for each product, with an entry for each of its campaigns.
    """
    product = np.repeat(np.arange(len(sizes)), [len(campaigns) for campaigns in sizes])
    running = np.lexsort((rank[product], np.concatenate(buckets)))
    batches = np.concatenate(sizes)
    return Plan(problem, cycle=cycle, order=product[running], batches=batches[running])
