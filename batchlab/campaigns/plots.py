"""Figures of campaign plans. Each function draws on `ax`, or on new axes, and returns them."""

from batchlab.campaigns.analyses import campaign_costs, cost_bars, dual, gap_map, load
from batchlab.campaigns.charts import gantt, stock

__all__ = ["campaign_costs", "cost_bars", "dual", "gantt", "gap_map", "load", "stock"]
