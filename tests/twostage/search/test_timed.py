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
    repriced,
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
    plant, lots = problem.plant, problem.lots
    price = {(route.line, route.item): route.cost for route in problem.lines}

    def choices(name, state, period, waiting):
        j, left, doing = state
        overtime = plant.overtime_cost * (period.packing == "overtime")
        yield (j, left, "paused" if left and doing != "set" else "set"), 0, "idle"
        if left and period.period <= lots[j].due:
            cost = price[name, lots[j].item] + overtime + plant.pause_cost * (doing == "paused")
            yield (j, left - 1, "packing" if left > 1 else "set"), cost - problem.penalty, "pack"
        for new in [new for new in waiting if period.period <= lots[new].due]:
            major = j is not None and lots[j].size != lots[new].size
            cost = overtime + (plant.major_cost if major else plant.minor_cost)
            yield (new, lots[new].tons, "set"), cost, "change"

    @cache
    def packing_options(t, lines, waiting):
        """What both lines may do in an hour: the states, the lots left, the tons and the cost."""
        options = []
        first = choices("1", lines[0], problem.periods[t], waiting)
        second = choices("2", lines[1], problem.periods[t], waiting)
        for steps in product(first, second):
            begun = [state[0] for state, _, action in steps if action == "change"]
            packed = [lots[state[0]].product for state, _, action in steps if action == "pack"]
            if len(packed) <= plant.operators and len(set(begun)) == len(begun):
                after, cost = tuple(step[0] for step in steps), sum(step[1] for step in steps)
                tons = packed.count("a"), packed.count("b")
                options.append((after, waiting - set(begun), tons, cost))
        return options

    @cache
    def pack(t, hour, lines, waiting, opening, stock, running):
        if min(stock) < -HOURS or max(stock) < 0:
            return inf  # the unit cannot make up for it
        if hour == HOURS or problem.periods[t].packing == "no":
            return make(t, lines, waiting, opening, stock, running)
        return min(
            cost + pack(t, hour + 1, after, left, opening, (stock[0] - a, stock[1] - b), running)
            for after, left, (a, b), cost in packing_options(t, lines, waiting)
        )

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
    saved = pack(0, 0, (unset, unset), frozenset(range(len(lots))), opening, opening, None)
    return problem.penalty * sum(lot.tons for lot in problem.lots) + saved


def timed_bounds(problem):
    """Both bounds, with no help from the quick one or from a good plan."""
    ordered = sum(lot.tons for lot in problem.lots)
    on_tons = timed.on_tons(problem, Bounds(), ordered, effort=0.02, clock=Clock())
    return timed.on_cost(problem, on_tons, problem.penalty * ordered, effort=0.02, clock=Clock())


@pytest.mark.slow
def test_the_optimum_lies_between_the_bounds_and_the_plan():
    reached = raised = overloaded = 0
    for seed in range(6):
        problem = tiny(seed)
        optimum, found = brute_force(problem), twostage.solve(problem, effort=0.1)
        bound = timed_bounds(problem).objective
        assert max(bound, found.bound) - 1e-2 <= optimum <= found.objective + 1e-6
        assert found.unmet_bound - 1e-6 <= optimum // problem.penalty == found.unmet
        reached += found.objective == pytest.approx(optimum)
        raised += bound > lower_bounds(problem, Clock()).objective + 0.1
        overloaded += found.unmet > 0
    assert reached == 6 and raised >= 2 and 0 < overloaded < 6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(33, 41))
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


@pytest.mark.slow
def test_the_bound_sees_that_the_silos_fill_at_night():
    small = twostage.example("small")
    heavy = replace(small, lots=tuple(lot._replace(tons=1.5 * lot.tons) for lot in small.lots))
    found = twostage.solve(heavy, effort=0.3)
    assert lower_bounds(heavy, Clock()).unmet < 60 and 75 < found.unmet_bound <= found.unmet < 90


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2, 3])
def test_costs_that_span_nine_orders_keep_the_optimum_between_the_bound_and_the_plan(seed):
    problem, random = tiny(seed), np.random.RandomState(seed)
    if seed % 2:
        problem = repriced(problem, lambda cost: cost and round(10 ** random.uniform(0, 9)))
    else:  # "never" on one line
        lines = [
            row._replace(cost=999_999_999) if row.line == "1" else row for row in problem.lines
        ]
        problem = replace(problem, lines=(*lines[:2], *problem.lines[2:]))
    optimum, found = brute_force(problem), twostage.solve(problem, effort=0.1)
    assert found.bound <= optimum + 0.01
    if found.status == "optimal" or seed % 2 == 0:
        assert found.objective == pytest.approx(optimum, abs=0.01, rel=0)
    assert found.objective == pytest.approx(optimum, rel=1e-6)
