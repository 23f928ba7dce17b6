"""Seeded small plants, against a search through every sequence that has its own arithmetic."""

from functools import cache
from itertools import cycle, groupby, product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from batchlab import planning, solver
from batchlab.common import progress
from batchlab.planning.checker import best_profit
from batchlab.planning.paper.network import Network
from batchlab.planning.search import bounds, driver

pytestmark = pytest.mark.slow

POLICIES = ["zw", "spc", "uis"]
SEEDS = range(12)


@cache
def plant(seed):
    """From seed 6 on, lines carry their set-up into the second period or into both."""
    random = np.random.RandomState(seed)
    names, stages, periods = "ABC", ["x", "y", "z"][: 1 + seed % 3], ["1", "2"]
    pairs = list(product(names, names))

    def table(columns, rows):
        return pd.DataFrame(rows, columns=columns.split())

    def draw(low, high):
        return random.randint(2 * low, 2 * high + 1) / 2

    recipes = [(i, j, draw(3, 7), draw(1, 3)) for i in names for j in stages]
    market = [
        (i, t, draw(0, 9), draw(9, 20), draw(1, 4), draw(0, 2), 0.01)
        for i in names
        for t in periods
    ]
    tables = {
        "recipes": table("product stage time size_factor", recipes),
        "units": table("line stage volume", [("L", j, draw(8, 12)) for j in stages]),
        "lines": table("line product", [("L", i) for i in names]),
        "periods": table("period hours", [(t, 4 * len(stages) + draw(4, 12)) for t in periods]),
        "market": table("product period orders max_demand profit penalty holding_cost", market),
    }
    extras = {
        "cleanup": table("from to time cost", [(*p, draw(0, 2), draw(0, 2)) for p in pairs]),
        "successions": table("from to rule", [(*pairs[random.randint(9)], "forbidden")]),
        "backlog": table("product penalty", [("A", 1)]),
        "tiers": table("above factor", [(0.3, 2), (0.6, 3)]),
    }
    tables |= {name: extra for name, extra in extras.items() if random.rand() < 0.6}
    if seed >= 6:
        tables["cleanup"] = table(
            "from to time cost", [(*p, draw(0, 6), draw(0, 4)) for p in pairs]
        )
        tables["stock"] = table("product quantity", [("B", draw(0, 9))])
        tables["periods"]["carry_over"] = [random.choice(["yes", "yes", "no"]), "yes"]
        if seed % 4:
            tables["last_made"] = table("line product", [("L", random.choice(list(names)))])
    return planning.read(tables)


def makespan(problem, set_up, order, policy):
    free = np.zeros(len(problem.stages))
    for before, i in zip((set_up, *order), order, strict=False):
        ready = free + (0 if before is None else problem.cleanup[0, before, i])
        times, now = problem.times[0, i], 0
        if policy != "uis":
            now = max(ready[j] - times[:j].sum() for j in range(len(times)))
        for j, hours in enumerate(times):
            free[j] = now = max(now, ready[j]) + hours
    return free[-1]


def sequences(problem, policy, period, last_made):
    """The least cost of cleaning for each number of batches and last product."""
    set_up = last_made if period in problem.carry_over else None
    cheapest, waiting = {}, [((), 0)]
    while waiting:
        order, cost = waiting.pop()
        outcome = tuple(map(order.count, range(3))), order[-1] if order else last_made
        cheapest[outcome] = min(cost, cheapest.get(outcome, np.inf))
        before = order[-1] if order else set_up
        for i in range(3):
            longer = (*order, i)
            if policy == "spc" and len(list(groupby(longer))) > len(set(longer)):
                continue
            if makespan(problem, set_up, longer, policy) > problem.available[0, period]:
                continue
            if before is None:
                waiting.append((longer, cost))
            elif problem.allowed[0, before, i]:
                waiting.append((longer, cost + problem.cleanup_cost[0, before, i]))
    return cheapest.items()


@cache
def earned(problem, i, first, second):
    room = problem.batch_sizes[0, i] * np.array([[first, second]])
    return best_profit(problem.market.only(np.array([i])), room)


@cache
def enumerated(problem, policy):
    return max(
        sum(earned(problem, i, first[i], second[i]) for i in range(3)) - cost - later_cost
        for (first, last), cost in sequences(problem, policy, 0, problem.last_made.get(0))
        for (second, _), later_cost in sequences(problem, policy, 1, last)
    )


