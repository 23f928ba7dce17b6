"""The thesis's heuristic and tree search for the packing lines, section 5.5."""

from dataclasses import dataclass, field
from itertools import compress
from math import inf
from typing import NamedTuple

import numpy as np

from batchlab.errors import InputError
from batchlab.solver import Clock, proved
from batchlab.twostage.paper.relaxation import Arborescence, Lines, loading, sequencing
from batchlab.twostage.paper.sublots import Schedule, Step, Sublots
from batchlab.twostage.problem import Item, Problem
from batchlab.twostage.schedules import Run

ROOT_NODES, LATER_NODES = 200, 1  # for the loading problem, at the first node and at the others
DIGITS = 6  # costs that agree to this many decimals are equal
SAME_COST = 10.0**-DIGITS


@dataclass
class Packing:
    """What the search found: the columns of Tables 7.1-7.4. `pack` explains the fields."""

    heuristic: float = inf
    bound: float = 0.0
    cost: float = inf
    solutions: list[tuple[int, float]] = field(default_factory=list)
    nodes: int = 0
    finished: bool = False
    optimal: bool = False
    runs: list[Run] = field(default_factory=list, repr=False)
    out_of_hours: int = field(default=0, repr=False)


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
    as_printed: bool = False,
) -> Packing:
    """Schedule the packing lines by the heuristic, then by a depth-first search (section 5.5.4).

    It packs each sub-lot in the earliest hours that it can, which may miss schedules when lines
    compete (remarks 6 and 7). So a finished search is a proof only if no line ever had to wait.

    The test BT > UT drops a node whose sub-lots need more hours than are left. We count each sub-
    lot on its fastest line, and leave out the changeovers, so that the test loses no schedule.

    Parameters
    ----------
    problem, overtime
        The plant, and whether its overtime hours are open.
    nodes, time_limit, first_only
        Stop after so many nodes or seconds, or at the first schedule.
    gap
        With 0.05, a node is dropped once its bound is 95% of the best cost, as in section 7.2.3.
    as_printed
        Make the test BT > UT as the thesis does, on the cheapest loading and with changeovers.

    Returns
    -------
    Packing
        The `heuristic`'s cost, the first `bound`, the node and cost of each improvement in
        `solutions`, and the best `cost` and its `runs`. If no schedule packs everything, `cost` is
        infinite and `runs` packs most. Also the `nodes` visited, those dropped as `out_of_hours`,
        and whether the search `finished` and is proved `optimal`.

    Examples
    --------
    >>> from batchlab.twostage.paper import class_room
    >>> round(pack(class_room(0)).cost, 2)
    17.3
    """
    if not 0 <= gap < 1:
        raise InputError(f"gap must be a share, from 0 to below 1, not {gap!r}")
    clock, rules = Clock(time_limit), _Rules()
    root = _Node(Schedule.empty(Sublots(problem), overtime))
    lb1, _ = _loading(root.schedule, ROOT_NODES)
    result, most_lines = Packing(bound=lb1 + _arborescence(root).cost), _most_lines(problem)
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
        lb1, lines = _loading(schedule, LATER_NODES)
        bound = schedule.cost + lb1 + arborescence.cost
        if max(bound, result.bound) >= (1 - gap) * result.cost - SAME_COST:
            continue
        needed = _printed_hours(schedule, lines) if as_printed else _least_hours(schedule)
        if needed > _spare_hours(schedule, most_lines):  # BT > UT
            result.out_of_hours += 1
            continue
        if schedule.tons_left < best.tons_left:
            best = schedule
        stack += reversed(rules.children(node, arborescence))  # step 2

    result.finished, result.runs = not stack, best.runs()
    exhaustive = result.finished and not rules.waited and gap == 0 and not as_printed
    result.optimal = result.cost < inf and (exhaustive or proved(result.cost, result.bound))
    return result


def _arborescence(node: _Node) -> Arborescence:
    schedule = node.schedule
    return sequencing(schedule.sublots, schedule.left, schedule.items, node.banned)


def _loading(schedule: Schedule, nodes: int) -> tuple[float, Lines | None]:
    """lb1 for the sub-lots that are left, and their lines if the loading problem was solved."""
    sublots, left = schedule.sublots, list(schedule.left)
    room = np.array([schedule.hours_left(line) for line in range(len(schedule.items))])
    hours = sublots.hours[:, left] + _changeover_hours(schedule)
    return loading(sublots.cost[:, left], hours, room, nodes)


def _changeover_hours(schedule: Schedule) -> list[int]:
    """PL_i of remark 4, by sub-lot left: a lot that is not split brings a changeover with it."""
    sublots = schedule.sublots
    plant, changeovers = sublots.problem.plant, sublots.problem.changeovers
    shortest = min(plant.minor_hours, plant.major_hours, *(row.hours for row in changeovers))
    return [
        shortest if sublots.lots[j].sublots == 1 and sublots.items[j] not in schedule.items else 0
        for j in schedule.left
    ]


def _most_lines(problem: Problem) -> list[float]:
    """MAXL in each hour: the lines that the operators, handling systems and limits allow."""
    plant = problem.plant
    crews = [
        min(route.operators for route in problem.lines if route.line == line)
        for line in problem.line_names
    ]
    staffed = int((np.cumsum(sorted(crews)) <= plant.operators).sum())
    fed = plant.handling_systems * plant.connections
    return [
        min(staffed, fed, sum(sorted(lines, reverse=True)[:products]))
        for products, lines in zip(*problem.ceilings, strict=True)
    ]


def _spare_hours(schedule: Schedule, most_lines: list[float]) -> float:
    """UT before B_t is taken off: the sum over the hours of MAXL - L_t."""
    return sum(compress(most_lines, schedule.is_open)) - sum(map(len, schedule.packing))


def _least_hours(schedule: Schedule) -> float:
    """Our BT: each sub-lot that is left, on its fastest line. No schedule packs them in less."""
    return float(schedule.sublots.hours[:, list(schedule.left)].min(axis=0).sum())


def _printed_hours(schedule: Schedule, lines: Lines | None) -> float:
    """BT + B_t as printed: the hours on the `lines` of the loading, and the changeovers."""
    sublots, left = schedule.sublots, list(schedule.left)
    if lines is None:
        lines = sublots.cost[:, left].argmin(axis=0)
    return float(sublots.hours[lines, left].sum() + sum(_changeover_hours(schedule)))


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
