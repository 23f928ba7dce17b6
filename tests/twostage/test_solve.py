from dataclasses import replace
from math import inf

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from batchlab import InputError, solver, twostage
from batchlab.solver import Clock
from batchlab.twostage import moves, paper, plots
from batchlab.twostage.bounds import lower_bounds
from batchlab.twostage.dispatch import Layout, Simulation
from batchlab.twostage.problem import Changeover, Limit, Lot

SMALL = twostage.example("small")


def awkward(seed):
    """A random plant with a random choice of every kind of rule."""
    random = np.random.RandomState(seed)

    def pick(*options):
        return options[random.randint(len(options))]

    problem = twostage.stand_in(
        pick(1, 2, 4), pick(1, 2, 3), 7, pick(0, 1, 1, 2), seed, pick(False, True)
    )
    plant = problem.plant._replace(
        operators=pick(4, 7, inf), fitters=1, major_fitters=1, handling_systems=pick(1, 2, inf),
        connections=pick(1, 2, inf), max_rate=pick(8, 12, inf), flexible_silos=pick(1, inf),
        minor_hours=pick(0, 1, 3), pause_cost=0.5, silo_cost=pick(0, 0.25), major_cost=pick(0.5, 3),
    )  # fmt: skip
    shifts = [(pick("yes", "yes", "no", "overtime"), pick(*["yes"] * 5, "no")) for _ in range(6)]
    periods = (
        problem.periods[0],
        *(p._make((p.period, *s)) for p, s in zip(problem.periods[1:], shifts, strict=True)),
    )
    edited = replace(
        problem,
        plant=plant,
        periods=periods,
        lots=tuple(
            lot._replace(due=pick(inf, inf, 2, 5), sublots=pick(1, 3)) for lot in problem.lots
        ),
        silos=tuple(s for s in problem.silos if s.silo[0] == "F" or random.rand() < 0.8),
        changeovers=(Changeover("small", "large", pick(0, 4), pick(0, 5), 1),),
        limits=(Limit(2, 6, 1), Limit(5, 9, 0, "P1")),
    )
    stored = {silo.silo for silo in edited.silos}
    return twostage.read(
        replace(edited, stock=tuple(s for s in edited.stock if s.product in stored)).tables()
    )


@pytest.mark.parametrize("seed", range(25))
def test_any_instructions_give_a_valid_plan_at_the_cost_that_the_simulator_says(seed):
    problem, random = awkward(seed), moves.Random(seed)
    if seed % 2:  # flexible silos need not be alike
        silos = [s._replace(capacity=s.capacity * (1 + (s.silo == "F2"))) for s in problem.silos]
        problem = replace(problem, silos=tuple(silos))
    layout = Layout(problem)
    instructions, bounds = moves.rule_of_thumb(layout), lower_bounds(problem, Clock())
    for _ in range(3):
        if (run := Simulation(layout, instructions)).valid:
            objective = problem.penalty * run.unmet + run.cost
            facts = problem, "", run.plan(), run.unmet, 0, run.cost
            assert twostage.check(problem, twostage.Solution(objective, 0, 0, *facts)) == []
            assert bounds.unmet <= run.unmet + 1e-5 and bounds.objective <= objective + 1e-2
        for _ in range(15):
            instructions = moves.vary(layout, instructions, random)


@pytest.mark.parametrize("method", ["integrated", "multipass"])
@pytest.mark.parametrize("seed", range(25, 33))
def test_awkward_plants_are_solved(seed, method):
    problem = awkward(seed)
    solution = twostage.solve(problem, method=method, effort=0.03, passes=2)
    assert twostage.check(problem, solution) == []
    assert solution.table("shortfall")["unmet"].sum() == pytest.approx(solution.unmet)
    assert solution.table("load")["share"].between(0, 1 + 1e-6).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_joint_model_lies_between_the_bound_and_the_search(seed):
    """The model may also stop a line within an hour, which the search never tries."""
    problem = twostage.stand_in(2, 2, 3, seed=seed)
    problem = replace(problem, lots=tuple(lot._replace(sublots=1) for lot in problem.lots))
    model, found = paper.joint_model(problem), twostage.solve(problem)
    exact = round(solver.solve(model.program()).objective, 4)
    assert found.bound <= exact <= found.objective
    assert found.unmet == pytest.approx(model.variables["unmet"].value, abs=1e-4)


