"""A plan (campaigns in order), a timetable (with start times) and a solution (with a bound)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from batchlab.campaigns import costs
from batchlab.campaigns.problem import NO_SURPLUS, ROUNDING, Counts, Floats, Problem
from batchlab.common.results import Result
from batchlab.errors import InputError, require_choice

COLUMNS = ["product", "batches", "start", "cycle"]  # the fewest that describe a timetable


@dataclass(frozen=True, eq=False)
class Plan:
    """Campaigns in running order, as yet without start times.

    Attributes
    ----------
    problem, cycle
        The plant, and the length T of the cycle.
    order, batches
        Campaign k makes `batches[k]` batches of the product at position `order[k]`.
    """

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
    def surplus(self) -> float:
        """The largest fraction by which a product's output exceeds its demand."""
        largest = float((self.rates / self.problem.demand).max())
        return max(round(largest - 1, 9), 0)

    @property
    def disposal(self) -> Floats:
        """What each product's surplus costs per unit of time. Rounding error is no surplus."""
        excess = self.rates - self.problem.demand
        return self.problem.disposal_cost * np.where(excess > NO_SURPLUS * self.rates, excess, 0.0)

    @property
    def durations(self) -> Floats:
        """How long each campaign holds the reactor, with its set-up."""
        return self.rows.setup_time + self.batches * self.rows.batch_time

    @cached_property
    def offsets(self) -> Floats:
        """The latest start of each campaign if the cycle opened with no stock."""
        made_so_far = pd.Series(self.batches).groupby(self.order).cumsum().to_numpy()
        made_before = made_so_far - self.batches
        runs_out = made_before * self.rows.batch_size / self.rates[self.order]
        return np.asarray(runs_out - self.rows.setup_time - self.rows.batch_time)

    def by_product(self, values: Floats | Counts) -> Floats:
        """Add up by product.

        Parameters
        ----------
        values
            One for each campaign.

        Returns
        -------
        ndarray
            The sum for each product.
        """
        sums = np.bincount(self.order, weights=values, minlength=len(self.problem.products))
        return sums.astype(float)

    def formula(self, printed: bool = True) -> float:
        """The paper's cost (1) or (9), for which each campaign delivers just as its stock runs out.

        Parameters
        ----------
        printed
            As printed, (13) lets only the demand draw the stock. Otherwise the surplus leaves along
            with it, and no timetable of this plan costs less than the result.

        Returns
        -------
        float
            The cost per unit of time.
        """
        drawn = self.problem.demand if printed else self.rates
        campaigns = costs.campaign_cost(self.rows, self.batches, drawn[self.order]).sum()
        return float(campaigns / self.cycle + self.disposal.sum())


