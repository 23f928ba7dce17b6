"""For each further rule, a timetable that just meets it and one that breaks it."""

from dataclasses import replace

import pandas as pd
import pytest

from batchlab import multistage
from batchlab.multistage.history import WASH, frame
from tests.multistage.cases import CASES


def timetable(problem, text):
    """Steps written as `batch order unit start end`, with commas between them."""
    columns = {"batch": int, "order": str, "unit": str, "start": float, "end": float}
    steps = frame(columns, (step.split() for step in text.split(",")))
    return steps.join(problem.units.set_index("unit")["stage"], on="unit")


@pytest.mark.parametrize(
    ("case", "steps", "change", "breach"),
    [
        ("last-made", "1 Plain M1 3 5", ("3 5", "2 4"), "lacks the 3 h wash after Nut"),
        (
            "one-wash-at-a-time",
            "1 A M1 0 2, 2 B M2 0 2, 3 C M1 8 10, 4 D M2 5 7",
            ("8 10", "7.5 9.5"),
            "cannot all have their resources in time",
        ),
        (
            "crew",
            "1 A L1 0 2, 2 A L2 0 2, 3 A L3 2 4",
            ("2 4", "1.5 3.5"),
            "at 1.5 h the work on L1, L2, L3 needs 6 of Packers, and there is only 5",
        ),
        (
            "starts-on-shift",
            "1 A react 6 13, 2 A react 13 20, 3 A react 30 37",
            ("13 20", "13.5 20.5"),
            "outside the shifts of Operator",
        ),
        (
            "tank-feeds-line",
            "1 A tank 0 2, 1 A fill 2 5, 2 A tank 5 7, 2 A fill 7 10",
            ("5 7", "4 6"),
            "enters while batch 1 is still there",
        ),
        (
            "pumping-over",
            "1 A cook 0 3, 1 A cool 3 5, 2 A cook 3.5 6.5, 2 A cool 6.5 8.5, "
            "3 A cook 7 10, 3 A cool 10 12",
            ("7 10, 3 A cool 10 12", "6.5 9.5, 3 A cool 9.5 11.5"),
            "enters while batch 2 is still there",
        ),
        (
            "orders-in-kg",
            "1 O1 Big 0 2, 2 O1 Big 2 4, 3 O1 Big 4 6, 4 O2 Small 0 2",
            ("Big 4", "Small 4"),
            "833.333 is more than the unit's capacity of 500",
        ),
        (
            "rest-by-product",
            "1 A mix 0 1, 1 A fill 4 5, 2 B mix 1 2, 2 B fill 2 3",
            ("4 5", "3 4"),
            "waits 2 h, and must wait 3 h",
        ),
        (
            "hold-by-product",
            "1 A mix 12 14, 1 A fill 14 15",
            ("12 14", "0 2"),
            "waits 12 h, and may wait 1 h",
        ),
        ("pause-over-lunch", "1 A pack 6 14", ("14", "13"), "runs for 6 h, not 7 h"),
        ("pause-over-lunch", "1 A pack 6 14", ("6 14", "5 14"), "starts or ends in a pause"),
        ("pause-over-lunch", "1 A pack 13 33", ("33", "20"), "runs for 4 h, not 7 h"),
    ],
)
def test_each_rule_can_be_met_and_broken(plant, case, steps, change, breach):
    problem = plant(**CASES[case])
    assert multistage.check(problem, timetable(problem, steps)) == []
    found = multistage.check(problem, timetable(problem, steps.replace(*change)))
    assert breach in "\n".join(found)


def test_stated_leaving_times_and_quantities_are_checked(plant):
    problem = plant(**CASES["tank-feeds-line"])
    steps = timetable(problem, "1 A tank 0 2, 1 A fill 2 5, 2 A tank 3 5, 2 A fill 5 8")
    assert "still being emptied" in multistage.check(problem, steps.assign(leave=steps["end"]))[0]
    problem = plant(**CASES["orders-in-kg"])
    steps = timetable(problem, "1 O1 Big 0 2, 2 O1 Big 2 4, 3 O1 Big 4 6, 4 O2 Small 0 2")
    (breach,) = multistage.check(problem, steps.assign(quantity=[2500 / 3] * 3 + [300]))
    assert "has a quantity of 300, not 400" in breach


