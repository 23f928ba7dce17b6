"""Self-checks for the lessons' exercises, which say right or wrong and keep the answer back.

The keys are in one module for each kind. A key is a function, listed in that module's `__all__`,
that computes the answer with the library from what the exercise gives: a seed, say.
"""

from importlib import import_module
from typing import Any

import numpy as np

from batchlab.errors import require_choice

__all__ = ["Exercises"]


class Exercises:
    """The self-checks of some lessons.

    Parameters
    ----------
    kind
        One of the five kinds, or "networks" or "uncertainty".

    Examples
    --------
    >>> Exercises("uncertainty").check("later_of_two", 4, hours=4, spread=0.3)
    Not right. Look at the hint, and try again.
    """

    def __init__(self, kind: str) -> None:
        self._keys = import_module(f"batchlab.exercises.{kind}")

    def check(self, name: str, answer: Any, *, within: float = 0.005, **given: Any) -> "Mark":
        """Mark an answer, and keep the right one back.

        Parameters
        ----------
        name
            The exercise.
        answer
            A number, a name, or a list of them. None stands for no answer yet.
        within
            By how much a number may be out. The default asks for two decimals.
        **given
            What the exercise gives, such as its `seed`.

        Returns
        -------
        Mark
            A remark to show, which counts as true if the answer is right.
        """
        require_choice("exercise", name, self._keys.__all__)
        if answer is None:
            return Mark(right=False, remark="No answer yet.")
        expected = getattr(self._keys, name)(**given)
        if _form(answer) != _form(expected):
            return Mark(right=False, remark=f"Not yet: give {_form(expected)}.")
        if _same(answer, expected, within):
            return Mark(right=True, remark="Right.")
        return Mark(right=False, remark="Not right. Look at the hint, and try again.")


class Mark:
    """What a self-check shows. It is true if the answer is right, so a solution can assert it."""

    def __init__(self, *, right: bool, remark: str) -> None:
        self._right = right
        self._remark = remark

    def __bool__(self) -> bool:
        return self._right

    def __repr__(self) -> str:
        return self._remark


def _form(answer: Any) -> str:
    array = np.asarray(answer)
    if array.dtype.kind in "biuf":
        return "a list of numbers" if array.ndim else "a number"
    if all(isinstance(item, str) for item in array.flat):
        return "a list of names" if array.ndim else "a name"
    return "something else"


def _same(answer: Any, expected: Any, within: float) -> bool:
    if np.shape(answer) != np.shape(expected):
        return False
    if np.asarray(expected).dtype.kind in "biuf":
        return bool(np.allclose(answer, expected, rtol=1e-9, atol=within))
    return bool(np.array_equal(answer, expected))
