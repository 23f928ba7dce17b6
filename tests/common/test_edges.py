"""All five kinds treat bad arguments, Ctrl-C and a Numba that is switched off alike."""

import inspect
import os
import signal
import subprocess
import sys
import threading
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest

from batchlab import InputError, campaigns, multistage, planning, twostage, zerowait
from batchlab.commands import KINDS
from batchlab.common.progress import Progress

SEARCHING = [kind for kind in KINDS if kind != "zerowait"]
# Small plants whose optimum is not proved at once, so that a search has work to do.
PLANTS = {
    "zerowait": lambda: zerowait.example("ta031"),
    "planning": lambda: planning.stand_in(8, 2, 4, seed=1, hours=48, families=3),
    "campaigns": lambda: campaigns.example("appendix"),
    "twostage": lambda: twostage.stand_in(4, 2, 8, seed=1),
    "multistage": lambda: multistage.stand_in(4, (2, 1), batches=12, seed=1),
}


@cache
def plant(kind):
    return PLANTS[kind]()


def solve(kind, **options):
    if kind == "planning":
        options |= {"gap": 0.1, "node_limit": 1}
    return import_module(f"batchlab.{kind}").solve(plant(kind), **options)


@pytest.mark.parametrize("name", ["solve", "baseline", "evaluate", "check"])
@pytest.mark.parametrize("kind", KINDS)
def test_what_is_no_problem_is_refused_with_the_way_to_get_one(kind, name):
    function = getattr(import_module(f"batchlab.{kind}"), name)
    more = [[]] if name in ("evaluate", "check") else []
    for path in ("plant.xlsx", Path("plant.xlsx")):
        with pytest.raises(InputError, match=rf"not a path: write {kind}.read\('plant.xlsx'\)"):
            function(path, *more)
    stranger = plant("campaigns" if kind == "zerowait" else "zerowait")
    with pytest.raises(InputError, match=f"expected a problem from {kind}.read"):
        function(stranger, *more)


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("effort", [-1, "much", None, float("nan"), float("inf")]),
        ("seed", [-1, 0.5, "1", None]),
        ("time_limit", [-1, "60", float("nan")]),
        ("progress", ["no"]),
    ],
)
@pytest.mark.parametrize("kind", KINDS)
def test_a_bad_option_is_named_with_or_without_a_problem(kind, option, values):
    methods = import_module(f"batchlab.{kind}.methods")
    known = list(inspect.signature(methods.check_options).parameters)
    assert set(known) == set(inspect.signature(methods.solve).parameters) - {"problem"}
    assert option in known or (kind == "zerowait" and option in ("effort", "seed"))
    for value in values if option in known else []:
        with pytest.raises(InputError, match=f"^{option} must be"):
            methods.check_options(**{option: value})
        with pytest.raises(InputError, match=f"^{option} must be"):
            solve(kind, **{option: value})


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"effort": 0}, {"effort": 1e-4, "seed": 2**70}, {"effort": 1e12, "time_limit": 0.1}],
    ids=["no effort", "a huge seed", "a huge effort"],
)
@pytest.mark.parametrize("kind", SEARCHING)
def test_any_effort_and_any_whole_seed_give_a_valid_plan(kind, options):
    assert import_module(f"batchlab.{kind}").check(plant(kind), solve(kind, **options)) == []


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("kind", KINDS)
def test_ctrl_c_ends_a_search_that_would_take_days(kind, monkeypatch):
    reports = []  # a search reports after each short slice of its work

    def report(*_, **__):
        reports.append(None)
        if len(reports) == 3:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        assert len(reports) < 100

    monkeypatch.setattr(Progress, "report", report)
    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        solve(kind, **({"effort": 1e5} if kind in SEARCHING else {}))
    assert len(reports) < 100 and threading.active_count() <= threads


@pytest.mark.slow
def test_every_search_runs_as_plain_python():
    program = f"""
import runpy, sys
solve = runpy.run_path({__file__!r})["solve"]
for kind in {SEARCHING}:
    solve(kind, effort=1e-5 if kind == "multistage" else 3e-4)
    assert any(f"{{kind}}.search" in name and "anneal" in name for name in sys.modules), kind
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", program], env=environment, check=True)
