"""The opening of a report: what the plan achieves, how good it is, and what it saves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from batchlab.reporting.kinds import Current, PlantView
from batchlab.reporting.words import amount, capital, with_hours_in_words, without_echo


@dataclass(frozen=True)
class Plans:
    """A plant's `solution`, the `options` that gave it, and the plans that it is compared with."""

    plant: PlantView
    options: Mapping[str, Any]
    solution: Any
    obvious: Any | None
    current: Current | None


@dataclass(frozen=True)
class Answer:
    """The first sentences of a report, and its named facts. The objective is the `measure`."""

    measure: str
    opening: list[str]  # what has changed, and what is saved
    outcome: list[str]
    facts: dict[str, str]

    @property
    def headline(self) -> list[str]:
        return self.opening + self.outcome

    @property
    def lines(self) -> list[str]:
        facts = (f"{name}: {fact}" for name, fact in self.facts.items())
        return self.opening + list(map(with_hours_in_words, facts))


def answer(
    plans: Plans, measure: str, rule: str, bottleneck: str, given: Mapping[str, str]
) -> Answer:
    """The usual facts, which those that are `given` replace, add to or, if empty, remove."""
    plant, solution = plans.plant, plans.solution
    usual = {
        "Distance from the best": plant.distance(solution),
        "Against the obvious plan": _against_obvious(plans, rule),
        "Bottleneck": bottleneck,
    }
    label = measure.replace("unit of time", plant.calendar.unit or "unit of time")
    facts = {capital(label): amount(solution.objective)}
    facts |= {name: fact for name, fact in given.items() if name not in usual}
    facts |= usual | plant.remarks(solution) | dict(given)
    return Answer(
        measure,
        opening=plant.news(solution, plans.obvious) + _saving(plans),
        outcome=plant.outcome(solution),
        facts={name: without_echo(fact) for name, fact in facts.items() if fact},
    )


def _against_obvious(plans: Plans, rule: str) -> str:
    if not plans.obvious:
        return f"The obvious plan ({rule}) does not work for this plant."
    return f"This plan {plans.plant.gain(plans.solution, plans.obvious)}. The obvious plan: {rule}."


def _saving(plans: Plans) -> list[str]:
    if not plans.current:
        return []
    today = plans.current.solution
    if not today:
        return ["The plan in use today cannot run as it is given, so no saving is stated."]
    sentences = [
        "Against the plan in use today, as batchlab timed its running order, "
        f"this plan {plans.plant.gain(plans.solution, today)}."
    ]
    if plans.current.violations:
        sentences.append("That is not like for like, as today's plan breaks the rules below.")
    return sentences + plans.plant.caveats(plans.solution, today)
