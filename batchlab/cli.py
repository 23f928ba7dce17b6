"""The command line: `batchlab ...` once installed, or `python reproduce.py ...` in a clone.

Each command imports what it needs once its arguments are parsed, so that --help is quick.
"""

import argparse
import io
import os
import signal
import subprocess
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from batchlab.commands import KINDS, NOTEBOOKS, PACKAGE, SHIPPED
from batchlab.common.machine import on_signals
from batchlab.errors import BatchlabError, InputError, near_miss
from batchlab.publish import import_validator_quickly
from batchlab.publish.output import alone_in

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130  # exit statuses
TYPO = 0.75  # a word this much like a command is taken for a slip, and not for a notebook
OTHERS = """other commands, each with its own --help:
  template KIND PATH           write a workbook or a folder of CSV files to fill in
  report KIND DATA --out DIR   solve your own plant, and write a report
  sweep KIND DATA... --grid NAME=V1,V2... --out DIR
                               write a report for each scenario, and compare them
  lab                          open the notebooks in JupyterLab
  test [--quick]               run the tests, in a clone"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0 for success, 1 for a failure and 2 for bad input."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if arguments is None:  # this process is ours, and not a program's that calls us
        import_validator_quickly()
    command = words.pop(0) if words and words[0] in COMMANDS else "reproduce"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")  # for names that its code page lacks
    try:
        # SIGTERM unwinds the command as Ctrl-C does, so it ends its kernels and removes its drafts.
        with warnings.catch_warnings(), on_signals(signal.default_int_handler):
            warnings.showwarning = _note
            return COMMANDS[command](words) or 0
    except (BatchlabError, OSError) as error:
        print(f"batchlab: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except KeyboardInterrupt:
        print("batchlab: interrupted", file=sys.stderr)
        return INTERRUPTED


def _note(message: object, *where: object, **more: object) -> None:
    print(f"note: {message}", file=sys.stderr)


def _parser(command: str, description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=f"batchlab {command}",
        description=description,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "--force", action="store_true", help="replace files that are not batchlab's own"
    )
    return parser


def _add_kind(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", choices=KINDS, metavar="KIND", help=", ".join(KINDS))


def _add_parameters_and_out(parser: argparse.ArgumentParser, *, needs_out: bool = True) -> None:
    parser.add_argument(
        "-p",
        nargs=2,
        action="append",
        default=[],
        dest="parameters",
        metavar=("NAME", "VALUE"),
        help="set a parameter",
    )
    parser.add_argument(
        "--out", type=Path, required=needs_out, metavar="DIR", help="the folder for the results"
    )


def _reproduce(words: list[str]) -> None:
    parser = _parser("[reproduce]", "Run the notebooks, and publish them and the ledger as a book.")
    parser.epilog = OTHERS
    _add_parameters_and_out(parser, needs_out=False)
    add = parser.add_argument
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="a number, name or path (default: all)")
    add("--full", action="store_true", help="run the long studies in full")
    add("--refresh", action="store_true", help="store the new outputs in the source notebooks")
    add(
        "--student",
        action="store_true",
        help="copy the notebooks without their solutions; -p seed 1-30 makes 30 sets and a key",
    )
    if words and not Path(words[0]).exists() and (meant := near_miss(words[0], COMMANDS, TYPO)):
        raise InputError(f"unknown command {words[0]!r}. Did you mean {meant!r}?")
    got = parser.parse_intermixed_args(words)

    from batchlab.commands.copies import student_copies
    from batchlab.commands.reproduce import reproduce, select

    paths = select(NOTEBOOKS, got.notebooks)
    given = dict(got.parameters)
    if got.student and (got.full or got.refresh):
        raise InputError("--student runs no notebook: leave out --full and --refresh")
    out = got.out or (Path("build", "student") if got.student else Path("build"))
    with alone_in(out):
        if got.student:
            student_copies(paths, given, out=out, force=got.force)
        else:
            reproduce(paths, given, full=got.full, out=out, refresh=got.refresh, force=got.force)


def _template(words: list[str]) -> None:
    parser = _parser("template", "Write a filled-in example to edit.")
    _add_kind(parser)
    parser.add_argument("path", type=Path, metavar="PATH", help="NAME.xlsx, or a folder for CSVs")
    got = parser.parse_args(words)

    from batchlab.commands.template import template

    template(got.kind, got.path, force=got.force)


def _report(words: list[str]) -> None:
    parser = _parser("report", "Solve your own plant, and write a report.")
    _add_kind(parser)
    _add_parameters_and_out(parser)
    parser.add_argument("data", type=Path, metavar="DATA", help="a workbook, CSV file or folder")
    got = parser.parse_args(words)

    from batchlab.commands.report import report

    with alone_in(got.out):
        report(got.kind, got.data, dict(got.parameters), out=got.out, force=got.force)


def _sweep(words: list[str]) -> None:
    parser = _parser("sweep", "Write a report for each scenario, and compare them.")
    _add_kind(parser)
    _add_parameters_and_out(parser)
    add = parser.add_argument
    add("data", type=Path, nargs="+", metavar="DATA", help="workbooks, CSV files or folders")
    add(
        "--grid",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=V1,V2",
        help="values of a parameter, or factors for a column, as in demand=1,1.2",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", type=int, metavar="N", help="scenarios at a time (default: one for each core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    got = parser.parse_intermixed_args(words)
    if got.jobs is not None and got.jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {got.jobs}")

    from batchlab.commands.scenarios import scenarios
    from batchlab.commands.sweep import sweep

    cases = scenarios(got.kind, got.data, got.grid, dict(got.parameters))
    with alone_in(got.out):
        sweep(got.kind, cases, out=got.out, force=got.force, jobs=got.jobs, scheduler=got.scheduler)


def _test(words: list[str]) -> int:
    if NOTEBOOKS == SHIPPED:
        raise InputError("the tests are in a clone of the repository, not in the installed package")
    command = [sys.executable, "-m", "pytest", "--numprocesses", "auto", "--maxprocesses", "4"]
    if "--quick" in words:
        words.remove("--quick")
        command += ["-m", "not slow", "--ignore", "notebooks", "-o", "testpaths=tests"]
    return subprocess.call([*command, *words], cwd=PACKAGE.parent)


def _lab(words: list[str]) -> int:
    folder = NOTEBOOKS
    if folder != SHIPPED:
        if not any("root_dir" in word or "notebook-dir" in word for word in words):
            # JupyterLab opens nothing above its root, and the lessons link to the docs.
            words.append(f"--ServerApp.root_dir={folder.parent}")
            words.append(f"--FileContentsManager.preferred_dir={folder.name}")
    elif not {"-h", "--help"} & set(words):
        from batchlab.commands.copies import working_copies

        folder = Path("batchlab-notebooks")  # a copy; an earlier one stays as the user left it
        if not folder.exists():
            working_copies(folder)
            print(f"Copied the notebooks to {folder.resolve()}", flush=True)
    # Otherwise a kernel called python3 in the user's own folder would win over this environment's.
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"}
    command = [sys.executable, "-m", "jupyterlab", *words]
    before = signal.signal(signal.SIGINT, lambda *_: None)  # JupyterLab asks before it stops
    try:
        return subprocess.call(command, cwd=folder, env=environment)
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
