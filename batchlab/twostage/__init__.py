"""Scheduling a plant that makes base products, stores them in silos and packs them on lines.

After K. Belarbi, "Short term production scheduling for a two-stage manufacturing system", PhD
thesis, University of Manchester Institute of Science and Technology, 1987. The figures are in
`batchlab.twostage.plots`, and the thesis's steps in `batchlab.twostage.paper`.
"""

from batchlab.twostage import paper, plots
from batchlab.twostage.checker import check
from batchlab.twostage.examples import example, stand_in
from batchlab.twostage.methods import baseline, evaluate, solve
from batchlab.twostage.problem import Problem
from batchlab.twostage.reading import read
from batchlab.twostage.solution import Solution

__all__ = [
    "Problem",
    "Solution",
    "baseline",
    "check",
    "evaluate",
    "example",
    "paper",
    "plots",
    "read",
    "solve",
    "stand_in",
]
