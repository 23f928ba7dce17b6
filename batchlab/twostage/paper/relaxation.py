"""The thesis's lower bound for the packing lines, section 5.4: loading plus sequencing."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from functools import lru_cache
from math import inf
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from batchlab.twostage.paper.sublots import Sublots
from batchlab.twostage.problem import Floats, Item, Problem

Lines = NDArray[np.intp]  # the line of each sub-lot
SUBGRADIENT_STEPS = 4  # at each node of the loading problem
ROOT = ""  # of the arborescence of sizes: the items that the lines are on
START = -1  # the same root, in the arborescence of sub-lots


def knapsack(gain: Floats, hours: Floats, room: int) -> list[int]:
    """KP_i of Appendix A: the sub-lots of most `gain` that fit. Whole hours allow a recursion."""
    useful = np.flatnonzero((gain > 0) & (hours <= room)).tolist()
    if hours[useful].sum() <= room:
        return useful
    best = np.zeros((len(useful) + 1, room + 1))  # from the first k sub-lots, in so many hours
    for k, j in enumerate(useful):
        length = int(hours[j])
        best[k + 1] = best[k]
        best[k + 1, length:] = np.maximum(best[k, length:], best[k, :-length] + gain[j])
    chosen = []
    for k, j in reversed(list(enumerate(useful))):
        if best[k + 1, room] > best[k, room]:
            chosen.append(j)
            room -= int(hours[j])
    return chosen


def lagrangian(cost: Floats, hours: Floats, room: Floats, prices: Floats) -> tuple[float, Floats]:
    """The Lagrangian bound (5.25) on the cost of loading the lines.

    Parameters
    ----------
    cost, hours
        p_ij and a_ij, by line (rows) and sub-lot, as in `Sublots`.
    room, prices
        The hours T_i of each line, and the multiplier λ_j of each sub-lot.

    Returns
    -------
    tuple
        L(λ), and its subgradient: 1 less the lines that take each sub-lot.
    """
    value, missing = prices.sum(), np.ones(len(prices))
    for i, gain in enumerate(prices - cost):
        chosen = knapsack(gain, hours[i], int(room[i]))
        value -= gain[chosen].sum()
        missing[chosen] -= 1
    return float(value), missing


def loading(cost: Floats, hours: Floats, room: Floats, nodes: int) -> tuple[float, Lines | None]:
    """Pr11, (5.22)-(5.24), by the search of section 5.4.2: a bound, and the best lines found.

    The bound is the optimum unless the search uses up its `nodes`, and infinite if nothing fits.
    """
    search = _LoadingSearch(hours, room, nodes)
    bound = search.bound(np.where(hours <= room[:, None], cost, inf))
    return min(bound, search.best_cost), search.best_lines


class _LoadingSearch:
    """A node is a matrix of costs p_ij, which is infinite where the branching forbids a line."""

    def __init__(self, hours: Floats, room: Floats, nodes: int) -> None:
        self.hours, self.room, self.nodes_left = hours, room, nodes
        self.best_cost = inf
        self.best_lines: Lines | None = None

    def bound(self, cost: Floats) -> float:
        """Search below a node, and return a lower bound on all its loadings."""
        self.nodes_left -= 1
        bound = float(cost.min(axis=0).sum())
        if bound >= self.best_cost:
            return bound
        cheapest_line = cost.argmin(axis=0)
        hours_there = self.hours[cheapest_line, np.arange(cost.shape[1])]
        load = np.bincount(cheapest_line, weights=hours_there, minlength=len(self.room))
        overloaded = load > self.room
        if not overloaded.any():  # step 0a
            self.best_cost, self.best_lines = bound, cheapest_line
            return bound

        ways = np.isfinite(cost).sum(axis=0)
        movable = np.flatnonzero(overloaded[cheapest_line] & (ways > 1))
        if not len(movable):
            return inf
        bound = max(bound, self._lagrangian_bound(cost))  # step 1
        if bound >= self.best_cost or self.nodes_left <= 0:
            return bound

        j = movable[np.argmax(hours_there[movable])]  # step 2
        bounds = []
        for line in np.argsort(cost[:, j], kind="stable")[: ways[j]]:  # step 3
            child = cost.copy()
            child[:, j] = inf
            child[line, j] = cost[line, j]
            bounds.append(self.bound(child) if self.nodes_left > 0 else bound)
        return max(bound, min(bounds))

    def _lagrangian_bound(self, cost: Floats) -> float:
        """Start from each sub-lot's second best cost (step 0b), and take a few steps."""
        ranked = np.sort(cost, axis=0)
        cheapest, second = ranked[0], ranked[min(1, len(cost) - 1)]
        irresistible = cheapest + 1 + cheapest.sum()  # for a sub-lot with only one line
        prices = np.where(second < inf, second, irresistible)
        best, step = -inf, (1 + cheapest) / 4
        for _ in range(SUBGRADIENT_STEPS):
            value, missing = lagrangian(cost, self.hours, self.room, prices)
            best = max(best, value)
            prices = prices + missing * step
            step = step / 2
        return best


class _Arc(NamedTuple):
    """A changeover from one size, or the root, to another."""

    tail: str
    head: str
    cost: float


class Arborescence(NamedTuple):
    """The cost lb3, and for each line the number of arcs that leave its item, |C(i)|."""

    cost: float
    arcs_from: Counter[int]


