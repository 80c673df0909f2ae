"""The series that are plotted, derived from the columns."""

import numpy as np

from ..economics.cost import STORED_COOLING, cost_per_hour
from ..model.physics.water import flowing
from ..results.plan import PLANNED
from .layout import Layout
from .table import Rows, names_of

MOST_LINES = 6  # chillers or zones that are drawn one by one

_AS_THEY_ARE = (
    "supply_setpoint",
    "cooling_delivered",
    "evaporator_heat",
    "load_supply_temperature",
    "load_return_temperature",
    "chilled_water_flow",
    "bypass_flow",
    "condenser_flow",
    "total_power",
    "chiller_power",
    "fan_power",
)
_TANK = ("storage.cold_fraction", "storage.cold_temperature", "storage.warm_temperature", "storage.applied_flow")
# With no flow the model gives these a nominal value, which no sensor would show.
_NEED_FLOW = {
    "chiller_supply_temperature": "chilled_water_flow",
    "condenser_supply_temperature": "condenser_flow",
    "condenser_return_temperature": "condenser_flow",
}
_PUMPS = ["chilled_water_pump_power", "cooling_water_pump_power"]
# The series that are kept for each hour of a long run.
HOURLY = (
    *("required", "cooling_delivered", "cooling_made", "evaporator_heat", "economizer.cooling", "tank_cooling"),
    *("total_power", "chiller_power", "pump_power", "fan_power", "meter", "price", "wet_bulb", "storage.cold_fraction"),
)


class Signals:
    def __init__(self, layout: Layout, *, priced: bool) -> None:
        """A run that is not `priced` has no series of money, and so its pages show none."""
        self._layout, self._priced = layout, priced
        self._cost = 0.0
        self._copied = [*_AS_THEY_ARE, *(_TANK if layout.plant.storage else ())]
        self._copied += ["economizer.cooling"] if layout.plant.economizer else []
        if layout.chillers <= MOST_LINES:
            self._copied += names_of("chiller", layout.chillers, "cooling")
        if len(layout.zones) <= MOST_LINES:
            self._copied += layout.zones.values()
        self._condensers = [f"chiller[{number}].condenser_return_temperature" for number in layout.water_cooled]
        self._copied += layout.plant.weather
        self._copied += sorted(layout.columns & {"other_load", *PLANNED})
        losses = (names_of("tower", layout.towers, way) for way in ("evaporation", "drift", "blowdown"))
        self._water = [name for names in losses for name in names if name in layout.columns]
        self._stored: float | None = None
        self.columns = [
            *self._water,
            *layout.columns & {"co2_factor", STORED_COOLING},
            *self._copied,
            *_NEED_FLOW,
            *_PUMPS,
            *("price", "unmet_load"),
            *layout.zones.values(),
            *layout.of_internal("return_temperature"),
            *names_of("coil", layout.coils, "applied_flow"),
            *names_of("chiller", layout.chillers, "limit"),
            *self._condensers,
            *names_of("tower", layout.towers, "on"),
        ]

    def derive(self, rows: Rows) -> dict[str, np.ndarray]:
        layout = self._layout
        series = {name: rows[name] for name in self._copied}
        series |= {name: np.where(flowing(rows[flow]), rows[name], np.nan) for name, flow in _NEED_FLOW.items()}
        running = rows.each("chiller", layout.chillers, "limit") > 0
        series |= {
            "pump_power": rows.many(_PUMPS).sum(axis=1),
            "coil_flow": rows.each("coil", layout.coils, "applied_flow").sum(axis=1),
            "chillers_on": running.sum(axis=1),
            "towers_on": rows.each("tower", layout.towers, "on").sum(axis=1),
        }
        if self._priced:
            cost = self._cost + np.cumsum(cost_per_hour(rows["price"], rows["total_power"]) * rows.hours)
            series["price"], series["cost"], self._cost = rows["price"], cost, cost[-1]
        if "other_load" in series:
            series["meter"] = rows["other_load"] + rows["total_power"]
        if layout.internal:
            series["unmet_load"] = rows["unmet_load"]
            series["required"] = rows["cooling_delivered"] + rows["unmet_load"]
        if layout.internal and layout.coils > 1:
            series["warmest_coil"] = rows.many(layout.of_internal("return_temperature")).max(axis=1)
        if len(self._condensers) > 1:
            wet = running[:, np.subtract(layout.water_cooled, 1)]
            series["hottest_condenser"] = np.fmax.reduce(np.where(wet, rows.many(self._condensers), np.nan), axis=1)
        if not layout.towers:
            series = {name: values for name, values in series.items() if not name.startswith(("condenser", "towers"))}
        if layout.zones:
            zones = rows.many(list(layout.zones.values()))
            series |= {"warmest_zone": zones.max(1), "mean_zone": zones.mean(1), "coolest_zone": zones.min(1)}
        return series

    def rates(self, rows: Rows) -> dict[str, np.ndarray]:
        """Further series, which are only added up. Water is in kg/s, and money and CO2 are for each hour."""
        power, plant = rows["total_power"], self._layout.plant
        rates = {"spending": cost_per_hour(rows["price"], power)} if self._priced else {}
        rates["cooling_made"] = rows["evaporator_heat"] + (rows["economizer.cooling"] if plant.economizer else 0)
        if self._water:
            rates["water"] = rows.many(self._water).sum(axis=1)
        if "co2_factor" in rows.index:
            rates["co2"] = rows["co2_factor"] * power
        if STORED_COOLING in rows.index:
            stored = rows[STORED_COOLING]
            gained = np.diff(stored, prepend=stored[0] if self._stored is None else self._stored)
            rates["tank_cooling"], self._stored = -gained / np.where(rows.hours > 0, rows.hours, 1), stored[-1]
        return rates
