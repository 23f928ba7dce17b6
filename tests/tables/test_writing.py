"""Workbooks and CSV files keep what is written in them, and are set out for use."""

import csv
import io
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from batchlab import zerowait
from batchlab.tables.writing import Look, csv_file, workbook

NAMES = [
    "<b>x</b>",
    "=1+1",
    "$a_b$",
    "{=1+1}",
    "<r>x</r>",
    "@home",
    "'=x",
    "http://a.example",
    "007",
]


def sheet_of(table, look=None):
    looks = {"a": look} if look else None
    return openpyxl.load_workbook(io.BytesIO(workbook({"a": table}, looks)))["a"]


def test_names_are_guarded_and_read_back(tmp_path):
    table = pd.DataFrame({"product": NAMES, "batches": 1, "-cool": 0.1 + 0.25})
    (tmp_path / "a.csv").write_bytes(csv_file(table))
    (tmp_path / "a.xlsx").write_bytes(workbook({"products": table}))
    cells = csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert not [cell for row in cells for cell in row if cell[0] in "=+-@"]
    for plant in map(zerowait.read, (tmp_path / "a.csv", tmp_path / "a.xlsx")):
        assert (list(plant.products), plant.stages) == (NAMES, ("-cool",))


@pytest.mark.parametrize("name", [*NAMES, "#N/A"])
def test_a_name_is_a_text_cell(name):
    sheet = sheet_of(pd.DataFrame({name: [name]}))
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in sheet["A"]] == 2 * [
        (name, "s", None)
    ]


@pytest.mark.parametrize("character", ["\x00", "\x01", "\x0b", "\x1f", "\udc80", "\uffff"])
def test_a_character_that_no_workbook_can_hold_becomes_a_space(character):
    sheet = sheet_of(pd.DataFrame({f"mix{character}1": [f"a{character}b"]}))
    assert list(sheet.values) == [("mix 1",), ("a b",)]


def test_missing_and_endless_values_leave_their_cells_empty():
    table = pd.DataFrame({"n": [1, 2, 3, 4, 5], "a": [None, np.inf, pd.NaT, pd.NA, np.int64(7)]})
    assert [cell.value for cell in sheet_of(table)["B"]] == ["a", None, None, None, None, 7]


def test_a_sheet_is_set_out_for_use():
    table = pd.DataFrame(
        {
            "unit": ["A rather long name for a mixer", "A rather long name for a mixer", "Dryer"],
            "start": pd.to_datetime(["2027-03-01 06:30"] * 3),
            "duration": [1.5, 2, 3],
            "load": 0.5,
        }
    )
    sheet = sheet_of(table, Look(units={"duration": "h", "load": "%"}, page_for_each="unit"))
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", "A1:D4")
    assert sheet.column_dimensions["A"].width > len(table["unit"][0])
    assert [cell.value for cell in sheet[2]][1:] == [datetime(2027, 3, 1, 6, 30), 1.5, 0.5]
    formats = [cell.number_format for cell in sheet[2]]
    assert formats == ["@", "ddd yyyy-mm-dd hh:mm", '#,##0.00" h"', "0.0%"]
    assert [page_break.id for page_break in sheet.row_breaks.brk] == [3]


@pytest.mark.slow
def test_a_long_list_of_clean_ups_is_written_as_a_matrix_that_reads_back(tmp_path):
    names = [f"P{number}" for number in range(101)]
    hours = np.random.default_rng(0).integers(1, 40, (101, 101)) / 4
    pairs = pd.MultiIndex.from_product([names, names], names=["from", "to"])
    cleanup = pd.DataFrame({"time": hours.ravel()}, pairs).reset_index().iloc[1:]
    hours[0, 0] = 0  # the pair that was left out
    products = pd.DataFrame({"product": names, "batches": 1, "mix": 1.5})
    (tmp_path / "a.xlsx").write_bytes(workbook({"products": products, "cleanup": cleanup}))
    assert (zerowait.read(tmp_path / "a.xlsx").cleanup[:, :, 0] == hours).all()
    assert pd.read_excel(tmp_path / "a.xlsx", "cleanup", engine="calamine").shape == (101, 102)
