from itertools import combinations

import pandas as pd
import pytest

from batchlab import campaigns
from batchlab.campaigns import paper, plots, trials


def test_the_subsets_of_the_64_cases_are_balanced():
    assert len(set(paper.cases())) == 64
    assert all(len({case[k] for case in paper.cases(4)}) == 4 for k in range(3))
    for j, k in combinations(range(3), 2):
        assert len({(case[j], case[k]) for case in paper.cases(16)}) == 16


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


@pytest.mark.parametrize(("plant", "count"), [("sorbitol", 3), ("starch", 1)])
@pytest.mark.slow
def test_the_stored_study_is_what_the_code_gives(plant, count):
    design, stored = trials.DESIGNS[plant], paper.stand_in_study(plant)
    assert len(stored) == len(design.seeds) * design.cases * len(design.methods)
    seed = design.seeds[-1]
    problem = campaigns.stand_in(plant, seed=seed)
    again = paper.study(problem, paper.cases(count), design.methods, design.effort)
    stored = stored[stored["seed"] == seed].drop(columns="seed").reset_index(drop=True)
    pd.testing.assert_frame_equal(stored[: len(again)], again, atol=1e-4, check_dtype=False)
