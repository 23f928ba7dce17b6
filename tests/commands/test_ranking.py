"""Which scenario is best, and how sure that is."""

import pytest

from batchlab.commands import ranking
from batchlab.commands.ranking import LIKELY, NOISE, PROVED
from batchlab.reporting.kinds import Goal


def scenario(*goals, base=False, seeds=()):
    """Each goal is a name, a value and a bound."""
    goals = [
        Goal(name, value, bound, higher_is_better=name == "profit")._asdict()
        for name, value, bound in goals
    ]
    return {"goals": goals, "is_base": base, "other_seeds": [[value] for value in seeds]}


@pytest.mark.parametrize(
    ("one", "other", "seeds", "expected"),
    [
        (("cost", 90, 10), ("cost", 100, 91), [], (0, PROVED)),
        (("cost", 90, 90), ("cost", 100, 90), [], (0, LIKELY)),  # the other could still tie
        (("cost", 90, 90), ("cost", 100, None), [103], (0, LIKELY)),
        (("cost", 90, 0), ("cost", 100, 0), [95, 108], (0, NOISE)),
        (("cost", 99.5, 0), ("cost", 100, 0), [100, 100], (0, NOISE)),
        (("profit", 106, 120), ("profit", 100, 105), [], (0, PROVED)),
        (("profit", 104, 104), ("profit", 100, 105), [], (0, LIKELY)),
        (("cost", 90, 90), ("cost", 90, 90), [], (None, PROVED)),
        (("cost", 90, 90), ("cost", 90, 80), [], (None, NOISE)),
    ],
)
def test_a_difference_is_as_sure_as_the_bounds_and_the_seeds_allow(one, other, seeds, expected):
    group = [scenario(one), scenario(other, seeds=seeds)]
    assert ranking.difference(*group, group) == ranking.difference(*group[::-1], group) == expected


@pytest.mark.parametrize(("least_tons", "certainty"), [(5, PROVED), (0, LIKELY)])
def test_a_later_goal_decides_a_tie_and_is_proved_only_after_the_first(least_tons, certainty):
    one = scenario(("tons", 5, 5), ("cost", 10, 0))
    other = scenario(("tons", 5, least_tons), ("cost", 20, 15))
    assert ranking.difference(one, other, []) == (1, certainty)


def test_the_verdict_says_which_is_best_by_how_much_and_how_surely():
    base = scenario(("profit", 100, 110), base=True)
    group = [base, scenario(("profit", 120, 130)), scenario(("profit", 119.5, 130))]
    assert ranking.verdict(group, ["a", "b", "c"]) == (
        "The best is b, by 20 (20.0%) in profit: 120 against 100 for the base case. "
        "That is proved: no plan for the base case can do as well. "
        "The lead over the next best, c, is within the noise."
    )
    group = [scenario(("cost", 8, 0), base=True), scenario(("cost", 10, 0))]
    assert ranking.verdict(group, ["a", "b"]).startswith(
        "The best is the base case, by 2 in cost: 8 against 10 (+25.0%) for b. That is likely"
    )


def test_goals_are_grouped_and_the_noise_is_measured_only_where_it_matters():
    summaries = [
        scenario(("cost", 7, 7)),
        scenario(("cost", 9, 8)),
        {"error": "failed", "is_base": False},
        scenario(("profit", 6, 9)),
        scenario(("profit", 5, 9), base=True),
    ]
    assert ranking.groups(summaries) == [[4, 3], [0, 1]]
    assert list(ranking.to_repeat(summaries)) == [4]
