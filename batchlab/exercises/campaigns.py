"""The answers to the exercises of notebooks 05 and 06, computed with the library."""

import itertools
import math
from dataclasses import replace

import cvxpy as cp
import numpy as np

from batchlab import InfeasibleError, campaigns, solver
from batchlab.campaigns import paper

__all__ = [
    "best_contract",
    "best_horizon",
    "few_setups",
    "inspection",
    "long_cycle",
    "pauses",
    "second_batch",
    "slow_setups",
]

APPENDIX = campaigns.example("appendix")
CONTRACT = {
    "horizon": 1.8,
    "disposal_cost": 0.5,
    "rework_cost": 150,
    "attribute": 70,
    "tolerance": 0.01,
    "sigma": 0.7,
}
STORES = {"opening_stock": [300, 800, 1900], "max_inventory": [1500, 2000, 2400]}


def few_setups() -> float:
    cycle, most = 1.4, 7
    total = APPENDIX.batches_for(cycle)
    counts = np.array(list(itertools.product(*(range(1, batches + 1) for batches in total))))
    costs = paper.split_cost(APPENDIX, total, counts[counts.sum(axis=1) <= most], APPENDIX.demand)
    return float(costs.sum(axis=1).min() / cycle)


def pauses() -> float:
    plan = campaigns.solve(APPENDIX, method="model_based").timetable.plan
    return _cost_with_pauses(plan, np.full(len(plan.order), 0.01))


def slow_setups(seed: int) -> list[float]:
    plant = campaigns.stand_in("sorbitol", products=4, seed=seed)
    bound = paper.lower_bound(replace(plant, setup_time=6 * plant.setup_time))
    return [bound.price, bound.value]


def long_cycle() -> float:
    return paper.exact_cycle(campaigns.example("bomberger"))


def best_horizon(seed: int) -> float:
    plant = campaigns.stand_in("starch", products=3, seed=seed)
    offers = [replace(plant, horizon=np.full(3, months)) for months in (2.6, 2.8, 3.0, 3.2, 3.4)]
    return min(paper.lower_bound(offer).value for offer in offers)


def best_contract(seed: int) -> float:
    """Try every number of campaigns that fits the reactor, for each of the five horizons."""
    plant, best = campaigns.stand_in("starch", products=3, seed=seed), math.inf
    for months in (2.6, 2.8, 3.0, 3.2, 3.4):
        total = plant.batches_for(months)
        rate = total * plant.batch_size / months
        counts = 1 + np.indices(total.tolist()).reshape(3, -1).T
        counts = counts[counts @ plant.setup_time + total @ plant.batch_time <= months]
        least = paper.split_cost(plant, total, counts, rate).sum(axis=1).min(initial=math.inf)
        best = min(best, least / months + plant.disposal_cost @ (rate - plant.demand))
    return float(best)


def second_batch() -> float:
    product = _fixed_cycle_plant().take([2])
    without_rework = replace(product, rework_cost=np.zeros(1))
    one, two = (paper.campaign_cost(without_rework, m, product.demand) for m in (1, 2))
    extra = two - one + product.disposal_cost * product.batch_size
    saved = paper.rework_chance(product, 1) - paper.rework_chance(product, 2)
    return float((extra / saved)[0])


def inspection() -> float:
    plan = campaigns.solve(_fixed_cycle_plant(**STORES), method="operational").timetable.plan
    return min(_cost_with_pauses(plan, 0.1 * place) for place in np.eye(len(plan.order)))


def _fixed_cycle_plant(**columns: list[int]) -> campaigns.Problem:
    table = APPENDIX.tables()["products"].assign(**CONTRACT, **columns)
    return campaigns.read({"products": table})


def _cost_with_pauses(plan: paper.Plan, after: np.ndarray) -> float:
    """The cost of the best timetable that idles this long after each campaign, if there is one."""
    model = paper.timing_model(plan)
    following = cp.hstack([model.starts[1:], plan.cycle])
    idle = following - model.starts - plan.durations >= after
    try:
        solver.solve(cp.Problem(model.program.objective, [*model.program.constraints, idle]))
    except InfeasibleError:
        return math.inf
    return paper.Timetable(plan, model.starts.value).cost
