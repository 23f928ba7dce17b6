"""One line in one period: when a given order of batches runs, and what it costs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from batchlab import zerowait
from batchlab.planning.problem import CLEAN, Cell, Counts, Flags, Floats, Problem

Orders = Mapping[Cell, Counts]  # the product of each batch, in running order

IDLE: Counts = np.zeros(0, dtype=np.int64)  # the order of a line that makes nothing
LEEWAY = 1e-12  # the share by which rounding error may take a makespan beyond its period
TOKEN_PRICE = 1e-7  # of the usual price, so that a batch with no margin still has a worth


def count(problem: Problem, orders: Orders) -> Counts:
    """The number of batches, by line, product and period."""
    batches = np.zeros((*problem.makes.shape, len(problem.periods)), dtype=np.int64)
    for (line, period), order in orders.items():
        batches[line, :, period] = np.bincount(order, minlength=len(problem.products))
    return batches


def capacity(problem: Problem, batches: Floats | Counts) -> Floats:
    """What some batches can hold, by product and period."""
    return np.asarray((problem.batch_sizes[:, :, None] * batches).sum(axis=0))


def as_plant(problem: Problem, line: int) -> zerowait.Problem:
    """A line as a zero-wait problem, as yet without batches."""
    return zerowait.Problem(
        products=problem.products,
        stages=problem.stages,
        batches=np.zeros(len(problem.products), dtype=np.int64),
        times=problem.times[line],
        cleanup=problem.cleanup[line],
        transfer=np.zeros_like(problem.times[line]),
    )


@lru_cache(maxsize=1)
def delays(problem: Problem) -> Floats:
    """d[l, i, k]: under zero wait, the least time from the start of a batch to that of the next."""
    lines = range(len(problem.lines))
    return np.array([zerowait.paper.delays(as_plant(problem, line)) for line in lines])


def heads_and_tails(times: Floats) -> tuple[Floats, Floats]:
    """A batch's processing time before each stage, and after it. Stages are the last axis."""
    through = times.cumsum(axis=-1)
    return through - times, times.sum(axis=-1, keepdims=True) - through


@lru_cache(maxsize=1)
def opening_delays(problem: Problem) -> Floats:
    """Under zero wait, when line l can start k if it opens a period set up for i: [l, i, k].

    All its units are cleaned from hour 0, and a later one has until the batch reaches it.
    """
    heads, _ = heads_and_tails(problem.times)
    return np.asarray((problem.cleanup - heads[:, None]).max(axis=3))


def last_product(problem: Problem, orders: Orders, cell: Cell) -> int:
    """The last product that a line made before a period, or CLEAN if there is none."""
    for period in reversed(range(cell.period)):
        order = orders[Cell(cell.line, period)]
        if len(order):
            return int(order[-1])
    return problem.last_made.get(cell.line, CLEAN)


def finishes(times: Floats, cleanup: Floats, order: Counts, opening: ArrayLike = 0.0) -> Floats:
    """With unlimited storage, when each batch ends in each stage: as early as it can.

    `opening` is the cleaning that each stage needs before the first batch.
    """
    work = times[order]
    cleaning = np.zeros_like(work)
    cleaning[:1] = opening
    cleaning[1:] = cleanup[order[:-1], order[1:]]
    ends = np.cumsum(work + cleaning, axis=0)  # if no unit ever waited for a batch
    for j in range(1, work.shape[1]):
        waits = (ends[:, j - 1] - (ends[:, j] - work[:, j])).clip(0)
        ends[:, j] += np.maximum.accumulate(waits)  # a unit falls behind by its longest wait so far
    return ends


@dataclass(frozen=True, eq=False)
class Line:
    """A line in a period, under a policy. An `order` lists the product of each batch.

    `set_up` is the product that the line is set up for when the period starts.
    """

    problem: Problem
    cell: Cell
    policy: str
    set_up: int = CLEAN

    @classmethod
    def after(cls, problem: Problem, orders: Orders, cell: Cell, policy: str) -> "Line":
        """The line as the `orders` of the earlier periods leave it."""
        if cell.period not in problem.carry_over:
            return cls(problem, cell, policy)
        return cls(problem, cell, policy, set_up=last_product(problem, orders, cell))

    @property
    def hours(self) -> float:
        return float(self.problem.available[self.cell])

    @property
    def times(self) -> Floats:
        return np.asarray(self.problem.times[self.cell.line])

    @property
    def costs(self) -> Floats:
        return np.asarray(self.problem.cleanup_cost[self.cell.line])

    @property
    def allowed(self) -> Flags:
        return np.asarray(self.problem.allowed[self.cell.line])

    @cached_property
    def plant(self) -> zerowait.Problem:
        """The line, with a clean-up that no period can hold in place of each forbidden pair."""
        plant = as_plant(self.problem, self.cell.line)
        if self.allowed.all():
            return plant
        endless = 2 * self.hours + 1
        return replace(plant, cleanup=plant.cleanup + endless * ~self.allowed[:, :, None])

    @cached_property
    def worth(self) -> Floats:
        """Roughly what a batch of each product earns, to rank one loss against another."""
        market = self.problem.market
        prices = market.profit.max(axis=1) + TOKEN_PRICE * market.usual_price
        return np.asarray(self.problem.batch_sizes[self.cell.line] * prices)

    def pairs(self, order: Counts) -> tuple[Counts, Counts]:
        """The products before and after each succession, with that from the set-up first."""
        if self.set_up != CLEAN:
            order = np.append(self.set_up, order)
        return order[:-1], order[1:]

    def cleaning(self, order: Counts) -> Floats:
        """The hours of cleaning before each batch, in each stage."""
        hours = np.zeros_like(self.times[order])
        first_cleaned = 1 if self.set_up == CLEAN else 0
        hours[first_cleaned:] = self.problem.cleanup[self.cell.line][self.pairs(order)]
        return hours

    def ends(self, order: Counts) -> Floats:
        """When each batch ends in each stage."""
        if self.policy == "uis":
            return finishes(self.times, self.plant.cleanup, order, self.cleaning(order[:1]))
        waits = np.zeros(len(order))
        waits[1:] = delays(self.problem)[self.cell.line, order[:-1], order[1:]]
        if self.set_up != CLEAN:
            waits[:1] = opening_delays(self.problem)[self.cell.line, self.set_up, order[:1]]
        return np.asarray(waits.cumsum()[:, None] + self.times[order].cumsum(axis=1))

    def makespan(self, order: Counts) -> float:
        return float(self.ends(order)[-1, -1]) if len(order) else 0.0

    def cost(self, order: Counts) -> float:
        return float(self.costs[self.pairs(order)].sum())

    def permits(self, order: Counts) -> bool:
        """Whether no succession is forbidden."""
        return bool(self.allowed[self.pairs(order)].all())

    def fits(self, order: Counts) -> bool:
        return self.makespan(order) <= self.hours * (1 + LEEWAY) and self.permits(order)


def cleaning_costs(problem: Problem, policy: str, orders: Orders) -> Floats:
    """What the cleaning of all lines costs, by period."""
    costs = np.zeros(len(problem.periods))
    for cell, order in orders.items():
        costs[cell.period] += Line.after(problem, orders, cell, policy).cost(order)
    return costs
