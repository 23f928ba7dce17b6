"""One sweep of simulated annealing along the order of the batches. Compiled.

The timetable holds the batches before the current position, and each move changes the plan from
there on. Most moves are bad, and show it in the charges of the next few batches, so the rest of the
timetable is seldom built.
"""

import math
import random
from typing import NamedTuple

from batchlab.common.compiled import inner, loop, part
from batchlab.multistage.problem import WEEK, Floats
from batchlab.multistage.search.local.chance import allowance, below, block_length, distance
from batchlab.multistage.search.local.scoring import Aim, charge, excess, value
from batchlab.multistage.search.placing import Plan, place, remove
from batchlab.multistage.search.plant import (
    CLEANING,
    EPSILON,
    MAKESPAN,
    NONE,
    WAITING,
    Mask,
    Numbers,
    PlantArrays,
    Records,
    fields,
)
from batchlab.multistage.search.rules.compiling import by_reference, piece
from batchlab.multistage.search.rules.timetable import Timetable

OVER_CAP = 1e20  # the cost of a plan that gives up some of a higher goal
UNPLACED = 1e40  # the cost of each batch from the first that finds no place
MOST_OVERTAKEN = 3
WISH_CHANGES = CHOOSE_UNIT, LEAVE_IDLE, WASH_EARLY, OVERTAKE, SERVE_GOAL, FORGET = tuple(range(6))

STATE = fields(position=int, cost=float, best_value=float, best_cost=float, work=int)


@by_reference
class Chain(NamedTuple):
    """One line of search. `trial` is `current` but for the move that is being tried."""

    current: Plan
    trial: Plan
    best: Plan
    table: Timetable
    charges: Floats  # of the current plan
    trial_charges: Floats
    state: Records  # one record
    other_orders: Numbers  # those of other good plans, one in each row,
    other_wishes: Records  # and their wishes
    is_left: Mask  # a note on each batch, made while borrowing from them


class Sweep(NamedTuple):
    """How to search the positions from `first` up to `end`."""

    first: int
    end: int
    reach: int  # batches up to this position may be exchanged with those in the sweep
    temperature: float
    margin: float  # by which a move's charges may pass what it is allowed, before it is dropped
    near_share: float  # of the exchanges that are between near positions
    wish_share: float  # of the moves that change a wish, and not the order
    borrow_share: float  # of those that borrow a stretch of another plan
    idle_step: float  # wishes for idle hours are multiples of this,
    idle_steps: int  # up to so many


@loop
def anneal(plant: PlantArrays, aim: Aim, chain: Chain, sweep: Sweep, work: int, seed: int) -> None:
    """Try a move at one position after another, until about `work` batches have been placed."""
    random.seed(seed)
    state = chain.state[0]
    state.work, wanted = 0, max(state.position, sweep.first)
    while state.work < work:
        is_placed = _go_to(plant, chain, wanted)
        position, dice, margin = state.position, random.random(), sweep.margin
        state.work += 1
        if state.cost == math.inf:  # a new sweep, whose plan has yet to be valued
            changed = position + 1
        elif dice < sweep.borrow_share:
            changed, margin = _borrow(plant, chain, position), math.inf
        elif dice < sweep.borrow_share + sweep.wish_share:
            changed = _change_wish(plant, aim, chain.trial, sweep, position)
        else:
            changed = _exchange_blocks(plant, chain, sweep, position)
        if changed > position and _try_plan(plant, aim, chain, sweep, margin):
            _copy(plant, chain.trial, chain.current, position, changed)
        else:
            _copy(plant, chain.current, chain.trial, position, changed)
        wanted = position + 1 if is_placed and position + 1 < sweep.end else sweep.first


def begin(plant: PlantArrays, chain: Chain, previous: Sweep) -> None:
    """Start a sweep from the best plan of the previous one."""
    _rewind(plant, chain, previous.first)
    for plan in (chain.current, chain.trial):
        plan.order[:], plan.wishes[:] = chain.best
    chain.state.cost = chain.state.best_value = chain.state.best_cost = math.inf


@loop
def _rewind(plant: PlantArrays, chain: Chain, position: int) -> None:
    state = chain.state[0]
    while state.position > position:
        state.position -= 1
        remove(plant, chain.table, chain.current.order[state.position])


