"""From a problem to a checked schedule: the best one, the obvious one, or your own."""

from collections.abc import Iterable

from batchlab import solver
from batchlab.errors import InputError, SolverError, require_choice
from batchlab.zerowait.bounds import makespan_bound, neighbour_bound
from batchlab.zerowait.checker import check
from batchlab.zerowait.problem import Problem, ordered_only
from batchlab.zerowait.sequence import BatchSequence, Item
from batchlab.zerowait.solution import Solution
from batchlab.zerowait.timetable import Timetable
from batchlab.zerowait.timing import delays
from batchlab.zerowait.walks import shortest

OBJECTIVES = ("makespan", "cycle_time")
CAMPAIGNS = ("mixed", "single")
METHODS = ("exact", "approximate")


def solve(
    problem: Problem,
    *,
    objective: str = "makespan",
    campaigns: str = "mixed",
    method: str = "exact",
    time_limit: float | None = None,
    progress: bool = True,
) -> Solution:
    """Find the best order of the batches, and return it with its checked timetable and a bound.

    - `objective`: "makespan" (MS) runs the batches once; "cycle_time" (CT) repeats them for ever.
    - `campaigns`: "mixed" allows any order; "single" makes each product in one unbroken run.
    - `method`: "exact" gives the optimum of MILP3. "approximate" finds the shortest cycle and
      breaks it at its best link. For the cycle time the two are the same, and exact.
    - `time_limit`: seconds, after which the best schedule so far is returned with its gap.
    - `progress`: whether a long solve prints its best value and bound every few seconds.
    """
    plant, single = _prepare(problem, objective, campaigns)
    require_choice("method", method, METHODS)
    clock = solver.Clock(time_limit)
    rigorous = objective == "makespan" and method == "exact"
    sequence, bound = shortest(plant, delays(plant), rigorous, single, clock, progress)
    if objective == "makespan" and not rigorous:
        bound = makespan_bound(plant, bound, single)
    solution = _solution(problem, sequence, objective, campaigns, bound, clock)
    if violations := check(problem, solution):
        raise SolverError(f"the solver's schedule failed the checker: {violations[0]}")
    return solution


def evaluate(
    problem: Problem,
    sequence: BatchSequence | Iterable[Item],
    *,
    objective: str = "makespan",
    campaigns: str = "mixed",
) -> Solution:
    """Time a sequence of your own, with each batch as early as it can run, and check it.

    The bound needs no solver and is weak: call `solve` to learn how good the sequence is.
    """
    plant, single = _prepare(problem, objective, campaigns)
    bound = neighbour_bound(delays(plant), plant.batches)
    if objective == "makespan":
        bound = makespan_bound(plant, bound, single)
    if not isinstance(sequence, BatchSequence):
        sequence = BatchSequence(sequence)
    solution = _solution(problem, sequence, objective, campaigns, bound, solver.Clock())
    if violations := check(problem, solution):
        raise InputError(f"the sequence does not fit the problem: {'; '.join(violations[:3])}")
    return solution


def baseline(
    problem: Problem, *, objective: str = "makespan", campaigns: str = "mixed"
) -> Solution:
    """The obvious plan, timed and checked: the `alphabetical` sequence."""
    _prepare(problem, objective, campaigns)
    return evaluate(problem, alphabetical(problem), objective=objective, campaigns=campaigns)


def alphabetical(problem: Problem) -> BatchSequence:
    """Table VII: one campaign for each product, in the order of their names."""
    campaigns = zip(problem.products, problem.batches.tolist(), strict=True)
    return BatchSequence(sorted(campaigns, key=lambda campaign: campaign[0].casefold()))


def _prepare(problem: Problem, objective: str, campaigns: str) -> tuple[Problem, bool]:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem from read() or example(), not {type(problem)}")
    require_choice("objective", objective, OBJECTIVES)
    require_choice("campaigns", campaigns, CAMPAIGNS)
    return ordered_only(problem), campaigns == "single"


def _solution(
    problem: Problem,
    sequence: BatchSequence,
    objective: str,
    campaigns: str,
    bound: float,
    clock: solver.Clock,
) -> Solution:
    timetable = Timetable.of(problem, sequence)
    value = timetable.makespan if objective == "makespan" else timetable.cycle_time
    bound = value if solver.proved(value, bound) else bound
    return Solution(value, bound, clock.elapsed, objective, campaigns, sequence, timetable)
