"""Figures of zero-wait schedules. Each function draws on `ax`, or on new axes, and returns them."""

from batchlab.zerowait.charts import campaigns, gantt, slack_diagram
from batchlab.zerowait.graphs import pair_graph

__all__ = ["campaigns", "gantt", "pair_graph", "slack_diagram"]
