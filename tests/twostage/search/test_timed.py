"""The bounds and the search, against brute force and against plans of plants with every rule."""

from dataclasses import replace
from functools import cache
from itertools import product
from math import inf

import numpy as np
import pytest

from batchlab import twostage
from batchlab.solver import Clock
from batchlab.twostage.problem import (
    Lot,
    Period,
    PlantSettings,
    Problem,
    Recipe,
    Route,
    Silo,
    Stock,
)
from batchlab.twostage.search import timed
from batchlab.twostage.search.bounds import Bounds, lower_bounds

HOURS, OWN, FLEXIBLE = 2, 1, 2  # of a period; and the tons in each kind of silo


def tiny(seed):
    """Two lines that pack a ton an hour, so that whole tons and hours cover the search's plans."""
    draw = np.random.RandomState(seed).randint
    shifts = ["yes", "yes", "no", "no", "yes", ("yes", "overtime")[draw(2)]]
    items = [("a", "s"), ("a", "l"), ("b", "s")]
    return Problem(
        PlantSettings(HOURS, 1, 1, operators=draw(1, 3), major_cost=2),
        tuple(Period(t, shift) for t, shift in enumerate(shifts, 1)),
        tuple(Lot(*item, draw(1, 5), due=(inf, inf, 2)[draw(3)]) for item in items),
        tuple(Route(line, *item, 1, 1, draw(3) / 4) for line in "12" for item in items),
        tuple(Recipe("U", p, 1, setup_hours=1, setup_cost=draw(1, 4)) for p in "ab"),
        tuple(Silo(s, p, tons) for p in "ab" for s, tons in ((p, OWN), ("F", FLEXIBLE))),
        (Stock("a", draw(4)), Stock("b", draw(2))),
    )


def brute_force(problem):
    """The least objective over every choice of each line in each hour, and the unit in each period.

    A line's state is its lot, the tons left of it, and whether it is "set", "packing" or "paused".
    """
    plant = problem.plant
    price = {(route.line, route.item): route.cost for route in problem.lines}

    def choices(name, state, period, waiting):
        lot, left, doing = state
        overtime = plant.overtime_cost * (period.packing == "overtime")
        yield (lot, left, "paused" if left and doing != "set" else "set"), 0, "idle"
        if left and period.period <= lot.due:
            cost = price[name, lot.item] + overtime + plant.pause_cost * (doing == "paused")
            yield (lot, left - 1, "packing"), cost - problem.penalty, "pack"
        for new in [lot for lot in waiting if period.period <= lot.due]:
            major = lot and lot.size != new.size
            cost = overtime + (plant.major_cost if major else plant.minor_cost)
            yield (new, new.tons, "set"), cost, "change"

    @cache
    def pack(t, hour, lines, waiting, opening, stock, running):
        period = problem.periods[t]
        if min(stock) < -HOURS or max(stock) < 0:
            return inf  # the unit cannot make up for it
        if hour == HOURS or period.packing == "no":
            return make(t, lines, waiting, opening, stock, running)
        best = inf
        first = choices("1", lines[0], period, waiting)
        second = choices("2", lines[1], period, waiting)
        for steps in product(first, second):
            begun = [state[0] for state, _, action in steps if action == "change"]
            packed = [state[0].product for state, _, action in steps if action == "pack"]
            if len(packed) <= plant.operators and len(set(begun)) == len(begun):
                after = tuple(state for state, _, _ in steps)
                left = (stock[0] - packed.count("a"), stock[1] - packed.count("b"))
                rest = pack(t, hour + 1, after, waiting - set(begun), opening, left, running)
                best = min(best, rest + sum(cost for _, cost, _ in steps))
        return best

    @cache
    def making_options(opening, stock, running):
        """What the unit may do in a period: its product, the closing stock, and the cost."""
        options = [(None, stock, 0)]
        for p, recipe in enumerate(problem.units):
            setup = p != running
            for tons in range(HOURS - setup + 1):
                closing = (stock[0] + tons * (p == 0), stock[1] + tons * (p == 1))
                options.append((p, closing, setup * recipe.setup_cost))
        return [option for option in options if fits(opening, closing=option[1])]

    def fits(opening, closing):
        peaks = list(map(max, opening, closing))
        return min(closing) >= 0 and min(peaks) <= OWN and max(peaks) <= OWN + FLEXIBLE

    def make(t, lines, waiting, opening, stock, running):
        best = inf
        for p, closing, cost in making_options(opening, stock, running):
            if t + 1 < len(problem.periods):
                cost += pack(t + 1, 0, lines, waiting, closing, closing, p)
            best = min(best, cost)
        return best

    opening, unset = tuple(problem.opening), (None, 0, "set")
    saved = pack(0, 0, (unset, unset), frozenset(problem.lots), opening, opening, None)
    return problem.penalty * sum(lot.tons for lot in problem.lots) + saved


def timed_bounds(problem):
    """Both bounds, with no help from the quick one or from a good plan."""
    ordered = sum(lot.tons for lot in problem.lots)
    on_tons = timed.on_tons(problem, Bounds(), ordered, effort=0.02, clock=Clock())
    return timed.on_cost(problem, on_tons, problem.penalty * ordered, effort=0.02, clock=Clock())


def test_the_optimum_lies_between_the_bounds_and_the_plan():
    reached = raised = overloaded = 0
    for seed in range(8):
        problem = tiny(seed)
        optimum, found = brute_force(problem), twostage.solve(problem, effort=0.1)
        bound = timed_bounds(problem).objective
        assert max(bound, found.bound) - 1e-2 <= optimum <= found.objective + 1e-6
        assert found.unmet_bound - 1e-6 <= optimum // problem.penalty == found.unmet
        reached += found.objective == pytest.approx(optimum)
        raised += bound > lower_bounds(problem, Clock()).objective + 0.1
        overloaded += found.unmet > 0
    assert reached == 8 and raised >= 3 and 0 < overloaded < 8


@pytest.mark.parametrize("seed", range(33, 45))
def test_no_plan_of_an_awkward_plant_beats_the_bounds(seed, awkward, monkeypatch):
    problem = awkward(seed)
    if seed % 2:  # flexible silos need not be alike
        silos = [s._replace(capacity=s.capacity * (1 + (s.silo == "F2"))) for s in problem.silos]
        problem = replace(problem, silos=tuple(silos))
    bounds = timed_bounds(problem)
    monkeypatch.setattr(timed, "LARGE", 0)  # so that the plan owes nothing to these bounds
    monkeypatch.setattr(timed, "SMALL", 0)
    found = twostage.solve(problem, effort=0.02)
    assert bounds.unmet <= found.unmet + 1e-5 and bounds.objective <= found.objective + 1e-2


def test_the_bound_sees_that_the_silos_fill_at_night():
    small = twostage.example("small")
    heavy = replace(small, lots=tuple(lot._replace(tons=1.5 * lot.tons) for lot in small.lots))
    found = twostage.solve(heavy, effort=0.3)
    assert lower_bounds(heavy, Clock()).unmet < 60 and 75 < found.unmet_bound <= found.unmet < 90
