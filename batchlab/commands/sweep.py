"""Run a report for each scenario, and compare them.

Where a kind can start from another plant's plan, the base case and its scenarios take turns. The
base is solved first, the scenarios start from its plan, and the base is tried again from theirs.
After that each only takes over the other side's plans where they suit it better, until neither
gains. So a scenario that allows all that the base allows is never worse than it, and the reverse.
"""

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any

import pandas as pd

from batchlab.commands import comparison, ranking, report, settings, workers
from batchlab.commands.scenarios import Scenario
from batchlab.commands.workers import Task
from batchlab.common.version import fingerprint
from batchlab.errors import BatchlabError
from batchlab.publish import handover, output
from batchlab.tables.writing import csv_file, workbook

INPUT, STAMP = "input.xlsx", "scenario.json"
FILES = (*report.FILES, INPUT, STAMP)
SEARCHES = 3  # turns with a full search: the base, its scenarios, and the base again
OTHER_SEEDS = 2  # with which one scenario is solved again, to measure the search's noise


@dataclass
class State:
    """How far a scenario has come. Its file scenario.json keeps this for a rerun."""

    case: Scenario
    folder: Path
    stamp: dict[str, Any]  # all that decides its result
    fault: str
    summary: ranking.Summary = field(default_factory=dict)  # empty until it has a report
    plan: str = ""
    tried: list[str] = field(default_factory=list)  # the checksums of plans that it has seen
    other_seeds: list[list[float]] = field(default_factory=list)  # the goals' values with each

    def resume(self) -> None:
        """Take up the report in the folder, if it is whole and nothing has changed since."""
        present = {name for name in (*FILES, handover.PLAN) if (self.folder / name).is_file()}
        records = present & {STAMP, "summary.json", handover.PLAN}
        if present >= set(FILES) and output.unchanged(self.folder, records) == records:
            files = {name: (self.folder / name).read_bytes() for name in records}
            stamp = json.loads(files[STAMP])
            if stamp.items() >= self.stamp.items():
                self.tried, self.other_seeds = stamp["tried"], stamp["other_seeds"]
                self._read(files)

    def record(self, files: output.Files, force: bool) -> None:
        """Write a report, unless the earlier one has as good a plan, and what has been tried."""
        if files and self.summary:
            gains = ranking.score(json.loads(files["summary.json"])) < ranking.score(self.summary)
            files = files if gains else {}
        if files:
            self._read(files)
            self.tried.append(_checksum(self.plan))
        stamp = self.stamp | {"tried": self.tried, "other_seeds": self.other_seeds}
        written = {**files, STAMP: json.dumps(stamp, indent=1, sort_keys=True)}
        output.publish(self.folder, written, force, stale=report.LONG if files else ())

    def _read(self, files: output.Files) -> None:
        self.summary = json.loads(files["summary.json"])
        plan = files.get(handover.PLAN, "")
        self.plan = plan if isinstance(plan, str) else plan.decode()


