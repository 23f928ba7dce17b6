"""The thesis's tree search for making and storage, sections 6.5 and 6.6."""

from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

import numpy as np

from batchlab.twostage.paper.recursion import IDLE, SILOS, Allowed, Choice, Label, Relaxation
from batchlab.twostage.problem import TINY, Floats, Problem

FIRST_STEPS, LATER_STEPS = 40, 6  # of the subgradient method, sections 6.5.3 and 6.5.4
FIRST_GAMMA, PATIENCE = 2.0, 5  # gamma is halved after this many steps with no better bound
AIM = 1.1  # with no schedule in hand, V(Pd)* is this times the bound, plus the dearest cost
LEAST_AIM = 1e-3  # stands for that cost, so that the prices move even when nothing has a cost
SAME_COST = 1e-6


@dataclass
class Making:
    """What the search found. `make` explains the fields."""

    cost: float = inf
    nodes: int = 0
    finished: bool = False
    sequence: list[tuple[str, str, int]] = field(default_factory=list, repr=False)
    history: list[float] = field(default_factory=list, repr=False)
    prices: Floats = field(default_factory=lambda: np.zeros(0), repr=False)


class _Priced(NamedTuple):
    """The relaxation, solved at some prices."""

    prices: Floats
    bound: float
    labels: list[Label]
    excess: Floats


def make(problem: Problem, demand: Floats, *, nodes: int = 1000, empty_end: bool = False) -> Making:
    """Schedule the units by the depth-first search of sections 6.5 and 6.6.

    Parameters
    ----------
    problem, demand
        The plant, and the tons d_jt by product (rows) and period.
    nodes
        The most nodes to visit.
    empty_end
        Add (6.14): no stock may be left when the horizon ends.

    Returns
    -------
    Making
        The best `cost`, its `sequence` of units, products and periods, the `nodes` visited and
        whether the search `finished`, which makes it a proof. `cost` is infinite if no schedule was
        found. `history` has the bound after each step at the first node, and `prices` the best.
    """
    relaxation, result = Relaxation(problem, demand, empty_end=empty_end), Making()
    stack = [(relaxation.allowed, relaxation.no_prices())]
    while stack and result.nodes < nodes:
        allowed, prices = stack.pop()
        result.nodes += 1
        best = _raise_bound(relaxation, allowed, prices, result)
        if best is not None:
            children = _branch(relaxation, allowed, best)
            stack += [(child, best.prices) for child in reversed(children)]
    result.finished = not stack
    return result


def _raise_bound(
    relaxation: Relaxation, allowed: Allowed, prices: Floats, result: Making
) -> _Priced | None:
    """Take one node's subgradient steps. Returns the best of them, or None if it is fathomed."""
    problem, first_node = relaxation.problem, result.nodes == 1
    costs = [problem.plant.silo_cost]
    for recipe in problem.units:
        costs += [recipe.setup_cost, recipe.period_cost]
    # With whole costs, a better schedule is better by at least one.
    least_gain = 1 - SAME_COST if all(float(cost).is_integer() for cost in costs) else SAME_COST

    best, gamma, stalled = None, FIRST_GAMMA, 0
    for _ in range(FIRST_STEPS if first_node else LATER_STEPS):
        bound, labels, excess = relaxation.solve(prices, allowed)
        if best is None or bound > best.bound:
            best, stalled = _Priced(prices, bound, labels, excess), 0
        else:
            stalled += 1
            if stalled % PATIENCE == 0:
                gamma /= 2
        if first_node:
            result.history.append(bound)
            result.prices = best.prices
        if labels and excess.max() <= 0:
            _keep_if_better(problem, result, bound - float((prices * excess).sum()), labels)
        if best.bound >= result.cost - least_gain:
            return None
        slope = np.where(prices > 0, excess, np.maximum(excess, 0))
        target = min(result.cost, AIM * best.bound + max(*costs, LEAST_AIM))  # V(Pd)*
        prices = np.maximum(prices + gamma * slope * (target - bound) / (slope**2).sum(), 0)
    return best


def _keep_if_better(problem: Problem, result: Making, cost: float, labels: list[Label]) -> None:
    if cost >= result.cost - SAME_COST:
        return
    sequence = []
    for label in labels:
        for period, choice in enumerate(label.path, start=1):
            if choice.recipe != IDLE:
                recipe = problem.units[choice.recipe]
                sequence.append((recipe.unit, recipe.product, period))
    result.cost, result.sequence = round(cost, 6), sorted(sequence)


def _branch(relaxation: Relaxation, allowed: Allowed, best: _Priced) -> list[Allowed]:
    """Split one product's choices in one period in two, the likelier part first."""
    if best.excess[:SILOS].max() > 0:
        return _branch_on_unit(relaxation, allowed, best)
    if best.excess[SILOS].max() > 0:
        return _branch_on_silos(allowed, best)
    # The paths fit together, but a price is paid for something that stands idle.
    slackness = (best.prices * best.excess).sum(axis=0)
    for t in np.argsort(slackness, kind="stable").tolist():
        for p, label in enumerate(best.labels):
            if len(allowed[p][t]) > 1:
                return _split(allowed, p, t, [label.path[t]])
    return []


def _branch_on_unit(relaxation: Relaxation, allowed: Allowed, best: _Priced) -> list[Allowed]:
    """Section 6.5.2: the dearest clash goes to the product that is needed soonest, or does not."""
    clashes = np.where(best.excess > 0, (best.prices + TINY) * best.excess, 0)[:SILOS]
    unit, t = divmod(int(clashes.argmax()), clashes.shape[1])
    on_unit = {r for r, its_unit in enumerate(relaxation.unit) if its_unit == unit}

    def next_demand(p: int) -> int:
        demand = relaxation.demand[p]
        return next((later for later in range(t + 1, len(demand)) if demand[later]), len(demand))

    rivals = [p for p, label in enumerate(best.labels) if label.path[t].recipe in on_unit]
    winner = min(rivals, key=next_demand)
    winning = [choice for choice in allowed[winner][t] if choice.recipe in on_unit]
    granted, denied = _split(allowed, winner, t, winning)
    for p in range(len(allowed)):
        if p != winner:
            granted[p][t] = [choice for choice in allowed[p][t] if choice.recipe not in on_unit]
    return [granted, denied]


def _branch_on_silos(allowed: Allowed, best: _Priced) -> list[Allowed]:
    """Section 6.6.4 shortens a run. We branch on the silos themselves, so that no plan is lost."""
    t = int(np.flatnonzero(best.excess[SILOS] > 0)[0])
    for p, label in enumerate(best.labels):
        fewer = [choice for choice in allowed[p][t] if choice.silos < label.path[t].silos]
        if fewer:
            return _split(allowed, p, t, fewer)
    return []


def _split(allowed: Allowed, p: int, t: int, first: list[Choice]) -> list[Allowed]:
    """Two children: product `p` makes one of the `first` choices in period `t`, or another."""
    children = []
    for choices in (first, [choice for choice in allowed[p][t] if choice not in first]):
        child = [periods.copy() for periods in allowed]
        child[p][t] = choices
        children.append(child)
    return children
