"""The API reference lists every name that a module exports, and each docstring tells of every parameter."""

import inspect
import pkgutil
import re
from importlib import import_module

import pytest

from tests.public_names import listed, public_names


@pytest.mark.parametrize("module", ["ccwp_fmu", "ccwp_fmu.gym", "ccwp_fmu.kinds"])
def test_each_exported_name_is_listed(module):
    """If not, add a line to docs/reference/api.rst."""
    assert set(import_module(module).__all__) - {"__version__"} == set(listed()[module])


@pytest.mark.slow
def test_each_name_has_a_docstring_that_names_its_parameters(missing):
    try:
        names = public_names()
    except ImportError as error:
        missing(f"the extra train is not installed: {error}")
    lacking = []
    for name, is_called in names.items():
        value = pkgutil.resolve_name(name)
        text = value.__doc__ or ""
        # Python makes up a docstring for a record, out of its fields' names.
        if not text or (inspect.isclass(value) and text.startswith(f"{value.__name__}(")):
            lacking.append(name)
        for each in inspect.signature(value).parameters if is_called else ():
            if each != "self" and not re.search(rf"\b{each}\b", text):
                lacking.append(f"{name}({each})")
    assert lacking == []
