"""Shorten the makespan by moving single steps within and between the units' queues. Compiled.

The makespan is the longest path through the steps, and most moves leave it as it is. So this search
lowers a soft maximum instead: the sum over all paths of exp(hours / softness). Maxima then become
sums, and sums products. While one stage is changed, the paths into it and out of it stay the same,
so a move's exact effect takes a few multiplications.
"""

import random
from typing import NamedTuple

import numpy as np

from batchlab.common.compiled import compiled, inner, part
from batchlab.multistage.problem import Floats
from batchlab.multistage.search.flow.arrays import Flow, batch_at, copy, later, link
from batchlab.multistage.search.local.chance import allowance, below
from batchlab.multistage.search.plant import NONE, Numbers

SOFTENED = ("hours", "washes", "release")
MOVES_PER_BATCH = 4  # in one stage, before the next has its turn
UNLIKELY = 20  # temperatures; a move that is worse by more is not worth a random number


class Queues(NamedTuple):
    """`batches[u, :length[u]]` run on unit u, in this order."""

    batches: Numbers
    length: Numbers


class Paths(NamedTuple):
    """Sums over paths. The last four are by unit, and by a cut in its queue before some slot."""

    into: Floats  # [stage, batch]: from the start to the batch's arrival in the stage
    onward: Floats  # [stage, batch]: from that arrival to the end
    head: Floats  # from the start to the cut
    tail: Floats  # from the cut to the end
    earlier: Floats  # whole paths that leave the unit before the cut
    later: Floats  # whole paths that come to the unit after the cut


def softened(flow: Flow, softness: float) -> Flow:
    """The plant with exp(hours / softness) in place of all its hours."""
    with np.errstate(over="ignore"):
        soft = {name: np.exp(getattr(flow, name) / softness) for name in SOFTENED}
    return flow._replace(**soft)


