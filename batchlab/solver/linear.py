"""Solve an LP or a MILP with HiGHS, and claim no more than its tolerances allow.

HiGHS's tolerances are absolute: it takes costs within about a millionth for equal, and a variable
within a millionth of a whole number for whole. Two things follow.

- The costs must be scaled. An ordinary solve counts them in about their smallest. A *fine* solve
  makes the largest 1e9 and tightens the tolerances, so it uses nearly all the digits that a number
  has. It is for costs of very different sizes, and for large costs that may differ only slightly.
- A solution may *lean* on the tolerances. With x <= 1e9 * y, a y of 1e-7 passes for 0 and still
  lets 100 through. So each solution is checked with its integers rounded, and mended if it fails.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np

from batchlab.errors import InfeasibleError, InputError, SolverError
from batchlab.solver import highs
from batchlab.solver.matrix import Floats, Matrix
from batchlab.solver.outcome import ABSOLUTE_GAP, ROUNDING, Options, Outcome

COST_RANGE = 1e4  # scaled costs run from 1 up to this; a wider range is centred on it
WIDE = 1e7  # a wider range of costs needs a fine solve
COARSE = 1e3  # so does a larger unit, since a millionth of it is a sum that people notice
FINE_LARGEST, FINE_SMALLEST = 1e9, 1e-3  # the scaled costs of a fine solve
NEGLIGIBLE = 1e-15  # a cost below this share of the largest is lost when the two are added
LEAN = 1e-4  # by how much rounding may break a constraint, or change the scaled objective
MAX_NODES = 2**31 - 1  # HiGHS counts them in 32 bits

_FINE = {"mip_feasibility_tolerance": 1e-9}
_NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


class Answer(NamedTuple):
    """One run of HiGHS. `bound` is on `costs @ x`, and HiGHS counted `unit` of that as 1."""

    unit: float
    bound: float
    x: Floats | None = None
    duals: Floats = np.zeros(0)

    def value(self, model: Matrix) -> float:
        return math.inf if self.x is None else float(model.costs @ self.x)

    def is_optimal(self, model: Matrix) -> bool:
        return self.value(model) - self.bound <= self.tolerance

    @property
    def tolerance(self) -> float:
        """How far the bound may be from the truth."""
        size = abs(self.bound) if math.isfinite(self.bound) else 0
        return ABSOLUTE_GAP * self.unit + ROUNDING * size


def solve_linear(model: Matrix, options: Options) -> Outcome:
    """Solve the model as finely as it needs, and fill in its program's variables."""
    answer = _fine(model, options) if is_wide(model.costs) else _ordinary(model, options)
    bound = model.sign * (answer.bound + model.constant)
    if answer.x is None:
        return Outcome(status="unknown", objective=None, bound=bound)
    _require_every_cost_to_count(model, answer.x)
    optimal = answer.is_optimal(model)
    objective = model.load(answer.x, answer.duals, optimal=optimal)
    if optimal:
        return Outcome(status="optimal", objective=objective, bound=objective)
    return Outcome(status="feasible", objective=objective, bound=bound)


def _ordinary(model: Matrix, options: Options) -> Answer:
    """An ordinary solve, which a fine one follows where there is a doubt."""
    answer = _run(model, options, fine=False)
    if _leans(model, answer):
        return _refined(model, options, _mended(model, answer))
    if answer.unit > COARSE and answer.is_optimal(model):
        return _refined(model, options, answer)
    return answer


def _refined(model: Matrix, options: Options, first: Answer) -> Answer:
    """The better solution of the `first` solve and a fine one, and a bound that both allow."""
    if first.x is None:
        return _fine(model, options)
    fallback = first._replace(unit=0.0, bound=first.bound - ABSOLUTE_GAP * first.unit)
    try:
        fine = _fine(model, options)
    except (InfeasibleError, SolverError):  # there is a solution, so the numbers were too hard
        return fallback
    if fine.value(model) < first.value(model) - fine.tolerance:
        return fine
    if fine.bound > first.value(model) + fine.tolerance:  # which refutes that bound
        return fallback
    return first._replace(unit=fine.unit, bound=max(fine.bound, fallback.bound))


def _fine(model: Matrix, options: Options) -> Answer:
    answer = _run(model, options, fine=True)
    return _mended(model, answer) if model.integer else answer


