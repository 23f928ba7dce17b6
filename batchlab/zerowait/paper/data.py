"""The paper's data with labels, for models that are written by name, and its doubtful digits."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from batchlab import datasets
from batchlab.common.labels import labelled
from batchlab.errors import InputError, require_choice
from batchlab.zerowait.examples import example
from batchlab.zerowait.problem import Problem
from batchlab.zerowait.timing import delays, slacks

PRINTED_PAIRS = {"II(a)": "table_2a", "II(b)": "table_2b", "V(a)": "table_5a"}


class Symbols(NamedTuple):
    """Batches `n[i]`, processing times `t[i, j]` and clean-up times `CLN[i, k, j]`, by name."""

    n: pd.Series
    t: pd.Series
    CLN: pd.Series


class Change(NamedTuple):
    """One processing time with one digit changed, and the problem that results."""

    product: str
    stage: str
    old: float
    new: float
    problem: Problem


def symbols(problem: Problem) -> Symbols:
    """The data of a plant in the paper's symbols, as in Tables I(a) and IV.

    Parameters
    ----------
    problem
        A plant with no transfer times, since the paper's models have none.

    Returns
    -------
    Symbols
        Batches ``n[i]``, processing times ``t[i, j]`` and clean-ups ``CLN[i, k, j]``, by name.
    """
    if problem.transfer.any():
        raise InputError("the paper's models have no transfer times: use zerowait.solve")
    products, stages = problem.products, problem.stages
    return Symbols(
        n=pd.Series(problem.batches, index=pd.Index(products, name="i")),
        t=labelled(problem.times, i=products, j=stages),
        CLN=labelled(problem.cleanup, i=products, k=products, j=stages),
    )


def labelled_slacks(problem: Problem) -> pd.Series:
    """The slacks of equation (A8), by name.

    Parameters
    ----------
    problem
        The plant and its batches.

    Returns
    -------
    Series
        ``SL[i, k, j]``, the hours for which stage j is empty between products i and k.
    """
    return labelled(slacks(problem), i=problem.products, k=problem.products, j=problem.stages)


def labelled_delays(problem: Problem) -> pd.Series:
    """The delays of equations (A4) to (A7), by name. They include clean-ups and transfers.

    Parameters
    ----------
    problem
        The plant and its batches.

    Returns
    -------
    Series
        ``d[i, k]``, the least hours from the start of a batch of i to that of a batch of k.
    """
    return labelled(delays(problem), i=problem.products, k=problem.products)


def printed_pairs(table: str) -> pd.Series:
    """The pair counts that the paper prints.

    Parameters
    ----------
    table
        "II(a)", "II(b)" or "V(a)".

    Returns
    -------
    Series
        ``NPRS[i, k]``, with the zeros.
    """
    require_choice("table", table, PRINTED_PAIRS)
    rows = datasets.load("zerowait", PRINTED_PAIRS[table])
    counts = rows.pivot(index="from", columns="to", values="count").fillna(0).astype(int)
    return labelled(counts.to_numpy(), i=tuple(counts.index), k=tuple(counts.columns))


def as_scanned() -> Problem:
    """Example 2 as the scan shows Table IV.

    Returns
    -------
    batchlab.zerowait.Problem
        The plant with the one digit that ``example("example2")`` mends.
    """
    misread = datasets.load("zerowait", "misread").iloc[0]
    problem = example("example2")
    i = problem.products.index(misread["product"])
    j = problem.stages.index(misread["stage"])
    return _with_time(problem, i, j, hours=misread["scanned"])


def digit_changes(problem: Problem) -> Iterator[Change]:
    """Every way to misread one digit of one processing time that is printed with two decimals.

    Parameters
    ----------
    problem
        The plant and its batches.

    Returns
    -------
    Iterator
        For each change the `product`, the `stage`, the `old` and `new` time, and the `problem`.
    """
    for (i, j), hours in np.ndenumerate(problem.times):
        for new in _misreadings(f"{hours:.2f}"):
            yield Change(
                product=problem.products[i],
                stage=problem.stages[j],
                old=float(hours),
                new=new,
                problem=_with_time(problem, i, j, hours=new),
            )


def _misreadings(text: str) -> Iterator[float]:
    for place, character in enumerate(text):
        for digit in "0123456789":
            if character not in (".", digit):
                yield float(text[:place] + digit + text[place + 1 :])


def _with_time(problem: Problem, i: int, j: int, hours: float) -> Problem:
    times = problem.times.copy()
    times[i, j] = hours
    return replace(problem, times=times)
