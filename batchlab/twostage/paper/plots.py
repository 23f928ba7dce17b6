"""The thesis's flowsheet, Figure 4.1, and the colours of the products that all figures share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from batchlab import style
from batchlab.twostage.problem import Problem

MAX_ROWS = 30  # with a label each
MAX_NAMED = style.MAX_LEGEND - 6  # products in a legend


def flowsheet(problem: Problem, ax: Axes | None = None) -> Axes:
    """Figure 4.1 for a plant: its units, silos and lines, and where each product can flow.

    Parameters
    ----------
    problem, ax
        The plant, and the axes to draw on (None for new ones).

    Returns
    -------
    Axes
        Those drawn on.
    """
    stages = _stages(problem)
    rows = max(len(boxes) for boxes in stages.values())
    ax = style.axes(ax, height=1.0 + 0.4 * min(rows, MAX_ROWS))
    frame = {"boxstyle": "round,pad=0.4", "facecolor": "white", "edgecolor": style.INK}
    upstream: list[tuple[float, set[str]]] = []
    keys: dict[str, Artist] = {}
    for column, (stage, boxes) in enumerate(stages.items()):
        ax.text(column, -0.5, stage, ha="center", fontsize=11)
        places = rows * (np.arange(len(boxes)) + 0.5) / len(boxes)
        for place, (name, products) in zip(places, boxes.items(), strict=True):
            label = style.text(name, 16).center(12)
            ax.text(column, place, label, ha="center", va="center", bbox=frame)
            for source, offered in upstream:
                flowing = [problem.products.index(product) for product in products & offered]
                ends = (column - 1, column), (source, place)
                if len(flowing) == 1:
                    ax.plot(*ends, color=style.fill(flowing[0])["facecolor"])
                elif flowing:
                    (keys["several products"],) = ax.plot(*ends, color=style.GREY)
        upstream = list(zip(places, boxes.values(), strict=True))
    ax.set(xlim=(-0.2, len(stages) - 0.8), ylim=(rows, -1))
    ax.set_axis_off()
    product_legend(ax, problem, problem.products, keys)
    return ax


def _stages(problem: Problem) -> dict[str, dict[str, set[str]]]:
    """The columns of the flowsheet, and the products that each box in them can take."""
    units: dict[str, set[str]] = {name: set() for name in problem.unit_names}
    for recipe in problem.units:
        units[recipe.unit].add(recipe.product)
    silos: dict[str, set[str]] = {}
    for silo in problem.silos:
        silos.setdefault(silo.silo, set()).add(silo.product)
    lines: dict[str, set[str]] = {name: set() for name in problem.line_names}
    for route in problem.lines:
        lines[route.line].add(route.product)
    systems = {}
    if problem.plant.handling_systems < len(lines):
        count = int(problem.plant.handling_systems)
        systems = {str(number + 1): set(problem.products) for number in range(count)}
    supply = {} if silos or units else {product: {product} for product in problem.products}
    stages = {"Supply": supply, "Units": units, "Silos": silos, "Handling": systems, "Lines": lines}
    return {name: boxes for name, boxes in stages.items() if boxes}


def paint_of(problem: Problem, p: int) -> dict[str, Any]:
    """A product's paint. With too many products for a legend, hatches would only be clutter."""
    return style.fill(p) | ({"hatch": None} if len(problem.products) > MAX_NAMED else {})


def product_legend(
    ax: Axes, problem: Problem, used: Iterable[str], more: dict[str, Artist]
) -> None:
    """Name the products, unless they are too many to tell apart by colour."""
    names = set(used) if len(problem.products) <= MAX_NAMED else set()
    are_codes = all(len(name) <= 3 for name in names)
    prefix = "product " if are_codes or not names.isdisjoint(more) else ""
    keys: dict[str, Artist] = {}
    for p, name in enumerate(problem.products):
        if name in names:
            keys[prefix + name] = Patch(**paint_of(problem, p))
    style.legend(ax, keys | more)
