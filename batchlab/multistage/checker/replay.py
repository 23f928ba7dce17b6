"""A timetable, batch by batch and unit by unit, beside the plant's rules."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from batchlab.common.results import number
from batchlab.multistage.checker.plant import TOLERANCE, Rules, Step, grouped


class Gap(NamedTuple):
    """The time before a `step` in which its unit is empty, and the product that was there last."""

    start: float
    before: str
    step: Step


class Replay:
    """Each public method that yields text gives the breaches of one group of rules.

    Each step has the column `past`, which says that it began before a replan's `now`. Without a
    list of `washes` only those of the past are known, and the others must have room.
    """

    def __init__(self, rules: Rules, table: pd.DataFrame, washes: pd.DataFrame | None) -> None:
        self.rules, self.history = rules, rules.problem.history
        self.now = self.history.now if self.history.is_replan else -math.inf
        self.facts = {(step.batch, step.stage): step for step in self.history.steps.itertuples()}
        self.promised = grouped(rules.problem.fixed.sort_values("start"), "order")
        self.table = self._completed(table)
        self.batches = grouped(self.table, "batch")
        self.queues = grouped(self.table.sort_values("start"), "unit")
        self.has_washes = washes is not None
        washes = self.history.washes if washes is None else washes
        old = self.history.washes
        self.old_washes = set(zip(old["unit"], old["start"], old["end"], strict=True))
        spans = zip(washes["unit"], washes["start"], washes["end"], strict=True)
        washes = washes.assign(past=[span in self.old_washes for span in spans])
        self.washes = grouped(washes.sort_values("start"), "unit")

    def _completed(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table in the order of the stages, with all its columns."""
        rules = self.rules
        table = table.sort_values("stage", key=lambda names: names.map(rules.stage_number))
        facts = [self.facts.get(key) for key in zip(table["batch"], table["stage"], strict=True)]
        table["past"] = [fact is not None for fact in facts]
        table["stated"] = table["product"].astype(str) if "product" in table else ""
        table["product"] = [
            (fact or rules.order[order]).product
            for fact, order in zip(facts, table["order"], strict=True)
        ]
        stages = rules.problem.stages.set_index("stage").loc[table["stage"]].set_axis(table.index)
        onward = table.groupby("batch")[["start", "end"]].shift(-1)
        emptied = (onward["start"] + stages["empty_time"]).replace(math.inf, math.nan)
        emptied = emptied.fillna(onward["end"]).where(stages["wait_in"] == "unit")
        known = pd.Series([fact.leave if fact else math.nan for fact in facts], table.index)
        table["emptied"] = known.fillna(np.fmax(table["end"], emptied))
        if "leave" not in table:
            table["leave"] = table["emptied"]
        return table

    @staticmethod
    def same(step: Step | None, other: Step) -> bool:
        """Whether two steps have the same unit and start."""
        return bool(step and step.unit == other.unit and abs(step.start - other.start) <= TOLERANCE)

    def transfers(self) -> Iterator[tuple[Step, Step]]:
        """Each step with the next one of its batch."""
        for steps in self.batches.values():
            yield from pairwise(steps)

    def past(self) -> Iterator[str]:
        steps = {(step.batch, step.stage): step for step in self.table.itertuples() if step.past}
        for key, fact in self.facts.items():
            step = steps.get(key)
            if not (step and self.same(step, fact) and step.order == fact.order):
                yield f"{_name(fact)}: began at {number(fact.start)} h, and that cannot change"
            elif abs(step.end - fact.end) > TOLERANCE:
                yield f"{_name(fact)}: has begun, and ends at {number(fact.end)} h"
        listed = {(w.unit, w.start, w.end) for washes in self.washes.values() for w in washes}
        for unit, start, _ in sorted(self.old_washes - listed):
            yield f"{unit} was washed at {number(start)} h, and that cannot change"
        for old in self.history.planned.drop_duplicates("batch").itertuples():
            if old.batch not in self.batches or self.batches[old.batch][0].order != old.order:
                yield f"batch {old.batch} of order {old.order} must keep its name"

    def orders(self) -> Iterator[str]:
        made = self.table.groupby("order")["batch"].nunique().to_dict()
        for name, order in self.rules.order.items():
            if made.get(name, 0) != order.batches:
                yield f"order {name} has {made.get(name, 0)} batches, not {order.batches}"

    def routes(self) -> Iterator[str]:
        for batch, steps in self.batches.items():
            first = steps[0]
            if first.order not in self.rules.order:  # it has been dropped
                continue
            recipe = self.rules.recipe[self.rules.order[first.order].product]
            route = [stage for stage in self.rules.stage if recipe[stage] > 0]
            if first.start < 0 and first.stage in route:  # under way: earlier stages are done
                route = route[route.index(first.stage) :]
            if [step.stage for step in steps] != route:
                yield f"batch {batch} (order {first.order}) must visit {', '.join(route)} once each"

    def steps(self) -> Iterator[str]:
        begun = grouped(self.history.steps.drop_duplicates("batch"), "order")
        for step in self.table.itertuples():
            if not step.past:
                size = self._size_faults(step, begun.get(step.order, []))
                for fault in [*self._step_faults(step), *size]:
                    yield f"{_name(step)}: {fault}"

    def _step_faults(self, step: Step) -> Iterator[str]:
        rules, order = self.rules, self.rules.order[step.order]
        fixed = next(
            (row for row in self.promised.get(step.order, []) if self.same(step, row)), None
        )
        has_own_end = fixed is not None and not math.isnan(fixed.end)
        usual = rules.recipe[order.product][step.stage]
        needed = rules.own_time.get((order.product, step.unit), usual)
        if step.stated not in ("", order.product):
            yield f"is {step.stated}, but the order is for {order.product}"
        if rules.stage_of[step.unit] != step.stage:
            yield f"the unit does not belong to {step.stage}"
        elif math.isinf(needed):
            yield f"{order.product} is barred from this unit"
        elif not has_own_end:
            yield from self._work_faults(step, needed)
        if order.release > 0 and step.start < order.release - TOLERANCE:
            yield f"starts {number(order.release - step.start)} h before the order's release"
        elif step.start < self.now - TOLERANCE:
            yield f"starts {number(self.now - step.start)} h before now"
        elif step.start < -TOLERANCE and not fixed:
            yield f"starts {number(-step.start)} h before the plan does"
        if step.leave < step.end - TOLERANCE:
            yield "leaves before it is finished"

    def _work_faults(self, step: Step, needed: float) -> Iterator[str]:
        hours = step.end - step.start
        if self.rules.stage[step.stage].pause:
            spells = list(self.rules.spells(step))
            hours = sum(end - start for start, end, _ in spells)
            if spells and max(spells[0][0] - step.start, step.end - spells[-1][1]) > 3 * TOLERANCE:
                yield f"starts or ends in a pause, as it runs {_during(step)}"
        else:
            uses = self.rules.uses(step.product, step.stage, "work")
            closed, _ = self.rules.closed(step.unit, uses, step.start, step.end)
            if closed:
                yield f"runs {_while_closed(closed, step)}"
        if abs(hours - needed) > TOLERANCE:
            yield f"runs for {number(hours)} h, not {number(needed)} h"

    def _size_faults(self, step: Step, begun: list[Step]) -> Iterator[str]:
        """The batches that have not begun share equally what their order still needs."""
        order, known = self.rules.order[step.order], [b for b in begun if b.quantity > 0]
        size = next((batch.quantity for batch in known if batch.batch == step.batch), math.nan)
        if math.isnan(size) and order.batches > len(known):
            size = (order.quantity - sum(b.quantity for b in known)) / (order.batches - len(known))
        if math.isnan(size):
            size = self.rules.recipe[order.product].get("batch_size", math.nan)
        if size > (capacity := self.rules.unit[step.unit].capacity) + TOLERANCE:
            yield f"its quantity of {size:g} is more than the unit's capacity of {capacity:g}"
        stated = getattr(step, "quantity", size)
        if size > 0 and not math.isclose(stated, size, rel_tol=TOLERANCE, abs_tol=TOLERANCE):
            yield f"has a quantity of {stated:g}, not {size:g}"

    def waits(self) -> Iterator[str]:
        for step, onward in self.transfers():
            rule = self.rules.stage[step.stage]
            if step.leave < step.emptied - TOLERANCE and step.emptied > step.end:
                cause = (
                    "it is still being emptied"
                    if rule.empty_time
                    else "there is no tank to wait in"
                )
                yield f"{_name(step)}: leaves early, and {cause}"
            if onward.past:
                continue
            least, _ = self.rules.wait(step.product, step.stage)
            ready = step.end if rule.empty_time or step.past else max(step.end, step.leave)
            if onward.start < ready - TOLERANCE:
                yield f"{_name(onward)}: starts before the batch has left {step.unit}"
            elif (wait := onward.start - step.end) < least - TOLERANCE:
                yield f"{_name(step)}: then waits {number(wait)} h, and must wait {number(least)} h"
            if not step.past:
                yield from self._too_long(step, onward)

    def overruns(self) -> Iterator[str]:
        """The waits across `now` that are too long."""
        for step, onward in self.transfers() if self.facts else ():
            if step.past and not onward.past:
                yield from self._too_long(step, onward)

    def _too_long(self, step: Step, onward: Step) -> Iterator[str]:
        wait, (_, most) = onward.start - step.end, self.rules.wait(step.product, step.stage)
        if wait > most + TOLERANCE:
            yield f"{_name(step)}: then waits {number(wait)} h, and may wait {number(most)} h"

    def gaps(self, unit: str) -> Iterator[Gap]:
        steps = self.queues.get(unit, [])
        for step in steps[:1]:
            yield Gap(min(0.0, step.start), self.rules.unit[unit].last_made, step)
        for before, step in pairwise(steps):
            yield Gap(before.leave, before.product, step)

    def units(self) -> Iterator[str]:
        for unit, facts in self.rules.unit.items():
            rule, since_wash = self.rules.stage[facts.stage], facts.since_wash
            for before, step in pairwise(self.queues.get(unit, [])):
                if step.start < before.leave - TOLERANCE and not (step.past and before.past):
                    yield f"{_name(step)}: enters while batch {before.batch} is still there"
            for gap in self.gaps(unit):
                step = gap.step
                if rule.clean_every:
                    since_wash = 1 if self._washed(rule.clean_time, gap) else since_wash + 1
                if step.past:
                    continue
                hours = self.rules.changeover(gap.before, step.product, rule.stage)
                if hours and gap.start <= step.start + TOLERANCE and not self._washed(hours, gap):
                    yield f"{_name(step)}: lacks the {number(hours)} h wash after {gap.before}"
                if since_wash > rule.clean_every > 0:
                    limit = f"the unit must be washed after {rule.clean_every}"
                    yield f"{_name(step)}: makes {since_wash} batches in a row, and {limit}"
                    since_wash = 1
        yield from self._listed_washes()

    def listed(self, gap: Gap) -> list[Step]:
        """The known washes in a gap."""
        washes = self.washes.get(gap.step.unit, [])
        first = bisect_left(washes, gap.start - TOLERANCE, key=lambda wash: wash.start)
        last = bisect_right(washes, gap.step.start + TOLERANCE, key=lambda wash: wash.end)
        return washes[first:last]

    def opening(self, gap: Gap, hours: float, start: float = -math.inf) -> float:
        """The first time from `start` at which a new wash fits in a gap; infinite if none does."""
        start = max([start, gap.start, self.now, *(wash.end for wash in self.listed(gap))])
        uses = self.rules.uses(gap.before, gap.step.stage, "wash")
        while start + hours <= gap.step.start + TOLERANCE:
            closed, start = self.rules.closed(gap.step.unit, uses, start, start + hours)
            if not closed:
                return start
        return math.inf

    def _washed(self, hours: float, gap: Gap) -> bool:
        """Whether a wash this long is known in a gap or, with no list of washes, could be there."""
        if any(wash.end - wash.start >= hours - TOLERANCE for wash in self.listed(gap)):
            return True
        return not (self.has_washes or gap.step.past) and self.opening(gap, hours) < math.inf

    def residue(self, wash: Step) -> str:
        """The product that a wash takes out of its unit."""
        steps = self.queues.get(wash.unit, [])
        earlier = bisect_left(steps, wash.start, key=lambda step: step.start)
        return str(steps[earlier - 1].product if earlier else self.rules.unit[wash.unit].last_made)

    def _listed_washes(self) -> Iterator[str]:
        for unit, washes in self.washes.items():
            new = [wash for wash in washes if not wash.past]
            if unit not in self.rules.unit:
                yield from [f"the plant has no unit {unit!r} to wash"] if new else []
                continue
            for wash in new:
                uses = self.rules.uses(self.residue(wash), self.rules.stage_of[unit], "wash")
                if closed := self.rules.closed(unit, uses, wash.start, wash.end)[0]:
                    yield f"{unit} is washed {_while_closed(closed, wash)}"
                if wash.start < self.now - TOLERANCE:
                    yield f"{unit} is washed before now, {_during(wash)}"
            tasks = [(s.start, s.leave, "batch", s.past) for s in self.queues.get(unit, [])]
            tasks += [(wash.start, wash.end, "wash", wash.past) for wash in washes]
            for (_, end, first, _), (start, _, second, past) in pairwise(sorted(tasks)):
                if start < end - TOLERANCE and "wash" in (first, second) and not past:
                    yield f"on {unit} a {second} starts during a {first}, at {number(start)} h"

    def fixed(self) -> Iterator[str]:
        for order, rows in self.promised.items():
            pairs = set[tuple[int, object]]()  # of a batch in `fixed` and one in the timetable
            for row in rows:
                steps = (step for step in self.queues.get(row.unit, []) if step.order == order)
                where = f"on {row.unit} at {number(row.start)} h"
                if not (step := next((step for step in steps if self.same(step, row)), None)):
                    yield f"order {order} is fixed to start {where}"
                    continue
                if abs(step.end - row.end) > TOLERANCE:
                    yield f"{_name(step)}: is fixed to end at {number(row.end)} h"
                is_paired = all(
                    (row.batch == theirs) == (step.batch == ours) for theirs, ours in pairs
                )
                is_renamed = 0 < row.batch <= self.history.last_batch and step.batch != row.batch
                if is_renamed or not is_paired:
                    yield f"{_name(step)}: the step that is fixed {where} belongs to another batch"
                else:
                    pairs.add((row.batch, step.batch))


def _name(step: Step) -> str:
    return f"batch {step.batch} (order {step.order}) on {step.unit}"


def _while_closed(name: str, row: Step) -> str:
    whose = "" if name == row.unit else f" of {name}"
    return f"in downtime or outside the shifts{whose}, {_during(row)}"


def _during(row: Step) -> str:
    return f"from {number(row.start)} to {number(row.end)} h"
