"""A plant with parallel units, shifts and due dates in a report."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import pandas as pd

from batchlab import multistage
from batchlab.errors import InfeasibleError, InputError
from batchlab.multistage.calendars import MAX_HOURS
from batchlab.publish.handover import Brief
from batchlab.reporting.dates import Calendar
from batchlab.reporting.gantt import Chart
from batchlab.reporting.kinds import Current, Goal, PlantView, miscounts, runs
from batchlab.reporting.kinds.multistage import news, tasks
from batchlab.reporting.kinds.multistage.delays import delays
from batchlab.reporting.words import amount, called, counted, hours, in_series, listed, named
from batchlab.tables import Row, Schema, Source, Table

MOMENTS = ("start", "end", "leave", "release", "due", "old_start")
LOADS = ("busy", "cleaning", "waiting", "down", "open", "blocked", "used")
TIMED_INPUTS = ("input orders", "input downtime", "input fixed", "input progress")
INPUT_HOURS = ("time", "hours", "min_wait", "max_wait", "clean_time", "empty_time")
MAX_EXPLAINED = 5  # late orders in the answer; the table of orders has them all


class Multistage(PlantView):
    problem: multistage.Problem

    PACKAGE: ClassVar = multistage
    GAINS: ClassVar = {
        "makespan": ("finishes {} sooner", "finishes {} later", "takes just as long"),
        "tardiness": (
            "cuts the weighted lateness by {}",
            "adds {} of weighted lateness",
            "is no later with its orders",
        ),
        "cleaning": ("washes for {} less", "washes for {} more", "washes just as long"),
        "waiting": ("has {} less waiting", "has {} more waiting", "has as much waiting"),
        "changes": ("moves {} fewer steps", "moves {} more steps", "moves as many steps"),
    }
    CURRENT = Schema("[order] [product]", numbers="[batches]", unique=False)
    DURATIONS = (*MOMENTS, *LOADS, "late", "held_up_for", "shift")
    UNITS: ClassVar = {"load": "%"}

    @classmethod
    def read(cls, data: Source, calendar: Calendar, **history: Any) -> Self:
        """A replan keeps the previous plan's start."""
        problem = multistage.read(data, start=calendar.start, **history)
        start = None if problem.start is None else problem.start.to_pydatetime()
        return cls(problem, replace(calendar, start=start))

    def solve(self, options: Mapping[str, Any], brief: Brief) -> multistage.Solution:
        """In a sweep, start from the other scenarios' plans."""
        if not brief.plans:
            return multistage.solve(self.problem, **options)
        starts = [self._from_file(plan) for plan in brief.plans]
        if brief.search:
            return multistage.solve(self.problem, **options, start_from=starts)
        best = multistage.solve(self.problem, **{**options, "effort": 0}, start_from=starts)
        if self.is_replan:  # then a bound holds only for the steps that it froze
            return best
        return replace(best, bound=min(max(best.bound, brief.bound), best.objective))

    def plan_file(self, solution: multistage.Solution) -> str:
        tables = (solution.schedule, solution.washes)
        return json.dumps([table.to_dict("list") for table in tables])

    def _from_file(self, text: str) -> multistage.Solution:
        """The timetable of a `plan_file`, with no claim to be good or even valid."""
        schedule, washes = map(pd.DataFrame, json.loads(text))
        return multistage.Solution(0, 0, 0, "makespan", self.problem, schedule, washes)

    @property
    def products(self) -> list[str]:
        return list(self.problem.products["product"])

    @property
    def is_replan(self) -> bool:
        return self.problem.history.is_replan

    def understood(self) -> list[str]:
        problem, units = self.problem, self.problem.units.groupby("stage")["unit"].agg(list)
        stages = [
            stage if units[stage] == [stage] else f"{stage} ({', '.join(units[stage])})"
            for stage in problem.stages["stage"]
        ]
        shifts = "no shifts" if problem.shifts.empty else "weekly shifts"
        if len(problem.shifts) and not self.calendar.start:
            shifts += ", with hour 0 on a Monday at 00:00"
        never_waits = len(stages) > 1 and "waiting" not in problem.rules
        shared = [
            f"{row.resource} ({amount(row.capacity)})" for row in problem.resources.itertuples()
        ]
        return [
            f"{counted(problem.batches, 'batch')} in {counted(len(problem.orders), 'order')}",
            named("product", self.products),
            in_series(stages),
            *([named("shared resource", shared)] if shared else []),
            *(["no batch may wait between stages"] if never_waits else []),
            "washes between some products" if problem.changeover.any() else "no changeover washes",
            shifts,
        ]

    def outcome(self, solution: multistage.Solution) -> list[str]:
        problem, late = self.problem, solution.late
        batches = counted(problem.batches, "batch")
        sentence = f"The plan makes {batches} in {hours(solution.makespan)}"
        if self.calendar.start:
            sentence += f", and ends on {self.calendar.in_words(solution.makespan)}"
        sentences = [f"{sentence}."]
        if len(late):
            which = listed(
                f"{called('order', order.order)} by {hours(order.late)}"
                for order in late.itertuples()
            )
            orders = counted(len(problem.orders), "order")
            sentences.append(f"It is late with {len(late):,} of {orders}: {which}.")
        elif problem.orders["due"].notna().any():
            sentences.append("Every order is on time.")
        made = set(solution.table("schedule")["product"])
        if unmade := [name for name in self.products if name not in made]:
            sentences.append(f"Never made, as no batches are ordered: {listed(unmade)}.")
        return sentences

    def goals(self, solution: multistage.Solution) -> list[Goal]:
        return [
            Goal(
                name,
                getattr(solution, name),
                bound=solution.bound if name == solution.goal else 0.0,
                unit="" if name == "changes" else "h",
            )
            for name in solution.goals
        ]

    def figures(self, solution: multistage.Solution) -> dict[str, float | str]:
        figures: dict[str, float | str] = {"late_orders": len(solution.late)}
        figures |= {name: getattr(solution, name) for name in ("makespan", "tardiness", "cleaning")}
        if self.is_replan:
            figures["changes"] = solution.changes
        if self.calendar.start:
            end = self.calendar.dates(pd.Series([solution.makespan])).iloc[0]
            figures["end"] = f"{end.round('min'):%Y-%m-%d %H:%M}"
        return figures

    def news(self, solution: multistage.Solution, obvious: multistage.Solution | None) -> list[str]:
        if not self.is_replan:
            return []
        sentences = [f"Planned again {self._at(self.problem.now)}.", *news.of_orders(solution)]
        sentences += [*news.of_steps(solution), *news.of_overruns(solution)]
        if obvious:
            sentences.append(
                "Against the previous plan, as batchlab repaired it with the least change, "
                f"this plan {self.gain(solution, obvious)}."
            )
        return sentences

    def unchecked(self, solution: multistage.Solution) -> list[str]:
        if not self.is_replan:
            return []
        scope = "That holds for the work still to start. What has begun is taken as fact."
        return [" ".join([scope, *news.of_overruns(solution)])]

    def remarks(self, solution: multistage.Solution) -> dict[str, str]:
        causes = [
            f"{called('order', row.order)}: {row.held_up_by} ({hours(row.held_up_for)})"
            for row in delays(solution).itertuples()
        ]
        if len(causes) > MAX_EXPLAINED:
            causes[MAX_EXPLAINED:] = ["the table of orders has the others"]
        remarks = {"Held up longest by": "; ".join(causes) + "."} if causes else {}
        if clean := self.problem.assumed_clean:
            which = "Every unit" if len(clean) == len(self.problem.units) else listed(clean)
            remarks["Assumed clean at the start"] = (
                f"{which}. If that is wrong, fill in last_made and since_wash in the table 'units'."
            )
        if self.is_replan:  # then it is the previous plan, which `news` has
            remarks["Against the obvious plan"] = ""
        return remarks

    def distance(self, solution: multistage.Solution) -> str:
        distance = super().distance(solution)
        if self.is_replan and solution.freeze and solution.bound:
            return re.sub("(?i)no plan", r"\g<0> that keeps the frozen steps", distance)
        return distance

    def bottleneck(self, solution: multistage.Solution) -> str:
        """The stage or resource with the highest load, in a sentence."""
        name, loads = solution.bottleneck, solution.table("stages").set_index("stage")["load"]
        if name in loads:
            share = f"{loads[name]:.0%} of their open hours"
            return f"{name}, whose units work, wash or are blocked for {share}."
        load = solution.table("resource_loads").set_index("resource")["load"][name]
        return f"{name}, a shared resource, which is used to {load:.0%} of its capacity."

    def gain(self, solution: multistage.Solution, other: multistage.Solution) -> str:
        gain = super().gain(solution, other)
        if len(solution.late) != len(other.late):
            late = (
                counted(len(solution.late), "late order") if len(solution.late) else "no late order"
            )
            gain += f", with {late} in place of {len(other.late):,}"
        return gain

    def result(self, solution: multistage.Solution, name: str) -> pd.DataFrame:
        table = solution.table(name)
        if name == "orders" and len(solution.late):
            return table.merge(delays(solution), how="left", on="order")
        return table

    def more_sheets(self, solution: multistage.Solution) -> dict[str, pd.DataFrame]:
        """The times in plain hours, if dates would lose fractions of a second."""
        times = pd.concat([solution.schedule, solution.washes])[["start", "end", "leave"]]
        is_lossy = (abs(times - (3600 * times).round() / 3600) > 1e-9).any(axis=None)
        return {"hours": times} if self.calendar.start and is_lossy else {}

    def input_units(self, name: str) -> dict[str, str]:
        return dict.fromkeys(
            self.problem.stages["stage"] if name == "products" else INPUT_HOURS, "h"
        )

    def on_clock(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        if name.startswith("input ") and name not in TIMED_INPUTS:
            return table  # a stage may well be called "release"
        return self.calendar.dated(table, *MOMENTS)

    def tasks(self, solution: multistage.Solution) -> pd.DataFrame:
        return tasks.of_units(solution)

    def work(self, solution: multistage.Solution) -> pd.DataFrame:
        return tasks.with_shifts(self.tasks(solution), self.problem, self.calendar)

    def chart(self, solution: multistage.Solution, table: pd.DataFrame) -> Chart:
        """The resources stand under the units."""
        problem, moments = self.problem, {}
        if len(problem.resources):
            rows = [*table["unit"].cat.categories, *problem.resources["resource"]]
            table = pd.concat([table, tasks.of_resources(solution)], ignore_index=True)
            table["unit"] = pd.Categorical(table["unit"], categories=list(dict.fromkeys(rows)))
        if self.is_replan:
            moments["now"] = problem.now
            if 0 < solution.freeze < solution.makespan - problem.now:
                moments["frozen to here"] = problem.now + solution.freeze
        due = problem.orders.set_index("order")["due"].dropna()
        orders = self.result(solution, "orders").itertuples()
        stories = {order.order: self._story(order) for order in orders}
        return Chart(table, self.products, self.calendar, due.to_dict(), stories, moments)

    def _story(self, order: Any) -> str:
        """When an order is due and done, and what held it up if it is late."""
        due = "" if pd.isna(order.due) else f"Due {self._at(order.due)}. "
        story = f"{due}Ends {self._at(order.end)}"
        if order.late:
            story += f", {hours(order.late)} late. Held up longest by {order.held_up_by}"
        return f"{story}."

    def _at(self, hour: float) -> str:
        if self.calendar.start and abs(hour) < MAX_HOURS:
            return f"on {self.calendar.in_words(hour)}"
        return f"at {hours(hour)}"

    def read_current(self, table: Table) -> pd.DataFrame:
        """Rows of order and batches. A row for a product serves its orders by their due dates."""
        orders = self.problem.orders.sort_values("due", kind="stable")
        left = dict(zip(orders["order"], orders["batches"].tolist(), strict=True))
        of_product = orders.groupby("product")["order"].agg(list).to_dict()
        by_column = {"order": {order: [order] for order in left}, "product": of_product}

        def orders_of(row: Row) -> list[str]:
            column = "product" if row.has("product") and not row.has("order") else "order"
            return list(by_column[column][row.name(column, column, by_column[column])])

        rows, counts = [], table.values("batches", Row.count)
        for served, given in zip(table.each(orders_of), counts, strict=False):
            count = sum(left[order] for order in served) if given is None else given
            for order in served:
                batches = count if order == served[-1] else min(count, left[order])
                left[order] = max(left[order] - batches, 0)
                count -= batches
                if batches:
                    rows.append((order, batches))
        return pd.DataFrame(rows, columns=["order", "batches"])

    def replay(self, current: pd.DataFrame, options: Mapping[str, Any]) -> Current:
        wanted = self.problem.orders.set_index("order")["batches"].to_dict()
        if miscounted := miscounts(current, "order", wanted):
            return Current(None, miscounted)
        plan = runs(current, "order")
        objective = options.get("objective", "makespan")
        try:
            return Current(multistage.evaluate(self.problem, plan, objective=objective))
        except (InfeasibleError, InputError) as error:
            return Current(None, [str(error)])


VIEW = Multistage
