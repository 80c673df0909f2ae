"""Errors of the model and of two simple rivals, and the range of what was fitted."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..model.declare.keys import tidy
from ..model.records import Plant
from .subject import Subject
from .trends import DAY, Trends


def errors(subject: Subject, points: pd.DataFrame, modelled: np.ndarray) -> dict[str, float]:
    """Modelled less measured. For a power they are NMBE and CV(RMSE) in %, and for a temperature they are in K."""
    measured = points["measured"].to_numpy()
    scale = 100 / max(measured.mean(), 1e-9) if subject.unit == "kW" else 1
    apart = scale * (modelled - measured)
    return {"bias": float(apart.mean()), "rmse": float(np.sqrt(np.mean(apart**2)))}


def constant_efficiency(earlier: pd.DataFrame, later: pd.DataFrame) -> np.ndarray:
    return later["cooling"].to_numpy() * earlier["measured"].sum() / earlier["cooling"].sum()


def regression(earlier: pd.DataFrame, later: pd.DataFrame) -> np.ndarray:
    """Power as a full quadratic in cooling and lift, by least squares."""

    def terms(points: pd.DataFrame) -> np.ndarray:
        x, y = ((points[name] - earlier[name].mean()) / (earlier[name].std() or 1) for name in ("cooling", "lift"))
        return np.column_stack([np.ones(len(points)), x, y, x * x, y * y, x * y])

    return terms(later) @ np.linalg.lstsq(terms(earlier), earlier["measured"].to_numpy(), rcond=1e-9)[0]


def level_range(subject: Subject, plant: Plant, trends: Trends, held_out_bias: float) -> tuple[float, float] | None:
    """The values of the subject's `level` key that move its mean by its uncertainty, each way.

    That is two standard errors of the days' mean errors, or the bias on held-out hours if that is larger.
    """
    points, record = subject.points, subject.record(plant)
    rows, modelled, value = points["row"].to_numpy(), subject.values(record, points), subject.level_of(record)
    blocks = [trends.record[rows], trends.seconds[rows] // DAY] if trends.is_dated else np.arange(len(rows))
    daily = (modelled - points["measured"]).groupby(blocks).mean()
    bias = abs(held_out_bias) * (points["measured"].mean() / 100 if subject.unit == "kW" else 1)
    doubt = max(2 * float(np.nan_to_num(daily.sem())), bias)
    slope = abs(np.mean(subject.values(subject.at_level(record, 0.98 * value), points) - modelled)) / 0.02
    if not slope > 0:
        return None
    share = min(doubt / slope, 0.5)
    return tidy(value * (1 - share), 4), tidy(value * (1 + share), 4)
