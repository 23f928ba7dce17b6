"""How good and how fast is `method="best"`, beside a plain MILP in HiGHS?

Run: python benchmarks/run.py campaigns
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import cvxpy as cp
import numpy as np
import pandas as pd
from measure import print_table

from batchlab import InfeasibleError, campaigns, solver

TIME_LIMIT = 12  # seconds, for each solve


def crowded(seed: int, products: int = 12, load: float = 0.93) -> campaigns.Problem:
    """A reactor that its batches almost fill, with demands that share no short exact cycle."""
    random = np.random.RandomState(seed)
    demand = random.uniform(3, 50, products).round(1)
    batch_size = random.choice([5, 8, 12], products)
    batch_time = random.uniform(1, 2.5, products)
    batch_time *= load / (batch_time @ (demand / batch_size))
    table = {
        "product": [f"P{i + 1:02}" for i in range(products)],
        "demand": demand,
        "batch_size": batch_size,
        "batch_time": batch_time.round(6),
        "setup_time": (batch_time.mean() * random.uniform(0.5, 1.5, products)).round(6),
        "setup_cost": 100 * random.randint(9, 26, products),
        "holding_cost": random.uniform(3, 15, products).round(1),
    }
    return campaigns.read({"products": pd.DataFrame(table)})


def plants() -> dict[str, campaigns.Problem]:
    sorbitol = campaigns.stand_in("sorbitol", seed=1)
    uneven = (sorbitol.demand * np.random.RandomState(1).uniform(0.95, 1.05, 8)).round(1)
    starch = campaigns.stand_in("starch", products=40, seed=1)
    return {
        "Bomberger's 10 products": campaigns.example("bomberger"),
        "12 products, 93% load, seed 1": crowded(seed=1),
        "12 products, 93% load, seed 2": crowded(seed=2),
        "8 products, demands such as 1237.4": replace(sorbitol, demand=uneven),
        "40 products, given opening stocks": replace(starch, opening_stock=0.5 * starch.demand),
        "300 products, fixed cycle": campaigns.stand_in("starch", seed=1),
    }


def plain_milp(problem: campaigns.Problem, cycle: float, periods: int) -> float | None:
    """The cost of the textbook lot-sizing model's plan, once it is timed and checked.

    The model cuts a given cycle into equal periods, each with at most one campaign of a product.
    """
    shape = (periods, len(problem.products))
    total = np.tile(problem.batches_for(cycle), (periods, 1))
    batches = cp.Variable(shape, integer=True)
    set_up = cp.Variable(shape, boolean=True)
    stock = cp.Variable(shape, nonneg=True)  # in batches, at the end of a period
    before = stock[np.arange(periods) - 1]
    constraints = [
        stock == before + batches - total / periods,
        batches >= 0,
        batches <= cp.multiply(total, set_up),
        batches @ problem.batch_time + set_up @ problem.setup_time <= cycle / periods,
    ]
    if problem.has_opening_stock:
        constraints.append(stock[-1] == problem.opening_stock / problem.batch_size)
    holding = problem.holding_cost * problem.batch_size * cycle / periods
    cost = cp.sum(set_up @ problem.setup_cost + stock @ holding)
    try:
        outcome = solver.solve(cp.Problem(cp.Minimize(cost), constraints), time_limit=TIME_LIMIT)
        if outcome.objective is None:
            return None
        made = np.rint(batches.value).astype(int)
        lots = [(i, made[period, i]) for period, i in np.argwhere(made)]
        plan = [
            (problem.products[i], sum(size for _, size in run))
            for i, run in groupby(lots, key=lambda lot: lot[0])
        ]
        return campaigns.evaluate(problem, plan).objective
    except InfeasibleError:
        return None


def rows() -> Iterator[list[str]]:
    for name, problem in plants().items():
        ours = campaigns.solve(problem, time_limit=TIME_LIMIT)
        brief = campaigns.solve(problem, time_limit=TIME_LIMIT, effort=0.1)
        counts = ours.table("products")["campaigns"]
        milp = plain_milp(problem, cycle=ours.cycle, periods=int(counts.max()))
        yield [
            name,
            f"{ours.objective:,.2f}",
            f"{milp / ours.objective:.3f}" if milp else "no plan",
            f"{ours.gap:.2%}",
            f"{ours.cycle:,.1f}",
            f"{counts.sum():,}",
            f"{ours.seconds:.1f}",
            f"{brief.gap:.2%} in {brief.seconds:.1f} s",
        ]


def main() -> None:
    campaigns.solve(campaigns.example("appendix"), effort=0.01)  # compile, or load, beforehand
    header = ["Plant", "Our cost", "HiGHS / ours", "Gap", "Cycle", "Campaigns", "Seconds"]
    print_table([*header, "Gap at effort 0.1"], rows())


if __name__ == "__main__":
    main()
