"""A zero-wait line in a report."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from batchlab import zerowait
from batchlab.reporting import work
from batchlab.reporting.kinds import MAX_ROWS, Current, Goal, PlantView, miscounts, runs
from batchlab.reporting.words import counted, hours, in_series, listed, named

WHOLE_LINE = "all stages"


class Line(PlantView):
    problem: zerowait.Problem

    PACKAGE: ClassVar = zerowait
    GAINS: ClassVar = {
        "makespan": ("finishes {} sooner", "finishes {} later", "takes just as long"),
        "cycle time": (
            "finishes each round {} sooner",
            "finishes each round {} later",
            "takes just as long",
        ),
    }

    def understood(self) -> list[str]:
        problem = self.problem
        phrases = [
            f"{counted(problem.batches.sum(), 'batch')} of {named('product', problem.products)}",
            f"each passes, with no wait, through {in_series(problem.stages)}",
        ]
        for tasks, times in {"washes": problem.cleanup, "transfers": problem.transfer}.items():
            longest = times.max()
            phrases.append(f"{tasks} of up to {hours(longest)}" if longest else f"no {tasks}")
        return phrases

    def loads(self) -> pd.Series:
        """The hours for which the batches hold each stage, with their transfers in and out."""
        problem = self.problem
        emptying = np.pad(problem.transfer[:, 1:], ((0, 0), (0, 1)))
        held = problem.batches @ (problem.transfer + problem.times + emptying)
        return pd.Series(held, index=pd.Index(problem.stages, name="stage"))

    def outcome(self, solution: zerowait.Solution) -> list[str]:
        batches, length = counted(len(solution.sequence), "batch"), hours(solution.objective)
        sentence, ending = f"The plan makes {batches} in {length}", "ends"
        if solution.goal == "cycle_time":
            sentence, ending = f"The plan makes a round of {batches} every {length}", "starts again"
        if self.calendar.start:
            sentence += f": it starts on {self.calendar.in_words(0)}"
            sentence += f", and {ending} on {self.calendar.in_words(solution.objective)}"
        sentences = [f"{sentence}."]
        if unmade := [self.products[i] for i in np.flatnonzero(self.problem.batches == 0)]:
            sentences.append(f"Never made, as no batches are asked for: {listed(unmade)}.")
        return sentences

    def goals(self, solution: zerowait.Solution) -> list[Goal]:
        return [Goal(solution.goal.replace("_", " "), solution.objective, solution.bound, "h")]

    def input_units(self, name: str) -> dict[str, str]:
        return dict.fromkeys(self.problem.stages if name == "products" else ["time"], "h")

    def tasks(self, solution: zerowait.Solution) -> pd.DataFrame:
        problem = self.problem
        if len(solution.sequence) * len(problem.stages) > MAX_ROWS:
            return _campaigns(solution)
        schedule = solution.table("schedule").rename(columns={"stage": "unit"})
        i = pd.Index(problem.products).get_indexer(schedule["product"])
        j = pd.Index(problem.stages).get_indexer(schedule["unit"])
        k = np.roll(i, -len(problem.stages))  # the product of the next batch
        start, end = schedule["start"], schedule["end"]

        # A transfer holds both the unit that it empties and the one that it fills.
        moves = np.pad(problem.transfer, ((0, 0), (0, 1)))
        emptied = end + moves[i, j + 1]
        sources = np.array(["filling", *(f"from {name}" for name in problem.stages)], dtype=object)
        targets = np.array([*(f"to {name}" for name in problem.stages), ""], dtype=object)
        washes = work.tasks(
            work.WASH,
            schedule,
            start=emptied,
            end=emptied + problem.cleanup[i, k, j],
            detail=np.array([f"before {name}" for name in problem.products], dtype=object)[k],
        )
        if solution.goal == "makespan":  # nothing follows the last batch
            washes = washes[washes["batch"] < len(solution.sequence)]
        parts = [
            work.tasks(work.MAKE, schedule),
            work.tasks(
                work.TRANSFER, schedule, start=start - moves[i, j], end=start, detail=sources[j]
            ),
            work.tasks(work.TRANSFER, schedule, start=end, end=emptied, detail=targets[j + 1]),
            washes,
        ]
        return work.work_list(problem.stages, parts)

    def replay(self, current: pd.DataFrame, options: Mapping[str, Any]) -> Current:
        problem, objective = self.problem, options.get("objective", "makespan")
        made = current.groupby("product")["batches"].sum().reindex(self.products, fill_value=0)
        wanted = dict(zip(self.products, problem.batches, strict=True))
        violations = miscounts(current, "product", wanted)
        as_made = replace(problem, batches=made.to_numpy())
        solution = zerowait.evaluate(as_made, runs(current, "product"), objective=objective)
        campaigns = options.get("campaigns", "mixed")
        violations += zerowait.check(as_made, replace(solution, campaigns=campaigns))
        return Current(solution, violations)


def _campaigns(solution: zerowait.Solution) -> pd.DataFrame:
    """The work of a plan whose batches are too many to list."""
    campaigns = solution.sequence.campaigns
    table = solution.table("campaigns").assign(
        unit=WHOLE_LINE,
        products=[list(dict.fromkeys(campaign.products)) for campaign in campaigns],
        batches=[len(campaign.products) * campaign.repeats for campaign in campaigns],
    )
    return work.campaign_list([WHOLE_LINE], table)


VIEW = Line
