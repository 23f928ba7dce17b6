"""Small random plants, on which every order of the batches can be tried."""

from itertools import groupby, permutations

import numpy as np
import pytest

from batchlab import solver, zerowait
from batchlab.zerowait import paper
from batchlab.zerowait.problem import ordered_only


def random_plant(seed):
    """Up to 7 batches. Times may be zero or fractional, and clean-ups break the triangle rule."""
    random = np.random.default_rng(seed)
    products, stages = random.integers(1, 7), random.integers(1, 5)
    batches = random.multinomial(random.integers(1, 8), np.ones(products) / products)

    def hours(top, *shape):
        return random.integers(0, 10 * top, shape) / 10 * (random.random(shape) < 0.8)

    return zerowait.Problem(
        tuple("ABCDEF"[:products]),
        tuple(f"s{j}" for j in range(stages)),
        batches,
        hours(9, products, stages),
        hours(12, products, products, stages) * (seed % 4 > 0),
        hours(2, products, stages) * (seed % 3 > 0),
    )


def simulate(plant, order):
    """Push each batch back until no unit objects. Return the last one's start and finish."""
    stages = range(len(plant.stages))
    free, previous = [0.0 for _ in stages], None
    for i in order:
        clock, takes, releases = 0.0, [], []
        for j in stages:
            takes.append(clock)
            clock += plant.transfer[i, j] + plant.times[i, j]
            releases.append(clock + (plant.transfer[i, j + 1] if j + 1 in stages else 0))
        wash = [0 if previous is None else plant.cleanup[previous, i, j] for j in stages]
        start = max(free[j] + wash[j] - takes[j] for j in stages)
        free, previous = [start + release for release in releases], i
    return start, free[-1]


def brute_force(plant, objective, campaigns):
    orders = set(permutations(np.repeat(range(len(plant.products)), plant.batches)))
    if campaigns == "single":
        orders = [order for order in orders if len(list(groupby(order))) == len(set(order))]
    if objective == "makespan":
        return min(simulate(plant, order)[1] for order in orders)
    return min(simulate(plant, [*order, order[0]])[0] for order in orders)


@pytest.mark.parametrize("campaigns", ["mixed", "single"])
@pytest.mark.parametrize("objective", ["makespan", "cycle_time"])
@pytest.mark.parametrize("seed", range(40))
def test_every_method_agrees_with_brute_force(seed, objective, campaigns):
    plant = random_plant(seed)
    best = brute_force(plant, objective, campaigns)
    options = {"objective": objective, "campaigns": campaigns}

    exact = zerowait.solve(plant, **options)
    assert exact.status == "optimal"
    assert exact.objective == pytest.approx(best)
    assert zerowait.check(plant, exact.table("schedule")) == []

    build = paper.makespan_model if objective == "makespan" else paper.cycle_model
    rounds = paper.cut_subcycles(build, ordered_only(plant), campaigns == "single")
    assert rounds[-1].bound == pytest.approx(best)

    for limited in ({"method": "approximate"}, {"time_limit": 0}):
        rough = zerowait.solve(plant, **options, **limited)
        assert rough.bound - 1e-9 <= best <= rough.objective + 1e-9
        assert rough.status == "feasible" or rough.objective == pytest.approx(best)


@pytest.mark.parametrize("seed", range(20))
def test_milp1_breaks_a_cycle_at_its_best_link(seed):
    plant = ordered_only(random_plant(seed))
    order = np.random.default_rng(seed).permutation(
        np.arange(len(plant.products)).repeat(plant.batches)
    )
    pairs = paper.pair_matrix(plant, zerowait.BatchSequence(plant.products[i] for i in order))
    best = min(simulate(plant, np.roll(order, turn))[1] for turn in range(len(order)))
    assert solver.solve(paper.opening_model(plant, pairs).program).objective == pytest.approx(best)


@pytest.mark.parametrize("seed", range(20))
def test_unlimited_storage_is_a_lower_bound(seed):
    plant = random_plant(seed)
    assert paper.storage_bound(plant) <= brute_force(plant, "cycle_time", "mixed") + 1e-9
