from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from batchlab import InfeasibleError, campaigns
from batchlab.campaigns import paper


def test_the_line_search_finds_the_peak_of_the_dual_function(random_plant, kind):
    problem = random_plant(5, kind)
    peak = paper.lower_bound(problem)
    prices = np.linspace(0, 3 * peak.price or peak.value, 200)
    assert max(paper.relax(problem, price).value for price in prices) <= peak.value * (1 + 1e-8)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("price", [0, 5000])
def test_the_relaxations_match_a_scan_of_all_lengths_and_rates(random_plant, seed, price):
    endless, m = random_plant(seed, "uneven"), np.arange(1, 200)[:, None]
    rates = np.linspace(1, 1.05, 11)[:, None, None] * endless.demand
    scanned = paper.cost_rate(endless, m, rates, price).min(axis=(0, 1)).sum() - price
    assert paper.relax(endless, price, surplus=0.05).value == pytest.approx(scanned)

    fixed = replace(endless, horizon=np.full(len(endless.products), 4.0))
    each = paper.campaign_cost(fixed, m, fixed.least_rate, price)
    value = fixed.disposal_cost @ (fixed.least_rate - fixed.demand) - price
    for i, total in enumerate(fixed.batches_for(4.0)):
        cheapest = [0.0]  # of all splits, even or not, by dynamic programming
        for made in range(1, total + 1):
            cheapest.append(min(cheapest[k] + each[made - k - 1, i] for k in range(made)))
        value += cheapest[-1] / 4
    assert paper.relax(fixed, price).value == pytest.approx(value)


@pytest.mark.slow
def test_the_bound_holds_for_plans_that_no_method_would_choose(random_plant):
    random, timed = np.random.RandomState(0), 0
    for seed in range(20):
        problem = random_plant(seed, "slow")
        totals = 6 * (problem.demand / problem.batch_size).astype(int)
        cuts = zip(problem.products, totals, random.randint(1, totals), strict=True)
        runs = [(name, m) for name, total, cut in cuts for m in (cut, total - cut)]
        with suppress(InfeasibleError):
            given = campaigns.evaluate(problem, [runs[k] for k in random.permutation(len(runs))])
            assert given.bound < given.formula <= given.objective * (1 + 1e-9)
            timed += 1
    assert timed >= 10


def test_max_cycle_raises_the_bound():
    problem = campaigns.example("bomberger")
    short = paper.lower_bound(problem, max_cycle=60)
    assert short.value > 1.05 * paper.lower_bound(problem).value
    assert (short.batches * problem.batch_size <= 60 * problem.demand).all()
    with pytest.raises(InfeasibleError, match="max_cycle=20"):
        paper.lower_bound(problem, max_cycle=20)
