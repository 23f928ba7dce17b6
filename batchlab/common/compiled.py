"""Compile the searches' inner loops with Numba, and run them on several cores.

Importing this module imports Numba, so import a module that uses it only when a search starts.
"""

import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar, overload

import numba
from numba.core import event

from batchlab.common.code_cache import keep_on_disk
from batchlab.common.machine import cores
from batchlab.solver import Clock

Function = TypeVar("Function", bound=Callable[..., Any])
Job = TypeVar("Job")
Done = TypeVar("Done")


@overload
def compiled(function: Function) -> Function: ...
@overload
def compiled(**options: Any) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, **options: Any) -> Any:
    """Compile a function at its first call, and keep the result on disk. It runs without the GIL.

    Write `@compiled`, or give options of `numba.njit`, as in `@compiled(inline="always")`.
    Numba keeps the code beside the source, or in the user's cache if the install is read-only.
    """
    if function is None:
        return partial(compiled, **options)
    dispatcher = numba.njit(function, nogil=True, **options)
    keep_on_disk(dispatcher)
    return dispatcher


# A search hands many arrays from call to call, and counting the references to them would take most
# of its time. These three kinds of function do without that, so they may not allocate anything.
loop = compiled(_nrt=False, no_cfunc_wrapper=True)  # Python may call it
part = compiled(_nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True)  # only compiled code
inner = compiled(  # a small part, which is copied into its callers
    _nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True, forceinline=True
)


def in_parallel(
    work: Callable[[Job], Done], jobs: Iterable[Job], clock: Clock | None = None
) -> list[Done]:
    """Do the jobs on all cores, and return their results in order.

    For the same result on any machine, let neither the jobs nor their seeds depend on the cores.
    Ctrl-C waits for the running jobs, so keep each one short, or give the `clock` that they watch:
    it is then stopped. Compile beforehand, since Ctrl-C would wait for that too.
    """
    with ThreadPoolExecutor(cores()) as pool:
        try:
            return list(pool.map(work, jobs))
        except BaseException:
            if clock:
                clock.stop()
            raise


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the wait, once for each kind, when Numba finds nothing on disk."""

    def __init__(self) -> None:
        self._announced: set[str] = set()

    def on_start(self, started: Any) -> None:
        package, _, inside = started.data["dispatcher"].py_func.__module__.partition(".")
        kind = inside.partition(".")[0]
        if package == "batchlab" and kind not in self._announced:
            self._announced.add(kind)
            # The process's own stream, so that the line is no part of a stored notebook.
            message = f"Compiling the {kind} search. This takes some seconds, the first time only."
            print(message, file=sys.__stderr__, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


class _ClockStopper(event.Listener):  # type: ignore[misc]
    """Takes the time spent compiling off every `Clock`. Numba compiles in one thread at a time."""

    def __init__(self) -> None:
        self._starts: list[float] = []  # of a function, and of those that it calls

    def on_start(self, started: Any) -> None:
        self._starts.append(time.perf_counter())

    def on_end(self, ended: Any) -> None:
        start = self._starts.pop()
        if not self._starts:
            Clock.seconds_compiling += time.perf_counter() - start


event.register("numba:compile", _Announcer())
event.register("numba:compile", _ClockStopper())
