"""The paper's steps, one at a time, for reading and teaching. `solve` has a faster way.

The models and bounds expect a problem in which every product has at least one batch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from batchlab.zerowait.paper.bounds import (
    equation_9,
    loads,
    makespan_bound,
    opening_costs,
    storage_bound,
)
from batchlab.zerowait.paper.cuts import cut_subcycles, subcycles
from batchlab.zerowait.paper.data import (
    as_scanned,
    digit_changes,
    labelled_delays,
    labelled_slacks,
    printed_pairs,
    symbols,
)
from batchlab.zerowait.paper.rules import decompose, merge, pair_matrix
from batchlab.zerowait.timing import delays, slacks

if TYPE_CHECKING:
    from batchlab.zerowait.paper.cycle_time import cycle_model, pair_counts
    from batchlab.zerowait.paper.makespan import break_cycle, makespan_model, opening_model

__all__ = [
    "as_scanned",
    "break_cycle",
    "cut_subcycles",
    "cycle_model",
    "decompose",
    "delays",
    "digit_changes",
    "equation_9",
    "labelled_delays",
    "labelled_slacks",
    "loads",
    "makespan_bound",
    "makespan_model",
    "merge",
    "opening_costs",
    "opening_model",
    "pair_counts",
    "pair_matrix",
    "printed_pairs",
    "slacks",
    "storage_bound",
    "subcycles",
    "symbols",
]

_MODULE_OF_MODEL = {
    "cycle_model": "cycle_time",
    "pair_counts": "cycle_time",
    "break_cycle": "makespan",
    "makespan_model": "makespan",
    "opening_model": "makespan",
}


def __getattr__(name: str) -> Any:
    """Load a model when it is first used: CVXPY is slow to import, and `solve` does without it."""
    if name not in _MODULE_OF_MODEL:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF_MODEL[name]}"), name)


def __dir__() -> list[str]:
    return __all__
