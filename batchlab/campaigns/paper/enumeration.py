"""The cheapest of all timetables with one cycle length, by enumeration. For small cases only."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from batchlab.campaigns import costs
from batchlab.campaigns.paper import cycles
from batchlab.campaigns.paper.timing import best_timing
from batchlab.campaigns.problem import ROUNDING, Problem
from batchlab.campaigns.solution import Plan, Timetable
from batchlab.errors import InfeasibleError, InputError

MAX_BATCHES = 10  # a few seconds; 12 can take a minute


class Campaign(NamedTuple):
    product: int
    batches: int


def exhaustive(problem: Problem, cycle: float) -> Timetable:
    """Solve (1)-(5) or (9)-(11) for one cycle length: time every order of every split.

    A split's formula cost is a lower bound on all its timetables, so the splits are tried from the
    cheapest, until that bound reaches the best timetable found.

    Parameters
    ----------
    problem, cycle
        The plant, and the length T of a cycle that needs at most 10 batches.

    Returns
    -------
    Timetable
        The cheapest of that length.
    """
    total = cycles.totals(problem, cycle).sum()
    if total > MAX_BATCHES:
        raise InputError(f"{total} batches are too many to enumerate, above {MAX_BATCHES}")

    def plan_of(campaigns: list[Campaign]) -> Plan:
        order, batches = np.array(campaigns).T
        return Plan(problem, cycle=cycle, order=order, batches=batches)

    splits = [
        (plan_of(split).formula(printed=False), split)
        for split in _splits(problem, cycle)
        if plan_of(split).durations.sum() <= cycle * cycles.FULL
    ]
    best = None
    for floor, split in sorted(splits):
        # Unless the opening stocks are given, a cycle may begin with any of its campaigns.
        head = [] if problem.has_opening_stock else split[:1]
        for rest in _orders(split[len(head) :]):
            if best and floor >= best.cost * (1 - 10 * ROUNDING):
                return best
            try:
                timetable = best_timing(plan_of([*head, *rest]))
            except InfeasibleError:
                continue
            if best is None or timetable.cost < best.cost:
                best = timetable
    if best is None:
        raise InfeasibleError(f"no timetable has a cycle of {cycle:g}")
    return best


def _splits(problem: Problem, cycle: float) -> Iterator[list[Campaign]]:
    """Every way to cut each product's batches into campaigns that fit in its store."""
    totals = cycles.totals(problem, cycle)
    longest = costs.longest_campaign(problem, cycles.rates(problem, cycle))
    for choice in itertools.product(*map(_partitions, totals, longest)):
        yield [Campaign(i, batches) for i, sizes in enumerate(choice) for batches in sizes]


def _partitions(total: int, largest: int) -> Iterator[tuple[int, ...]]:
    """Every way to write `total` as a sum of falling parts, none above `largest`."""
    if not total:
        yield ()
    for first in range(min(total, largest), 0, -1):
        for rest in _partitions(total - first, first):
            yield (first, *rest)


def _orders(campaigns: list[Campaign]) -> Iterator[list[Campaign]]:
    """Every distinct order."""
    if not campaigns:
        yield []
    for first in sorted(set(campaigns)):
        others = campaigns.copy()
        others.remove(first)
        for rest in _orders(others):
            yield [first, *rest]
