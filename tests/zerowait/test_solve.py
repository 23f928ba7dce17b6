"""Reading, solving and drawing, at the edges of what is allowed."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from batchlab import InputError, datasets, zerowait
from batchlab.zerowait import paper, plots


def read(**tables):
    frames = {
        name: pd.read_csv(io.StringIO(text.replace(" / ", "\n")), dtype=str)
        for name, text in tables.items()
    }
    return zerowait.read(frames)


@pytest.mark.parametrize(
    ("products", "makespan", "cycle_time"),
    [
        ("product,batches,mix,dry / A,3,2,5", 17, 15),
        ("product,batches,mix / A,2,3 / B,1,4", 10, 10),
        ("product,batches,mix,dry / A,1,2,5", 7, 5),
        ("product,batches,mix,dry / A,0,9,9 / B,2,1,2", 5, 4),
        ("product,batches,mix,dry / A,2,0,0 / B,1,0,0", 0, 0),
        ("product,batches,mix,dry / A,1,0.25,0 / B,1,0,0.5", 0.5, 0.5),
    ],
    ids=["one product", "one stage", "one batch", "no batches", "no time", "fractions"],
)
@pytest.mark.parametrize("campaigns", ["mixed", "single"])
def test_small_plants_worked_by_hand(products, makespan, cycle_time, campaigns):
    plant = read(products=products)
    for objective, expected in (("makespan", makespan), ("cycle_time", cycle_time)):
        solution = zerowait.solve(plant, objective=objective, campaigns=campaigns)
        assert (solution.objective, solution.status) == (expected, "optimal")
    for ax in plots.gantt(solution, heads_and_tails=True), plots.campaigns(solution):
        assert ax.get_xlabel() == "time (h)"


def test_clean_ups_by_pair_and_by_stage_and_transfers():
    plant = read(
        products="product,batches,mix,dry / A,1,4,2 / B,1,1,3",
        cleanup="from,to,stage,time / A,B,dry,5 / A,B,,1",
        transfer="product,stage,time / A,dry,0.5 / B,mix,0.25",
    )
    # A leaves the dryer at 6.5 and it is clean at 11.5, so B starts at 11.5 - 1.25.
    assert paper.delays(plant)[0, 1] == 10.25
    assert paper.slacks(plant)[0, 1].tolist() == [5.75, 5]
    again = zerowait.read(plant.tables())
    assert (again.cleanup == plant.cleanup).all() and (again.transfer == plant.transfer).all()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"products": "product,batches,mix / A,0,1"}, "nothing to schedule"),
        ({"products": "product,batches / A,1"}, "column of processing times"),
        (
            {"products": "product,batches,mix / A,1.5,1"},
            "row 2, column 'batches': 1.5 is not a whole",
        ),
        ({"products": "product,batches,mix / A,1,1 / A,2,2"}, "row 3.*already in row 2"),
        ({"cleanup": "from,to,time / Gel,Gell,1"}, "row 2, column 'to'.*Did you mean 'Gel'"),
        ({"cleanup": "from,to,stgae,time / Gel,Gel,mix,1"}, "Did you mean 'stage'"),
        ({"transfer": "product,stage,time / Gel,dry,1"}, "unknown stage 'dry'"),
    ],
)
def test_bad_tables_name_the_place(tables, message):
    with pytest.raises(InputError, match=message):
        read(**{"products": "product,batches,mix / Gel,1,1"} | tables)


@pytest.mark.parametrize(
    "option", [{"objective": "speed"}, {"campaigns": 1}, {"method": "?"}, {"time_limit": -1}]
)
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        zerowait.solve(zerowait.example("example1"), **option)


def test_a_billion_batches_stay_compact_until_the_timetable_is_asked_for():
    example = zerowait.example("example2")
    solution = zerowait.solve(replace(example, batches=example.batches * 10**6))
    assert solution.status == "optimal"
    assert len(solution.sequence) == 1059 * 10**6
    assert len(solution.table("campaigns")) < 100
    assert len(plots.gantt(solution).patches) < 5000
    with pytest.raises(InputError, match="ask for the table 'campaigns'"):
        solution.table("schedule")


def test_a_fractional_relaxation_goes_on_with_integer_variables():
    rounds = paper.cut_subcycles(paper.makespan_model, zerowait.example("ta005"))
    listed = datasets.load("zerowait", "taillard").set_index("instance")["makespan"]
    assert (rounds[0].integer, rounds[-1].integer) == (False, True)
    assert rounds[-1].bound == pytest.approx(listed["ta005"])


def test_result_tables_agree_with_one_another():
    solution = zerowait.solve(zerowait.example("example2"))
    schedule = solution.table("schedule")
    assert schedule["end"].max() == pytest.approx(solution.objective)
    assert solution.table("campaigns")["end"].max() == pytest.approx(solution.objective)
    assert solution.table("pairs")["count"].sum() == 1058
    assert schedule.groupby("batch")["product"].first().tolist() == list(solution.sequence)


def test_a_stand_in_has_its_size_and_depends_only_on_its_seed():
    one, same, other = (zerowait.stand_in(10, 7, 73, seed) for seed in (1, 1, 2))
    assert (one.times.shape, one.batches.sum(), one.batches.min() > 0) == ((10, 7), 73, True)
    assert np.array_equal(one.times, same.times) and not np.array_equal(one.times, other.times)


def test_names_stay_text_in_pages_and_figures():
    names = ["<b>x</b>", r"$\oops$", "_hidden"]
    plant = read(products="product,batches,$a_$ / " + " / ".join(f"{n},2,1" for n in names))
    solution = zerowait.solve(plant)
    assert "<b>" not in plant._repr_html_() + solution._repr_html_()
    gantt = plots.gantt(solution)
    assert len(gantt.get_legend().get_texts()) == 3
    pairs = paper.pair_matrix(plant, solution.sequence)
    for ax in gantt, plots.pair_graph(plant, pairs), plots.slack_diagram(plant, *names[:2]):
        ax.figure.canvas.draw()  # a name taken for a formula would fail here
