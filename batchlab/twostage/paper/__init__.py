"""The thesis's steps, one at a time, for reading and teaching. `solve` puts them together.

A demand is an array of tons with a row for each of `problem.products` and a column for each period.
"""

from batchlab.twostage.equipment import batches, continuous, most_tons
from batchlab.twostage.examples import WEEKS, printed_demand, printed_sequence
from batchlab.twostage.paper.annealing import walk
from batchlab.twostage.paper.labelled import (
    hourly_plan,
    made,
    making_data,
    ordered_plan,
    packing_data,
)
from batchlab.twostage.paper.lagrange import make
from batchlab.twostage.paper.models import hourly_model, joint_model, making_model, sequence_model
from batchlab.twostage.paper.multipass import making_optimum, one_pass, restriction, supply
from batchlab.twostage.paper.recursion import Relaxation, first_shortage
from batchlab.twostage.paper.relaxation import lagrangian, packing_bound
from batchlab.twostage.paper.study import class_plant, class_room, packing_row, packing_test
from batchlab.twostage.paper.sublots import Sublots
from batchlab.twostage.paper.tree import pack
from batchlab.twostage.schedules import making_plan, plan, setups

__all__ = [
    "WEEKS",
    "Relaxation",
    "Sublots",
    "batches",
    "class_plant",
    "class_room",
    "continuous",
    "first_shortage",
    "hourly_model",
    "hourly_plan",
    "joint_model",
    "lagrangian",
    "made",
    "make",
    "making_data",
    "making_model",
    "making_optimum",
    "making_plan",
    "most_tons",
    "one_pass",
    "ordered_plan",
    "pack",
    "packing_bound",
    "packing_data",
    "packing_row",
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
