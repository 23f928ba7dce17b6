"""Parallel lines and their market in a report. Its periods stand on one clock."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from batchlab import planning
from batchlab.reporting import work
from batchlab.reporting.dates import Calendar
from batchlab.reporting.kinds import Current, Goal, PlantView, running_order
from batchlab.reporting.words import (
    NOISE,
    amount,
    called,
    capital,
    counted,
    in_series,
    listed,
    named,
    rounded,
)
from batchlab.tables import Schema, Table, note, period_starts

MAX_BATCHES = 2_000_000  # in the plan in use; no plant that `read` accepts has time for more
HOUR = timedelta(hours=1)
SHORT = 1e-9  # the share of an order that is rounding error


class Lines(PlantView):
    problem: planning.Problem

    PACKAGE: ClassVar = planning
    GAINS: ClassVar = dict.fromkeys(
        ["profit", "estimated profit"], ("earns {} less", "earns {} more", "earns the same")
    )
    CURRENT = Schema("line period product", numbers="batches", unique=False)
    DURATIONS = ("makespan", "hours", "busy")
    UNITS: ClassVar = {"load": "%"}
    RENAMED: ClassVar = {"revenue": "margin"}

    def __init__(self, problem: planning.Problem, calendar: Calendar) -> None:
        """Periods that are named by dates keep them. Others each start as the one before ends."""
        hours = pd.Series(problem.market.hours, index=problem.periods)
        opens = hours.cumsum() - hours
        if calendar.start and (dates := _own_dates(hours, calendar.start)):
            calendar = replace(calendar, start=dates[0])
            opens = pd.Series([(date - dates[0]) / HOUR for date in dates], index=hours.index)
        super().__init__(problem, calendar)
        self._periods = pd.DataFrame({"start": opens, "end": opens + hours})

    def understood(self) -> list[str]:
        problem, hours = self.problem, amount(self.problem.market.hours.sum())
        has_breaks = self._periods["end"].max() > problem.market.hours.sum() + NOISE
        breaks = "each from its own date" if has_breaks else "with no break between them"
        open_hours = ""
        if (problem.available < problem.market.hours).any():
            totals = problem.available.sum(axis=1)
            span = " to ".join(dict.fromkeys(map(amount, (totals.min(), totals.max()))))
            open_hours = f", and a line can run for {span} h of that"
        return [
            named("product", problem.products),
            named("line", problem.lines),
            f"each has {in_series(problem.stages)}",
            named("period", problem.periods),
            f"they last {hours} h in all, {breaks}{open_hours}",
            "washes between some products" if problem.cleanup.any() else "no washes",
        ]

    def outcome(self, solution: planning.Solution) -> list[str]:
        production, orders = solution.table("production"), solution.table("orders")
        batches = counted(round(production["batches"].sum(), 1), "batch")
        sentence = f"The plan makes {batches} and earns a profit of {rounded(solution.objective)}"
        if self.calendar.start:
            end = self._periods["end"].max()
            sentence += f", from {self.calendar.in_words(0)} to {self.calendar.in_words(end)}"
        sentences = [f"{sentence}."]
        if solution.method == "relaxed":
            sentences.append("That is an estimate with fractional batches, which no line can run.")
        made = set(production["product"])
        if unmade := [called("product", name) for name in self.products if name not in made]:
            sentences.append(f"It never makes {listed(unmade)}.")
        short = _short(solution)
        if len(short):
            which = listed(_order_in_words(order) for order in short.itertuples())
            sentences.append(
                f"It misses {len(short):,} of {counted(len(orders), 'order')}: {which}."
            )
        elif len(orders):
            sentences.append("Every order is met in full and on time.")
        return sentences

    def goals(self, solution: planning.Solution) -> list[Goal]:
        name = "estimated profit" if solution.method == "relaxed" else "profit"
        return [Goal(name, solution.objective, solution.bound, higher_is_better=True)]

    def figures(self, solution: planning.Solution) -> dict[str, float | str]:
        batches, short = solution.table("production")["batches"].sum(), _short(solution)
        return {"batches": round(float(batches), 1), "orders_missed": len(short)}

    def remarks(self, solution: planning.Solution) -> dict[str, str]:
        problem = self.problem
        clean = [name for t, name in enumerate(problem.periods) if t not in problem.carry_over]
        if not (clean and problem.cleanup.any()):
            return {}
        which = listed(called("period", name) for name in clean) if problem.carry_over else ""
        return {
            "Clean starts": f"Each line starts {which or 'every period'} clean, with no wash "
            "before its first batch. To count those washes, set carry_over in the table 'periods'."
        }

    def summary(self, solution: planning.Solution) -> pd.DataFrame:
        """A row for each period: its batches, what is made, sold and short, and its profit."""
        periods = solution.table("profit").set_index("period")
        sales = solution.table("sales").groupby("period")
        table = sales[["made", "sold", "shortfall", "closing_stock"]].sum().reindex(periods.index)
        batches = solution.table("production").groupby("period")["batches"].sum()
        table.insert(0, "batches", batches.reindex(periods.index, fill_value=0))
        table = table.assign(profit=periods["profit"]).round(1)
        table = pd.concat([table, table.sum().drop("closing_stock").to_frame("Total").T])
        return self.on_clock("summary", table.rename_axis("period").reset_index())

    def bottleneck(self, hours: pd.DataFrame) -> str:
        """Where an hour is worth most, by the table `hours` of the shadow prices."""
        best = hours.loc[hours["value"].idxmax()]
        if not best["value"]:
            return "The market: more hours would add no profit."
        place = called("line", best["line"])
        if best["stage"] != "all":
            place = f"{called('stage', best['stage'])} on {place}"
        place += f" in {called('period', best['period'])}"
        return f"{capital(place)}: one more hour there adds about {best['value']:,.2f}."

    def on_clock(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        if name == "schedule":
            return self.calendar.dated(self._from_the_start(table), "start", "end")
        if self.calendar.start and "period" in table:
            periods = self.calendar.dated(self._periods, "start", "end").add_prefix("period_")
            return table.join(periods, on="period")
        return table

    def dated_periods(self) -> dict[str, str]:
        firsts = self.calendar.dates(self._periods["start"]) if self.calendar.start else {}
        return {period: f"{first.day} {first:%b %Y}" for period, first in firsts.items()}

    def _from_the_start(self, schedule: pd.DataFrame) -> pd.DataFrame:
        opens = schedule["period"].map(self._periods["start"]).astype(float)
        return schedule.assign(start=schedule["start"] + opens, end=schedule["end"] + opens)

    def tasks(self, solution: planning.Solution) -> pd.DataFrame:
        problem = self.problem
        units = [
            f"{called('line', line)} / {called('stage', stage)}"
            for line in problem.lines
            for stage in problem.stages
        ]
        if solution.method == "relaxed":
            return work.work_list(units, [])
        schedule = self._from_the_start(solution.table("schedule"))
        line = pd.Index(problem.lines).get_indexer(schedule["line"])
        j = pd.Index(problem.stages).get_indexer(schedule["stage"])
        rows = schedule[["start", "end", "product", "period", "batch"]].assign(
            unit=np.array(units, dtype=object)[line * len(problem.stages) + j]
        )
        making = work.tasks(work.MAKE, rows, quantity=schedule["quantity"])
        return work.work_list(units, [making, self._washes(rows, line, j)])

    def _washes(self, rows: pd.DataFrame, line: np.ndarray, j: np.ndarray) -> pd.DataFrame:
        """The wash before each batch: as the last batch leaves, or else as the period opens."""
        problem = self.problem
        before = rows.groupby("unit")[["product", "period", "batch", "end"]].shift()
        last_made = {at: problem.products[i] for at, i in problem.last_made.items()}
        opening = pd.Series(line, index=rows.index).map(last_made)
        before["product"] = before["product"].astype(object).where(before["end"].notna(), opening)
        same_period = before["period"] == rows["period"]
        carries = rows["period"].isin([problem.periods[t] for t in problem.carry_over])
        follows = same_period | (before["product"].notna() & carries)
        i = pd.Index(problem.products).get_indexer(before["product"])
        k = pd.Index(problem.products).get_indexer(rows["product"])
        start = before["end"].where(same_period, rows["period"].map(self._periods["start"]))
        washes = work.tasks(
            work.WASH,
            rows,
            start=start,
            end=start + problem.cleanup[line, i, k, j],
            product=before["product"],
            batch=before["batch"].where(same_period),
            detail="before " + rows["product"].astype(str),
        )
        return washes[follows]

    def read_current(self, table: Table) -> pd.DataFrame:
        problem = self.problem
        rows = running_order(
            table, line=problem.lines, period=problem.periods, product=problem.products
        )
        if rows["batches"].sum() > MAX_BATCHES:
            raise table.error(f"the plan in use may have up to {MAX_BATCHES:,} batches")
        return rows

    def replay(self, current: pd.DataFrame, options: Mapping[str, Any]) -> Current:
        problem, policy = self.problem, options.get("policy", "zw")
        sequences: dict[tuple[str, str], list[str]] = defaultdict(list)
        impossible = []
        for row in current.itertuples():
            sequences[row.line, row.period] += [row.product] * row.batches
            if not problem.makes[problem.lines.index(row.line), self.products.index(row.product)]:
                product = called("product", row.product)
                impossible.append(f"{called('line', row.line)} cannot make {product}")
        if impossible:
            return Current(None, list(dict.fromkeys(impossible)))
        # Time it in a plant that allows everything, and then hold it to the real one's rules.
        longest_batch = problem.times.sum(axis=2).max() + problem.cleanup.max()
        lenient = replace(
            problem,
            available=problem.available + longest_batch * (current["batches"].sum() + 1),
            allowed=np.ones_like(problem.allowed),
        )
        solution = planning.evaluate(lenient, sequences, policy="uis" if policy == "uis" else "zw")
        return Current(solution, planning.check(problem, solution.table("schedule"), policy))


def _own_dates(hours: pd.Series, start: datetime) -> list[datetime] | None:
    """When the periods begin by their names, at the clock time of the `start` if they give none."""
    names = list(hours.index)
    if not (dates := period_starts(names)):
        month = period_starts([f"{names[0]} {start.year}"]) if names[0].isalpha() else None
        if month and month[0].month != start.month:
            note(f"the period {names[0]!r} is dated from start, which is in {start:%B}")
        return None
    if all(date.time() == time() for date in dates):
        dates = [datetime.combine(date, start.time()) for date in dates]
    for name, date, following in zip(names, dates, dates[1:], strict=False):
        if hours[name] > (following - date) / HOUR + NOISE:
            note(
                f"the period {name!r} has more hours than there are until the next one's date, "
                "so the periods are dated one after another from start, and not by their names"
            )
            return None
    if dates[0] != start:
        note(f"the periods keep their own dates, so the plan starts on {dates[0]:%Y-%m-%d %H:%M}")
    return dates


def _short(solution: planning.Solution) -> pd.DataFrame:
    """The orders that are not met in full and on time, the worst first."""
    orders = solution.table("orders")
    short = orders[orders["late"] + orders["missed"] > SHORT * orders["quantity"]]
    return short.sort_values(["missed", "late"], ascending=False, kind="stable")


def _order_in_words(order: Any) -> str:
    """Such as "Lemon for Acme in week 2 (40 short)"."""
    words = called("product", order.product)
    if order.customer:
        words += f" for {order.customer}"
    if pd.notna(order.period):
        words += f" in {called('period', order.period)}"
    parts = {"short": order.missed, "late": order.late}
    faults = [
        f"{rounded(quantity, 1)} {fault}"
        for fault, quantity in parts.items()
        if quantity > SHORT * order.quantity
    ]
    return f"{words} ({', '.join(faults)})"


VIEW = Lines
