"""What changes while the plant is simulated, and the plan that it leaves behind."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from batchlab.twostage import schedules
from batchlab.twostage.problem import Plan, Problem
from batchlab.twostage.search.layout import (
    IDLE,
    NONE,
    Array,
    Layout,
    Records,
    blank,
    lots_of,
    recipes_of,
    record,
)

# A job is one or more orders in a row for one lot on one line, at the position of the first.
JOB = record(
    following=int,  # the line's next job
    tons=float,
    changeover=int,  # the hour at which it starts
)
LINE = record(
    job=int,  # NONE once it has no more
    next_job=int,
    product=int,  # this and the next four are the job's
    rate=float,
    operators=int,
    deadline=int,
    left=float,  # tons
    ready=int,  # the first hour in which it may pack
    change_cost=float,  # to pay if the job packs anything
    lot=int,  # this and the size are what it last packed, or was set for at the start
    pack_size=int,
    packed_until=float,
    spell=float,  # hours since it last started to pack, or 0 before its first run
    paused=bool,  # in this run
)
PRODUCT = record(
    stock=float,
    need=float,  # tons still to make
    supply=float,  # tons that the lines may still draw in this period
    lack=float,  # tons that the lines will soon want, beyond the stock
    on_unit=bool,
    space=float,  # in the silos that it has
    silos=int,  # flexible ones
    lines=int,  # this and the next two are for the present hour
    connections=float,  # free ones, on the handling systems that carry it
    flow=float,
)
UNIT = record(running=int, chosen=int, bound_until=int)  # the last is the end of its minimum run
SILO = record(product=int, rank=int)  # NONE if it is free; and how many the product took before it
PACKED = record(job=int, tons=float)
MADE = record(recipe=int, tons=float)
TOTALS = record(
    valid=bool,
    unmet=float,
    cost=float,
    roughness=float,  # how short the spells between pauses are
    lateness=float,  # tons made, each weighted by the fraction of the horizon that had passed
    busy_lines=int,
)


class State(NamedTuple):
    """Room for one simulation, which the next one overwrites."""

    totals: Records  # one row
    jobs: Records
    lines: Records
    turns: Array  # the lines, in the order of their jobs' priority
    fitters: Array  # at work, by hour
    products: Records
    units: Records
    silos: Records  # the flexible ones
    held: Array  # for each product, its flexible silos in the order that it took them
    packed: Records  # by hour and line
    made: Records  # by period and unit
    taken: Records  # by period and flexible silo


def new_state(layout: Layout, orders: int) -> State:
    hours, lines = len(layout.hours), len(layout.lines)
    periods, units = len(layout.periods), len(layout.units)
    products, silos = layout.capacity.shape
    return State(
        totals=blank(1, TOTALS),
        jobs=blank(orders, JOB),
        lines=blank(lines, LINE),
        turns=np.arange(lines),
        fitters=np.zeros(hours),
        products=blank(products, PRODUCT),
        units=blank(units, UNIT),
        silos=blank(silos, SILO),
        held=np.full((products, silos), NONE),
        packed=blank((hours, lines), PACKED),
        made=blank((periods, units), MADE),
        taken=blank((periods, silos), SILO),
    )


def plan(problem: Problem, orders: Records, state: State) -> Plan:
    """The tables of the plan that was simulated last."""
    tons_of_job: dict[int, dict[int, float]] = defaultdict(dict)
    packed_jobs, packed_tons = state.packed.job, state.packed.tons
    for hour, line in np.argwhere(packed_tons > 0).tolist():
        tons_of_job[packed_jobs[hour, line]][hour] = float(packed_tons[hour, line])
    lots = lots_of(problem)
    routes = {(route.line, route.item): route for route in problem.lines}
    runs = []
    for job, tons in sorted(tons_of_job.items()):
        route = routes[problem.line_names[orders[job].line], lots[orders[job].lot].item]
        runs.append(schedules.Run(route, int(state.jobs[job].changeover), tons))

    recipes = recipes_of(problem)
    made = []
    for t, unit in np.argwhere(state.made.recipe != IDLE).tolist():
        row = state.made[t, unit]
        recipe = recipes[row.recipe]
        made.append(schedules.Made(recipe.unit, recipe.product, t + 1, float(row.tons)))

    holders: list[list[list[str]]] = [[[] for _ in problem.products] for _ in problem.periods]
    for t, silos in enumerate(state.taken):
        for silo in np.argsort(silos.rank, kind="stable"):
            if silos[silo].product != NONE:
                holders[t][silos[silo].product].append(problem.flexible[silo])
    return schedules.plan(problem, runs, made, holders)
