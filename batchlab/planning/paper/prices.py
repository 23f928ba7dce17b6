"""What one more hour of a line, or litre of a unit, would earn in the paper's LP.

These LPs are often degenerate: several plans tie, or several constraints bind at once. A dual value
then need not be what the plant would gain. So each price comes from solving again with a little
more, which starts from the last solution and is quick.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd

from batchlab import solver
from batchlab.common.options import require_problem
from batchlab.errors import require_choice
from batchlab.planning.paper.models import cycles, profit_model
from batchlab.planning.paper.network import Network
from batchlab.planning.problem import POLICIES, ROUNDING, Flags, Floats, Problem

STEP = 1e-6  # the share by which a period or a unit grows
DIGITS = 5  # of a price, which a step of that size leaves certain


@dataclass(frozen=True, eq=False)
class Prices:
    """Shadow prices: the profit from one more of something, while nothing else changes.

    Attributes
    ----------
    hours
        The columns line, period, stage and value. Under zero wait the stages of a line gain or lose
        time together, and the stage is "all".
    litres
        The columns line, stage and value, for a unit that is larger in all periods.
    ties
        Where a batch fills several units exactly, a litre in one alone does nothing for it. This
        has the line, those stages, and the value of a litre that they share in proportion to their
        volumes.
    """

    hours: pd.DataFrame
    litres: pd.DataFrame
    ties: pd.DataFrame = field(default_factory=pd.DataFrame)


class _Units(NamedTuple):
    """Some units of one line, which grow together."""

    line: int
    stages: Flags


def shadow_prices(problem: Problem, *, policy: str = "zw") -> Prices:
    """The worth of more in the horizon constraints (1), (2), (5) and the capacities (8).

    A price holds for a small gain. A small loss costs at least as much, and can cost more.

    Parameters
    ----------
    problem
        The plant and its market.
    policy
        "spc" for LP1, "zw" for LP2 or "uis" for LP3.

    Returns
    -------
    Prices
        What one more hour of a line, or litre of a unit, is worth in the relaxed plan.
    """
    require_problem(problem, Problem)
    require_choice("policy", policy, POLICIES)
    net = Network.of(problem, problem.cells)
    full = _full_units(problem)
    lines, stages = range(len(problem.lines)), len(problem.stages)
    alone = [_Units(line, stage) for line in lines for stage in np.eye(stages, dtype=bool)]
    tied = [
        _Units(line, filled)
        for line in lines
        for filled in np.unique(full[line], axis=0)[::-1]
        if filled.sum() > 1
    ]
    per_hour, per_litre = _solve_again(net, policy, [*alone, *tied])

    hour_stages = problem.stages if policy == "uis" else ["all"]
    hours = pd.MultiIndex.from_product(
        [problem.lines, problem.periods, hour_stages], names=["line", "period", "stage"]
    )
    litres = pd.MultiIndex.from_product([problem.lines, problem.stages], names=["line", "stage"])
    ties = {
        "line": [problem.lines[units.line] for units in tied],
        "stages": [", ".join(np.array(problem.stages)[units.stages]) for units in tied],
    }
    return Prices(
        hours=hours.to_frame(index=False).assign(value=_rounded(per_hour)),
        litres=litres.to_frame(index=False).assign(value=_rounded(per_litre[: len(alone)])),
        ties=pd.DataFrame(ties).assign(value=_rounded(per_litre[len(alone) :])),
    )


def _full_units(problem: Problem) -> Flags:
    """By line, product and stage: whether the product's largest batch fills the unit."""
    fill = problem.size_factors * problem.batch_sizes[:, :, None] / problem.volumes[:, None]
    return np.asarray(fill > 1 - ROUNDING)


def _solve_again(net: Network, policy: str, groups: list[_Units]) -> tuple[Floats, Floats]:
    """The gain from an hour in each cell and stage, and from a litre in each group of units."""
    problem, running = net.problem, cycles(net, policy)
    horizons = running.hours.size
    allowance = cp.Parameter(horizons + net.job_count)
    more_hours = cp.reshape(allowance[:horizons], running.hours.shape, order="F")
    # Batches that are larger by STEP hold as much as STEP more of them that take no time.
    free_batches = cp.Variable(net.job_count, nonneg=True)
    limits = [free_batches <= STEP * running.batches, free_batches <= allowance[horizons:]]
    grown = running._replace(
        batches=running.batches + free_batches,
        hours=running.hours - more_hours,
        constraints=[*running.constraints, *limits],
    )
    hour_step = STEP * problem.market.hours.max()
    full = _full_units(problem)[net.line, net.product]

    def changes() -> Iterator[Floats]:
        for horizon in range(horizons):
            yield hour_step * (np.arange(allowance.size) == horizon)
        for units in groups:
            # A batch grows only if all the units that it fills do.
            larger = (net.line == units.line) & ~(full & ~units.stages).any(axis=1)
            yield np.append(np.zeros(horizons), larger * (problem.most_batches.max() + 1))

    gains = solver.gains(profit_model(net, grown).program, allowance, changes())
    litres = [STEP * problem.volumes[units.line, units.stages].sum() for units in groups]
    return gains[:horizons] / hour_step, gains[horizons:] / litres


def _rounded(prices: Floats) -> Floats:
    return np.array([float(f"{price:.{DIGITS}g}") for price in prices])
