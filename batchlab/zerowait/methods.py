"""The paper's two algorithms (Appendices III and IV), and the plan that they are compared with."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from batchlab import solver
from batchlab.errors import InputError, SolverError, require_choice
from batchlab.zerowait import models
from batchlab.zerowait.bounds import makespan_bound, neighbour_bound
from batchlab.zerowait.checker import check
from batchlab.zerowait.cycles import decompose, is_whole, merge, patch, subcycles
from batchlab.zerowait.problem import Counts, Floats, Problem, ordered_only
from batchlab.zerowait.sequence import BatchSequence, Item
from batchlab.zerowait.solution import Solution
from batchlab.zerowait.timetable import Timetable
from batchlab.zerowait.timing import delays, opening_costs

OBJECTIVES = ("makespan", "cycle_time")
CAMPAIGNS = ("mixed", "single")
METHODS = ("exact", "approximate")


class Round(NamedTuple):
    """One solve of the cut loop. `pairs` is None if the time ran out before any solution."""

    bound: float
    integer: bool
    pairs: Floats | None
    subcycles: list[list[int]]


def cut_subcycles(
    build: Callable[[Problem, bool, models.Cuts, bool], models.Model],
    problem: Problem,
    single: bool = False,
    time_limit: float | None = None,
) -> list[Round]:
    """Solve a model again and again, cutting off its subcycles, until one whole cycle remains."""
    clock, integer = solver.Clock(time_limit), False
    cuts: list[list[int]] = []
    rounds: list[Round] = []
    while clock.remaining:
        model = build(problem, single, cuts, integer)
        outcome = solver.solve(model.program, time_limit=clock.remaining)
        pairs = model.pairs.value
        groups = [] if pairs is None else subcycles(pairs)
        rounds.append(Round(outcome.bound, integer, pairs, groups))
        if len(groups) > 1:
            cuts += groups  # LP3, LP4 or MILP3
        elif groups and not integer and not model.is_whole():
            integer = True  # the linear relaxation is not enough: branch and bound
        else:
            break
    return rounds


def solve(
    problem: Problem,
    *,
    objective: str = "makespan",
    campaigns: str = "mixed",
    method: str = "exact",
    time_limit: float | None = None,
) -> Solution:
    """Find the best order of the batches, and return it with its checked timetable and a bound.

    - `objective`: "makespan" (MS) runs the batches once; "cycle_time" (CT) repeats them for ever.
    - `campaigns`: "mixed" allows any order; "single" makes each product in one unbroken run.
    - `method`: "exact" solves MILP2 and MILP3. "approximate" finds the shortest cycle and breaks
      it at its best link. For the cycle time the two are the same, and exact.
    - `time_limit`: seconds, after which the best schedule so far is returned with its gap.
    """
    plant, single = _prepare(problem, objective, campaigns)
    require_choice("method", method, METHODS)
    clock = solver.Clock(time_limit)
    rigorous = objective == "makespan" and method == "exact"
    build = partial(models.delay_model, opened=rigorous)
    rounds = cut_subcycles(build, plant, single, clock.remaining)
    bound = max((r.bound for r in rounds), default=-np.inf)
    if objective == "makespan" and not rigorous:
        bound = makespan_bound(plant, bound, single)

    # The last round holds one whole cycle, unless the time ran out: then patch what there is.
    whole = [r.pairs for r in rounds if r.pairs is not None and is_whole(r.pairs)]
    cycles = [np.rint(pairs).astype(np.int64) for pairs in whole[-1 if clock.remaining else 0 :]]
    if not (cycles and clock.remaining):
        cycles.append(pair_matrix(plant, alphabetical(plant)))
    sequence = _best_sequence(plant, cycles, objective, single)

    solution = _solution(problem, sequence, objective, campaigns, bound, clock)
    if violations := check(problem, solution):
        raise SolverError(f"the solver's schedule failed the checker: {violations[0]}")
    return solution


def evaluate(
    problem: Problem,
    sequence: BatchSequence | Iterable[Item],
    *,
    objective: str = "makespan",
    campaigns: str = "mixed",
) -> Solution:
    """Time a sequence of your own, with each batch as early as it can run, and check it.

    The bound needs no solver and is weak: call `solve` to learn how good the sequence is.
    """
    _prepare(problem, objective, campaigns)
    if not isinstance(sequence, BatchSequence):
        sequence = BatchSequence(sequence)
    solution = _solution(problem, sequence, objective, campaigns, -np.inf, solver.Clock())
    if violations := check(problem, solution):
        raise InputError(f"the sequence does not fit the problem: {'; '.join(violations[:3])}")
    return solution


def alphabetical(problem: Problem) -> BatchSequence:
    """The obvious plan (Table VII): one campaign for each product, in the order of their names."""
    campaigns = zip(problem.products, problem.batches.tolist(), strict=True)
    return BatchSequence(sorted(campaigns, key=lambda campaign: campaign[0].casefold()))


def pair_matrix(problem: Problem, sequence: BatchSequence) -> Counts:
    """NPRS: how often product k follows product i when the sequence is closed into a cycle."""
    position = {name: i for i, name in enumerate(problem.products)}
    pairs = np.zeros((len(position), len(position)), dtype=np.int64)
    for (first, second), count in sequence.pairs().items():
        pairs[position[first], position[second]] = count
    return pairs


def _prepare(problem: Problem, objective: str, campaigns: str) -> tuple[Problem, bool]:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem from read() or example(), not {type(problem)}")
    require_choice("objective", objective, OBJECTIVES)
    require_choice("campaigns", campaigns, CAMPAIGNS)
    return ordered_only(problem), campaigns == "single"


def _best_sequence(
    plant: Problem, candidates: list[Counts], objective: str, single: bool
) -> BatchSequence:
    """The best of some pair counts, made into one cycle and opened at its cheapest link.

    Looking up that link is MILP1 solved by inspection. A cycle is opened too, so that its
    timetable starts where it is shortest.
    """
    delay = delays(plant)
    opening = np.where(models.breakable(plant, single), opening_costs(plant), np.inf)

    def value(pairs: Counts) -> float:
        return float((delay * pairs).sum() + (objective == "makespan") * opening[pairs > 0].min())

    pairs = min((patch(pairs, delay, single) for pairs in candidates), key=value)
    last, first = np.unravel_index(np.where(pairs, opening, np.inf).argmin(), pairs.shape)
    cycle = merge(decompose(pairs, plant.products))
    return cycle.opened(plant.products[last], plant.products[first])


def _solution(
    problem: Problem,
    sequence: BatchSequence,
    objective: str,
    campaigns: str,
    bound: float,
    clock: solver.Clock,
) -> Solution:
    """Time a sequence, and give it the better of `bound` and a bound that needs no solver."""
    plant, timetable = ordered_only(problem), Timetable.of(problem, sequence)
    value, quick = timetable.cycle_time, neighbour_bound(plant)
    if objective == "makespan":
        value, quick = timetable.makespan, makespan_bound(plant, quick, campaigns == "single")
    bound = max(bound, quick)
    bound = value if solver.proved(value, bound) else bound
    return Solution(value, bound, clock.elapsed, objective, campaigns, sequence, timetable)
