"""The linear programme that times a plan. It spells out the paper's occupancy constraints (4)."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from batchlab import solver
from batchlab.campaigns import costs
from batchlab.campaigns.timetable import Plan, Timetable
from batchlab.errors import InfeasibleError


class Model(NamedTuple):
    """A CVXPY problem, the start of each campaign, and how early each delivers its first batch."""

    program: cp.Problem
    starts: cp.Expression
    early: cp.Expression


def timing_model(plan: Plan) -> Model:
    """Start times that avoid overlaps and stock-outs, with the least holding beyond (13)."""
    problem, rows, rate = plan.problem, plan.rows, plan.rates[plan.order]
    unit = plan.cycle / len(plan.order)  # HiGHS works best with numbers near 1
    starts = cp.Variable(len(plan.order), nonneg=True)
    cover = cp.Variable(len(problem.products))  # how long each opening stock lasts
    early = cover[plan.order] + plan.offsets / unit - starts
    following = cp.hstack([starts, plan.cycle / unit])[1:]
    constraints = [starts + plan.durations / unit <= following, early >= 0]  # (4), no stock-out

    room = (rows.max_inventory - costs.peak_stock(rows, plan.batches, rate)) / rate
    if (limited := np.isfinite(room)).any():
        constraints.append(early[limited] <= room[limited] / unit)  # (16)
    if problem.has_opening_stock:
        constraints.append(cover == problem.opening_stock / plan.rates / unit)
    else:
        constraints.append(starts[0] == 0)  # a cycle may begin anywhere

    weight = rows.holding_cost * plan.batches * rows.batch_size
    program = cp.Problem(cp.Minimize((weight / weight.mean()) @ early), constraints)
    return Model(program, unit * starts, unit * early)


def best_timing(plan: Plan) -> Timetable:
    """The cheapest timetable of a plan. If there is none, `InfeasibleError` says why."""
    if (busy := plan.durations.sum() / plan.cycle) > 1 + 1e-11:
        count = len(plan.order)
        raise InfeasibleError(f"its {count:,} set-ups and its batches need {busy:.1%} of the cycle")
    model = timing_model(plan)
    try:
        solver.solve(model.program)
    except InfeasibleError:
        raise InfeasibleError(_obstacle(plan)) from None
    return Timetable(plan, np.maximum(model.starts.value, 0.0))


def _obstacle(plan: Plan) -> str:
    """Why a plan that fits in its cycle cannot be timed."""
    problem, earliest = plan.problem, np.cumsum(plan.durations) - plan.durations
    late = earliest - plan.offsets - (problem.opening_stock / plan.rates)[plan.order]
    if (late > 0).any():
        k = int((late > 0).argmax())
        name, when = problem.products[plan.order[k]], f"{late[k]:.3g} before campaign {k + 1}"
        return f"from its opening_stock, product {name!r} runs out {when} can deliver"
    return "every timing that avoids a stock-out takes some product above its max_inventory"
