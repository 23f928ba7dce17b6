import math

import pandas as pd
import pytest

from batchlab import InputError, multistage, zerowait
from batchlab.tables.writing import workbook

PRODUCTS = "product,batches,mix,pack; A,2,2,1; B,1,3,-"
TUESDAY = "2027-03-02 08:00"


def test_defaults(plant):
    problem = plant(products=PRODUCTS)
    assert problem.orders[["order", "batches", "weight"]].values.tolist() == [
        ["A", 2, 1],
        ["B", 1, 1],
    ]
    assert problem.units.values.tolist() == [
        [name, name, math.inf, "", 0] for name in ("mix", "pack")
    ]
    assert problem.stages.iloc[0].tolist() == ["mix", 0, "unit", 0, 0, 0, False]
    assert problem.times().fillna(-1).values.tolist() == [[2, 1], [3, -1]]


def test_a_first_row_of_words_is_data(plant):
    problem = plant(
        products=PRODUCTS,
        stages="stage,max_wait,wait_in; mix,any,unit; pack,90 min,Tank",
        unit_times="product,unit,time; A,mix,no",
    )
    assert list(problem.stages["max_wait"]) == [math.inf, 1.5]
    assert math.isnan(problem.times().loc["A", "mix"])


def test_dates_become_hours_from_the_start(plant):
    problem = plant(
        start=TUESDAY,
        products="product,mix; A,2",
        orders="order,product,batches,release,due; 007,A,1,2027-03-01,2027-03-03 10:30; 8,A,1,5,",
        downtime="unit,start,end; mix,2027-03-02 12:00,6",
        shifts="days,from,to; Mon-Wed,06:00,22:00",
        fixed="order,stage,unit,start; 007,mix,mix,2027-03-02 07:00",
    )
    assert problem.orders.iloc[0, :6].tolist() == ["007", "A", 1, 0, 26.5, 1]
    assert list(problem.fixed["start"]) == [-1]
    assert problem.closed("mix", until=150) == [(4, 6), (14, 22), (38, 142)]


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ("Mon-Fri", "Mon, Tue, Wed, Thu, Fri"),
        ("Saturday to Monday", "Mon, Sat, Sun"),
        ('"mon, Wed–Thurs"', "Mon, Wed, Thu"),
        ("Mo.-Mi.", "Mon, Tue, Wed"),
        ("weekend", "Sat, Sun"),
    ],
)
def test_days(plant, days, expected):
    problem = plant(products=PRODUCTS, shifts=f"days,from,to; {days},22:00,06:00")
    assert problem.shifts["days"][0] == expected


def test_a_units_own_shifts_replace_the_common_ones_and_may_pass_midnight(plant):
    shifts = "unit,days,from,to; ,Mon-Sun,00:00,24:00; pack,Sun-Mon,22:00,06:00"
    problem = plant(products=PRODUCTS, shifts=shifts)
    assert problem.closed("mix", until=400) == []
    assert problem.closed("pack", until=170) == [(6, 22), (30, 166)]


@pytest.mark.parametrize("start", [None, TUESDAY])
def test_tables_read_back_the_same_from_a_workbook(tmp_path, start):
    tables = multistage.example("paint").tables()
    fixed = {"order": ["SO-1041"], "stage": "Filling", "unit": "Filling line", "start": -1}
    problem = multistage.read(tables | {"fixed": pd.DataFrame(fixed)}, start=start)
    (tmp_path / "plant.xlsx").write_bytes(workbook(problem.tables()))
    again = multistage.read(tmp_path / "plant.xlsx", start=start)
    assert len(again.tables()) == 9
    for name, table in problem.tables().items():
        pd.testing.assert_frame_equal(again.tables()[name], table)
    assert (again.changeover == problem.changeover).all()


def test_a_zero_wait_workbook_is_valid_input():
    line = zerowait.example("example2")
    problem = multistage.read(line.tables())
    assert problem.batches == line.batches.sum()
    assert (problem.changeover == line.cleanup).all()


def test_what_is_left_out_gets_a_note(plant):
    with pytest.warns(UserWarning, match="'B' takes no time in any stage"):
        assert plant(products="product,batches,mix; A,2,2; B,1,0").batches == 2
    with pytest.warns(UserWarning, match="'batches' is not read"):
        assert plant(products=PRODUCTS, orders="order,product,batches; x,A,7").batches == 7


@pytest.mark.parametrize(
    ("name", "rows", "message"),
    [
        ("products", "product,mix; A,2", "add the column 'batches', or a table 'orders'"),
        ("products", "product,batches,mix; A,0,2", "nothing to schedule"),
        ("products", "product,batches,mix; A,20001,2", "the limits are 20,000 and 100,000"),
        ("orders", "order,product,batches; x,C,1", "row 2, column 'product': unknown product 'C'"),
        (
            "orders",
            "order,product,batches,due; x,A,1,2027-03-03",
            "a date needs the plan's `start`",
        ),
        ("orders", "order,product,batches,release; x,A,1,200000", "more than 100,000 h"),
        ("units", "unit,stage; M1,mixx", "unknown stage 'mixx'"),
        ("units", "unit,stage; pack,mix", "'pack' is a stage, and another stage's unit"),
        ("units", "unit,stage" + "".join(f"; M{n},mix" for n in range(200)), "limit is 200"),
        ("unit_times", "product,unit,time; A,mix,0", "or `no` to bar the product"),
        ("unit_times", "product,unit,time; B,pack,2", "'B' skips 'pack'"),
        ("stages", "stage,max_wait,wait_in; mix,2,silo", "unknown place to wait 'silo'"),
        ("stages", "stage,wait_in; mix,tank", "how long a batch may wait in the tank"),
        ("stages", "stage,clean_every; mix,3", "how long the wash after 3 batches takes"),
        ("stages", "stage,clean_time; mix,3", "after how many batches"),
        ("downtime", "unit,start,end; mix,5,4", "must end after it starts"),
        ("shifts", "days,from,to; Mon-Fry,06:00,22:00", "'Mon-Fry' is not clear"),
        ("shifts", "days,from,to; T,06:00,22:00", "'T' is not clear"),
        ("fixed", "order,stage,unit,start; A,mix,pack,0", "'pack' belongs to 'pack', not 'mix'"),
        ("fixed", "order,stage,unit,start; B,pack,pack,0", "'B' skips 'pack'"),
        ("transfer", "product,stage,time; A,pack,0.5", "no transfer times"),
        ("start", "next Tuesday", "start must be a date and time"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_input_names_its_cause(plant, name, rows, message):
    with pytest.raises(InputError, match=message):
        plant(**{"products": PRODUCTS, name: rows})
