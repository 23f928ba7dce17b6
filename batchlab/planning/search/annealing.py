"""Simulated annealing over the sequences of all lines and periods.

Every plan on the way fits its periods. Importing this module imports Numba.
"""

import math

import numpy as np

from batchlab.common.progress import Progress
from batchlab.planning.lines import Orders
from batchlab.planning.problem import Problem
from batchlab.planning.search.arrays import Demand, Plan, PlantArrays, Scratch, batch_worth
from batchlab.planning.search.incumbent import Incumbent
from batchlab.planning.search.selling import earnings
from batchlab.planning.search.steps import walk
from batchlab.solver import Clock

# Temperatures, as shares of what a batch earns. The last is lower if smaller sums are at stake.
HOT, COLD = 0.35, 0.016
COLD_BY_MARGIN, COLD_BY_CLEANING = 0.03, 0.15

SLICE = 5_000  # light steps at one temperature, between two looks at the clock
LEAST_SLICES = 100  # in one cooling
LIGHT_STEP = 30  # a step takes twice as long if it must time a cell of this many operations
GROWTH = 4  # of each cooling over the one before, under a time limit


class Annealer:
    """One chain of plans. Another thread may read `best` or call `stop` while it runs.

    It starts from the incumbent's plan. `profit` is its own estimate for its best one.
    """

    def __init__(self, start: Incumbent, *, seed: tuple[int, ...], progress: Progress) -> None:
        problem, policy = start.problem, start.policy
        self.profit = start.profit
        self._incumbent = start
        self._progress = progress
        self._random = np.random.RandomState(seed)
        self._stopped = False

        self._unit = batch_worth(problem)
        self._plant = PlantArrays.of(problem, policy, self._unit)
        self._demand = Demand.of(problem.market, self._unit)
        self._best = Plan.of(problem, policy, start.orders, self._unit)
        self._scratch = Scratch.of(problem, self._demand, self._best)
        self._cold = _coldest(problem, self._unit)
        operations = problem.typical_batches * (len(problem.stages) if policy == "uis" else 1)
        self._step_weight = max(operations / LIGHT_STEP, 1)

        # Price the first plan, and take no step. That compiles in this thread, where Ctrl-C works.
        plan = self._best
        for product in range(len(plan.earnings)):
            plan.earnings[product] = earnings(self._demand, plan.room, product, self._scratch)
        walk(self._plant, self._demand, plan, plan, self._scratch, 0, HOT, 0)

    @property
    def best(self) -> Orders:
        return self._best.orders(self._incumbent.problem)

    def stop(self) -> None:
        self._stopped = True

    def cool(self, work: float, clock: Clock) -> None:
        """Heat the best plan, and cool it in `work` light steps, or faster if time is short."""
        plan, trial = self._best.copy(), self._best.copy()
        slice_work = min(SLICE, work / LEAST_SLICES)
        steps = math.ceil(slice_work / self._step_weight)
        seconds = clock.remaining
        done = 0.0
        while done < work and clock.remaining and not self._stopped:
            # Time counts in coarse steps, so that a short pause leaves the path as it is.
            by_time = (1 - clock.remaining / seconds) if seconds < math.inf else 0
            cooled = max(done / work, math.floor(by_time * LEAST_SLICES) / LEAST_SLICES)
            temperature = HOT * (self._cold / HOT) ** cooled
            seed = self._random.randint(2**31 - 1)
            walk(self._plant, self._demand, plan, trial, self._scratch, steps, temperature, seed)
            done += slice_work
            if plan.value > self._best.value:
                self.profit += (plan.value - self._best.value) * self._unit
                self._best = plan.copy()
            self._progress.report(max(self.profit, self._incumbent.profit), self._incumbent.bound)

    def keep_cooling(self, work: float, clock: Clock) -> None:
        """Cool ever more slowly until the gap is closed. The last round takes all the time left."""
        while clock.remaining and not (self._stopped or self._incumbent.close_enough(self.profit)):
            before = clock.remaining
            self.cool(work, clock)
            next_seconds = GROWTH * (before - clock.remaining)
            work = work * GROWTH if GROWTH * next_seconds < clock.remaining else math.inf


def _coldest(problem: Problem, unit: float) -> float:
    """Cold enough to tell margins and clean-ups apart, even beside very large penalties."""
    margins = problem.batch_sizes * problem.market.profit.max(axis=1)
    temperature = COLD
    for share, sums in ((COLD_BY_MARGIN, margins), (COLD_BY_CLEANING, problem.cleanup_cost)):
        if sums.any():
            temperature = min(temperature, share * float(np.median(sums[sums > 0])) / unit)
    return temperature
