"""The thesis's mixed-integer models in CVXPY: packing (chapter 5), making (chapter 6), and both.

They are written as matrices, for any plant. Lessons 07 to 09 build them term by term.
"""

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from batchlab.errors import InputError
from batchlab.twostage.equipment import most_tons
from batchlab.twostage.paper.sublots import Sublots
from batchlab.twostage.problem import Floats, Item, Problem, UnitStart
from batchlab.twostage.silos import Silos

MAX_VARIABLES = 2_000_000
TRACE = 1e-3  # tons: a silo with less counts as empty in (6.16)
START = -1  # in place of a sub-lot: the item k_i that a line starts on


class Model(NamedTuple):
    """A cost, its constraints, and the variables by name."""

    cost: cp.Expression
    rules: list[cp.Constraint]
    variables: dict[str, cp.Expression]

    def program(self, *more: cp.Constraint) -> cp.Problem:
        """The problem of least cost, under these constraints and any `more`."""
        return cp.Problem(cp.Minimize(self.cost), [*self.rules, *more])


def adding_up(names: Sequence[Any], labels: Sequence[Any]) -> Floats:
    """A matrix of 0 and 1. Its row for each name adds up the things with that label."""
    return np.array([[label == name for label in labels] for name in names], dtype=float)


def _column(values: Sequence[float] | Floats) -> Floats:
    return np.array(values)[:, None]


class _Node(NamedTuple):
    line: int
    sublot: int


class Network:
    """A node for each line and sub-lot that it can pack, and an arc for each changeover.

    `into` and `out_of` add up the arcs at each node, and `opening` those that leave each line's
    starting item k_i. `of_line`, `of_sublot` and `of_product` add up the nodes.
    """

    def __init__(self, problem: Problem) -> None:
        sublots = self.sublots = Sublots(problem)
        lines = range(len(sublots.first))
        nodes = [_Node(line, sublot) for line, sublot in sublots.routes]
        starts = [_Node(line, START) for line in lines]
        tails, heads = [], []
        for head in nodes:
            for tail in starts + nodes:
                if tail.line == head.line and tail != head:
                    tails.append(tail)
                    heads.append(head)
        if len(heads) * max(len(nodes), len(problem.calendar)) > MAX_VARIABLES:
            raise InputError(f"{len(heads):,} possible changeovers are too many for this model")

        changes = [
            problem.change(self._item(tail), self._item(head))
            for tail, head in zip(tails, heads, strict=True)
        ]
        self.change_hours = np.array([change.hours for change in changes])
        self.change_cost = np.array([change.cost for change in changes])
        self.fitters = np.array([change.fitters for change in changes])
        self.into, self.out_of = adding_up(nodes, heads), adding_up(nodes, tails)
        self.opening = adding_up(starts, tails)

        self.routes = list(sublots.routes.values())
        self.of_line = adding_up(lines, [node.line for node in nodes])
        self.of_sublot = adding_up(range(len(sublots.lots)), [node.sublot for node in nodes])
        self.of_product = adding_up(problem.products, [route.product for route in self.routes])
        self.hours = np.array([sublots.hours[node] for node in nodes])
        self.cost = np.array([sublots.cost[node] for node in nodes])

    def _item(self, node: _Node) -> Item:
        if node.sublot == START:
            return self.sublots.first[node.line]
        return self.sublots.items[node.sublot]


def sequence_model(problem: Problem) -> Model:
    """Pr1, (5.15)-(5.21): a line and a predecessor for each sub-lot, with nothing shared.

    We tighten (5.19). As printed it only gives each item at most one follower, so a lot may follow
    one that is on another line. That is a weaker bound, and need not be a schedule.

    Parameters
    ----------
    problem
        The plant.

    Returns
    -------
    Model
        Its `cost`, `rules` and `variables` ("follows"). `program()` is the CVXPY problem.
    """
    net = Network(problem)
    nodes, arcs = net.into.shape
    follows = cp.Variable(arcs, boolean=True)  # beta_ijl
    place = cp.Variable(nodes, bounds=[0, nodes])  # in the line's order
    loaded = net.into @ follows  # x_ij, by (5.17)
    busy = cp.multiply(net.hours, loaded) + net.into @ cp.multiply(net.change_hours, follows)
    rise_along_arc = (net.into - net.out_of).T @ place
    rules = [
        net.of_sublot @ loaded == 1,  # (5.15)
        net.of_line @ busy <= len(problem.calendar),  # (5.16)
        net.opening @ follows <= 1,  # (5.18) and (5.19)
        net.out_of @ follows <= loaded,  # (5.19), tightened
        rise_along_arc >= 1 - (nodes + 1) * (1 - follows),  # (5.20)
    ]
    return Model(net.cost @ loaded + net.change_cost @ follows, rules, {"follows": follows})


