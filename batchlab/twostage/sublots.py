"""The packing problem as chapter 5 sees it: equal sub-lots, lines, and what the lines share."""

from collections import Counter
from math import ceil, inf

import numpy as np

from batchlab.twostage.problem import TINY, Problem, Route


class Sublots:
    """The transformed problem Pr of section 5.3.1. Lines are rows i, and sub-lots columns j.

    `hours` is a_ij, in whole hours, and `cost` is p_ij. Both are infinite where the line cannot
    pack the sub-lot.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.lots = [lot for lot in problem.lots if lot.tons for _ in range(lot.sublots)]
        self.items = [(lot.product, lot.size) for lot in self.lots]
        self.tons = np.array([lot.tons / lot.sublots for lot in self.lots])
        self.deadline = [problem.deadline(lot) for lot in self.lots]
        self.first = [problem.first_item(line) for line in problem.line_names]
        self.routes = {
            (problem.line_names.index(route.line), j): route
            for j, lot in enumerate(self.lots)
            for route in problem.routes(lot)
        }
        self.hours, self.cost = np.full((2, len(self.first), len(self.lots)), inf)
        for (i, j), route in self.routes.items():
            self.hours[i, j] = max(ceil(self.tons[j] / route.rate - TINY), 1)
            self.cost[i, j] = route.cost * self.tons[j]


def systems(problem: Problem, routes: list[Route]) -> int:
    """The handling systems that these lines need, (5.29). Each carries one product."""
    lines = Counter(route.product for route in routes).values()
    return sum(max(ceil(n / problem.plant.connections), 1) for n in lines)


def obstacle(problem: Problem, hour: int, busy: list[Route], route: Route) -> str:
    """What stops one more line from packing beside the `busy` ones, (5.26)-(5.29), if anything."""
    plant, (most_products, most_lines), together = problem.plant, problem.ceilings, [*busy, route]
    rates = [other.rate for other in together if other.product == route.product]
    if sum(other.operators for other in together) > plant.operators:
        return "operators"
    if len(rates) > most_lines[hour][problem.products.index(route.product)]:
        return "lines per product"
    if len({other.product for other in together}) > most_products[hour]:
        return "products at a time"
    if sum(rates) > plant.max_rate + TINY:
        return "feed rate"
    if (
        plant.handling_systems < len(together)
        and systems(problem, together) > plant.handling_systems
    ):
        return "handling systems"
    return ""
