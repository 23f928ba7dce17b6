"""A work list as a Gantt chart: a picture for print, and the data of the page's zooming chart."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display as display_raw
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from batchlab import style
from batchlab.common import bars, names
from batchlab.publish import handover
from batchlab.reporting import display, work
from batchlab.reporting.dates import Calendar

MAX_BARS = 5_000  # beyond this a chart shows campaigns, until it is zoomed
MAX_ZOOMED = 40_000  # and beyond this, always
MAX_CAMPAIGNS = 500  # that it then aims for
MAX_OUTLINED = 600  # bars in a picture; more are so thin that outlines would hide them
MAX_LEGEND = 3 * len(style.COLOURS)  # products; the colours and their tints then run out
LEGEND_COLUMNS = 4
LABEL_WIDTH = 32  # letters
RUNNING = "running now"
PAINT: dict[str, dict[str, Any]] = {  # from the bottom up: a batch may wait in a unit that is down
    work.OFF_SHIFT: {"facecolor": "#E4E4E4", "edgecolor": "#E4E4E4"},
    work.DOWN: {"facecolor": "#F6D5D5", "edgecolor": "#A11A1A", "hatch": "////"},
    work.WASH: {"facecolor": "#E6F3FB", "edgecolor": "#1F5F8B", "hatch": "xxxx"},
    work.SET_UP: {"facecolor": style.INK, "edgecolor": "white"},
    work.TRANSFER: {"facecolor": style.GREY, "edgecolor": "white"},
    work.EMPTYING: {"facecolor": style.GREY, "edgecolor": "white"},
    work.WAIT: {"facecolor": "#FFF8E1", "edgecolor": "#8A6D1F", "hatch": "...."},
    work.PAUSE: {"facecolor": "white", "edgecolor": style.INK, "hatch": "----"},
    work.IN_USE: {"facecolor": "#5B4B8A", "edgecolor": "#5B4B8A"},
    RUNNING: {"facecolor": "none", "edgecolor": "black", "linewidth": 1.6},
}
HEIGHT = 0.72  # of a bar, in rows
THIN = 0.4  # that of a batch that stands, so that a night or a stop shows behind it


@dataclass(frozen=True)
class Chart:
    """What to draw. `products` gives the order of the colours.

    The `tasks` are a work list. A task's `share`, if it has one, is the height of its bar.
    Each order may have a time at which it is `due`, and one of the `stories` in words.
    `moments` are named times to mark, and the chart is pale before the one called "now".
    """

    tasks: pd.DataFrame
    products: list[str]
    calendar: Calendar
    due: Mapping[str, float] = field(default_factory=dict)
    stories: Mapping[str, str] = field(default_factory=dict)
    moments: Mapping[str, float] = field(default_factory=dict)

    @property
    def prefix(self) -> str:
        """What a narrow bar can leave out of every order's name, such as "SO-"."""
        shared = os.path.commonprefix([name[:-1] for name in self.stories])  # noqa: RUF071
        return shared.rstrip("0123456789") if len(self.stories) > 1 else ""


class Layer(NamedTuple):
    """The bars of one product, or of one other task. Only a product's bars have an `ink`."""

    name: str
    rows: pd.DataFrame
    paint: dict[str, Any]
    ink: str = ""
    in_legend: bool = True

    @property
    def labels(self) -> list[str]:
        """What to write on each bar: its order, or else its product."""
        return list(self.rows.get("order", [self.name] * len(self.rows)))

    @property
    def spans(self) -> tuple[pd.Series, pd.Series]:
        """The middle and the height of each bar, in rows. A share stands on the row's floor."""
        row = self.rows["unit"].cat.codes
        if self.name == work.IN_USE and not self.ink:
            height = HEIGHT * self.rows["share"].clip(upper=1)
            return row + (HEIGHT - height) / 2, height
        is_thin = not self.ink and self.name in (work.WAIT, work.PAUSE, work.EMPTYING)
        return row, pd.Series(THIN if is_thin else HEIGHT, index=row.index)


def show(chart: Chart) -> None:
    """Show the picture, and hand the data of the zooming chart to the page."""
    count, whole = len(chart.tasks), chart
    if not count:
        display.say("This plan has no timetable to draw.")
        return
    if count > MAX_BARS:
        zoom = ", until you zoom in" if count <= MAX_ZOOMED else ""
        display.say(f"The plan has {count:,} tasks, so each bar here is a whole campaign{zoom}.")
        whole = replace(chart, tasks=work.campaigns(chart.tasks, MAX_CAMPAIGNS))
    picture(whole)
    plt.show()
    if handover.folder():
        data = chart_data(whole)
        if MAX_BARS < count <= MAX_ZOOMED:
            data["closeUp"] = chart_data(chart)["layers"]
        display_raw({handover.CHART: data, "text/plain": "It zooms in report.html."}, raw=True)


