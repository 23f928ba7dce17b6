"""From the table `products` to a problem."""

import numpy as np

from batchlab import tables
from batchlab.campaigns.problem import DEFAULTS, MAX_PRODUCTS, QUALITY, Problem

REQUIRED = ("demand", "batch_size", "batch_time", "setup_time", "setup_cost", "holding_cost")
POSITIVE = {"demand", "batch_size", "batch_time", "holding_cost", "horizon", "max_inventory"}
ALL_OR_NONE = ("horizon", "opening_stock")  # columns to fill for every product, or for none
SMALLEST = 1e-9  # of a number that must be above 0

SCHEMA = tables.Schema(
    "product",
    numbers=" ".join([*REQUIRED, *(f"[{name}]" for name in DEFAULTS)]),
    units={
        "demand": "quantity/time",
        "batch_size": "quantity",
        "batch_time": "time",
        "setup_time": "time",
        "setup_cost": "money",
        "holding_cost": "money/quantity/time",
        "rework_cost": "money",
        "attribute": "any",
        "sigma": "any",
        "horizon": "time",
        "disposal_cost": "money/quantity",
        "max_inventory": "quantity",
        "opening_stock": "quantity",
    },
    adds="demand",
    defines="product",
)


def read(source: tables.Source, encoding: str | None = None) -> Problem:
    """Read the products of a reactor from a table: the data of the paper's problem (1) or (9).

    The one table, `products`, has the columns product, demand, batch_size, batch_time, setup_time,
    setup_cost and holding_cost. A rework_cost needs attribute, tolerance and sigma. A horizon fixes
    the cycle, and allows an opening_stock. disposal_cost and max_inventory are optional too.

    Parameters
    ----------
    source
        A workbook, a CSV file or a folder that holds one, or `{"products": DataFrame}`.
    encoding
        That of a CSV file which is not Unicode, such as "cp1251". It is seldom needed.

    Returns
    -------
    Problem
        The products. Whatever was guessed or skipped is told in a `UserWarning`.

    Raises
    ------
    InputError
        If the table has faults. It lists up to twenty, each with its file, row and column.

    Examples
    --------
    >>> import pandas as pd
    >>> resin = {"product": "Resin", "demand": 100, "batch_size": 50, "batch_time": 0.25}
    >>> resin |= {"setup_time": 0.5, "setup_cost": 1300, "holding_cost": 6.5}
    >>> read({"products": pd.DataFrame([resin])}).products
    ('Resin',)
    """
    problem, _ = read_with_time_unit(source, encoding)
    return problem


def read_with_time_unit(
    source: tables.Source, encoding: str | None = None
) -> tuple[Problem, float | None]:
    """The problem, and the hours in its unit of time if the table states one."""
    with tables.checking(source, {"products": SCHEMA}, encoding=encoding) as found:
        table = found["products"]
        if (count := len(table.lines)) > MAX_PRODUCTS:
            raise table.error(f"there must be 1 to {MAX_PRODUCTS:,} products, not {count:,}")
        names = tuple(table.each(lambda row: row.text("product")))
        begun = [name for name in ALL_OR_NONE if table.has(name)]
        products = table.each(lambda row: _numbers(row, begun))
    columns = {name: np.array([values[name] for values in products]) for name in products[0]}
    return Problem(products=names, **columns), table.context.converter.hours_in_time_unit()


def _numbers(row: tables.Row, begun: list[str]) -> dict[str, float]:
    """The numbers in a row, with defaults. Some row has filled each of the columns `begun`."""
    values = DEFAULTS.copy()
    for name in (*REQUIRED, *filter(row.has, DEFAULTS)):
        values[name] = np.nan  # after a fault, so that no comparison below finds another
        with row.checked():
            values[name] = _number(row, name)
    for name in (*begun, *(QUALITY if values["rework_cost"] > 0 else ())):
        with row.checked():
            _require_filled(row, name)
    _require_consistent(row, values)
    return values


def _number(row: tables.Row, column: str) -> float:
    if column not in POSITIVE:
        return row.number(column)
    if (value := row.positive(column)) < SMALLEST:
        raise row.error(column, f"{row.text(column)} is below {SMALLEST:g}: use smaller units")
    return value


def _require_filled(row: tables.Row, column: str) -> None:
    if row.has(column):
        return
    if column in QUALITY:
        raise row.error(column, f"a rework_cost needs all of {', '.join(QUALITY)}")
    raise row.error(column, "the cell is empty: fill this column for every product or none")


def _require_consistent(row: tables.Row, values: dict[str, float]) -> None:
    if values["tolerance"] > 1:
        raise row.error("tolerance", "this is a fraction of the attribute: write 2% as 0.02")
    if row.has("opening_stock") and not row.has("horizon"):
        raise row.error("opening_stock", "this needs a horizon; an endless cycle chooses its own")
    for name in ("batch_size", "opening_stock"):
        if row.has(name) and values[name] > values["max_inventory"]:
            raise row.error("max_inventory", f"the store must hold the {name}, {row.text(name)}")
