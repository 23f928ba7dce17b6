import pytest

from batchlab.reporting import amount, words


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567.8, "1,234,568"), (1234.5678, "1,234.57"), (0.000123, "0.000123"), (-1e-12, "0")],
)
def test_amounts_keep_about_six_digits(value, text):
    assert amount(value) == text


def test_a_noun_is_said_once():
    names = ["2", "L2", "Line 2", "North", "Red"]
    assert [words.called("line", name) for name in names] == ["line 2", "line L2", *names[2:]]
    assert words.without_echo("Line Line 1, period Period 3") == "Line 1, Period 3"
    assert words.without_echo("line Sack line") == "Sack line"
    assert words.without_echo("line Linear and line 2") == "line Linear and line 2"


def test_a_long_list_says_how_many_more_there_are():
    assert words.listed("AB") == "A and B"
    assert words.listed("ABCDEFGHIJKLMNO").endswith("J, K and 4 more")


@pytest.mark.parametrize(
    ("value", "text"),
    [(2 / 3, "40 min"), (2.25, "2 h 15 min"), (1.9999, "2 h"), (-0.5, "-30 min"), (0, "0 h")],
)
def test_hours_read_as_hours_and_minutes(value, text):
    assert words.hours(value) == text


def test_decimal_hours_in_a_text_are_put_in_words():
    assert words.with_hours_in_words("P1.5 h is 0.666667 h over") == "P1.5 h is 40 min over"
    assert words.with_hours_in_words("Makespan (h): 1,200.5") == "Makespan: 1,200 h 30 min"
