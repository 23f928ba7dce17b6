"""The paper's cost formulas. Products run along the last axis of every array.

`batches` is the length m of a campaign. `rate` is how fast the stock is drawn: the demand D_i in
the paper, and the demand plus the surplus in a timetable that makes more than is sold.
"""

from typing import Any

import numpy as np
from scipy.special import ndtr

from batchlab.campaigns.problem import ROUNDING, Counts, Floats, Problem

ENDLESS = 10**12  # batches: the longest campaign where nothing limits it


def quality_margin(problem: Problem) -> Floats:
    """The tolerance in standard deviations of one batch. It is infinite if batches do not vary."""
    margin = np.full(len(problem.products), np.inf)
    allowed = problem.attribute * problem.tolerance
    np.divide(allowed, problem.sigma, out=margin, where=problem.sigma > 0)
    return margin


def rework_chance(problem: Problem, batches: Any) -> Floats:
    """Equation (6): the chance that the blend of a campaign's batches is off specification.

    Parameters
    ----------
    problem, batches
        The plant, and the length m of each product's campaign.

    Returns
    -------
    ndarray
        P, for each product.
    """
    varies = problem.sigma > 0
    margin = np.where(varies, quality_margin(problem), 0.0)
    return np.where(varies, 2 * ndtr(-margin * np.sqrt(batches)), 0.0)


def peak_stock(problem: Problem, batches: Any, rate: Floats) -> Floats:
    """The stock at the end of a campaign whose first batch finds the store empty (Figure 1)."""
    return np.asarray(batches * problem.batch_size - (batches - 1) * problem.batch_time * rate)


def stock_area(problem: Problem, batches: Any, rate: Floats) -> Floats:
    """The area under the stock curve of a campaign whose first batch finds the store empty.

    Parameters
    ----------
    problem, batches, rate
        The plant, the length m of each product's campaign, and how fast its stock is drawn.

    Returns
    -------
    ndarray
        I(m), a term of (13), for each product.
    """
    made = batches * problem.batch_size
    return np.asarray(made * peak_stock(problem, batches, rate) / (2 * rate))


def campaign_cost(problem: Problem, batches: Any, rate: Floats, price: float = 0.0) -> Floats:
    """The cost of one campaign: set-up, holding, rework and the reactor's time, as in (7).

    Parameters
    ----------
    problem, batches, rate
        As in `stock_area`.
    price
        The Lagrange multiplier on the reactor's time: λ in section 2, and μ in section 3.

    Returns
    -------
    ndarray
        The cost for each product.
    """
    return np.asarray(
        problem.setup_cost
        + problem.holding_cost * stock_area(problem, batches, rate)
        + problem.rework_cost * rework_chance(problem, batches)
        + price * (problem.setup_time + batches * problem.batch_time)
    )


def cost_rate(problem: Problem, batches: Any, rate: Floats, price: float = 0.0) -> Floats:
    """Equation (8): the cost of equal campaigns that repeat, plus that of any surplus.

    Parameters
    ----------
    problem, batches, rate, price
        As in `campaign_cost`.

    Returns
    -------
    ndarray
        The cost per unit of time, for each product.
    """
    frequency = rate / (batches * problem.batch_size)
    disposal = problem.disposal_cost * (rate - problem.demand)
    return np.asarray(frequency * campaign_cost(problem, batches, rate, price) + disposal)


def split_cost(problem: Problem, total: Any, counts: Any, rate: Floats, price: float = 0) -> Floats:
    """The cost of some batches in campaigns that are as equal as can be (Proposition 6).

    Parameters
    ----------
    problem, rate, price
        As in `campaign_cost`.
    total, counts
        The number of batches of each product, and of its campaigns.

    Returns
    -------
    ndarray
        The cost for each product.
    """
    size, left_over = np.divmod(total, counts)
    short = campaign_cost(problem, size, rate, price)
    long = campaign_cost(problem, size + 1, rate, price)
    return np.asarray((counts - left_over) * short + left_over * long)


def even_split(total: int, count: int) -> Counts:
    """`count` campaign lengths that add up to `total`, as equal and as well mixed as can be."""
    return np.diff(np.arange(count + 1) * total // count)


def longest_campaign(problem: Problem, rate: Floats) -> Counts:
    """The most batches in a campaign that fit in the store, and in one horizon."""
    gain = problem.batch_size - problem.batch_time * rate  # of stock, with each further batch
    gain = np.maximum(gain, np.finfo(float).tiny)
    room = np.minimum(problem.max_inventory - problem.batch_size, ENDLESS * gain)
    longest = 1 + whole_part(room / gain)
    if problem.has_horizon:
        return np.minimum(longest, problem.batches_for(problem.horizon))
    return longest


def whole_part(values: Floats) -> Counts:
    """Round down, but not a whole number that arithmetic has left just short."""
    return np.floor(values + 10 * ROUNDING).astype(np.int64)


def is_regular(problem: Problem) -> np.ndarray:
    """Condition (15), as the paper's words have it: scrapping a batch costs more than it can save.

    P is convex, so no extra batch saves more rework than the second one does.

    Parameters
    ----------
    problem
        The plant.

    Returns
    -------
    ndarray
        Whether it holds, for each product.
    """
    saving = problem.rework_cost * (rework_chance(problem, 1) - rework_chance(problem, 2))
    return problem.disposal_cost * problem.batch_size >= saving
