from math import inf, nan

import pytest

from batchlab.common.results import Result
from batchlab.solver.costs import finest, settled, tempered


class Bare(Result):
    _tables = _facts = dict


@pytest.mark.parametrize(
    ("objective", "bound", "status", "gap"),
    [
        (780, 780 + 1e-7, "optimal", 0),
        (0, 0, "optimal", 0),
        (730, 780, "feasible", 50 / 780),
        (-1e10, -1e10 + 1, "feasible", 1e-10),
        (1e-9, 0, "feasible", 1),
        (5, -inf, "feasible", 1),
        (inf, 5, "feasible", nan),
    ],
)
def test_only_a_bound_that_meets_the_objective_proves_it(objective, bound, status, gap):
    result = Bare(objective, bound, seconds=0)
    assert (result.status, result.gap) == (status, pytest.approx(gap, nan_ok=True))


def test_tempering_keeps_the_order_and_touches_nothing_unless_a_cost_is_huge():
    assert tempered([0, 2, 2000], typical=2).tolist() == [0, 2, 2000]
    assert tempered([0, 2, 2000, 2e9], typical=2) == pytest.approx([0, 2, 60, 180])


def test_noise_counts_as_a_proof_only_while_no_cost_can_hide_in_it():
    assert finest([1e9, 1e9 + 1], [5, 5.000001]) == 1
    assert settled(100, 99.999, noise=0.01, finest=1) == 100
    assert settled(100, 99, noise=0.01, finest=1) == 99
    assert settled(100, 99, noise=10, finest=1) == 89
    assert settled(100, 101, noise=10, finest=1) == 91
