"""One meter for the whole plant, or for all its chillers."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import UserError
from ..model.equipment.tower.role import Tower
from ..model.inputs import numbered
from ..model.physics.algebra import clip
from ..model.records import Plant
from .chillers import NEEDS, conditions, steady
from .derive import while_on
from .exchangers import air_of, tower_flow
from .movers import fan_power, pump_power, pumps
from .subject import Subject, evaluated, hourly
from .trends import Trends


def meter_of(plant: Plant, trends: Trends) -> str | None:
    """The meter that the model can be held against, which needs the state of every chiller."""
    if all(prefix + name in trends for prefix, _ in numbered("chiller", plant.chillers) for name in ("on", *NEEDS)):
        meters = ("total_power", "chiller_power") if len(plant.chillers) > 1 else ("total_power",)
        return next((name for name in meters if name in trends), None)
    return None


def _compressors(plant: Plant, trends: Trends) -> dict[str, np.ndarray]:
    parts = {}
    for prefix, chiller in numbered("chiller", plant.chillers):
        at = {name: np.broadcast_to(each, len(trends)) for name, each in conditions(trends, prefix, chiller).items()}
        rows = (trends[f"{prefix}on"] > 0) & np.isfinite(sum(at.values()))
        inputs = {name: each[rows] for name, each in at.items()} | {"cooling": np.maximum(at["cooling"][rows], 0)}
        power = np.where(trends[f"{prefix}on"] == 0, 0, np.nan)
        power[rows] = evaluated(partial(_compressor_power, plant, chiller), inputs)
        parts[f"{prefix}power"] = power
    return parts


def _compressor_power(plant: Plant, chiller: Any, at: Any) -> Any:
    return steady(chiller, at, plant.glycol).power(at.cooling)


def _auxiliaries(plant: Plant, trends: Trends) -> dict[str, np.ndarray]:
    """Fans and pumps. With no flow of their own in the trends, they run in step with the chillers."""
    chillers = dict(numbered("chiller", plant.chillers))
    parts = {
        f"{prefix}fan_power": while_on(trends, prefix, each.running_fan_power) for prefix, each in chillers.items()
    }
    wet = sum(while_on(trends, prefix, each.tower_flow) for prefix, each in chillers.items())
    in_step = wet / max(sum(each.tower_flow for each in plant.chillers), 1e-9)
    chilled = sum(while_on(trends, prefix, each.nominal_evaporator_flow) for prefix, each in chillers.items())
    load = sum(while_on(trends, prefix, trends[f"{prefix}cooling"]) for prefix in chillers) / plant.nominal_capacity

    def at_rows(equation: Any, **inputs: Any) -> np.ndarray:
        known = np.isfinite(sum(inputs.values()) + np.zeros(len(trends)))
        return np.where(
            known,
            evaluated(equation, {name: np.nan_to_num(each + np.zeros(len(trends))) for name, each in inputs.items()}),
            np.nan,
        )

    for label, name, flow, nominal in pumps(plant):
        record = plant.equipment.get(label) or getattr(plant, label)
        running: Any = trends.signals.get(f"{label}.on", in_step if isinstance(record, Tower) else 1)
        assumed = {"primary_pumps": chilled / nominal, "condenser_pumps": wet / nominal, "distribution": load}.get(
            label, 1
        )
        share, running = (trends[flow] / nominal, 1) if flow in trends else (assumed, running)
        power = at_rows(
            lambda at, a=label, b=record: pump_power(plant, a, b, at.share) * (at.share > 0.05), share=share
        )
        parts[name] = power * running
    inlets = [trends[f"{prefix}condenser_inlet_temperature"] for prefix, each in chillers.items() if each.tower_flow]
    for prefix, tower in numbered("tower", plant.towers):
        air: Any = trends.signals.get(f"{prefix}air_flow_ratio")
        running = trends.signals.get(f"{prefix}on", 1)
        if air is None:
            air, running = 1.0, trends.signals.get(f"{prefix}on", in_step)
            if tower.weather[0] in trends:
                water_range = tower.design_range * load / np.maximum(in_step, 1e-9)
                outlet = np.fmin.reduce(inlets)
                air = at_rows(partial(_air_for, tower), **air_of(trends, tower), outlet=outlet, water_range=water_range)
        water = tower_flow(trends, prefix[:-1], tower)
        parts[f"{prefix}fan_power"] = running * at_rows(
            lambda at, a=tower: fan_power(a, at.air, at.flow), air=air, flow=water
        )
    return parts


def _air_for(tower: Any, at: Any) -> Any:
    return clip(tower.air_to_hold(vars(at), tower.nominal_flow, at.outlet, at.water_range), 0, 1)


def share_meter(plant: Plant, trends: Trends, meter: str) -> list[str]:
    """Gives each chiller with no meter its share of what the rest leaves. The result names what stays unknown."""
    if all(f"{prefix}power" in trends for prefix, _ in numbered("chiller", plant.chillers)):
        return []
    compressors = _compressors(plant, trends)
    unmetered = {name: each for name, each in compressors.items() if name not in trends}
    others = compressors | (_auxiliaries(plant, trends) if meter == "total_power" else {})
    rest = trends[meter] - sum(trends.signals.get(name, each) for name, each in others.items() if name not in unmetered)
    modelled = np.sum(list(unmetered.values()), axis=0)
    running = np.isfinite(rest) & (modelled > 0)
    if running.any() and not 1 / 3 < (factor := np.median(rest[running] / modelled[running])) < 3:
        raise UserError(
            f"What {meter} ({trends.sources[meter]}) leaves for the chillers is {factor:.2g} times what the plant file "
            "gives them. Check the units in the map, and the sizes of the pumps and the fans in the plant file."
        )
    for name, each in unmetered.items():
        trends.signals[name] = rest * each / np.maximum(modelled, 1e-9)
        trends.notes.append(f"{name} is its share, by the plant file, of what the rest of the plant leaves of {meter}.")
    kept = " Pumps and fans with no meter stay as they were, and any error in them goes into the chillers' curves."
    return [
        f"One meter, {meter}, cannot tell its loads apart, so trust only their sum.{kept * (meter == 'total_power')}"
    ]


class MeterPower(Subject):
    """It is only scored. The fit is of the pieces behind it."""

    def __init__(self, plant: Plant, trends: Trends, meter: str) -> None:
        self.name, self._trends = meter, trends
        prefixes = [prefix for prefix, _ in numbered("chiller", plant.chillers)]
        cooling, leaving, inlet = ([while_on(trends, each, trends[each + name]) for each in prefixes] for name in NEEDS)
        running = sum(trends[f"{each}on"] for each in prefixes)
        lift = (sum(inlet) - sum(leaving)) / np.maximum(running, 1e-9)
        self._powers: dict[int, tuple[Plant, np.ndarray]] = {}
        self._rows = (running > 0) & np.isfinite(sum(cooling) + lift + trends[meter] + self._power(plant))
        columns = {"cooling": sum(cooling), "lift": lift, "measured": trends[meter]}
        if meter == "total_power":
            trends.notes.append(
                "In the model of total_power, pumps and fans whose flow is not trended run in step with the chillers."
            )
        super().__init__(meter, "", hourly(trends, self._rows, columns))

    def _power(self, plant: Plant) -> np.ndarray:
        if id(plant) not in self._powers:
            auxiliaries = _auxiliaries(plant, self._trends) if self.name == "total_power" else {}
            self._powers[id(plant)] = (
                plant,
                np.sum([*(_compressors(plant, self._trends) | auxiliaries).values()], axis=0),
            )
        return self._powers[id(plant)][1]

    def modelled(self, plant: Plant, points: pd.DataFrame) -> np.ndarray:
        means = hourly(self._trends, self._rows, {"power": self._power(plant)})
        return means["power"].to_numpy()[points.index]
