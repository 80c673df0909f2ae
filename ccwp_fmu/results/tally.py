"""The key figures of a run, as exact sums of step means."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..economics.cost import STORED_COOLING, cost_per_hour
from ..model.equipment.chiller.parts.starts import STARTS
from ..model.equipment.coil.role import TOO_WARM_TO_DRY

_ENERGIES = (
    *("cooling_delivered", "unmet_load", "total_power", "condenser_heat", "evaporator_heat", "heat_to_air"),
    *("chiller_power", "fan_power", "chilled_water_pump_power", "cooling_water_pump_power"),
)
WARM_SUPPLY = 1.0  # K above the setpoint
WARM_SHARE = 0.1  # of the time with flow, from which a warm supply is no passing matter
HUMID_SHARE, HUMID_HOURS = 0.05, 1.0  # of the run, and in all, from which air that is not dried is no passing matter
NO_UNMET = 1e-3  # of the load; more than this is a warning in itself


class Figures(NamedTuple):
    cooling_delivered_kwh: float
    unmet_load_kwh: float
    unmet_share: float
    electricity_kwh: float
    cost: float
    mean_price: float
    storage_change_kwh: float  # cooling that the tank gained
    plant_cop: float | None
    peak_power_kw: float
    chiller_starts: int
    repaired_steps: int
    energy_imbalance_kwh: float
    steps: int
    duration_s: float
    tower_starts: int


class Tally:
    """Takes a run's rows block by block, so that memory stays flat."""

    def __init__(self, columns: Sequence[str], first_row: np.ndarray, setpoint_range: tuple[float, float]) -> None:
        self._index = {name: index for index, name in enumerate(columns)}
        self._switches, self._fans = (
            self._uncounted("chiller", "on"),
            self._uncounted("tower", "applied_air_flow_ratio"),
        )
        self._switched_on = np.zeros(len(self._switches))
        self._fans_turned = np.ones(len(self._fans), bool)
        self._first = self._last = first_row
        self._sums: dict[str, float] = dict.fromkeys((*_ENERGIES, "cost", "price"), 0.0)
        self._counts: Counter[str] = Counter()
        self._peak_power = 0.0
        self._setpoint_range = setpoint_range
        self._drying = [i for name, i in self._index.items() if name.endswith(f"].{TOO_WARM_TO_DRY}")]
        self._humid_hours = 0.0
        self._flowing_hours = self._warm_hours = self._worst_excess = 0.0

    def _columns(self, role: str, field: str) -> list[str]:
        return [name for name in self._index if name.startswith(f"{role}[") and name.endswith(f"].{field}")]

    def _uncounted(self, role: str, field: str) -> list[int]:
        """That column of each piece that does not count its own starts."""
        names = self._columns(role, field)
        return [self._index[name] for name in names if name.removesuffix(field) + STARTS not in self._index]

    def _starts(self, role: str) -> int:
        totals = [self._index[name] for name in self._columns(role, STARTS)]
        return self._counts[role] + round((self._last[totals] - self._first[totals]).sum())

    def starts_by_chiller(self) -> np.ndarray:
        switched = dict(zip(self._switches, self._switched_on, strict=True))
        risen = self._last - self._first
        return np.array(
            [
                switched[column]
                if (column := self._index[name]) in switched
                else risen[self._index[name[:-2] + STARTS]]
                for name in self._columns("chiller", "on")
            ]
        )

    def add(self, rows: np.ndarray) -> None:
        hours = np.diff(rows[:, self._index["time"]], prepend=self._last[self._index["time"]]) / 3600
        switches = np.vstack([self._last[self._switches], rows[:, self._switches]])
        column = {name: rows[:, self._index[name]] for name in (*_ENERGIES, "price", "repairs")}
        column["cost"] = cost_per_hour(column["price"], column["total_power"])
        for name in self._sums:
            self._sums[name] += float((column[name] * hours).sum())
        self._counts["steps"] += len(rows)
        self._switched_on += (np.diff(switches, axis=0) > 0).sum(axis=0)
        turning = np.vstack([self._fans_turned, rows[:, self._fans] > 0])
        self._counts["tower"] += int((turning[1:] > turning[:-1]).sum())
        self._fans_turned = turning[-1]
        self._counts["repaired"] += int(np.count_nonzero(column["repairs"]))
        self._peak_power = max(self._peak_power, float(column["total_power"].max()))
        self._last = rows[-1].copy()
        supply, setpoint, flow = (
            rows[:, self._index[name]] for name in ("load_supply_temperature", "supply_setpoint", "distribution_flow")
        )
        excess = np.where(flow > 0, supply - np.clip(setpoint, *self._setpoint_range), 0)
        self._flowing_hours += float(hours[flow > 0].sum())
        self._warm_hours += float(hours[excess > WARM_SUPPLY].sum())
        self._worst_excess = max(self._worst_excess, float(excess.max()))
        self._humid_hours += float(hours @ rows[:, self._drying].max(axis=1, initial=0))

    def warnings(self) -> list[str]:
        return [*self._warm_supply(), *self._humid_air()]

    def _humid_air(self) -> list[str]:
        hours = self._last[self._index["time"]] / 3600
        if not humid_for_long(self._humid_hours, hours):
            return []
        return [
            f"The supply was too warm for a coil to dry the air to its dew_point for {self._humid_hours:,.1f} h, which "
            f"is {self._humid_hours / hours:.0%} of the run. The unmet load does not show this. Lower the setpoint, "
            "or raise dew_point if the building can take more humid air."
        ]

    def _warm_supply(self) -> list[str]:
        """A coil can take its whole load from water that is too warm, so the unmet load alone can mislead."""
        if self._warm_hours <= WARM_SHARE * self._flowing_hours or self.figures().unmet_share > NO_UNMET:
            return []
        return [
            f"The supply to the coils was more than {WARM_SUPPLY:g} K above its setpoint for "
            f"{self._warm_hours:,.1f} h, which is {self._warm_hours / self._flowing_hours:.0%} of the time with flow, "
            f"and {self._worst_excess:.1f} K above it at worst. The unmet load does not show this, since it counts "
            "only the heat that a coil cannot take. Check the chillers' capacity and flows, and the controller."
        ]

    def energies(self) -> dict[str, float]:
        """In kWh, by the name of the column."""
        return {name: self._sums[name] for name in _ENERGIES}

    def figures(self) -> Figures:
        sums = self._sums
        cooling, unmet, electricity = sums["cooling_delivered"], sums["unmet_load"], sums["total_power"]
        first, last = (dict(zip(self._index, row.tolist(), strict=True)) for row in (self._first, self._last))
        heat_gained = cooling + sums["condenser_heat"] - sums["evaporator_heat"] - sums["heat_to_air"]
        stored = last.get(STORED_COOLING, 0.0) - first.get(STORED_COOLING, 0.0)
        mean_price = sums["price"] / (last["time"] / 3600)
        cop = cooling / electricity if electricity > 0 else None
        return Figures(
            cooling_delivered_kwh=cooling,
            unmet_load_kwh=unmet,
            unmet_share=unmet / (cooling + unmet) if cooling + unmet > 0 else 0.0,
            electricity_kwh=electricity,
            cost=sums["cost"],
            mean_price=mean_price,
            storage_change_kwh=stored,
            plant_cop=cop,
            peak_power_kw=self._peak_power,
            chiller_starts=round(self.starts_by_chiller().sum()),
            repaired_steps=self._counts["repaired"],
            energy_imbalance_kwh=last["stored_heat"] - first["stored_heat"] - heat_gained,
            steps=self._counts["steps"],
            duration_s=last["time"],
            tower_starts=self._starts("tower"),
        )


def humid_for_long(humid_hours: float, hours: float) -> bool:
    return humid_hours > max(HUMID_SHARE * hours, HUMID_HOURS)
