"""The times at which chillers and towers are out of service, on the steps of a run."""

import numpy as np

from ..core.errors import UserError, suggestion
from ..core.system import split_name
from ..model.availability import AVAILABLE
from ..model.records import Plant
from ..plants.changes import numbered
from ..tables.times.clock import Window
from .dating import typed_instant
from .options import ScenarioOptions

_EXAMPLE = "CH-1=2018-07-10/2018-07-12, or 'CH-1=2018-07-10 08:00/2018-07-10 17:00'"


def availability(plant: Plant, options: ScenarioOptions, window: Window) -> tuple[dict[str, np.ndarray], str]:
    """The input `available` of each piece that is named, and the source's line. An outage takes whole steps."""
    values: dict[str, np.ndarray] = {}
    said = []
    for outage in options.outage:
        name, span = outage.rsplit("=", 1) if "=" in outage else (outage, "/")
        inputs = inputs_of(plant, name)
        begin, end = _span(outage, span, options, window)
        is_out = (window.edges[1:] > begin) & (window.edges[:-1] < end)
        if not is_out.any():
            raise UserError(f"--outage {outage!r} is outside the run, {window.span(0, window.length)}. Correct it.")
        for each in inputs:
            values.setdefault(each, np.ones(len(is_out)))[is_out] = 0
        first, last = np.flatnonzero(is_out)[[0, -1]]
        labels = (split_name(each).owner for each in inputs)
        names = " and ".join(plant.names.get(label, label) for label in labels)
        said.append(f"{names}, {window.span(window.edges[first], window.edges[last + 1])}")
    return values, "; ".join(said)


def inputs_of(plant: Plant, name: str) -> list[str]:
    """The input `available` of the piece that has this name, or of each piece of a table with a count."""
    name = name.strip()
    known = [label for label, each in plant.equipment.items() if each.role in ("chiller", "tower")]
    inputs = numbered(plant, f"{name}.{AVAILABLE}")
    if not set(inputs) <= {f"{label}.{AVAILABLE}" for label in known}:
        names = [plant.names.get(label, label) for label in known]
        raise UserError(
            f"--outage names {name[:80]!r}, which is no chiller or tower of this plant.{suggestion(name[:80], names)} "
            f"Choose from {', '.join(names[:20])}{' and so on' if len(names) > 20 else ''}."
        )
    return inputs


def _span(outage: str, span: str, options: ScenarioOptions, window: Window) -> tuple[float, float]:
    """In s from the run's start. A side that is left empty is open."""
    if span.count("/") != 1:
        raise UserError(f"--outage {outage!r:.100} needs a start and an end, with one / between. Write {_EXAMPLE}.")
    begin, end = (
        typed_instant(text, options, window.zone, "In --outage,") - window.start if text else open_end
        for text, open_end in zip(map(str.strip, span.split("/")), (-np.inf, np.inf), strict=True)
    )
    if end <= begin:
        raise UserError(f"--outage {outage!r} does not end after it starts. A date means 00:00. Write {_EXAMPLE}.")
    return begin, end
