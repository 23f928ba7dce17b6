"""The thesis's bounds and tree searches, against the MILPs and brute force."""

from dataclasses import replace
from functools import cache
from itertools import product
from math import inf

import numpy as np
import pytest

from batchlab import InfeasibleError, InputError, solver, twostage
from batchlab.twostage import paper
from batchlab.twostage.paper import tree
from batchlab.twostage.paper.relaxation import loading
from batchlab.twostage.paper.sublots import Schedule
from batchlab.twostage.problem import Changeover, LineStart, Lot, Period, Recipe, Route, Stock


def optimum(model):
    try:
        outcome = solver.solve(model.program())
    except InfeasibleError:
        return inf
    assert outcome.status == "optimal"
    return round(outcome.objective, 4)  # all costs are in tenths


def room(seed, products=3, periods=4, **settings):
    """A packing room with sequence-dependent changeovers and a starting state."""
    problem = twostage.stand_in(products, 2, periods, units=0, seed=seed)
    changes = (
        Changeover("small", "large", 1 + seed % 3, seed % 5),
        Changeover("large", "small", 1, 2),
    )
    starts = (LineStart("L1", "small", "P1"),)[: seed % 2]
    plant = problem.plant._replace(**settings)
    return replace(problem, plant=plant, changeovers=changes, line_start=starts)


@cache
def searched(seed):
    return paper.pack(room(seed), nodes=10**5)


@pytest.mark.parametrize("seed", range(20))
def test_loading_agrees_with_brute_force(seed):
    random = np.random.RandomState(seed)
    cost, hours = random.randint(1, 9, (2, 3, 6)).astype(float)
    space, columns = random.randint(5, 11, 3), np.arange(6)
    fits = [
        c
        for c in product(range(3), repeat=6)
        if (np.bincount(c, hours[c, columns], 3) <= space).all()
    ]
    best = min((cost[c, columns].sum() for c in fits), default=inf)
    assert loading(cost, hours, space, 10**6)[0] == pytest.approx(best)
    assert all(loading(cost, hours, space, nodes)[0] <= best + 1e-9 for nodes in (1, 3, 9))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_packing_search_agrees_with_the_sequence_model(seed):
    problem = room(seed)
    best, found = optimum(paper.sequence_model(problem)), searched(seed)
    assert found.finished and found.cost == pytest.approx(best)
    assert found.bound <= best + 1e-6 and best <= found.heuristic + 1e-6
    if best < inf:
        solution = twostage.evaluate(problem, paper.plan(problem, found.runs))
        assert found.optimal and (solution.unmet, solution.cost) == pytest.approx((0, best))


@pytest.mark.parametrize(
    "settings", [{}, {"operators": 6}, {"handling_systems": 1}, {"fitters": 1, "major_fitters": 1}]
)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_packing_search_agrees_with_the_hourly_model(seed, settings):
    problem = room(seed, products=2, periods=3, **settings)
    best, found = optimum(paper.hourly_model(problem)), paper.pack(problem, nodes=10**5)
    assert found.cost == pytest.approx(best)
    assert twostage.check(problem, paper.plan(problem, found.runs)) == []


@pytest.mark.parametrize("seed", range(8))
def test_packing_search_with_split_lots_agrees_with_the_sequence_model(seed):
    """A line may go straight on with its lot, and so reach an item that was banned before."""
    problem = room(seed, products=2, periods=4)
    problem = replace(problem, lots=tuple(lot._replace(sublots=2) for lot in problem.lots[:3]))
    found = paper.pack(problem, nodes=10**5)
    assert found.finished and found.cost == pytest.approx(optimum(paper.sequence_model(problem)))


