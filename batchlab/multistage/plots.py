"""Figures of a multistage plant and its schedules. Each takes an optional `ax`, and returns it."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, Patch
from matplotlib.ticker import PercentFormatter

from batchlab import style
from batchlab.common import bars, flowsheets
from batchlab.common.results import number
from batchlab.multistage import work
from batchlab.multistage.history import frame
from batchlab.multistage.problem import Problem
from batchlab.multistage.solution import Solution

__all__ = ["gantt", "load", "orders", "plant", "resources"]

CLOSED: dict[str, Any] = {"facecolor": "#ECECEC", "linewidth": 0}
DOWN: dict[str, Any] = {
    "facecolor": "#FBE3D6",
    "edgecolor": "#D55E00",
    "hatch": "///",
    "linewidth": 0,
}
EMPTYING: dict[str, Any] = {"facecolor": "#AAAAAA", "linewidth": 0}
WAITING: dict[str, Any] = {"facecolor": "#555555", "linewidth": 0}
STORED: dict[str, Any] = {"color": style.INK, "linewidth": 1, "linestyle": ":"}
WASH: dict[str, Any] = {**bars.CLEAN_UP, "linewidth": 0.4}
IN_USE: dict[str, Any] = {"facecolor": style.COLOURS[2], "linewidth": 0}
TALL = 0.7  # of a row, for the whole of a resource
THIN = 0.16  # of a row, for a wait
MOST_LABELLED = 600  # bars
MOST_ORDERS = 30


def plant(problem: Problem, ax: Axes | None = None) -> Axes:
    """Draw the flowsheet: a column of units for each stage, and the wait allowed after it.

    Parameters
    ----------
    problem
        The plant.
    ax
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that hold the figure.
    """
    units = problem.units.assign(label=style.labels(problem.units["unit"], width=16))
    tallest = int(units["stage"].value_counts().max())
    ax = style.axes(ax, height=1.2 + 0.5 * tallest, title="The stages and their units")
    ax.set(xlim=(-0.4, len(problem.stages) - 0.6), ylim=(tallest / 2 + 0.1, -tallest / 2 - 0.6))
    ax.set_axis_off()
    font: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 9}
    headings, half = style.labels(problem.stages["stage"], width=18), 0.29
    for column, rule in enumerate(problem.stages.itertuples()):
        ax.text(column, -tallest / 2 - 0.3, headings[column], fontweight="bold", **font)
        names = units["label"][units["stage"] == rule.stage]
        for row, name in zip(np.arange(len(names)) - (len(names) - 1) / 2, names, strict=True):
            corner, shape = (column - half, row - 0.38), "round,pad=0,rounding_size=0.03"
            ax.add_patch(FancyBboxPatch(corner, 2 * half, 0.76, boxstyle=shape, **flowsheets.UNIT))
            ax.text(column, row, name, **font)
        if column + 1 < len(problem.stages):
            ax.annotate("", (column + 1 - half, 0), (column + half, 0), arrowprops=flowsheets.ARROW)
            hours = "any wait" if np.isinf(rule.max_wait) else f"wait ≤ {number(rule.max_wait)} h"
            wait = f"{hours}\nin {rule.wait_in}" if rule.max_wait else "no wait"
            ax.text(column + 0.5, -0.1, wait, ha="center", va="bottom", fontsize=8)
    return ax


def gantt(
    solution: Solution | pd.DataFrame,
    ax: Axes | None = None,
    start: float = 0,
    end: float | None = None,
) -> Axes:
    """Draw each unit's batches, waits, washes and closed hours.

    Parameters
    ----------
    solution
        A solved plan. Of a table like its "schedule", valid or not, the batches and their waits
        are shown.
    ax
        Where to draw. By default a new figure is made.
    start, end
        The hours to show. By default they cover the whole plan.

    Returns
    -------
    Axes
        The axes that hold the figure.
    """
    if isinstance(solution, Solution):
        steps, problem = solution.schedule, solution.problem
        units = list(problem.units["unit"])
        products = list(dict.fromkeys([*problem.products["product"], *steps["product"]]))
    else:
        steps = solution.assign(product=solution.get("product", solution["order"]).astype(str))
        units, products = list(steps["unit"].unique()), sorted(steps["product"].unique())
    end = float(steps["end"].max()) if end is None else end
    ax = bars.time_axes(ax, units, "What each unit does", start, end)
    row_of = {unit: row for row, unit in enumerate(units)}

    def in_view(table: pd.DataFrame) -> pd.DataFrame:
        shown = table[(table["end"] > np.maximum(start, table["start"])) & (table["start"] < end)]
        return shown.assign(row=shown["unit"].map(row_of)).dropna(subset="row")

    is_solved = isinstance(solution, Solution)
    spells = work.working(problem, steps) if is_solved else steps
    entries = _batches(ax, in_view(spells), products)
    onward, leave = steps["end"] + work.waits(steps), steps.get("leave", steps["end"])
    again = spells.groupby(["batch", "stage"])["start"].shift(-1)
    holds = {
        "pauses": (spells.assign(start=spells["end"], end=again), THIN / 3, WAITING),
        "waits in the unit": (
            steps.assign(start=steps["end"], end=np.fmin(leave, onward)),
            THIN,
            WAITING,
        ),
        "is being emptied": (steps.assign(start=onward, end=leave), 2 * THIN, EMPTYING),
    }
    for name, (spans, height, paint) in holds.items():
        if len(held := in_view(spans)):
            _strips(ax, held, -height / 2, height / 2, paint)
            is_line = height < THIN
            entries[name] = Line2D([], [], color=paint["facecolor"]) if is_line else Patch(**paint)
    if len(stored := in_view(steps.assign(start=leave, end=onward))):
        level = stored["row"] + 0.4
        entries["waits in a tank"] = ax.hlines(level, stored["start"], stored["end"], **STORED)
    if isinstance(solution, Solution):
        if len(washes := in_view(solution.washes)):
            bars.draw_many(ax, washes["row"], washes["start"], washes["end"], WASH)
            entries["wash"] = Patch(**WASH)
        entries |= _calendars(ax, problem, units, start, end)
    style.legend(ax, entries)
    return ax


def _calendars(
    ax: Axes, problem: Problem, names: list[str], start: float, end: float
) -> dict[str, Artist]:
    """Shade the rows of these units or resources where they are closed, and mark `now`."""
    entries: dict[str, Artist] = {}
    off_shift = [problem.off_shift(name, end, start) for name in names]
    down = [problem.stops(name) for name in names]
    for label, spans, paint in (("off shift", off_shift, CLOSED), ("down", down, DOWN)):
        rows = [(n, a, b) for n, own in enumerate(spans) for a, b in own if a < end and b > start]
        if rows:
            table = frame({"row": int, "start": float, "end": float}, rows)
            _strips(ax, table, -0.5, 0.5, paint | {"zorder": 0})
            entries[label] = Patch(**paint)
    if problem.history.is_replan and start <= problem.now <= end:
        entries["now"] = ax.axvline(problem.now, color=style.INK, linestyle="--", linewidth=1.2)
    return entries


def _batches(ax: Axes, steps: pd.DataFrame, products: list[str]) -> dict[str, Artist]:
    """Draw the steps in their products' colours, and return the legend if it is short enough."""
    entries: dict[str, Artist] = {}
    for product, own in steps.groupby("product"):
        colour = products.index(product)
        paint: dict[str, Any] = style.fill(colour) | {"linewidth": 0.5}
        bars.draw_many(ax, own["row"], own["start"], own["end"], paint)
        entries[product] = Patch(**paint)
        for step in own.itertuples() if len(steps) <= MOST_LABELLED else ():
            bars.label(ax, product, step.row, step.start, step.end, style.ink_on(colour))
    in_order = {product: entries[product] for product in products if product in entries}
    return in_order if len(entries) <= style.MAX_LEGEND else {}


