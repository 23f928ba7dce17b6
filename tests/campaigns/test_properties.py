"""What must hold on any plant, tested on seeded ones and against enumeration."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from batchlab import InfeasibleError, campaigns
from batchlab.campaigns import paper
from batchlab.campaigns.methods import METHODS

KINDS = [
    "plain",
    "uneven",
    "slow",
    "uneven slow",
    "uneven stores",
    "uneven horizon",
    "uneven horizon slow",
    "uneven horizon stores opening",
]


def simulated_cost(problem, table, steps=40_000):
    """The cost and the least stock, from the stock at many instants, and not from its corners."""
    cycle, cost, least = table["cycle"].iloc[0], 0.0, np.inf
    now = (np.arange(steps) + 0.5) * cycle / steps
    for i, name in enumerate(problem.products):
        mine = table[table["product"] == name]
        m, begun = mine["batches"].to_numpy(), mine["start"].to_numpy() + problem.setup_time[i]
        done = np.clip((now[:, None] - begun) // problem.batch_time[i], 0, m).sum(axis=1)
        rate = m.sum() * problem.batch_size[i] / cycle
        stock = mine["opening_stock"].iloc[0] + done * problem.batch_size[i] - rate * now
        rework = problem.rework_cost[i] * paper.rework_chance(problem.take([i]), m)
        cost += (problem.setup_cost[i] + rework).sum() / cycle
        cost += problem.holding_cost[i] * stock.mean()
        cost += problem.disposal_cost[i] * (rate - problem.demand[i])
        least = min(least, stock.min())
    return cost, least


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_every_method_lies_above_the_bound_and_best_beats_them_all(random_plant, kind, seed):
    problem = random_plant(seed, kind)
    best, others = campaigns.solve(problem, effort=0.1), []
    for method in METHODS[1:]:
        try:
            others.append(campaigns.solve(problem, method=method))
        except InfeasibleError as error:
            assert f"{method!r} gives no valid timetable" in str(error)
    assert (best.multiplier > 0) == ("slow" in kind)
    assert len(others) >= (0 if "opening" in kind else 1 if "slow" in kind else 3)
    for solution in (best, *others):
        cost, least = simulated_cost(problem, solution.table("campaigns"))
        assert cost == pytest.approx(solution.objective, rel=1e-3)
        assert least > -1e-4
        assert campaigns.check(problem, solution) == []
        assert solution.bound <= solution.objective
        assert best.bound <= best.objective <= solution.objective * (1 + 1e-8)
        assert problem.has_horizon or solution.surplus <= 0.02


@pytest.mark.parametrize("kind", KINDS)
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


@pytest.mark.parametrize("seed", [1, 3, 5, 6])
@pytest.mark.parametrize("kind", ["uneven", "uneven stores opening"])
def test_the_search_finds_the_optimum_of_a_small_fixed_cycle(random_plant, kind, seed):
    problem = random_plant(seed, f"{kind} horizon").take([0, 1])
    horizon = 5 / (problem.demand / problem.batch_size).sum()
    problem = replace(problem, horizon=np.full(2, horizon))
    found, optimum = campaigns.solve(problem), paper.exhaustive(problem, horizon)
    assert found.bound <= optimum.cost * (1 + 1e-9)
    assert found.objective == pytest.approx(optimum.cost)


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


@pytest.mark.parametrize("clock", [1 / 12, 720])
def test_the_units_of_time_and_money_do_not_matter(appendix, clock):
    times = {name: clock * getattr(appendix, name) for name in ("batch_time", "setup_time")}
    costs = {"setup_cost": 1e3 * appendix.setup_cost, "holding_cost": 1e3 * appendix.holding_cost}
    costs["holding_cost"] /= clock
    other = replace(appendix, demand=appendix.demand / clock, **times, **costs)
    solution = campaigns.solve(other)
    assert solution.objective * clock / 1e3 == pytest.approx(4121.74, abs=0.005)
    assert solution.bound * clock / 1e3 == pytest.approx(4065.05, abs=0.005)