def test_the_template_is_packed_in_full_and_repeats():
    one, two = (twostage.solve(SMALL) for _ in range(2))
    assert one.unmet == 0 and one.objective < twostage.baseline(SMALL).objective
    for name in one.plan:
        pd.testing.assert_frame_equal(one.table(name), two.table(name))


@pytest.mark.parametrize("week", ["T12", "T21"])
def test_a_week_of_each_plant_is_packed_in_full(week):
    assert twostage.solve(twostage.example(week), effort=0.3).unmet == 0


@pytest.mark.parametrize("method", ["integrated", "multipass"])
def test_no_time_still_gives_a_valid_plan(method):
    problem = twostage.example("T11")
    solution = twostage.solve(problem, method=method, time_limit=0)
    assert twostage.check(problem, solution) == [] and solution.status == "feasible"
    assert "unmet" in repr(solution) and len(solution.table("shortfall"))
    plots.plant(solution)
    for draw in (plots.packing, plots.making, plots.silos, plots.crew, plots.load):
        assert draw(solution).get_title("left")


@pytest.mark.parametrize("method", ["integrated", "multipass"])
def test_a_time_limit_ends_a_search_that_would_take_hours(method):
    problem = twostage.stand_in(60, 10, 42, units=4)
    solution = twostage.solve(problem, method=method, time_limit=1, effort=1000, passes=10**6)
    assert solution.status == "feasible"
    assert twostage.check(problem, solution) == []


def test_multipass_gains_on_its_first_pass():
    solution = twostage.solve(twostage.example("T24"), method="multipass")
    passes = solution.table("passes")["unmet"]
    assert solution.unmet == pytest.approx(passes.min(), abs=1e-4) and passes.min() < passes[0]


def test_multipass_adds_overtime_when_the_lines_need_it():
    room = replace(SMALL, units=(), silos=(), stock=(), lots=(Lot("lemon", "sack", 300),))
    solution = twostage.solve(room, method="multipass")
    assert solution.unmet == 0 and solution.table("passes")["action"][0] == "add the overtime"


@pytest.mark.parametrize(
    ("lots", "change", "resource", "unmet"),
    [
        ([Lot("lemon", "sack", 400)], {"units": ()}, "line C", 90),
        ([Lot("lemon", "sack", 100, due=1)], {"units": ()}, "line C", 70),
        (
            [Lot("bio", "sack", 100)],
            {
                "units": (SMALL.units[0]._replace(rate=1, setup_rate=1, min_tons=0),),
                "unit_start": (),
            },
            "supply from unit tower",
            60,
        ),
    ],
)
def test_a_shortfall_is_explained(lots, change, resource, unmet):
    solution = twostage.solve(replace(SMALL, lots=tuple(lots), **change))
    assert solution.table("shortfall")[["resource", "unmet"]].values.tolist() == [[resource, unmet]]
    assert solution.unmet_bound == pytest.approx(unmet)
    load = 1 if "supply" in resource else np.nan  # a packing room alone has no unit
    assert solution.table("shortfall")["unit_load"][0] == pytest.approx(load, nan_ok=True)


def test_weeks_chain():
    first = twostage.baseline(replace(SMALL, lots=SMALL.lots[:2]))
    following = twostage.read(first.carry_over(SMALL).tables())
    assert dict(following.stock) == {"lemon": 55, "wool": 10}
    last = first.table("packing").groupby("line").last()
    assert all(following.first_item(i) == (r["product"], r["size"]) for i, r in last.iterrows())
    assert twostage.solve(following, effort=0.2).unmet == 0


@pytest.mark.parametrize(
    "option",
    [{"method": "best"}, {"time_limit": -1}, {"effort": "x"}, {"passes": 0}, {"seed": 0.5}],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        twostage.solve(SMALL, **option)


def test_figures_keep_names_as_text():
    tables = {name: table.replace("bio", r"$\nonsense{$") for name, table in SMALL.tables().items()}
    solution = twostage.baseline(twostage.read(tables))
    for draw in (plots.plant, plots.packing, plots.making, plots.silos, plots.crew, plots.load):
        _, ax = plt.subplots()
        assert draw(solution, ax) is ax
        ax.figure.canvas.draw()
