import math
from itertools import permutations

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from batchlab import InfeasibleError, InputError, multistage, zerowait
from batchlab.common import compiled, progress

PAINT = multistage.example("paint")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(32, 48))
def test_tiny_plants_are_solved_as_by_brute_force(tiny, seed):
    problem, optima = tiny(seed)
    for objective, optimum in optima.items():
        if optimum == math.inf:
            with pytest.raises(InfeasibleError):
                multistage.solve(problem, objective)
        else:
            solution = multistage.solve(problem, objective)
            assert (solution.objective, solution.status) == (optimum, "optimal")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("objective", "rules"),
    [("makespan", {}), ("tardiness", {"max_wait": "any", "due_dates": True, "shifts": True})],
)
def test_eight_batches_are_proved(objective, rules):
    problem = multistage.stand_in(8, (2, 2, 2), 8, **rules)
    solution = multistage.solve(problem, objective)
    assert solution.status == "optimal"
    assert multistage.baseline(problem, objective).bound < solution.objective


@pytest.mark.slow
def test_times_with_no_common_step_are_proved(plant):
    problem = plant(
        products="product,batches,mix,pack; A,2,1.2345,2.7183; B,2,3.1416,0.5772",
        stages="stage,max_wait; mix,0.4321",
    )
    solution = multistage.solve(problem)
    assert solution.status == "optimal"
    orders = permutations("AABB")
    best = min(
        multistage.evaluate(problem, [(name, 1) for name in o]).objective for o in set(orders)
    )
    assert solution.objective == pytest.approx(best)


def test_a_zero_wait_line_is_solved_exactly():
    solution = multistage.solve(multistage.example("example1"), effort=0)
    assert (solution.objective, solution.status) == (145, "optimal")
    line = zerowait.stand_in(6, 4, 300)  # with washes
    solution = multistage.solve(multistage.read(line.tables()), effort=0)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(zerowait.solve(line).objective)


@pytest.mark.slow
def test_the_result_does_not_depend_on_the_cores(monkeypatch):
    first = multistage.solve(PAINT, "tardiness", effort=0.02, seed=3)
    monkeypatch.setattr(compiled, "cores", lambda: 1)
    again = multistage.solve(PAINT, "tardiness", effort=0.02, seed=3, time_limit=1000)
    other = multistage.solve(PAINT, "tardiness", effort=0.02, seed=4)
    pd.testing.assert_frame_equal(first.schedule, again.schedule)
    assert not first.schedule.equals(other.schedule)


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["makespan", "tardiness", "cleaning"])
def test_a_long_order_book_is_improved(objective):
    problem = multistage.stand_in(
        20, (3, 2, 3), 150, max_wait=2, due_dates=objective == "tardiness"
    )
    solution = multistage.solve(problem, objective, effort=0.005)
    assert (
        solution.bound
        <= solution.objective
        < 0.9 * multistage.baseline(problem, objective).objective
    )


def test_no_time_still_gives_a_schedule():
    solution = multistage.solve(PAINT, time_limit=0)
    assert solution.objective <= multistage.baseline(PAINT).objective


def test_progress_is_shown_only_when_asked(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    multistage.solve(PAINT, effort=0.001)
    assert not capsys.readouterr().err
    multistage.solve(PAINT, effort=0.001, progress=True)
    assert "h, bound 87 h" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("now", [14, 41])
def test_a_plan_can_be_made_again_around_the_steps_that_have_started(seed, now):
    old = multistage.solve(PAINT, effort=0.01, seed=seed)
    started = old.schedule[old.schedule["start"] <= now][
        ["order", "batch", "stage", "unit", "start"]
    ]
    problem = multistage.read(PAINT.tables() | {"fixed": started})
    new = multistage.solve(problem, "tardiness", effort=0.01)
    assert len(new.schedule.merge(started)) == len(started)


def test_work_under_way_needs_no_earlier_stage_and_a_promise_blocks_nothing(plant):
    problem = plant(
        products="product,batches,mix,pack; A,1,5,3; B,1,2,1; C,2,2,2",
        stages="stage,max_wait; mix,any",
        fixed="order,stage,unit,start; A,pack,pack,-1; B,pack,pack,50",
    )
    solution = multistage.baseline(problem)
    rows = solution.schedule[["order", "stage", "start"]].values.tolist()
    assert rows[:2] == [["A", "pack", -1], ["C", "mix", 0]]
    assert rows[-2:] == [["B", "mix", 48], ["B", "pack", 50]]
    assert multistage.evaluate(problem, solution.schedule).objective == 51


def test_a_running_order_is_valued_and_explained(plant):
    problem = plant(
        products="product,mix,pack; A,1,3; B,2,1",
        orders="order,product,batches,due,weight; a,A,2,6,2; b,B,1,9,1",
        cleanup="from,to,stage,time; B,A,pack,1",
        downtime="unit,start,end; mix,8,20",
    )
    solution = multistage.evaluate(problem, [("a", 1), "b", "a"], objective="tardiness")
    assert list(solution.schedule["start"]) == [0, 1, 2, 4, 5, 6]
    assert (solution.objective, solution.tardiness, solution.makespan) == (6, 6, 9)
    assert solution.late[["order", "late"]].values.tolist() == [["a", 3]]
    assert solution.table("cleaning").values.tolist() == [
        ["pack", "pack", 5, 6, "B", "A", "changeover"]
    ]
    assert list(solution.table("units")["load"]) == pytest.approx([4 / 8, 8 / 9])
    assert solution.bottleneck == "pack"
    assert "late orders: 1 of 2" in repr(solution)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (["SO-1041"], "leaves out batches: 2 of SO-1042"),
        (["SO-1041", "SO-1041"], "more batches of SO-1041"),
        (["SO-141"], "unknown order 'SO-141'"),
        ([("SO-1041", 1.5)], "not a number of batches"),
        ("SO-1041", "expected a list"),
    ],
)
def test_a_plan_that_does_not_fit(plan, message):
    with pytest.raises(InputError, match=message):
        multistage.evaluate(PAINT, plan)


@pytest.mark.parametrize(
    "options",
    [
        {"objective": "cost"},
        {"effort": -1},
        {"seed": 0.5},
        {"time_limit": "1"},
        {"objective": "tardiness"},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        multistage.solve(multistage.example("example1"), **options)


@pytest.mark.slow
def test_the_gantt_chart_shows_batches_waits_washes_and_downtime():
    solution = multistage.baseline(PAINT)
    legend = [text.get_text() for text in multistage.plots.gantt(solution).get_legend().texts]
    assert legend[:6] == list(PAINT.products["product"])
    assert legend[6:] == ["waits in the unit", "waits in a tank", "wash", "off shift", "down"]
    assert multistage.plots.gantt(solution.schedule).get_xlim() == (0, solution.makespan)
    assert solution.bottleneck in multistage.plots.load(solution).get_title("left")
    assert len(multistage.plots.orders(solution).get_yticks()) == len(PAINT.orders)
    assert len(multistage.plots.plant(PAINT).patches) == len(PAINT.units)
    plt.close("all")
