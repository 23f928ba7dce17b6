"""Give a problem the history that its previous plan and the news since then come to."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from batchlab.errors import InputError
from batchlab.multistage.history import STEP, WASH, History, frame
from batchlab.multistage.problem import SLACK, WEEK, Problem, fewest_batches
from batchlab.multistage.reading.previous import Previous, in_words
from batchlab.multistage.reading.progress import Reports, Task
from batchlab.multistage.reading.replay import Replay
from batchlab.tables import Row, note
from batchlab.tables.grids import listed

MOST_NAMED = 4  # steps in one note


def replan(problem: Problem, previous: Previous, now: float, progress: Sequence[Row]) -> Problem:
    """The problem from `now` on. `progress` has the rows of that table."""
    _require_same_plant(problem, previous)
    reports = Reports(problem, previous, now)
    steps = reports.tasks(progress)
    washes = [
        Task(0, "", wash[5], wash.stage, wash.unit, wash.start, wash.end, wash.end, planned=wash)
        for wash in previous.washes.itertuples()
    ]
    for wash in washes:
        wash.knows_start = wash.planned.state != "planned"
        wash.knows_end = wash.planned.state == "done"
    replay = Replay(problem, [*steps, *washes], now)

    begun = [step for step in steps if step.start < math.inf]
    _require_same_recipes(problem, begun)
    past = frame(STEP, (_step_row(problem, step) for step in begun)).round(9)
    past = past.sort_values("start", kind="stable", ignore_index=True)
    past_washes = previous.washes.assign(
        start=[wash.start for wash in washes], end=[wash.end for wash in washes]
    )[list(WASH)]
    is_to_come = np.isinf(past_washes["start"])
    orders = _with_begun_batches(problem, previous, past)
    history = History(
        now=now,
        steps=past,
        washes=past_washes[past_washes["end"] > past_washes["start"] + SLACK].round(9),
        planned=_still_wanted(orders, previous, past),
        planned_washes=previous.washes[is_to_come][list(WASH)].reset_index(drop=True),
        last_batch=reports.last_batch,
        late=previous.late,
    )
    problem = replace(problem, orders=orders, history=history)
    _require_known_residues(problem)
    _note_slips(problem, previous)
    _note_news(problem, previous, replay)
    _note_missed_washes(problem, replay)
    _note_overruns(problem, replay)
    return problem


def _step_row(problem: Problem, step: Task) -> tuple[object, ...]:
    if step.planned:
        quantity = step.planned.quantity
    else:
        order = problem.orders.set_index("order").loc[step.order]
        quantity = order["quantity"] / order["batches"]
    leave = step.leave if step.leave < math.inf else math.nan
    names = step.batch, step.order, step.product, step.stage, step.unit
    return *names, step.start, step.end, leave, quantity


def _require_same_plant(problem: Problem, previous: Previous) -> None:
    """Units and products may come and go, but not all at once, and the stages stay."""
    known = {"stage": problem.stages, "unit": problem.units, "product": problem.products}
    for kind, table in known.items():
        theirs = previous.steps[kind].drop_duplicates()
        strange = theirs[~theirs.isin(table[kind])]
        if len(strange) == len(theirs) or (kind == "stage" and len(strange)):
            fault = f"this plant has no {kind} {listed(strange)}"
            raise InputError(f"previous: {previous.name} is another plant's plan: {fault}")
    if previous.start is None and problem.hour_of_week and len(problem.shifts):
        fault = f"{previous.name} has no dates, so its shifts count from a Monday at 00:00"
        raise InputError(f"previous: {fault}. Give such a `start`, or none")


def _require_same_recipes(problem: Problem, begun: list[Task]) -> None:
    """A batch of a listed order must have begun as that order is now to be made."""
    product = dict(zip(problem.orders["order"], problem.orders["product"], strict=True))
    routes = problem.wait_limits().groupby("product")["stage"].agg(list).to_dict()
    batches: dict[int, list[Task]] = {}
    for step in begun:
        if step.order in product:
            batches.setdefault(step.batch, []).append(step)
    for steps in batches.values():
        first = min(steps, key=lambda step: step.start)
        if first.product != product[first.order]:
            fault = f"order {first.order} is for {product[first.order]!r}"
            advice = "Give the new order another name, or check `previous`"
            raise InputError(f"{fault}, but has already begun as {first.product!r}. {advice}")
        route = routes[first.product]
        if first.start < 0 and first.stage in route:
            route = route[route.index(first.stage) :]
        if {step.stage for step in steps} != set(route[: len(steps)]):
            made = ", ".join(step.stage for step in steps)
            fault = f"batch {first.batch} (order {first.order}) has been through {made}"
            advice = "Report each of its steps, and give a changed recipe a new product's name"
            raise InputError(f"{fault}, but its recipe has {', '.join(route)}. {advice}")


def _require_known_residues(problem: Problem) -> None:
    if problem.changeover.any():
        last = problem.history.steps.drop_duplicates("unit", keep="last")
        for step in last[last["unit"].isin(problem.units["unit"])].itertuples():
            if step.product not in set(problem.products["product"]):
                fault = f"{step.unit} last made {step.product!r}, and its wash depends on that"
                raise InputError(f"{fault}: keep its row in the table 'products'")


def _with_begun_batches(problem: Problem, previous: Previous, past: pd.DataFrame) -> pd.DataFrame:
    """The orders, each with its begun batches and as many others as it still needs."""
    orders = problem.orders
    begun = past.drop_duplicates("batch").groupby("order")["quantity"]
    count = orders["order"].map(begun.size()).fillna(0)
    made = orders["order"].map(begun.sum(min_count=1))
    largest = orders["product"].map(problem.batch_sizes()).astype(float)
    left = (orders["quantity"] - made).round(6).clip(lower=0)
    is_by_quantity = orders["batches"] == fewest_batches(orders["quantity"], largest)
    batches = orders["batches"].mask(
        is_by_quantity & left.notna(), count + fewest_batches(left, largest)
    )
    batches = np.maximum(batches.mask(left == 0, count), count).astype(int)
    before = orders["order"].map(previous.steps.groupby("order")["batch"].nunique())
    for order in orders[(count > 0) & (orders["batches"] < before)].itertuples():
        note(
            f"order {order.order} has shrunk. What has begun counts towards it, so that leaves "
            f"{int(batches[order.Index] - count[order.Index])} of its batches to start"
        )
    return orders.assign(batches=batches)


def _still_wanted(orders: pd.DataFrame, previous: Previous, past: pd.DataFrame) -> pd.DataFrame:
    """The planned steps that have not begun. An order that has shrunk loses its latest batches."""
    steps = previous.steps[list(STEP)].merge(orders[["order", "product"]]).sort_values("start")
    batches = pd.concat([past, steps]).drop_duplicates("batch")
    room = batches["order"].map(orders.set_index("order")["batches"])
    kept = batches["batch"][batches.groupby("order").cumcount() < room]
    key = ["batch", "stage"]
    has_begun = steps.set_index(key).index.isin(past.set_index(key).index)
    return steps[steps["batch"].isin(kept) & ~has_begun].reset_index(drop=True)


def _some(phrases: Iterable[str]) -> str:
    every = list(phrases)
    more = f"; and {len(every) - MOST_NAMED:,} more" if len(every) > MOST_NAMED else ""
    return "; ".join(every[:MOST_NAMED]) + more


def _note_slips(problem: Problem, previous: Previous) -> None:
    """A mistyped `now` takes all the work as done, and a renamed order is made twice."""
    idle = problem.now - previous.steps["end"].max()
    if idle > WEEK:
        note(
            f"`now` is {idle / 24:,.0f} days after the previous plan's end, so all its work is "
            "taken to be done. If it is not, check the date"
        )
    orders, past = problem.orders, problem.history.steps
    gone = past["order"][past["order"].isin(set(previous.late) - set(orders["order"]))]
    steps = previous.steps[previous.steps["order"].isin(gone)]
    sizes = steps.groupby(["order", "product"], as_index=False).agg(batches=("batch", "nunique"))
    new = orders[~orders["order"].isin(previous.steps["order"])]
    alike = new.merge(sizes, on=["product", "batches"], suffixes=("", "_gone"))
    if pairs := _some(f"{row.order} like {row.order_gone}" for row in alike.itertuples()):
        note(
            f"a new order is like a deleted one that had begun: {pairs}. It is made in full. "
            "If it was only renamed, give it its old name"
        )


def _note_news(problem: Problem, previous: Previous, replay: Replay) -> None:
    def at(hour: float) -> str:
        return in_words(hour, problem.start)

    steps = previous.steps
    unlisted = steps[~steps["order"].isin(problem.orders["order"])]
    if len(dropped := unlisted["order"][unlisted["end"] > problem.now].unique()):
        note(f"the rest of order {listed(dropped)} is dropped, since it is no longer listed")
    advice = "If it went otherwise, say so in the table 'progress'"
    if paused := _some(f"{s} on {s.unit}, to {at(s.end)}" for s in replay.paused):
        note(f"work pauses for downtime, and so runs longer: {paused}. {advice}")
    if cut := _some(f"on {wash.unit} at {at(wash.end)}" for wash in replay.broken_off):
        note(f"downtime breaks off a wash, which counts only for the time that it ran: {cut}")
    late = (
        f"{s} {'has not begun' if s.start == math.inf else f'began at {at(s.start)}'}"
        for s in replay.delayed
    )
    if delayed := _some(late):
        note(f"some steps could not begin as planned, so it is assumed that {delayed}. {advice}")


def _note_missed_washes(problem: Problem, replay: Replay) -> None:
    """Point out where the past, as it is now understood, lacks a changeover."""
    number = {product: i for i, product in enumerate(problem.products["product"])}
    missed = []
    for queue in replay.queues.values():
        before, washed = "", 0.0
        for task in sorted(queue, key=lambda task: task.start):
            if not task.batch:
                washed = max(washed, task.end - task.start)
                continue
            is_news = not task.planned or task.planned.state == "planned"
            if is_news and before in number and task.product in number:
                pair = number[before], number[task.product], replay.rank[task.stage]
                if problem.changeover[pair] > washed + SLACK:
                    missed.append(f"on {task.unit}, batch {task.batch} after {before}")
            before, washed = task.product, 0.0
    if missed:
        note(f"work has begun without the whole wash that it needs: {_some(missed)}")


def _note_overruns(problem: Problem, replay: Replay) -> None:
    overruns = []
    for step, onward in replay.after.items():
        if step.order not in replay.listed or onward.start < math.inf:
            continue
        wait, longest = (
            problem.now - step.end,
            replay.max_wait.get((step.product, step.stage), math.inf),
        )
        if wait > longest + SLACK:
            overruns.append(
                f"batch {step.batch} (order {step.order}) has waited {wait:.4g} h after "
                f"{step.stage}, and may wait {longest:g} h"
            )
    if overruns:
        note(f"{_some(overruns)}. The plan goes on with it: check that it is still good")
