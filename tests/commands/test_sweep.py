"""Grids of scenarios, here and on a cluster."""

import io
import json
import os
import re
import subprocess
import sys
import threading
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from distributed import LocalCluster

from batchlab import campaigns, multistage, planning
from batchlab.cli import main
from batchlab.commands.comparison import COLUMNS, change
from batchlab.commands.scenarios import scenarios
from batchlab.commands.sweep import FILES
from batchlab.publish import kernels, output
from batchlab.publish.handover import BRIEF, PLAN, Brief
from batchlab.reporting.dates import Calendar
from batchlab.reporting.kinds import Goal
from batchlab.reporting.kinds.multistage import Multistage
from batchlab.tables.writing import workbook


@pytest.fixture(autouse=True)
def plant(in_an_awkward_folder, no_kernels):
    Path("a.csv").write_text("product,batches,mix,dry\nA,3,1,2\n")


def sweep(words):
    return main(["sweep", "zerowait", *words.split(), "--out", "out"])


@pytest.mark.slow
def test_failures_spoil_nothing_and_a_rerun_skips_what_is_done(capfd, monkeypatch):
    Path("<b>.csv").write_text("product,batches,mix,dry\nA,x,1,2\n")
    assert sweep("a.csv <b>.csv --grid batches=0,1,1.5") == 1
    table = pd.read_csv("out/comparison.csv")
    assert table["status"].tolist() == ["failed", "optimal", "optimal"] + ["failed"] * 3
    assert table["objective"][1:3].tolist() == [7, 11]  # 4.5 batches count as 5
    assert table["remark"][1] == "base case" and table["change"][2] == 4
    assert table["rank"][1:3].tolist() == [1, 2] and table["certainty"][2] == "proved"
    assert list(table)[2:14] == [*COLUMNS, "rank", "certainty"]
    assert "+4 h (+57.1%)" in Path("out/comparison.html").read_text("utf-8")
    assert "nothing to schedule" in table["error"][0] and "not a number" in table["error"][3]
    assert all(Path("out", link).is_file() for link in table["report"].dropna())
    assert "<b>" not in Path("out/comparison.html").read_text("utf-8")
    capfd.readouterr()

    assert sweep("a.csv --grid batches=1.5,1") == 0
    assert "0 to run, 2 finished before" in capfd.readouterr().out
    with monkeypatch.context() as upgraded:
        upgraded.setattr("batchlab.commands.sweep.fingerprint", lambda: "other code")
        assert sweep("a.csv --grid batches=1.5") == 0
    assert "1 to run, 0 finished before" in capfd.readouterr().out
    Path("a.csv").write_text("product,batches,mix,dry\nA,3,1,3\n")
    assert sweep("a.csv --grid batches=1") == 0
    assert pd.read_csv("out/comparison.csv")["objective"].tolist() == [10]


def cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
    )


def with_and_without_a_spare_unit(seed):
    """Write base.xlsx, and spare.xlsx with a further unit."""
    tables = multistage.example("paint").tables()
    tables["orders"]["due"] -= 10 + seed
    Path("base.xlsx").write_bytes(workbook(tables))
    spare = pd.DataFrame({"unit": ["Spare"], "stage": ["Tinting"]})
    tables["units"] = pd.concat([tables["units"], spare])
    Path("spare.xlsx").write_bytes(workbook(tables))
    options = ["-p", "objective", "tardiness", "-p", "effort", "0.01", "-p", "seed", str(seed)]
    return ["sweep", "multistage", "base.xlsx", "spare.xlsx", *options, "--out", "out"]


@pytest.fixture
def only_plans(monkeypatch):
    """Let a scenario skip its page and workbook, which take longer than a short search."""

    def render(kind, values, inputs):
        plant = Multistage.read(Path(values["title"]), Calendar())
        options = {name: value for name, value in values.items() if name not in ("data", "title")}
        plan = plant.solve(options, Brief(*json.loads(inputs[BRIEF])))
        found = {"objective": plan.objective, "bound": plan.bound, "status": plan.status}
        found |= {"goals": [goal._asdict() for goal in plant.goals(plan)], "options": options}
        files = {"summary.json": json.dumps(found | {"figures": plant.figures(plan)})}
        return dict.fromkeys(FILES, "") | files | {PLAN: plant.plan_file(plan)}

    monkeypatch.setattr("batchlab.commands.report.render", render)
    monkeypatch.setattr("batchlab.commands.sweep._measure_noise", lambda *_: None)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_spare_unit_never_makes_a_scenario_worse(seed, only_plans, capfd):
    words = with_and_without_a_spare_unit(seed)
    if seed:
        assert main([*words, "--jobs", "1"]) == 0
    else:
        with cluster(1) as running:
            assert main([*words, "--scheduler", running.scheduler_address]) == 0
    table = pd.read_csv("out/comparison.csv")
    assert table["tardiness"][1] <= table["tardiness"][0] and table["rank"][1] == 1
    assert list(table)[13:17] == ["late_orders", "makespan", "tardiness", "cleaning"]
    assert "base.xlsx: tried again" in capfd.readouterr().out
    assert main(words) == 0
    assert not re.search("^(1/|Solving)", capfd.readouterr().out, re.MULTILINE)
    assert pd.read_csv("out/comparison.csv").equals(table)


