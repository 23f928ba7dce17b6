"""The paper's LP1, LP2 and LP3, and the mixed-integer model whose plans fit their periods.

A policy is "spc" (single campaigns with zero wait), "zw" (mixed campaigns with zero wait) or "uis"
(mixed campaigns with unlimited intermediate storage).
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from batchlab.errors import require_choice
from batchlab.planning.lines import delays
from batchlab.planning.market import Trade, market_model
from batchlab.planning.network import Network
from batchlab.planning.problem import Floats, Problem

POLICIES = ("zw", "spc", "uis")


class Running(NamedTuple):
    """How the lines run: batches and pairs, and the hours that they take in each stage and cell.

    `hours` has one row for all the stages under zero wait, where they are equal.
    """

    batches: cp.Variable
    pairs: cp.Expression
    hours: cp.Expression
    constraints: list[cp.Constraint]
    first: cp.Expression | None = None
    last: cp.Expression | None = None


class Model(NamedTuple):
    """A CVXPY problem, with the parts whose values or duals are of interest."""

    program: cp.Problem
    network: Network
    running: Running
    trade: Trade
    horizon: cp.Constraint
    capacity: cp.Constraint


def relaxed_model(problem: Problem, policy: str = "zw") -> Model:
    """LP1 for "spc", LP2 for "zw" or LP3 for "uis": fractional batches that fit as cycles."""
    require_choice("policy", policy, POLICIES)
    network = Network.of(problem, problem.cells)
    return profit_model(network, cycles(network, policy))


def cycles(net: Network, policy: str) -> Running:
    """The paper's horizon constraints, which measure a cycle time in place of a makespan."""
    n = cp.Variable(len(net.cell), nonneg=True)
    delay = delays(net.problem)
    if policy == "spc":
        limiting = net.of_jobs(delay.diagonal(axis1=1, axis2=2))  # T_L
        pairs = cp.multiply(net.tail == net.head, n[net.tail])
        return Running(n, pairs, cp.vstack([net.per_cell(n, limiting)]), [])  # (1)
    pairs = cp.Variable(len(net.tail), nonneg=True)  # NPRS
    balance = [net.leaving(pairs) == n, net.entering(pairs) == n]  # (3), (4)
    if policy == "zw":
        hours = [net.per_cell(net.leaving(pairs, net.of_arcs(delay)))]  # (2)
    else:
        hours = stage_loads(net, n, pairs)  # (5)
    return Running(n, pairs, cp.vstack(hours), balance)


def stage_loads(net: Network, n: cp.Expression, pairs: cp.Expression) -> list[cp.Expression]:
    """For each stage, the hours of processing and cleaning in each cell."""
    times, cleanups = net.of_jobs(net.problem.times).T, net.of_arcs(net.problem.cleanup).T
    return [
        net.per_cell(n, time) + net.per_cell(net.leaving(pairs, cleanup))
        for time, cleanup in zip(times, cleanups, strict=True)
    ]


def profit_model(net: Network, running: Running, others: Floats | None = None) -> Model:
    """Join the lines to the market. `others` is the capacity of the cells outside the network."""
    problem, n = net.problem, running.batches
    products = np.arange(len(problem.products)) if others is None else np.unique(net.product)
    held = net.per_product(cp.multiply(net.of_jobs(problem.batch_sizes), n), products)
    made = cp.Variable(held.shape, nonneg=True)  # Q
    capacity = made <= held + (0 if others is None else others[products])  # (8), (9)
    horizon = running.hours <= np.broadcast_to(net.hours, running.hours.shape)
    trade = market_model(problem.market.only(products), made)
    profit = trade.profit - net.of_arcs(problem.cleanup_cost) @ running.pairs
    constraints = [capacity, horizon, *running.constraints, *trade.constraints]
    return Model(
        cp.Problem(cp.Maximize(profit), constraints), net, running, trade, horizon, capacity
    )


def sequences(net: Network, policy: str, integer: bool = True) -> Running:
    """Whole batches in one open sequence, measured from its first start to its last finish.

    Under zero wait the hours are the makespan. With storage they are a lower bound on it.
    """
    jobs, times = len(net.cell), net.of_jobs(net.problem.times)
    n = cp.Variable(jobs, nonneg=True, integer=integer)
    made, first, last = (cp.Variable(jobs, bounds=[0, 1], integer=integer) for _ in range(3))
    whole_pairs = integer and (policy != "uis" or order_matters(net))
    pairs = cp.Variable(len(net.tail), nonneg=True, integer=whole_pairs)
    arrivals = net.entering(pairs, net.tail != net.head) + first  # campaigns of each job
    constraints = [
        net.leaving(pairs) + last == n,
        net.entering(pairs) + first == n,
        net.per_cell(first) <= 1,
        net.per_cell(first)[net.cell] >= made,
        n <= cp.multiply(np.floor(net.hours[net.cell] / times.max(axis=1) + 1e-9), made),
        arrivals == made if policy == "spc" else arrivals >= made,
    ]
    if integer:
        constraints += connected(net, pairs, made, first)
    if policy == "uis":
        heads, tails = (
            times.cumsum(axis=1) - times,
            times.sum(axis=1)[:, None] - times.cumsum(axis=1),
        )
        ends = [
            net.per_cell(first, h) + net.per_cell(last, t)
            for h, t in zip(heads.T, tails.T, strict=True)
        ]
        hours = cp.vstack(stage_loads(net, n, pairs)) + cp.vstack(ends)
    else:
        waits = net.leaving(pairs, net.of_arcs(delays(net.problem)))
        hours = cp.vstack([net.per_cell(waits) + net.per_cell(last, times.sum(axis=1))])
    return Running(n, pairs, hours, constraints, first, last)


def connected(
    net: Network, pairs: cp.Expression, made: cp.Expression, first: cp.Expression
) -> list[cp.Constraint]:
    """No subcycles: the first batch sends a token, along pairs in use, to each product made."""
    tokens, most = cp.Variable(len(net.tail), nonneg=True), np.bincount(net.cell)[net.cell]
    return [
        tokens <= cp.multiply((most[net.tail] - 1) * (net.tail != net.head), pairs),
        net.entering(tokens) + cp.multiply(most, first) >= net.leaving(tokens) + made,
    ]


def order_matters(net: Network) -> bool:
    """Whether some succession needs a clean-up, has a cost or is forbidden."""
    problem = net.problem
    forbidden = len(net.tail) < (np.bincount(net.cell) ** 2).sum()
    return bool(forbidden or problem.cleanup.any() or problem.cleanup_cost.any())
