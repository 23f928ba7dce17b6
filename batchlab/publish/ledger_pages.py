"""The ledger's rows of a run, arranged for `ledger.csv` and for the book."""

from collections.abc import Sequence
from typing import NamedTuple

from batchlab import datasets
from batchlab.ledger import DISAGREES
from batchlab.publish.runner import Row, Run


class Paper(NamedTuple):
    """One paper's part of the ledger page."""

    citation: str
    notebook: Run  # its reproduction, or else the first notebook with one of its rows
    headline: list[Row]
    tested: list[Row]
    missing: dict[str, list[Row]]  # the rows with no data, by the table that prints them


def once_each(runs: Sequence[Run]) -> list[Row]:
    """Each published value once. A lesson repeats some of the rows of its paper's reproduction."""
    rows: dict[tuple[str, str], Row] = {}
    for run in _reproductions_first(runs):
        for row in run.rows:
            key = row.entry.paper, row.entry.id
            if key not in rows or row.entry.verdict == DISAGREES:
                rows[key] = row
    return list(rows.values())


def by_paper(runs: Sequence[Run]) -> list[Paper]:
    """The rows of `once_each`, paper by paper."""
    named = {run.name: run for run in runs}
    papers: dict[str, Paper] = {}
    for row in once_each(runs):
        name = row.entry.paper
        if name not in papers:
            papers[name] = Paper(citation(name), named[row.notebook], [], [], {})
        paper = papers[name]
        if row.headline and row.notebook == paper.notebook.name:
            paper.headline.append(row)
        if row.entry.ours:
            paper.tested.append(row)
        else:
            paper.missing.setdefault(row.entry.source, []).append(row)
    return list(papers.values())


def citation(paper: str) -> str:
    """The authors and year, from the first line of the paper's published.csv."""
    text = (datasets.DATA / paper / "published.csv").read_text("utf-8")
    return text.partition("\n")[0].removeprefix("# ")


def _reproductions_first(runs: Sequence[Run]) -> list[Run]:
    return sorted(runs, key=lambda run: not run.is_reproduction)
