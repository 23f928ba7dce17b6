"""Start HiGHS, run it so that Ctrl-C works, and read why it stopped."""

import os
from threading import Event, Thread
from typing import Any

import highspy

from batchlab.errors import InfeasibleError, SolverError

FINEST_TOLERANCE = 1e-10  # that HiGHS accepts
QUICK = 1e8  # an LP ends within a second or so if its rows times its coefficients are fewer
GRACE_SECONDS = 1.0  # for HiGHS to stop after Ctrl-C, before it is left to stop by itself
LIMITS = {"kTimeLimit", "kIterationLimit", "kSolutionLimit"}

if hasattr(os, "register_at_fork"):
    # A forked child has none of HiGHS's worker threads, and would wait for them for ever.
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


def start(**options: object) -> Any:
    """A silent instance of HiGHS, with no model yet."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS refuses {value!r} for its option {name}")
    return highs


def run(highs: Any, *, integer: bool = False) -> str:
    """Solve the model in `highs`, and return HiGHS's name for the status."""
    if integer or highs.getNumRow() * highs.getNumNz() > QUICK:
        _run_in_a_thread(highs)
    else:
        highs.run()
    return str(highs.getModelStatus().name)


def _run_in_a_thread(highs: Any) -> None:
    """Python notices Ctrl-C only while it has control, so it waits here and HiGHS works apart."""
    done = Event()
    errors: list[Exception] = []

    def work() -> None:
        try:
            highs.run()
        except Exception as error:  # such as a lack of memory
            errors.append(error)
        highspy.Highs.resetGlobalScheduler(False)  # or Windows could hang as this thread ends
        done.set()

    try:
        Thread(target=work, name="HiGHS", daemon=True).start()
        while not done.wait(0.1):  # Windows does not interrupt an endless wait
            pass
    except BaseException:
        highs.setOptionValue("time_limit", 0.0)
        highs.cancelSolve()  # for the interior point method, which reads its limit only once
        done.wait(GRACE_SECONDS)
        raise
    if errors:
        raise errors[0]


def require_an_answer(status: str) -> None:
    """Raise an error unless HiGHS found the optimum, or stopped at a limit."""
    if status == "kInfeasible":
        raise infeasible()
    if status in ("kUnbounded", "kUnboundedOrInfeasible"):
        raise unbounded()
    if status != "kOptimal" and status not in LIMITS:
        raise SolverError(f"HiGHS stopped with the status {status}")


def infeasible() -> InfeasibleError:
    return InfeasibleError("no solution satisfies all the constraints of the model")


def unbounded() -> SolverError:
    return SolverError("the model is unbounded, or has no solution: bound its variables")
