import pytest

from batchlab import InfeasibleError, multistage

PRODUCTS = "product,batches,mix,cook; A,1,2,5; B,30,1,4"  # too many for the MILP to prove anything
FIXED = "order,stage,unit,start; "
CREW = {
    "resources": "resource,capacity; Crew,2",
    "uses": "resource,stage,during,amount; Crew,cook,work,2",
}


def shift(until):
    return f"days,from,to; Mon-Fri,08:00,{until}"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"unit_times": "product,unit,time; A,cook,no"}, "A is barred from every unit of cook"),
        ({"shifts": shift("12:00")}, "order A takes 5 h in cook, which is longer than any shift"),
        ({"shifts": shift("14:00")}, "cannot go on to cook within max_wait, given the shifts"),
        (
            {"shifts": shift("16:00"), "cleanup": "from,to,time; *,*,9"},
            "mix needs a wash of 9 h or more .*, which is longer than any shift",
        ),
        (
            {"shifts": shift("16:00"), "stages": "stage,clean_every,clean_time; cook,5,10"},
            "cook needs a wash of 10 h",
        ),
        ({"fixed": FIXED + "A,mix,mix,0; B,mix,mix,1"}, "clashes on mix: order B starts at 1 h"),
        (
            {"fixed": FIXED + "A,mix,mix,0; B,mix,mix,7", "cleanup": "from,to,time; A,B,6"},
            "the 6 h wash between them does not fit",
        ),
        (
            {
                "fixed": FIXED + "A,cook,cook,2; B,cook,cook,7",
                "stages": "stage,clean_every,clean_time; cook,1,1",
            },
            "no room for the wash due after 1 batches",
        ),
        ({"fixed": FIXED + "A,mix,mix,0; A,mix,mix,9"}, "more often than it has batches"),
        ({"fixed": FIXED + "A,cook,cook,1"}, "cannot be there before 2 h"),
        ({"fixed": FIXED + "A,mix,mix,0; A,cook,cook,3"}, "longer than max_wait allows"),
        ({"fixed": FIXED + "A,mix,mix,7", "shifts": shift("20:00")}, "outside the shifts"),
        (
            {"fixed": FIXED + "A,mix,mix,0", "downtime": "unit,start,end; cook,3,4"},
            "given its fixed work and the downtime",
        ),
        (
            {
                "units": "unit,stage; M1,mix; M2,mix",
                "unit_times": "product,unit,time; A,M1,no",
                "fixed": FIXED + "A,mix,M1,0",
            },
            "fixed on M1, from which its product is barred",
        ),
        ({"fixed": FIXED + "A,mix,mix,0; B,mix,mix,2"}, "fixed work of A, B clashes"),
        (
            {
                "products": "product,batch_size,mix,cook; A,1000,2,5",
                "orders": "order,product,quantity; small,A,500; large,A,1800",
                "units": "unit,stage,capacity; K1,cook,600; K2,cook,800",
            },
            r"order large \(A\) is made in batches of 900, but no unit of cook .* above 800",
        ),
        (
            CREW | {"uses": "resource,stage,during,product,amount; Crew,cook,work,B,3"},
            "in cook, order B needs 3 of Crew, whose capacity is 2",
        ),
        (
            CREW | {"shifts": "unit,days,from,to; Crew,daily,08:00,12:00"},
            "order A takes 5 h in cook, but Crew and a unit are never on shift together",
        ),
        (
            CREW
            | {
                "units": "unit,stage; K1,cook; K2,cook",
                "fixed": FIXED + "A,cook,K1,9; B,cook,K2,10",
            },
            "order B is fixed to start on K2 at 10 h, when Crew is closed or taken",
        ),
        (
            CREW
            | {
                "uses": "resource,stage,during,amount; Crew,mix,wash,3",
                "cleanup": "from,to,time; *,*,1",
            },
            "mix needs a wash of 1 h or more before .* order B, and that needs 3 of Crew",
        ),
        (
            {
                "units": "unit,stage,since_wash; mix,mix,40",
                "stages": "stage,clean_every,clean_time; mix,40,10",
                "shifts": shift("16:00"),
            },
            "mix needs a wash of 10 h",
        ),
        (
            {
                "waits": "product,stage,min_wait,max_wait; A,mix,3,4",
                "fixed": FIXED + "A,cook,cook,4",
            },
            "cannot be there before 5 h",
        ),
    ],
)
def test_rules_that_cannot_be_met(plant, tables, cause):
    with pytest.raises(InfeasibleError, match=cause):
        multistage.solve(plant(**{"products": PRODUCTS} | tables), effort=0.01)


def test_a_wash_that_fits_no_shift_is_avoided_by_the_order(plant):
    problem = plant(products=PRODUCTS, shifts=shift("16:00"), cleanup="from,to,time; A,B,9")
    with pytest.raises(InfeasibleError, match="in the obvious order"):
        multistage.baseline(problem)
    assert multistage.solve(problem, effort=0.01).schedule["order"].iloc[-1] == "A"
