"""Figures of production plans. Each function draws on `ax`, or on new axes, and returns them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from batchlab import style
from batchlab.common import bars, flowsheets
from batchlab.errors import InputError
from batchlab.planning.lines import as_plant
from batchlab.planning.problem import Problem
from batchlab.planning.solution import Solution
from batchlab.zerowait import plots as zero_wait

__all__ = ["flowsheet", "gantt", "load", "pair_graph", "plant", "profits", "shortfalls", "stock"]

MAX_NUMBERS = 14  # columns of a grid whose cells still have room for their values
GROUP_WIDTH = 0.8  # of the bars of one period together
LETTERS_PER_INCH = 9  # of labels that can stand side by side
DARK = 0.6  # the share of a colour scale beyond which text is white


def flowsheet(problem: Problem, ax: Axes | None = None) -> Axes:
    """Figure 1: the parallel lines, with the volume of each unit and the products of each line.

    Parameters
    ----------
    problem
        The plant and its market.
    ax
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
        Those drawn on.
    """
    rows = []
    for line, name in enumerate(problem.lines):
        units = [
            f"{_called('stage', stage)}\n{volume:,g} litres"
            for stage, volume in zip(problem.stages, problem.volumes[line], strict=True)
        ]
        made = ", ".join(problem.products[i] for i in np.flatnonzero(problem.makes[line]))
        feed, output = _called("line", name), style.text(made, width=16)
        rows.append(flowsheets.Line(feed=feed, units=units, output=output))
    return flowsheets.draw(ax, "The lines, their units, and the products that they can make", rows)


def plant(problem: Problem, ax: Axes | None = None) -> Axes:
    """Which line makes which product, and how much of it in an hour of one campaign.

    Parameters
    ----------
    problem
        The plant and its market.
    ax
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
        Those drawn on.
    """
    slowest = np.where(problem.makes, problem.times.max(axis=2), np.nan)
    rates = pd.DataFrame(problem.batch_sizes / slowest, problem.lines, problem.products)
    rates = rates.rename_axis(index="line", columns="product")
    return _grid(
        ax, rates, "What each line can make", "output per hour", form="{:.3g}", colours="Blues"
    )


def profits(solutions: Mapping[str, Solution], ax: Axes | None = None) -> Axes:
    """Figures 2 and 8: the profit of some named plans in each period.

    Parameters
    ----------
    solutions
        The plans, by the names that the legend gives them.
    ax
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
        Those drawn on.
    """
    table = {name: s.table("profit").set_index("period")["profit"] for name, s in solutions.items()}
    frame = pd.DataFrame(table)
    width = GROUP_WIDTH / len(table)
    ax = style.axes(ax, title="Profit in each period", xlabel="period", ylabel="profit (money)")
    entries = {}
    for k, name in enumerate(frame):
        places = np.arange(len(frame)) + (k + 0.5) * width - GROUP_WIDTH / 2
        entries[name] = ax.bar(places, frame[name], width, **style.fill(k))[0]
    _by_period(ax, frame.index)
    style.legend(ax, entries)
    return ax


def stock(solution: Solution, ax: Axes | None = None) -> Axes:
    """The stock that each period hands on, after its sales. Minor products share one colour.

    Parameters
    ----------
    solution
        The plan.
    ax
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
        Those drawn on.
    """
    table = _by_product(solution, "closing_stock")
    table = table[table.any(axis=1)]
    if len(table) > len(style.COLOURS):
        table = table.loc[table.sum(axis=1).sort_values(ascending=False, kind="stable").index]
        few = len(style.COLOURS) - 1
        others = table.iloc[few:].sum().rename(f"{len(table) - few} other products")
        table = pd.concat([table.iloc[:few], others.to_frame().T])
    title = "Stock after each period's sales" if len(table) else "No period hands on any stock"
    ax = style.axes(ax, 2.8, title=title, xlabel="period", ylabel="stock (quantity)")
    below = table.cumsum() - table
    names = solution.problem.products
    entries = {}
    for k, name in enumerate(table.index):
        paint = style.fill(names.index(name) if len(names) <= len(style.COLOURS) else k)
        entries[name] = ax.bar(range(table.shape[1]), table.iloc[k], 0.6, below.iloc[k], **paint)[0]
    _by_period(ax, table.columns)
    if entries:
        style.legend(ax, entries)
    return ax


def shortfalls(solution: Solution, ax: Axes | None = None) -> Axes:
    """Figures 3 and 9: the share of each period's orders that is not delivered on time.

    Parameters
    ----------
    solution
        The plan.
    ax
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
        Those drawn on.
    """
    orders = _by_product(solution, "orders")
    shares = 100 * _by_product(solution, "shortfall") / orders.where(orders > 0)
    title = f"Shortfalls: {solution.orders_met:.0%} of orders are met in full"
    return _grid(
        ax, shares, title, "short (% of orders)", form="{:.2g}", colours="Oranges", most=100
    )


def load(solution: Solution, ax: Axes | None = None) -> Axes:
    """The share of the available hours for which each unit is processing or being cleaned.

    Parameters
    ----------
    solution
        The plan.
    ax
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
        Those drawn on.
    """
    problem, units = solution.problem, solution.table("units")
    totals = units.groupby(["line", "stage"], sort=False)[["busy", "hours"]].sum()
    load = (100 * totals["busy"] / totals["hours"]).to_numpy().reshape(problem.volumes.shape)
    table = pd.DataFrame(load, problem.lines, problem.stages)
    table = table.rename_axis(index="line", columns="stage")
    return _grid(
        ax,
        table,
        "Load on each unit",
        "busy (% of hours)",
        form="{:.0f}",
        colours="Blues",
        most=100,
    )


def gantt(
    solution: Solution,
    line: str,
    period: str,
    ax: Axes | None = None,
    *,
    start: float = 0.0,
    end: float | None = None,
) -> Axes:
    """Every batch of a line in a period.

    Parameters
    ----------
    solution, line, period
        A plan with a timetable, and the names of a line and a period.
    ax
        Where to draw; by default in a new figure.
    start, end
        The hours of the period to show. Without `end` a long schedule is cut short.

    Returns
    -------
    Axes
        Those drawn on.
    """
    problem, cell = solution.problem, solution.problem.cell(line, period)
    order = solution._running_orders()[cell]
    runner = solution._line(cell)
    ends = runner.ends(order)
    starts = ends - problem.times[cell.line, order]
    if end is None:
        late = ends[ends[:, -1] >= start, -1][bars.MAX_BATCHES :]
        end = late[0] if len(late) else max(runner.hours * 1.005, start)
    if not 0 <= start <= end:
        raise InputError(f"the chart cannot run from hour {start} to hour {end}")
    title = f"{_called('line', line)}, {_called('period', period)}: {len(order):,} batches"
    title += f" in {runner.makespan(order):,.6g} of {runner.hours:,.6g} h"
    ax = bars.time_axes(ax, problem.stages, title, start, end)
    ax.set_ylabel("stage")
    shown = (ends[:, -1] >= start) & (starts[:, 0] <= end)
    emptied = np.vstack([np.zeros(len(problem.stages)), ends])[:-1][shown]
    cleaning = runner.cleaning(order)[shown]
    order, starts, ends = order[shown], starts[shown], ends[shown]
    entries = bars.batches(ax, problem.products, order, starts, ends)
    rows = range(len(problem.stages))
    entries |= bars.draw(ax, "clean-up", rows, emptied, cleaning, bars.CLEAN_UP)
    if end >= runner.hours:
        entries["end of period"] = ax.axvline(runner.hours, color=style.INK, linestyle="--")
    if entries:
        style.legend(ax, entries)
    return ax


def pair_graph(solution: Solution, line: str, period: str, ax: Axes | None = None) -> Axes:
    """Figures 4 to 6 and 10: how often each product follows each other on a line in a period.

    Parameters
    ----------
    solution, line, period
        A plan with a timetable, and the names of a line and a period.
    ax
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
        Those drawn on.
    """
    problem, cell = solution.problem, solution.problem.cell(line, period)
    few = len(problem.products) <= len(style.COLOURS)  # then each keeps its colour and place
    order = solution._running_orders()[cell]
    made = np.flatnonzero(problem.makes[cell.line] | few)
    pairs = np.zeros((len(problem.products),) * 2)
    np.add.at(pairs, (order[:-1], order[1:]), 1)
    names = tuple(problem.products[i] for i in made)
    title = f"{_called('line', line)}: {solution._line(cell).makespan(order):,.6g} h"
    shown = replace(as_plant(problem, cell.line), products=names)
    return zero_wait.pair_graph(shown, pairs[np.ix_(made, made)], ax, title=title)


def _called(noun: str, name: str) -> str:
    """A name as it is, or "Line 2" for a bare number or letter."""
    bare = name.isdigit() or len(name) == 1
    return style.text(f"{noun.capitalize()} {name}" if bare else name)


def _by_product(solution: Solution, column: str) -> pd.DataFrame:
    problem = solution.problem
    values = solution.table("sales")[column].to_numpy().reshape(problem.market.profit.shape)
    table = pd.DataFrame(values, problem.products, problem.periods)
    return table.rename_axis(index="product", columns="period")


def _ticks(names: pd.Index, most: int, width: int = 28) -> tuple[range, list[str]]:
    places = range(0, len(names), 1 + (len(names) - 1) // most)
    return places, style.labels(names[places], width)


def _along(ax: Axes, names: pd.Index) -> None:
    places, labels = _ticks(names, 30, 16)
    inches = ax.bbox.width / ax.figure.dpi
    crowded = max(map(len, labels)) * len(labels) > LETTERS_PER_INCH * inches
    ax.set_xticks(places, labels, rotation=90 * crowded)


def _by_period(ax: Axes, periods: pd.Index) -> None:
    _along(ax, periods)
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.12g}"))


def _grid(
    ax: Axes | None,
    table: pd.DataFrame,
    title: str,
    label: str,
    *,
    form: str,
    colours: str,
    most: float | None = None,
) -> Axes:
    """A table as coloured cells. An empty cell stays white."""
    height = 1.3 + 0.3 * min(max(len(table), 4), 30)
    ax = style.axes(ax, height, title=title, xlabel=table.columns.name, ylabel=table.index.name)
    image = ax.imshow(table, colours, aspect="auto", interpolation="nearest", vmin=0, vmax=most)
    ax.figure.colorbar(image, ax=ax, label=label)
    _along(ax, table.columns)
    ax.set_yticks(*_ticks(table.index, bars.MAX_ROWS))
    if table.shape[1] <= MAX_NUMBERS and len(table) <= bars.MAX_ROWS:
        ax.hlines(np.arange(len(table) - 1) + 0.5, *ax.get_xlim(), color="white")
        ax.vlines(np.arange(table.shape[1] - 1) + 0.5, *ax.get_ylim(), color="white")
        for row, column in np.argwhere(table.notna()).tolist():
            value = table.iloc[row, column]
            ink = "white" if value > DARK * image.get_clim()[1] else "black"
            shown = f"{float(form.format(value)):,g}"
            ax.text(column, row, shown, ha="center", va="center", color=ink, fontsize=9)
    return ax
