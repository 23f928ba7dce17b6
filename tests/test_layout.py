"""The layout of docs/contributing.md: which modules exist, and who may import whom."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from batchlab.commands import KINDS, PACKAGE

CORE = {"problem", "reading", "solution", "checker", "examples", "methods", "plots"}
OTHER_NAMES = {"charts", "graphs", "results", "timetable", "audit"}
MAY_USE_ZEROWAIT = {"planning", "multistage"}
MAY_KNOW_KINDS = ("commands", "exercises", "reporting.kinds")
NEED_NO_ENGINE = {"problem", "reading", "solution", "checker"}
MAX_MODULES = 13


def imports(path):
    """All that a file imports, at its top or inside a function, as dotted names."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def broken_rule(module, imported):
    """Why `module`, named from within batchlab, may not import that name; or None if it may."""
    package, _, inside = imported.partition(".")
    if package == "highspy" and module.partition(".")[0] != "solver":
        return "only the solver knows HiGHS"
    if package != "batchlab":
        return None
    home, room, *_ = *module.split("."), ""
    other_home, other_room, *_ = *inside.split("."), ""
    if other_home in ("commands", "cli") and home not in ("commands", "cli", "__main__"):
        return "nothing builds on the command line"
    if other_home not in KINDS:
        return None
    if home not in KINDS:
        return None if module.startswith(MAY_KNOW_KINDS) else "shared parts know no kind"
    if other_home != home and not (other_home == "zerowait" and home in MAY_USE_ZEROWAIT):
        return "a kind imports no other"
    if room == "paper" and other_room == "search" and other_home == home:
        return "the paper's methods do not use our searches"
    if room in NEED_NO_ENGINE and other_room in ("paper", "search", "methods"):
        return "data, results and the checker need no engine"
    return None


@pytest.mark.slow
def test_who_imports_whom():
    faults = []
    for path in PACKAGE.rglob("*.py"):
        module = ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
        for imported in imports(path):
            if rule := broken_rule(module, imported):
                faults.append(f"{module} imports {imported}, but {rule}")
    assert faults == []


@pytest.mark.parametrize(
    ("module", "imported"),
    [
        ("planning.search.bounds", "highspy"),
        ("tables.rows", "batchlab.planning.problem.Problem"),
        ("campaigns.methods", "batchlab.zerowait.solve"),
        ("twostage.paper.tree", "batchlab.twostage.search.bounds"),
        ("zerowait.checker", "batchlab.zerowait.paper.delays"),
        ("ledger", "batchlab.commands.KINDS"),
    ],
)
def test_each_rule_can_be_broken(module, imported):
    assert broken_rule(module, imported)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_has_the_same_rooms(kind):
    rooms = {path.stem for path in (PACKAGE / kind).iterdir()}
    engines = {"search"} if kind == "multistage" else {"paper", "search"}
    assert rooms >= CORE | engines
    assert not rooms & OTHER_NAMES


def test_no_folder_is_crowded():
    for top in (PACKAGE, Path(__file__).parent):
        for folder in {path.parent for path in top.rglob("*.py")}:
            assert len(list(folder.glob("*.py"))) <= MAX_MODULES, folder


@pytest.mark.slow
def test_only_a_search_pays_for_numba():
    program = f"""
import sys
from batchlab import {", ".join(KINDS)}
zerowait.solve(zerowait.example("example1"))
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
