"""The integrated method: rounds of annealing walks, from fresh starts and from the best plan."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from batchlab.common.compiled import in_parallel
from batchlab.common.options import SEEDS
from batchlab.solver import Clock
from batchlab.twostage.problem import Plan
from batchlab.twostage.search import moves, timed
from batchlab.twostage.search.bounds import Bounds
from batchlab.twostage.search.layout import Instructions, lay_out
from batchlab.twostage.search.prices import Prices
from batchlab.twostage.search.simulation import in_order, plan_of, rule_of_thumb, simulated
from batchlab.twostage.search.walk import NOISE, Energy, Score, score_of, walk

TRIALS = 100  # in a walk of length 1, for each sub-lot
FEW_SUBLOTS = 16  # a plant with fewer is simulated so quickly that it gets as many trials
WORK = 2e7  # steps that such a walk may simulate, which limits its trials in a large plant
SLICE = 1e6  # steps that a walk simulates between two looks at the clock
ROUNDS = (1, 2, 4, 8)  # the length of each round's walks
MORE_ROUNDS = (16, 16, 16, 16, 16, 16)  # while more is unpacked than the bound explains
LAST_ROUND = 8  # after those, for the cost
BOUND_SHARE = 0.3  # of the time that is left, for the bound on the tons


class Stage(NamedTuple):
    """How a walk goes. Tons count in per cent of a sub-lot, and money in the cost per sub-lot."""

    energy: Energy
    hot: float
    cold: float


FILL = Stage(Energy(unmet=1.0, lateness=0.35, flaws=0.3), hot=6, cold=2)
SQUEEZE = Stage(Energy(unmet=1.0, flaws=0.1, exceptions=1.0), hot=3, cold=0.2)
# Some plants gain from a warm walk that keeps all packed, and some from a cool one that strays.
POLISHES = (
    Stage(Energy(unmet=2.0, incomplete=2.0), hot=1.0, cold=0.1),
    Stage(Energy(unmet=0.3, incomplete=0.7), hot=0.45, cold=0.1),
)


class Found(NamedTuple):
    score: Score
    instructions: Instructions

    def rank(self) -> tuple[int, int]:
        return round(self.score.unmet / NOISE), round(self.score.flaws / NOISE)


class Search:
    """The walks on one problem, the `best` plan that they have found, and the `bounds`.

    `report` hears that plan's unmet tons and cost, and the bounds, many times a second.
    """

    def __init__(
        self,
        prices: Prices,
        bounds: Bounds,
        *,
        effort: float,
        seed: int,
        clock: Clock,
        report: Callable[[float, float, Bounds], None],
    ) -> None:
        self.prices, self.bounds, self.clock, self.report = prices, bounds, clock, report
        self.problem = problem = prices.scaled
        self.effort = effort
        self.random = np.random.default_rng(seed)
        self.enough = bounds.unmet  # with no more unmet than this, a walk turns to the cost
        self.layout = layout = lay_out(problem)
        rule = in_order(problem, layout, rule_of_thumb(problem))
        self.best = self.start = self.scored(rule)
        self.overloaded = False
        if bounds.unmet > 0:
            self.accept_overload()

        sublots = len(rule.orders)
        steps = sublots + len(layout.hours) * len(layout.lines)
        steps += len(layout.periods) * (len(layout.recipes) + len(layout.products))
        self.trials = effort * min(TRIALS * max(sublots, FEW_SUBLOTS), WORK / steps)
        self.slice = max(round(SLICE / steps), 1)
        self.tons = layout.ordered / sublots / 100
        self.money = self.best.score.cost / sublots or 1.0

    def run(self) -> Plan:
        """Search, and raise the bounds where they fall short of the best plan."""
        problem, effort = self.problem, self.effort
        if self.trials and self.clock.remaining:  # compile in this thread, where Ctrl-C works
            next(self._walk(self.start, FILL, trials=1, random=np.random.default_rng(0)))
        for length in ROUNDS:
            self.round(length, [self.start, self.best])
        if not self.complete(self.best):
            share = Clock(BOUND_SHARE * self.clock.remaining)
            self.bounds = timed.on_tons(problem, self.bounds, self.best.score.unmet, effort, share)
            self.enough = self.bounds.unmet
            self.accept_overload()
            for length in MORE_ROUNDS:
                if not self.complete(self.best):
                    self.round(length, [self.start, self.best])
            self.enough = self.best.score.unmet
            self.round(LAST_ROUND, [self.best])
        tempered_objective = self.objective()
        if self.prices.is_tempered:
            self.shed_huge_costs()
        plan = plan_of(problem, self.layout, self.best.instructions)
        tons_are_proved = self.best.score.unmet <= self.bounds.unmet + NOISE
        if tons_are_proved and not self.unbeatable():
            self.bounds = timed.on_cost(
                problem, self.bounds, tempered_objective, effort, self.clock
            )
        return plan

    def shed_huge_costs(self) -> None:
        """Go on at the true costs, if the best plan pays one that was tempered."""
        tempered_cost = self.best.score.cost
        self.layout = lay_out(self.prices.true)
        self.best = self.scored(self.best.instructions)
        if self.best.score.cost > tempered_cost + NOISE:
            self.round(LAST_ROUND, [self.best])

    def scored(self, instructions: Instructions) -> Found:
        return Found(score_of(self.layout, simulated(self.layout, instructions)), instructions)

    def accept_overload(self) -> None:
        """Let the walks cut sub-lots short, and pack the last of a product in part of an hour."""
        self.overloaded = True
        draining = self.start.instructions.copy()
        draining.orders.drain = True
        state = simulated(self.layout, draining)
        if state.totals[0].valid:
            self.start = Found(score_of(self.layout, state), draining)

    def complete(self, found: Found) -> bool:
        return found.score.unmet <= self.enough + NOISE

    def objective(self) -> float:
        return self.problem.penalty * self.best.score.unmet + self.best.score.cost

    def unbeatable(self) -> bool:
        return self.objective() <= self.bounds.objective + NOISE

    def round(self, length: int, starts: list[Found]) -> None:
        """Make an attempt from each start with each polish, a slice of each at a time.

        They advance side by side, so that the number of cores has no say in the result.
        """
        trials = round(length * self.trials)
        attempts = [
            self._attempt(start, polish, trials, np.random.default_rng(self.random.integers(SEEDS)))
            for start in starts
            for polish in POLISHES
        ]
        while self.clock.remaining and not self.unbeatable():
            latest = in_parallel(lambda attempt: next(attempt, None), attempts)
            if not any(latest):
                break
            self.best = min(self.best, *filter(None, latest), key=Found.rank)
            self.report(self.best.score.unmet, self.best.score.cost, self.bounds)

    def _attempt(
        self, start: Found, polish: Stage, trials: int, random: np.random.Generator
    ) -> Iterator[Found]:
        """Walk until all is packed, and then cut the cost; or failing that, squeeze in more."""
        filling = self._walk(start, FILL, trials, random)
        found = start
        while not self.complete(found) and (latest := next(filling, None)):
            found = latest
            yield found
        yield from self._walk(found, polish if self.complete(found) else SQUEEZE, trials, random)

    def _walk(
        self, start: Found, stage: Stage, trials: int, random: np.random.Generator
    ) -> Iterator[Found]:
        """Cool from hot to cold, and yield the walk's best plan after each slice of it."""
        energy = stage.energy._replace(
            unmet=stage.energy.unmet / self.tons,
            lateness=stage.energy.lateness / self.tons,
            flaws=stage.energy.flaws / self.money,
        )
        current, trial, best, spare = (start.instructions.copy() for _ in range(4))
        state = simulated(self.layout, current)
        deck = moves.deck(self.layout, self.overloaded)
        for done in range(0, trials, self.slice):
            cooled = np.arange(done, min(done + self.slice, trials)) / trials
            score = walk(
                self.layout,
                state,
                current=current,
                trial=trial,
                best=best,
                spare=spare.orders,
                deck=deck,
                energy=energy,
                temperatures=stage.hot + (stage.cold - stage.hot) * cooled,
                enough=float(self.enough),
                seed=int(random.integers(SEEDS)),
            )
            yield Found(score, best.copy())
