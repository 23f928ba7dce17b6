"""A cycle's campaigns in order, the same with start times, and what they cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from batchlab.campaigns import costs
from batchlab.campaigns.problem import Counts, Floats, Problem


@dataclass(frozen=True, eq=False)
class Plan:
    """Campaigns in running order: campaign k makes `batches[k]` batches of product `order[k]`."""

    problem: Problem
    cycle: float
    order: Counts
    batches: Counts

    @cached_property
    def rows(self) -> Problem:
        """The data of each campaign's product."""
        return self.problem.take(self.order)

    @cached_property
    def rates(self) -> Floats:
        """How fast each product leaves the store: its demand, and any surplus along with it."""
        return self.by_product(self.batches) * self.problem.batch_size / self.cycle

    @property
    def durations(self) -> Floats:
        """How long each campaign holds the reactor, with its set-up."""
        return self.rows.setup_time + self.batches * self.rows.batch_time

    @cached_property
    def offsets(self) -> Floats:
        """The latest start of each campaign if the cycle opened with no stock."""
        before = pd.Series(self.batches).groupby(self.order).cumsum().to_numpy() - self.batches
        runs_out = before * self.rows.batch_size / self.rates[self.order]
        return np.asarray(runs_out - self.rows.setup_time - self.rows.batch_time)

    def by_product(self, values: Floats | Counts) -> Floats:
        """Sum a value of each campaign by product."""
        return np.asarray(np.bincount(self.order, values, len(self.problem.products)), dtype=float)

    def formula(self, printed: bool = True) -> float:
        """The paper's cost (1) or (9), for which each campaign delivers just as its stock runs out.

        As `printed`, (13) lets only the demand draw the stock. Otherwise the surplus leaves along
        with it, and no timetable of this plan costs less than the result.
        """
        drawn = self.problem.demand if printed else self.rates
        campaigns = costs.campaign_cost(self.rows, self.batches, drawn[self.order]).sum()
        disposal = self.problem.disposal_cost @ (self.rates - self.problem.demand)
        return float(campaigns / self.cycle + disposal)


@dataclass(frozen=True, eq=False)
class Timetable:
    """A plan, and the start of each campaign's set-up."""

    plan: Plan
    starts: Floats

    @cached_property
    def opening(self) -> Floats:
        """The stocks at time 0: those given, or else the least that never run out."""
        plan = self.plan
        if plan.problem.has_opening_stock:
            return plan.problem.opening_stock
        cover = pd.Series(self.starts - plan.offsets).groupby(plan.order).max().to_numpy()
        return np.asarray(cover * plan.rates)

    @cached_property
    def costs(self) -> pd.DataFrame:
        """Each product's costs per unit of time. Holding is charged on the whole stock curve."""
        plan, problem, rows = self.plan, self.plan.problem, self.plan.rows
        mean_arrival = self.starts + rows.setup_time + rows.batch_time * (plan.batches + 1) / 2
        added = plan.by_product(plan.batches * rows.batch_size * (plan.cycle - mean_arrival))
        mean_stock = self.opening + added / plan.cycle - plan.rates * plan.cycle / 2
        rework = rows.rework_cost * costs.rework_chance(rows, plan.batches)
        return pd.DataFrame(
            {
                "setup": plan.by_product(rows.setup_cost) / plan.cycle,
                "holding": problem.holding_cost * mean_stock,
                "rework": plan.by_product(rework) / plan.cycle,
                "disposal": problem.disposal_cost * np.maximum(plan.rates - problem.demand, 0),
            }
        )

    @property
    def cost(self) -> float:
        return float(self.costs.to_numpy().sum())

    def curve(self, product: int) -> tuple[Floats, Floats]:
        """The corners of one product's stock curve: their times, and the stock."""
        plan, problem = self.plan, self.plan.problem
        mine = plan.order == product
        times = [
            start + problem.setup_time[product] + problem.batch_time[product] * np.arange(1, m + 1)
            for start, m in zip(self.starts[mine], plan.batches[mine], strict=True)
        ]
        corners = np.r_[0.0, np.repeat(np.concatenate(times), 2), plan.cycle]
        made = np.arange(len(corners)) // 2 * problem.batch_size[product]
        return corners, self.opening[product] + made - plan.rates[product] * corners
