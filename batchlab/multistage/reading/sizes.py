"""The sizes of batches, orders and units."""

import math
from dataclasses import replace

from batchlab.errors import InputError
from batchlab.multistage.problem import fewest_batches
from batchlab.tables import Found, Row, note

MOST = 10**9  # batches of one order; far beyond what a plan may have
COLUMNS = {"products": "batch_size", "orders": "quantity", "units": "capacity"}


def drop_unusable(found: Found) -> None:
    """Leave out sizes that have no effect, or that are faulty where no order depends on them.

    A workbook whose orders are all in batches may hold these columns just as remarks.
    """
    given = [name for name, column in COLUMNS.items() if name in found and found[name].has(column)]
    if not given or not all(row.given("batches") for row in found.rows("orders")):
        return
    if given == ["units"]:
        found["units"].note("'capacity' has no effect, since no product has a batch_size")
    else:
        try:
            largest = dict(map(batch_size, found.rows("products")))
            for row in found.rows("orders") if "orders" in given else ():
                of_order(row, row.cell("product"), largest.get(row.cell("product"), math.nan))
            for row in found.rows("units"):
                capacity(row)
            return
        except InputError as error:
            note(f"{error}. Until that is mended, no batch_size, quantity or capacity is used")
    for name in given:
        columns = {key: cells for key, cells in found[name].columns.items() if key != COLUMNS[name]}
        found[name] = replace(found[name], columns=columns)


def capacity(row: Row) -> float:
    """The largest batch that a unit holds."""
    is_limited = row.given("capacity") and not row.says("capacity", "any")
    return row.positive("capacity") if is_limited else math.inf


def batch_size(row: Row) -> tuple[str, float]:
    """A product and its largest batch, or NaN."""
    return row.text("product"), row.positive("batch_size") if row.given("batch_size") else math.nan


def of_order(row: Row, product: str, largest: float) -> tuple[int, float]:
    """An order's batches and quantity."""
    if not row.given("quantity"):
        if not row.has("batches") and row.table.has("quantity"):
            raise row.error("quantity", "give the order's quantity, or its batches")
        return row.count("batches"), math.nan
    quantity = row.number("quantity")
    if not row.given("batches"):
        if math.isnan(largest):
            raise row.error("quantity", f"give {product!r} a batch_size in the table 'products'")
        return int(min(fewest_batches(quantity, largest), MOST)), quantity
    batches = row.count("batches")
    if batches and not math.isnan(largest) and batches < fewest_batches(quantity, largest):
        fault = f"{quantity:g} is more than {batches} × the batch_size of {largest:g}"
        raise row.error("batches", f"{fault}: empty this cell, or that of the quantity")
    return batches, quantity or math.nan
