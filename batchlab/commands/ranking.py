"""Which scenario is best, and whether to believe it.

A difference is *proved* if the better plan beats the other scenario's bound. Otherwise it is
*likely* if it exceeds the search's noise: the range of one scenario's results over several seeds,
and at least 1%. Scenarios with different goals are never compared.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from batchlab.reporting.words import compared, listed, measured
from batchlab.solver import proved

Summary = Mapping[str, Any]  # a report's summary.json, with `is_base` and `other_seeds` added
Goal = Mapping[str, Any]  # one of its `goals`

PROVED, LIKELY, NOISE = "proved", "likely", "within the noise"
LEAST_NOISE = 0.01  # of the larger value
MAX_NAMED = 4  # scenarios in a sentence
BECAUSE = {
    PROVED: "That is proved: no plan for {} can do as well.",
    LIKELY: "That is likely, but not proved: the difference exceeds the search's noise.",
    NOISE: "That is within the search's noise, so a longer search could undo it.",
}


class Difference(NamedTuple):
    """The first goal in which two plans differ, as a position or None, and how sure that is."""

    goal: int | None
    certainty: str


def score(summary: Summary) -> list[float]:
    """The goals' values in rank, such that the lowest score is the best."""
    return [round(_signed(goal, "value"), 6) for goal in summary["goals"]]


def _signed(goal: Goal, name: str) -> float:
    return float(-goal[name] if goal["higher_is_better"] else goal[name])


def _is_at_bound(goal: Goal) -> bool:
    return goal["bound"] is not None and proved(goal["value"], goal["bound"])


def is_proved_best(summary: Summary) -> bool:
    return all(map(_is_at_bound, summary["goals"]))


def groups(summaries: Sequence[Summary]) -> list[list[int]]:
    """The numbers of the scenarios that share their goals. The base case and its group lead."""
    found: dict[tuple[str, ...], list[int]] = {}
    for number in sorted(range(len(summaries)), key=lambda n: not summaries[n]["is_base"]):
        if goals := summaries[number].get("goals"):
            found.setdefault(tuple(goal["name"] for goal in goals), []).append(number)
    return list(found.values())


def difference(one: Summary, other: Summary, group: Sequence[Summary]) -> Difference:
    """How two scenarios of a `group` differ."""
    better, worse = sorted((one, other), key=score)
    for position, (ours, theirs) in enumerate(zip(better["goals"], worse["goals"], strict=True)):
        if proved(ours["value"], theirs["value"]):
            continue
        has_bound = theirs["bound"] is not None and all(
            map(_is_at_bound, worse["goals"][:position])
        )
        beats_bound = has_bound and _signed(ours, "value") < _signed(theirs, "bound")
        if beats_bound and not proved(ours["value"], theirs["bound"]):
            return Difference(position, PROVED)
        values = ours["value"], theirs["value"]
        spreads = [max(found) - min(found) for found in results_by_seed(group, position).values()]
        noise = max([LEAST_NOISE * max(map(abs, values)), *spreads])
        return Difference(position, LIKELY if max(values) - min(values) > noise else NOISE)
    return Difference(None, PROVED if is_proved_best(one) and is_proved_best(other) else NOISE)


def results_by_seed(group: Sequence[Summary], goal: int) -> dict[int, list[float]]:
    """A goal's values for each scenario that was also solved with other seeds, by its position."""
    return {
        position: [summary["goals"][goal]["value"], *(row[goal] for row in summary["other_seeds"])]
        for position, summary in enumerate(group)
        if summary["other_seeds"]
    }


def to_repeat(summaries: Sequence[Summary]) -> Iterator[int]:
    """For each group with a difference that is not proved, a scenario to measure the noise on."""
    for numbers in groups(summaries):
        group = [summaries[number] for number in numbers]
        pairs = [(one, other) for one in group for other in (group[0], min(group, key=score))]
        differences = [difference(one, other, ()) for one, other in pairs]
        if any(found.goal is not None and found.certainty != PROVED for found in differences):
            yield next(number for number in numbers if not is_proved_best(summaries[number]))


def verdict(group: Sequence[Summary], labels: Sequence[str]) -> str:
    """Which of a group is best, by how much, and how sure that is. Its first is the yardstick."""
    names = [
        "the base case" if s["is_base"] else name for s, name in zip(group, labels, strict=True)
    ]
    ranked = sorted(range(len(group)), key=lambda position: score(group[position]))
    best, goals = group[ranked[0]], group[ranked[0]]["goals"]
    behind = [n for n in ranked if difference(best, group[n], group).goal is not None]
    winners = listed((names[n] for n in ranked if n not in behind), MAX_NAMED)
    if not behind:
        values = listed(f"the {g['name']} is {measured(g['value'], g['unit'])}" for g in goals)
        if len(group) == 1:
            return f"For {labels[0]}, {values}."
        doubt = "The search may have missed a difference."
        sure = "That is proved." if all(map(is_proved_best, group)) else doubt
        return f"No scenario is better than another: in each, {values}. {sure}"

    rival = 0 if 0 in behind else behind[0]
    position, certainty = difference(best, group[rival], group)
    goal, its_value = goals[position], group[rival]["goals"][position]["value"]
    lead = compared(goal["value"], its_value, goal["unit"], ("{}", "{}", "a trace"))
    verb = "is" if len(behind) == len(group) - 1 else "are"
    tie = f", with the same {listed(g['name'] for g in goals[:position])}" if position else ""
    ours, theirs = (measured(value, goal["unit"]) for value in (goal["value"], its_value))
    if rival and goal["value"] > 0:  # as in the table, a percentage is of the yardstick's value
        lead = measured(abs(its_value - goal["value"]), goal["unit"])
        theirs += f" ({its_value / goal['value'] - 1:+.1%})"
    sentences = [
        f"The best {verb} {winners}, by {lead} in {goal['name']}{tie}: "
        f"{ours} against {theirs} for {names[rival]}.",
        BECAUSE[certainty].format(names[rival]),
    ]
    if rival != behind[0]:
        close = difference(best, group[behind[0]], group).certainty
        sentences.append(f"The lead over the next best, {names[behind[0]]}, is {close}.")
    return " ".join(sentences)
