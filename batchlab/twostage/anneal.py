"""Search for good instructions by simulated annealing, judging each by its simulation."""

import math
from random import Random

from batchlab.solver import Clock
from batchlab.twostage.dispatch import AUTO, IDLE, Instructions, Layout, Order, Simulation

TON, STEP, ROUGH = 0.3, 1, 1
HOT, COLD = 3.0, 0.1  # temperatures, in typical changeovers


def rule_of_thumb(layout: Layout) -> Instructions:
    """Pack product by product, earliest due first, each sub-lot on the line that ends it first."""
    problem, orders = layout.problem, []
    busy, items = [0.0] * len(layout.first), layout.first.copy()
    rank = [(lot.due, layout.product[j], lot.size, j) for j, lot in enumerate(layout.lots)]
    for *_, j in sorted(rank):
        lot = layout.lots[j]
        for _ in range(lot.sublots):
            ends = {
                line: busy[line]
                + problem.change(items[line], lot[:2]).hours
                + lot.tons / lot.sublots / route.rate
                for line, route in layout.routes[j].items()
            }
            line = min(ends, key=ends.__getitem__)
            busy[line], items[line] = ends[line], lot[:2]
            orders.append(Order(j, line))
    recipes = [[AUTO] * len(layout.choices) for _ in problem.periods]
    return Instructions(orders, recipes, [layout.silos.most] * len(recipes))


def vary(layout: Layout, instructions: Instructions, random: Random) -> Instructions:
    """The same instructions with one random change."""
    orders, recipes, silos = instructions
    kind = random.random() * (1 if layout.choices else 0.7)
    if kind < 0.7:
        return Instructions(_vary_orders(layout, orders, random), recipes, silos)
    first = random.randrange(len(recipes))
    periods = range(first, min(first + random.choice((1, 1, 2, 3)), len(recipes)))
    if kind > 0.96 and layout.silos.most:
        most = random.randint(0, layout.silos.most)
        return Instructions(orders, recipes, [most if t in periods else n for t, n in enumerate(silos)])
    u = random.choices(range(len(layout.choices)), [len(c) for c in layout.choices])[0]
    recipe, recipes = random.choice([AUTO, AUTO, IDLE, *layout.choices[u]]), recipes.copy()
    for t in periods:
        recipes[t] = [*recipes[t][:u], recipe, *recipes[t][u + 1 :]]
    return Instructions(orders, recipes, silos)


def _vary_orders(layout: Layout, orders: list[Order], random: Random) -> list[Order]:
    orders, kind = orders.copy(), random.random()
    i, k = random.randrange(len(orders)), random.randrange(len(orders))
    order, hours = orders[i], layout.problem.plant.period_hours
    line = random.choice(list(layout.routes[order.lot]))
    if kind < 0.12:  # move all the orders of a product, a lot or a size
        key = random.choice((slice(0, 1), slice(0, 1), slice(0, 2), slice(1, 2)))
        same = [layout.lots[other.lot][key] == layout.lots[order.lot][key] for other in orders]
        block = [other._replace(release=0) for other, s in zip(orders, same, strict=True) if s]
        rest = [other for other, s in zip(orders, same, strict=True) if not s]
        k = random.randint(0, len(rest))
        return rest[:k] + block + rest[k:]
    if kind < 0.45:
        del orders[i]
        orders.insert(k, order._replace(line=line, release=order.release * (kind < 0.25)))
    elif kind < 0.55:  # trade places, and lines if that is possible
        other = orders[k]
        if other.line in layout.routes[order.lot] and order.line in layout.routes[other.lot]:
            order, other = other._replace(lot=order.lot), order._replace(lot=other.lot)
        orders[i], orders[k] = other, order
    elif kind < 0.6:
        orders[i] = order._replace(line=line)
    elif kind < 0.75:
        orders[i] = order._replace(release=random.randint(0, layout.deadline[order.lot]))
    elif kind < 0.88:
        release = order.release + random.randint(-hours, hours) if kind < 0.85 else 0
        orders[i] = order._replace(release=max(release, 0))
    else:
        overtime = random.random() < 0.5 or not any(layout.problem.overtime)
        orders[i] = order._replace(rest=random.randint(1, 3 * hours), overtime=overtime)
    return orders


def anneal(layout: Layout, trials: int, seed: int, clock: Clock) -> Simulation:
    """The best plan met in `trials` random changes: fewest tons unmet, then least cost."""
    random, problem = Random(seed), layout.problem
    ton = TON

    def energy(plan: Simulation) -> float:
        flaws = plan.cost + ROUGH * plan.roughness
        return flaws + ton * plan.unmet + STEP * plan.unfinished if plan.valid else math.inf

    def merit(plan: Simulation) -> float:
        return problem.penalty * plan.unmet + plan.cost + ROUGH * plan.roughness

    current = rule_of_thumb(layout)
    best = Simulation(layout, current)
    level = energy(best)
    for trial in range(trials):
        heat = HOT * (COLD / HOT) ** (trial / trials)
        changed = vary(layout, current, random)
        plan = Simulation(layout, changed)
        if energy(plan) <= level - heat * math.log(1 - random.random()):
            current, level = changed, energy(plan)
        if plan.valid and merit(plan) < merit(best):
            best = plan
    return best
