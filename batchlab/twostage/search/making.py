"""The units and silos in the simulation. A unit that lacks room slows down."""

from math import inf

from batchlab.common.compiled import inner
from batchlab.twostage.problem import TINY
from batchlab.twostage.search.layout import AUTO, IDLE, NONE, Instructions, Layout
from batchlab.twostage.search.state import State

LOOK_AHEAD = 2  # periods of packing, for which a unit that is left to itself provides


@inner
def open_units(layout: Layout, instructions: Instructions, state: State) -> None:
    """Put the opening stock in its silos, and work out how much more the orders need."""
    for p, product in enumerate(state.products):
        product.stock = layout.products[p].stock
        product.need = -product.stock
        product.supply = inf  # which a packing room with no units never changes
        product.space = layout.products[p].own_space
        product.silos = 0
    for order in instructions.orders:
        state.products[layout.lots[order.lot].product].need += order.tons
    for silo, p in enumerate(layout.opening_silos):
        state.silos[silo].product = NONE
        if p != NONE:
            _take(layout, state, p, silo)
    for u, unit in enumerate(state.units):
        unit.running = layout.units[u].running
        unit.bound_until = 0


@inner
def choose_recipes(layout: Layout, instructions: Instructions, state: State, t: int) -> None:
    """Give each unit its recipe for a period, and tell the lines what they may draw."""
    for product in state.products:
        product.supply = product.stock
        product.on_unit = False
    for unit in state.units:
        unit.chosen = IDLE
        if not layout.periods[t].making:
            unit.bound_until = 0
    for u, unit in enumerate(state.units):
        if t < unit.bound_until:
            _assign(layout, state, u, unit.running)
    if not (layout.periods[t].making and state.totals[0].busy_lines):
        return
    _foresee_lack(layout, state, t)
    for u, unit in enumerate(state.units):
        if unit.chosen == IDLE:
            recipe = instructions.recipes[t, u]
            if recipe == AUTO:
                recipe = _most_urgent(layout, state, u, t, instructions.silos[t])
            _assign(layout, state, u, recipe)


@inner
def _assign(layout: Layout, state: State, u: int, r: int) -> None:
    """Put a unit on a recipe, unless another unit has the product, (6.2)."""
    if r == IDLE:
        return
    unit, recipe = state.units[u], layout.recipes[r]
    product = state.products[recipe.product]
    if product.on_unit:
        return
    product.on_unit = True
    unit.chosen = r
    if not layout.products[recipe.product].delayed:
        product.supply += recipe.full_tons if r == unit.running else recipe.setup_tons


@inner
def _foresee_lack(layout: Layout, state: State, t: int) -> None:
    now = layout.periods[t].start
    ahead = now + LOOK_AHEAD * layout.plant.period_hours
    for product in state.products:
        product.lack = -product.stock
    for line in state.lines:
        if line.job != NONE and line.ready < ahead:
            hours = ahead - max(now, line.ready)
            state.products[line.product].lack += min(line.left, line.rate * hours)


@inner
def _most_urgent(layout: Layout, state: State, u: int, t: int, most_silos: int) -> int:
    """A unit stays on its product while the lines lack it, and else takes what they lack most."""
    room_is_open = layout.periods[t].end > layout.periods[t].start
    best, best_urge = IDLE, 0.0
    for r in range(layout.units[u].first_recipe, layout.units[u].end_recipe):
        p = layout.recipes[r].product
        product = state.products[p]
        urge = product.lack
        if r == state.units[u].running:
            urge = inf if product.lack > TINY else TINY
        if urge <= best_urge or product.need <= TINY or product.on_unit:
            continue
        if room_is_open or _room(layout, state, p, most_silos) > TINY:
            best, best_urge = r, urge
    return best


@inner
def make(layout: Layout, instructions: Instructions, state: State, t: int) -> None:
    """Once the lines have drawn their tons, make as much as is needed and fits."""
    totals = state.totals[0]
    for u, unit in enumerate(state.units):
        r, made = unit.chosen, state.made[t, u]
        setup = r != unit.running
        unit.running = made.recipe = IDLE
        if r == IDLE:
            continue
        recipe = layout.recipes[r]
        product = state.products[recipe.product]
        least = recipe.min_tons if setup else 0.0
        most = recipe.setup_tons if setup else recipe.full_tons
        room = _room(layout, state, recipe.product, instructions.silos[t])
        tons = max(min(most, room, max(product.need, least)), 0.0)
        stays_on = t < unit.bound_until or (instructions.recipes[t, u] == r and not setup)
        if tons < least - TINY or (tons < TINY and not stays_on):
            if product.stock < -TINY:  # the lines have counted on it
                totals.valid = False
            continue

        product.stock += tons
        product.need -= tons
        _take_enough(layout, state, recipe.product)
        unit.running = made.recipe = r
        made.tons = tons
        totals.lateness += tons * t / len(layout.periods)
        totals.cost += recipe.period_cost
        if setup:
            totals.cost += recipe.setup_cost
            unit.bound_until = t + recipe.min_periods


@inner
def _room(layout: Layout, state: State, p: int, most_silos: int) -> float:
    """The tons that a product can add to its stock, if it takes free silos up to `most_silos`."""
    product = state.products[p]
    room: float = product.space - product.stock
    silos = product.silos
    for silo in layout.largest_first[p]:
        if silos < most_silos and state.silos[silo].product == NONE:
            room += layout.capacity[p, silo]
            silos += 1
    return room


@inner
def _take_enough(layout: Layout, state: State, p: int) -> None:
    product = state.products[p]
    for silo in layout.largest_first[p]:
        if product.stock > product.space + TINY and state.silos[silo].product == NONE:
            _take(layout, state, p, silo)


@inner
def _take(layout: Layout, state: State, p: int, silo: int) -> None:
    product = state.products[p]
    state.silos[silo].product = p
    state.silos[silo].rank = product.silos
    state.held[p, product.silos] = silo
    product.silos += 1
    product.space += layout.capacity[p, silo]


@inner
def close_silos(layout: Layout, state: State, t: int) -> None:
    """Pay for the flexible silos of a period, and free those that have run empty."""
    for silo in range(len(state.silos)):
        state.taken[t, silo] = state.silos[silo]
    for p, product in enumerate(state.products):
        state.totals[0].cost += layout.plant.silo_cost * product.silos
        while product.silos > 0:
            last = state.held[p, product.silos - 1]
            if product.stock > product.space - layout.capacity[p, last] + TINY:
                break
            state.silos[last].product = NONE
            product.silos -= 1
            product.space -= layout.capacity[p, last]
