"""The paper's steps, one at a time, for reading and teaching. `solve` puts them together.

The models and bounds expect a problem in which every product has at least one batch.
"""

from batchlab.zerowait.bounds import equation_9, makespan_bound
from batchlab.zerowait.cycles import decompose, merge, subcycles
from batchlab.zerowait.methods import cut_subcycles, pair_matrix
from batchlab.zerowait.models import (
    break_cycle,
    cycle_model,
    makespan_model,
    opening_model,
    pair_counts,
)
from batchlab.zerowait.timing import delays, loads, opening_costs, slacks, storage_bound

__all__ = [
    "break_cycle",
    "cut_subcycles",
    "cycle_model",
    "decompose",
    "delays",
    "equation_9",
    "loads",
    "makespan_bound",
    "makespan_model",
    "merge",
    "opening_costs",
    "opening_model",
    "pair_counts",
    "pair_matrix",
    "slacks",
    "storage_bound",
    "subcycles",
]
