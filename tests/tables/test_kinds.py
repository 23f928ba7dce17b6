"""The forms in which planners keep the tables of planning, campaigns and twostage."""

import datetime

import numpy as np
import pandas as pd
import pytest

from batchlab import InputError, campaigns, planning, twostage

PLANT = {
    "recipes": "product,stage,time,size_factor\nA,Mix,2,3\nA,Dry,1.5,4\nB,Mix,1,5\nB,Dry,4,2",
    "units": "line,stage,volume\n1,Mix,100\n1,Dry,200\n2,Mix,300\n2,Dry,400",
    "lines": "line,product\n1,A\n1,B\n2,A\n2,B",
    "periods": "period,hours\nJan 2027,100\nFeb 2027,120",
    "market": "product,period,orders,max_demand,profit,penalty\n"
    "A,Jan 2027,10,50,2,1\nA,Feb 2027,0,50,2,1\nB,Jan 2027,30,70,3,4\nB,Feb 2027,45,70,3,4",
}


def figures(plant):
    market = plant.market
    arrays = [plant.times, plant.size_factors, plant.volumes, plant.available]
    arrays += [market.booked, market.max_demand, market.profit, market.orders["penalty"]]
    return plant.products, plant.stages, plant.lines, [array.tolist() for array in arrays]


