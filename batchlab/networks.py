"""Read and draw a state-task network. Lesson 11 builds its model."""

import math
from collections.abc import Collection
from textwrap import fill
from typing import Any

import networkx as nx
import pandas as pd
from matplotlib.axes import Axes

from batchlab import datasets, style, tables
from batchlab.tables import Row, Schema

__all__ = ["draw", "read"]

SCHEMAS = {
    "states": Schema(
        "state",
        numbers="[capacity] [initial] [price]",
        units={"capacity": "quantity", "initial": "quantity", "price": "money/quantity"},
    ),
    "tasks": Schema("task state role", numbers="fraction [hours]", units={"hours": "h"}),
    "units": Schema("unit task", numbers="capacity", units={"capacity": "quantity"}),
}
FRACTION_SLIP = 0.011  # three thirds may be written as 0.33

Network = dict[str, pd.DataFrame]


def read(source: tables.Source | None = None) -> Network:
    """Read and check the three tables of a state-task network.

    - `states`: state, capacity (empty for no limit), initial stock, and price at the end.
    - `tasks`: task, state, role (`in` or `out`), fraction of the batch, and for an output the
      hours after which it appears.
    - `units`: unit, a task that it can run, and the capacity for a batch of that task.

    Parameters
    ----------
    source
        A workbook, a folder of CSV files, or `{table name: DataFrame}`. By default, the example of
        Kondili, Pantelides and Sargent (1993), as ASCEND's model library gives it.

    Returns
    -------
    dict
        The three tables by name, with every cell filled in.

    Examples
    --------
    >>> read()["units"]["unit"].nunique()
    4
    """
    example = datasets.DATA / "networks" / "kondili"
    with tables.checking(example if source is None else source, SCHEMAS) as found:
        state_names, task_names = found["states"].cells("state"), found["tasks"].cells("task")
        states = found.each("states", _state)
        flows = found.each("tasks", lambda row: _flow(row, state_names))
        units = found.each("units", lambda row: _unit(row, task_names))
        if found.are_sound("states", "tasks", "units"):
            for task in dict.fromkeys(task_names):
                with found.checked("tasks"):
                    _require_whole_task(task, flows, found)
    return {
        "states": pd.DataFrame(states),
        "tasks": pd.DataFrame(flows),
        "units": pd.DataFrame(units),
    }


def _state(row: Row) -> dict[str, Any]:
    is_limited = row.has("capacity") and not row.says("capacity", "any")
    capacity = row.number("capacity") if is_limited else math.inf
    initial = row.number("initial") if row.given("initial") else 0.0
    if initial > capacity:
        raise row.error("initial", f"the stock is more than the capacity of {capacity:g}")
    price = row.signed("price") if row.given("price") else 0.0
    return {"state": row.text("state"), "capacity": capacity, "initial": initial, "price": price}


def _flow(row: Row, states: Collection[str]) -> dict[str, Any]:
    role = row.text("role").casefold().removesuffix("put")
    if role not in ("in", "out"):
        raise row.error("role", f"write in or out, and not {row.cell('role')!r}")
    hours = row.hours("hours") if role == "out" or row.given("hours") else 0.0
    if (hours > 0) != (role == "out"):
        raise row.error("hours", "an input is taken at hour 0, and an output appears after that")
    return {
        "task": row.text("task"),
        "state": row.name("state", "state", states),
        "role": role,
        "fraction": row.positive("fraction"),
        "hours": hours,
    }


def _unit(row: Row, tasks: Collection[str]) -> dict[str, Any]:
    task = row.name("task", "task", tasks)
    return {"unit": row.text("unit"), "task": task, "capacity": row.positive("capacity")}


def _require_whole_task(task: str, flows: list[dict[str, Any]], found: tables.Found) -> None:
    if task not in found["units"].cells("task"):
        raise found["tasks"].error(f"the table units has no unit for {task!r}")
    for role in ("in", "out"):
        total = sum(f["fraction"] for f in flows if (f["task"], f["role"]) == (task, role))
        if abs(total - 1) > FRACTION_SLIP:
            fault = f"the {role}puts of {task!r} add up to {total:g} of a batch, and not to 1"
            raise found["tasks"].error(f"{fault}. Give a loss a state of its own")