@pytest.mark.slow
@pytest.mark.parametrize(("spread", "certainty"), [(2, "likely"), (6, "within the noise")])
def test_other_seeds_measure_the_noise_once(spread, certainty, monkeypatch):
    seeds = []

    def render(kind, values, inputs):
        seeds.append(seed := values.get("seed", 0))
        cost = 90 if values["title"].endswith("=2") else 100 + spread * seed
        found = summary(cost, 0) | {"options": {"seed": seed}, "figures": {}}
        found["goals"] = [Goal("cost", cost, 0)._asdict()]
        return dict.fromkeys(FILES, "") | {"summary.json": json.dumps(found)}

    monkeypatch.setattr("batchlab.commands.report.render", render)
    Path("a.xlsx").write_bytes(workbook(campaigns.example("appendix").tables()))
    for _ in range(2):
        assert main(["sweep", "campaigns", "a.xlsx", "--grid", "demand=1,2", "--out", "out"]) == 0
        assert pd.read_csv("out/comparison.csv")["certainty"][1] == certainty
    assert sorted(seeds) == [0, 0, 1, 2]
    page = Path("out/comparison.html").read_text(encoding="utf-8")
    assert f"Its cost lay between 100 and {100 + 2 * spread}." in page


@pytest.mark.slow
def test_scenarios_pass_good_plans_on_until_none_gains(only_plans, capfd):
    """With no search at all, only the other scenario's plan can give the short washes."""
    plant = {
        "products.csv": "product,batches,Mix\n" + "".join(f"{name},1,1\n" for name in "ABCD"),
        "cleanup.csv": "from,to,time\n*,*,3\nD,C,1\nC,B,1\nB,A,1",
        "downtime.csv": "unit,start,end\nMix,90,91",
        "settings.csv": "name,value\neffort,0\nobjective,cleaning",
    }
    fixed = "order,stage,unit,start\n" + "".join(
        f"{name},Mix,Mix,{2 * place}\n" for place, name in enumerate("DCBA")
    )
    output.replace(Path("base"), plant)
    output.replace(Path("same"), plant)
    output.replace(Path("tight"), plant | {"fixed.csv": fixed})
    assert main(["sweep", "multistage", "base", "same", "--out", "out"]) == 0
    assert pd.read_csv("out/comparison.csv")["cleaning"].min() > 3
    assert main(["sweep", "multistage", "base", "same", "tight", "--out", "out"]) == 0
    assert pd.read_csv("out/comparison.csv")["cleaning"].tolist() == [3, 3, 3]
    assert "No scenario is better than another" in capfd.readouterr().out


@pytest.mark.slow
def test_a_cluster_needs_no_shared_folder_and_objectives_are_ranked_apart():
    grid = "--grid objective=makespan,cycle_time products.dry=2"
    with cluster(1) as running:  # each report is made in an empty folder
        assert sweep(f"a.csv {grid} --scheduler {running.scheduler_address}") == 0
    table = pd.read_csv("out/comparison.csv")
    assert table["objective (setting)"].tolist() == ["makespan", "cycle_time"]
    assert table["objective"].tolist() == [13, 12] and table["rank"].tolist() == [1, 1]


@pytest.mark.slow
def test_a_cluster_with_no_workers_is_reported(monkeypatch, capfd):
    monkeypatch.setattr("batchlab.commands.workers.WORKER_SECONDS", 0.1)
    with cluster(0) as running:
        assert sweep(f"a.csv --scheduler {running.scheduler_address}") == 1
    assert "has no workers: start one" in capfd.readouterr().err


def summary(objective, bound, measure="profit"):
    status = "optimal" if objective == bound else "feasible"
    return {"objective": objective, "bound": bound, "status": status, "goals": [{"name": measure}]}


