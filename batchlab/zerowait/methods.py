"""From a problem to a checked schedule: the best one, the obvious one, or your own."""

from collections.abc import Iterable

from batchlab import solver
from batchlab.common.options import require_problem, require_search_options
from batchlab.common.results import require_valid
from batchlab.errors import InputError, require_choice
from batchlab.zerowait.checker import check
from batchlab.zerowait.paper import makespan_bound
from batchlab.zerowait.problem import Problem, ordered_only
from batchlab.zerowait.search.bounds import neighbour_bound
from batchlab.zerowait.search.walks import shortest
from batchlab.zerowait.sequence import BatchSequence, Item
from batchlab.zerowait.solution import Solution, Timetable
from batchlab.zerowait.timing import delays

OBJECTIVES = ("makespan", "cycle_time")
CAMPAIGNS = ("mixed", "single")
METHODS = ("exact", "approximate")
MAX_REASONS = 3  # for refusing a sequence


def solve(
    problem: Problem,
    *,
    objective: str = "makespan",
    campaigns: str = "mixed",
    method: str = "exact",
    time_limit: float | None = None,
    progress: bool = True,
) -> Solution:
    """Find the best order of the batches.

    Parameters
    ----------
    problem
        The plant and its order book.
    objective
        "makespan" (MS) runs the batches once. "cycle_time" (CT) repeats them for ever.
    campaigns
        "mixed" allows any order. "single" makes each product in one unbroken run.
    method
        "exact" gives the optimum of MILP3. "approximate" finds the shortest cycle and breaks it at
        its best link. For the cycle time the two are the same, and exact.
    time_limit
        Seconds, after which the best schedule so far is returned with its gap. With 0, that is the
        schedule which always goes on to the nearest product.
    progress
        Whether a long solve prints its best value and its bound every few seconds.

    Returns
    -------
    Solution
        The checked schedule, with its objective and a bound in hours.

    Examples
    --------
    >>> from batchlab import zerowait
    >>> best = zerowait.solve(zerowait.example("example1"))
    >>> best.objective, best.status
    (145.0, 'optimal')
    """
    check_options(
        objective=objective,
        campaigns=campaigns,
        method=method,
        time_limit=time_limit,
        progress=progress,
    )
    require_problem(problem, Problem)
    clock = solver.Clock(time_limit)
    plant, single = ordered_only(problem), campaigns == "single"
    rigorous = objective == "makespan" and method == "exact"
    sequence, bound = shortest(
        plant, opened=rigorous, single=single, clock=clock, progress=progress
    )
    if objective == "makespan" and not rigorous:
        bound = makespan_bound(plant, cycle_time=bound, single=single)
    solution = _timed(
        problem, sequence, goal=objective, campaigns=campaigns, bound=bound, clock=clock
    )
    require_valid(check(problem, solution))
    return solution


def evaluate(
    problem: Problem,
    sequence: BatchSequence | Iterable[Item],
    *,
    objective: str = "makespan",
    campaigns: str = "mixed",
) -> Solution:
    """Time a sequence of your own, with each batch as early as it can run, and check it.

    Parameters
    ----------
    problem, objective, campaigns
        As in `solve`.
    sequence
        A `BatchSequence`, or its items, such as ``["A", (["B", "C"], 3)]``.

    Returns
    -------
    Solution
        The schedule. Its bound is weak: call `solve` to learn how good the sequence is.
    """
    check_options(objective=objective, campaigns=campaigns)
    require_problem(problem, Problem)
    plant = ordered_only(problem)
    bound = neighbour_bound(delays(plant), plant.batches)
    if objective == "makespan":
        bound = makespan_bound(plant, cycle_time=bound, single=campaigns == "single")
    if not isinstance(sequence, BatchSequence):
        sequence = BatchSequence(sequence)
    solution = _timed(
        problem, sequence, goal=objective, campaigns=campaigns, bound=bound, clock=solver.Clock()
    )
    if violations := check(problem, solution):
        reasons = "; ".join(violations[:MAX_REASONS])
        raise InputError(f"the sequence does not fit the problem: {reasons}")
    return solution


def baseline(
    problem: Problem, *, objective: str = "makespan", campaigns: str = "mixed"
) -> Solution:
    """The obvious plan, which is the `alphabetical` sequence.

    Parameters
    ----------
    problem, objective, campaigns
        As in `solve`.

    Returns
    -------
    Solution
        The checked schedule, with a weak bound.
    """
    return evaluate(problem, alphabetical(problem), objective=objective, campaigns=campaigns)


def alphabetical(problem: Problem) -> BatchSequence:
    """Table VII: one campaign for each product, in the order of their names.

    Parameters
    ----------
    problem
        The plant and its order book.

    Returns
    -------
    BatchSequence
        All the batches.
    """
    require_problem(problem, Problem)
    batches = dict(zip(problem.products, problem.batches.tolist(), strict=True))
    return BatchSequence((name, batches[name]) for name in sorted(batches, key=str.casefold))


def check_options(
    *,
    objective: str = "makespan",
    campaigns: str = "mixed",
    method: str = "exact",
    time_limit: float | None = None,
    progress: bool = True,
) -> None:
    """Raise `InputError` for a value that `solve` would refuse, without needing a problem."""
    require_choice("objective", objective, OBJECTIVES)
    require_choice("campaigns", campaigns, CAMPAIGNS)
    require_choice("method", method, METHODS)
    require_search_options(time_limit=time_limit, progress=progress)


def _timed(
    problem: Problem,
    sequence: BatchSequence,
    *,
    goal: str,
    campaigns: str,
    bound: float,
    clock: solver.Clock,
) -> Solution:
    timetable = Timetable.of(problem, sequence)
    hours = timetable.makespan if goal == "makespan" else timetable.cycle_time
    return Solution(
        objective=hours,
        bound=hours if solver.proved(hours, bound) else bound,
        seconds=clock.elapsed,
        goal=goal,
        campaigns=campaigns,
        sequence=sequence,
        timetable=timetable,
    )
