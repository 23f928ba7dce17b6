"""Simulated annealing on one cycle's campaigns, compiled with Numba.

The state is a `wheel`: the campaigns in running order, each with its size and start. A move edits
some of them and may leave them overlapping. `settle` then makes a timetable of them, and costs it.
With `pinned` opening stocks the cycle begins at time 0, and otherwise anywhere.
"""

import math

import numpy as np

from batchlab.campaigns.search.records import Record, Records
from batchlab.common.compiled import compiled

SHIFT_PRODUCT, SWAP_PRODUCTS, SHIFT_RUN, LEAPFROG, PASS_BATCHES, SPLIT, MERGE = range(7)
WEIGHTS = {SHIFT_PRODUCT: 3, SWAP_PRODUCTS: 2, SHIFT_RUN: 1, LEAPFROG: 24, PASS_BATCHES: 8}
KEEPING_COUNTS = np.repeat(list(WEIGHTS), list(WEIGHTS.values()))
ALL_MOVES = np.r_[KEEPING_COUNTS, SPLIT, MERGE]
# In great heat a merger is easily accepted and hardly ever undone, so the counts would only fall.
RECOUNT_BELOW = 0.008

SMALLEST_SHIFT = 0.02  # of the mean time from one campaign to the next
LONGEST_LEAP = 4  # campaigns
MOST_PASSED = 0.2  # of a campaign's batches, beyond the first
RESIZING = 0.95  # the share of leaps after which the campaigns are resized
GRACE = 0.15  # of a batch: a campaign that is less late than this is left to the opening stock
FAULT_PRICE = 100.0  # the cost's multiple for a whole cycle of overlap, stock-out or overflow
ROUNDING = 1e-10  # of the cycle, or of the cost


@compiled
def anneal(
    products: Records,
    first: Records,
    cycle: float,
    pinned: bool,
    heats: np.ndarray,
    steps: int,
    seed: int,
) -> tuple[Records, Records, float]:
    """Try `steps` moves at each heat. Returns the last wheel, the best one, and its cost.

    Money is such that a cycle costs about 1, and a heat is a share of the mean cost of a campaign.
    """
    np.random.seed(seed)  # noqa: NPY002 (Numba gives each thread its own stream)
    room = 2 * len(first)  # for campaigns that are split off
    wheel = np.empty(room, first.dtype)
    trial = np.empty(room, first.dtype)
    best = np.empty(room, first.dtype)
    count = best_count = len(first)
    copy(first, wheel, count)
    for k in range(count):
        resize(products, wheel[k], wheel[k]["batches"])
    cost = least = settle(products, wheel[:count], cycle, pinned)
    drop_needless_stock(products, wheel[:count], pinned)
    copy(wheel, best, count)

    for heat in heats:
        moves = ALL_MOVES if pinned or heat < RECOUNT_BELOW else KEEPING_COUNTS
        for _ in range(steps):
            copy(wheel, trial, count)
            trial_count = move(moves[draw(len(moves))], products, trial, count, cycle)
            if trial_count == 0:
                continue
            trial_cost = settle(products, trial[:trial_count], cycle, pinned)
            if trial_cost < cost - heat / count * math.log(1 - chance()):
                wheel, trial = trial, wheel
                cost, count = trial_cost, trial_count
                drop_needless_stock(products, wheel[:count], pinned)
                if cost < least * (1 - ROUNDING):
                    copy(wheel, best, count)
                    least, best_count = cost, count
    return wheel[:count], best[:best_count], least


