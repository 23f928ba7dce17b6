"""`solve` against the paper's CVXPY models, and against Taillard's listed optima."""

from dataclasses import replace
from itertools import count, product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from batchlab import datasets, solver, zerowait
from batchlab.zerowait import paper
from batchlab.zerowait.search import pricing

OPTIMA = datasets.load("zerowait", "taillard").set_index("instance")["makespan"]


def plant(seed):
    """Some have twins, some have ties, and some have times with no common unit."""
    random, size = np.random.RandomState(seed), 12
    times = random.randint(1, (100, 4, 30)[seed % 3], (size, 9)) ** (1.0 if seed % 4 else 0.9)
    times[: seed % 4] = times[-1]
    batches = random.randint(1, (2, 3, 2, 40, 2)[seed % 5], size)
    made = zerowait.read(
        {"products": pd.DataFrame(times).assign(product=range(size), batches=batches)}
    )
    return made if seed % 2 else replace(made, cleanup=random.randint(0, 9, made.cleanup.shape) / 4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_the_optimum_is_that_of_the_papers_models(seed, monkeypatch):
    monkeypatch.setattr(pricing, "CORE", 1 + seed % 2)  # so that the first tree is often too small
    problem, models = (
        plant(seed),
        {"makespan": paper.makespan_model, "cycle_time": paper.cycle_model},
    )
    for (objective, model), mode in product(models.items(), ("mixed", "single")):
        found = zerowait.solve(problem, objective=objective, campaigns=mode)
        reference = paper.cut_subcycles(model, problem, mode == "single")[-1].bound
        assert (found.objective, found.status) == (approx(reference, abs=1e-5), "optimal")


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIMA.index[:111:10])
def test_taillard(name):
    found = zerowait.solve(zerowait.example(name), progress=False)
    assert (found.objective, found.status) == (OPTIMA[name], "optimal")


@pytest.fixture
def ticking(monkeypatch):
    """A clock that gains a second each time that it is read."""
    ticks = count()
    monkeypatch.setattr(
        solver.clock, "time", type("time", (), {"perf_counter": lambda: next(ticks)})
    )


@pytest.mark.parametrize("limit", [0, 3, 15, 30, 60, 120])
def test_any_moment_to_stop_gives_a_valid_schedule_and_bound(ticking, limit):
    problem = zerowait.example("ta052")
    found = zerowait.solve(problem, time_limit=limit, progress=False)
    assert (
        0 < found.bound <= OPTIMA["ta052"] <= found.objective < zerowait.baseline(problem).objective
    )


def test_ties_among_large_counts_need_few_solves(ticking):
    problem = zerowait.stand_in(15, 12, 10**6, seed=[1, 8, 9])
    found = zerowait.solve(problem, time_limit=500, progress=False)
    assert (found.objective, found.status) == (approx(8597350.88, abs=1e-4), "optimal")


def test_progress_is_shown_unless_it_is_turned_off(ticking, capsys):
    for progress in (True, False):
        zerowait.solve(zerowait.example("ta052"), progress=progress)
        assert ("h, bound" in capsys.readouterr().err) == progress
