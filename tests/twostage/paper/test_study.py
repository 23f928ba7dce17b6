import pandas as pd
import pytest

from batchlab import datasets
from batchlab.twostage import paper


def test_each_packing_test_has_the_lines_and_items_of_appendix_c():
    sizes = {"P5": (5, 23), "P6": (6, 25), "P71": (7, 30), "P72": (7, 30)}
    for test in datasets.load("twostage", "packing_results").itertuples():
        problem = paper.packing_test(test.problem)
        assert (len(problem.line_names), len(problem.lots)) == sizes[test.series]


@pytest.mark.parametrize("case", [("P5_20", 0, 0.0), ("P6_3", 1, 0.0), ("P71_4", 0, 0.05)])
@pytest.mark.slow
def test_the_stored_study_is_what_the_search_gives(case):
    name, seed, gap = case
    stored = datasets.load("twostage", "packing_study").set_index(["problem", "seed", "gap"])
    fresh = pd.Series(paper.packing_row(name, seed, gap=gap)).dropna()
    assert stored.loc[case].drop("series").dropna().to_dict() == fresh.to_dict()
