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
SHORTEN_STAGES = Method(stages.shorten, 4e7, 0.07, 0.015, heats=((2, 0.3, 1.0), (2, 1.0, 0.7)))
SHORTEN_QUEUES = Method(queues.shorten, 2e8, 0.009, 0.0016, heats=((2, 0.7, 1.0), (2, 1.0, 0.5)))
MOVE_COST = 30  # operations for a move of a step, beside one for each step in its queue
# The running order's share of the budget. On a line without washes, overtaking seldom pays.
ORDER_SHARE, PLAIN_LINE_SHARE, GENERAL_SHARE = 0.45, 0.85, 0.7
MOST_DISPATCHED = 500  # batches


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


def improve(
    ranking: Ranking,
    aim: Aim,
    rules: frozenset[str],
    budget: Budget,
    anneal: Callable[[Budget], None],
) -> None:
    """Add better timetables to the ranking: first by the running order, and then step by step.

    Serving batches as they come would break up a product's run, and timing a long order book for
    each move is slow. There the general search, `anneal`, finds the running order.
    """
    flow, has_washes = flow_of(ranking.plant), "changeover" in rules
    if aim.goal == TARDINESS:
        _search_orders(ranking, HASTEN_LINE, [flow], aim.scale, budget)
        return
    scale = aim.scale + WASH_WORTH * float(flow.washes.mean())
    if rules <= LINE_RULES:
        share = ORDER_SHARE if has_washes else PLAIN_LINE_SHARE
        _search_orders(ranking, SHORTEN_LINE, [flow], scale, budget.take(share))
    elif has_washes or len(flow.order) > MOST_DISPATCHED:
        anneal(budget.take(GENERAL_SHARE))
    else:  # some plants are better served from the end
        flows = [flow, mirrored(flow)]
        _search_orders(ranking, SHORTEN_STAGES, flows, scale, budget.take(ORDER_SHARE))
    if not budget.is_done(ranking.best(MAKESPAN)):
        _search_queues(ranking, flow, scale, budget)


def _search_orders(
    ranking: Ranking, method: Method, flows: list[Flow], scale: float, budget: Budget
) -> None:
    """Search the plant, and its mirror image if that comes second, from the best order so far."""
    plant, flow = ranking.plant, flows[0]
    order = np.argsort(
        ranking.entries[0].table.steps.start[plant.batches.first_step], kind="stable"
    )
    starts = zip(flows, (order, order[::-1].copy()), strict=False)
    for chain in _race(
        method, [Chain(each, start, start) for each, start in starts], scale, budget
    ):
        ranking.add(_timetable(plant, flow, _queues_of(chain, flow)))


def _search_queues(ranking: Ranking, flow: Flow, scale: float, budget: Budget) -> None:
    """Move single steps in the best two timetables."""
    plant, starts = ranking.plant, []
    for entry in ranking.entries[:2]:
        start = Queues(plant.steps.batch[entry.table.queue], entry.table.length)
        starts.append(Chain(flow, start, start))
    softness = max(SOFTNESS * scale, ranking.best(MAKESPAN) / LARGEST_EXPONENT)
    alike = np.unique(flow.hours, axis=1, return_inverse=True)[1].ravel()
    method = SHORTEN_QUEUES._replace(
        search=partial(queues.shorten, queues.softened(flow, softness), alike),
        rate=SHORTEN_QUEUES.rate / (MOVE_COST + len(plant.steps) / len(plant.units)),
    )
    for chain in _race(method, starts, scale / softness, budget):
        ranking.add(_timetable(plant, flow, chain.best))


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
