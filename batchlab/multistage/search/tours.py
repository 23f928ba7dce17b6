"""Lower bounds on a stage's washing: its units have to make a tour of all the products."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components, floyd_warshall

from batchlab.multistage.problem import Floats
from batchlab.multistage.search.plant import Numbers, PlantArrays

MOST_LINKED = 200  # steps or families for which tours are bounded by an assignment


class StageWashes:
    """The washes that one stage cannot avoid.

    Products that follow each other for free form a family. `ways[f, g]` is the least washing from
    one family to another, directly or by way of others. `jobs` has the first use of a resource by
    each wash that could occur.
    """

    def __init__(self, plant: PlantArrays, stage: int) -> None:
        self.plant, self.rule = plant, plant.stages[stage]
        here = plant.steps.stage == stage
        self.steps = np.flatnonzero(here & ~plant.steps.begun)
        units = plant.units[self.rule.first_unit : self.rule.end_unit]
        has_first = plant.first_wash[:, self.rule.first_unit : self.rule.end_unit].any(axis=0)
        self.jobs = np.append(plant.steps.wash_uses[here], units.wash_uses[has_first | ~here.any()])
        self.products = np.unique(plant.steps.product[self.steps])
        self.washes = plant.changeover[:, :, stage][np.ix_(self.products, self.products)]
        count, self.family = connected_components(self.washes == 0, directed=False)
        self.ways = np.full((count, count), math.inf)
        if count > 1:
            np.minimum.at(self.ways, (self.family[:, None], self.family), self.washes)
        if 1 < count <= MOST_LINKED:
            np.fill_diagonal(self.ways, 0.0)
            self.ways = floyd_warshall(self.ways)
        np.fill_diagonal(self.ways, math.inf)

    def by_step(self) -> Floats:
        """The wash between each two of the stage's steps."""
        products = np.searchsorted(self.products, self.plant.steps.product[self.steps])
        return np.array(self.washes[np.ix_(products, products)])

    def in_all(self) -> float:
        """The least washing of the stage, with that before each unit's first step."""
        if not len(self.steps):
            return 0.0
        units = slice(self.rule.first_unit, self.rule.end_unit)
        first = self.plant.first_wash[self.plant.steps.product[self.steps], units].min(axis=1)
        count = min(units.stop - units.start, len(self.steps))
        bound = self.between(self.steps, count) + first.min()
        if len(self.steps) <= MOST_LINKED and self.washes.any():
            tours = [cheapest_paths(self.by_step(), first, 0 * first, n + 1) for n in range(count)]
            bound = max(bound, min(tours))
        return float(bound)

    def between(self, steps: Numbers, units: int) -> float:
        """The least washing between these steps on so many units, even with others among them."""
        products = np.searchsorted(self.products, self.plant.steps.product[steps])
        every_batch = np.sort(self.washes.min(axis=0)[products])[:-units].sum()
        families = np.unique(self.family[products])
        every_family = np.sort(self.ways.min(axis=0)[families])[:-units].sum()
        if units < len(families) and len(self.ways) <= MOST_LINKED:
            free = np.zeros(len(families))
            every_family = cheapest_paths(self.ways[np.ix_(families, families)], free, free, units)
        runs = math.ceil(len(steps) / self.rule.clean_every) if self.rule.clean_every else 0
        return float(max(every_batch, every_family, max(runs - units, 0) * self.rule.clean_time))


def cheapest_paths(links: Floats, first: Floats, last: Floats, paths: int) -> float:
    """A bound on the cost of so many paths that cover all nodes, each with a first and a last one.

    Each node is assigned the one after it. That also allows closed loops, so it costs no more.
    """
    count = len(links)
    costs = np.full((count + paths, count + paths), math.inf)
    costs[:count, :count], costs[count:, :count], costs[:count, count:] = (
        links,
        first,
        last[:, None],
    )
    np.fill_diagonal(costs, math.inf)
    return float(costs[linear_sum_assignment(costs)].sum())
