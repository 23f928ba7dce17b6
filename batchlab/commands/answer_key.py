"""The lecturer's key: the answer to each self-check of the lessons, for each of several seeds.

No notebook is run. A self-check names its exercise and its givens, and the library has the rest.
"""

import ast
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from batchlab.common.results import number
from batchlab.errors import InputError
from batchlab.publish import runner

DECIMALS = 3


class Exercise(NamedTuple):
    """A self-check, `Exercises(kind).check(name, answer, **given)`."""

    kind: str
    name: str
    given: dict[str, Any]


def answer_key(
    paths: Sequence[Path], sets: Mapping[int, Mapping[str, str]]
) -> tuple[str, list[str]]:
    """The key as CSV, given each seed's parameters, and notes on seeds that share their answers."""
    answers: dict[str, str] = {}  # so that an exercise without a seed is worked out once
    rows = []
    for seed, given in sets.items():
        print(f"Working out the answers for seed {seed} ...", flush=True)
        for path, values in zip(paths, runner.assign(paths, given, full=False), strict=True):
            for count, exercise in enumerate(self_checks(path, values), 1):
                if repr(exercise) not in answers:
                    answers[repr(exercise)] = answer(exercise)
                rows.append((seed, path.stem, count, exercise.name, answers[repr(exercise)]))
    key = pd.DataFrame(rows, columns=["seed", "notebook", "exercise", "name", "answer"])
    return key.to_csv(index=False, lineterminator="\n"), _shared_answers(key)


def self_checks(path: Path, values: Mapping[str, Any]) -> Iterator[Exercise]:
    """The exercises of a notebook that has these parameter values."""
    parameters = runner.defaults(path) | dict(values)
    kind = ""
    for cell in runner.read(path).cells:
        is_check = "self-check" in cell.metadata.get("tags", [])
        if cell.cell_type != "code" or not (is_check or "Exercises(" in cell.source):
            continue
        for call in ast.walk(ast.parse(cell.source)):
            if not isinstance(call, ast.Call):
                continue
            if ast.unparse(call.func) == "Exercises":
                kind = ast.literal_eval(call.args[0])
            elif is_check and ast.unparse(call.func) == "exercises.check":
                name = ast.literal_eval(call.args[0])
                yield Exercise(kind, name, _givens(call, parameters, f"{path.name}, {name}"))


def _givens(call: ast.Call, parameters: Mapping[str, Any], place: str) -> dict[str, Any]:
    given = {}
    for keyword in call.keywords:
        text = ast.unparse(keyword.value)
        try:
            value = parameters[text] if text in parameters else ast.literal_eval(text)
        except ValueError:
            raise InputError(
                f"{place}: a key needs plain values or parameters, not {text}"
            ) from None
        given[str(keyword.arg)] = value
    given.pop("within", None)
    return given


def answer(exercise: Exercise) -> str:
    """The answer that the self-check accepts, as text."""
    keys = import_module(f"batchlab.exercises.{exercise.kind}")
    items = np.ravel(getattr(keys, exercise.name)(**exercise.given)).tolist()
    return "; ".join(
        item if isinstance(item, str) else number(round(item, DECIMALS)) for item in items
    )


def _shared_answers(key: pd.DataFrame) -> list[str]:
    sheets = key.groupby(["notebook", "seed"])["answer"].agg(tuple).reset_index()
    notes = []
    for (notebook, _), same in sheets.groupby(["notebook", "answer"]):
        if len(same) > 1:
            seeds = ", ".join(map(str, same["seed"]))
            notes.append(f"in {notebook}, the seeds {seeds} have the same answers")
    return notes
