"""A free-flowing plant as arrays by batch, and the small parts of its searches. Compiled."""

from typing import NamedTuple

import numpy as np

from batchlab.common.compiled import inner
from batchlab.multistage.problem import Floats
from batchlab.multistage.search.local.chance import below, distance
from batchlab.multistage.search.plant import NONE, Numbers, PlantArrays


class Flow(NamedTuple):
    """The plant. Where nothing else is said, an array has an entry for each batch."""

    first_unit: Numbers  # of each stage, and then the number of units
    step: Numbers  # [batch, stage]; NONE where the batch skips the stage
    hours: Floats  # [batch, unit]; infinite where the batch cannot run
    washes: Floats  # [link, stage]
    leaving: Numbers  # the link from one batch to another is the first one's `leaving`,
    coming: Numbers  # plus the second one's `coming`
    has_washes: bool
    release: Floats
    tail: Floats  # hours that count after the last step: the release, in a mirrored plant
    order: Numbers
    due: Floats
    weight: Floats


def flow_of(plant: PlantArrays) -> Flow:
    """Rearrange a plant whose batches flow freely."""
    batches, steps = plant.batches, plant.steps
    step = np.full((len(batches), len(plant.stages)), NONE)
    step[steps.batch, steps.stage] = np.arange(len(steps))
    product, has_washes = steps.product[batches.first_step], bool(plant.changeover.any())
    washes = plant.changeover.reshape(-1, len(plant.stages))
    return Flow(
        first_unit=np.append(plant.stages.first_unit, len(plant.units)),
        step=step,
        hours=np.minimum.reduceat(plant.hours, batches.first_step),
        washes=np.vstack([0 * washes[:1], washes[: None if has_washes else 0]]),
        leaving=product * len(plant.changeover),
        coming=product + 1,
        has_washes=has_washes,
        release=np.maximum(batches.release, 0.0),
        tail=np.zeros(len(batches)),
        order=batches.order.copy(),
        due=plant.orders.due[batches.order],
        weight=plant.orders.weight[batches.order],
    )


def mirrored(flow: Flow) -> Flow:
    """The plant with time running backwards, which has the same least makespan."""
    return flow._replace(
        first_unit=flow.first_unit[-1] - flow.first_unit[::-1],
        step=flow.step[:, ::-1].copy(),
        hours=flow.hours[:, ::-1].copy(),
        washes=flow.washes[:, ::-1].copy(),
        leaving=flow.coming,
        coming=flow.leaving,
        release=flow.tail,
        tail=flow.release,
    )


@inner
def later(one: float, other: float) -> float:
    """The maximum, in one instruction: `max` would also look out for NaN."""
    return one if one > other else other


@inner
def link(flow: Flow, before: int, batch: int) -> int:
    """The row of the washes between two batches. Either may be NONE, and row 0 has no washes."""
    if not flow.has_washes or before == NONE or batch == NONE:
        return 0
    return int(flow.leaving[before] + flow.coming[batch])


@inner
def batch_at(order: Numbers, position: int, size: int) -> int:
    """The batch at one of the first `size` positions, or NONE beyond them."""
    return int(order[position]) if 0 <= position < size else NONE


@inner
def copy(source: Numbers, target: Numbers, first: int, end: int) -> None:
    """Copy a range of positions."""
    for position in range(first, end):
        target[position] = source[position]


@inner
def move(order: Numbers, trial: Numbers) -> tuple[int, int]:
    """Move one batch or swap two, in a `trial` copy of the order. Returns the changed range."""
    first = below(len(order) - 1)
    last = first + 1 + distance(len(order) - first - 2, 0.5)
    kind = below(4)
    if kind == 0:
        copy(order[1:], trial, first, last)
        trial[last] = order[first]
    elif kind == 1:
        copy(order, trial[1:], first, last)
        trial[first] = order[last]
    else:
        trial[first], trial[last] = order[last], order[first]
    return first, last + 1
