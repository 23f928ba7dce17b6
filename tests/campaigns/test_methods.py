import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from batchlab import InfeasibleError, InputError, campaigns
from batchlab.campaigns import methods, paper
from batchlab.campaigns.methods import HEURISTICS, METHODS


def simulated_cost(problem, table, steps=40_000):
    """The cost and the least stock, from the stock at many instants, and not from its corners."""
    cycle, cost, least = table["cycle"].iloc[0], 0.0, np.inf
    now = (np.arange(steps) + 0.5) * cycle / steps
    for i, name in enumerate(problem.products):
        mine = table[table["product"] == name]
        m, begun = mine["batches"].to_numpy(), mine["start"].to_numpy() + problem.setup_time[i]
        done = np.clip((now[:, None] - begun) // problem.batch_time[i], 0, m).sum(axis=1)
        rate = m.sum() * problem.batch_size[i] / cycle
        stock = mine["opening_stock"].iloc[0] + done * problem.batch_size[i] - rate * now
        rework = problem.rework_cost[i] * paper.rework_chance(problem.take([i]), m)
        cost += (problem.setup_cost[i] + rework).sum() / cycle
        cost += problem.holding_cost[i] * stock.mean()
        cost += problem.disposal_cost[i] * (rate - problem.demand[i])
        least = min(least, stock.min())
    return cost, least


def can_be_timed(plan):
    """Whether a plan has any timetable. It is a system of differences, so no LP is needed.

    The nodes are time 0, the campaigns' starts and the moments when the opening stocks run out.
    """
    problem, count = plan.problem, len(plan.order)
    nodes = 1 + count + len(problem.products)
    at_most = np.full((nodes, nodes), np.inf)  # [a, b]: how much later than a that b may be
    at_most[1, 0] = 0
    made = np.zeros(len(problem.products))
    for k, (i, m) in enumerate(zip(plan.order, plan.batches, strict=True), start=1):
        size, time, rate = problem.batch_size[i], problem.batch_time[i], plan.rates[i]
        duration = problem.setup_time[i] + m * time
        if k < count:
            at_most[k + 1, k] = -duration
        else:
            at_most[0, k] = plan.cycle - duration
        runs_out = 1 + count + i
        at_most[runs_out, k] = made[i] / rate - problem.setup_time[i] - time
        made[i] += m * size
        at_most[k, runs_out] = duration + (problem.max_inventory[i] - made[i]) / rate
        if problem.has_opening_stock:
            at_most[0, runs_out] = problem.opening_stock[i] / rate
            at_most[runs_out, 0] = -problem.opening_stock[i] / rate
    times = np.zeros(nodes)
    for _ in range(nodes):  # Bellman and Ford
        earlier = np.minimum(times, (times[:, None] + at_most + 1e-9).min(axis=0))
        if (earlier == times).all():
            return True
        times = earlier
    return False


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_every_method_lies_above_the_bound_and_best_beats_them_all(random_plant, kind, seed):
    problem = random_plant(seed, kind)
    best = campaigns.solve(problem, effort=0.02)
    bound, lengths, _ = paper.prepare(problem)
    others = []
    for method, heuristic in HEURISTICS.items():
        if can_be_timed(heuristic(problem, bound, lengths)):
            others.append(campaigns.solve(problem, method=method))
        else:
            with pytest.raises(InfeasibleError, match=f"{method!r} gives no valid timetable"):
                campaigns.solve(problem, method=method)
    assert (best.multiplier > 0) == ("slow" in kind)
    for solution in (best, *others):
        cost, least = simulated_cost(problem, solution.table("campaigns"))
        assert cost == pytest.approx(solution.objective, rel=1e-3)
        assert least > -1e-4
        assert campaigns.check(problem, solution) == []
        assert solution.bound <= solution.objective
        assert best.bound <= best.objective
        if best.objective > solution.objective * (1 + 1e-8):  # only a shorter cycle may cost more
            assert best.cycle < solution.cycle and best.objective <= 1.001 * solution.objective
        assert problem.has_horizon or solution.surplus <= 0.02


@pytest.mark.parametrize("clock", [1 / 12, 720])
def test_the_units_of_time_and_money_do_not_matter(appendix, clock):
    times = {name: clock * getattr(appendix, name) for name in ("batch_time", "setup_time")}
    costs = {"setup_cost": 1e3 * appendix.setup_cost, "holding_cost": 1e3 * appendix.holding_cost}
    costs["holding_cost"] /= clock
    other = replace(appendix, demand=appendix.demand / clock, **times, **costs)
    solution = campaigns.solve(other, effort=0.2)
    assert solution.objective * clock / 1e3 == pytest.approx(4121.74, abs=0.005)
    assert solution.bound * clock / 1e3 == pytest.approx(4065.05, abs=0.005)


@pytest.mark.slow
def test_the_appendix_example(appendix):
    best = campaigns.solve(appendix, effort=0.2)
    assert best.bound == pytest.approx(4065.05, abs=0.005)
    assert round(best.objective, 2) <= 4121.74
    assert (best.status, best.surplus, best.multiplier) == ("feasible", 0, 0)
    assert paper.lower_bound(appendix).batches.tolist() == [1, 2, 2]
    assert paper.exhaustive(appendix, 0.7).cost == pytest.approx(4121.74, abs=0.005)


def test_one_product_is_solved_with_proof(appendix):
    assert campaigns.solve(appendix.take([2])).status == "optimal"


def test_a_heuristic_with_no_timetable_says_why(changed):
    problem = changed(horizon=1.8, opening_stock=[600, 700, 500])
    with pytest.raises(InfeasibleError, match=r"'backward' gives no valid .* runs out"):
        campaigns.solve(problem, method="backward")
    assert campaigns.solve(problem, effort=0.1).table("products")["opening_stock"].tolist() == [
        600,
        700,
        500,
    ]


@pytest.mark.parametrize(
    "option",
    [
        {"method": "bets"},
        {"surplus": -0.1},
        {"surplus": "2%"},
        {"max_cycle": 0},
        {"max_cycle": "1 year"},
    ],
)
def test_a_bad_option_is_named(appendix, option):
    with pytest.raises(InputError, match=next(iter(option))):
        campaigns.solve(appendix, **option)
    with pytest.raises(InputError, match=next(iter(option))):
        methods.check_options(**option)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([("1", 2), ("2", 3)], "'3' has no campaign"),
        ([("1", 2), ("2", 3), ("4", 4)], "unknown product '4'"),
        ([("1", 2), ("2", 3), ("3", 4.5)], "whole batches"),
        ([("1", 2), ("2", 3), ("3", 5)], "'3' has a surplus of 25"),
        (["1", "2", "3"], "a pair"),
    ],
)
def test_evaluate_refuses_campaigns_that_do_not_fit(appendix, given, message):
    with pytest.raises(InputError, match=message):
        campaigns.evaluate(appendix, given)


