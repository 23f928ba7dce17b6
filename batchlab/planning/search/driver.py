"""The exact method: a plan that fits and a bound, brought together until they meet or work ends."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING

from batchlab.common.progress import Progress
from batchlab.planning.problem import ROUNDING, Problem, with_modest_costs
from batchlab.planning.search.arrays import most_in_a_cell
from batchlab.planning.search.incumbent import Incumbent
from batchlab.planning.search.obvious import rule_of_thumb
from batchlab.planning.search.programs import Programs
from batchlab.solver import Clock

if TYPE_CHECKING:
    from batchlab.planning.search.annealing import Annealer

# The size of a MILP, in pairs of products over all lines and periods.
TINY = 200  # up to here it is tried first, since it often needs no help
SMALL = 2_500  # up to here its nodes are quick
ROOT_ONLY = 8_000  # up to here its root may lower the bound within a time limit

LONG_PERIOD = 100  # batches, from which the LP is nearly exact, and annealing is slow
LONGEST_ANNEALED = 5_000  # batches that a cell could hold

FIRST_WORK, MAIN_WORK = 15_000, 50_000  # the annealer's steps for each cell, in its two rounds
FIRST_SHARE, MILP_SHARE = 0.6, 0.7  # of the time that is left
TEMPERED_SHARE = 0.8  # of the time, for the search with tempered costs
MORE_NODES = 20  # the factor from one MILP to the next, under a time limit
MOMENT = 0.25  # seconds, of those that the clock keeps back for the checker


def search(
    problem: Problem, policy: str, clock: Clock, gap: float, start: Callable[[Incumbent], "Search"]
) -> Incumbent:
    """Run the search that `start` sets up. If some cost is huge, begin with it tempered."""
    modest = with_modest_costs(problem)
    best = Incumbent(problem, policy, clock, gap)
    if modest is not problem:
        first = Incumbent(modest, policy, Clock(TEMPERED_SHARE * clock.remaining), gap)
        start(first).run()
        best.offer(first.orders)
        best.bound = min(best.bound, first.bound)
        if math.isclose(best.profit, first.profit, rel_tol=ROUNDING):  # it pays no huge cost
            return best
    start(best).run()
    return best


class Search:
    """The exact method. With no time limit, its work is fixed, and so is its result.

    All models are solved in the calling thread, and an annealer runs beside them in another.
    """

    def __init__(
        self, best: Incumbent, *, node_limit: int, effort: float, seed: int, progress: Progress
    ) -> None:
        self.best, self.clock, self.problem = best, best.clock, best.problem
        self.programs = Programs(best, progress)
        self.node_limit = node_limit
        self.work = effort * len(self.problem.cells)
        self.seed = seed
        self.progress = progress
        self.chains = 0  # the annealers so far, each of which has random numbers of its own
        self.timed = self.clock.remaining < math.inf
        self.size = self.programs.network.arc_count
        self.long_periods = self.problem.typical_batches >= LONG_PERIOD
        self.models_first = self.long_periods or self.size <= TINY or not effort

    def run(self) -> None:
        """Improve the incumbent in up to three steps, and stop once it is good enough."""
        self.best.offer(rule_of_thumb(self.problem, self.best.policy))
        if self.models_first:
            self._solve_the_models()
        can_anneal = self.work and most_in_a_cell(self.problem) <= LONGEST_ANNEALED
        if can_anneal and not self.best.finished:
            self._anneal_beside_the_lps()
        if can_anneal and not self.best.finished:
            self._anneal_beside_the_milp()

    def _solve_the_models(self) -> None:
        """Round the LP and branch; in long periods, go on with a few cells at a time."""
        programs = self.programs
        if relaxation := programs.relax(tight=False):
            programs.round(relaxation)
        if self.size <= SMALL:
            programs.branch(self.node_limit, self._share(FIRST_SHARE), tight=not self.long_periods)
        if self.long_periods and not self.problem.carry_over:
            programs.sweep(self._share(FIRST_SHARE))

    def _anneal_beside_the_lps(self) -> None:
        """A short cooling for a good plan, while the LPs bring the bound down."""
        with self._beside(self._first_round):
            if not self.models_first:
                self.programs.relax(tight=False, interior_point=True)
            self.programs.relax(tight=True, interior_point=True)

    def _anneal_beside_the_milp(self) -> None:
        """A long cooling, while this thread branches for a proof and then anneals as well."""
        with self._beside(self._main_round) as annealer:
            if self.timed:
                self._prove_while_time_lasts(annealer)
            elif self.size <= SMALL and not self.models_first:
                self.programs.prove(self.node_limit, self.clock)
            if not self.best.finished:
                second = self._annealer()
                self._main_round(second)
                self.best.offer(second.best)
            # With no time limit it runs to its end, so that no result depends on a race.
            if self.best.finished and self.timed:
                annealer.stop()

    def _prove_while_time_lasts(self, annealer: "Annealer") -> None:
        clock = self._share(MILP_SHARE)
        nodes = self.node_limit
        while self.size <= ROOT_ONLY and clock.remaining and not self.best.finished:
            stopped_by_nodes = self.programs.prove(nodes, clock)
            self.best.offer(annealer.best)
            if not stopped_by_nodes:
                break
            nodes *= MORE_NODES

    def _first_round(self, annealer: "Annealer") -> None:
        # Even if loading the code took all the time, a moment more gains most of the profit.
        annealer.cool(FIRST_WORK * self.work, Clock(max(self.clock.remaining, MOMENT)))

    def _main_round(self, annealer: "Annealer") -> None:
        if self.timed:
            annealer.keep_cooling(MAIN_WORK * self.work, self.clock)
        else:
            annealer.cool(MAIN_WORK * self.work, self.clock)

    def _annealer(self) -> "Annealer":
        from batchlab.planning.search.annealing import Annealer

        self.chains += 1
        return Annealer(self.best, seed=(self.seed, self.chains), progress=self.progress)

    @contextmanager
    def _beside(self, work: Callable[["Annealer"], None]) -> Iterator["Annealer"]:
        """Run an annealer in another thread, then wait for it and offer its plan."""
        annealer = self._annealer()
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(work, annealer)
            try:
                yield annealer
                running.result()
            finally:
                annealer.stop()  # so that Ctrl-C need not wait
        self.best.offer(annealer.best)

    def _share(self, share: float) -> Clock:
        return Clock(share * self.clock.remaining)
