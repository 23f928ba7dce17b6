"""Run the paper's methods and our search side by side, on the cases of the paper's study."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import pandas as pd

from batchlab import datasets
from batchlab.campaigns import methods as solving
from batchlab.campaigns.examples import stand_in
from batchlab.campaigns.paper.bounds import lower_bound
from batchlab.campaigns.paper.heuristics import feasibility, model_based
from batchlab.campaigns.paper.lengths import prepare
from batchlab.campaigns.paper.studies import CLAIMS, FACTORS, Case, cases, scaled
from batchlab.campaigns.problem import Problem
from batchlab.errors import InfeasibleError, InputError, require_choice

COLUMNS = ["setup", "holding", "rework", "method", "gap", "formula_gap", "multiplier", "failure"]
COLUMNS += ["surplus"]
AS_PRINTED = {"model_based_printed": model_based, "feasibility_printed": feasibility}
STORED_DIGITS = 4


class Design(NamedTuple):
    """What is run for the stored study of one plant."""

    seeds: range
    cases: int
    methods: tuple[str, ...]
    effort: float


DESIGNS = {
    "sorbitol": Design(
        seeds=range(1, 5),
        cases=64,
        methods=(
            "common_cycle",
            "model_based_printed",
            "model_based",
            "feasibility_printed",
            "feasibility",
            "best",
        ),
        effort=0.1,
    ),
    "starch": Design(
        seeds=range(1, 4),
        cases=16,
        methods=("common_cycle", "operational", "backward", "best"),
        effort=0.2,
    ),
}


def study(
    problem: Problem, chosen: Iterable[Case], methods: Sequence[str], effort: float = 1.0
) -> pd.DataFrame:
    """Run section 4's study, which measures by how many per cent each method exceeds the bound.

    Parameters
    ----------
    problem, chosen
        The plant, and the `cases` by which to scale its costs.
    methods
        Those of `solve`; or "model_based_printed" and "feasibility_printed", which lack our repairs
        and may have any surplus up to 100%.
    effort
        That of the method "best".

    Returns
    -------
    DataFrame
        A row for each case and method. `gap` is for the timetable, and `formula_gap` for the
        paper's estimate of the same plan. Where there is no valid timetable both are empty, and
        `failure` says why. `surplus` is the largest, in per cent.
    """
    rows = []
    for (setup, holding, rework), method in product(chosen, methods):
        plant = scaled(problem, setup=setup, holding=holding, rework=rework)
        row = {"setup": setup, "holding": holding, "rework": rework, "method": method}
        try:
            rows.append(row | _measure(plant, method, effort))
        except InfeasibleError as error:
            rows.append(row | {"failure": str(error)})
    return pd.DataFrame(rows, columns=COLUMNS)


def _measure(plant: Problem, method: str, effort: float) -> dict[str, float | str]:
    bound, lengths, allowance = prepare(plant)
    if method in AS_PRINTED:
        plan = AS_PRINTED[method](plant, bound, lengths, printed=True)
        campaigns = zip(plan.rows.products, plan.batches, strict=True)
        try:
            solution = solving.evaluate(plant, campaigns, surplus=1)
        except InputError as error:
            raise InfeasibleError(str(error)) from None
    else:
        solution = solving.solve(plant, method=method, effort=effort)
    printed_bound = lower_bound(plant, allowance, printed=True)
    return {
        "gap": _excess(solution.objective, bound.value),
        "formula_gap": _excess(solution.formula, printed_bound.value),
        "multiplier": bound.price,
        "failure": "",
        "surplus": 100 * solution.surplus,
    }


def stand_in_study(plant: str, stored: bool = True) -> pd.DataFrame:
    """The `study` of section 4 on several stand-ins.

    Parameters
    ----------
    plant
        "sorbitol" or "starch".
    stored
        Whether to read the result that ships with the package. Computing it takes minutes.

    Returns
    -------
    DataFrame
        The rows of all the studies, with a column for each stand-in's `seed`.
    """
    require_choice("plant", plant, DESIGNS)
    if stored:
        results = datasets.load("campaigns", f"study_{plant}")
        results["failure"] = results["failure"].astype(object).fillna("")
        exact = {round(factor, STORED_DIGITS): factor for factor in FACTORS}
        return results.replace(dict.fromkeys(CLAIMS, exact))
    design = DESIGNS[plant]
    parts = [
        study(
            stand_in(plant, seed=seed), cases(design.cases), design.methods, design.effort
        ).assign(seed=seed)
        for seed in design.seeds
    ]
    return pd.concat(parts, ignore_index=True)


def _excess(cost: float, bound: float) -> float:
    return round(100 * (cost / bound - 1), 9) + 0.0  # rounding noise would print as -0.0
