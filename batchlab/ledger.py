"""Published values beside ours, each with a verdict that is tested on every run."""

from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from typing import Any

import pandas as pd

from batchlab import datasets
from batchlab.common.results import number, plain
from batchlab.errors import BatchlabError, InputError, require_choice
from batchlab.publish import HEADLINE, LEDGER_ROWS

__all__ = ["Ledger"]

VERDICTS = {
    "reproduced": "The paper's data give the paper's value.",
    "erratum": "The paper contradicts itself or a proof, whatever the scan may have damaged.",
    "differs": "We get another value. The paper, the scan or an assumption may be the cause.",
    "assumed data": "An input was lost, and a stated assumption fills it.",
    "not reproducible": "We lack the data: they are not in the paper, or our scan has lost them.",
}
EVIDENCE = {
    "model": "An optimization model or algorithm of the paper, run on the paper's data.",
    "arithmetic": "A sum, ratio, count or replay over the paper's own printed figures.",
    "fitted": "An input was chosen, or a digit mended, so that this value would come out.",
}
MISSING = ("never published", "published elsewhere", "lost in our scan")  # the data of a value
DISAGREES = "DISAGREES"
EDITION = 3  # of the notebooks that ship with this package
ROUNDING = 1e-9  # of a tolerance, so that a value exactly on its edge passes
EXTRA_DIGITS = 2  # that our value shows beyond the expected one


@dataclass(frozen=True)
class Entry:
    """A row of a paper's published.csv. Numbers are text, because their digits set the tolerance.

    Our value is tested against the first that is given of `pinned`, `corrected` and `printed`.

    - An erratum has a `corrected` value, or ours `pinned` if nothing shows which side is wrong.
    - A row that is not reproducible says how its data are `missing`.
    - A row that differs has our value `pinned`. So has a row on assumed data that does not give the
      printed digits, unless a `band` in per cent of the printed value is a test that could fail.
    - `since` and `until` are the first and last edition of the notebook that computes the row.
      Users keep copies of earlier editions, so a new row has `since`, and a retired one `until`.
    - `notebook` is the lesson that answered for the row in editions 1 and 2.
    """

    paper: str
    id: str
    notebook: str
    quantity: str
    source: str
    printed: str
    unit: str
    verdict: str
    corrected: str
    band: str
    note: str
    ours: str = ""
    evidence: str = ""
    pinned: str = ""
    since: str = ""
    until: str = ""
    missing: str = ""

    @property
    def expected(self) -> str:
        return self.pinned or self.corrected or self.printed

    @property
    def tolerance(self) -> float:
        if self.band and not self.pinned:
            return abs(float(self.printed)) * float(self.band) / 100
        return _half_digit(self.expected)

    def is_in(self, edition: int) -> bool:
        return int(self.since or 1) <= edition <= int(self.until or edition)

    def judged(self, value: float) -> "Entry":
        """This entry with our value. Its verdict becomes DISAGREES unless that bears it out."""
        if self.verdict == "not reproducible":
            raise InputError(f"{self.id} has no published data, so no value can stand beside it")
        agrees = abs(value - float(self.expected)) <= self.tolerance * (1 + ROUNDING)
        if self.verdict in ("erratum", "differs"):
            agrees &= abs(value - float(self.printed)) > _half_digit(self.printed)
        decimals = len(self.expected.partition(".")[2])
        ours = number(round(value, decimals + EXTRA_DIGITS))
        return replace(self, ours=ours, verdict=self.verdict if agrees else DISAGREES)

    def complaint(self) -> str:
        expected = f"{self.expected} ± {self.tolerance:g} {self.unit}"
        return f"{self.quantity} is {self.ours}, and should be {expected} ({self.source})"


def published(paper: str) -> list[Entry]:
    """The rows of a paper's published.csv, of every edition."""
    rows = datasets.load(paper, "published", text=True).to_dict("records")
    entries = [Entry(paper, **row) for row in rows]
    for entry in entries:
        require_choice(f"verdict for {entry.id}", entry.verdict, VERDICTS)
        if entry.evidence:
            require_choice(f"evidence for {entry.id}", entry.evidence, EVIDENCE)
        if entry.missing:
            require_choice(f"missing data for {entry.id}", entry.missing, MISSING)
        if entry.verdict == "reproduced" and (entry.evidence == "fitted" or entry.pinned):
            raise InputError(f"{entry.id} is fitted or pinned, so it is not reproduced")
    return entries


