"""What one product's batches earn: the market's LP, solved in one pass over the periods."""

from batchlab.common.compiled import inner, loop
from batchlab.planning.problem import Floats
from batchlab.planning.search.arrays import Demand, Scratch


@loop
def earnings(demand: Demand, room: Floats, product: int, scratch: Scratch) -> float:
    """The gain over selling nothing, from the `room` in the batches by product and period.

    Each bid takes the cheapest supply so far. A sale then becomes a supply itself, at the price of
    its bid, since a later and better bid may take the goods away. That gives the LP's optimum. A
    sale that is undone is not made up late, so with a backlog the result can be a little too low.
    """
    periods = room.shape[1]
    costs, amounts, unsold = scratch.supply_cost, scratch.supply, scratch.unsold
    first = product * periods
    for bid in range(demand.first_bid[first], demand.first_bid[first + periods]):
        unsold[demand.lot[bid]] = demand.quantity[demand.lot[bid]]

    gain = 0.0
    supplies = _offer(costs, amounts, 0, demand.stock_cost[product], demand.stock[product])
    for period in range(periods):
        cost = demand.making_cost[product, period]
        supplies = _offer(costs, amounts, supplies, cost, room[product, period])
        limit = demand.limit[product, period]
        for bid in range(demand.first_bid[first + period], demand.first_bid[first + period + 1]):
            value, lot = demand.value[bid], demand.lot[bid]
            wanted = min(unsold[lot], limit)
            missing = wanted
            while missing > 0 and supplies > 0 and costs[supplies - 1] < value:
                cheapest = supplies - 1
                taken = min(missing, amounts[cheapest])
                gain += taken * (value - costs[cheapest])
                missing -= taken
                amounts[cheapest] -= taken
                if amounts[cheapest] == 0:
                    supplies -= 1
            sold = wanted - missing
            unsold[lot] -= sold
            limit -= sold
            supplies = _offer(costs, amounts, supplies, value, sold)
    return gain


@inner
def _offer(costs: Floats, amounts: Floats, supplies: int, cost: float, amount: float) -> int:
    """Add a supply to those that are kept with the cheapest last, and return their number."""
    if amount <= 0:
        return supplies
    place = supplies
    while place > 0 and costs[place - 1] < cost:
        costs[place] = costs[place - 1]
        amounts[place] = amounts[place - 1]
        place -= 1
    costs[place] = cost
    amounts[place] = amount
    return supplies + 1
