"""Which sheet is which table, which column is a stage, and which row is a total."""

import pytest

from batchlab import InputError, tables, zerowait

HEADER = "product,batches,Mixing,Drying"
ROWS = ["Plain,3,2,2.25", "Mint,2,2.5,0.5", "Lemon,4,0.75,1", "Cocoa,1,1.5,3"]
TIMES = [[2, 2.25], [2.5, 0.5], [0.75, 1], [1.5, 3]]
WASH = "from,to,time\nMint,Plain,2\n"


def products(header=HEADER, rows=ROWS):
    return "\n".join([header, *rows])


def with_column(header, cells):
    rows = [f"{row},{cell}" for row, cell in zip(ROWS, cells.split(), strict=True)]
    return products(f"{HEADER},{header}", rows)


def is_clean(plant):
    return plant.times.tolist() == TIMES and plant.batches.tolist() == [3, 2, 4, 1]


@pytest.mark.parametrize(
    "header",
    [
        "Product name,No. of batches,Mixing,Drying",
        "ProductName,# batches,Mixing,Drying",
        "Item,Number of Batches,Mixing,Drying",
        "Produkt,Anzahl Chargen,Mischen,Trocknen",
        "製品名,バッチ数,混合,乾燥",
        "Product:,Batches (pcs),Mixing [h],Drying [h]",
    ],
)
def test_other_headers(folder, noted, header):
    plant, _ = noted(folder(products=products(header)))
    assert is_clean(plant) and plant.products[0] == "Plain"


def test_a_name_is_preferred_to_a_code(folder, noted):
    rows = [f"{1001 + number},{row}" for number, row in enumerate(ROWS)]
    plant, _ = noted(folder(products=products("Product code,Product name,batches,a,b", rows)))
    assert is_clean(plant) and plant.products[0] == "Plain"


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("SKU", "1 2 3 4"),
        ("Artikelnummer", "11 12 13 14"),
        ("Priorité", "1 3 2 1"),
        ("Unit price", "2.5 1.75 3 2"),
        ("Precio unitario", "2.5 1.75 3 2"),
        ("単価", "2.5 1.75 3 2"),
        ("Batch size", "5 5 7 2"),
        ("Lading (kg)", "5 5 7 2"),
        ("Afkast (%)", "9 9 8 9"),
        ("Shelf life (days)", "5 5 7 2"),
        ("Total time (h)", "4.25 3 1.75 4.5"),
        ("Wanted", "2027-01-04 2027-01-05 5.1.2027 1/6/27"),
        ("Tin", "5l 5l 1l 20l"),
        ("Worth", "$4 $5 $6 $7"),
        ("Shift start", "06:00 14:00 06:00 22:00"),
        ("Bin", "12A 14B 12A 7"),
        ("Buyer", "Retail Trade Retail Export"),
    ],
)
def test_a_column_that_is_no_stage_is_skipped_with_a_note(folder, noted, header, cells):
    plant, notes = noted(folder(products=with_column(header, cells)))
    assert is_clean(plant) and f"{header!r} is not read" in notes


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ("40211 40212 40300 51007", "look like codes or sizes"),
        ("500 500 750 250", "look like codes or sizes"),
        ("1 3 2 1", "look like ranks"),
        ("01 02 07 09", "start with 0"),
        ("4.25 3 1.75 4.5", "the sum of the other stages"),
    ],
)
def test_an_unknown_header_is_questioned_by_its_figures(folder, noted, cells, reason):
    with pytest.raises(InputError, match=f"is the column 'Tunnus' a stage.*{reason}"):
        zerowait.read(folder(products=with_column("Tunnus", cells)))
    plant, notes = noted(folder(products=with_column("#Tunnus", cells)))
    assert is_clean(plant) and not notes
    plant, notes = noted(folder(products=with_column("Tunnus (h)", cells)))
    assert plant.times[:, 2].tolist() == list(map(float, cells.split())) and not notes


def test_a_column_that_only_may_be_no_stage_gets_a_note(folder, noted):
    plant, notes = noted(folder(products=with_column("Tärkeys", "1 2 2 1")))
    assert len(plant.stages) == 3 and "'Tärkeys' is read as a stage, but is unlike" in notes


@pytest.mark.parametrize(
    "header",
    [
        "Size reduction",
        "Date coding",
        "Yield test",
        "Mean drying time",
        "Wash (daily)",
        "Weighing",
        "Fermentation",
        "Tank (D)",
        "Reactor No. 2",
    ],
)
def test_stages_that_look_like_something_else(folder, noted, header):
    plant, notes = noted(folder(products=with_column(header, "240 336 168 240")))
    assert (plant.stages[2], plant.times[0, 2], notes) == (header, 240, "")


def test_a_process_among_the_stages_is_not_skipped(folder, noted):
    with pytest.raises(InputError, match="'Baking' looks like a stage, but it holds no times"):
        zerowait.read(folder(products="product,batches,Mixing,Baking,Cooling\nA,1,2,tbd,3"))
    plant, _ = noted(folder(products="product,batches,Mixing,Cooling,Packaging\nA,1,2,3,drum"))
    assert plant.stages == ("Mixing", "Cooling")


