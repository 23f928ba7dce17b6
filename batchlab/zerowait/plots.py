"""Figures of zero-wait schedules. Each function draws on `ax`, or on new axes, and returns them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from batchlab import style
from batchlab.common import bars, flowsheets
from batchlab.common.results import number
from batchlab.errors import InputError
from batchlab.zerowait import timing
from batchlab.zerowait.paper.plots import pair_graph
from batchlab.zerowait.problem import Problem
from batchlab.zerowait.sequence import BatchSequence
from batchlab.zerowait.solution import Solution, Timetable

__all__ = ["campaigns", "flowsheet", "gantt", "pair_graph", "slack_diagram"]

PAINT: dict[str, dict[str, Any]] = {
    "transfer": {"facecolor": style.INK},
    "head": {"facecolor": style.PALE},
    "tail": {"facecolor": "white", "edgecolor": style.GREY, "hatch": "////"},
}
RUN_COLOURS = {
    "on its own": style.COLOURS[0],
    "taking turns": style.COLOURS[1],
    "one batch": style.INK,
}


def flowsheet(problem: Problem, ax: Axes | None = None) -> Axes:
    """The stages in series, each with the range of its processing times.

    Parameters
    ----------
    problem
        The plant and its batches.
    ax
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
        Those drawn on.
    """
    units = []
    for stage, times in zip(style.labels(problem.stages, width=14), problem.times.T, strict=True):
        units.append(f"{stage}\n{times.min():g} to {times.max():g} h")
    feed = f"{problem.batches.sum():,} batches of\n{len(problem.products):,} products"
    line = flowsheets.Line(feed=feed, units=units, output="finished\nbatches")
    return flowsheets.draw(ax, "One unit in each stage, and no tanks between them", [line])


def slack_diagram(problem: Problem, first: str, second: str, ax: Axes | None = None) -> Axes:
    """Figure 1: a batch of `second` as close behind `first` as it can be, and each slack.

    Parameters
    ----------
    problem
        The plant and its batches.
    first, second
        The names of two products.
    ax
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
        Those drawn on.
    """
    timetable = Timetable.of(problem, BatchSequence([first, second]))
    title = f"{style.text(second)} follows {style.text(first)}"
    ax = bars.time_axes(ax, problem.stages, title, start=0, end=timetable.makespan)
    style.legend(ax, _draw_batches(ax, problem, timetable.table()))
    i, k = problem.products.index(first), problem.products.index(second)
    arrow = {"arrowstyle": "|-|,widthA=0.2,widthB=0.2", "shrinkA": 0, "shrinkB": 0}
    _, release = timing.occupation(problem)
    for j, slack in enumerate(timing.slacks(problem)[i, k]):
        free = release[i, j]
        arrow_row, label_row = j - 0.36, j - 0.47  # just above the bars
        ax.annotate("", (free, arrow_row), (free + slack, arrow_row), arrowprops=arrow)
        ax.text(free + slack / 2, label_row, f"slack {number(slack)} h", ha="center", fontsize=8)
    ax.set_ylim(top=-0.8)
    return ax


def gantt(
    solution: Solution,
    ax: Axes | None = None,
    *,
    start: float = 0.0,
    end: float | None = None,
    heads_and_tails: bool = False,
) -> Axes:
    """Figures 5 and 6: every batch in every stage.

    Parameters
    ----------
    solution
        The schedule.
    ax
        Where to draw; by default in a new figure.
    start, end
        The hours to show. Without `end` a long schedule is cut short, and the title says so.
    heads_and_tails
        Whether to shade each stage's wait for the first batch, and its time after the last.

    Returns
    -------
    Axes
        Those drawn on.
    """
    problem, timetable = solution.problem, solution.timetable
    makespan = timetable.makespan
    if end is None:
        end = min(makespan, start + makespan * bars.MAX_BATCHES / len(solution.sequence))
    if not 0 <= start <= end:
        raise InputError(f"the chart cannot run from hour {start} to hour {end}")
    title = _headline(solution)
    if start > 0 or end < makespan:
        title += f": hours {start:,.0f} to {end:,.0f}"
    ax = bars.time_axes(ax, problem.stages, title, start, end)
    entries = _draw_batches(ax, problem, timetable.between(start, end))
    if heads_and_tails:
        heads, tails = timing.heads_and_tails(problem)
        head = heads[timetable.blocks[0].products[0]]
        tail = tails[timetable.blocks[-1].products[-1]]
        rows = np.arange(len(problem.stages))
        entries |= bars.draw(ax, "head", rows, left=0, hours=head, paint=PAINT["head"])
        entries |= bars.draw(ax, "tail", rows, makespan - tail, hours=tail, paint=PAINT["tail"])
    style.legend(ax, entries)
    return ax


def campaigns(solution: Solution, ax: Axes | None = None) -> Axes:
    """A schedule of any length, with a row for each product and a bar for each of its campaigns.

    Bars one above the other are products that take turns in one mixed campaign.

    Parameters
    ----------
    solution
        The schedule.
    ax
        Where to draw; by default in a new figure.

    Returns
    -------
    Axes
        Those drawn on.
    """
    runs = _runs(solution.timetable)
    runs["row"], products = pd.factorize(runs["product"])
    names = [solution.problem.products[i] for i in products]
    makespan = solution.timetable.makespan
    ax = bars.time_axes(ax, names, _headline(solution), start=0, end=makespan, row_height=0.2)
    ax.set_ylabel("product")
    ax.grid(axis="y", color=style.PALE, linewidth=0.5)
    entries: dict[str, Artist] = {}
    for kind, colour in RUN_COLOURS.items():
        shown = runs[runs["kind"] == kind]
        hours = shown["end"] - shown["start"]
        paint = {"facecolor": colour, "edgecolor": colour}
        entries |= bars.draw(ax, kind, shown["row"], shown["start"], hours=hours, paint=paint)
    style.legend(ax, entries)
    return ax


def _runs(timetable: Timetable) -> pd.DataFrame:
    """A row for each product of each campaign that repeats, and for each batch of the others."""
    durations = timing.durations(timetable.problem)
    runs = []
    for block in timetable.blocks:
        if block.repeats > 1:
            products = pd.unique(block.products)
            kind = "on its own" if len(products) == 1 else "taking turns"
            start, end = timetable.span(block)
            runs += [(kind, i, start, end) for i in products]
        else:
            for i, start in zip(block.products, block.starts, strict=True):
                runs.append(("one batch", i, start, start + durations[i]))
    return pd.DataFrame(runs, columns=["kind", "product", "start", "end"])


def _headline(solution: Solution) -> str:
    goal = solution.goal.replace("_", " ").capitalize()
    return f"{goal} {number(solution.objective)} h"


def _draw_batches(ax: Axes, problem: Problem, table: pd.DataFrame) -> dict[str, Artist]:
    """Draw the processing, transfers and clean-ups of some consecutive batches."""
    stages = len(problem.stages)
    product = pd.Index(problem.products).get_indexer(table["product"])[::stages]
    start = table["start"].to_numpy().reshape(-1, stages)
    end = table["end"].to_numpy().reshape(-1, stages)
    filling = problem.transfer[product]
    emptying = timing.emptying_times(problem)[product]
    cleaning = problem.cleanup[product[:-1], product[1:]]  # after each batch but the last
    emptied = (end + emptying)[:-1]

    rows = np.arange(stages)
    entries = bars.batches(ax, problem.products, product, start, end)
    entries |= bars.draw(ax, "transfer", rows, start - filling, filling, paint=PAINT["transfer"])
    entries |= bars.draw(ax, "transfer", rows, end, emptying, paint=PAINT["transfer"])
    entries |= bars.draw(ax, "clean-up", rows, emptied, cleaning, paint=bars.CLEAN_UP)
    return entries
