"""Dates, shifts and downtime as exports and people write them."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from batchlab import InputError, multistage, tables

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

START = "2027-03-01 06:00"
PRODUCTS = pd.DataFrame({"product": ["A"], "batches": 1, "Cook": 5, "Fill": 1})


def read(start=START, **given):
    frames = {name: pd.DataFrame(columns) for name, columns in given.items()}
    return multistage.read({"products": PRODUCTS, **frames}, start=start)


def orders(*cells, header="due", start=START):
    columns = {"order": range(len(cells)), "product": "A", "batches": 1, header: list(cells)}
    return read(start, orders=columns).orders


@pytest.mark.parametrize(
    ("cell", "hour"),
    [
        *[(46448, 18), (46448.25, 24), ("46448,75", 36), (46448 + 1 / 3, 26)],
        *[(20270302, 18), (202703021200, 30), ("20270302T120000", 30), ("20270302 12:00", 30)],
        *[("46448 h", 46448), (50_000, 50_000), (99_999, 99_999), (999_999, 999_999)],
        *[("36:30", 36.5), (0, 0), (-24, -24)],
    ],
)
def test_a_due_date_in_figures(cell, hour):
    assert orders(cell)["due"][0] == hour


def test_a_serial_number_gets_a_note_unless_it_surely_is_hours():
    with pytest.warns(UserWarning, match="46448 is read as the spreadsheet's date 2027-03-02"):
        orders(46448)
    assert orders(46448, header="due (h)")["due"][0] == 46448
    assert orders(46448, 19_321, 310)["due"].tolist() == [46448, 19_321, 310]


@pytest.mark.parametrize(
    ("cells", "start", "message"),
    [
        ([46448], None, "may be the date 2027-03-02.* needs the plan's `start`"),
        ([44986], START, "2027-03-02 in the 1904 system"),
        ([46448, 1], START, "1 stands among dates that lost their format"),
        ([20270302], None, "a date needs the plan's `start`"),
        ([2032027], START, "may be a date"),
        ([270302], START, "may be a date"),
        ([20270231], START, "may be a date"),
        (["2027-03-02", 0], START, "0 among dates may mean no date"),
        (["2000-01-01"], START, "more than 100,000 h from the plan's start"),
        (["27-03-02"], START, "more than 100,000 h from the plan's start"),
        (["14:00"], START, "a time of day needs its date"),
        (["14h30"], START, "a time of day needs its date"),
        (["ASAP"], START, "is not hours, or a date"),
    ],
)
def test_a_doubtful_due_date_is_refused(cells, start, message):
    with pytest.raises(InputError, match=message):
        orders(*cells, start=start)


EARLY = ["1900-01-01", "1899-12-30", "1753-01-01 00:00:00", "01/01/1970", "0001-01-01", 19000101]
EARLY += ["0000-00-00", "00.00.0000", "00000000", "1/0/1900", "n/a", "NULL", "TBD"]
EARLY += [datetime.datetime(1900, 1, 1), datetime.date(1904, 1, 1), datetime.time()]
LATE = ["9999-12-31", "31.12.9999 23:59:59", "2099-12-31", "31.12.2049", 99991231, 2958465]


@pytest.mark.parametrize("cell", EARLY + LATE, ids=str)
def test_a_placeholder_is_no_date(cell):
    with pytest.warns(UserWarning, match="is read as no date"):
        np.testing.assert_equal(orders(cell, "2027-03-02")["due"].tolist(), [math.nan, 18])


def test_a_release_that_may_mean_never_is_refused():
    assert orders("1900-01-01", header="release", start=None)["release"][0] == 0
    with pytest.raises(InputError, match="9999-12-31 is more than 100,000 h"):
        orders("9999-12-31", header="release")


@pytest.mark.parametrize("mac", [False, True])
def test_date_cells_at_the_start_of_a_spreadsheets_calendar(workbook, mac):
    def as_dates(book):
        book.epoch = CALENDAR_MAC_1904 if mac else book.epoch
        for cell in book["orders"]["D"][1:]:
            cell.number_format = "yyyy-mm-dd"

    dues = enumerate([0, 1, 2, 44986 if mac else 46448])
    rows = [["order", "product", "batches", "due"], *([n, "A", 1, due] for n, due in dues)]
    path = workbook(as_dates, products=[["product", "Cook"], ["A", 5]], orders=rows)
    found = multistage.read(path, start=START).orders["due"]
    np.testing.assert_equal(found.tolist(), [math.nan] * 3 + [18])


@pytest.mark.parametrize(
    "header",
    ["Delivery date", "Due by", "Required date", "Ship date", "Liefertermin", "Échéance", "納期"],
)
def test_other_words_for_due(header):
    assert orders("2027-03-02", header=header)["due"][0] == 18


@pytest.mark.parametrize(("header", "cell"), [("Wanted", "2027-03-02"), ("Hours until due", 18)])
def test_a_column_that_may_hold_due_dates_is_not_skipped(header, cell):
    with pytest.raises(InputError, match="say when each row is due"):
        orders(cell, header=header)
    assert orders(cell, header=f"#{header}")["due"].isna().all()


def test_other_dates_of_an_order():
    assert orders("2027-02-02", header="Order date")["due"].isna().all()
    with pytest.raises(InputError, match="10 may be a week of the calendar"):
        orders(10, header="Due week")
    with pytest.raises(InputError, match="46448 may be a date that lost its format"):
        orders(46448, header="Delivery day")
    columns = {"order": [1], "product": "A", "batches": 1, "Due date": "2027-03-02"}
    with pytest.raises(InputError, match="'Due time' holds times of day"):
        read(orders=columns | {"Due time": "14:00"})


@pytest.mark.parametrize(
    ("begins", "ends"),
    [
        (["00:00"], ["23:59"]),
        (["00:01"], [datetime.time(23, 59, 59)]),
        (["00:00"], ["PT24H00M00S"]),
        (["06:00"], ["05:59"]),
        (["06:00", "14:00", "22:00"], ["13:59", "21:59", "05:59"]),
        (["06:01", "18:01"], ["18:00", "06:00"]),
    ],
)
def test_shifts_that_miss_by_a_minute_run_on(begins, ends):
    problem = read(shifts={"days": "daily", "from": begins, "to": ends})
    assert problem.closed("Cook", until=200) == []


def test_a_shift_with_no_other_beside_it_keeps_its_end():
    shifts = read(shifts={"days": ["daily"], "from": "06:00", "to": "13:59"}).shifts
    assert shifts["to"][0] == pytest.approx(14 - 1 / 60)


@pytest.mark.parametrize("unit", [{"unit": "*"}, {"unit": "All"}, {"unit": "all units"}, {}])
@pytest.mark.parametrize("end", ["2027-03-03", "2027-03-02 23:59", "2027-03-02 23:59:59", 46449])
def test_a_holiday_for_all_units(unit, end):
    downtime = read(downtime={**unit, "start": ["2027-03-02"], "end": end}).downtime
    assert downtime.to_numpy().tolist() == [["Cook", 18, 42], ["Fill", 18, 42]]


def test_downtime_is_not_for_all_units_by_accident():
    with pytest.warns(UserWarning, match="so all units are down"):
        read(downtime={"start": [1], "end": 2})
    with pytest.raises(InputError, match="'Anlage' holds names of units"):
        read(downtime={"Anlage": ["Cook"], "start": 1, "end": 2})


@pytest.mark.parametrize("start", [None, START])
@pytest.mark.parametrize("span", [("12:00", "13:00"), (datetime.time(22), datetime.time(6))])
def test_downtime_at_a_time_of_day_is_refused(start, span):
    with pytest.raises(InputError, match="For a break on every day, use the table 'shifts'"):
        read(start, downtime={"unit": ["Cook"], "start": span[0], "end": span[1]})


@pytest.mark.parametrize(
    "start",
    [
        *[START, "2027-03-01T06:00:00", "2027/3/1 6:00", "2027.03.01 06:00", "1.3.2027 6:00"],
        *["1 March 2027 6 am", 202703010600, np.datetime64("2027-03-01T06:00")],
        pd.Timestamp(START, tz="Europe/Paris"),
    ],
    ids=str,
)
def test_spellings_of_start(start):
    assert tables.parse_start(start) == read(start).start == datetime.datetime(2027, 3, 1, 6)


@pytest.mark.parametrize("start", ["01/03/2027", "27-03-01", "06:00", 46447, 0, "1900-01-01"])
def test_a_doubtful_start_is_refused(start):
    with pytest.raises(InputError, match="start must be a date and time"):
        tables.parse_start(start)


def test_now_is_a_date_or_hours():
    found = list(map(tables.parse_now, [None, "", 0, 36.5, "46448 h", "2027-03-02"]))
    assert found == [None, None, 0, 36.5, 46448, datetime.datetime(2027, 3, 2)]
    with pytest.raises(InputError, match="a date that lost its format"):
        tables.parse_now(46448)


@pytest.mark.parametrize(
    "names",
    [
        ["2027-01-01", "2027-02-01"],
        ["Jan-27", "Feb-27"],
        ["Januar 2027", "2027-02"],
        ["1.1.2027", "1.2.2027"],
    ],
)
def test_periods_named_by_dates(names):
    assert tables.period_starts(names) == [datetime.datetime(2027, month, 1) for month in (1, 2)]


def test_periods_with_no_clear_dates():
    assert tables.period_starts(["01/03/2027", "15/03/2027"])[0].month == 3
    for names in (["1", "2"], ["Jan", "Feb"], ["Fall", "2027-01-01"], ["Jan 11", "Jan 18"]):
        assert tables.period_starts(names) is None
    with pytest.warns(UserWarning, match="the day cannot be told from the month"):
        assert tables.period_starts(["01/01/2027", "01/02/2027"]) is None


def test_hours_that_look_like_a_date_read_back_the_same():
    problem = read(orders={"order": [1, 2], "product": "A", "batches": 1, "due": ["46448 h", 5]})
    again = multistage.read(problem.tables(), start=START)
    assert again.orders["due"].tolist() == [46448, 5]