def _strips(
    ax: Axes, table: pd.DataFrame, top: float, bottom: float, paint: dict[str, Any]
) -> None:
    for row, spans in table.groupby("row"):
        lengths = spans["end"] - spans["start"]
        ax.broken_barh(
            list(zip(spans["start"], lengths, strict=True)), (row + top, bottom - top), **paint
        )


def load(solution: Solution, ax: Axes | None = None) -> Axes:
    """Draw the share of its open hours for which each unit or resource is in use.

    Parameters
    ----------
    solution
        A solved plan.
    ax
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that hold the figure.
    """
    units, name = solution.table("units"), solution.bottleneck
    has_resources = "resource_loads" in solution.table_names
    shared = (
        solution.table("resource_loads")
        if has_resources
        else frame({"resource": str, "load": float})
    )
    kind = "stage" if name in set(units["stage"]) else "resource"
    title = f"The busiest {kind} is {style.text(name)}"
    ax = bars.time_axes(ax, [*units["unit"], *shared["resource"]], title, 0, 1, row_height=0.3)
    ax.set_xlabel("share of the open hours")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    parts = ("busy", "cleaning", "blocked")
    busy, cleaning, blocked = ((units[part] / units["open"]).fillna(0) for part in parts)
    entries = bars.draw(ax, "batches", units.index, 0, busy, style.fill(0))
    entries |= bars.draw(ax, "washes", units.index, busy, cleaning, bars.CLEAN_UP)
    held = {"facecolor": EMPTYING["facecolor"]}
    entries |= bars.draw(ax, "blocked by a batch", units.index, busy + cleaning, blocked, held)
    rows = len(units) + shared.index
    entries |= bars.draw(ax, "resource in use", rows, 0, shared["load"], style.fill(2))
    style.legend(ax, entries)
    return ax


