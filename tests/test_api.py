"""Every public name explains its arguments, and the examples in the docstrings run."""

import doctest
import inspect
import re
from importlib import import_module

import pytest

from batchlab.commands import PACKAGE
from batchlab.commands.reproduce import API

PUBLIC = [module for modules in API.values() for module in modules]
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


def unexplained(function):
    """What the docstring of a function lacks."""
    text, signature = inspect.getdoc(function) or "", inspect.signature(function)
    names = [name for name in signature.parameters if not re.search(rf"\b{name}\b", text)]
    if signature.parameters and "Parameters\n---" not in text:
        names.append("Parameters")
    if signature.return_annotation is not None and not re.search("(Returns|Yields)\n---", text):
        names.append("Returns")
    return names


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names_are_explained(name):
    module, faults = import_module(name), {}
    for member in module.__all__:
        thing = getattr(module, member)
        if inspect.isfunction(thing):
            faults[member] = unexplained(thing)
        elif inspect.isclass(thing):
            faults[member] = [] if thing.__doc__ else ["a docstring"]
    assert {member: lacks for member, lacks in faults.items() if lacks} == {}


def test_a_missing_argument_is_noticed():
    assert unexplained(lambda hours: None) == ["hours", "Parameters", "Returns"]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_run(name):
    outcome = doctest.testmod(import_module(name), optionflags=doctest.NORMALIZE_WHITESPACE)
    assert outcome.attempted and not outcome.failed