def hourly_model(problem: Problem, whole: bool = True) -> Model:
    """P, (5.1)-(5.14): what each line does in each hour.

    As printed, (5.1) allows no changeover and (5.2) no hour that is partly used, so we mend both.
    We apply P to the sub-lots of section 5.3.1, so (5.8) holds over all lines together and (5.5) is
    not needed. A changeover may take several hours, and (5.29) stands in for (5.14).

    Parameters
    ----------
    problem, whole
        The plant, and whether every lot must be packed in full.

    Returns
    -------
    Model
        Its `cost`, `rules` and `variables` ("packs", "drawn" and "operators"). `program()` is the
        CVXPY problem.
    """
    net, plant, hours = Network(problem), problem.plant, len(problem.calendar)
    nodes, arcs = net.into.shape
    rate = np.array([route.rate for route in net.routes])
    operators = np.array([route.operators for route in net.routes])
    cost_a_ton = np.array([route.cost for route in net.routes])
    in_time = np.arange(hours) < _column(net.sublots.deadline @ net.of_sublot)

    begins = cp.Variable((arcs, hours), boolean=True)  # delta_ijlt
    packs = cp.Variable((nodes, hours), boolean=True)  # alpha_ijt
    tons = cp.Variable((nodes, hours), nonneg=True)
    changing, ended = _changeover_times(net, begins)
    follows = begins.sum(axis=1)
    packed, ordered = net.of_sublot @ tons.sum(axis=1), net.sublots.tons
    is_set = cp.cumsum(net.into @ ended - net.out_of @ begins, axis=1)
    rules = [
        packed == ordered if whole else packed <= ordered,  # (5.2)
        tons <= cp.multiply(_column(rate) * in_time, packs),
        packs <= is_set,  # (5.1), (5.3), (5.4)
        net.of_sublot @ net.into @ follows <= 1,  # (5.8)
        net.opening @ follows <= 1,  # (5.10), (5.11)
    ]
    if whole:  # which the rules above imply, but only in whole numbers
        rules.append(packs.sum(axis=1) == cp.multiply(net.hours, net.into @ follows))
    else:
        rules.append(tons.sum(axis=1) <= cp.multiply(ordered @ net.of_sublot, net.into @ follows))
    if plant.operators < inf:
        rules.append(operators @ packs <= plant.operators)  # (5.6)
    if plant.fitters < inf:
        rules.append(net.fitters @ changing <= plant.fitters)  # (5.7)
    if plant.max_rate < inf:
        rules.append(net.of_product * rate @ packs <= plant.max_rate)
    rules += _connections(problem, net.of_product @ packs)

    overtime = (packs.sum(axis=0) + changing.sum(axis=0)) @ np.array(problem.overtime)
    cost = cost_a_ton @ tons.sum(axis=1) + net.change_cost @ follows
    of_period = adding_up(range(len(problem.periods)), problem.calendar)
    drawn = net.of_product @ tons @ of_period.T
    variables = {"packs": packs, "drawn": drawn, "operators": operators @ packs}
    return Model(cost + plant.overtime_cost * overtime, rules, variables)


def _changeover_times(net: Network, begins: cp.Variable) -> tuple[cp.Expression, cp.Expression]:
    """For each arc and hour: whether the changeover is under way, and whether it has just ended."""
    hours = np.arange(begins.shape[1])
    lag = hours - _column(hours)  # from the hour of the row to that of the column
    changing, ended = [], []
    for length in np.unique(net.change_hours):
        of_this_length = np.diag(net.change_hours == length) @ begins
        changing.append(of_this_length @ ((lag >= 0) & (lag < length)))
        ended.append(of_this_length @ (lag == length))
    return sum(changing), sum(ended)


def _connections(problem: Problem, lines: cp.Expression) -> list[cp.Constraint]:
    """(5.14), (5.26), (5.28) and (5.29), given the number of lines on each product in each hour."""
    plant = problem.plant
    most_products, most_lines = problem.ceilings
    active = cp.Variable(lines.shape, boolean=True)  # theta
    rules = [
        lines <= cp.multiply(np.transpose(most_lines), active),
        active.sum(axis=0) <= np.array(most_products),
    ]
    if plant.handling_systems < inf:
        systems = cp.Variable(lines.shape, integer=True)
        rules.append(lines <= min(plant.connections, len(problem.line_names)) * systems)
        rules.append(systems.sum(axis=0) <= plant.handling_systems)
    return rules


