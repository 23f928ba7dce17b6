"""Programs and files of each release keep working. `record.py` wrote `released/`."""

import dataclasses
import inspect
import json
import shutil
import warnings
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

from batchlab import multistage
from batchlab.commands import NOTEBOOKS, settings
from batchlab.commands.reproduce import LEDGER_COLUMNS
from batchlab.ledger import EDITION, published
from batchlab.publish import runner

RELEASED = Path(__file__).parent / "released"
RELEASES = sorted(RELEASED.iterdir())
REPORTS = sorted(path.parent for path in RELEASED.glob("*/*/summary.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
OPEN_ENDED = ("VAR_POSITIONAL", "VAR_KEYWORD")


each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
each_report = pytest.mark.parametrize("saved", REPORTS, ids=lambda p: f"{p.parent.name}-{p.name}")


def load(path):
    return json.loads(path.read_text("utf-8"))


def find(path):
    """The thing called `module:name` or `module:Class.member`. A field gives its description."""
    module, _, name = path.partition(":")
    name, _, member = name.partition(".")
    module = import_module(module)
    assert name in module.__all__, f"{path} is not public"
    thing = getattr(module, name)
    if not member:
        return thing
    if dataclasses.is_dataclass(thing) and member in thing.__dataclass_fields__:
        return thing.__dataclass_fields__[member]
    return getattr(thing, member)


def breaks(released, function):
    """The ways in which a call that fitted the `released` parameters could fail today."""
    today = inspect.signature(function).parameters
    order = [name for name, parameter in today.items() if parameter.kind.name in POSITIONAL]
    faults = []
    for position, (name, kind, default) in enumerate(released):
        if kind in OPEN_ENDED:
            if kind not in [parameter.kind.name for parameter in today.values()]:
                faults.append(f"*{name} is gone")
        elif name not in today:
            faults.append(f"{name} is gone")
        elif kind in POSITIONAL and order[position : position + 1] != [name]:
            faults.append(f"{name} has moved")
        elif default is not None and repr(today[name].default) != default:
            faults.append(f"the default of {name} has changed")
    known = {name for name, _, _ in released}
    for name, parameter in today.items():
        required = parameter.default is parameter.empty and parameter.kind.name not in OPEN_ENDED
        if required and name not in known:
            faults.append(f"{name} is new and required")
    return faults


@each_release
def test_released_names_take_the_same_calls(release):
    faults = []
    for path, released in load(release / "names.json").items():
        thing = find(path)
        if released is not None:
            faults += [f"{path}: {fault}" for fault in breaks(released, thing)]
    assert faults == []


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda a: None, "b is gone"),
        (lambda a, c=0, b=1: None, "b has moved"),
        (lambda a, b=2: None, "the default of b has changed"),
        (lambda a, b=1, *, c: None, "c is new and required"),
    ],
)
def test_a_changed_signature_is_noticed(function, fault):
    released = [["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]]
    assert breaks(released, function) == [fault]


@each_release
def test_notebooks_keep_their_parameters(release):
    for name, released in load(release / "parameters.json").items():
        assert set(released) <= set(runner.defaults(NOTEBOOKS / name)), name


@pytest.mark.parametrize(("release", "edition"), [("bf66da3", 1), ("6d57985", 2)])
def test_the_ledger_keeps_its_columns_and_ids(release, edition):
    released = pd.read_csv(RELEASED / release / "ledger.csv")
    assert LEDGER_COLUMNS[: len(released.columns)] == list(released.columns)
    for paper, rows in released.groupby("paper"):
        asked = {entry.id for entry in published(paper) if entry.is_in(edition)}
        assert asked <= set(rows["id"]) <= {entry.id for entry in published(paper)}
        if edition == 2:  # no row has been retired since
            assert set(rows["id"]) <= {e.id for e in published(paper) if e.is_in(EDITION)}


def read_without_notes(kind, source):
    with warnings.catch_warnings(action="error", category=UserWarning):
        return import_module(f"batchlab.{kind}").read(source)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["template.xlsx", "template"])
@each_report
def test_released_templates_open_whole(saved, source):
    """The released results.xlsx repeats the inputs as that release understood them."""
    tables = read_without_notes(saved.name, saved / source).tables()
    sheets = pd.read_excel(saved / "results.xlsx", sheet_name=None, engine="openpyxl", dtype=object)
    inputs = {name: sheet for name, sheet in sheets.items() if name.startswith("input ")}
    inputs.pop("input current", None)  # the plan in use is no part of a problem
    assert inputs
    for name, sheet in inputs.items():
        table = tables[name.removeprefix("input ")]
        for column in sheet.dropna(axis=1, how="all"):
            assert table[column].dropna().tolist() == pytest.approx(sheet[column].dropna().tolist())


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("resources", "Resource,Phone\nLaboratory,214"),
        ("users", "Name,Role\nDay shift,Operator"),
        ("progress", "Order,Done (%)\nSO-1041,50"),
        ("settings", "Name,Value\nCurrency,EUR"),
    ],
)
def test_a_planners_own_sheet_with_a_later_tables_name_is_passed_over(name, content, tmp_path):
    folder = shutil.copytree(RELEASED / "6d57985/multistage/template", tmp_path / "plant")
    rules = multistage.read(folder).rules
    (folder / f"{name}.csv").write_text(content)
    with pytest.warns(UserWarning, match=f"{name}.* is not read"):
        assert multistage.read(folder).rules == rules
        assert settings.of_sheet("multistage", folder, given={}) == {}


@pytest.mark.slow
@each_report
def test_released_templates_get_an_answer_at_least_as_good(saved):
    kind = saved.name
    package = import_module(f"batchlab.{kind}")
    summary = load(saved / "summary.json")
    problem = read_without_notes(kind, saved / "template.xlsx")
    solution = package.solve(problem)

    assert package.check(problem, solution) == []
    assert package.baseline(problem).objective == pytest.approx(summary["baseline"])
    low, high = sorted([summary["objective"], summary["bound"]])
    assert low - 1e-6 <= solution.objective <= high + 1e-6

    sheets = pd.read_excel(saved / "results.xlsx", sheet_name=None, engine="openpyxl")
    for name, sheet in sheets.items():
        if name not in ("answer", "work list") and not name.startswith("input "):
            columns = list(solution.table(name).columns)
            assert columns[: len(sheet.columns)] == list(sheet.columns)
