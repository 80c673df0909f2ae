"""What an experiment gives: claims with their verdicts, and plots."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..report.page import BLACK


@dataclass(frozen=True)
class Claim:
    topic: str
    paper: str  # what the paper says
    measured: str
    criterion: str  # what must be true of our value
    holds: bool | np.bool_ | np.ndarray | None  # None if the values are only set side by side
    passed: str = "agrees"  # or "corrected" where the paper cannot be right, or "added" where it leaves this out

    @property
    def verdict(self) -> str:
        if self.holds is None:
            return "compared"
        return self.passed if self.holds else "FAILS"


@dataclass(frozen=True)
class Plot:
    """Traces in Plotly's own form."""

    title: str
    x_label: str
    y_label: str
    traces: list[dict[str, Any]]
    note: str = ""
    y_axis: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Experiment:
    title: str
    method: str
    claims: list[Claim]
    plots: list[Plot] = field(default_factory=list)


Finding = tuple[Claim, list[Plot]]


def gathered(title: str, method: str, findings: list[Finding], passed: str) -> Experiment:
    """`passed` is the verdict on each claim that holds."""
    claims = [replace(claim, passed=passed) for claim, _ in findings]
    return Experiment(title, method, claims, [plot for _, plots in findings for plot in plots])


def line(label: str, x: ArrayLike, y: ArrayLike, colour: str, dash: str = "solid") -> dict[str, Any]:
    style = {"color": colour, "dash": dash, "width": 2}
    return {"name": label, "x": _listed(x), "y": _listed(y), "mode": "lines", "line": style}


def level(label: str, x: ArrayLike, value: float) -> dict[str, Any]:
    trace = line(label, [np.min(x), np.max(x)], [value, value], BLACK, "dash")
    trace["line"]["width"] = 1
    return trace


def dots(label: str, x: ArrayLike, y: ArrayLike, colour: str, size: int = 5) -> dict[str, Any]:
    marker = {"color": colour, "size": size}
    return {"name": label, "x": _listed(x), "y": _listed(y), "mode": "markers", "marker": marker}


def surface(x: ArrayLike, y: ArrayLike, z: ArrayLike, step: float) -> dict[str, Any]:
    """Temperatures, with a contour every `step` K. `z` has a row for each y."""
    low, high = np.min(z), np.max(z)
    # No contour lies on a plateau, where rounding would scatter it.
    start, end = step * np.floor(low / step + 1.01), step * np.ceil(high / step - 1.01)
    contours = {"start": start, "end": end, "size": step}
    return {"type": "contour", "x": _listed(x), "y": _listed(y), "z": _listed(z), "contours": contours}


def _listed(values: ArrayLike) -> Any:
    """With six digits, and null for what JSON cannot hold."""
    array = np.asarray(values, dtype=float)
    if array.ndim > 1:
        return [_listed(row) for row in array]
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in array]
