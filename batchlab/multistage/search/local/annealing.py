"""The search for any plant: several chains of annealing, of which the best are heated again.

A long order book is annealed one window of positions after another, because an early change would
upset all the rest.
"""

import math
from copy import deepcopy
from functools import partial
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from batchlab.multistage.problem import WEEK
from batchlab.multistage.search.local import moves
from batchlab.multistage.search.local.budget import Budget
from batchlab.multistage.search.local.moves import STATE, Chain, Sweep
from batchlab.multistage.search.local.ranking import Ranking
from batchlab.multistage.search.local.scoring import Aim, aim_of
from batchlab.multistage.search.placing import Plan, timetable_of
from batchlab.multistage.search.plant import (
    CHANGES,
    CLEANING,
    MAKESPAN,
    TARDINESS,
    WAITING,
    PlantArrays,
    records,
)
from batchlab.multistage.search.rules.reserving import empty_timetable
from batchlab.multistage.search.starts import all_fixed, around_fixed_work

STEPS_PLACED, WITH_RESOURCES = 8e6, 1.6e6  # in a unit of work
WHOLE_SIZE = 80  # the most batches that are annealed all together
WINDOW, STRIDE, POOL = 40, 15, 200  # positions in a window, to the next, and to draw from beyond it
TINY_SIZE = 12  # the most batches for which steps wish for arbitrary idle hours


class Cooling(NamedTuple):
    """Temperatures and a `Sweep`'s margin, as multiples of an aim's scale, and its near moves."""

    hot: float
    cold: float
    margin: float
    near_share: float = 0.5


class Heat(NamedTuple):
    """So many `chains` get a `share` of the budget that is left, from a `warmth` between 0 and 1.

    They start from the best plans so far or, if `fresh`, from plans in each style.
    """

    chains: int
    share: float
    warmth: float
    wish_share: float = 0.0
    borrow_share: float = 0.0
    fresh: bool = False
    in_windows: bool = False


class Style(NamedTuple):
    """How a chain's steps choose among units and gaps. No style is best for all plants."""

    wash_aversion: float
    overtakes: int


COOLINGS = {
    MAKESPAN: Cooling(hot=0.08, cold=0.012, margin=0.2),
    TARDINESS: Cooling(hot=1.8, cold=0.25, margin=1.0, near_share=0.8),
    CLEANING: Cooling(hot=0.15, cold=0.02, margin=1.0),
    WAITING: Cooling(hot=0.3, cold=0.03, margin=1.0),
    CHANGES: Cooling(hot=0.5, cold=0.1, margin=3.0),
}
STYLES = [Style(0.5, 2), Style(0.2, 1), Style(0.5, 0), Style(0.01, 0)]
MIX = Heat(chains=2, share=0.04, warmth=0.2, wish_share=0.1, borrow_share=0.1)
POLISH = Heat(chains=2, share=1.0, warmth=0.1, wish_share=0.4, borrow_share=0.02)
SETTLE = Heat(chains=2, share=1.0, warmth=1.0, wish_share=0.6)
SETTLE_WORK, SETTLE_ATTEMPTS = 0.04, 10
TINY_HEATS = [Heat(8, 0.2, 1.0, fresh=True), Heat(8, 0.92, 1.0, wish_share=0.5), POLISH]
WHOLE_HEATS = [
    Heat(8, 0.35, 1.0, fresh=True),
    *(MIX, Heat(8, 0.38, 0.7)),
    *(MIX, Heat(6, 0.5, 0.6)),
    *(MIX, Heat(4, 0.7, 0.5)),
    POLISH,
]
WINDOW_HEATS = [Heat(2, 0.94, 1.0, fresh=True, in_windows=True), POLISH]
CAPPED_HEATS = [Heat(2, 0.8, 0.8, wish_share=0.3), POLISH]


def settled(plant: PlantArrays, plan: Plan) -> Plan:
    """Look for an order and wishes with which each batch with a fixed step finds a place."""
    aim = aim_of(plant, MAKESPAN, caps={}, weight=1.0)
    pinned = int(plant.batches.pinned.sum())
    first = min(int(all_fixed(plant).sum()), pinned - 1)
    sweep = _sweep(plant, aim, SETTLE, tiny=True)._replace(first=first, end=pinned, reach=pinned)
    random = np.random.RandomState(0)
    for _ in range(SETTLE_ATTEMPTS):
        budget = Budget(SETTLE_WORK, math.inf, random)
        for found in _heat(plant, aim, [plan], SETTLE, [sweep], budget):
            if timetable_of(plant, found) is not None:
                return found
    return plan


