"""The errors that batchlab raises, and the wording that they share."""

from collections.abc import Collection
from difflib import get_close_matches


class BatchlabError(Exception):
    """The base of every error that batchlab raises on purpose."""


class InputError(BatchlabError, ValueError):
    """A table, option or parameter is wrong. The message names the place."""


class InfeasibleError(BatchlabError):
    """The input is well formed, but no solution exists. The message names the cause."""


class SolverError(BatchlabError):
    """The solver failed, or its answer did not pass the checker."""


def near_miss(name: str, valid: Collection[str], cutoff: float = 0.6) -> str | None:
    """The valid name that `name` looks like a misspelling of, if there is one."""
    folded = {option.casefold(): option for option in valid}
    matches = get_close_matches(name.casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def unknown(kind: str, name: object, valid: Collection[str]) -> str:
    """A message for a name that is not among the valid ones, which it lists."""
    guess = near_miss(str(name), valid)
    hint = f" Did you mean {guess!r}?" if guess else ""
    listed = ", ".join(list(valid)[:20]) + (", ..." if len(valid) > 20 else "")
    return f"unknown {kind} {name!r}.{hint} Choose from: {listed or '(none)'}"


def require_choice(kind: str, name: object, valid: Collection[str]) -> None:
    """Raise `InputError` unless `name` is one of `valid`."""
    if not isinstance(name, str) or name not in valid:
        raise InputError(unknown(kind, name, valid))
