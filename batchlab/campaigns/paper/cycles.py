"""What whole batches and the reactor's capacity ask of a cycle: (2), (3), Propositions 1 and 2.

`cycle` is one length, or a column of lengths that gives a row of results for each.
"""

import math
from fractions import Fraction

import numpy as np

from batchlab.campaigns import costs
from batchlab.campaigns.problem import MAX_BATCHES, Counts, Floats, Problem
from batchlab.errors import InfeasibleError, InputError

MAX_CAMPAIGNS = 20_000  # in a cycle
MAX_HORIZONS = 1_000  # of the shortest, in a cycle
FULL = 1 + 1e-11  # the share of a cycle that work may take: all of it, and a rounding error
SLACK = 1 + 1e-9  # lengths or rates within this factor differ by rounding alone
HEAVIEST = 5  # the products that an overloaded reactor's message names


def exact_cycle(problem: Problem, batches: Floats | None = None) -> float:
    """The shortest cycle whose demand is a whole number of batches of every product, as in (2).

    Parameters
    ----------
    problem, batches
        The plant, and each product's batches in a campaign if the campaigns must be whole too.

    Returns
    -------
    float
        The length, which is infinite if no float can hold it.
    """
    lots = problem.batch_size * (1 if batches is None else batches)
    periods = [
        _decimal(lot) / _decimal(demand) for lot, demand in zip(lots, problem.demand, strict=True)
    ]
    cycle = _least_multiple(periods)
    return float(cycle) if cycle < 10**100 else math.inf


def common_horizon(problem: Problem) -> float:
    """The cycle of the fixed-cycle problem: the least common multiple of the horizons."""
    cycle = _least_multiple([_decimal(horizon) for horizon in np.unique(problem.horizon)])
    if cycle > MAX_HORIZONS * problem.horizon.min():
        raise InputError(
            f"column 'horizon': the horizons come back into step only after more than "
            f"{MAX_HORIZONS:,} of the shortest. Use one horizon, or multiples of one, such as 3, 6 "
            "and 12"
        )
    return float(cycle)


def _decimal(value: float) -> Fraction:
    """The decimal number that a float stands for."""
    return Fraction(f"{value:.12g}")


def _least_multiple(values: list[Fraction]) -> Fraction:
    numerator = math.lcm(*(value.numerator for value in values))
    denominator = math.gcd(*(value.denominator for value in values))
    return Fraction(numerator, denominator)


def totals(problem: Problem, cycle: float | Floats) -> Counts:
    """The batches of each product in a cycle: (2) or (10), rounded up."""
    if problem.has_horizon:
        return np.rint(cycle * problem.least_rate / problem.batch_size).astype(np.int64)
    return problem.batches_for(cycle)


def rates(problem: Problem, cycle: float | Floats) -> Floats:
    """How fast each product leaves the store in such a cycle: its demand plus its surplus."""
    return totals(problem, cycle) * problem.batch_size / cycle


def fewest_campaigns(problem: Problem, cycle: float | Floats) -> Counts:
    """The fewest campaigns of each product that its store and its horizon allow."""
    longest = costs.longest_campaign(problem, rates(problem, cycle))
    return np.ceil(totals(problem, cycle) / longest).astype(np.int64)


def fits(problem: Problem, cycle: float | Floats, counts: Counts) -> np.ndarray:
    """Constraint (3): whether a cycle has time for its batches and for `counts` set-ups."""
    time = totals(problem, cycle) * problem.batch_time + counts * problem.setup_time
    return np.asarray((time / cycle).sum(axis=-1) <= FULL)


def require_capacity(problem: Problem) -> None:
    """Raise `InfeasibleError` if no cycle has time for the batches and the fewest set-ups."""
    if problem.has_horizon:
        cycle = common_horizon(problem)
        batches = (cycle * problem.demand / problem.batch_size).sum()
        require_size(batches=batches, remedy="shorten the horizon")
    making = problem.least_rate * problem.batch_time / problem.batch_size
    setting_up = _least_setup_shares(problem)
    needed = making + setting_up
    if needed.sum() <= FULL and (problem.has_horizon or making.sum() < 1):
        return
    heaviest = np.argsort(-needed, kind="stable")[:HEAVIEST]
    names = ", ".join(f"{problem.products[i]!r} ({needed[i]:.1%})" for i in heaviest)
    more = (
        f", and the fewest possible set-ups add {setting_up.sum():.1%}" if any(setting_up) else ""
    )
    raise InfeasibleError(
        f"the reactor is overloaded: its load is {making.sum():.1%} for whole batches alone{more}. "
        f"The products that weigh most are {names}. Cut their demand or their times"
    )


def _least_setup_shares(problem: Problem) -> Floats:
    """The share of the reactor's time that each product's set-ups take in its longest campaigns."""
    if problem.has_horizon:
        cycle = common_horizon(problem)
        return fewest_campaigns(problem, cycle) * problem.setup_time / cycle
    if problem.load >= 1:  # no campaign is long enough
        return np.zeros(len(problem.products))
    longest = costs.longest_campaign(problem, problem.demand)
    return problem.setup_time * problem.demand / (problem.batch_size * longest)


def require_size(*, batches: float, campaigns: float = 0, remedy: str) -> None:
    """Raise `InputError` if the shortest cycle is too large to plan."""
    sizes = {"batches": (batches, MAX_BATCHES), "campaigns": (campaigns, MAX_CAMPAIGNS)}
    for name, (size, limit) in sizes.items():
        if size > limit:
            raise InputError(
                f"the shortest cycle would have {size:,.0f} {name}, and the limit is {limit:,}: "
                f"{remedy}"
            )
