"""Multistage plants: `python benchmarks/multistage.py [PART…]`, or all parts in ten minutes.

The parts are public, plants, large and replans. LIMIT sets the seconds for each search. `solve`
returns no schedule that has not passed the checker.
"""

import os
import sys
import tarfile
import time
from collections.abc import Iterator
from typing import Any

import pandas as pd
from measure import HERE, peak_gigabytes, print_table

from batchlab import multistage
from batchlab.multistage import Problem, Solution, stand_in

LIMIT = float(os.environ.get("LIMIT", 20))
CASES = HERE / "multistage_cases"
PLANTS = {  # the objective, and how many seeds to try
    "small": ("makespan", 1),
    "blocking": ("tardiness", 4),
    "tanks": ("makespan", 1),
    "shifts": ("tardiness", 4),
    "large": ("makespan", 1),
}
NOW, BREAKDOWN = 40, 8  # hours


def case(name: str) -> Problem:
    tables = {}
    with tarfile.open(CASES / "cases.tar.xz") as archive:
        for member in archive:
            folder, file = member.name.removesuffix(".csv").split("/")
            if folder == name and (content := archive.extractfile(member)):
                tables[file] = pd.read_csv(content)
    return multistage.read(tables)


def timed(problem: Problem, objective: str, **options: Any) -> tuple[Solution, str]:
    """A solution, and the seconds from the call until it has been checked."""
    started = time.perf_counter()
    solution = multistage.solve(problem, objective, **({"time_limit": LIMIT} | options))
    return solution, f"{time.perf_counter() - started:.1f}"


def shown(*values: float) -> list[str]:
    return ["none" if pd.isna(value) else f"{value:,g}" for value in values]


def public() -> None:
    def rows() -> Iterator[list[str]]:
        for row in pd.read_csv(CASES / "published.csv").itertuples():
            problem = case(row.case)
            best, seconds = timed(problem, row.objective)
            size = f"{problem.batches} × {len(problem.stages)}"
            theirs = shown(row.cp_sat_900_s, row.cp_optimizer_900_s, row.listed_best)
            yield [row.source, size, *shown(best.objective, best.bound), seconds, *theirs]

    ours, theirs = ["Plan", "Bound", "Seconds"], ["CP-SAT", "CP Optimizer", "Listed best"]
    print_table(["Instance", "Batches × stages", *ours, *theirs], rows())


def plants() -> None:
    def rows() -> Iterator[list[str]]:
        for name, (objective, seeds) in PLANTS.items():
            problem = case(name)
            runs = [timed(problem, objective, seed=seed) for seed in range(seeds)]
            obvious = multistage.baseline(problem, objective)
            values = "; ".join(shown(*(best.objective for best, _ in runs)))
            label = f"{name}, {problem.batches}"
            bound, seconds = runs[0][0].bound, runs[0][1]
            yield [label, objective, *shown(obvious.objective), values, *shown(bound), seconds]

    print_table(["Plant, batches", "Goal", "Obvious", "Plan, by seed", "Bound", "Seconds"], rows())


def with_skid_and_crew(problem: Problem) -> Problem:
    """All washes share one skid, and the first and last stages a crew of four."""
    stages = list(problem.stages["stage"])
    uses = [("skid", stage, "wash") for stage in stages]
    uses += [("crew", stage, "work") for stage in (stages[0], stages[-1])]
    tables = {
        "resources": pd.DataFrame({"resource": ["skid", "crew"], "capacity": [1, 4]}),
        "uses": pd.DataFrame(uses, columns=["resource", "stage", "during"]),
    }
    return multistage.read(problem.tables() | tables)


def large() -> None:
    def row(name: str, problem: Problem) -> list[str]:
        best, seconds = timed(problem, "makespan", time_limit=0.9 * LIMIT)
        values = shown(multistage.baseline(problem).objective, best.objective, best.bound)
        return [name, *values, seconds, f"{peak_gigabytes():.2f}"]

    shared = with_skid_and_crew(stand_in(40, (3, 2, 4, 2, 3), 200, max_wait=4))
    problems = {
        "200 batches, with a skid and a crew": shared,
        "2,000 batches on 20 units": stand_in(60, (4, 4, 4, 4, 4), 2000, max_wait=2),
    }
    header = ["Plant", "Obvious", "Plan", "Bound", "Seconds", "GB"]
    print_table(header, (row(name, problem) for name, problem in problems.items()))


def after_news(previous: Solution) -> Problem:
    """A rush order has come, and the busiest unit from now on has broken down."""
    tables = previous.problem.tables()
    rush = {"order": ["rush"], "product": tables["orders"]["product"][0], "batches": 1}
    rush |= {"release": NOW, "due": NOW + 24, "weight": 3}
    steps = previous.schedule[previous.schedule["start"].between(NOW, NOW + BREAKDOWN)]
    unit = (steps["end"] - steps["start"]).groupby(steps["unit"]).sum().idxmax()
    stop = {"unit": [unit], "start": NOW, "end": NOW + BREAKDOWN}
    for name, row in (("orders", rush), ("downtime", stop)):
        tables[name] = pd.concat([tables.get(name), pd.DataFrame(row)], ignore_index=True)
    return multistage.read(tables, previous=previous, now=NOW)


def replans() -> None:
    def rows() -> Iterator[list[str]]:
        long = stand_in(40, (3, 2, 4, 2, 3), 200, max_wait=4, due_dates=True)
        for name, problem in (("shifts, 60", case("shifts")), ("200 batches", long)):
            previous = multistage.solve(problem, "tardiness", effort=0.3)
            future, news = int((previous.schedule["start"] >= NOW).sum()), after_news(previous)
            for goals in ("changes, tardiness", "tardiness, changes"):
                best, seconds = timed(news, goals, time_limit=LIMIT / 2)
                kept = f"{future - best.changes} of {future} ({1 - best.changes / future:.0%})"
                values = shown(multistage.baseline(news).tardiness, best.tardiness)
                yield [name, goals, kept, *values, seconds]

    tardiness = ["Tardiness, repaired", "Tardiness, replanned"]
    print_table(["Plant", "Goals", "Future steps kept", *tardiness, "Seconds"], rows())


PARTS = {part.__name__: part for part in (public, plants, large, replans)}


def main(*names: str) -> None:
    if unknown := set(names) - set(PARTS):
        sys.exit(f"unknown part {unknown.pop()!r}. Choose from: {', '.join(PARTS)}")
    for name in ("parallel-stages-1", "changeovers-241", "due-dates-1", "blocking"):
        problem = case(name)  # so that no compiling is timed
        goal = "makespan" if problem.orders["due"].isna().all() else "tardiness"
        multistage.solve(problem, goal, effort=0.001)
    for name in names or PARTS:
        PARTS[name]()


if __name__ == "__main__":
    main(*sys.argv[1:])