def sweep(
    kind: str,
    cases: Sequence[Scenario],
    *,
    out: Path,
    force: bool,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Write each report as it finishes, then the comparison. Then raise an error if any failed."""
    output.reserve(out, comparison.FILES, force)
    states = [State(case, out / case.folder, _stamp(kind, case), case.fault) for case in cases]
    for previous in {case.options.get("previous") for case in cases} - {None}:
        for folder in (out, *(state.folder for state in states)):
            settings.require_previous_kept({"previous": previous}, folder)
    for state in states:
        if not state.fault:
            state.resume()
        if not (state.fault or state.summary):
            output.reserve(state.folder, (*FILES, handover.PLAN), force)
    skipped = sum(bool(state.summary) for state in states)
    due = len(states) - skipped - sum(bool(state.fault) for state in states)
    print(f"{len(cases)} scenarios: {due} to run, {skipped} finished before", flush=True)

    with workers.pool(jobs, scheduler) as run:
        for tasks in _turns(kind, states):
            for done, attempt in enumerate(run(tasks), 1):
                state = states[attempt.number]
                ending = "FAILED" if attempt.fault else "tried again" if state.summary else "done"
                state.fault = attempt.fault
                if not state.fault:
                    state.record(attempt.files, force)
                print(f"{done}/{len(tasks)}  {state.case.label}: {ending}", flush=True)
        _measure_noise(kind, states, run, force)

    files, opening = comparison.files(cases, _summaries(states))
    output.publish(out, files, force)
    print(*opening, f"Open {out / comparison.PAGE}", sep="\n")
    if lines := [f"{state.case.label}: {state.fault}" for state in states if state.fault]:
        raise BatchlabError("\n  ".join([f"{len(lines)} of the scenarios failed:", *lines]))


def _turns(kind: str, states: Sequence[State]) -> Iterator[list[Task]]:
    """The tasks of each turn, which depend on the results of the turn before."""
    bases = {number: number for number in range(len(states))}
    if "start_from" in settings.solve_options(kind):
        bases = {number: state.case.starts_from for number, state in enumerate(states)}
    partners: dict[int, list[State]] = {number: [] for number in bases}
    for number, base in bases.items():
        if number != base:
            partners[number].append(states[base])
            partners[base].append(states[number])
    for turn in itertools.count():
        tasks = []
        for number, state in enumerate(states):
            if state.fault or (bases[number] == number) != (turn % 2 == 0):
                continue
            offered = {_checksum(other.plan): other.plan for other in partners[number] if turn}
            plans = {key: plan for key, plan in offered.items() if plan and key not in state.tried}
            if not state.summary or (plans and not ranking.is_proved_best(state.summary)):
                state.tried += plans
                bound = state.summary.get("bound") or 0.0
                brief = state.case.notes, True, list(plans.values()), turn < SEARCHES, bound
                tasks.append(_task(kind, number, state.case, handover.Brief(*brief)))
        if not tasks and turn >= SEARCHES - 1:
            return
        yield tasks


def _measure_noise(kind: str, states: Sequence[State], run: workers.Run, force: bool) -> None:
    """Where the bounds leave a difference in doubt, solve one scenario with other seeds."""
    tasks = []
    for number in ranking.to_repeat(_summaries(states)):
        case, options = states[number].case, states[number].summary["options"]
        if "seed" in options and not states[number].other_seeds:
            print(f"Solving {case.label} with other seeds, to measure the noise ...", flush=True)
            task = _task(kind, number, case, handover.Brief())
            for step in range(1, OTHER_SEEDS + 1):
                parameters = {**task.parameters, "seed": options["seed"] + step}
                tasks.append(task._replace(parameters=parameters))
    for attempt in run(tasks):
        if not attempt.fault:
            goals = json.loads(attempt.files["summary.json"])["goals"]
            states[attempt.number].other_seeds.append([goal["value"] for goal in goals])
    for number in {task.number for task in tasks}:
        states[number].record({}, force)


def _summaries(states: Sequence[State]) -> list[ranking.Summary]:
    return [
        {"status": "failed", "error": state.fault, "is_base": state.case.is_base}
        if state.fault
        else {**state.summary, "is_base": state.case.is_base, "other_seeds": state.other_seeds}
        for state in states
    ]


def _task(kind: str, number: int, case: Scenario, brief: handover.Brief) -> Task:
    parameters = {**case.options, "data": INPUT, "title": case.title}
    rows = [(name, str(value)) for name, value in case.options.items()]
    book = workbook(case.tables | {"settings": pd.DataFrame(rows, columns=["name", "value"])})
    inputs = {INPUT: book, handover.BRIEF: json.dumps(brief).encode()}
    if previous := _previous_files(case.options):
        inputs |= previous
        parameters["previous"] = next(iter(previous))
    return Task(number, kind, parameters, inputs)


def _previous_files(options: Mapping[str, Any]) -> dict[str, bytes]:
    """A copy of the previous plan for a worker: its workbook first, then what stands beside it."""
    book = settings.previous_results(options)
    paths = (
        [book, *(book.with_name(name) for name in ("summary.json", *report.LONG))] if book else []
    )
    return {f"previous/{path.name}": path.read_bytes() for path in paths if path.is_file()}


def _stamp(kind: str, case: Scenario) -> dict[str, Any]:
    digest = sha256(settings.notebook(kind).read_bytes())
    for name, table in case.tables.items():
        digest.update(name.encode() + csv_file(table))
    for content in _previous_files(case.options).values():
        digest.update(content)
    facts = {
        "kind": kind,
        "data": case.data,
        "settings": case.settings,
        "options": case.options,
        "notes": case.notes,
        "batchlab": fingerprint(),
        "checksum": digest.hexdigest(),
    }
    return dict(json.loads(json.dumps(facts)))  # as it will be read again


def _checksum(plan: str) -> str:
    return sha256(plan.encode()).hexdigest()[:16]
