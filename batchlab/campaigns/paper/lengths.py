"""The cycle lengths on offer to every method: the multiples of Proposition 2, or near misses."""

import math

import numpy as np

from batchlab.campaigns.paper import cycles
from batchlab.campaigns.paper.bounds import Relaxation, lower_bound
from batchlab.campaigns.paper.cycles import SLACK
from batchlab.campaigns.problem import (
    MAX_BATCHES,
    SURPLUS,
    Floats,
    Problem,
    require_surplus,
)
from batchlab.common.options import require_problem
from batchlab.errors import InfeasibleError

SPAN = 6  # cycles are tried until the rarest product has this many campaigns in them
NEAR_MISSES = 4096  # trial lengths, where a surplus is allowed
MULTIPLES = 512  # trial multiples of an exact cycle
MAX_CELLS = 4_000_000  # lengths times products, if every length up to max_cycle is to be tried


def prepare(
    problem: Problem, surplus: float = SURPLUS, max_cycle: float | None = None
) -> tuple[Relaxation, Floats, float]:
    """What every method starts from: the bound, and the cycle lengths of Proposition 2.

    Parameters
    ----------
    problem, surplus, max_cycle
        As in `campaigns.solve`.

    Returns
    -------
    tuple
        The `lower_bound`, the lengths worth trying in rising order, and the surplus they may have.
    """
    require_problem(problem, Problem)
    require_surplus(surplus)
    bound = lower_bound(problem)
    _require_opening_stock(problem)
    limit = math.inf if max_cycle is None else max_cycle
    if problem.has_horizon:
        cycle = cycles.common_horizon(problem)
        if cycle > limit * SLACK:
            raise InfeasibleError(
                f"the column 'horizon' fixes the cycle at {cycle:g}, above max_cycle={limit:g}. "
                "Shorten the horizons, or leave max_cycle out"
            )
        return bound, _within_size(problem, bound, np.array([cycle]), "shorten the horizon"), 0.0

    periods = bound.batches * problem.batch_size / problem.demand
    lengths, allowance = _endless_lengths(problem, periods, surplus, limit)
    remedy = "allow a larger surplus, round the demands, or give a horizon"
    lengths = _within_size(problem, bound, lengths, remedy)
    if allowance or max_cycle is not None:
        bound = lower_bound(problem, allowance, max_cycle=max_cycle)
    return bound, lengths, allowance


def _require_opening_stock(problem: Problem) -> None:
    """Raise `InfeasibleError` if some product must run out before its first batch.

    No order delivers every first batch in time unless the order of urgency does.
    """
    lasts = problem.opening_stock / problem.least_rate
    ready = 0.0
    for i in np.argsort(lasts, kind="stable"):
        ready += problem.setup_time[i] + problem.batch_time[i]
        if lasts[i] * SLACK < ready:
            raise InfeasibleError(
                f"the opening_stock of product {problem.products[i]!r} runs out at {lasts[i]:.4g}, "
                f"and its first batch cannot be ready before {ready:.4g}, even in order of "
                "urgency. Raise the opening stocks, or leave that column out and the plan will "
                "choose them"
            )


def _endless_lengths(
    problem: Problem, periods: Floats, surplus: float, limit: float
) -> tuple[Floats, float]:
    """The lengths worth trying, in rising order, and the surplus that they may have.

    `periods` are the times between the bound's campaigns. The multiples of the exact cycle need no
    surplus. It is allowed only if it gives a shorter cycle, or the only one within the `limit`.
    """
    cover = problem.batch_size / problem.demand  # how long one batch lasts
    exact = cycles.exact_cycle(problem)
    shortest = min(periods.min(), limit) / 2
    roomy = max(SPAN * periods.max(), problem.setup_time.sum() / (1 - problem.load))

    lengths = np.empty(0)
    if (exact / cover).sum() <= MAX_BATCHES:
        multiples = np.geomspace(max(shortest / exact, 1), 4 + 2 * roomy / exact, MULTIPLES)
        lengths = _fitting(problem, exact * np.unique(np.rint(multiples)), limit)
    elif not surplus and exact <= limit:
        remedy = "allow a surplus, or round the demands"
        cycles.require_size(batches=(exact / cover).sum(), remedy=remedy)

    allowance = 0.0
    if surplus:
        cycles.require_size(batches=(periods.max() / cover).sum(), remedy="use larger batches")
        # Beyond `sure`, one batch too many is within the surplus and within the spare time.
        sure = max(cover.max() / surplus, problem.batch_time.sum() / (1 - problem.load))
        near = _near_misses(problem, shortest, 2 * (sure + roomy), limit)
        near = near[_surpluses(problem, near).max(axis=1) <= surplus]
        if len(near) and (near[0] * SLACK < exact or not len(lengths)):
            lengths, allowance = np.union1d(lengths, near), surplus
    if not len(lengths):
        raise InfeasibleError(_why_none(problem, surplus, limit))
    return lengths[lengths <= max(SPAN * periods.max(), 2 * lengths[0] * SLACK)], allowance


