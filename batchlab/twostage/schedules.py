"""Turn what a method decided into the four tables of a plan."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from batchlab.common.results import require_valid
from batchlab.twostage import analysis, silos
from batchlab.twostage.checker import check_making
from batchlab.twostage.problem import TINY, Floats, Plan, Problem, Route
from batchlab.twostage.solution import COLUMNS, Draft, Solution, tidy


class Run(NamedTuple):
    """One stay of a line on an item: the hour its changeover starts, and the tons in each hour."""

    route: Route
    changeover: int
    tons: dict[int, float]


class Made(NamedTuple):
    """One period of one unit."""

    unit: str
    product: str
    period: int
    tons: float


def demand(problem: Problem, runs: Iterable[Run]) -> Floats:
    """d_jt: the tons of each product (rows) that the lines draw in each period."""
    drawn = np.zeros((len(problem.products), len(problem.periods)))
    for run in runs:
        p = problem.products.index(run.route.product)
        for hour, tons in run.tons.items():
            drawn[p, problem.calendar[hour]] += tons
    return drawn


def plan(
    problem: Problem,
    runs: list[Run],
    made: Iterable[Made] = (),
    holders: list[list[list[str]]] | None = None,
) -> Plan:
    """Turn what a method decided into the tables of a plan, as in Figures 7.1-7.16.

    Parameters
    ----------
    problem, runs, made
        The plant, each line's runs in their order, and what the units make in each period.
    holders
        The flexible silos of each product, by period and product. By default a product takes a free
        one when it must, and keeps it until it is empty.

    Returns
    -------
    dict
        The tables by name, as in `Solution.plan`. They are not yet checked.
    """
    packing, changeovers = [], []
    for line in problem.line_names:
        set_for = problem.first_item(line)
        for run in runs:
            if run.route.line != line:
                continue
            item = run.route.item
            if item != set_for:
                end = run.changeover + problem.change(set_for, item).hours
                changeovers.append((line, *item, run.changeover, end))
            packing += [(line, *item, *spell) for spell in _spells(run)]
            set_for = item
    tables = {
        "packing": pd.DataFrame(packing, columns=COLUMNS["packing"]).round(9),
        "changeovers": pd.DataFrame(changeovers, columns=COLUMNS["changeovers"]).round(9),
    }
    if problem.units:
        tables |= making_tables(problem, demand(problem, runs), made, holders)
    return tidy(tables)


def making_tables(
    problem: Problem,
    drawn: Floats,
    made: Iterable[Made],
    holders: list[list[list[str]]] | None = None,
) -> Plan:
    """The tables "making" and "silos", for the tons that are `drawn` and `made`."""
    rows = sorted(made, key=lambda row: (problem.unit_names.index(row.unit), row.period))
    flow = -drawn
    for row in rows:
        flow[problem.products.index(row.product), row.period - 1] += row.tons
    stock = np.array(problem.opening)[:, None] + flow.cumsum(axis=1)
    making = pd.DataFrame(rows, columns=COLUMNS["making"]).round(9)
    return {"making": making, "silos": silos.assign(problem, stock, holders)}


class _Spell(NamedTuple):
    start: float
    end: float
    tons: float


def _spells(run: Run) -> list[_Spell]:
    """The stretches in which a run packs without a pause."""
    spells: list[_Spell] = []
    for hour, tons in sorted(run.tons.items()):
        if tons <= TINY:
            continue
        end = hour + tons / run.route.rate
        if spells and spells[-1].end > hour - TINY:
            spells[-1] = _Spell(spells[-1].start, end, spells[-1].tons + tons)
        else:
            spells.append(_Spell(hour, end, tons))
    return spells


def making_plan(problem: Problem, demand: Floats, made: Iterable[Made]) -> Draft:
    """Put the units' work into named silos (section 6.3), and check it.

    Parameters
    ----------
    problem, demand, made
        The plant, the tons drawn by product and period, and what the units make in each period.

    Returns
    -------
    Draft
        A plan with the tables "making" and "silos", which the figures can draw.
    """
    plan = tidy(making_tables(problem, demand, made))
    require_valid(check_making(problem, demand, plan))
    return Draft(problem, plan)


def setups(schedule: Draft | Solution) -> int:
    """Count the set-ups on the units.

    Parameters
    ----------
    schedule
        A solution, or the result of `making_plan`.

    Returns
    -------
    int
        The sum of u_ijt, (6.3).
    """
    return sum(analysis.setups(schedule.problem, schedule.plan))
