"""What a plan amounts to: its runs, its cost, the load on each resource, and what held it back."""

from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterator
from math import ceil, floor, inf
from typing import Any

import numpy as np
import pandas as pd

from batchlab.twostage.equipment import most_tons, obstacle, systems
from batchlab.twostage.problem import (
    Floats,
    Lot,
    Plan,
    Problem,
    Recipe,
    Route,
    finest_cost,
    significant,
)

NOISE = 1e-5  # tons or hours
UNMET_NOISE = 1e-6  # tons
COST_DIGITS = 10
RUN = ["line", "run", "product", "size"]
TOTALS = {"start": "min", "end": "max", "tons": "sum", "hours": "sum"}


def hours(start: float, end: float) -> range:
    """The working hours that a stretch of work reaches into."""
    return range(floor(start + NOISE), ceil(end - NOISE))


def changes(problem: Problem, plan: Plan) -> pd.DataFrame:
    """The changeovers, with the cost and fitters of each and whether it is major."""
    table = plan["changeovers"].sort_values(["start", "end"])
    set_for = {line: problem.first_item(line) for line in problem.line_names}
    details = []
    for row in table.itertuples():
        new = row.product, row.size
        change = problem.change(set_for[row.line], new)
        major = change.from_size not in (row.size, "")
        details.append((major, change.cost, change.fitters))
        set_for[row.line] = new
    return table.join(pd.DataFrame(details, table.index, columns=["major", "cost", "fitters"]))


def spells(plan: Plan) -> pd.DataFrame:
    """The packing, with rows joined where a line does not stop, and a number for each run."""
    rows = plan["packing"].sort_values(["line", "start"])
    change_ends = defaultdict(list)
    for change in plan["changeovers"].sort_values("end").itertuples():
        change_ends[change.line].append(change.end)
    # A run is numbered by the changeovers that its line has finished.
    run = [bisect(change_ends[row.line], row.start + NOISE) for row in rows.itertuples()]
    rows = rows.assign(run=run, hours=rows["end"] - rows["start"])
    previous_end = rows.groupby(["line", "run"])["end"].shift(fill_value=-1)
    rows["spell"] = (rows["start"] > previous_end + NOISE).cumsum()
    return rows.groupby([*RUN, "spell"], sort=False).agg(TOTALS).reset_index()


def runs(problem: Problem, plan: Plan) -> pd.DataFrame:
    """Each stay of a line on an item, with its hours of packing and its pauses."""
    groups = spells(plan).groupby(RUN, sort=False)
    return groups.agg(TOTALS).assign(pauses=groups.size() - 1).reset_index().drop(columns="run")


def lots(problem: Problem, plan: Plan) -> pd.DataFrame:
    """Each lot's tons: ordered, packed and unmet."""
    packed = plan["packing"].groupby(["product", "size"])["tons"].sum()
    rows = [
        (lot.product, lot.size, lot.tons, float(packed.get(lot.item, 0)))
        for lot in problem.lots
        if lot.tons
    ]
    table = pd.DataFrame(rows, columns=["product", "size", "ordered", "packed"])
    unmet = table["ordered"] - table["packed"]
    return table.assign(unmet=unmet.where(unmet > UNMET_NOISE, 0.0)).round(9)


def setups(problem: Problem, plan: Plan) -> list[bool]:
    """For each row of "making", whether the unit is set up in that period, (6.3)."""
    rows = list(plan["making"].itertuples())
    running = {(row.unit, row.product, row.period) for row in rows}
    running |= {(start.unit, start.product, 0) for start in problem.unit_start}
    return [(row.unit, row.product, row.period - 1) not in running for row in rows]


def _packing(problem: Problem, plan: Plan) -> Iterator[tuple[Any, Route]]:
    """Each row of "packing", with its route."""
    routes = {(route.line, route.product, route.size): route for route in problem.lines}
    for row in plan["packing"].itertuples():
        yield row, routes[row.line, row.product, row.size]


