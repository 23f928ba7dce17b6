"""Which cycle lengths whole batches and the reactor's capacity allow: Propositions 1 and 2."""

import math
from fractions import Fraction

import numpy as np

from batchlab.campaigns import costs
from batchlab.campaigns.problem import Counts, Floats, Problem
from batchlab.errors import InfeasibleError, InputError

MAX_CAMPAIGNS = 20_000  # in a cycle
SHORT = 20  # an exact cycle is short if the rarest product has at most this many campaigns in it
SPAN = 6  # and cycles are tried until it has this many


def fraction(value: float) -> Fraction:
    """The decimal number that a float stands for."""
    return Fraction(f"{value:.12g}")


def least_multiple(values: list[Fraction]) -> Fraction:
    """The least common multiple of fractions."""
    numerators, denominators = zip(*(value.as_integer_ratio() for value in values), strict=True)
    return Fraction(math.lcm(*numerators), math.gcd(*denominators))


def exact_cycle(problem: Problem, batches: Floats | None = None) -> float:
    """The shortest cycle whose demand is a whole number of batches of every product, as in (2).

    Given each product's `batches` per campaign, it is a whole number of such campaigns. The result
    is infinite if no float can hold it.
    """
    lots = problem.batch_size * (1 if batches is None else batches)
    periods = [fraction(q) / fraction(d) for q, d in zip(lots, problem.demand, strict=True)]
    cycle = least_multiple(periods)
    return float(cycle) if cycle < 10**100 else math.inf


