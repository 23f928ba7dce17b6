"""LP3 on a few of the arcs and a few of the cuts, with the means to find those that are missing."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, eye_array, hstack

from batchlab.solver import Clock, Simplex
from batchlab.zerowait.cycles import WHOLE
from batchlab.zerowait.problem import Counts, Floats
from batchlab.zerowait.tour.patching import Flow, components

Flags = NDArray[np.bool_]

VIOLATION = 0.01  # the least by which a cut must be broken to be worth adding


class Relaxation:
    """A column for each arc from `tail` to `head`. Rows (2), (3), then (8) for each of `groups`.

    A cut is written as "fewer pairs inside the group than it has visits", which is sparser.
    """

    def __init__(self, costs: Floats, visits: Counts, clock: Clock) -> None:
        self.costs, self.visits, self.clock, self.lp = costs, visits, clock, Simplex()
        self.tail = self.head = np.zeros(0, dtype=np.int64)
        self.groups: Flags = np.zeros((0, len(visits)), dtype=bool)
        self.absent: Flags = ~np.diag(visits == 1)  # arcs that could be added
        both = np.tile(visits, 2).astype(float)
        self.lp.add_rows(both, both, np.zeros((len(both), 0), dtype=bool))

    @property
    def most(self) -> Floats:
        """The upper bound of each column. On a ring it is (6)."""
        most = np.minimum(self.visits[self.tail], self.visits[self.head])
        return np.asarray(most - (self.tail == self.head), dtype=float)

    def add_arcs(self, wanted: Flags) -> None:
        tail, head = (wanted & self.absent).nonzero()
        self.absent[tail, head] = False
        self.tail, self.head = np.append(self.tail, tail), np.append(self.head, head)
        nodes, cuts = (
            eye_array(len(wanted), format="csr"),
            self.groups[:, tail] & self.groups[:, head],
        )
        entries = hstack([nodes[tail], nodes[head], csr_array(cuts.T)])
        self.lp.add_columns(
            self.costs[tail, head], self.most[len(self.tail) - len(tail) :], entries
        )

    def drop_arcs(self, columns: Flags) -> None:
        self.lp.drop_columns(np.flatnonzero(columns))
        self.absent[self.tail[columns], self.head[columns]] = True
        self.tail, self.head = self.tail[~columns], self.head[~columns]

    def drop_cuts(self, cuts: Flags) -> None:
        self.lp.drop_rows(2 * len(self.visits) + np.flatnonzero(cuts))
        self.groups = self.groups[~cuts]

    def flow(self, values: Floats) -> Flow:
        used = values > WHOLE
        return Flow(self.tail[used], self.head[used], values[used])

    def reduced_costs(self) -> Floats:
        """For every arc, in the LP or not: how much one more use of it would raise the optimum."""
        out, into, cuts = np.split(self.lp.duals, [len(self.visits), 2 * len(self.visits)])
        tight = self.groups[cuts != 0].astype(float)
        return np.asarray(self.costs - out[:, None] - into - (tight.T * cuts[cuts != 0]) @ tight)

    def add_cuts(self, flow: Flow) -> bool:
        """Cut off a flow that some group leaves less than once, and say whether there was one."""
        size = len(self.visits)
        labels = components(size, flow.tail, flow.head)
        groups = np.equal.outer(np.arange(labels.max() + 1), labels)
        groups = groups[len(groups) == 2 :] if len(groups) > 1 else _thin_cuts(size, flow)
        if len(groups):
            groups ^= 2 * groups.sum(axis=1, keepdims=True) > size  # either side gives the same cut
            inside = groups[:, self.tail] & groups[:, self.head]
            self.lp.add_rows(np.full(len(groups), -np.inf), groups @ self.visits - 1.0, inside)
            self.groups = np.vstack([self.groups, groups])
        return bool(len(groups))


def _thin_cuts(size: int, flow: Flow) -> Flags:
    """Exact separation, after Stoer and Wagner (1997), on links that count both directions.

    Take nodes in turn, always the one most tightly linked to those taken. No cut between it and
    the one before is thinner than that link, so if the link is strong, the two may be merged.
    """
    whole = flow.amount > 1 - VIOLATION
    labels, found = components(size, flow.tail[whole], flow.head[whole]), []
    while count := labels.max():
        links = np.zeros((count + 1, count + 1))
        np.add.at(links, (labels[flow.tail], labels[flow.head]), flow.amount)
        links += links.T
        np.fill_diagonal(links, -np.inf)
        pull, merged, name = links[0].copy(), np.zeros(count + 1, dtype=np.int64), 0
        for left in range(count, 0, -1):
            node = pull.argmax()
            weak = pull[node] < 2 * (1 - VIOLATION)
            merged[node] = name = name + (weak and left > 1)
            pull += links[node]
        if weak:  # the last node's link is its cut from all the others
            found.append(labels == node)
        labels = merged[labels]
    return np.array(found, dtype=bool).reshape(-1, size)
