"""The paper's LP1, LP2 and LP3, in its symbols. The numbers in brackets are its equations.

- LP1, the policy "spc", has single campaigns and zero wait: (1).
- LP2, "zw", has mixed campaigns and zero wait: (2), (3) and (4).
- LP3, "uis", has mixed campaigns and unlimited storage: (3), (4) and (5).

A cycle has no first batch, so these models leave out `carry_over`; `whole_batches` has it.
`profit_model` has what the three share. `network` explains the indices and the sums.
"""

# ruff: noqa: SIM300 (a symbol in capitals is a variable, and no constant)
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from batchlab import solver
from batchlab.errors import require_choice
from batchlab.planning.lines import delays
from batchlab.planning.paper.market import Trade, market_model
from batchlab.planning.paper.network import Network, Vector
from batchlab.planning.problem import POLICIES, Floats, Problem


class Running(NamedTuple):
    """How the lines run: `batches` is n, and `pairs` is NPRS.

    `hours` is the time that they take, with a column for each cell and a row for each stage. Under
    zero wait the stages take equally long, and share one row. A model of open sequences also says
    which job is the `first` and the `last` of its cell, and what it costs to change over to the
    first ones.
    """

    batches: cp.Variable
    pairs: cp.Expression
    hours: cp.Expression
    constraints: list[cp.Constraint]
    first: cp.Expression | None = None
    last: cp.Expression | None = None
    opening_cost: cp.Expression | float = 0.0


class Model(NamedTuple):
    """A CVXPY problem, with the parts whose values or duals are of interest."""

    program: cp.Problem
    network: Network
    running: Running
    trade: Trade
    horizon: cp.Constraint
    capacity: cp.Constraint


def relaxed_model(problem: Problem, policy: str = "zw") -> Model:
    """LP1, LP2 or LP3, equations (1) to (20): fractional batches that fit as cycles.

    Parameters
    ----------
    problem
        The plant and its market.
    policy
        "spc" for LP1, "zw" for LP2 or "uis" for LP3.

    Returns
    -------
    Model
        The unsolved `program`, with its `network`, `running`, `trade`, `horizon` and `capacity`.

    Examples
    --------
    >>> from batchlab import planning
    >>> model = relaxed_model(planning.example("example1"))
    >>> few = model.running.batches[model.network.jobs(product="A", line=1)] <= 40
    >>> program = cp.Problem(model.program.objective, [*model.program.constraints, few])
    >>> round(solver.solve(program).objective)
    859190
    """
    require_choice("policy", policy, POLICIES)
    network = Network.of(problem, problem.cells)
    return profit_model(network, cycles(network, policy))


def cycles(net: Network, policy: str) -> Running:
    """The left side of (1), (2) or (5), which is a cycle time in place of a makespan.

    Parameters
    ----------
    net
        The index sets, such as the `network` of a model.
    policy
        "spc" for LP1, "zw" for LP2 or "uis" for LP3.

    Returns
    -------
    Running
        The variables `batches` (n) and `pairs` (NPRS), their `hours`, and their `constraints`.
    """
    if policy == "spc":
        return _lp1(net)
    return _lp2(net) if policy == "zw" else _lp3(net)


def _lp1(net: Network) -> Running:
    """Single campaigns: a batch starts T_L after the one before, and changes take no time."""
    n = Vector(net.job_count, nonneg=True)
    T_L = net.of_jobs(delays(net.problem).diagonal(axis1=1, axis2=2))
    hours = net.per_cell(n, T_L)  # (1): Σ_i n_i T_Li
    NPRS = net.on_repeats(n)  # each batch is followed by one of its own product
    return Running(batches=n, pairs=NPRS, hours=cp.vstack([hours]), constraints=[])


def _lp2(net: Network) -> Running:
    """Mixed campaigns with zero wait.

    Equation (2) is Σ_i n_i t_ij + Σ_i Σ_k NPRS_ik SL_ikj in each stage j. By (3) and (4) that is
    Σ_i Σ_k NPRS_ik d_ik in all of them, where d_ik is the delay between the two batches' starts.
    """
    n = Vector(net.job_count, nonneg=True)
    NPRS = Vector(net.arc_count, nonneg=True)
    d = net.of_arcs(delays(net.problem))
    hours = net.over_pairs(NPRS, d)  # (2)
    assignment = _assignment(net, n, NPRS)
    return Running(batches=n, pairs=NPRS, hours=cp.vstack([hours]), constraints=assignment)


def _lp3(net: Network) -> Running:
    """Mixed campaigns with unlimited storage: each stage works at its own pace."""
    n = Vector(net.job_count, nonneg=True)
    NPRS = Vector(net.arc_count, nonneg=True)
    hours = stage_loads(net, n, NPRS)  # (5)
    return Running(batches=n, pairs=NPRS, hours=hours, constraints=_assignment(net, n, NPRS))


def _assignment(net: Network, n: cp.Expression, NPRS: cp.Expression) -> list[cp.Constraint]:
    return [
        net.leaving(NPRS) == n,  # (3): Σ_k NPRS_ik = n_i
        net.entering(NPRS) == n,  # (4): Σ_i NPRS_ik = n_k
    ]


def stage_loads(net: Network, n: cp.Expression, NPRS: cp.Expression) -> cp.Expression:
    """(5), with the clean-ups as slacks: Σ_i n_i t_ij + Σ_i Σ_k NPRS_ik SL_ikj in each stage j."""
    t = net.of_jobs(net.problem.times)
    SL = net.of_arcs(net.problem.cleanup)
    stages = range(len(net.problem.stages))
    return cp.vstack([net.per_cell(n, t[:, j]) + net.over_pairs(NPRS, SL[:, j]) for j in stages])


def profit_model(net: Network, running: Running, others: Floats | None = None) -> Model:
    """The paper's [LP]: join the lines to the market by (6) to (9), and maximise the profit.

    Parameters
    ----------
    net
        The index sets, such as the `network` of a model.
    running
        How the lines run, from `cycles` or `sequences`.
    others
        If the network has only some of the cells, what the rest can hold, by product and period.
        The model then covers only the products of the network.

    Returns
    -------
    Model
        As from `relaxed_model`.
    """
    problem = net.problem
    products = np.arange(len(problem.products)) if others is None else np.unique(net.product)

    B = net.of_jobs(problem.batch_sizes)  # (6)
    room = net.per_product(cp.multiply(B, running.batches), products)  # (7): Σ_l B n
    if others is not None:
        room += others[products]
    Q = cp.Variable(room.shape, nonneg=True)
    capacity = Q <= room  # (8), (9)

    H = np.broadcast_to(net.hours, running.hours.shape)
    horizon = running.hours <= H  # (1), (2) or (5)

    trade = market_model(problem.market.only(products), Q)  # (10) to (20)
    cleaning = net.of_arcs(problem.cleanup_cost) @ running.pairs + running.opening_cost
    constraints = [capacity, horizon, *running.constraints, *trade.constraints]
    program = cp.Problem(cp.Maximize(trade.profit - cleaning), constraints)
    return Model(program, net, running, trade, horizon=horizon, capacity=capacity)


def solved(model: Model) -> Model:
    """An LP with its optimal values filled in."""
    solver.solve(model.program)
    return model