def test_evaluate_needs_time_for_the_set_ups(appendix):
    slow = replace(appendix, setup_time=10 * appendix.setup_time)
    with pytest.raises(InfeasibleError, match=r"3 set-ups and its batches need 117\.9%"):
        campaigns.evaluate(slow, [("1", 2), ("2", 3), ("3", 4)])


@pytest.mark.slow
@pytest.mark.parametrize("money", [1e-7, 3e8])
@pytest.mark.parametrize("kind", ["uneven slow", "uneven horizon stores opening"])
def test_no_method_depends_on_the_unit_of_money(random_plant, kind, money):
    problem = random_plant(2, kind)
    names = ("setup_cost", "holding_cost", "rework_cost", "disposal_cost")
    other = replace(problem, **{name: money * getattr(problem, name) for name in names})
    for method in METHODS:
        try:
            solution = campaigns.solve(problem, method=method, effort=0.02)
        except InfeasibleError as error:
            with pytest.raises(InfeasibleError, match=re.escape(str(error))):
                campaigns.solve(other, method=method, effort=0.02)
            continue
        scaled = campaigns.solve(other, method=method, effort=0.02)
        pd.testing.assert_frame_equal(scaled.table("campaigns"), solution.table("campaigns"))
        assert scaled.status == solution.status
        for name in ("objective", "bound", "multiplier"):
            assert getattr(scaled, name) / money == pytest.approx(getattr(solution, name))


@pytest.mark.parametrize("method", METHODS)
def test_with_no_time_every_method_gives_a_checked_timetable(appendix, method):
    hurried = campaigns.solve(appendix, method=method, time_limit=0, effort=1000)
    assert campaigns.check(appendix, hurried) == []
    if method == "best":
        assert hurried.objective <= campaigns.baseline(appendix).objective
    else:
        assert hurried.objective == campaigns.solve(appendix, method=method).objective


@pytest.mark.slow
def test_with_no_time_given_opening_stocks_still_get_a_timetable(changed):
    problem = changed(horizon=1.8, opening_stock=[600, 700, 500])
    with pytest.raises(InfeasibleError):
        campaigns.baseline(problem)
    assert campaigns.check(problem, campaigns.solve(problem, time_limit=0)) == []


@pytest.mark.slow
def test_the_shortest_of_the_cycles_within_a_thousandth_is_chosen(random_plant):
    passed_over = 0
    for seed in range(8):
        solution = campaigns.solve(random_plant(seed, "uneven"), effort=0.02)
        table = solution.table("cycles")
        assert (np.diff(table["cycle"]) > 0).all() and (np.diff(table["cost"]) < 0).all()
        as_good = table[table["cost"] <= 1.001 * table["cost"].min()]
        assert list(table.index[table["chosen"]]) == [as_good.index[0]]
        assert solution.cycle == as_good["cycle"].iloc[0]
        passed_over += len(as_good) - 1
    assert passed_over


def test_a_heuristic_whose_cycle_exceeds_max_cycle_is_refused(appendix):
    with pytest.raises(InfeasibleError, match=r"cycle of 1\.4 is longer than max_cycle"):
        campaigns.solve(appendix, method="model_based", max_cycle=1)
    assert campaigns.baseline(appendix, max_cycle=0.7).cycle == pytest.approx(0.7)
