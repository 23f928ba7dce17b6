"""Workbooks of each format with what they hide, and text in each code page."""

import datetime
import zipfile
from pathlib import Path

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from batchlab import InputError, campaigns, zerowait

PRODUCTS = [["product", "batches", "mix", "dry"], ["A", 1, 2, 3], ["B", 2, 1, 5], ["C", 1, 4, 1]]


def rewrite(path, *changes):
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name).decode() for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, text in parts.items():
            text = text.replace("<v />", "<v/>").replace("<v></v>", "<v/>")
            for change in changes:
                text = text.replace(*change)
            new.writestr(name, text)
    return path


def test_merged_cells_give_their_value_to_each_cell(workbook):
    cleanup = [["from", "to", "stage", "time"], ["A", "B", "dry", 2], [None, "C", None, 3]]

    def merge(book):
        book["cleanup"].merge_cells("A2:A3")
        book["cleanup"].merge_cells("C2:C3")

    plant = zerowait.read(workbook(merge, products=PRODUCTS, cleanup=cleanup))
    assert plant.cleanup[0].tolist() == [[0, 0], [0, 2], [0, 3]]


def test_cells_merged_for_their_looks_add_no_row_or_column(workbook, noted):
    rows = [["product", None, "batches", "mix"], ["A", None, 3, 2], [], ["B", None, 1, 4]]

    def merge(book):
        for cells in ("A1:B1", "A2:B3", "C2:C3", "D2:D3", "A4:B4"):
            book["products"].merge_cells(cells)

    plant, notes = noted(workbook(merge, products=rows))
    assert (plant.batches.tolist(), notes) == ([3, 1], "")


def test_a_merged_heading_gives_its_unit_to_the_stages(workbook):
    rows = [["Product", "Batches", "Time (min)"], [None, None, "mix", "dry"], ["A", 1, 90, 30]]

    def merge(book):
        for cells in ("A1:A2", "B1:B2", "C1:D1"):
            book["products"].merge_cells(cells)

    plant = zerowait.read(workbook(merge, products=rows))
    assert (plant.stages, plant.times.tolist()) == (("mix", "dry"), [[1.5, 0.5]])


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_time_cells_are_durations(workbook, epoch):
    cells = [datetime.time(1, 30), datetime.timedelta(hours=26), 1.25, 45]

    def look(book):
        book.epoch = epoch or book.epoch
        book["products"]["E2"].number_format = "h:mm"
        book["products"]["F2"].number_format = '0 "min"'

    rows = [["product", "batches", "s1", "s2", "s3", "s4"], ["A", 1, *cells]]
    assert zerowait.read(workbook(look, products=rows)).times.tolist() == [[1.5, 26, 30, 0.75]]


def test_a_percentage_is_divided_once(workbook):
    table = campaigns.example("appendix").tables()["products"].assign(share=[0.02, 3, "4%"])
    rows = [[*table.columns[:-1], "Tolerance (%)"], *table.to_numpy().tolist()]

    def look(book):
        book["products"]["H2"].number_format = "0%"

    assert campaigns.read(workbook(look, products=rows)).tolerance.tolist() == [0.02, 0.03, 0.04]


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!", "#WERT!", "#¡REF!", "#NV"])
@pytest.mark.parametrize("column", range(4))
def test_an_error_stops_the_run_in_any_column_that_is_read(workbook, error, column):
    cleanup = [["from", "to", "stage", "time"], ["A", "B", "dry", 2]]
    cleanup[1][column] = error
    with pytest.raises(InputError, match=f"row 2, column '{cleanup[0][column]}'.* error {error}"):
        zerowait.read(workbook(products=PRODUCTS, cleanup=cleanup))


def test_a_column_of_errors_is_not_passed_over_as_text(workbook):
    rows = [["product", "batches", "mix", "dry"], ["A", 1, 2, "#REF!"]]
    with pytest.raises(InputError, match="column 'dry': the cell shows the error #REF!"):
        zerowait.read(workbook(products=rows))


