"""The thesis's heuristic and tree search for the packing lines, section 5.5."""

from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

import numpy as np

from batchlab.errors import InputError
from batchlab.solver import Clock, proved
from batchlab.twostage.paper.relaxation import Arborescence, loading, sequencing
from batchlab.twostage.paper.sublots import Schedule, Step, Sublots
from batchlab.twostage.problem import Item, Problem
from batchlab.twostage.schedules import Run

ROOT_NODES, LATER_NODES = 200, 1  # for the loading problem, at the first node and at the others
DIGITS = 6  # costs that agree to this many decimals are equal
SAME_COST = 10.0**-DIGITS


@dataclass
class Packing:
    """What the search found: the columns of Tables 7.1-7.4, and the best schedule's `runs`.

    `solutions` has the node and cost of each improvement on the `heuristic`. `cost` is infinite
    if no schedule packs everything, and `runs` is then the one that packs most.
    """

    heuristic: float = inf
    bound: float = 0.0
    cost: float = inf
    solutions: list[tuple[int, float]] = field(default_factory=list)
    nodes: int = 0
    finished: bool = False
    optimal: bool = False
    runs: list[Run] = field(default_factory=list, repr=False)


class _Node(NamedTuple):
    """A partial schedule, and the items that may not come next on a line: beta_ikj = 0."""

    schedule: Schedule
    banned: frozenset[tuple[int, Item]] = frozenset()


def pack(
    problem: Problem,
    *,
    nodes: int = 3000,
    first_only: bool = False,
    overtime: bool = False,
    time_limit: float | None = None,
    gap: float = 0.0,
) -> Packing:
    """Schedule the packing lines by the heuristic, then by a depth-first search (section 5.5.4).

    The search visits at most `nodes`. It packs each sub-lot in the earliest hours that it can,
    which may miss schedules when lines compete (remarks 6 and 7). So a finished search counts as
    a proof only if no line ever had to wait. `overtime` opens the overtime hours. With a `gap` of
    0.05, a node is dropped once its bound is 95% of the best cost, as in section 7.2.3.
    """
    if not 0 <= gap < 1:
        raise InputError(f"gap must be a share, from 0 to below 1, not {gap!r}")
    clock, rules = Clock(time_limit), _Rules()
    root = _Node(Schedule.empty(Sublots(problem), overtime))
    result = Packing(bound=_loading_bound(root.schedule, ROOT_NODES) + _arborescence(root).cost)
    best = rules.heuristic(root.schedule, clock)  # step 0
    if not best.left:
        result.heuristic = result.cost = best.cost

    stack = [root]
    while stack and result.nodes < nodes and clock.remaining:
        if first_only and result.cost < inf:
            break
        node = stack.pop()
        schedule = node.schedule
        result.nodes += 1
        if not schedule.left:
            if schedule.cost < result.cost - SAME_COST:  # step 3
                best, result.cost = schedule, schedule.cost
                result.solutions.append((result.nodes, schedule.cost))
            continue
        arborescence = _arborescence(node)  # step 1
        bound = schedule.cost + _loading_bound(schedule, LATER_NODES) + arborescence.cost
        if max(bound, result.bound) >= (1 - gap) * result.cost - SAME_COST:
            continue
        if schedule.tons_left < best.tons_left:
            best = schedule
        stack += reversed(rules.children(node, arborescence))  # step 2

    result.finished, result.runs = not stack, best.runs()
    exhaustive = result.finished and not rules.waited and gap == 0
    result.optimal = result.cost < inf and (exhaustive or proved(result.cost, result.bound))
    return result


def _arborescence(node: _Node) -> Arborescence:
    schedule = node.schedule
    return sequencing(schedule.sublots, schedule.left, schedule.items, node.banned)


def _loading_bound(schedule: Schedule, nodes: int) -> float:
    """lb1 for the sub-lots that are left."""
    sublots, left = schedule.sublots, list(schedule.left)
    plant, changeovers = sublots.problem.plant, sublots.problem.changeovers
    shortest = min(plant.minor_hours, plant.major_hours, *(row.hours for row in changeovers))
    hours = sublots.hours[:, left]
    for column, j in enumerate(left):
        # PL_i of remark 4: a lot that is not split brings a changeover wherever it goes.
        if sublots.lots[j].sublots == 1 and sublots.items[j] not in schedule.items:
            hours[:, column] += shortest
    room = np.array([schedule.hours_left(line) for line in range(len(schedule.items))])
    lb1, _ = loading(sublots.cost[:, left], hours, room, nodes)
    return lb1


def _regret(schedule: Schedule, step: Step) -> float:
    """-F(j): how much more a step costs than K_j, the sub-lot's best line and best changeover."""
    sublots, j = schedule.sublots, step.sublot
    best_changeover = min(
        sublots.problem.change(item, sublots.items[j]).cost
        for line, item in enumerate(schedule.items)
        if (line, j) in sublots.routes
    )
    best_packing = float(sublots.cost[:, j].min())
    return round(step.cost - best_packing - best_changeover, DIGITS)


class _Rules:
    """The heuristic and the branching rule. `waited` says whether a line ever had to wait."""

    def __init__(self) -> None:
        self.waited = False

    def best_steps(self, node: _Node) -> list[Step]:
        """Step 1 of section 5.5.2: each lot's next sub-lot on i_j, the cheapest line that it fits.

        A lot that is banned wherever it fits must wait for its turn. If one fits nowhere, the
        schedule cannot be finished, and there are no steps at all.
        """
        schedule, best_steps = node.schedule, []
        one_of_each_lot = {schedule.sublots.items[j]: j for j in schedule.left}
        for item, j in one_of_each_lot.items():
            ways = []
            for line in range(len(schedule.items)):
                step, waited = schedule.step(line, j)
                self.waited |= waited
                if step:
                    ways.append(step)
            if not ways:
                return []
            allowed = [step for step in ways if (step.line, item) not in node.banned]
            if allowed:
                best_steps.append(min(allowed, key=lambda step: (step.cost, step.hours[-1])))
        return best_steps

    def heuristic(self, schedule: Schedule, clock: Clock) -> Schedule:
        """Section 5.5.3: take a step with no regret, or else the cheapest. It may get stuck."""

        def priority(step: Step) -> tuple[bool, float, int]:
            return _regret(schedule, step) > 0, round(step.cost, DIGITS), step.idle

        while clock.remaining and (steps := self.best_steps(_Node(schedule))):
            schedule = schedule.after(min(steps, key=priority))
        return schedule

    def children(self, node: _Node, arborescence: Arborescence) -> list[_Node]:
        """Section 5.5.2: choose a line and a sub-lot, and either put it next there or ban it."""
        schedule, steps = node.schedule, self.best_steps(node)
        if not steps:
            return []

        def line_priority(line: int) -> tuple[int, int, int]:  # step 2; the rest breaks ties
            return -arborescence.arcs_from[line], schedule.free_from[line], line

        def step_priority(step: Step) -> tuple[float, float, int]:  # step 3
            return _regret(schedule, step), round(step.cost, DIGITS), step.idle

        line = min((step.line for step in steps), key=line_priority)
        chosen = min((step for step in steps if step.line == line), key=step_priority)
        other_lines_bans = frozenset((other, item) for other, item in node.banned if other != line)
        ban = line, schedule.sublots.items[chosen.sublot]
        return [
            _Node(schedule.after(chosen), other_lines_bans),
            _Node(schedule, node.banned | {ban}),
        ]
