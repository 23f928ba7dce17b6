"""The cheapest of all timetables with one cycle length, by enumeration. For small cases only."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from batchlab.campaigns import costs, cycles
from batchlab.campaigns.models import best_timing
from batchlab.campaigns.problem import Problem
from batchlab.campaigns.timetable import Plan, Timetable
from batchlab.errors import InfeasibleError, InputError

MAX_BATCHES = 10  # a few seconds; 12 can take a minute
Campaign = tuple[int, int]  # product, batches


def exhaustive(problem: Problem, cycle: float) -> Timetable:
    """Solve (1)-(5) or (9)-(11) for one cycle length: time every order of every split.

    A split's formula cost is a lower bound on all its timetables, so the splits are tried from the
    cheapest, until that bound reaches the best timetable found.
    """
    totals = cycles.totals(problem, cycle)
    if totals.sum() > MAX_BATCHES:
        raise InputError(f"{totals.sum()} batches are too many to enumerate, above {MAX_BATCHES}")

    def plan(campaigns: Sequence[Campaign]) -> Plan:
        order, batches = np.array(campaigns).T
        return Plan(problem, cycle, order, batches)

    longest = costs.longest_campaign(problem, cycles.rates(problem, cycle))
    splits = [
        [(i, m) for i, sizes in enumerate(choice) for m in sizes]
        for choice in product(*map(_partitions, totals, longest))
    ]
    best, least = None, np.inf
    for floor, split in sorted((plan(s).formula(printed=False), s) for s in splits):
        if plan(split).durations.sum() > cycle * (1 + 1e-11):
            continue
        # Unless the opening stocks are given, a cycle may begin with any of its campaigns.
        head = [] if problem.has_opening_stock else split[:1]
        for rest in _orders(split[len(head) :]):
            if floor >= least * (1 - 1e-9):
                break
            with suppress(InfeasibleError):
                if (timetable := best_timing(plan([*head, *rest]))).cost < least:
                    best, least = timetable, timetable.cost
    if best is None:
        raise InfeasibleError(f"no timetable has a cycle of {cycle:g}")
    return best


def _partitions(total: int, largest: int) -> Iterator[tuple[int, ...]]:
    """Every way to write `total` as a sum of falling parts, none above `largest`."""
    if not total:
        yield ()
    for first in range(min(total, largest), 0, -1):
        yield from ((first, *rest) for rest in _partitions(total - first, first))


def _orders(campaigns: list[Campaign]) -> Iterator[list[Campaign]]:
    """Every distinct order."""
    if not campaigns:
        yield []
    for first in sorted(set(campaigns)):
        k = campaigns.index(first)
        yield from ([first, *rest] for rest in _orders(campaigns[:k] + campaigns[k + 1 :]))
