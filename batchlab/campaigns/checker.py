"""Replay a timetable batch by batch against the plant's raw data.

Nothing here uses the paper's stock formula or any other arithmetic of the models, so a mistake in
them cannot hide from it.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from batchlab.campaigns.problem import MAX_BATCHES, NO_SURPLUS, ROUNDING, SURPLUS, Problem
from batchlab.campaigns.solution import COLUMNS, Solution
from batchlab.common.options import require_problem
from batchlab.errors import InputError

NUMERIC = ["batches", "start", "cycle", "end", "opening_stock"]
TOLERANCE = 1e-7  # as a fraction of the cycle, or of what it makes
COST_TOLERANCE = 1e-6  # as a fraction of the cost
MAX_MESSAGES = 20


def check(
    problem: Problem, solution: Solution | pd.DataFrame, surplus: float = SURPLUS
) -> list[str]:
    """Replay a timetable, and list the rules that it breaks.

    The rules are balance (2) or (10), no overlap (4), no stock-out and no overfull store. A batch
    arrives whole when it is finished, and any surplus leaves at a steady rate with the demand.

    Parameters
    ----------
    problem
        The reactor and its products.
    solution
        A solution, which is also held to its cost and its bound. Or a table with the columns
        product, batches, start and cycle. If neither that table nor the problem has an
        opening_stock, the cycle opens with the least stock that lasts.
    surplus
        The fraction by which a table may exceed each demand. A solution has its own allowance.

    Returns
    -------
    list of str
        The faults, in words. The list is empty when the timetable is valid.
    """
    require_problem(problem, Problem)
    if isinstance(solution, Solution):
        table, surplus = solution.table("campaigns"), solution.allowance
    elif isinstance(solution, pd.DataFrame) and set(COLUMNS) <= set(solution.columns):
        table = solution
    else:
        raise InputError(f"expected a solution, or a table with the columns {', '.join(COLUMNS)}")
    numeric = [name for name in NUMERIC if name in table]
    numbers = table[numeric].apply(pd.to_numeric, errors="coerce").astype(float)
    table = numbers.assign(product=table["product"].astype(str).to_numpy())
    if malformed := list(_malformed(problem, table)):
        return malformed[:MAX_MESSAGES]

    table = table.sort_values("start", kind="stable")
    violations = list(_reactor(problem, table))
    cost = 0.0
    for name, campaigns in table.groupby("product", sort=False):
        replay = _Replay(problem, problem.products.index(name), campaigns)
        violations += [f"product {name!r} {fault}" for fault in replay.faults(surplus)]
        cost += replay.cost()
    if isinstance(solution, Solution):
        if not math.isclose(cost, solution.objective, rel_tol=COST_TOLERANCE):
            violations.append(f"the cost is {cost:.9g}, not {solution.objective:.9g}")
        if not solution.bound <= cost * (1 + COST_TOLERANCE):
            violations.append(f"the bound {solution.bound:.9g} is above the cost {cost:.9g}")
    return violations[:MAX_MESSAGES]


def _malformed(problem: Problem, table: pd.DataFrame) -> Iterator[str]:
    """Faults that leave nothing to replay."""
    made = set(table["product"])
    for name in sorted(made - set(problem.products)):
        yield f"product {name!r} is not in the problem"
    for name in problem.products:
        if name not in made:
            yield f"product {name!r} is never made"
    if not np.isfinite(table.drop(columns="product").to_numpy()).all():
        yield "a cell is empty, or is not a number"
    elif ((table["batches"] < 1) | (table["batches"] % 1 != 0)).any():
        yield "a campaign must have a whole number of batches, 1 or more"
    elif table["batches"].sum() > MAX_BATCHES:
        yield f"the cycle has more than {MAX_BATCHES:,} batches"
    elif table["cycle"].nunique() != 1 or (table["cycle"] <= 0).any():
        yield "the cycle must be one length, above 0"


def _reactor(problem: Problem, table: pd.DataFrame) -> Iterator[str]:
    """Faults in the use of the reactor. The table is in order of start."""
    cycle = table["cycle"].iloc[0]
    free = 0.0
    position = {name: i for i, name in enumerate(problem.products)}
    for row in table.itertuples():
        i = position[row.product]
        what = f"the campaign of {row.product!r} at {row.start:.6g}"
        end = row.start + problem.setup_time[i] + row.batches * problem.batch_time[i]
        if row.start < free - TOLERANCE * cycle:
            yield f"{what} overlaps: the reactor is not free until {free:.6g}"
        if abs(getattr(row, "end", end) - end) > TOLERANCE * cycle:
            yield f"{what} ends at {end:.6g}, not {row.end:.6g}"
        if end > cycle * (1 + TOLERANCE):
            yield f"{what} ends at {end:.6g}, after the cycle of {cycle:.6g}"
        free = max(free, end)


class _Replay:
    """One product's stock through a cycle, just before and just after each batch arrives."""

    def __init__(self, problem: Problem, i: int, campaigns: pd.DataFrame) -> None:
        self.problem, self.i = problem, i
        self.cycle = float(campaigns["cycle"].iloc[0])
        self.sizes = campaigns["batches"].to_numpy(dtype=int)
        arrivals = [
            start + problem.setup_time[i] + problem.batch_time[i] * np.arange(1, m + 1)
            for start, m in zip(campaigns["start"], self.sizes, strict=True)
        ]
        self.times = np.r_[0.0, np.sort(np.concatenate(arrivals)), self.cycle]
        self.made = self.sizes.sum() * problem.batch_size[i]
        self.needed = problem.demand[i] * self.cycle

        # Between two arrivals the stock falls from a high to a low.
        drawn = np.diff(self.times) * max(self.made, self.needed) / self.cycle
        lows_from_empty = np.cumsum(problem.batch_size[i] - drawn) - problem.batch_size[i]
        self.openings = [problem.opening_stock[i]] if problem.has_opening_stock else []
        self.openings += list(campaigns.get("opening_stock", []))
        if not self.openings:
            self.openings = [-lows_from_empty.min()]
        self.lows = self.openings[0] + lows_from_empty
        self.highs = self.lows + drawn

    def faults(self, surplus: float) -> Iterator[str]:
        problem, i = self.problem, self.i
        slack = TOLERANCE * self.made
        if self.made < self.needed - slack:
            yield f"makes {self.made:.9g} in a cycle, short of its demand of {self.needed:.9g}"
        elif problem.has_horizon:
            yield from self._contract()
        elif self.made > (1 + surplus) * self.needed + slack:
            yield f"has a surplus of {self.made / self.needed - 1:.3%}, above {surplus:.3%}"
        if np.ptp(self.openings) > slack:
            yield f"opens with both {min(self.openings):.9g} and {max(self.openings):.9g} in stock"
        if (short := self.lows < -slack).any():
            yield f"runs out of stock before {self.times[1 + short.argmax()]:.6g}"
        if self.highs.max() > problem.max_inventory[i] + slack:
            yield f"reaches a stock of {self.highs.max():.9g}, above its max_inventory"

    def _contract(self) -> Iterator[str]:
        """Each horizon gets the fewest whole batches that cover it, and no campaign makes more."""
        problem, i = self.problem, self.i
        horizon = problem.horizon[i]
        repeats = round(self.cycle / horizon)
        each = math.ceil(horizon * problem.demand[i] / problem.batch_size[i] * (1 - ROUNDING))
        if not math.isclose(repeats * horizon, self.cycle, rel_tol=TOLERANCE):
            yield f"has a horizon of {horizon:g}, which does not divide the cycle"
        elif self.sizes.sum() != repeats * each:
            yield f"has {self.sizes.sum()} batches in a cycle, and needs {repeats * each}"
        elif self.sizes.max() > each:
            yield f"has a campaign of {self.sizes.max()} batches, more than one horizon needs"

    def cost(self) -> float:
        problem, i = self.problem, self.i
        area = np.diff(self.times) @ (self.lows + self.highs) / 2
        cost = problem.setup_cost[i] * len(self.sizes) + problem.holding_cost[i] * area
        if problem.sigma[i]:
            limit = problem.attribute[i] * problem.tolerance[i] / problem.sigma[i]
            misses = sum(math.erfc(limit * math.sqrt(m / 2)) for m in self.sizes)
            cost += problem.rework_cost[i] * misses
        if self.made - self.needed > NO_SURPLUS * self.made:
            cost += problem.disposal_cost[i] * (self.made - self.needed)
        return float(cost) / self.cycle