@piece
def _go_to(plant: PlantArrays, chain: Chain, position: int) -> bool:
    """Make the timetable hold the current plan up to a position. Says whether it got that far."""
    _rewind(plant, chain, position)
    state, plan = chain.state[0], chain.current
    while state.position < position and place(plant, chain.table, plan, plan.order[state.position]):
        state.position += 1
    return bool(state.position == position)


@piece
def _try_plan(plant: PlantArrays, aim: Aim, chain: Chain, sweep: Sweep, margin: float) -> bool:
    """Accept the trial unless it costs more than the temperature allows, and say so."""
    state, allowed = chain.state[0], allowance(sweep.temperature)
    hopeless = allowed + margin if state.cost < OVER_CAP else math.inf
    reached = _place_trial(plant, aim, chain, sweep, hopeless)
    worth = cost = UNPLACED * (sweep.end - reached)
    if reached == sweep.end:
        worth, cost = _appraise(plant, aim, chain, sweep, state.cost + allowed)
    for position in range(reached - 1, state.position - 1, -1):
        remove(plant, chain.table, chain.trial.order[position])
    if cost > state.cost + allowed:
        return False

    state.cost = cost
    for position in range(state.position, reached):
        account = _account(aim, chain.trial.order, position)
        chain.charges[account] = chain.trial_charges[account]
    ties = worth <= state.best_value + EPSILON and cost < state.best_cost
    if ties or worth < state.best_value - EPSILON:
        state.best_value, state.best_cost = worth, cost
        _copy(plant, chain.trial, chain.best, sweep.first, sweep.reach)
    return True


@piece
def _place_trial(plant: PlantArrays, aim: Aim, chain: Chain, sweep: Sweep, hopeless: float) -> int:
    """Place and charge the trial's batches, and return the position reached.

    It stops short if a batch finds no place, or the charges have risen by more than `hopeless`.
    """
    state, order = chain.state[0], chain.trial.order
    position, rise = state.position, 0.0
    while position < sweep.end and rise <= hopeless:
        if not place(plant, chain.table, chain.trial, order[position]):
            break
        account = _account(aim, order, position)
        chain.trial_charges[account] = charge(plant, aim, chain.table, order[position])
        rise += chain.trial_charges[account] - chain.charges[account]
        position += 1
    state.work += position - state.position
    return int(position)


@inner
def _appraise(
    plant: PlantArrays, aim: Aim, chain: Chain, sweep: Sweep, acceptable: float
) -> tuple[float, float]:
    """The placed trial's value, and its cost: the mean of that value and of its charges.

    Where the sweep stops short of the last batch, the charges stand for both.
    """
    order, charged = chain.trial.order, 0.0
    for position in range(sweep.first, sweep.end):
        charges = chain.charges if position < chain.state[0].position else chain.trial_charges
        charged += charges[_account(aim, order, position)]
    if sweep.end < len(order):
        return charged, charged
    worth = value(plant, chain.table, aim.goal)
    cost = (worth + charged) / 2
    over = excess(plant, aim, chain.table) if cost <= acceptable else 0.0
    if over:
        worth = cost = OVER_CAP * (1 + over)
    return worth, cost


@inner
def _account(aim: Aim, order: Numbers, position: int) -> int:
    """Where a charge is kept. Idle time and washes stay with a position, the rest with a batch."""
    by_position = aim.goal in (MAKESPAN, CLEANING)
    return position if by_position else int(order[position])


@part
def _copy(plant: PlantArrays, source: Plan, target: Plan, first: int, end: int) -> None:
    """Copy the batches at some positions, with their wishes."""
    for position in range(first, end):
        target.order[position] = source.order[position]
        batch = plant.batches[source.order[position]]
        for step in range(batch.first_step, batch.end_step):
            target.wishes[step] = source.wishes[step]


