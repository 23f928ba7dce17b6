"""The labelled data, and the changes of one digit."""

from dataclasses import replace

import numpy as np
import pytest

from batchlab import InputError, zerowait
from batchlab.zerowait import paper
from tests.zerowait.plants import read


def test_labels_follow_the_plant_and_not_the_alphabet():
    plant = read(
        products="product,batches,mix,dry / Z,3,4,2 / A,1,1,3",
        cleanup="from,to,stage,time / Z,A,dry,5",
    )
    n, t, CLN = paper.symbols(plant)
    assert (n["Z"], t["Z", "dry"], CLN["Z", "A", "dry"], CLN["A", "Z", "dry"]) == (3, 2, 5, 0)
    # Z leaves the dryer at 6 and it is clean at 11, so A starts at 10, 6 h after Z left the mixer.
    assert paper.labelled_slacks(plant)["Z", "A", "mix"] == 6
    assert paper.labelled_delays(plant)["Z", "A"] == 10


def test_transfer_times_are_refused_and_not_ignored():
    plant = zerowait.example("example1")
    with pytest.raises(InputError, match="transfer"):
        paper.symbols(replace(plant, transfer=plant.transfer + 1))


@pytest.mark.parametrize(
    ("table", "example"), [("II(a)", "example1"), ("II(b)", "example1"), ("V(a)", "example2")]
)
def test_printed_pairs_give_every_batch_a_neighbour_on_each_side(table, example):
    pairs, n = paper.printed_pairs(table), paper.symbols(zerowait.example(example)).n
    assert pairs.groupby("i").sum().to_dict() == pairs.groupby("k").sum().to_dict() == n.to_dict()


def test_exactly_one_change_of_a_digit_leads_from_the_scan_to_example_2():
    changes = list(paper.digit_changes(paper.as_scanned()))
    mended = zerowait.example("example2").times
    (found,) = [change for change in changes if np.array_equal(change.problem.times, mended)]
    assert (found.product, found.stage, found.old, found.new) == ("F", "stage 5", 6.78, 8.78)
    assert len(changes) == mended.size * 3 * 9
