"""From a user's tables to a report, by way of the kind's report notebook."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat

from batchlab import errors
from batchlab.commands import settings
from batchlab.publish import output, runner
from batchlab.publish.handover import BRIEF, RESULTS
from batchlab.publish.report_page import report_page

FILES = ("report.html", "report.ipynb", "results.xlsx", "summary.json")
LONG = ("schedule.csv", "work_list.csv")  # written only if they are too long for a sheet
OUR_ERRORS = ("InputError", "InfeasibleError", "SolverError")  # raised here as they were there


def report(kind: str, data: Path, given: Mapping[str, str], out: Path, force: bool) -> None:
    """Write the report's files to `out`, all of them or none."""
    values = settings.options(kind, given)
    values |= settings.of_sheet(kind, data, given, convert=settings.options)
    if data.resolve() == out.resolve():
        raise errors.InputError(f"{out} holds the data: choose another --out")
    settings.require_previous_kept(values, out)
    output.reserve(out, FILES, force)
    print(f"Solving {data}, and writing the report ...", flush=True)
    try:
        files = render(kind, {"data": str(data.resolve()), **values})
    except errors.InputError as error:
        settings.of_sheet(kind, data, given)  # if a setting is at fault, name its cell
        raise errors.InputError(str(error).replace(str(data.resolve()), str(data))) from None
    summary = json.loads(files["summary.json"])
    _note_another_plant(out, summary)
    output.publish(out, files, force, stale=LONG)
    _print_answer(summary)
    print(f"Open {out / 'report.html'}")


def _note_another_plant(out: Path, summary: Mapping[str, Any]) -> None:
    if output.unchanged(out, ["summary.json"]):
        earlier = json.loads((out / "summary.json").read_text("utf-8"))
        kind, title = earlier.get("kind"), earlier.get("title")
        if (kind, title) != (summary["kind"], summary["title"]):
            warnings.warn(f"this replaces the {kind} report on {title} in {out}", stacklevel=1)


def _print_answer(summary: Mapping[str, Any]) -> None:
    for note in summary["notes"]:
        warnings.warn(note, stacklevel=1)
    print(summary["headline"])
    for violation in summary["current_violations"]:
        print(f"The plan in use today breaks a rule: {violation}")
    for line in summary["answer"]:
        if line not in summary["headline"]:
            print(line)


def render(
    kind: str, values: Mapping[str, Any], inputs: output.Files | None = None
) -> output.Files:
    """The files of one report. They are made in a folder of their own, which holds the `inputs`.

    Only values go in and come out, so this can run on another machine.
    """
    with TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        output.replace(folder, inputs or {})
        run = runner.run(settings.notebook(kind), values, folder, {RESULTS: name}, quiet=True)
        for cell in run.notebook.cells:
            for error in cell.get("outputs", []):
                if error.get("ename") in OUR_ERRORS:
                    raise getattr(errors, error.ename)(error.evalue)
        if run.faults:
            raise errors.BatchlabError("; ".join(run.faults))
        made = [path for path in folder.iterdir() if path.is_file() and path.name != BRIEF]
        files: dict[str, str | bytes] = {path.name: path.read_bytes() for path in made}
    title = json.loads(files["summary.json"])["title"]
    files["report.html"] = report_page(run.notebook, f"{run.title}: {title}")
    files["report.ipynb"] = nbformat.writes(run.notebook)
    return files
