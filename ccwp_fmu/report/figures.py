"""A run's period and its settings, as both pages show them."""

from collections.abc import Iterator
from typing import Any

from . import wording
from .digest import Digest

_SINGULAR = {"coils": "coil", "chillers": "chiller", "towers": "tower"}


def schedule(run: Digest) -> str:
    """When the run was, and in what steps."""
    start, end = (wording.moment(run.clock, time, year=True) for time in (0, run.duration))
    lengths = " to ".join(dict.fromkeys(wording.duration(each) for each in run.step_lengths))
    return f"{start} to {end}: {wording.run_length(run.duration)} in {wording.counted(run.steps, 'step')} of {lengths}"


def flattened(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested settings or records under dotted names, without what is not set."""
    for name, value in fields.items():
        if name in _SINGULAR and isinstance(value, list):
            for number, each in enumerate(value, start=1):
                yield from flattened(each, f"{prefix}{_SINGULAR[name]}[{number}].")
        elif isinstance(value, dict):
            yield from flattened(value, f"{prefix}{name}.")
        elif value is not None and value != []:
            yield prefix + name, value


def settings(run: Digest) -> dict[str, Any]:
    return {name: value for name, value in flattened(run.summary["settings"]) if name != "command"}


def definition(run: Digest) -> dict[str, Any]:
    """What the plant file gives, where no parameter overrides it."""
    left_out = {*run.summary["parameters"], "display_units"}
    return {name: value for name, value in flattened(run.summary["plant"]) if name not in left_out}
