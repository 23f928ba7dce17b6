"""Stand-ins for what the thesis does not publish: section 7.2's problems, and two for a class."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from math import inf

import numpy as np
import pandas as pd

from batchlab import datasets
from batchlab.common.results import require_valid
from batchlab.errors import require_choice
from batchlab.twostage.checker import check
from batchlab.twostage.examples import rows, stand_in
from batchlab.twostage.paper.tree import pack
from batchlab.twostage.problem import Changeover, Limit, LineStart, Period, Problem, Route
from batchlab.twostage.reading import read
from batchlab.twostage.schedules import plan

SHIFTS, SHIFT_HOURS = 10, 8
LOAD = 0.8  # before changeovers and waiting: section 7.2 raised demand until its search struggled
SLOWER = 0.1  # each line's rate beside that of the next better line, as a share of the best
NEAR, FAR = 2, 4  # the hours and cost of a change between sizes with one best line, or two
FITTERS = 2
STUDY_SEEDS, STUDY_NODES = range(5), 3000
STUDY_GAPS = {"P5": [0.0], "P6": [0.0], "P71": [0.0, 0.05], "P72": [0.0]}  # as in section 7.2


def class_room(seed: int = 0) -> Problem:
    """A random packing room that model P, (5.1)-(5.14), solves in a moment.

    Parameters
    ----------
    seed
        Which one.

    Returns
    -------
    Problem
        Three lines, four lots and twelve hours, of which two can be spared for added rules.
    """
    random = np.random.RandomState(seed)
    while True:
        drawn = stand_in(products=2, lines=3, periods=3, units=0, seed=random.randint(10**6))
        plant = drawn.plant._replace(operators=7, fitters=FITTERS, major_fitters=FITTERS)
        starts = {route.line: LineStart(route.line, route.size) for route in drawn.lines}
        room = _for_model_p(replace(drawn, plant=plant, line_start=tuple(starts.values())))
        closing_early = Limit(start=len(room.calendar) - 2, end=len(room.calendar), most=0)
        if pack(replace(room, limits=(closing_early,)), first_only=True).cost < inf:
            return room


def class_plant(seed: int = 0) -> Problem:
    """A random plant that P and Ps, joined in one model, solve in a moment.

    Parameters
    ----------
    seed
        Which one.

    Returns
    -------
    Problem
        One unit, two lines, three lots and eight hours.
    """
    drawn = stand_in(products=2, lines=2, periods=2, seed=seed)
    toy = replace(
        drawn,
        plant=drawn.plant._replace(period_hours=2),
        periods=tuple(Period(number, packing="yes") for number in (1, 2, 3, 4)),
        lots=drawn.lots[:3],
    )
    return _for_model_p(toy)


def _for_model_p(problem: Problem) -> Problem:
    """Section 5.3 assumes that a changeover takes one period. No lot is split."""
    lots = tuple(lot._replace(sublots=1) for lot in problem.lots)
    return replace(problem, plant=problem.plant._replace(major_hours=1), lots=lots)


def packing_test(name: str, seed: int = 0) -> Problem:
    """A packing problem of section 7.2, with stand-in rates and costs.

    They are drawn as that section describes, once for each series: each size has a best line, which
    is the fastest and cheapest, and a changeover costs less between sizes that share that line.

    Parameters
    ----------
    name, seed
        One of "P5_10" to "P72_5", and which draw.

    Returns
    -------
    Problem
        A packing room with the items, demands and resources of Appendix C.
    """
    tests = datasets.load("twostage", "packing_results", text=True).set_index("problem")
    require_choice("packing problem", name, tests.index)
    test = tests.loc[name]
    items = rows("packing_items", series=test["series"])
    items["lines"] = items["assumed_lines"].replace("", None).fillna(items["lines"])
    plant = rows("plant", plant=test["series"]).assign(pause_cost=0)
    demands = items["tons"].str.split(expand=True)
    distributions = items["products"].str.split(expand=True)
    lots = items.assign(
        product=distributions[int(test["distribution"]) - 1],
        tons=demands[int(test["demand"]) - 1],
        best_rate=_best_rates(items, demands.astype(float), distributions, plant.iloc[0]),
    )
    if test["connections"]:
        plant["connections"] = test["connections"]

    random, ranking = np.random.RandomState(seed), {}  # each size's lines, the best first
    for lot in lots.itertuples():
        ranking[lot.size] = random.permutation(lot.lines.split()).tolist()
    routes = _routes(lots, ranking)
    starts = {route.line: LineStart(route.line, route.size) for route in routes}
    for size, (best_line, *_) in ranking.items():
        starts[best_line] = LineStart(best_line, size)
    return read(
        {
            "plant": plant,
            "periods": pd.DataFrame({"period": range(1, SHIFTS + 1), "packing": "yes"}),
            "lots": lots[["product", "size", "tons"]],
            "lines": pd.DataFrame(routes),
            "changeovers": pd.DataFrame(_changeovers(ranking)),
            "line_start": pd.DataFrame(list(starts.values())),
        }
    )


def _routes(lots: pd.DataFrame, ranking: dict[str, list[str]]) -> list[Route]:
    """A whole lot costs 1 on its best line, 2 on the next, and so on."""
    routes = []
    for lot in lots.itertuples():
        preference = [*ranking[lot.size], *lot.lines.split()]  # P6 has a size in two groups
        for rank, line in enumerate(sorted(lot.lines.split(), key=preference.index)):
            rate = round(lot.best_rate * (1 - SLOWER * rank), 3)
            cost = (rank + 1) / float(lot.tons)
            routes.append(Route(line, lot.product, lot.size, rate, lot.operators, cost))
    return routes


def _changeovers(ranking: dict[str, list[str]]) -> list[Changeover]:
    best_line = {size: lines[0] for size, lines in ranking.items()}
    changeovers = []
    for old, new in permutations(ranking, 2):
        hours = NEAR if best_line[old] == best_line[new] else FAR
        changeovers.append(Changeover(old, new, hours=hours, cost=hours, fitters=FITTERS))
    return changeovers


def _best_rates(
    items: pd.DataFrame, demands: pd.DataFrame, distributions: pd.DataFrame, plant: pd.Series
) -> pd.Series:
    """Each item's best rate, such that no demand of the series needs over LOAD of any resource."""
    group, lines_in_group = items["lines"], items["lines"].str.split().str.len()
    group_tons = demands.mean(axis=1).groupby(group).transform("sum")
    rates = group_tons / lines_in_group  # in proportion, so that the groups are equally busy
    hours = demands.div(rates, axis=0)  # by item (rows) and demand
    connections = int(plant["connections"])

    line_hours = hours.div(lines_in_group, axis=0).groupby(group).sum()
    operator_hours = items["operators"].astype(int) @ hours
    loads = [line_hours.max(axis=None), operator_hours.max() / int(plant["operators"])]
    for _, products in distributions.items():
        loads.append(hours.groupby(products).sum().max(axis=None) / connections)
    if plant["handling_systems"]:
        loads.append(hours.sum().max() / int(plant["handling_systems"]) / connections)
    return rates * max(loads) / (LOAD * SHIFTS * SHIFT_HOURS)


