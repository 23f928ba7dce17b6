"""A make-and-pack plant in a report.

Its plans count the packing room's working hours, and the units' periods. Here both become hours
from the start.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from batchlab import twostage
from batchlab.errors import InputError
from batchlab.reporting import work
from batchlab.reporting.kinds import Current, Goal, PlantView, names_in
from batchlab.reporting.words import (
    NOISE,
    amount,
    called,
    compared,
    counted,
    hours,
    listed,
    named,
    rounded,
    without_echo,
)
from batchlab.tables import Schema, Table
from batchlab.twostage.methods import follow

IN_WORKING_HOURS = ("packing", "changeovers", "runs", "input limits")
IN_PERIODS = ("making", "silos", "input periods")
PROVED_TONS = 0.001  # a plan this close to the bound packs as much as any
WEIGHTS = ("major_cost", "minor_cost", "pause_cost")


class MakeAndPack(PlantView):
    problem: twostage.Problem

    PACKAGE: ClassVar = twostage
    CURRENT = Schema("line product size", unique=False)
    DURATIONS = ("hours", "used", "available", "shortest_run", "shortest_spell")
    UNITS: ClassVar = {
        **dict.fromkeys(["tons", "ordered", "packed", "unmet"], "t"),
        **dict.fromkeys(["share", "unit_load"], "%"),
    }

    def understood(self) -> list[str]:
        problem, lots = self.problem, [lot for lot in self.problem.lots if lot.tons]
        tons = amount(sum(lot.tons for lot in lots))
        silos = dict.fromkeys(row.silo for row in problem.silos)
        supply = ["no making units, so product never runs out"]
        if problem.units:
            supply = [named("making unit", problem.unit_names), named("silo", silos)]
        return [
            f"{tons} t in {counted(len(lots), 'lot')} of {named('product', problem.products)}",
            *supply,
            named("packing line", problem.line_names),
            f"{counted(len(problem.periods), 'period')} of {problem.plant.period_hours} h with no "
            f"break between them, in which the packing room works {len(problem.calendar):,} h",
        ]

    def outcome(self, solution: twostage.Solution) -> list[str]:
        lots = solution.table("lots")
        ordered, packed = _tons(lots["ordered"].sum()), _tons(lots["packed"].sum())
        share = f"{packed} of the {ordered}" if solution.unmet else f"all {ordered}"
        sentence = f"The plan packs {share} ordered"
        tasks = self.tasks(solution)
        if self.calendar.start and len(tasks):
            end, packed_by = tasks["end"].max(), tasks["end"][tasks["task"] == work.PACK].max()
            sentence += f", and ends on {self.calendar.in_words(end)}"
            if packed_by < end - NOISE:
                sentence += f", {hours(end - packed_by)} after the last packing"
        sentences = [f"{sentence}."]
        short = lots[lots["unmet"] > 0].sort_values("unmet", ascending=False, kind="stable")
        if len(short):
            which = listed(
                f"{called('product', lot.product)} in {called('size', lot.size)} "
                f"({_tons(lot.unmet)} short)"
                for lot in short.itertuples()
            )
            sentences.append(f"It misses {len(short):,} of {counted(len(lots), 'lot')}: {which}.")
        by_product = lots.groupby("product", sort=False)["packed"].sum()
        if unpacked := [called("product", name) for name in by_product.index[by_product == 0]]:
            sentences.append(f"It never packs {listed(unpacked)}.")
        return sentences

    def goals(self, solution: twostage.Solution) -> list[Goal]:
        least = solution.bound - self.problem.penalty * solution.unmet
        unmet, unmet_bound = round(solution.unmet, 3), round(solution.unmet_bound, 3)
        return [
            Goal("tons unpacked", unmet, min(unmet_bound, unmet), "t"),
            Goal("cost", solution.cost, min(max(least, 0), solution.cost)),
        ]

    def gain(self, solution: twostage.Solution, other: twostage.Solution) -> str:
        ours, theirs = (round(plan.table("lots")["packed"].sum(), 3) for plan in (solution, other))
        tons = compared(
            ours, theirs, "t", ("packs {} less", "packs {} more", "packs the same tons")
        )
        cost = compared(solution.cost, other.cost, "", ("{} less", "{} more", "the same"))
        return f"{tons}, and spends {cost} on changeovers, set-ups and running"

    def caveats(self, solution: twostage.Solution, today: twostage.Solution) -> list[str]:
        """Where the tons are the same, the gain is all in the cost, and needs explaining."""
        if abs(solution.unmet - today.unmet) > PROVED_TONS or solution.cost > today.cost - NOISE:
            return []
        plant, plans, sentences = self.problem.plant, (solution, today), []
        ours, theirs = (int(plan.table("summary")["pauses"].iloc[0]) for plan in plans)
        if theirs > ours and plant.pause_cost:
            sentences.append(
                f"Today's order is timed with no line held back, which gives it "
                f"{counted(theirs, 'pause')} at a cost of {amount(plant.pause_cost)} each, against "
                f"{ours:,} here. Better timing alone may give that part of the saving."
            )
        if all(getattr(plant, name) == plant._field_defaults[name] for name in WEIGHTS):
            sentences.append("Changeovers and pauses have their default weights, not money costs.")
        end, end_today = (
            self._in_hours("packing", plan.table("packing"))["end"].max() for plan in plans
        )
        if end > end_today + NOISE:
            sentences.append(f"Today's order ends {hours(end - end_today)} sooner.")
        return sentences

    def distance(self, solution: twostage.Solution) -> str:
        if solution.status == "optimal":
            return "Optimal: it is proved that no plan is better."
        if solution.unmet - solution.unmet_bound > PROVED_TONS:
            return f"Every plan leaves at least {_tons(solution.unmet_bound)} unpacked."
        least = self.goals(solution)[1].bound or 0
        cheaper = f", and none that packs as much costs below {rounded(least)}"
        return f"No plan packs more{cheaper if least > 0 else ''}."

    def result(self, solution: twostage.Solution, name: str) -> pd.DataFrame:
        table = solution.table(name)
        if "resource" in table:
            table["resource"] = table["resource"].map(without_echo)
        return table

    def on_clock(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        if name == "input lots" and self.calendar.start:
            due = table["due"] * self.problem.plant.period_hours
            return self.calendar.dated(table.assign(due=due), "due")
        return self.calendar.dated(self._in_hours(name, table), "start", "end")

    @cached_property
    def _hours(self) -> np.ndarray:
        """For each working hour of the packing room, its hour from the start."""
        length = self.problem.plant.period_hours
        periods = np.array(self.problem.calendar)
        return np.asarray(periods * length + np.arange(len(periods)) % length)

    def _in_hours(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        """A table with its start and end in hours from the start."""
        if name in IN_PERIODS:
            end = table["period"] * self.problem.plant.period_hours
            return table.assign(start=end - self.problem.plant.period_hours, end=end)
        if name not in IN_WORKING_HOURS:
            return table
        # Work that starts at a break starts after it, and work that ends there ends before it.
        last = len(self._hours) - 1
        start, end = table["start"].to_numpy(float), table["end"].to_numpy(float)
        first_hour = np.floor(start + NOISE).astype(int).clip(0, last)
        last_hour = (np.ceil(end - NOISE).astype(int) - 1).clip(first_hour, last)
        return table.assign(
            start=self._hours[first_hour] + start - first_hour,
            end=self._hours[last_hour] + end - last_hour,
        )

    def tasks(self, solution: twostage.Solution) -> pd.DataFrame:
        problem = self.problem
        units = {name: called("unit", name) for name in problem.unit_names}
        lines = {name: called("line", name) for name in problem.line_names}
        for name in lines.keys() & units.keys():
            units[name], lines[name] = f"{name} (making)", f"{name} (packing)"
        silos = solution.table("silos").groupby(["product", "period"])["silo"].agg(listed).to_dict()
        parts = [*self._packing(solution, lines), *self._making(solution, units, silos)]
        return work.work_list([*units.values(), *lines.values()], parts)

    def _packing(
        self, solution: twostage.Solution, lines: Mapping[str, str]
    ) -> Iterator[pd.DataFrame]:
        for name, task in {"packing": work.PACK, "changeovers": work.SET_UP}.items():
            rows = self._in_hours(name, self._between_breaks(solution.table(name)))
            rows = work.tasks(task, rows, unit=rows["line"].map(lines)).drop(columns="line")
            yield rows if task == work.PACK else rows.assign(detail="changeover")

    def _between_breaks(self, table: pd.DataFrame) -> pd.DataFrame:
        """Rows in working hours, with each cut where the packing room closes."""
        breaks = np.flatnonzero(np.diff(self._hours) > 1) + 1
        pieces = []
        for opens, closes in zip([0, *breaks], [*breaks, len(self._hours)], strict=True):
            piece = table.assign(
                start=table["start"].clip(lower=opens), end=table["end"].clip(upper=closes)
            )
            length = piece["end"] - piece["start"]
            if "tons" in table:
                piece["tons"] *= length / (table["end"] - table["start"])
            pieces.append(piece[length > NOISE])
        return pd.concat(pieces)

    def _making(
        self,
        solution: twostage.Solution,
        units: Mapping[str, str],
        silos: Mapping[tuple[str, int], str],
    ) -> Iterator[pd.DataFrame]:
        """A row for each period of a unit, after a set-up if the product is new to it."""
        problem, making = self.problem, self._in_hours("making", solution.table("making"))
        setup_hours = {(row.unit, row.product): row.setup_hours for row in problem.units}
        running = {(row.unit, row.product, row.period) for row in making.itertuples()}
        running |= {(row.unit, row.product, 0) for row in problem.unit_start}
        ready, details = [], []
        for row in making.itertuples():
            goes_on = (row.unit, row.product, row.period - 1) in running
            ready.append(row.start + (0 if goes_on else setup_hours[row.unit, row.product]))
            held_in = silos.get((row.product, row.period))
            details.append(f"into {held_in}" if held_in else "")
        rows = making[["product", "start", "end"]].assign(unit=making["unit"].map(units))
        setups = work.tasks(work.SET_UP, rows, end=ready)
        # A set-up that fills its period has no row after it, so it takes that period's tons.
        yield setups.assign(tons=making["tons"].where(setups["end"] == making["end"]))
        yield work.tasks(work.MAKE, rows, start=ready, tons=making["tons"], detail=details)

    def read_current(self, table: Table) -> pd.DataFrame:
        problem = self.problem
        sizes = dict.fromkeys(
            [lot.size for lot in problem.lots] + [route.size for route in problem.lines]
        )
        return names_in(table, line=problem.line_names, product=problem.products, size=sizes)

    def replay(self, current: pd.DataFrame, options: Mapping[str, Any]) -> Current:
        sequences = defaultdict(list)
        for row in current.itertuples():
            sequences[row.line].append((row.product, row.size))
        try:
            return Current(follow(self.problem, sequences))
        except InputError as error:
            return Current(None, [str(error)])


def _tons(tons: float) -> str:
    return f"{rounded(tons, 1)} t"


VIEW = MakeAndPack
