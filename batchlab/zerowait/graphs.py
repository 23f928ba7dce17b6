"""Pair counts as a directed graph: the paper's Figures 2, 3, 4, 7 and 8(a)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from batchlab import style
from batchlab.errors import InputError
from batchlab.zerowait.cycles import WHOLE, subcycles
from batchlab.zerowait.problem import Floats, Problem

POINTS = 41  # along each link
_AROUND = [(dx, dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1)]  # the room that a label takes
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center", "zorder": 4}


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
    """An arrow from product i to product k, with how often k follows i.

    `highlight` is a matrix like `pairs`, and its non-zero entries are drawn bold. `order` places
    the products round the circle. `by_subcycle` gives linked products one colour.
    """
    counts, names = np.asarray(pairs, dtype=float), problem.products
    if counts.shape != (len(names), len(names)):
        raise InputError(f"expected {len(names)} × {len(names)} pair counts, not {counts.shape}")
    order = list(dict.fromkeys([*(order or ()), *names]))
    angles = np.pi / 2 - 2 * np.pi * np.array([order.index(name) for name in names]) / len(order)
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    radius = min(0.17, 1.7 / len(names))
    ax = style.axes(ax, 3.5 if len(names) < 10 else 6, title=title)
    reach = 1 + 3.4 * radius
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set_axis_off()

    colours = np.arange(len(names))
    for colour, group in enumerate(subcycles(counts) if by_subcycle else []):
        colours[group] = colour
    for name, (x, y), colour in zip(names, places, colours.tolist(), strict=True):
        ax.add_patch(Circle((x, y), radius, zorder=3, **style.fill(colour)))
        ax.text(x, y, style.text(name, 8), color=style.ink_on(colour), **_CENTRED)

    links = [(i, k) for i, k in np.argwhere(counts > WHOLE)]
    paths = [_path(places[i], places[k], radius, len(names)) for i, k in links]
    taken = np.vstack([places, *paths])  # the points that a label should keep clear of
    owner = np.concatenate([np.full(len(names), -1), np.arange(len(links)).repeat(POINTS)])
    labels: list[tuple[float, float]] = []
    bold = np.zeros_like(counts) if highlight is None else np.asarray(highlight)
    for link, ((i, k), path) in enumerate(zip(links, paths, strict=True)):
        line: dict[str, Any] = {"color": style.GREY, "linewidth": 1, "mutation_scale": 11}
        if bold[i, k]:
            line |= {"color": style.COLOURS[5], "linewidth": 2.2}
        ax.plot(*path[: POINTS - 2 * (i != k)].T, color=line["color"], linewidth=line["linewidth"])
        if i == k:
            x, y = places[i] * (1 + 2.9 * radius)
        else:
            line |= {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0}
            ax.add_patch(FancyArrowPatch(tuple(path[-4]), tuple(path[-1]), **line))
            others = np.vstack([taken[owner != link], *labels])
            x, y = _label_spot(path, others, radius, counts[k, i] > WHOLE)
            labels += [(x + dx * radius, y + dy * radius) for dx, dy in _AROUND]
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
        ax.text(x, y, f"{round(counts[i, k], 2):.10g}", fontsize=9, bbox=box, **_CENTRED)
    return ax


def _path(tail: Floats, head: Floats, radius: float, nodes: int) -> Floats:
    """Points along a link, from the rim of one node to the rim of the other."""
    chord, middle = head - tail, (tail + head) / 2
    if not chord.any():
        turn = np.linspace(0, 2 * np.pi, POINTS)
        ring = 0.7 * radius * np.column_stack([np.cos(turn), np.sin(turn)])
        return np.asarray(tail * (1 + 1.3 * radius) + ring)
    # A link bends to its left, clear of one that comes back, and inwards, clear of other nodes.
    neighbours = np.hypot(*chord) < 2.1 * np.sin(np.pi / nodes)
    left = np.array([-chord[1], chord[0]]) / np.hypot(*chord)
    control = middle * (1 if neighbours else 0.55) + (0.6 + neighbours * 0.6) * radius * left
    t = np.linspace(0, 1, 200)[:, None]
    curve = (1 - t) ** 2 * tail + 2 * t * (1 - t) * control + t**2 * head
    curve = curve[cdist(curve, [tail, head]).min(axis=1) > radius]
    return np.asarray(curve[np.linspace(0, len(curve) - 1, POINTS).astype(int)])


def _label_spot(path: Floats, others: Floats, radius: float, two_way: bool) -> Floats:
    """The point of a link with the most room, or a point beside it if it is too short."""
    middle, (dx, dy) = POINTS // 2, path[-1] - path[0]
    if np.hypot(dx, dy) < 2.5 * radius:
        return np.asarray(path[middle] + 0.9 * radius * np.array([-dy, dx]) / np.hypot(dx, dy))
    if two_way and np.hypot(dx, dy) > 6 * radius:  # then each label stays near its own tail
        path = path[: middle + 2]
        middle = len(path) // 2 + 1
    off_centre = np.abs(np.arange(len(path)) - middle) / len(path)
    room = np.minimum(cdist(path, others).min(axis=1), 1.5 * radius)
    return np.asarray(path[np.argmax(room - radius * off_centre - (off_centre > 0.33))])
