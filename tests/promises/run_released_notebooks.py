"""Run the released notebooks, unchanged, against the library in this clone.

`python tests/promises/run_released_notebooks.py` runs every lesson and report of each release. Give
the start of a name, such as `bf66da3/03` or `6d57985/reports`, to run only some. It needs git's
history.

One assertion is known to fail, and is reported apart. In bf66da3, the last code cell of lesson 09
asserts that the two-stage search misses a toy plant's optimum, which it finds. Any other fault is a
break.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from batchlab.publish import kernels, runner

RELEASES = ("bf66da3612f8aaec4cd04eaaa726ed69458db522", "6d57985e2e1b174e6405d90864caa83523d4192d")
ROOT = Path(__file__).resolve().parents[2]
ASSERTS_A_MISS = "assert round(exact.bound, 2) == round(cleaned.objective, 2) < found.objective"
OPTIMUM_FOUND = "Before: 29.4. Model: 29.4. Search: 29.4.\n"


def git(*words):
    return subprocess.check_output(["git", *words], cwd=ROOT)


def released():
    """Where git has each released notebook, by a name such as bf66da3/reports/planning.ipynb."""
    places = {}
    for commit in RELEASES:
        for name in git("ls-tree", "-r", "--name-only", f"{commit}:notebooks").decode().split():
            places[f"{commit[:7]}/{name}"] = f"{commit}:notebooks/{name}"
    return places


def only_the_miss_failed(run):
    """Whether the one fault is that assertion, and only because the search found the optimum."""
    last = [cell for cell in run.notebook.cells if cell.cell_type == "code"][-1]
    printed = [output.get("text", output.get("ename")) for output in last.outputs]
    is_the_miss = last.source.endswith(ASSERTS_A_MISS)
    return len(run.faults) == 1 and is_the_miss and printed == [OPTIMUM_FOUND, "AssertionError"]


def faults_of(place):
    with TemporaryDirectory() as folder:
        copy = Path(folder, Path(place).name)
        copy.write_bytes(git("show", place))
        run = runner.run(copy, {}, Path(folder), {"PYTHONPATH": str(ROOT)}, quiet=True)
    if only_the_miss_failed(run):
        print(f"{place}: the known fault. It asserts a miss, and the search is optimal.")
        return []
    print(f"{place}: {'FAILED' if run.faults else 'passed'}", flush=True)
    return [f"{place}: {fault}" for fault in run.faults]


def main(wanted):
    places = released()
    chosen = [place for name, place in places.items() if name.startswith(tuple(wanted) or "")]
    if not chosen:
        sys.exit(f"no released notebook starts with that. Choose from: {', '.join(places)}")
    faults = [fault for found in kernels.side_by_side(faults_of, chosen) for fault in found]
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main(sys.argv[1:])
