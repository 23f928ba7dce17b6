"""The computational study of section 4: one plant with its costs scaled in 64 ways."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from batchlab.campaigns.bounds import lower_bound
from batchlab.campaigns.methods import solve
from batchlab.campaigns.problem import Problem
from batchlab.errors import InfeasibleError

FACTORS = (1 / 3, 1 / 2, 2.0, 3.0)
Case = tuple[float, float, float]


def cases(count: int = 64) -> list[Case]:
    """The paper's 64 cases, as factors on (set-up, holding, rework) cost, or some of them.

    The first 4 use each factor once on each cost. The first 16 pair each two costs in every way.
    """
    ranked = sorted(
        product(range(4), repeat=3),
        key=lambda c: (c[0] ^ c[1] ^ c[2], c[1] != (3, 1, 0, 2)[c[0]], c),
    )
    return [(FACTORS[s], FACTORS[h], FACTORS[r]) for s, h, r in ranked[:count]]


def scaled(problem: Problem, setup: float = 1, holding: float = 1, rework: float = 1) -> Problem:
    """The same plant with its costs multiplied by these factors."""
    return replace(
        problem,
        setup_cost=setup * problem.setup_cost,
        holding_cost=holding * problem.holding_cost,
        rework_cost=rework * problem.rework_cost,
    )


def study(
    problem: Problem, chosen: Iterable[Case], methods: Sequence[str], effort: float = 1.0
) -> pd.DataFrame:
    """A row for each case and method, with the paper's gap: the excess over the bound, in per cent.

    `gap` is for the timetable and `formula_gap` for the paper's estimate of the same plan. Where a
    method gives no valid timetable both are empty, and `failure` says why.
    """
    rows = []
    for case, method in product(chosen, methods):
        plant = scaled(problem, *case)
        row = dict(zip(["setup", "holding", "rework", "method"], [*case, method], strict=True))
        try:
            solution = solve(plant, method=method, effort=effort)
        except InfeasibleError as error:
            rows.append(row | {"gap": np.nan, "formula_gap": np.nan, "failure": str(error)})
            continue
        printed = lower_bound(plant, solution.allowance, printed=True).value
        gaps = {
            "gap": _excess(solution.objective, solution.bound),
            "formula_gap": _excess(solution.formula, printed),
        }
        rows.append(row | gaps | {"multiplier": solution.multiplier, "failure": ""})
    return pd.DataFrame(rows)


def _excess(cost: float, bound: float) -> float:
    return round(100 * (cost / bound - 1), 9) + 0.0  # rounding noise would print as -0.0


def summary(results: pd.DataFrame) -> pd.DataFrame:
    """For each method, its valid timetables and the least, mean and largest of each kind of gap."""
    kinds = {"formula_gap": "formula (%)", "gap": "timetable (%)"}
    groups = results.rename(columns=kinds).groupby("method", sort=False)
    table = groups[list(kinds.values())].agg(["min", "mean", "max"]).round(1)
    table["valid", "cases"] = groups["timetable (%)"].agg(lambda g: f"{g.count()} of {len(g)}")
    return table


def claims(results: pd.DataFrame, method: str, column: str = "gap") -> pd.DataFrame:
    """Section 4 says that gaps grow with the set-up cost, and shrink as the other two costs grow.

    Each row has the mean gap where one cost is scaled down, and where it is scaled up.
    """
    mine, rows = results[results["method"] == method], {}
    for cost, sign in (("setup", 1), ("holding", -1), ("rework", -1)):
        low, high = (mine.loc[side, column].mean() for side in (mine[cost] < 1, mine[cost] > 1))
        seen = {1: "grows", -1: "shrinks"}.get(np.sign(round(high - low, 1)), "no change")
        rows[cost] = round(low, 2), round(high, 2), seen, "grows" if sign > 0 else "shrinks"
    columns = ["gap, cost low (%)", "gap, cost high (%)", "we find", "the paper"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)
