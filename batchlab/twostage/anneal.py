"""The integrated method: simulated annealing over instructions, each judged by its simulation."""

import math
from collections.abc import Callable, Iterator
from random import Random

from batchlab.solver import Clock
from batchlab.twostage import moves
from batchlab.twostage.bounds import Bounds
from batchlab.twostage.dispatch import IDLE, Layout, Simulation

TRIALS = 200  # in one walk, for each sub-lot
WORK = 6e6  # line-hours that one walk may simulate, which limits its trials in a large plant
ATTEMPTS, SUCCESSES = 10, 3  # fresh starts at most, and how many must pack all that can be packed
PARSIMONY = 1.5  # the charge for an exception, in temperatures
PH, PC, PT, PS, RW = 0.8, 0.1, 2, 2, 4


def first_plan(layout: Layout) -> Simulation:
    """The plan of the rule of thumb or, where that would overfill a silo, one with idle units."""
    rule = moves.rule_of_thumb(layout)
    plan = Simulation(layout, rule)
    idle = [[IDLE] * len(period) for period in rule.recipes]
    return plan if plan.valid else Simulation(layout, rule._replace(recipes=idle))


def walk(
    start: Simulation,
    energy: Callable[[Simulation], float],
    heat: tuple[float, float],
    trials: int,
    random: Random,
) -> Iterator[Simulation]:
    """Try random changes while cooling from the first `heat` to the second, and yield each plan.

    A change that raises the energy by d is kept with probability exp(-d / temperature). Each
    exception adds to the energy: idle ones would pile up, and pin the plant to its present plan.
    """
    layout, (hot, cold), current = start.layout, heat, start.instructions
    level, count = energy(start), moves.exceptions(layout, current)
    for trial in range(trials):
        changed = moves.vary(layout, current, random)
        if changed != current and (plan := Simulation(layout, changed)).valid:
            yield plan
            now, temperature = (
                moves.exceptions(layout, changed),
                hot * (cold / hot) ** (trial / trials),
            )
            rise = (energy(plan) - level) / temperature + PARSIMONY * (now - count)
            if rise <= -math.log(1 - random.random()):
                current, level, count = changed, energy(plan), now


def search(layout: Layout, effort: float, seed: int, bounds: Bounds, clock: Clock) -> Simulation:
    """Walk until the tons are packed, then walk on to cut the cost. Repeat, and keep the best."""
    problem, random, first = layout.problem, Random(seed), first_plan(layout)
    sublots, hours = len(first.instructions.orders), len(problem.calendar) + len(problem.periods)
    trials = round(
        effort * min(TRIALS * sublots, WORK / (hours * len(layout.first) + 20 * sublots))
    )
    # Scales that make the temperatures suit any plant: some tons, and the cost of a changeover.
    tons = sum(lot.tons for lot in layout.lots) / sublots / 100
    money = sum(job.cost for job in first.jobs) / len(first.jobs) or 1.0

    def flaws(plan: Simulation) -> float:
        return plan.cost / money + RW * plan.roughness

    def filling(plan: Simulation) -> float:
        late = sum(t * made for _, t, made in plan.made) / len(problem.periods)
        return (plan.unmet + 0.35 * late) / tons + 0.3 * flaws(plan)

    def polishing(plan: Simulation) -> float:
        return PT * plan.unmet / tons + PS * (not full(plan)) + flaws(plan)

    def merit(plan: Simulation) -> tuple[float, float]:
        return round(plan.unmet, 6), round(flaws(plan), 6)

    def full(plan: Simulation) -> bool:
        return plan.unmet <= bounds.unmet + 1e-5

    def unbeatable(plan: Simulation) -> bool:
        return full(plan) and problem.penalty * plan.unmet + plan.cost <= bounds.objective + 1e-6

    def best_of(
        start: Simulation, plans: Iterator[Simulation], enough: Callable[[Simulation], bool]
    ) -> Simulation:
        while not enough(start) and clock.remaining and (plan := next(plans, None)):
            start = min(start, plan, key=merit)
        return start

    best, successes = first, 0
    for attempt in range(1, ATTEMPTS + 1):
        plan = best_of(first, walk(first, filling, (10, 2), trials, random), full)
        plan = plan if full(plan) or attempt < ATTEMPTS else min(best, plan, key=merit)
        if full(plan) or attempt == ATTEMPTS:
            plan = best_of(plan, walk(plan, polishing, (PH, PC), trials, random), unbeatable)
        best, successes = min(best, plan, key=merit), successes + full(plan)
        if successes == SUCCESSES or unbeatable(best):
            break
    return best
