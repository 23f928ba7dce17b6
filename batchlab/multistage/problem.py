"""A plant with parallel units, waits, washes and shifts, and the orders that it has to make."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from batchlab.common.results import facts_html, plain
from batchlab.multistage.history import History, frame
from batchlab.multistage.pairing import paired
from batchlab.tables.dates import written_hours

Floats = NDArray[np.float64]
Span = tuple[float, float]

DAY, WEEK = 24.0, 168.0  # hours
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
SLACK = 1e-6  # hours of rounding error in a table

RESOURCE = {"resource": str, "capacity": float}
USES: dict[str, type] = {"resource": str, "stage": str, "during": str, "product": str}
USES |= {"amount": float, "hours": float}
WAIT = {"product": str, "stage": str, "min_wait": float, "max_wait": float}
PROGRESS = {"order": str, "batch": int, "stage": str, "unit": str, "start": float, "end": float}
DEFAULTS: dict[str, dict[str, Any]] = {  # of the columns that a table may lack
    "orders": {"quantity": math.nan},
    "stages": {"empty_time": 0.0, "pause": False},
    "units": {"capacity": math.inf, "last_made": "", "since_wash": 0},
    "fixed": {"end": math.nan},
}


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Batches that pass through stages in order, on one of the units of each stage.

    Make one with `read` or `example`. The members are the input tables with every default filled
    in. All times are hours from `start`, or from a Monday at 00:00 if there is none.

    Attributes
    ----------
    products
        product, family, the hours in each stage (0 skips it), and batch_size if any is given.
    orders
        order, product, batches, release, due (NaN if there is none), weight, quantity (NaN if it
        was ordered in batches).
    stages
        stage, max_wait (infinite for `any`), wait_in, clean_every (0: never), clean_time,
        empty_time (infinite for `all`; if above 0, `wait_in` is "unit"), pause.
    units
        unit, stage, capacity (may be infinite), last_made ("": clean), since_wash. They are in the
        order of the stages. The last two describe a unit before its first step, past or planned.
    unit_times
        product, unit, time (infinite where the product is barred).
    cleanup
        from, to, stage, time, as given.
    changeover
        What `cleanup` comes to: `[i, k, j]` is the hours of washing in stage j when product k
        follows product i.
    downtime
        unit (or resource), start, end.
    shifts
        unit (or resource; empty: all units that have no row), days (as `Mon, Tue`), from, to (hours
        of the day).
    fixed
        order, stage, unit, start, end (NaN if not given), batch. Rows with the same number are one
        batch. A number above 0 is also that batch's name in the results.
    start
        The date and time of hour 0.
    resources
        resource, capacity.
    uses
        resource, stage, during ("work" or "wash"), product (or family; empty: any), amount, hours
        (infinite: throughout).
    waits
        product (or family), stage, min_wait, max_wait (NaN where not given).
    progress
        order, batch (0 if not given), stage, unit, start (infinite for `not started`), end.
    history
        For a replan, what has happened and what the previous plan meant to do.
    """

    products: pd.DataFrame
    orders: pd.DataFrame
    stages: pd.DataFrame
    units: pd.DataFrame
    unit_times: pd.DataFrame
    cleanup: pd.DataFrame
    changeover: Floats
    downtime: pd.DataFrame
    shifts: pd.DataFrame
    fixed: pd.DataFrame
    start: pd.Timestamp | None = None
    resources: pd.DataFrame = field(default_factory=lambda: frame(RESOURCE))
    uses: pd.DataFrame = field(default_factory=lambda: frame(USES))
    waits: pd.DataFrame = field(default_factory=lambda: frame(WAIT))
    progress: pd.DataFrame = field(default_factory=lambda: frame(PROGRESS))
    history: History = field(default_factory=History)

    def __post_init__(self) -> None:
        for name, defaults in DEFAULTS.items():
            table = getattr(self, name)
            if lacking := {key: value for key, value in defaults.items() if key not in table}:
                object.__setattr__(self, name, table.assign(**lacking))
        if "batch" not in self.fixed:
            object.__setattr__(self, "fixed", paired(self, self.fixed.assign(batch=0))[0])

    @property
    def now(self) -> float:
        """The hour from which the plan is made: 0, unless this is a replan."""
        return self.history.now

    @property
    def rules(self) -> frozenset[str]:
        """The names of the rules that the problem uses, so that a method can say which it handles.

        A plant that uses none is a line of single units, on which no batch waits.
        """
        limits = self.wait_limits()
        limits = limits[limits.duplicated("product", keep="last")]
        limits = limits[limits["product"].isin(self.orders["product"])]
        may_wait = self.stages["stage"].isin(limits["stage"][limits["max_wait"] > 0])
        recipes = self.products.set_index("product").loc[self.orders["product"].unique()]
        names = [*self.units["unit"], *self.resources["resource"]]
        used = {
            "parallel_units": len(self.units) > len(self.stages),
            "unit_times": len(self.unit_times),
            "skips": (recipes[list(self.stages["stage"])] == 0).any(axis=None),
            "waiting": may_wait.any(),
            "max_wait": np.isfinite(limits["max_wait"]).any(),
            "min_wait": limits["min_wait"].any(),
            "waits": len(self.waits),
            "blocking": (may_wait & (self.stages["wait_in"] == "unit")).any(),
            "empty_time": self.stages["empty_time"].any(),
            "changeover": self.changeover.any(),
            "clean_every": self.stages["clean_every"].any(),
            "last_made": (self.units["last_made"] != "").any(),
            "since_wash": self.units["since_wash"].any(),
            "release": (self.orders["release"] > 0).any(),
            "downtime": len(self.downtime),
            "shifts": len(self.shifts) and any(self.off_shift(name, WEEK) for name in names),
            "pause": self.stages["pause"].any(),
            "fixed": len(self.fixed),
            "fixed_end": self.fixed["end"].notna().any(),
            "capacity": np.isfinite(self.units["capacity"]).any(),
            "work_resources": (self.uses["during"] == "work").any(),
            "wash_resources": (self.uses["during"] == "wash").any(),
            "replan": self.history.is_replan,
        }
        return frozenset(name for name, is_used in used.items() if is_used)

    @property
    def assumed_clean(self) -> list[str]:
        """The units that may need washes, and of whose earlier use nothing is known."""
        is_washed = self.changeover.any(axis=(0, 1)) | (self.stages["clean_every"] > 0)
        used = {*self.history.steps["unit"], *self.fixed["unit"][self.fixed["start"] < 0]}
        units = self.units[self.units["stage"].isin(self.stages["stage"][is_washed])]
        unknown = units["unit"][(units["last_made"] == "") & (units["since_wash"] == 0)]
        return [unit for unit in unknown if unit not in used]

    @property
    def batches(self) -> int:
        """How many batches are ordered."""
        return int(self.orders["batches"].sum())

    @property
    def hour_of_week(self) -> float:
        """The hours from Monday 00:00 to the plan's start."""
        if self.start is None:
            return 0.0
        since_midnight = (self.start - self.start.normalize()) / pd.Timedelta(hours=1)
        return float(DAY * self.start.weekday() + since_midnight)

    def times(self) -> pd.DataFrame:
        """The hours of each product (rows) on each unit (columns); NaN where it cannot run."""
        by_stage = self.products.set_index("product")[list(self.units["stage"])]
        hours = by_stage.to_numpy(float, copy=True)
        units = pd.Index(self.units["unit"])
        rows = by_stage.index.get_indexer(self.unit_times["product"])
        hours[rows, units.get_indexer(self.unit_times["unit"])] = self.unit_times["time"]
        hours[(hours == 0) | np.isinf(hours)] = np.nan
        return pd.DataFrame(hours, index=by_stage.index, columns=units)

    def families(self) -> dict[str, str]:
        """Each product's family, or ""."""
        families = self.products.get("family", [""] * len(self.products))
        return dict(zip(self.products["product"], families, strict=True))

    def members(self, name: str) -> list[int]:
        """The rows of `products` that a product's or else a family's `name` stands for."""
        families = self.families()
        if name in families:
            return [list(families).index(name)]
        return [row for row, family in enumerate(families.values()) if name and family == name]

    def batch_sizes(self) -> pd.Series:
        """Each product's largest batch, or NaN."""
        return self.products.set_index("product").reindex(columns=["batch_size"])["batch_size"]

    def wait_limits(self) -> pd.DataFrame:
        """The product, stage, min_wait and max_wait after each step of each recipe, in order."""
        stages = pd.Index(self.stages["stage"])
        least = np.zeros((len(self.products), len(stages)))
        most = least + self.stages["max_wait"].to_numpy(float)
        is_product = self.waits["product"].isin(self.products["product"])
        for row in pd.concat([self.waits[~is_product], self.waits[is_product]]).itertuples():
            for limits, hours in ((least, row.min_wait), (most, row.max_wait)):
                if not math.isnan(hours):
                    limits[self.members(row.product), stages.get_loc(row.stage)] = hours
        visits = np.nonzero(self.products[stages].to_numpy() > 0)
        columns = {
            "product": self.products["product"].to_numpy()[visits[0]],
            "stage": stages[visits[1]],
            "min_wait": least[visits],
            "max_wait": np.maximum(least, most)[visits],
        }
        return pd.DataFrame(columns)

    def closed(self, unit: str, until: float, since: float = 0.0) -> list[Span]:
        """Find when a unit or resource is down or has no shift.

        Parameters
        ----------
        unit
            The name of a unit or resource.
        until, since
            The hours between which to look.

        Returns
        -------
        list
            The start and end of each closed span, in order of time.
        """
        spans = [*self.stops(unit), *self.off_shift(unit, until, since)]
        clipped = [(max(start, since), min(end, until)) for start, end in merged(spans)]
        return [(start, end) for start, end in clipped if start < end]

    def stops(self, unit: str) -> list[Span]:
        """The spans of `downtime` of a `unit` or resource, in order of time."""
        rows = self.downtime[self.downtime["unit"] == unit]
        return merged(list(zip(rows["start"], rows["end"], strict=True)))

    def off_shift(self, unit: str, until: float, since: float = 0.0) -> list[Span]:
        """As `closed`, but only the time between shifts. With no shifts there is none."""
        rows = self.shifts[self.shifts["unit"] == unit]
        if rows.empty and unit not in set(self.resources["resource"]):
            rows = self.shifts[self.shifts["unit"] == ""]
        if rows.empty:
            return []
        weeks = range(math.floor(since / WEEK) - 1, math.ceil(until / WEEK) + 1)
        shifts = []
        for days, begins, ends in zip(rows["days"], rows["from"], rows["to"], strict=True):
            length = ends - begins if ends > begins else ends - begins + DAY
            for day in days.split(", "):
                first = DAY * DAYS.index(day) + begins - self.hour_of_week
                shifts += [(first + WEEK * week, first + WEEK * week + length) for week in weeks]
        return between(merged(shifts), since, until)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The input tables, ready to edit and pass to `read` with the same other arguments."""
        orders, stages, units, fixed = self.orders, self.stages, self.units, self.fixed
        fewest = fewest_batches(orders["quantity"], orders["product"].map(self.batch_sizes()))
        if (is_implied := orders["batches"] == fewest).any():
            orders = orders.assign(batches=orders["batches"].astype("Int64").mask(is_implied))
        clock_times = {column: self.shifts[column].map(_clock_time) for column in ("from", "to")}
        tables = {
            "products": self.products,
            "orders": orders,
            "units": units.assign(capacity=_worded(units["capacity"], None)),
            "unit_times": self.unit_times.assign(time=_worded(self.unit_times["time"], "no")),
            "stages": stages.assign(
                max_wait=_worded(stages["max_wait"], "any"),
                clean_every=_counted(stages["clean_every"]),
                clean_time=stages["clean_time"].replace(0, np.nan),
                empty_time=_worded(stages["empty_time"].replace(0, np.nan), "all"),
                pause=np.where(stages["pause"], "yes", "no"),
            ),
            "cleanup": self.cleanup,
            "downtime": self.downtime,
            "shifts": self.shifts.assign(days=self.shifts["days"].map(_as_range), **clock_times),
            "fixed": fixed.assign(batch=[n if n > 0 else f"new {-n}" for n in fixed["batch"]]),
            "resources": self.resources,
            "uses": self.uses.assign(hours=_worded(self.uses["hours"], None)),
            "waits": self.waits.assign(max_wait=_worded(self.waits["max_wait"], "any")),
            "progress": self.progress.assign(
                batch=_counted(self.progress["batch"]),
            ),
        }
        for name in ("orders", "downtime", "fixed", "progress"):
            moments = tables[name].columns.intersection(["release", "due", "start", "end"])
            written = {column: tables[name][column].map(_moment) for column in moments}
            tables[name] = tables[name].assign(**written)
        for name, defaults in DEFAULTS.items():
            for column, default in defaults.items():
                if getattr(self, name)[column].isin([default]).all():
                    tables[name] = tables[name].drop(columns=column)
        several = self.orders["order"][self.orders["batches"] > 1]
        if not ((fixed["batch"] > 0) | fixed["order"].isin(several)).any():
            tables["fixed"] = tables["fixed"].drop(columns="batch")
        return {name: table.copy() for name, table in tables.items() if len(table)}

    def __repr__(self) -> str:
        plant = f"stages={len(self.stages)}, units={len(self.units)}"
        return f"<multistage problem: {plant}, orders={len(self.orders)}, batches={self.batches}>"

    def _repr_html_(self) -> str:
        facts = {"orders": f"{len(self.orders):,}", "batches": f"{self.batches:,}"}
        for stage, units in self.units.groupby("stage", sort=False)["unit"]:
            facts[f"units of {stage}"] = ", ".join(units)
        recipes = self.products.to_html(index=False, max_rows=30, float_format="{:g}".format)
        return plain(recipes) + facts_html(facts)


def fewest_batches(quantity: Any, largest: Any) -> Any:
    """How many batches of at most this size a quantity needs. Either may be a column."""
    return np.maximum(np.ceil(np.round(quantity / largest, 9)), quantity > 0)


def merged(spans: list[Span]) -> list[Span]:
    """The same time as spans that are in order, and neither overlap nor touch."""
    result: list[Span] = []
    for start, end in sorted((round(start, 9), round(end, 9)) for start, end in spans):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((start, end))
    return result


def between(spans: list[Span], since: float, until: float) -> list[Span]:
    """The time from `since` to `until` that these merged spans leave free."""
    starts = [since, *(max(end, since) for _, end in spans)]
    ends = [*(min(start, until) for start, _ in spans), until]
    return [(start, end) for start, end in zip(starts, ends, strict=True) if start < end]


def _worded(hours: pd.Series, word: str | None) -> pd.Series:
    """The column with a word in place of infinity."""
    endless = np.isinf(hours)
    return hours.astype(object).mask(endless, word) if endless.any() else hours


def _moment(hour: float) -> object:
    return "not started" if hour == math.inf else written_hours(hour)


def _counted(numbers: pd.Series) -> pd.Series:
    """The column with an empty cell in place of 0."""
    return numbers.astype("Int64").replace(0, pd.NA)


def _as_range(days: str) -> str:
    """Three or more days in a row as `Mon-Fri`."""
    names = days.split(", ")
    return f"{names[0]}-{names[-1]}" if len(names) > 2 and days in ", ".join(DAYS) else days


def _clock_time(hours: float) -> str:
    minutes, seconds = divmod(round(hours * 3600), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
