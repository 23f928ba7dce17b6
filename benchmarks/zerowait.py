"""All of Taillard's flow shops, plants with many batches, and one with 1,000 distinct jobs."""

import statistics
import tracemalloc

import numpy as np
import pandas as pd
from measure import peak_gigabytes

from batchlab import datasets, zerowait


def thousand_jobs() -> zerowait.Problem:
    """Random times from 1 to 99 in 20 stages, as in Taillard's largest instances."""
    times = pd.DataFrame(np.random.RandomState(0).randint(1, 100, (1000, 20)))
    return zerowait.read({"products": times.assign(product=range(1000), batches=1)})


def main() -> None:
    shops = datasets.load("zerowait", "taillard")
    found = [zerowait.solve(zerowait.example(name)) for name in shops["instance"]]
    shops["seconds"] = [solution.seconds for solution in found]
    shops["proved"] = [s.objective if s.status == "optimal" else 0 for s in found] == shops[
        "makespan"
    ]
    summary = shops.groupby("jobs").agg(
        proved=("proved", "sum"),
        total=("seconds", "sum"),
        geometric_mean=("seconds", statistics.geometric_mean),
        slowest=("seconds", "max"),
    )
    print(summary.round(3))
    totals = f"{shops['seconds'].sum():.1f} s and {peak_gigabytes():.2f} GB"
    print(f"{shops['proved'].sum()} of {len(shops)} proved at the listed optimum in {totals}\n")

    plants = {"Example 2": zerowait.example("example2")}
    plants |= {
        f"15 products, {n:,} batches": zerowait.stand_in(15, 12, n) for n in (10**3, 10**6, 10**9)
    }
    plants["200 products, 100,000 batches"] = zerowait.stand_in(200, 10, 100_000)
    plants["1,000 distinct jobs"] = thousand_jobs()
    for name, plant in plants.items():
        runs = [zerowait.solve(plant, time_limit=30) for _ in range(5)]
        tracemalloc.start()
        zerowait.solve(plant, time_limit=30, progress=False)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        seconds = statistics.median(run.seconds for run in runs)
        print(
            f"{name}: gap {max(run.gap for run in runs):.3%}, {seconds:.3f} s, {megabytes:.1f} MB"
        )
    for limit in (0, 0.5):
        hurried = zerowait.solve(plant, time_limit=limit)
        print(f"{name}, limit {limit} s: gap {hurried.gap:.2%}, {hurried.seconds:.2f} s")
