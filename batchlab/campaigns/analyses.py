"""Pictures of costs, bounds, loads and gaps. `unit` names the unit of time."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from batchlab import style
from batchlab.campaigns import bounds, costs
from batchlab.campaigns.problem import Problem
from batchlab.campaigns.solution import Solution
from batchlab.campaigns.study import FACTORS
from batchlab.errors import require_choice

MAX_BARS = 12
PARTS = {"setup": "set-up", "holding": "holding", "rework": "rework", "disposal": "disposal"}


def campaign_costs(
    problem: Problem, product: str, ax: Axes | None = None, *, unit: str = ""
) -> Axes:
    """The terms of (8) against the campaign length, for one product with a reactor to itself."""
    require_choice("product", product, problem.products)
    one = problem.take([problem.products.index(product)])
    reach = max(3 * bounds.relax(one, 0.0).batches[0], 6)
    m = np.unique(np.linspace(1, reach, 60).round())
    frequency = one.demand / (m * one.batch_size)
    parts = {
        "set-up": frequency * one.setup_cost,
        "holding": frequency * one.holding_cost * costs.stock_area(one, m, one.demand),
        "rework": frequency * one.rework_cost * costs.rework_chance(one, m),
    }
    title = f"Product {style.text(product)}"
    ax = style.axes(ax, title=title, xlabel="batches in a campaign, m", ylabel=_cost(unit))
    entries: dict[str, Artist] = {name: ax.plot(m, y)[0] for name, y in parts.items() if y.any()}
    total = np.sum(list(parts.values()), axis=0)
    entries["total"] = ax.plot(m, total, ".-", color=style.INK)[0]
    best = m[total.argmin()], total.min()
    entries["least"] = ax.plot(*best, "o", color=style.INK, markersize=11, fillstyle="none")[0]
    ax.set(xlim=(0, None), ylim=(0, min(1.1 * total.max(), 2.5 * total.min())))
    ax.locator_params(axis="x", integer=True)
    style.legend(ax, entries)
    return ax


def dual(problem: Problem, ax: Axes | None = None, *, unit: str = "", title: str = "") -> Axes:
    """The dual function of (8) or (14): the lower bound against the price of the reactor's time."""
    peak = bounds.lower_bound(problem)
    prices = np.union1d(np.linspace(0, 2.5 * peak.price or peak.value, 60), peak.price)
    label = f"price of a {style.text(unit) or 'unit'} of reactor time"
    ax = style.axes(ax, title=title, xlabel=label, ylabel=f"bound on the {_cost(unit)}")
    ax.plot(prices, [bounds.relax(problem, price).value for price in prices])
    ax.plot(peak.price, peak.value, "o", color=style.INK)
    note = f"{peak.value:,.2f} at a price of {peak.price:,.0f}"
    ax.annotate(note, (peak.price, peak.value), (4, 7), textcoords="offset points", fontsize=9)
    ax.margins(y=0.15)
    ax.locator_params(axis="x", nbins=5)
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.yaxis.set_major_formatter("{x:,.10g}")
    return ax


def cost_bars(solutions: Mapping[str, Solution], ax: Axes | None = None, *, unit: str = "") -> Axes:
    """Named solutions of one problem: their costs by kind, the paper's formula and the bound."""
    ax = style.axes(ax, max(1.1 + 0.38 * len(solutions), 2.1), xlabel=_cost(unit))
    table = pd.DataFrame([solution.timetable.costs.sum() for solution in solutions.values()])
    rows, left = np.arange(len(table)), table.cumsum(axis=1) - table
    entries: dict[str, Artist] = {}
    for k, (part, name) in enumerate(PARTS.items()):
        if table[part].sum() > 1e-9 * table.to_numpy().sum():
            entries[name] = ax.barh(rows, table[part], 0.65, left[part], color=style.COLOURS[k])[0]
    formulas = [solution.formula for solution in solutions.values()]
    entries["paper's formula"] = ax.plot(formulas, rows, "D", color="white", mec=style.INK)[0]
    bound = min(solution.bound for solution in solutions.values())
    entries["lower bound"] = ax.axvline(bound, color=style.INK, linewidth=1, linestyle="--")
    for row, solution in enumerate(solutions.values()):
        place = max(solution.objective, solution.formula), row
        text = f"+{solution.objective / solution.bound - 1:.1%}"
        ax.annotate(text, place, (8, 0), textcoords="offset points", va="center", fontsize=9)
    ax.set_yticks(rows, [style.text(name) for name in solutions])
    ax.set(xlim=(0, 1.13 * max(*formulas, *table.sum(axis=1))), ylim=(len(rows) - 0.5, -0.5))
    ax.xaxis.set_major_formatter("{x:,.10g}")
    style.legend(ax, entries)
    return ax


