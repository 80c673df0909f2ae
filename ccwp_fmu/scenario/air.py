"""Wet bulb from the other measures of moist air."""

from dataclasses import dataclass

import numpy as np
import psychrolib

DRY_BULB_RANGE = (-90.0, 65.0)
WET_BULB_RANGE = (-90.0, 38.0)  # the highest ever measured is about 36 degC


@dataclass(frozen=True)
class Air:
    """One value for each row, NaN where missing."""

    dry_bulb: np.ndarray  # degC
    humidity: np.ndarray  # 0..1
    dew_point: np.ndarray  # degC
    pressure: np.ndarray  # Pa
    elevation: float | None = None  # m

    @property
    def complete(self) -> np.ndarray:
        return np.isfinite(self.dry_bulb) & (np.isfinite(self.humidity) | np.isfinite(self.dew_point))

    @property
    def pressure_note(self) -> str:
        if np.isfinite(self.pressure).any():
            return "at the file's pressure"
        return "at sea-level pressure" if self.elevation is None else f"at the pressure of {self.elevation:,.0f} m"

    def wet_bulb(self, rows: np.ndarray) -> np.ndarray:
        """For `rows`, from the humidity, or else the dew point. A missing pressure is the file's median."""
        earlier = psychrolib.GetUnitSystem()
        psychrolib.SetUnitSystem(psychrolib.SI)  # it is global, and a user's controller may have set it
        try:
            known = self.pressure[np.isfinite(self.pressure)]
            usual = np.median(known) if len(known) else psychrolib.GetStandardAtmPressure(self.elevation or 0.0)
            pressure = np.where(np.isfinite(self.pressure[rows]), self.pressure[rows], usual)
            humidity = np.nan_to_num(self.humidity[rows], nan=-1.0)
            dew_point = np.where(humidity < 0, self.dew_point[rows], 0.0)
            states = np.column_stack([self.dry_bulb[rows], humidity, dew_point, pressure])
            distinct, codes = np.unique(states, axis=0, return_inverse=True)
            return np.array([_wet_bulb(*state) for state in distinct.tolist()])[codes.ravel()]
        finally:
            if earlier is not None:
                psychrolib.SetUnitSystem(earlier)


def _wet_bulb(dry_bulb: float, humidity: float, dew_point: float, pressure: float) -> float:
    # Sensors and rounding can put air a little past saturation.
    if humidity >= 0:
        return psychrolib.GetTWetBulbFromRelHum(dry_bulb, min(humidity, 1.0), pressure)
    return psychrolib.GetTWetBulbFromTDewPoint(dry_bulb, min(dew_point, dry_bulb), pressure)
