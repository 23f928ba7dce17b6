from dataclasses import replace

import numpy as np
import pytest

from batchlab import campaigns
from batchlab.campaigns import paper

COSTS = ("setup_cost", "holding_cost", "rework_cost", "disposal_cost")


@pytest.mark.parametrize("seed", range(8))
def test_costs_that_span_nine_orders_give_the_optimum_and_a_true_bound(random_plant, seed):
    problem, random = random_plant(seed, "uneven horizon").take([0, 1]), np.random.RandomState(seed)
    horizon = 4 / (problem.demand / problem.batch_size).sum()
    costs = {name: 10 ** random.uniform(0, 9, 2) for name in COSTS}
    problem = replace(problem, horizon=np.full(2, horizon), **costs)
    found, least = campaigns.solve(problem, effort=0.2), paper.exhaustive(problem, horizon).cost
    assert found.bound <= least * (1 + 1e-12)
    assert found.objective == pytest.approx(least, rel=1e-12 if found.status == "optimal" else 1e-8)


def test_a_huge_cost_of_disposal_is_not_charged_on_rounding_error(appendix, changed):
    found = campaigns.baseline(changed(disposal_cost=999_999_999))
    assert found.objective == campaigns.baseline(appendix).objective


@pytest.mark.slow
def test_a_huge_cost_of_disposal_gets_the_exact_cycle_however_long(changed, appendix):
    demand = appendix.demand * [1, 1, 1.01]
    assert campaigns.solve(changed(demand=demand), effort=0.002).surplus > 0
    found = campaigns.solve(changed(demand=demand, disposal_cost=999_999_999), effort=0.002)
    assert found.surplus == 0 and found.gap < 0.25
