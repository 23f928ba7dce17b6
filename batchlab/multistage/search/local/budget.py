"""How long a search may run, and how its chains share that."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from batchlab.common.compiled import in_parallel
from batchlab.common.machine import cores
from batchlab.solver import Clock

Chain = TypeVar("Chain")

LEAST_PIECES = 16  # of a chain's work; the temperature falls from each piece to the next
SHORTEST_PIECE = 0.0005  # of work that is worth starting threads for
LONGEST_PIECE = 0.02  # of work, between two looks at the clock and at Ctrl-C


class Budget:
    """Some work, to be done within some seconds. If the work is infinite, only the clock counts.

    Each search counts its own operations, and converts them at a fixed rate into the unit of work,
    which is about a second of one core. `is_done` is told the best value after each piece of work,
    and says whether that is good enough.
    """

    def __init__(
        self,
        work: float,
        seconds: float,
        random: np.random.RandomState,
        is_done: Callable[[float], bool] = lambda best: False,
    ) -> None:
        self.work, self.clock = work, Clock(seconds)
        self.random, self.is_done = random, is_done
        self._within: list[Budget] = []

    def take(self, share: float) -> "Budget":
        """A share of what is left. What that part does not use stays here."""
        part = Budget(share * self.work, share * self.clock.remaining, self.random, self.is_done)
        part._within = [self, *self._within]
        return part

    def chains(self, wanted: int) -> int:
        """How many chains to run. Where only the clock counts, enough to keep every core busy."""
        return wanted if self.work < math.inf else cores() * math.ceil(wanted / cores())

    def cool(
        self,
        chains: Sequence[Chain],
        advance: Callable[[Chain, float, float, int], float],
        hot: float,
        cold: float,
    ) -> None:
        """Spend the budget on chains, while the temperature falls from `hot` to `cold`.

        `advance` takes a chain, a temperature, an amount of work and a seed, and returns the
        chain's best value. A search that is behind the clock cools faster.
        """
        advance(chains[0], cold, 0.0, 0)  # any compiling is done here, where Ctrl-C can stop it
        seconds, work = self.clock.remaining, self.work / len(chains)
        piece = min(work / LEAST_PIECES, LONGEST_PIECE, seconds / LEAST_PIECES / len(chains))
        progress, done = 0.0, 0
        while progress < 1 - 1e-9 and piece > 0 and self.clock.remaining:
            temperature = hot * (cold / hot) ** progress
            seeds = self.random.randint(2**31, size=len(chains)).tolist()
            jobs = [(c, temperature, piece, seed) for c, seed in zip(chains, seeds, strict=True)]
            each = in_parallel if piece > SHORTEST_PIECE else map
            best = min(each(lambda job: advance(*job), jobs))
            for budget in (self, *self._within):
                budget.work = max(budget.work - piece * len(chains), 0.0)
            if self.is_done(best):
                break
            done += 1
            late = 1 - self.clock.remaining / seconds if seconds < math.inf else 0.0
            progress = max(done * piece / work, late)
