"""A solved zero-wait problem: its timetable, as compact as its sequence, and its tables."""

from collections.abc import Callable
from dataclasses import dataclass
from textwrap import shorten
from typing import NamedTuple

import numpy as np
import pandas as pd

from batchlab.common.results import Result, number
from batchlab.errors import InputError, unknown
from batchlab.zerowait.problem import Counts, Floats, Problem
from batchlab.zerowait.sequence import BatchSequence
from batchlab.zerowait.timing import delays_between, durations, processing_starts

MAX_ROWS = 20_000_000  # of a timetable that is written out: about 1 GB
MAX_SEQUENCE_TEXT = 600  # characters, when a solution is displayed


class Block(NamedTuple):
    """A campaign in time. Its first repetition has `starts`; each next one is `period` later."""

    products: Counts
    starts: Floats
    period: float
    repeats: int

    @property
    def batches(self) -> int:
        return len(self.products) * self.repeats


@dataclass(frozen=True, eq=False)
class Timetable:
    """Each batch as early as it can run. The sequence could start again at `cycle_time`."""

    problem: Problem
    blocks: tuple[Block, ...]
    cycle_time: float

    @classmethod
    def of(cls, problem: Problem, sequence: BatchSequence) -> "Timetable":
        patterns = _patterns(problem, sequence)
        following = patterns[1:] + patterns[:1]
        blocks = []
        now = 0.0
        for campaign, pattern, after in zip(sequence.campaigns, patterns, following, strict=True):
            # After its last batch, a campaign starts again or hands over to the next.
            leaders = np.append(pattern, pattern[-1])
            followers = np.append(pattern[1:], [pattern[0], after[0]])
            *within, again, onward = delays_between(problem, leaders, followers)
            offsets = np.cumsum([0.0, *within])
            period = float(offsets[-1] + again)
            starts = now + offsets
            blocks.append(Block(pattern, starts=starts, period=period, repeats=campaign.repeats))
            now += (campaign.repeats - 1) * period + offsets[-1] + onward
        return cls(problem, blocks=tuple(blocks), cycle_time=float(now))

    @property
    def makespan(self) -> float:
        _, end = self.span(self.blocks[-1])
        return end

    def span(self, block: Block) -> tuple[float, float]:
        """When a campaign's first batch enters the plant, and when its last one leaves."""
        last_start = block.starts[-1] + (block.repeats - 1) * block.period
        last_duration = durations(self.problem)[block.products[-1]]
        return float(block.starts[0]), float(last_start + last_duration)

    def table(self) -> pd.DataFrame:
        """One row for each batch and stage."""
        rows = sum(block.batches for block in self.blocks) * len(self.problem.stages)
        if rows > MAX_ROWS:
            raise InputError(f"the schedule has {rows:,} rows: ask for the table 'campaigns'")
        return self._rows([np.arange(block.repeats) for block in self.blocks])

    def between(self, start: float, end: float) -> pd.DataFrame:
        """The rows of every repetition that is in the plant at some time from `start` to `end`."""
        chosen = []
        for block in self.blocks:
            enters, leaves = self.span(block)
            period = block.period or np.inf  # batches that take no time have nothing to show
            gone_by_start = max(block.repeats - 1 - np.floor((leaves - start) / period), 0)
            begun_by_end = min(np.floor((end - enters) / period) + 1, block.repeats)
            chosen.append(np.arange(int(gone_by_start), int(begun_by_end)))
        return self._rows(chosen)

    def folded(self) -> pd.DataFrame:
        """The first, second and last repetition of each campaign, which hold all its hand-overs.

        Any other repetition is the second one shifted in time. The column `stands_for` says how
        many batches each row represents.
        """
        chosen, weights = [], []
        for block in self.blocks:
            last = block.repeats - 1
            repetitions = np.unique([0, min(1, last), last])
            chosen.append(repetitions)
            weights.append(np.diff(repetitions, append=block.repeats).repeat(len(block.products)))
        stands_for = np.concatenate(weights).repeat(len(self.problem.stages))
        return self._rows(chosen).assign(stands_for=stands_for)

    def _rows(self, repetitions: list[Counts]) -> pd.DataFrame:
        """A row for each stage of each batch in the chosen repetitions of each block."""
        numbers, products, entries = [], [], []
        first_number = 1
        for block, chosen in zip(self.blocks, repetitions, strict=True):
            size = len(block.products)
            numbers.append((first_number + size * chosen[:, None] + np.arange(size)).ravel())
            products.append(np.tile(block.products, len(chosen)))
            entries.append((block.starts + block.period * chosen[:, None]).ravel())
            first_number += block.batches

        problem, stages = self.problem, len(self.problem.stages)
        product = np.concatenate(products)
        start = np.concatenate(entries)[:, None] + processing_starts(problem)[product]
        columns = {
            "batch": np.concatenate(numbers).repeat(stages),
            "product": np.array(problem.products, dtype=object)[product.repeat(stages)],
            "stage": np.tile(np.array(problem.stages, dtype=object), len(product)),
            "start": start.ravel(),
            "end": (start + problem.times[product]).ravel(),
        }
        return pd.DataFrame(columns)


def _patterns(problem: Problem, sequence: BatchSequence) -> list[Counts]:
    """The products of each campaign, by their positions in the problem."""
    if not sequence.campaigns:
        raise InputError("the sequence is empty")
    position = {name: i for i, name in enumerate(problem.products)}
    patterns = []
    for campaign in sequence.campaigns:
        for name in campaign.products:
            if name not in position:
                raise InputError(f"in the sequence: {unknown('product', name, position)}")
        patterns.append(np.array([position[name] for name in campaign.products]))
    return patterns


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """A sequence of batches and its timetable, in the tables "schedule", "campaigns" and "pairs".

    Attributes
    ----------
    goal
        What `objective` and `bound` measure, in hours: "makespan" or "cycle_time".
    campaigns
        "mixed" or "single".
    sequence
        The order of the batches.
    timetable
        When they run, stored by repetitions as the sequence is.
    """

    goal: str
    campaigns: str
    sequence: BatchSequence
    timetable: Timetable

    @property
    def problem(self) -> Problem:
        return self.timetable.problem

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return {
            "schedule": self.timetable.table,
            "campaigns": self._campaigns_table,
            "pairs": self._pairs_table,
        }

    def _campaigns_table(self) -> pd.DataFrame:
        rows = []
        for campaign, block in zip(self.sequence.campaigns, self.timetable.blocks, strict=True):
            start, end = self.timetable.span(block)
            rows.append(("-".join(campaign.products), campaign.repeats, start, end))
        return pd.DataFrame(rows, columns=["products", "repeats", "start", "end"])

    def _pairs_table(self) -> pd.DataFrame:
        pairs, campaigns = self.sequence.pairs(), self.sequence.campaigns
        if self.goal == "makespan":  # nothing follows the last batch
            pairs[campaigns[-1].products[-1], campaigns[0].products[0]] -= 1
        rows = [(leader, follower, count) for (leader, follower), count in pairs.items() if count]
        return pd.DataFrame(rows, columns=["from", "to", "count"])

    def _facts(self) -> dict[str, str]:
        return {
            self.goal.replace("_", " "): f"{number(self.objective)} h",
            "lower bound": f"{number(self.bound)} h",
            "status": self._verdict(),
            "sequence": shorten(str(self.sequence), MAX_SEQUENCE_TEXT, placeholder=" ..."),
        }
