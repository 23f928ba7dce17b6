"""A penalty of 999,999,999 says "must be met". `search/test_driver.py` has the random plants."""

from dataclasses import replace

import pytest
from pytest import approx

from batchlab import planning

PENALTIES = [100, 99_999, 999_999_999]


@pytest.fixture
def must_order(tiny):
    def problem(penalty, ordered=10):
        market = f"A 1 {ordered} 90 11 {penalty}; B 1 0 40 7 0; C 1 0 30 6 0"
        tables = tiny(
            recipes="product stage time size_factor; A 1 4 1; A 2 2 1; B 1 3 1; B 2 5 1; "
            "C 1 2 1; C 2 2 1",
            units="line stage volume; L 1 10; L 2 10",
            lines="line product; L A; L B; L C",
            periods="period hours; 1 30",
            market=f"product period orders max_demand profit penalty; {market}",
        )
        tables["market"].loc[0, "max_demand"] = str(max(ordered, 60))
        return planning.read(tables)

    return problem


@pytest.mark.slow
@pytest.mark.parametrize(
    ("penalty", "policy"),
    [*((penalty, "zw") for penalty in PENALTIES), (999_999_999, "spc"), (999_999_999, "uis")],
)
def test_the_size_of_a_penalty_that_is_avoided_changes_nothing(must_order, penalty, policy):
    problem = must_order(penalty)
    for method, profit, bound in ("exact", 780, 780), ("rounded", 780, 840), ("relaxed", 840, 840):
        plan = planning.solve(problem, policy=policy, method=method)
        assert (plan.objective, plan.bound) == approx((profit, bound), abs=1e-6)
    obvious = planning.baseline(problem, policy=policy)
    assert (obvious.objective, obvious.status) == (730, "feasible")


@pytest.mark.parametrize("penalty", PENALTIES)
def test_nor_does_it_change_prices_or_quotes(must_order, penalty):
    problem = must_order(penalty)
    prices = planning.shadow_prices(problem)
    assert (prices.hours["value"].tolist(), prices.ties["value"].tolist()) == ([17.5], [26.25])
    offer = planning.quote(problem, "B", "1", quantity=500, profit=9)
    assert (offer.deliverable, offer.gain) == approx((54, -244), abs=1e-3)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_a_penalty_that_cannot_be_avoided_is_paid_on_as_little_as_can_be(must_order, penalty):
    plan = planning.solve(must_order(penalty, ordered=75), gap=0)  # there is time for 70
    assert (plan.objective, plan.status) == (approx(770 - 5 * penalty, abs=1e-3), "optimal")


@pytest.mark.slow
def test_a_trace_that_is_missing_costs_a_batch_if_its_penalty_is_huge(tiny, best):
    market = "product period orders max_demand profit penalty; A 1 0 50 1 0; B 1 10.001 11 0 {}"
    assert best(tiny(market=market.format(100))).sequence("L", "1").count("B") == 1
    assert best(tiny(market=market.format(999_999_999))).sequence("L", "1") == ["B", "B"]


def test_the_checker_still_sees_a_small_false_claim(must_order):
    problem = must_order(999_999_999)
    plan = planning.baseline(problem)
    assert "the profit from" in planning.check(problem, replace(plan, objective=731))[0]
    assert "the upper bound" in planning.check(problem, replace(plan, bound=729))[0]
