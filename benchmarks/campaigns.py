"""How fast and how good is `method="best"`? Run: python benchmarks/campaigns.py [--full]

Each plant is solved in some of the paper's cost cases, or with --full in all 64.
"""

import sys
from dataclasses import replace

import numpy as np

from batchlab import campaigns
from batchlab.campaigns import paper


def plants() -> dict[str, tuple[campaigns.Problem, int]]:
    """Each plant, and the number of cases in a short run."""
    sorbitol = campaigns.stand_in("sorbitol", seed=1)
    uneven = (sorbitol.demand * np.random.RandomState(1).uniform(0.95, 1.05, 8)).round(1)
    slow = replace(sorbitol, setup_time=5 * sorbitol.setup_time)
    return {
        "8 products": (sorbitol, 16),
        "8 products, demands such as 1237.4": (replace(sorbitol, demand=uneven), 16),
        "8 products, set-ups five times as long": (slow, 16),
        "300 products, fixed cycle": (campaigns.stand_in("starch", seed=1), 4),
    }


def main(full: bool = False) -> None:
    print("| Plant | Cases | Mean gap | Largest gap | Median seconds | Most seconds |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for name, (plant, count) in plants().items():
        cases = paper.cases(64 if full else count)
        solutions = [campaigns.solve(paper.scaled(plant, *case)) for case in cases]
        gaps = [solution.objective / solution.bound - 1 for solution in solutions]
        seconds = [solution.seconds for solution in solutions]
        quality = f"{np.mean(gaps):.2%} | {max(gaps):.2%}"
        speed = f"{np.median(seconds):.1f} | {max(seconds):.1f}"
        print(f"| {name} | {len(cases)} | {quality} | {speed} |", flush=True)


if __name__ == "__main__":
    main(full="--full" in sys.argv[1:])
