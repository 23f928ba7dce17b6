"""Bounds with a sense of time, from a MILP that follows the lines, units and silos by the period.

Every plan that the checker accepts fits this model. It forgets only the order of events within a
period, and when the changeovers fall.
"""

from dataclasses import replace
from itertools import groupby
from math import inf

import cvxpy as cp
import numpy as np

from batchlab import solver
from batchlab.errors import InfeasibleError
from batchlab.solver import Clock
from batchlab.twostage.paper.models import adding_up, making_model
from batchlab.twostage.problem import Problem, Silo
from batchlab.twostage.search.bounds import Bounds, Loading
from batchlab.twostage.silos import Silos

# A model's size is its periods times its routes and recipes.
SMALL = 150  # the largest for which branching repays its time; beyond it, only the root is solved
LARGE = 2000  # the largest that is solved at all
NODES = 1500
MARGIN = 1e-4  # by which the model may exceed a known plan, in tons or in the dearest cost


def on_tons(problem: Problem, known: Bounds, unmet: float, effort: float, clock: Clock) -> Bounds:
    """Raise the `known` bounds, given a plan that leaves `unmet` tons."""
    if not (clock.remaining and effort and _size(problem) <= LARGE):
        return known
    model = _Periods(problem)
    nodes = effort * NODES if _size(problem) <= SMALL else 0
    return known.raised(problem, unmet=_least(model.unmet, model.rules, unmet, nodes, clock))


def on_cost(
    problem: Problem, known: Bounds, objective: float, effort: float, clock: Clock
) -> Bounds:
    """Raise the `known` bound on the objective, given a plan that has this `objective`."""
    if not (clock.remaining and effort and _size(problem) <= SMALL):
        return known
    model = _Periods(problem)
    model.count_overtime()
    model.count_pauses()
    goal = problem.penalty * model.unmet + model.cost
    rules = [*model.rules, model.unmet >= max(known.unmet - MARGIN, 0)]
    return known.raised(problem, objective=_least(goal, rules, objective, effort * NODES, clock))


def _size(problem: Problem) -> int:
    return len(problem.periods) * (len(problem.lines) + len(problem.units))


def _least(
    goal: cp.Expression, rules: list[cp.Constraint], attained: float, nodes: float, clock: Clock
) -> float:
    """A lower bound on `goal`. A value that a plan has `attained` cuts most branches short."""
    program = cp.Problem(cp.Minimize(goal), [*rules, goal <= attained + MARGIN])
    try:
        outcome = solver.solve(
            program, node_limit=1 + int(nodes), time_limit=clock.remaining, heuristics=False
        )
    except InfeasibleError:  # the plan fits the model, so this is rounding, and proves nothing
        return 0.0
    return outcome.bound


