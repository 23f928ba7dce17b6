"""The peers' models of the no-wait makespan. Reads a task as JSON, and prints the result.

The clock runs while a model is built and solved. The delays between starts are handed over ready.
"""

import json
import os
import sys
import time
from itertools import pairwise

import elkai
import networkx as nx
import pyjobshop
from ortools.sat.python import cp_model

Task = dict[str, list]
Result = tuple[float | None, bool]  # the makespan, and whether it is proved

NAME, LIMIT = sys.argv[1], float(sys.argv[2])


def costs(task: Task, products: list[int]) -> list[list[int]]:
    """Between these batches and, as the last node, the empty plant."""
    rows = [[task["delays"][i][k] for k in products] + [sum(task["times"][i])] for i in products]
    return [*rows, [0] * (len(products) + 1)]


def batches(task: Task) -> list[int]:
    return [i for i, count in enumerate(task["batches"]) for _ in range(count)]


def run(model: cp_model.CpModel) -> tuple[cp_model.CpSolver, Result]:
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = os.cpu_count()
    solver.parameters.max_time_in_seconds = max(LIMIT - (time.perf_counter() - START), 0)
    status = solver.solve(model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver, (solver.objective_value if found else None, status == cp_model.OPTIMAL)


def circuit(task: Task) -> Result:
    cost, model = costs(task, batches(task)), cp_model.CpModel()
    nodes = range(len(cost))
    arcs = [(i, k, model.new_bool_var("")) for i in nodes for k in nodes if i != k]
    model.add_circuit(arcs)
    weights = [cost[i][k] for i, k, _ in arcs]
    model.minimize(cp_model.LinearExpr.weighted_sum([arc[2] for arc in arcs], weights))
    return run(model)[1]


def by_product(task: Task) -> Result:
    """The paper's pair counts, with a cut for each subcycle that turns up."""
    n, model = [*task["batches"], 1], cp_model.CpModel()
    cost, nodes = costs(task, list(range(len(n) - 1))), range(len(n))
    most = {(i, k): min(n[i], n[k]) - (i == k) for i in nodes for k in nodes}
    x = {arc: model.new_int_var(0, count, "") for arc, count in most.items()}
    for i in nodes:
        model.add(sum(x[i, k] for k in nodes) == n[i])
        model.add(sum(x[k, i] for k in nodes) == n[i])
    model.minimize(cp_model.LinearExpr.weighted_sum(list(x.values()), [cost[i][k] for i, k in x]))
    while (solved := run(model))[1][0] is not None:
        groups = list(nx.connected_components(nx.Graph([a for a in x if solved[0].value(x[a])])))
        if len(groups) == 1:
            break
        for group in groups:
            model.add(sum(x[i, k] for i in group for k in nodes if k not in group) >= 1)
    return solved[1]


def lkh(task: Task) -> Result:
    cost = costs(task, batches(task))
    for i, row in enumerate(cost):
        row[i] = 0
    tour = elkai.DistanceMatrix(cost).solve_tsp(runs=1)
    return sum(cost[i][k] for i, k in pairwise(tour)), False


def job_shop(task: Task) -> Result:
    """A task for each batch and stage. Batches of one product run in order, to break symmetry."""
    model, order, starts = pyjobshop.Model(), batches(task), []
    machines = [model.add_machine() for _ in task["times"][0]]
    for b, i in enumerate(order):
        job = model.add_job()
        steps = [model.add_task(job) for _ in machines]
        for step, machine, hours in zip(steps, machines, task["times"][i], strict=True):
            model.add_mode(step, machine, hours)
        for step, following in pairwise(steps):
            model.add_end_at_start(step, following)
        if b and order[b - 1] == i:
            model.add_end_before_start(starts[-1], steps[0])
        starts.append(steps[0])
    result = model.solve(time_limit=LIMIT, display=False, num_workers=os.cpu_count())
    found = result.objective < float("inf")
    return result.objective if found else None, result.status == pyjobshop.SolveStatus.OPTIMAL


MODELS = {"CP-SAT": circuit, "CP-SAT by product": by_product, "LKH": lkh, "PyJobShop": job_shop}
TASK, START = json.load(sys.stdin), time.perf_counter()
makespan, proved = MODELS[NAME](TASK)
seconds = min(time.perf_counter() - START, LIMIT)
print(
    json.dumps(
        {"makespan": makespan and makespan / TASK["scale"], "proved": proved, "seconds": seconds}
    )
)
