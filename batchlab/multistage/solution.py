"""A checked schedule of a multistage plant, and its result tables."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from batchlab.common.results import Result, number
from batchlab.multistage import work
from batchlab.multistage.problem import SLACK, Problem

UNITS = {  # of each goal
    "makespan": "h",
    "tardiness": "weighted h",
    "cleaning": "h",
    "waiting": "h",
    "changes": "steps",
}


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """When and where each batch and each wash runs.

    `table` builds "schedule", "cleaning", "orders", "units", "stages" and "downtime". A plant with
    resources also has "resources" and "resource_loads", and a replan has "changes". The value
    of every goal is a member, and covers the whole timetable, with its past.

    Attributes
    ----------
    goal
        The first goal, which `objective` and `bound` measure.
    problem
        The problem that was solved.
    schedule
        A row for each step. The batch holds its unit from `start` to `leave`, and works to `end`.
    washes
        A row for each wash: unit, stage, start, end, from, to, reason.
    goals
        The goals that were asked for, in rank.
    freeze
        The hours after `now` in which the previous plan's steps were to stay.
    reasons
        Why each frozen step had to move, by its batch and stage, in words such as "Mixer 1 is
        down".
    """

    goal: str
    problem: Problem
    schedule: pd.DataFrame
    washes: pd.DataFrame
    goals: tuple[str, ...] = ()
    freeze: float = 0.0
    reasons: Mapping[tuple[int, str], str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "goals", tuple(self.goals) or (self.goal,))

    @property
    def makespan(self) -> float:
        """The hour at which the last batch is finished."""
        return float(self.schedule["end"].max())

    @property
    def tardiness(self) -> float:
        """The sum over the orders of weight × hours late."""
        orders = self._orders()
        return round(float((orders["weight"] * orders["late"]).sum()), 9)

    @property
    def cleaning(self) -> float:
        """The hours of all washes."""
        return round(float((self.washes["end"] - self.washes["start"]).sum()), 9)

    @property
    def waiting(self) -> float:
        """The hours for which batches wait between their stages."""
        return round(float(work.waits(self.schedule).sum()), 9)

    @property
    def changes(self) -> int:
        """How many steps have another unit or start than in the previous plan."""
        return len(self._changes())

    @property
    def overruns(self) -> pd.DataFrame:
        """The steps after which a batch waits too long, with the hours `wait` and `max_wait`.

        Only a replan has any, and only after steps that had begun.
        """
        steps = self.schedule.assign(wait=work.waits(self.schedule).round(9))
        steps = steps.merge(self.problem.wait_limits(), on=["product", "stage"])
        columns = ["batch", "order", "product", "stage", "unit", "end", "wait", "max_wait"]
        return steps[steps["wait"] > steps["max_wait"] + SLACK][columns].reset_index(drop=True)

    @property
    def late(self) -> pd.DataFrame:
        """The late orders, the latest first."""
        orders = self._orders().query("late > 0")
        return orders.sort_values("late", ascending=False, kind="stable", ignore_index=True)

    @property
    def bottleneck(self) -> str:
        """The stage or resource with the highest load.

        A stage's load is the share of its units' open hours in which they work, are washed, or are
        blocked by a batch.
        """
        loads = [self._stages().set_index("stage")["load"]]
        if len(self.problem.resources):
            loads.append(self._resource_loads().set_index("resource")["load"])
        return str(pd.concat(loads).idxmax())

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        tables = {
            "schedule": self.schedule.copy,
            "cleaning": self.washes.copy,
            "orders": self._orders,
            "units": self._units,
            "stages": self._stages,
            "downtime": self._downtime,
        }
        if len(self.problem.resources):
            tables |= {"resources": self._resources, "resource_loads": self._resource_loads}
        if self.problem.history.is_replan:
            tables["changes"] = self._changes
        return tables

    def _resources(self) -> pd.DataFrame:
        return work.usage(self.problem, self.schedule, self.washes)

    def _resource_loads(self) -> pd.DataFrame:
        """`used` is in hours of the whole capacity."""
        table, uses = self.problem.resources.set_index("resource"), self._resources()
        hours = uses["amount"] * (uses["end"].clip(lower=0) - uses["start"].clip(lower=0))
        table["used"] = hours.groupby(uses["resource"]).sum() / table["capacity"]
        table["used"] = table["used"].replace(math.inf, math.nan).fillna(0.0)
        table["open"] = [
            max(self.makespan, 0) - sum(b - a for a, b in self.problem.closed(name, self.makespan))
            for name in table.index
        ]
        return table.assign(load=_share(table["used"], table["open"])).round(9).reset_index()

    def _changes(self) -> pd.DataFrame:
        key = ["batch", "stage"]
        was = self.problem.history.planned.set_index(key)[["unit", "start"]].add_prefix("old_")
        steps = self.schedule.join(was, on=key, how="inner")
        steps = steps.assign(shift=(steps["start"] - steps["old_start"]).round(9))
        steps = steps[(steps["unit"] != steps["old_unit"]) | (steps["shift"].abs() > SLACK)]
        names = ["batch", "order", "product", "stage"]
        table = steps[[*names, "old_unit", "old_start", "unit", "start", "shift"]].assign(
            frozen=steps["old_start"] < self.problem.now + self.freeze - SLACK,
            reason=[self.reasons.get(step, "") for step in steps.set_index(key).index],
        )
        return table.sort_values("old_start", kind="stable", ignore_index=True)

    def _orders(self) -> pd.DataFrame:
        spans = self.schedule.groupby("order").agg(start=("start", "min"), end=("end", "max"))
        orders = self.problem.orders.join(spans, on="order")
        late = (orders["end"] - orders["due"]).clip(lower=0).fillna(0)
        quantity = orders.pop("quantity")
        orders["late"] = late.round(9)
        if "quantity" in self.schedule:
            made = self.schedule.drop_duplicates("batch").groupby("order")["quantity"]
            orders["quantity"] = quantity.fillna(orders["order"].map(made.sum(min_count=1)))
        return orders

    def _downtime(self) -> pd.DataFrame:
        rows = [
            (unit, start, end)
            for unit in self.problem.units["unit"]
            for start, end in self.problem.closed(unit, until=self.makespan)
        ]
        table = pd.DataFrame(rows, columns=["unit", "start", "end"])
        return table.astype({"start": float, "end": float})

    def _units(self) -> pd.DataFrame:
        """How each unit spends the hours up to the makespan. Waiting may fall in downtime."""
        units, steps = self.problem.units.set_index("unit")[["stage"]], self.schedule
        closed = self._downtime()

        def hours(table: pd.DataFrame, since: str, until: str) -> pd.Series:
            lengths = table[until].clip(lower=0) - table[since].clip(lower=0)
            return lengths.groupby(table["unit"]).sum().reindex(units.index, fill_value=0.0)

        may_pause = self.problem.rules & {"pause", "fixed_end", "replan"}
        units["batches"] = steps["unit"].value_counts().reindex(units.index, fill_value=0)
        units["busy"] = hours(
            work.working(self.problem, steps) if may_pause else steps, "start", "end"
        )
        units["cleaning"] = hours(self.washes, "start", "end")
        units["waiting"] = hours(steps, "end", "leave")
        units["down"] = hours(closed, "start", "end")
        units["open"] = max(self.makespan, 0) - units["down"]
        held = steps.assign(end=steps["leave"].clip(upper=self.makespan))
        units["blocked"] = (hours(_while_open(held, closed), "start", "end") - units["busy"]).clip(
            0
        )
        return _with_load(units)

    def _stages(self) -> pd.DataFrame:
        by_stage = self._units().drop(columns=["unit", "load"]).groupby("stage", sort=False)
        stages = by_stage.sum()
        stages.insert(0, "units", by_stage.size())
        return _with_load(stages)

    def _facts(self) -> dict[str, str]:
        proof = "proved" if self.status == "optimal" else f"gap {100 * self.gap:.2g}%"
        facts = {
            self.goal: f"{number(self.objective)} {UNITS[self.goal]}",
            "lower bound": f"{number(round(self.bound, 2))} {UNITS[self.goal]}",
            "status": f"{self.status} ({proof})",
        }
        if self.problem.orders["due"].notna().any():
            facts["late orders"] = f"{len(self.late)} of {len(self.problem.orders)}"
        if self.problem.history.is_replan:
            facts["steps moved"] = f"{self.changes:,} of {len(self.problem.history.planned):,}"
        name = self.bottleneck
        is_stage = name in set(self.problem.stages["stage"])
        return facts | {"busiest stage" if is_stage else "busiest resource": name}


def _while_open(spans: pd.DataFrame, closed: pd.DataFrame) -> pd.DataFrame:
    """The spans on each unit's own clock, which stands still while the unit is closed."""
    spans = spans[["unit", "start", "end"]].astype({"start": float, "end": float})
    for unit, stops in closed.groupby("unit"):
        edges = stops[["start", "end"]].to_numpy().ravel()
        lost = np.repeat([0, *(stops["end"] - stops["start"]).cumsum()], 2)[1:-1]
        own = spans.loc[spans["unit"] == unit, ["start", "end"]]
        spans.loc[own.index, ["start", "end"]] = own - np.interp(own, edges, lost)
    return spans


def _share(hours: pd.Series, available: pd.Series) -> pd.Series:
    return (hours / available.where(available > 0)).fillna(0.0)


def _with_load(table: pd.DataFrame) -> pd.DataFrame:
    blocked = table.pop("blocked")
    load = _share(table["busy"] + table["cleaning"] + blocked, table["open"])
    return table.assign(load=load, blocked=blocked).round(9).reset_index()
