"""Search for one goal after another, in rounds."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from batchlab.multistage.search.flow import driver
from batchlab.multistage.search.local import annealing
from batchlab.multistage.search.local.budget import Budget
from batchlab.multistage.search.local.ranking import Ranking
from batchlab.multistage.search.local.scoring import Aim, aim_of, weight_classes
from batchlab.multistage.search.placing import Plan
from batchlab.multistage.search.plant import CHANGES, MINUTE, TARDINESS, WAITING
from batchlab.solver import Clock, proved

FULL_WORK, FULL_SIZE = 24.0, 40  # with an effort of 1, for so many batches or more
PILOT, GROWTH = 0.08, 4  # the first round's share of that work, and from each later one to the next
SECONDS_PER_WORK = 1.5  # on a slow machine
FIRST, NAMED, TIE = 1.0, 0.35, 0.03  # the claims of goals on a round's budget
MOST_FOR_A_TIE = 0.15  # of the budget that is left when the named goals meet their bounds
FLOW_SHARE = 0.96  # the rest lets the general search polish
GENTLE_SHARE = 0.4  # of a replan's search, for gains close to the previous plan


class Search:
    """Improves a ranking, whose first so many goals are `named` and whose others break ties.

    `bounds` has a value that each goal cannot beat, and `report` is told the first goal's best.
    """

    def __init__(
        self,
        ranking: Ranking,
        rules: frozenset[str],
        obvious: Plan,
        named: int,
        bounds: dict[int, float],
        seed: int = 0,
        report: Callable[[float], None] = lambda best: None,
    ) -> None:
        self.ranking, self.rules, self.obvious = ranking, rules, obvious
        self.named, self.bounds, self.report = ranking.goals[:named], bounds, report
        self.random = np.random.RandomState(seed)  # unlike Generator, its streams never change

    def run(self, effort: float, clock: Clock) -> None:
        """Do one round or, with a time limit and full effort, ever longer ones while they gain.

        A round that may need much of the time that is left takes all of it.
        """
        work = effort * FULL_WORK * min(len(self.ranking.plant.batches) / FULL_SIZE, 1) ** 3
        if effort < 1 or clock.remaining == math.inf:
            self._round(work, clock.remaining)
            return
        if SECONDS_PER_WORK * work < clock.remaining:  # to see whether more work gains anything
            self._round(PILOT * work, clock.remaining)
        while SECONDS_PER_WORK * work < clock.remaining:
            before = [self.ranking.best(goal) for goal in self.named]
            self._round(work, clock.remaining)
            if self._is_settled() or before == [self.ranking.best(goal) for goal in self.named]:
                return
            work *= GROWTH
        self._round(work if self._is_settled() else math.inf, clock.remaining)

    def _is_settled(self) -> bool:
        return all(self.is_proved(goal) for goal in self.named)

    def is_proved(self, goal: int) -> bool:
        """Whether the best timetable meets a goal's bound."""
        return self._meets(goal, self.ranking.best(goal))

    def _meets(self, goal: int, best: float) -> bool:
        return best < math.inf and (best <= self.bounds[goal] or proved(best, self.bounds[goal]))

    def _round(self, work: float, seconds: float) -> None:
        """Give each goal its turn. Waiting needs none as a tie, since `unhurried` sees to that."""
        budget = Budget(work, seconds, self.random)
        goals = [goal for goal in self.ranking.goals if goal != WAITING or goal in self.named]
        claims = {goal: NAMED if goal in (*self.named, CHANGES) else TIE for goal in goals}
        claims[goals[0]] = FIRST
        for rank, goal in enumerate(goals):
            if self.is_proved(goal) or (rank and not self.ranking.entries):
                continue
            rest = sum(claims[later] for later in goals[rank + 1 :] if not self.is_proved(later))
            share = claims[goal] / (claims[goal] + rest)
            if claims[goal] == TIE and self._is_settled():
                share = min(share, MOST_FOR_A_TIE)
            self._pursue(goal, budget.take(share))

    def _pursue(self, goal: int, budget: Budget) -> None:
        """Lower one goal, and none of those above it. Tardiness goes by classes of weight."""
        ranking, plant = self.ranking, self.ranking.plant
        caps = {above: ranking.best(above) for above in ranking.goals[: ranking.goals.index(goal)]}
        classes = weight_classes(plant)[0 if goal == TARDINESS else -1 :]
        for number, weights in enumerate(classes):
            left = len(classes) - number
            part = budget.take(1 / left)
            on_time = weights.min() * MINUTE if left > 1 else -math.inf
            part.is_done = partial(self._is_done, goal, on_time)
            self._improve(aim_of(plant, goal, caps, float(weights.mean())), part, bool(caps))

    def _is_done(self, goal: int, enough: float, best: float) -> bool:
        first = self.ranking.goals[0]
        self.report(min(self.ranking.best(first), best if goal == first else math.inf))
        return best < enough or self._meets(goal, best)

    def _improve(self, aim: Aim, budget: Budget, is_capped: bool) -> None:
        """Choose the methods for an aim by the plant's rules."""
        ranking = self.ranking
        anneal = partial(annealing.improve, ranking, aim, self.obvious)
        is_tiny = len(ranking.plant.batches) <= annealing.TINY_SIZE
        if is_capped or aim.goal == CHANGES:
            anneal(budget, gently=True)
        elif driver.handles(self.rules, aim.goal) and not is_tiny:
            general = partial(anneal, gently=False)
            driver.improve(ranking, aim, self.rules, budget.take(FLOW_SHARE), general)
            anneal(budget, gently=True)
        else:
            if "replan" in self.rules:
                anneal(budget.take(GENTLE_SHARE), gently=True)
            anneal(budget, gently=False)