def packing_row(name: str, seed: int = 0, nodes: int = 3000, gap: float = 0.0) -> dict[str, object]:
    """Search a stand-in for a problem of section 7.2, and check its schedule.

    Parameters
    ----------
    name, seed
        As in `packing_test`.
    nodes, gap
        As in `pack`.

    Returns
    -------
    dict
        The columns of Tables 7.1-7.4, and whether the search "Ended".
    """
    problem = packing_test(name, seed)
    found = pack(problem, nodes=nodes, gap=gap)
    require_valid(check(problem, plan(problem, found.runs)))
    solutions: Sequence[tuple[float, float]] = found.solutions or [(np.nan, np.nan)]
    (first_node, first_cost), (last_node, last_cost) = solutions[0], solutions[-1]
    return {
        "HS": round(found.heuristic, 6) if found.heuristic < inf else np.nan,
        "LB1": round(found.bound, 6),
        "Nsol": len(found.solutions),
        "Fnode": first_node,
        "Fcost": round(first_cost, 6),
        "Lnode": last_node,
        "Lcost": round(last_cost, 6),
        "Opt": "Yes" if found.optimal else "No",
        "Ended": "Yes" if found.finished else "No",
        "Nodes": found.nodes,
    }


def store() -> None:
    """Run every test problem with each of the study's seeds, and write packing_study.csv."""
    results = []
    for test in datasets.load("twostage", "packing_results").itertuples():
        for gap in STUDY_GAPS[test.series]:
            for seed in STUDY_SEEDS:
                case = {"problem": test.problem, "series": test.series, "gap": gap, "seed": seed}
                results.append(case | packing_row(test.problem, seed, STUDY_NODES, gap))
    command = "from batchlab.twostage.paper import study; study.store()"
    heading = f'# Our results on the stand-ins for section 7.2, from\n# python -c "{command}"\n'
    table = pd.DataFrame(results).to_csv(index=False, float_format="%g", lineterminator="\n")
    (datasets.DATA / "twostage" / "packing_study.csv").write_text(heading + table, "utf-8")
