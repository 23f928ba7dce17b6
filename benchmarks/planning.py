"""Weekly plants with cleaning by family, beside plain HiGHS.

`python benchmarks/planning.py --all` adds more plants and policies, and takes half an hour.
"""

import sys
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from measure import peak_gigabytes, print_table

from batchlab import planning, solver

QUICK_SECONDS = 3


class Case(NamedTuple):
    size: tuple[int, int, int]  # products, lines and periods
    seconds: float
    policy: str = "zw"
    weekly: bool = True  # or else periods of 500 h, with no cleaning
    carry_over: bool = False

    def __str__(self) -> str:
        words = [" × ".join(map(str, self.size)), self.policy]
        if not self.weekly:
            words.append("500 h, no cleaning")
        if self.carry_over:
            words.append("`carry_over`")
        return ", ".join(words)

    def problem(self) -> planning.Problem:
        if not self.weekly:
            return planning.stand_in(*self.size)
        tables = planning.stand_in(*self.size, hours=168, families=4).tables()
        if self.carry_over:
            tables["periods"]["carry_over"] = "yes"
        return planning.read(tables)


MAIN = Case((20, 4, 12), seconds=60)
MORE = [
    Case((10, 3, 8), seconds=60),
    MAIN._replace(policy="spc"),
    MAIN._replace(policy="uis"),
    MAIN._replace(carry_over=True),
    Case((50, 10, 24), seconds=120),
    Case((50, 10, 24), seconds=120, weekly=False),
]


class Result(NamedTuple):
    profit: float | None
    bound: float
    seconds: float


def ours(problem: planning.Problem, **options: Any) -> Result:
    plan = planning.solve(problem, **options)
    return Result(plan.objective, plan.bound, plan.seconds)


def plain_highs(problem: planning.Problem, policy: str, time_limit: float) -> Result:
    """The MILP of whole batches as it stands. With storage its plan may not fit, so it has none."""
    start = time.perf_counter()
    net = planning.paper.relaxed_model(problem, policy).network
    model = planning.paper.profit_model(net, planning.paper.sequences(net, policy))
    outcome = solver.solve(model.program, time_limit=time_limit)
    profit = None if policy == "uis" else outcome.objective
    return Result(profit, outcome.bound, time.perf_counter() - start)


def cells(result: Result, reference: Result) -> list[str]:
    bound, seconds = f"{result.bound:,.0f}", f"{result.seconds:.1f}"
    if result.profit is None:
        return ["no plan", "", bound, "", seconds]
    ratio = result.profit / reference.profit
    gap = (result.bound - result.profit) / max(abs(result.bound), abs(result.profit))
    return [f"{result.profit:,.0f}", f"{ratio:.3f}", bound, f"{gap:.2%}", seconds]


def example_rows() -> Iterator[list[str]]:
    problem = planning.example("example1")
    for policy in ("spc", "zw", "uis"):
        best = ours(problem, policy=policy)
        yield [f"Example 1, {policy}", "batchlab", *cells(best, best)]


def case_rows(cases: list[Case]) -> Iterator[list[str]]:
    for case in cases:
        problem = case.problem()
        options = {"policy": case.policy, "time_limit": case.seconds}
        best = ours(problem, **options)
        yield [str(case), f"batchlab ({peak_gigabytes():.2f} GB)", *cells(best, best)]
        quick = ours(problem, policy=case.policy, time_limit=QUICK_SECONDS)
        yield ["", f"batchlab in {QUICK_SECONDS} s", *cells(quick, best)]
        yield ["", "plain HiGHS", *cells(plain_highs(problem, **options), best)]


def main(everything: bool = False) -> None:
    planning.solve(MAIN.problem(), effort=0.01, gap=0.1)  # compiles the search, if need be
    header = ["Plant", "Method", "Profit", "Ratio to ours", "Bound", "Gap", "Time, s"]
    print_table(header, example_rows())
    print_table(header, case_rows([MAIN, *MORE] if everything else [MAIN]))


if __name__ == "__main__":
    main(everything="--all" in sys.argv)
