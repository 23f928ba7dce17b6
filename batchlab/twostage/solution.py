"""A plan for both stages, and its result tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from batchlab.common.results import Result, number
from batchlab.errors import InputError
from batchlab.twostage import analysis
from batchlab.twostage.problem import TINY, LineStart, Plan, Problem, Stock, UnitStart

COLUMNS = {
    "packing": ["line", "product", "size", "start", "end", "tons"],
    "changeovers": ["line", "product", "size", "start", "end"],
    "making": ["unit", "product", "period", "tons"],
    "silos": ["silo", "product", "period", "tons"],
}
NUMBERS = ("start", "end", "period", "tons")


class Draft(NamedTuple):
    """A plan for part of a plant, which the figures draw as they do a solution."""

    problem: Problem
    plan: Plan


def tidy(tables: Mapping[str, pd.DataFrame]) -> Plan:
    """A user's tables with the standard columns, names as text, and a missing table as empty."""
    plan = {}
    for name, columns in COLUMNS.items():
        table = tables.get(name, pd.DataFrame(columns=columns))
        if not (isinstance(table, pd.DataFrame) and set(columns) <= set(table.columns)):
            raise InputError(f"the table {name!r} needs the columns {', '.join(columns)}")
        cells = {}
        for column in columns:
            if column in NUMBERS:
                cells[column] = pd.to_numeric(table[column], errors="coerce")
            else:
                cells[column] = table[column].astype(str)
        plan[name] = pd.DataFrame(cells).reset_index(drop=True)
    return plan


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """A checked plan. Its `objective` is `cost`, plus `problem.penalty` for each `unmet` ton.

    That penalty is 1,000 times the dearest cost, so the tons come first.

    Attributes
    ----------
    problem, method
        What was solved, and how.
    plan
        The timetable: the tables "packing", "changeovers", "making" and "silos". `table` also
        builds "runs", "lots", "shortfall", "load", "summary" and "passes".
    unmet, unmet_bound
        The tons that are left unpacked, and the fewest that any plan could leave.
    cost
        That of the changeovers, pauses, packing, overtime, set-ups, making and silos.
    passes
        The number, the unmet tons and the action of each round of the multi-pass method.
    """

    problem: Problem
    method: str
    plan: Plan
    unmet: float
    unmet_bound: float
    cost: float
    passes: tuple[tuple[int, float, str], ...] = ()

    def carry_over(self, following: Problem) -> Problem:
        """Open the next horizon as this one ends.

        Parameters
        ----------
        following
            The next horizon's problem.

        Returns
        -------
        Problem
            The same, with this plan's closing stock, and its lines and units as they were left.
        """
        return replace(
            following,
            stock=self._closing_stock(),
            line_start=self._closing_lines(following),
            unit_start=self._closing_units(following),
        )

    def _last_period(self, name: str) -> pd.DataFrame:
        table = self.plan[name]
        return table[table["period"] == len(self.problem.periods)]

    def _closing_stock(self) -> tuple[Stock, ...]:
        closing = self._last_period("silos").groupby("product")["tons"].sum()
        return tuple(Stock(product, tons) for product, tons in closing.items() if tons > TINY)

    def _closing_lines(self, following: Problem) -> tuple[LineStart, ...]:
        starts = {start.line: start for start in self.problem.line_start}
        for row in self.plan["changeovers"].sort_values(["start", "end"]).itertuples():
            starts[row.line] = LineStart(row.line, row.size, row.product)
        return tuple(start for start in starts.values() if start.line in following.line_names)

    def _closing_units(self, following: Problem) -> tuple[UnitStart, ...]:
        possible = {UnitStart(recipe.unit, recipe.product) for recipe in following.units}
        last = self._last_period("making")
        running = [UnitStart(row.unit, row.product) for row in last.itertuples()]
        return tuple(start for start in running if start in possible)

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        problem, plan = self.problem, self.plan
        timetable = {name: table.copy for name, table in plan.items()}
        return timetable | {
            "runs": lambda: analysis.runs(problem, plan),
            "lots": lambda: analysis.lots(problem, plan),
            "shortfall": lambda: analysis.shortfall(problem, plan),
            "load": lambda: analysis.load(problem, plan),
            "summary": lambda: analysis.summary(problem, plan),
            "passes": lambda: pd.DataFrame(self.passes, columns=["pass", "unmet", "action"]),
        }

    def _facts(self) -> dict[str, str]:
        (row,) = self.table("summary").itertuples()
        facts = {"packed": f"{row.packed:,.1f} of {row.ordered:,.1f} t ({row.percent:.2f}%)"}
        if self.unmet:
            facts["unmet"] = (
                f"{self.unmet:,.1f} t; any plan leaves at least {self.unmet_bound:,.1f} t"
            )
        facts["changeovers"] = f"{row.major} major and {row.minor} minor"
        if row.runs:
            facts["packing runs"] = f"{row.runs}, the shortest of {row.shortest_run:.1f} h"
            facts["pauses"] = f"{row.pauses}; the shortest spell is {row.shortest_spell:.1f} h"
        if self.problem.units:
            facts["making runs"] = f"{row.making_runs}, with {row.setups} set-ups"
        facts["cost"] = _money(self.cost)
        facts["objective"] = f"{_money(self.objective)}; no plan is below {_money(self.bound)}"
        facts["status"] = self._verdict(".0f")
        return facts


def _money(amount: float) -> str:
    """To two decimals, or to three digits if it is below 1."""
    return number(round(amount, 2)) if amount >= 1 else f"{amount:.3g}"
