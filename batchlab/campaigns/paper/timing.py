"""The linear programme that times a plan. It spells out the paper's occupancy constraints (4)."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from batchlab import solver
from batchlab.campaigns import costs
from batchlab.campaigns.paper import cycles
from batchlab.campaigns.problem import MAX_BATCHES
from batchlab.campaigns.solution import Plan, Timetable
from batchlab.errors import InfeasibleError


class Model(NamedTuple):
    """A CVXPY problem, the start of each campaign, and how early each delivers its first batch."""

    program: cp.Problem
    starts: cp.Expression
    early: cp.Expression


def timing_model(plan: Plan) -> Model:
    """The LP for start times that avoid overlaps (4) and stock-outs, with the least holding.

    Parameters
    ----------
    plan
        The order and sizes of the campaigns.

    Returns
    -------
    Model
        The CVXPY `program`, and each campaign's `starts` and how `early` it delivers.
    """
    problem, rows = plan.problem, plan.rows
    unit = plan.cycle / len(plan.order)  # of time: HiGHS works best with numbers near 1
    starts = cp.Variable(len(plan.order), nonneg=True)
    cover = cp.Variable(len(problem.products))  # how long each opening stock lasts
    early = cover[plan.order] + plan.offsets / unit - starts
    following = cp.hstack([starts, plan.cycle / unit])[1:]
    constraints = [
        starts + plan.durations / unit <= following,  # (4)
        early >= 0,  # no stock-out
    ]

    rate = plan.rates[plan.order]
    room = (rows.max_inventory - costs.peak_stock(rows, plan.batches, rate)) / rate
    if (limited := np.isfinite(room)).any():
        constraints.append(early[limited] <= room[limited] / unit)  # (16)
    if problem.has_opening_stock:
        constraints.append(cover == problem.opening_stock / plan.rates / unit)
    else:
        constraints.append(starts[0] == 0)  # a cycle may begin anywhere

    weight = rows.holding_cost * plan.batches * rows.batch_size
    program = cp.Problem(cp.Minimize((weight / weight.mean()) @ early), constraints)
    return Model(program=program, starts=unit * starts, early=unit * early)


def best_timing(plan: Plan) -> Timetable:
    """Solve `timing_model`. If a plan has no timetable, `InfeasibleError` says why.

    Parameters
    ----------
    plan
        The order and sizes of the campaigns.

    Returns
    -------
    Timetable
        The cheapest start times for them.
    """
    busy = plan.durations.sum() / plan.cycle
    if busy > cycles.FULL:
        count = len(plan.order)
        raise InfeasibleError(f"its {count:,} set-ups and its batches need {busy:.1%} of the cycle")
    model = timing_model(plan)
    try:
        solver.solve(model.program)
    except InfeasibleError:
        raise InfeasibleError(_obstacle(plan)) from None
    return Timetable(plan, starts=np.maximum(model.starts.value, 0.0))


def valid_timing(plan: Plan, max_cycle: float | None = None) -> Timetable:
    """The same for a method's plan, which may also be too long, or break a contract."""
    if max_cycle is not None and plan.cycle > max_cycle * cycles.SLACK:
        raise InfeasibleError(f"its cycle of {plan.cycle:.6g} is longer than max_cycle")
    if len(plan.order) > 2 * cycles.MAX_CAMPAIGNS or plan.batches.sum() > MAX_BATCHES:
        raise InfeasibleError(f"its cycle of {plan.batches.sum():,} batches is too long to time")
    if plan.problem.has_horizon and (plan.batches > plan.rows.batches_for(plan.rows.horizon)).any():
        raise InfeasibleError("a campaign makes more than one horizon needs")
    return best_timing(plan)


def _obstacle(plan: Plan) -> str:
    """Why a plan that fits in its cycle cannot be timed."""
    problem = plan.problem
    earliest = np.cumsum(plan.durations) - plan.durations
    cover = problem.opening_stock / plan.rates
    late = earliest - plan.offsets - cover[plan.order]
    if (late > 0).any():
        first = int((late > 0).argmax())
        return (
            f"from its opening_stock, product {plan.rows.products[first]!r} runs out "
            f"{late[first]:.3g} before campaign {first + 1} can deliver"
        )
    return "every timing that avoids a stock-out takes some product above its max_inventory"
