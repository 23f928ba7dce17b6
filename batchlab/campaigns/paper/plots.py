"""Figures that explain the paper: its plant, its costs, the dual function and the study."""

import itertools
from fractions import Fraction

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Text

from batchlab import style
from batchlab.campaigns import costs
from batchlab.campaigns.paper import bounds
from batchlab.campaigns.paper.studies import FACTORS
from batchlab.campaigns.problem import Problem
from batchlab.errors import require_choice

POINTS = 60  # on a curve
MAX_STORES = 5  # in a flowsheet


def campaign_costs(
    problem: Problem, product: str, ax: Axes | None = None, *, unit: str = ""
) -> Axes:
    """The terms of (8) against the campaign length, for one product with a reactor to itself.

    Parameters
    ----------
    problem, product
        The plant, and the name of the product.
    ax, unit
        The axes to draw on (None for new ones), and the name of the unit of time.

    Returns
    -------
    Axes
        Those drawn on.
    """
    require_choice("product", product, problem.products)
    one = problem.take([problem.products.index(product)])
    reach = max(3 * bounds.relax(one, 0.0).batches[0], 6)
    m = np.unique(np.linspace(1, reach, POINTS).round())
    frequency = one.demand / (m * one.batch_size)
    parts = {
        "set-up": frequency * one.setup_cost,
        "holding": frequency * one.holding_cost * costs.stock_area(one, m, one.demand),
        "rework": frequency * one.rework_cost * costs.rework_chance(one, m),
    }
    title = f"Product {style.text(product)}"
    ax = style.axes(ax, title=title, xlabel="batches in a campaign, m", ylabel=cost_label(unit))
    entries: dict[str, Artist] = {}
    for name, cost in parts.items():
        if cost.any():
            (entries[name],) = ax.plot(m, cost)
    total = np.sum(list(parts.values()), axis=0)
    (entries["total"],) = ax.plot(m, total, ".-", color=style.INK)
    (entries["least"],) = ax.plot(
        m[total.argmin()], total.min(), "o", color=style.INK, markersize=11, fillstyle="none"
    )
    ax.set(xlim=(0, None), ylim=(0, min(1.1 * total.max(), 2.5 * total.min())))
    ax.locator_params(axis="x", integer=True)
    style.legend(ax, entries)
    return ax


def dual(problem: Problem, ax: Axes | None = None, *, unit: str = "", title: str = "") -> Axes:
    """The dual function of (8) or (14): the lower bound against the price of the reactor's time.

    Parameters
    ----------
    problem
        The plant.
    ax, unit, title
        The axes to draw on (None for new ones), the name of the unit of time, and a title.

    Returns
    -------
    Axes
        Those drawn on.
    """
    peak = bounds.lower_bound(problem)
    highest = 2.5 * peak.price if peak.price else peak.value
    prices = np.union1d(np.linspace(0, highest, POINTS), peak.price)
    label = f"price of a {style.text(unit) or 'unit'} of reactor time"
    ax = style.axes(ax, title=title, xlabel=label, ylabel=f"bound on the {cost_label(unit)}")
    ax.plot(prices, [bounds.relax(problem, price).value for price in prices])
    ax.plot(peak.price, peak.value, "o", color=style.INK)
    note = f"{peak.value:,.2f} at a price of {peak.price:,.0f}"
    ax.annotate(note, (peak.price, peak.value), (4, 7), textcoords="offset points", fontsize=9)
    ax.margins(y=0.15)
    ax.locator_params(axis="x", nbins=5)
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.yaxis.set_major_formatter("{x:,.10g}")
    return ax


