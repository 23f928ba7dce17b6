"""CVXPY variables that are indexed by names, for models that read like their equations."""

from collections.abc import Hashable, Iterable
from typing import Any, NoReturn

import cvxpy as cp
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from batchlab.errors import InputError, require_choice

__all__ = ["Variable", "require_linked"]

DECIMALS = 9  # beyond these, a solver's value is rounding noise


class Variable:
    """One CVXPY variable for each combination of labels.

    An index is always a label, never a position, and a label that does not exist is an error.
    ``n["A", 2]`` is one variable. ``n["A", :]``, ``n[["A", "B"], 2]`` and ``n[:, :]`` are vectors
    or matrices of them.

    Parameters
    ----------
    name
        What messages and written models call the variable.
    integer, boolean
        Whether the values must be whole, or must be 0 or 1.
    free
        Whether they may be negative. Otherwise they are 0 or more.
    **indices
        The labels of each index, in order. They are matched as text, so 1 and "1" are the same.

    Examples
    --------
    >>> from batchlab import solver
    >>> n = Variable("n", product=["A", "B"], period=[1, 2], integer=True)
    >>> program = cp.Problem(cp.Maximize(n.sum(product="A")), [n[:, :] <= 2.5])
    >>> solver.solve(program).objective, int(n.values["A", 1])
    (4.0, 2)
    """

    def __init__(
        self,
        name: str,
        /,
        *,
        integer: bool = False,
        boolean: bool = False,
        free: bool = False,
        **indices: Iterable[Hashable],
    ) -> None:
        self.name = name
        self.labels = {index: list(labels) for index, labels in indices.items()}
        self._places = {index: _places(index, labels) for index, labels in self.labels.items()}
        if not indices:
            raise InputError(f"{name} has no index: use cvxpy.Variable() for a single number")
        shape = [len(labels) for labels in self.labels.values()]
        self._numbers = np.arange(np.prod(shape)).reshape(shape)
        self._whole = integer or boolean
        self._flat = cp.Variable(
            self._numbers.size,
            name=name,
            integer=integer and not boolean,
            boolean=boolean,
            nonneg=not (free or boolean),
        )
        self._flat.index_labels = list(self.labels.values())  # for `solver.write`

    def __getitem__(self, key: Any) -> Any:
        parts = key if isinstance(key, tuple) else (key,)
        if len(parts) != len(self.labels):
            raise InputError(f"write {self!r}, with a label or a colon for each index")
        numbers = self._select(dict(zip(self.labels, parts, strict=True)))
        if numbers.ndim == 0:
            return self._flat[int(numbers)]
        return self._flat[numbers.ravel()].reshape(numbers.shape, order="C")

    def sum(self, **chosen: Any) -> Any:
        """Add up some of the variables.

        Parameters
        ----------
        **chosen
            For any index, a label or a list of labels. The sum runs over all of every other index.

        Returns
        -------
        cvxpy.Expression
            The sum.
        """
        for index in chosen:
            require_choice(f"index of {self.name}", index, self.labels)
        numbers = self._select(chosen)
        return np.bincount(numbers.ravel(), minlength=self._numbers.size) @ self._flat

    @property
    def values(self) -> pd.Series:
        """The values from the latest solve, with their labels."""
        if self._flat.value is None:
            cause = "no model with it has been solved, or the latest one had no solution"
            raise InputError(f"{self.name} has no values: {cause}")
        values = self._flat.value
        values = np.rint(values).astype(int) if self._whole else values.round(DECIMALS) + 0.0
        index = pd.MultiIndex.from_product(self.labels.values(), names=list(self.labels))
        if index.nlevels == 1:
            index = index.get_level_values(0)
        return pd.Series(values, index=index, name=self.name)

    def table(self, columns: str | None = None) -> pd.DataFrame:
        """The values from the latest solve, as a table.

        Parameters
        ----------
        columns
            The index to put across the top; by default the last.

        Returns
        -------
        DataFrame
            A row for each combination of the other indices.
        """
        if len(self.labels) == 1:
            return self.values.to_frame()
        columns = columns or list(self.labels)[-1]
        require_choice(f"index of {self.name}", columns, self.labels)
        values = self.values
        rows = values.index.droplevel(columns).unique()
        return values.unstack(columns).reindex(index=rows, columns=self.labels[columns])

    def _select(self, chosen: dict[str, Any]) -> NDArray[np.int64]:
        """The numbers of the chosen variables. An index with a single label loses its axis."""
        numbers, axis = self._numbers, 0
        for index in self.labels:
            part = chosen.get(index, slice(None))
            if isinstance(part, slice):
                if part != slice(None):
                    raise InputError(f"give {index} a list of labels, or a colon alone for all")
                axis += 1
            elif pd.api.types.is_list_like(part):
                places = [self._place(index, label) for label in part]
                numbers = numbers.take(np.array(places, dtype=int), axis)
                axis += 1
            else:
                numbers = np.asarray(numbers.take(self._place(index, part), axis))
        return numbers

    def _place(self, index: str, label: Hashable) -> int:
        require_choice(f"{index} in {self!r}", str(label), self._places[index])
        return self._places[index][str(label)]

    def __repr__(self) -> str:
        return f"{self.name}[{', '.join(self.labels)}]"

    def _refuse(self, *others: object) -> NoReturn:
        """Python would call `n == 1` false, and CVXPY would take that for a constraint."""
        colons = ", ".join(":" * len(self.labels))
        raise InputError(f"give {self!r} its labels, or write {self.name}[{colons}] for all of it")

    __eq__ = __le__ = __ge__ = __lt__ = __gt__ = __iter__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refuse
    __hash__ = object.__hash__

    def __setitem__(self, key: Any, value: Any) -> NoReturn:
        raise InputError(f"to fix a value of {self.name}, add a constraint with == to the model")


def require_linked(program: cp.Problem) -> cp.Problem:
    """Refuse a model with a constraint that could not affect its objective.

    That is a rule with no variable in it, or one on variables that no chain of constraints ties to
    the objective, such as another model's. A `Variable` counts as a whole, so a model must itself
    fix any of its entries that it does not use.

    Parameters
    ----------
    program
        The CVXPY problem.

    Returns
    -------
    cvxpy.Problem
        The same problem, if `InputError` was not raised.
    """
    linked = {variable.id for variable in program.objective.variables()}
    waiting = [{v.id: v.name() for v in rule.variables()} for rule in program.constraints]
    if not all(waiting):
        cause = "Write it on the model's variables, and not on the values of a result"
        raise InputError(f"a constraint compares numbers, and has no variable in it. {cause}")
    while waiting:
        reached = [names for names in waiting if linked & names.keys()]
        if not reached:
            strangers = ", ".join(waiting[0].values())
            cause = "so a rule on it does nothing. It may belong to another model"
            raise InputError(f"this model does not use {strangers}, {cause}")
        waiting = [names for names in waiting if not linked & names.keys()]
        linked.update(*reached)
    return program


def _places(index: str, labels: list[Hashable]) -> dict[str, int]:
    """Labels are matched as text, so line 1 and line "1" are the same."""
    places = {str(label): place for place, label in enumerate(labels)}
    if not labels or len(places) < len(labels):
        raise InputError(f"the index {index!r} needs labels, and no two alike")
    return places
