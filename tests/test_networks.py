import math

import pandas as pd
import pytest

from batchlab import InputError, networks


def test_a_network_opens_from_a_workbook_as_it_was_read(tmp_path):
    example = networks.read()
    assert example["states"].iloc[3].tolist() == ["Hot A", 100, 0, -1]
    assert example["states"]["capacity"].iloc[0] == math.inf
    with pd.ExcelWriter(tmp_path / "plant.xlsx") as workbook:
        for name, table in example.items():
            table.to_excel(workbook, sheet_name=name, index=False)
    for name, table in networks.read(tmp_path / "plant.xlsx").items():
        pd.testing.assert_frame_equal(table, example[name])


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("tasks", 0, "state", "Feed Z", "row 2, column 'state': unknown state 'Feed Z'"),
        ("tasks", 0, "role", "up", "write in or out"),
        ("tasks", 0, "hours", 1, "an input is taken at hour 0"),
        ("tasks", 1, "hours", 0, "an output appears after that"),
        ("tasks", 2, "fraction", 50, "inputs of 'Reaction 1' add up to 50.5"),
        ("units", 0, "task", "Separation", "no unit for 'Heating'"),
        ("states", 3, "initial", 101, "more than the capacity of 100"),
    ],
)
def test_a_fault_is_named(table, row, column, value, message):
    tables = networks.read()
    tables[table].loc[row, column] = value
    with pytest.raises(InputError, match=message):
        networks.read(tables)


def test_the_drawing_puts_no_two_nodes_in_one_place():
    network = networks.read()
    names = {*network["states"]["state"], *network["tasks"]["task"]}
    places = {
        text.get_position() for text in networks.draw(network).texts if text.get_text() in names
    }
    assert len(places) == len(names)
