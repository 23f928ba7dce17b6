"""Good walks without a proof: round a flow, then join its subcycles."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from batchlab.zerowait.cycles import WHOLE
from batchlab.zerowait.problem import Counts, Floats


class Flow(NamedTuple):
    """How often each of some arcs is used."""

    tail: Counts
    head: Counts
    amount: Floats

    def cost(self, costs: Floats) -> float:
        return float(costs[self.tail, self.head] @ self.amount)


def components(size: int, tail: Counts, head: Counts) -> Counts:
    """A label for each node, which it shares with those that the arcs link it to."""
    graph = coo_array((np.ones(len(tail)), (tail, head)), (size, size))
    return np.asarray(connected_components(graph, directed=False)[1])


def nearest_neighbour(costs: Floats, visits: Counts) -> Flow:
    """From the last node, make all of a node's visits and go on to the nearest that is left."""
    order, barred = [len(costs) - 1], np.zeros(len(costs))
    for _ in range(len(costs) - 1):
        barred[order[-1]] = np.inf
        order.append(int((costs[order[-1]] + barred).argmin()))
    amount = np.append(np.ones(len(order)), visits[order] - 1).astype(float)
    return Flow(np.tile(order, 2), np.append(np.roll(order, -1), order), amount)


def rounded(flow: Flow, visits: Counts, costs: Floats) -> Flow:
    """Keep the whole part of a flow. Assign the visits left over, by its fractions if possible."""
    whole, nodes = np.floor(flow.amount + WHOLE), np.arange(len(visits))
    tails, heads = (
        nodes.repeat(visits - np.bincount(ends, whole, len(visits)).astype(int))
        for ends in (flow.tail, flow.head)
    )
    fraction = coo_array((flow.amount - whole, (flow.tail, flow.head)), costs.shape).tocsr()
    among = costs[np.ix_(tails, heads)]
    _, chosen = linear_sum_assignment(among - costs.max() * fraction[tails][:, heads].toarray())
    used = whole > 0
    tail, head = np.append(flow.tail[used], tails), np.append(flow.head[used], heads[chosen])
    return Flow(tail, head, np.append(whole[used], np.ones(len(tails))))


def patched(flow: Flow, costs: Floats) -> Flow:
    """Join subcycles, smallest first, each by the cheapest swap of two successors (Karp, 1979)."""
    tail, head, amount = flow
    labels = components(len(costs), tail, head)
    for _ in range(labels.max()):
        names, sizes = np.unique(labels, return_counts=True)
        inside = labels[tail] == names[sizes.argmin()]
        a, b, now = np.flatnonzero(inside), np.flatnonzero(~inside), costs[tail, head]
        extra = costs[np.ix_(tail[a], head[b])] + costs[np.ix_(tail[b], head[a])].T
        x, y = np.unravel_index((extra - now[a, None] - now[b]).argmin(), extra.shape)
        swap = np.array([a[x], b[y]])
        labels[labels == labels[tail[a[x]]]] = labels[tail[b[y]]]
        tail, head = np.append(tail, tail[swap]), np.append(head, head[swap[::-1]])
        amount = np.append(amount, [1, 1])
        amount[swap] -= 1
        tail, head, amount = tail[amount > 0], head[amount > 0], amount[amount > 0]
    return Flow(tail, head, amount)
