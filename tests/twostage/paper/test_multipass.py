from dataclasses import replace

import pytest

from batchlab import twostage
from batchlab.twostage.problem import Lot

SMALL = twostage.example("small")


@pytest.mark.slow
def test_multipass_gains_on_its_first_pass():
    solution = twostage.solve(twostage.example("T24"), method="multipass")
    passes = solution.table("passes")["unmet"]
    assert solution.unmet == pytest.approx(passes.min(), abs=1e-4) and passes.min() < passes[0]


def test_multipass_adds_overtime_when_the_lines_need_it():
    room = replace(SMALL, units=(), silos=(), stock=(), lots=(Lot("lemon", "sack", 300),))
    solution = twostage.solve(room, method="multipass")
    assert solution.unmet == 0 and solution.table("passes")["action"][0] == "add the overtime"
