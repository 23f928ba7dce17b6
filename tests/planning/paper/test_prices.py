from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from batchlab import planning, solver

EXAMPLE = planning.example("example1")
STEP = 1e-3


def profit(problem, policy):
    return solver.solve(planning.paper.relaxed_model(problem, policy).program).objective


def gain(problem, policy, name, place):
    values = getattr(problem, name).astype(float)
    values[place] += STEP
    return (profit(replace(problem, **{name: values}), policy) - profit(problem, policy)) / STEP


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["spc", "zw", "uis"])
@pytest.mark.parametrize("problem", [EXAMPLE, planning.stand_in(4, 2, 2, seed=3, families=2)])
def test_every_price_is_the_gain_from_solving_again(problem, policy):
    prices = planning.shadow_prices(problem, policy=policy)
    litres = [gain(problem, policy, "volumes", at) for at in np.ndindex(problem.volumes.shape)]
    assert max(litres) > 1
    assert prices.litres["value"].tolist() == approx(litres, rel=1e-4, abs=1e-3)

    model = planning.paper.relaxed_model(problem, policy)
    before, hours = profit(problem, policy), []
    for cell, stage in np.ndindex(model.running.hours.shape[::-1]):
        more = np.zeros(model.running.hours.shape)
        more[stage, cell] = STEP
        running = model.running._replace(hours=model.running.hours - more)
        after = solver.solve(planning.paper.profit_model(model.network, running).program)
        hours.append((after.objective - before) / STEP)
    assert max(hours) > 1
    assert prices.hours["value"].tolist() == approx(hours, rel=1e-4, abs=1e-3)


def test_a_litre_is_priced_in_the_best_of_several_equal_plans():
    litres = planning.shadow_prices(EXAMPLE, policy="spc").litres
    assert litres.set_index(["line", "stage"])["value"]["3", "2"] == 562.5


def test_units_that_tie_are_priced_together(tiny):
    plant = tiny(
        recipes="product stage time size_factor; A mix 2 1; A dry 1 3",
        units="line stage volume; L mix 10; L dry 30",
        lines="line product; L A",
    )
    prices = planning.shadow_prices(planning.read(plant))
    assert prices.litres["value"].tolist() == [0, 0]
    # One litre of mixer and three of dryer add 1 kg to each of 5 batches.
    assert prices.ties.to_numpy().tolist() == [["L", "mix, dry", 5 / 4]]
