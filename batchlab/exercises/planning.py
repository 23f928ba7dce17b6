"""The answers to the exercises of notebooks 03 and 04, computed with the library."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
import pandas as pd

from batchlab import planning, solver
from batchlab.planning import paper
from batchlab.planning.paper.models import Model

__all__ = [
    "break_even_margin",
    "few_washes",
    "flexible_line",
    "holding_cost",
    "maintenance",
    "own_volumes",
    "safety_stock",
    "small_crew",
    "small_warehouse",
]

EXAMPLE = planning.example("example1")


def small_warehouse() -> float:
    model = paper.relaxed_model(EXAMPLE)
    handed_on = cp.cumsum(model.trade.made - model.trade.sold, axis=1)
    return _profit_under(model, handed_on.sum(axis=0) <= 1000)


def own_volumes(litres: Sequence[float]) -> float:
    units = EXAMPLE.tables()["units"]
    units["volume"] = units["line"].map(dict(zip(EXAMPLE.lines, litres, strict=True)))
    model = paper.relaxed_model(_changed(units=units))
    on_line_3 = model.network.line == EXAMPLE.lines.index("3")
    return _profit_under(model, model.network.per_cell(model.running.batches, on_line_3) <= 100)


def small_crew(seed: int) -> float:
    return own_volumes((10 * np.random.RandomState(seed).randint(25, 56, size=3)).tolist())


def holding_cost() -> float:
    return _profit(_changed(market=EXAMPLE.tables()["market"].assign(holding_cost=0.001)))


def flexible_line() -> list[float]:
    gains = []
    for product in ("A", "E"):
        extra = pd.DataFrame({"line": ["2"], "product": [product]})
        lines = pd.concat([EXAMPLE.tables()["lines"], extra], ignore_index=True)
        gains.append(_profit(_changed(lines=lines)) - _profit(EXAMPLE))
    return gains


def few_washes() -> float:
    model = paper.relaxed_model(EXAMPLE)
    network = model.network
    changes = network.leaving(model.running.pairs, network.tail != network.head)
    return _profit_under(model, network.per_cell(changes) <= 60)


def break_even_margin(product: str, period: str, quantity: float) -> float:
    gift = planning.quote(EXAMPLE, product, period, quantity=quantity, profit=0)
    return -gift.gain / gift.deliverable


def safety_stock(seed: int) -> float:
    random = np.random.RandomState(seed)
    i, kilograms = random.choice(len(EXAMPLE.products)), random.randint(1000, 3000)
    model = paper.relaxed_model(EXAMPLE)
    handed_on = cp.cumsum(model.trade.made[i] - model.trade.sold[i])
    return _profit(EXAMPLE) - _profit_under(model, handed_on >= kilograms)


def maintenance() -> list[float]:
    losses = []
    for period in EXAMPLE.periods:
        stop = pd.DataFrame({"line": ["2"], "period": [period], "hours": [1400]})
        losses.append(_profit(EXAMPLE) - _profit(_changed(availability=stop)))
    return losses


def _changed(**tables: pd.DataFrame) -> planning.Problem:
    return planning.read(EXAMPLE.tables() | tables)


def _profit(plant: planning.Problem) -> float:
    return planning.solve(plant, method="relaxed").objective


def _profit_under(model: Model, rule: cp.Constraint) -> float:
    program = cp.Problem(model.program.objective, [*model.program.constraints, rule])
    return solver.solve(program).bound
