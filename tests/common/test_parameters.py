import pytest

from batchlab import InputError
from batchlab.parameters import as_list


@pytest.mark.parametrize(
    ("value", "items"),
    [
        ([1, 2], [1, 2]),
        (" [1, 2.5] ", [1, 2.5]),
        ("1,2", [1, 2]),
        ("['A', 'B C']", ["A", "B C"]),
        ("[A, B C]", ["A", "B C"]),
        ("A", ["A"]),
        (3, [3]),
        ("None", None),
        ("", []),
    ],
)
def test_a_list_arrives_whole_however_it_was_written(value, items):
    assert as_list(value) == items


def test_a_damaged_list_is_refused():
    with pytest.raises(InputError, match="cannot read"):
        as_list("[1, 2")
