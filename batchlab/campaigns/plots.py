"""Figures of campaign plans."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from batchlab import style
from batchlab.campaigns.paper.plots import campaign_costs, cost_label, dual, flowsheet, gap_map
from batchlab.campaigns.problem import Problem
from batchlab.campaigns.solution import Solution, Timetable
from batchlab.errors import require_choice

__all__ = [
    "campaign_costs",
    "cost_bars",
    "cycle_costs",
    "dual",
    "flowsheet",
    "gantt",
    "gap_map",
    "load",
    "stock",
]

MAX_CURVES = 6  # when there are too many products for a colour each
MAX_ROWS, SAMPLE = 30, 20  # a Gantt chart of more products than the first shows only the second
MAX_BARS = 12  # in the chart of loads
MAX_CAMPAIGNS = 150  # under the stock curves, unless you ask for more
NEGLIGIBLE = 1e-7  # a share of the cost, or of the cycle, that is only rounding
PALETTE = (*style.COLOURS[:6], "#8C6D1F", "#5D3A9B")  # yellow is too pale for a line
OVERLAP = "#D55E00"
PARTS = {"setup": "set-up", "holding": "holding", "rework": "rework", "disposal": "disposal"}


def stock(
    solution: Solution | Timetable,
    ax: Axes | None = None,
    *,
    products: Sequence[str] | None = None,
    end: float | None = None,
    unit: str = "",
    title: str = "",
) -> Axes:
    """Stock curves over the reactor's Gantt chart (Figures 1 and 2).

    Parameters
    ----------
    solution
        A solution, or a `paper.Timetable`, which need not be valid.
    products
        Those to show. By default all, or in a large plant those that load the reactor most.
    end
        The last time shown. By default the end of the cycle, or of its first 150 campaigns.
    ax, unit, title
        The axes to draw on (None for new ones), the name of the unit of time, and a title.

    Returns
    -------
    Axes
        Those drawn on.
    """
    timetable = solution.timetable if isinstance(solution, Solution) else solution
    problem, cycle = timetable.plan.problem, timetable.plan.cycle
    if end is None:
        too_many = len(timetable.starts) > MAX_CAMPAIGNS
        end = timetable.starts[MAX_CAMPAIGNS] if too_many else cycle
    title = title or f"Cost {timetable.cost:,.2f} per {style.text(unit) or 'unit of time'}"
    xlabel = _time_label(unit)
    if end < cycle:
        xlabel += f"; the cycle lasts {cycle:.4g}"
    ax = style.axes(ax, 3.8, title=title, xlabel=xlabel, ylabel="stock (units)")

    colours = _colours(problem, products)
    entries: dict[str, Artist] = {}
    top = 0.0
    for i, colour in colours.items():
        times, level = timetable.curve(i)
        (entries[problem.products[i]],) = ax.plot(times, level, color=colour, linewidth=1.3)
        top = max(top, level[times <= end].max())
        limit = problem.max_inventory[i]
        if limit < 1.5 * level.max():  # a store that is far from full would flatten the curves
            ax.axhline(limit, color=colour, linewidth=0.8, linestyle=":")
            top = max(top, limit)
    if len(colours) < len(problem.products):
        entries["other products"] = Patch(color=style.PALE)
    _reactor_strip(ax, timetable, colours, top)
    ax.set_xlim(0, end)
    style.legend(ax, entries | {"set-up": Patch(color=style.INK)})
    return ax


def _reactor_strip(ax: Axes, timetable: Timetable, colours: dict[int, str], top: float) -> None:
    """Draw the campaigns below the zero of axes whose stocks reach `top`."""
    plan, starts = timetable.plan, timetable.starts
    band = (-0.17 * top, 0.12 * top)
    faces = [colours.get(i, style.PALE) for i in plan.order]
    ax.broken_barh(list(zip(starts, plan.durations, strict=True)), band, facecolors=faces)
    ax.broken_barh(list(zip(starts, plan.rows.setup_time, strict=True)), band, facecolors=style.INK)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    ticks = [tick for tick in MaxNLocator(5).tick_values(0, top) if 0 <= tick <= 1.05 * top]
    ax.set_yticks([-0.11 * top, *ticks], ["reactor", *(f"{tick:,.10g}" for tick in ticks)])
    ax.set_ylim(-0.2 * top, 1.05 * top)


def gantt(
    solution: Solution | Timetable, ax: Axes | None = None, *, unit: str = "", title: str = ""
) -> Axes:
    """The whole cycle, with a row for each product. Any overlap is shaded.

    Of more than 30 products it shows 20, taken evenly from the most often made to the least.

    Parameters
    ----------
    solution
        A solution, or a `paper.Timetable`, which need not be valid.
    ax, unit, title
        The axes to draw on (None for new ones), the name of the unit of time, and a title.

    Returns
    -------
    Axes
        Those drawn on.
    """
    timetable = solution.timetable if isinstance(solution, Solution) else solution
    plan, starts = timetable.plan, timetable.starts
    problem = plan.problem
    count = len(problem.products)
    large = count > MAX_ROWS
    shown, ylabel = np.arange(count), "product"
    if large:
        by_frequency = np.argsort(-np.bincount(plan.order), kind="stable")
        shown = by_frequency[np.linspace(0, count - 1, SAMPLE).astype(int)]
        ylabel = f"{SAMPLE} of the {count} products, the most frequent first"
    height = min(1.3 + 0.22 * len(shown), 6)
    ax = style.axes(ax, height, title=title, xlabel=_time_label(unit), ylabel=ylabel)

    for row, i in enumerate(shown):
        mine = plan.order == i
        band = (row - 0.38, 0.76)
        colour = PALETTE[i if count <= len(PALETTE) else 0]
        spans = list(zip(starts[mine], plan.durations[mine], strict=True))
        ax.broken_barh(spans, band, color=colour, linewidth=2.5 if large else 0)
        if large:
            ax.axhline(row, color=style.PALE, linewidth=0.8, zorder=0)
        else:
            setups = [(start, problem.setup_time[i]) for start in starts[mine]]
            ax.broken_barh(setups, band, facecolor=style.INK)
    entries: dict[str, Artist] = {} if large else {"set-up": Patch(color=style.INK)}
    for begin, end in _overlaps(timetable):
        entries["overlap"] = ax.axvspan(begin, end, color=OVERLAP, alpha=0.3, linewidth=0)
    ax.set_yticks(range(len(shown)), style.labels([problem.products[i] for i in shown]), fontsize=9)
    ax.set_xlim(0, max(plan.cycle, (starts + plan.durations).max()))
    ax.set_ylim(len(shown) - 0.5, -0.5)
    if entries:
        style.legend(ax, entries)
    return ax


def _overlaps(timetable: Timetable) -> list[tuple[float, float]]:
    """The stretches in which a campaign has begun while an earlier one still runs."""
    ends = timetable.starts + timetable.plan.durations
    stretches = []
    busy_until = -math.inf
    for start, end in sorted(zip(timetable.starts, ends, strict=True)):
        if min(busy_until, end) > start + NEGLIGIBLE * timetable.plan.cycle:
            stretches.append((start, min(busy_until, end)))
        busy_until = max(busy_until, end)
    return stretches


def cost_bars(solutions: Mapping[str, Solution], ax: Axes | None = None, *, unit: str = "") -> Axes:
    """The costs of several solutions by kind, beside the paper's formula and the bound.

    Parameters
    ----------
    solutions
        Solutions of one problem, by the name to show.
    ax, unit
        The axes to draw on (None for new ones), and the name of the unit of time.

    Returns
    -------
    Axes
        Those drawn on.
    """
    ax = style.axes(ax, max(1.1 + 0.38 * len(solutions), 2.1), xlabel=cost_label(unit))
    table = pd.DataFrame([solution.timetable.costs.sum() for solution in solutions.values()])
    rows = np.arange(len(table))
    left = table.cumsum(axis=1) - table
    entries: dict[str, Artist] = {}
    for (part, name), colour in zip(PARTS.items(), style.COLOURS, strict=False):
        if table[part].sum() > NEGLIGIBLE * table.to_numpy().sum():
            bars = ax.barh(rows, table[part], height=0.65, left=left[part], color=colour)
            entries[name] = bars[0]
    formulas = [solution.formula for solution in solutions.values()]
    (entries["paper's formula"],) = ax.plot(formulas, rows, "D", color="white", mec=style.INK)
    bound = min(solution.bound for solution in solutions.values())
    entries["lower bound"] = ax.axvline(bound, color=style.INK, linewidth=1, linestyle="--")
    for row, solution in enumerate(solutions.values()):
        place = max(solution.objective, solution.formula), row
        text = f"+{solution.objective / solution.bound - 1:.1%}"
        ax.annotate(text, place, (8, 0), textcoords="offset points", va="center", fontsize=9)
    ax.set_yticks(rows, style.labels(list(solutions)))
    ax.set(xlim=(0, 1.13 * max(*formulas, *table.sum(axis=1))), ylim=(len(rows) - 0.5, -0.5))
    ax.xaxis.set_major_formatter("{x:,.10g}")
    style.legend(ax, entries)
    return ax


def cycle_costs(solution: Solution, ax: Axes | None = None, *, unit: str = "") -> Axes:
    """The table "cycles": the least costs found, against the length of the cycle.

    Parameters
    ----------
    solution
        A result of `solve`.
    ax, unit
        The axes to draw on (None for new ones), and the name of the unit of time.

    Returns
    -------
    Axes
        Those drawn on.
    """
    table = solution.table("cycles")
    xlabel = f"length of the cycle ({style.text(unit)}s)" if unit else "length of the cycle"
    ax = style.axes(ax, title="What a shorter cycle costs", xlabel=xlabel, ylabel=cost_label(unit))
    entries: dict[str, Artist] = {}
    (entries["cycles found"],) = ax.plot(table["cycle"], table["cost"], "o-")
    (entries["this plan"],) = ax.plot(
        solution.cycle, solution.objective, "o", color=style.INK, markersize=12, fillstyle="none"
    )
    entries["lower bound"] = ax.axhline(solution.bound, color=style.INK, linewidth=1, ls="--")
    ax.set_xlim(0, 1.1 * table["cycle"].max())
    ax.margins(y=0.12)
    ax.yaxis.set_major_formatter("{x:,.10g}")
    style.legend(ax, entries)
    return ax


def load(solution: Solution, ax: Axes | None = None) -> Axes:
    """The share of the reactor's time that the heaviest products take, with their set-ups.

    Parameters
    ----------
    solution, ax
        A solution, and the axes to draw on (None for new ones).

    Returns
    -------
    Axes
        Those drawn on.
    """
    problem, plan = solution.problem, solution.timetable.plan
    times = {"batches": plan.batches * plan.rows.batch_time, "set-ups": plan.rows.setup_time}
    table = pd.DataFrame({name: plan.by_product(time) for name, time in times.items()})
    table = 100 * table / plan.cycle
    heaviest_first = table.sum(axis=1).sort_values(ascending=False, kind="stable").index
    table = table.loc[heaviest_first]
    shown, rest = table[:MAX_BARS], table[MAX_BARS:]
    title = f"The reactor is in use {solution.usage:.1%} of the time"
    if len(rest):
        title += f"; {len(rest)} more products take {rest.to_numpy().sum():.1f}%"
    ax = style.axes(ax, 1.3 + 0.25 * len(shown), title=title, xlabel="share of the cycle (%)")
    rows = np.arange(len(shown))
    batches = ax.barh(rows, shown["batches"])[0]
    setups = ax.barh(rows, shown["set-ups"], left=shown["batches"], color=style.INK)[0]
    ax.set_yticks(rows, style.labels([problem.products[i] for i in shown.index]))
    ax.invert_yaxis()
    style.legend(ax, {"batches": batches, "set-ups": setups})
    return ax


def _colours(problem: Problem, products: Sequence[str] | None) -> dict[int, str]:
    """The colour of each product that gets one, by its position."""
    if products is None:
        few = len(problem.products) <= len(PALETTE)
        products = problem.products if few else list(problem.loads.index[:MAX_CURVES])
    for name in products:
        require_choice("product", name, problem.products)
    return {
        problem.products.index(name): PALETTE[place % len(PALETTE)]
        for place, name in enumerate(products)
    }


def _time_label(unit: str) -> str:
    return f"time ({style.text(unit)}s)" if unit else "time"
