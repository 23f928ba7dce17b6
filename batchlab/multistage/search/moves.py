"""One sweep of simulated annealing along the order of the batches. Compiled.

The timetable holds the batches before the current position, and each move changes the plan from
there on. Most moves are bad, and show it in the charges of the next few batches, so the rest of the
timetable is seldom built.
"""

import math
import random
from typing import NamedTuple

from batchlab.common.compiled import inner, loop, part
from batchlab.multistage.problem import Floats
from batchlab.multistage.search.placing import (
    Numbers,
    Plan,
    Timetable,
    place,
    remove,
)
from batchlab.multistage.search.plant import EPSILON, NONE, TARDINESS, PlantArrays, Records, fields
from batchlab.multistage.search.scoring import Goal, charge, value

UNPLACED = 1e15  # the cost of each batch from the first that finds no place
LONGER_BLOCK = 0.4  # the chance that a block of batches grows by one more
NEAR, NEAR_SHARE = 8, 0.5  # this share of exchanges pass at most so many batches
MOST_OVERTAKEN = 3
WISH_CHANGES = CHOOSE_UNIT, LEAVE_IDLE, WASH_EARLY, OVERTAKE, FORGET = tuple(range(5))

STATE = fields(position=int, cost=float, best_value=float, best_cost=float, work=int)


class Chain(NamedTuple):
    """One line of search. `trial` is `current` but for the move that is being tried."""

    current: Plan
    trial: Plan
    best: Plan
    table: Timetable
    charges: Floats  # of the current plan
    trial_charges: Floats
    state: Records  # one record


class Sweep(NamedTuple):
    """How to search the positions from `first` up to `end`."""

    first: int
    end: int
    reach: int  # batches up to this position may be exchanged with those in the sweep
    temperature: float
    margin: float  # by which a move's charges may pass what it is allowed, before it is dropped
    wish_share: float  # of the moves that change a wish, and not the order
    idle_step: float  # wishes for idle hours are multiples of this,
    idle_steps: int  # up to so many


@loop
def anneal(
    plant: PlantArrays, goal: Goal, chain: Chain, sweep: Sweep, work: int, seed: int
) -> None:
    """Try moves until about `work` batches have been placed."""
    random.seed(seed)
    state = chain.state[0]
    state.work = 0
    while state.work < work:
        position = state.position
        state.work += 1
        if random.random() < sweep.wish_share:
            changed = _change_wish(plant, chain.trial, sweep, position)
        else:
            changed = _exchange_blocks(plant, chain, sweep, position)
        allowance = -sweep.temperature * math.log(1 - random.random())
        if changed > position and _try_plan(plant, goal, chain, sweep, allowance):
            _copy(plant, chain.trial, chain.current, position, changed)
        else:
            _copy(plant, chain.current, chain.trial, position, changed)
        _advance(plant, chain, sweep)


@loop
def begin(plant: PlantArrays, goal: Goal, chain: Chain, sweep: Sweep, previous: Sweep) -> None:
    """Start a sweep from the best plan of the previous one."""
    _go_to(plant, chain, previous.first)
    _copy(plant, chain.best, chain.current, previous.first, previous.reach)
    _copy(plant, chain.best, chain.trial, previous.first, previous.reach)
    _go_to(plant, chain, sweep.first)
    state = chain.state[0]
    state.cost = state.best_value = state.best_cost = math.inf
    _try_plan(plant, goal, chain, sweep, 0.0)


@inner
def _advance(plant: PlantArrays, chain: Chain, sweep: Sweep) -> None:
    """Go on to the next position, or back to the first."""
    state, order = chain.state[0], chain.current.order
    if state.position + 1 < sweep.end and place(
        plant, chain.table, chain.current, order[state.position]
    ):
        state.position += 1
    else:
        _go_to(plant, chain, sweep.first)


@part
def _go_to(plant: PlantArrays, chain: Chain, position: int) -> None:
    """Make the timetable hold the current plan up to a position, or as far as it can be placed."""
    state, order = chain.state[0], chain.current.order
    while state.position > position:
        state.position -= 1
        remove(plant, chain.table, order[state.position])
    while state.position < position:
        if not place(plant, chain.table, chain.current, order[state.position]):
            break
        state.position += 1


