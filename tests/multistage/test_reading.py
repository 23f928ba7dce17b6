import math

import pandas as pd
import pytest

from batchlab import InputError, multistage, zerowait
from batchlab.multistage import work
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
    assert "shifts" in problem.rules
    assert "shifts" not in plant(products=PRODUCTS, shifts="days,from,to; daily,00:00,24:00").rules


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


def test_the_further_rules_read_back_the_same(tmp_path):
    problem = multistage.example("sauces")
    (tmp_path / "plant.xlsx").write_bytes(workbook(problem.tables()))
    again = multistage.read(tmp_path / "plant.xlsx")
    for name in ("products", "orders", "units", "stages", "resources", "uses", "waits", "shifts"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(problem, name))


@pytest.mark.filterwarnings("ignore:.*is converted")
def test_quantities_become_the_fewest_equal_batches_in_one_unit_of_mass(plant):
    problem = plant(
        products="product,Batch size (kg),mix; A,100,2",
        orders="order,product,quantity (t),batches; w,A,0.3,; x,A,0.301,; y,A,0.3,5; z,A,,2",
        units="unit,stage,capacity; M1,mix,0.1 t",
    )
    assert list(problem.orders["batches"]) == [3, 4, 5, 2]
    assert list(work.batches(problem).groupby("order")["quantity"].max()) == [100, 75.25, 60, 100]
    assert list(problem.units["capacity"]) == [100]


def test_the_most_specific_wait_and_use_win(plant):
    problem = plant(
        products="product,family,batches,mix,pack; A,F,1,1,1; B,F,1,1,1; C,,1,1,1",
        stages="stage,max_wait; mix,5",
        waits="product,stage,min_wait,max_wait; A,mix,2,; F,mix,1,any",
        resources="resource,capacity; Crew,3",
        uses="resource,stage,during,product,amount; Crew,mix,work,A,0; Crew,mix,work,F,2; "
        "Crew,mix,work,,",
        shifts="days,from,to; Mon,06:00,12:00",
    )
    limits = problem.wait_limits().query("stage == 'mix'")[["min_wait", "max_wait"]]
    assert limits.values.tolist() == [[2, math.inf], [1, math.inf], [0, 5]]
    assert work.needs(problem)[["product", "amount"]].values.tolist() == [
        ["B", 2],
        ["C", 1],
        ["", 1],
    ]
    assert problem.closed("Crew", until=24) == []


@pytest.mark.parametrize(
    ("name", "rows", "message"),
    [
        ("stages", "stage,max_wait,wait_in,empty_time; mix,1,tank,1", "wait in the unit and not"),
        ("stages", "stage,empty_time; pack,1", "no stage follows it"),
        ("waits", "product,stage,min_wait; A,mix,3", "goes on after exactly 3 h"),
        ("waits", "product,stage,max_wait; B,mix,3", "'B' does not go on from 'mix'"),
        ("units", "unit,stage,capacity; M1,mix,500", "'capacity' has no effect"),
        ("products", "product,batches,mix,Batch size; A,1,2,varies", "no batch_size, quantity or"),
        ("resources", "resource,capacity; Crew,1", "no row of the table 'uses' needs 'Crew'"),
        ("progress", "order,stage,end; A,mix,3", "only read in a replan"),
    ],
)
def test_a_rule_that_may_not_do_what_was_meant_gets_a_note(plant, name, rows, message):
    with pytest.warns(UserWarning, match=message):
        plant(**{"products": PRODUCTS, name: rows})


def test_the_pairing_of_fixed_rows_reads_back_the_same(plant):
    fixed = "order,stage,unit,start,batch; A,mix,mix,0,x; A,pack,pack,2,7; B,mix,mix,5,x"
    problem = plant(products=PRODUCTS, fixed=fixed)
    assert list(problem.fixed["batch"]) == [-1, 7, -3]
    pd.testing.assert_frame_equal(multistage.read(problem.tables()).fixed, problem.fixed)


def test_the_released_constructor_still_makes_a_whole_problem(plant):
    new = plant(products=PRODUCTS, fixed="order,stage,unit,start; B,mix,mix,1")
    old = multistage.Problem(
        *(new.products, new.orders.iloc[:, :6], new.stages.iloc[:, :5], new.units.iloc[:, :2]),
        *(new.unit_times, new.cleanup, new.changeover, new.downtime, new.shifts),
        new.fixed.iloc[:, :4],
    )
    assert old.rules == new.rules == {"fixed", "skips", "max_wait"}
    pd.testing.assert_frame_equal(work.open_steps(old), work.open_steps(new))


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
        ("fixed", "order,stage,unit,start,end; A,mix,mix,2,1", "must end after it starts"),
        ("fixed", "order,stage,unit,start,batch; A,mix,mix,0,1; A,mix,mix,2,1", "already fixed"),
        ("fixed", "order,stage,unit,start,batch; B,mix,mix,0,1; B,mix,mix,3,2", "the 1 ordered"),
        ("orders", "order,product,quantity; x,A,500", "give 'A' a batch_size"),
        ("units", "unit,stage,last_made; M1,mix,C", "'last_made': unknown product 'C'"),
        ("stages", "stage,pause; mix,maybe", "unknown answer 'maybe'"),
        ("resources", "resource,capacity; mix,1", "'mix' is also a unit"),
        ("uses", "resource,stage,during; Crew,mix,work", "unknown resource 'Crew'"),
        ("waits", "product,stage,min_wait,max_wait; A,mix,3,2", "less than the min_wait of 3 h"),
        ("transfer", "product,stage,time; A,pack,0.5", "no transfer times"),
        ("start", "next Tuesday", "start must be a date and time"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_input_names_its_cause(plant, name, rows, message):
    with pytest.raises(InputError, match=message):
        plant(**{"products": PRODUCTS, name: rows})
