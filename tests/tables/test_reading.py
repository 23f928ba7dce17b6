"""Files as people save them, and the messages for those that cannot be read at all."""

import csv
import io
import random
import zipfile

import openpyxl
import pandas as pd
import pytest

from batchlab import InputError, planning, zerowait
from batchlab.tables import grids

CSV = "product,batches,mix,dry\n007,2,1.5,3\nNA,1200,2,0\nCrème,4,1,1250.25\n"
TIMES = [[1.5, 3], [2, 0], [1, 1250.25]]
EXPECTED = ("007", "NA", "Crème"), ("mix", "dry"), [2, 1200, 4], TIMES


def facts(plant):
    stages = tuple(stage.lower() for stage in plant.stages)
    return plant.products, stages, plant.batches.tolist(), plant.times.tolist()


@pytest.fixture
def read(folder):
    return lambda products=CSV, **others: zerowait.read(folder(products=products, **others))


@pytest.mark.filterwarnings("ignore:.*is read as Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_encodings_and_separators(tmp_path, encoding, separator):
    (tmp_path / "products.csv").write_text(CSV.replace(",", separator), encoding=encoding)
    assert facts(zerowait.read(tmp_path)) == EXPECTED
    assert facts(zerowait.read(tmp_path / "products.csv")) == EXPECTED


def test_a_guessed_encoding_is_noted(tmp_path):
    (tmp_path / "products.csv").write_text(CSV, encoding="cp1252")
    with pytest.warns(UserWarning, match="is read as Windows-1252"):
        zerowait.read(tmp_path)


GERMAN = "product;batches;mix;dry\n007;2;1,5;3\nNA;1.200;2;0\nCrème;4;1;1.250,25\n"
FORMS = {
    "decimal commas": GERMAN,
    "a declared separator": "sep=;\r\n" + GERMAN,
    "titles with commas": "Plant A, north\nOrders, March\n\n" + GERMAN,
    "spaces between thousands": GERMAN.replace(".", "\u202f"),
    "commas between thousands": CSV.replace("1200", '"1,200"').replace("1250.25", '"1,250.25"'),
    "apostrophes between thousands": CSV.replace("1200", "1'200"),
    "case and spaces": CSV.replace("product,batches,mix", " PRODUCT , Batches\xa0,Mix "),
    "a wide title": "Orders,for,the,plant,in,March\n" + CSV,
    "empty rows and columns": "\n,,\n," + CSV.replace("\n", ",,\r\n,,,\r\n,"),
    "a decomposed accent": CSV.replace("è", "e\u0300"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_file(read, form):
    assert facts(read(FORMS[form])) == EXPECTED


@pytest.mark.parametrize("header", ["Total", "total (h)", "Notes"])
def test_totals_and_notes_are_not_stages(read, header):
    with pytest.warns(UserWarning, match="products.csv: the column .* is not read"):
        assert facts(read(CSV.replace("\n", ",4\n").replace("dry,4", f"dry,{header}"))) == EXPECTED


def test_another_table_can_show_the_decimal_mark(read):
    products = "product;batches;mix\nA;1;1.250\n"
    with pytest.raises(InputError, match=r"row 2, column 'mix': '1.250' could be 1.25 or 1250"):
        read(products)
    assert read(products, cleanup="from;to;time\nA;A;0,5\n").times == 1250
    assert read(products, cleanup="from;to;time\nA;A;0.5\n").times == 1.25


def test_names_say_nothing_of_the_decimal_mark(read):
    with pytest.raises(InputError, match="no other number shows the decimal mark"):
        read("product;batches;mix\n1.5;1;1,250\n")


def test_a_workbook_as_people_keep_it(workbook):
    rows = [["Orders for March"], [], [None, "Product", "Batches", "mix", "dry"]]
    rows += [[None, 7, 2, "1,5", 3], [None, "NA", 1200, 2, 0], [], [None, "Crème", 4, 1, 1250.25]]
    sheets = {" PRODUCTS ": rows, "Help": [["x"]], "cleanup": [["from", "to", "time"]]}
    book = openpyxl.load_workbook(path := workbook(**sheets))
    book[" PRODUCTS "]["B4"].number_format = "000"
    book.save(path)
    assert facts(zerowait.read(path)) == EXPECTED


def test_a_real_number_in_a_workbook_keeps_its_point(workbook):
    rows = [["product", "batches", "mix"], ["A", 1, "1,5"], ["B", 1, 1.125]]
    assert zerowait.read(workbook(any=rows)).times.tolist() == [[1.5], [1.125]]


@pytest.mark.filterwarnings("ignore:.*has no saved value, and is a name")
def test_formulas_give_their_saved_values(workbook):
    rows = [["product", "batches", "mix"], ["=1+1", 1, "=9/8", '=""']]
    path = workbook(products=rows)
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name).decode() for name in old.namelist()}

    def saved(*changes):
        with zipfile.ZipFile(path, "w") as new:
            for name, text in parts.items():
                for change in changes:
                    text = text.replace("<v />", "<v/>").replace("<v></v>", "<v/>").replace(*change)
                new.writestr(name, text)
        return zerowait.read(path)

    blank = ('<c r="D2">', '<c r="D2" t="str">')
    with pytest.raises(InputError, match=r"column 'mix': '=9/8' .* a formula with no saved value"):
        saved(blank)
    plant = saved(blank, ("9/8</f><v/>", "9/8</f><v>1.125</v>"))
    assert (plant.products, plant.times) == (("=1+1",), 1.125)


@pytest.mark.parametrize("corner", ["", "from", "From \\ To"])
def test_clean_ups_as_a_matrix(read, corner):
    listed = read(cleanup="from,to,time\n007,NA,2\nNA,007,0.5\nCrème,Crème,1\n")
    matrix = f"Washing\n{corner};007;na;Crème\n007;-;2;\nNA;0,5;;0\nCrème;;;1\n"
    assert listed.cleanup.any() and (read(cleanup=matrix).cleanup == listed.cleanup).all()
    with pytest.raises(InputError, match=r"cleanup.csv, row 3, column 'na': -2 must lie"):
        read(cleanup=matrix.replace(";2;", ";-2;"))
    with pytest.raises(InputError, match=r"column 'Creme': unknown product .* mean 'Crème'"):
        read(cleanup=matrix.replace("na;Crème", "na;Creme"))


def test_a_matrix_as_a_data_frame_and_for_planning():
    plant = planning.example("example1")
    matrix = pd.DataFrame([[0, 2], [3, 0]], index=["A", "B"], columns=["A", "B"])
    cleanup = planning.read(plant.tables() | {"cleanup": matrix}).cleanup
    assert (cleanup[:, 0, 1] == 2).all() and (cleanup[:, 1, 0] == 3).all()


def test_stages_are_found_whatever_the_case_of_their_header(read):
    plant = read(CSV.replace("mix", "MIX"), transfer="product,stage,time\nNA,mix,4\n")
    assert plant.transfer[1, 0] == 4
    with pytest.raises(InputError, match="already in row 2"):
        read(transfer="product,stage,time\nNA,mix,4\nNA,Mix,4\n")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.5", "-1", "products.csv, row 2, column 'mix': -1 must lie between"),
        ("1.5", "", "row 2, column 'mix': the cell is empty"),
        ("1.5", "nan", "row 2, column 'mix': 'nan' is not a number"),
        ("1.5", "1.5.2", "row 2, column 'mix': '1.5.2' is not a number"),
        ("007,2", "007,2.5", "row 2, column 'batches': 2.5 is not a whole number"),
        ("NA", "007", "row 3, column 'product': '007' is already in row 2"),
        ("NA", "N\x07", "row 3, column 'product': a name is up to 200 printable"),
        ("Crème", "Total", "row 4, column 'product': 'Total' looks like a row of totals"),
        ("batches", "batchs", "'batches' is missing. Is 'batchs' a misspelling"),
        ("product", "prodct", "'product' is missing. Is 'prodct' a misspelling"),
        ("dry", "Mix", "'Mix' appears twice"),
        ("1.5", "1,5", "row 2, column 5: '3' has no header above it. Is a comma"),
        ("NA", '"NA', "Is a quotation mark not closed"),
        (CSV, "", "the table is empty"),
    ],
)
def test_errors_name_the_place(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CSV.replace(old, new))


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ({"claenup": "a,b"}, "unknown table 'claenup'. Did you mean 'cleanup'"),
        ({"cleanup": "from,to,stag,time\nNA,NA,mix,1"}, "column 'stag'. Did you mean 'stage'"),
        ({"cleanup": "from,to,time\nNA,Creme,1"}, "row 2, column 'to': .* Did you mean 'Crème'"),
        ({"cleanup": "to,NA\nNA,1"}, "put the product that leaves down the side"),
    ],
)
def test_optional_tables_and_columns_are_checked(read, others, message):
    with pytest.raises(InputError, match=message):
        read(**others)


