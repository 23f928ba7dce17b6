"""The command line: `batchlab ...` once installed, or `python reproduce.py ...` in a clone.

Each command imports what it needs once its arguments are parsed, so that --help is quick.
"""

import argparse
import shutil
import signal
import subprocess
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from batchlab.commands import KINDS, NOTEBOOKS, PACKAGE, SHIPPED
from batchlab.errors import BatchlabError, InputError, near_miss

OTHERS = """other commands, each with its own --help:
  template KIND PATH           write a workbook or a folder of CSV files to fill in
  report KIND DATA --out DIR   solve your own plant, and write a report
  sweep KIND DATA... --grid NAME=V1,V2... --out DIR
                               write a report for each scenario, and compare them
  lab                          open the notebooks in JupyterLab
  test                         run the tests, in a clone"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0 for success, 1 for a failure and 2 for bad input."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    # nbformat's validator would spend seconds on this optional parser, for a check it never makes.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    command = words.pop(0) if words and words[0] in COMMANDS else "reproduce"
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _note
            return COMMANDS[command](words) or 0
    except (BatchlabError, OSError) as error:
        print(f"batchlab: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("batchlab: interrupted", file=sys.stderr)
        return 130


def _note(message: object, *where: object, **more: object) -> None:
    print(f"note: {message}", file=sys.stderr)


def _parser(command: str, description: str, out: bool = True) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=f"batchlab {command}",
        description=description,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    if command != "[reproduce]":
        add("kind", choices=KINDS, metavar="KIND", help=", ".join(KINDS))
    if out:
        add(
            "-p",
            nargs=2,
            action="append",
            default=[],
            metavar=("NAME", "VALUE"),
            help="set a parameter",
        )
        add(
            "--out",
            type=Path,
            required=command != "[reproduce]",
            metavar="DIR",
            help="the folder for the results",
        )
    add("--force", action="store_true", help="replace files that are not batchlab's own")
    return parser


def _reproduce(words: list[str]) -> None:
    parser = _parser("[reproduce]", "Run the notebooks, and set each published value beside ours.")
    parser.epilog, add = OTHERS, parser.add_argument
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="a number, name or path (default: all)")
    add("--full", action="store_true", help="run the long studies in full")
    add("--refresh", action="store_true", help="store the new outputs in the source notebooks")
    add("--student", action="store_true", help="only copy the notebooks, without their solutions")
    if words and not Path(words[0]).exists() and (meant := near_miss(words[0], COMMANDS, 0.75)):
        raise InputError(f"unknown command {words[0]!r}. Did you mean {meant!r}?")
    got = parser.parse_intermixed_args(words)

    from batchlab.commands.reproduce import reproduce, select
    from batchlab.commands.student import student_copies

    paths = select(NOTEBOOKS, got.notebooks)
    if not got.student:
        reproduce(paths, dict(got.p), got.full, got.out or Path("build"), got.refresh, got.force)
    elif got.p or got.full or got.refresh:
        raise InputError("--student runs nothing: leave out -p, --full and --refresh")
    else:
        student_copies(paths, got.out or Path("build", "student"), got.force)


def _template(words: list[str]) -> None:
    parser = _parser("template", "Write a filled-in example to edit.", out=False)
    parser.add_argument("path", type=Path, metavar="PATH", help="NAME.xlsx, or a folder for CSVs")
    got = parser.parse_args(words)

    from batchlab.commands.template import template

    template(got.kind, got.path, got.force)


def _report(words: list[str]) -> None:
    parser = _parser("report", "Solve your own plant, and write a report.")
    parser.add_argument("data", type=Path, metavar="DATA", help="a workbook, CSV file or folder")
    got = parser.parse_args(words)

    import_module(f"batchlab.{got.kind}").read(got.data)  # so that a mistake shows at once

    from batchlab.commands.report import report

    report(got.kind, got.data, dict(got.p), got.out, got.force)


def _sweep(words: list[str]) -> None:
    parser = _parser("sweep", "Write a report for each scenario, and compare them.")
    add = parser.add_argument
    add("data", type=Path, nargs="+", metavar="DATA", help="workbooks, CSV files or folders")
    text = "values of a parameter, or factors for a column, as in demand=1,1.2"
    add("--grid", nargs="+", action="extend", default=[], metavar="NAME=V1,V2", help=text)
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    got = parser.parse_intermixed_args(words)

    from batchlab.commands.sweep import sweep

    sweep(got.kind, got.data, got.grid, dict(got.p), got.out, got.force, got.scheduler)


def _test(words: list[str]) -> int:
    if NOTEBOOKS == SHIPPED:
        raise InputError("the tests are in a clone of the repository, not in the installed package")
    command = [sys.executable, "-m", "pytest", "--numprocesses", "auto", "--maxprocesses", "4"]
    return subprocess.call([*command, *words], cwd=PACKAGE.parent)


def _lab(words: list[str]) -> int:
    folder = NOTEBOOKS
    if folder == SHIPPED and not {"-h", "--help"} & set(words):
        folder = Path("batchlab-notebooks")  # a copy; an earlier one stays as the user left it
        if not folder.exists():
            shutil.copytree(SHIPPED, folder)
            print(f"Copied the notebooks to {folder.resolve()}", flush=True)
    before = signal.signal(signal.SIGINT, lambda *_: None)  # JupyterLab asks before it stops
    try:
        return subprocess.call([sys.executable, "-m", "jupyterlab", *words], cwd=folder)
    finally:
        signal.signal(signal.SIGINT, before)


COMMANDS = {
    "reproduce": _reproduce,
    "template": _template,
    "report": _report,
    "sweep": _sweep,
    "lab": _lab,
    "test": _test,
}