def improve(ranking: Ranking, aim: Aim, obvious: Plan, budget: Budget, *, gently: bool) -> None:
    """Add better plans to the ranking. Searching `gently` keeps close to those that it has."""
    plant, size = ranking.plant, len(ranking.plant.batches)
    if gently:
        heats = CAPPED_HEATS
    elif size <= TINY_SIZE:
        heats = TINY_HEATS
    else:
        heats = WHOLE_HEATS if size <= WHOLE_SIZE else WINDOW_HEATS
    for heat in heats:
        if budget.is_done(ranking.best(aim.goal)) or not budget.clock.remaining:
            return
        plans = [entry.plan for entry in ranking.entries] or [obvious]
        if heat.fresh:
            plans = _fresh_plans(plant, aim, obvious, plans[0])
        elif gently:
            plans = plans[:1]
        sweep = _sweep(plant, aim, heat, tiny=size <= TINY_SIZE)
        sweeps = _windows(plant, aim, sweep) if heat.in_windows else [sweep]
        for plan in _heat(plant, aim, plans, heat, sweeps, budget.take(heat.share)):
            ranking.add_plan(plan)


def _fresh_plans(plant: PlantArrays, aim: Aim, obvious: Plan, best: Plan) -> list[Plan]:
    """A plan in each style, in the best order so far, and then in the obvious one."""
    plans = []
    for order in (best.order, obvious.order):
        for aversion, overtakes in STYLES:
            if aim.goal == CLEANING:  # which would delay a step by any time to save a wash
                aversion *= WEEK
            plans.append(around_fixed_work(plant, obvious, order, aversion, overtakes))
            if aim.goal == WAITING:
                plans[-1].wishes["patience"][~plant.batches.pinned[plant.steps.batch]] = 0.0
    return plans


def _heat(
    plant: PlantArrays, aim: Aim, plans: list[Plan], heat: Heat, sweeps: list[Sweep], budget: Budget
) -> list[Plan]:
    """Anneal the first few plans, which may borrow from all. Returns what they have become."""
    chains = [
        _chain(plant, plan, plans) for plan in islice(cycle(plans), budget.chains(heat.chains))
    ]
    hot, cold = COOLINGS[aim.goal][:2]
    warm = cold * (hot / cold) ** heat.warmth
    for number, sweep in enumerate(sweeps):
        if not budget.clock.remaining:
            break
        for chain in chains:
            moves.begin(plant, chain, sweeps[max(number - 1, 0)])
        part = budget.take(1 / (len(sweeps) - number))
        part.cool(chains, partial(_advance, plant, aim, sweep), aim.scale * warm, aim.scale * cold)
    return [chain.best for chain in chains]


def _advance(
    plant: PlantArrays,
    aim: Aim,
    sweep: Sweep,
    chain: Chain,
    temperature: float,
    work: float,
    seed: int,
) -> float:
    """Anneal a chain for a while. Returns its best value, if that is of a whole and valid plan."""
    rate = WITH_RESOURCES if len(plant.uses) > 1 else STEPS_PLACED
    batches = math.ceil(work * rate * len(plant.batches) / len(plant.steps))
    moves.anneal(plant, aim, chain, sweep._replace(temperature=temperature), batches, seed)
    best = float(chain.state[0].best_value)
    return best if sweep.end == len(plant.batches) and best < moves.OVER_CAP else math.inf


def _sweep(plant: PlantArrays, aim: Aim, heat: Heat, tiny: bool) -> Sweep:
    """A sweep over all positions."""
    longest = float(plant.steps.least.max())
    idle_step = max(plant.grain, longest / 100)
    return Sweep(
        first=0,
        end=len(plant.batches),
        reach=len(plant.batches),
        temperature=0.0,
        margin=aim.scale * COOLINGS[aim.goal].margin,
        near_share=COOLINGS[aim.goal].near_share,
        wish_share=heat.wish_share,
        borrow_share=heat.borrow_share,
        idle_step=idle_step,
        idle_steps=round(2 * longest / idle_step) if tiny else 0,
    )


def _windows(plant: PlantArrays, aim: Aim, whole: Sweep) -> list[Sweep]:
    size, pinned = len(plant.batches), int(plant.batches.pinned.sum())
    pool = 0 if aim.goal == TARDINESS else POOL  # a late batch that left would seem to cost nothing
    sweeps = []
    for first in range(min(pinned, size - WINDOW), size, STRIDE):
        end = min(first + WINDOW, size)
        sweeps.append(whole._replace(first=first, end=end, reach=min(end + pool, size)))
        if end == size:
            break
    return sweeps


def _chain(plant: PlantArrays, plan: Plan, others: list[Plan]) -> Chain:
    return Chain(
        current=deepcopy(plan),
        trial=deepcopy(plan),
        best=deepcopy(plan),
        table=empty_timetable(plant),
        charges=np.zeros(len(plant.batches)),
        trial_charges=np.zeros(len(plant.batches)),
        state=records(STATE, 1),
        other_orders=np.array([other.order for other in others]),
        other_wishes=np.array([other.wishes for other in others], dtype=plan.wishes.dtype),
        is_left=np.zeros(len(plant.batches), dtype=bool),
    )
