"""Plans that need no search: where a search starts, and what it is compared with."""

import numpy as np

from batchlab.multistage.search.placing import Plan, plan_of
from batchlab.multistage.search.plant import NONE, Mask, Numbers, PlantArrays


def by_due_date(plant: PlantArrays) -> Numbers:
    """The batches by due date, then by release, then as listed.

    Before them come those that are fixed throughout, and then those that are fixed in part.
    """
    batches = plant.batches
    promised = np.fmin.reduceat(plant.steps.fixed_start, batches.first_step)
    keys = (batches.release, plant.orders.due[batches.order], promised, ~all_fixed(plant))
    return np.lexsort(keys)  # the last key counts most


def all_fixed(plant: PlantArrays) -> Mask:
    """Whether each batch has only fixed steps."""
    return np.logical_and.reduceat(plant.steps.fixed_unit != NONE, plant.batches.first_step)


def in_campaigns(plant: PlantArrays) -> Numbers:
    """Product by product, each followed by the one that needs the least washing."""
    order = by_due_date(plant)
    products = plant.steps.product[plant.batches.first_step[order]]
    waiting, rank = list(dict.fromkeys(products.tolist())), dict[int, int]()
    nearest = 0
    while waiting:
        product = waiting.pop(nearest)
        rank[product] = len(rank)
        nearest = int(plant.changeover[product, waiting].sum(axis=1).argmin()) if waiting else 0
    return order[np.argsort([rank[product] for product in products], kind="stable")]


def around_fixed_work(
    plant: PlantArrays,
    settled: Plan,
    order: Numbers,
    wash_aversion: float = 0.0,
    overtakes: int = 0,
) -> Plan:
    """The batches that have fixed steps as in a `settled` plan, and then the rest in this order."""
    pinned = plant.batches.pinned
    order = np.concatenate([settled.order[pinned[settled.order]], order[~pinned[order]]])
    plan = plan_of(plant, order, wash_aversion, overtakes)
    theirs = pinned[plant.steps.batch]
    plan.wishes[theirs] = settled.wishes[theirs]
    return plan
