"""Pictures of a timetable: what the reactor does, and what the stocks do."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from batchlab import style
from batchlab.campaigns.problem import Problem
from batchlab.campaigns.solution import Solution
from batchlab.campaigns.timetable import Timetable
from batchlab.errors import require_choice

MAX_CURVES = 6  # when there are too many products for a colour each
MAX_ROWS = 30  # that get a label
MAX_CAMPAIGNS = 150  # under the stock curves, unless you ask for more
_PALETTE = (*style.COLOURS[:6], "#8C6D1F", "#5D3A9B")  # yellow is too pale for a line


def stock(
    solution: Solution,
    ax: Axes | None = None,
    *,
    products: Sequence[str] | None = None,
    end: float | None = None,
    unit: str = "",
    title: str = "",
) -> Axes:
    """Stock curves over the reactor's Gantt chart (Figures 1 and 2), from time 0 to `end`.

    A large plant shows the `products` that load the reactor most, and the start of a long cycle.
    `unit` names the unit of time.
    """
    timetable, problem = solution.timetable, solution.problem
    plan, starts = timetable.plan, timetable.starts
    if end is None:
        end = starts[MAX_CAMPAIGNS] if len(starts) > MAX_CAMPAIGNS else plan.cycle
    title = title or f"Cost {solution.objective:,.2f} per {style.text(unit) or 'unit of time'}"
    part = f"; the cycle lasts {plan.cycle:.4g}" if end < plan.cycle else ""
    ax = style.axes(ax, 3.8, title=title, xlabel=_time(unit) + part, ylabel="stock (units)")
    colours, top = _colours(problem, products), 0.0
    entries: dict[str, Artist] = {}
    for i, colour in colours.items():
        times, stock = timetable.curve(i)
        entries[problem.products[i]] = ax.plot(times, stock, color=colour, linewidth=1.3)[0]
        top = max(top, stock[times <= end].max())
        if np.isfinite(limit := problem.max_inventory[i]) and limit < 1.5 * stock.max():
            ax.axhline(limit, color=colour, linewidth=0.8, linestyle=":")
            top = max(top, limit)

    band = (-0.17 * top, 0.12 * top)
    faces = [colours.get(i, style.PALE) for i in plan.order]
    ax.broken_barh(list(zip(starts, plan.durations, strict=True)), band, facecolors=faces)
    ax.broken_barh(list(zip(starts, plan.rows.setup_time, strict=True)), band, facecolors=style.INK)
    if len(colours) < len(problem.products):
        entries["other products"] = Patch(color=style.PALE)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    ticks = [tick for tick in MaxNLocator(5).tick_values(0, top) if 0 <= tick <= 1.05 * top]
    ax.set_yticks([-0.11 * top, *ticks], ["reactor", *(f"{tick:,.10g}" for tick in ticks)])
    ax.set(xlim=(0, end), ylim=(-0.2 * top, 1.05 * top))
    style.legend(ax, entries | {"set-up": Patch(color=style.INK)})
    return ax


def gantt(
    solution: Solution | Timetable, ax: Axes | None = None, *, unit: str = "", title: str = ""
) -> Axes:
    """The whole cycle, with a row for each product. Any overlap is shaded.

    A large plant is sorted by number of campaigns and then by first start, and some rows are named.
    """
    timetable = solution.timetable if isinstance(solution, Solution) else solution
    plan, problem, starts = timetable.plan, timetable.plan.problem, timetable.starts
    count, colours = len(problem.products), _colours(problem, None)
    large, first = count > MAX_ROWS, np.unique(plan.order, return_index=True)[1]
    shown = np.lexsort((first, -np.bincount(plan.order))) if large else np.arange(count)
    label = f"{count} products, the most frequent first" if large else "product"
    ax = style.axes(ax, min(1.3 + 0.22 * count, 6), title=title, xlabel=_time(unit), ylabel=label)
    for row, i in enumerate(shown):
        mine, band = plan.order == i, (row - 0.38, 0.76)
        colour = colours[i] if len(colours) == count else style.COLOURS[0]
        spans = list(zip(starts[mine], plan.durations[mine], strict=True))
        ax.broken_barh(spans, band, color=colour, linewidth=1.5 * large)
        if not large:
            ax.broken_barh([(s, problem.setup_time[i]) for s in starts[mine]], band, fc=style.INK)
    entries: dict[str, Artist] = {} if large else {"set-up": Patch(color=style.INK)}
    order = np.argsort(starts)
    begin, finish = starts[order], (starts + plan.durations)[order]
    busy = np.minimum(np.maximum.accumulate(finish)[:-1], finish[1:])
    for k in np.flatnonzero(busy > begin[1:] + 1e-7 * plan.cycle):
        shade = {"color": style.COLOURS[5], "alpha": 0.3, "linewidth": 0}
        entries["overlap"] = ax.axvspan(begin[k + 1], busy[k], **shade)  # type: ignore[arg-type]
    rows = range(0, count, -(-count // MAX_ROWS))
    ax.set_yticks(rows, [style.text(problem.products[shown[row]]) for row in rows], fontsize=9)
    ax.set(xlim=(0, max(plan.cycle, finish.max())), ylim=(count - 0.5, -0.5))
    if entries:
        style.legend(ax, entries)
    return ax


def _colours(problem: Problem, products: Sequence[str] | None) -> dict[int, str]:
    """The colour of each product that gets one, by its position."""
    if products is None:
        few = len(problem.products) <= len(_PALETTE)
        products = problem.products if few else list(problem.loads.index[:MAX_CURVES])
    for name in products:
        require_choice("product", name, problem.products)
    return {problem.products.index(p): _PALETTE[k % len(_PALETTE)] for k, p in enumerate(products)}


def _time(unit: str) -> str:
    return f"time ({style.text(unit)}s)" if unit else "time"
