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
    sheets = {path: _settings(kind, path, given) for path in data}
    usual = defaults | sheets[data[0]].options
    base = {name: _base_value(kind, name, values, usual) for name, values in axes.items()}

    cells = [dict(zip(axes, cell, strict=True)) for cell in itertools.product(*axes.values())]
    readings: dict[tuple[Any, ...], Reading] = {}
    cases = []
    for path, settings in itertools.product(data, cells):
        varied = {name: value for name, value in settings.items() if name in defaults}
        options = sheets[path].options | parameters.checked_options(kind, {**given, **varied})
        key = path, *map(options.get, inputs.FOR_READING)
        if key not in readings:
            readings[key] = sheets[path] if sheets[path].fault else _read(kind, path, options)
        case = Scenario(
            data=str(path),
            settings=settings,
            options=options | readings[key].options,
            tables=readings[key].tables,
            fault=readings[key].fault,
            is_base=path == data[0] and settings == base,
            notes=readings[key].notes,
            starts_from=cells.index(base | varied),
        )
        cases.append(case)
    if all(case.fault for case in cases):
        raise InputError("\n".join(dict.fromkeys(case.fault for case in cases)))
    _require_columns(scaled, [reading.tables for reading in readings.values()], list(defaults))
    for note in dict.fromkeys(note for case in cases for note in case.notes):
        warnings.warn(note, stacklevel=1)
    return [replace(case, tables=_scaled(case, scaled)) for case in cases]


class Reading(NamedTuple):
    """The `options` and `tables` that were found in a file, or else its `fault`."""

    options: dict[str, Any]
    tables: Tables
    notes: Sequence[str] = ()
    fault: str = ""


def _settings(kind: str, path: Path, given: Mapping[str, str]) -> Reading:
    try:
        return Reading(parameters.of_sheet(kind, path, given), {})
    except BatchlabError as error:
        return Reading({}, {}, fault=str(error))


def _read(kind: str, path: Path, options: Mapping[str, Any]) -> Reading:
    """A unit of time that only the headers state becomes an option, as the tables lose it."""
    try:
        found = inputs.read(kind, path, options)
    except BatchlabError as error:
        return Reading({}, {}, fault=str(error))
    unit = "" if found.plant.TIME_UNIT else found.plant.calendar.unit
    return Reading({"time_unit": unit} if unit else {}, found.tables(), found.notes)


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
