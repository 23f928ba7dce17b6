"""Random plants that mix all the rules, and a way to put a bare timetable before the checker."""

import math

import numpy as np
import pandas as pd
import pytest

from batchlab import multistage
from batchlab.multistage.search.timing import result_tables

PRODUCTS = ["A", "B", "C"]


def mixed_tables(seed, batches=8, most_units=3, grain=0.25):
    """A plant with each rule at random. Times are multiples of `grain`, and all steps can run."""
    random = np.random.RandomState(seed)

    def hours(low, high):
        return grain * random.randint(math.ceil(low / grain), int(high / grain) + 1)

    def maybe(value, chance=0.4, otherwise=None):
        return value if random.rand() < chance else otherwise

    stages = [f"S{j}" for j in range(random.randint(2, 4))]
    units = [(f"{s}.{n}", s) for s in stages for n in range(random.randint(most_units) + 1)]
    rows = {name: [] for name in ("stages", "waits", "uses", "downtime", "shifts")}
    every = {stage: maybe(random.randint(1, 4)) for stage in stages}
    for stage in stages:
        rule = {"stage": stage, "max_wait": random.choice(["0", "2", "any", "any"])}
        rule |= {"clean_every": every[stage], "clean_time": every[stage] and hours(1, 3)}
        rule |= {"pause": maybe("yes"), "wait_in": random.choice(["unit", "tank"])}
        if stage != stages[-1] and rule["wait_in"] == "unit":
            rule["empty_time"] = maybe(maybe("all", otherwise=hours(0.2, 2)))
        rows["stages"].append(rule)
        if stage != stages[-1]:
            rest = hours(0, 2)
            wait = {"product": random.choice(PRODUCTS), "stage": stage, "min_wait": rest}
            rows["waits"] += maybe([wait | {"max_wait": rest + hours(0, 3)}], otherwise=[])
        for resource, during in (("Skid", "wash"), ("Crew", "work"), ("Crew", "wash")):
            use = {"resource": resource, "stage": stage, "during": during}
            use |= {"amount": 1 if resource == "Skid" else random.randint(1, 4)}
            use |= {"hours": maybe(hours(0.5, 2), 0.3), "product": maybe("B", 0.2)}
            rows["uses"] += maybe([use], 0.2 if (resource, during) == ("Crew", "wash") else 0.6, [])
    for name in [unit for unit, _ in units] + ["Skid", "Crew"]:
        start = hours(0, 20)
        stop = {"unit": name, "start": start, "end": start + hours(1, 6)}
        rows["downtime"] += maybe([stop], 0.2, [])
        shift = {"unit": name, "days": "Mon-Sat", "from": f"0{random.randint(5)}:00", "to": "21:00"}
        rows["shifts"] += maybe([shift], 0.25, [])

    times = {stage: [hours(1, 4) for _ in PRODUCTS] for stage in stages}
    times[stages[1]][2] *= random.randint(2)
    rows["orders"] = [
        {"order": f"O{n}", "product": random.choice(PRODUCTS), "quantity": maybe(40, 0.5, 90)}
        | {"release": maybe(hours(0, 9)), "due": hours(4, 4 * batches), "weight": 1 + n % 3}
        for n in range(batches)
    ]
    rows["units"] = [
        {"unit": unit, "stage": stage, "capacity": None if unit.endswith("0") else maybe(50)}
        | {"last_made": maybe("A"), "since_wash": every[stage] and random.randint(every[stage] + 1)}
        for unit, stage in units
    ]
    rows["cleanup"] = [
        {"from": first, "to": second, "time": maybe(hours(0.5, 4), 0.8, 0)}
        for first in PRODUCTS
        for second in PRODUCTS
        if first != second
    ]
    rows["resources"] = {"resource": ["Skid", "Crew"], "capacity": [1, random.randint(3, 6)]}
    rows["products"] = {"product": PRODUCTS, "batch_size": 100} | times
    return {name: pd.DataFrame(table) for name, table in rows.items() if len(table)}


def checked_solution(problem, plant, table):
    schedule, washes = result_tables(problem, plant, table)
    solution = multistage.Solution(
        objective=schedule["end"].max(),
        bound=0.0,
        seconds=0.0,
        goal="makespan",
        problem=problem,
        schedule=schedule,
        washes=washes,
    )
    assert multistage.check(problem, solution) == []
    return solution


@pytest.fixture
def mixed():
    """A function from a seed to the tables of a random plant."""
    return mixed_tables


@pytest.fixture
def checked():
    """A function from a problem, its arrays and a timetable to a solution that is valid."""
    return checked_solution
