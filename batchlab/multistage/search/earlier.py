"""Earlier plans: where a schedule has the plant's steps, and why frozen steps had to move."""

import math

import numpy as np
import pandas as pd

from batchlab.multistage import work
from batchlab.multistage.problem import SLACK, Problem
from batchlab.multistage.search.plant import NONE, Mask, PlantArrays, goes_on, washes_before
from batchlab.multistage.search.rules.timetable import Timetable

NAMES = ["order", "stage", "unit"]
DECIMALS = 5  # to which the starts of two steps agree, if they are the same


def as_previous(
    problem: Problem, plant: PlantArrays, schedule: pd.DataFrame, washes: pd.DataFrame | None = None
) -> PlantArrays:
    """The plant whose previous plan is this schedule, which may be that of a similar plant."""
    theirs = schedule[["batch", *NAMES, "start"]].astype(dict.fromkeys(NAMES, str))
    theirs = theirs.assign(start=pd.to_numeric(theirs["start"], errors="coerce").astype(float))
    theirs = theirs[np.isfinite(theirs["start"])].dropna().drop_duplicates(["batch", "stage"])
    theirs = theirs.sort_values("start", kind="stable", ignore_index=True)
    theirs["wash_start"] = theirs["wash"] = math.nan
    if washes is not None:
        places = theirs[["unit", "start"]].add_prefix("was_")
        theirs["wash_start"], theirs["wash"] = washes_before(places, washes)

    ours = work.open_steps(problem)
    twins = ours["batch"].map(_twins(problem, ours, theirs))
    rows = theirs.astype({"batch": object}).set_index(["batch", "stage"])
    rows = rows.reindex(pd.MultiIndex.from_arrays([twins, ours["stage"]]))
    steps, free = plant.steps.copy(), plant.steps.fixed_unit == NONE
    steps.previous_unit = pd.Index(problem.units["unit"]).get_indexer(rows["unit"])
    steps.previous_start = rows["start"]
    steps.known_wash_start[free] = rows["wash_start"][free]
    steps.known_wash[free] = rows["wash"][free]
    return plant._replace(steps=steps)


def _twins(problem: Problem, ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[int, object]:
    """Their name for each of our batches: by a fixed step, by name, or by turn in its order."""
    ours, theirs = (steps.assign(start=steps["start"].round(DECIMALS)) for steps in (ours, theirs))
    pairs = (
        ours.merge(theirs, on=[*NAMES, "start"])[["batch_x", "batch_y"]].to_numpy(object).tolist()
    )
    names = set(zip(theirs["batch"], theirs["order"], strict=True))
    named = zip(ours["batch"], ours["order"], strict=True)
    pairs += [(batch, batch) for batch, order in named if (batch, order) in names]
    twins, taken = dict[int, object](), set[object]()
    for batch, twin in pairs:
        if batch not in twins and twin not in taken:
            twins[batch] = twin
            taken.add(twin)

    def in_turn(steps: pd.DataFrame) -> pd.DataFrame:
        batches = steps.drop_duplicates("batch")
        return batches.assign(turn=batches.groupby("order").cumcount())

    taken.update(problem.history.steps["batch"])
    left = in_turn(ours[~ours["batch"].isin(twins)]), in_turn(theirs[~theirs["batch"].isin(taken)])
    rest = left[0].merge(left[1], on=["order", "turn"])
    return twins | dict(zip(rest["batch_x"], rest["batch_y"], strict=True))


def moved(plant: PlantArrays, table: Timetable) -> Mask:
    """Whether each step has left its place in the previous plan. A new step had none."""
    steps = plant.steps
    stays = np.abs(table.steps.start - steps.previous_start) <= SLACK
    stays &= table.steps.unit == steps.previous_unit
    return np.array(~stays & ~np.isnan(steps.previous_start))


def reasons(
    problem: Problem, plant: PlantArrays, table: Timetable, frozen: Mask
) -> dict[tuple[int, str], str]:
    """Why each frozen step that has moved could not stay, by its batch and stage."""
    steps = np.flatnonzero(frozen & moved(plant, table))
    if not len(steps):
        return {}
    rows = work.open_steps(problem)
    return {
        (int(rows["batch"][step]), rows["stage"][step]): _own_fault(problem, plant, rows, step)
        or _fault_of_others(problem, plant, table, rows, step)
        for step in steps.tolist()
    }


def _own_fault(problem: Problem, plant: PlantArrays, rows: pd.DataFrame, step: int) -> str:
    """What rules out a step's previous place, whatever the other steps do; or nothing."""
    facts, row = plant.steps[step], rows.iloc[step]
    start, unit = facts.previous_start, row["was_unit"]
    if row["unit"]:
        return "it is fixed elsewhere"
    if start < plant.now - SLACK:
        return "it did not start on time"
    if facts.previous_unit == NONE or math.isinf(plant.hours[step, facts.previous_unit]):
        return f"{unit} can no longer take it"
    if start < plant.batches[facts.batch].release - SLACK:
        return "its order is released later"
    hours = (
        2 * SLACK if plant.stages[facts.stage].pauses else plant.hours[step, facts.previous_unit]
    )
    for name, length in [(unit, hours), *_needs(problem, plant, facts.uses)]:
        since, until = start + SLACK / 2, start + min(hours, length) - SLACK / 2
        if any(first < until and since < last for first, last in problem.stops(name)):
            return f"{name} is down"
        if problem.off_shift(name, until, since):
            return f"{name} is off shift"
    return ""


def _fault_of_others(
    problem: Problem, plant: PlantArrays, table: Timetable, rows: pd.DataFrame, step: int
) -> str:
    """What stands in the way of a step's previous place, in this timetable."""
    facts, timing, unit = plant.steps[step], table.steps, rows["was_unit"][step]
    start = facts.previous_start
    end = start + plant.hours[step, facts.previous_unit]
    if step > plant.batches[facts.batch].first_step:
        ready = timing.end[step - 1] + plant.steps[step - 1].min_wait
        if ready > start + SLACK:
            return f"its batch comes later from {rows['stage'][step - 1]}"
    if goes_on(plant)[step] and timing.start[step + 1] > end + facts.max_wait + SLACK:
        return f"its batch would wait too long for {rows['stage'][step + 1]}"
    others = plant.steps.queued & (timing.unit == facts.previous_unit)
    others &= (np.arange(len(rows)) != step) & (timing.leave > start + SLACK)
    if start < plant.units[facts.previous_unit].free - SLACK:
        return f"{unit} is still busy"
    if (holding := others & (timing.start < end - SLACK)).any():
        return f"{unit} is taken by order {rows['order'][holding.argmax()]}"
    if facts.blocks and (others & (timing.start < timing.start[step + 1])).any():
        return f"its batch would block {unit} while it waits for {rows['stage'][step + 1]}"
    needs = [name for name, _ in _needs(problem, plant, facts.uses)]
    return f"there is no room for {' or for '.join([f'the washes of {unit}', *needs])}"


def _needs(problem: Problem, plant: PlantArrays, first: int) -> list[tuple[str, float]]:
    """The resources of a job, and for how many hours it needs them."""
    uses = plant.uses[first : plant.uses[first].end_use]
    return [(problem.resources["resource"].iloc[use.resource], use.hours) for use in uses]