def gap_map(
    results: pd.DataFrame, method: str, ax: Axes | None = None, *, column: str = "gap"
) -> Axes:
    """One method's mean gaps in the cases of section 4, by their factors on the costs.

    With all 64 cases, each has a cell. With fewer, a cell holds any factor on the rework cost.

    Parameters
    ----------
    results, method, column
        As in `paper.claims`.
    ax
        The axes to draw on, or None for new ones.

    Returns
    -------
    Axes
        Those drawn on.
    """
    require_choice("method", method, list(results["method"].unique()))
    require_choice("column", column, ["gap", "formula_gap"])
    cases = results[results["method"] == method]
    complete = len(cases[["setup", "holding", "rework"]].drop_duplicates()) == len(FACTORS) ** 3
    across = ["holding", "rework"] if complete else ["holding"]
    means = cases.groupby(["setup", *across])[column].mean()
    cells = list(itertools.product(FACTORS, repeat=len(across)))
    grid = np.array([[means.get((setup, *cell), np.nan) for cell in cells] for setup in FACTORS])

    kind = "timetable" if column == "gap" else "formula"
    title = f"{method.replace('_', ' ')}: gap of the {kind} to the bound (%)"
    ax = style.axes(ax, 2.7, title=title, xlabel=f"{across[-1]} cost", ylabel="set-up cost")
    top = np.nanmax(grid, initial=1e-9)
    ax.pcolormesh(grid, cmap="Blues", vmin=-0.15 * top, vmax=top, edgecolors="white")
    for row, place in np.argwhere(np.isfinite(grid)):
        gap = grid[row, place]
        ink = "white" if gap > 0.55 * top else style.INK
        text = f"{gap:.{2 if top < 1 else 1}f}"
        ax.text(place + 0.5, row + 0.5, text, ha="center", va="center", color=ink, fontsize=9)
    names = {factor: f"×{Fraction(factor).limit_denominator(3)}" for factor in FACTORS}
    ax.set_xticks(np.arange(len(cells)) + 0.5, [names[cell[-1]] for cell in cells], fontsize=9)
    ax.set_yticks(np.arange(len(FACTORS)) + 0.5, names.values(), fontsize=9)
    if complete:
        ax.vlines([4, 8, 12], 0, 4, color=style.GREY)
        above = ax.secondary_xaxis("top")
        labels = [f"holding cost {name}" for name in names.values()]
        above.set_ticks([2, 6, 10, 14], labels, fontsize=9)
        above.tick_params(length=0)
    return ax


def flowsheet(problem: Problem, ax: Axes | None = None, *, unit: str = "") -> Axes:
    """The plant: one reactor, a store for each of its first products, and the steady demand.

    Parameters
    ----------
    problem
        The plant.
    ax, unit
        The axes to draw on (None for new ones), and the name of the unit of time.

    Returns
    -------
    Axes
        Those drawn on.
    """
    ax = style.axes(ax, 1.0 + 0.6 * min(len(problem.products), MAX_STORES))
    shown = problem.products[:MAX_STORES]
    middle = (len(shown) - 1) / 2
    per = f"per {style.text(unit) or 'unit of time'}"

    def box(x: float, y: float, text: str, colour: str) -> Text:
        frame = {"boxstyle": "round,pad=0.6", "facecolor": "white", "edgecolor": colour, "lw": 2}
        return ax.text(x, y, text, ha="center", va="center", bbox=frame)

    def arrow(source: Text, target: Text) -> None:
        head = {"arrowstyle": "-|>", "color": style.GREY, "shrinkA": 10, "shrinkB": 10}
        ax.annotate("", (0, 0.5), (1, 0.5), xycoords=target, textcoords=source, arrowprops=head)

    feed = ax.text(0, middle, "raw\nmaterials", ha="left", va="center")
    reactor = box(
        2.7, middle, "reactor\none batch at a time,\na set-up between products", style.INK
    )
    arrow(feed, reactor)
    for i, name in enumerate(shown):
        store = box(6.1, i, f"store of product {style.text(name, 10)}", style.COLOURS[i])
        demand = ax.text(7.8, i, f"{problem.demand[i]:,.6g} units {per}", va="center")
        arrow(reactor, store)
        arrow(store, demand)
    if len(shown) < len(problem.products):
        ax.set_title(f"The first {len(shown)} of {len(problem.products)} products", loc="left")
    ax.set(xlim=(0, 10), ylim=(len(shown) - 0.4, -0.6))
    ax.set_axis_off()
    return ax


def cost_label(unit: str) -> str:
    """The label of an axis of costs. `unit` names the unit of time."""
    return f"cost per {style.text(unit) or 'unit of time'}"
