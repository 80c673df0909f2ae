"""The series that are plotted, derived from the columns."""

import numpy as np

from .layout import Layout
from .table import Rows, names_of

MOST_LINES = 6  # chillers or zones that are drawn one by one

_AS_THEY_ARE = (
    "price",
    "wet_bulb",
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


class Signals:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._cost = 0.0
        self._copied = [*_AS_THEY_ARE, *(_TANK if layout.plant.storage else ())]
        if layout.chillers <= MOST_LINES:
            self._copied += names_of("chiller", layout.chillers, "cooling")
        if len(layout.zones) <= MOST_LINES:
            self._copied += layout.zones.values()
        self.columns = [
            *self._copied,
            *_NEED_FLOW,
            *_PUMPS,
            "unmet_load",
            *layout.zones.values(),
            *layout.of_internal("return_temperature"),
            *names_of("coil", layout.coils, "applied_flow"),
            *names_of("chiller", layout.chillers, "limit"),
            *names_of("chiller", layout.chillers, "condenser_return_temperature"),
            *names_of("tower", layout.towers, "on"),
        ]

    def derive(self, rows: Rows) -> dict[str, np.ndarray]:
        layout = self._layout
        series = {name: rows[name] for name in self._copied}
        series |= {name: np.where(rows[flow] > 0, rows[name], np.nan) for name, flow in _NEED_FLOW.items()}
        running = rows.each("chiller", layout.chillers, "limit") > 0
        series |= {
            "pump_power": rows.many(_PUMPS).sum(axis=1),
            "coil_flow": rows.each("coil", layout.coils, "applied_flow").sum(axis=1),
            "chillers_on": running.sum(axis=1),
            "towers_on": rows.each("tower", layout.towers, "on").sum(axis=1),
            "cost": self._cost + np.cumsum(rows["price"] * rows["total_power"] * rows.hours),
        }
        self._cost = series["cost"][-1]
        if layout.internal:
            series["unmet_load"] = rows["unmet_load"]
            series["required"] = rows["cooling_delivered"] + rows["unmet_load"]
        if layout.internal and layout.coils > 1:
            series["warmest_coil"] = rows.many(layout.of_internal("return_temperature")).max(axis=1)
        if layout.chillers > 1:
            condensers = rows.each("chiller", layout.chillers, "condenser_return_temperature")
            series["hottest_condenser"] = np.fmax.reduce(np.where(running, condensers, np.nan), axis=1)
        if layout.zones:
            zones = rows.many(list(layout.zones.values()))
            series |= {"warmest_zone": zones.max(1), "mean_zone": zones.mean(1), "coolest_zone": zones.min(1)}
        return series
