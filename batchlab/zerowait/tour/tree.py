"""Branch and cut on the arcs that the LP has, best bound first."""

import heapq
from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from batchlab.zerowait.cycles import WHOLE
from batchlab.zerowait.problem import Floats
from batchlab.zerowait.tour.patching import Flow
from batchlab.zerowait.tour.relaxation import Relaxation

Branch = tuple[int, float, float]  # a column, and its new lower and upper bound

TRIALS = 8  # fractional columns that are compared at each node


class Tree:
    """`cutoff()` is the most that a walk may cost and still be of interest.

    A walk that uses column c costs at least `entry[c]`, so columns drop out as the cutoff falls.
    """

    def __init__(self, model: Relaxation, entry: Floats, cutoff: Callable[[], float]) -> None:
        self.model, self.entry, self.cutoff = model, entry, cutoff
        self.rises = np.full((2, len(entry)), np.nan)  # of the bound, per unit down and up

    def explore(self) -> Iterator[tuple[float, Flow | None]]:
        """For each node, the bound of the whole tree, and the node's flow unless it is cut off."""
        ties, most = count(), self.model.most
        nodes: list[tuple[float, int, tuple[Branch, ...]]] = [(-np.inf, 0, ())]
        while nodes and nodes[0][0] <= self.cutoff():
            bound, _, branches = heapq.heappop(nodes)
            self.lower, self.upper = 0 * most, most * (self.entry <= self.cutoff())
            for c, low, high in branches:
                self.lower[c], self.upper[c] = low, min(high, self.upper[c])
            value, values = self._solve()
            yield bound, self.model.flow(values) if value <= self.cutoff() else None
            if value <= self.cutoff():
                for child, branch in self._split(value, values):
                    heapq.heappush(nodes, (child, -next(ties), (*branches, branch)))

    def _solve(self) -> tuple[float, Floats]:
        model = self.model
        if (self.lower <= self.upper).all():
            model.lp.limit(np.arange(len(self.entry)), self.lower, self.upper)
            while (value := model.lp.solve(model.clock, self.cutoff())) <= self.cutoff():
                if not model.add_cuts(model.flow(values := model.lp.values)):
                    return value, values
        return np.inf, self.lower

    def _split(self, value: float, values: Floats) -> list[tuple[float, Branch]]:
        """The two children, with their bounds, of the column that raises both the most.

        A column is tried out the first time. After that, its earlier rises stand in for a trial.
        Fractions come from tight cuts, so some lie below 1, and only those are split: a large
        count would slide through ties, one batch at a time.
        """
        part = values - np.floor(values)
        distance = np.array([part, 1 - part])
        loose = np.flatnonzero(distance.min(axis=0) > WHOLE)
        if (small := values[loose] < 1).any():
            loose = loose[small]
        usual = np.nanmean(self.rises) if np.isfinite(self.rises).any() else 1
        promise = (np.nan_to_num(self.rises[:, loose], nan=usual) * distance[:, loose] + 1e-3).prod(
            0
        )
        best, children = -np.inf, []
        for c in loose[np.argsort(-promise, kind="stable")][:TRIALS].tolist():
            sides = (c, self.lower[c], np.floor(values[c])), (c, np.ceil(values[c]), self.upper[c])
            bounds = [value, value]
            if np.isnan(self.rises[0, c]):
                bounds = [self._try(side) for side in sides]
                if max(bounds) > self.cutoff():  # one child is dead, which is as good as it gets
                    return list(zip(bounds, sides, strict=True))
                self.rises[:, c] = (np.array(bounds) - value) / distance[:, c]
            if (score := (self.rises[:, c] * distance[:, c] + 1e-3).prod()) > best:
                best, children = score, list(zip(bounds, sides, strict=True))
        return children

    def _try(self, branch: Branch) -> float:
        lp, (column, low, high) = self.model.lp, (np.array([part]) for part in branch)
        lp.limit(column, low, high)
        bound = lp.solve(self.model.clock, self.cutoff())
        lp.limit(column, self.lower[column], self.upper[column])
        return bound
