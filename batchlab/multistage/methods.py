"""From a problem to a checked schedule: the best one, the obvious one, or your own."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import TYPE_CHECKING

import pandas as pd

from batchlab import solver
from batchlab.common.options import SEEDS, require_problem, require_search_options
from batchlab.common.progress import Progress
from batchlab.common.results import require_valid
from batchlab.errors import InputError, require_choice, unknown
from batchlab.multistage.checker import check
from batchlab.multistage.problem import Problem
from batchlab.multistage.solution import UNITS, Solution

if TYPE_CHECKING:
    from batchlab.multistage.search.planner import Planner

Item = str | tuple[str, int | None]


def solve(
    problem: Problem,
    objective: str = "makespan",
    time_limit: float | None = None,
    effort: float = 1,
    seed: int = 0,
    progress: bool = False,
    freeze: float = 24,
    start_from: Solution | pd.DataFrame | None = None,
) -> Solution:
    """Find a good schedule, and return it checked and with a bound. A small plant's is optimal.

    - `objective`: "makespan", the hour at which all is done; "tardiness", the sum over the orders
      of weight × hours late; or "cleaning", the hours of all washes.
    - `time_limit`: seconds. A search that would take longer is shortened to fit.
    - `effort`, `seed`: the scale of the search and of the proof, and the random numbers. The same
      values give the same result, unless the time limit shortens the search.
    - `progress`: whether a long solve prints its best value and bound every few seconds.

    Rules that no schedule can meet raise `InfeasibleError`, which names the cause.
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
    planner = _planner(problem, objective, clock)
    shown = Progress(clock, shown=progress, unit=UNITS[objective])
    solution = planner.best(effort, seed % SEEDS, shown)
    if start_from is not None:
        schedule = start_from.schedule if isinstance(start_from, Solution) else start_from
        if not check(problem, schedule):
            solution = min(planner.as_scheduled(schedule), solution, key=lambda s: s.objective)
    return _checked(solution)


def baseline(problem: Problem, objective: str = "makespan") -> Solution:
    """The obvious plan: orders by due date, and each step on the unit that finishes it first."""
    return _checked(_planner(problem, objective, solver.Clock()).obvious())


def evaluate(
    problem: Problem, plan: Iterable[Item] | pd.DataFrame, objective: str = "makespan"
) -> Solution:
    """Check and value a plan of your own. If it breaks a rule, `InputError` says which.

    The plan is a table like a solution's "schedule", or else a running order such as
    `["A", ("B", 2), "C", "B"]`. That names orders, each with a number of batches or else with all
    that it has left. Each step then takes the unit that finishes it first, after the steps before.
    """
    planner = _planner(problem, objective, solver.Clock())
    if not isinstance(plan, pd.DataFrame):
        return _checked(planner.in_order(_running_order(problem, plan)))
    if violations := check(problem, plan):
        raise InputError(f"the schedule does not fit the problem: {'; '.join(violations[:3])}")
    return _checked(planner.as_scheduled(plan))


def check_options(
    *,
    objective: str = "makespan",
    time_limit: float | None = None,
    effort: float = 1,
    seed: int = 0,
    progress: bool = False,
    freeze: float = 24,
    start_from: Solution | pd.DataFrame | None = None,
) -> None:
    """Raise `InputError` unless `solve` takes these options."""
    require_choice("objective", objective, UNITS)
    require_search_options(time_limit=time_limit, effort=effort, seed=seed, progress=progress)
    if not (isinstance(freeze, Real) and float(freeze) >= 0):
        raise InputError(f"freeze must be hours, 0 or more, not {freeze!r}")
    if not (start_from is None or isinstance(start_from, Solution | pd.DataFrame)):
        raise InputError(f"start_from must be a solution or its schedule, not {start_from!r}")


def _planner(problem: Problem, objective: str, clock: solver.Clock) -> "Planner":
    from batchlab.multistage.search.planner import Planner  # which imports Numba

    require_problem(problem, Problem)
    check_options(objective=objective)
    if objective == "tardiness" and problem.orders["due"].isna().all():
        raise InputError("no order has a due date: fill in orders.due, or choose another objective")
    return Planner(problem, objective, clock)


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
