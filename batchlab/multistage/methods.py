"""From a problem to a checked schedule: the best one, the obvious one, or your own."""

from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from batchlab import solver
from batchlab.common.options import SEEDS, require_problem, require_search_options
from batchlab.common.progress import Progress
from batchlab.common.results import require_valid
from batchlab.errors import InputError, require_choice, unknown
from batchlab.multistage.checker import check, wash_times
from batchlab.multistage.problem import Problem
from batchlab.multistage.solution import UNITS, Solution

if TYPE_CHECKING:
    from batchlab.multistage.search.planner import Planner

Item = str | tuple[str, int | None]
Start: TypeAlias = Solution | pd.DataFrame

START_COLUMNS = ("batch", "order", "stage", "unit", "start")


def solve(
    problem: Problem,
    objective: str | Sequence[str] = "makespan",
    time_limit: float | None = None,
    effort: float = 1,
    seed: int = 0,
    progress: bool = False,
    freeze: float = 24,
    start_from: Start | Sequence[Start] | None = None,
) -> Solution:
    """Find a good schedule, and return it checked and with a bound. A small plant's is optimal.

    Parameters
    ----------
    problem
        The plant and its orders, from `read` or `example`.
    objective
        One goal, or several in rank, as "tardiness, cleaning". The goals are "makespan", the hour
        at which all is done; "tardiness", the sum over the orders of weight × hours late;
        "cleaning", the hours of all washes; "waiting", the hours that batches wait between stages;
        and "changes", the steps that a replan moves. Those that are not named break ties, in the
        order changes, tardiness, cleaning, makespan, waiting.
    time_limit
        Seconds. The search uses them on all cores, unless it meets the bound or stops gaining.
        With an effort below 1, the limit can only shorten the search.
    effort
        The scale of the search and of the proof. With 0 there is neither.
    seed
        Sets the random numbers. The same effort and seed give the same result on any number of
        cores, unless the time limit decides when the search ends.
    progress
        Whether a long solve prints its best value and bound every few seconds.
    freeze
        In a replan, a step that was to start within so many hours of `now` keeps its unit and
        time, unless the news rules that out.
    start_from
        A solution of a similar plant, or its table "schedule", or a list of them. The result is
        no worse than any that is valid for this problem. The others are repaired, and guide the
        search.

    Returns
    -------
    Solution
        Its `objective` and `bound` are those of the first goal.

    Raises
    ------
    InfeasibleError
        If no schedule can meet the rules. The message names the cause.

    Examples
    --------
    >>> from batchlab import multistage
    >>> multistage.solve(multistage.example("example1"), effort=0).makespan
    145.0
    """
    check_options(
        objective=objective,
        time_limit=time_limit,
        effort=effort,
        seed=seed,
        progress=progress,
        freeze=freeze,
        start_from=start_from,
    )
    clock = solver.Clock(time_limit)
    planner = _planner(problem, objective, clock, freeze)
    for schedule, washes in _starts(start_from):
        planner.consider(schedule, washes)
    shown = Progress(clock, shown=progress, unit=UNITS[planner.goals[0]])
    return _checked(planner.best(effort, seed % SEEDS, shown))


def baseline(
    problem: Problem, objective: str | Sequence[str] = "makespan", freeze: float = 24
) -> Solution:
    """The obvious plan: orders by due date, and each step on the unit that finishes it first.

    In a replan it is the previous plan, repaired as little as possible.

    Parameters
    ----------
    problem, objective, freeze
        As in `solve`. The objective only says how the plan is valued.

    Returns
    -------
    Solution
        The plan, checked and with a bound.
    """
    check_options(objective=objective, freeze=freeze)
    return _checked(_planner(problem, objective, solver.Clock(), freeze).obvious())


