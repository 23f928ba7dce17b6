"""A zero-wait plant and its order book."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from batchlab.common.results import facts_html, plain

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Batches that pass through the same stages, one unit in each, and never wait.

    Make one with `read` or `example`. All times are in hours, and the symbols are the paper's.

    Attributes
    ----------
    products, stages
        Their names.
    batches
        `batches[i]` is n_i, the number of batches of product i.
    times
        `times[i, j]` is t_ij, the processing time of product i in stage j.
    cleanup
        `cleanup[i, k, j]` is CLN_ikj, the cleaning of stage j when product k follows product i.
    transfer
        `transfer[i, j]` is tr_ij, the time to move product i into stage j. The move holds both the
        unit that it empties and the unit that it fills.
    """

    products: tuple[str, ...]
    stages: tuple[str, ...]
    batches: Counts
    times: Floats
    cleanup: Floats
    transfer: Floats

    def tables(self) -> dict[str, pd.DataFrame]:
        """The input tables, ready to edit and pass to `read`."""
        products = pd.DataFrame({"product": self.products, "batches": self.batches})
        times = pd.DataFrame(self.times, columns=self.stages)
        tables = {"products": pd.concat([products, times], axis="columns")}
        if self.cleanup.any():
            tables["cleanup"] = self._cleanup_table()
        if self.transfer.any():
            tables["transfer"] = self._transfer_table()
        return tables

    def _cleanup_table(self) -> pd.DataFrame:
        products, stages = np.array(self.products), np.array(self.stages)
        first_stage = self.cleanup[:, :, :1]
        same_in_all_stages = (self.cleanup == first_stage).all()
        i, k, j = (first_stage if same_in_all_stages else self.cleanup).nonzero()
        columns = {"from": products[i], "to": products[k]}
        if not same_in_all_stages:
            columns["stage"] = stages[j]
        return pd.DataFrame(columns | {"time": self.cleanup[i, k, j]})

    def _transfer_table(self) -> pd.DataFrame:
        products, stages = np.array(self.products), np.array(self.stages)
        i, j = self.transfer.nonzero()
        columns = {"product": products[i], "stage": stages[j], "time": self.transfer[i, j]}
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        size = f"products={len(self.products)}, stages={len(self.stages)}"
        return f"<zero-wait problem: {size}, batches={self.batches.sum()}>"

    def _repr_html_(self) -> str:
        facts = {"batches": f"{self.batches.sum():,}"}
        for name, times in (("clean-up", self.cleanup), ("transfer", self.transfer)):
            facts[f"{name} times"] = f"up to {times.max():g} h" if times.any() else "none"
        recipes = pd.DataFrame(self.times, index=self.products, columns=self.stages)
        recipes.insert(0, "batches", self.batches)
        return plain(recipes.to_html(max_rows=30, float_format="{:g}".format)) + facts_html(facts)


def ordered_only(problem: Problem) -> Problem:
    """The same problem without the products that have no batches."""
    ordered = np.flatnonzero(problem.batches)
    if len(ordered) == len(problem.products):
        return problem
    return Problem(
        products=tuple(problem.products[i] for i in ordered),
        stages=problem.stages,
        batches=problem.batches[ordered],
        times=problem.times[ordered],
        cleanup=problem.cleanup[np.ix_(ordered, ordered)],
        transfer=problem.transfer[ordered],
    )
