import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from batchlab import BatchlabError, InputError
from batchlab.ledger import DISAGREES, Entry, Ledger

ROOT = Path(__file__).parent.parent
ENTRY = Entry("paper", "id", "01", "cost", "Table 1", "12.30", "h", "reproduced", "", "", "")


@pytest.mark.parametrize(
    ("changes", "agree", "disagree"),
    [
        ({}, [12.295, 12.305], [12.294, 12.306, float("nan")]),
        ({"printed": "12"}, [11.5, 12.4], [12.6]),
        ({"verdict": "erratum", "corrected": "13.30"}, [13.3], [12.3, 13.31]),
        ({"verdict": "erratum", "corrected": "12.30"}, [], [12.3]),
        ({"verdict": "assumed data", "band": "10"}, [11.1, 13.5], [11, 13.6]),
    ],
)
def test_the_printed_digits_set_the_tolerance(changes, agree, disagree):
    entry = replace(ENTRY, **changes)
    verdicts = [entry.judged(value).verdict for value in agree + disagree]
    assert verdicts == [entry.verdict] * len(agree) + [DISAGREES] * len(disagree)


def test_a_stand_in_cannot_be_compared():
    with pytest.raises(InputError, match="no published data"):
        Ledger("zerowait", "02").compare(ex3_optimum=605)


def test_a_value_that_is_left_out_fails():
    with pytest.raises(BatchlabError, match="ex2_lp3 was never computed"):
        Ledger("zerowait", "01").close()


def test_changing_a_published_value_fails_the_job_and_nbval(tmp_path):
    shutil.copytree(ROOT / "batchlab", tmp_path / "batchlab")
    (tmp_path / "notebooks").mkdir()
    notebook = tmp_path / "notebooks/01_zero_wait_cycles.ipynb"
    opening = nbformat.read(ROOT / "notebooks" / notebook.name, 4)
    del opening.cells[20:]
    nbformat.write(opening, notebook)
    before = notebook.read_bytes()
    published = tmp_path / "batchlab/data/zerowait/published.csv"
    published.write_text(published.read_text().replace(",140,", ",141,"))

    def run(*words):
        options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
        return subprocess.run(
            [sys.executable, "-m", *words], capture_output=True, text=True, **options
        )

    job = run("batchlab", "--refresh")
    assert job.returncode == 1
    assert '01_zero_wait_cycles.ipynb, cell 19 (under "Count pairs, not batches")' in job.stderr
    assert "is 140, and should be 141" in job.stderr
    ledger = pd.read_csv(tmp_path / "build/ledger.csv", index_col="id")
    assert ledger.index[ledger["verdict"] == DISAGREES].tolist() == ["ex1_cycle_mixed"]
    assert notebook.read_bytes() == before

    nbval = run("pytest", "--nbval", "--nbval-current-env", "-x", "notebooks")
    assert nbval.returncode == 1
    assert "Cell outputs differ" in nbval.stdout and "ex1_cycle_mixed=mixed" in nbval.stdout
