"""Whether the steps and washes of a timetable can share the resources."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from batchlab.common.results import number
from batchlab.multistage.checker.plant import TOLERANCE
from batchlab.multistage.checker.replay import Gap, Replay

MOST_TRIALS = 200_000  # to find times for washes that are not listed


class Claim(NamedTuple):
    """An amount of a resource that a unit takes for a time."""

    start: float
    end: float
    resource: str
    amount: float
    unit: str
    past: bool = False


def breaches(replay: Replay) -> Iterator[str]:
    """Each moment at which new work takes more of a resource than there is."""
    rules = replay.rules
    if rules.problem.uses.empty:
        return
    claims = sorted(_claims(replay))
    is_sound = True
    for resource, capacity in rules.capacity.items():
        active: list[Claim] = []
        for claim in (claim for claim in claims if claim.resource == resource):
            active = [other for other in active if other.end > claim.start + TOLERANCE] + [claim]
            total = sum(other.amount for other in active)
            if total > capacity + TOLERANCE and not all(other.past for other in active):
                units, is_sound = ", ".join(other.unit for other in active), False
                need = f"{number(total)} of {resource}, and there is only {number(capacity)}"
                yield f"at {number(claim.start)} h the work on {units} needs {need}"
    if is_sound and not replay.has_washes and not any(replay.units()):
        yield from _Washing(replay, claims).breaches()


def wash_times(replay: Replay) -> list[tuple[str, float, float]]:
    """The unit, start and end of the washes that share resources, for a valid table of steps."""
    washing = _Washing(replay, sorted(_claims(replay)))
    return [] if any(washing.breaches()) else washing.found


def _claims(replay: Replay) -> Iterator[Claim]:
    rules = replay.rules
    for step in replay.table.itertuples():
        if rules.uses(step.product, step.stage, "work"):
            for start, end, uses in rules.spells(step):
                for use in uses:
                    yield Claim(start, end, use.resource, use.amount, step.unit, step.past)
    for unit, stage in rules.stage_of.items():
        for wash in replay.washes.get(unit, []):
            for use in rules.uses(replay.residue(wash), stage, "wash"):
                end = min(wash.end, wash.start + use.hours)
                yield Claim(wash.start, end, use.resource, use.amount, unit, wash.past)


class _Place(NamedTuple):
    """How far the search has got on one unit. `hours` is 0 until the gap's wash is chosen."""

    gap: int
    since_wash: int
    hours: float = 0.0


_State = tuple[tuple[_Place, ...], tuple[Claim, ...]]


