"""Write docs/reference/api.md from the signatures and docstrings of the public names. It needs the extra `train`.

python build_scripts/api_reference.py
"""

import enum
import inspect
import itertools
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from ccwp_fmu.calibrate import Calibration
from ccwp_fmu.energyplus.importing import ImportedPlant
from ccwp_fmu.model.declare.equipment import Declared
from ccwp_fmu.model.declare.place import Place
from ccwp_fmu.model.records import Plant
from ccwp_fmu.scenario import Scenario

PAGE = Path(__file__).resolve().parents[1] / "docs/reference/api.md"
# Each module's public names; None stands for its `__all__`.
MODULES = {
    "ccwp_fmu": None,
    "ccwp_fmu.scenario": ["build_scenario", "Scenario"],
    "ccwp_fmu.fmi.ssp": ["export_ssp", "write_ssp"],
    "ccwp_fmu.energyplus.importing": ["ImportedPlant"],
    "ccwp_fmu.calibrate": ["Calibration"],
    "ccwp_fmu.modelica": ["export_modelica"],
    "ccwp_fmu.model.records": ["Plant"],
    "ccwp_fmu.gym": None,
    "ccwp_fmu.gym.sb3": None,
    "ccwp_fmu.kinds": None,
}
# Users are handed these, or catch them, so their constructors are not public.
NEVER_CALLED = (Calibration, Declared, Exception, ImportedPlant, Place, Plant, Scenario)
INTRODUCTION = """\
# API reference

This page lists the public Python names. [python.md](../run/python.md) introduces them with examples, and the
[glossary](glossary.md) explains the terms.
`build_scripts/api_reference.py` writes it from the docstrings, so make any change there."""
_SECTION = re.compile(r"(?m)^(\w[\w ]*)\n-{3,}\n")
_LISTS = ("Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises")


class Entry(NamedTuple):
    name: str
    docstring: str
    signature: inspect.Signature | None  # None for what users do not call, such as a property
    is_member: bool = False


def entries(module_name: str) -> Iterator[Entry]:
    """The module's public functions and classes, each class followed by the members that it defines."""
    module = import_module(module_name)
    for name in MODULES[module_name] or module.__all__:
        value = getattr(module, name)
        if inspect.isclass(value):
            yield Entry(name, _docstring(value), None if issubclass(value, NEVER_CALLED) else _signature(value))
            yield from _members(name, value)
        elif callable(value):
            yield Entry(name, _docstring(value), _signature(value))


def _members(name: str, cls: type) -> Iterator[Entry]:
    """Those from the class's own file. An override with no docstring does what its base class says, and is left out."""
    if getattr(cls, "is_built_in", bool)():  # a kind's methods are those of its role
        return
    bases = [base for base in reversed(cls.__mro__) if base.__module__ == cls.__module__]
    members = {key: member for base in bases for key, member in vars(base).items() if not key.startswith("_")}
    for key, member in members.items():
        is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
        is_override = sum(key in vars(base) for base in cls.__mro__) > 1
        if (is_method or isinstance(member, property)) and (member.__doc__ or not is_override):
            signature = _signature(getattr(cls, key)) if is_method else None
            yield Entry(f"{name}.{key}", _docstring(member), signature, is_member=True)


def _docstring(value: Any) -> str:
    """The one that Python makes up for a record, out of its fields' names, counts as none."""
    text = inspect.cleandoc(value.__doc__ or "")
    return "" if inspect.isclass(value) and text.startswith(f"{value.__name__}(") else text


class _Verbatim(str):
    __repr__ = str.__str__


def _signature(value: Any) -> inspect.Signature:
    """With no annotations, whose text changes with the versions of Python and NumPy."""
    parameters = []
    for each in inspect.signature(value).parameters.values():
        default = _Verbatim(each.default) if isinstance(each.default, enum.Enum) else each.default
        if each.name != "self":
            parameters.append(each.replace(annotation=each.empty, default=default))
    return inspect.Signature(parameters)


def markdown(docstring: str) -> str:
    """A NumPy-style docstring, with each section's title in bold and its items as a list."""
    summary, *sections = _SECTION.split(docstring)
    blocks = [summary.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        blocks += [f"**{title}**", _items(body) if title in _LISTS else body.strip()]
    return "\n\n".join(filter(None, blocks))


def _items(body: str) -> str:
    lines = []
    for item in re.split(r"\n(?=\S)", body.strip()):
        head, _, description = item.partition("\n")
        name, _, kind = head.partition(" : ")
        label = f"`{name}` ({kind})" if kind else f"`{name}`"
        lines.append(f"- {label}: {' '.join(description.split())}" if description else f"- {head}")
    return "\n".join(lines)


def _blocks(module_name: str) -> Iterator[str]:
    yield f"## `{module_name}`"
    for entry in entries(module_name):
        yield f"{'####' if entry.is_member else '###'} `{entry.name}`"
        if entry.signature is not None:
            call = textwrap.fill(f"{entry.name}{entry.signature}", 110, subsequent_indent="    ")
            yield f"```text\n{call}\n```"
        if entry.docstring:
            yield markdown(entry.docstring)


def page() -> str:
    return "\n\n".join([INTRODUCTION, *itertools.chain.from_iterable(map(_blocks, MODULES))]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
