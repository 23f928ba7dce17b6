import pytest

from batchlab import planning

EXAMPLE = planning.example("example1")


@pytest.mark.slow
def test_the_papers_rounding_can_overrun_and_milp3_is_a_bound():
    lines = planning.paper.rounding(EXAMPLE, "uis").lines
    assert (lines["makespan"] >= lines["bound"]).all()
    assert (lines["makespan"] > lines["hours"]).any()


def test_the_draw_and_not_the_solver_picks_the_optimum_that_is_rounded():
    first, again, other = (planning.paper.rounded_profit(EXAMPLE, "spc", d) for d in (0, 0, 1))
    assert first == again != other
    assert max(first, other) < planning.solve(EXAMPLE, policy="spc", method="relaxed").objective
