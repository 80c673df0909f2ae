"""Least squares with a robust loss, for a few parameters."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

# From parameters to a table of values with their slopes: its first column has the values, and its others the Jacobian.
Sloped = Callable[[np.ndarray], np.ndarray]
Bound = np.ndarray | float
CAUCHY = 2.385  # standard deviations; this keeps 95% of the efficiency of least squares on normal errors
_GOLDEN = (math.sqrt(5) - 1) / 2


def spread(errors: np.ndarray, least: float) -> float:
    """A standard deviation about 0 that outliers do not move."""
    return max(1.4826 * float(np.median(np.abs(errors))), least)


def robust_weights(errors: np.ndarray, scale: float) -> np.ndarray:
    """Factors on the errors, with which least squares takes a step toward the least of Cauchy's loss."""
    return 1 / (scale * np.sqrt(1 + (errors / (CAUCHY * scale)) ** 2))


def soft_loss(errors: np.ndarray, scale: float) -> float:
    """Like half the mean square for errors below `scale`, and in proportion to larger ones."""
    return float(np.mean(np.hypot(scale, np.nan_to_num(errors, nan=1e6)) - scale)) * scale


def least_squares(residuals: Sloped, start: np.ndarray, low: Bound = -np.inf, high: Bound = np.inf) -> np.ndarray:
    """Levenberg and Marquardt's method, within bounds."""
    best, at_best, damping = start, residuals(start), 1e-6
    for _ in range(40):
        values, jacobian = at_best[:, 0], at_best[:, 1:]
        slope = jacobian.T @ values
        free = ~(((best <= low) & (slope > 0)) | ((best >= high) & (slope < 0)))
        scales = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-12)
        scaled = jacobian * (free / scales)
        step = np.linalg.solve(scaled.T @ scaled + damping * np.eye(len(best)), scaled.T @ values) / scales
        trial = np.clip(best - step, low, high)
        at_trial = residuals(trial)
        gain = 1 - (at_trial[:, 0] @ at_trial[:, 0]) / max(values @ values, 1e-300)
        if gain > 0 and np.isfinite(at_trial).all():
            best, at_best, damping = trial, at_trial, max(damping / 10, 1e-12)
        else:
            damping *= 30
        if abs(gain) < 1e-4 or damping > 1e3:
            break
    return best


def weighted_errors(modelled: np.ndarray, measured: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`modelled` and the result are values with their slopes."""
    return np.column_stack([modelled[:, 0] - measured, modelled[:, 1:]]) * weights[:, None]


def robust_fit(
    model: Sloped, measured: np.ndarray, least_error: float, start: np.ndarray, low: Bound, high: Bound
) -> np.ndarray:
    """The parameters with the least of Cauchy's loss. Each pass weighs the errors anew."""

    def residuals(trial: np.ndarray) -> np.ndarray:
        return weighted_errors(model(trial), measured, weights)

    for _ in range(4):
        errors = model(start)[:, 0] - measured
        weights = robust_weights(errors, spread(errors, least_error))
        start = least_squares(residuals, start, low, high)
    return start


def least_of_one(loss: Callable[[float], float], low: float, high: float) -> float | None:
    """The positive value with the least loss. None if that lies at an end, or next to a value that is refused."""
    logs = np.linspace(math.log(low), math.log(high), 11)
    losses = [loss(math.exp(each)) for each in logs]
    best = int(np.argmin(losses))
    left, right = logs[max(best - 1, 0)], logs[min(best + 1, len(logs) - 1)]
    near, far = right - _GOLDEN * (right - left), left + _GOLDEN * (right - left)
    at_near, at_far = loss(math.exp(near)), loss(math.exp(far))
    for _ in range(12):
        if at_near <= at_far:
            right, far, at_far = far, near, at_near
            at_near = loss(math.exp(near := right - _GOLDEN * (right - left)))
        else:
            left, near, at_near = near, far, at_far
            at_far = loss(math.exp(far := left + _GOLDEN * (right - left)))
    value = math.exp((left + right) / 2)
    beside = [loss(value * 0.97), loss(value * 1.03)]
    return value if loss(value) < min(beside) and max(beside) < math.inf and low < value * 0.98 < high * 0.96 else None
