"""Replay a plan against the plant's raw data: the lines hour by hour, the rest period by period.

Nothing here uses the simulators, the calendar or any other arithmetic of the methods, so a
mistake in them cannot hide from it.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from batchlab.common.options import require_problem
from batchlab.errors import InputError
from batchlab.twostage.problem import Floats, Item, Problem, Recipe, Route
from batchlab.twostage.solution import COLUMNS, NUMBERS, Solution, tidy

SLACK = 1e-5  # tons or hours


def check(problem: Problem, solution: Solution | Mapping[str, pd.DataFrame]) -> list[str]:
    """Replay a plan, and list the rules that it breaks. Leaving tons unpacked breaks none.

    The rules are (5.1)-(5.14) and (5.26)-(5.29) for the lines, and (6.1)-(6.12) for the units and
    silos.

    Parameters
    ----------
    problem
        The plant and its lots.
    solution
        A solution, which is also held to its unmet tons, cost, objective and bound. Or its tables
        by name, as in `Solution.plan`.

    Returns
    -------
    list of str
        The faults, in words. The list is empty when the plan is valid.
    """
    require_problem(problem, Problem)
    if isinstance(solution, Solution):
        plan = {name: solution.table(name) for name in COLUMNS}
    elif isinstance(solution, Mapping):
        plan = dict(solution)
    else:
        raise InputError(f"expected a solution, or its tables by name: {', '.join(COLUMNS)}")
    replay = _Replay(problem, plan)
    if malformed := list(replay.malformed()):
        return malformed
    violations = [*replay.lines(), *replay.lots(), *replay.hours()]
    if problem.units:
        violations += [*replay.units(), *replay.storage()]
    if isinstance(solution, Solution):
        violations += replay.claims(solution)
    return violations


def check_making(problem: Problem, demand: Floats, plan: Mapping[str, pd.DataFrame]) -> list[str]:
    """The rules that "making" and "silos" break when they meet a `demand`, with no lines."""
    replay = _Replay(problem, plan)
    for (p, t), tons in np.ndenumerate(demand):
        replay.drawn[problem.products[p], t + 1] = float(tons)
    return list(replay.malformed()) or [*replay.units(), *replay.storage()]


def _touched(row: Any) -> range:
    """The working hours in which a line is at work, if only for a moment."""
    return range(math.floor(row.start + SLACK), math.ceil(row.end - SLACK))


def _repeated(things: Iterable[Any]) -> list[Any]:
    """The things that occur more than once."""
    return [thing for thing, count in Counter(things).items() if count > 1]


def _capacity(recipe: Recipe, hours: float, setup: bool) -> float:
    """The most that a unit makes in a period: full batches, then one that is cut down to fit."""
    left = hours - setup * recipe.setup_hours
    if recipe.rate:
        return left * recipe.rate + (hours - left) * recipe.setup_rate
    tons, batch = 0.0, recipe.batch_size
    while batch > SLACK:
        takes = recipe.batch_hours * batch / recipe.batch_size + batch / recipe.empty_rate
        fits = math.floor(left / takes + SLACK)
        tons += fits * batch
        left -= fits * takes
        if fits and batch < recipe.batch_size:
            break
        batch -= recipe.batch_step or batch
    return tons


class _Replay:
    """Each method yields the breaches of some rules, and adds up what the later ones need."""

    def __init__(self, problem: Problem, plan: Mapping[str, pd.DataFrame]) -> None:
        self.problem, self.plant = problem, problem.plant
        self.rows = {name: list(table.itertuples()) for name, table in tidy(plan).items()}
        working = [period for period in problem.periods if period.packing != "no"]
        self.period_of_hour = [period for period in working for _ in range(self.plant.period_hours)]
        self.routes = {(row.line, row.product, row.size): row for row in problem.lines}
        self.recipes = {(row.unit, row.product): row for row in problem.units}
        self.capacity = {(row.silo, row.product): row.capacity for row in problem.silos}
        self.fitters: Counter[int] = Counter()  # by hour
        self.runs: Counter[Item] = Counter()
        self.made: dict[tuple[str, int], float] = defaultdict(float)  # by product and period
        self.drawn: dict[tuple[str, int], float] = defaultdict(float)
        self.cost = self.unmet = 0.0

    def malformed(self) -> Iterator[str]:
        """Faults that leave nothing to replay."""
        possible = {"making": set(self.recipes), "silos": set(self.capacity)}
        periods = range(1, len(self.problem.periods) + 1)
        closing_time = len(self.period_of_hour) + SLACK
        for table, columns in COLUMNS.items():
            for row in self.rows[table]:
                names = tuple(getattr(row, column) for column in columns if column not in NUMBERS)
                numbers = [getattr(row, column) for column in columns if column in NUMBERS]
                where = f"{table}, {'/'.join(names)}"
                if names not in possible.get(table, self.routes):
                    yield f"{where}: the plant cannot do this"
                elif not all(0 <= number < math.inf for number in numbers):
                    yield f"{where}: a number is missing or negative"
                elif "period" in columns and row.period not in periods:
                    yield f"{where}: there is no period {row.period:g}"
                elif "start" in columns and not row.start <= row.end <= closing_time:
                    yield f"{where}: hours {row.start:g} to {row.end:g} are outside the shifts"

    def lines(self) -> Iterator[str]:
        """One thing at a time, set for the right item, at the nominal rate."""
        work = defaultdict(list)
        for row in (*self.rows["changeovers"], *self.rows["packing"]):
            work[row.line].append(row)
        starts = {start.line: (start.product, start.size) for start in self.problem.line_start}
        for line, rows in work.items():
            rows.sort(key=lambda row: (row.start, row.end))
            yield from self._line(rows, item=starts.get(line, ("", "")))
            hours = {hour for row in rows for hour in _touched(row)}
            overtime = sum(self.period_of_hour[hour].packing == "overtime" for hour in hours)
            self.cost += self.plant.overtime_cost * overtime

    def _line(self, rows: list[Any], item: Item) -> Iterator[str]:
        free_at, in_run = 0.0, False
        for row in rows:
            where = f"line {row.line} at hour {row.start:g}"
            new = row.product, row.size
            if row.start < free_at - SLACK:
                yield f"{where} does two things at once"
            if hasattr(row, "tons"):
                if new != item:
                    yield f"{where} packs {'/'.join(new)} with no changeover"
                yield from self._spell(where, row)
                if not in_run or new != item:
                    self.runs[new] += 1
                if in_run and row.start > free_at + SLACK:
                    self.cost += self.plant.pause_cost
                in_run = True
            else:
                yield from self._changeover(where, item, row)
                in_run = in_run and new == item
            item = new
            free_at = max(free_at, row.end)

    def _changeover(self, where: str, old: Item, row: Any) -> Iterator[str]:
        plant = self.plant
        _, old_size = old
        hours, cost, fitters = plant.minor_hours, plant.minor_cost, 0
        if old_size and old_size != row.size:
            hours, cost, fitters = plant.major_hours, plant.major_cost, plant.major_fitters
        for given in self.problem.changeovers:
            if (given.from_size, given.to_size) == (old_size, row.size):
                hours, cost, fitters = given.hours, given.cost, given.fitters
        if row.end - row.start < hours - SLACK:
            yield f"{where} has a changeover of {row.end - row.start:g} h, and needs {hours} h"
        self.cost += cost
        for hour in _touched(row):
            self.fitters[hour] += fitters

    def _spell(self, where: str, row: Any) -> Iterator[str]:
        route = self.routes[row.line, row.product, row.size]
        if abs(row.tons / route.rate - (row.end - row.start)) > SLACK:
            yield f"{where} does not pack at its rate of {route.rate:g} t/h"
        self.cost += route.cost * row.tons
        for hour in range(math.floor(row.start), min(math.ceil(row.end), len(self.period_of_hour))):
            share = min(row.end, hour + 1) - max(row.start, hour)
            self.drawn[row.product, self.period_of_hour[hour].period] += route.rate * share

    def lots(self) -> Iterator[str]:
        """No more than was ordered, in time, and in no more runs than sub-lots."""
        lots = {lot.item: lot for lot in self.problem.lots}
        packed: dict[Item, float] = defaultdict(float)
        for row in self.rows["packing"]:
            item = row.product, row.size
            packed[item] += row.tons
            periods = [self.period_of_hour[hour].period for hour in _touched(row)]
            if item in lots and max(periods, default=0) > lots[item].due:
                yield f"lot {'/'.join(item)} is packed after it is due"
        for item, tons in packed.items():
            ordered = lots[item].tons if item in lots else 0
            if tons > ordered + SLACK:
                yield f"lot {'/'.join(item)} has {ordered:g} t, but {tons:g} t are packed"
            elif item in lots and self.runs[item] > lots[item].sublots:
                yield f"lot {'/'.join(item)} is split into more runs than it has sub-lots"
        self.unmet = sum(max(lot.tons - packed[item], 0) for item, lot in lots.items())

    def hours(self) -> Iterator[str]:
        """What the lines share: people, handling systems, connections, and the limits."""
        at_work: dict[int, list[Route]] = defaultdict(list)
        for row in self.rows["packing"]:
            route = self.routes[row.line, row.product, row.size]
            for hour in _touched(row):
                if route not in at_work[hour]:
                    at_work[hour].append(route)
        for hour in range(len(self.period_of_hour)):
            for name, used, allowed in self._uses(hour, at_work[hour]):
                if used > allowed + SLACK:
                    yield f"hour {hour} needs {used:g} {name}, and the limit is {allowed:g}"

    def _uses(self, hour: int, routes: list[Route]) -> Iterator[tuple[str, float, float]]:
        """Each shared thing's name, how much of it the hour needs, and how much is allowed."""
        plant = self.plant
        lines_on = Counter(route.product for route in routes)
        yield "operators", sum(route.operators for route in routes), plant.operators
        yield "fitters", self.fitters[hour], plant.fitters
        if plant.handling_systems < math.inf:
            systems = [max(math.ceil(lines / plant.connections), 1) for lines in lines_on.values()]
            yield "handling systems", sum(systems), plant.handling_systems
        else:
            for product, lines in lines_on.items():
                yield f"connections for {product}", lines, plant.connections
        for product in lines_on:
            rate = sum(route.rate for route in routes if route.product == product)
            yield f"t/h of {product}", rate, plant.max_rate
        for limit in self.problem.limits:
            applies = limit.start <= hour < limit.end
            if applies and limit.product:
                yield f"lines on {limit.product}", lines_on[limit.product], limit.most
            elif applies:
                yield "products", len(lines_on), limit.most

    def units(self) -> Iterator[str]:
        """One product at a time, within the unit's capacity, in runs that are long enough."""
        rows, periods = self.rows["making"], self.problem.periods
        for unit, t in _repeated((row.unit, row.period) for row in rows):
            yield f"unit {unit} has two products in period {t:g}"
        for product, t in _repeated((row.product, row.period) for row in rows):
            yield f"product {product} is on two units in period {t:g}"
        running = {(row.unit, row.product, row.period) for row in rows}
        running |= {(start.unit, start.product, 0) for start in self.problem.unit_start}
        for row in rows:
            t = int(row.period)
            where = f"unit {row.unit} in period {t}"
            recipe = self.recipes[row.unit, row.product]
            setup = (row.unit, row.product, t - 1) not in running
            self.made[row.product, t] += row.tons
            self.cost += recipe.period_cost + setup * recipe.setup_cost
            if periods[t - 1].making == "no":
                yield f"{where} runs outside its shifts"
            if row.tons > (most := _capacity(recipe, self.plant.period_hours, setup)) + SLACK:
                yield f"{where} makes {row.tons:g} t, and can make at most {most:g} t"
            if setup and row.tons < recipe.min_tons - SLACK:
                yield f"{where} is set up for less than {recipe.min_tons:g} t"
            rest_of_run = periods[t : t + recipe.min_periods - 1]
            owed = takewhile(lambda later: later.making != "no", rest_of_run)
            if setup and any((row.unit, row.product, due.period) not in running for due in owed):
                yield f"{where} starts a run of fewer than {recipe.min_periods} periods"

    def storage(self) -> Iterator[str]:
        """Stock that never runs out, and that named silos can hold."""
        problem = self.problem
        flexible = set(_repeated(row.silo for row in problem.silos))
        stock = dict.fromkeys(problem.products, 0.0)
        stock |= {row.product: row.tons for row in problem.stock}
        by_period = defaultdict(list)
        for row in self.rows["silos"]:
            by_period[row.period].append(row)
        for t in range(1, len(problem.periods) + 1):
            rows = by_period[t]
            self.cost += self.plant.silo_cost * sum(row.silo in flexible for row in rows)
            yield from self._silos(t, rows, earlier=by_period[t - 1])
            for product, opening in stock.items():
                stock[product] = opening + self.made[product, t] - self.drawn[product, t]
                silos = [row for row in rows if row.product == product]
                yield from self._stock(product, t, opening, stock[product], silos)
                if sum(row.silo in flexible for row in silos) > self.plant.flexible_silos:
                    yield f"product {product} in period {t} has too many flexible silos"

    def _silos(self, t: int, rows: list[Any], earlier: list[Any]) -> Iterator[str]:
        for silo in _repeated(row.silo for row in rows):
            yield f"silo {silo} holds two products in period {t}"
        filled = {(row.silo, row.product) for row in earlier if row.tons > SLACK}
        for silo, product in sorted(filled - {(row.silo, row.product) for row in rows}):
            yield f"silo {silo} is taken from {product} in period {t}, before it is empty"
        for row in rows:
            if row.tons > self.capacity[row.silo, row.product] + SLACK:
                yield f"silo {row.silo} overflows in period {t}"

    def _stock(
        self, product: str, t: int, opening: float, closing: float, silos: list[Any]
    ) -> Iterator[str]:
        where = f"product {product} in period {t}"
        batched = any(row.batch_size for row in self.problem.units if row.product == product)
        if closing < -SLACK <= opening:
            yield f"{where} runs out by {-closing:g} t"
        elif batched and self.drawn[product, t] > max(opening, 0) + SLACK:
            yield f"{where} is packed before its batch is in the silo"
        if abs(sum(row.tons for row in silos) - max(closing, 0)) > SLACK:
            yield f"{where} closes with {closing:g} t, which is not what its silos hold"
        if opening > sum(self.capacity[row.silo, product] for row in silos) + SLACK:
            yield f"{where} has too few silos for its opening stock"

    def claims(self, solution: Solution) -> Iterator[str]:
        """What the solution says about itself."""
        objective = self.problem.penalty * solution.unmet + solution.cost
        money_slack = SLACK * min(self.problem.dearest, self.cost)
        for name, claimed, found, slack in (
            ("unmet tons", solution.unmet, self.unmet, SLACK),
            ("cost", solution.cost, self.cost, money_slack),
            ("objective", solution.objective, objective, money_slack),
        ):
            if not math.isclose(claimed, found, rel_tol=1e-9, abs_tol=slack):
                yield f"the solution claims {claimed:g} as its {name}, and its plan gives {found:g}"
        if solution.bound > solution.objective + money_slack:
            yield f"the bound {solution.bound:g} is above the objective {solution.objective:g}"
