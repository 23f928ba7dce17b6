"""Which silo holds which product. A silo that takes more than one product is flexible."""

import cvxpy as cp
import numpy as np
import pandas as pd

from batchlab import solver
from batchlab.errors import InfeasibleError, InputError
from batchlab.twostage.problem import TINY, Floats, Problem


class Silos:
    """The silos during one period. A product fills its own first, then takes flexible ones."""

    def __init__(self, problem: Problem) -> None:
        self.own: list[dict[str, float]] = [{} for _ in problem.products]
        self.flexible: list[dict[str, float]] = [{} for _ in problem.products]
        for row in sorted(problem.silos, key=lambda row: -row.capacity):
            kind = self.flexible if row.silo in problem.flexible else self.own
            kind[problem.products.index(row.product)][row.silo] = row.capacity
        self.shared = problem.flexible
        self.most = int(min(problem.plant.flexible_silos, len(self.shared)))
        self.space = [sum(own.values()) for own in self.own]  # in the silos that a product has
        self.held: list[list[str]] = [[] for _ in problem.products]
        self.free = set(self.shared)
        self._hold_opening_stock(problem)

    def _hold_opening_stock(self, problem: Problem) -> None:
        excess = np.array(problem.opening) - self.space
        if excess.max() <= TINY:
            return
        names = [repr(problem.products[p]) for p in np.flatnonzero(excess > TINY)]
        error = InfeasibleError(f"the opening stock of {', '.join(names)} does not fit the silos")
        if not self.shared:
            raise error
        capacity = self.capacities()
        has = cp.Variable(capacity.shape, boolean=True)
        rules = [has.sum(axis=0) <= 1, has.sum(axis=1) <= self.most]
        rules += [cp.multiply(capacity, has).sum(axis=1) >= excess]
        try:
            solver.solve(cp.Problem(cp.Minimize(has.sum()), rules))
        except InfeasibleError:
            raise error from None
        for p, s in np.argwhere(has.value > 0.5):
            self._take(p, self.shared[s])

    def capacities(self) -> Floats:
        """The tons of each product (rows) that each flexible silo holds."""
        rows = [[tons.get(silo, 0.0) for silo in self.shared] for tons in self.flexible]
        return np.array(rows).reshape(len(rows), -1)

    def alike(self) -> tuple[Floats, Floats]:
        """Each product's own capacity, and C_j. The thesis only counts its flexible silos."""
        capacity = self.capacities()
        if (capacity != capacity[:, :1]).any():
            raise InputError("the thesis's methods need flexible silos that are all alike")
        return np.array([sum(own.values()) for own in self.own]), capacity.max(axis=1, initial=0)

    def grow(self, p: int, tons: float) -> None:
        """Give a product free silos until it can hold `tons`."""
        for silo in self.flexible[p]:
            if tons <= self.space[p] + TINY:
                return
            if silo in self.free:
                self._take(p, silo)

    def _take(self, p: int, silo: str) -> None:
        self.free.remove(silo)
        self.held[p].append(silo)
        self.space[p] += self.flexible[p][silo]

    def release(self, stock: list[float]) -> None:
        """At the end of a period, free the silos that have run empty."""
        for p, held in enumerate(self.held):
            while held and stock[p] <= self.space[p] - self.flexible[p][held[-1]] + TINY:
                self.space[p] -= self.flexible[p][held[-1]]
                self.free.add(held.pop())


def assign(problem: Problem, stock: Floats, holders: list[list[list[str]]] | None) -> pd.DataFrame:
    """Put each product's closing `stock` in named silos, period by period.

    `holders` names each product's flexible silos in each period. Without it a product keeps a
    silo until it runs empty, and takes a free one when it must. If the silos are alike, that
    works for any stock that satisfies (6.7), (6.8) and (6.10).
    """
    silos, rows = Silos(problem), []
    for t, levels in enumerate(stock.T.tolist()):
        for p, tons in enumerate(levels):
            if holders is None:
                silos.grow(p, tons)
            held = silos.held[p] if holders is None else holders[t][p]
            capacities = silos.own[p] | {silo: silos.flexible[p][silo] for silo in held}
            for silo, capacity in capacities.items():
                level = max(min(tons, capacity), 0.0)
                rows.append((silo, problem.products[p], t + 1, level))
                tons -= capacity
        silos.release(levels)
    return pd.DataFrame(rows, columns=["silo", "product", "period", "tons"]).round(9)