@compiled
def settle(products: Records, wheel: Records, cycle: float, pinned: bool) -> float:
    """Put the campaigns in order, start each as late as it can, and return the cycle's cost.

    A wheel that breaks a rule costs at least double, and more the further it is from a valid one.
    """
    sort(wheel, cycle, pinned)
    for product in products:
        product["made"] = 0
        product["least_early"] = math.inf
        product["peak"] = 0
        if not pinned:
            product["opening"] = -math.inf

    # Open with the least stocks that last until the starts that the campaigns ask for.
    for campaign in wheel:
        product = products[campaign["product"]]
        lead_time = product["setup_time"] + product["batch_time"]
        campaign["latest"] = product["made"] * product["lasts"] - lead_time
        product["made"] += campaign["batches"]
        if not pinned:
            product["opening"] = max(product["opening"], campaign["start"] - campaign["latest"])
    busy = 0.0
    first_start = math.inf  # the latest that leaves every campaign in time
    for campaign in wheel:
        campaign["latest"] += products[campaign["product"]]["opening"]
        first_start = min(first_start, campaign["latest"] - busy)
        busy += campaign["duration"]

    cost = 0.0
    following = cycle if pinned else first_start + cycle
    for campaign in wheel[::-1]:
        product = products[campaign["product"]]
        campaign["start"] = following = min(campaign["latest"], following - campaign["duration"])
        early = campaign["latest"] - campaign["start"]
        cost += campaign["cost"] + product["holding"] * campaign["batches"] * early
        product["least_early"] = min(product["least_early"], early)
        product["peak"] = max(product["peak"], early + peak_stock(product, campaign["batches"]))

    fault = max(busy - cycle, 0.0) + (max(-first_start, 0.0) if pinned else 0.0)
    for product in products:
        needless = 0.0 if pinned else product["least_early"]  # stock that is never touched
        cost -= product["holding"] * product["made"] * needless
        fault += max(product["peak"] - needless - product["store"], 0.0)
    if fault > ROUNDING * cycle:
        return cost * (2 + FAULT_PRICE * fault / cycle)
    return cost


@compiled
def drop_needless_stock(products: Records, wheel: Records, pinned: bool) -> None:
    """Bring the latest starts into line with the cost that `settle` has just found."""
    if not pinned:
        for campaign in wheel:
            campaign["latest"] -= products[campaign["product"]]["least_early"]


@compiled
def sort(wheel: Records, cycle: float, pinned: bool) -> None:
    """Insertion sort by midpoint, which is quick because a move leaves most campaigns in order."""
    for k in range(len(wheel)):
        if not pinned and not 0 <= midpoint(wheel[k]) < cycle:
            wheel[k]["start"] -= cycle * math.floor(midpoint(wheel[k]) / cycle)
        place = k
        while place > 0 and midpoint(wheel[place]) < midpoint(wheel[place - 1]):
            exchange(wheel[place], wheel[place - 1])
            place -= 1


@compiled
def move(kind: int, products: Records, wheel: Records, count: int, cycle: float) -> int:
    """Make a move at a random campaign. Returns the new count, or 0 if it cannot be made."""
    k = draw(count)
    if kind == SPLIT:
        return count + 1 if count < len(wheel) and split(products, wheel, k, count) else 0
    wheel = wheel[:count]
    if kind == MERGE:
        return count - 1 if merge(products, wheel, k) else 0
    if kind == PASS_BATCHES:
        amount = sign() * int(log_uniform(1, 2 + MOST_PASSED * wheel[k]["batches"]))
        return count if pass_batches(products, wheel, k, amount, make_way=chance() < 0.5) else 0
    if kind == LEAPFROG:
        leapfrog(products, wheel, k, cycle)
    elif kind == SWAP_PRODUCTS:
        swap_products(wheel, k, draw(count))
    elif kind == SHIFT_RUN:
        shift_run(wheel, k, draw(count), sign() * log_uniform(SMALLEST_SHIFT, 1) * cycle / count)
    else:
        slots = log_uniform(SMALLEST_SHIFT, 2 * len(products))
        shift_product(wheel, wheel[k]["product"], sign() * slots * cycle / count)
    return count


@compiled
def shift_product(wheel: Records, product: int, time: float) -> None:
    """Move all the campaigns of one product."""
    for campaign in wheel:
        if campaign["product"] == product:
            campaign["start"] += time


@compiled
def swap_products(wheel: Records, one: int, other: int) -> None:
    """Move two products, so that these campaigns of theirs take each other's place."""
    distance = midpoint(wheel[other]) - midpoint(wheel[one])
    shift_product(wheel, wheel[one]["product"], distance)
    shift_product(wheel, wheel[other]["product"], -distance)


@compiled
def shift_run(wheel: Records, after: int, last: int, time: float) -> None:
    """Move the campaigns that follow `after`, round the wheel, up to and including `last`."""
    k = after
    while k != last:
        k = k + 1 if k + 1 < len(wheel) else 0
        wheel[k]["start"] += time


