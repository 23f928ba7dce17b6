"""The checker must catch each kind of fault in a timetable that was valid."""

from dataclasses import replace

import pytest

from batchlab import InputError, campaigns


@pytest.fixture(scope="module")
def valid(appendix):
    return campaigns.baseline(appendix)


@pytest.mark.parametrize(
    ("row", "column", "value", "message"),
    [
        (1, "start", 0.1, "overlaps"),
        (2, "start", 0.65, "after the cycle"),
        (0, "end", 0.1, "not 0.1"),
        (0, "opening_stock", 100, "'1' runs out of stock"),
        (2, "batches", 3, "short of its demand"),
        (0, "batches", 3, "surplus of 50"),
        (0, "batches", 1.5, "whole number"),
        (0, "batches", 1e12, "more than"),
        (0, "start", float("nan"), "not a number"),
        (0, "cycle", 1.4, "one length"),
        (0, "product", "9", "'9' is not in the problem"),
        (0, "product", "2", "'1' is never made"),
    ],
)
def test_a_changed_cell_is_caught(appendix, valid, row, column, value, message):
    table = valid.table("campaigns").astype({"batches": float})
    assert campaigns.check(appendix, table) == []
    table.loc[row, column] = value
    assert message in "; ".join(campaigns.check(appendix, table))


def test_a_batch_counts_only_when_it_is_finished(appendix, valid):
    table = valid.table("campaigns")
    needed = appendix.demand[0] * (appendix.setup_time[0] + appendix.batch_time[0])
    assert table.loc[0, "opening_stock"] == pytest.approx(needed)
    table.loc[0, "opening_stock"] -= 0.01
    assert campaigns.check(appendix, table) == ["product '1' runs out of stock before 0.0925"]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"max_inventory": 2000}, "'3' reaches a stock of 2274.4"),
        ({"horizon": 0.5}, "does not divide the cycle"),
        ({"horizon": 0.35}, "'1' has a campaign of 2 batches"),
        ({"horizon": 0.35}, "'2' has 3 batches in a cycle, and needs 4"),
        ({"horizon": 0.7, "opening_stock": 5000}, "opens with both"),
        ({"setup_cost": 1}, "the cost is"),
    ],
)
def test_the_rules_come_from_the_problem_given(changed, valid, columns, message):
    assert message in "; ".join(campaigns.check(changed(**columns), valid))


def test_a_false_bound_is_caught(appendix, valid):
    (violation,) = campaigns.check(appendix, replace(valid, bound=valid.objective + 1))
    assert "bound" in violation


def test_a_table_without_the_columns_is_refused(appendix, valid):
    with pytest.raises(InputError, match="product, batches, start, cycle"):
        campaigns.check(appendix, valid.table("costs"))
