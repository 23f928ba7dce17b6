"""A MILP of the whole plant, which proves small plants optimal or finds what the search missed.

`model` has the units, routes and washes, and `availability` the calendars and resources. Where a
rule is relaxed, the bound still holds for the real plant, and a solution is timed again under the
real rules. For a problem with a rule that is not in `HANDLES`, the MILP proves nothing.
"""

import math
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from batchlab import solver
from batchlab.errors import InfeasibleError
from batchlab.multistage import work
from batchlab.multistage.problem import Floats, Problem
from batchlab.multistage.search.bounds import value_step
from batchlab.multistage.search.milp.availability import Availability
from batchlab.multistage.search.milp.model import CLEAR_STEP, Model
from batchlab.multistage.search.plant import (
    EPSILON,
    MAKESPAN,
    OBJECTIVES,
    TARDINESS,
    PlantArrays,
)
from batchlab.multistage.search.rules.timetable import Timetable

HANDLES = frozenset(
    {"parallel_units", "unit_times", "skips", "capacity", "release", "fixed", "fixed_end"}
    | {"waiting", "max_wait", "min_wait", "waits", "blocking", "empty_time", "replan"}
    | {"changeover", "clean_every", "last_made", "since_wash"}
    | {"downtime", "shifts", "pause", "work_resources", "wash_resources"}
)
SOLVER_ERROR = 2e-5  # the share by which HiGHS's bound may fall short of a value that it has proved
TIER_RANGE = 1e4  # of the weights that one solve can tell apart


class Proof(NamedTuple):
    """A bound, which is infinite if no timetable exists, and perhaps a better timetable.

    A value that is at most `error` above the bound is proved, as far as the solver can tell.
    """

    bound: float
    table: Timetable | None
    error: float = 0.0


class Tier(NamedTuple):
    """A part of the objective: `scale` × `value`. That value is a multiple of `step`, if not 0."""

    value: cp.Expression
    scale: float
    step: float


def improve(
    problem: Problem,
    plant: PlantArrays,
    objective: int,
    *,
    clock: solver.Clock,
    node_limit: int | None = None,
    best: float = math.inf,
    makespan: float = math.inf,
) -> Proof:
    """Try to beat `best`, the value of a timetable with this makespan. Both may be infinite.

    Values include what the past has added to them.
    """
    if not problem.rules <= HANDLES:
        return Proof(-math.inf, None)
    sunk = work.sunk(problem).get(OBJECTIVES[objective], 0.0) if objective != MAKESPAN else 0.0
    weights = plant.orders.weight[(plant.orders.weight > 0) & np.isfinite(plant.orders.due)]
    weights = weights if objective == TARDINESS and len(weights) else np.ones(1)
    lightest, step = weights.min(), _step(plant, objective, weights)
    target = best - sunk
    if step and best < math.inf:  # the next multiple below it
        target = step * lightest * math.ceil(target / (step * lightest) - 1 - EPSILON)
    if best == math.inf:  # a begun step's limit must never be the reason that there is no timetable
        plant = plant._replace(steps=plant.steps.copy())
        plant.steps.max_wait[plant.steps.begun] = math.inf

    model = Model(problem, plant, objective, target, makespan)
    constraints = [*model.constraints, *Availability(problem, model).constraints()]
    bound, table = _least(model, constraints, _tiers(model, weights), target, clock, node_limit)
    if bound == math.inf:
        return Proof(best, table)
    error = 0.0 if step else min(SOLVER_ERROR * abs(bound), CLEAR_STEP * lightest)
    return Proof(min(bound + sunk, best), table, error)


def _least(
    model: Model,
    constraints: list[cp.Constraint],
    tiers: list[Tier],
    target: float,
    clock: solver.Clock,
    node_limit: int | None,
) -> tuple[float, Timetable | None]:
    """A bound on the values up to `target`, and the best timetable found.

    Each tier is minimized while the heavier ones are held at their least. A timetable either keeps
    to that, or is worse by a whole step in one of those, and so is worth at least `otherwise`.
    """
    total, otherwise, table = 0.0, math.inf, None
    for tier in tiers:
        if math.isfinite(target):
            constraints.append(tier.value <= (target - total) / tier.scale + CLEAR_STEP / 10)
        program = cp.Problem(cp.Minimize(tier.value), constraints)
        try:
            outcome = solver.solve(program, time_limit=clock.remaining, node_limit=node_limit)
        except InfeasibleError:
            return otherwise, table
        if outcome.objective is not None:
            table = model.timetable() or table
        least = outcome.bound
        if tier.step and math.isfinite(least):
            least = round(tier.step * math.ceil((least - CLEAR_STEP / 2) / tier.step), 9)
        total += tier.scale * least
        if outcome.status != "optimal":
            break
        otherwise = min(otherwise, total + tier.scale * (tier.step or CLEAR_STEP))
        constraints.append(tier.value <= least + (tier.step / 2 or CLEAR_STEP))
    return min(total, otherwise), table


def _tiers(model: Model, weights: Floats) -> list[Tier]:
    """The objective in parts, the heaviest first, such that no part's weights differ too much."""
    plant, objective = model.plant, model.objective
    if objective != TARDINESS:
        return [Tier(model.value, 1.0, _step(plant, objective, weights))]
    tiers = []
    while len(weights):
        own = weights[weights * TIER_RANGE >= weights.max()]
        scaled = np.where(np.isin(plant.orders.weight, own), plant.orders.weight / own.min(), 0.0)
        tiers.append(Tier(scaled @ model.late, own.min(), _step(plant, objective, own)))
        weights = weights[weights < own.min()]
    return tiers


def _step(plant: PlantArrays, objective: int, weights: Floats) -> float:
    """What the optimum is a multiple of, over the least weight; 0 if the solver cannot see it."""
    orders = plant.orders[np.isin(plant.orders.weight, weights)]
    orders.weight /= weights.min()
    step = value_step(plant._replace(orders=orders) if objective == TARDINESS else plant, objective)
    if objective == TARDINESS and not step:  # weights such as 7 and 9 are plain only as they are
        orders.weight *= weights.min()
        step = value_step(plant._replace(orders=orders), objective) / weights.min()
    return step if step >= CLEAR_STEP else 0.0
