"""The work that is left to plan, with every rule resolved to steps and units.

The search plans the rows of `open_steps`, on units that are in their `unit_states`. `whole_plan`
then joins its timetable to the past. The checker uses none of this.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from batchlab.multistage.history import STEP, WASH, frame
from batchlab.multistage.problem import SLACK, Floats, Problem, Span, between, merged

NEED: dict[str, type] = {"product": str, "stage": str, "during": str, "resource": str}
NEED |= {"amount": float, "hours": float}
USE = {"resource": str, "start": float, "end": float, "amount": float}
USE |= {"batch": object, "unit": str, "during": str}


class Spell(NamedTuple):
    """A span of unbroken work, and the rows of `needs` that the step has in it."""

    start: float
    end: float
    needs: list[Any]


def batches(problem: Problem) -> pd.DataFrame:
    """A row for each batch of each order: batch, order, product, quantity.

    A batch that has no name yet has a number below 0. A quantity that is not known is NaN.
    """
    past, orders = problem.history, problem.orders.set_index("order")
    named = pd.concat(
        table[["batch", "order"]] for table in (past.steps, past.planned, problem.fixed)
    )
    named = named[named["order"].isin(orders.index)].drop_duplicates()
    lacking = orders["batches"].sub(named["order"].value_counts(), fill_value=0)[orders.index]
    new = pd.DataFrame({"order": orders.index.repeat(lacking.clip(lower=0).astype(int))})
    new["batch"] = min([0, *named["batch"]]) - 1 - np.arange(len(new))
    rows = pd.concat([named, new]).astype({"batch": int})
    rows = rows.iloc[np.argsort(orders.index.get_indexer(rows["order"]), kind="stable")]
    rows = rows.join(orders["product"], on="order").reset_index(drop=True)

    made = rows["batch"].map(past.steps.groupby("batch")["quantity"].first()).astype(float)
    by_order = made.groupby(rows["order"])
    left = rows["order"].map(orders["quantity"]) - by_order.transform("sum")
    share = left / (rows["order"].map(orders["batches"]) - by_order.transform("count"))
    full = rows["product"].map(problem.batch_sizes())
    return rows.assign(quantity=made.fillna(share).fillna(full).astype(float).round(9))


def open_steps(problem: Problem) -> pd.DataFrame:
    """A row for each step to be planned: order by order, batch by batch, stage by stage.

    - batch, order, product, quantity: as in `batches`.
    - stage, min_wait, max_wait: the limits are those of the wait after the step.
    - unit, start, end: those of a fixed or begun step, or else "" and NaN. A fixed step's `end` is
      NaN unless the planner gave it.
    - begun: this is the latest begun step of a batch that has more to do. It is here only to say
      when the batch is ready, and needs no wash, open hours or resource: `unit_states` and `taken`
      already count it. Its `max_wait` is kept if at all possible, and else overrun the least.
    - holds: a begun step keeps its unit until it leaves, and is the first there. One that does not
      is on no unit at all.
    - was_unit, was_start: where the previous plan had the step, or else "" and NaN.
    """
    past, key = problem.history, ["batch", "stage"]
    number = {stage: j for j, stage in enumerate(problem.stages["stage"])}
    steps = batches(problem).merge(problem.wait_limits(), on="product", how="left")
    latest = past.steps.sort_values("start").drop_duplicates("batch", keep="last")
    latest = latest.assign(begun=True, holds=latest["leave"].isna())
    given = pd.concat([latest, problem.fixed.assign(begun=False, holds=False)])
    steps = steps.merge(given[[*key, "unit", "start", "end", "begun", "holds"]], "left", on=key)
    was = past.planned[[*key, "unit", "start"]].set_index(key).add_prefix("was_")
    steps = steps.join(was, on=key)
    for column in ("begun", "holds"):
        steps[column] = steps[column].eq(True)

    stage = steps["stage"].map(number)
    under_way = stage.where(steps["begun"] | (steps["start"] < 0))
    steps = steps[~(stage < under_way.groupby(steps["batch"]).transform("min"))]
    steps = steps[~steps["begun"] | steps.duplicated("batch", keep="last")]
    return steps.fillna({"unit": "", "was_unit": ""}).reset_index(drop=True)


def unit_states(problem: Problem) -> pd.DataFrame:
    """How the plan finds each unit, in a table with the index unit.

    - last_made: a product or family, or "" if the unit is clean.
    - since_wash: the batches since the periodic wash, which may be more than is allowed.
    - washed: the hours of the longest wash since `last_made`.
    - free: the hour from which it can work or be washed, unless a begun step `holds` it longer.
    """
    past = problem.history
    clean_time = problem.stages.set_index("stage")["clean_time"]
    tasks, rows = defaultdict(list), []
    for task in [*past.steps.itertuples(), *past.washes.itertuples()]:
        tasks[task.unit].append(task)
    for unit in problem.units.itertuples():
        last_made, since_wash, washed, free = unit.last_made, unit.since_wash, 0.0, past.now
        for task in sorted(tasks[unit.unit], key=lambda task: task.start):
            free = max(free, task.end)
            if hasattr(task, "batch"):
                last_made, since_wash, washed = task.product, since_wash + 1, 0.0
                free = np.fmax(free, task.leave)
            else:
                washed = max(washed, task.end - task.start)
                since_wash = 0 if washed >= clean_time[unit.stage] - SLACK else since_wash
        rows.append((unit.unit, last_made, since_wash, washed, free))
    columns = {"unit": str, "last_made": str, "since_wash": int, "washed": float, "free": float}
    return frame(columns, rows).set_index("unit")


def first_washes(problem: Problem) -> Floats:
    """[product, unit]: the hours of changeover that a unit needs if this product is its first.

    After a family it is the longest that any of its products would need.
    """
    hours = np.zeros((len(problem.products), len(problem.units)))
    stages = pd.Index(problem.stages["stage"]).get_indexer(problem.units["stage"])
    for unit, state in enumerate(unit_states(problem).itertuples()):
        if members := problem.members(state.last_made):
            needed = problem.changeover[members, :, stages[unit]].max(axis=0)
            hours[:, unit] = np.where(needed > state.washed + SLACK, needed, 0.0)
    return hours


def needs(problem: Problem) -> pd.DataFrame:
    """What each step and wash needs: product, stage, during, resource, amount, hours.

    A wash's product is the one before it. That may be a unit's `last_made`, even "" or a family.
    `hours` is infinite if the resource is needed throughout. No amount is 0.
    """
    if problem.uses.empty:
        return frame(NEED)
    families, rows = problem.families(), dict[tuple[str, ...], tuple[float, float]]()
    given = dict(list(problem.uses.groupby("product")))
    given = {name: list(table.itertuples()) for name, table in given.items()}
    for name in dict.fromkeys([*families, *unit_states(problem)["last_made"]]):
        for owner in ("", families.get(name, ""), name):
            for use in given.get(owner, ()):
                rows[name, use.stage, use.during, use.resource] = use.amount, use.hours
    return frame(NEED, (key + need for key, need in rows.items() if need[0]))


def working(problem: Problem, schedule: pd.DataFrame) -> pd.DataFrame:
    """The steps with a row for each unbroken span of work, so with several if they pause."""
    spells = Spells.around(problem, schedule)
    spans = [
        (step.Index, *span)
        for step in schedule.itertuples()
        for span in merged([spell[:2] for spell in spells.of(step, step.start, step.end)])
    ]
    times = frame({"row": int, "start": float, "end": float}, spans)
    rows = schedule.loc[times["row"]].reset_index(drop=True)
    return rows.assign(start=times["start"], end=times["end"])


def usage(problem: Problem, schedule: pd.DataFrame, washes: pd.DataFrame) -> pd.DataFrame:
    """When these steps and washes use each resource. A step that pauses has several rows."""
    spells, rows = Spells.around(problem, schedule), list[Any]()
    for step in schedule.itertuples():
        for need, span in spells.step_uses(step):
            rows.append((need.resource, *span, need.amount, step.batch, step.unit, "work"))
    for wash in washes.rename(columns={"from": "product"}).itertuples():
        for need, span in spells.wash_uses(wash):
            rows.append((need.resource, *span, need.amount, None, wash.unit, "wash"))
    table = frame(USE, rows).astype({"batch": "Int64"}).round(9)
    return table.sort_values(["resource", "start"], kind="stable", ignore_index=True)


def taken(problem: Problem) -> pd.DataFrame:
    """The use of resources by begun steps and washes that ends after `now`.

    It may exceed a resource's capacity, and then leaves nothing for others.
    """
    past = problem.history
    uses = usage(problem, past.steps, past.washes)
    return uses[uses["end"] > past.now + SLACK].reset_index(drop=True)


class Spells:
    """The spans in which a step works, between the times when its unit or a resource is closed."""

    def __init__(self, problem: Problem, since: float, until: float) -> None:
        self._problem, self._since, self._until = problem, since, until
        groups = needs(problem).groupby(["product", "stage", "during"])
        self._needs = {key: list(table.itertuples()) for key, table in groups}
        self._closed: dict[tuple[str, ...], list[Span]] = {}

    @classmethod
    def around(cls, problem: Problem, schedule: pd.DataFrame) -> "Spells":
        return cls(problem, min([0.0, *schedule["start"]]), max([0.0, *schedule["end"]]))

    def needs(self, product: str, stage: str, during: str) -> list[Any]:
        return self._needs.get((product, stage, during), [])

    def of(self, step: Any, start: float, end: float, hours: float = math.inf) -> list[Spell]:
        """The spells of a step from `start` on, until `end` or until it has worked these hours."""
        own = self.needs(step.product, step.stage, "work")
        time, done, spells = start, 0.0, []
        for goal in sorted({hours, *(min(need.hours, hours) for need in own)}):
            active = [need for need in own if need.hours >= goal]
            for opens, closes in self.open([step.unit, *(n.resource for n in active)], time, end):
                if done >= goal - SLACK:
                    break
                time = min(closes, opens + goal - done)
                done += time - opens
                if time > opens + SLACK:
                    spells.append(Spell(opens, time, active))
            if done < goal - SLACK:
                break
        return spells

    def open(self, names: list[str], start: float, end: float) -> list[Span]:
        """The spans between two hours in which all these units and resources are open."""
        if (key := tuple(names)) not in self._closed:
            each = (self._problem.closed(name, self._until, self._since) for name in names)
            self._closed[key] = merged([span for spans in each for span in spans])
        closed = self._closed[key]
        first = bisect_left(closed, start, key=lambda span: span[1])
        return between(closed[first : bisect_left(closed, (end,))], start, end)

    def step_uses(self, step: Any) -> Iterator[tuple[Any, Span]]:
        """Each need of a step, with each span in which the step has it."""
        own = self.needs(step.product, step.stage, "work")
        spells = self.of(step, step.start, step.end) if own else []
        for need in own:
            for span in merged([spell[:2] for spell in spells if need in spell.needs]):
                yield need, span

    def wash_uses(self, wash: Any) -> Iterator[tuple[Any, Span]]:
        """The same for a wash, whose `product` is the one before it."""
        for need in self.needs(wash.product, wash.stage, "wash"):
            yield need, (wash.start, min(wash.end, wash.start + need.hours))


def sunk(problem: Problem) -> dict[str, float]:
    """What the past adds to "cleaning" and "waiting", and the least that it makes "makespan"."""
    past = problem.history
    return {
        "makespan": max([-math.inf, *past.steps["end"]]),
        "cleaning": float((past.washes["end"] - past.washes["start"]).sum()),
        "waiting": float(waits(past.steps).sum()),
    }


def finished(problem: Problem) -> Floats:
    """For each order, the latest end of its begun steps, or minus infinity."""
    ends = problem.history.steps.groupby("order")["end"].max()
    return np.array(ends.reindex(problem.orders["order"], fill_value=-math.inf), dtype=float)


def waits(schedule: pd.DataFrame) -> pd.Series:
    """The hours for which a batch waits after each step; NaN after its last one."""
    onward = schedule.sort_values("start").groupby("batch")["start"].shift(-1)
    return onward.reindex(schedule.index) - schedule["end"]


def whole_plan(
    problem: Problem, schedule: pd.DataFrame, washes: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A solution's `schedule` and `washes`, from those of the `open_steps` alone.

    `schedule` has the columns batch (as in `open_steps`), order, product, stage, unit, start, end
    and leave. New batches are numbered in the order in which they start.
    """
    past, key = problem.history, ["batch", "stage"]
    quantities = batches(problem).set_index("batch")["quantity"]
    steps = schedule.assign(quantity=schedule["batch"].map(quantities))[list(STEP)].astype(STEP)
    if past.is_replan:
        begun = past.steps.set_index(key).fillna({"leave": steps.set_index(key)["leave"]})
        steps = _joined(begun.reset_index()[list(STEP)], steps, past.now).drop_duplicates(key)
        washes = _joined(past.washes, washes.astype(WASH), past.now)
        place = {unit: number for number, unit in enumerate(problem.units["unit"])}
        washes = washes.sort_values("start", kind="stable")
        washes = washes.sort_values("unit", key=lambda units: units.map(place), kind="stable")
    steps = steps.sort_values("start", kind="stable")
    new = steps["batch"][steps["batch"] < 0].unique()
    names = np.arange(past.last_batch + 1, past.last_batch + 1 + steps["batch"].nunique())
    names = np.setdiff1d(names, steps["batch"])[: len(new)]
    renamed = steps["batch"].map(pd.Series(names, index=new)).fillna(steps["batch"])
    steps = steps.assign(batch=renamed.astype(int))
    steps = steps.sort_values("batch", kind="stable", ignore_index=True)
    washes = washes.reset_index(drop=True)
    if steps["quantity"].isna().all():
        steps = steps.drop(columns="quantity")
    return steps, washes


def _joined(past: pd.DataFrame, future: pd.DataFrame, now: float) -> pd.DataFrame:
    state = np.where(past["end"] > now + SLACK, "running", "done")
    return pd.concat([past.assign(state=state), future.assign(state="planned")], ignore_index=True)