def test_the_search_branches_on_the_line_that_most_arcs_leave():
    """Both sizes are cheap to reach from L2's jars, so L2 chooses first."""
    ways = [("L1", "box", 0), ("L2", "box", 9), ("L1", "sack", 9), ("L2", "sack", 0)]
    changes = [("jar", "box", 1), ("jar", "sack", 1), ("tin", "box", 2), ("tin", "sack", 2)]
    problem = replace(
        room(0),
        lots=(Lot("P", "box", 2), Lot("P", "sack", 2)),
        lines=tuple(Route(line, "P", size, 1, cost=cost) for line, size, cost in ways),
        changeovers=tuple(Changeover(old, new, hours=1, cost=cost) for old, new, cost in changes),
        line_start=(LineStart("L1", "tin"), LineStart("L2", "jar")),
    )
    root = tree._Node(Schedule.empty(paper.Sublots(problem), overtime=False))
    arborescence = tree._arborescence(root)
    assert (arborescence.cost, +arborescence.arcs_from) == (2, {1: 2})
    taken, banned = tree._Rules().children(root, arborescence)
    assert taken.schedule.items == (("", "tin"), ("P", "sack"))
    assert banned.banned == {(1, ("P", "sack"))} and tree._arborescence(banned).cost == 3


def one_line_at_a_time(periods):
    """A room whose lots take 13 to 16 hours on their fastest lines, and four changeovers."""
    problem = paper.class_room(1)
    return replace(
        problem,
        plant=problem.plant._replace(handling_systems=1, connections=1),
        periods=tuple(Period(number, "yes") for number in range(1, periods + 1)),
    )


def test_lots_that_need_more_hours_than_are_left_end_the_search_at_once():
    problem = one_line_at_a_time(periods=3)
    found = paper.pack(problem)
    assert (found.cost, found.nodes, found.out_of_hours) == (inf, 1, 1)
    assert found.bound < inf == optimum(paper.hourly_model(problem))


def test_the_printed_test_of_hours_can_lose_every_schedule():
    """One line changes over while another packs, so changeovers need not cost packing hours."""
    problem = one_line_at_a_time(periods=4)
    found, printed = paper.pack(problem), paper.pack(problem, as_printed=True)
    assert twostage.evaluate(problem, paper.plan(problem, found.runs)).unmet == 0
    assert (printed.nodes, printed.out_of_hours, printed.optimal) == (1, 1, False)
    assert found.cost < printed.cost == inf


@pytest.mark.slow
def test_a_gap_saves_nodes_and_keeps_its_promise():
    exact = [searched(seed) for seed in range(8)]
    rough = [paper.pack(room(seed), nodes=10**5, gap=0.2) for seed in range(8)]
    assert sum(found.nodes for found in rough) < sum(found.nodes for found in exact) / 2
    assert any(near.cost > best.cost for near, best in zip(rough, exact, strict=True))
    for near, best in zip(rough, exact, strict=True):
        assert near.finished and 0.8 * near.cost <= best.cost + 1e-6
        assert not near.optimal or near.cost == pytest.approx(best.cost)
    with pytest.raises(InputError, match="gap"):
        paper.pack(room(0), gap=5)


@pytest.mark.parametrize("as_printed", [True, False])
def test_the_penalties_of_proposition_5_2_can_pass_the_optimum(as_printed):
    """The arborescence chains jar, box and sack. As printed, it takes a cheap line that is full."""
    ways = [("L1", "box", 4), ("L2", "box", 12), ("L1", "sack", 12), ("L2", "sack", 4)]
    ways += [("L3", "jar", 0), *([("L3", "box", 1), ("L3", "sack", 1)] if as_printed else [])]
    changes = [("jar", "box", 2), ("jar", "sack", 3), ("box", "sack", 2), ("sack", "box", 3)]
    problem = replace(
        room(0),
        lots=(Lot("P", "box", 1), Lot("P", "sack", 1), Lot("P", "jar", 16)),
        lines=tuple(Route(line, "P", size, rate=1, cost=cost) for line, size, cost in ways),
        changeovers=tuple(Changeover(old, new, hours=1, cost=cost) for old, new, cost in changes),
        line_start=tuple(LineStart(line, "jar", "P") for line in ("L1", "L2", "L3")),
    )
    parts = paper.packing_bound(problem, as_printed=as_printed)
    assert parts == {"loading": 8, "sequencing": 4, "penalties": 3}
    assert paper.packing_bound(problem, as_printed=not as_printed)["penalties"] == 0
    assert optimum(paper.sequence_model(problem)) == paper.pack(problem).cost == 13


