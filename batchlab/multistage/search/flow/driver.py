"""Choose among the searches for a free-flowing plant, and run them."""

import math
import random
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np

from batchlab.common.compiled import loop
from batchlab.multistage.search.flow import lines, queues, stages
from batchlab.multistage.search.flow.arrays import Flow, flow_of, mirrored
from batchlab.multistage.search.flow.queues import Queues
from batchlab.multistage.search.local.budget import Budget
from batchlab.multistage.search.local.ranking import Ranking
from batchlab.multistage.search.local.scoring import Aim
from batchlab.multistage.search.plant import MAKESPAN, NONE, TARDINESS, Numbers, PlantArrays
from batchlab.multistage.search.rules.timetable import Timetable
from batchlab.multistage.search.timing import timetable_at

LINE_RULES = frozenset({"waiting", "waits", "changeover", "release", "unit_times", "capacity"})
RULES = LINE_RULES | {"parallel_units", "skips"}
WASH_WORTH = 2.0  # what an hour of a typical wash adds to the scale of the temperatures
SOFTNESS = 0.07  # of the soft makespan, as a share of that scale
LARGEST_EXPONENT = 600  # that leaves room for sums in a floating-point number


class Method(NamedTuple):
    """A compiled search, the operations in a unit of its work, and its temperatures.

    In each of the `heats`, the best so many chains get a share of what is left, from a warmth
    between 0 and 1.
    """

    search: Callable[..., float]
    rate: float
    hot: float
    cold: float
    heats: tuple[tuple[int, float, float], ...] = ((4, 0.5, 1.0), (2, 1.0, 0.7))


SHORTEN_LINE = Method(lines.shorten, rate=6e8, hot=0.055, cold=0.014)
HASTEN_LINE = Method(lines.hasten, rate=4e8, hot=2.0, cold=0.1)
SHORTEN_STAGES = Method(stages.shorten, rate=4e7, hot=0.07, cold=0.015)
SHORTEN_QUEUES = Method(queues.shorten, 6e6, hot=0.009, cold=0.0016, heats=((2, 1.0, 1.0),))
ORDER_SHARES = {SHORTEN_LINE: 0.75, SHORTEN_STAGES: 0.4}  # the rest is for the queues


@dataclass
class Chain:
    """One line of search, in the plant or in its mirror image. Its state is an order or queues."""

    flow: Flow
    current: Any
    best: Any
    least: float = math.inf


def handles(rules: frozenset[str], goal: int) -> bool:
    """Whether there is a quick search for a plant with these rules."""
    return (goal == MAKESPAN and rules <= RULES) or (goal == TARDINESS and rules <= LINE_RULES)


def improve(ranking: Ranking, aim: Aim, rules: frozenset[str], budget: Budget) -> None:
    """Add better timetables to the ranking, starting from the running order of its first."""
    plant, table = ranking.plant, ranking.entries[0].table
    flow = flow_of(plant)
    order = np.argsort(table.steps.start[plant.batches.first_step], kind="stable")
    starts = [Chain(flow, order, order)]
    if aim.goal == TARDINESS:
        for chain in _race(HASTEN_LINE, starts, aim.scale, budget):
            ranking.add(_timetable(plant, flow, _queues_of(chain, flow)))
        return

    method = SHORTEN_LINE if rules <= LINE_RULES else SHORTEN_STAGES
    if method is SHORTEN_STAGES:  # serving as they come suits some plants better from the end
        starts.append(Chain(mirrored(flow), order[::-1].copy(), order[::-1].copy()))
    scale = aim.scale + WASH_WORTH * float(plant.changeover.mean())
    chains = _race(method, starts, scale, budget.take(ORDER_SHARES[method]))
    found = [_queues_of(chain, flow) for chain in chains]
    if chains[0].least < math.inf and not budget.is_done(chains[0].least):
        softness = max(SOFTNESS * scale, chains[0].least / LARGEST_EXPONENT)
        alike = np.unique(flow.hours, axis=1, return_inverse=True)[1].ravel()
        search = partial(queues.shorten, queues.softened(flow, softness), alike)
        starts = [Chain(flow, start, start) for start in found]
        chains = _race(SHORTEN_QUEUES._replace(search=search), starts, scale / softness, budget)
        found = [chain.best for chain in chains]
    for best in found:
        ranking.add(_timetable(plant, flow, best))


def _race(method: Method, chains: list[Chain], scale: float, budget: Budget) -> list[Chain]:
    """Anneal some chains, and heat the best of them again. Returns them with the best first."""

    def advance(chain: Chain, temperature: float, work: float, seed: int) -> float:
        _seed(seed)
        operations = math.ceil(work * method.rate)
        state = chain.flow, chain.current, chain.best, chain.least
        chain.least = method.search(*state, temperature, operations)
        return chain.least

    for count, share, warmth in method.heats:
        chosen = islice(cycle(chains), budget.chains(count))
        chains = [Chain(c.flow, deepcopy(c.best), deepcopy(c.best), c.least) for c in chosen]
        warm = method.cold * (method.hot / method.cold) ** warmth
        budget.take(share).cool(chains, advance, scale * warm, scale * method.cold)
        chains.sort(key=lambda chain: chain.least)
    return chains


@loop
def _seed(seed: int) -> None:
    """Seed the compiled code's random numbers, which each thread has for itself."""
    random.seed(seed)


def _queues_of(chain: Chain, flow: Flow) -> Queues:
    """What each unit of the plant runs under a chain's best order."""
    units, ends = np.full(flow.step.shape, NONE), np.zeros(flow.step.shape)
    stages.dispatch(chain.flow, chain.best, units, ends)
    result = Queues(np.zeros(flow.hours.shape[::-1], np.int64), np.zeros(flow.first_unit[-1], int))
    for unit in range(len(result.length)):
        runs = units == unit
        batches: Numbers = np.nonzero(runs)[0][np.argsort(ends[runs])]
        if chain.flow is not flow:
            unit, batches = -1 - unit, batches[::-1]
        result.length[unit], result.batches[unit, : len(batches)] = len(batches), batches
    return result


def _timetable(plant: PlantArrays, flow: Flow, found: Queues) -> Timetable:
    starts, units = np.zeros(flow.step.shape), np.zeros(len(plant.steps), dtype=np.int64)
    queues.timed(flow, found, starts)
    for unit, length in enumerate(found.length):
        units[flow.step[found.batches[unit, :length], plant.units.stage[unit]]] = unit
    return timetable_at(plant, units, starts[flow.step != NONE])
