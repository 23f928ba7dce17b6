"""The package as others install it, away from the clone."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
def test_the_commands_work_from_a_wheel(tmp_path, in_an_awkward_folder):
    site = tmp_path / "site packages"

    def python(*words, **options):
        environment = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run(
            [sys.executable, *words], env=environment, capture_output=True, text=True, **options
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    python("-m", "pip", "install", "--no-deps", "--no-index", "--no-compile", "-t", site, wheel)
    assert python("-c", "import batchlab; print(batchlab.__file__)").startswith(str(site))

    batchlab = site / ("Scripts" if os.name == "nt" else "bin") / "batchlab"
    python(batchlab, "template", "zerowait", "my plant")
    python(batchlab, "report", "zerowait", "my plant", "--out", "my report")
    assert json.loads(Path("my report/summary.json").read_text("utf-8"))["objective"] == 84.75
    assert "reproduced" in python(batchlab, "reproduce", "01")
    python(batchlab, "lab", "--version")
    copies = {
        p.relative_to("batchlab-notebooks") for p in Path("batchlab-notebooks").rglob("*.ipynb")
    }
    assert Path("batchlab-notebooks/docs/primer.md").is_file()
    sources = {p.relative_to(ROOT / "notebooks") for p in ROOT.glob("notebooks/**/*.ipynb")}
    assert copies == {p for p in sources if ".ipynb_checkpoints" not in p.parts}
