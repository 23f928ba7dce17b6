"""A way to write small plants, and tiny random ones with their optimum by brute force."""

import io
import math
from functools import cache
from itertools import combinations_with_replacement, pairwise, permutations, product

import numpy as np
import pandas as pd
import pytest

from batchlab import multistage

HORIZON = 130  # hours; the tiny plants are done well before


def read_plant(start=None, previous=None, now=None, **tables):
    """Read tables that are given as CSV text, with a semicolon between the rows."""
    frames = {
        name: pd.read_csv(io.StringIO(text.replace("; ", "\n")), dtype=str, keep_default_na=False)
        for name, text in tables.items()
    }
    return multistage.read(frames, start=start, previous=previous, now=now)


@pytest.fixture
def plant():
    return read_plant


@cache
def tiny_plant(seed):
    """Three or four batches, under a random choice of all the rules. All times are whole hours."""
    random = np.random.RandomState(seed)
    batches, counts = [(3, (2, 1, 1)), (4, (1, 1)), (3, (2, 2)), (3, (1, 2, 1))][seed % 4]
    stages, products = [f"S{j}" for j in range(len(counts))], ["A", "B", "C"]
    units = [(f"S{j}.{n}", f"S{j}") for j, count in enumerate(counts) for n in range(count)]
    times = random.randint(1, 5, (3, len(stages)))
    times[2, 1] *= random.randint(2)
    sizes = [batches - 2, 1, 1]
    orders = {"order": ["a", "b", "c"], "product": products, "batches": sizes}
    orders |= {"release": random.choice([0, 0, 3], 3), "due": random.randint(4, 14, 3)}
    rules = [
        (stage, random.choice(["0", "1", "any"]), random.choice(["unit", "tank"]))
        + ((random.randint(1, 3), random.randint(1, 4)) if random.rand() < 0.3 else (None, None))
        for stage in stages
    ]
    washes = [(i, k, random.choice([0, 1, 2, 5])) for i in products for k in products if i != k]
    twin = next((unit for unit, _ in units if unit.endswith(".1")), None)
    stop = random.randint(1, 10)
    tables = {
        "products": pd.DataFrame({"product": products} | dict(zip(stages, times.T, strict=True))),
        "orders": pd.DataFrame(orders | {"weight": random.randint(1, 4, 3)}),
        "units": pd.DataFrame(units, columns=["unit", "stage"]),
        "stages": pd.DataFrame(
            rules, columns=["stage", "max_wait", "wait_in", "clean_every", "clean_time"]
        ),
        "cleanup": pd.DataFrame(washes, columns=["from", "to", "time"]),
    }
    unit, stage = units[-1] if random.rand() < 0.5 else units[0]
    extras = {
        "unit_times": {"product": ["A", "B"], "unit": twin, "time": ["no", "2"]} if twin else {},
        "downtime": {
            "unit": [units[random.randint(len(units))][0]],
            "start": stop,
            "end": stop + 3,
        },
        "shifts": {"unit": [units[-1][0]], "days": "Mon-Sun", "from": "02:00", "to": "12:00"},
        "fixed": {"order": ["b"], "stage": stage, "unit": unit, "start": random.randint(3, 12)},
    }
    tables |= {
        name: pd.DataFrame(rows) for name, rows in extras.items() if random.rand() < 0.4 and rows
    }
    return multistage.read(tables)


