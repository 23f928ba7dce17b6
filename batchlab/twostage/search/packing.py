"""The packing lines in the simulation. A line that lacks product, crew or a connection waits."""

from batchlab.common.compiled import inner
from batchlab.twostage.problem import TINY
from batchlab.twostage.search.layout import NONE, Layout, Records
from batchlab.twostage.search.state import State

SHORT_SPELL = 4  # hours; the search avoids spells of packing that are shorter


@inner
def open_lines(layout: Layout, orders: Records, state: State) -> None:
    """Queue the orders as jobs, and start each line on its first."""
    for hour in range(len(layout.hours)):
        state.fitters[hour] = 0
        for i in range(len(state.lines)):
            state.packed[hour, i].tons = 0
    for i, line in enumerate(state.lines):
        line.lot, line.pack_size = layout.lines[i].lot, layout.lines[i].pack_size
        line.next_job = NONE
        line.spell = 0
        line.paused = False
    for k in range(len(orders) - 1, -1, -1):
        order, job = orders[k], state.jobs[k]
        if order.tons == 0:
            continue
        line = state.lines[order.line]
        job.tons, job.following = order.tons, line.next_job
        if job.following != NONE and orders[job.following].lot == order.lot:
            joined = state.jobs[job.following]
            job.tons += joined.tons
            job.following = joined.following
        line.next_job = k
    state.totals[0].busy_lines = len(state.lines)
    for i in range(len(state.lines)):
        state.lines[i].job = NONE
        _next_job(layout, orders, state, i, 0)
    _sort_turns(state)


@inner
def _next_job(layout: Layout, orders: Records, state: State, i: int, hour: int) -> None:
    """Change a line over to its next job that is not too late, as soon as there are fitters."""
    line = state.lines[i]
    while line.next_job != NONE:
        line.job = line.next_job
        job, order = state.jobs[line.job], orders[line.job]
        lot, route = layout.lots[order.lot], layout.routes[order.lot, i]
        line.next_job = job.following

        change = layout.changes[line.pack_size, lot.pack_size]
        hours = 0 if order.lot == line.lot else change.hours
        start = max(hour, order.release - hours)
        end = start + hours
        checked = start
        while checked < end < lot.deadline:
            if state.fitters[checked] + change.fitters > layout.plant.fitters:
                start = checked + 1
                end = start + hours
            checked += 1
        if end >= lot.deadline:
            continue

        line.change_cost = change.cost
        for busy in range(start, end):
            state.fitters[busy] += change.fitters
            line.change_cost += layout.hours[busy].overtime * layout.plant.overtime_cost
        job.changeover, line.ready = start, end
        line.product, line.deadline = lot.product, lot.deadline
        line.rate, line.operators = route.rate, route.operators
        line.left = job.tons
        return
    line.job = NONE
    state.totals[0].busy_lines -= 1


@inner
def _sort_turns(state: State) -> None:
    """An insertion sort, since the lines are nearly in order. Those with no job go first."""
    turns, lines = state.turns, state.lines
    for last in range(1, len(turns)):
        k = last
        while k > 0 and lines[turns[k - 1]].job > lines[turns[k]].job:
            turns[k - 1], turns[k] = turns[k], turns[k - 1]
            k -= 1


@inner
def pack_hour(layout: Layout, orders: Records, state: State, hour: int) -> None:
    """Let the jobs take what they need in order of priority, (5.26)-(5.29)."""
    plant, now = layout.plant, layout.hours[hour]
    spare_operators, spare_systems = plant.operators, plant.handling_systems
    spare_products = now.most_products
    for line in state.lines:
        if line.job != NONE:
            product = state.products[line.product]
            product.lines = product.connections = 0
            product.flow = 0

    any_finished = False
    for i in state.turns:
        line = state.lines[i]
        if line.job == NONE or line.ready > hour:
            continue
        order, product = orders[line.job], state.products[line.product]
        last_chance = hour + 1 == line.deadline
        tons = min(line.rate, line.left)
        was_packing = hour > 0 and _packed_in(state, i, hour - 1)
        if TINY < product.supply < tons and (last_chance or (was_packing and order.drain)):
            tons = product.supply
        can_pack = (
            tons <= product.supply + TINY
            and line.operators <= spare_operators
            and (product.connections > 0 or spare_systems > 0)
            and (product.lines > 0 or spare_products > 0)
            and product.lines < layout.most_lines[hour, line.product]
            and product.flow + line.rate <= plant.max_rate + TINY
            and (order.overtime or not now.overtime)
        )
        if can_pack:
            spare_operators -= line.operators
            if product.lines == 0:
                spare_products -= 1
            if product.connections == 0:
                spare_systems -= 1
                product.connections = plant.connections
            product.connections -= 1
            product.lines += 1
            product.flow += line.rate
            product.supply -= tons
            product.stock -= tons
            _pack(layout, state, i, order.lot, hour, tons)
        elif was_packing:
            line.ready = min(hour + order.rest, line.deadline)
        if last_chance or line.left < TINY or line.ready == line.deadline:
            free_at = hour + 1 if line.left < TINY else line.deadline
            _next_job(layout, orders, state, i, free_at)
            any_finished = True
    if any_finished:
        _sort_turns(state)


@inner
def _packed_in(state: State, i: int, hour: int) -> bool:
    """Whether a line packed its present job in that hour."""
    packed = state.packed[hour, i]
    return bool(packed.tons > 0 and packed.job == state.lines[i].job)


@inner
def _pack(layout: Layout, state: State, i: int, lot: int, hour: int, tons: float) -> None:
    """Note an hour's packing, and pay for it and for the changeover or pause before it."""
    line, totals = state.lines[i], state.totals[0]
    if lot != line.lot:
        end_run(line, totals)
        line.lot, line.pack_size = lot, layout.lots[lot].pack_size
        totals.cost += line.change_cost
    elif line.spell > 0 and line.packed_until < hour - TINY:
        totals.cost += layout.plant.pause_cost
        totals.roughness += _roughness(line.spell)
        line.spell = 0
        line.paused = True
    line.left -= tons
    line.spell += tons / line.rate
    line.packed_until = hour + tons / line.rate
    totals.unmet -= tons
    totals.cost += layout.routes[lot, i].cost * tons
    totals.cost += layout.hours[hour].overtime * layout.plant.overtime_cost
    packed = state.packed[hour, i]
    packed.job, packed.tons = line.job, tons


@inner
def end_run(line: Records, totals: Records) -> None:
    """Count a run's last spell. A short run with no pause is only a small lot, and no flaw."""
    if line.paused:
        totals.roughness += _roughness(line.spell)
    line.spell = 0
    line.paused = False


@inner
def _roughness(spell: float) -> float:
    return max(1 - spell / SHORT_SPELL, 0.0) ** 2
