import sys
from types import SimpleNamespace

import numpy as np
import pytest

from batchlab.exercises import Exercises, uncertainty


@pytest.mark.parametrize(
    ("name", "answer", "remark"),
    [
        ("hours", 12.35, "Right."),
        ("hours", np.array(12.346), "Right."),
        ("hours", 12.34, "Not right"),
        ("hours", float("nan"), "Not right"),
        ("hours", None, "No answer yet."),
        ("hours", "12.35", "Not yet: give a number."),
        ("hours", [12.35], "Not yet: give a number."),
        ("order", ("B", "A"), "Right."),
        ("order", ["A", "B"], "Not right"),
        ("order", ["B"], "Not right"),
    ],
)
def test_a_check_says_right_or_wrong_and_keeps_the_answer(name, answer, remark, monkeypatch):
    keys = {"hours": lambda seed: 10.346 + seed, "order": lambda seed: ["B", "A"]}
    module = SimpleNamespace(__all__=list(keys), **keys)
    monkeypatch.setitem(sys.modules, "batchlab.exercises.toy", module)
    mark = Exercises("toy").check(name, answer, seed=2)
    assert repr(mark).startswith(remark) and "12" not in repr(mark)
    assert bool(mark) == (remark == "Right.")


def test_a_farmer_with_no_floor_may_make_a_loss():
    """With this seed the yields swing by 38%, and a poor year loses money."""
    assert uncertainty.perfect_forecast(seed=4) > uncertainty.perfect_forecast(seed=1) > 0
