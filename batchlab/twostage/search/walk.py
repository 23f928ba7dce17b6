"""Simulated annealing over instructions, each set of which is judged by its simulation."""

import math
import random
from typing import NamedTuple

from batchlab.common.compiled import inner, loop
from batchlab.twostage.search import moves
from batchlab.twostage.search.layout import Array, Instructions, Layout, Records
from batchlab.twostage.search.simulation import simulate
from batchlab.twostage.search.state import State

NOISE = 1e-6  # a smaller difference in tons, or in scaled cost, is none
ROUGHNESS = 10  # in pauses, so that a spell of one hour is as bad as several


class Energy(NamedTuple):
    """What a walk minimises: the charge for each unit of these."""

    unmet: float  # tons
    incomplete: float = 0.0  # once, if more is unmet than is `enough`
    lateness: float = 0.0  # making early leaves room to spare
    flaws: float = 1.0
    exceptions: float = 1.5  # in temperatures: idle ones would pile up, and pin down the plan


class Score(NamedTuple):
    """What ranks two plans: the tons first."""

    unmet: float
    flaws: float  # the cost, and a charge for short spells
    cost: float


@loop
def score_of(layout: Layout, state: State) -> Score:
    totals = state.totals[0]
    short_spells = ROUGHNESS * layout.plant.pause_cost * totals.roughness
    unmet = totals.unmet if totals.unmet > NOISE else 0.0
    return Score(unmet=unmet, flaws=totals.cost + short_spells, cost=totals.cost)


@inner
def _is_better(score: Score, other: Score) -> bool:
    if abs(score.unmet - other.unmet) > NOISE:
        return score.unmet < other.unmet
    return score.flaws < other.flaws - NOISE


@inner
def _level(energy: Energy, score: Score, lateness: float, enough: float) -> float:
    level = energy.unmet * score.unmet + energy.flaws * score.flaws + energy.lateness * lateness
    return level + energy.incomplete * (score.unmet > enough + NOISE)


@inner
def _copy(source: Instructions, target: Instructions) -> None:
    for k in range(len(source.orders)):
        target.orders[k] = source.orders[k]
    periods, units = source.recipes.shape
    for t in range(periods):
        target.silos[t] = source.silos[t]
        for u in range(units):
            target.recipes[t, u] = source.recipes[t, u]


@loop
def walk(
    layout: Layout,
    state: State,
    current: Instructions,
    trial: Instructions,
    best: Instructions,
    spare: Records,
    deck: Array,
    energy: Energy,
    temperatures: Array,
    enough: float,
    seed: int,
) -> Score:
    """Try one random change to `current` at each temperature, and keep `best` up to date.

    A change that raises the energy by d is kept with probability exp(-d / temperature).
    """
    random.seed(seed)  # in compiled code, each thread has a generator of its own
    totals = state.totals[0]
    simulate(layout, best, state)
    best_score = score_of(layout, state)
    simulate(layout, current, state)
    level = _level(energy, score_of(layout, state), totals.lateness, enough)
    exceptions = moves.exceptions(layout, current)

    for temperature in temperatures:
        _copy(current, trial)
        moves.vary(layout, trial, deck[int(random.random() * len(deck))], spare)
        simulate(layout, trial, state)
        if not totals.valid:
            continue
        score = score_of(layout, state)
        if _is_better(score, best_score):
            best_score = score
            _copy(trial, best)
        new_level = _level(energy, score, totals.lateness, enough)
        new_exceptions = moves.exceptions(layout, trial)
        rise = (new_level - level) / temperature
        rise += energy.exceptions * (new_exceptions - exceptions)
        if rise <= 0 or random.random() < math.exp(-rise):
            _copy(trial, current)
            level, exceptions = new_level, new_exceptions
    return best_score
