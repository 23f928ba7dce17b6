"""What a report reads: the kind's problem, the plan in use today, the settings, and the notes."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from batchlab import tables
from batchlab.publish import handover
from batchlab.reporting.dates import Calendar
from batchlab.reporting.kinds import Current, PlantView, view_of
from batchlab.reporting.words import with_hours_in_words, without_echo

CURRENT = "current"
HISTORY = ("previous", "now")
FOR_READING = ("start", "time_unit", *HISTORY)  # the parameters that decide what the tables mean


@dataclass(frozen=True)
class Inputs:
    """A plant as it was read. `settings` are those of its sheet that no command has applied."""

    plant: PlantView
    current: pd.DataFrame | None
    notes: list[str]
    title: str = ""
    settings: Mapping[str, tables.Setting] = field(default_factory=dict)

    def tables(self) -> dict[str, pd.DataFrame]:
        """All the input tables, as they were understood."""
        found: dict[str, pd.DataFrame] = self.plant.problem.tables()
        return found if self.current is None else found | {CURRENT: self.current}

    def replayed(self, options: Mapping[str, Any]) -> Current | None:
        """The plan in use today, timed and checked under the `options` of `solve`."""
        if self.current is None:
            return None
        timed = self.plant.replay(self.current, options)
        violations = [with_hours_in_words(without_echo(text)) for text in timed.violations]
        return replace(timed, violations=violations)

    def unused_settings(self, options: Mapping[str, Any]) -> list[str]:
        """A note for each setting that differs from the notebook's own option."""
        return [
            f"{setting.place}: {name} is {setting.text}, but a notebook that is run by hand takes "
            f"its own value, {options[name]}. Change that, or use the command batchlab report"
            for name, setting in self.settings.items()
            if name in options and str(options[name]) not in (setting.text, f"{setting.text}.0")
        ]


def for_report(kind: str, data: str, example: str, parameters: Mapping[str, Any]) -> Inputs:
    """Read the `data`, or else the `example`.

    A command has already applied the settings. Without one, they fill the empty `parameters`.
    """
    settings = tables.read_settings(data) if data and not handover.folder() else {}
    given = {name: text_of(name, setting, Path(data)) for name, setting in settings.items()}
    given |= {name: value for name, value in parameters.items() if value not in ("", None)}
    found = read(kind, data or view_of(kind).PACKAGE.example(example), given)
    return replace(found, title=str(given.get("title", "")), settings=settings)


def text_of(name: str, setting: tables.Setting, data: Path) -> str:
    """A setting's value. A path in a sheet leads from the folder in which the data stand."""
    return str(data.parent / setting.text) if name == "previous" else setting.text


def read(kind: str, data: Any, parameters: Mapping[str, Any]) -> Inputs:
    """Read a file, a folder or a problem under a report's `parameters`, and keep the notes."""
    view = view_of(kind)
    start = tables.parse_start(parameters.get("start"))
    calendar = Calendar(start, view.TIME_UNIT or parameters.get("time_unit", ""))
    history = {name: parameters[name] for name in HISTORY if parameters.get(name, "") != ""}
    is_file, current = isinstance(data, str | Path), None
    with warnings.catch_warnings(record=True, action="always") as caught:
        if is_file:
            plant = view.read(data, calendar, **history)
            found = {} if plant.is_replan else tables.read_current(data, {CURRENT: plant.CURRENT})
            if found:
                with found[CURRENT].context.faults.together():
                    current = plant.read_current(found[CURRENT])
        elif start or history:  # then it is read again, as shifts depend on the day of the week
            plant = view.read(data.tables(), calendar, **history)
        else:
            plant = view(data, calendar)
    notes = [str(note.message) for note in caught if issubclass(note.category, UserWarning)]
    if is_file:  # its folder is of no use to those who get the report
        notes = [note.removeprefix(f"{Path(data).parent}{os.sep}") for note in notes]
    return Inputs(plant, current, list(dict.fromkeys(notes)))


def joined(first: Sequence[str], again: Sequence[str]) -> list[str]:
    """The notes on a file, and those on a copy of it that say more than its other name."""
    said = {note.partition(": ")[2] or note for note in first}
    return [*first, *(note for note in again if (note.partition(": ")[2] or note) not in said)]