class _Washing:
    """Looks for times for the washes that a bare table of steps needs, in order of time.

    It tries each wash that could start before any other could end, as early as it can go. If there
    is any way to share the resources, one of these ways works.
    """

    def __init__(self, replay: Replay, claims: list[Claim]) -> None:
        self.replay, self.rules, self.claims = replay, replay.rules, claims
        self.longest = max((claim.end - claim.start for claim in claims), default=0.0)
        uses = self.rules.problem.uses
        stages = set(uses["stage"][uses["during"] == "wash"])
        self.units = [unit for unit in self.rules.unit.values() if unit.stage in stages]
        self.gaps = [list(replay.gaps(unit.unit)) for unit in self.units]
        self.found: list[tuple[str, float, float]] = []

    def breaches(self) -> Iterator[str]:
        stack: list[_State] = [(tuple(_Place(0, unit.since_wash) for unit in self.units), ())]
        seen, furthest = {stack[0]: stack[0]}, (-math.inf, "")  # with the state before each
        while stack and len(seen) < MOST_TRIALS:
            places, taken = current = stack.pop()
            ahead = {
                n: self.gaps[n][place.gap]
                for n, place in enumerate(places)
                if place.gap < len(self.gaps[n])
            }
            if not ahead:
                self._trace_back(current, seen)
                return
            furthest = max(furthest, min((g.step.start, g.step.unit) for g in ahead.values()))
            soonest = min(gap.start for gap in ahead.values())
            taken = tuple(sorted(claim for claim in taken if claim.end > soonest))
            for state in reversed(list(self._next(places, taken, ahead))):
                if state not in seen:
                    seen[state] = current
                    stack.append(state)
        where = f"up to the step on {furthest[1]} at {number(furthest[0])} h"
        if stack:
            yield f"no times were found for the washes {where}: give a solution, which lists them"
        else:
            yield f"the washes {where} cannot all have their resources in time"

    def _trace_back(self, state: _State, before: dict[_State, _State]) -> None:
        """Note the washes that have led to this state."""
        while before[state] != state:
            places, taken = before[state]
            for gaps, old, new in zip(self.gaps, places, state[0], strict=True):
                if old.hours and new.gap > old.gap:
                    start = self._earliest(gaps[old.gap], old.hours, taken)
                    self.found.append((gaps[old.gap].step.unit, start, start + old.hours))
            state = before[state]

    def _next(
        self, places: tuple[_Place, ...], taken: tuple[Claim, ...], ahead: dict[int, Gap]
    ) -> Iterator[_State]:
        """The states that can follow, the likeliest first."""
        chosen = [n for n in ahead if places[n].hours]
        starts = {n: self._earliest(ahead[n], places[n].hours, taken) for n in chosen}
        if math.inf in starts.values():
            return
        first_end = min((starts[n] + places[n].hours for n in chosen), default=math.inf)
        undecided = [n for n in ahead if n not in chosen and ahead[n].start < first_end]
        if undecided:
            n = min(undecided, key=lambda n: ahead[n].start)
            for place in self._choices(ahead[n], places[n]):
                yield (*places[:n], place, *places[n + 1 :]), taken
            return
        for n in sorted(chosen, key=lambda n: ahead[n].step.start - places[n].hours):
            if starts[n] < first_end:
                place = _Place(places[n].gap + 1, places[n].since_wash)
                claims = self._wash_claims(ahead[n], starts[n], places[n].hours)
                yield (*places[:n], place, *places[n + 1 :]), (*taken, *claims)

    def _choices(self, gap: Gap, place: _Place) -> Iterator[_Place]:
        """The changeover alone, if that is allowed, and then the periodic wash."""
        rule, step = self.rules.stage[gap.step.stage], gap.step
        done = max((wash.end - wash.start for wash in self.replay.listed(gap)), default=0.0)
        needed = 0.0 if step.past else self.rules.changeover(gap.before, step.product, step.stage)
        needed *= needed > done + TOLERANCE
        is_thorough = max(needed, done) >= rule.clean_time - TOLERANCE
        if is_thorough or step.past or place.since_wash < rule.clean_every:
            count = 1 if is_thorough else place.since_wash + 1
            yield _Place(place.gap + (not needed), count, needed)
        if not (is_thorough or step.past):
            yield _Place(place.gap, 1, rule.clean_time)

    def _wash_claims(self, gap: Gap, start: float, hours: float) -> list[Claim]:
        return [
            Claim(start, start + min(hours, use.hours), use.resource, use.amount, gap.step.unit)
            for use in self.rules.uses(gap.before, gap.step.stage, "wash")
        ]

    def _earliest(self, gap: Gap, hours: float, taken: tuple[Claim, ...]) -> float:
        first = bisect_left(self.claims, gap.start - self.longest, key=lambda claim: claim.start)
        last = bisect_left(self.claims, gap.step.start, key=lambda claim: claim.start)
        others, start = [*self.claims[first:last], *taken], -math.inf
        while (start := self.replay.opening(gap, hours, start)) < math.inf:
            claims = self._wash_claims(gap, start, hours)
            later = max((self._freed(claim, others) for claim in claims), default=start)
            if later == start:
                break
            start = later
        return start

    def _freed(self, claim: Claim, others: Sequence[Claim]) -> float:
        """The claim's start if it fits beside the others, or else when one in its way ends."""
        rivals = [o for o in others if o.resource == claim.resource and o.end > claim.start]
        inside = [o.start for o in rivals if claim.start < o.start < claim.end - TOLERANCE]
        for moment in [claim.start, *inside]:
            busy = [o for o in rivals if o.start <= moment + TOLERANCE < o.end]
            total = claim.amount + sum(other.amount for other in busy)
            if total > self.rules.capacity[claim.resource] + TOLERANCE:
                return min((other.end for other in busy), default=math.inf)
        return claim.start
