"""When each batch of a sequence runs, stored as compactly as the sequence itself."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from batchlab.errors import InputError, unknown
from batchlab.zerowait.problem import Counts, Floats, Problem
from batchlab.zerowait.sequence import BatchSequence
from batchlab.zerowait.timing import delays_between, occupation, processing_starts

MAX_ROWS = 20_000_000  # of a timetable that is written out: about 1 GB


class Block(NamedTuple):
    """A campaign in time. Its first repetition has `starts`; each next one is `period` later."""

    products: Counts
    starts: Floats
    period: float
    repeats: int


@dataclass(frozen=True, eq=False)
class Timetable:
    """Each batch as early as it can run. The sequence could start again at `cycle_time`."""

    problem: Problem
    blocks: tuple[Block, ...]
    cycle_time: float

    @classmethod
    def of(cls, problem: Problem, sequence: BatchSequence) -> "Timetable":
        position = {name: i for i, name in enumerate(problem.products)}
        for name in (name for campaign in sequence.campaigns for name in campaign.products):
            if name not in position:
                raise InputError(f"in the sequence: {unknown('product', name, position)}")
        if not sequence.campaigns:
            raise InputError("the sequence is empty")
        orders = [np.array([position[name] for name in c.products]) for c in sequence.campaigns]
        blocks, now = [], 0.0
        for c, (order, (_, repeats)) in enumerate(zip(orders, sequence.campaigns, strict=True)):
            # After its last batch, a campaign starts again or hands over to the next.
            after = np.append(order[1:], [order[0], orders[(c + 1) % len(orders)][0]])
            *within, again, onward = delays_between(problem, np.append(order, order[-1]), after)
            offsets = np.cumsum([0.0, *within])
            period = float(offsets[-1] + again)
            blocks.append(Block(order, now + offsets, period, repeats))
            now += (repeats - 1) * period + offsets[-1] + onward
        return cls(problem, tuple(blocks), float(now))

    @property
    def makespan(self) -> float:
        return self.span(self.blocks[-1])[1]

    def span(self, block: Block) -> tuple[float, float]:
        """When a campaign's first batch enters the plant, and when its last one leaves."""
        last = block.starts[-1] + (block.repeats - 1) * block.period
        duration = occupation(self.problem)[1][block.products[-1], -1]
        return float(block.starts[0]), float(last + duration)

    def table(self) -> pd.DataFrame:
        """One row for each batch and stage."""
        rows = sum(len(b.products) * b.repeats for b in self.blocks) * len(self.problem.stages)
        if rows > MAX_ROWS:
            raise InputError(f"the schedule has {rows:,} rows: ask for the table 'campaigns'")
        return self._rows([np.arange(block.repeats) for block in self.blocks])

    def between(self, start: float, end: float) -> pd.DataFrame:
        """The rows of every repetition that is in the plant at some time from `start` to `end`."""
        chosen = []
        for block in self.blocks:
            first, last = self.span(block)
            period = block.period or np.inf  # batches that take no time have nothing to show
            low = max(block.repeats - 1 - np.floor((last - start) / period), 0)
            high = min(np.floor((end - first) / period) + 1, block.repeats)
            chosen.append(np.arange(int(low), int(high)))
        return self._rows(chosen)

    def folded(self) -> pd.DataFrame:
        """The first, second and last repetition of each campaign, which hold all its hand-overs.

        Any other repetition is the second one shifted in time. The column `stands_for` says how
        many batches each row represents.
        """
        chosen, weights = [], []
        for block in self.blocks:
            repetitions = np.unique([0, min(1, block.repeats - 1), block.repeats - 1])
            chosen.append(repetitions)
            weights.append(np.diff(repetitions, append=block.repeats).repeat(len(block.products)))
        stands_for = np.concatenate(weights).repeat(len(self.problem.stages))
        return self._rows(chosen).assign(stands_for=stands_for)

    def _rows(self, repetitions: list[Counts]) -> pd.DataFrame:
        parts, done = [], 0
        for (order, starts, period, repeats), chosen in zip(self.blocks, repetitions, strict=True):
            numbers = done + 1 + len(order) * chosen[:, None] + np.arange(len(order))
            times = starts + period * chosen[:, None]
            parts.append((numbers.ravel(), np.tile(order, len(chosen)), times.ravel()))
            done += len(order) * repeats
        batch, product, entry = (np.concatenate(part) for part in zip(*parts, strict=True))
        problem, stages = self.problem, len(self.problem.stages)
        start = entry[:, None] + processing_starts(problem)[product]
        columns = {
            "batch": batch.repeat(stages),
            "product": np.array(problem.products, dtype=object)[product.repeat(stages)],
            "stage": np.tile(np.array(problem.stages, dtype=object), len(batch)),
            "start": start.ravel(),
            "end": (start + problem.times[product]).ravel(),
        }
        return pd.DataFrame(columns)