def test_formulas_that_were_stored_as_zero(workbook, noted):
    rows = [["product", "batches", "mix", "dry"], ["A", 1, "=90/60", "=C2-C2"]]
    with pytest.raises(InputError, match="'=90/60' is a formula with no saved value"):
        zerowait.read(rewrite(workbook(products=rows), ("<v/>", "<v>0</v>")))
    saved = [("60</f><v/>", "60</f><v>1.5</v>"), ("<v/>", "<v>0</v>")]
    plant, notes = noted(rewrite(workbook(products=rows), *saved))
    assert plant.times.tolist() == [[1.5, 0]] and "may never have been calculated" in notes
    plant, notes = noted(rewrite(workbook(products=rows), *saved, ('fullCalcOnLoad="1"', "")))
    assert (plant.times.tolist(), notes) == ([[1.5, 0]], "")


def test_an_uncalculated_name_is_refused(workbook):
    with pytest.raises(InputError, match=r"column 'product': .* no saved value"):
        zerowait.read(workbook(products=[PRODUCTS[0], ["=Names!A1", 1, 2, 3]]))


def test_a_stored_carriage_return_is_dropped(workbook, folder):
    rows = [PRODUCTS[0], ["A_x000D_", 1, "2_x000D_\n", 3]]
    assert zerowait.read(workbook(products=rows)).products == ("A",)
    path = folder(products="product,batches,mix_x000D_\nA_x000D_,1,2") / "products.csv"
    assert (zerowait.read(path).products, zerowait.read(path).stages) == (("A",), ("mix",))


def test_a_no_break_space_is_a_space(workbook):
    assert zerowait.read(workbook(products=[PRODUCTS[0], ["A\xa01", 1, 2, 3]])).products == ("A 1",)


def test_what_is_hidden_is_read_with_a_note(workbook, noted):
    def hide(book):
        book["products"].row_dimensions[3].hidden = True
        book["products"].row_dimensions[9].hidden = True  # an empty one
        book["products"].column_dimensions["D"].hidden = True
        book["products"].sheet_state = "hidden"

    plant, notes = noted(workbook(hide, products=PRODUCTS))
    assert plant.times.shape == (3, 2)
    for part in ("hidden rows are read too (3)", "columns are read too ('dry')", "sheet is hidden"):
        assert part in notes


def test_an_error_of_a_newer_excel_does_not_spoil_its_sheet(workbook):
    def spill(book):
        book["products"]["C2"] = "#SPILL!"
        book["products"]["C2"].data_type = "e"

    with pytest.raises(InputError, match=r"row 2.* shows the error #SPILL!"):
        zerowait.read(workbook(spill, products=PRODUCTS))


def test_excel_97(noted):
    plant, notes = noted(Path(__file__).with_name("plant.xls"))
    assert (plant.products, plant.times.tolist()) == (("007", "Crème"), [[1.5, 3], [1.125, 3]])
    for part in ("rows are read too (3)", "columns are read too ('batches')", "#N/A"):
        assert part in notes


def opendocument(path, *rows):
    names = {
        name: f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"
        for name in ("office", "table", "text")
    }
    names["calcext"] = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
    declared = " ".join(f'xmlns:{name}="{urn}"' for name, urn in names.items())
    header = row(*map(cell, PRODUCTS[0]))
    table = f'<table:table table:name="Tabelle1">{header}{"".join(rows)}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest/>")
        file.writestr(
            "content.xml", f"<office:document-content {declared}>{body}</office:document-content>"
        )
    return path


def row(*cells, more=""):
    return f"<table:table-row {more}>{''.join(cells)}</table:table-row>"


def cell(value, more="", shown=None):
    kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
    text = f"<text:p>{shown or value}</text:p>"
    return f"<table:table-cell office:value-type={kind} {more}>{text}</table:table-cell>"


def test_opendocument(tmp_path, noted):
    time = '<table:table-cell office:value-type="time" office:time-value="PT26H30M00S"/>'
    first = row(cell(7, shown="007"), cell(2), time, cell(3, 'table:number-rows-spanned="2"'))
    cells = cell("B"), cell(1.0, 'table:number-columns-repeated="2"'), "<table:covered-table-cell/>"
    second = row(*cells, more='table:visibility="filter"')
    rest = row("<table:table-cell/>", more='table:number-rows-repeated="1048000"')
    plant, notes = noted(opendocument(tmp_path / "a.ods", first, second, rest))
    assert (plant.products, plant.times.tolist()) == (("007", "B"), [[26.5, 3], [1, 3]])
    assert "hidden rows are read too (3)" in notes


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (cell("", 'calcext:value-type="error"', shown="#NV"), "shows the error #NV"),
        ('<table:table-cell table:formula="of:=3/2"/>', "'=3/2' is a formula with no saved value"),
        (cell(1, 'table:number-columns-repeated="9000000"'), "The limit is 5,000,000 cells"),
    ],
)
def test_faults_in_an_opendocument(tmp_path, last, message):
    with pytest.raises(InputError, match=message):
        zerowait.read(opendocument(tmp_path / "a.ods", row(cell("A"), cell(1), cell(2), last)))


