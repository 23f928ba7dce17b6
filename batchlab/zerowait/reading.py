"""Read a zero-wait problem from tables."""

import numpy as np

from batchlab import tables
from batchlab.tables import Row, Schema, Table, cleaning
from batchlab.zerowait.problem import Floats, Problem

REQUIRED = {
    "products": Schema("product", numbers="batches", texts="[family]", adds="batches", stages=True)
}
OPTIONAL = {"cleanup": cleaning.SCHEMA, "transfer": cleaning.TRANSFER}


def read(source: tables.Source, encoding: str | None = None) -> Problem:
    """Read a zero-wait plant from tables.

    The table `products` has the columns product and batches, and then the processing times in one
    column for each stage. The tables `cleanup` and `transfer` are optional.

    Parameters
    ----------
    source
        A workbook, a folder of CSV files, one CSV file, or `{table name: DataFrame}`.
    encoding
        That of CSV files which are not Unicode, such as "cp1251". It is seldom needed.

    Returns
    -------
    Problem
        The plant and its batches. Whatever was guessed or skipped is told in a `UserWarning`.

    Raises
    ------
    InputError
        If the tables have faults. It lists up to twenty, each with its file, row and column.

    Examples
    --------
    >>> import pandas as pd
    >>> products = {"product": ["A", "B"], "batches": [2, 1], "Mix": [3, "1:30"], "Dry": [4, 2]}
    >>> plant = read({"products": pd.DataFrame(products)})
    >>> plant.stages, plant.times.tolist()
    (('Mix', 'Dry'), [[3.0, 4.0], [1.5, 2.0]])
    """
    with tables.checking(source, REQUIRED, OPTIONAL, encoding) as found:
        table = found["products"]
        cleaning.require_small(table)
        families = cleaning.families(table)
        batches = table.values("batches", Row.count)
        times = [table.values(stage, Row.hours) for stage in table.stages]
        cleanup = cleaning.hours(found.get("cleanup"), families, table.stages)
        transfer = _transfer(found.get("transfer"), tuple(families), table.stages)
        with found.checked("products"):
            if table.is_sound and not any(batches):
                raise table.error("no product has any batches, so there is nothing to schedule")
    return Problem(
        products=tuple(families),
        stages=table.stages,
        batches=np.array(batches, dtype=np.int64),
        times=np.column_stack([np.array(column) for column in times]),
        cleanup=cleanup,
        transfer=transfer,
    )


def _transfer(table: Table | None, products: tuple[str, ...], stages: tuple[str, ...]) -> Floats:
    transfer = np.zeros((len(products), len(stages)))
    if table is None:
        return transfer
    product_at = {product: i for i, product in enumerate(products)}
    stage_at = {stage: j for j, stage in enumerate(stages)}
    i = table.values("product", lambda row, column: row.choice(column, column, product_at))
    j = table.values("stage", lambda row, column: row.choice(column, column, stage_at))
    hours = table.values("time", Row.hours)
    if table.is_sound:
        transfer[np.array(i), np.array(j)] = hours
    return transfer
