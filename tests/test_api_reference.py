"""docs/reference/api.md is current, and tells of every public name and parameter."""

import re

import pytest

from build_scripts import api_reference


@pytest.fixture(scope="module")
def entries(missing):
    try:
        return [entry for module in api_reference.MODULES for entry in api_reference.entries(module)]
    except ImportError as error:
        missing(f"the extra train is not installed: {error}")


@pytest.mark.slow
def test_the_page_is_current(entries):
    """If not: python build_scripts/api_reference.py"""
    assert api_reference.PAGE.read_text(encoding="utf-8") == api_reference.page()


@pytest.mark.slow
def test_each_name_has_a_docstring_that_names_its_parameters(entries):
    lacking = [entry.name for entry in entries if not entry.docstring]
    for entry in entries:
        for name in entry.signature.parameters if entry.signature else ():
            lacking += [] if re.search(rf"\b{name}\b", entry.docstring) else [f"{entry.name}({name})"]
    assert lacking == []
