"""Break a valid timetable in each way, and see that the checker says what is wrong."""

from dataclasses import replace

import numpy as np
import pytest

from batchlab import InputError, zerowait

EXAMPLE = zerowait.example("example1")
PLANT = replace(EXAMPLE, cleanup=EXAMPLE.cleanup + 1, transfer=EXAMPLE.transfer + 0.25)
TIMES = ["start", "end"]


@pytest.fixture(scope="module")
def solution():
    return zerowait.solve(PLANT)


def changed(table, rows, columns, by):
    table.loc[table.eval(rows), columns] += by
    return table


BREAKAGES = {
    "before the unit is empty and clean": lambda t: changed(t, "batch == 7", TIMES, -0.01),
    "waits 0.5 h": lambda t: changed(t, "batch == 30 and stage == 'stage 4'", TIMES, 0.5),
    "before it has arrived": lambda t: changed(t, "batch == 1 and stage == 'stage 4'", TIMES, -0.1),
    "too short": lambda t: changed(t, "batch == 30 and stage == 'stage 4'", "end", -0.5),
    "too long": lambda t: changed(t, "batch == 30 and stage == 'stage 4'", "end", 0.5),
    "before time zero": lambda t: changed(t, "batch > 0", TIMES, -0.1),
    "not a finite number": lambda t: changed(t, "batch == 2", "end", np.nan),
    "batches, not": lambda t: t[t["batch"] != 12],
    "each stage exactly once": lambda t: t.drop(index=5),
    "changes its product": lambda t: t.assign(product=np.roll(t["product"], 1)),
    "no product 'Z'": lambda t: t.replace({"product": {"A": "Z"}}),
    "no stage 'dryer'": lambda t: t.replace({"stage": {"stage 2": "dryer"}}),
    "empty": lambda t: t[:0],
}


def test_a_valid_timetable_passes_in_any_row_order(solution):
    assert zerowait.check(PLANT, solution.table("schedule").sample(frac=1, random_state=1)) == []


@pytest.mark.parametrize("message", BREAKAGES)
def test_a_broken_timetable_is_rejected(solution, message):
    violations = zerowait.check(PLANT, BREAKAGES[message](solution.table("schedule")))
    assert any(message in violation for violation in violations), violations


@pytest.mark.parametrize("forgotten", ["cleanup", "transfer"])
def test_a_schedule_that_forgets_some_times_is_rejected(forgotten):
    careless = replace(PLANT, **{forgotten: 0 * getattr(PLANT, forgotten)})
    assert zerowait.check(PLANT, zerowait.solve(careless))


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"objective": 1.0, "bound": 1.0}, "on replay"),
        ({"goal": "cycle_time"}, "on replay"),
        ({"bound": 1e6}, "lower bound"),
        ({"campaigns": "single"}, "more than one campaign"),
    ],
)
def test_a_false_claim_is_rejected(solution, claim, message):
    assert message in " ".join(zerowait.check(PLANT, replace(solution, **claim)))


@pytest.mark.parametrize("repeats", [2, 3, 1_000_000])
def test_repetitions_that_overlap_are_found_without_writing_them_out(repeats):
    plant = replace(EXAMPLE, batches=np.array([repeats, repeats, 0, 0, 0, 0]))
    valid = zerowait.evaluate(plant, [(["A", "B"], repeats)])
    (block,) = valid.timetable.blocks
    squeezed = replace(valid.timetable, blocks=(block._replace(period=block.period - 0.01),))
    assert "empty and clean" in zerowait.check(plant, replace(valid, timetable=squeezed))[0]


def test_a_table_without_the_columns_is_an_error(solution):
    with pytest.raises(InputError, match="columns batch, product"):
        zerowait.check(PLANT, solution.table("campaigns"))
