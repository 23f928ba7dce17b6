"""The paper's steps, one at a time, for reading and teaching. `solve` puts them together."""

from batchlab.campaigns.bounds import lower_bound, relax
from batchlab.campaigns.costs import (
    campaign_cost,
    cost_rate,
    is_regular,
    rework_chance,
    split_cost,
    stock_area,
)
from batchlab.campaigns.cycles import exact_cycle
from batchlab.campaigns.exact import exhaustive
from batchlab.campaigns.heuristics import (
    backward,
    common_cycle,
    feasibility,
    model_based,
    operational,
)
from batchlab.campaigns.methods import prepare
from batchlab.campaigns.models import best_timing, timing_model
from batchlab.campaigns.study import cases, claims, scaled, study, summary
from batchlab.campaigns.timetable import Plan, Timetable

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
    "stock_area",
    "study",
    "summary",
    "timing_model",
]
