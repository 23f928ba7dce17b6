from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from batchlab import InputError, SolverError, planning
from batchlab.planning import plots

EXAMPLE = planning.example("example1")
RELAXED = {"spc": 721_156.25, "zw": 886_267.86, "uis": 1_024_202.50}
EXACT = {"spc": 716_200, "zw": 876_800, "uis": 1_008_000}


@pytest.fixture(scope="module")
def plan():
    return planning.solve(EXAMPLE, method="rounded")


@pytest.mark.parametrize("policy", RELAXED)
def test_example_1(policy):
    relaxed = planning.solve(EXAMPLE, policy=policy, method="relaxed")
    assert relaxed.objective == approx(RELAXED[policy], abs=0.005)
    assert relaxed.table("profit")["profit"].sum() == approx(relaxed.objective)
    assert "relaxation" in repr(relaxed) and planning.check(EXAMPLE, relaxed)
    exact = planning.solve(EXAMPLE, policy=policy, gap=0.005)
    assert EXACT[policy] <= exact.objective <= exact.bound <= relaxed.objective
    assert exact.table("schedule")["end"].max() <= 1500


def test_no_time_gives_the_obvious_plan_and_never_an_unsolved_lp(plan):
    hurried = planning.solve(EXAMPLE, time_limit=0)
    assert hurried.objective == approx(planning.baseline(EXAMPLE).objective)
    assert (hurried.status, hurried.bound > plan.objective) == ("feasible", True)
    with pytest.raises(SolverError, match="time_limit"):
        planning.solve(EXAMPLE, method="relaxed", time_limit=0)


def test_the_papers_rounding_can_overrun_and_milp3_is_a_bound():
    lines = planning.paper.rounding(EXAMPLE, "uis").lines
    assert (lines["makespan"] >= lines["bound"]).all()
    assert (lines["makespan"] > lines["hours"]).any()


def test_evaluate_gives_a_plan_its_own_profit(plan):
    cells = [(line, period) for line in EXAMPLE.lines for period in EXAMPLE.periods]
    again = planning.evaluate(EXAMPLE, {cell: plan.sequence(*cell) for cell in cells})
    assert again.objective == approx(plan.objective)
    with pytest.raises(InputError, match="overruns the period by 4 h"):
        planning.evaluate(EXAMPLE, {("1", "Fall"): "A" * 150})


@pytest.mark.parametrize("policy", RELAXED)
def test_shadow_prices_lie_between_a_small_gain_and_a_small_loss(policy):
    problem, step = planning.stand_in(4, 2, 2, seed=3), 0.01

    def slopes(name, place):
        changed = [getattr(problem, name).astype(float) for _ in range(3)]
        for values, change in zip(changed, (-step, 0, step), strict=True):
            values[place] += change
        plants = (replace(problem, **{name: values}) for values in changed)
        return (
            np.diff([planning.solve(p, policy=policy, method="relaxed").objective for p in plants])
            / step
        )

    prices = planning.shadow_prices(problem, policy=policy)
    hours = prices.hours.groupby(["line", "period"])["value"].sum()
    for name, values in (("available", hours), ("volumes", prices.litres["value"])):
        assert values.max() > 1
        for place, price in zip(np.ndindex(getattr(problem, name).shape), values, strict=True):
            loss, gain = slopes(name, place)
            assert gain - 0.01 <= price <= loss + 0.01


def shift(table, rows, hours):
    table.loc[rows, ["start", "end"]] += hours


BREAKS = {
    "overruns the period": lambda t: shift(t, t.index, 100),
    "before the period": lambda t: shift(t, t.index, -1),
    "waits 1 h": lambda t: shift(t, t["stage"] == "4", 1),
    "before it has arrived": lambda t: shift(t, t["stage"] == "4", -1),
    "before the unit is empty": lambda t: shift(t, t["batch"] == 2, -0.5),
    "differs from its processing time": lambda t: t.assign(end=t["end"] - 0.25),
    "wrong line": lambda t: t.assign(product="E"),
    "has no product 'Z'": lambda t: t.assign(product="Z"),
    "each stage exactly once": lambda t: t.iloc[1:],
    "not a finite number": lambda t: t.assign(start=np.nan),
}


@pytest.mark.parametrize("message", BREAKS)
def test_the_checker_rejects_a_broken_timetable(plan, message):
    table = plan.table("schedule")
    assert planning.check(EXAMPLE, table) == []
    broken = BREAKS[message](table)
    assert message in " ".join(planning.check(EXAMPLE, table if broken is None else broken))


def test_the_checker_holds_a_plan_to_its_policy_plant_and_claims(plan):
    def faults(problem=EXAMPLE, **changes):
        return " ".join(planning.check(problem, replace(plan, **changes)))

    books = plan._accounts
    assert "second campaign" in faults(policy="spc")
    assert "profit from its timetable" in faults(objective=plan.objective + 1)
    assert "upper bound" in faults(bound=plan.objective - 1)
    assert "sells more than it has" in faults(_accounts=books._replace(sold=books.sold + 1))
    assert "profit from its sales" in faults(_accounts=books._replace(sold=books.sold * 0.99))
    assert "does not fit its units" in faults(replace(EXAMPLE, volumes=EXAMPLE.volumes - 1))
    assert "may not follow" in faults(replace(EXAMPLE, allowed=~EXAMPLE.allowed))
    assert "empty and clean" in faults(replace(EXAMPLE, cleanup=EXAMPLE.cleanup + 1))


MARKET = "product period orders max_demand profit penalty"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lines": "line product; L B"}, "'market', row 2, column 'product': no line can make 'A'"),
        (
            {
                "units": "line stage volume; L mix 10",
                "recipes": "product stage time size_factor; A mix 1 1; A dry 1 1",
                "lines": "line product; L A",
            },
            "line 'L' has no unit for stage 'dry'",
        ),
        (
            {"market": f"{MARKET}; A 1 12 10 1 0"},
            "row 2, column 'orders': .*12 are above the market",
        ),
        ({"customers": "customer product period orders penalty; X A 1 101 1"}, "above the market"),
        (
            {"tiers": "above factor; 0.2 3; 0.5 2"},
            "row 3, column 'factor': the penalty cannot fall",
        ),
        ({"successions": "from to rule; A B never"}, "write forbidden or required"),
        ({"units": "line stage volume; L mix 0"}, "column 'volume': the number must be above 0"),
        ({"market": f"{MARKET} holding_cots; A 1 0 1 1 0 0"}, "Did you mean 'holding_cost'"),
        ({"periods": "period hours; 1 1e9"}, "could make over"),
    ],
)
def test_bad_input_is_named(tiny, changes, message):
    with pytest.raises(InputError, match=message):
        planning.read(tiny(**changes))


def test_a_period_too_short_for_a_batch_gives_an_idle_plan_that_can_be_drawn(tiny):
    problem = planning.read(tiny(periods="period hours; 1 1"))
    idle = planning.solve(problem)
    assert (idle.objective, idle.status, len(idle.table("schedule"))) == (0, "optimal", 0)
    drawn = [draw(idle) for draw in (plots.stock, plots.shortfalls, plots.load)]
    drawn += [plots.gantt(idle, "L", "1"), plots.pair_graph(idle, "L", "1")]
    assert all(ax.get_title("left") for ax in drawn)
