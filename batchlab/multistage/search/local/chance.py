"""The random numbers of the searches. Compiled."""

import math
import random

from batchlab.common.compiled import inner

LONGER_BLOCK = 0.4  # the chance that a block of batches grows by one more
NEAR = 8  # the most batches that a near move passes


@inner
def below(count: int) -> int:
    """A whole number from 0 up to, but not including, `count`."""
    return int(random.random() * count)


@inner
def block_length() -> int:
    """How many batches to move together: most often one."""
    length = 1
    while random.random() < LONGER_BLOCK:
        length += 1
    return length


@inner
def distance(room: int, near_share: float) -> int:
    """How many batches to pass, from 0 to `room`."""
    if random.random() < near_share:
        room = min(room, NEAR)
    return below(room + 1)


@inner
def allowance(temperature: float) -> float:
    """By how much the next move may be worse, and still be accepted."""
    return -temperature * math.log(1 - random.random())
