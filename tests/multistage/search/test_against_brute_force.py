"""The search and the MILP, each by itself, on tiny plants with every kind of rule."""

import math

import pytest

from batchlab import multistage
from batchlab.multistage.search import milp
from batchlab.multistage.search.local.goals import Search
from batchlab.multistage.search.local.scoring import value
from batchlab.multistage.search.planner import Planner
from batchlab.multistage.search.plant import OBJECTIVES, plant_of
from batchlab.multistage.search.timing import result_tables
from batchlab.solver import Clock

SEEDS = range(20, 60)


@pytest.mark.slow
def test_the_search_alone_nearly_always_reaches_the_optimum(tiny):
    reached = []
    for problem, optima in map(tiny, SEEDS):
        for goal, optimum in optima.items():
            if optimum == math.inf:
                continue
            planner = Planner(problem, [goal], Clock())
            ranking, first = planner.ranking, planner.first
            assert planner.bounds[first] <= optimum
            bounds = dict.fromkeys(ranking.goals, math.inf) | {first: optimum}
            Search(ranking, problem.rules, planner._obvious_plan, 1, bounds).run(1, Clock())
            assert ranking.best(first) >= optimum
            schedule, _ = result_tables(problem, ranking.plant, ranking.entries[0].table)
            assert multistage.check(problem, schedule) == []
            reached.append(ranking.best(first) == optimum)
    assert len(reached) > 100
    assert sum(reached) >= 0.95 * len(reached)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_milp_alone_finds_the_optimum(tiny, seed):
    problem, optima = tiny(seed)
    plant, objective = plant_of(problem), seed % 3
    optimum = optima[OBJECTIVES[objective]]
    proof = milp.improve(problem, plant, objective, clock=Clock())
    assert proof.bound == optimum
    if optimum < math.inf:
        assert value(plant, proof.table, objective) == optimum
        assert multistage.check(problem, result_tables(problem, plant, proof.table)[0]) == []
