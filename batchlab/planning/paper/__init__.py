"""The paper's steps, one at a time, for reading and teaching. `solve` puts them together.

- `data` and `network` have the data by name, and the index sets of all the models.
- `models` has LP1, LP2 and LP3, and `market` their stock, sales and penalties.
- `strategy` rounds the batches down, and `sequencing` puts them in order (Appendix II).
- `whole_batches` has those makespans inside the planning model, and `set_ups` its changeovers
  from one period to the next.
- `remarks` has a new order and a rolling schedule, and `prices` the worth of more hours or litres.
"""

from batchlab.planning.paper.data import symbols
from batchlab.planning.paper.market import market_model, penalties
from batchlab.planning.paper.models import cycles, profit_model, relaxed_model
from batchlab.planning.paper.strategy import Rounding, rounded_profit, rounding
from batchlab.planning.paper.whole_batches import connected, sequences

__all__ = [
    "Rounding",
    "connected",
    "cycles",
    "market_model",
    "penalties",
    "profit_model",
    "relaxed_model",
    "rounded_profit",
    "rounding",
    "sequences",
    "symbols",
]
