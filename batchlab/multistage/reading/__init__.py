"""Read a multistage problem from tables.

`plant`, `sizes` and `rules` read the workbook. For a replan, `previous` opens the last results,
`progress` matches the planner's reports to their steps, `replay` works out what has happened since,
and `replanning` makes that the problem's history. `promises` then gives each fixed step its batch.
"""

import datetime
import os

from batchlab import tables
from batchlab.errors import InputError
from batchlab.multistage.calendars import Clock
from batchlab.multistage.problem import Problem
from batchlab.multistage.reading.plant import OPTIONAL, REQUIRED, Reader
from batchlab.multistage.reading.previous import Previous
from batchlab.multistage.reading.promises import with_batches
from batchlab.multistage.reading.replanning import replan
from batchlab.multistage.solution import Solution

__all__ = ["read"]


def read(
    source: tables.Source,
    start: str | datetime.date | None = None,
    encoding: str | None = None,
    previous: Solution | str | os.PathLike[str] | None = None,
    now: str | datetime.date | float | None = None,
) -> Problem:
    """Read a plant and its orders, for a first plan or to plan again.

    Only the table `products` is required. `Problem` lists the others.

    Parameters
    ----------
    source
        A workbook, a folder of CSV files, one CSV file, or `{table name: DataFrame}`.
    start
        The date and time of hour 0. With it, the tables may hold dates as well as hours. A replan
        keeps that of its previous plan.
    encoding
        That of CSV files which are not Unicode, such as "cp1251". It is seldom needed.
    previous
        The plan that is being worked to: a solution, or a report's folder or results.xlsx.
    now
        The date and time, or the hour, from which to plan again. What `previous` began before it
        has happened, unless the table `progress` says otherwise.

    Returns
    -------
    Problem
        The plant and its orders. Whatever was guessed or skipped is told in a `UserWarning`.

    Raises
    ------
    InputError
        If the tables have faults, or do not go with the previous plan. It names the place.

    Examples
    --------
    >>> import pandas as pd
    >>> products = pd.DataFrame({"product": ["Jam"], "batch_size": 800, "Cook": 3, "Fill": 2})
    >>> orders = pd.DataFrame({"order": ["SO-1"], "product": "Jam", "quantity": 2000})
    >>> read({"products": products, "orders": orders})
    <multistage problem: stages=2, units=2, orders=1, batches=3>
    """
    origin, moment = tables.parse_start(start), tables.parse_now(now)
    earlier = None
    if isinstance(previous, str):
        previous = previous.strip() or None
    if previous is not None:
        earlier = Previous.of(previous)
        origin = earlier.origin(origin)
        hour = earlier.hour(moment, origin)
    elif moment is not None:
        raise InputError("`now` is for planning again: give `previous` too, the last plan's folder")

    with tables.checking(source, REQUIRED, OPTIONAL, encoding) as found:
        problem = Reader(found, Clock(origin), is_replan=earlier is not None).problem()
    if earlier is not None:
        problem = replan(problem, earlier, hour, found.rows("progress"))
    return with_batches(problem, found.rows("fixed"))
