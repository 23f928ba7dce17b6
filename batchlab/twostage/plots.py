"""Figures of a two-stage plant.

Time runs in clock hours from the start of the horizon, and a product has one colour throughout.
"""

from collections.abc import Callable, Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, MultipleLocator, PercentFormatter
from numpy.typing import ArrayLike

from batchlab import style
from batchlab.twostage import analysis
from batchlab.twostage.equipment import most_tons
from batchlab.twostage.paper.plots import MAX_ROWS, flowsheet, paint_of, product_legend
from batchlab.twostage.problem import Floats, Problem
from batchlab.twostage.solution import Draft, Solution

__all__ = ["crew", "demand", "flowsheet", "load", "making", "packing", "plant", "silos"]

MAX_TALL_ROWS = 16  # more rows than this share a panel's height, and have no text in their bars
MAX_RESOURCES = 20  # in the figure of loads
MAX_TICKS, TICK_HOURS = 15, (1, 4, 8, 24, 168, 672)
LETTERS_ACROSS, LETTERS_IN_BAR = 100, 12  # that fit the width of a chart, and that a bar may show
ROW_FLOOR, ROW_HEIGHT = 0.42, 0.84  # a row reaches this far below its centre, and is this tall
PAINT: dict[str, dict[str, Any]] = {
    "minor changeover": {"facecolor": style.INK},
    "major changeover": {"facecolor": "white", "edgecolor": style.INK, "hatch": "xxxx", "lw": 0.5},
    "packing closed": {"facecolor": "#EEEEEE", "lw": 0},
    "overtime": {"facecolor": "#FFF3D6", "lw": 0},
}
SHADED = {"no": "packing closed", "overtime": "overtime"}  # by a period's `packing`
SETUP: dict[str, Any] = {"marker": "v", "color": style.INK, "markersize": 5, "linestyle": ""}


class _Piece(NamedTuple):
    """An unbroken stretch of clock hours."""

    start: float
    length: float


def plant(solution: Solution | Draft, ax: Axes | None = None) -> Axes:
    """The whole plant on one time axis: units, silos, lines and crew.

    Parameters
    ----------
    solution, ax
        A solution or the result of `paper.making_plan`, and the axes (None for new ones).

    Returns
    -------
    Axes
        The top one of the panels into which `ax` is split.
    """
    problem, heights = solution.problem, _panel_heights(solution)
    ax = style.axes(ax, height=0.3 * sum(heights.values()) + 0.35 * len(heights) + 0.5)
    panels = dict(zip(heights, _split(ax, list(heights.values())), strict=True))
    for draw, panel in panels.items():
        draw(solution, panel)
    for panel in list(panels.values())[:-1]:
        panel.set_xlabel("")
        panel.tick_params(labelbottom=False)
    if silos in panels:  # one legend of the products serves all the panels
        product_legend(panels[silos], problem, problem.products, _shift_keys(problem))
        if making in panels:
            style.legend(panels[making], _setup_key())
        if packing in panels:
            style.legend(panels[packing], _changeover_keys(solution))
    return ax


def _panel_heights(solution: Solution | Draft) -> dict[Callable[..., Axes], float]:
    """The functions that have something to draw, and the height of each, in rows."""
    problem = solution.problem
    rows: dict[Callable[..., Axes], float] = {}
    if problem.units:
        rows[making] = 1.5 * len(problem.unit_names)
    if problem.silos:
        rows[silos] = len({row.silo for row in problem.silos})
    if len(solution.plan["packing"]):
        rows |= {packing: len(problem.line_names), crew: 3}
    heights = {draw: min(count, MAX_TALL_ROWS) + 0.5 for draw, count in rows.items()}
    return heights or {packing: 3}


def _split(ax: Axes, heights: list[float]) -> list[Axes]:
    """Shrink `ax` to the first of some panels that share its place and its time axis."""
    place = ax.get_subplotspec()
    assert place is not None
    grid = place.subgridspec(len(heights), 1, height_ratios=heights)
    ax.set_subplotspec(grid[0])
    return [ax, *(ax.figure.add_subplot(grid[row], sharex=ax) for row in range(1, len(heights)))]


def packing(solution: Solution | Draft, ax: Axes | None = None) -> Axes:
    """Figures 7.1-7.16: what each line packs. A bar's label is its pack size.

    Parameters
    ----------
    solution, ax
        A solution, and the axes to draw on (None for new ones).

    Returns
    -------
    Axes
        Those drawn on.
    """
    problem, spells = solution.problem, solution.plan["packing"]
    ax = _rows(ax, problem, problem.line_names, "Packing lines (bars show the size)", "line")
    for change in analysis.changes(problem, solution.plan).itertuples():
        paint = PAINT["major changeover" if change.major else "minor changeover"]
        row = problem.line_names.index(change.line)
        ax.broken_barh(_pieces(problem, change.start, change.end), (row - 0.2, 0.4), **paint)
    for spell in spells.itertuples():
        row, p = problem.line_names.index(spell.line), problem.products.index(spell.product)
        pieces = _pieces(problem, spell.start, spell.end)
        ax.broken_barh(pieces, (row - 0.38, 0.76), **paint_of(problem, p))
        if pieces and len(problem.line_names) <= MAX_TALL_ROWS:
            longest = max(pieces, key=lambda piece: piece.length)
            _label_if_it_fits(ax, longest, row, spell.size, colour=style.ink_on(p))
    keys = _changeover_keys(solution) | _shift_keys(problem)
    product_legend(ax, problem, spells["product"], keys)
    return ax