def making_model(
    problem: Problem,
    demand: Floats | cp.Expression,
    *,
    empty_end: bool = False,
    no_idle_silos: bool = False,
) -> Model:
    """Ps, (6.1)-(6.12): the set-ups, tons and silos that meet a demand.

    The thesis leaves the tons of (6.4) to a simulator, and we let the model choose them. We also
    add each product's own silo to (6.8) and (6.10), and allow no gap in the run of (6.9).

    Parameters
    ----------
    problem, demand
        The plant, and the tons d_jt by product (rows) and period.
    empty_end
        Add (6.14): no stock is left when the horizon ends.
    no_idle_silos
        Add (6.16): no product has a silo that is empty at both ends of a period.

    Returns
    -------
    Model
        Its `cost`, `rules` and `variables` ("on", "setup", "tons", "held" and "stock"). `program()`
        is the CVXPY problem.
    """
    recipes, silos, periods = problem.units, Silos(problem), len(problem.periods)
    own, flexible = silos.alike()
    of_unit = adding_up(problem.unit_names, [recipe.unit for recipe in recipes])
    of_product = adding_up(problem.products, [recipe.product for recipe in recipes])
    is_open = [period.making == "yes" for period in problem.periods]
    hours = problem.plant.period_hours
    full = _column([most_tons(recipe, hours, setup=False) for recipe in recipes])
    after_setup = _column([most_tons(recipe, hours, setup=True) for recipe in recipes])
    least = _column([recipe.min_tons for recipe in recipes])
    running = _column([UnitStart(r.unit, r.product) in problem.unit_start for r in recipes])

    on = cp.Variable((len(recipes), periods), boolean=True)  # z_ijt
    setup = cp.Variable(on.shape, nonneg=True)  # u_ijt
    tons = cp.Variable(on.shape, nonneg=True)  # y_ijt
    held = cp.Variable(demand.shape, integer=True, bounds=[0, silos.most])  # s_jt, (6.12)
    stock = cp.Variable((len(own), periods + 1), nonneg=True)  # I_jt, from t = 0
    opening, closing = stock[:, :-1], stock[:, 1:]
    on_before = cp.hstack([running, on])[:, :-1]
    overflow = cp.maximum(closing, opening) - _column(own)
    rules = [
        of_unit @ on <= np.tile(is_open, (len(of_unit), 1)),  # (6.1)
        of_product @ on <= 1,  # (6.2)
        setup >= on - on_before,  # (6.3)
        tons <= cp.multiply(full, on) - cp.multiply(full - after_setup, setup),  # (6.4)
        tons >= cp.multiply(least, setup),  # section 7.3.1
        stock[:, 0] == np.array(problem.opening),
        closing == opening + of_product @ tons - demand,  # (6.5)
        opening >= cp.multiply(_column(problem.delayed), demand),  # (6.6)
        held.sum(axis=0) <= len(silos.shared),  # (6.7)
        overflow <= cp.multiply(_column(flexible), held),  # (6.8), (6.10)
        *_minimum_runs(problem, on, setup),
    ]
    if empty_end:
        rules.append(stock[:, -1] == 0)
    if no_idle_silos:
        rules += _no_idle_silos(silos, held, stock)
    setup_cost = np.array([recipe.setup_cost for recipe in recipes])
    period_cost = np.array([recipe.period_cost for recipe in recipes])
    cost = (setup_cost @ setup + period_cost @ on).sum() + problem.plant.silo_cost * held.sum()
    variables = {"on": on, "setup": setup, "tons": tons, "held": held, "stock": stock}
    return Model(cost, rules, variables)


def _minimum_runs(problem: Problem, on: cp.Variable, setup: cp.Variable) -> list[cp.Constraint]:
    """(6.9): a unit still runs `lag` periods after a set-up, unless its shift has ended."""
    is_open = [period.making == "yes" for period in problem.periods]
    shortest = np.array([recipe.min_periods for recipe in problem.units])
    rules = []
    for lag in range(1, min(shortest.max(), len(is_open))):
        starts = [t for t in range(len(is_open) - lag) if all(is_open[t : t + lag + 1])]
        if starts:
            bound = shortest > lag
            rules.append(on[bound][:, np.add(starts, lag)] >= setup[bound][:, starts])
    return rules


def _no_idle_silos(silos: Silos, held: cp.Variable, stock: cp.Variable) -> list[cp.Constraint]:
    """(6.16): the stock reaches into a product's last silo as the period opens, or as it closes."""
    own, flexible = (_column(tons) for tons in silos.alike())
    into_last_silo = own + cp.multiply(flexible, held - 1) + TRACE
    ample = own + flexible * silos.most + TRACE
    at_opening = cp.Variable(held.shape, boolean=True)
    at_closing = cp.Variable(held.shape, boolean=True)
    return [
        held <= silos.most * (at_opening + at_closing),
        stock[:, :-1] >= into_last_silo - cp.multiply(ample, 1 - at_opening),
        stock[:, 1:] >= into_last_silo - cp.multiply(ample, 1 - at_closing),
    ]


def joint_model(problem: Problem) -> Model:
    """P and Ps as one model, in which the lines draw the demand d_jt of (6.5). Pauses are free.

    Parameters
    ----------
    problem
        The plant.

    Returns
    -------
    Model
        Its `cost`, `rules` and `variables` (those of both, and "unmet"). `program()` is the CVXPY
        problem.
    """
    packing = hourly_model(problem, whole=False)
    drawn = packing.variables["drawn"]
    making = making_model(problem, drawn)
    unmet = sum(lot.tons for lot in problem.lots) - drawn.sum()
    cost = problem.penalty * unmet + packing.cost + making.cost
    variables = packing.variables | making.variables | {"unmet": unmet}
    return Model(cost, packing.rules + making.rules, variables)
