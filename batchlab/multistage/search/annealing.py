"""The search: several chains of annealing, of which the best are heated again.

A long order book is annealed one window of positions after another, because an early change would
upset all the rest. Work is counted in batches placed, so a result depends on the seed and the
effort, and not on the machine, unless the time runs short.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from batchlab.common.compiled import in_parallel
from batchlab.multistage.problem import WEEK
from batchlab.multistage.search import moves
from batchlab.multistage.search.moves import STATE, Chain, Sweep
from batchlab.multistage.search.placing import Plan, empty_timetable, timetable_of
from batchlab.multistage.search.plant import CLEANING, MAKESPAN, TARDINESS, PlantArrays, time_step
from batchlab.multistage.search.scoring import goal_of, value, worth_of_an_hour
from batchlab.multistage.search.starts import all_fixed, around_fixed_work, in_campaigns
from batchlab.solver import Clock, proved

STEPS_PLACED = 2.2e8  # by a search with an effort of 1, if it has `FULL_SIZE` batches or more
FULL_SIZE = 40
WHOLE_SIZE = 80  # the most batches that are annealed all together
WINDOW, STRIDE, POOL = 40, 15, 200  # positions in a window, to the next, and to draw from beyond it
IDLE_SIZE = 12  # the most batches for which steps wish for arbitrary idle hours
ROUNDS = 16  # temperatures in a window, at least
LONGEST_ROUND = 500_000  # batches placed by a chain between two looks at the clock


class Cooling(NamedTuple):
    """Temperatures, and the margin of a `Sweep`, as multiples of the worth of a typical step."""

    hot: float
    cold: float
    margin: float


class Heat(NamedTuple):
    """The best so many `chains` get a `share` of the work, from a `warmth` between 0 and 1."""

    chains: int
    share: float
    warmth: float
    wish_share: float = 0.0
    in_windows: bool = False


class Style(NamedTuple):
    """How a chain's steps choose among units and gaps. No style is best for all plants."""

    wash_aversion: float
    overtakes: int


COOLINGS = {
    MAKESPAN: Cooling(hot=0.08, cold=0.012, margin=0.2),
    TARDINESS: Cooling(hot=1.8, cold=0.25, margin=1.0),
    CLEANING: Cooling(hot=0.15, cold=0.02, margin=1.0),
}
STYLES = [Style(0.5, 2), Style(0.2, 1), Style(0.5, 0), Style(0.01, 0)]
POLISH = Heat(chains=2, share=0.06, warmth=0.1, wish_share=0.4)
SETTLE = Heat(chains=2, share=1.0, warmth=1.0, wish_share=0.6)
SETTLE_WORK, SETTLE_ATTEMPTS = 100_000, 10
TINY_HEATS = [Heat(8, 0.2, 1.0), Heat(8, 0.74, 1.0, wish_share=0.5), POLISH]
WHOLE_HEATS = [Heat(8, 0.5, 1.0), Heat(4, 0.28, 0.65), Heat(2, 0.16, 0.5), POLISH]
WINDOW_HEATS = [Heat(2, 0.94, 1.0, in_windows=True), POLISH]


