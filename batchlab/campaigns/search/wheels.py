"""The search behind `method="best"`: a race between cycles of many lengths.

The lengths on offer are cut into bands, and each band enters some starting timetables. Each round
anneals all that are left, and keeps the most promising for a round of longer runs. The last round
brings back each band's leader that no shorter band beats, so that a planner has cycles to choose.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from batchlab.campaigns.paper.bounds import Relaxation
from batchlab.campaigns.problem import Floats, Problem
from batchlab.campaigns.search import records, starts
from batchlab.campaigns.solution import Timetable
from batchlab.common.progress import Progress
from batchlab.solver import Clock

BAND = 2**0.5  # the ratio of a band's longest cycle to its shortest
MAX_BANDS = 12
ENTRANTS = 48  # in the first round, unless they are large
ENTERED_CAMPAIGNS = 6_000  # in all of them together
THINNING = 3  # one in this many goes on to the next round; the better half of them run twice
FINALISTS = 3  # the fewest that go on
BREVITY = 0.001  # a cycle that is 1% longer must be this many per cent cheaper to rank as high

# A move takes time in proportion to the campaigns, so work is counted in moves times campaigns.
WORK = 1e8  # in a round, at an effort of 1 and the usual gap
USUAL_GAP = 0.0125  # a round works in proportion to the gap that is left
LEAST_WORK, MOST_WORK = 0.5, 2.5  # as multiples of WORK
MOVES_PER_PAIR = 100  # of campaigns: the most in a run, so that small plants are quick
SLICE = 2e7  # work between two looks at the clock

HEATS = (0.03, 0.03, 0.03, 0.02, 0.02, 0.013)  # at the start of each round
COLD = 0.005  # at its end
LEVELS = 20  # of heat, at least
PATIENT = 300  # moves for each campaign: a run with fewer could not mend what the full heat undoes
SAME_COST = 1 + 1e-9  # costs within this factor differ by rounding alone


@dataclass(frozen=True)
class Entrant:
    """A timetable in the race, and its cost as a multiple of the bound."""

    band: int
    timetable: Timetable
    cost: float = math.inf

    @property
    def merit(self) -> float:
        """The lower, the better. It is rounded so that ties stay ties in any currency."""
        return round(self.cost * math.pow(self.timetable.plan.cycle, BREVITY), 9)


@dataclass(frozen=True)
class Race:
    """One search. The same `effort` and `seed` give the same result on any number of cores."""

    problem: Problem
    bound: Relaxation
    effort: float
    seed: int
    clock: Clock
    progress: Progress

    def run(self, lengths: Floats) -> list[Timetable]:
        """The most promising timetables first, then the bands' leaders. Their starts are rough."""
        random = starts.Random(self.seed)
        field = self._entrants(lengths, random)
        if not (self.effort and self.clock.remaining):
            return [entrant.timetable for entrant in _leaders(field)]

        from batchlab.common.compiled import in_parallel

        self._anneal((field[0], 0), work=1, hot=COLD, to_beat=math.inf)  # to compile in this thread
        everyone: list[Entrant] = []
        going_on = len(field)
        least = math.inf
        work = WORK
        for number, hot in enumerate(HEATS, start=1):
            if number == len(HEATS):
                field = _finalists(everyone)
            anneal = partial(self._anneal, work=work / len(field), hot=hot, to_beat=least)
            seeds = random.randint(2**31, size=len(field))
            field = _ranked(in_parallel(anneal, zip(field, seeds, strict=True), self.clock))
            everyone = _ranked(everyone + field)
            least = min(entrant.cost for entrant in everyone)
            if least <= SAME_COST or not self.clock.remaining:
                break
            work = WORK * np.clip(round((least - 1) / USUAL_GAP, 2), LEAST_WORK, MOST_WORK)
            going_on = max(going_on // THINNING, FINALISTS)
            field = field[:going_on] + field[: going_on // 2]
        return [entrant.timetable for entrant in _finalists(everyone)]

    def _entrants(self, lengths: Floats, random: starts.Random) -> list[Entrant]:
        """The starting timetables, the short cycles first."""
        ratio = max(BAND, (lengths[-1] / lengths[0]) ** (1 / (MAX_BANDS - 1)))
        # Rounding up leaves the shortest cycle in a band of its own.
        band_of = np.ceil(np.round(np.log(lengths / lengths[0]) / math.log(ratio), 9))
        bands = np.unique(band_of)
        entrants: list[Entrant] = []
        for band in bands:
            if entrants and not self.clock.remaining:
                break
            most = ENTRANTS // len(bands)
            offer = lengths[band_of == band]
            choices = starts.frequencies(self.problem, self.bound, offer, random, most)
            room = ENTERED_CAMPAIGNS // (len(bands) * choices[0].counts.sum())
            for place in range(np.clip(room, len(starts.LADDERS), most)):
                timetable = starts.staggered(self.problem, choices[place % len(choices)], random)
                entrants.append(Entrant(band=int(band), timetable=timetable))
        return entrants

    def _anneal(
        self, job: tuple[Entrant, int], *, work: float, hot: float, to_beat: float
    ) -> Entrant:
        """Heat an entrant and cool it again, and return the best that it has been."""
        from batchlab.campaigns.search.annealing import anneal

        entrant, seed = job
        problem, plan = self.problem, entrant.timetable.plan
        count = len(plan.order)
        moves = self.effort * min(work / count, MOVES_PER_PAIR * count * count)
        slices = math.ceil(moves * count / SLICE) or 1
        patience = min(moves / count / PATIENT, 1)
        heats = patience * np.geomspace(hot, COLD, max(LEVELS, slices))

        products = records.product_records(plan, money=self.bound.value * plan.cycle)
        wheel = records.campaign_records(entrant.timetable)
        disposal = float(plan.disposal.sum()) / self.bound.value
        for number, part in enumerate(np.array_split(heats, slices)):
            if not self.clock.remaining:
                break
            wheel, best, cost = anneal(
                products,
                wheel,
                cycle=plan.cycle,
                pinned=problem.has_opening_stock,
                heats=part,
                steps=math.ceil(moves / len(heats)),
                seed=int(seed) + number,
            )
            if (cost + disposal) * SAME_COST < entrant.cost:
                timetable = records.timetable_of(problem, plan.cycle, best)
                entrant = replace(entrant, timetable=timetable, cost=cost + disposal)
            self.progress.report(min(entrant.cost, to_beat) * self.bound.value, self.bound.value)
        return entrant


def _ranked(field: list[Entrant]) -> list[Entrant]:
    """The most promising first, without copies."""
    distinct = {entrant.merit: entrant for entrant in reversed(field)}
    return [distinct[merit] for merit in sorted(distinct)]


def _leaders(field: list[Entrant]) -> list[Entrant]:
    """The first entrant of each band, the short cycles first."""
    first: dict[int, Entrant] = {}
    for entrant in field:
        first.setdefault(entrant.band, entrant)
    return [first[band] for band in sorted(first)]


def _finalists(ranked: list[Entrant]) -> list[Entrant]:
    """The first few, and each band's leader that is cheaper than all the shorter ones."""
    kept = ranked[:FINALISTS]
    least = math.inf
    for leader in _leaders(ranked):
        if leader.cost < least and leader not in kept:
            kept.append(leader)
        least = min(least, leader.cost)
    return kept
