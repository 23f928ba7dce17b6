"""Where a sweep's reports are made: in kernels on this machine, or on a Dask cluster."""

import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, NamedTuple

from batchlab.commands import report
from batchlab.errors import BatchlabError, InputError
from batchlab.publish import kernels, output

CONNECT_SECONDS = 10  # for a scheduler to answer
WORKER_SECONDS = 60  # for a cluster with no workers to get one


class Task(NamedTuple):
    """All that a worker needs for one scenario, so that it shares no folder with us."""

    number: int
    kind: str
    parameters: Mapping[str, Any]
    inputs: output.Files


class Attempt(NamedTuple):
    """The files of a scenario's report, or else what went wrong."""

    number: int
    files: output.Files
    fault: str = ""


Run = Callable[[Sequence[Task]], Iterator[Attempt]]


@contextmanager
def pool(jobs: int | None, scheduler: str | None) -> Iterator[Run]:
    """A function that does some tasks, and yields them as they finish."""
    if not scheduler:
        yield partial(kernels.side_by_side, _attempt, at_once=jobs)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install batchlab with its extra 'dask'") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with closing(client):
        yield partial(_on_cluster, client, scheduler)


def _attempt(task: Task) -> Attempt:
    try:
        files = report.render(task.kind, task.parameters, task.inputs)
    except Exception as error:  # whatever it is, the other scenarios go on
        return Attempt(task.number, files={}, fault=str(error) or type(error).__name__)
    return Attempt(task.number, files=files)


def _on_cluster(client: Any, address: str, tasks: Sequence[Task]) -> Iterator[Attempt]:
    # The tasks go first, because an adaptive cluster starts workers only once it has work.
    pending = {client.submit(_attempt, task, pure=False): task.number for task in tasks}
    while pending:
        for future in [future for future in pending if future.done()]:
            number = pending.pop(future)
            try:
                yield future.result()
            except Exception as error:  # a worker died, or lacks batchlab
                yield Attempt(number, files={}, fault=f"the cluster could not run it: {error!r}")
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