def test_listed_washes_must_share_the_skid_and_its_hours(plant):
    tables = CASES["one-wash-at-a-time"]
    steps = timetable(plant(**tables), "1 A M1 0 2, 2 B M2 0 2, 3 C M1 8 10, 4 D M2 8 10")
    washes = pd.DataFrame({"unit": ["M1", "M2"], "start": [2, 5], "end": [5, 8]})
    solution = multistage.Solution(10, 0, 0, "makespan", plant(**tables), steps, washes)
    assert multistage.check(solution.problem, solution) == []
    together = replace(solution, washes=washes.assign(start=2, end=5))
    assert "needs 2 of Skid" in multistage.check(solution.problem, together)[0]
    serviced = plant(**tables, downtime="unit,start,end; Skid,7,8")
    assert "M2 is washed in downtime or outside the shifts of Skid" in str(
        multistage.check(serviced, solution)
    )
    only_after_a = plant(**tables | {"uses": "resource,stage,during,product; Skid,mix,wash,A"})
    assert multistage.check(only_after_a, together) == []
    to_start = plant(**tables | {"uses": "resource,stage,during,hours; Skid,mix,wash,1"})
    staggered = replace(solution, washes=washes.assign(start=[2, 3], end=[5, 6]))
    assert multistage.check(to_start, staggered) == []


def test_a_bare_table_may_need_its_periodic_wash_early_to_get_the_skid(plant):
    problem = plant(
        products="product,batches,mix; A,5,1",
        units="unit,stage,since_wash; M1,mix,0; M2,mix,1",
        stages="stage,clean_every,clean_time; mix,2,2",
        resources="resource,capacity; Skid,1",
        uses="resource,stage,during; Skid,mix,wash",
    )
    steps = "1 A M1 0 1, 2 A M1 3 4, 3 A M1 6 7, 4 A M2 0 1, 5 A M2 6 7"
    assert multistage.check(problem, timetable(problem, steps)) == []
    tight = steps.replace("M1 3 4", "M1 1 2").replace("6 7", "4 5")
    assert "cannot all have" in multistage.check(problem, timetable(problem, tight))[0]
    worn = steps.replace("M2 6 7", "M2 1 2")
    assert "makes 3 batches in a row" in multistage.check(problem, timetable(problem, worn))[0]


def test_a_paused_step_frees_its_crew_and_waits_for_it(plant):
    problem = plant(
        products="product,batches,pack; A,1,4; B,1,2",
        units="unit,stage; L1,pack; L2,pack",
        stages="stage,pause; pack,yes",
        resources="resource,capacity; Crew,1",
        uses="resource,stage,during; Crew,pack,work",
        downtime="unit,start,end; L1,1,3; Crew,4,5",
    )
    steps = timetable(problem, "1 A L1 0 7, 2 B L2 1 3").assign(product=["A", "B"])
    assert multistage.check(problem, steps) == []
    solution = multistage.Solution(
        7, 0, 0, "makespan", problem, steps.assign(leave=[7, 3]), frame(WASH)
    )
    uses = solution.table("resources")[["start", "end", "batch"]].values.tolist()
    assert uses == [[0, 1, 1], [1, 3, 2], [3, 4, 1], [5, 7, 1]]
    assert solution.table("units")[["busy", "blocked", "open"]].values.tolist() == [
        [4, 1, 5],
        [2, 0, 7],
    ]
    assert solution.table("resource_loads").values.tolist() == [["Crew", 1, 6, 6, 1]]
    assert solution.bottleneck == "Crew"
    assert "needs 2 of Crew" in multistage.check(problem, steps.assign(start=0, end=[7, 2]))[0]


TWO_BATCHES = {
    "products": "product,batches,mix,fill; A,2,2,2",
    "stages": "stage,max_wait; mix,any",
}
SIX_HOURS = "1 A mix 0 2, 1 A fill 2 4, 2 A mix 2 4, 2 A fill 4 6"


def test_fixed_rows_are_held_to_one_pairing(plant):
    with pytest.warns(UserWarning, match=r"taken to form these: 2 \+ 3\. To pair"):
        together = plant(**TWO_BATCHES, fixed="order,stage,unit,start; A,mix,mix,0; A,fill,fill,4")
    assert (
        "belongs to another batch" in multistage.check(together, timetable(together, SIX_HOURS))[0]
    )
    apart = plant(
        **TWO_BATCHES, fixed="order,stage,unit,start,batch; A,mix,mix,0,x; A,fill,fill,4,y"
    )
    assert multistage.check(apart, timetable(apart, SIX_HOURS)) == []
    same = "1 A mix 0 2, 1 A fill 4 6, 2 A mix 4 6, 2 A fill 6 8"
    assert "belongs to another batch" in multistage.check(apart, timetable(apart, same))[0]


def test_a_fixed_end_replaces_the_recipes_time(plant):
    problem = plant(**TWO_BATCHES, fixed="order,stage,unit,start,end,batch; A,fill,fill,4,9,2")
    assert "is fixed to end at 9 h" in multistage.check(problem, timetable(problem, SIX_HOURS))[0]
    assert multistage.check(problem, timetable(problem, SIX_HOURS.replace("4 6", "4 9"))) == []