@part
def _try_plan(plant: PlantArrays, goal: Goal, chain: Chain, sweep: Sweep, allowance: float) -> bool:
    """Whether the trial costs at most `allowance` more than the current plan. If so, note its cost.

    The cost is the mean of the objective and the charges. Where the sweep stops short of the last
    batch, there are only the charges.
    """
    state, order, table = chain.state[0], chain.trial.order, chain.table
    hopeless = allowance + sweep.margin if state.cost < UNPLACED else math.inf
    position, drift = state.position, 0.0
    while position < sweep.end and drift <= hopeless:
        if not place(plant, table, chain.trial, order[position]):
            break
        account = _account(goal, order, position)
        chain.trial_charges[account] = charge(plant, goal, table, order[position])
        drift += chain.trial_charges[account] - chain.charges[account]
        position += 1
    state.work += position - state.position

    cost = objective = UNPLACED * (sweep.end - position)
    if position == sweep.end:
        for index in range(sweep.first, sweep.end):
            charges = chain.charges if index < state.position else chain.trial_charges
            cost += charges[_account(goal, order, index)]
        objective = value(plant, table, goal.objective) if sweep.end == len(order) else cost
        cost = (objective + cost) / 2
    accepted = cost <= state.cost + allowance
    for index in range(position - 1, state.position - 1, -1):
        remove(plant, table, order[index])
        if accepted:
            account = _account(goal, order, index)
            chain.charges[account] = chain.trial_charges[account]
    if accepted:
        state.cost = cost
        ties = objective <= state.best_value + EPSILON and cost < state.best_cost
        if ties or objective < state.best_value - EPSILON:
            state.best_value, state.best_cost = objective, cost
            _copy(plant, chain.trial, chain.best, sweep.first, sweep.reach)
    return bool(accepted)


@inner
def _account(goal: Goal, order: Numbers, position: int) -> int:
    """Where a charge is kept. Lateness goes with a batch, and idle time stays with a position."""
    return int(order[position]) if goal.objective == TARDINESS else position


@part
def _copy(plant: PlantArrays, source: Plan, target: Plan, first: int, end: int) -> None:
    """Copy the batches at some positions, with their wishes."""
    for position in range(first, end):
        target.order[position] = source.order[position]
        batch = plant.batches[source.order[position]]
        for step in range(batch.first_step, batch.end_step):
            target.wishes[step] = source.wishes[step]


@inner
def _below(count: int) -> int:
    return int(random.random() * count)


@inner
def _block_length() -> int:
    length = 1
    while random.random() < LONGER_BLOCK:
        length += 1
    return length


@inner
def _exchange_blocks(plant: PlantArrays, chain: Chain, sweep: Sweep, first: int) -> int:
    """Exchange the block of batches at a position with a later one. Either may be empty.

    Returns the position after the last one that has changed.
    """
    front, back = _block_length(), _block_length()
    empty = _below(3)  # the front one, the back one, or neither
    if empty == 0:
        front = 0
    elif empty == 1:
        back = 0
    room = sweep.reach - first - front - back
    if room < 0:
        return first
    if random.random() < NEAR_SHARE:
        room = min(room, NEAR)
    between = _below(room + 1)
    if between == 0 and front * back == 0:
        return first
    old, new = chain.current.order, chain.trial.order
    for offset in range(back):
        new[first + offset] = old[first + front + between + offset]
        _forget_wishes(plant, chain.trial, new[first + offset])
    for offset in range(between):
        new[first + back + offset] = old[first + front + offset]
    for offset in range(front):
        new[first + back + between + offset] = old[first + offset]
        _forget_wishes(plant, chain.trial, old[first + offset])
    return first + front + between + back


@part
def _forget_wishes(plant: PlantArrays, plan: Plan, number: int) -> None:
    batch = plant.batches[number]
    for step in range(batch.first_step, batch.end_step):
        plan.wishes[step].unit = plant.steps[step].fixed_unit
        plan.wishes[step].idle = 0.0


@inner
def _change_wish(plant: PlantArrays, plan: Plan, sweep: Sweep, position: int) -> int:
    """Change one wish of the batch at a position. Returns the next position if it has changed."""
    batch = plant.batches[plan.order[position]]
    step = batch.first_step + _below(batch.end_step - batch.first_step)
    wish, rule = plan.wishes[step], plant.stages[plant.steps[step].stage]
    if plant.steps[step].fixed_unit != NONE:
        return position
    before = (wish.unit, wish.idle, wish.overtakes)
    change = _below(len(WISH_CHANGES))
    if change == CHOOSE_UNIT and rule.end_unit - rule.first_unit > 1:
        wish.unit = rule.first_unit + _below(rule.end_unit - rule.first_unit)
    elif change == LEAVE_IDLE:
        wish.idle = sweep.idle_step * _below(sweep.idle_steps + 1)
    elif change == WASH_EARLY and rule.clean_every:
        wish.idle = rule.clean_time
    elif change == OVERTAKE and not batch.pinned:
        wish.overtakes = _below(MOST_OVERTAKEN + 1)
    else:
        wish.unit, wish.idle = NONE, 0.0
    return position if (wish.unit, wish.idle, wish.overtakes) == before else position + 1
