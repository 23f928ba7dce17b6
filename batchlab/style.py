"""The look that all figures share: colours that colour-blind readers can tell apart, and axes."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb

from batchlab.common import fonts, names

__all__ = ["COLOURS", "axes"]

# The palette of Okabe and Ito (2002), without its black.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
INK, GREY, PALE = "#222222", "#777777", "#DDDDDD"
WIDTH = 9.0  # inches
MAX_LEGEND = 24  # entries; more would crowd out the figure
LEGEND_ROWS, ROW_HEIGHT = 9, 0.22  # a legend may have more rows if they fit, at these inches each
# For each time round the colours: the share of white that is mixed in, and the hatching.
TINTS = (0.0, 0.6, 0.35)
HATCHES = (None, None, "..", "//", "xx")
LUMA = (0.299, 0.587, 0.114)  # how bright red, green and blue look


def axes(ax: Axes | None = None, height: float = 3.2, **labels: str) -> Axes:
    """Give axes the common style.

    Parameters
    ----------
    ax
        The axes, or None for a new figure.
    height
        The height of a new figure, in inches.
    **labels
        Any of `title`, `xlabel` and `ylabel`.

    Returns
    -------
    Axes
        The styled axes.
    """
    families = fonts.families()
    if ax is None:
        _, ax = plt.subplots(figsize=(WIDTH, height), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_prop_cycle(color=COLOURS)
    ax.set_axisbelow(True)
    ax.tick_params(labelfontfamily=families)
    ax.set_title(labels.pop("title", ""), loc="left", fontsize=11, fontfamily=families)
    ax.set(**labels)
    return ax


def fill(index: int) -> dict[str, Any]:
    """How to paint the thing with this index. After the colours come tints and hatches."""
    lap, colour = divmod(index, len(COLOURS))
    white = TINTS[lap % len(TINTS)]
    face = white + (1 - white) * np.array(to_rgb(COLOURS[colour]))
    hatch = HATCHES[lap % len(HATCHES)]
    return {"facecolor": to_hex(tuple(face)), "edgecolor": "white", "hatch": hatch}


def ink_on(index: int) -> str:
    """The colour of text that stays legible on `fill(index)`."""
    is_dark = np.dot(to_rgb(fill(index)["facecolor"]), LUMA) < 1 / 2
    return "white" if is_dark else "black"


def text(name: str, width: int = 28) -> str:
    """A user's name for something, shortened to fit, and never taken for a formula."""
    return labels([name], width)[0]


def labels(given: Iterable[str], width: int = 28) -> list[str]:
    """The same as `text` for several names, which stay different from each other."""
    given = list(given)
    unique = list(dict.fromkeys(given))
    short = names.distinct([fonts.drawable(name) for name in unique], width)
    label_of = dict(zip(unique, short, strict=True))
    return [label_of[name].replace("$", r"\$") for name in given]


def legend(ax: Axes, entries: Mapping[str, Artist]) -> None:
    """A legend beside the axes, where it hides nothing."""
    rows = max(LEGEND_ROWS, ax.bbox.height / ax.figure.dpi // ROW_HEIGHT)
    ax.legend(
        list(entries.values()),
        labels(entries),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=max(math.ceil(len(entries) / rows), 1),
        frameon=False,
        fontsize=9,
        columnspacing=1,
    )
