"""All the faults of an input in one run, and nothing that only follows from them."""

import re
from importlib import import_module

import pandas as pd
import pytest

from batchlab import InputError, datasets, zerowait

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

OPTIONS = {"multistage": {"start": "2027-03-01 06:00"}}


def template(kind):
    files = (datasets.DATA / kind / "template").glob("*.csv")
    return {file.stem: pd.read_csv(file, dtype=str, keep_default_na=False) for file in files}


def faults(kind, given):
    with pytest.raises(InputError) as caught:
        import_module(f"batchlab.{kind}").read(given, **OPTIONS.get(kind, {}))
    lines = str(caught.value).split("\n- ")
    return lines[1:] or lines


def place(fault):
    table, row, column = re.match(r"table '(\w+)', row (\d+), column '(.*?)': ", fault).groups()
    return table, int(row), column


SLIPS = {
    "zerowait": {
        ("products", 2, "batches"): "1.5",
        ("products", 3, "batches"): "-2",
        ("cleanup", 2, "from"): "Nothing",
        ("cleanup", 2, "time"): "soon",
        ("transfer", 2, "product"): "Nothing",
        ("transfer", 2, "stage"): "Nowhere",
        ("current", 2, "product"): "Nothing",
        ("current", 3, "batches"): "some",
    },
    "planning": {
        ("recipes", 2, "time"): "-1",
        ("units", 3, "volume"): "0",
        ("lines", 2, "product"): "Nothing",
        ("periods", 2, "hours"): "long",
        ("market", 2, "period"): "Never",
        ("market", 2, "profit"): "",
        ("market", 4, "orders"): "999999999",
        ("cleanup", 2, "to"): "Nothing",
    },
    "campaigns": {
        ("products", 2, "demand"): "0",
        ("products", 2, "setup_cost"): "much",
        ("products", 3, "batch_size"): "",
        ("products", 4, "holding_cost"): "#N/A",
    },
    "twostage": {
        ("plant", 2, "major_hours"): "1.5",
        ("lots", 2, "product"): "Nothing",
        ("lots", 2, "tons"): "-1",
        ("lines", 2, "rate"): "fast",
        ("periods", 3, "packing"): "maybe",
        ("units", 2, "product"): "",
        ("silos", 2, "capacity"): "0",
        ("current", 2, "line"): "Nowhere",
    },
    "multistage": {
        ("products", 2, "product"): "#REF!",
        ("orders", 3, "due"): "soon",
        ("orders", 3, "weight"): "-1",
        ("units", 2, "stage"): "Nowhere",
        ("stages", 2, "stage"): "Nowhere",
        ("stages", 2, "max_wait"): "long",
        ("cleanup", 2, "time"): "-1",
        ("downtime", 2, "unit"): "Nothing",
        ("downtime", 2, "start"): "soon",
        ("downtime", 2, "end"): "later",
        ("shifts", 2, "days"): "Someday",
        ("shifts", 2, "to"): "25:00",
    },
}


@pytest.mark.parametrize("kind", SLIPS)
def test_each_slip_is_listed_and_nothing_else(kind):
    given = template(kind)
    for (table, row, column), cell in SLIPS[kind].items():
        given[table].loc[row - 2, column] = cell
    assert sorted(map(place, faults(kind, given))) == sorted(SLIPS[kind])


@pytest.mark.parametrize(
    ("kind", "broken", "column", "other", "number"),
    [
        ("zerowait", "products", "product", "cleanup", "time"),
        ("planning", "recipes", "product", "market", "profit"),
        ("planning", "periods", "hours", "market", "profit"),
        ("twostage", "lines", "line", "lots", "tons"),
        ("twostage", "plant", "period_hours", "lots", "tons"),
    ],
)
def test_a_table_that_cannot_be_read_hides_no_other_fault(kind, broken, column, other, number):
    given = template(kind)
    given[broken] = given[broken].drop(columns=column)
    given[other].loc[0, number] = "-1"
    first, second = faults(kind, given)
    assert f"the column {column!r} is missing" in first
    assert place(second) == (other, 2, number)


def test_a_mistake_in_many_rows_is_listed_once(folder):
    products = "product,batches,mix\nA,1,2\nB,1,2\nC,1,2"
    with pytest.raises(InputError, match=r"^[^\n]*row 2.*'X'.*\(also in rows 3, 4\)$"):
        zerowait.read(folder(products=products, cleanup="from,to,time\nX,A,1\nX,B,1\nX,C,1"))


def test_faults_of_sheets_rows_and_names_come_together(workbook):
    products = [["product", "batches", "mix"], ["A", 1, 2], ["A", 1, 3], ["B", 1, -2]]
    transfer = [["product", "stage", "time"], ["C", "mix", 1]]
    path = workbook(products=products, claenup=[["from", "to"], ["A", "B"]], transfer=transfer)
    found = " ".join(faults("zerowait", path))
    for fault in ["unknown table 'claenup'", "already in row 2", "-2 must", "unknown product 'C'"]:
        assert fault in found


def test_the_list_ends_at_twenty():
    frame = pd.DataFrame({"product": range(500), "batches": range(-500, 0), "mix": 1})
    with pytest.raises(InputError, match="more than 20 faults") as caught:
        zerowait.read({"products": frame})
    assert str(caught.value).count("\n- ") == 20
