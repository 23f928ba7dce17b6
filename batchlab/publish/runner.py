"""Run a notebook with papermill, and find its ledger rows and faults."""

import ast
import logging
import math
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, NamedTuple

import nbformat
import papermill
from nbformat import NotebookNode

from batchlab.errors import InputError, unknown
from batchlab.publish import HEADLINE, LEDGER_ROWS, kernels

if TYPE_CHECKING:
    from batchlab.ledger import Entry

_ADDED_BY_PAPERMILL = {"injected-parameters", "papermill-error-cell-tag"}
_SWITCHES = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Row(NamedTuple):
    """A ledger entry, and the notebook and cell that computed it. Cells count from 0."""

    entry: "Entry"
    notebook: str
    cell: int
    headline: bool


@dataclass(frozen=True)
class Run:
    """An executed notebook, its ledger rows, and what went wrong in which cell."""

    source: Path
    notebook: NotebookNode
    parameters: Mapping[str, Any]
    rows: list[Row]
    faults: list[str]

    @property
    def name(self) -> str:
        return name_of(self.source)

    @property
    def is_reproduction(self) -> bool:
        return self.name.startswith("papers/")

    @property
    def title(self) -> str:
        headings = (_heading(cell) for cell in self.notebook.cells)
        return next(filter(None, headings), self.name)


def name_of(path: Path) -> str:
    """What a notebook is called in the book and in copies. A reproduction keeps its folder."""
    return f"papers/{path.stem}" if path.parent.name == "papers" else path.stem


def read(path: Path) -> NotebookNode:
    try:
        notebook: NotebookNode = nbformat.read(path, as_version=4)
    except Exception as error:  # a damaged notebook fails in its JSON or in its schema
        raise InputError(f"{path}: cannot be read as a notebook ({error})") from error
    return notebook


def defaults(path: Path) -> dict[str, Any]:
    """The names and values in a notebook's parameters cell."""
    values: dict[str, Any] = {}
    for cell in read(path).cells:
        if "parameters" in cell.metadata.get("tags", []):
            try:
                for name, default in assignments(cell.source).items():
                    values[name] = ast.literal_eval(default)
            except (SyntaxError, ValueError) as error:
                raise InputError(
                    f"{path}: the parameters cell must hold plain values ({error})"
                ) from error
    return values


def assignments(code: str) -> dict[str, ast.expr]:
    """What stands to the right of each name that the code sets."""
    values = {}
    for statement in ast.parse(code).body:
        if isinstance(statement, ast.Assign):
            values[ast.unparse(statement.targets[0])] = statement.value
        elif isinstance(statement, ast.AnnAssign) and statement.value:
            values[ast.unparse(statement.target)] = statement.value
    return values


def assign(paths: Sequence[Path], given: Mapping[str, str], full: bool) -> list[dict[str, Any]]:
    """Give each notebook the parameters that it has, in the types of their defaults."""
    known = [defaults(path) for path in paths]
    valid = sorted({name for names in known for name in names})
    for name in given:
        if name not in valid:
            raise InputError(unknown("parameter", name, valid))
    given = {"full": "true", **given} if full else given
    return [
        {name: _convert(name, text, names[name]) for name, text in given.items() if name in names}
        for names in known
    ]


def _convert(name: str, text: str, default: object) -> object:
    if isinstance(default, str):
        return text
    try:
        if isinstance(default, bool):
            return _SWITCHES[text.lower()]
        if isinstance(default, float) and not math.isnan(float(text)):
            return float(text)
        value = ast.literal_eval(text)
        if default is None or type(value) is type(default):
            return value
    except (KeyError, SyntaxError, ValueError):
        if default is None:
            return text
    raise InputError(f"the parameter {name!r} takes a value such as {default!r}, not {text!r}")


