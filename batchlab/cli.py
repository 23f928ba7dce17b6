"""The command line: `batchlab ...` once installed, or `python reproduce.py ...` in a clone."""

import argparse
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from batchlab.errors import BatchlabError, InputError

PACKAGE = Path(__file__).resolve().parent
SHIPPED = PACKAGE / "notebooks"  # exists only when installed from a wheel
NOTEBOOKS = SHIPPED if SHIPPED.is_dir() else PACKAGE.parent / "notebooks"
COMMANDS = ("reproduce", "test", "lab")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0 for success, 1 for a failure and 2 for bad input."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    command = words.pop(0) if words and words[0] in COMMANDS else "reproduce"
    try:
        return {"reproduce": _reproduce, "test": _test, "lab": _lab}[command](words)
    except (BatchlabError, OSError) as error:
        print(f"batchlab: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("batchlab: interrupted", file=sys.stderr)
        return 130


def _reproduce(words: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="batchlab [reproduce]",
        description="Run the notebooks, and set each published value beside ours.",
        epilog="Other commands: 'test' runs the tests, and 'lab' opens the notebooks in "
        "JupyterLab. Both pass their arguments on, to pytest and to JupyterLab.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="a number, name or path (default: all)")
    add("-p", nargs=2, action="append", metavar=("NAME", "VALUE"), help="set a parameter")
    add("--full", action="store_true", help="run the long studies in full")
    add("--out", type=Path, default=Path("build"), metavar="DIR", help="default: build")
    add("--refresh", action="store_true", help="store the new outputs in the source notebooks")
    options = parser.parse_intermixed_args(words)

    from batchlab.reproduction import reproduce, select  # slow to import, and --help needs none

    paths = select(NOTEBOOKS, options.notebooks)
    reproduce(paths, dict(options.p or []), options.full, options.out, options.refresh)
    return 0


def _test(words: list[str]) -> int:
    if NOTEBOOKS == SHIPPED:
        raise InputError("the tests are in a clone of the repository, not in the installed package")
    command = [sys.executable, "-m", "pytest", "--numprocesses", "auto", "--maxprocesses", "4"]
    return subprocess.call([*command, *words], cwd=PACKAGE.parent)


def _lab(words: list[str]) -> int:
    folder = NOTEBOOKS
    if folder == SHIPPED:  # work on a copy, and keep an earlier copy as the user left it
        folder = Path("batchlab-notebooks")
        if not folder.exists():
            shutil.copytree(SHIPPED, folder)
    return subprocess.call([sys.executable, "-m", "jupyterlab", *words], cwd=folder)
