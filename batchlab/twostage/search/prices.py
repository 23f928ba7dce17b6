"""The costs as the methods see them, and their bounds in the user's money again."""

from statistics import median_low

from batchlab.solver import Clock
from batchlab.solver.costs import settled, tempered
from batchlab.twostage.problem import Problem, costs_in, finest_cost, repriced, significant
from batchlab.twostage.search.bounds import Bounds, lower_bounds

BOUND_DIGITS = 10
TONS_TOLERANCE = 1e-6  # the solver's
COST_TOLERANCE = 1e-5  # of the dearest cost


class Prices:
    """`scaled` is the problem that the methods solve. It counts `unit` of money as 1.

    If some cost is huge, the large ones are tempered in it. `true` has the same unit, and the
    costs as they are.
    """

    def __init__(self, problem: Problem) -> None:
        per_ton = {*costs_in(*problem.lines)} - {0}
        per_event = {*costs_in(problem.plant, *problem.units, *problem.changeovers)} - {0}
        typical = median_low(per_event or per_ton or {1})
        costs = [0, *per_ton, *per_event]
        lowered = dict(zip(costs, tempered(costs, typical).tolist(), strict=True))
        modest = repriced(problem, lambda cost: lowered[cost])
        self.problem, self.unit, self.scaled = problem, modest.dearest, modest.rescaled()
        self.is_tempered = modest.dearest < problem.dearest
        self.true = repriced(problem, lambda cost: significant(cost / self.unit))

    def bound(self, bounds: Bounds, *, unmet: float, objective: float, clock: Clock) -> float:
        """The lower bound to report for a plan, from the `bounds` on the scaled problem."""
        problem = self.problem
        noise = TONS_TOLERANCE * self.scaled.penalty if unmet else COST_TOLERANCE
        bound = self.unit * bounds.objective
        if self.is_tempered:  # only a bound on the true costs can show that a huge one must be paid
            rescaled = problem.rescaled()
            rough = lower_bounds(rescaled, clock).raised(rescaled, unmet=bounds.unmet)
            bound = max(bound, problem.dearest * (rough.objective - noise))
        bound = settled(objective, bound, noise=self.unit * noise, finest=finest_cost(problem))
        tidy = significant(bound, BOUND_DIGITS)
        return bound if bound == objective or tidy - bound > COST_TOLERANCE * self.unit else tidy