def evaluate(
    problem: Problem,
    plan: Iterable[Item] | pd.DataFrame,
    objective: str | Sequence[str] = "makespan",
) -> Solution:
    """Check and value a plan of your own. If it breaks a rule, `InputError` says which.

    Parameters
    ----------
    problem, objective
        As in `solve`. The objective only says how the plan is valued.
    plan
        A table like a solution's "schedule", or a running order such as
        ``["A", ("B", 2), "C", "B"]``. That names orders, each with a number of batches or else with
        all that it has left. Each step then takes the unit that finishes it first.

    Returns
    -------
    Solution
        The plan, with its washes and a bound.
    """
    planner = _planner(problem, objective, solver.Clock(), freeze=0)
    if not isinstance(plan, pd.DataFrame):
        return _checked(planner.in_order(_running_order(problem, plan)))
    if violations := check(problem, plan):
        raise InputError(f"the schedule does not fit the problem: {'; '.join(violations[:3])}")
    washes = wash_times(problem, plan) if "wash_resources" in problem.rules else None
    return _checked(planner.as_scheduled(plan, washes))


def check_options(
    *,
    objective: str | Sequence[str] = "makespan",
    time_limit: float | None = None,
    effort: float = 1,
    seed: int = 0,
    progress: bool = False,
    freeze: float = 24,
    start_from: Start | Sequence[Start] | None = None,
) -> None:
    """Raise `InputError` unless `solve` takes these options."""
    _goals(objective)
    require_search_options(time_limit=time_limit, effort=effort, seed=seed, progress=progress)
    if not (isinstance(freeze, Real) and float(freeze) >= 0):
        raise InputError(f"freeze must be hours, 0 or more, not {freeze!r}")
    _starts(start_from)


def _goals(objective: object) -> list[str]:
    """The names of the goals, in rank."""
    names = objective.split(",") if isinstance(objective, str) else objective
    if not (isinstance(names, list | tuple) and names):
        names = [objective]
    goals = [str(name).strip() for name in names]
    for goal in goals:
        require_choice("objective", goal, UNITS)
        if goals.count(goal) > 1:
            raise InputError(f"the objective names {goal} twice")
    return goals


def _starts(start_from: object) -> list[tuple[pd.DataFrame, pd.DataFrame | None]]:
    """The schedule of each plan to start from, and its washes if they are known."""
    if start_from is None:
        return []
    if isinstance(start_from, list | tuple):
        return [start for each in start_from for start in _starts(each)]
    if isinstance(start_from, Solution):
        return [(start_from.schedule, start_from.washes)]
    if isinstance(start_from, pd.DataFrame) and set(START_COLUMNS) <= set(start_from.columns):
        return [(start_from, None)]
    columns = ", ".join(START_COLUMNS)
    raise InputError(f"start_from must be a solution, or a table with the columns {columns}")


def _planner(
    problem: Problem, objective: str | Sequence[str], clock: solver.Clock, freeze: float
) -> "Planner":
    from batchlab.multistage.search.planner import Planner  # which imports Numba

    require_problem(problem, Problem)
    goals = _goals(objective)
    if goals == ["tardiness"] and problem.orders["due"].isna().all():
        raise InputError("no order has a due date: fill in orders.due, or choose another objective")
    return Planner(problem, goals, clock, freeze)


def _checked(solution: Solution) -> Solution:
    require_valid(check(solution.problem, solution))
    return solution


def _running_order(problem: Problem, plan: Iterable[Item]) -> list[int]:
    """The number of each batch's order, in running order."""
    if isinstance(plan, str) or not isinstance(plan, Iterable):
        raise InputError(f"expected a list of orders or a schedule table, not {plan!r}")
    numbers = {name: number for number, name in enumerate(problem.orders["order"])}
    left = dict(zip(numbers, problem.orders["batches"].tolist(), strict=True))
    sequence = []
    for item in plan:
        name, count = item if isinstance(item, tuple | list) and len(item) == 2 else (item, None)
        if (name := str(name)) not in numbers:
            raise InputError(f"in the plan: {unknown('order', name, numbers)}")
        count = max(left[name], 1) if count is None else count
        if not (isinstance(count, Integral) and int(count) >= 0):
            raise InputError(f"in the plan: {count!r} is not a number of batches of {name}")
        if count > left[name]:
            raise InputError(f"the plan has more batches of {name} than are ordered")
        left[name] -= count
        sequence += [numbers[name]] * count
    if missing := [f"{count} of {name}" for name, count in left.items() if count]:
        raise InputError(f"the plan leaves out batches: {', '.join(missing[:10])}")
    return sequence
