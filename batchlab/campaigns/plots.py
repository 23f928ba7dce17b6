"""Figures of campaign plans. Each function draws on `ax`, or on new axes, and returns them."""

from batchlab.campaigns.analyses import campaign_costs, cost_bars, dual, gap_map, loads
from batchlab.campaigns.charts import gantt, stocks

__all__ = ["campaign_costs", "cost_bars", "dual", "gantt", "gap_map", "loads", "stocks"]
