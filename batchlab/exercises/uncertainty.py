"""The answers to the exercises of lesson 12, worked out apart from the lesson's model."""

import math
from statistics import NormalDist

import cvxpy as cp
import numpy as np

from batchlab import solver

__all__ = ["careful_farmer", "later_of_two", "perfect_forecast"]


def later_of_two(hours: float, spread: float) -> float:
    """The mean of the larger of two independent lognormal times has this closed form."""
    return 2 * hours * NormalDist().cdf(spread / math.sqrt(2))


def careful_farmer(floor: float) -> float:
    return _best_mean([0.8, 1, 1.2], floor)


def perfect_forecast(seed: int) -> float:
    swing = np.random.default_rng(seed).uniform(0.1, 0.4)
    yields = [1 - swing, 1, 1 + swing]
    return sum(_best_mean([known]) for known in yields) / len(yields) - _best_mean(yields)


def _best_mean(yields: list[float], floor: float | None = None) -> float:
    """Birge and Louveaux's farmer, with each crop's earnings as a concave function of its acres."""
    acres = cp.Variable(3, nonneg=True)
    weather = np.array(yields)
    spare_wheat = 2.5 * weather * acres[0] - 200
    spare_corn = 3 * weather * acres[1] - 240
    over_quota = 20 * weather * acres[2] - 6000
    profit = (
        cp.minimum(170 * spare_wheat, 238 * spare_wheat)
        + cp.minimum(150 * spare_corn, 210 * spare_corn)
        + cp.minimum(10 * over_quota, 36 * over_quota)
        + 36 * 6000
        - np.array([150, 230, 260]) @ acres
    )
    rules = [cp.sum(acres) <= 500]
    if floor is not None:
        rules.append(profit >= floor)
    return solver.solve(cp.Problem(cp.Maximize(cp.sum(profit) / len(yields)), rules)).bound