class _Periods:
    """The `hours` that each route (rows) packs in each period in which the room is open."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.length = problem, problem.plant.period_hours
        self.loading = loading = Loading(problem)
        self.unmet, self.cost = loading.unmet, loading.cost
        self.open = sorted(set(problem.calendar))
        self.of_line = adding_up(problem.line_names, [route.line for route in loading.routes])

        period_starts = self.length * np.arange(len(self.open))
        in_time = period_starts < loading.deadline[:, None]
        self.hours = cp.Variable(in_time.shape, nonneg=True)
        self.tons = cp.multiply(loading.rate[:, None], self.hours)
        self.rules = [
            *loading.rules,
            self.tons.sum(axis=1) == loading.tons,
            self.hours <= cp.multiply(self.length * in_time, loading.used[:, None]),
            self.of_line @ self.hours <= self.length,
        ]
        self._share_the_room()
        if problem.units:
            self._make_and_store()

    def _share_the_room(self) -> None:
        """(5.26)-(5.29), summed over each period. A product is fed while any line packs it."""
        problem, plant, routes = self.problem, self.problem.plant, self.loading.routes
        hourly_products, hourly_lines = problem.ceilings
        most_products = np.reshape(hourly_products, (len(self.open), self.length))
        most_lines = np.transpose(hourly_lines).reshape(-1, len(self.open), self.length)
        pairs = sorted({(route.line, route.product) for route in routes})
        of_pair = adding_up(pairs, [(route.line, route.product) for route in routes])
        product_of_pair = adding_up(problem.products, [product for _, product in pairs]).T

        line_hours = self.loading.of_product @ self.hours
        fed = cp.Variable(line_hours.shape, bounds=[0, self.length])  # hours
        self.rules += [
            of_pair @ self.hours <= product_of_pair @ fed,
            fed.sum(axis=0) <= most_products.sum(axis=1),
            line_hours <= most_lines.sum(axis=2),
            line_hours <= cp.multiply(most_lines.max(axis=2), fed),
        ]
        if plant.operators < inf:
            operators = np.array([route.operators for route in routes])
            self.rules += [operators @ self.hours <= plant.operators * self.length]
        if plant.max_rate < inf:
            self.rules += [self.loading.of_product @ self.tons <= plant.max_rate * fed]
        if plant.handling_systems < inf:
            connections = min(plant.connections, len(problem.line_names))
            system_hours = cp.Variable(fed.shape, nonneg=True)
            self.rules += [
                system_hours >= fed,
                system_hours >= line_hours / connections,
                system_hours.sum(axis=0) <= plant.handling_systems * self.length,
            ]

    def _make_and_store(self) -> None:
        """Ps, (6.1)-(6.12), and rules that hold anyway but stop a unit from being half set up."""
        problem = _with_silos_alike(self.problem)
        of_period = adding_up(list(range(len(problem.periods))), self.open)
        making = making_model(problem, self.loading.of_product @ self.tons @ of_period.T)
        on, setup, tons, held = (making.variables[name] for name in ("on", "setup", "tons", "held"))
        running = np.array([(row.unit, row.product) in problem.unit_start for row in problem.units])
        ever_set_up = cp.Variable(len(problem.units), boolean=True)
        self.cost += making.cost
        self.rules += [
            *making.rules,
            setup <= on,
            ever_set_up <= setup.sum(axis=1),
            on <= (ever_set_up + running)[:, None],
        ]

        # While the room is shut, all that a run makes must fit in the silos.
        silos = Silos(problem)
        own, flexible = silos.alike()
        of_product = adding_up(problem.products, [recipe.product for recipe in problem.units])
        for first, last in _nights(problem):
            runs = of_product @ (on[:, first] + setup[:, first + 1 : last + 1].sum(axis=1))
            made = of_product @ tons[:, first : last + 1].sum(axis=1)
            self.rules += [
                made <= cp.multiply(own + flexible * silos.most, runs),
                made <= cp.multiply(own, runs) + cp.multiply(flexible, held[:, last]),
            ]

    def count_overtime(self) -> None:
        """A line pays for each hour of overtime that it touches."""
        late = [k for k, t in enumerate(self.open) if self.problem.periods[t].packing == "overtime"]
        if late:
            worked = self.of_line @ self.hours[:, late]
            paid = cp.Variable(worked.shape, integer=True, bounds=[0, self.length])
            self.rules += [paid >= worked]
            self.cost += self.problem.plant.overtime_cost * paid.sum()

    def count_pauses(self) -> None:
        """Each spell of a route but its first comes after a pause, or one more changeover."""
        routes, periods = self.hours.shape
        starts = cp.Variable((routes, periods), boolean=True)  # a spell, within the period
        crosses = cp.Variable((routes, periods + 1), boolean=True)  # from one period to the next
        enters, leaves = crosses[:, :-1], crosses[:, 1:]
        self.rules += [
            crosses[:, 0] == 0,
            self.of_line @ crosses <= 1,
            leaves <= enters + starts,
            self.hours <= self.length * (enters + starts),
            self.hours >= self.length * (enters + leaves - 1 - starts),
            self.loading.used <= starts.sum(axis=1),
        ]
        plant = self.problem.plant
        changes = [change.cost for change in self.problem.changeovers]
        cheapest = min(plant.pause_cost, plant.minor_cost, plant.major_cost, *changes)
        self.cost += cheapest * (starts.sum() - self.loading.used.sum())


def _nights(problem: Problem) -> list[tuple[int, int]]:
    """The first and last index of each stretch of several periods in which the room is shut."""
    shut = [period.packing == "no" for period in problem.periods]
    stretches = [list(group) for _, group in groupby(range(len(shut)), key=shut.__getitem__)]
    return [(group[0], group[-1]) for group in stretches if shut[group[0]] and len(group) > 1]


def _with_silos_alike(problem: Problem) -> Problem:
    """A roomier plant, in which each flexible silo holds as much of a product as the largest."""
    largest: dict[str, float] = {}
    own = []
    for row in problem.silos:
        if row.silo in problem.flexible:
            largest[row.product] = max(row.capacity, largest.get(row.product, 0))
        else:
            own.append(row)
    flexible = [
        Silo(silo, product, capacity)
        for silo in problem.flexible
        for product, capacity in largest.items()
    ]
    return replace(problem, silos=(*own, *flexible))
