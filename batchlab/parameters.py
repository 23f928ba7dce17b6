"""Read a notebook's parameters, however they were given."""

import ast
from typing import Any

from batchlab.errors import InputError

__all__ = ["as_list"]


def as_list(value: Any) -> Any:
    """Turn a parameter that should be a list into one.

    Plain ``papermill -p`` hands a list to a notebook as text, and a single number as that number.

    Parameters
    ----------
    value
        A list, its text such as ``"[1, 2]"`` or ``"A, B"``, a single item, or None.

    Returns
    -------
    list or None
        The items. None stays None, so that it can go on meaning "not given".

    Examples
    --------
    >>> as_list("[4, 2.5]"), as_list("A, B"), as_list(7)
    ([4, 2.5], ['A', 'B'], [7])
    """
    if isinstance(value, str):
        value = _parsed(value.strip())
    if value is None:
        return None
    return [value] if isinstance(value, str | int | float) else list(value)


def _parsed(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (SyntaxError, ValueError):
        if text.startswith("[") and text.endswith("]"):
            text = text[1:-1]
        if set(text) & set("[](){}'\""):
            raise InputError(f"cannot read {text!r} as a list: write it as [1, 2, 3]") from None
        return [name.strip() for name in text.split(",") if name.strip()]
