"""The packing problem as chapter 5 sees it: equal sub-lots, laid on the lines one at a time."""

from dataclasses import dataclass, replace
from itertools import groupby
from math import ceil, inf
from typing import NamedTuple, Self

import numpy as np

from batchlab.twostage.equipment import obstacle
from batchlab.twostage.problem import TINY, Changeover, Item, Problem, Route
from batchlab.twostage.schedules import Run


class Sublots:
    """The transformed problem Pr of section 5.3.1. Lines are rows i, and sub-lots columns j.

    Parameters
    ----------
    problem
        The plant.

    Attributes
    ----------
    hours, cost
        a_ij in whole hours, and p_ij. Both are infinite where the line cannot pack the sub-lot.
    lots, items, tons, deadline
        Each sub-lot's lot, product and size, tons, and last working hour.
    routes, first
        The row of the table `lines` for each possible (i, j), and the item k_i of each line.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.lots = [lot for lot in problem.lots if lot.tons for _ in range(lot.sublots)]
        self.items = [lot.item for lot in self.lots]
        self.tons = np.array([lot.tons / lot.sublots for lot in self.lots])
        self.deadline = [problem.deadline(lot) for lot in self.lots]
        self.first = [problem.first_item(line) for line in problem.line_names]
        self.routes: dict[tuple[int, int], Route] = {}
        self.hours = np.full((len(self.first), len(self.lots)), inf)
        self.cost = np.full(self.hours.shape, inf)
        for j, lot in enumerate(self.lots):
            for route in problem.routes(lot):
                i = problem.line_names.index(route.line)
                self.routes[i, j] = route
                self.hours[i, j] = max(ceil(self.tons[j] / route.rate - TINY), 1)
                self.cost[i, j] = route.cost * self.tons[j]


class Step(NamedTuple):
    """One sub-lot put next on one line."""

    line: int
    sublot: int
    cost: float  # c_ij: the changeover and the packing
    changeover: range  # its hours
    fitters: int
    hours: list[int]  # of packing
    idle: int  # hours of waiting, before the changeover or after it


@dataclass(frozen=True)
class Schedule:
    """Some of the sub-lots on the lines, and what is in use in each hour (5.5.4, remark 5)."""

    sublots: Sublots
    is_open: list[bool]  # for each hour
    left: tuple[int, ...]  # the sub-lots that are not packed yet
    items: tuple[Item, ...]  # l_i: what each line packed last
    free_from: tuple[int, ...]  # for each line
    packing: list[list[Route]]  # in each hour
    fitters: list[int]  # at work in each hour
    steps: tuple[Step, ...] = ()
    cost: float = 0.0

    @classmethod
    def empty(cls, sublots: Sublots, overtime: bool) -> Self:
        """The start of the horizon. `overtime` opens the overtime hours."""
        is_open = [overtime or not late for late in sublots.problem.overtime]
        return cls(
            sublots=sublots,
            is_open=is_open,
            left=tuple(range(len(sublots.lots))),
            items=tuple(sublots.first),
            free_from=(0,) * len(sublots.first),
            packing=[[] for _ in is_open],
            fitters=[0] * len(is_open),
        )

    @property
    def tons_left(self) -> float:
        return float(self.sublots.tons[list(self.left)].sum())

    def hours_left(self, line: int) -> int:
        """T_i."""
        return sum(self.is_open[self.free_from[line] :])

    def step(self, line: int, sublot: int) -> tuple[Step | None, bool]:
        """Section 5.5.5: pack a sub-lot next on a line, in the earliest hours that allow it.

        Returns the step, or None if it would end too late, and whether the line had to wait.
        """
        sublots, problem = self.sublots, self.sublots.problem
        item, route = self.items[line], sublots.routes.get((line, sublot))
        if route is None:
            return None, False
        change = problem.change(item, sublots.items[sublot])
        deadline = sublots.deadline[sublot]
        changeover = self._changeover_hours(line, change, deadline)
        idle = changeover.start - self.free_from[line]
        hours = []
        for hour in range(changeover.stop, deadline):
            if not self.is_open[hour] or obstacle(problem, hour, self.packing[hour], route):
                idle += 1
                continue
            hours.append(hour)
            if len(hours) == sublots.hours[line, sublot]:
                cost = float(sublots.cost[line, sublot] + change.cost)
                return Step(line, sublot, cost, changeover, change.fitters, hours, idle), idle > 0
        return None, idle > 0

    def _changeover_hours(self, line: int, change: Changeover, deadline: int) -> range:
        """The earliest unbroken hours in which enough fitters are free, (5.7)."""
        spare = self.sublots.problem.plant.fitters - change.fitters
        hours = range(self.free_from[line], self.free_from[line] + change.hours)
        while hours.stop < deadline:
            if all(self.is_open[hour] and self.fitters[hour] <= spare for hour in hours):
                break
            hours = range(hours.start + 1, hours.stop + 1)
        return hours

    def after(self, step: Step) -> Self:
        """This schedule with one more step."""
        items, free_from = list(self.items), list(self.free_from)
        items[step.line] = self.sublots.items[step.sublot]
        free_from[step.line] = step.hours[-1] + 1
        packing, fitters = self.packing.copy(), self.fitters.copy()
        for hour in step.hours:
            packing[hour] = [*packing[hour], self.sublots.routes[step.line, step.sublot]]
        for hour in step.changeover:
            fitters[hour] += step.fitters
        return replace(
            self,
            left=tuple(j for j in self.left if j != step.sublot),
            items=tuple(items),
            free_from=tuple(free_from),
            packing=packing,
            fitters=fitters,
            steps=(*self.steps, step),
            cost=self.cost + step.cost,
        )

    def runs(self) -> list[Run]:
        """The steps as runs. Sub-lots of one lot that follow each other on a line make one."""
        routes, runs = self.sublots.routes, []
        in_order = sorted(self.steps, key=lambda step: (step.line, step.hours))
        for route, group in groupby(in_order, key=lambda step: routes[step.line, step.sublot]):
            steps = list(group)
            total = sum(float(self.sublots.tons[step.sublot]) for step in steps)
            hours = [hour for step in steps for hour in step.hours]
            tons = {}
            for hours_done, hour in enumerate(hours):
                still_to_pack = max(total - hours_done * route.rate, 0)
                tons[hour] = min(route.rate, still_to_pack)
            runs.append(Run(route, changeover=steps[0].changeover.start, tons=tons))
        return runs