class BruteForce:
    """Tries every sequence on every unit and every place for a periodic wash, hour by hour."""

    def __init__(self, problem):
        self.problem, self.hours = problem, problem.times().to_dict("index")
        self.rules = {rule.stage: rule for rule in problem.stages.itertuples()}
        self.batches = [
            order for order in problem.orders.itertuples() for _ in range(order.batches)
        ]
        recipes = problem.products.set_index("product")
        self.routes = [[s for s in self.rules if recipes[s][b.product]] for b in self.batches]
        self.fixed = {(row.order, row.stage): row for row in problem.fixed.itertuples()}
        self.closed = {
            unit: {
                hour
                for span in problem.closed(unit, 2 * HORIZON)
                for hour in range(*map(int, span))
            }
            for unit in problem.units["unit"]
        }

    def optima(self):
        best = dict.fromkeys(["makespan", "tardiness", "cleaning"], math.inf)
        for arrangement in product(*(list(self.arrangements(stage)) for stage in self.rules)):
            steps = {key: step for part in arrangement for key, step in part.items()}
            if (ends := self.earliest_ends(steps)) is None:
                continue
            late = {}
            for (batch, _), end in ends.items():
                order = self.batches[batch]
                late[order.order] = max(late.get(order.order, 0), order.weight * (end - order.due))
            values = max(ends.values()), sum(late.values()), sum(s[2] for s in steps.values())
            best = {name: min(best[name], new) for name, new in zip(best, values, strict=True)}
        return best

    def arrangements(self, stage):
        """Each is {(batch, stage): (unit, the batch before it there, the wash between them)}."""
        units = list(self.problem.units["unit"][self.problem.units["stage"] == stage])
        here = [batch for batch, route in enumerate(self.routes) if stage in route]
        for order in permutations(here):
            for on in combinations_with_replacement(units, len(here)):
                if all(
                    self.may_run(batch, stage, unit) for batch, unit in zip(order, on, strict=True)
                ):
                    yield from self.washings(stage, order, on)

    def may_run(self, batch, stage, unit):
        order = self.batches[batch]
        fixed = self.fixed.get((order.order, stage))
        return self.hours[order.product][unit] > 0 and (fixed is None or fixed.unit == unit)

    def washings(self, stage, order, on):
        rule, j = self.rules[stage], list(self.rules).index(stage)
        numbers = ["ABC".index(self.batches[batch].product) for batch in order]
        for full in product([False, True][: 1 + bool(rule.clean_every)], repeat=len(order) - 1):
            steps, run, longest = {(order[0], stage): (on[0], None, 0)}, 1, 1
            for n, is_full in enumerate(full, 1):
                wash = max(
                    self.problem.changeover[numbers[n - 1], numbers[n], j],
                    rule.clean_time * is_full,
                )
                same = on[n] == on[n - 1]
                steps[order[n], stage] = (on[n], order[n - 1], wash) if same else (on[n], None, 0)
                run = run + 1 if same and not is_full else 1
                longest = max(longest, run)
            if not 0 < rule.clean_every < longest:
                yield steps

    def fit(self, unit, time, hours):
        while not self.closed[unit].isdisjoint(range(int(time), int(time + hours))):
            time += 1
        return time

    def earliest_ends(self, steps):
        hours = {
            key: self.hours[self.batches[key[0]].product][step[0]] for key, step in steps.items()
        }
        onward = {(b, s): (b, t) for b, route in enumerate(self.routes) for s, t in pairwise(route)}
        promised = {key: self.fixed.get((self.batches[key[0]].order, key[1])) for key in steps}
        promised = {key: row.start for key, row in promised.items() if row}
        start = {key: max(self.batches[key[0]].release, promised.get(key, 0)) for key in steps}
        while max(start.values()) < HORIZON and all(start[k] == t for k, t in promised.items()):
            old = dict(start)
            for key, (unit, before, wash) in steps.items():
                rule = self.rules[key[1]]
                if before is not None:
                    other = before, key[1]
                    stays = other in onward and rule.wait_in == "unit"
                    leave = start[onward[other]] if stays else start[other] + hours[other]
                    start[key] = max(start[key], self.fit(unit, leave, wash) + wash)
                if key in onward:
                    start[key] = max(start[key], start[onward[key]] - rule.max_wait - hours[key])
                start[key] = self.fit(unit, start[key], hours[key])
                if key in onward:
                    start[onward[key]] = max(start[onward[key]], start[key] + hours[key])
            if start == old:
                return {key: start[key] + hours[key] for key in steps}
        return None


@cache
def solved_tiny_plant(seed):
    return tiny_plant(seed), BruteForce(tiny_plant(seed)).optima()


@pytest.fixture
def tiny():
    """A function from a seed to a tiny plant and its three optima, which are infinite if none."""
    return solved_tiny_plant
