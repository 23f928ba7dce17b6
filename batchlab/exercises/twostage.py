"""The keys to the exercises of notebooks 07 to 09, from the library's own models."""

from contextlib import suppress
from dataclasses import replace

import cvxpy as cp
import numpy as np

from batchlab import solver
from batchlab.errors import InfeasibleError
from batchlab.twostage import example, paper, solve
from batchlab.twostage.paper.models import Model
from batchlab.twostage.problem import Limit, Period

__all__ = [
    "better_buy",
    "breakdown",
    "call_outs",
    "fewest_hours",
    "free_opening_stock",
    "generous_rewards",
    "one_product_at_a_time",
    "rush_job",
    "short_day",
    "slow_day",
    "smallest_crew",
    "stopped_unit",
]


def _optimum(model: Model, *more: cp.Constraint) -> float:
    objective = solver.solve(model.program(*more)).objective
    assert objective is not None
    return objective


def rush_job(seed: int) -> list[float]:
    """Lengthen the horizon until Pr1 has a solution: those hours, and its cost."""
    room = paper.class_room(seed)
    room = replace(room, plant=room.plant._replace(period_hours=1), periods=())
    while True:
        room = replace(room, periods=(*room.periods, Period(len(room.periods) + 1, packing="yes")))
        with suppress(InfeasibleError):
            return [len(room.periods), _optimum(paper.sequence_model(room))]


def fewest_hours(seed: int) -> float:
    return rush_job(seed)[0]


def smallest_crew(seed: int) -> float:
    model = paper.hourly_model(paper.class_room(seed))
    return _optimum(model._replace(cost=cp.max(model.variables["operators"])))


def generous_rewards(seed: int) -> float:
    room = paper.class_room(seed)
    sublots = paper.Sublots(room)
    dearest = sublots.cost.max(axis=0, where=np.isfinite(sublots.cost), initial=0)
    hours = np.full(len(room.line_names), len(room.calendar))
    bound, _ = paper.lagrangian(sublots.cost, sublots.hours, hours, dearest + 1)
    return bound


def _least_cut_in_t11() -> Model:
    demand = paper.printed_demand("T11", "altered")
    cut = cp.Variable(demand.shape, bounds=[np.zeros(demand.shape), demand])
    return paper.making_model(example("T11"), demand - cut)._replace(cost=cut.sum())


def slow_day(seed: int) -> float:
    model = _least_cut_in_t11()
    return _optimum(model, model.variables["tons"][:, 6:12] <= 90 - seed % 60)


def breakdown(seed: int) -> float:
    model = _least_cut_in_t11()
    period = 7 + seed % 12
    return _optimum(model, model.variables["on"][:, period - 1] == 0)


def call_outs() -> float:
    week = example("T11")
    model = paper.making_model(week, paper.printed_demand("T11", "altered"))
    nights = [t for t, period in enumerate(week.periods) if period.packing == "no"]
    return _optimum(model._replace(cost=model.variables["setup"][:, nights].sum()))


def free_opening_stock() -> float:
    """An opening stock is a negative demand in one more period, with the unit on and at rest."""
    week, first = example("T11"), paper.printed_demand("T11", "first")
    longer = replace(week, stock=(), periods=(*week.periods, Period(31, packing="no")))
    opening = cp.Variable((len(first), 1), nonneg=True)
    cut = cp.Variable(first.shape, bounds=[np.zeros(first.shape), first])
    model = paper.making_model(longer, cp.hstack([-opening, first - cut]))
    at_rest = [model.variables[name][:, 0] == 0 for name in ("tons", "setup")]
    return _optimum(model._replace(cost=cut.sum()), *at_rest)


def stopped_unit(seed: int) -> list[float]:
    """The unmet tons and the cost."""
    toy = paper.class_plant(seed)
    model = paper.joint_model(toy)
    _optimum(model, model.variables["on"][:, 1:3] == 0, model.variables["held"] == 0)
    unmet = float(model.variables["unmet"].value)
    return [unmet, float(model.cost.value) - toy.penalty * unmet]


def short_day(seed: int) -> float:
    return stopped_unit(seed)[0]


def one_product_at_a_time(seed: int) -> float:
    toy = paper.class_plant(seed)
    limits = Limit(start=0, end=5, most=1), Limit(start=5, end=len(toy.calendar), most=0)
    model = paper.joint_model(replace(toy, limits=limits))
    return _optimum(model._replace(cost=model.variables["unmet"]))


def better_buy() -> str:
    small = example("small")
    heavy = replace(small, lots=tuple(lot._replace(tons=1.5 * lot.tons) for lot in small.lots))
    units = tuple(recipe._replace(rate=1.25 * recipe.rate) for recipe in heavy.units)
    lines = tuple(route._replace(rate=1.25 * route.rate) for route in heavy.lines)
    options = {"units": replace(heavy, units=units), "lines": replace(heavy, lines=lines)}
    return min(options, key=lambda name: solve(options[name], effort=0.02).unmet)
