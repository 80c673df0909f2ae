"""Fans and pumps: their nominal power, and how it falls with the flow if the flow moved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.builder import Expr
from ..model.declare.equipment import Values
from ..model.declare.keys import tidy
from ..model.equipment.pump import SHAPE, SHAPING_KEYS, SIZING_KEYS, PumpBank, bank_power_name
from ..model.equipment.tower.role import Tower
from ..model.records import Plant
from .declared import fit_declared
from .exchangers import LEAST_AIR, tower_flow, tower_step
from .solver import robust_fit
from .subject import Fitted, Subject, hourly, record_of, thinned
from .trends import Trends

MOVED = 0.15  # of the nominal flow, between the tenth of the hours with the least and that with the most
BANK_FLOWS = {
    "primary_pumps": "chilled_water_flow",
    "condenser_pumps": "cooling_water_flow",
    "distribution": "distribution_flow",
}


def _curve(fixed: Expr, static: Expr) -> tuple[Expr, ...]:
    """A fixed loss, a static head and the cube law. With both shares from 0 to 1 it rises, to 1 at full flow."""
    return fixed, (1 - fixed) * static, 0.0, (1 - fixed) * (1 - static)


class Mover(Subject):
    def hourly_points(self, record: Any, trends: Trends, rows: np.ndarray, columns: dict[str, Any]) -> pd.DataFrame:
        """Power goes with about the cube of a variable speed, so an hour's `share` is that of the mean cube."""
        exponent = 3 if self.has_curve(record) else 1
        points = hourly(trends, rows, columns | {"share": columns["share"] ** exponent})
        return points.assign(share=points["share"] ** (1 / exponent))

    def has_curve(self, record: Any) -> bool:
        raise NotImplementedError

    def with_curve(self, record: Any, curve: Sequence[Expr]) -> Any:
        raise NotImplementedError

    def keys(self, record: Any, is_shaped: bool) -> dict[str, Any]:
        raise NotImplementedError

    def must_shape(self, record: Any) -> bool:
        return False

    def fit(self, plant: Plant, points: pd.DataFrame) -> Fitted:
        own, points = self.record(plant), thinned(points)
        measured = points["measured"].to_numpy()
        has_moved = np.ptp(points["share"].quantile([0.1, 0.9])) > MOVED
        is_shaped = self.has_curve(own) and (has_moved or self.must_shape(own))

        def shaped(values: Sequence[Expr]) -> Any:
            return self.at_level(self.with_curve(own, _curve(*values[1:])) if is_shaped else own, values[0])

        values = np.array([1.0, 0.05, 0.2][: 3 if is_shaped else 1])
        model = self.with_slopes(shaped, len(values), points)
        values[0] = np.median(measured / np.maximum(model(values)[:, 0], 1e-9))
        highest = np.array([1e6, 0.6, 1])[: len(values)]
        values = robust_fit(model, measured, 0.01 * measured.mean() + 1e-9, values, 0, highest)
        fitted = Fitted(self.keys(shaped([tidy(each, 4) for each in values]), is_shaped))
        if self.has_curve(own) and not has_moved:
            fitted.unidentified.append(
                f"The flow behind {self.name} hardly moved, so its part-load curve is not known."
            )
        return fitted


class FanPower(Mover):
    inputs = ("share", "flow")
    level = "nominal_fan_power"

    def __init__(self, plant: Plant, trends: Trends, label: str) -> None:
        air, name = trends[f"{label}.air_flow_ratio"], f"{label}.fan_power"
        columns = {"share": air, "flow": tower_flow(trends, label, plant.equipment[label]), "measured": trends[name]}
        rows = (air > LEAST_AIR) & (trends.signals.get(f"{label}.on", 1) > 0.5)
        super().__init__(name, label, self.hourly_points(plant.equipment[label], trends, rows, columns))

    def equation(self, record: Any, at: Values) -> Expr:
        return fan_power(record, at.share, at.flow)

    def fit(self, plant: Plant, points: pd.DataFrame) -> Fitted:
        return fit_declared(self, self.record(plant), points) or super().fit(plant, points)

    def has_curve(self, record: Any) -> bool:
        return getattr(record, "speeds", "variable") == "variable"

    def with_curve(self, record: Any, curve: Sequence[Expr]) -> Any:
        return replace(record, fan_curve=tuple(curve), fan_curve_range=(0.0, 1.0))

    def keys(self, record: Any, is_shaped: bool) -> dict[str, Any]:
        curve = {"fan_curve": list(record.fan_curve), "fan_curve_range": [0.0, 1.0]} if is_shaped else {}
        return {self.level: record.nominal_fan_power} | curve


def fan_power(tower: Any, air: Expr, flow: Expr) -> Expr:
    return tower_step(tower, {"wet_bulb": 25.0, "dry_bulb": 30.0}, 35.0, flow, air).fan_power  # at any temperatures


def pumps(plant: Plant) -> Iterator[tuple[str, str, str, float]]:
    """Of each: its table, the names of its power and of its flow, and the nominal value of that flow."""
    for label, piece in plant.equipment.items():
        if piece.role in ("chiller", "tower"):
            port = piece.water_ports()[0]
            yield label, f"{label}.pump_power", f"{label}.{port.command}", port.nominal_flow
    for label, bank in plant.pump_banks.items():
        yield label, bank_power_name(label), BANK_FLOWS[label], bank.nominal_flow * bank.count


def pump_power(plant: Plant, label: str, record: Any, share: Expr) -> Expr:
    """At this `share` of the nominal flow of all the pumps in the table."""
    load = record.power_share(share * record.count) if isinstance(record, PumpBank) else record.pump.power_share(share)
    glycol = None if isinstance(record, Tower) or label == "condenser_pumps" else plant.glycol
    return record.pump.nominal_power * load * (glycol.pump_factor if glycol else 1)


class PumpPower(Mover):
    inputs = ("share",)
    level = "nominal_pump_power"

    def __init__(self, plant: Plant, trends: Trends, label: str, name: str, flow: str, nominal: float) -> None:
        if flow not in trends:
            trends.notes.append(f"The flow behind {name} is assumed to be the nominal flow.")
        power, share = trends[name], trends.signals.get(flow, nominal) / nominal
        rows = (share > 0.05) & (power > 0.03 * np.nanquantile(power, 0.98))
        columns = {"share": share, "measured": power}
        super().__init__(name, label, self.hourly_points(record_of(plant, label), trends, rows, columns))
        self._plant = plant

    def equation(self, record: Any, at: Values) -> Expr:
        return pump_power(self._plant, self.label, record, at.share)

    def level_of(self, record: Any) -> float:
        return record.pump.nominal_power

    def at_level(self, record: Any, value: float) -> Any:
        return replace(record, pump=replace(record.pump, nominal_power=value))

    def has_curve(self, record: Any) -> bool:
        return record.pump.speed == "variable"

    def must_shape(self, record: Any) -> bool:
        """`pump_coefficients` give size and shape in one, and cannot stand beside a nominal power."""
        return record.pump.shape != SHAPE

    def with_curve(self, record: Any, curve: Sequence[Expr]) -> Any:
        return replace(record, pump=replace(record.pump, part_load_curve=tuple(curve)))

    def keys(self, record: Any, is_shaped: bool) -> dict[str, Any]:
        curve = record.pump.part_load_curve if self.has_curve(record) else None
        others = dict.fromkeys((*SIZING_KEYS, *SHAPING_KEYS, "pump_efficiency"))
        return others | {self.level: record.pump.nominal_power, "pump_part_load_curve": curve and list(curve)}
