"""The thesis's steps, one at a time, for reading and teaching. `solve` puts them together.

A demand is an array of tons with a row for each of `problem.products` and a column for each period.
"""

from batchlab.twostage.anneal import walk
from batchlab.twostage.examples import WEEKS, packing_test
from batchlab.twostage.lagrange import Relaxation, first_shortage, make
from batchlab.twostage.methods import making_optimum, making_plan, setups
from batchlab.twostage.models import hourly_model, joint_model, making_model, sequence_model
from batchlab.twostage.multipass import one_pass, restriction, supply
from batchlab.twostage.printed import printed_demand, printed_sequence
from batchlab.twostage.relaxation import lagrangian, packing_bound
from batchlab.twostage.sublots import Sublots
from batchlab.twostage.timetable import plan
from batchlab.twostage.tree import pack
from batchlab.twostage.units import batches, continuous, most_tons

__all__ = [
    "WEEKS",
    "Relaxation",
    "Sublots",
    "batches",
    "continuous",
    "first_shortage",
    "hourly_model",
    "joint_model",
    "lagrangian",
    "make",
    "making_model",
    "making_optimum",
    "making_plan",
    "most_tons",
    "one_pass",
    "pack",
    "packing_bound",
    "packing_test",
    "plan",
    "printed_demand",
    "printed_sequence",
    "restriction",
    "sequence_model",
    "setups",
    "supply",
    "walk",
]
