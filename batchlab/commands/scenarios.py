"""The scenarios of a sweep: each data file, with each combination of options and scale factors."""

import csv
import itertools
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from batchlab.commands import settings as parameters
from batchlab.errors import BatchlabError, InputError, unknown
from batchlab.publish import runner
from batchlab.reporting import inputs
from batchlab.tables import fold
from batchlab.tables.grids import NAMES

Tables = dict[str, pd.DataFrame]

MAX_SCENARIOS = 1000
FOLDER_WIDTH = 50  # letters of a folder's name that tell which scenario it holds


class Column(NamedTuple):
    table: str
    name: str


@dataclass(frozen=True)
class Scenario:
    """One cell of the grid. `settings` are as the user wrote them. With a `fault` it cannot run."""

    data: str
    settings: Mapping[str, str]
    options: Mapping[str, Any]
    tables: Tables
    fault: str
    is_base: bool  # the others are measured against this one
    notes: Sequence[str]  # on the file that it was made from
    starts_from: int  # the number of the scenario with the base's data and this one's parameters

    @property
    def label(self) -> str:
        settings = [f"{name}={value}" for name, value in self.settings.items()]
        return ", ".join([Path(self.data).name, *settings])

    @property
    def title(self) -> str:
        """The label, with the plant's own title if it has one."""
        name = Path(self.data).name
        return self.label.replace(name, self.options.get("title") or name, 1)

    @property
    def folder(self) -> str:
        """A name that is safe on any system, and stays the same when the grid grows."""
        settings = sorted(self.settings.items())
        unique = sha256(repr((self.data, settings)).encode()).hexdigest()[:8]
        text = " ".join([Path(self.data).stem, *(value for _, value in settings)])
        words = re.findall(r"\w[\w.]*", text, re.ASCII)
        return "-".join(words)[:FOLDER_WIDTH] + f"_{unique}"


def scenarios(
    kind: str, data: Sequence[Path], grid: Sequence[str], given: Mapping[str, str]
) -> list[Scenario]:
    """All the scenarios. A mistake in the grid is an error. One in a file spoils only that file."""
    axes = _axes(grid, given)
    data = list(dict.fromkeys(data))
    count = len(data) * math.prod(len(values) for values in axes.values())
    if count > MAX_SCENARIOS:
        raise InputError(f"{count:,} scenarios are too many: the limit is {MAX_SCENARIOS:,}")
    defaults = runner.defaults(parameters.notebook(kind))
    scaled = [name for name in axes if name not in defaults]
    files = _Files(kind, given, defaults)
    usual = defaults | files.settings(data[0])
    base = {name: _base_value(kind, name, values, usual) for name, values in axes.items()}

    grid_cells = [dict(zip(axes, cell, strict=True)) for cell in itertools.product(*axes.values())]
    cases = []
    for path, settings in itertools.product(data, grid_cells):
        varied = {name: value for name, value in settings.items() if name in defaults}
        options = files.settings(path) | parameters.checked_options(kind, {**given, **varied})
        reading = files.read(path, options)
        case = Scenario(
            data=str(path),
            settings=settings,
            options=options | reading.options,
            tables=reading.tables,
            fault=reading.fault,
            is_base=path == data[0] and settings == base,
            notes=reading.notes,
            starts_from=grid_cells.index(base | varied),
        )
        cases.append(case)
    if all(case.fault for case in cases):
        raise InputError("\n".join(dict.fromkeys(case.fault for case in cases)))
    _require_columns(scaled, files.all_tables(), list(defaults))
    for note in dict.fromkeys(note for case in cases for note in case.notes):
        warnings.warn(note, stacklevel=1)
    return [replace(case, tables=_scaled(case, scaled)) for case in cases]


class Reading(NamedTuple):
    """A file's tables, or else its `fault`. Its `options` hold what its headers alone stated."""

    tables: Tables
    options: dict[str, Any]
    notes: Sequence[str] = ()
    fault: str = ""