@dataclass(frozen=True, eq=False)
class Timetable:
    """A plan with its start times.

    Attributes
    ----------
    plan
        The campaigns.
    starts
        When the set-up of each begins.
    """

    plan: Plan
    starts: Floats

    @staticmethod
    def from_table(problem: Problem, table: pd.DataFrame) -> "Timetable":
        """Read a timetable of your own.

        Parameters
        ----------
        problem, table
            The plant, and a table with the columns product, batches, start and cycle.

        Returns
        -------
        Timetable
            It need not be valid: `check` judges that, and the plots show what is wrong.
        """
        if lacking := [name for name in COLUMNS if name not in table]:
            raise InputError(f"the timetable has no column {lacking[0]!r}")
        table = table.sort_values("start", kind="stable")
        names = table["product"].astype(str)
        for name in names.unique():
            require_choice("product", name, problem.products)
        if missing := sorted(set(problem.products) - set(names)):
            raise InputError(f"product {missing[0]!r} has no campaign")
        if ((table["batches"] < 1) | (table["batches"] % 1 != 0)).any():
            raise InputError("a campaign must have a whole number of batches, 1 or more")
        plan = Plan(
            problem,
            cycle=float(table["cycle"].iloc[0]),
            order=pd.Index(problem.products).get_indexer(names),
            batches=table["batches"].to_numpy(dtype=np.int64),
        )
        return Timetable(plan, starts=table["start"].to_numpy(dtype=float))

    @cached_property
    def opening(self) -> Floats:
        """The stocks at time 0: those given, or else the least that never run out."""
        plan = self.plan
        if plan.problem.has_opening_stock:
            return plan.problem.opening_stock
        lateness = pd.Series(self.starts - plan.offsets)
        cover = lateness.groupby(plan.order).max().to_numpy()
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
                "disposal": plan.disposal,
            }
        )

    @property
    def cost(self) -> float:
        return float(self.costs.to_numpy().sum())

    def table(self) -> pd.DataFrame:
        """A row for each campaign, in the form that `check` replays."""
        plan = self.plan
        return pd.DataFrame(
            {
                "product": plan.rows.products,
                "batches": plan.batches,
                "start": self.starts,
                "end": self.starts + plan.durations,
                "opening_stock": self.opening[plan.order],
                "cycle": plan.cycle,
            }
        )

    def curve(self, product: int) -> tuple[Floats, Floats]:
        """The corners of one product's stock curve.

        Parameters
        ----------
        product
            Its position in the problem.

        Returns
        -------
        times, stocks
            An array of each.
        """
        plan, problem = self.plan, self.plan.problem
        mine = plan.order == product
        arrivals = []
        for start, batches in zip(self.starts[mine], plan.batches[mine], strict=True):
            set_up = start + problem.setup_time[product]
            arrivals.append(set_up + problem.batch_time[product] * np.arange(1, batches + 1))
        # Each arrival is two corners: just before it, and just after.
        times = np.r_[0.0, np.repeat(np.concatenate(arrivals), 2), plan.cycle]
        made = np.arange(len(times)) // 2 * problem.batch_size[product]
        return times, self.opening[product] + made - plan.rates[product] * times


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """A timetable that repeats for ever. `objective` is its cost (1) or (9) per unit of time.

    The tables are "campaigns", "products", "costs" and "cycles".

    Attributes
    ----------
    method
        The method that was asked for.
    multiplier
        The bound's price of the reactor's time, λ or μ. It is above 0 when set-up time is scarce.
    allowance
        The fraction by which an endless cycle was allowed to exceed each demand. The bound, and so
        "optimal", holds for all such cycles, or for those with the fewest batches that cover each
        horizon.
    timetable
        The campaigns and their start times.
    choices
        The checked timetables that were found, and that no shorter one matches in cost.
    """

    method: str
    multiplier: float
    allowance: float
    timetable: Timetable
    choices: tuple[Timetable, ...] = ()

    @property
    def problem(self) -> Problem:
        return self.timetable.plan.problem

    @property
    def cycle(self) -> float:
        """The cycle's length T."""
        return self.timetable.plan.cycle

    @property
    def formula(self) -> float:
        """The paper's estimate (1) or (9) of this plan's cost, which ignores the start times."""
        return self.timetable.plan.formula()

    @property
    def surplus(self) -> float:
        """The largest fraction by which a product's output exceeds its demand."""
        return self.timetable.plan.surplus

    @property
    def usage(self) -> float:
        """The share of the cycle in which the reactor makes batches or is set up."""
        return float(self.timetable.plan.durations.sum() / self.cycle)

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return {
            "campaigns": self.timetable.table,
            "products": self._products,
            "costs": self._costs,
            "cycles": self._cycles,
        }

    def _products(self) -> pd.DataFrame:
        plan, problem = self.timetable.plan, self.problem
        batches = plan.by_product(plan.batches).astype(int)
        made = batches * problem.batch_size
        surplus = made - problem.demand * self.cycle
        curves = [self.timetable.curve(i) for i in range(len(problem.products))]
        return pd.DataFrame(
            {
                "product": problem.products,
                "campaigns": np.bincount(plan.order),
                "batches": batches,
                "made": made,
                "surplus": np.where(surplus > 10 * ROUNDING * made, surplus, 0.0),
                "opening_stock": self.timetable.opening,
                "peak_stock": [stock.max() for _, stock in curves],
                "load": plan.by_product(plan.durations) / self.cycle,
            }
        )

    def _costs(self) -> pd.DataFrame:
        table = self.timetable.costs.assign(total=self.timetable.costs.sum(axis=1))
        table.insert(0, "product", self.problem.products)
        return table

    def _cycles(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "cycle": timetable.plan.cycle,
                "campaigns": len(timetable.starts),
                "surplus": float(timetable.plan.surplus),
                "cost": timetable.cost,
                "chosen": timetable is self.timetable,
            }
            for timetable in self.choices or [self.timetable]
        )

    def _facts(self) -> dict[str, str]:
        return {
            "cost per unit of time": f"{self.objective:,.2f}",
            "the paper's formula": f"{self.formula:,.2f}",
            "lower bound": f"{self.bound:,.2f}",
            "status": self._verdict(),
            "cycle": f"{self.cycle:.6g}, with {len(self.timetable.starts):,} campaigns",
            "reactor in use": f"{self.usage:.1%}",
            "largest surplus": f"{self.surplus:.2%}" if self.surplus else "none",
        }
