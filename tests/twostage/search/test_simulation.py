"""The compiled simulation, against the checker."""

from dataclasses import replace

import numpy as np
import pytest

from batchlab import twostage
from batchlab.solver import Clock
from batchlab.twostage.search import moves
from batchlab.twostage.search.bounds import lower_bounds
from batchlab.twostage.search.layout import lay_out
from batchlab.twostage.search.simulation import in_order, plan_of, rule_of_thumb, simulated
from batchlab.twostage.search.walk import Energy, walk


def wander(layout, instructions, steps, seed):
    """Make random moves of every kind, and keep each one that leaves a valid plan."""
    walk(
        layout,
        simulated(layout, instructions),
        current=instructions,
        trial=instructions.copy(),
        best=instructions.copy(),
        spare=instructions.orders.copy(),
        deck=moves.deck(layout, overloaded=True),
        energy=Energy(unmet=0.0, incomplete=0.0, lateness=0.0, flaws=0.0, exceptions=0.0),
        temperatures=np.ones(steps),
        enough=0.0,
        seed=seed,
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
def test_any_instructions_give_a_valid_plan_at_the_cost_that_the_simulator_says(seed, awkward):
    problem = awkward(seed)
    if seed % 2:  # flexible silos need not be alike
        silos = [s._replace(capacity=s.capacity * (1 + (s.silo == "F2"))) for s in problem.silos]
        problem = replace(problem, silos=tuple(silos))
    layout = lay_out(problem)
    instructions = in_order(problem, layout, rule_of_thumb(problem))
    instructions.orders.drain = seed % 3 == 0
    bounds = lower_bounds(problem, Clock())
    for turn in range(4):
        totals = simulated(layout, instructions).totals[0]
        objective = problem.penalty * totals.unmet + totals.cost
        claimed = twostage.Solution(
            objective=objective,
            bound=0,
            seconds=0,
            problem=problem,
            method="",
            plan=plan_of(problem, layout, instructions),
            unmet=totals.unmet,
            unmet_bound=0,
            cost=totals.cost,
        )
        assert totals.valid and twostage.check(problem, claimed) == []
        assert bounds.unmet <= totals.unmet + 1e-5 and bounds.objective <= objective + 1e-2
        wander(layout, instructions, steps=15, seed=10 * seed + turn)


def test_moves_keep_each_sublot_once_on_a_line_that_can_pack_it():
    problem = twostage.example("T11")
    layout = lay_out(problem)
    start = in_order(problem, layout, rule_of_thumb(problem))
    moved = start.copy()
    wander(layout, moved, steps=5000, seed=0)
    orders = moved.orders
    assert list(orders.lot) != list(start.orders.lot)
    assert sorted(orders.lot) == sorted(start.orders.lot)
    assert (layout.routes.rate[orders.lot, orders.line] > 0).all()
    assert (orders.tons <= layout.lots.sublot_tons[orders.lot]).all()
