"""What passes between a report notebook and the command that runs it."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

RESULTS = "BATCHLAB_RESULTS"  # the environment variable that names a folder for the files
CHART = "application/vnd.batchlab.gantt+json"  # the type of the output that becomes a live chart
BRIEF, PLAN = "brief.json", "plan.json"  # in that folder, from a sweep and for it


class Brief(NamedTuple):
    """What a sweep tells the report of a scenario."""

    notes: Sequence[str] = ()  # on the file that the scenario was made from
    wants_plan: bool = False  # whether other scenarios may start from this one's plan
    plans: Sequence[str] = ()  # theirs, to start from
    search: bool = True  # or else only take over the best of those plans
    bound: float = 0.0  # that an earlier run of this scenario proved


def folder() -> Path | None:
    """Where the files go, or None if no command runs this notebook."""
    return Path(os.environ[RESULTS]) if RESULTS in os.environ else None


def brief() -> Brief:
    """That of the sweep which runs this notebook, and otherwise an empty one."""
    place = folder()
    if place and (place / BRIEF).exists():
        return Brief(*json.loads((place / BRIEF).read_text("utf-8")))
    return Brief()
