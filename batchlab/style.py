"""The look that all figures share: colours that colour-blind readers can tell apart, and axes."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb

__all__ = ["COLOURS", "axes"]

# The palette of Okabe and Ito (2002), without its black.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
INK, GREY, PALE = "#222222", "#777777", "#DDDDDD"
WIDTH = 9.0  # inches
MAX_LEGEND = 24  # entries; more would crowd out the figure


def axes(ax: Axes | None = None, height: float = 3.2, **labels: str) -> Axes:
    """Style `ax`, or new axes `height` inches tall, and set its title, xlabel and ylabel."""
    if ax is None:
        _, ax = plt.subplots(figsize=(WIDTH, height), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_prop_cycle(color=COLOURS)
    ax.set_axisbelow(True)
    ax.set_title(labels.pop("title", ""), loc="left", fontsize=11)
    ax.set(**labels)
    return ax


def fill(index: int) -> dict[str, Any]:
    """How to paint the thing with this index. After the colours come tints and hatches."""
    lap, colour = divmod(index, len(COLOURS))
    white = (0.0, 0.6, 0.35)[lap % 3]
    face = white + (1 - white) * np.array(to_rgb(COLOURS[colour]))
    hatch = (None, None, "..", "//", "xx")[lap % 5]
    return {"facecolor": to_hex(tuple(face)), "edgecolor": "white", "hatch": hatch}


def ink_on(index: int) -> str:
    """The colour of text that stays legible on `fill(index)`."""
    brightness = np.dot(to_rgb(fill(index)["facecolor"]), (0.299, 0.587, 0.114))
    return "white" if brightness < 0.5 else "black"


def text(name: str, width: int = 28) -> str:
    """A user's name for something, shortened to fit, and never taken for a formula."""
    return (name if len(name) <= width else name[: width - 1] + "…").replace("$", r"\$")


def legend(ax: Axes, entries: Mapping[str, Artist]) -> None:
    """A legend beside the axes, where it hides nothing."""
    ax.legend(
        list(entries.values()),
        [text(name) for name in entries],
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=1 + (len(entries) - 1) // 9,
        frameon=False,
        fontsize=9,
        columnspacing=1,
    )
