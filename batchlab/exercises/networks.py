"""The answers to the exercises of lesson 11, from a model that shares nothing with its own."""

import cvxpy as cp
import numpy as np

from batchlab import networks, solver

__all__ = ["few_batches", "full_batches", "own_prices"]

HORIZON = 10  # hours, in steps of one


def few_batches(most: int) -> float:
    return _best_value(networks.read(), most_batches=most)


def full_batches(share: float) -> float:
    return _best_value(networks.read(), least_fill=share)


def own_prices(seed: int) -> float:
    network = networks.read()
    states = network["states"]
    states.loc[states["price"] > 0, "price"] = (
        np.random.default_rng(seed).uniform(5, 15, 2).round(2)
    )
    return _best_value(network)


def _best_value(
    network: networks.Network, most_batches: int | None = None, least_fill: float = 0
) -> float:
    """One column for each batch that could be run: a task, a unit and a starting hour."""
    states, flows = network["states"], network["tasks"]
    length = flows.groupby("task")["hours"].max().astype(int)
    batches = [
        (run, start)
        for run in network["units"].itertuples()
        for start in range(HORIZON - length[run.task] + 1)
    ]
    state_at = {state: row for row, state in enumerate(states["state"])}
    unit_at = {unit: row for row, unit in enumerate(network["units"]["unit"].unique())}
    adds = np.zeros((len(state_at), HORIZON + 1, len(batches)))  # to each stock at each hour
    holds = np.zeros((len(unit_at), HORIZON, len(batches)))
    for column, (run, start) in enumerate(batches):
        holds[unit_at[run.unit], start : start + length[run.task], column] = 1
        for flow in flows[flows["task"] == run.task].itertuples():
            share = flow.fraction if flow.role == "out" else -flow.fraction
            adds[state_at[flow.state], start + int(flow.hours) :, column] += share

    runs, size = cp.Variable(len(batches), boolean=True), cp.Variable(len(batches))
    full = cp.multiply([run.capacity for run, _ in batches], runs)
    rules = [size <= full, size >= least_fill * full, holds.reshape(-1, len(batches)) @ runs <= 1]
    value = 0
    for row, state in enumerate(states.itertuples()):
        stock = state.initial + adds[row] @ size
        rules += [stock >= 0, stock <= min(state.capacity, states["initial"].sum())]
        value += state.price * stock[-1]
    if most_batches is not None:
        rules.append(cp.sum(runs) <= most_batches)
    return solver.solve(cp.Problem(cp.Maximize(value), rules)).bound
