"""Tiny random plants that mix all the rules, and their optimum by trying everything.

The brute force plays a plant hour by hour from its raw rows, and tries every choice at every hour.
It shares no code, and no way of thinking, with the reader, the search or the checker.
"""

import heapq
import math
import random
import warnings
from collections import Counter, namedtuple
from itertools import count

import pandas as pd

from batchlab import multistage

FAMILY = {"A": "F", "B": "F", "C": "G"}

# A batch has begun `step` steps. It has `left` hours to work on `unit`, or has `waited` since.
# While it works it may still be `draining` the unit that it came from.
Batch = namedtuple("Batch", "step unit left waited draining")
# A unit is `held` for so many more hours, or has `washing` hours left of a wash this long.
Unit = namedtuple("Unit", "last run washed washing held")


def mixed_plant(seed, wide_weights=False):
    """The rows of each table. There are three batches, and all times are whole hours."""
    draw = random.Random(seed)

    def now_and_then(chance, *values):
        return draw.choice(values) if draw.random() < chance else None

    counts = draw.choice([(1, 1), (1, 1), (2, 1), (1, 2), (2,), (1, 1, 1)])
    stages = [f"S{j + 1}" for j in range(len(counts))]
    units = [
        (f"{s}.{n}", s) for s, number in zip(stages, counts, strict=True) for n in range(number)
    ]
    products = [
        {"product": name, "family": family, "batch_size": 10}
        | {stage: draw.randint(1, 3) for stage in stages}
        for name, family in FAMILY.items()
    ]
    if len(stages) > 1 and draw.random() < 0.3:
        products[2][draw.choice(stages)] = 0
    weights = [1, 1000, 10**6, 10**9] if wide_weights else [1, 2, 3]
    wanted = draw.choice([{"A": 4, "B": 10, "C": 7}, {"A": 12, "C": 5}])
    plant = {
        "products": products,
        "orders": [
            {"order": name.lower(), "product": name, "quantity": quantity}
            | {"release": now_and_then(0.2, 2, 3), "due": draw.randint(3, 10)}
            | {"weight": draw.choice(weights)}
            for name, quantity in wanted.items()
        ],
        "units": [
            {"unit": unit, "stage": stage, "last_made": now_and_then(0.3, "A", "C", "F")}
            | {"capacity": now_and_then(0.5, 5, 6) if unit.endswith(".1") else None}
            | {"since_wash": now_and_then(0.3, 1, 2)}
            for unit, stage in units
        ],
        "cleanup": [
            {"from": first, "to": second, "time": draw.choice([0, 0, 1, 2])}
            for first in FAMILY
            for second in FAMILY
            if first != second
        ],
        "stages": [],
    }
    for stage in stages:
        empty_time = now_and_then(0.3, 1, 2, "all") if stage != stages[-1] else None
        every = now_and_then(0.2, 1, 2)
        plant["stages"].append(
            {"stage": stage, "max_wait": draw.choice([0, 1, 2, "any"])}
            | {"wait_in": "unit" if empty_time else draw.choice(["unit", "tank"])}
            | {"clean_every": every, "clean_time": every and draw.randint(1, 2)}
            | {"empty_time": empty_time, "pause": now_and_then(0.3, "yes")}
        )
    if len(stages) > 1 and draw.random() < 0.35:
        least = draw.randint(0, 2)
        wait = {"min_wait": least, "max_wait": draw.choice([least, least + 1, "any"])}
        plant["waits"] = [{"product": draw.choice("AF"), "stage": stages[0]} | wait]
    names = [unit for unit, _ in units]
    if draw.random() < 0.65:
        capacity = draw.choice([1, 1, 2, 3])
        plant["resources"] = [{"resource": "R", "capacity": capacity}]
        places = [(stage, during) for stage in stages for during in ("work", "wash")]
        plant["uses"] = [
            {"resource": "R", "stage": stage, "during": during}
            | {"product": now_and_then(0.2, "A", "F"), "hours": now_and_then(0.3, 1, 2)}
            | {"amount": draw.randint(1, min(capacity, 2))}
            for stage, during in draw.sample(places, draw.randint(2, min(len(places), 4)))
        ]
        names += ["R", "R"]
    if draw.random() < 0.4:
        start = draw.randint(1, 7)
        plant["downtime"] = [{"unit": draw.choice(names), "start": start, "end": start + 2}]
    if draw.random() < 0.3:
        unit, lunch = draw.choice(names), draw.randint(3, 6)
        spans = [(draw.randint(0, 1), lunch), (lunch + 1, draw.choice([12, 22]))]
        plant["shifts"] = [{"unit": unit, "days": "daily", "from": a, "to": b} for a, b in spans]
    if draw.random() < 0.2:
        unit, stage = draw.choice([u for u in units if u[0].endswith(".0") and products[2][u[1]]])
        plant["fixed"] = [{"order": "c", "stage": stage, "unit": unit, "start": draw.randint(3, 8)}]
    return plant