class Search:
    """The search for one plant and objective. `report` is told the best value now and then."""

    def __init__(
        self,
        plant: PlantArrays,
        objective: int,
        seed: int = 0,
        report: Callable[[float], None] = lambda best: None,
    ) -> None:
        self.plant, self.goal, self.report = plant, goal_of(plant, objective), report
        self.size = len(plant.batches)
        self.random = np.random.RandomState(seed)  # unlike Generator, its streams never change
        self.plans: list[tuple[float, Plan]] = []  # with their values, the best first

    def settle(self, plan: Plan) -> Plan:
        """Look for an order and wishes with which each batch with a fixed step finds a place."""
        pinned = int(self.plant.batches.pinned.sum())
        first = min(int(all_fixed(self.plant).sum()), pinned - 1)
        sweep = self._sweep(SETTLE, small=True)._replace(first=first, end=pinned, reach=pinned)
        self._keep([plan])
        for _ in range(SETTLE_ATTEMPTS):
            self._keep(
                self._heat([plan] * SETTLE.chains, SETTLE, [sweep], _Pace(SETTLE_WORK, Clock()))
            )
            if self.plans[0][0] < math.inf:
                break
        return self.plans[0][1]

    def run(self, obvious: Plan, effort: float, bound: float, clock: Clock) -> Plan:
        """The best plan found. It may be one in which some batch has no place."""
        plant = self.plant
        grouped = around_fixed_work(plant, obvious, in_campaigns(plant))
        self._keep([obvious, grouped])
        if not (effort and clock.remaining):
            return self.plans[0][1]

        heats = WINDOW_HEATS if self.size > WHOLE_SIZE else WHOLE_HEATS
        heats = TINY_HEATS if self.size <= IDLE_SIZE else heats
        # The objective `cleaning` would delay a step by any time to save a wash.
        is_cleaning = self.goal.objective == CLEANING
        order = (self.plans[0][1] if is_cleaning else obvious).order
        plans = [
            around_fixed_work(
                plant, obvious, order, aversion * (WEEK if is_cleaning else 1), overtakes
            )
            for aversion, overtakes in islice(cycle(STYLES), heats[0].chains)
        ]
        self._heat([obvious], POLISH, self._sweeps(POLISH), _Pace(0, Clock()))  # only compiles
        steps = effort * STEPS_PLACED * min(self.size / FULL_SIZE, 1) ** 3
        pace = _Pace(steps * self.size / len(plant.steps), clock)
        for heat in heats:
            if heat is POLISH or not proved(self.plans[0][0], bound):
                self._keep(self._heat(plans[: heat.chains], heat, self._sweeps(heat), pace))
            plans = [plan for _, plan in self.plans]
        return self.plans[0][1]

    def _keep(self, plans: list[Plan]) -> None:
        """Rank these plans among the earlier ones. Of equals, the newer comes first."""
        valued = []
        for plan in plans:
            table = timetable_of(self.plant, plan)
            worth = math.inf if table is None else value(self.plant, table, self.goal.objective)
            valued.append((round(worth, 6), plan))
        self.plans = sorted(valued + self.plans, key=lambda pair: pair[0])

    def _heat(
        self, plans: list[Plan], heat: Heat, sweeps: list[Sweep], pace: "_Pace"
    ) -> list[Plan]:
        """Anneal each plan, and return the best that each has become."""
        chains = [self._chain(plan) for plan in plans]
        hot, cold, _ = COOLINGS[self.goal.objective]
        each = heat.share * pace.work / len(chains) / len(sweeps)
        rounds = max(ROUNDS, math.ceil(each / LONGEST_ROUND))
        for previous, sweep in zip([sweeps[0], *sweeps], sweeps, strict=False):
            if pace.is_over():
                break
            for chain in chains:
                moves.begin(self.plant, self.goal, chain, sweep, previous)
            for warmth in np.linspace(heat.warmth, 0, rounds):
                temperature = self._scale() * cold * (hot / cold) ** warmth
                amount = pace.allow(each / rounds * len(chains)) / len(chains)
                seeds = self.random.randint(2**31, size=len(chains)).tolist()
                job = partial(self._anneal, sweep._replace(temperature=temperature), int(amount))
                found = in_parallel(job, zip(chains, seeds, strict=True))
                self.report(min(self.plans[0][0], *found))
                if pace.is_over():
                    break
        return [chain.best for chain in chains]

    def _anneal(self, sweep: Sweep, work: int, job: tuple[Chain, int]) -> float:
        chain, seed = job
        moves.anneal(self.plant, self.goal, chain, sweep, work, seed)
        whole = sweep.end == self.size and chain.state["best_value"][0] < moves.UNPLACED
        return float(chain.state["best_value"][0]) if whole else math.inf

    def _scale(self) -> float:
        """The worth of a typical step."""
        hours = float(self.plant.steps.least.mean())
        return hours * worth_of_an_hour(self.plant, self.goal.objective)

    def _sweep(self, heat: Heat, small: bool) -> Sweep:
        """A sweep over all positions."""
        longest = float(self.plant.steps.least.max())
        idle_step = max(time_step(self.plant), longest / 100)
        return Sweep(
            first=0,
            end=self.size,
            reach=self.size,
            temperature=0.0,
            margin=self._scale() * COOLINGS[self.goal.objective].margin,
            wish_share=heat.wish_share,
            idle_step=idle_step,
            idle_steps=round(2 * longest / idle_step) if small else 0,
        )

    def _sweeps(self, heat: Heat) -> list[Sweep]:
        whole = self._sweep(heat, small=self.size <= IDLE_SIZE)
        if not heat.in_windows:
            return [whole]
        pinned = int(self.plant.batches.pinned.sum())
        sweeps = []
        # A late batch that left the window would seem to cost nothing.
        pool = 0 if self.goal.objective == TARDINESS else POOL
        for first in range(min(pinned, self.size - WINDOW), self.size, STRIDE):
            end = min(first + WINDOW, self.size)
            sweeps.append(whole._replace(first=first, end=end, reach=min(end + pool, self.size)))
            if end == self.size:
                break
        return sweeps

    def _chain(self, plan: Plan) -> Chain:
        def copy() -> Plan:
            return plan._replace(order=plan.order.copy(), wishes=plan.wishes.copy())

        return Chain(
            current=copy(),
            trial=copy(),
            best=copy(),
            table=empty_timetable(self.plant),
            charges=np.zeros(self.size),
            trial_charges=np.zeros(self.size),
            state=np.zeros(1, dtype=STATE),
        )


class _Pace:
    """Shrinks all the work that is left, if at the speed so far it would not end in time."""

    SETTLED = 0.02  # the share of the time after which the speed is known

    def __init__(self, work: float, clock: Clock) -> None:
        self.work = work
        self._left, self._done = work, 0.0
        self._clock = Clock(clock.remaining)

    def is_over(self) -> bool:
        return not self._clock.remaining

    def allow(self, planned: float) -> float:
        """How much of the next piece of work to do."""
        spent, remaining = self._clock.elapsed, self._clock.remaining
        share = 1.0
        if self._done and spent > self.SETTLED * remaining:
            share = min(1.0, remaining * self._done / spent / max(self._left, planned, 1))
        self._left -= planned
        self._done += share * planned
        return share * planned
