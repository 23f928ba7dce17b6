"""The scenarios of a sweep side by side: as a table, a figure and a page."""

import base64
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from batchlab import solver, style
from batchlab.commands import ranking
from batchlab.commands.ranking import Summary
from batchlab.commands.scenarios import Scenario
from batchlab.publish import output
from batchlab.reporting.words import measured
from batchlab.tables.writing import csv_file

PAGE, TABLE, PICTURE = FILES = ("comparison.html", "comparison.csv", "comparison.png")
FIGURES = ("status", "measure", "objective", "bound", "gap", "seconds")
COLUMNS = (*FIGURES, "report", "error", "change", "remark")  # after the data and the settings
BASE, WITHIN_GAPS = "base case", "smaller than the gaps"
MAX_BARS, MAX_PANELS = 60, 2  # for each group of scenarios
LABEL_WIDTH = 44  # letters


def files(
    cases: Sequence[Scenario], summaries: Sequence[Summary]
) -> tuple[output.Files, list[str]]:
    """The comparison's files, and its opening: a verdict for each set of goals."""
    (base,) = [summary for summary in summaries if summary["is_base"]]
    rows = [_row(case, summary, base) for case, summary in zip(cases, summaries, strict=True)]
    labels = [case.label for case in cases]
    paths = {case.data: Path(case.data).name for case in cases}
    if len(paths) == 1:  # then the file's name says nothing
        labels = [label.partition(", ")[2] or label for label in labels]
    elif len(set(paths.values())) < len(paths):  # and here too little
        labels = [str(Path(case.data).parent / case.label) for case in cases]
    groups = [_group(numbers, summaries, labels, rows) for numbers in ranking.groups(summaries)]
    for group in groups:
        for line in group["lines"]:
            added = {
                "rank": line["rank"],
                "certainty": line["certainty"],
                **_terms(line["summary"]),
            }
            row = line["row"]
            row |= {f"{name} (result)" if name in row else name: v for name, v in added.items()}
    picture = _figure(groups)

    templates = Environment(loader=PackageLoader("batchlab.publish"), autoescape=True)
    page = templates.get_template("comparison.html.j2").render(
        files=paths.values(),
        groups=groups,
        failed=[(label, row) for label, row in zip(labels, rows, strict=True) if row["error"]],
        base=base,
        picture=base64.b64encode(picture).decode(),
        measured=measured,
    )
    table = csv_file(pd.DataFrame(rows))
    return {PAGE: page, TABLE: table, PICTURE: picture}, [group["verdict"] for group in groups]


def _row(case: Scenario, summary: Summary, base: Summary) -> dict[str, Any]:
    row: dict[str, Any] = {"data": case.data}
    for name, value in case.settings.items():
        row[f"{name} (setting)" if name in COLUMNS else name] = value
    for name in FIGURES:
        row[name] = summary.get(name)
    row["report"] = "" if "error" in summary else f"{case.folder}/report.html"
    row["error"] = summary.get("error", "")
    row["change"], row["remark"] = (None, BASE) if case.is_base else change(summary, base)
    return row


def _terms(summary: Summary) -> dict[str, Any]:
    """The kind's own figures, and each goal's value where the objective is not the only one."""
    goals = summary["goals"] if len(summary["goals"]) > 1 else []
    return {**summary["figures"], **{g["name"].replace(" ", "_"): g["value"] for g in goals}}


def _group(
    numbers: list[int], summaries: Sequence[Summary], labels: list[str], rows: list[dict[str, Any]]
) -> dict[str, Any]:
    """Some scenarios with the same goals, each ranked and measured against the first."""
    group = [summaries[number] for number in numbers]
    scores, lines = list(map(ranking.score, group)), []
    for number in sorted(numbers):
        summary = summaries[number]
        goal, certainty = ranking.difference(summary, group[0], group)
        score = ranking.score(summary)
        line = {"label": labels[number], "summary": summary, "row": rows[number], "goal": goal}
        line["rank"] = 1 + sum(other < score for other in scores)
        lines.append(line | {"certainty": "" if summary is group[0] else certainty})
    shown = [goal for goal, values in enumerate(zip(*scores, strict=True)) if any(values)] or [0]
    return {
        "first": group[0],
        "lines": lines,
        "verdict": ranking.verdict(group, [labels[number] for number in numbers]),
        "shown": shown,
    }


def change(summary: Summary, base: Summary) -> tuple[float | None, str]:
    """A scenario's objective less that of the base case, and any caution that goes with it."""
    if "error" in summary or "error" in base:
        return None, ""
    if summary["goals"][0]["name"] != base["goals"][0]["name"]:
        return None, "another measure"
    same = solver.proved(summary["objective"], base["objective"])
    difference = 0.0 if same else summary["objective"] - base["objective"]
    if summary["status"] == base["status"] == "optimal":
        return difference, ""
    # The best plan of each lies between its objective and its bound. Could they be equal?
    low, high = _span(summary)
    base_low, base_high = _span(base)
    return difference, WITHIN_GAPS if low <= base_high and base_low <= high else ""


def _span(summary: Summary) -> tuple[float, float]:
    if summary["bound"] is None:
        return -math.inf, math.inf
    ends = summary["objective"], summary["bound"]
    return min(ends), max(ends)


def _figure(groups: Sequence[dict[str, Any]]) -> bytes:
    """A row of panels for each group, with one for each of the first goals that are not all 0."""
    heights = [1.1 + 0.28 * len(group["lines"][:MAX_BARS]) for group in groups] or [1]
    figure = Figure((style.WIDTH, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), height_ratios=heights)
    for row, group in enumerate(groups):
        goals = group["shown"][:MAX_PANELS]
        panels = grid[row].subgridspec(1, len(goals)).subplots(sharey=True, squeeze=False)[0]
        entries: dict[str, Any] = {}
        for position, ax in zip(goals, panels, strict=True):
            entries |= _panel(ax, group, position)
        style.legend(panels[-1], entries)
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=130)
    return file.getvalue()


def _panel(ax: Axes, group: dict[str, Any], position: int) -> dict[str, Any]:
    """A bar for each scenario's value of one goal, a mark at its bound, and a line at the base."""
    lines, first = group["lines"][:MAX_BARS], group["first"]["goals"][position]
    goals = pd.DataFrame([line["summary"]["goals"][position] for line in lines])
    unit = f" ({first['unit']})" if first["unit"] else ""
    better = "higher" if first["higher_is_better"] else "lower"
    title = f"The first {MAX_BARS} scenarios" if len(lines) < len(group["lines"]) else ""
    style.axes(ax, title=title, xlabel=f"{first['name']}{unit}: {better} is better")
    entries: dict[str, Any] = {"plan": ax.barh(goals.index, goals["value"], 0.6)}
    ax.bar_label(entries["plan"], ["" if value else "0" for value in goals["value"]], padding=4)
    if (bounds := goals["bound"].astype(float)).any():
        (entries["bound"],) = ax.plot(bounds, goals.index, "|", color=style.INK, markersize=14)
    if group["first"]["is_base"]:
        entries[BASE] = ax.axvline(first["value"], color=style.COLOURS[1], linestyle="--")
    ax.set_yticks(goals.index, style.labels((line["label"] for line in lines), LABEL_WIDTH), size=9)
    ax.set(ylim=(len(lines) - 0.5, -0.5), xlim=None if goals["value"].any() else (0, 1))
    ax.xaxis.set_major_formatter("{x:,.12g}")
    ax.locator_params(axis="x", nbins=4)
    return entries
