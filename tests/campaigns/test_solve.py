"""The paper's example, the options of `solve`, and plants that have no plan."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from batchlab import InfeasibleError, InputError, campaigns
from batchlab.campaigns import paper


def runs(plan):
    return " ".join(f"{name}x{m}" for name, m in zip(plan.rows.products, plan.batches, strict=True))


def test_the_appendix_example(appendix):
    best = campaigns.solve(appendix)
    assert best.bound == pytest.approx(4065.05, abs=0.005)
    assert round(best.objective, 2) <= 4121.74
    assert (best.status, best.surplus, best.multiplier) == ("feasible", 0, 0)
    assert paper.lower_bound(appendix).batches.tolist() == [1, 2, 2]
    assert paper.exhaustive(appendix, 0.7).cost == pytest.approx(4121.74, abs=0.005)


def test_the_model_based_plan_meets_the_bound_only_on_paper(appendix):
    solution = campaigns.solve(appendix, method="model_based")
    assert solution.cycle == pytest.approx(1.4)
    assert solution.table("products")["campaigns"].tolist() == [4, 3, 4]
    assert solution.formula == pytest.approx(solution.bound)
    assert solution.objective == pytest.approx(4460.97, abs=0.005)


def test_the_baseline_has_one_campaign_of_each_product(appendix):
    obvious = campaigns.baseline(appendix)
    assert runs(obvious.timetable.plan) == "1x2 2x3 3x4"
    assert obvious.objective == pytest.approx(5056.69, abs=0.005)


def test_the_baseline_serves_the_most_urgent_product_first(changed):
    problem = changed(horizon=0.7, opening_stock=[1400, 1000, 300])
    assert runs(campaigns.baseline(problem).timetable.plan) == "3x4 2x3 1x2"


def test_the_feasibility_heuristic_keeps_the_balance(appendix):
    plan = paper.feasibility(appendix, *paper.prepare(appendix)[:2])
    assert runs(plan) == "1x1 3x2 2x2 1x1 3x2 2x1"
    assert plan.rates == pytest.approx(appendix.demand)


def test_long_set_ups_stretch_a_heuristic_by_a_whole_factor(changed):
    problem = changed(setup_time=[0.05, 0.1, 0.15])
    bound = paper.relax(problem, 0.0)  # campaigns of 1, 2 and 2: 1.1 of set-ups, and 0.35 spare
    plan = paper.model_based(problem, bound, np.array([0.7]))
    assert plan.cycle == pytest.approx(4 * 1.4)
    assert set(runs(plan).split()) == {"1x4", "2x8", "3x8"}


@pytest.fixture
def pair():
    """Each product needs four batches of 10 in a horizon of 40."""
    same = {"demand": 1, "batch_size": 10, "setup_time": 1, "setup_cost": 5, "holding_cost": 1}
    table = pd.DataFrame({"product": ["A", "B"], "batch_time": [2, 3], "horizon": 40, **same})
    return lambda **columns: campaigns.read({"products": table.assign(**columns)})


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"opening_stock": [5, 30], "max_inventory": [22, 99]}, "Ax2 Bx4 Ax2"),  # (16) stops A
        ({"opening_stock": [5, 30], "max_inventory": [21, 99]}, "Ax2 Bx4 Ax1 Ax1"),  # twice
        ({"opening_stock": [5, 10], "max_inventory": [99, 99]}, "Ax2 Bx4 Ax2"),  # (17) calls B
        ({"opening_stock": [5, 30], "max_inventory": [99, 99]}, "Ax4 Bx4"),
        ({"opening_stock": [30, 5], "max_inventory": [99, 99]}, "Bx4 Ax4"),
    ],
)
def test_the_operational_heuristic_on_cases_worked_out_on_paper(pair, columns, expected):
    problem = pair(**columns)
    assert runs(paper.operational(problem, *paper.prepare(problem)[:2])) == expected


def test_backward_assignment_on_a_case_worked_out_on_paper(pair):
    # B scores 75/4 against 75/3, then 60/3 against 65/3, and so on: it is taken back first.
    assert runs(paper.backward(pair(), *paper.prepare(pair())[:2])) == "Ax4 Bx4"


def test_condition_15_can_fail(changed):
    quality = {"rework_cost": 1000, "attribute": 70, "tolerance": 0.01, "sigma": 0.7}
    problem = changed(horizon=1, disposal_cost=[0, 0.22, 0.24], **quality)  # 160 saved, of 700 C
    assert paper.is_regular(problem).tolist() == [False, False, True]


@pytest.mark.parametrize("factor", [3, 5])
def test_the_bound_is_the_weak_side_when_set_up_time_binds(appendix, changed, factor):
    problem = changed(horizon=0.7, setup_time=factor * appendix.setup_time)
    solution = campaigns.solve(problem, effort=0.2)
    assert solution.multiplier > 0 and solution.gap > 0.02
    assert solution.objective == pytest.approx(paper.exhaustive(problem, 0.7).cost)


def test_one_product_is_solved_with_proof(appendix):
    assert campaigns.solve(appendix.take([2])).status == "optimal"


def test_ordinary_demands_get_a_short_cycle_and_pay_for_their_surplus(changed):
    problem = changed(demand=[1237.4, 3000, 4011.3], disposal_cost=2)
    assert paper.exact_cycle(problem) == pytest.approx(7000)
    solution = campaigns.solve(problem, surplus=0.03)
    assert solution.cycle < 6 and 0 < solution.surplus <= 0.03
    products, costs = solution.table("products"), solution.table("costs")
    assert products["made"].to_numpy() == pytest.approx(
        problem.demand * solution.cycle + products["surplus"]
    )
    assert costs["disposal"].sum() == pytest.approx(2 * products["surplus"].sum() / solution.cycle)
    assert costs["total"].sum() == pytest.approx(solution.objective)
    with pytest.raises(InputError, match=r"campaigns, and the limit .* surplus"):
        campaigns.solve(problem, surplus=0)


def test_an_overloaded_reactor_names_its_load_and_heaviest_products(changed):
    with pytest.raises(InfeasibleError, match=r"load is 125\.0%.* '2' \(75\.0%\), '3' \(25\.0%\)"):
        campaigns.solve(changed(demand=[2000, 9000, 4000]))
    with pytest.raises(InfeasibleError, match=r"load is 75\.0%.* set-ups add 42\.9%"):
        campaigns.solve(changed(horizon=0.7, setup_time=0.1))


def test_a_hopeless_opening_stock_is_named(changed):
    with pytest.raises(InfeasibleError, match="opening_stock of product '2' runs out"):
        campaigns.solve(changed(horizon=0.7, opening_stock=[900, 10, 900]))


def test_a_heuristic_with_no_timetable_says_why(changed):
    problem = changed(horizon=1.8, opening_stock=[600, 700, 500])
    with pytest.raises(InfeasibleError, match=r"'backward' gives no valid .* runs out"):
        campaigns.solve(problem, method="backward")
    assert campaigns.solve(problem).table("products")["opening_stock"].tolist() == [600, 700, 500]


def test_a_solve_repeats_exactly_and_a_time_limit_still_gives_a_timetable():
    problem = campaigns.stand_in("sorbitol", 5)
    one, two = (campaigns.solve(problem, effort=0.2).table("campaigns") for _ in range(2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    hurried = campaigns.solve(problem, time_limit=0, effort=1000)
    assert hurried.objective <= campaigns.baseline(problem).objective


@pytest.mark.parametrize(
    "option",
    [{"method": "bets"}, {"surplus": -0.1}, {"surplus": "2%"}, {"effort": np.nan}, {"seed": 0.5}],
)
def test_a_bad_option_is_named(appendix, option):
    with pytest.raises(InputError, match=next(iter(option))):
        campaigns.solve(appendix, **option)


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
