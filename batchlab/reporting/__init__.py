"""The parts of a report notebook. Users' names pass through here, and stay plain text.

A `Report` reads the `inputs` and solves them. It asks the kind's view in `kinds` for the `work` of
each unit and for the words of the `answer`, puts times on one calendar (`dates`), draws the `gantt`
chart, and writes the `files`.
"""

from batchlab.reporting.display import say, show
from batchlab.reporting.report import Report
from batchlab.reporting.words import amount, hours

__all__ = ["Report", "amount", "hours", "say", "show"]
