import os
import shutil
import subprocess
import sys
from dataclasses import asdict, replace
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from batchlab import BatchlabError, InputError, datasets
from batchlab.ledger import DISAGREES, EDITION, Entry, Ledger, published
from batchlab.publish import LEDGER_ROWS

ROOT = Path(__file__).parent.parent
REFRESH_WITHOUT_API_PAGES = """
from batchlab import cli
from batchlab.commands import reproduce
reproduce.API.clear()
raise SystemExit(cli.main(["--refresh"]))
"""
ENTRY = Entry("paper", "id", "01", "cost", "Table 1", "12.30", "h", "reproduced", "", "", "")


@pytest.mark.parametrize(
    ("changes", "agree", "disagree"),
    [
        ({}, [12.295, 12.305], [12.294, 12.306, float("nan")]),
        ({"printed": "12"}, [11.5, 12.4], [12.6]),
        ({"verdict": "erratum", "corrected": "13.30"}, [13.3], [12.3, 13.31]),
        ({"verdict": "erratum", "corrected": "12.30"}, [], [12.3]),
        ({"verdict": "assumed data", "band": "10"}, [11.1, 13.5], [11, 13.6]),
        ({"verdict": "assumed data", "pinned": "14.5"}, [14.46], [12.3, 14.56]),
        ({"verdict": "differs", "pinned": "13.30"}, [13.3], [12.3, 13.31]),
        ({"verdict": "differs", "pinned": "12"}, [12.1], [12.3]),
    ],
)
def test_the_printed_digits_set_the_tolerance(changes, agree, disagree):
    entry = replace(ENTRY, **changes)
    verdicts = [entry.judged(value).verdict for value in agree + disagree]
    assert verdicts == [entry.verdict] * len(agree) + [DISAGREES] * len(disagree)


@pytest.fixture
def rows(monkeypatch):
    """The rows of a published.csv, for a test to fill."""
    entries = []

    def load(paper, name, text):
        return pd.DataFrame(map(asdict, entries)).drop(columns="paper")

    monkeypatch.setattr(datasets, "load", load)
    return entries


@pytest.mark.parametrize(("edition", "asked"), [(1, "old"), (2, "new")])
def test_a_notebook_answers_for_the_rows_of_its_edition(rows, edition, asked):
    rows += [ENTRY, replace(ENTRY, id="old", until="1"), replace(ENTRY, id="new", since="2")]
    ledger = Ledger("paper", "01", edition=edition)
    ledger.compare(id=12.3)
    with pytest.raises(BatchlabError, match=f"^{asked} was never computed$"):
        ledger.close()
    ledger.compare(**{asked: 12.3})
    _, metadata = ledger.close()._repr_mimebundle_()
    assert [row["id"] for row in metadata[LEDGER_ROWS]] == ["id", asked]  # shown before or not


def test_a_reproduction_answers_for_every_live_row_and_gives_reasons(rows):
    differs = replace(ENTRY, id="other", notebook="", verdict="differs", pinned="9", note="Why.")
    lost = replace(ENTRY, id="lost", verdict="not reproducible", missing="lost in our scan")
    rows += [ENTRY, differs, lost, replace(ENTRY, id="retired", until="2")]
    ledger = Ledger("paper", edition=3)
    assert "reason" not in repr(ledger.headline(id=12.3))
    with pytest.raises(BatchlabError, match=r"^other was never computed$"):
        ledger.close()
    assert "Why." in repr(ledger.headline(other=9))
    assert "lost in our scan" in repr(ledger.missing())
    _, metadata = ledger.close()._repr_mimebundle_()
    assert [row["id"] for row in metadata[LEDGER_ROWS]] == ["id", "other", "lost"]


def test_a_fitted_value_cannot_be_called_reproduced(rows):
    rows.append(replace(ENTRY, evidence="fitted"))
    with pytest.raises(InputError, match="is not reproduced"):
        Ledger("paper", "01")


@pytest.mark.parametrize("paper", ["zerowait", "planning", "campaigns", "twostage"])
def test_each_row_has_what_its_verdict_needs(paper):
    entries = published(paper)
    assert len({entry.id for entry in entries}) == len(entries)
    for entry in entries:
        if entry.is_in(EDITION):
            assert bool(entry.evidence) == (entry.verdict != "not reproducible"), entry.id
            assert bool(entry.missing) == (entry.verdict == "not reproducible"), entry.id
            assert entry.verdict == "erratum" or not entry.corrected, entry.id
            if entry.verdict in ("differs", "erratum"):
                assert entry.expected != entry.printed and entry.note, entry.id


def test_a_stand_in_cannot_be_compared():
    with pytest.raises(InputError, match="no published data"):
        Ledger("zerowait", "02").compare(ex3_optimum=605)


def test_a_value_that_is_left_out_fails():
    with pytest.raises(BatchlabError, match="ex2_lp3 was never computed"):
        Ledger("zerowait", "01").close()


@pytest.mark.slow
def test_changing_a_published_value_fails_the_job_and_nbval(tmp_path):
    shutil.copytree(
        ROOT / "batchlab", tmp_path / "batchlab", ignore=shutil.ignore_patterns("*.nb?")
    )
    (tmp_path / "notebooks/papers").mkdir(parents=True)
    notebook = tmp_path / "notebooks/papers/zerowait.ipynb"
    opening = nbformat.read(ROOT / "notebooks/papers" / notebook.name, 4)
    compares = next(n for n, cell in enumerate(opening.cells) if "ex1_cycle_mixed=" in cell.source)
    del opening.cells[compares + 1 :]
    nbformat.write(opening, notebook)
    before = notebook.read_bytes()
    published = tmp_path / "batchlab/data/zerowait/published.csv"
    published.write_text(published.read_text().replace(",140,", ",141,"))

    def run(*words):
        options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
        return subprocess.run([sys.executable, *words], capture_output=True, text=True, **options)

    job = run("-c", REFRESH_WITHOUT_API_PAGES)
    assert job.returncode == 1
    assert f'zerowait.ipynb, cell {compares + 1} (under "' in job.stderr
    assert "is 140, and should be 141" in job.stderr
    ledger = pd.read_csv(tmp_path / "build/ledger.csv", index_col="id")
    assert ledger.index[ledger["verdict"] == DISAGREES].tolist() == ["ex1_cycle_mixed"]
    assert notebook.read_bytes() == before

    nbval = run("-m", "pytest", "--nbval", "--nbval-current-env", "-x", "notebooks")
    assert nbval.returncode == 1
    assert "Cell outputs differ" in nbval.stdout and "ex1_cycle_mixed=" in nbval.stdout