@pytest.mark.parametrize(
    ("scenario", "base", "expected"),
    [
        (summary(103, 104), summary(100, 105), (3, "smaller than the gaps")),
        (summary(97, 101), summary(100, 100), (-3, "smaller than the gaps")),
        (summary(97, None), summary(100, 100), (-3, "smaller than the gaps")),
        (summary(106, 120), summary(100, 105), (6, "")),
        (summary(90, 80), summary(100, 95), (-10, "")),
        (summary(100, 100), summary(100, 100), (0, "")),
        (summary(9, 9, "cycle time"), summary(10, 10, "makespan"), (None, "another measure")),
        (summary(9, 9), {"error": "failed"}, (None, "")),
    ],
)
def test_a_change_is_doubted_when_better_plans_could_undo_it(scenario, base, expected):
    assert change(scenario, base) == expected


@pytest.mark.parametrize(("at_once", "allowed"), [(3, {0}), (None, {0, 1, 2})])
def test_jobs_or_else_the_allowed_cores_run_together(at_once, allowed, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: allowed, raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    all_three = threading.Barrier(3, timeout=60)

    def work(job):
        all_three.wait()
        return threading.get_ident()

    assert len(set(kernels.side_by_side(work, range(9), at_once))) == 3


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGTERM to catch")
def test_sigterm_leaves_no_process_behind():
    words = ["sweep", "zerowait", "a.csv", "--grid", "batches=1,2,3,4", "--jobs", "2", "--out", "o"]
    command = psutil.Popen([sys.executable, "-m", "batchlab", *words], stderr=subprocess.PIPE)
    started = []
    while len(started) < 2 and command.poll() is None:
        time.sleep(0.05)
        started = [child for child in command.children() if "ipykernel_launcher" in child.cmdline()]
    command.terminate()
    assert b"interrupted" in command.communicate()[1]
    assert len(started) == 2 and not any(kernel.is_running() for kernel in started)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["report", "sweep"])
def test_names_that_the_terminal_cannot_show_stop_nothing(command, monkeypatch):
    Path("żółć.csv").write_text("product,batches,混\x07合,dry\nA,3,3,2\n", "utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main([command, "zerowait", "żółć.csv", "--out", "out"]) == 0
    (written,) = Path("out").rglob("summary.json")
    assert json.loads(written.read_text("utf-8"))["objective"] == 11


def test_several_columns_scale_together():
    tables = planning.example("example1").tables()
    Path("a.xlsx").write_bytes(workbook(tables))
    grid = ["market.orders+max_demand=1.2", "policy=zw,uis"]
    cases = scenarios("planning", [Path("a.xlsx")], grid, {"gap": "0.5"})
    assert [case.options for case in cases] == [{"gap": 0.5, "policy": p} for p in ("zw", "uis")]
    market = tables["market"].eval("orders = 1.2 * orders\nmax_demand = 1.2 * max_demand")
    pd.testing.assert_frame_equal(cases[1].tables["market"], market)


def test_the_base_case_follows_the_settings_and_a_ranked_objective_can_be_quoted():
    settings = "name,value\nobjective,cleaning\nseed,4"
    output.replace(
        Path("in"), {"products.csv": Path("a.csv").read_text(), "settings.csv": settings}
    )
    grid = ["mix=2,1", 'objective="makespan, cleaning",cleaning']
    cases = scenarios("multistage", [Path("in")], grid, {})
    assert cases[0].options == {"objective": "makespan, cleaning", "seed": 4}
    assert [case.is_base for case in cases] == [False, False, False, True]
    assert [case.starts_from for case in cases] == [2, 3, 2, 3]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a.csv --grid objectve=makespan", "Did you mean 'objective'"),
        ("a.csv --grid products.batchs=2", "Did you mean 'products.batches'"),
        ("a.csv --grid batches=-1", "takes factors such as 1.2"),
        ("a.csv --grid batches", "NAME=V1,V2"),
        ("a.csv --grid mix=1 mix=2", "given twice"),
        ("a.csv --grid time_limit=1,soon", "takes a value such as 60.0"),
        ("a.csv --grid " + " ".join(f"{c}=1,2,3,4,5,6" for c in "abcd"), "limit is 1,000"),
        ("a.csv --grid method=exact,aproximate", "Did you mean 'approximate'"),
        ("a.csv --grid time_limit=1,-1", "time_limit must be"),
        ("a.csv --jobs 0", "1 or more"),
        ("b.csv", "no such file"),
        ("a.csv --scheduler nonsense://x", "no Dask scheduler answers"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(words, message, capfd):
    assert sweep(words) == 2
    assert message in capfd.readouterr().err
    assert not Path("out").exists()
