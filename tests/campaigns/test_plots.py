import matplotlib.pyplot as plt
import pytest

from batchlab import campaigns
from batchlab.campaigns import plots


@pytest.mark.slow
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
        (plots.cycle_costs, solution),
        (plots.cost_bars, {problem.products[0]: solution}),
        (plots.campaign_costs, problem, problem.products[0]),
        (plots.dual, problem),
    ]:
        figure, ax = plt.subplots()
        assert draw(*subject, ax) is ax
        figure.canvas.draw()  # a name that was taken for a formula would fail here
        assert ax.get_xlabel() and len(ax.get_yticklabels()) <= 30


def test_a_large_gantt_chart_says_that_it_shows_a_sample():
    solution = campaigns.solve(campaigns.stand_in("starch", 40), method="model_based")
    ax = plots.gantt(solution)
    counts = solution.table("products").set_index("product")["campaigns"]
    shown = counts[[label.get_text() for label in ax.get_yticklabels()]]
    assert ax.get_ylabel().startswith(f"{len(shown)} of the 40 products")
    assert shown.is_monotonic_decreasing and set(shown) >= {counts.max(), counts.min()}


def test_the_flowsheet_shows_names_as_text(changed):
    ax = plots.flowsheet(changed(product=["$\\bad$", "b", "c"]))
    ax.figure.canvas.draw()
    assert "4,000 units per unit of time" in [text.get_text() for text in ax.texts]


@pytest.mark.parametrize(("plant", "cells"), [("sorbitol", 64), ("starch", 16)])
def test_a_gap_map_has_no_blank_cell(plant, cells):
    assert len(plots.gap_map(campaigns.paper.stand_in_study(plant), "best").texts) == cells
