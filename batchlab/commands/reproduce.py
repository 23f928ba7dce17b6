"""The main job: run the papers' notebooks, and publish them as a book with the ledger."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from batchlab.commands import DOCS, KINDS
from batchlab.errors import BatchlabError, InputError, unknown
from batchlab.publish import book, kernels, ledger_pages, output, runner

HELPERS = ("solver", "indexed", "ledger", "exercises", "parameters", "datasets", "style", "listing")
API = {  # each page of the book's reference, and the modules whose public names it explains
    "helpers": ["batchlab", *(f"batchlab.{name}" for name in (*HELPERS, "networks", "reporting"))],
    **{kind: [f"batchlab.{kind}{room}" for room in ("", ".plots", ".paper")] for kind in KINDS},
}
API["multistage"].remove("batchlab.multistage.paper")  # it reproduces no paper
LEDGER_COLUMNS = [
    "paper",
    "notebook",
    "id",
    "quantity",
    "source",
    "printed",
    "corrected",
    "ours",
    "unit",
    "tolerance",
    "verdict",
    "note",
    "evidence",
    "pinned",
    "missing",
]


def select(folder: Path, names: Sequence[str]) -> list[Path]:
    """Notebooks by path, or by the start of their name in `folder`. No names means all of them."""
    papers = [folder / "papers" / f"{kind}.ipynb" for kind in KINDS]
    shipped = sorted(folder.glob("[0-9]*.ipynb")) + [path for path in papers if path.exists()]
    chosen = [] if names else shipped
    for name in names:
        matches = [
            path
            for path in shipped
            if path.name.startswith(name)
            or runner.name_of(path).startswith(name.removesuffix(".ipynb"))
        ]
        if Path(name).is_file() and name.endswith(".ipynb"):
            matches = [Path(name).resolve()]
        if not matches:
            raise InputError(unknown("notebook", name, list(map(runner.name_of, shipped))))
        chosen += [path for path in matches if path not in chosen]
    for stem, count in Counter([*book.OWN_PAGES, *map(runner.name_of, chosen)]).items():
        if count > 1:
            raise InputError(f"two pages would be called {stem}.html: rename a notebook")
    return chosen


def reproduce(
    paths: Sequence[Path],
    parameters: Mapping[str, str],
    full: bool,
    out: Path,
    refresh: bool,
    force: bool,
) -> None:
    """Run the notebooks and write the results to `out`. Then raise an error if any failed."""
    if refresh and (parameters or full):
        raise InputError("--refresh stores the outputs of the defaults: leave out -p and --full")
    values = runner.assign(paths, parameters, full)
    names = [runner.name_of(path) + suffix for path in paths for suffix in (".ipynb", ".html")]
    output.reserve(out, [*names, "index.html", "ledger.csv"], force)
    jobs = list(zip(paths, values, strict=True))[::-1]  # the later notebooks take longest
    runs = list(kernels.side_by_side(lambda job: runner.run(*job), jobs))
    runs.sort(key=lambda run: paths.index(run.source))

    print("Writing the book ...", flush=True)
    ledger = _ledger(runs)
    files: dict[str, str | bytes] = {**book.build(runs, DOCS, API)}
    files["ledger.csv"] = ledger.to_csv(index=False, lineterminator="\n")
    output.publish(out, files, force)
    print(f"Ledger: {_tally(ledger)}. Open {out / 'index.html'}")

    if faults := [fault for run in runs for fault in run.faults]:
        raise BatchlabError("\n  ".join(["the reproduction failed:", *faults]))
    if refresh:
        for run in runs:
            output.replace(run.source.parent, {run.source.name: runner.stored(run)})
            print(f"Refreshed the stored outputs of {run.source.name}")


def _ledger(runs: Sequence[runner.Run]) -> pd.DataFrame:
    rows = []
    for row in ledger_pages.once_each(runs):
        tolerance = f"{row.entry.tolerance:g}" if row.entry.ours else ""
        rows.append(asdict(row.entry) | {"notebook": row.notebook, "tolerance": tolerance})
    return pd.DataFrame(rows, columns=LEDGER_COLUMNS)


def _tally(ledger: pd.DataFrame) -> str:
    parts = []
    for verdict, rows in ledger.groupby("verdict", sort=False):
        by_model = f" ({sum(rows['evidence'] == 'model')} by a model)"
        parts.append(f"{len(rows)} {verdict}{by_model if verdict == 'reproduced' else ''}")
    return ", ".join(parts) or "empty"
