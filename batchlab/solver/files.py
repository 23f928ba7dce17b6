"""Write a model as an LP or MPS file, in which the variables have readable names."""

import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING
from urllib.parse import quote

import highspy

from batchlab.errors import InputError, SolverError
from batchlab.solver.matrix import Matrix

if TYPE_CHECKING:
    import cvxpy as cp

LONGEST_NAME = 240  # the formats allow 255 characters, and a name may yet get a number
# What a reader of LP files would take for a number or a keyword.
RESERVED = re.compile(
    r"[\d.]|inf|nan|e(\d|$)|(min|max)(imi[sz]e|imum)?$|(bound|general|integer|semi)s?$"
    r"|(bin|binary|binaries|gen|int|st|s\.t\.|st\.|subject|such|free|sos|end)$",
    re.IGNORECASE,
)


def write_matrix(model: Matrix, path: Path) -> None:
    """Write the model with its own sense and constant, in the format that the suffix names."""
    suffix = path.suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: the name of a model's file must end in .lp or .mps")
    instance = model.in_highs(model.sign * model.costs, model.sign * model.constant)
    if model.sign < 0:
        instance.changeObjectiveSense(highspy.ObjSense.kMaximize)
    for column, name in enumerate(_column_names(model)):
        instance.passColName(column, name)
    with TemporaryDirectory() as folder:  # HiGHS does not say why it cannot write a file
        draft = Path(folder, f"model{suffix}")
        if instance.writeModel(str(draft)) == highspy.HighsStatus.kError:
            raise SolverError("HiGHS could not write the model")
        try:
            path.write_bytes(draft.read_bytes())
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None


def _column_names(model: Matrix) -> Iterator[str]:
    """A different name for each column. Those that CVXPY added, as for `max`, are "aux"."""
    names = [f"aux({column})" for column in range(len(model.costs))]
    for variable in model.program.variables():
        for column, name in zip(model.columns(variable), _entries(variable), strict=False):
            names[column] = name[:LONGEST_NAME]
    uses: dict[str, int] = {}
    for name in names:
        uses[name] = uses.get(name, 0) + 1
        yield name if uses[name] == 1 else f"{name}#{uses[name]}"


def _entries(variable: "cp.Variable") -> list[str]:
    """The name of each entry: with its labels if `indexed` gave it some, or else its position."""
    name = _safe(variable.name())
    if hasattr(variable, "index_labels"):
        indices = list(product(*variable.index_labels))
    else:
        indices = [index[::-1] for index in product(*map(range, variable.shape[::-1]))]
    names = [f"{name}({','.join(map(_safe, index))})" if index else name for index in indices]
    return [f"_{name}" if RESERVED.match(name) else name for name in names]


def _safe(label: object) -> str:
    """A space becomes an underscore, and other signs are written as in a web address."""
    return quote(str(label).replace(" ", "_"), safe="").replace("-", "%2D") or "_"