def _making(problem: Problem, plan: Plan) -> Iterator[tuple[Any, Recipe, bool]]:
    """Each row of "making", with its recipe and whether it has a set-up."""
    recipes = {(recipe.unit, recipe.product): recipe for recipe in problem.units}
    for row, setup in zip(plan["making"].itertuples(), setups(problem, plan), strict=True):
        yield row, recipes[row.unit, row.product], setup


def cost(problem: Problem, plan: Plan) -> float:
    """The cost of the changeovers, pauses, packing, overtime, set-ups, making and silos."""
    plant = problem.plant
    total = changes(problem, plan)["cost"].sum()
    total += plant.pause_cost * runs(problem, plan)["pauses"].sum()
    total += sum(route.cost * row.tons for row, route in _packing(problem, plan))
    work = [*plan["packing"].itertuples(), *plan["changeovers"].itertuples()]
    worked = {(row.line, hour) for row in work for hour in hours(row.start, row.end)}
    total += plant.overtime_cost * sum(problem.overtime[hour] for _, hour in worked)
    for _, recipe, setup in _making(problem, plan):
        total += recipe.period_cost + setup * recipe.setup_cost
    total += plant.silo_cost * plan["silos"]["silo"].isin(problem.flexible).sum()
    tidy = significant(total, COST_DIGITS)  # but beside a huge cost, those digits may be too few
    return tidy if abs(tidy - total) < NOISE * finest_cost(problem) else float(total)


def summary(problem: Problem, plan: Plan) -> pd.DataFrame:
    """One row of the figures by which a plant would judge the plan."""
    tons = lots(problem, plan)
    stays = runs(problem, plan)
    major = changes(problem, plan)["major"]
    set_up = np.array(setups(problem, plan), dtype=bool)
    row = {
        "ordered": tons["ordered"].sum(),
        "packed": tons["packed"].sum(),
        "unmet": tons["unmet"].sum(),
        "percent": 100 * (1 - tons["unmet"].sum() / tons["ordered"].sum()),
        "major": int(major.sum()),
        "minor": len(major) - int(major.sum()),
        "runs": len(stays),
        "shortest_run": stays["hours"].min(),
        "pauses": stays["pauses"].sum(),
        "shortest_spell": spells(plan)["hours"].min(),
        "making_runs": (set_up | (plan["making"]["period"] == 1)).sum(),
        "setups": set_up.sum(),
        "cost": cost(problem, plan),
    }
    return pd.DataFrame([row])


def at_work(problem: Problem, plan: Plan) -> list[list[Route]]:
    """For each working hour, what the lines are packing."""
    found: list[list[Route]] = [[] for _ in problem.calendar]
    for row, route in _packing(problem, plan):
        for hour in hours(row.start, row.end):
            found[hour].append(route)
    return found


def crews(problem: Problem, plan: Plan) -> dict[str, Floats]:
    """The operators, fitters and handling systems in use in each working hour."""
    work = at_work(problem, plan)
    fitters = np.zeros(len(problem.calendar))
    for row in changes(problem, plan).itertuples():
        fitters[hours(row.start, row.end)] += row.fitters
    return {
        "operators": np.array([sum(route.operators for route in now) for now in work], float),
        "fitters": fitters,
        "handling_systems": np.array([systems(problem, now) for now in work], float),
    }


def load(problem: Problem, plan: Plan) -> pd.DataFrame:
    """The hours used and available on each resource, the busiest first.

    A unit's hours are those that its tons and set-ups need, up to the last hour of packing.
    """
    horizon = len(problem.calendar)
    length = problem.plant.period_hours
    work = pd.concat([plan["packing"], plan["changeovers"]])
    busy = (work["end"] - work["start"]).groupby(work["line"]).sum()
    rows = [(f"line {line}", busy.get(line, 0.0), horizon) for line in problem.line_names]

    useful = problem.periods[: problem.calendar[-1] + 1]
    shifts = length * sum(period.making == "yes" for period in useful)
    rows += [(f"unit {unit}", used, shifts) for unit, used in _unit_hours(problem, plan).items()]

    for name, used in crews(problem, plan).items():
        if (limit := getattr(problem.plant, name)) < inf:
            rows.append((name.replace("_", " "), used.sum(), limit * horizon))

    held = plan["silos"]["silo"].isin(problem.flexible).sum()
    silo_periods = len(problem.flexible) * len(problem.periods)
    rows.append(("flexible silos", length * held, length * silo_periods))

    table = pd.DataFrame(rows, columns=["resource", "used", "available"]).query("available > 0")
    table = table.assign(share=table["used"] / table["available"])
    return table.sort_values("share", ascending=False, kind="stable", ignore_index=True)


