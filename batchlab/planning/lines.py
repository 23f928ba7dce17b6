"""One line in one period: when a given order of batches runs, and what it costs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from batchlab import zerowait
from batchlab.planning.problem import Cell, Counts, Floats, Problem

Orders = Mapping[Cell, Counts]  # the product of each batch, in running order


def count(problem: Problem, orders: Orders) -> Counts:
    """The number of batches, by line, product and period."""
    batches = np.zeros((*problem.makes.shape, len(problem.periods)), dtype=np.int64)
    for (line, t), order in orders.items():
        batches[line, :, t] = np.bincount(order, minlength=len(problem.products))
    return batches


def capacity(problem: Problem, batches: Floats | Counts) -> Floats:
    """What some batches can hold, by product and period."""
    return np.asarray((problem.batch_sizes[:, :, None] * batches).sum(axis=0))


def as_plant(problem: Problem, line: int) -> zerowait.Problem:
    """A line as a zero-wait problem, as yet without batches."""
    none = np.zeros(len(problem.products), dtype=np.int64)
    times, cleanup = problem.times[line], problem.cleanup[line]
    return zerowait.Problem(problem.products, problem.stages, none, times, cleanup, 0 * times)


@lru_cache(maxsize=1)
def delays(problem: Problem) -> Floats:
    """d[l, i, k]: under zero wait, the least time from the start of a batch to that of the next."""
    lines = range(len(problem.lines))
    return np.array([zerowait.paper.delays(as_plant(problem, line)) for line in lines])


def finishes(times: Floats, cleanup: Floats, order: Counts) -> Floats:
    """With unlimited storage, when each batch ends in each stage: as early as it can."""
    work = times[order]
    busy = np.cumsum(work + np.vstack([0 * work[:1], cleanup[order[:-1], order[1:]]]), axis=0)
    for j in range(1, work.shape[1]):  # a unit falls behind by its longest wait for a batch so far
        busy[:, j] += np.maximum.accumulate(busy[:, j - 1] - (busy[:, j] - work[:, j]))
    return busy


@dataclass(frozen=True, eq=False)
class Line:
    """A line in a period, under a policy. An `order` lists the product of each batch."""

    problem: Problem
    cell: Cell
    policy: str

    @property
    def hours(self) -> float:
        return float(self.problem.available[self.cell])

    @property
    def costs(self) -> Floats:
        return np.asarray(self.problem.cleanup_cost[self.cell[0]])

    @property
    def allowed(self) -> np.ndarray:
        return np.asarray(self.problem.allowed[self.cell[0]])

    @cached_property
    def plant(self) -> zerowait.Problem:
        """The line, with a clean-up that no period can hold in place of each forbidden pair."""
        plant = as_plant(self.problem, self.cell[0])
        if self.allowed.all():
            return plant
        return replace(
            plant, cleanup=plant.cleanup + (2 * self.hours + 1) * ~self.allowed[:, :, None]
        )

    @cached_property
    def worth(self) -> Floats:
        """Roughly what a batch of each product earns, to rank one loss against another."""
        prices = self.problem.market.profit.max(axis=1)
        return np.asarray(self.problem.batch_sizes[self.cell[0]] * (prices + 1e-6))

    def ends(self, order: Counts) -> Floats:
        """When each batch ends in each stage."""
        if self.policy == "uis":
            return finishes(self.plant.times, self.plant.cleanup, order)
        waits = delays(self.problem)[self.cell[0], order[:-1], order[1:]]
        starts = np.cumsum(np.append(0, waits))[: len(order), None]
        return np.asarray(starts + self.plant.times[order].cumsum(axis=1))

    def makespan(self, order: Counts) -> float:
        return float(self.ends(order)[-1, -1]) if len(order) else 0.0

    def cost(self, order: Counts) -> float:
        return float(self.costs[order[:-1], order[1:]].sum())

    def fits(self, order: Counts) -> bool:
        in_time = self.makespan(order) <= self.hours * (1 + 1e-12)
        return in_time and bool(self.allowed[order[:-1], order[1:]].all())
