"""Choose among the methods for a plant, and turn their timetables into solutions."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from batchlab import solver, zerowait
from batchlab.common.progress import Progress
from batchlab.errors import InfeasibleError, InputError, SolverError
from batchlab.multistage import work
from batchlab.multistage.problem import SLACK, Problem
from batchlab.multistage.search import bounds, earlier, milp
from batchlab.multistage.search.causes import require_no_clash, require_room_for_fixed_work
from batchlab.multistage.search.flow import assignment
from batchlab.multistage.search.local.annealing import TINY_SIZE, settled
from batchlab.multistage.search.local.goals import Search
from batchlab.multistage.search.local.ranking import Ranking
from batchlab.multistage.search.placing import Plan, plan_of, timetable_of
from batchlab.multistage.search.plant import (
    CHANGES,
    CLEANING,
    MAKESPAN,
    NONE,
    OBJECTIVES,
    TARDINESS,
    WAITING,
    Numbers,
    plant_of,
    washes_before,
)
from batchlab.multistage.search.repair import plan_like, repaired
from batchlab.multistage.search.rules.timetable import Timetable
from batchlab.multistage.search.starts import around_fixed_work, by_due_date, in_campaigns
from batchlab.multistage.search.timing import (
    result_tables,
    tightened,
    timetable_at,
    trimmed,
    unhurried,
)
from batchlab.multistage.solution import Solution

TIES = (CHANGES, TARDINESS, CLEANING, MAKESPAN, WAITING)  # the rank of the goals that are not named
ZERO_WAIT_RULES = frozenset({"unit_times", "waits", "max_wait", "changeover", "capacity"})
MILP_BATCHES, MILP_STEPS = 10, 60  # the most that the MILP is tried on, with an effort of 1
MILP_NODES, ASSIGNMENT_NODES = 20_000, 5_000
ASSIGNMENT_SHARE = 0.8  # of the time limit
SECONDS_PER_STEP = 1.5e-4  # kept from the time limit, to write and check a step
NO_PLACE = "some batch finds no place among the fixed work, the washes and the shifts"


class Planner:
    """Timetables for one problem, and for some goals in rank.

    In a replan, the frozen steps that can stay are fixed in `plant`, so that no method moves them.
    """

    def __init__(
        self, problem: Problem, goals: Sequence[str], clock: solver.Clock, freeze: float = 0.0
    ) -> None:
        self.problem, self.goals, self.clock, self.freeze = problem, tuple(goals), clock, freeze
        self.rules, self.plant = problem.rules, plant_of(problem)
        self._frozen = self.plant.steps.previous_start < problem.now + freeze - SLACK
        self._obvious_plan, self._obvious = self._start()
        named = [OBJECTIVES.index(goal) for goal in goals]
        self.first = named[0]
        self._sunk = work.sunk(problem)[goals[0]] if self.first in (CLEANING, WAITING) else 0.0
        self.ranking = Ranking(self.plant, list(dict.fromkeys([*named, *TIES])))
        self.ranking.add(self._obvious, self._obvious_plan)
        self.bounds = dict.fromkeys(TIES, 0.0) | {MAKESPAN: -math.inf}
        if self.rules <= bounds.RULES:
            self.bounds[self.first] = bounds.lower_bound(self.plant, self.first)

    def _start(self) -> tuple[Plan, Timetable | None]:
        """The previous plan, repaired; or else the orders by due date."""
        if self.problem.history.is_replan:
            self.plant, table = repaired(self.plant, self._frozen)
            if table is not None:
                return plan_like(self.plant, table), table
        plan = plan_of(self.plant, by_due_date(self.plant))
        if timetable_of(self.plant, plan) is None:
            require_no_clash(self.problem, self.plant)
            if self.plant.batches.pinned.any():
                plan = settled(self.plant, plan)
        return plan, timetable_of(self.plant, plan)

    def consider(self, schedule: pd.DataFrame, washes: pd.DataFrame | None) -> None:
        """Start also from a similar plant's schedule, repaired where it does not fit this one."""
        guide = earlier.as_previous(self.problem, self.plant, schedule, washes)
        self.ranking.add(repaired(guide, np.zeros_like(self._frozen))[1])

    def best(self, effort: float, seed: int, progress: Progress) -> Solution:
        """Use an exact method if one suits the rules, then the search, then the MILP if it can."""
        if not len(self.plant.steps):
            return self.obvious()
        for_checker = SECONDS_PER_STEP * len(self.plant.steps)
        clock = solver.Clock(max(self.clock.reserving().remaining - for_checker, 0))
        grouped = around_fixed_work(self.plant, self._obvious_plan, in_campaigns(self.plant))
        self.ranking.add_plan(grouped)
        if self.first == MAKESPAN and self.rules <= ZERO_WAIT_RULES:
            self._solve_zero_wait_line(clock)
        elif self.first == MAKESPAN and effort and assignment.handles(self.plant, self.rules):
            self._assign(effort, solver.Clock(ASSIGNMENT_SHARE * clock.remaining))
        if effort and clock.remaining:
            self._search(effort, seed, progress, clock)
        if not self.ranking.entries:
            require_room_for_fixed_work(self.problem, self.plant, clock)
            raise SolverError(f"no schedule was found, though one may exist: {NO_PLACE}")
        return self._solution(self._polished())

    def obvious(self) -> Solution:
        """The solution that needs no search."""
        if self._obvious is None:
            raise InfeasibleError(f"in the obvious order, {NO_PLACE}")
        return self._solution(self._obvious)

    def in_order(self, orders: list[int]) -> Solution:
        """The plan that takes the next batch of each of these orders in turn, after fixed work."""
        sequence, ranges = pd.Series(orders), self.plant.orders[orders]
        batches = ranges.end_batch - 1 - sequence.groupby(sequence).cumcount(ascending=False)
        unfinished = batches[batches >= ranges.first_batch].to_numpy()
        plan = around_fixed_work(self.plant, self._obvious_plan, unfinished)
        table = timetable_of(self.plant, plan)
        if table is None:
            raise InputError(f"in this running order, {NO_PLACE}")
        return self._solution(table)

    def as_scheduled(self, schedule: pd.DataFrame, washes: pd.DataFrame | None) -> Solution:
        """The solution with the units and starts of a table that has passed the checker.

        `washes` has times at which the washes can share their resources, if they use any.
        """
        plant = earlier.as_previous(self.problem, self.plant, schedule)
        unit, start = plant.steps.previous_unit, plant.steps.previous_start
        if np.isnan(start).any():
            raise InputError("the schedule and the fixed work differ on which stages are done")
        unit = np.where(unit == NONE, plant.steps.fixed_unit, unit)
        if washes is None:
            return self._solution(timetable_at(self.plant, unit, start))
        places = pd.DataFrame({"was_unit": self.problem.units["unit"].to_numpy()[unit]})
        plant.steps.known_wash_start, hours = washes_before(places.assign(was_start=start), washes)
        plant.steps.known_wash = np.where(hours > 0, hours, math.nan)
        return self._solution(timetable_at(plant, unit, start))

    def _search(self, effort: float, seed: int, progress: Progress, clock: solver.Clock) -> None:
        """Search for better timetables. A small plant leaves half of its time to the MILP."""
        if self.rules <= bounds.RULES:
            for goal in {MAKESPAN, CLEANING, WAITING, CHANGES} - {self.first}:
                self.bounds[goal] = bounds.lower_bound(self.plant, goal)
        search = Search(
            self.ranking,
            self.rules,
            self._obvious_plan,
            named=len(self.goals),
            bounds=self.bounds,
            seed=seed,
            report=lambda best: progress.report(best, self.bounds[self.first]),
        )
        growth = max(effort, 1) ** (1 / 4)
        batches, steps = len(self.plant.batches), len(self.plant.steps)
        is_small = batches <= MILP_BATCHES * growth and steps <= MILP_STEPS * growth
        search.run(effort, solver.Clock(clock.remaining / 2) if is_small else clock)
        if batches <= TINY_SIZE and self.ranking.entries:  # wishes may have left needless delays
            table = trimmed(self.plant, self.ranking.entries[0].table)
            self.ranking.add(tightened(self.plant, table))
        if is_small and clock.remaining and not search.is_proved(self.first):
            found = self.ranking.best(self.first)
            self._prove(math.ceil(effort * MILP_NODES), clock)
            if self.ranking.best(self.first) < found:  # its ties are still to be broken
                search.run(effort, clock)

    def _polished(self) -> Timetable:
        """The best timetable, once no batch starts early only to wait."""
        for entry in self.ranking.entries[:2]:
            is_new = np.isnan(self.plant.steps.previous_start)
            has_moved = earlier.moved(self.plant, entry.table)
            goals = self.ranking.goals
            movable = is_new | has_moved | (goals.index(WAITING) < goals.index(CHANGES))
            if entry.values[WAITING] > 0:
                self.ranking.add(unhurried(self.plant, entry.table, movable), entry.plan)
        return self.ranking.entries[0].table

    def _prove(self, nodes: int, clock: solver.Clock) -> None:
        """Raise the bound with the MILP, which may also find a better timetable."""
        proof = milp.improve(
            self.problem,
            self.plant,
            self.first,
            best=self.ranking.best(self.first) + self._sunk,
            makespan=self.ranking.best(MAKESPAN),
            node_limit=nodes,
            clock=clock,
        )
        if proof.bound == math.inf:
            raise InfeasibleError(f"in every order, {NO_PLACE}")
        self.ranking.add(proof.table)
        best, bound = self.ranking.best(self.first), proof.bound - self._sunk
        self._raise_bound(best if best <= bound + proof.error else bound)

    def _assign(self, effort: float, clock: solver.Clock) -> None:
        best, nodes = self.ranking.best(MAKESPAN), math.ceil(effort * ASSIGNMENT_NODES)
        if clock.remaining and not solver.proved(best, self.bounds[MAKESPAN]):
            bound, plan = assignment.share_out(self.plant, best, nodes, clock)
            self._raise_bound(bound)
            if plan is not None:
                self.ranking.add_plan(plan)

    def _raise_bound(self, bound: float) -> None:
        self.bounds[self.first] = max(self.bounds[self.first], bound)

    def _solve_zero_wait_line(self, clock: solver.Clock) -> None:
        """Each batch visits every unit without a wait, so the zero-wait solver is exact."""
        plant, problem = self.plant, self.problem
        product = plant.steps.product[plant.batches.first_step]
        times = problem.times().fillna(0.0).to_numpy()  # of products that nobody has ordered
        line = zerowait.Problem(
            products=tuple(problem.products["product"]),
            stages=tuple(problem.stages["stage"]),
            batches=np.bincount(product, minlength=len(times)),
            times=times,
            cleanup=problem.changeover,
            transfer=np.zeros_like(times),
        )
        exact = zerowait.solve(line, time_limit=clock.remaining, progress=False)
        self._raise_bound(exact.bound)
        schedule = exact.table("schedule")
        running = pd.Index(line.products).get_indexer(schedule["product"][:: len(line.stages)])
        most_urgent = by_due_date(plant)  # within a product, these batches run first
        batches = most_urgent[np.argsort(product[most_urgent], kind="stable")][_places(running)]
        self.ranking.add_plan(plan_of(plant, batches))

    def _solution(self, table: Timetable) -> Solution:
        """The solution, whose objective and bound also count the past."""
        goal = self.goals[0]
        schedule, washes = result_tables(self.problem, self.plant, table)
        solution = Solution(
            objective=math.nan,
            bound=math.nan,
            seconds=0.0,
            goal=goal,
            problem=self.problem,
            schedule=schedule,
            washes=washes,
            goals=self.goals,
            freeze=self.freeze,
            reasons=earlier.reasons(self.problem, self.plant, table, self._frozen),
        )
        objective, bound = float(getattr(solution, goal)), self.bounds[self.first] + self._sunk
        if self.first == MAKESPAN:  # an order that was dropped may still be running
            bound = max(bound, work.sunk(self.problem)[goal])
        bound = objective if solver.proved(objective, bound) else round(bound, 9)
        return replace(solution, objective=objective, bound=bound, seconds=self.clock.elapsed)


def _places(groups: Numbers) -> Numbers:
    """Number the items of a sequence group by group, and within a group as they come."""
    return np.argsort(np.argsort(groups, kind="stable"))