@compiled
def shorten(
    soft: Flow,
    alike: Numbers,
    flow: Flow,
    queues: Queues,
    best: Queues,
    least: float,
    temperature: float,
    moves: int,
) -> float:
    """Go on from `queues`, and keep the `best` ones. Returns their makespan, which was `least`.

    The temperature is in units of the softness. Units with the same number in `alike` take the
    same hours for every batch.
    """
    size, stages = flow.step.shape
    by_stage = np.ones((2, stages + 1, size))
    by_unit = np.zeros((4, len(queues.length), size + 1))
    paths = Paths(by_stage[0], by_stage[1], by_unit[0], by_unit[1], by_unit[2], by_unit[3])
    paths.into[0, :] *= soft.release
    spare, starts = np.zeros(size, dtype=np.int64), np.zeros((size, stages))
    tries = min(MOVES_PER_BATCH * size, 1 + moves // stages)
    for sweep in range(1 + max(moves // (tries * stages), 1)):  # the first only finds paths
        for turn in range(stages):
            stage = stages - 1 - turn if sweep % 2 else turn
            _improve(soft, alike, queues, paths, stage, temperature, tries * (sweep > 0), spare)
        span = timed(flow, queues, starts)
        if span < least:
            least = span
            for unit, length in enumerate(queues.length):
                best.length[unit] = length
                copy(queues.batches[unit], best.batches[unit], 0, length)
    return least


@compiled
def timed(flow: Flow, queues: Queues, starts: Floats) -> float:
    """Set the earliest `starts` of each batch in each stage, and return the makespan."""
    ready, span = flow.release.copy(), 0.0
    for stage in range(flow.step.shape[1]):
        for unit in range(flow.first_unit[stage], flow.first_unit[stage + 1]):
            free, before = 0.0, NONE
            for batch in queues.batches[unit, : queues.length[unit]]:
                start = later(free + flow.washes[link(flow, before, batch), stage], ready[batch])
                free = ready[batch] = start + flow.hours[batch, unit]
                starts[batch, stage], before = start, batch
            span = later(span, free)
    return span


@part
def _improve(
    soft: Flow,
    alike: Numbers,
    queues: Queues,
    paths: Paths,
    stage: int,
    temperature: float,
    tries: int,
    spare: Numbers,
) -> None:
    """Try some moves in one stage, and pass its paths on to the stages before and after it."""
    first, end = soft.first_unit[stage], soft.first_unit[stage + 1]
    total = 0.0
    for unit in range(first, end):
        _trace(soft, queues, paths, stage, unit)
        total += paths.later[unit, 0]
    for _ in range(tries):
        one, other = first + below(end - first), first + below(end - first)
        scale = total * temperature
        if one == other:
            moved = _rotate(soft, queues, paths, stage, one, scale, spare)
        else:
            moved = _exchange(soft, alike, queues, paths, stage, one, other, scale, spare)
        if moved:
            _trace(soft, queues, paths, stage, one)
            if other != one:
                _trace(soft, queues, paths, stage, other)
            total = 0.0
            for unit in range(first, end):
                total += paths.later[unit, 0]
    for batch in range(len(spare)):  # as it is for those that skip the stage
        paths.into[stage + 1, batch] = paths.into[stage, batch]
        paths.onward[stage, batch] = paths.onward[stage + 1, batch]
    for unit in range(first, end):
        for slot in range(queues.length[unit]):
            batch = queues.batches[unit, slot]
            paths.into[stage + 1, batch] = paths.head[unit, slot + 1]
            paths.onward[stage, batch] = paths.tail[unit, slot]


@inner
def _rotate(
    soft: Flow, queues: Queues, paths: Paths, stage: int, unit: int, scale: float, spare: Numbers
) -> bool:
    """Try a few neighbours on one unit in another order."""
    queue, cut = queues.batches[unit], below(queues.length[unit])
    count = min(2 + below(3), queues.length[unit] - cut)
    if count < 2:
        return False
    turn = 1 + below(count - 1)
    for index in range(count):
        spare[index] = queue[cut + (index + turn) % count]
    new = _joined(soft, queues, paths, stage, (unit, cut), spare[:count], (unit, cut + count))
    if not _accepts(new - paths.later[unit, 0], scale):
        return False
    copy(spare, queue[cut:], 0, count)
    return True


@inner
def _exchange(
    soft: Flow,
    alike: Numbers,
    queues: Queues,
    paths: Paths,
    stage: int,
    a: int,
    b: int,
    scale: float,
    spare: Numbers,
) -> bool:
    """Try units a and b with up to two batches of each other's, from about the same time.

    Units that are alike may also exchange all that follows.
    """
    length, dice = queues.length, random.getrandbits(16)
    cut_a = below(length[a] + 1)
    cut_b = min(cut_a, length[b])
    while cut_b > 0 and paths.head[b, cut_b] > paths.head[a, cut_a]:
        cut_b -= 1
    while cut_b < length[b] and paths.head[b, cut_b + 1] < paths.head[a, cut_a]:
        cut_b += 1
    cut_b = min(cut_b + dice % 2, length[b])
    from_a = queues.batches[a, cut_a : min(cut_a + dice // 4 % 3, length[a])]
    from_b = queues.batches[b, cut_b : min(cut_b + dice // 12 % 3, length[b])]
    rest_a, rest_b = (a, cut_a + len(from_a)), (b, cut_b + len(from_b))
    if alike[a] == alike[b] and dice // 2 % 2:
        rest_a, rest_b = rest_b, rest_a
    elif len(from_a) + len(from_b) == 0:
        return False
    new = _joined(soft, queues, paths, stage, (a, cut_a), from_b, rest_a)
    new += _joined(soft, queues, paths, stage, (b, cut_b), from_a, rest_b)
    if not _accepts(new - paths.later[a, 0] - paths.later[b, 0], scale):
        return False
    for_a = _line_up(queues, from_b, rest_a, spare)
    for_b = _line_up(queues, from_a, rest_b, spare[for_a:])
    copy(spare, queues.batches[a, cut_a:], 0, for_a)
    copy(spare[for_a:], queues.batches[b, cut_b:], 0, for_b)
    length[a], length[b] = cut_a + for_a, cut_b + for_b
    return True


@inner
def _accepts(rise: float, scale: float) -> bool:
    return rise <= 0 or (rise < UNLIKELY * scale and rise < allowance(scale))


@inner
def _line_up(queues: Queues, middle: Numbers, rest: tuple[int, int], target: Numbers) -> int:
    """Write some batches, and then a queue from a cut on. Returns how many they are."""
    unit, cut = rest
    copy(middle, target, 0, len(middle))
    copy(queues.batches[unit, cut:], target[len(middle) :], 0, queues.length[unit] - cut)
    return int(len(middle) + queues.length[unit] - cut)


@inner
def _joined(
    soft: Flow,
    queues: Queues,
    paths: Paths,
    stage: int,
    front: tuple[int, int],
    middle: Numbers,
    rest: tuple[int, int],
) -> float:
    """The paths through a unit that runs its queue's front, some batches, and a queue's rest."""
    unit, cut = front
    head, total = paths.head[front], paths.earlier[front]
    before = batch_at(queues.batches[unit], cut - 1, cut)
    for batch in middle:
        head = head * soft.washes[link(soft, before, batch), stage] + paths.into[stage, batch]
        head *= soft.hours[batch, unit]
        total += head * paths.onward[stage + 1, batch]
        before = batch
    after = batch_at(queues.batches[rest[0]], rest[1], queues.length[rest[0]])
    across = head * soft.washes[link(soft, before, after), stage] * paths.tail[rest]
    return float(total + across + paths.later[rest])


@part
def _trace(soft: Flow, queues: Queues, paths: Paths, stage: int, unit: int) -> None:
    """Sum the paths along one unit's queue, forwards and backwards."""
    queue, length = queues.batches[unit], queues.length[unit]
    into, onward = paths.into[stage], paths.onward[stage + 1]
    head = tail = earlier = from_here = 0.0
    before = after = NONE
    paths.tail[unit, length] = paths.later[unit, length] = 0.0
    for slot in range(length):
        batch = queue[slot]
        head = (head * soft.washes[link(soft, before, batch), stage] + into[batch]) * soft.hours[
            batch, unit
        ]
        earlier += head * onward[batch]
        paths.head[unit, slot + 1], paths.earlier[unit, slot + 1], before = head, earlier, batch
    for slot in range(length - 1, -1, -1):
        batch = queue[slot]
        tail = (tail * soft.washes[link(soft, batch, after), stage] + onward[batch]) * soft.hours[
            batch, unit
        ]
        from_here += tail * into[batch]
        paths.tail[unit, slot], paths.later[unit, slot], after = tail, from_here, batch
