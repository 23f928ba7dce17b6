import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from batchlab import campaigns
from batchlab.campaigns import paper


@pytest.mark.slow
@pytest.mark.parametrize(("plant", "count"), [("sorbitol", 2), ("starch", 1)])
def test_the_search_is_within_two_per_cent_of_the_bound(plant, count):
    results = paper.study(campaigns.stand_in(plant, seed=1), paper.cases(count), ["best"], 0.1)
    assert 0 <= results["gap"].min() <= results["gap"].mean() <= 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3, 5, 6])
@pytest.mark.parametrize("kind", ["uneven", "uneven stores opening"])
def test_the_search_finds_the_optimum_of_a_small_fixed_cycle(random_plant, kind, seed):
    problem = random_plant(seed, f"{kind} horizon").take([0, 1])
    horizon = 5 / (problem.demand / problem.batch_size).sum()
    problem = replace(problem, horizon=np.full(2, horizon))
    found, optimum = campaigns.solve(problem, effort=0.2), paper.exhaustive(problem, horizon)
    assert found.bound <= optimum.cost * (1 + 1e-9)
    assert found.objective == pytest.approx(optimum.cost)


@pytest.mark.parametrize("factor", [3, 5])
def test_the_bound_is_the_weak_side_when_set_up_time_binds(appendix, changed, factor):
    problem = changed(horizon=0.7, setup_time=factor * appendix.setup_time)
    solution = campaigns.solve(problem, effort=0.2)
    assert solution.multiplier > 0 and solution.gap > 0.02
    assert solution.objective == pytest.approx(paper.exhaustive(problem, 0.7).cost)


@pytest.mark.slow
def test_a_solve_repeats_exactly_on_any_number_of_cores(monkeypatch):
    problem = campaigns.stand_in("sorbitol", 5)
    tables = []
    for cores in (1, 3):
        monkeypatch.setattr("batchlab.common.compiled.cores", lambda cores=cores: cores)
        tables.append(campaigns.solve(problem, effort=0.03).table("campaigns"))
    pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.mark.slow
def test_a_time_limit_stops_a_long_search_which_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr("batchlab.common.progress.QUIET_SECONDS", 0)
    problem = campaigns.stand_in("sorbitol", 5)
    campaigns.solve(problem, effort=0.01)
    assert "bound" not in capsys.readouterr().err
    hurried = campaigns.solve(problem, time_limit=1, effort=1000, progress=True)
    assert hurried.objective <= campaigns.baseline(problem).objective
    assert "bound" in capsys.readouterr().err


@pytest.mark.slow
def test_bombergers_plant_gets_a_short_wheel():
    solution = campaigns.solve(campaigns.example("bomberger"), effort=0.3)
    assert solution.objective <= 32.17 and solution.cycle < 400
    assert solution.bound == pytest.approx(31.63, abs=0.005)
    assert len(solution.table("cycles")) >= 4


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3, 5, 6])
@pytest.mark.parametrize("kind", ["uneven", "uneven stores"])
def test_within_max_cycle_the_search_finds_the_best_of_all_lengths(random_plant, kind, seed):
    problem = random_plant(seed, kind).take([0, 1])
    cover = problem.batch_size / problem.demand
    limit = 5.5 / (1 / cover).sum()
    costs = []
    for cycle in [
        limit,
        *np.arange(cover[0], limit, cover[0]),
        *np.arange(cover[1], limit, cover[1]),
    ]:
        if (problem.batches_for(cycle) * cover / cycle).max() <= 1.4:
            costs.append(paper.exhaustive(problem, cycle).cost)
    found = campaigns.solve(problem, max_cycle=limit, surplus=0.4)
    assert found.cycle <= limit
    assert found.bound <= min(costs) * (1 + 1e-9)
    assert found.table("cycles")["cost"].min() == pytest.approx(min(costs))


@pytest.mark.slow
def test_numba_is_not_imported_until_a_search_starts():
    program = (
        "import sys; from batchlab import campaigns; plant = campaigns.example('appendix');"
        "campaigns.baseline(plant); campaigns.solve(plant, time_limit=0);"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
