from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

from batchlab import InputError, planning


@pytest.fixture
def plan_with(tiny):
    """Five batches of A in period 1, which hold 50 kg, with the given rows of sales."""
    problem = planning.read(tiny())

    def evaluate(*rows):
        sales = pd.DataFrame(rows, columns=["product", "period", "made", "sold"])
        return planning.evaluate(problem, {("L", "1"): "AAAAA"}, sales=sales)

    return evaluate


def test_a_plan_keeps_the_stock_that_its_own_sales_leave(plan_with):
    plan = plan_with(("A", 1, 45, 30))
    assert plan.objective == approx(30)
    assert plan.table("sales")["closing_stock"].tolist() == approx([15, 15, 0, 0])
    (fault,) = planning.check(plan.problem, replace(plan, objective=50))
    assert "the profit from its sales is 30" in fault


def test_a_solvers_noise_is_forgiven(plan_with):
    assert plan_with(("A", 1, 50.00001, 50.00003)).objective == approx(50, abs=1e-9)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("A", 1, 51, 0), "A in period 1 makes more than its batches hold"),
        (("A", 1, 20, 21), "A in period 1 sells more than it has"),
        (("A", 2, 0, 1), "A in period 2 sells more than the market takes"),
        (("A", 1, 20, -1), "below 0"),
        (("A", 1, "lots", 0), "not a number"),
        (("C", 1, 0, 0), "unknown product 'C'"),
    ],
)
def test_impossible_sales_are_refused(plan_with, row, message):
    with pytest.raises(InputError, match=message):
        plan_with(row)
