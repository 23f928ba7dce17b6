"""Pair counts as a directed graph: the paper's Figures 2, 3, 4, 7 and 8(a).

The products lie on the unit circle. Other lengths are given in radii of a product's node.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from batchlab import style
from batchlab.errors import InputError
from batchlab.zerowait.paper.cuts import subcycles
from batchlab.zerowait.paper.rules import WHOLE
from batchlab.zerowait.problem import Floats, Problem

POINTS = 41  # along each link
FEW_PRODUCTS = 10  # fewer than this have nodes of the full size, and a small figure
FULL_RADIUS = 0.17  # of a node
MARGIN = 3.4  # round the circle
RING_RADIUS, RING_CENTRE, RING_LABEL = 0.7, 1.3, 2.9  # the last two outwards from the node
SHORT_LINK, LONG_LINK = 2.5, 6
LABEL_ROOM = 1.5  # a label this far from everything else has room enough
MOST_OFF_CENTRE = 0.33  # a label stays within this share of a link's length from its middle

PLAIN: dict[str, Any] = {"color": style.GREY, "linewidth": 1}
BOLD: dict[str, Any] = {"color": style.COLOURS[5], "linewidth": 2.2}
ARROWHEAD: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 11, "shrinkA": 0, "shrinkB": 0}
CENTRED: dict[str, Any] = {"ha": "center", "va": "center", "zorder": 4}
LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
LABEL_FOOTPRINT = np.array([(dx, dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1)])


def pair_graph(
    problem: Problem,
    pairs: ArrayLike,
    ax: Axes | None = None,
    *,
    title: str = "",
    highlight: ArrayLike | None = None,
    order: Sequence[str] | None = None,
    by_subcycle: bool = False,
) -> Axes:
    """Figures 2, 3 and 7: an arrow from product i to product k, with how often k follows i.

    Parameters
    ----------
    problem, pairs
        A plant, and its counts NPRS as a matrix.
    ax
        Where to draw; by default in a new figure.
    title
        The text above the graph.
    highlight
        A matrix like `pairs`, whose non-zero entries are drawn bold.
    order
        The products in their order round the circle.
    by_subcycle
        Whether linked products share one colour.

    Returns
    -------
    Axes
        Those drawn on.
    """
    counts, names = np.asarray(pairs, dtype=float), problem.products
    if counts.shape != (len(names), len(names)):
        raise InputError(f"expected {len(names)} × {len(names)} pair counts, not {counts.shape}")
    places = _places(names, order or ())
    radius = FULL_RADIUS * min(1, FEW_PRODUCTS / len(names))
    ax = style.axes(ax, height=3.5 if len(names) < FEW_PRODUCTS else 6, title=title)
    reach = 1 + MARGIN * radius
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set_axis_off()

    colours = np.arange(len(names))
    if by_subcycle:
        for colour, group in enumerate(subcycles(counts)):
            colours[group] = colour
    labels = style.labels(names, width=8)
    for label, (x, y), colour in zip(labels, places, colours.tolist(), strict=True):
        ax.add_patch(Circle((x, y), radius, zorder=3, **style.fill(colour)))
        ax.text(x, y, label, color=style.ink_on(colour), **CENTRED)

    bold = np.zeros_like(counts) if highlight is None else np.asarray(highlight)
    _draw_links(ax, counts, bold, places, radius)
    return ax


def _places(names: Sequence[str], first: Sequence[str]) -> Floats:
    """Where each product lies: clockwise from the top, starting with those in `first`."""
    order = list(dict.fromkeys([*first, *names]))
    turns = np.array([order.index(name) for name in names]) / len(order)
    angles = np.pi / 2 - 2 * np.pi * turns
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _draw_links(ax: Axes, counts: Floats, bold: Floats, places: Floats, radius: float) -> None:
    paths = {}
    for i, k in np.argwhere(counts > WHOLE).tolist():
        if i == k:
            paths[i, k] = _ring(places[i], radius)
        else:
            paths[i, k] = _curve(places[i], places[k], radius, nodes=len(places))

    taken = [places]  # the points that a label should keep clear of, besides other links
    for (i, k), path in paths.items():
        line = BOLD if bold[i, k] else PLAIN
        if i == k:
            ax.plot(*path.T, **line)
            x, y = places[i] * (1 + RING_LABEL * radius)
        else:
            ax.plot(*path[:-2].T, **line)  # the arrowhead covers the rest
            ax.add_patch(FancyArrowPatch(tuple(path[-4]), tuple(path[-1]), **line, **ARROWHEAD))
            others = [other for other in paths.values() if other is not path]
            x, y = _label_spot(path, np.vstack(taken + others), radius, two_way=(k, i) in paths)
            taken.append(np.array([x, y]) + radius * LABEL_FOOTPRINT)
        ax.text(x, y, f"{round(counts[i, k], 2):.10g}", fontsize=9, bbox=LABEL_BOX, **CENTRED)


def _ring(place: Floats, radius: float) -> Floats:
    """Points along a link from a product to itself."""
    angles = np.linspace(0, 2 * np.pi, POINTS)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(place * (1 + RING_CENTRE * radius) + RING_RADIUS * radius * circle)


def _curve(tail: Floats, head: Floats, radius: float, nodes: int) -> Floats:
    """Points along a link, from the rim of one node to the rim of the other.

    It bends to its left, clear of a link that comes back, and inwards, clear of other nodes.
    """
    chord, middle = head - tail, (tail + head) / 2
    between_neighbours = 2 * np.sin(np.pi / nodes)
    if np.isclose(np.linalg.norm(chord), between_neighbours):
        control = middle + 1.2 * radius * _left_of(chord)
    else:
        control = 0.55 * middle + 0.6 * radius * _left_of(chord)
    along = np.linspace(0, 1, 200)[:, None]
    bezier = (1 - along) ** 2 * tail + 2 * along * (1 - along) * control + along**2 * head
    visible = bezier[cdist(bezier, [tail, head]).min(axis=1) > radius]
    return np.asarray(visible[np.linspace(0, len(visible) - 1, POINTS).astype(int)])


def _label_spot(path: Floats, others: Floats, radius: float, two_way: bool) -> Floats:
    """The point of a link with the most room, or a point beside it if it is too short."""
    middle, chord = POINTS // 2, path[-1] - path[0]
    length = np.linalg.norm(chord) / radius
    if length < SHORT_LINK:
        return np.asarray(path[middle] + 0.9 * radius * _left_of(chord))
    if two_way and length > LONG_LINK:  # then each label stays near its own tail
        path = path[: middle + 2]
        middle = len(path) // 2 + 1
    off_centre = np.abs(np.arange(len(path)) - middle) / len(path)
    room = np.minimum(cdist(path, others).min(axis=1) / radius, LABEL_ROOM)
    merit = np.where(off_centre <= MOST_OFF_CENTRE, room - off_centre, -np.inf)
    return np.asarray(path[merit.argmax()])


def _left_of(chord: Floats) -> Floats:
    """The direction, of length 1, at a right angle to the left."""
    dx, dy = chord
    return np.asarray(np.array([-dy, dx]) / np.hypot(dx, dy))
