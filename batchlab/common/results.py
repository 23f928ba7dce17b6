"""What the solutions of every package have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal

import pandas as pd

from batchlab.errors import SolverError, require_choice
from batchlab.solver import proved


def number(value: float) -> str:
    """A number as people write it: no exponent for millions, and no rounding noise."""
    return f"{round(value, 9) + 0.0:.12g}"


def plain(html: str) -> str:
    """The same HTML, in which Jupyter takes no pair of dollar signs for a formula."""
    return html.replace("$", "<span>$</span>")


def facts_html(facts: Mapping[str, str]) -> str:
    """Named facts as a two-column table."""
    cell = 'style="text-align: left"'
    rows = (
        f"<tr><th {cell}>{escape(name)}</th><td {cell}>{escape(fact)}</td></tr>"
        for name, fact in facts.items()
    )
    return plain(f"<table>{''.join(rows)}</table>")


def require_valid(violations: Sequence[str]) -> None:
    """Raise `SolverError` if the checker found a fault in a plan that batchlab made."""
    if violations:
        raise SolverError(f"the plan failed the checker: {violations[0]}")


class Displayed(ABC):
    """Something that is shown as named facts: in lines of text, or in a notebook as a table."""

    @abstractmethod
    def _facts(self) -> dict[str, str]:
        """What to display. Leave out seconds, so that stored outputs repeat exactly."""

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {fact}" for name, fact in self._facts().items())

    def _repr_html_(self) -> str:
        return facts_html(self._facts())


@dataclass(frozen=True, eq=False, repr=False)
class Result(Displayed):
    """A checked solution.

    Attributes
    ----------
    objective
        Its value, worked out again from its timetable.
    bound
        No solution is better than this.
    seconds
        The time that the solve took, without compiling.
    """

    objective: float
    bound: float
    seconds: float

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """Either "optimal", when the bound meets the objective to a millionth, or "feasible"."""
        return "optimal" if proved(self.objective, self.bound) else "feasible"

    @property
    def gap(self) -> float:
        """The distance from the objective to the bound, as a fraction of the larger of them."""
        if self.status == "optimal":
            return 0.0
        if math.isinf(self.bound):  # nothing is known
            return 1.0
        return abs(self.objective - self.bound) / max(abs(self.objective), abs(self.bound))

    @property
    def table_names(self) -> tuple[str, ...]:
        """The tables that `table` builds."""
        return tuple(self._tables())

    def table(self, name: str) -> pd.DataFrame:
        """Build one of the result tables.

        Parameters
        ----------
        name
            One of `table_names`.

        Returns
        -------
        DataFrame
            A new table, which is yours to change.
        """
        builders = self._tables()
        require_choice("table", name, builders)
        return builders[name]()

    @abstractmethod
    def _tables(self) -> Mapping[str, Callable[[], pd.DataFrame]]:
        """The function that builds each result table."""

    def _verdict(self, gap_format: str = ".2g") -> str:
        """The status with its grounds, for `_facts`."""
        proof = "proved" if self.status == "optimal" else f"gap {100 * self.gap:{gap_format}}%"
        return f"{self.status} ({proof})"
