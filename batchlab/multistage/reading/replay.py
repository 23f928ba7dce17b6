"""Work out what has happened since the previous plan was made.

Its steps and washes run in their planned order. One whose start is not reported begins at its
planned time or, if its batch, unit or resources were not ready, as soon after as they were. What
could not begin before `now` is left to the new plan.
"""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from batchlab.errors import InputError
from batchlab.multistage.problem import SLACK, WEEK, Problem, Span
from batchlab.multistage.reading.previous import in_words
from batchlab.multistage.reading.progress import Task
from batchlab.multistage.work import Spells

LOOK_AHEAD = 26 * WEEK  # past `now` and all downtime, for the end of a step that pauses


class Replay:
    """Gives each task its real times. A `leave` is infinite while the batch holds its unit."""

    def __init__(self, problem: Problem, tasks: list[Task], now: float) -> None:
        self.problem, self.now = problem, now
        self.until = max([now, *problem.downtime["end"]]) + LOOK_AHEAD
        self.spells = Spells(problem, min(0.0, *(task.start for task in tasks)), self.until)
        self.times = problem.times().to_dict("index")
        self.rules = {rule.stage: rule for rule in problem.stages.itertuples()}
        limits = list(problem.wait_limits().itertuples())
        self.min_wait = {(row.product, row.stage): row.min_wait for row in limits}
        self.max_wait = {(row.product, row.stage): row.max_wait for row in limits}
        self.capacity = problem.resources.set_index("resource")["capacity"].to_dict()
        self.listed = set(problem.orders["order"])
        self.rank = {stage: number for number, stage in enumerate(self.rules)}
        steps = sorted((t for t in tasks if t.batch), key=lambda t: (t.batch, self.rank[t.stage]))
        self.after = {a: b for a, b in pairwise(steps) if a.batch == b.batch}
        self.before = {b: a for a, b in self.after.items()}
        self.queues = defaultdict[str, list[Task]](list)
        self.in_use = defaultdict[str, list[tuple[float, float, float]]](list)
        self.settled: set[Task] = set()
        self.by_unit = defaultdict[str, list[Task]](list)  # as planned, whether begun or not
        self.delayed: list[Task] = []
        self.paused: list[Task] = []
        self.broken_off: list[Task] = []

        for task in sorted(tasks, key=self._turn):
            self._run(task)
            self.settled.add(task)
            self.by_unit[task.planned.unit if task.planned else task.unit].append(task)
        for step in steps:
            step.leave = self._leave(step)
        for first, second in self.after.items():
            if second.start < math.inf and first.end > second.start + SLACK:
                raise self._clash(first, second)
        for queue in self.queues.values():
            self._make_way(queue)
        for unit in self.by_unit:
            self._drop_needless_washes(unit)

    def _turn(self, task: Task) -> tuple[float, bool, int]:
        """Of tasks that start together, those come first that empty a unit for the others."""
        start = min(task.start, task.planned.start if task.planned else math.inf)
        return round(start, 6), not task.batch, -self.rank[task.stage]

    def _run(self, task: Task) -> None:
        due = task.start
        if not task.knows_start:
            task.start = self._start(task) if due < self.now - SLACK else math.inf
            if due < self.now - SLACK and task.start > due + SLACK and task.batch:
                self.delayed.append(task)
        if task.start == math.inf:
            if task.row and not task.knows_start:
                raise task.row.error("start", f"{task} could not begin as planned: give its start")
            task.end = math.inf
            return
        task.end = self._end(task)
        if task.end <= task.start + SLACK and task.row:
            raise task.row.error("start", f"{task} could not begin before this end: give its start")
        if not self._runs_unbroken(task):
            self._interrupt(task)
        self.queues[task.unit].append(task)
        for resource, span, amount in self._uses(task):
            self.in_use[resource].append((*span, amount))

    def _start(self, task: Task) -> float:
        """When a task began that nobody has reported on, or infinity if it has not."""
        time = task.start
        if earlier := self.before.get(task):
            is_on_time = earlier.planned and earlier.end <= earlier.planned.end + SLACK
            rest = 0.0 if is_on_time else self.min_wait.get((task.product, earlier.stage), 0.0)
            time = max(time, earlier.end + rest)
        if queue := self.queues[task.unit]:
            time = max(time, self._leave(queue[-1]), *(other.end for other in queue[-3:]))
        while time < self.now - SLACK:
            later = self._opening(task, time)
            if later <= time + SLACK:
                later = self._resources_free(task, time)
            if later <= time + SLACK:
                return time
            time = later
        return math.inf

    def _opening(self, task: Task, time: float) -> float:
        """When a task can start. If it is late, it waits for a span that is long enough for it."""
        needs = self.spells.needs(task.product, task.stage, "work" if task.batch else "wash")
        is_late = time > task.start + SLACK and not (task.batch and self.rules[task.stage].pause)
        hours = self._hours(task) if is_late else 0.0
        latest = time
        for name, most in [(task.unit, math.inf), *((n.resource, n.hours) for n in needs)]:
            spans = self.spells.open([name], time, self.now + hours)
            fits = (a for a, b in spans if b - a > max(min(hours, most) - SLACK, SLACK))
            latest = max(latest, next(fits, math.inf))
        return latest

    def _resources_free(self, task: Task, time: float) -> float:
        """`time` if the task's resources are free from then on, or else a later time to try."""
        if not self.capacity:
            return time
        trial = replace(task, start=time)
        trial.end = self._end(trial)
        for resource, (start, end), amount in self._uses(trial):
            # Tasks come in their planned order, so a use that ended before this one's is over.
            others = [use for use in self.in_use[resource] if use[1] > task.start]
            self.in_use[resource] = others
            for moment in [start, *(a for a, _, _ in others if start < a < end - SLACK)]:
                busy = [(b, used) for a, b, used in others if a <= moment + SLACK < b]
                if (
                    busy
                    and amount + sum(used for _, used in busy) > self.capacity[resource] + SLACK
                ):
                    return min(busy)[0]
        return time

    def _uses(self, task: Task) -> list[tuple[str, Span, float]]:
        uses = self.spells.step_uses(task) if task.batch else self.spells.wash_uses(task)
        return [(need.resource, span, need.amount) for need, span in uses]

    def _hours(self, task: Task) -> float:
        """The hours of work in a task."""
        hours = self.times.get(task.product, {}).get(task.unit, math.nan)
        if task.batch and hours > 0:
            return float(hours)
        if task.planned is None and task.row:
            raise task.row.error("end", f"{task.product!r} has no time on this unit: give the end")
        return float(task.planned.end - task.planned.start)

    def _end(self, task: Task) -> float:
        """When a task ends, if no breakdown stops it."""
        if task.knows_end:
            return task.end
        plan = task.planned
        if plan and task.unit == plan.unit and abs(task.start - plan.start) <= SLACK:
            return float(plan.end)
        if task.batch and self.rules[task.stage].pause:
            return self._finish(task)
        return task.start + self._hours(task)

    def _finish(self, step: Task) -> float:
        """When a step ends that stops whenever its unit or a resource is closed."""
        hours = self._hours(step)
        spells = self.spells.of(step, step.start, self.until, hours)
        left = hours - sum(spell.end - spell.start for spell in spells)
        return self.until + left if left > SLACK else spells[-1].end

    def _runs_unbroken(self, task: Task) -> bool:
        return task.knows_end or self._worked(task) >= task.end - task.start - SLACK

    def _worked(self, task: Task) -> float:
        """The hours from a task's start to the first time that it has to stop, or to its end."""
        needs = self.spells.needs(task.product, task.stage, "work" if task.batch else "wash")
        stop = task.end
        for name, hours in [(task.unit, math.inf), *((n.resource, n.hours) for n in needs)]:
            end = min(task.end, task.start + hours)
            opens, closes = next(iter(self.spells.open([name], task.start, end)), (end, end))
            if opens > task.start + SLACK:
                return 0.0
            if closes < end - SLACK:
                stop = min(stop, closes)
        return stop - task.start

    def _interrupt(self, task: Task) -> None:
        """A step pauses for a breakdown. A wash is broken off, and counts only for what it ran."""
        if not task.batch:
            task.end = task.start + self._worked(task)
            self.broken_off.append(task)
        elif self._worked(task) or not task.row:  # else it is reported to run outside the shifts
            end = self._finish(task)
            if end > task.end + SLACK:
                task.end = end
                self.paused.append(task)

    def _leave(self, task: Task) -> float:
        """When a task that has begun frees its unit, as far as that is known."""
        onward, rule, plan = self.after.get(task), self.rules[task.stage], task.planned
        if onward is None:
            if plan is None:
                return task.end if rule.wait_in == "tank" or self._is_last(task) else math.inf
            is_dropped = task.batch and plan.leave > plan.end
            return max(task.end, plan.leave) if is_dropped else task.end
        if rule.wait_in == "tank":
            return task.end
        start, end = onward.start, onward.end
        if start == math.inf or (onward not in self.settled and not onward.knows_start):
            return math.inf if task.order in self.listed else max(task.end, self._emptied(task))
        return max(task.end, end if rule.empty_time == math.inf else start + rule.empty_time)

    def _is_last(self, step: Task) -> bool:
        later = list(self.rules)[self.rank[step.stage] + 1 :]
        return not any((step.product, stage) in self.min_wait for stage in later)

    def _emptied(self, step: Task) -> float:
        """When a batch of a dropped order is taken out of the unit in which it waits."""
        return min(self.now, step.planned.leave + max(step.end - step.planned.end, 0.0))

    def _make_way(self, queue: list[Task]) -> None:
        """Let reported steps cut short the washes and waits that were only assumed."""
        steps = sorted((task for task in queue if task.batch), key=lambda task: task.start)
        for first, second in pairwise(steps):
            if first.end > second.start + SLACK:
                raise self._clash(first, second)
            first.leave = min(first.leave, second.start)
        reported = [step for step in steps if step.row]
        for wash in (task for task in queue if not task.batch):
            for step in steps if reported else ():
                if step.start < wash.end - SLACK and wash.start < step.leave - SLACK:
                    wash.end = max(step.start, wash.start)

    def _drop_needless_washes(self, unit: str) -> None:
        """Never count a unit as clean for a wash that was to follow a step which it has not run."""
        last = max([-math.inf, *(task.start for task in self.queues[unit] if task.batch)])
        for step, wash in pairwise(self.by_unit[unit]):
            is_missing = step.batch and (step.start == math.inf or step.unit != unit)
            if is_missing and not (wash.batch or wash.knows_start) and wash.start > last:
                wash.start = wash.end = math.inf

    def _clash(self, first: Task, second: Task) -> InputError:
        when = in_words(second.start, self.problem.start)
        state = "had not begun" if first.start == math.inf else "was still running"
        fault = f"{second} begins at {when}, when {first} {state}"
        advice = "Give both their real times in the table 'progress'"
        row = second.row or first.row
        return row.error("start", f"{fault}. {advice}") if row else InputError(f"{fault}. {advice}")
