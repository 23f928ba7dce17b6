"""Reading tables, the stand-ins, the study and the figures."""

from dataclasses import fields
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest

from batchlab import InputError, campaigns, datasets
from batchlab.campaigns import paper, plots


@pytest.mark.parametrize("kind", ["plain", "uneven horizon stores opening"])
def test_tables_round_trip_through_a_file(random_plant, kind, tmp_path):
    problem = random_plant(0, kind)
    problem.tables()["products"].to_csv(tmp_path / "products.csv", index=False)
    for again in map(campaigns.read, (tmp_path, problem.tables())):
        for field in fields(problem):
            assert np.array_equal(getattr(again, field.name), getattr(problem, field.name))


def test_every_column_is_described(appendix, random_plant):
    described = datasets.load("campaigns", "columns")
    everything = random_plant(0, "horizon stores opening").tables()["products"]
    assert list(described["column"]) == list(everything)
    assert list(described.query("optional == 'no'")["column"]) == [*appendix.tables()["products"]]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"demand": [1, 0, 1]}, "row 3, column 'demand'"),
        ({"setup_cost": [1, 1, -1]}, "row 4, column 'setup_cost'"),
        ({"product": ["a", "b", "a"]}, "already in row 2"),
        ({"horizen": 1}, "Did you mean 'horizon'"),
        ({"horizon": [1, None, 1]}, "row 3, column 'horizon'.*every product or none"),
        ({"rework_cost": 5, "attribute": 70, "tolerance": 0.1}, "column 'sigma'"),
        ({"tolerance": 2}, "write 2% as 0.02"),
        ({"opening_stock": 5}, "needs a horizon"),
        ({"max_inventory": 699}, "must hold the batch_size"),
        ({"horizon": [1, 1.0001, 1]}, "back into step"),
        ({"horizon": 1e8}, "shorten the horizon"),
    ],
)
def test_bad_input_names_the_place(changed, columns, message):
    with pytest.raises(InputError, match=message):
        campaigns.solve(changed(**columns))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("plant", "count", "k1", "k2"), [("sorbitol", 8, 0.3, 0.1), ("starch", 300, 0.7, 0.8)]
)
def test_a_stand_in_has_what_the_paper_published(plant, count, k1, k2, seed):
    p = campaigns.stand_in(plant, seed=seed)
    assert len(p.products) == count and 0.7 <= p.load <= 0.9
    assert (p.rework_cost / p.setup_cost).mean() == pytest.approx(k1, rel=1e-4)
    assert (p.batch_size * p.holding_cost / p.setup_cost).mean() == pytest.approx(k2, rel=1e-4)


def test_the_subsets_of_the_64_cases_are_balanced():
    assert len(set(paper.cases())) == 64
    assert all(len({case[k] for case in paper.cases(4)}) == 4 for k in range(3))
    for j, k in combinations(range(3), 2):
        assert len({(case[j], case[k]) for case in paper.cases(16)}) == 16


@pytest.mark.parametrize(("plant", "count"), [("sorbitol", 4), ("starch", 1)])
def test_the_search_is_within_two_per_cent_of_the_bound(plant, count):
    results = paper.study(campaigns.stand_in(plant, seed=1), paper.cases(count), ["best"], 0.1)
    assert 0 <= results["gap"].min() <= results["gap"].mean() <= 2


def test_a_study_reports_a_failed_method(changed):
    problem = changed(horizon=1.8, opening_stock=[600, 700, 500])
    results = paper.study(problem, paper.cases(2), ["backward"])
    assert results["failure"].str.contains("runs out").all()
    assert paper.summary(results).loc["backward", ("valid", "cases")] == "0 of 2"
    assert not plots.gap_map(results, "backward").texts


def test_claims_compare_the_low_and_high_cases(appendix):
    results = paper.study(appendix, paper.cases(4), ["common_cycle"])
    results["gap"] = 1.0 * (results["setup"] > 1) - (results["rework"] > 1)
    seen = paper.claims(results, "common_cycle")["we find"]
    assert seen.to_dict() == {"setup": "grows", "holding": "no change", "rework": "shrinks"}


@pytest.mark.parametrize("count", [2, 200])
def test_figures_draw_on_given_axes_and_show_names_as_text(count):
    table = campaigns.stand_in("starch", count).tables()["products"]
    table["product"] = [f"<b>$\\bad_{i}$" for i in range(count)]
    problem = campaigns.read({"products": table})
    solution = campaigns.baseline(problem)
    assert "<b>" not in problem._repr_html_()
    for draw, *subject in [
        (plots.stock, solution),
        (plots.gantt, solution),
        (plots.load, solution),
        (plots.cost_bars, {problem.products[0]: solution}),
        (plots.campaign_costs, problem, problem.products[0]),
        (plots.dual, problem),
    ]:
        figure, ax = plt.subplots()
        assert draw(*subject, ax) is ax
        figure.canvas.draw()  # a name that was taken for a formula would fail here
        assert ax.get_xlabel() and len(ax.get_yticklabels()) <= 30