def _run(model: Matrix, options: Options, *, fine: bool) -> Answer:
    costs, unit = scaled(model.costs, fine=fine)
    settings: dict[str, object] = {
        "mip_rel_gap": float(options.gap),
        "mip_abs_gap": ABSOLUTE_GAP,
        "time_limit": options.clock.remaining,
    }
    if options.node_limit is not None:
        settings["mip_max_nodes"] = min(int(options.node_limit), MAX_NODES)
    if options.interior_point:
        settings["solver"] = "ipm"
    if not options.heuristics:
        settings |= _NO_HEURISTICS
    if fine:
        settings |= _FINE
    # The gap is a share of the whole objective. Without one, the constant would only cost digits.
    offset = model.constant / unit if options.gap else 0.0
    cutoff = math.inf
    if options.cutoff is not None and model.integer:
        cutoff = float(model.sign * options.cutoff - model.constant)
        settings["objective_bound"] = cutoff / unit + offset

    instance = model.in_highs(costs, offset, **settings)
    instance.HandleUserInterrupt = bool(options.interior_point)  # it would slow the other methods
    status = highs.run(instance, integer=model.integer)
    if cutoff < math.inf and status in ("kInfeasible", "kObjectiveBound"):
        return Answer(unit, bound=cutoff)
    highs.require_an_answer(status)

    info, solution = instance.getInfo(), instance.getSolution()
    x = np.array(solution.col_value)
    if model.integer:
        bound = min((info.mip_dual_bound - offset) * unit, cutoff)
    else:  # an LP that was cut short has no bound
        bound = float(model.costs @ x) if status == "kOptimal" else -math.inf
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Answer(unit, bound)
    return Answer(unit, bound, x, duals=np.array(solution.row_dual) * unit)


def _leans(model: Matrix, answer: Answer) -> bool:
    if answer.x is None or not model.integer:
        return False
    rounded = model.rounded(answer.x)
    rise = model.costs @ (rounded - answer.x)
    return bool(model.violation(rounded) > LEAN or rise > LEAN * answer.unit)


def _mended(model: Matrix, answer: Answer) -> Answer:
    """Make the integers whole, and solve for the other variables again. It may leave no solution.

    If the nearest whole numbers fail, each that was leant on moves on by one: 1e-10 becomes 1.
    """
    if answer.x is None:
        return answer
    costs, _ = scaled(model.costs, fine=True)
    whole = np.flatnonzero(model.whole).astype(np.int32)
    nearest = answer.x[whole].round()
    onward = nearest + np.sign((answer.x[whole] - nearest).round(14))
    allowed = (model.lower[whole] <= onward) & (onward <= model.upper[whole])
    for fixed in (nearest, np.where(allowed, onward, nearest)):
        instance = model.in_highs(costs, solve_relaxation=True)
        instance.changeColsBounds(len(whole), whole, fixed, fixed)
        solved = highs.run(instance) == "kOptimal"
        x = model.rounded(np.array(instance.getSolution().col_value) if solved else answer.x)
        if model.violation(x) <= LEAN:
            return answer._replace(x=x)
    return answer._replace(x=None)


def extremes(costs: Floats) -> tuple[float, float]:
    """The sizes of the smallest cost that counts, and of the largest."""
    sizes = np.abs(costs)
    largest = float(sizes.max(initial=0))
    if not largest:
        return 1.0, 1.0
    return float(sizes[sizes >= NEGLIGIBLE * largest].min()), largest


def is_wide(costs: Floats) -> bool:
    smallest, largest = extremes(costs)
    return largest > WIDE * smallest


def scaled(costs: Floats, *, fine: bool) -> tuple[Floats, float]:
    """The costs as HiGHS is to see them, and the amount of the objective that it counts as 1."""
    smallest, largest = extremes(costs)
    if fine:  # dividing by a power of two loses no digit
        unit = 2.0 ** round(math.log2(min(largest / FINE_LARGEST, smallest / FINE_SMALLEST)))
        return costs / unit, unit
    unit = max(smallest, math.sqrt(smallest * largest / COST_RANGE))
    # Drop the last bits, in which the same costs in two currencies differ once scaled.
    fraction, exponent = np.frexp(costs / unit)
    steps = 2.0**42  # finer than ROUNDING
    return np.ldexp(np.rint(fraction * steps) / steps, exponent), unit


def _require_every_cost_to_count(model: Matrix, x: Floats) -> None:
    """Negligible costs are usually rounding noise. If they could matter, nothing is proved."""
    smallest, largest = extremes(model.costs)
    sizes = np.abs(model.costs)
    lost = sizes[sizes < smallest].max(initial=0)
    if lost > ABSOLUTE_GAP + ROUNDING * abs(model.costs @ x + model.constant):
        raise InputError(
            f"the objective has costs of {lost:g} and of {largest:g}, which are too far apart to "
            "be added up. Lower the large one, or write what it stands for as a constraint"
        )