FORMS = {
    "stages across, a row for each number": {
        "recipes": "product,what,Mix,Dry\nA,time (min),120,90\nA,Size factor,3,4\n"
        "B,time (h),1,4\nB,Size factor,5,2"
    },
    "stages across, a column for each number": {
        "recipes": "product,Mix time (min),Mix size factor,time_Dry,size_factor_Dry,Buyer\n"
        "A,120,3,1.5,4,Retail\nB,60,5,4,2,Trade"
    },
    "stages above their numbers": {
        "recipes": ",Mix,,Dry,\nproduct,time,size factor,time,size factor\nA,2,3,1.5,4\nB,1,5,4,2"
    },
    "numbers above their stages": {
        "recipes": "product,Time (h),,Size factor,\n,Mix,Dry,Mix,Dry\nA,2,1.5,3,4\nB,1,4,5,2"
    },
    "stages across the units": {"units": "line,Mix (l),Dry (l)\n1,100,200\n2,300,400"},
    "periods across": {
        "market": "product,max demand,profit,penalty,Jan-27,Feb-27,Total\n"
        "A,50,2,1,10,,10\nB,70,3,4,30,45,75\nTotal,120,,,40,45,85"
    },
    "periods across, a row for each number": {
        "market": "product,profit,penalty,,Jan 2027,Feb 2027\n"
        "A,2,1,orders,10,-\nA,,,max_demand,50,50\n"
        "B,3,4,orders,30,45\nB,3,4,max_demand,70,70"
    },
    "periods across, a column for each number": {
        "market": "product,profit,penalty,orders Jan 2027,orders Feb 2027,"
        "max_demand Jan 2027,max_demand Feb 2027\nA,2,1,10,0,50,50\nB,3,4,30,45,70,70"
    },
    "other words, units and currencies": {
        "market": "Item,Month,Orders (kg),Max. demand (t),Margin (€/kg),Penalty per t (€),Rep\n"
        "A,2027-01,10,0.05,€2,1000,x\nA,2027-02,0,0.05,€2,1000,x\n"
        "B,Januar 2027,30,0.07,€3,4000,y\nB,01.02.2027,45,0.07,€3,4000,y",
        "recipes": PLANT["recipes"].replace("size_factor", "Size factor (l/kg)"),
    },
    "an order on two rows": {"market": PLANT["market"].replace("10,50", "4,50") + "\nA,Jan 2027,6"},
    "names as an export changes them": {"lines": "line,product\n1.0,a\n1.0,B\n2.0,A.\n2.0,B"},
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_plan(folder, noted, form):
    clean = figures(planning.read(folder(**PLANT)))
    plant, _ = noted(folder(**FORMS[form]), planning)
    assert figures(plant) == clean
    again, notes = noted(plant.tables(), planning)
    assert (figures(again), notes) == (clean, "")


def test_stages_across_with_one_size_factor(folder, noted):
    recipes = "product,size_factor,Mix (min),Dry (min),SKU\nA,3,120,90,4711\nB,5,60,240,4712"
    plant, _ = noted(folder(**PLANT | {"recipes": recipes}), planning)
    assert plant.times[0].tolist() == [[2, 1.5], [1, 4]]
    assert plant.size_factors[0].tolist() == [[3, 3], [5, 5]]
    with pytest.raises(InputError, match="the column 'size_factor' is missing"):
        planning.read(folder(recipes="product,Mix,Dry\nA,2,1\nB,1,4"))


def test_a_market_limit_on_two_rows(folder, noted):
    plant, _ = noted(
        folder(**PLANT | {"market": PLANT["market"] + "\nA,Jan 2027,5,8,2,1"}), planning
    )
    assert (plant.market.booked[0, 0], plant.market.max_demand[0, 0]) == (15, 58)
    with pytest.raises(InputError, match="Is 50 the max_demand of each row or of all together"):
        planning.read(folder(market=PLANT["market"] + "\nA,Jan 2027,5,50,2,1"))


def test_months_as_dates_in_one_sheet_and_as_text_in_another(workbook, noted):
    sheets = {name: [row.split(",") for row in text.split("\n")] for name, text in PLANT.items()}
    sheets["periods"] = [["period", "hours", "carry_over"]]
    sheets["periods"] += [[datetime.date(2027, month, 1), 100, month == 2] for month in (1, 2)]
    plant, _ = noted(workbook(**sheets), planning)
    assert (plant.periods, plant.carry_over) == (("2027-01-01", "2027-02-01"), {1})
    assert plant.market.booked.tolist() == [[10, 0], [30, 45]]
    sheets["periods"] += [[datetime.date(2027, 2, 8), 100]]
    with pytest.raises(InputError, match="unknown period 'Feb 2027'"):
        noted(workbook(**sheets), planning)


def test_a_file_with_another_separator_does_not_show_the_decimal_mark(folder):
    with pytest.raises(InputError, match=r"'1\.500' could be 1\.5 or 1500"):
        planning.read(folder(**PLANT | {"periods": "period;hours\nJan 2027;1.500\nFeb 2027;900"}))


def test_planning_by_family(folder):
    recipes = (
        PLANT["recipes"].replace("factor", "factor,family").replace("A,Mix,2,3", "A,Mix,2,3,x")
    )
    cleanup = "from,to,line,stage,time,cost\n*,*,,,1,10\nx,*,,Dry,2,5\nB,A,2,,30 min,"
    rules = "from,to,line,rule\nx,*,1,forbidden"
    plant = planning.read(
        folder(**PLANT | {"recipes": recipes}, cleanup=cleanup, successions=rules)
    )
    for each in (plant, planning.read(plant.tables())):
        assert each.cleanup[:, 0, 1].tolist() == [[1, 2], [1, 2]]
        assert each.cleanup[:, 1, 0].tolist() == [[1, 1], [0.5, 0.5]]
        assert each.cleanup_cost[1].tolist() == [[0, 15], [10, 0]]
        assert np.argwhere(~each.allowed).tolist() == [[0, 0, 1]]


def test_a_total_in_any_language_among_the_campaigns():
    table = campaigns.example("appendix").tables()["products"]
    table.loc[len(table)] = ["Kokku", *table.iloc[:, 1:].sum()]
    with pytest.raises(InputError, match="'Kokku' looks like a row of totals"):
        campaigns.read({"products": table})


def test_a_demand_on_two_rows(noted):
    table = campaigns.example("appendix").tables()["products"]
    split = pd.concat([table, table[:1].assign(demand=7.0)])
    plant, _ = noted({"products": split}, campaigns)
    assert plant.demand.tolist() == (table["demand"] + [7, 0, 0]).tolist()


def test_a_due_period_that_could_be_a_name_or_a_number(noted):
    given = twostage.example("small").tables()
    given["periods"]["period"] = [f"Week {number + 2}" for number in given["periods"]["period"]]
    given["lots"]["due"] = 5
    with pytest.raises(InputError, match="5 could be 'Week 5' or period 5"):
        noted(given, twostage)


def test_make_and_pack_in_the_planners_words(noted):
    clean = twostage.example("small")
    given = clean.tables()
    periods, lots = given["periods"], given["lots"]
    periods["period"] = [f"Day {number} early" for number in periods["period"]]
    periods["packing"] = [
        {"yes": True, "no": "FALSE"}.get(word, word) for word in periods["packing"]
    ]
    lots["due"] = [None if np.isnan(due) else f"Day {due:.0f} early" for due in lots["due"]]
    lots["tons"] *= 500
    given["lots"] = pd.concat([lots, lots]).rename(columns={"tons": "Quantity (kg)"})
    given["lines"]["rate"] *= 1000
    given["lines"] = given["lines"].rename(columns={"rate": "Rate (kg/h)"})
    given["plant"]["period_hours"] = f"{clean.plant.period_hours}:00"
    plant, notes = noted(given, twostage)
    assert lots["due"].notna().any() and "number the periods from 1, 'Day 1 early'" in notes
    for name in ("periods", "lots", "lines", "plant"):
        assert getattr(plant, name) == getattr(clean, name)


def test_a_whole_number_in_a_column_with_gaps_needs_no_note(noted):
    given = twostage.example("small").tables()
    given["lots"]["due"] = ["4.0"] + [None] * (len(given["lots"]) - 1)
    plant, notes = noted(given, twostage)
    assert (plant.lots[0].due, notes) == (4, "")
