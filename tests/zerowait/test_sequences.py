"""Compact sequences, and the rules that make them from pair counts."""

from collections import Counter

import numpy as np
import pytest

from batchlab import InputError, zerowait
from batchlab.zerowait import BatchSequence, paper

PLANT = zerowait.example("example1")


def random_sequence(seed):
    random = np.random.default_rng(seed)
    items = [
        (random.choice(PLANT.products, random.integers(1, 5)).tolist(), random.integers(1, 5))
        for _ in range(random.integers(1, 6))
    ]
    return BatchSequence(items), [name for names, repeats in items for name in names * repeats]


def test_a_sequence_prints_by_its_repetitions():
    sequence = BatchSequence(["H", ("I", 20), "I", (list("IREH"), 28), "A", "B", ("C", 0)])
    assert str(sequence) == "H → 21×I → 28×(I-R-E-H) → A-B"
    assert len(sequence) == 136


@pytest.mark.parametrize("item", [("A", -1), ("A", 1.5), 7, ("A", 1, 1)])
def test_a_bad_item_is_refused(item):
    with pytest.raises(InputError, match="whole repeats"):
        BatchSequence([item])


@pytest.mark.parametrize("seed", range(30))
def test_pairs_and_openings_match_the_sequence_written_out(seed):
    sequence, flat = random_sequence(seed)
    assert list(sequence) == flat
    assert sequence.pairs() == Counter(zip(flat, flat[1:] + flat[:1], strict=True))
    for last, first in sequence.pairs():
        opened = "".join(sequence.opened(last, first))
        assert (opened[0], opened[-1], len(opened)) == (first, last, len(flat))
        assert opened in "".join(flat * 2)


@pytest.mark.parametrize("seed", range(30))
def test_rules_1_to_4_give_one_cycle_with_the_same_pairs(seed):
    sequence, _ = random_sequence(seed)
    loops = paper.decompose(paper.pair_matrix(PLANT, sequence), PLANT.products)
    assert paper.merge(loops).pairs() == sequence.pairs()


def test_subcycles_are_found_and_cannot_be_merged():
    pairs = np.eye(6)[[1, 2, 3, 0, 5, 4]]  # the paper's Figure 4: A-B-C-D and E-F
    assert paper.subcycles(pairs) == [[0, 1, 2, 3], [4, 5]]
    with pytest.raises(InputError, match="subcycles"):
        paper.merge(paper.decompose(pairs, PLANT.products))


@pytest.mark.parametrize("pairs", [[[0, 0.5], [0.5, 0]], [[0, 2], [1, 0]]])
def test_counts_that_are_no_cycle_are_refused(pairs):
    with pytest.raises(InputError, match="pair counts"):
        paper.decompose(pairs, "AB")