def _near_misses(problem: Problem, shortest: float, longest: float, limit: float) -> Floats:
    """Lengths that fit the reactor, each as long as its batches last, or else just the `limit`."""
    cover = problem.batch_size / problem.demand
    if limit < longest and (limit / cover).sum() * len(cover) <= MAX_CELLS:
        trials = np.concatenate([np.arange(time, limit, time) for time in cover] + [[limit]])
    else:
        trials = np.geomspace(shortest, min(longest, limit), NEAR_MISSES)
    lasts = (problem.batches_for(trials[:, None]) * cover).min(axis=1)
    return _fitting(problem, np.unique(np.minimum(lasts, limit)), limit)


def _fitting(problem: Problem, lengths: Floats, limit: float) -> Floats:
    """The lengths within the limit that have time for the fewest set-ups."""
    fewest = cycles.fewest_campaigns(problem, lengths[:, None])
    fits = cycles.fits(problem, lengths[:, None], fewest)
    return np.asarray(lengths[fits & (lengths <= limit * SLACK)])


def _surpluses(problem: Problem, lengths: Floats) -> Floats:
    """A row for each length: the fraction by which each product's output exceeds its demand."""
    return np.asarray(cycles.rates(problem, lengths[:, None]) / problem.demand / SLACK - 1)


def _why_none(problem: Problem, surplus: float, limit: float) -> str:
    """Why there is no length to offer, and what would give one."""
    if math.isinf(limit):
        return (
            f"no cycle was found with time for its set-ups: the load is {problem.load:.1%}, and "
            "max_inventory keeps the campaigns short"
        )
    near = _near_misses(problem, limit / 2, math.inf, limit)
    if not len(near):
        return _why_no_time(problem, limit)
    surpluses = _surpluses(problem, near)
    nearest = surpluses.max(axis=1).argmin()
    product = problem.products[surpluses[nearest].argmax()]
    needed = math.ceil(surpluses[nearest].max() * 10_000) / 10_000  # up, so that it is enough
    remedy = f"Set surplus={needed:g}, or raise" if needed <= 1 else "Raise"
    return (
        f"no cycle within max_cycle={limit:g} keeps to a surplus of {surplus:.2%}. The nearest "
        f"lasts {near[nearest]:.6g}, and whole batches of product {product!r} then need a surplus "
        f"of {needed:.2%}. {remedy} max_cycle"
    )


def _why_no_time(problem: Problem, limit: float) -> str:
    totals = cycles.totals(problem, limit)
    setups = cycles.fewest_campaigns(problem, limit) @ problem.setup_time
    (surpluses,) = _surpluses(problem, np.array([limit]))
    return (
        f"no cycle within max_cycle={limit:g} has time for its work, whatever the surplus. In one "
        f"of that length, whole batches take {totals @ problem.batch_time:.6g} and set-ups "
        f"{setups:.6g}, and product {problem.products[surpluses.argmax()]!r} would need a surplus "
        f"of {max(surpluses.max(), 0):.2%}. Raise max_cycle"
    )


def _within_size(problem: Problem, bound: Relaxation, lengths: Floats, remedy: str) -> Floats:
    """The lengths that are not too large to plan. Raises `InputError` if there is none."""
    made = lengths[:, None] * problem.least_rate / problem.batch_size
    batches = made.sum(axis=1)
    campaigns = (made / bound.batches).sum(axis=1)
    cycles.require_size(batches=batches[0], campaigns=campaigns[0], remedy=remedy)
    return np.asarray(lengths[(batches <= MAX_BATCHES) & (campaigns <= cycles.MAX_CAMPAIGNS)])