def test_a_far_cell_is_refused_before_it_takes_the_memory(workbook):
    def colour(book):
        book["products"]["XFD1048576"].number_format = "0.0"

    def fill(book):
        book["products"]["XFD1048576"] = 1

    assert zerowait.read(workbook(colour, products=PRODUCTS)).products == ("A", "B", "C")
    with pytest.raises(InputError, match="The limit is 5,000,000 cells"):
        zerowait.read(workbook(fill, products=PRODUCTS))


def test_a_workbook_is_known_by_its_contents(workbook, tmp_path):
    path = workbook(products=PRODUCTS).rename(tmp_path / "plant.xls")
    assert zerowait.read(path).products == ("A", "B", "C")
    path.write_text("<html><table>")
    with pytest.raises(InputError, match="text or a web page"):
        zerowait.read(path)


def listing(names):
    return "product,batches,mix\n" + "".join(f"{name},1,2\n" for name in names)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Crème brûlée", "Jalapeño", "Rød", "Weiß 5 m²", "Acme® 20°"]),
        ("cp1252", ["Rauður", "Blár", "Grænn"]),
        ("cp1250", ["Biały", "Żółty", "Pomarańczowy"]),
        ("cp1250", ["Łosoś", "Pył"]),
        ("cp1252", ["Chef’s “best” – ½l", "£5 tin", "2 m³"]),  # noqa: RUF001
        ("cp932", ["白"]),
        ("cp1250", ["Červená", "Stříbrná", "Hnědá"]),
        ("cp1251", ["Белый", "Слоновая кость", "Красный"]),
        ("cp1253", ["Λευκό", "Κόκκινο", "Μαύρο"]),
        ("cp1254", ["Kırmızı", "Yeşil", "Gümüş"]),  # noqa: RUF001
        ("cp1257", ["Žalia", "Mėlyna", "Rožinė", "Rūgštus"]),
        ("cp1255", ["לבן", "אדום", "שחור"]),
        ("cp1256", ["أبيض", "أحمر", "أسود"]),
        ("cp932", ["醤油", "味噌", "ポン酢", "表示用ソース"]),
        ("cp932", ["緑", "青", "黄色"]),
        ("gbk", ["白色", "象牙色", "红色油漆", "黑色油漆"]),
        ("cp949", ["흰색 페인트", "빨간색", "검정 광택", "노랑 수성"]),
        ("cp950", ["白色", "象牙色", "紅色油漆", "黑色油漆"]),
    ],
)
def test_code_pages(folder, noted, encoding, names):
    plant, notes = noted(folder(encoding, products=listing(names)))
    assert plant.products == tuple(names) and "is read as" in notes


def test_a_doubtful_encoding_can_be_named(folder, noted):
    path = folder("cp949", products=listing(["간장"]), cleanup="from,to,time\n간장,간장,2")
    with pytest.raises(InputError, match=r"row 2: .* in doubt .*'간장' in cp949.* in its name"):
        zerowait.read(path)
    assert zerowait.read(path, encoding="cp949").products == ("간장",)
    (path / "products.csv").rename(path / "products.cp949.csv")
    plant, notes = noted(path)
    assert (plant.products, plant.cleanup.sum(), notes) == (("간장",), 2, "")
    with pytest.raises(InputError, match="unknown encoding 'korean2'"):
        zerowait.read(path, encoding="korean2")


def test_a_stray_byte_in_utf8_is_found(tmp_path):
    data = listing(["Crème", "Müsli"]).encode() + "Pâté,1,2".encode("cp1252")
    (tmp_path / "a.csv").write_bytes(data)
    with pytest.raises(InputError, match=r"row 4: .* not UTF-8"):
        zerowait.read(tmp_path / "a.csv")
