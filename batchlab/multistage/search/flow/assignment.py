"""Share the batches of a plant with one stage among its units, with a MILP."""

import math

import numpy as np

from batchlab import solver
from batchlab.multistage.search.placing import Plan, plan_of
from batchlab.multistage.search.plant import PlantArrays, time_step

RULES = frozenset({"parallel_units", "unit_times", "capacity"})  # so the running order is moot
MOST_CHOICES = 20_000  # kinds of batch, times units


def handles(plant: PlantArrays, rules: frozenset[str]) -> bool:
    """Whether the makespan depends only on which unit runs which batch."""
    if not (rules <= RULES and len(plant.stages) == 1):
        return False
    return np.unique(plant.hours, axis=0).size <= MOST_CHOICES


def share_out(
    plant: PlantArrays, best: float, node_limit: int, clock: solver.Clock
) -> tuple[float, Plan | None]:
    """A bound on the makespan, and the plan that the solver found to beat `best`, if any."""
    import cvxpy as cp  # which takes a second, and other plants have no use for it

    hours, kind, counts = np.unique(plant.hours, axis=0, return_inverse=True, return_counts=True)
    step = time_step(plant)
    allowed = hours <= best
    batches = cp.Variable(hours.shape, integer=True, bounds=[0, counts[:, None] * allowed])
    steps = cp.Variable(integer=bool(step))  # the makespan, in steps of time
    loads = cp.sum(cp.multiply(np.where(allowed, hours / (step or 1), 0), batches), axis=0)
    program = cp.Problem(cp.Minimize(steps), [cp.sum(batches, axis=1) == counts, loads <= steps])
    outcome = solver.solve(program, time_limit=clock.remaining, node_limit=node_limit)
    bound = step * math.ceil(max(outcome.bound, 0) - 1e-4) if step else outcome.bound
    if outcome.objective is None:
        return bound, None
    plan = plan_of(plant, np.arange(len(plant.batches)))
    units = np.tile(np.arange(len(plant.units)), len(hours))
    taken = np.round(np.ravel(batches.value)).astype(int)
    plan.wishes["unit"][np.argsort(kind.ravel(), kind="stable")] = units.repeat(taken)
    return bound, plan
