import pandas as pd
import pytest

from batchlab import InputError, zerowait

CSV = "product,batches,mix,dry\n007,2,1.5,3\nNA,1,2,0\nCrème,4,1,1\n"


def facts(plant):
    return plant.products, plant.stages, plant.batches.tolist(), plant.times.tolist()


EXPECTED = ("007", "NA", "Crème"), ("mix", "dry"), [2, 1, 4], [[1.5, 3], [2, 0], [1, 1]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_csv_files_and_folders(tmp_path, encoding, separator):
    (tmp_path / "products.csv").write_text(CSV.replace(",", separator), encoding=encoding)
    assert facts(zerowait.read(tmp_path)) == EXPECTED
    assert facts(zerowait.read(tmp_path / "products.csv")) == EXPECTED


def test_a_workbook_holds_all_the_tables(tmp_path):
    plant = zerowait.example("example2")
    with pd.ExcelWriter(tmp_path / "plant.xlsx") as book:
        for name, table in plant.tables().items():
            table.to_excel(book, sheet_name=name.title(), index=False)
    again = zerowait.read(tmp_path / "plant.xlsx")
    assert facts(again) == facts(plant) and (again.cleanup == plant.cleanup).all()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.5", "-1", "products.csv, row 2, column 'mix': -1 must lie between"),
        ("1.5", "", "row 2, column 'mix': the cell is empty"),
        ("1.5", "nan", "row 2, column 'mix': 'nan' is not a number"),
        ("batches", "batchs", "'batches' is missing. Is 'batchs' a misspelling"),
        ("dry", "Mix", "'Mix' appears twice"),
        ("2,0", "2,0,9", "row 3, column 5: '9' has no header"),
        (CSV, "", "the table is empty"),
    ],
)
def test_errors_name_the_place(tmp_path, old, new, message):
    (tmp_path / "products.csv").write_text(CSV.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        zerowait.read(tmp_path)


def test_other_tables_are_never_ignored_in_silence(tmp_path):
    (tmp_path / "products.csv").write_text(CSV, encoding="utf-8")
    (tmp_path / "notes.csv").touch()
    with pytest.warns(UserWarning, match="notes.csv is not read"):
        zerowait.read(tmp_path)
    (tmp_path / "clean-up.csv").touch()
    with pytest.raises(InputError, match="Did you mean 'cleanup'"):
        zerowait.read(tmp_path)


@pytest.mark.parametrize(
    ("name", "message"), [("a.xlsx", "as a workbook"), ("a.pdf", "expected an"), ("b", "no such")]
)
def test_files_that_hold_no_tables(tmp_path, name, message):
    (tmp_path / "a.xlsx").write_text("text")
    (tmp_path / "a.pdf").write_text("text")
    with pytest.raises(InputError, match=message):
        zerowait.read(tmp_path / name)
