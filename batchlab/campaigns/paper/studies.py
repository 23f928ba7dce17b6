"""The computational study of section 4: one plant with its costs scaled in 64 ways."""

from dataclasses import replace
from itertools import product

import pandas as pd

from batchlab.campaigns.problem import Problem

FACTORS = (1 / 3, 1 / 2, 2.0, 3.0)
TRANSVERSAL = (3, 1, 0, 2)  # the holding level for each set-up level in the first four cases
CLAIMS = {"setup": "grows", "holding": "shrinks", "rework": "shrinks"}  # the gap, as a cost rises
Case = tuple[float, float, float]


def cases(count: int = 64) -> list[Case]:
    """Section 4's cases, each of which scales the three costs by 1/3, 1/2, 2 or 3.

    Parameters
    ----------
    count
        How many. The first 4 use each factor once on each cost, and 16 pair each two in every way.

    Returns
    -------
    list
        For each case, the factors on the costs of set-up, holding and rework.
    """

    def rank(levels: tuple[int, ...]) -> tuple[int, bool]:
        setup, holding, rework = levels
        square = setup ^ holding ^ rework  # each of its four values picks out a Latin square
        return square, holding != TRANSVERSAL[setup]

    ranked = sorted(product(range(len(FACTORS)), repeat=3), key=rank)
    return [
        (FACTORS[setup], FACTORS[holding], FACTORS[rework])
        for setup, holding, rework in ranked[:count]
    ]


def scaled(problem: Problem, setup: float = 1, holding: float = 1, rework: float = 1) -> Problem:
    """One case of section 4.

    Parameters
    ----------
    problem, setup, holding, rework
        A plant, and the factors on its costs S_i, h_i and R_i.

    Returns
    -------
    Problem
        The same plant with those costs.
    """
    return replace(
        problem,
        setup_cost=setup * problem.setup_cost,
        holding_cost=holding * problem.holding_cost,
        rework_cost=rework * problem.rework_cost,
    )


def summary(results: pd.DataFrame) -> pd.DataFrame:
    """Sum up a study as section 4 does.

    Parameters
    ----------
    results
        The table of `study` or `stand_in_study`.

    Returns
    -------
    DataFrame
        For each method, its valid timetables and the least, mean and largest of each kind of gap.
    """
    kinds = {"formula_gap": "formula (%)", "gap": "timetable (%)"}
    groups = results.rename(columns=kinds).groupby("method", sort=False)
    table = groups[list(kinds.values())].agg(["min", "mean", "max"]).round(1)
    timed = groups["timetable (%)"]
    table["valid", "cases"] = timed.agg(lambda gaps: f"{gaps.count()} of {len(gaps)}")
    return table


def claims(results: pd.DataFrame, method: str, column: str = "gap") -> pd.DataFrame:
    """Section 4 says that gaps grow with the set-up cost, and shrink as the other two costs grow.

    Parameters
    ----------
    results, method
        The table of `study` or `stand_in_study`, and one of its methods.
    column
        "gap" for the timetables, or "formula_gap" for the paper's formula.

    Returns
    -------
    DataFrame
        For each cost, the mean gap where it is scaled down and where it is scaled up.
    """
    mine = results[results["method"] == method]
    rows = {}
    for cost, claim in CLAIMS.items():
        low = mine.loc[mine[cost] < 1, column].mean()
        high = mine.loc[mine[cost] > 1, column].mean()
        change = round(high - low, 1)
        rows[cost] = {
            "gap, cost low (%)": round(low, 2),
            "gap, cost high (%)": round(high, 2),
            "we find": "grows" if change > 0 else "shrinks" if change < 0 else "no change",
            "the paper": claim,
        }
    return pd.DataFrame.from_dict(rows, orient="index")
