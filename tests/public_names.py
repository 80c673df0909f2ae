"""The public Python names, which are those that the API reference lists."""

import inspect
import pkgutil
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
DIRECTIVE = re.compile(r"(?m)^\.\. (module|autoclass|autofunction|data):: ([\w.]+)(\(\))?((?:\n   :.*)*)")


def _directives(root):
    for directive, name, brackets, options in DIRECTIVE.findall((root / "docs/reference/api.rst").read_text("utf-8")):
        if directive == "module":
            module = name
        else:
            yield module, name, directive != "data" and not brackets, options


def listed(root=ROOT):
    """Each module's public names, with no import of it."""
    names = {}
    for module, name, *_ in _directives(root):
        names.setdefault(module, []).append(name)
    return names


def public_names(root=ROOT):
    """Each name and each member of a class, as `module:name`, and whether users call it."""
    names = {}
    for module, name, is_called, options in _directives(root):
        names[f"{module}:{name}"] = is_called
        value = pkgutil.resolve_name(f"{module}:{name}")
        if inspect.isclass(value) and ":no-members:" not in options:
            names |= {f"{module}:{name}.{key}": is_method for key, is_method in _members(value, options)}
    return names


def _members(cls, options):
    """Methods and properties. An override with no docstring does what its base class says, and is left out."""
    named = {option: names.split(", ") for option, names in re.findall(r":(\w+)-members: (.*)", options)}
    ends = [base for base in cls.__mro__ if base.__name__ in named.get("inherited", ())]
    bases = [base for base in cls.__mro__ if not any(issubclass(end, base) for end in ends)] if ends else [cls]
    members = {key: member for base in reversed(bases) for key, member in vars(base).items()}
    for key, member in members.items():
        if key.startswith("_") or key in named.get("exclude", ()):
            continue
        is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
        is_override = sum(key in vars(base) for base in cls.__mro__) > 1
        if (is_method or isinstance(member, property)) and (member.__doc__ or not is_override):
            yield key, is_method
