"""What the equipment can do: a unit in one period (section 6.4.2), and the lines in one hour."""

from collections import Counter
from math import ceil, floor, inf

from batchlab.twostage.problem import TINY, Problem, Recipe, Route

ROUNDING = 1e-9  # tons: a batch that fits exactly must not be lost to rounding


def most_tons(recipe: Recipe, hours: float, setup: bool, room: float = inf) -> float:
    """The most that a unit makes in one period (section 6.4.2).

    Parameters
    ----------
    recipe, hours
        A row of the problem's `units`, and the length of the period.
    setup, room
        Whether the period begins with a set-up, and X_s, the tons for which the silos have room.

    Returns
    -------
    float
        y_ijt, in tons.
    """
    simulate = batches if recipe.batch_size else continuous
    lost = recipe.setup_hours if setup else 0
    return min(room, simulate(recipe, hours, lost))


def continuous(recipe: Recipe, hours: float, lost: float) -> float:
    """Instantaneous processing (section 6.4.2).

    Parameters
    ----------
    recipe, hours, lost
        A row of `units`, the length of the period, and its hours at the slow start-up rate.

    Returns
    -------
    float
        y_n, in tons.
    """
    return lost * recipe.setup_rate + (hours - lost) * recipe.rate


def batches(recipe: Recipe, hours: float, lost: float) -> float:
    """Delayed processing (section 6.4.2): full batches, then one that is cut down until it fits.

    A batch takes time in proportion to its size, and must be emptied before the period ends.

    Parameters
    ----------
    recipe, hours, lost
        A row of `units`, the length of the period, and the hours that first go to cleaning.

    Returns
    -------
    float
        The tons made.
    """
    size = recipe.batch_size
    step = recipe.batch_step or size
    hours_per_ton = recipe.batch_hours / size + 1 / recipe.empty_rate
    full, spare = divmod((hours - lost) / hours_per_ton + ROUNDING, size)
    last = size + step * floor((spare - size) / step)
    return full * size + max(last, 0)


def systems(problem: Problem, routes: list[Route]) -> int:
    """The handling systems that these lines need, (5.29). Each carries one product."""
    lines = Counter(route.product for route in routes).values()
    return sum(max(ceil(n / problem.plant.connections), 1) for n in lines)


def obstacle(problem: Problem, hour: int, busy: list[Route], route: Route) -> str:
    """What stops one more line from packing beside the `busy` ones, (5.26)-(5.29), if anything."""
    plant = problem.plant
    most_products, most_lines = problem.ceilings
    together = [*busy, route]
    rates = [other.rate for other in together if other.product == route.product]
    if sum(other.operators for other in together) > plant.operators:
        return "operators"
    if len(rates) > most_lines[hour][problem.products.index(route.product)]:
        return "lines per product"
    if len({other.product for other in together}) > most_products[hour]:
        return "products at a time"
    if sum(rates) > plant.max_rate + TINY:
        return "feed rate"
    more_lines_than_systems = len(together) > plant.handling_systems
    if more_lines_than_systems and systems(problem, together) > plant.handling_systems:
        return "handling systems"
    return ""
