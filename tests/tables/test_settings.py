"""The table `settings`, which a report reads and each kind's reader passes over."""

import datetime
import shutil
from importlib import import_module

import pytest

from batchlab import InputError, datasets, tables
from batchlab.commands import KINDS

PRODUCTS = [["product", "batches", "mix"], ["A", 1, 2]]


def test_settings_come_as_text_with_their_place(workbook):
    rows = [["Parameters"], [], ["Name", "Value", "Meaning"], ["Time limit", 30, "In seconds"]]
    rows += [["start", datetime.datetime(2027, 3, 1, 6)], ["seed"], ["# effort", 2]]
    path = workbook(products=PRODUCTS, Settings=rows)
    assert tables.read_settings(path) == {
        "time_limit": ("30", f"{path}, sheet 'Settings', row 4"),
        "start": ("2027-03-01 06:00:00", f"{path}, sheet 'Settings', row 5"),
    }


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_passes_over_the_settings(kind, noted, tmp_path):
    package, plant = import_module(f"batchlab.{kind}"), tmp_path / "plant"
    shutil.copytree(datasets.DATA / kind / "template", plant)
    before = noted(plant, package)[1]
    (plant / "settings.csv").write_text("name,value\neffort,2\n")
    assert noted(plant, package)[1] == before


def test_a_setting_is_given_once(folder):
    with pytest.raises(InputError, match="row 3, column 'name': 'seed' is given twice"):
        tables.read_settings(folder(settings="name,value\nseed,1\nSeed,2\n"))


def test_settings_with_other_columns_get_a_note(workbook, noted):
    path = workbook(products=PRODUCTS, settings=[["start", "2027-03-01"], ["seed", 1]])
    assert tables.read_settings(path) == {}
    assert "must have the columns 'name' and 'value'" in noted(path)[1]
