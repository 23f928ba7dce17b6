"""What a plan earns, and what a search knows so far: its best plan, and its best bound."""

import numpy as np

from batchlab import solver
from batchlab.planning.lines import IDLE, Orders, capacity, cleaning_costs, count
from batchlab.planning.paper.market import Trade, best_trade, without_surplus
from batchlab.planning.problem import ROUNDING, Floats, Problem
from batchlab.planning.search.bounds import market_bound
from batchlab.planning.solution import TRACE, Accounts
from batchlab.solver.costs import RESOLUTION


def accounts_of(problem: Problem, trade: Trade, cleaning: Floats) -> Accounts:
    """The values of a solved trade, without the solver's rounding errors."""

    def tidy(values: Floats, least: float = TRACE) -> Floats:
        return np.where(values < least, 0.0, values)

    trade.short.value = tidy(trade.short.value)  # or a huge penalty would make much of a trace
    least_money = solver.ROUNDING * problem.market.usual_price
    return Accounts(
        made=tidy(without_surplus(problem.market, trade)),
        sold=tidy(trade.sold.value),
        delivered=tidy(trade.delivered.value),
        short=trade.short.value,
        revenue=tidy(trade.revenue.value, least_money),
        penalties=tidy(trade.penalties.value, least_money),
        holding=tidy(trade.holding.value, least_money),
        cleaning=cleaning,
    )


def best_accounts(problem: Problem, policy: str, orders: Orders) -> Accounts:
    """Run the lines in these orders, and sell what they make as well as it can be sold."""
    trade = best_trade(problem.market, capacity(problem, count(problem, orders)))
    return accounts_of(problem, trade, cleaning_costs(problem, policy, orders))


class Incumbent:
    """`orders` always fit, and earn `profit`. It starts with an idle plant."""

    def __init__(self, problem: Problem, policy: str, clock: solver.Clock, gap: float = 0) -> None:
        self.problem, self.policy, self.clock, self.gap = problem, policy, clock, gap
        self.orders: Orders = dict.fromkeys(problem.cells, IDLE)
        self.profit = self._earned_by(self.orders)
        self.bound = market_bound(problem)

    @property
    def finished(self) -> bool:
        return self.close_enough(self.profit) or not self.clock.remaining

    def close_enough(self, profit: float) -> bool:
        size = max(abs(self.bound), abs(profit))
        return self.bound - profit <= self.gap * size + self._noise(size)

    @property
    def wanted_bound(self) -> float:
        """A bound that would end the search."""
        return self.profit + self.gap * abs(self.profit)

    def offer(self, orders: Orders) -> None:
        """Adopt a plan if it earns more."""
        if all(np.array_equal(orders[cell], self.orders[cell]) for cell in orders):
            return
        profit = self._earned_by(orders)
        if profit - self.profit > self._noise(abs(profit)):
            self.orders, self.profit = orders, profit

    def _noise(self, size: float) -> float:
        """How much two sums of this size may differ and still count as equal."""
        usual = ROUNDING * max(size, self.problem.market.usual_price)
        return max(min(usual, RESOLUTION * self.problem._finest_price), solver.ROUNDING * size)

    def _earned_by(self, orders: Orders) -> float:
        return float(best_accounts(self.problem, self.policy, orders).profit.sum())