def test_other_tables_are_never_ignored_in_silence(read, tmp_path):
    with pytest.warns(UserWarning, match="prices.csv is not read"):
        read(prices="product,price\nNA,3", cleanup="")
    with pytest.warns(UserWarning, match="cleanup.csv is not read: give the folder"):
        zerowait.read(tmp_path / "products.csv")
    (tmp_path / "prices.csv").rename(tmp_path / "transfer.xlsx")
    with pytest.raises(InputError, match=r"transfer\.xlsx: a folder must hold CSV files"):
        read()


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.xlsx", "as a workbook"), ("a.csv", "hold text"), ("a.pdf", "expected"), ("b", "no such")],
)
def test_files_that_hold_no_tables(tmp_path, name, message):
    for suffix in ("xlsx", "csv", "pdf"):
        (tmp_path / f"a.{suffix}").write_bytes(b"PK\3\4\0\0x")
    with pytest.raises(InputError, match=message):
        zerowait.read(tmp_path / name)


@pytest.mark.slow
def test_input_beyond_the_limits_is_refused(tmp_path, read):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(grids.MAX_CSV_MB * 10**6 + 1)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(grids.MAX_WORKBOOK_MB * 10**6 + 1))
    for name in ("big.csv", "big.xlsx"):
        with pytest.raises(InputError, match=r"too large. The limit is \d+ MB"):
            zerowait.read(tmp_path / name)
        (tmp_path / name).unlink()
    with pytest.raises(InputError, match="2,001 products are too many"):
        read("product,batches,mix\n" + "".join(f"P{n},1,1\n" for n in range(2001)))


