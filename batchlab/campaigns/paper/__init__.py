"""The paper's steps, one at a time, for reading and teaching. `solve` puts them together."""

from batchlab.campaigns.costs import (
    campaign_cost,
    cost_rate,
    is_regular,
    rework_chance,
    split_cost,
    stock_area,
)
from batchlab.campaigns.paper.bounds import lower_bound, relax
from batchlab.campaigns.paper.cycles import exact_cycle
from batchlab.campaigns.paper.enumeration import exhaustive
from batchlab.campaigns.paper.heuristics import common_cycle, feasibility, model_based
from batchlab.campaigns.paper.lengths import prepare
from batchlab.campaigns.paper.rules import backward, operational
from batchlab.campaigns.paper.studies import cases, claims, scaled, summary
from batchlab.campaigns.paper.timing import best_timing, timing_model
from batchlab.campaigns.solution import Plan, Timetable
from batchlab.campaigns.trials import stand_in_study, study

__all__ = [
    "Plan",
    "Timetable",
    "backward",
    "best_timing",
    "campaign_cost",
    "cases",
    "claims",
    "common_cycle",
    "cost_rate",
    "exact_cycle",
    "exhaustive",
    "feasibility",
    "is_regular",
    "lower_bound",
    "model_based",
    "operational",
    "prepare",
    "relax",
    "rework_chance",
    "scaled",
    "split_cost",
    "stand_in_study",
    "stock_area",
    "study",
    "summary",
    "timing_model",
]
