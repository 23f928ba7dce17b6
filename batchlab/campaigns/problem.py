"""A reactor and its products."""

from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from batchlab.common.results import facts_html, plain
from batchlab.errors import InputError

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]

MAX_PRODUCTS = 2_000
MAX_BATCHES = 2_000_000  # in a cycle, since the checker replays each one
SURPLUS = 0.02  # the fraction by which an endless cycle may exceed a demand, unless you say
ROUNDING = 1e-10  # the relative error that arithmetic may leave in a whole number
NO_SURPLUS = 1e-12  # a smaller share of the output is rounding error, whatever its disposal costs

QUALITY = ("attribute", "tolerance", "sigma")
# What an empty cell or a missing column stands for.
DEFAULTS = {
    "rework_cost": 0.0,
    "attribute": 0.0,
    "tolerance": 0.0,
    "sigma": 0.0,
    "horizon": np.inf,
    "disposal_cost": 0.0,
    "max_inventory": np.inf,
    "opening_stock": np.inf,
}
SYMBOLS = {
    "demand": "D",
    "batch_size": "B",
    "batch_time": "t",
    "setup_time": "tau",
    "setup_cost": "S",
    "holding_cost": "h",
    "rework_cost": "R",
    "attribute": "a",
    "tolerance": "psi",
    "disposal_cost": "C",
    "max_inventory": "V_max",
    "opening_stock": "V_0",
}


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Products with steady demand that share one reactor, which makes whole batches only.

    Make one with `read`, `example` or `stand_in`. Each array has an entry for each product, and any
    units will do if they are used throughout. The symbols are those of sections 2 and 3.

    Attributes
    ----------
    products
        Their names.
    demand, batch_size, batch_time, setup_time
        D_i per unit of time, B, t_i and τ_i.
    setup_cost, holding_cost
        S_i, and h_i per unit of product and unit of time.
    rework_cost, attribute, tolerance, sigma
        R_i, a_i, ψ_i and sigma_i, which give the cost of a campaign that is off specification, (6).
    disposal_cost
        C_i, for each unit of surplus.
    horizon, max_inventory, opening_stock
        T_i, V_i^max and the stock at time 0. Each is infinite if it is not given.
    """

    products: tuple[str, ...]
    demand: Floats
    batch_size: Floats
    batch_time: Floats
    setup_time: Floats
    setup_cost: Floats
    holding_cost: Floats
    rework_cost: Floats
    attribute: Floats
    tolerance: Floats
    sigma: Floats
    horizon: Floats
    disposal_cost: Floats
    max_inventory: Floats
    opening_stock: Floats

    @property
    def has_horizon(self) -> bool:
        """Whether this is the fixed-cycle problem (FCCPSP), and not the endless one (CPSP)."""
        return bool(np.isfinite(self.horizon).all())

    @property
    def has_opening_stock(self) -> bool:
        """Whether the stocks at time 0 are given. If not, the plan chooses them."""
        return bool(np.isfinite(self.opening_stock).all())

    @property
    def least_rate(self) -> Floats:
        """The demand, rounded up to whole batches in each horizon if there is one: see (10)."""
        if not self.has_horizon:
            return self.demand
        return self.batches_for(self.horizon) * self.batch_size / self.horizon

    @property
    def loads(self) -> pd.Series:
        """The share of the reactor's time that each product's batches take, the largest first."""
        shares = self.least_rate * self.batch_time / self.batch_size
        loads = pd.Series(shares, index=pd.Index(self.products, name="product"), name="load")
        return loads.sort_values(ascending=False, kind="stable")

    @property
    def load(self) -> float:
        """The share of the reactor's time that all batches take, before any set-up."""
        return float(self.loads.sum())

    def batches_for(self, time: float | Floats) -> Counts:
        """The fewest whole batches that cover the demand.

        Parameters
        ----------
        time
            How long they must last.

        Returns
        -------
        ndarray
            The number for each product.
        """
        needed = time * self.demand / self.batch_size
        return np.ceil(needed * (1 - ROUNDING)).astype(np.int64)

    def take(self, positions: Any) -> Self:
        """Choose some of the products.

        Parameters
        ----------
        positions
            Theirs in `products`. With repeats, there can be one for each campaign.

        Returns
        -------
        Problem
            Those products, in that order.
        """
        names = tuple(self.products[i] for i in positions)
        columns = {name: values[positions] for name, values in self._columns().items()}
        return type(self)(products=names, **columns)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The input table, ready to edit and pass to `read`."""
        table = pd.DataFrame({"product": self.products, **self._columns()})
        unused = [name for name, value in DEFAULTS.items() if (table[name] == value).all()]
        if self.rework_cost.any():
            unused = [name for name in unused if name not in QUALITY]
        return {"products": table.drop(columns=unused).replace(np.inf, np.nan)}

    def symbols(self) -> pd.DataFrame:
        """The data under the paper's symbols, such as D and tau, with a row for each product."""
        table = pd.DataFrame(self._columns(), index=pd.Index(self.products, name="product"))
        return table.rename(columns=SYMBOLS)

    def _columns(self) -> dict[str, Floats]:
        names = [field.name for field in fields(self) if field.name != "products"]
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        kind = "fixed-cycle" if self.has_horizon else "campaign"
        return f"<{kind} problem: products={len(self.products)}, load={self.load:.1%}>"

    def _repr_html_(self) -> str:
        table = self.tables()["products"].set_index("product").rename_axis(None)
        html = table.to_html(max_rows=12, float_format="{:g}".format, na_rep="")
        facts = {"products": str(len(self.products)), "load before set-ups": f"{self.load:.1%}"}
        return plain(html) + facts_html(facts)


def require_surplus(surplus: object) -> None:
    """Raise `InputError` unless this is a fraction by which output may exceed demand."""
    if not (isinstance(surplus, Real) and 0 <= float(surplus) <= 1):
        raise InputError(f"surplus must be a number from 0 to 1, not {surplus!r}")
