"""A sequencing problem as a closed walk through the products, and the walk as a sequence."""

import numpy as np

from batchlab.common.progress import Progress
from batchlab.solver import Clock
from batchlab.zerowait.paper.rules import decompose, merge
from batchlab.zerowait.problem import Counts, Floats, Problem
from batchlab.zerowait.search.patching import Flow
from batchlab.zerowait.search.pricing import Search
from batchlab.zerowait.search.twins import first_twins, told_apart
from batchlab.zerowait.sequence import BatchSequence
from batchlab.zerowait.timing import delays, durations

PARTS_OF_AN_HOUR = (1, 100, 3600, 10_000)  # in which people give their times
ROUNDING_ERROR = 1e-14  # as a share of the times that a delay is worked out from


def shortest(
    plant: Problem, *, opened: bool, single: bool, clock: Clock, progress: bool
) -> tuple[BatchSequence, float]:
    """The best sequence found, and a bound on the cycle time, or on the makespan if `opened`."""
    delay, duration = delays(plant), durations(plant)
    first_twin = np.arange(len(delay)) if single else first_twins(delay, duration)
    nodes = np.unique(first_twin)
    batches = np.bincount(first_twin, weights=plant.batches)[nodes].astype(np.int64)
    delay, duration = delay[np.ix_(nodes, nodes)], duration[nodes]

    # A single campaign is one visit. Its other batches add a fixed time.
    repeats = batches - 1 if single else np.zeros_like(batches)
    fixed_hours = float(repeats @ delay.diagonal())
    costs, visits = delay, batches - repeats
    if opened:  # the empty plant is one more node: leaving it is free, and reaching it is a tail
        costs = np.block([[delay, duration[:, None]], [np.zeros(len(nodes) + 1)]])
        visits = np.append(visits, 1)
    costs, unit = _in_units(costs, longest=float(duration.max()))

    def hours(cost: float) -> float:
        return cost * unit + fixed_hours

    reporter = Progress(clock, shown=progress, unit="h")

    def report(cost: float, bound: float) -> None:
        reporter.report(best=hours(cost), bound=hours(bound))

    search = Search(costs, visits, clock, watch=report)
    search.run()

    pairs = _pair_counts(search.best, len(visits), opened)
    names = [plant.products[i] for i in nodes]
    cycle = merge(decompose(pairs + np.diag(repeats), names))
    # Break the cycle at its cheapest link, which is MILP1 solved by inspection.
    opening = np.where(pairs, duration[:, None] - delay, np.inf)
    last, first = np.unravel_index(opening.argmin(), opening.shape)
    sequence = cycle.opened(last=names[last], first=names[first])
    if len(nodes) < len(plant.products):
        sequence = BatchSequence(told_apart(plant, first_twin, sequence))
    return sequence, hours(search.bound)


def _pair_counts(walk: Flow, nodes: int, opened: bool) -> Counts:
    """NPRS for a walk. If `opened`, a link from the last batch to the first skips the last node."""
    pairs = np.zeros((nodes, nodes), dtype=np.int64)
    np.add.at(pairs, (walk.tail, walk.head), walk.amount.astype(np.int64))
    if not opened:
        return pairs
    empty_plant = nodes - 1
    last, first = pairs[:, empty_plant].argmax(), pairs[empty_plant].argmax()
    pairs[last, first] += 1
    return pairs[:empty_plant, :empty_plant]


def _in_units(costs: Floats, longest: float) -> tuple[Floats, float]:
    """The costs as whole multiples of a unit, if they have few decimals, and that unit."""
    for parts in PARTS_OF_AN_HOUR:
        whole = np.rint(costs * parts)
        if (np.abs(whole / parts - costs) <= ROUNDING_ERROR * (costs + longest)).all():
            divisor = max(int(np.gcd.reduce(whole.astype(np.int64), axis=None)), 1)
            return whole / divisor, divisor / parts
    return costs, 1.0