def picture(chart: Chart) -> Axes:
    """The whole plan, with a row for each unit."""
    tasks = chart.tasks
    first, last = min(tasks["start"].min(), 0), tasks["end"].max()
    ax = bars.time_axes(None, list(tasks["unit"].cat.categories), "", first, last, row_height=0.32)
    ax.set_xlabel(chart.calendar.axis_label)
    ax.grid(axis="x", color=style.PALE, linewidth=0.5)
    chart.calendar.restyle(ax)
    prefix = chart.prefix if "order" in tasks else ""
    outline = 0.4 if len(tasks) <= MAX_OUTLINED else 0
    entries: list[tuple[str, Artist]] = []
    for layer in _layers(chart):
        (row, height), start, end = layer.spans, layer.rows["start"], layer.rows["end"]
        bars.draw_many(ax, row, start, end, {"linewidth": outline} | layer.paint, height)
        if layer.ink:
            for name, y, left, right in zip(layer.labels, row, start, end, strict=True):
                bars.label(ax, name.removeprefix(prefix), y, left, right, layer.ink, size=6)
        if layer.in_legend:
            entries.append((layer.name, Patch(**layer.paint)))
    for name, time in chart.moments.items():
        ax.axvline(time, color=style.INK, linewidth=1, linestyle="-" if name == "now" else ":")
        ax.text(time, -0.5, name, ha="center" if name == "now" else "left", va="bottom", size=8)
        if name == "now":
            ax.axvspan(first, time, facecolor="white", alpha=0.5, zorder=4)
            ax.text((first + time) / 2, -0.5, "done", ha="center", va="bottom", size=8)
    _legend_below(ax, entries)
    return ax


def _legend_below(ax: Axes, entries: list[tuple[str, Artist]]) -> None:
    """A legend that leaves the chart the page's whole width, and its own height."""
    figure = ax.get_figure(root=True)
    assert figure is not None
    figure.set_figheight(figure.get_figheight() + 0.2 * (1 + len(entries) // LEGEND_COLUMNS))
    figure.legend(
        [artist for _, artist in entries],
        style.labels(name for name, _ in entries),
        loc="outside lower center",
        ncols=LEGEND_COLUMNS,
        frameon=False,
        fontsize=8,
    )


def chart_data(chart: Chart) -> dict[str, Any]:
    """What `gantt.js` draws. With a start, times are milliseconds since 1970 on the wall clock."""
    tasks, calendar = chart.tasks, chart.calendar

    def on_axis(times: pd.Series) -> pd.Series:
        if calendar.start:
            return calendar.dates(times).astype("datetime64[ms]").astype("int64")
        return times

    table = calendar.dated(tasks.drop(columns=["share", *work.TURN], errors="ignore"), *work.SPAN)
    for column in ["duration"] if calendar.start else [*work.SPAN, "duration"]:
        table[column] = tasks[column].map(calendar.duration)
    details, layers = display.as_text(table), list(_layers(chart))
    labels = names.distinct([layer.name for layer in layers], LABEL_WIDTH)
    return {
        "units": names.distinct(list(tasks["unit"].cat.categories), LABEL_WIDTH),
        "dated": calendar.start is not None,
        "axis": calendar.axis_label,
        "due": list(on_axis(pd.Series(chart.due, dtype=float)).items()),
        "stories": dict(chart.stories),
        "prefix": chart.prefix,
        "moments": on_axis(pd.Series(chart.moments, dtype=float)).to_dict(),
        "layers": [
            {
                "name": label,
                "inLegend": layer.in_legend,
                "ink": layer.ink,
                "colour": layer.paint["facecolor"],
                "outline": layer.paint["edgecolor"],
                "pattern": (layer.paint.get("hatch") or "")[:1],
                "row": layer.spans[0].round(3).tolist(),
                "height": layer.spans[1].round(3).tolist(),
                "start": on_axis(layer.rows["start"]).tolist(),
                "end": on_axis(layer.rows["end"]).tolist(),
                "columns": list(details),
                "details": details.loc[layer.rows.index].to_numpy().tolist(),
            }
            for layer, label in zip(layers, labels, strict=True)
        ],
    }


def _layers(chart: Chart) -> Iterator[Layer]:
    """The layers from the bottom up. The products come first in the legend."""
    tasks = chart.tasks
    by_product = dict(list(tasks[tasks["task"].isin(work.PRODUCTIVE)].groupby("product")))
    order = list(dict.fromkeys([*chart.products, *by_product]))  # each mixture of them comes last
    if len(order) > MAX_LEGEND:  # then those that are not made give up their colours
        order = [name for name in order if name in by_product]
    for colour, name in enumerate(order):
        if name in by_product:
            paint, ink = style.fill(colour) | {"hatch": None}, style.ink_on(colour)
            yield Layer(name, by_product[name], paint, ink, in_legend=len(order) <= MAX_LEGEND)
    for task, paint in PAINT.items():
        rows = tasks[tasks["task"] == task]
        if task == RUNNING and "state" in tasks:
            rows = tasks[(tasks["state"] == "running") & tasks["task"].isin([work.MAKE, work.WASH])]
        if len(rows):
            yield Layer(task, rows, paint)