@inner
def _exchange_blocks(plant: PlantArrays, chain: Chain, sweep: Sweep, first: int) -> int:
    """Exchange the block of batches at a position with a later one. Either may be empty.

    Returns the position after the last one that has changed.
    """
    front, back = block_length(), block_length()
    empty = below(3)  # the front one, the back one, or neither
    if empty == 0:
        front = 0
    elif empty == 1:
        back = 0
    room = sweep.reach - first - front - back
    if room < 0:
        return first
    between = distance(room, sweep.near_share)
    if between == 0 and front * back == 0:
        return first
    old, new = chain.current.order, chain.trial.order
    for offset in range(back):
        new[first + offset] = old[first + front + between + offset]
        _wish_anew(plant, chain.trial, new[first + offset])
    for offset in range(between):
        new[first + back + offset] = old[first + front + offset]
    for offset in range(front):
        new[first + back + between + offset] = old[first + offset]
        _wish_anew(plant, chain.trial, old[first + offset])
    return first + front + between + back


@part
def _borrow(plant: PlantArrays, chain: Chain, first: int) -> int:
    """Go on from a position as another plan does, for a while. Returns the end of the order.

    Plans are often good at different times of the week, and this joins their best stretches.
    """
    old, new, other = chain.current.order, chain.trial.order, below(len(chain.other_orders))
    for position in range(len(old)):
        chain.is_left[old[position]] = position >= first
    position, end = first, first + 1 + below(len(old) - first)
    for number in chain.other_orders[other]:
        if chain.is_left[number] and position < end:
            new[position], chain.is_left[number] = number, False
            position += 1
            for step in range(plant.batches[number].first_step, plant.batches[number].end_step):
                chain.trial.wishes[step] = chain.other_wishes[other, step]
    for number in old:
        if chain.is_left[number]:
            new[position] = number
            position += 1
    return len(old)


@part
def _wish_anew(plant: PlantArrays, plan: Plan, number: int) -> None:
    """Let a batch go wherever it fits or, as often in a replan, back to where it was."""
    batch = plant.batches[number]
    goes_back = plant.steps[batch.end_step - 1].previous_unit != NONE and below(2) == 0
    for step in range(batch.first_step, batch.end_step):
        _wish_place(plant, plan, step, goes_back)


@inner
def _wish_place(plant: PlantArrays, plan: Plan, step: int, goes_back: bool) -> None:
    facts, wish = plant.steps[step], plan.wishes[step]
    wish.unit, wish.idle, wish.washes_early = facts.fixed_unit, 0.0, False
    wish.start = wish.wash_start = -math.inf
    if goes_back and facts.fixed_unit == NONE and facts.previous_unit != NONE:
        wish.unit, wish.start = facts.previous_unit, facts.previous_start
        wish.overtakes = len(plant.batches)


@inner
def _change_wish(plant: PlantArrays, aim: Aim, plan: Plan, sweep: Sweep, position: int) -> int:
    """Change one wish of the batch at a position. Returns the next position if it has changed."""
    batch = plant.batches[plan.order[position]]
    step = batch.first_step + below(batch.end_step - batch.first_step)
    wish, rule = plan.wishes[step], plant.stages[plant.steps[step].stage]
    if plant.steps[step].fixed_unit != NONE:
        return position
    before = (wish.unit, wish.start, wish.idle, wish.overtakes)
    change = below(len(WISH_CHANGES))
    if change == CHOOSE_UNIT and rule.end_unit - rule.first_unit > 1:
        wish.unit = rule.first_unit + below(rule.end_unit - rule.first_unit)
    elif change == LEAVE_IDLE:
        wish.idle = sweep.idle_step * below(sweep.idle_steps + 1)
    elif change == WASH_EARLY and rule.clean_every:
        wish.idle, wish.washes_early = rule.clean_time, True
    elif change == OVERTAKE and not batch.pinned:
        wish.overtakes = below(MOST_OVERTAKEN + 1)
    elif change == SERVE_GOAL and aim.goal == CLEANING:
        wish.unit, wish.wash_aversion = NONE, WEEK ** (2 * random.random() - 1)
        return position + 1
    elif change == SERVE_GOAL and aim.goal == WAITING:
        wish.patience = 0.0 if wish.patience else math.inf
        return position + 1
    else:
        _wish_place(plant, plan, step, change == SERVE_GOAL)
    return position + ((wish.unit, wish.start, wish.idle, wish.overtakes) != before)