def load(solution: Solution, ax: Axes | None = None) -> Axes:
    """The share of the reactor's time that the heaviest products take, with their set-ups."""
    problem, plan = solution.problem, solution.timetable.plan
    times = {"batches": plan.batches * plan.rows.batch_time, "set-ups": plan.rows.setup_time}
    table = pd.DataFrame({name: plan.by_product(time) for name, time in times.items()})
    table = 100 * table / plan.cycle
    table = table.loc[table.sum(axis=1).sort_values(ascending=False, kind="stable").index]
    shown, rest = table[:MAX_BARS], table[MAX_BARS:]
    title = f"The reactor is in use {solution.usage:.1%} of the time"
    if len(rest):
        title += f"; {len(rest)} more products take {rest.to_numpy().sum():.1f}%"
    ax = style.axes(ax, 1.3 + 0.25 * len(shown), title=title, xlabel="share of the cycle (%)")
    rows = np.arange(len(shown))
    batches = ax.barh(rows, shown["batches"])[0]
    setups = ax.barh(rows, shown["set-ups"], left=shown["batches"], color=style.INK)[0]
    ax.set_yticks(rows, [style.text(problem.products[i]) for i in shown.index])
    ax.invert_yaxis()
    style.legend(ax, {"batches": batches, "set-ups": setups})
    return ax


def gap_map(
    results: pd.DataFrame, method: str, ax: Axes | None = None, *, column: str = "gap"
) -> Axes:
    """One method's gaps in the 64 cases of `paper.study`. A case with no result stays blank."""
    require_choice("method", method, list(results["method"].unique()))
    require_choice("column", column, ["gap", "formula_gap"])
    grid = np.full((4, 16), np.nan)
    for _, case in results[results["method"] == method].iterrows():
        if {case["setup"], case["holding"], case["rework"]} <= set(FACTORS):
            s, h, r = (FACTORS.index(case[name]) for name in ("setup", "holding", "rework"))
            grid[s, 4 * h + r] = case[column]
    kind = "timetable" if column == "gap" else "formula"
    title = f"{method.replace('_', ' ')}: gap of the {kind} to the bound (%)"
    ax = style.axes(ax, 2.7, title=title, xlabel="rework cost", ylabel="set-up cost")
    top = np.nanmax(grid, initial=1e-9)
    ax.pcolormesh(grid, cmap="Blues", vmin=-0.15 * top, vmax=top, edgecolors="white")
    for row, place in np.argwhere(np.isfinite(grid)):
        gap, ink = grid[row, place], "white" if grid[row, place] > 0.55 * top else style.INK
        text = f"{gap:.{2 if top < 1 else 1}f}"
        ax.text(place + 0.5, row + 0.5, text, ha="center", va="center", color=ink, fontsize=9)
    names = [f"×{Fraction(factor).limit_denominator(3)}" for factor in FACTORS]
    ax.set_xticks(np.arange(16) + 0.5, 4 * names, fontsize=9)
    ax.set_yticks(np.arange(4) + 0.5, names, fontsize=9)
    ax.vlines([4, 8, 12], 0, 4, color=style.GREY)
    above = ax.secondary_xaxis("top")
    above.set_ticks([2, 6, 10, 14], [f"holding cost {name}" for name in names], fontsize=9)
    above.tick_params(length=0)
    return ax


def _cost(unit: str) -> str:
    return f"cost per {style.text(unit) or 'unit of time'}"
