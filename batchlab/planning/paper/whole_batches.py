"""The planning model with whole batches and true makespans, so that its plans fit their periods.

The paper solves MILP1, MILP2 or MILP3 of Appendix II after the batches are fixed. Here their
makespans are the horizon constraints, and the batches are chosen with their order.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from batchlab import zerowait
from batchlab.planning.lines import IDLE, delays, heads_and_tails
from batchlab.planning.paper.models import Model, Running, stage_loads
from batchlab.planning.paper.network import Network, Vector
from batchlab.planning.paper.set_ups import Openings, carry_over
from batchlab.planning.problem import Counts


def sequences(net: Network, policy: str, integer: bool = True) -> Running:
    """Appendix II inside the planning model: whole batches, in one open sequence for each cell.

    Under zero wait the hours are the makespan. With storage they are a lower bound on it.

    Parameters
    ----------
    net
        The index sets, such as the `network` of a model.
    policy
        "zw" for MILP1, "spc" for MILP2 or "uis" for MILP3.
    integer
        False gives the linear relaxation.

    Returns
    -------
    Running
        As from `cycles`, with the variables `first` and `last` as well.
    """
    return open_sequences(net, policy, integer=integer).running


class Sequences(NamedTuple):
    """`sequences` with its inner variables: whether each job is made, and in how many runs."""

    running: Running
    made: cp.Variable
    campaigns: cp.Expression
    openings: Openings | None


def open_sequences(net: Network, policy: str, *, integer: bool) -> Sequences:
    n = Vector(net.job_count, nonneg=True, integer=integer)
    made = cp.Variable(net.job_count, bounds=[0, 1], integer=integer)
    first = Vector(net.job_count, bounds=[0, 1], integer=integer)
    last = Vector(net.job_count, bounds=[0, 1], integer=integer)
    whole_pairs = integer and (policy != "uis" or net.problem.order_matters)
    NPRS = Vector(net.arc_count, nonneg=True, integer=whole_pairs)

    most_batches = net.problem.most_batches[net.line, net.product, net.period]
    campaigns = net.entering(NPRS, net.changes) + first
    constraints = [
        net.leaving(NPRS) + last == n,  # (3), but nothing follows the last batch
        net.entering(NPRS) + first == n,  # (4), but the first follows nothing
        net.per_cell(first) <= 1,
        net.per_cell(first)[net.cell] >= made,
        n <= cp.multiply(most_batches, made),
        campaigns == made if policy == "spc" else campaigns >= made,
    ]
    if integer:
        constraints += connected(net, NPRS, made, first)
    openings = carry_over(net, first, last) if net.problem.carry_over else None
    if policy == "uis":
        hours = stage_loads(net, n, NPRS) + _idle_at_the_ends(net, first, last)
    else:
        d = net.of_arcs(delays(net.problem))
        duration = net.of_jobs(net.problem.times).sum(axis=1)
        hours = cp.vstack([net.over_pairs(NPRS, d) + net.per_cell(last, duration)])
    if openings:
        hours += openings.hours(policy)
        constraints += openings.constraints
    running = Running(
        batches=n,
        pairs=NPRS,
        hours=hours,
        constraints=constraints,
        first=first,
        last=last,
        opening_cost=openings.cost if openings else 0.0,
    )
    return Sequences(running, made=made, campaigns=campaigns, openings=openings)


def _idle_at_the_ends(net: Network, first: cp.Expression, last: cp.Expression) -> cp.Expression:
    """For each stage and cell, the hours before the first batch arrives and after the last goes."""
    heads, tails = heads_and_tails(net.of_jobs(net.problem.times))
    stages = range(len(net.problem.stages))
    return cp.vstack(
        [net.per_cell(first, heads[:, j]) + net.per_cell(last, tails[:, j]) for j in stages]
    )


def connected(
    net: Network, pairs: cp.Expression, made: cp.Expression, first: cp.Expression
) -> list[cp.Constraint]:
    """No subcycles: the first batch sends a token, along pairs in use, to each product made.

    Parameters
    ----------
    net
        The index sets, such as the `network` of a model.
    pairs
        NPRS, for each arc.
    made, first
        For each job, whether it has any batches, and whether it opens its cell.

    Returns
    -------
    list
        The constraints.
    """
    tokens = cp.Variable(net.arc_count, nonneg=True)
    supply = np.bincount(net.cell)[net.cell]  # a token for each product of the line
    most_on_arc = (supply[net.tail] - 1) * net.changes
    return [
        tokens <= cp.multiply(most_on_arc, pairs),
        net.entering(tokens) + cp.multiply(supply, first) >= net.leaving(tokens) + made,
    ]


def running_order(model: Model, cell: int) -> Counts:
    """The sequence that a solved model's pair counts stand for in one of its network's cells."""
    net, running = model.network, model.running
    assert running.first is not None and running.last is not None
    jobs = np.flatnonzero(net.cell == cell)
    if not running.first.value[jobs].round().any():
        return IDLE
    arcs = net.cell[net.tail] == cell
    pairs = np.zeros((len(jobs), len(jobs)))
    pairs[net.tail[arcs] - jobs[0], net.head[arcs] - jobs[0]] = running.pairs.value[arcs].round()

    # Close the sequence into a cycle, apply the zero-wait paper's rules 1-4, and open it again.
    first = running.first.value[jobs].argmax()
    last = running.last.value[jobs].argmax()
    pairs[last, first] += 1
    names = [str(i) for i in net.product[jobs]]
    cycle = zerowait.paper.merge(zerowait.paper.decompose(pairs, names))
    return np.array([int(name) for name in cycle.opened(names[last], names[first])])
