"""Simulated annealing in plain Python, to set beside the thesis's tree searches."""

import math
from collections.abc import Callable, Iterator
from random import Random
from typing import Protocol, Self, TypeVar

PARSIMONY = 1.5  # the charge for an exception, in temperatures


class Varying(Protocol):
    """A plan that can be changed at random."""

    @property
    def exceptions(self) -> int:
        """How many of its instructions overrule what the plant would do by itself."""

    def varied(self, random: Random) -> Self | None:
        """The plan after one random change, or None if that gives no new valid plan."""


AnyPlan = TypeVar("AnyPlan", bound=Varying)


def walk(
    start: AnyPlan,
    energy: Callable[[AnyPlan], float],
    heat: tuple[float, float],
    trials: int,
    random: Random,
) -> Iterator[AnyPlan]:
    """Simulated annealing: try random changes to a plan while the temperature falls.

    A change that raises the energy by d is kept with probability exp(-d / temperature). Each
    exception adds to the energy: idle ones would pile up, and pin the plant to its present plan.

    Parameters
    ----------
    start, energy
        A plan with `exceptions` and `varied(random)`, and the function of a plan to minimise.
    heat, trials, random
        The first and last temperature, the number of changes to try, and their random numbers.

    Returns
    -------
    Iterator
        Each plan that is tried.
    """
    hot, cold = heat
    current, level = start, energy(start)
    for trial in range(trials):
        plan = current.varied(random)
        if plan is None:
            continue
        yield plan
        temperature = hot * (cold / hot) ** (trial / trials)
        new_level = energy(plan)
        rise = (new_level - level) / temperature
        rise += PARSIMONY * (plan.exceptions - current.exceptions)
        if rise <= -math.log(1 - random.random()):
            current, level = plan, new_level