def sequencing(
    sublots: Sublots,
    left: Sequence[int],
    items: Sequence[Item],
    banned: Collection[tuple[int, Item]] = (),
) -> Arborescence:
    """Section 5.4.3: the shortest arborescence from the lines' `items` to what is `left`.

    As in Figure 5.2 the items of one size form a class, which is entered once and then chained.
    A `banned` item does not come next on its line.
    """
    problem = sublots.problem
    classes = defaultdict(set)
    for j in left:
        if sublots.items[j] not in items:  # or a line can go straight on with it
            classes[sublots.lots[j].size].add(sublots.items[j])

    arcs_from: Counter[int] = Counter()
    cheapest: dict[tuple[str, str], tuple[float, int]] = {}  # each arc's cost, and on which line
    for line, item in enumerate(items):
        lots = [sublots.lots[j] for j in left if (line, j) in sublots.routes]
        sizes = {lot.size for lot in lots}
        can_go_on = any(lot.item == item for lot in lots)  # and then to any item, banned or not
        arcs_from[line] += can_go_on
        next_sizes = {lot.size for lot in lots if can_go_on or (line, lot.item) not in banned}
        for head in sizes & set(classes):
            tails = [(size if size in classes else ROOT, ("", size)) for size in sizes - {head}]
            if head in next_sizes:
                tails.append((ROOT, item))
            for tail, old in tails:
                offer = problem.change(old, min(classes[head])).cost, line
                cheapest[tail, head] = min(offer, cheapest.get((tail, head), offer))
    arcs = frozenset(_Arc(tail, head, cost) for (tail, head), (cost, _) in cheapest.items())

    tree = _arborescence(frozenset(classes), arcs)
    if tree is None:
        return Arborescence(inf, arcs_from)
    total = sum(arc.cost for arc in tree)
    for size, members in classes.items():
        link = min([problem.plant.minor_cost, *(arc.cost for arc in arcs if arc.head == size)])
        total += (len(members) - 1) * link
    for arc in tree:
        if arc.tail == ROOT:
            _, line = cheapest[ROOT, arc.head]
            arcs_from[line] += 1
    return Arborescence(float(total), arcs_from)


@lru_cache(maxsize=4096)
def _arborescence(sizes: frozenset[str], arcs: frozenset[_Arc]) -> tuple[_Arc, ...] | None:
    """Appendix B, from NetworkX. None if the root does not reach every size."""
    graph = nx.DiGraph()
    graph.add_nodes_from([ROOT, *sorted(sizes)])
    graph.add_weighted_edges_from(sorted(arcs))  # sorted, so that ties fall alike on every run
    if nx.descendants(graph, ROOT) != sizes:
        return None
    groups = sorted(nx.weakly_connected_components(graph.subgraph(sizes)), key=min)
    if len(groups) == 1:
        shortest = nx.minimum_spanning_arborescence(graph)
        return tuple(sorted(_Arc(*arc) for arc in shortest.edges.data("weight")))
    tree: list[_Arc] = []
    for group in groups:  # separate groups of lines recur, so they are cached apart
        tree += _arborescence(frozenset(group), frozenset(a for a in arcs if a.head in group)) or ()
    return tuple(tree)


def packing_bound(
    problem: Problem, nodes: int = 200, *, as_printed: bool = False
) -> dict[str, float]:
    """The parts of the bound of section 5.4, at the first node.

    The penalties PN of Proposition 5.2, as we read it, can take the sum above the optimum, so the
    search leaves them out. In p_n1 we take the scan's i_l for i_1, or every penalty would be zero.

    Parameters
    ----------
    problem, nodes
        The plant, and the most nodes of the search for the best loading.
    as_printed
        Let p_n1 and p_n2 be what a move would save, as printed, and not what it would add.

    Returns
    -------
    dict
        "loading" (lb1) and "sequencing" (lb3), which add up to a lower bound, and "penalties".
    """
    sublots = Sublots(problem)
    room = np.full(len(sublots.first), len(problem.calendar))
    lb1, lines = loading(sublots.cost, sublots.hours, room, nodes)
    lb3 = sequencing(sublots, range(len(sublots.lots)), sublots.first).cost
    penalties = 0.0 if lines is None else _penalties(sublots, lines, as_printed)
    return {"loading": lb1, "sequencing": lb3, "penalties": penalties}


def _sublot_graph(sublots: Sublots) -> nx.DiGraph:
    """Figure 5.1: an arc for each changeover that some line can make, at its least cost."""
    graph = nx.DiGraph()
    for line, head in sublots.routes:
        tails = {START: sublots.first[line]}
        for its_line, j in sublots.routes:
            if its_line == line and j != head:
                tails[j] = sublots.items[j]
        for tail, item in tails.items():
            cost = sublots.problem.change(item, sublots.items[head]).cost
            if not graph.has_edge(tail, head) or cost < graph[tail][head]["weight"]:
                graph.add_edge(tail, head, weight=cost)
    return graph


def _penalties(sublots: Sublots, lines: Lines, as_printed: bool) -> float:
    """PN: for each arc that joins two lines, the least of p_n1 to p_n5."""
    graph, cost, total = _sublot_graph(sublots), sublots.cost, 0.0
    for tail, head in nx.minimum_spanning_arborescence(graph).edges:
        if tail == START or lines[tail] == lines[head]:
            continue
        cures = []
        for j, other_end in ((tail, head), (head, tail)):
            extra_elsewhere = np.delete(cost[:, j], lines[j]).min() - cost[lines[j], j]
            cures.append(-extra_elsewhere if as_printed else extra_elsewhere)  # p_n1, p_n2
            cures.append(cost[lines[other_end], j] - cost[lines[j], j])  # p_n3, p_n4
        cures += [graph[tail][j]["weight"] for j in graph.successors(tail) if j != head]  # p_n5
        cures += [graph[j][head]["weight"] for j in graph.predecessors(head) if j != tail]
        total += max(min(cures), 0)
    return float(total)