def _label_if_it_fits(ax: Axes, bar: _Piece, row: int, label: str, colour: str) -> None:
    _, horizon = ax.get_xlim()
    letters_that_fit = LETTERS_ACROSS * bar.length / horizon - 0.3  # less a margin
    if label.isdigit() and letters_that_fit > len(f"size {label}"):  # or it reads as a product
        label = f"size {label}"
    if letters_that_fit > min(len(label), LETTERS_IN_BAR):
        text, middle = style.text(label, LETTERS_IN_BAR), bar.start + bar.length / 2
        ax.text(middle, row, text, fontsize=8, ha="center", va="center", color=colour)


def making(solution: Solution | Draft, ax: Axes | None = None) -> Axes:
    """What each unit makes. A bar's height is its tons, as a share of a full period's.

    Parameters
    ----------
    solution, ax
        A solution or the result of `paper.making_plan`, and the axes (None for new ones).

    Returns
    -------
    Axes
        Those drawn on.
    """
    problem, table = solution.problem, solution.plan["making"]
    ax = _rows(ax, problem, problem.unit_names, "Making units (height shows the rate)", "unit")
    hours = problem.plant.period_hours
    full = {(r.unit, r.product): most_tons(r, hours, setup=False) for r in problem.units}
    share = table["tons"] / [full[made.unit, made.product] for made in table.itertuples()]
    height = (0.7 * share).clip(lower=0.04)  # leaves room for the set-ups, and a sliver for 0 t
    left, row = (table["period"] - 1) * hours, table["unit"].map(problem.unit_names.index)
    for product, mine in table.groupby("product").groups.items():
        paint = paint_of(problem, problem.products.index(product)) | {"lw": 0.4}
        _columns(ax, left[mine], hours, row[mine] + ROW_FLOOR, height[mine], paint)
    setups = analysis.setups(problem, solution.plan)
    ax.plot(left[setups] + hours / 2, row[setups] - 0.36, **SETUP)
    product_legend(ax, problem, table["product"], _setup_key())
    return ax


def silos(solution: Solution | Draft, ax: Axes | None = None) -> Axes:
    """Which product is in each silo, and how full the silo is at the end of each period.

    Parameters
    ----------
    solution, ax
        A solution or the result of `paper.making_plan`, and the axes (None for new ones).

    Returns
    -------
    Axes
        Those drawn on.
    """
    problem, table = solution.problem, solution.plan["silos"]
    capacity = {(row.silo, row.product): row.capacity for row in problem.silos}
    names = list(dict.fromkeys(row.silo for row in problem.silos))
    hours = problem.plant.period_hours
    ax = _rows(ax, problem, names, "Silos (height shows how full, as each period ends)", "silo")
    for product, mine in table.groupby("product"):
        paint = paint_of(problem, problem.products.index(product)) | {"lw": 0}
        left, floor = (mine["period"] - 1) * hours, mine["silo"].map(names.index) + ROW_FLOOR
        level = mine["tons"] / [capacity[silo, product] for silo in mine["silo"]]
        _columns(ax, left, hours, floor, ROW_HEIGHT, paint | {"alpha": 0.15})
        _columns(ax, left, hours, floor, ROW_HEIGHT * level, paint)
    product_legend(ax, problem, table["product"], {})
    return ax


def crew(solution: Solution | Draft, ax: Axes | None = None) -> Axes:
    """The operators and fitters at work in each hour, and the size of the pool of operators.

    Parameters
    ----------
    solution, ax
        A solution, and the axes to draw on (None for new ones).

    Returns
    -------
    Axes
        Those drawn on.
    """
    problem = solution.problem
    ax = _time_axes(ax, problem, 2.0, "Crew at work", "people")
    length = problem.plant.period_hours
    clock_hours = [_clock_hour(problem, hour) for hour in range(len(problem.calendar))]
    used = analysis.crews(problem, solution.plan)
    looks: dict[str, dict[str, Any]] = {
        "operators": {"fill": True, "color": "#AAAAAA"},
        "fitters": {"color": style.INK},
    }
    keys: dict[str, Artist] = {}
    for name, look in looks.items():
        people = np.zeros(len(problem.periods) * length)
        people[clock_hours] = used[name]
        if people.any():
            keys[name] = ax.stairs(people, **look)
    if (pool := problem.plant.operators) < inf:
        keys["operators available"] = ax.axhline(pool, color=style.GREY, linestyle="--", lw=1)
    ax.set_ylim(0, 1.1 * max(ax.get_ylim()[1], 1))
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    style.legend(ax, keys)
    return ax


