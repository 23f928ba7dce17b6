"""Show the library's own code in a notebook, so that each model is written only once."""

import inspect
from collections.abc import Callable

from IPython.display import Markdown

__all__ = ["listing"]


def listing(*functions: Callable[..., object]) -> Markdown:
    """Show source code.

    Parameters
    ----------
    *functions
        The functions to show.

    Returns
    -------
    Markdown
        Their code, to be the output of a cell.
    """
    code = "\n\n".join(inspect.getsource(function) for function in functions)
    return Markdown(f"```python\n{code}```")