def _half_digit(printed: str) -> float:
    """Half a unit in the last printed place."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


class Display:
    """A table for the reader. Its metadata hand the same entries to the notebook runner."""

    def __init__(self, table: pd.DataFrame, entries: list[Entry], headline: bool = False) -> None:
        self._table, self._entries, self._headline = table, entries, headline

    def __repr__(self) -> str:
        return str(self._table.to_string(index=False))

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        html = self._table.to_html(index=False, justify="left")
        html = plain(html.replace("<td>", '<td style="text-align: left">'))
        rows = [asdict(entry) for entry in self._entries]
        return {"text/html": html}, {LEDGER_ROWS: rows, HEADLINE: self._headline}


class Ledger:
    """The values that a paper prints, for a notebook to set its own beside.

    Parameters
    ----------
    paper
        "zerowait", "planning", "campaigns" or "twostage".
    notebook
        For copies of the lessons of editions 1 and 2, the number of the lesson. `close` then asks
        for that lesson's rows alone, and otherwise for all the paper's.
    edition
        The edition of the notebook, so that rows added for later ones are not asked of it.

    Examples
    --------
    >>> ledger = Ledger("zerowait", edition=3)
    >>> ledger.printed("ex1_cycle_mixed")
    140.0
    """

    def __init__(self, paper: str, notebook: str | None = None, edition: int = 1) -> None:
        self._entries = {entry.id: entry for entry in published(paper)}
        self._notebook = notebook
        self._edition = edition

    def printed(self, name: str) -> float:
        """The value that the paper prints for the row whose id is `name`."""
        return float(self._entry(name).printed)

    def compare(self, **ours: float) -> Display:
        """Set our values beside the published ones of the same ids, with verdict and evidence."""
        judged = self._judged(ours)
        return Display(self._table(judged), judged)

    def headline(self, **ours: float) -> Display:
        """Like `compare`, for the main results. Where ours differs, the table says why."""
        judged = self._judged(ours)
        table = self._table(judged)[["quantity", "printed", "ours", "unit", "verdict"]]
        reasons = ["" if entry.verdict == "reproduced" else entry.note for entry in judged]
        if any(reasons):
            table = table.assign(reason=reasons)
        return Display(table, judged, headline=True)

    def missing(self) -> Display:
        """Count the printed values for which there are no data, by their source and the cause."""
        lost = [entry for entry in self._mine() if entry.verdict == "not reproducible"]
        rows = pd.DataFrame([asdict(entry) for entry in lost], columns=["source", "missing"])
        table = rows.groupby(["source", "missing"], sort=False).size().reset_index()
        return Display(table.set_axis(["source", "the data were", "values"], axis=1), lost)

    def close(self) -> Display:
        """Sum up the comparisons. Raise `BatchlabError` if one disagrees, or was never made."""
        mine = self._mine()
        tested = [entry for entry in mine if entry.verdict != "not reproducible"]
        faults = [entry.complaint() for entry in tested if entry.verdict == DISAGREES]
        faults += [f"{entry.id} was never computed" for entry in tested if not entry.ours]
        if faults or not mine:
            raise BatchlabError("; ".join(faults) or f"no values for notebook {self._notebook!r}")
        table = self._table(tested)
        if self._notebook is None:
            table = table.groupby(["verdict", "evidence"]).size().reset_index(name="values")
        return Display(table, mine)

    def _mine(self) -> list[Entry]:
        return [
            entry
            for entry in self._entries.values()
            if self._notebook in (None, entry.notebook) and entry.is_in(self._edition)
        ]

    def _judged(self, ours: dict[str, float]) -> list[Entry]:
        judged = [self._entry(name).judged(float(value)) for name, value in ours.items()]
        self._entries |= {entry.id: entry for entry in judged}
        return judged

    def _entry(self, name: str) -> Entry:
        require_choice("published value", name, self._entries)
        return self._entries[name]

    def _table(self, entries: list[Entry]) -> pd.DataFrame:
        columns = ["quantity", "source", "printed", "ours", "unit", "verdict"]
        if self._edition > 1 or self._notebook is None:
            columns.append("evidence")
        return pd.DataFrame([asdict(entry) for entry in entries], columns=columns)
