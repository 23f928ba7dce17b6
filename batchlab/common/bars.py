"""The parts of a Gantt chart: a time axis with named rows, bars, and batches in their stages."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from batchlab import style
from batchlab.common.names import breadth

MAX_BATCHES = 150  # in one chart, unless the caller chooses its end
MAX_ROWS = 40  # with a label each
MIN_ROWS = 3  # that a chart has room for
MARGINS = 1.1  # inches, for the title and the time axis
THICKNESS = 0.6  # of a bar, in rows
LETTER, DIGIT = 0.095, 0.07  # inches that each needs in a bar's label of 8 points
CLEAN_UP = {"facecolor": "white", "edgecolor": style.GREY, "hatch": "xxxx"}


def time_axes(
    ax: Axes | None,
    rows: Sequence[str],
    title: str,
    start: float,
    end: float,
    row_height: float = 0.4,
) -> Axes:
    """Axes with the named `rows` from the top down, and hours from `start` to `end`."""
    height = MARGINS + row_height * min(max(len(rows), MIN_ROWS), MAX_ROWS)
    ax = style.axes(ax, height, title=title, xlabel="time (h)")
    step = max(math.ceil(len(rows) / MAX_ROWS), 1)
    ax.set_yticks(range(0, len(rows), step), style.labels(rows)[::step])
    ax.set(xlim=(start, end if end > start else start + 1), ylim=(len(rows) - 0.5, -0.5))
    ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    return ax


def draw(
    ax: Axes, name: str, rows: ArrayLike, left: ArrayLike, hours: ArrayLike, paint: dict[str, Any]
) -> dict[str, Artist]:
    """Draw the bars that have any length, and return their legend entry if there are any."""
    rows, left, hours = np.broadcast_arrays(rows, left, hours)
    shown = hours > 0
    if not shown.any():
        return {}
    ax.barh(rows[shown], hours[shown], THICKNESS, left[shown], linewidth=0.5, **paint)
    return {name: Patch(**paint)}


def draw_many(
    ax: Axes,
    rows: ArrayLike,
    left: ArrayLike,
    right: ArrayLike,
    paint: dict[str, Any],
    height: ArrayLike = THICKNESS,
) -> None:
    """Draw bars as one artist, which is quick for thousands of them."""
    rows, left, right, height = np.broadcast_arrays(rows, left, right, height)
    top, bottom = rows - height / 2, rows + height / 2
    corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
    by_bar = corners.transpose(2, 0, 1)
    ax.add_collection(PolyCollection(list(by_bar), **paint), autolim=False)


def label(ax: Axes, name: str, row: int, start: float, end: float, ink: str, size: int = 8) -> None:
    """Write a name on the visible part of a bar, if there is room for it."""
    low, high = ax.get_xlim()
    left, right = max(start, low), min(end, high)
    inches = (right - left) / (high - low) * ax.bbox.width / ax.figure.dpi
    if inches >= (DIGIT if name.isdecimal() else LETTER) * size / 8 * breadth(name):
        text = style.text(name, width=breadth(name))
        ax.text((left + right) / 2, row, text, ha="center", va="center", color=ink, fontsize=size)


def batches(
    ax: Axes,
    names: Sequence[str],
    product: NDArray[np.int64],
    start: NDArray[np.float64],
    end: NDArray[np.float64],
) -> dict[str, Artist]:
    """Draw batch b, of the product `names[product[b]]`, in row j from `start[b, j]` to `end`."""
    # In a small plant a product keeps its colour. In a large one, those on show get the clearest.
    few = len(names) <= len(style.COLOURS)
    colours = {i: i if few else rank for rank, i in enumerate(np.unique(product))}
    rows, hours = np.arange(start.shape[1]), end - start
    entries: dict[str, Artist] = {}
    for i, colour in colours.items():
        mine = product == i
        entries |= draw(ax, names[i], rows, start[mine], hours[mine], style.fill(colour))

    inks = {i: style.ink_on(colour) for i, colour in colours.items()}
    for b, j in np.argwhere(hours > 0).tolist():
        label(ax, names[product[b]], j, start[b, j], end[b, j], inks[product[b]])
    return entries if len(entries) <= style.MAX_LEGEND else {}