AWKWARD = ["007", "NA", "Crème", "a,b", 'say "x"', "x;y", "1,5", "<b>x</b>", "$a_b$", "null", "1e3"]


@pytest.mark.filterwarnings("ignore:.*is read as Windows-1252")
@pytest.mark.parametrize("seed", range(60))
def test_random_files_round_trip(tmp_path, workbook, seed):
    draw = random.Random(seed)
    names, stages = draw.sample(AWKWARD, draw.randint(1, 6)), draw.randint(1, 4)
    batches = [draw.choice([1, 12, 1500, 2_000_000]) for _ in names]
    times = [[draw.randint(0, 10**7) / 1000 for _ in range(stages)] for _ in names]
    times[0][0] = 0.5  # shows the decimal mark
    point, group = draw.choice([".,", ",.", ", ", ".'", (".", ""), (",", "")])

    def written(number):
        return f"{number:,}".translate(str.maketrans({".": point, ",": group}))

    header = [draw.choice([str.upper, str.title, " {} ".format])(c) for c in ("product", "batches")]
    rows = [["Title"], []] * draw.randint(0, 1) + [[*header, *(f"s{j}" for j in range(stages))]]
    for name, count, hours in zip(names, batches, times, strict=True):
        rows += [[name, *map(written, [count, *hours])] + [""] * draw.randint(0, 2)]
        rows += [[]] * draw.randint(0, 1)
    text = io.StringIO()
    csv.writer(text, delimiter=draw.choice(",;\t"), quoting=draw.choice([0, 1])).writerows(rows)
    encoding = draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    (tmp_path / "a.csv").write_bytes(text.getvalue().encode(encoding))
    expected = tuple(names), tuple(f"s{j}" for j in range(stages)), batches, times
    assert facts(zerowait.read(tmp_path / "a.csv")) == expected
    assert facts(zerowait.read(workbook(products=rows))) == expected
