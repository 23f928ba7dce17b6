"""A report's parameters: those of -p, then those of the table `settings`, then the defaults."""

import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from batchlab import tables
from batchlab.commands import NOTEBOOKS
from batchlab.errors import InputError, near_miss
from batchlab.publish import runner

RESULTS = "results.xlsx"


def notebook(kind: str) -> Path:
    return NOTEBOOKS / "reports" / f"{kind}.ipynb"


def options(kind: str, given: Mapping[str, str]) -> dict[str, Any]:
    """The parameters in the types that the notebook expects."""
    if "data" in given:
        raise InputError("give the data after the kind, and not as a parameter")
    values = runner.assign([notebook(kind)], given, full=False)[0]
    if values.get("previous"):  # the notebook runs in a folder of its own
        values["previous"] = str(Path(values["previous"]).expanduser().absolute())
    return values


def checked_options(kind: str, given: Mapping[str, str]) -> dict[str, Any]:
    """The same, once their values have been checked, which takes the time to import the kind."""
    from batchlab.reporting.dates import Calendar

    values = options(kind, given)
    Calendar(tables.parse_start(values.get("start")), values.get("time_unit", ""))
    tables.parse_now(values.get("now", ""))
    if values.get("previous") and not Path(values["previous"]).exists():
        raise InputError(f"previous: there is no file or folder {given['previous']}")
    of_solve = solve_options(kind)
    _check_of(kind)(**{name: value for name, value in values.items() if name in of_solve})
    return values


def solve_options(kind: str) -> list[str]:
    return list(inspect.signature(_check_of(kind)).parameters)


def _check_of(kind: str) -> Any:
    return import_module(f"batchlab.{kind}.methods").check_options


def of_sheet(
    kind: str,
    data: Path,
    given: Mapping[str, Any],
    convert: Callable[[str, Mapping[str, str]], dict[str, Any]] = checked_options,
) -> dict[str, Any]:
    """The settings in the `data` that are not `given`. An error names the cell of each bad one."""
    values, faults = dict[str, Any](), []
    settings, valid = tables.read_settings(data), runner.defaults(notebook(kind))
    if settings and not any(near_miss(name, valid) for name in settings):
        tables.note(f"{data}: 'settings' is not read, since it names no parameter of the report")
        return values  # it is a planner's own sheet, which earlier releases passed over
    for name, setting in settings.items():
        text = setting.text
        if name == "previous":  # a path in the sheet leads from the folder that the data are in
            text = str(data.parent / Path(text).expanduser())
        try:
            values |= {} if name in given else convert(kind, {name: text})
        except InputError as error:
            faults.append(f"{setting.place}: {error}")
    if faults:
        raise InputError("\n".join(faults))
    return values


def previous_results(values: Mapping[str, Any]) -> Path | None:
    """The workbook that the parameter `previous` stands for."""
    if not values.get("previous"):
        return None
    path = Path(values["previous"])
    return path / RESULTS if path.is_dir() else path


def require_previous_kept(values: Mapping[str, Any], out: Path) -> None:
    """Refuse to write over the plan that a replan starts from."""
    previous, ours = previous_results(values), out.resolve() / RESULTS
    if previous and previous.exists() and ours.exists() and ours.samefile(previous):
        raise InputError(f"{out} holds the previous plan, which must be kept: choose another --out")
