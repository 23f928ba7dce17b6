"""Copies of the notebooks, with the manual that they link to: for a class, or to work in."""

import ast
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from batchlab.commands import DOCS, NOTEBOOKS
from batchlab.errors import InputError
from batchlab.publish import links, output, runner

KEY = "key.csv"
MAX_SETS = 500


def working_copies(out: Path) -> None:
    """Write all the notebooks as they are."""
    notebooks = {}
    for path in NOTEBOOKS.rglob("[!.]*.ipynb"):
        notebooks[path.relative_to(NOTEBOOKS).as_posix()] = runner.read(path)
    output.replace(out, _with_manual(notebooks))


def student_copies(paths: Sequence[Path], given: Mapping[str, str], out: Path, force: bool) -> None:
    """Write the notebooks without their solutions. Several seeds give a set each, and a key."""
    seeds = _several_seeds(given.get("seed", ""))
    if not seeds:
        output.publish(out, _student_set(paths, given), force)
        print(f"Wrote {len(paths)} notebooks without solutions to {out}")
        return

    from batchlab.commands.answer_key import answer_key

    sets = {seed: {**given, "seed": str(seed)} for seed in seeds}
    files: dict[str, str | bytes] = {}
    for seed, parameters in sets.items():
        for place, content in _student_set(paths, parameters).items():
            files[f"seed_{seed}/{place}"] = content
    output.reserve(out, [*files, KEY], force)
    key, notes = answer_key(paths, sets)
    for note in notes:
        warnings.warn(note, stacklevel=1)
    output.publish(out, files | {KEY: key}, force)
    print(f"Wrote {len(seeds)} sets to {out}. Hand out the folders, and keep {KEY} to yourself.")


def _several_seeds(text: str) -> list[int]:
    """The seeds of a text such as "1,2,5" or "1-30". A single number is no list."""
    if not text or text.strip().isdecimal():
        return []
    seeds: list[int] = []
    for item in text.strip("[], ").split(","):
        span = re.fullmatch(r"\s*(\d+)\s*(?:-\s*(\d+)\s*)?", item)
        more = range(int(span[1]), int(span[2] or span[1]) + 1) if span else range(0)
        if not more:
            raise InputError(f"write the seeds as 7, as 1,2,5 or as 1-30, and not as {text!r}")
        seeds += more[: MAX_SETS + 1]
    if len(seeds) > MAX_SETS:
        raise InputError(f"{text!r} asks for more than {MAX_SETS} sets")
    return list(dict.fromkeys(seeds))


def _student_set(paths: Sequence[Path], given: Mapping[str, str]) -> dict[str, str | bytes]:
    notebooks = {}
    for path, values in zip(paths, runner.assign(paths, given, full=False), strict=True):
        notebook = runner.read(path)
        notebook.cells = _without_solutions(notebook.cells)
        _set_parameters(notebook, values)
        notebooks[f"{runner.name_of(path)}.ipynb"] = notebook
    return _with_manual(notebooks)


def _with_manual(notebooks: Mapping[str, NotebookNode]) -> dict[str, str | bytes]:
    places = {*notebooks, *links.manual_places(DOCS)}
    files = links.manual(DOCS, places)
    for place, notebook in notebooks.items():
        files[place] = nbformat.writes(links.relinked_notebook(notebook, place, places)) + "\n"
    return files


def _without_solutions(cells: Sequence[NotebookNode]) -> list[NotebookNode]:
    """An exercise with no self-check to type in gets an empty cell where its solution was."""
    kept, tags_before = [], set[str]()
    for cell in cells:
        tags = set(cell.metadata.get("tags", []))
        if "solution" not in tags:
            kept.append(cell)
        elif not tags_before & {"solution", "self-check"}:
            kept.append(nbformat.v4.new_code_cell("# Your answer", id=cell.id))
        tags_before = tags
    return kept


def _set_parameters(notebook: NotebookNode, values: Mapping[str, Any]) -> None:
    """Write the values into the parameters cell. The stored outputs are of other values, and go."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in code if values else []:
        cell.update(outputs=[], execution_count=None)
        if "parameters" in cell.metadata.get("tags", []):
            cell.source = _assigned(cell.source, values)


def _assigned(code: str, values: Mapping[str, Any]) -> str:
    """The same assignments with these values, and with their comments kept."""
    edited = code
    for name, default in runner.assignments(code).items():
        if name in values:
            old = re.escape(ast.get_source_segment(code, default) or "")
            assignment = re.search(rf"^{name}\b[^=]*=\s*({old})", edited, re.MULTILINE)
            if not assignment:
                raise InputError(f"put the parameter {name!r} on a line of its own")
            start, end = assignment.span(1)
            edited = edited[:start] + repr(values[name]) + edited[end:]
    return edited
