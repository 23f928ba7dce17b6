"""What held up each late order for longest.

An order is as late as its last batch, so that batch is followed from its release. For each wait
before a step, the step's unit is looked at: was it closed, being washed, or taken by another batch,
or did it lack a resource? A batch may also be held back because a later unit has no room, so the
wait is put down to whichever of its remaining units explains most of it. Of the nights and
weekends in one wait only the longest counts, or every long queue would be blamed on the shifts.
"""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import pandas as pd

from batchlab.multistage import Solution
from batchlab.multistage.problem import SLACK
from batchlab.multistage.work import needs
from batchlab.reporting import work
from batchlab.reporting.kinds.multistage import tasks

RELEASE, OWN_STEPS, SHIFTS = "its release", "its own steps", "the shifts"
OTHER_NIGHTS = ""  # which explain a wait, but are never named
CHOICE = "the running order that was chosen"


class Obstacles:
    """Why a unit could not start a batch, hour by hour."""

    def __init__(self, spans: pd.DataFrame) -> None:
        """Where `spans` (start, end, cause, closes) overlap, the first row is the cause."""
        self.times = np.unique([0.0, *spans["start"], *spans["end"]])
        codes, self.causes = pd.factorize(spans["cause"])
        firsts, lasts = (np.searchsorted(self.times, spans[column]) for column in work.SPAN)
        self.cause = np.full(len(self.times), -1)
        for code, first, last in reversed(list(zip(codes, firsts, lasts, strict=True))):
            self.cause[first:last] = code
        # Idle time just before a unit closes was too short for the step.
        for code, first in zip(codes[spans["closes"]], firsts[spans["closes"]], strict=True):
            if first and self.cause[first - 1] < 0:
                self.cause[first - 1] = code

    def between(self, start: float, end: float) -> Counter[str]:
        """The hours of each cause."""
        hours = np.diff(self.times.clip(start, end), append=end)
        totals = np.bincount(self.cause + 1, hours, minlength=len(self.causes) + 1)
        found = Counter(dict(zip(self.causes, totals[1:].tolist(), strict=True)))
        if SHIFTS in found:
            is_off = self.cause == self.causes.get_loc(SHIFTS)
            longest = np.bincount(np.cumsum(~is_off), hours * is_off).max().item()
            found[SHIFTS], found[OTHER_NIGHTS] = longest, found[SHIFTS] - longest
        return found


@lru_cache(maxsize=1)  # the answer, the chart and the tables all ask
def delays(solution: Solution) -> pd.DataFrame:
    """For each late order, what it was `held_up_by` for longest, and the hours `held_up_for`."""
    late, rows = solution.late, []
    if len(late):
        listed = tasks.of_units(solution)
        obstacles = dict(_obstacles(solution, listed))
        worked = listed[listed["task"] == work.MAKE].groupby("batch")["duration"].sum()
        steps = solution.schedule.sort_values("start")
        last_batch = steps.sort_values("end").groupby("order")["batch"].last()
    for order in late.itertuples():
        route = steps[steps["batch"] == last_batch[order.order]]
        own = worked[last_batch[order.order]]
        release, history = order.release, solution.problem.history
        if order.order not in history.late:  # a new order has not waited since the first plan
            release = max(release, min(history.now, route["start"].iloc[0]))
        hours = _waits(route, release, obstacles)
        # Only so much of the lateness would remain in an empty plant.
        unavoidable = release + own - order.due
        hours[RELEASE] = min(unavoidable, release)
        hours[OWN_STEPS] = unavoidable - release
        rows.append((order.order, *hours.most_common(1)[0]))
    return pd.DataFrame(rows, columns=["order", "held_up_by", "held_up_for"]).round(9)


def _waits(route: pd.DataFrame, release: float, obstacles: dict[str, Obstacles]) -> Counter[str]:
    """The hours that one batch waited or paused, by cause."""
    steps, hours = list(route.itertuples()), Counter[str]()
    for position, ready in enumerate([release, *route["end"].iloc[:-1]]):
        step = steps[position]
        during = obstacles[step.unit].between(step.start, step.end)
        during[SHIFTS] += during[OTHER_NIGHTS]  # every pause of its own counts
        hours += Counter({cause: time for cause, time in during.items() if _is_closure(cause)})
        wait = step.start - ready
        if wait > SLACK:
            causes = [
                obstacles[on.unit].between(on.start - wait, on.start) for on in steps[position:]
            ]
            fullest = max(causes, key=lambda found: round(sum(found.values()), 6))
            hours += fullest + Counter({CHOICE: wait - sum(fullest.values())})
    del hours[OTHER_NIGHTS]
    return hours


def _obstacles(solution: Solution, listed: pd.DataFrame) -> Iterator[tuple[str, Obstacles]]:
    """Each unit's obstacles: first its closures, then its washes and batches, then resources."""
    problem, resources = solution.problem, tasks.of_resources(solution)
    least = needs(problem).groupby(["stage", "resource"])["amount"].min()
    capacity = problem.resources.set_index("resource")["capacity"]
    stage_of = dict(zip(problem.units["unit"], problem.units["stage"], strict=True))
    for unit, own in listed.groupby("unit", observed=True):
        lacking = []
        for (stage, resource), need in least.items():
            if stage == stage_of.get(unit):
                uses = resources[resources["unit"] == resource]
                lacking.append(uses[~(uses["share"] + need / capacity[resource] <= 1 + SLACK)])
        spans = pd.concat([own, *lacking]).astype({"unit": str})
        spans["closes"] = spans["task"].isin([work.DOWN, work.OFF_SHIFT])
        spans["cause"] = list(map(_cause, spans["task"], spans["unit"]))
        yield unit, Obstacles(spans.sort_values("closes", ascending=False, kind="stable"))


def _cause(task: str, name: str) -> str:
    causes = {
        work.OFF_SHIFT: SHIFTS,
        work.DOWN: f"downtime of {name}",
        work.WASH: f"washes of {name}",
        work.IN_USE: f"{name}, in use elsewhere",
    }
    return causes.get(task, f"{name}, taken by other batches")


def _is_closure(cause: str) -> bool:
    return cause == SHIFTS or cause.startswith("downtime of ")