def resources(
    solution: Solution, ax: Axes | None = None, start: float = 0, end: float | None = None
) -> Axes:
    """Draw how much of each resource is in use over time. A row is as tall as its capacity.

    Parameters
    ----------
    solution
        A solved plan of a plant with resources.
    ax
        Where to draw. By default a new figure is made.
    start, end
        The hours to show. By default they cover the whole plan.

    Returns
    -------
    Axes
        The axes that hold the figure.
    """
    problem, uses = solution.problem, solution.table("resources")
    end = solution.makespan if end is None else end
    names = list(problem.resources["resource"])
    labels = [f"{row.resource} ({row.capacity:g})" for row in problem.resources.itertuples()]
    ax = bars.time_axes(ax, labels, "The use of each resource", start, end, row_height=0.6)
    for row, (name, capacity) in enumerate(zip(names, problem.resources["capacity"], strict=True)):
        own, base = uses[uses["resource"] == name], row + TALL / 2
        changes = pd.concat(
            [own["amount"].set_axis(own["start"]), -own["amount"].set_axis(own["end"])]
        )
        level = changes.groupby(level=0).sum().cumsum() / (capacity or 1)
        ax.fill_between(level.index, base, base - TALL * level, step="post", **IN_USE)
        limit = ax.hlines(base - TALL, start, end, color=style.GREY, linewidth=0.8)
    entries: dict[str, Artist] = {"in use": Patch(**IN_USE), "capacity": limit}
    style.legend(ax, entries | _calendars(ax, problem, names, start, end))
    return ax


def orders(solution: Solution, ax: Axes | None = None) -> Axes:
    """Draw when each order is in the plant, and how long after its due date. Of many, the latest.

    Parameters
    ----------
    solution
        A solved plan.
    ax
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that hold the figure.
    """
    table = solution.table("orders")
    title = "Each order beside its due date" if table["due"].notna().any() else "Each order"
    if len(table) > MOST_ORDERS:
        title = f"The {MOST_ORDERS} latest of {len(table):,} orders"
        table = table.nlargest(MOST_ORDERS, ["late", "end"])
    table = table.sort_values(["due", "end"], ignore_index=True)
    end = 1.02 * max(solution.makespan, min(table["due"].fillna(0).max(), 2 * solution.makespan))
    ax = bars.time_axes(ax, list(table["order"]), title, 0, end, row_height=0.25)
    overdue = (table["end"] - table["late"]).clip(lower=table["start"])
    on_time, late = overdue - table["start"], table["end"] - overdue
    entries = bars.draw(ax, "in the plant", table.index, table["start"], on_time, style.fill(4))
    entries |= bars.draw(ax, "past its due date", table.index, overdue, late, style.fill(5))
    if table["due"].notna().any():
        (marks,) = ax.plot(table["due"], table.index, "|", color=style.INK, markersize=12, mew=2)
        entries["due"] = marks
    style.legend(ax, entries)
    return ax
