"""Durations as programs write them, and columns of times that are no stage."""

import re
import zipfile

import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from batchlab import InputError, campaigns, zerowait

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def plant(**columns):
    frame = pd.DataFrame({"product": ["A", "B"], "batches": 1, "Cook": [5, 7], **columns})
    return {"products": frame}


@pytest.mark.parametrize(
    "cell",
    [
        *["1 02:30:00", "1 days 02:30:00", "1 day, 2:30:00", "1.02:30:00", "1d 02:30", "1d 2h 30m"],
        *["P1DT2H30M", "PT26.5H", "PT1590M", "PT95400S", "P0Y0M1DT2H30M0.000S"],
    ],
)
def test_a_duration_with_days(cell):
    assert zerowait.read(plant(Fill=cell)).times[0].tolist() == [5, 26.5]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *[("Zeta", cell) for cell in ["P1M", "1:02:30:00", "about 45 min", "45'", "1½", "1 1/2"]],
        ("Fill (h)", "to be agreed"),
    ],
)
def test_a_column_of_unclear_times_is_not_skipped(header, cell):
    with pytest.raises(InputError, match="is not a number"):
        zerowait.read(plant(**{header: cell}))


def test_hours_below_a_header_of_minutes_and_seconds():
    with pytest.raises(InputError, match="00:45:00 has hours too"):
        zerowait.read(plant(Cook="5 h", **{"Fill (mm:ss)": "00:45:00"}))


@pytest.fixture
def formatted(workbook):
    def write(value, number_format, mac=False):
        def edit(book):
            book.epoch = CALENDAR_MAC_1904 if mac else book.epoch
            book["products"]["C2"].number_format = number_format

        return workbook(edit, products=[["product", "batches", "Fill"], ["A", 1, value]])

    return write


@pytest.mark.parametrize(
    ("value", "number_format"),
    [
        *[(45, '0 "min/batch"'), (45, '0" minutes each"'), (45, r"0\ \m\i\n"), (45, "0 [$min]")],
        *[(45, '[Red]#,##0_ "Min. pro Charge"'), (45, '"approx. "General" min"'), (45, '"min "0')],
        *[(2700, '0 "s"'), (0.03125, '0.00 "days"'), (750, '0.00,"h"'), (0.03125, "mm:ss")],
    ],
)
def test_a_unit_in_a_number_format(formatted, value, number_format):
    assert zerowait.read(formatted(value, number_format)).times.tolist() == [[0.75]]


@pytest.mark.parametrize("number_format", ['0 "shifts"', '0 "min/t"', '0"\'"'])
def test_a_format_that_is_not_hours_is_refused(formatted, number_format):
    with pytest.raises(InputError, match="column 'Fill'"):
        zerowait.read(formatted(45, number_format))


def test_a_rate_in_a_number_format(workbook):
    def edit(book):
        book["products"]["B2"].number_format = '0 "t/week"'
        book["products"]["G2"].number_format = '0.00 "€/t/day"'

    header = "product,demand,batch_size (t),batch_time (d),setup_time (d),setup_cost,holding_cost"
    problem = campaigns.read(workbook(edit, products=[header.split(","), ["A", 9, 5, 7, 14, 9, 1]]))
    assert (problem.batch_time[0], problem.holding_cost[0]) == (1, 7)


@pytest.mark.parametrize("days", [1, 1.25, 58.5, 61, 70, 70.5, 365])
@pytest.mark.parametrize(("code", "mac"), [("[h]:mm", False), ("d h:mm", False), ("d h:mm", True)])
def test_a_time_cell_of_many_days(formatted, days, code, mac):
    assert zerowait.read(formatted(days, code, mac)).times[0, 0] == 24 * days


def test_the_day_that_a_spreadsheet_counts_twice_is_refused(formatted):
    with pytest.raises(InputError, match="'1900-02-28' is not a number"):
        zerowait.read(formatted(60, "d h:mm"))


def test_cells_without_addresses_keep_their_formats(formatted, tmp_path):
    with (
        zipfile.ZipFile(formatted(45, '0 "min"')) as usual,
        zipfile.ZipFile(tmp_path / "bare.xlsx", "w") as bare,
    ):
        for name in usual.namelist():
            bare.writestr(name, re.sub(rb' r="[A-Z]*\d+"', b"", usual.read(name)))
    assert zerowait.read(tmp_path / "bare.xlsx").times.tolist() == [[0.75]]


@pytest.mark.parametrize(
    "header",
    [
        *["Max hold (h)", "Max. wait (min)", "Hold time limit", "Maximale Standzeit (h)"],
        *["Shelf life (h)", "Pot life (h)", "Best before (days)", "Cleaning interval (h)"],
    ],
)
def test_a_time_that_is_no_stage_is_skipped(header):
    with pytest.warns(UserWarning, match="is not read"):
        assert zerowait.read(plant(**{header: [8, 12]})).stages == ("Cook",)


@pytest.mark.parametrize(
    "header", ["Max fill (h)", "Min. rest (h)", "Hold time (h)", "Wartezeit", "Changeover (h)"]
)
def test_a_time_that_may_be_no_stage_is_refused(header):
    with pytest.raises(InputError, match="sounds like a limit, a wait or a changeover"):
        zerowait.read(plant(**{header: [8, 12]}))


def test_stages_with_such_words():
    for columns in ({"Hold (h)": 2}, {"Hold time": 2, "Fill time": 1}, {"Stability test": 2}):
        assert zerowait.read(plant(**columns)).stages == ("Cook", *columns)
    cleanup = pd.DataFrame({"from": ["A"], "to": "B", "stage": "Hold time", "time": 1})
    assert len(zerowait.read(plant(**{"Hold time": 2}) | {"cleanup": cleanup}).stages) == 2