def run(
    path: Path,
    parameters: Mapping[str, Any],
    folder: Path | None = None,
    variables: Mapping[str, str] | None = None,
    quiet: bool = False,
) -> Run:
    """Run one notebook in a process of its own, and print each section as it starts.

    The kernel works in `folder`, or else in the current one, with these environment `variables`.
    """
    began = time.perf_counter()
    notebook = read(path)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    total = len(notebook.cells) + bool(parameters)  # papermill adds a cell for them
    started: list[NotebookNode] = []

    def say(news: str) -> None:
        if not quiet:  # in one write, so that the lines of two threads do not mix
            print(f"{name_of(path)}  {news}\n", end="", flush=True)

    def progress(cell: NotebookNode, cell_index: int) -> None:
        started.append(cell)
        if heading := _heading(cell):
            say(f"{100 * cell_index // total:3}%  {heading}")

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    crash = {}
    with TemporaryDirectory(ignore_cleanup_errors=True) as drafts:
        draft = Path(drafts, "draft.ipynb")
        nbformat.write(notebook, draft)
        try:
            papermill.execute_notebook(
                draft,
                draft,
                dict(parameters),
                kernel_name="python3",
                language="python",
                progress_bar=False,
                request_save_on_cell_execute=False,
                coalesce_streams=True,
                shutdown_kernel="immediate",  # a gentle one can print a stray traceback
                kernel_manager_class=kernels.manager(folder, variables or {}),
                on_cell_start=progress,
                extra_arguments=kernels.OPTIONS,
            )
        except papermill.PapermillExecutionError:
            pass  # the cell that failed holds the error
        except RuntimeError as error:  # the kernel died, or never started
            crash = {max(len(started) - 1, 0): str(error)}
        notebook = read(draft)
    if crash:  # papermill saved nothing, so take the cells that ran, with their outputs
        notebook.cells = started + notebook.cells[sum(map(_is_in_source, started)) :]
    rows, faults = _findings(path, notebook, crash)
    ending = "FAILED" if faults else "passed"
    say(f"{ending} in {time.perf_counter() - began:.0f} s")
    return Run(path, notebook, parameters=parameters, rows=rows, faults=faults)


def _is_in_source(cell: NotebookNode) -> bool:
    return _ADDED_BY_PAPERMILL.isdisjoint(cell.metadata.get("tags", []))


def _heading(cell: NotebookNode) -> str:
    match = cell.cell_type == "markdown" and re.search(r"^##? +(.+)", cell.source, re.MULTILINE)
    return match[1] if match else ""


def _findings(
    path: Path, notebook: NotebookNode, crash: Mapping[int, str]
) -> tuple[list[Row], list[str]]:
    """The ledger rows in the outputs, and the faults, whose cells count as in the source."""
    rows: dict[tuple[str, str], Row] = {}
    faults = []
    position = 0
    section = ""
    for index, cell in enumerate(notebook.cells):
        if _is_in_source(cell):
            position += 1
        section = _heading(cell) or section
        place = f"{path.name}, cell {position}"
        if section:
            place += f' (under "{section}")'
        for output in cell.get("outputs", []):
            metadata = output.get("metadata", {})
            for fields in metadata.get(LEDGER_ROWS, []):
                from batchlab import ledger  # not before, so that a report starts without pandas

                entry = ledger.Entry(**fields)
                key = entry.paper, entry.id
                first = rows.get(key) or Row(entry, name_of(path), cell=index, headline=False)
                headline = first.headline or metadata.get(HEADLINE, False)
                rows[key] = first._replace(entry=entry, headline=headline)
                if entry.verdict == ledger.DISAGREES:
                    faults.append(f"{place}: {entry.complaint()}")
            if output.output_type == "error":
                faults.append(f"{place}: {output.ename}: {output.evalue}")
        if index in crash:
            faults.append(f"{place}: {crash[index]}")
    return list(rows.values()), faults


def stored(run: Run) -> str:
    """The notebook as it is tracked: with outputs, but nothing that varies from run to run."""
    notebook = nbformat.from_dict(run.notebook)
    notebook.metadata = read(run.source).metadata
    for cell in notebook.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags", True):
            del cell.metadata["tags"]
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "code" and "solution" in tags:
            cell.outputs = []  # JupyterLab would show them, though the code is folded
            cell.metadata.tags = list(dict.fromkeys([*tags, "nbval-ignore-output"]))
    return str(nbformat.writes(notebook)) + "\n"
