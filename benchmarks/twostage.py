"""Make and pack, beside HiGHS on the thesis's joint model.

With ALL=1 in the environment, it runs two more overloaded plants.
"""

import os
import time
from collections.abc import Iterator
from dataclasses import replace

from measure import print_table

from batchlab import InputError, solver, twostage
from batchlab.twostage import paper

ALL = bool(os.environ.get("ALL"))
HARD = [("small", 1), ("small", 1.2), ("small", 1.5), ("T12", 1.3)]
if ALL:
    HARD += [("T11", 1.15), ("T11", 1.3)]
LIMIT = 10  # seconds, for the thesis's tests


def loaded(name: str, factor: float = 1) -> twostage.Problem:
    """An example with all its lots scaled."""
    problem = twostage.example(name)
    return replace(
        problem, lots=tuple(lot._replace(tons=factor * lot.tons) for lot in problem.lots)
    )


def plain_highs(problem: twostage.Problem, time_limit: float) -> str:
    """What HiGHS makes of the joint model. Building the model is not counted in its time."""
    try:
        model = paper.joint_model(problem)
    except InputError:
        return "too large"
    program = model.program()
    program.get_problem_data("HIGHS")
    outcome = solver.solve(program, time_limit=time_limit)
    if outcome.objective is None:
        return "no plan"
    return f"{model.variables['unmet'].value:.0f} t, {model.cost.value:g}"


def thesis_tests() -> Iterator[list[str]]:
    for week in paper.WEEKS:
        problem = twostage.example(week)
        best = twostage.solve(problem, time_limit=LIMIT)
        row = best.table("summary").iloc[0]
        others = (
            twostage.baseline(problem),
            twostage.solve(problem, method="multipass", time_limit=LIMIT),
        )
        yield [
            week,
            *(f"{found.table('summary')['percent'][0]:.1f}" for found in (*others, best)),
            f"{best.seconds:.1f}",
            f"{row['major']:.0f} + {row['minor']:.0f}",
            f"{row['pauses']:.0f}",
            f"{row['shortest_spell']:.1f}",
            f"{row['making_runs']:.0f}",
            f"{best.cost:g} / {best.bound:g}",
        ]


def gaps() -> Iterator[list[str]]:
    for name, factor in HARD:
        problem = loaded(name, factor)
        found = twostage.solve(problem)
        values = (found.unmet, found.unmet_bound) if found.unmet else (found.cost, found.bound)
        yield [
            f"{name} × {factor}",
            "tons unpacked" if found.unmet else "cost",
            *(f"{value:.1f}" for value in (*values, found.seconds)),
            plain_highs(problem, found.seconds),
        ]


def main() -> None:
    started = time.perf_counter()
    twostage.solve(twostage.stand_in(2, 2, 3), effort=0.01)
    print(
        f"The first solve, which loads or compiles the code: {time.perf_counter() - started:.1f} s"
    )
    packed = ["Obvious plan, %", "Multi-pass, %", "Integrated, %"]
    details = ["Major + minor changeovers", "Pauses", "Shortest spell, h", "Making runs"]
    print_table(["Test", *packed, "Seconds", *details, "Cost / bound"], thesis_tests())
    print_table(["Plant", "What is measured", "Plan", "Bound", "Seconds", "HiGHS"], gaps())