def test_a_unit_in_the_title_makes_no_column_a_stage(folder, noted):
    text = "Times in minutes\nproduct,batches,Mixing,SKU\nA,1,90,4711"
    plant, notes = noted(folder(products=text))
    assert plant.times.tolist() == [[1.5]] and "are read in minutes, as the title says" in notes


@pytest.mark.parametrize(
    ("header", "cells", "name"),
    [
        ("Quarantine", "14d 21d 14d 7d", "Quarantine (h)"),
        ("Size", "1:00 2:00 1:30 1:00", "Size (h)"),
    ],
)
def test_the_tables_of_a_problem_read_the_same(folder, noted, header, cells, name):
    plant, _ = noted(folder(products=with_column(header, cells)))
    again, notes = noted(plant.tables())
    assert (again.stages[2], again.times.tolist(), notes) == (name, plant.times.tolist(), "")


def test_another_table_can_say_that_a_column_is_a_stage(folder):
    transfer = "product,stage,time\nMint,Size,1"
    plant = zerowait.read(folder(products=with_column("Size", "1 2 1 1"), transfer=transfer))
    assert plant.transfer[1].tolist() == [0, 0, 1]


@pytest.mark.parametrize("cells", ["1 2 tbd 1", "2hodiny 1hodina 3hodiny 2hodiny"])
def test_a_stage_with_bad_cells_is_not_taken_for_text(folder, cells):
    with pytest.raises(InputError, match=r"column 'Filling': .* is not a number"):
        zerowait.read(folder(products=with_column("Filling", cells)))


@pytest.mark.parametrize("twins", ["oven 1,oven 2", "Ofen A,Ofen B", "Tank,Tank II", "炉1,炉2"])
def test_twin_units_get_a_note(folder, noted, twins):
    plant, notes = noted(folder(products=products(f"product,batches,{twins}")))
    assert is_clean(plant) and "are read in series" in notes


@pytest.mark.parametrize(
    ("steps", "expected"), [("step 1,step 2", ""), ("s2,s1", "order of their")]
)
def test_numbered_steps_get_a_note_only_out_of_order(folder, noted, steps, expected):
    _, notes = noted(folder(products=products(f"product,batches,{steps}")))
    assert expected in notes and bool(notes) == bool(expected)


@pytest.mark.parametrize(
    "rows",
    [
        [*ROWS, "Sub-total,10,6.75,6.75"],
        [*ROWS, "Razem,10,,"],
        [*ROWS, "合計,10,6.75,6.75"],
        [*ROWS, "Total for March,10,1.69,1.69"],
        [*ROWS, ",10,6.75,6.75"],
        [*ROWS, "Total,10,15.5,14.75", "Average,2.5,1.69,1.69"],
        ["Gesamt,10,6.75,6.75", *ROWS],
        [*ROWS[:3], "Light total,9,5.25,3.75", ROWS[3], "Cocoa total,1,1.5,3", "Sum,10,6.75,6.75"],
    ],
)
def test_rows_of_totals_are_skipped(folder, noted, rows):
    plant, notes = noted(folder(products=products(rows=rows)))
    assert is_clean(plant) and "holds totals" in notes


@pytest.mark.parametrize(
    "rows",
    [
        [*ROWS, "Kokku,10,6.75,6.75"],
        ["Kokku,10,6.75,6.75", *ROWS],
        [*ROWS, "Kokku,10,1.69,1.69"],
    ],
)
def test_a_total_under_any_name_is_known_by_its_figures(folder, rows):
    with pytest.raises(InputError, match="'Kokku' looks like a row of totals"):
        zerowait.read(folder(products=products(rows=rows)))


def test_products_that_look_like_totals(folder, noted):
    plant, notes = noted(folder(products=products(rows=[*ROWS, "Total Care,3,2,2.25"])))
    assert (plant.products[-1], notes) == ("Total Care", "")
    cleanup = "from,to,time\nMint,Plain,1\nPlain,Mint,1\nTotal Care,Mint,2"
    plant, notes = noted(folder(cleanup=cleanup))
    assert (plant.cleanup[4, 1, 0], notes) == (2, "")
    folder(cleanup="")
    plant, notes = noted(folder(products=products(rows=["A,1,1,2", "B,1,1,1", "Duo,2,2,3"])))
    assert len(plant.products) == 3 and "'Duo' in row 4 adds up other rows" in notes
    plant, notes = noted(folder(products=products(rows=["A,1,1,2", "B,1,1,1", "C,2,2,3"])))
    assert len(plant.products) == 3 and not notes


def test_a_product_on_several_rows_is_added_up(folder, noted):
    rows = ["Plain,1,2,2.25", *ROWS[1:], HEADER, "Plain,1,2:00,2.250", "Plain,1,,"]
    plant, notes = noted(folder(products=products(rows=rows)))
    assert is_clean(plant) and "'Plain' is on several rows" in notes
    with pytest.raises(InputError, match=r"row 6.* already in row 2, with another value for 'Dry"):
        zerowait.read(folder(products=products(rows=[*ROWS, "Plain,1,2,3"])))


