from datetime import datetime

import pandas as pd
import pytest

from batchlab import InputError, style
from batchlab.reporting.dates import Calendar

MONDAY = datetime(2027, 3, 1, 6)


@pytest.mark.parametrize(
    ("unit", "time", "text"),
    [
        ("minute", 135, "2 h 15 min"),
        ("day", 1 / 3, "8 h"),
        ("day", 4 / 3, "1 day 8 h"),
        ("week", 0.5, "3 days 12 h"),
        ("week", 7 / 3, "2.33 weeks"),
        ("", 2, "2 units of time"),
    ],
)
def test_a_length_of_time_reads_as_people_say_it(unit, time, text):
    assert Calendar(None, unit).duration(time) == text


def test_words_among_times_stay_as_they_are():
    dates = Calendar(MONDAY).dates(pd.Series([2.0, "not started"]))
    assert dates.tolist() == [datetime(2027, 3, 1, 8), "not started"]


def test_times_become_dates_in_any_unit():
    assert Calendar(MONDAY).in_words(28 + 1 / 3) == "Tuesday 2 March 2027 at 10:20"
    assert Calendar(MONDAY, "week").in_words(1.5) == "Thursday 11 March 2027 at 18:00"
    assert Calendar(MONDAY).dates(pd.Series([None, 1])).isna().tolist() == [True, False]
    with pytest.raises(InputError, match="beyond the year"):
        Calendar(MONDAY).in_words(1e9)
    with pytest.raises(InputError, match="Did you mean 'day'"):
        Calendar(MONDAY, "days")


@pytest.mark.parametrize(
    ("unit", "end", "tick", "label"),
    [("hour", 90, 18, "Tue 2 Mar\n00:00"), ("day", 40, 13.75, "Mon 15 Mar\n2027")],
)
def test_an_axis_gets_round_dates_at_the_right_places(unit, end, tick, label):
    ax = style.axes(xlabel="time")
    ax.set_xlim(0, end)
    Calendar(MONDAY, unit).restyle(ax)
    assert (ax.get_xticks()[1], ax.get_xticklabels()[1].get_text()) == (tick, label)
    assert ax.get_xlim() == (0, end)