@compiled
def leapfrog(products: Records, wheel: Records, k: int, cycle: float) -> None:
    """Let a campaign change places with some neighbours, and mostly resize all to be in time."""
    campaign = wheel[k]
    direction = sign()
    leaps = min(int(log_uniform(1, LONGEST_LEAP + 1)), len(wheel) - 1)
    for leap in range(1, leaps + 1):
        laps, place = divmod(k + direction * leap, len(wheel))
        neighbour = wheel[place]
        distance = midpoint(neighbour) + laps * cycle - midpoint(campaign)
        difference = direction * (neighbour["duration"] - campaign["duration"]) / 2
        campaign["start"] += distance + difference
        neighbour["start"] -= distance - difference
    if chance() < RESIZING:
        for leap in range(leaps + 1):
            place = (k + direction * leap) % len(wheel)
            early = wheel[place]["latest"] - wheel[place]["start"]
            batches_early = math.floor(early / products[wheel[place]["product"]]["lasts"] + GRACE)
            if batches_early != 0:
                pass_batches(products, wheel, place, -batches_early, make_way=True)


@compiled
def pass_batches(products: Records, wheel: Records, k: int, amount: int, make_way: bool) -> bool:
    """Pass batches from a campaign to the previous one of its product, or back if `amount` < 0.

    Either the campaigns between the two `make_way`, or this one moves to where it is then due.
    """
    earlier = previous(wheel, k)
    giver, taker = wheel[k], wheel[earlier]
    product = products[giver["product"]]
    kept, taken = giver["batches"] - amount, taker["batches"] + amount
    if earlier == k or min(kept, taken) < 1 or max(kept, taken) > product["longest"]:
        return False
    resize(products, giver, kept)
    resize(products, taker, taken)
    if make_way:
        shift_run(wheel, earlier, k, amount * product["batch_time"])
    else:
        giver["start"] += amount * product["lasts"]
    return True


@compiled
def split(products: Records, wheel: Records, k: int, count: int) -> bool:
    """Leave some of a campaign's batches to a new one, which starts when they are needed."""
    campaign, new = wheel[k], wheel[count]
    if campaign["batches"] == 1:
        return False
    kept = 1 + draw(campaign["batches"] - 1)
    new["product"] = campaign["product"]
    new["start"] = campaign["start"] + kept * products[campaign["product"]]["lasts"]
    resize(products, new, campaign["batches"] - kept)
    resize(products, campaign, kept)
    return True


@compiled
def merge(products: Records, wheel: Records, k: int) -> bool:
    """Add a campaign's batches to its product's previous one, and move it to the end to drop."""
    earlier = previous(wheel, k)
    batches = wheel[earlier]["batches"] + wheel[k]["batches"]
    if earlier == k or batches > products[wheel[k]["product"]]["longest"]:
        return False
    resize(products, wheel[earlier], batches)
    exchange(wheel[k], wheel[-1])
    return True


@compiled
def previous(wheel: Records, k: int) -> int:
    """The campaign of the same product that comes before this one, round the wheel."""
    for back in range(1, len(wheel)):
        if wheel[k - back]["product"] == wheel[k]["product"]:
            return (k - back) % len(wheel)
    return k


@compiled
def resize(products: Records, campaign: Record, batches: int) -> None:
    """Give a campaign its size, and the duration and the cost (6), (13) that follow from it."""
    product = products[campaign["product"]]
    holding = product["holding"] * batches * peak_stock(product, batches) / 2
    rework = product["rework_cost"] * math.erfc(product["margin"] * math.sqrt(batches / 2))
    campaign["batches"] = batches
    campaign["duration"] = product["setup_time"] + batches * product["batch_time"]
    campaign["cost"] = product["setup_cost"] + holding + rework


@compiled
def peak_stock(product: Record, batches: int) -> float:
    return float(batches * product["lasts"] - (batches - 1) * product["batch_time"])


@compiled
def midpoint(campaign: Record) -> float:
    return float(campaign["start"] + campaign["duration"] / 2)


@compiled
def copy(source: Records, target: Records, count: int) -> None:
    for k in range(count):
        target[k] = source[k]


@compiled
def exchange(one: Record, other: Record) -> None:
    one["product"], other["product"] = other["product"], one["product"]
    one["batches"], other["batches"] = other["batches"], one["batches"]
    one["start"], other["start"] = other["start"], one["start"]
    one["duration"], other["duration"] = other["duration"], one["duration"]
    one["cost"], other["cost"] = other["cost"], one["cost"]


@compiled
def chance() -> float:
    return np.random.random()  # noqa: NPY002


@compiled
def draw(count: int) -> int:
    return int(chance() * count)


@compiled
def sign() -> int:
    return 1 if chance() < 0.5 else -1


@compiled
def log_uniform(low: float, high: float) -> float:
    return low * math.exp(chance() * math.log(high / low))