def test_names_that_differ_only_in_case(folder, noted):
    plant, notes = noted(folder(products=products(rows=[*ROWS, "MINT,1,1,1"])))
    assert len(plant.products) == 5 and "'Mint', 'MINT' differ only in letter case" in notes
    with pytest.raises(InputError, match="unknown product 'mint'"):
        noted(folder(cleanup=WASH.replace("Mint", "mint")))
    plant, notes = noted(folder(products=products()))
    assert plant.cleanup[1, 0, 0] == 2 and "'mint' in the column 'from' is read as 'Mint'" in notes


@pytest.mark.parametrize("name", ["Clean-up", "cleanup (optional)", "Changeovers", "Rüstzeiten"])
def test_a_table_under_another_name_is_read(folder, noted, name):
    plant, _ = noted(folder(**{"Orders 2027": products(), name: WASH, "cleanup_old": ""}))
    assert is_clean(plant) and plant.cleanup[1, 0, 0] == 2


@pytest.mark.parametrize(
    "others",
    [
        {"Pesut": WASH},
        {"Pesut": ",Plain,Mint\nPlain,,1\nMint,2,"},
        {"Pesut": "mistä,mihin,aika\nMint,Plain,2\nPlain,Lemon,1"},
        {"Pesut": WASH, "cleanup": WASH},
        {"Pesut": products()},
    ],
)
def test_a_sheet_that_may_be_a_table_stops_the_run(folder, noted, others):
    path = folder(products=products(), **others)
    with pytest.raises(InputError, match=r"Pesut.csv: this looks like the table .* put # before"):
        zerowait.read(path)
    (path / "Pesut.csv").rename(path / "#Pesut.csv")
    assert noted(path)[1] == ""


def test_further_columns_of_any_table(folder, noted):
    plant, notes = noted(folder(products=products(), cleanup="from,to,time,By\nMint,Plain,2,crew"))
    assert plant.cleanup[1, 0].tolist() == [2, 2] and "'By' is not read" in notes
    with pytest.raises(InputError, match="'Laite' holds names of stages: call it 'stage'"):
        zerowait.read(folder(cleanup="from,to,time,Laite\nMint,Plain,2,Drying"))
    with pytest.raises(InputError, match=r"'UoM' gives units \('min'\)"):
        zerowait.read(folder(cleanup="from,to,time,UoM\nMint,Plain,20,min"))


def test_a_first_row_of_words_is_no_row_of_units(folder):
    schema = tables.Schema(
        "stage", numbers="[max_wait]", texts="[wait_in]", units={"max_wait": "h"}
    )
    path = folder(stages="stage,max_wait,wait_in\nmix,any,unit\ndry,2,tank")
    assert tables.read(path, {"stages": schema})["stages"].cells("stage") == ["mix", "dry"]


def test_the_current_plan_is_read_apart(folder, noted):
    schema = tables.Schema("product", numbers="batches", unique=False)
    assert tables.read_current(folder(plant=products()), {"current": schema}) == {}
    path = folder(current="Product,Batches\nMint,1\nPlain,3\nMint,1")
    plant, notes = noted(path)
    assert is_clean(plant) and not notes
    frame = tables.read_current(path, {"current": schema})["current"].frame()
    assert frame.to_numpy().tolist() == [["Mint", 1], ["Plain", 3], ["Mint", 1]]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("title", ["", "Plan in use\n", "Plan in use,week 9\n\n"])
@pytest.mark.parametrize(
    ("keys", "numbers", "text"),
    [
        ("product", "batches", "product,batches\nA,1\nB,3\nTotal,4"),
        (
            "line period product",
            "batches",
            "line,period,product,batches\n1,x,A,1\n1,x,B,3\nSum,,,4",
        ),
        ("line product size", "", "line,product,size,tons\n1,A,S,1\n1,B,S,3\nTotal,,,4"),
        ("[order] [product]", "[batches]", "product,batches\nA,1\nB,3\nTotal,4"),
        ("[order] [product]", "[batches]", "order,product,batches\n1,A,1\n2,B,3\n,,4"),
        ("[order] [product]", "[batches]", "product\nA\nB\nTotal"),
    ],
)
def test_the_current_plan_with_a_title_and_totals(folder, title, keys, numbers, text):
    schema = tables.Schema(keys, numbers=numbers, unique=False)
    path = folder(products=products(), current=title + text)
    assert tables.read_current(path, {"current": schema})["current"].cells("product") == ["A", "B"]


def test_names_in_the_current_plan_may_be_spelt_differently(folder):
    schema = tables.Schema("period product", unique=False)
    path = folder(products=products(), current="period,product\nJan-27,MINT")
    (row,) = tables.read_current(path, {"current": schema})["current"].rows
    with pytest.warns(UserWarning, match="is read as"):
        assert row.name("product", "product", ["Mint", "Plain"]) == "Mint"
        assert row.choice("period", "period", {"2026-12-01": 0, "2027-01-01": 1}) == 1
