"""Run the whole plant forward in time under a set of instructions, breaking no rule.

Lines wait and units slow down where they must. So almost any instructions give a valid plan, and
bad ones merely leave tons unpacked. The exception is a set-up whose least tons find no room.
"""

from collections.abc import Sequence

import numpy as np

from batchlab.common.compiled import loop
from batchlab.twostage.problem import Item, Plan, Problem
from batchlab.twostage.search import making, packing
from batchlab.twostage.search.layout import (
    AUTO,
    IDLE,
    ORDER,
    Instructions,
    Layout,
    blank,
    lots_of,
)
from batchlab.twostage.search.state import State, new_state, plan


@loop
def simulate(layout: Layout, instructions: Instructions, state: State) -> None:
    """Leave the plan in `state`, and what it amounts to in `state.totals`."""
    totals = state.totals[0]
    totals.valid = True
    totals.unmet = layout.ordered
    totals.cost = totals.roughness = totals.lateness = 0
    has_units = len(layout.units) > 0
    making.open_units(layout, instructions, state)
    packing.open_lines(layout, instructions.orders, state)
    for t, period in enumerate(layout.periods):
        if has_units:
            making.choose_recipes(layout, instructions, state, t)
        for hour in range(period.start, period.end):
            packing.pack_hour(layout, instructions.orders, state, hour)
        if has_units:
            making.make(layout, instructions, state, t)
            making.close_silos(layout, state, t)
    for line in state.lines:
        packing.end_run(line, totals)


def simulated(layout: Layout, instructions: Instructions) -> State:
    state = new_state(layout, orders=len(instructions.orders))
    simulate(layout, instructions, state)
    return state


def plan_of(problem: Problem, layout: Layout, instructions: Instructions) -> Plan:
    """The tables of the plan that valid instructions lead to."""
    return plan(problem, instructions.orders, simulated(layout, instructions))


def rule_of_thumb(problem: Problem) -> list[tuple[str, Item]]:
    """Pack product by product, earliest due first, each sub-lot on the line that ends it first."""
    lots = lots_of(problem)
    busy = dict.fromkeys(problem.line_names, 0.0)
    set_for = {line: problem.first_item(line) for line in problem.line_names}
    rank = {lot: (lot.due, problem.products.index(lot.product), lot.size) for lot in lots}
    sublots = []
    for lot in sorted(lots, key=rank.__getitem__):
        routes = problem.routes(lot)
        for _ in range(lot.sublots):
            ends = {}
            for route in routes:
                ready = busy[route.line] + problem.change(set_for[route.line], lot.item).hours
                ends[route.line] = ready + lot.tons / lot.sublots / route.rate
            line = min(ends, key=ends.__getitem__)
            busy[line], set_for[line] = ends[line], lot.item
            sublots.append((line, lot.item))
    return sublots


def in_order(problem: Problem, layout: Layout, sublots: Sequence[tuple[str, Item]]) -> Instructions:
    """Pack these sub-lots, each given as its line and item, and let the units follow."""
    position = {lot.item: j for j, lot in enumerate(lots_of(problem))}
    orders = blank(len(sublots), ORDER)
    orders.lot = [position[item] for _, item in sublots]
    orders.line = [problem.line_names.index(line) for line, _ in sublots]
    orders.tons = layout.lots.sublot_tons[orders.lot]
    orders.rest = 1
    orders.overtime = True
    periods, units = len(layout.periods), len(layout.units)
    recipes = np.full((periods, units), AUTO)
    instructions = Instructions(orders, recipes, silos=np.full(periods, layout.most_silos))
    if not simulated(layout, instructions).totals[0].valid:
        recipes[:] = IDLE
    return instructions
