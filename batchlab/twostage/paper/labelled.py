"""For a model of your own: the data as labelled tables, and the way from its values to a plan.

The values are Series like `batchlab.indexed.Variable.values`. The plans go to `check`,
`evaluate` and the plots.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from batchlab.errors import InputError, require_choice
from batchlab.twostage import schedules
from batchlab.twostage.equipment import most_tons
from batchlab.twostage.paper.sublots import Schedule, Sublots
from batchlab.twostage.problem import Plan, Problem, UnitStart
from batchlab.twostage.schedules import Made, Run
from batchlab.twostage.silos import Silos


class PackingData(NamedTuple):
    """Chapter 5's data. A lot is named by its product and size, and a sub-lot by a number too."""

    lots: pd.DataFrame  # by lot: product, size, tons
    ways: pd.DataFrame  # by line and lot, if possible: rate, operators, whole hours, whole cost
    changes: pd.DataFrame  # by the lot before and the lot after: hours, cost, fitters
    start: dict[str, str]  # for each line, the name of k_i in `changes`


def packing_data(problem: Problem) -> PackingData:
    """The data of chapter 5, as tables labelled by line and lot.

    Parameters
    ----------
    problem
        The plant.

    Returns
    -------
    PackingData
        The sub-lots in `lots`, the `ways` to pack them, the `changes` between them, and the name of
        what each line is set for at the `start`.
    """
    sublots = Sublots(problem)
    names = _names(sublots)
    lots = pd.DataFrame(sublots.items, pd.Index(names, name="lot"), ["product", "size"])

    ways = {}
    for (i, j), route in sorted(sublots.routes.items()):
        ways[route.line, names[j]] = {
            "rate": route.rate,
            "operators": route.operators,
            "hours": int(sublots.hours[i, j]),
            "cost": sublots.cost[i, j],
        }

    start = {line: f"start of {line}" for line in problem.line_names}
    items = dict(zip([*start.values(), *names], sublots.first + sublots.items, strict=True))
    changes = {}
    for before, old in items.items():
        for after in names:
            change = problem.change(old, items[after])
            changes[before, after] = {
                "hours": change.hours,
                "cost": change.cost,
                "fitters": change.fitters,
            }
    return PackingData(
        lots=lots.assign(tons=sublots.tons),
        ways=_frame(ways, ["line", "lot"]),
        changes=_frame(changes, ["before", "after"]),
        start=start,
    )


def _names(sublots: Sublots) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for lot in sublots.lots:
        name = f"{lot.product} {lot.size}"
        seen[name] += 1
        names.append(name if lot.sublots == 1 else f"{name} ({seen[name]})")
    return names


def _frame(rows: Mapping[tuple[str, str], object], index: list[str]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=index))


class MakingData(NamedTuple):
    """Chapter 6's data."""

    recipes: pd.DataFrame  # by unit and product, if possible
    storage: pd.DataFrame  # by product: opening, own_silo, flexible_silo, from_stock
    silos: int  # S
    most_silos: int  # for one product, (6.12)


def making_data(problem: Problem) -> MakingData:
    """The data of chapter 6, as tables labelled by unit and product.

    Parameters
    ----------
    problem
        The plant.

    Returns
    -------
    MakingData
        What each unit can make in a period, in `recipes`; each product's `storage`; the number of
        flexible `silos`, and the `most_silos` that one product may have.
    """
    if not problem.units:
        raise InputError("this plant is a packing room, and has no units")
    hours, recipes = problem.plant.period_hours, {}
    for recipe in problem.units:
        recipes[recipe.unit, recipe.product] = {
            "full": most_tons(recipe, hours, setup=False),
            "after_setup": most_tons(recipe, hours, setup=True),
            "min_tons": recipe.min_tons,
            "min_periods": recipe.min_periods,
            "setup_cost": recipe.setup_cost,
            "period_cost": recipe.period_cost,
            "running": UnitStart(recipe.unit, recipe.product) in problem.unit_start,
        }
    silos = Silos(problem)
    own, flexible = silos.alike()
    storage = {
        "opening": problem.opening,
        "own_silo": own,
        "flexible_silo": flexible,
        "from_stock": problem.delayed,
    }
    return MakingData(
        recipes=_frame(recipes, ["unit", "product"]),
        storage=pd.DataFrame(storage, pd.Index(problem.products, name="product")),
        silos=len(silos.shared),
        most_silos=silos.most,
    )


def ordered_plan(problem: Problem, orders: Mapping[str, Sequence[str]]) -> Plan:
    """Put the clock back into a solution of Pr1: pack each lot as early as (5.26)-(5.29) allow.

    The line that is free first chooses its hours first. A lot that no longer fits is left out.

    Parameters
    ----------
    problem, orders
        The plant, and for each line its lots in order, named as in `packing_data`.

    Returns
    -------
    dict
        The tables of a plan, for `check` or `evaluate`.
    """
    sublots = Sublots(problem)
    names, waiting = _names(sublots), {}
    for line, lots in orders.items():
        require_choice("line", line, problem.line_names)
        waiting[problem.line_names.index(line)] = [_sublot(sublots, names, line, j) for j in lots]
    schedule = Schedule.empty(sublots, overtime=True)
    while lines := [i for i in waiting if waiting[i]]:
        i = min(lines, key=schedule.free_from.__getitem__)
        step, _ = schedule.step(i, waiting[i].pop(0))
        if step:
            schedule = schedule.after(step)
    return schedules.plan(problem, schedule.runs())


def _sublot(sublots: Sublots, names: list[str], line: str, lot: str) -> int:
    require_choice("lot", lot, names)
    if (sublots.problem.line_names.index(line), names.index(lot)) not in sublots.routes:
        raise InputError(f"line {line} cannot pack {lot}")
    return names.index(lot)


def hourly_plan(
    problem: Problem, changes: pd.Series, tons: pd.Series, made: Iterable[Made] = ()
) -> Plan:
    """The plan that a solution of model P, (5.1)-(5.14), stands for.

    Parameters
    ----------
    problem, changes
        The plant, and δ: 1 at the line, lot before, lot after and hour of each changeover's start.
    tons
        By line, lot and hour. Tons beyond a lot's size are dropped, so a last hour may be whole.
    made
        What the units make, from the function `made`, if the plant has any.

    Returns
    -------
    dict
        The tables of a plan, for `check` or `evaluate`.
    """
    sublots = Sublots(problem)
    names, runs = _names(sublots), []
    begun = changes[changes.round() > 0].index
    for hour, line, lot in sorted((hour, line, after) for line, _, after, hour in begun):
        j = _sublot(sublots, names, line, lot)
        left, packed = float(sublots.tons[j]), {}
        for packing_hour, amount in tons.xs(line).xs(lot).items():
            packed[packing_hour] = min(amount, left)
            left -= packed[packing_hour]
        route = sublots.routes[problem.line_names.index(line), j]
        runs.append(Run(route, changeover=hour, tons=packed))
    return schedules.plan(problem, runs, made)


def made(running: pd.Series, tons: pd.Series) -> list[Made]:
    """What the units make in a solution of model Ps, (6.1)-(6.12).

    Parameters
    ----------
    running, tons
        The values of z_ijt and y_ijt, by unit, product and period. Period 0 is the past.

    Returns
    -------
    list
        The unit, product, period and tons of all production, for `making_plan` or `hourly_plan`.
    """
    rows = []
    for unit, product, period in running[running.round() > 0].index:
        if period > 0:
            rows.append(Made(unit, product, period, tons=float(tons[unit, product, period])))
    return rows
