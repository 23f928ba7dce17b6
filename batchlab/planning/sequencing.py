"""Put a line's batches in order (Appendix II), and drop some if they still do not fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from batchlab import zerowait
from batchlab.planning.lines import Line, finishes
from batchlab.planning.problem import Counts
from batchlab.solver import Clock

MOVES = 300  # of the search for one sequence with storage
PATIENCE = 60  # it gives up after this many moves with no gain
MOVED = 3  # batches that each move takes out and puts back


def sequence(line: Line, counts: Counts, clock: Clock, hints: Sequence[Counts] = ()) -> Counts:
    """An order for these batches that is short and cheap to clean. It may overrun the period."""
    if not counts.any():
        return np.zeros(0, dtype=np.int64)
    if not clock.remaining:
        return np.arange(len(counts)).repeat(counts)
    hour = float(line.worth @ counts) / max(line.hours, 1e-9)  # what an hour earns, roughly
    if line.policy != "uis":
        return _zero_wait(line, counts, hour, line.policy == "spc", clock)

    def loss(order: Counts) -> tuple[float, float]:
        makespan = line.makespan(order)
        return hour * max(makespan - line.hours, 0) + line.cost(order), makespan

    order = min([*hints, *_rotations(line, counts, hour, clock)], key=loss)
    best, random = loss(order), np.random.RandomState(0)
    least, last_gain = storage_bound(line, counts), 0
    for move in range(MOVES if len(order) > 1 else 0):
        done = best[0] == 0 or (best[1] <= least and not line.cost(order))
        if done or move - last_gain > PATIENCE or not clock.remaining:
            break
        # The ends of a sequence set its heads and tails, so they are moved most often.
        size = min(MOVED, len(order) - 1)
        places = np.unique((random.beta(0.4, 0.4, size) * (len(order) - 1)).round().astype(int))
        trial = np.delete(order, places)
        for product in random.permutation(order[places]):
            trial = _insert(line, trial, product, hour)
        if (value := loss(trial)) < best:
            last_gain = move
        if value <= best:
            order, best = trial, value
    return order


def _zero_wait(line: Line, counts: Counts, hour: float, single: bool, clock: Clock) -> Counts:
    """MILP1 or MILP2. A clean-up's cost counts as the hours that would earn as much."""
    made, plant = np.flatnonzero(counts), line.plant
    cleanup = plant.cleanup + np.minimum(line.costs / hour, line.hours)[:, :, None]
    names = tuple(map(str, made))
    arrays = counts[made], plant.times[made], cleanup[np.ix_(made, made)], plant.transfer[made]
    plant = zerowait.Problem(names, plant.stages, *arrays)
    found = zerowait.solve(
        plant, campaigns="single" if single else "mixed", time_limit=clock.remaining
    )
    return np.array([int(name) for name in found.sequence])


def _rotations(line: Line, counts: Counts, hour: float, clock: Clock) -> Iterator[Counts]:
    """Orders to start from: the products in turn, for one round, two, four and so on."""
    times, made = line.plant.times, np.flatnonzero(counts)
    slope = times @ np.linspace(-1, 1, times.shape[1])  # slow late stages first, to fill the line
    turns = [made[np.argsort(-slope[made], kind="stable")]]
    if line.plant.cleanup.any() or line.costs.any():
        tour = _zero_wait(replace(line, policy="zw"), np.minimum(counts, 1), hour, True, clock)
        turns.append(tour)
    if not line.allowed.all():
        yield _zero_wait(line, counts, hour, False, clock)
    for turn in turns:
        for rounds in 2 ** np.arange(int(counts.max()).bit_length() + 1):
            shares = np.diff(
                np.ceil(np.outer(np.arange(rounds + 1) / rounds, counts[turn])), axis=0
            )
            yield np.tile(turn, rounds).repeat(shares.ravel().astype(int))


def _insert(line: Line, order: Counts, product: int, hour: float) -> Counts:
    """Put a batch in its best place. Times from both ends let all places be tried at once."""
    times, cleanup, costs = line.plant.times, line.plant.cleanup, line.costs
    edge = np.zeros((1, times.shape[1]))
    clean = np.vstack([edge, finishes(times, cleanup, order) + cleanup[order, product]])
    mirrored = finishes(times[:, ::-1], cleanup.transpose(1, 0, 2)[:, :, ::-1], order[::-1])
    remaining = np.vstack([mirrored[::-1, ::-1] + cleanup[product, order], edge])
    done = times[product].cumsum()
    paths = done + np.maximum.accumulate(clean - (done - times[product]), axis=1) + remaining
    extra = np.append(0, costs[order, product]) + np.append(costs[product, order], 0)
    extra[1:-1] -= costs[order[:-1], order[1:]]
    makespan = paths.max(axis=1)
    loss = hour * (makespan - line.hours).clip(0) + extra
    return np.insert(order, np.lexsort((paths.sum(axis=1), makespan, loss))[0], product)


def trim(line: Line, order: Counts) -> Counts:
    """Drop batches until the rest fit, each time the one that frees most time for its worth."""
    pieces = np.split(order, 1 + np.flatnonzero(~line.allowed[order[:-1], order[1:]]))
    order = max(pieces, key=lambda piece: line.worth[piece].sum())
    if (late := line.ends(order)[:, -1] > line.hours).sum() > 20:  # too many to choose one by one
        order = order[: len(order) - late.sum() + 20]
    while not line.fits(order):
        makespan, options = line.makespan(order), []
        for place in _kinds_of_place(order):
            rest = np.delete(order, place)
            if line.allowed[rest[:-1], rest[1:]].all():
                freed = min(makespan - line.makespan(rest), makespan - line.hours)
                options.append((freed / line.worth[order[place]], place))
        order = np.delete(order, max(options)[1])
    return order


def _kinds_of_place(order: Counts) -> Counts:
    """The first and the last batch that has each combination of product and neighbours."""
    kinds = np.column_stack([np.append(-1, order[:-1]), order, np.append(order[1:], -1)])
    _, first = np.unique(kinds, axis=0, return_index=True)
    _, last = np.unique(kinds[::-1], axis=0, return_index=True)
    return np.union1d(first, len(order) - 1 - last)


def storage_bound(line: Line, counts: Counts) -> float:
    """MILP3, by inspection: some unit's load, plus its wait for the first batch and the last.

    It sets every slack to zero, so it leaves out clean-ups and a unit's waits between batches.
    """
    made = np.flatnonzero(counts)
    times = line.problem.times[line.cell[0], made]
    heads, tails = times.cumsum(axis=1) - times, times.sum(axis=1)[:, None] - times.cumsum(axis=1)
    spans = (counts[made] @ times + heads[:, None] + tails[None, :]).max(axis=2)
    lone = np.flatnonzero((counts[made] == 1) & (counts.sum() > 1))
    spans[lone, lone] = np.inf  # one batch cannot be both the first and the last
    return float(spans.min()) if len(made) else 0.0