class _Files:
    """Reads each file once for each start, unit of time and previous plan."""

    def __init__(self, kind: str, given: Mapping[str, str], defaults: Mapping[str, Any]) -> None:
        self.kind, self.given, self.defaults = kind, given, defaults
        self._settings: dict[Path, dict[str, Any]] = {}
        self._faults: dict[Path, str] = {}
        self._readings: dict[tuple[Any, ...], Reading] = {}

    def settings(self, path: Path) -> dict[str, Any]:
        if path not in self._settings:
            try:
                self._settings[path] = parameters.of_sheet(self.kind, path, self.given)
            except BatchlabError as error:
                self._settings[path], self._faults[path] = {}, str(error)
        return self._settings[path]

    def all_tables(self) -> list[Tables]:
        return [reading.tables for reading in self._readings.values()]

    def read(self, path: Path, options: Mapping[str, Any]) -> Reading:
        key = path, *(options.get(name) for name in inputs.FOR_READING)
        if path in self._faults:
            return Reading({}, {}, fault=self._faults[path])
        if key not in self._readings:
            try:
                found = inputs.read(self.kind, path, options)
            except BatchlabError as error:
                self._readings[key] = Reading({}, {}, fault=str(error))
            else:
                unit = found.plant.calendar.unit
                stated = {"time_unit": unit} if unit and "time_unit" in self.defaults else {}
                self._readings[key] = Reading(found.tables(), stated, found.notes)
        return self._readings[key]


def _base_value(kind: str, name: str, values: Sequence[str], usual: Mapping[str, Any]) -> str:
    """The value that changes nothing, if the grid has it, and otherwise the first."""
    for value in values:
        if name in usual:
            if parameters.options(kind, {name: value})[name] == usual[name]:
                return value
        elif re.fullmatch(r"0*1(\.0*)?", value):
            return value
    return values[0]


def _require_columns(scaled: Sequence[str], files: Sequence[Tables], names: Sequence[str]) -> None:
    """Each name in the grid that is not among the parameters' `names` must be some column."""
    columns = {f"{column.table}.{column.name}" for tables in files for column in _numeric(tables)}
    valid = [name for name in names if name != "data"] + sorted(columns)
    for name in scaled:
        for part in name.split("+"):
            if not any(_columns(tables, part) for tables in files):
                raise InputError(unknown("option or column", part, valid))


def _axes(grid: Sequence[str], given: Mapping[str, str]) -> dict[str, list[str]]:
    axes = {}
    for item in grid:
        name, _, text = (part.strip() for part in item.partition("="))
        cells = next(csv.reader(text.splitlines()[:1], skipinitialspace=True), [])
        values = [value.strip() for value in cells]  # one with a comma stands in double quotes
        if not (name and values and all(values)):
            raise InputError(f"--grid takes NAME=V1,V2,..., not {item!r}")
        if name in axes or name in given:
            raise InputError(f"{name!r} is given twice")
        axes[name] = list(dict.fromkeys(values))
    return axes


def _factor(name: str, text: str) -> float:
    if not re.fullmatch(r"\d{1,9}(\.\d*)?|\.\d+", text):
        raise InputError(f"{name!r} is a column, so it takes factors such as 1.2, not {text!r}")
    return float(text)


def _numeric(tables: Tables) -> Iterator[Column]:
    """The columns that can be scaled. The plan in use and the progress are no part of the plant."""
    for name, table in tables.items():
        if name not in ("current", "progress"):
            for column in table.select_dtypes("number"):
                if column not in (*NAMES, "batch"):
                    yield Column(name, column)


def _columns(tables: Tables, wanted: str) -> set[Column]:
    """The columns that `table.column`, or `column` in any table, stands for."""
    return {
        column
        for column in _numeric(tables)
        if fold(wanted) in (fold(column.name), fold(f"{column.table}.{column.name}"))
    }


def _scaled(case: Scenario, names: Sequence[str]) -> Tables:
    """Multiply some columns. One that counts things, such as batches, is rounded."""
    tables = dict(case.tables)
    for name in names:
        factor = _factor(name, case.settings[name])
        columns = {column for part in name.split("+") for column in _columns(tables, part)}
        for column in columns:
            table = tables[column.table] = tables[column.table].copy()
            values = table[column.name] * factor
            if pd.api.types.is_integer_dtype(table[column.name]):
                values = ((values + 0.5) // 1).astype(table[column.name].dtype)
            table[column.name] = values
    return tables
