import pandas as pd
import pytest
from pytest import approx

from batchlab import InputError, planning

EXAMPLE = planning.example("example1")
RELAXED = {"spc": 721_156.25, "zw": 886_267.86, "uis": 1_024_202.50}
EXACT = {"spc": 716_200, "zw": 876_800, "uis": 1_008_000}


@pytest.mark.slow
@pytest.mark.parametrize("policy", RELAXED)
def test_example_1(policy):
    relaxed = planning.solve(EXAMPLE, policy=policy, method="relaxed")
    assert relaxed.objective == approx(RELAXED[policy], abs=0.005)
    assert relaxed.table("profit")["profit"].sum() == approx(relaxed.objective)
    assert "relaxation" in repr(relaxed) and planning.check(EXAMPLE, relaxed)
    exact = planning.solve(EXAMPLE, policy=policy, gap=0.005)
    assert EXACT[policy] <= exact.objective <= exact.bound <= relaxed.objective
    assert exact.table("schedule")["end"].max() <= 1500


@pytest.mark.parametrize("method", ["exact", "rounded", "relaxed"])
def test_no_time_gives_the_obvious_plan_and_never_an_unsolved_lp(plan, method):
    hurried = planning.solve(EXAMPLE, method=method, time_limit=0)
    assert hurried.objective == approx(planning.baseline(EXAMPLE).objective)
    assert (hurried.status, hurried.bound > plan.objective) == ("feasible", True)
    assert planning.check(EXAMPLE, hurried) == []


@pytest.mark.parametrize("option", [{"gap": -1}, {"node_limit": 0}])
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        planning.solve(EXAMPLE, **option)


def test_evaluate_gives_a_plan_its_own_profit(plan):
    cells = [(line, period) for line in EXAMPLE.lines for period in EXAMPLE.periods]
    again = planning.evaluate(EXAMPLE, {cell: plan.sequence(*cell) for cell in cells})
    assert again.objective == approx(plan.objective)
    with pytest.raises(InputError, match="overruns the period by 4 h"):
        planning.evaluate(EXAMPLE, {("1", "Fall"): "A" * 150})


def numbers(batches):
    return pd.Series(batches).rename_axis(["product", "line", "period"])


def test_your_own_batches_are_rounded_down_and_cut_to_fit():
    batches = numbers({("A", 1, "Fall"): 40.7, ("B", 1, "Fall"): 9.9999999, ("E", 3, "Fall"): 1e30})
    plan = planning.from_batches(EXAMPLE, batches.swaplevel(0, 2))
    assert plan.table("production")["batches"].tolist() == [40, 10, (1500 - 17) // 7 + 1]


@pytest.mark.parametrize(
    ("batches", "message"),
    [
        ({("Z", 1, "Fall"): 1}, "unknown product 'Z'"),
        ({("A", 0, "Fall"): 1}, "unknown line '0'"),
        ({("A", 2, "Fall"): 1}, "line 2, period Fall: the line cannot make"),
        ({("A", 1, "Fall"): -1}, "0 or more"),
        ({("A", 1, "Fall"): float("nan")}, "0 or more"),
    ],
)
def test_bad_batches_are_named(batches, message):
    with pytest.raises(InputError, match=message):
        planning.from_batches(EXAMPLE, numbers(batches))