def tight_demands(problem, seed):
    """A random demand that can only just be met, its optimum, and a fifth more, which cannot."""
    random, shape = np.random.RandomState(seed), (len(problem.products), len(problem.periods))
    demand = 2.0 * random.randint(5, 30, shape) * (random.rand(*shape) < 0.6)
    demand[:, 0] = 0
    while (best := optimum(paper.making_model(problem, demand / 1.2))) == inf:
        demand /= 1.2
    return demand / 1.2, best, demand


@pytest.mark.parametrize(("units", "batch"), [(1, False), (2, False), (1, True), (2, True)])
@pytest.mark.slow
def test_making_search_agrees_with_the_model(units, batch):
    branched = 0
    for seed in range(4):
        problem = twostage.stand_in(3, 2, 6, units, seed, batch)
        problem = replace(problem, plant=problem.plant._replace(silo_cost=seed % 2))
        demand, best, too_much = tight_demands(problem, seed)
        found = paper.make(problem, demand)
        assert 0 < best < inf and found.finished and found.cost == pytest.approx(best)
        assert max(found.history) <= best + 1e-4
        supply = paper.supply(problem, demand, found.sequence)
        assert supply.short.sum() == pytest.approx(0, abs=1e-6)
        paper.making_plan(problem, demand, supply.made)

        refused = paper.make(problem, too_much)
        assert refused.finished and refused.cost == optimum(paper.making_model(problem, too_much))
        branched += found.nodes > 1 or refused.nodes > 1
    assert branched


def one_product(demand, opening):
    """A unit that makes 2 t or more after a set-up, a silo of 20 t, and two more of 30 t."""
    problem = twostage.stand_in(2, 2, len(demand))
    return replace(problem, stock=(Stock("P1", opening),)), np.array([demand, [0] * len(demand)])


def test_an_empty_end_can_make_a_small_demand_impossible():
    problem, demand = one_product([0, 0, 6.0], opening=5)
    assert optimum(paper.making_model(problem, demand)) == paper.make(problem, demand).cost < inf
    assert optimum(paper.making_model(problem, demand, empty_end=True)) == inf
    refused = paper.make(problem, demand, empty_end=True)
    assert refused.finished and refused.cost == inf
    demand[0, -1] = 7
    best = optimum(paper.making_model(problem, demand, empty_end=True))
    assert best == paper.make(problem, demand, empty_end=True).cost < inf


def test_no_silo_stands_idle_even_when_silos_are_rewarded():
    problem, demand = one_product([0, 15.0, 25.0, 15.0], opening=55)
    model = paper.making_model(problem, demand, no_idle_silos=True)
    held = model.variables["held"]
    solver.solve(model._replace(cost=-held.sum()).program(model.variables["on"] == 0))
    assert held.value.round().tolist() == [[2, 2, 1, 0], [0, 0, 0, 0]]


@pytest.mark.slow
def test_both_making_methods_settle_a_printed_week():
    problem = twostage.example("T13")
    altered, last = (paper.printed_demand("T13", version) for version in ("altered", "last"))
    found = paper.make(problem, altered)
    assert found.finished and found.cost == paper.setups(paper.making_optimum(problem, altered))
    assert paper.making_optimum(problem, last) is None and paper.first_shortage(problem, last)


def test_the_simulators_give_the_amounts_that_chapter_7_prints():
    continuous, batch = (twostage.example(name).units for name in ("T11", "T21"))
    assert [paper.most_tons(r, 4, False) for r in continuous] == [104, 104, 96, 96]
    assert [paper.most_tons(r, 4, True) for r in continuous] == [72, 72, 68, 68]
    assert [paper.most_tons(batch[k], 4, False) for k in (0, 2, 6, 7)] == [15, 25, 25, 7.5]
    assert paper.most_tons(batch[2], 4, True) == 15
    assert paper.most_tons(batch[2], 4, False, room=18.25) == 18.25
    assert paper.most_tons(Recipe("U", "a", batch_size=10, batch_hours=1.5), 4, False) == 20


def test_the_thesis_needs_flexible_silos_that_are_alike():
    problem = twostage.example("T11")
    odd = replace(problem, silos=(*problem.silos[:-1], problem.silos[-1]._replace(capacity=9)))
    with pytest.raises(InputError, match="alike"):
        twostage.solve(odd, method="multipass")
