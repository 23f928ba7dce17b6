"""The thesis's coordination, sections 4.4.2 and 6.5.6: pack, try to make, restrict, repeat."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from math import inf
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from batchlab import solver
from batchlab.errors import InfeasibleError
from batchlab.solver import Clock
from batchlab.twostage import schedules
from batchlab.twostage.paper import tree
from batchlab.twostage.paper.models import Model, making_model
from batchlab.twostage.paper.recursion import first_shortage
from batchlab.twostage.problem import Floats, Limit, Plan, Problem
from batchlab.twostage.schedules import Made
from batchlab.twostage.solution import Draft

NOISE = 1e-4  # tons
PACKING_NODES, MAKING_NODES, MAKING_GAP = 400, 1, 0.05  # in each pass


class Supply(NamedTuple):
    """What the units make for a demand, and the tons `short` by product (rows) and period."""

    made: list[Made]
    short: Floats


def supply(
    problem: Problem,
    demand: Floats,
    sequence: Collection[tuple[str, str, int]] | None = None,
    *,
    gap: float = 0.0,
    node_limit: int | None = None,
    time_limit: float | None = None,
) -> Supply:
    """Solve Ps with the least cut in the demand, which gives the "altered demand" of section 7.3.

    Parameters
    ----------
    problem, demand
        The plant, and the tons d_jt by product (rows) and period.
    sequence
        The unit, product and period of all production, if only the tons are to be chosen.
    gap, node_limit, time_limit
        As in `solver.solve`. If they leave no schedule, the whole demand is short.

    Returns
    -------
    Supply
        What is `made`, and the tons `short` by product and period.
    """
    short = cp.Variable(demand.shape, bounds=[np.zeros(demand.shape), demand])
    model = making_model(problem, demand - short)
    model = model._replace(cost=model.cost + problem.penalty * short.sum())
    on, held = model.variables["on"], model.variables["held"]
    fixed = [] if sequence is None else [on == _running(problem, sequence)]
    program = model.program(*fixed)
    outcome = solver.solve(program, gap=gap, node_limit=node_limit, time_limit=time_limit)
    if outcome.objective is None:
        return Supply([], demand)
    # An integer variable may be off by the solver's tolerance, and let a few grams through.
    solver.solve(model.program(*fixed, on == on.value.round(), held == held.value.round()))
    return Supply(_made(problem, model), np.maximum(short.value, 0).round(9))


def _running(problem: Problem, sequence: Collection[tuple[str, str, int]]) -> Floats:
    """z_ijt of a sequence, by recipe (rows) and period."""
    on = np.zeros((len(problem.units), len(problem.periods)))
    for r, t in np.ndindex(on.shape):
        on[r, t] = (problem.units[r].unit, problem.units[r].product, t + 1) in sequence
    return on


def _made(problem: Problem, solved: Model) -> list[Made]:
    on, tons = solved.variables["on"].value.round(), solved.variables["tons"].value
    made = []
    for r, t in np.argwhere(on).tolist():
        recipe = problem.units[r]
        made.append(Made(recipe.unit, recipe.product, t + 1, tons=max(float(tons[r, t]), 0)))
    return made


def making_optimum(problem: Problem, demand: Floats) -> Draft | None:
    """Solve Ps, (6.1)-(6.12), and check the result.

    Parameters
    ----------
    problem, demand
        The plant, and the tons d_jt by product (rows) and period.

    Returns
    -------
    Draft or None
        The optimal plan for the units and silos, or None if no schedule meets the demand.
    """
    model = making_model(problem, demand)
    try:
        solver.solve(model.program())
    except InfeasibleError:
        return None
    sequence = [(row.unit, row.product, row.period) for row in _made(problem, model)]
    return schedules.making_plan(problem, demand, supply(problem, demand, sequence).made)


class Pass(NamedTuple):
    """One round of steps 1 and 3: the packing schedule, its demand, and the answer of the units."""

    packing: tree.Packing
    demand: Floats
    supply: Supply
    unmet: float


def one_pass(problem: Problem, *, overtime: bool = False, time_limit: float | None = None) -> Pass:
    """Steps 1 and 3 of section 4.4.2: take the lines' first schedule, and try to supply it.

    Parameters
    ----------
    problem, overtime, time_limit
        As in `pack`.

    Returns
    -------
    Pass
        The `packing` from `pack`, its `demand`, the `supply` for that, and the `unmet` tons.
    """
    clock = Clock(time_limit)
    packing = tree.pack(
        problem,
        nodes=PACKING_NODES,
        first_only=True,
        overtime=overtime,
        time_limit=clock.remaining / 2,
    )
    demand = schedules.demand(problem, packing.runs)
    answer = Supply([], np.zeros(demand.shape))
    if problem.units:
        answer = supply(
            problem, demand, gap=MAKING_GAP, node_limit=MAKING_NODES, time_limit=clock.remaining
        )
    unmet = sum(lot.tons for lot in problem.lots) - (demand - answer.short).sum()
    return Pass(packing, demand, answer, unmet=max(round(float(unmet), 6), 0.0))


def restriction(problem: Problem, latest: Pass) -> Limit | None:
    """Section 6.5.6, with pid = pd = 1: the limit to add for the next pass.

    If one product cannot be supplied even alone, pack it on one line fewer in that period.
    Otherwise pack one product fewer, in the first period that falls short.

    Parameters
    ----------
    problem, latest
        The plant with its limits so far, and the result of `one_pass` on it.

    Returns
    -------
    Limit or None
        A row for the table `limits`, or None if nothing falls short.
    """
    if alone := first_shortage(problem, latest.demand):
        product, period = alone
        return _one_line_fewer(latest, product, _hours_of(problem, period - 1))
    short = latest.supply.short
    short_periods = np.flatnonzero(short.sum(axis=0) > NOISE)
    if not len(short_periods):
        return None
    t = int(short_periods[0])
    hours = _hours_of(problem, t)
    products_at_once = max(len(_lines_by_product(latest, hour)) for hour in hours)  # PA(t)
    if products_at_once > 1:
        return Limit(hours.start, hours.stop, most=products_at_once - 1)
    return _one_line_fewer(latest, problem.products[short[:, t].argmax()], hours)


def _hours_of(problem: Problem, t: int) -> range:
    start = problem.calendar.index(t)
    return range(start, start + problem.plant.period_hours)


def _lines_by_product(latest: Pass, hour: int) -> Counter[str]:
    return Counter(run.route.product for run in latest.packing.runs if run.tons.get(hour))


def _one_line_fewer(latest: Pass, product: str, hours: range) -> Limit:
    lines = max(_lines_by_product(latest, hour)[product] for hour in hours)  # PIA(j, t)
    return Limit(hours.start, hours.stop, most=lines - 1, product=product)


def coordinate(
    problem: Problem, passes: int, clock: Clock, report: Callable[[float], None] | None = None
) -> tuple[Plan, list[tuple[int, float, str]]]:
    """Steps 0-4 with no user: the plan of the best pass, and the unmet tons and action of each.

    After each pass, `report` is given the least unmet tons so far.
    """
    restricted, overtime = problem, False
    tried, log = [], []
    for count in range(1, passes + 1):
        latest = one_pass(restricted, overtime=overtime, time_limit=clock.remaining)
        tried.append(latest)
        if report:
            report(min(attempt.unmet for attempt in tried))
        lots_fit = latest.packing.cost < inf
        if not lots_fit and not overtime and any(problem.overtime):  # step 2
            overtime, action = True, "add the overtime"
        elif not lots_fit:
            action = "stop: the lines cannot pack every lot"
        elif problem.units and (limit := restriction(restricted, latest)):  # step 4
            restricted = replace(restricted, limits=(*restricted.limits, limit))
            what = f"line(s) on {limit.product}" if limit.product else "product(s)"
            action = f"at most {limit.most} {what} in hours {limit.start} to {limit.end}"
        else:
            action = "stop: the lots are packed and made"
        if latest.unmet > NOISE and (count == passes or not clock.remaining):
            action = "stop: the limit on passes or time"
        log.append((count, latest.unmet, action))
        if action.startswith("stop"):
            break
    best = min(tried, key=lambda attempt: attempt.unmet)
    return altered_plan(problem, best), log


def altered_plan(problem: Problem, chosen: Pass) -> Plan:
    """The plan of a pass, with the last packing of each short period cut to what is made."""
    runs = [run._replace(tons=dict(run.tons)) for run in chosen.packing.runs]
    short = chosen.supply.short.copy()
    for hour, t in reversed(list(enumerate(problem.calendar))):
        for run in runs:
            if hour in run.tons:
                p = problem.products.index(run.route.product)
                cut = min(float(short[p, t]), run.tons[hour])
                run.tons[hour] -= cut
                short[p, t] -= cut
    return schedules.plan(problem, runs, chosen.supply.made)