def problem_of(plant, **replanning):
    """The plant as batchlab reads it."""
    frames = {name: pd.DataFrame(rows, dtype=object) for name, rows in plant.items()}
    with warnings.catch_warnings(action="ignore"):
        return multistage.read(frames, **replanning)


class HourByHour:
    """The least value of some goals in rank, by a best-first search of all that a plant can do."""

    def __init__(self, plant, previous=None, now=0):
        """With a `previous` solution, all that it began before `now` has to be repeated."""
        self.plant, self.now = plant, now
        self.rule = {row["stage"]: row for row in plant["stages"]}
        self.units = plant["units"]
        self.hours = {row["product"]: row for row in plant["products"]}
        self.change = {(row["from"], row["to"]): row["time"] for row in plant["cleanup"]}
        self.orders = []
        for order in plant["orders"]:
            batches = math.ceil(order["quantity"] / 10)
            self.orders += [order | {"size": order["quantity"] / batches}] * batches
        self.routes = [[s for s in self.rule if self.hours[o["product"]][s]] for o in self.orders]
        self.fixed = {}  # (batch, stage): (unit, start)
        for row in plant.get("fixed", []):
            self.fixed[len(self.orders) - 1, row["stage"]] = row["unit"], row["start"]
        self.old_washes = {}
        if previous:
            steps = previous.schedule.sort_values(["order", "batch"])
            for step, batch in zip(
                steps.itertuples(), pd.factorize(steps["batch"])[0], strict=True
            ):
                if step.start < now:
                    self.fixed[batch, step.stage] = step.unit, step.start
            for wash in previous.washes.itertuples():
                self.old_washes[wash.unit, wash.start] = int(wash.end - wash.start)
        events = [now, 10, *(start for _, start in self.fixed.values())]
        self.settled = max(events) + 1  # from then on one day is like the next
        self.day = 24 if "shifts" in plant else 1

    def optimum(self, *goals):
        batches = tuple(Batch(0, None, 0, 0, None) for _ in self.orders)
        units = tuple(Unit(u["last_made"], u["since_wash"] or 0, 0, 0, 0) for u in self.units)
        nothing, ticket = (0,) * len(goals), count()
        queue, best = [(nothing, 0, 0, nothing, 0, batches, units)], {}
        while queue:
            _, _, _, spent, time, batches, units = heapq.heappop(queue)
            if not any(self.to_do(batches)):
                return spent
            for after in self.hours_from(time, batches, units):
                costs = self.costs(time, batches, *after)
                total = tuple(
                    so_far + costs[goal] for so_far, goal in zip(spent, goals, strict=True)
                )
                state = self.clock(time + 1), *after[2:]
                if state not in best or total < best[state]:
                    best[state], to_do = total, self.to_do(after[2])
                    hope = self.least_to_come(time + 1, to_do)
                    rank = tuple(
                        t + hope.get(goal, 0) for t, goal in zip(total, goals, strict=True)
                    )
                    heapq.heappush(
                        queue, (rank, sum(to_do), next(ticket), total, time + 1, *after[2:])
                    )
        return (math.inf,) * len(goals)

    def clock(self, time):
        return min(time, self.settled + (time - self.settled) % self.day)

    def to_do(self, batches):
        """The hours of work that each batch has left."""
        return [
            batch.left + sum(self.hours[order["product"]][stage] for stage in route[batch.step :])
            for batch, order, route in zip(batches, self.orders, self.routes, strict=True)
        ]

    def least_to_come(self, time, to_do):
        late = {}
        for order, hours in zip(self.orders, to_do, strict=True):
            overdue = time + hours - max(order["due"], time) if hours else 0
            late[order["order"]] = max(late.get(order["order"], 0), order["weight"] * overdue)
        return {"makespan": max(to_do), "tardiness": sum(late.values())}

    def costs(self, time, before, waiting, washing, *_):
        """What one hour adds to each goal."""
        open_orders = (o for o, hours in zip(self.orders, self.to_do(before), strict=True) if hours)
        late = {order["order"]: order["weight"] for order in open_orders if time >= order["due"]}
        return {
            "makespan": 1,
            "tardiness": sum(late.values()),
            "cleaning": washing,
            "waiting": waiting,
        }

    def is_open(self, name, time):
        stops = [row for row in self.plant.get("downtime", []) if row["unit"] == name]
        shifts = [row for row in self.plant.get("shifts", []) if row["unit"] == name]
        on_shift = not shifts or any(row["from"] <= time % 24 < row["to"] for row in shifts)
        return on_shift and not any(row["start"] <= time < row["end"] for row in stops)

    def need(self, product, stage, during, done):
        """How much of the resource a task takes in the hour after it has `done` so many."""
        for row in self.plant.get("uses", []):
            covers = row["product"] in (None, product, FAMILY.get(product))
            if covers and (row["stage"], row["during"]) == (stage, during):
                return row["amount"] * (done < (row["hours"] or math.inf))
        return 0

    def limits(self, product, stage):
        rows = self.plant.get("waits", [])
        rows = [
            r for r in rows if r["stage"] == stage and r["product"] in (product, FAMILY[product])
        ]
        row = rows[0] if rows else self.rule[stage]
        return row.get("min_wait", 0), math.inf if row["max_wait"] == "any" else row["max_wait"]

    def wash_needed(self, u, unit, product):
        rule = self.rule[self.units[u]["stage"]]
        leaving = [name for name, family in FAMILY.items() if unit.last in (name, family)]
        hours = max([0, *(self.change.get((name, product), 0) for name in leaving)])
        return max(
            hours, rule["clean_time"] if unit.run >= (rule["clean_every"] or math.inf) else 0
        )

    def is_empty(self, u, batches, units):
        if units[u].washing or units[u].held:
            return False
        for batch, route in zip(batches, self.routes, strict=True):
            blocks = (
                batch.step < len(route) and self.rule[self.units[u]["stage"]]["wait_in"] == "unit"
            )
            if batch.draining == u or (batch.unit == u and (batch.left or blocks)):
                return False
        return True

    def hours_from(self, time, batches, units):
        """Each way to spend an hour. The batches nearest the end move first, and so make room."""
        ready = [
            b
            for b, batch in enumerate(batches)
            if not batch.left and batch.step < len(self.routes[b])
        ]
        ways = [(batches, units)]
        for b in sorted(ready, key=lambda b: self.routes[b][batches[b].step], reverse=True):
            ways = [new for way in ways for new in self.moves(time, b, *way)]
        for u in range(len(units)):
            ways = [new for way in ways for new in self.washes(time, u, *way)]
        return filter(None, (self.tick(time, batches, *way) for way in ways))

    def moves(self, time, b, batches, units):
        batch, order, route = batches[b], self.orders[b], self.routes[b]
        product, stage = order["product"], route[batch.step]
        least, most = self.limits(product, route[batch.step - 1]) if batch.step else (0, math.inf)
        fixed_unit, fixed_start = self.fixed.get((b, stage), (None, math.inf))
        if batch.waited < most and time < fixed_start:
            yield batches, units
        is_due = time == fixed_start if fixed_unit else time >= self.now
        if not is_due or batch.waited < least or time < (order["release"] or 0):
            return
        for u, facts in enumerate(self.units):
            fits = facts["stage"] == stage and order["size"] <= (facts["capacity"] or math.inf)
            if not (
                fits and fixed_unit in (None, facts["unit"]) and self.is_empty(u, batches, units)
            ):
                continue
            if self.wash_needed(u, units[u], product) > units[u].washed:
                continue
            changed = list(units)
            changed[u] = Unit(
                product, units[u].run + 1 if self.rule[stage]["clean_every"] else 0, 0, 0, 0
            )
            empty_time = self.rule[route[batch.step - 1]]["empty_time"] if batch.step else None
            if empty_time and empty_time != "all":
                changed[batch.unit] = units[batch.unit]._replace(held=empty_time)
            draining = batch.unit if empty_time == "all" else None
            moved = Batch(batch.step + 1, u, self.hours[product][stage], 0, draining)
            yield (*batches[:b], moved, *batches[b + 1 :]), tuple(changed)

    def washes(self, time, u, batches, units):
        unit, name, stage = units[u], self.units[u]["unit"], self.units[u]["stage"]
        if time < self.now:
            lengths = {self.old_washes.get((name, time), 0)}
        else:
            coming = [b for b, batch in enumerate(batches) if stage in self.routes[b][batch.step :]]
            lengths = {self.wash_needed(u, unit, self.orders[b]["product"]) for b in coming}
            if coming and unit.run:
                lengths.add(self.rule[stage]["clean_time"])
            lengths = {0} | {hours for hours in lengths if hours and hours > unit.washed}
        for hours in lengths:
            if not hours:
                yield batches, units
            elif self.is_empty(u, batches, units):
                run = 0 if hours >= (self.rule[stage]["clean_time"] or 0) else unit.run
                washed = Unit(unit.last, run, hours, hours, 0)
                yield batches, (*units[:u], washed, *units[u + 1 :])

    def tick(self, time, before, batches, units):
        """The waiting and washing in this hour and the state after it, or None if it cannot be."""
        counts, batches, units = Counter(), list(batches), list(units)
        for b, batch in enumerate(batches):
            product, route = self.orders[b]["product"], self.routes[b]
            if batch.left:
                stage = route[batch.step - 1]
                need = self.need(product, stage, "work", self.hours[product][stage] - batch.left)
                if self.can_work(time, batch.unit, need):
                    counts["R"] += need
                    draining = batch.draining if batch.left > 1 else None
                    batches[b] = batch._replace(left=batch.left - 1, draining=draining)
                elif batch.step != before[b].step or not self.rule[stage]["pause"]:
                    return None
            elif 0 < batch.step < len(route):
                counts["waiting"] += 1
                least, most = self.limits(product, route[batch.step - 1])
                if most < math.inf or batch.waited < least:
                    batches[b] = batch._replace(waited=batch.waited + 1)
            if not batches[b].left and batch.step == len(route):
                batches[b] = Batch(batch.step, None, 0, 0, None)
        for u, unit in enumerate(units):
            if unit.washing:
                need = self.need(
                    unit.last, self.units[u]["stage"], "wash", unit.washed - unit.washing
                )
                if not self.can_work(time, u, need):
                    return None
                counts.update(R=need, washing=1)
            if unit.washing or unit.held:
                units[u] = unit._replace(
                    washing=max(unit.washing - 1, 0), held=max(unit.held - 1, 0)
                )
        if counts["R"] and counts["R"] > self.plant["resources"][0]["capacity"]:
            return None
        return counts["waiting"], counts["washing"], tuple(batches), tuple(units)

    def can_work(self, time, u, need):
        return self.is_open(self.units[u]["unit"], time) and (not need or self.is_open("R", time))