def common_horizon(problem: Problem) -> float:
    """The cycle of the fixed-cycle problem: the least common multiple of the horizons."""
    cycle = least_multiple([fraction(horizon) for horizon in np.unique(problem.horizon)])
    if cycle > 1000 * problem.horizon.min():
        raise InputError(
            "column 'horizon': the horizons come back into step only after more than 1,000 of the "
            "shortest. Use one horizon, or multiples of one, such as 3, 6 and 12"
        )
    return float(cycle)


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
    return -(-totals(problem, cycle) // costs.longest_campaign(problem, rates(problem, cycle)))


def usage(problem: Problem, cycle: float | Floats, counts: Counts) -> Floats:
    """Constraint (3): the share of a cycle that its batches and `counts` set-ups take."""
    time = totals(problem, cycle) * problem.batch_time + counts * problem.setup_time
    return np.asarray((time / cycle).sum(axis=-1))


def fits(problem: Problem, cycle: float | Floats, counts: Counts) -> np.ndarray:
    """Whether constraint (3) holds."""
    return usage(problem, cycle, counts) <= 1 + 1e-11


def require_capacity(problem: Problem) -> None:
    """Raise `InfeasibleError` if no cycle has time for the batches and the fewest set-ups."""
    demanded = problem.demand * problem.batch_time / problem.batch_size
    load, shares, setups = demanded.sum(), demanded, np.zeros_like(demanded)
    if problem.has_horizon:
        cycle = common_horizon(problem)
        _require_size((cycle * problem.demand / problem.batch_size).sum(), 0, "shorten the horizon")
        load, shares = problem.load, problem.least_rate * problem.batch_time / problem.batch_size
        setups = fewest_campaigns(problem, cycle) * problem.setup_time / cycle
    elif load < 1:
        longest = costs.longest_campaign(problem, problem.demand)
        setups = problem.setup_time * problem.demand / (problem.batch_size * longest)
    if load + setups.sum() <= 1 + 1e-12 and (problem.has_horizon or load < 1):
        return
    heaviest = np.argsort(-(shares + setups), kind="stable")[:5]
    names = ", ".join(f"{problem.products[i]!r} ({shares[i] + setups[i]:.1%})" for i in heaviest)
    more = f", and the fewest possible set-ups add {setups.sum():.1%}" if setups.any() else ""
    raise InfeasibleError(
        f"the reactor is overloaded: its load is {load:.1%} for whole batches alone{more}. "
        f"The products that weigh most are {names}. Cut their demand or their times"
    )


def require_opening_stock(problem: Problem) -> None:
    """Raise `InfeasibleError` if some product must run out before its first batch.

    No order delivers every first batch in time unless the order of urgency does.
    """
    lasts = problem.opening_stock / problem.least_rate
    urgent = np.argsort(lasts, kind="stable")
    ready = np.cumsum((problem.setup_time + problem.batch_time)[urgent])
    if (late := lasts[urgent] < ready * (1 - 1e-9)).any():
        i, when = urgent[late.argmax()], ready[late.argmax()]
        raise InfeasibleError(
            f"the opening_stock of product {problem.products[i]!r} runs out at {lasts[i]:.4g}, and "
            f"its first batch cannot be ready before {when:.4g}, even in order of urgency. Raise "
            "the opening stocks, or leave that column out and the plan will choose them"
        )


def candidates(problem: Problem, batches: Floats, surplus: float) -> tuple[Floats, float]:
    """The cycle lengths worth trying, in rising order, and the surplus that they may have.

    `batches` are the ideal campaign lengths. A short exact cycle and its multiples need no
    surplus. Failing that, a cycle may exceed each demand by the fraction `surplus`.
    """
    periods = batches * problem.batch_size / problem.demand
    if problem.has_horizon:
        found, surplus, remedy = np.array([common_horizon(problem)]), 0, "shorten the horizon"
    else:
        found, surplus = _balanced(problem, periods, surplus)
        remedy = "allow a larger surplus, round the demands, or give a horizon"
    made = found[:, None] * problem.least_rate / problem.batch_size
    n_batches, n_campaigns = made.sum(axis=1), (made / batches).sum(axis=1)
    _require_size(n_batches[0], n_campaigns[0], remedy)
    return found[(n_batches <= costs.MAX_BATCHES) & (n_campaigns <= MAX_CAMPAIGNS)], surplus


def _balanced(problem: Problem, periods: Floats, surplus: float) -> tuple[Floats, float]:
    cover, exact = problem.batch_size / problem.demand, exact_cycle(problem)
    roomy = max(SPAN * periods.max(), problem.setup_time.sum() / (1 - problem.load))
    if surplus and exact > max(SHORT * periods.max(), cover.max() / surplus / SHORT):
        # Beyond `sure`, one batch too many is within the surplus and within the spare time.
        sure = max(cover.max() / surplus, problem.batch_time.sum() / (1 - problem.load))
        trials = np.geomspace(periods.min() / 2, 2 * (sure + roomy), 4096)[:, None]
        _require_size((periods.max() / cover).sum(), 0, "use larger batches")
        found = np.unique((problem.batches_for(trials) * cover).min(axis=1))
        within = rates(problem, found[:, None]) <= (1 + surplus) * problem.demand
        found = found[within.all(axis=1)]
    else:
        _require_size((exact / cover).sum(), 0, "allow a surplus, or round the demands")
        multiples = np.geomspace(max(periods.min() / 2 / exact, 1), 4 + 2 * roomy / exact, 512)
        found, surplus = exact * np.unique(np.rint(multiples)), 0
    found = found[fits(problem, found[:, None], fewest_campaigns(problem, found[:, None]))]
    if not len(found):
        raise InfeasibleError(
            f"no cycle was found with time for its set-ups: the load is {problem.load:.1%}, and "
            "max_inventory keeps the campaigns short"
        )
    return found[found <= max(SPAN * periods.max(), 2.001 * found[0])], surplus


def _require_size(batches: float, campaigns: float, remedy: str) -> None:
    sizes = (batches, costs.MAX_BATCHES, "batches"), (campaigns, MAX_CAMPAIGNS, "campaigns")
    for size, limit, name in sizes:
        if size > limit:
            raise InputError(
                f"the shortest cycle would have {size:,.0f} {name}, and the limit is {limit:,}: "
                f"{remedy}"
            )