# Each policy meets each number of stages, and plants with and without a carried set-up.
CASES = [(seed, POLICIES[(seed + seed // 3) % 3]) for seed in SEEDS]
every_case = pytest.mark.parametrize(("seed", "policy"), CASES)


@every_case
def test_every_method_brackets_the_true_optimum(seed, policy):
    problem = plant(seed)
    optimum = enumerated(problem, policy)
    exact = planning.solve(problem, policy=policy, gap=0, node_limit=10_000)
    rounded = planning.solve(problem, policy=policy, method="rounded")
    for plan in (exact, rounded, planning.baseline(problem, policy=policy)):
        assert plan.objective - 1e-5 <= optimum <= plan.bound + 1e-5
    assert exact.objective == approx(optimum)
    if policy != "uis":  # with storage the model only bounds the makespan
        assert exact.status == "optimal"


@every_case
def test_annealing_alone_finds_the_optimum_and_the_lp_bounds_it(seed, policy, monkeypatch):
    monkeypatch.setattr(driver, "TINY", 0)
    monkeypatch.setattr(driver, "SMALL", 0)
    monkeypatch.setattr(bounds, "EARMARKS", 0)
    monkeypatch.setattr(bounds, "LEAST_REACH", 1 + seed % 2)  # so that the reserve is used
    problem = plant(seed)
    optimum = enumerated(problem, policy)
    plan = planning.solve(problem, policy=policy, gap=0, effort=0.3)
    assert plan.objective - 1e-5 <= optimum <= plan.bound + 1e-5
    if np.isnan(problem.market.backlog).all():  # or else the annealer only estimates the sales
        assert plan.objective == approx(optimum)


@pytest.mark.parametrize("gap", [0, 0.03])
@pytest.mark.parametrize("seed", [seed for seed, policy in CASES if policy == "zw"])
def test_branching_beyond_a_poor_plan_keeps_the_bound_valid(seed, gap, monkeypatch):
    monkeypatch.setattr(driver, "TINY", 0)
    plan = planning.solve(plant(seed), gap=gap, effort=0.001, node_limit=10_000)
    assert plan.objective - 1e-5 <= enumerated(plant(seed), "zw") <= plan.bound + 1e-5
    assert plan.gap <= gap + 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_costs_that_span_nine_orders_give_the_true_optimum(seed):
    """Even seeds have costs of every size. Odd ones have a few of 999,999,999."""
    tables, random = plant(seed + 4).tables(), np.random.RandomState(seed)
    for table, column in ("market", "penalty"), ("cleanup", "cost"), ("market", "profit"):
        if table in tables and not (seed % 2 and column == "profit"):
            costs = tables[table][column]
            never = np.where(random.rand(len(costs)) < 0.4, 999_999_999, costs)
            spread = (10 ** random.uniform(0, 9, len(costs))).round()
            tables[table][column] = never if seed % 2 else spread
    problem, policy = planning.read(tables), POLICIES[seed // 2 % 2]
    optimum = enumerated(problem, policy)
    noise = 1e-3 + 1e-12 * abs(optimum)
    exact = planning.solve(problem, policy=policy, gap=0, node_limit=10_000)
    assert (exact.objective, exact.status) == (approx(optimum, abs=noise), "optimal")
    rounded = planning.solve(problem, policy=policy, method="rounded")
    assert rounded.objective - noise <= optimum <= rounded.bound + noise


WEEKLY = planning.stand_in(8, 2, 4, seed=1, hours=168, families=3)
QUICK = {"effort": 0.2, "gap": 0.05}


def test_a_weekly_plant_gets_a_tight_bound_and_a_plan_near_it():
    net = Network.of(WEEKLY, WEEKLY.cells)
    plain = planning.paper.profit_model(net, planning.paper.sequences(net, "zw", integer=False))
    plan = planning.solve(WEEKLY, **QUICK)
    assert plan.gap <= 0.05 < 1 - plan.bound / solver.solve(plain.program).bound


def test_the_seed_alone_decides_the_plan():
    one, same, other = (planning.solve(WEEKLY, seed=seed, **QUICK) for seed in (3, 3, 4))
    assert one.table("schedule").equals(same.table("schedule"))
    assert not one.table("schedule").equals(other.table("schedule"))


@pytest.mark.parametrize("options", [QUICK, {"method": "rounded"}, {"method": "relaxed"}])
def test_nothing_depends_on_the_unit_of_money(options):
    usual = planning.solve(WEEKLY, **options)
    for rate in (1e-7, 1234.5):
        tables = WEEKLY.tables()
        tables["market"][["profit", "penalty", "holding_cost"]] *= rate
        tables["cleanup"]["cost"] *= rate
        other = planning.solve(planning.read(tables), **options)
        assert other.objective / rate == approx(usual.objective, rel=1e-9)
        assert other.bound / rate == approx(usual.bound, rel=1e-9)
        assert other.batches == approx(usual.batches)


def test_a_search_under_a_time_limit_shows_progress_and_ends_at_its_gap(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(driver, "TINY", 0)
    problem = planning.stand_in(4, 1, 3, seed=1, hours=72, families=3)
    plan = planning.solve(problem, time_limit=60, gap=0, effort=0.01, node_limit=1, progress=True)
    assert plan.status == "optimal"
    assert plan.objective == approx(planning.solve(problem, gap=0, node_limit=10_000).objective)
    assert ", bound " in capsys.readouterr().err


ODD_PLANTS = {
    "a line with no product": {"units": "line stage volume; K mix 5; L mix 10"},
    "a product with no line": {"lines": "line product; L A"},
    "a line that is down": {"availability": "line period hours; L 1 0"},
    "no demand": {"market": "product period orders max_demand profit penalty; A 1 0 0 0 0"},
    "nothing may follow": {
        "successions": "from to rule; * * forbidden; A A forbidden; B B forbidden"
    },
    "only overdue orders": {
        "market": "product period orders max_demand profit penalty; A 2 0 30 0 0",
        "customers": "customer product period orders penalty; X A - 70 1",
        "backlog": "product penalty; A 3",
    },
}


@pytest.mark.parametrize(("name", "policy"), list(zip(ODD_PLANTS, cycle(["zw", "uis"]))))
def test_annealing_and_the_tight_bound_agree_with_the_milp_on_odd_plants(
    tiny, name, policy, monkeypatch
):
    periods = "period hours carry_over; 1 10 yes; 2 10 yes"
    problem = planning.read(tiny(periods=periods, **ODD_PLANTS[name]))
    net = Network.of(problem, problem.cells)
    plain = planning.paper.profit_model(net, planning.paper.sequences(net, policy))
    monkeypatch.setattr(driver, "TINY", -1)
    plan = planning.solve(problem, policy=policy, gap=0, effort=0.1)
    assert (plan.objective, plan.status) == (
        approx(solver.solve(plain.program).objective),
        "optimal",
    )
    tight = bounds.tight_model(net, policy, integer=True)
    assert solver.solve(tight.program).objective == approx(plan.objective)