def draw(network: Network, ax: Axes | None = None) -> Axes:
    """Draw the states with round corners and the tasks as boxes, with each flow's share.

    Parameters
    ----------
    network
        The tables, as `read` returns them.
    ax
        The axes to draw on, or None for new ones.

    Returns
    -------
    Axes
        The drawing, in which the material flows from the top down.
    """
    graph = nx.DiGraph()
    graph.add_nodes_from(("state", name) for name in network["states"]["state"])
    for flow in network["tasks"].itertuples():
        state, task = ("state", flow.state), ("task", flow.task)
        share = f"{100 * flow.fraction:.3g}%"
        if flow.role == "in":
            graph.add_edge(state, task, label=share)
        else:
            graph.add_edge(task, state, label=f"{share}, {flow.hours:g} h")
    places = _places(graph)
    across, down = zip(*places.values(), strict=True)
    ax = style.axes(ax, height=0.72 * (max(down) + 1))
    ax.set(xlim=(min(across) - 0.7, max(across) + 0.7), ylim=(max(down) + 0.3, -0.3))
    ax.set_axis_off()
    ax.figure.canvas.draw()  # settles the layout, in which the labels are placed
    shapes = {}
    for (kind, name), place in places.items():
        outline, colour = ("square", "#CFE8F8") if kind == "task" else ("round4", "#FBE3AD")
        box = {"boxstyle": f"{outline},pad=0.45", "facecolor": colour, "edgecolor": style.GREY}
        label = fill(style.text(name), 18)
        text = ax.text(*place, label, ha="center", va="center", fontsize=9, bbox=box, zorder=4)
        shapes[kind, name] = text.get_bbox_patch()
    for origin, target, label in graph.edges(data="label"):
        drop = places[target][1] - places[origin][1]
        bend = 0 if drop == 1 else -0.3 if drop > 1 else -0.8  # around what lies between
        arrow = {"arrowstyle": "-|>", "color": style.GREY, "connectionstyle": f"arc3,rad={bend}"}
        ends = {"patchA": shapes[origin], "patchB": shapes[target]}
        ax.annotate("", places[target], places[origin], arrowprops=arrow | ends, zorder=5)
        _label_arrow(ax, label, places[origin], places[target], bend)
    return ax


def _places(graph: Any) -> dict[tuple[str, str], tuple[float, int]]:
    """Each node goes below all that feed it, except by a recycle, and near their middle."""
    onward = nx.DiGraph()
    onward.add_nodes_from(graph)
    feeds = [node for node in graph if not graph.in_degree(node)]
    for origin, target in nx.edge_dfs(graph, [*feeds, *graph]):
        if not nx.has_path(onward, target, origin):
            onward.add_edge(origin, target)
    places: dict[tuple[str, str], tuple[float, int]] = {}
    for depth, layer in enumerate(nx.topological_generations(onward)):
        wanted = {}
        for node in layer:
            above = [places[feed][0] for feed in onward.predecessors(node)]
            wanted[node] = sum(above) / max(len(above), 1)
        across = -math.inf
        for node in sorted(layer, key=wanted.__getitem__):
            across = max(wanted[node], across + 1)
            places[node] = across, depth
    return places


def _label_arrow(ax: Axes, label: str, origin: Any, target: Any, bend: float) -> None:
    """Matplotlib bends an arrow on the screen, so its middle is found there."""
    (x, y), (to_x, to_y) = ax.transData.transform([origin, target])
    middle = (x + to_x + bend * (to_y - y)) / 2, (y + to_y - bend * (to_x - x)) / 2
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
    place = ax.transData.inverted().transform(middle)
    is_short = not bend and abs(to_x - x) < abs(to_y - y)  # the label would hide the arrow
    beside: dict[str, Any] = {"xytext": (8 if is_short else 0, 0), "textcoords": "offset points"}
    align: dict[str, Any] = {"ha": "left" if is_short else "center", "va": "center"}
    ax.annotate(label, tuple(place), fontsize=8, bbox=box, zorder=6, **beside, **align)