def _unit_hours(problem: Problem, plan: Plan) -> dict[str, float]:
    length = problem.plant.period_hours
    needed = dict.fromkeys(problem.unit_names, 0.0)
    for row, recipe, setup in _making(problem, plan):
        full = most_tons(recipe, length, setup=False)
        lost_to_setup = full - most_tons(recipe, length, setup)
        needed[row.unit] += length * (row.tons + lost_to_setup) / full
    return needed


def shortfall(problem: Problem, plan: Plan) -> pd.DataFrame:
    """Each lot that falls short, and the resource that most often stood in its way.

    For each line that can pack the lot and each hour before it is due, we ask what would have
    stopped one more hour of it. `share` is the fraction of those hours that `resource` blocked.
    `unit_load` is the load on the least busy unit that makes the product: near 1, a freer line
    would not help. This describes the plan. Only `unmet_bound` is true of every plan.
    """
    lot_of = {lot.item: lot for lot in problem.lots}
    busy = load(problem, plan).set_index("resource")["share"]
    rows = []
    for row in lots(problem, plan).query("unmet > 0").itertuples():
        found = list(_obstacles(problem, plan, lot_of[row.product, row.size]))
        causes = Counter(cause for cause in found if cause)
        resource, count = causes.most_common(1)[0] if causes else ("none found", 0)
        share = count / max(len(found), 1)
        loads = [busy.get(f"unit {unit}", 0.0) for unit in _makers(problem, row.product)]
        unit_load = min(loads, default=np.nan)
        rows.append((row.product, row.size, row.ordered, row.unmet, resource, share, unit_load))
    columns = ["product", "size", "ordered", "unmet", "resource", "share", "unit_load"]
    return pd.DataFrame(rows, columns=columns)


def _makers(problem: Problem, product: str) -> list[str]:
    return [recipe.unit for recipe in problem.units if recipe.product == product]


def _spare_stock(problem: Problem, plan: Plan, product: str) -> Floats:
    """For each period, the tons in the silos that no later period needs."""
    silos = plan["silos"][plan["silos"]["product"] == product]
    stock = silos.groupby("period")["tons"].sum()
    stock = stock.reindex(range(1, len(problem.periods) + 1), fill_value=0.0)
    return np.minimum.accumulate(stock.to_numpy()[::-1])[::-1]


def _obstacles(problem: Problem, plan: Plan, lot: Lot) -> Iterator[str]:
    """What stops one more hour of a lot, for each of its lines and hours; "" if nothing does."""
    work = at_work(problem, plan)
    spare = _spare_stock(problem, plan, lot.product)
    units = " or ".join(_makers(problem, lot.product))
    supply = f"supply from unit {units}" if units else "opening stock"
    if not problem.deadline(lot):
        yield "due date"
    for route in problem.routes(lot):
        changed = plan["changeovers"][plan["changeovers"]["line"] == route.line]
        changing = {hour for row in changed.itertuples() for hour in hours(row.start, row.end)}
        for hour in range(problem.deadline(lot)):
            if hour in changing or any(other.line == route.line for other in work[hour]):
                yield f"line {route.line}"
            elif shared := obstacle(problem, hour, work[hour], route):
                yield shared
            elif problem.units and spare[problem.calendar[hour]] < route.rate:
                yield supply
            else:
                yield ""
