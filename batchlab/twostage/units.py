"""The two simulators of section 6.4.2: how much a unit makes in one period."""

from math import floor, inf

from batchlab.twostage.problem import Recipe


def most_tons(recipe: Recipe, hours: float, setup: bool, room: float = inf) -> float:
    """y_ijt: what a unit makes in `hours`, with or without a set-up, given `room` for it (X_s)."""
    simulate = batches if recipe.batch_size else continuous
    return min(room, simulate(recipe, hours, recipe.setup_hours if setup else 0))


def continuous(recipe: Recipe, hours: float, lost: float) -> float:
    """Instantaneous processing, y_n: the first `lost` hours run at the slow start-up rate."""
    return lost * recipe.setup_rate + (hours - lost) * recipe.rate


def batches(recipe: Recipe, hours: float, lost: float) -> float:
    """Delayed processing: full batches, then one that is cut down in steps until it fits.

    The first `lost` hours go to cleaning. A batch takes time in proportion to its size, and must
    be emptied before the period ends.
    """
    size, step = recipe.batch_size, recipe.batch_step or recipe.batch_size
    hours_per_ton = recipe.batch_hours / size + 1 / recipe.empty_rate
    full, spare = divmod((hours - lost) / hours_per_ton + 1e-9, size)
    last = size + step * floor((spare - size) / step)
    return full * size + max(last, 0)