def demand(problem: Problem, tons: Floats, ax: Axes | None = None, title: str = "") -> Axes:
    """Tables A1-H2: what the lines draw, or any other tons by product and period, as stacked bars.

    Parameters
    ----------
    problem, tons
        The plant, and an array with a row for each product and a column for each period.
    ax, title
        The axes to draw on (None for new ones), and a title.

    Returns
    -------
    Axes
        Those drawn on.
    """
    hours = problem.plant.period_hours
    ax = _time_axes(ax, problem, 2.6, title or "What the lines draw", f"tons in {hours} h")
    left, drawn = hours * np.arange(len(problem.periods)), []
    for p, product in enumerate(problem.products):
        shown, below = tons[p] > 0, tons[:p].sum(axis=0)
        if shown.any():
            paint = paint_of(problem, p)
            ax.bar(left[shown], tons[p, shown], hours, below[shown], align="edge", lw=0.4, **paint)
            drawn.append(product)
    product_legend(ax, problem, drawn, {})
    return ax


def load(solution: Solution, ax: Axes | None = None) -> Axes:
    """The share of each resource's hours that the plan uses, for the busiest resources.

    Parameters
    ----------
    solution, ax
        A solution, and the axes to draw on (None for new ones).

    Returns
    -------
    Axes
        Those drawn on.
    """
    table = solution.table("load").head(MAX_RESOURCES)
    height, labels = 0.9 + 0.24 * len(table), style.labels(list(table["resource"]))
    ax = style.axes(ax, height, title="Load on each resource", xlabel="share of its hours in use")
    bars = ax.barh(range(len(table)), table["share"], height=0.7)
    ax.bar_label(bars, [f"{share:.0%}" for share in table["share"]], padding=3, fontsize=9)
    ax.set_yticks(range(len(table)), labels)
    ax.set(xlim=(0, 1.07), ylim=(len(table) - 0.4, -0.6))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax


def _columns(
    ax: Axes,
    left: ArrayLike,
    width: float,
    floor: ArrayLike,
    height: ArrayLike,
    paint: dict[str, Any],
) -> None:
    """Upright bars on a chart whose rows run downwards, as one artist, since there are many."""
    x, y, rise = np.broadcast_arrays(left, floor, height)
    corners = np.array([(x, y), (x + width, y), (x + width, y - rise), (x, y - rise)])
    ax.add_collection(PolyCollection(list(corners.transpose(2, 0, 1)), **paint), autolim=False)


def _time_axes(ax: Axes | None, problem: Problem, height: float, title: str, label: str) -> Axes:
    hours = problem.plant.period_hours
    ax = style.axes(ax, height, title=title, xlabel="hours from the start", ylabel=label)
    for t, period in enumerate(problem.periods):
        if period.packing in SHADED:
            ax.axvspan(t * hours, (t + 1) * hours, zorder=0, **PAINT[SHADED[period.packing]])
    end = len(problem.periods) * hours
    ax.set_xlim(0, end)
    step = next((step for step in TICK_HOURS if end <= MAX_TICKS * step), TICK_HOURS[-1])
    ax.xaxis.set_major_locator(MultipleLocator(step))
    return ax


def _rows(ax: Axes | None, problem: Problem, names: Sequence[str], title: str, label: str) -> Axes:
    ax = _time_axes(ax, problem, max(1.1 + 0.32 * min(len(names), 20), 2.2), title, label)
    shown = range(0, len(names), 1 + len(names) // MAX_ROWS)
    ax.set_yticks(shown, style.labels([names[k] for k in shown], 16), fontsize=9)
    ax.set_ylim(max(len(names), 1) - 0.5, -0.5)
    return ax


def _clock_hour(problem: Problem, working_hour: int) -> int:
    length = problem.plant.period_hours
    return problem.calendar[working_hour] * length + working_hour % length


def _pieces(problem: Problem, start: float, end: float) -> list[_Piece]:
    """The working hours from `start` to `end` on the clock, where the nights cut them up."""
    pieces: list[_Piece] = []
    for hour in analysis.hours(start, end):
        closed_so_far = _clock_hour(problem, hour) - hour
        left, right = max(start, hour) + closed_so_far, min(end, hour + 1) + closed_so_far
        if pieces and abs(pieces[-1].start + pieces[-1].length - left) < analysis.NOISE:
            left = pieces.pop().start
        pieces.append(_Piece(left, length=right - left))
    return pieces


def _setup_key() -> dict[str, Artist]:
    return {"set-up": Line2D([], [], **SETUP)}


def _shift_keys(problem: Problem) -> dict[str, Artist]:
    kinds = {period.packing for period in problem.periods}
    return {name: Patch(**PAINT[name]) for kind, name in SHADED.items() if kind in kinds}


def _changeover_keys(solution: Solution | Draft) -> dict[str, Artist]:
    table = analysis.changes(solution.problem, solution.plan).query("end > start")
    names = {"major changeover" if major else "minor changeover" for major in table["major"]}
    return {name: Patch(**PAINT[name]) for name in sorted(names)}
