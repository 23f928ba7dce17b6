"""Making and storage with prices on the units and silos: the relaxation of sections 6.4 and 6.6."""

from math import fsum, inf
from typing import NamedTuple

import numpy as np

from batchlab.twostage.equipment import most_tons
from batchlab.twostage.problem import TINY, Floats, Problem, UnitStart
from batchlab.twostage.silos import Silos

IDLE = -1  # in place of a recipe
SILOS = -1  # the row of the prices that follows those of the units


class Choice(NamedTuple):
    """What one product does in one period: a state of Figure 6.2."""

    recipe: int  # a position in `problem.units`, or IDLE
    silos: int  # s_jt


Allowed = list[list[list[Choice]]]  # by product and period


class Label(NamedTuple):
    """A path through the states. It can end with any stock from `low` to `high`."""

    cost: float
    low: float
    high: float
    path: tuple[Choice, ...]


class _State(NamedTuple):
    recipe: int
    owed: int  # periods that the minimum run still needs, (6.9)


class _Move(NamedTuple):
    """From one period's state to the next, at the cost g(st), making `least` to `most` tons."""

    to: _State
    cost: float
    least: float
    most: float


class Relaxation:
    """Pdr and Psr: (6.1) and (6.7) are dropped, and each period of a unit or silo has a price.

    Parameters
    ----------
    problem, demand, empty_end
        As in `make`.

    Attributes
    ----------
    allowed
        By product and period, every choice of a unit and a number of silos.
    """

    def __init__(self, problem: Problem, demand: Floats, *, empty_end: bool = False) -> None:
        self._empty_end = empty_end
        silos, hours = Silos(problem), problem.plant.period_hours
        own, flexible = silos.alike()
        self.problem, self.demand = problem, demand.tolist()
        self.own, self.flexible = own.tolist(), flexible.tolist()
        self.unit = [problem.unit_names.index(recipe.unit) for recipe in problem.units]
        self.limit = np.array([[1]] * len(problem.unit_names) + [[len(silos.shared)]])
        self._full = [most_tons(recipe, hours, setup=False) for recipe in problem.units]
        self._after_setup = [most_tons(recipe, hours, setup=True) for recipe in problem.units]
        self.allowed: Allowed = []
        for p in range(len(problem.products)):
            counts = range(silos.most + 1) if self.flexible[p] else [0]
            idle = [Choice(IDLE, count) for count in counts]
            running = [Choice(recipe, count) for recipe in self._recipes(p) for count in counts]
            self.allowed.append(
                [idle + running if period.making == "yes" else idle for period in problem.periods]
            )

    def _recipes(self, p: int) -> list[int]:
        product = self.problem.products[p]
        return [r for r, recipe in enumerate(self.problem.units) if recipe.product == product]

    def no_prices(self) -> Floats:
        """Prices of zero, with a column for each period and rows for each unit and the silos."""
        return np.zeros((len(self.limit), len(self.problem.periods)))

    def solve(self, prices: Floats, allowed: Allowed) -> tuple[float, list[Label], Floats]:
        """Let each product take its cheapest path.

        Parameters
        ----------
        prices, allowed
            An array like `no_prices()`, and the attribute `allowed` or a part of its choices.

        Returns
        -------
        tuple
            The bound, each product's path, and the excess use of each resource in each period.
        """
        excess = np.zeros(prices.shape) - self.limit
        labels = []
        for p, choices in enumerate(allowed):
            label = self.cheapest_path(p, prices, choices)
            if isinstance(label, int):
                return inf, [], excess
            labels.append(label)
            for t, choice in enumerate(label.path):
                excess[SILOS, t] += choice.silos
                if choice.recipe != IDLE:
                    excess[self.unit[choice.recipe], t] += 1
        # Exact sums: the subgradient steps would magnify a machine's own rounding.
        bound = fsum(label.cost for label in labels) - fsum((prices * self.limit).flat)
        return bound, labels, excess

    def cheapest_path(self, p: int, prices: Floats, allowed: list[list[Choice]]) -> Label | int:
        """The recursion of section 6.4.2, for one product.

        The thesis keeps one path into each state. We keep each that no other beats in both cost and
        range of stock, because a dearer path with more stock may be the only one to survive.

        Parameters
        ----------
        p, prices, allowed
            The product's position, the prices, and its choices in each period.

        Returns
        -------
        Label or int
            The `cost` and `path`, or else the period, from 0, in which there is no way on.
        """
        opening = Label(0.0, low=self.problem.opening[p], high=self.problem.opening[p], path=())
        states = {_State(recipe, owed=0): [opening] for recipe in self._running_at_start(p)}
        for t, price in enumerate(prices.T.tolist()):
            states = self._next_period(p, t, states, allowed[t], price)
            if not states:
                return t
        return min(labels[0] for labels in states.values())

    def _running_at_start(self, p: int) -> list[int]:
        problem, running = self.problem, []
        for r in self._recipes(p):
            if UnitStart(problem.units[r].unit, problem.products[p]) in problem.unit_start:
                running.append(r)
        return running or [IDLE]

    def _next_period(
        self,
        p: int,
        t: int,
        states: dict[_State, list[Label]],
        choices: list[Choice],
        price: list[float],
    ) -> dict[_State, list[Label]]:
        """Extend each path of product `p` by each choice that its stock allows."""
        problem, drawn = self.problem, self.demand[p][t]
        needed_at_start = drawn if problem.delayed[p] else 0.0  # (6.6)
        must_be_empty = self._empty_end and t == len(problem.periods) - 1  # (6.14)
        can_run = problem.periods[t].making == "yes"
        reached: dict[_State, list[Label]] = {}
        for state, labels in states.items():
            for choice in choices:
                if state.owed and can_run and choice.recipe != state.recipe:  # (6.9)
                    continue
                move = self._move(state, choice.recipe, price)
                cost = move.cost + choice.silos * (problem.plant.silo_cost + price[SILOS])
                room = self.own[p] + choice.silos * self.flexible[p]
                closing_room = 0.0 if must_be_empty else room
                for label in labels:
                    low_before = max(label.low, needed_at_start)
                    high_before = min(label.high, room)  # (6.10)
                    low = max(low_before + move.least - drawn, 0)  # (6.5)
                    high = min(high_before + move.most - drawn, closing_room)  # (6.8)
                    if low_before <= high_before + TINY and low <= high + TINY:
                        longer = Label(label.cost + cost, low, high, (*label.path, choice))
                        reached.setdefault(move.to, []).append(longer)
        return {state: _undominated(labels) for state, labels in reached.items()}

    def _move(self, state: _State, r: int, price: list[float]) -> _Move:
        if r == IDLE:
            return _Move(_State(IDLE, owed=0), cost=0.0, least=0.0, most=0.0)
        recipe = self.problem.units[r]
        cost = recipe.period_cost + price[self.unit[r]]
        if r == state.recipe:
            to = _State(r, owed=max(state.owed - 1, 0))
            return _Move(to, cost, least=0.0, most=self._full[r])
        to = _State(r, owed=recipe.min_periods - 1)
        return _Move(to, cost + recipe.setup_cost, least=recipe.min_tons, most=self._after_setup[r])


def _undominated(labels: list[Label]) -> list[Label]:
    """The labels, cheapest first, without those whose range of stock a cheaper one covers."""
    kept: list[Label] = []
    for new in sorted(labels, key=lambda label: (label.cost, -label.high, label.low)):
        if not any(old.low <= new.low + TINY and old.high >= new.high - TINY for old in kept):
            kept.append(new)
    return kept


def first_shortage(problem: Problem, demand: Floats) -> tuple[str, int] | None:
    """Section 6.5.6: look for a product that falls short even with the plant to itself.

    Parameters
    ----------
    problem, demand
        The plant, and the tons d_jt by product (rows) and period.

    Returns
    -------
    tuple or None
        The first such product and its period, counted from 1.
    """
    relaxation = Relaxation(problem, demand)
    stuck_in = {}
    for p, product in enumerate(problem.products):
        found = relaxation.cheapest_path(p, relaxation.no_prices(), relaxation.allowed[p])
        if isinstance(found, int):
            stuck_in[product] = found + 1
    if not stuck_in:
        return None
    first = min(stuck_in, key=stuck_in.__getitem__)
    return first, stuck_in[first]
