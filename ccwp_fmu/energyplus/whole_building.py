"""The energy and the comfort of a whole building, which makes up for warm water with its fans or not at all."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..results.side_by_side import BUILDING_FIGURES
from .period import ROUNDING, Period

_FILE = "totals.tmp"
_FUELS = """NaturalGas Propane FuelOilNo1 FuelOilNo2 Diesel Gasoline Coal OtherFuel1 OtherFuel2 DistrictCooling
    DistrictHeating DistrictHeatingWater DistrictHeatingSteam"""
_METERS = (["Electricity:Facility"], ["Fans:Electricity"], [f"{fuel}:Facility" for fuel in _FUELS.split()])
_HOURS = [(f"Facility {side} Setpoint Not Met While Occupied Time", "Facility") for side in ("Cooling", "Heating")]

Figures = dict[str, float]  # by the keys of BUILDING_FIGURES


def totals_job(pumps: Sequence[str] = ()) -> dict[str, object]:
    """For a session. The electricity of `pumps` is left out."""
    rates = [("Pump Electricity Rate", name) for name in pumps]
    return {"file": _FILE, "meters": _METERS, "amounts": _HOURS, "rates": rates}


def take_totals(folder: Path, period: Period) -> Figures:
    """Of the session that has ended in `folder`."""
    rows = np.fromfile(folder / _FILE).reshape(-1, 2 + len(_METERS) + len(_HOURS))
    (folder / _FILE).unlink()
    ends = np.cumsum(rows[:, 0]) - period.lead
    within = (ends > ROUNDING) & (ends < period.length + ROUNDING)
    _, pumps, electricity, fans, fuels, too_warm, too_cold = rows[within].sum(axis=0).tolist()
    return {
        "total_kwh": (electricity - pumps + fuels) / 3.6e6,
        "electricity_kwh": (electricity - pumps) / 3.6e6,
        "air_fans_kwh": fans / 3.6e6,
        "other_fuels_kwh": fuels / 3.6e6,
        "hours_too_warm": too_warm,
        "hours_too_cold": too_cold,
    }


def together(buildings: Sequence[Figures], plant_kwh: float = 0.0) -> Figures:
    """The energies of all, with a plant's electricity, and the hours of the worst."""
    figures = {
        key: (max if unit == "h" else sum)(each[key] for each in buildings)
        for key, (_, unit) in BUILDING_FIGURES.items()
    }
    return figures | {key: figures[key] + plant_kwh for key in ("total_kwh", "electricity_kwh")}
