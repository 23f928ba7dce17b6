"""Templates hold a plant that can be read, and explain themselves."""

import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from batchlab import datasets
from batchlab.cli import main
from batchlab.commands import KINDS, settings
from batchlab.publish import runner
from batchlab.reporting import inputs

pytestmark = [
    pytest.mark.usefixtures("in_an_awkward_folder"),
    pytest.mark.parametrize("kind", KINDS),
]


def read_tables(kind, path):
    found = inputs.read(kind, path, settings.of_sheet(kind, Path(path), given={}))
    assert found.notes == []
    return found.tables()


def test_both_forms_hold_the_same_plant_and_need_no_note(kind):
    plant = read_tables(kind, datasets.DATA / kind / "template")
    assert "current" in plant
    for path in ("a.xlsx", "a folder"):
        assert main(["template", kind, path]) == 0
        again = read_tables(kind, path)
        assert again.keys() == plant.keys()
        for name, table in plant.items():
            pd.testing.assert_frame_equal(again[name], table, check_like=True)
    listed = pd.read_csv("a folder/settings.csv")
    assert ["data", *listed["name"]] == list(runner.defaults(settings.notebook(kind)))


def test_each_column_is_explained_where_it_is_typed(kind):
    main(["template", kind, "a.xlsx"])
    book, columns = openpyxl.load_workbook("a.xlsx"), datasets.load(kind, "columns")
    assert book.sheetnames == [*columns["table"].unique(), "settings", "help"]
    assert book["help"].max_row == 2 + len(columns) + columns["table"].nunique()
    for row in columns[~columns["column"].str.startswith("(")].itertuples():
        (header,) = (cell for cell in book[row.table][1] if cell.value == row.column)
        assert row.meaning in header.comment.text
    for sheet in book.worksheets[:-2]:
        prompts = [rule.promptTitle for rule in sheet.data_validations.dataValidation]
        assert prompts == [cell.value for cell in sheet[1]]


def test_just_the_sheets_that_say_so_are_optional(kind):
    main(["template", kind, "a.xlsx"])
    book = openpyxl.load_workbook("a.xlsx")
    with zipfile.ZipFile("a.xlsx") as parts:
        for number, name in enumerate(book.sheetnames[:-2], 1):
            says_so = b"Optional sheet" in parts.read(f"xl/drawings/drawing{number}.xml")
            assert says_so == ("sheet is optional" in book[name]["A1"].comment.text)
            if says_so and name != "orders":  # which needs a column of batches in its place
                del book[name]
    book.save("least.xlsx")
    assert "current" not in read_tables(kind, "least.xlsx")
