"""Schedule making and packing, and return a plan only after the checker has replayed it."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from batchlab.common.options import require_problem, require_search_options, require_whole
from batchlab.common.progress import Progress
from batchlab.common.results import require_valid
from batchlab.errors import InputError, require_choice
from batchlab.solver import Clock
from batchlab.twostage import analysis
from batchlab.twostage.checker import check
from batchlab.twostage.paper import multipass
from batchlab.twostage.problem import Item, Plan, Problem, significant
from batchlab.twostage.search.bounds import Bounds, lower_bounds
from batchlab.twostage.search.prices import Prices
from batchlab.twostage.solution import Solution, tidy

# The modules that need Numba are imported where they are used, since it is slow to load.

METHODS = ("integrated", "multipass")
BOUND_SHARE = 0.25  # of the time limit, for the quick bound
MAX_REASONS = 5  # for refusing a plan


def solve(
    problem: Problem,
    *,
    method: str = "integrated",
    time_limit: float | None = None,
    effort: float = 1.0,
    passes: int = 25,
    seed: int = 0,
    progress: bool = False,
) -> Solution:
    """Plan both stages: first the fewest tons left unpacked, then the least cost.

    The constraints are those of P, (5.1)-(5.14), on sub-lots, and of Ps, (6.1)-(6.12). There is
    always a valid plan: what does not fit is left unpacked, and the table "shortfall" says why.

    A plan in fragments is of little use to a crew. So where pauses have a cost, the integrated
    search accepts a little more cost to avoid spells of under four hours between them.

    Parameters
    ----------
    problem
        The plant and its lots.
    method
        "integrated" searches over simulations of the whole plant. "multipass" is the thesis's
        coordination of one stage after the other (sections 4.4.2 and 6.5.6).
    time_limit
        Seconds. Unless it is reached, every run gives the same plan. Building and checking a plan
        for hundreds of lots can take a few seconds beyond it.
    effort, seed
        The scale of the integrated search and of the work on its bound, and its random numbers.
    passes
        The most rounds of the multi-pass method.
    progress
        Whether to print the best objective and its bound every few seconds.

    Returns
    -------
    Solution
        The checked plan, with lower bounds on its unpacked tons and on its objective.

    Examples
    --------
    >>> from batchlab import twostage
    >>> room = twostage.stand_in(products=2, lines=2, periods=6, units=0)
    >>> twostage.solve(room, method="multipass").unmet
    0.0
    """
    check_options(
        method=method,
        time_limit=time_limit,
        effort=effort,
        passes=passes,
        seed=seed,
        progress=progress,
    )
    require_problem(problem, Problem)
    clock = Clock(time_limit)
    shown = Progress(clock, shown=progress)
    prices = Prices(problem)
    bounds = lower_bounds(prices.scaled, Clock(BOUND_SHARE * clock.remaining))

    def report(unmet: float, cost: float = 0.0, known: Bounds = bounds) -> None:
        best = problem.penalty * unmet + prices.unit * cost
        least = max(problem.penalty * known.unmet, prices.unit * known.objective)
        shown.report(significant(best, 7), significant(least, 7))

    if method == "multipass":
        plan, log = multipass.coordinate(prices.scaled, passes, clock.reserving(), report=report)
        return _checked(prices, method, plan, bounds, clock, log)

    from batchlab.twostage.search.anneal import Search

    search = Search(
        prices, bounds, effort=effort, seed=int(seed), clock=clock.reserving(), report=report
    )
    plan = search.run()
    return _checked(prices, method, plan, search.bounds, clock)


def check_options(
    *,
    method: str = "integrated",
    time_limit: float | None = None,
    effort: float = 1.0,
    passes: int = 25,
    seed: int = 0,
    progress: bool = False,
) -> None:
    """Raise `InputError` for a value that `solve` would refuse."""
    require_choice("method", method, METHODS)
    require_search_options(time_limit=time_limit, effort=effort, seed=seed, progress=progress)
    require_whole("passes", passes, least=1)


def baseline(problem: Problem) -> Solution:
    """The obvious plan: the lines pack product by product, and the units follow them.

    Parameters
    ----------
    problem
        The plant and its lots.

    Returns
    -------
    Solution
        The checked plan.
    """
    require_problem(problem, Problem)

    from batchlab.twostage.search.simulation import rule_of_thumb

    return _simulated(problem, "baseline", rule_of_thumb(problem))


def follow(problem: Problem, running_order: Mapping[str, Sequence[Item]]) -> Solution:
    """The checked plan in which each line packs its items in this order, and the units follow.

    An item is a product and a size. One that is listed several times has its sub-lots shared among
    those places, and one that is not listed stays unpacked.
    """
    lots = {lot.item: lot for lot in problem.lots if lot.tons}
    places = []
    for line, items in running_order.items():
        require_choice("line", line, problem.line_names)
        for position, (product, size) in enumerate(items):
            if (product, size) not in lots:
                raise InputError(f"there is no lot of {product!r} in size {size!r}")
            if line not in [route.line for route in problem.routes(lots[product, size])]:
                raise InputError(f"line {line!r} cannot pack {product!r} in size {size!r}")
            places.append((position, line, (product, size)))
    places.sort(key=lambda place: place[0])  # every line's first item has the first claim

    places_left = Counter(item for _, _, item in places)
    sublots_left = {item: lot.sublots for item, lot in lots.items()}
    sublots = []
    for _, line, item in places:
        if places_left[item] > sublots_left[item]:
            raise InputError(
                f"{item[0]!r} in size {item[1]!r} is listed {places_left[item]} times, "
                f"and its lot has only {sublots_left[item]} sub-lot(s)"
            )
        share = math.ceil(sublots_left[item] / places_left[item])
        sublots += [(line, item)] * share
        sublots_left[item] -= share
        places_left[item] -= 1
    return _simulated(problem, "given", sublots)


def evaluate(problem: Problem, plan: Plan) -> Solution:
    """Check and cost a plan of your own.

    Parameters
    ----------
    problem
        The plant and its lots.
    plan
        The tables "packing", "changeovers", "making" and "silos" by name, as in `Solution.plan`.

    Returns
    -------
    Solution
        The same plan, with its cost and a quick bound.
    """
    if violations := check(problem, plan):
        raise InputError(f"the plan breaks a rule: {'; '.join(violations[:MAX_REASONS])}")
    return _given(problem, "given", tidy(plan), Clock())


def _simulated(problem: Problem, method: str, sublots: list[tuple[str, Item]]) -> Solution:
    from batchlab.twostage.search.layout import lay_out
    from batchlab.twostage.search.simulation import in_order, plan_of

    clock = Clock()
    layout = lay_out(problem)
    return _given(
        problem, method, plan_of(problem, layout, in_order(problem, layout, sublots)), clock
    )


def _given(problem: Problem, method: str, plan: Plan, clock: Clock) -> Solution:
    prices = Prices(problem)
    return _checked(prices, method, plan, lower_bounds(prices.scaled, clock), clock)


def _checked(
    prices: Prices,
    method: str,
    plan: Plan,
    bounds: Bounds,
    clock: Clock,
    log: Iterable[tuple[int, float, str]] = (),
) -> Solution:
    """The plan as a solution, once the checker has replayed it."""
    problem = prices.problem
    unmet = float(analysis.lots(problem, plan)["unmet"].sum())
    cost = analysis.cost(problem, plan)
    objective = problem.penalty * unmet + cost
    solution = Solution(
        objective=objective,
        bound=prices.bound(bounds, unmet=unmet, objective=objective, clock=clock),
        seconds=clock.elapsed,
        problem=problem,
        method=method,
        plan=plan,
        unmet=unmet,
        unmet_bound=min(bounds.unmet, unmet),
        cost=cost,
        passes=tuple(log),
    )
    require_valid(check(problem, solution))
    return solution
