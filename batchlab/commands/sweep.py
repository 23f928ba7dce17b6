"""Run a report for each scenario, here or on a Dask cluster."""

import json
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from batchlab.commands import comparison, report
from batchlab.commands.scenarios import Scenario
from batchlab.common.version import fingerprint
from batchlab.errors import BatchlabError, InputError
from batchlab.publish import kernels, output
from batchlab.tables.writing import csv_file, workbook

INPUT, STAMP = "input.xlsx", "scenario.json"
FILES = (*report.FILES, INPUT, STAMP)
CONNECT_SECONDS = 10  # for a scheduler to answer
WORKER_SECONDS = 60  # for a cluster with no workers to get one


class Task(NamedTuple):
    """All that a worker needs for one scenario, so that it shares no folder with us."""

    number: int
    kind: str
    parameters: Mapping[str, Any]
    workbook: bytes


class Attempt(NamedTuple):
    """The files of a scenario's report, or else what went wrong."""

    number: int
    files: output.Files
    fault: str = ""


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
    stamps = [_stamp(kind, case) for case in cases]
    faults: dict[int, str] = {}
    tasks = []
    for number, case in enumerate(cases):
        if case.fault:
            faults[number] = case.fault
        elif not _finished(out / case.folder, stamps[number]):
            output.reserve(out / case.folder, FILES, force)
            parameters = {"data": INPUT, "title": case.label, **case.options}
            tasks.append(Task(number, kind, parameters, workbook(case.tables)))
    skipped = len(cases) - len(tasks) - len(faults)
    print(f"{len(cases)} scenarios: {len(tasks)} to run, {skipped} finished before", flush=True)

    if scheduler:
        attempts = _on_cluster(tasks, scheduler)
    else:
        attempts = kernels.side_by_side(_attempt, tasks, at_once=jobs)
    for done, attempt in enumerate(attempts, 1):
        case = cases[attempt.number]
        if attempt.fault:
            faults[attempt.number] = attempt.fault
        else:
            files = {**attempt.files, STAMP: stamps[attempt.number]}
            output.publish(out / case.folder, files, force, stale=report.LONG)
        ending = "FAILED" if attempt.fault else "done"
        print(f"{done}/{len(tasks)}  {case.label}: {ending}", flush=True)

    output.publish(out, comparison.files(cases, faults, out), force)
    print(f"Open {out / comparison.PAGE}")
    if faults:
        lines = [f"{cases[number].label}: {fault}" for number, fault in sorted(faults.items())]
        raise BatchlabError("\n  ".join([f"{len(faults)} of the scenarios failed:", *lines]))


def _stamp(kind: str, case: Scenario) -> str:
    """All that decides a scenario's result."""
    digest = sha256(report.notebook(kind).read_bytes())
    for name, table in case.tables.items():
        digest.update(name.encode() + csv_file(table))
    facts = {
        "kind": kind,
        "data": case.data,
        "settings": case.settings,
        "options": case.options,
        "batchlab": fingerprint(),
        "checksum": digest.hexdigest(),
    }
    return json.dumps(facts, indent=1, sort_keys=True)


def _finished(folder: Path, stamp: str) -> bool:
    if not all((folder / name).is_file() for name in FILES):
        return False
    records = {STAMP, "summary.json"}
    if output.unchanged(folder, records) != records:
        return False
    return (folder / STAMP).read_text("utf-8") == stamp


def _attempt(task: Task) -> Attempt:
    try:
        files = report.render(task.kind, task.parameters, {INPUT: task.workbook})
    except Exception as error:  # whatever it is, the other scenarios go on
        return Attempt(task.number, files={}, fault=str(error) or type(error).__name__)
    return Attempt(task.number, files=files)


def _on_cluster(tasks: Sequence[Task], address: str) -> Iterator[Attempt]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install batchlab with its extra 'dask'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with closing(client):
        # The tasks go first, because an adaptive cluster starts workers only once it has work.
        pending = {client.submit(_attempt, task, pure=False): task.number for task in tasks}
        while pending:
            for future in [future for future in pending if future.done()]:
                number = pending.pop(future)
                try:
                    yield future.result()
                except Exception as error:  # a worker died, or lacks batchlab
                    yield Attempt(
                        number, files={}, fault=f"the cluster could not run it: {error!r}"
                    )
            if pending:
                _require_a_worker(client, address)
                time.sleep(kernels.POLL_SECONDS)


def _require_a_worker(client: Any, address: str) -> None:
    if client.nthreads():
        return
    trouble = f"the Dask cluster at {address} has no workers"
    print(f"note: {trouble}. Waiting {WORKER_SECONDS} s for one.", file=sys.stderr, flush=True)
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise BatchlabError(f"{trouble}: start one with 'dask worker {address}'") from None
