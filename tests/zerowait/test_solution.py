"""The result tables."""

from dataclasses import replace

import pytest

from batchlab import InputError, zerowait
from batchlab.zerowait import plots


@pytest.mark.slow
def test_a_billion_batches_stay_compact_until_the_timetable_is_asked_for():
    example = zerowait.example("example2")
    solution = zerowait.solve(replace(example, batches=example.batches * 10**6))
    assert solution.status == "optimal"
    assert len(solution.sequence) == 1059 * 10**6
    assert len(solution.table("campaigns")) < 100
    assert len(plots.gantt(solution).patches) < 5000
    with pytest.raises(InputError, match="ask for the table 'campaigns'"):
        solution.table("schedule")


def test_result_tables_agree_with_one_another():
    solution = zerowait.solve(zerowait.example("example2"))
    schedule = solution.table("schedule")
    assert schedule["end"].max() == pytest.approx(solution.objective)
    assert solution.table("campaigns")["end"].max() == pytest.approx(solution.objective)
    assert solution.table("pairs")["count"].sum() == 1058
    assert schedule.groupby("batch")["product"].first().tolist() == list(solution.sequence)
