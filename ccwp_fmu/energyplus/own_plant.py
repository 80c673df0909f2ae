"""A building's own plant in a coupled run: imported to be our plant, and run untouched to be set beside it."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from ..core.errors import UserError
from ..results.side_by_side import QUANTITIES
from ..study.watcher import Watcher
from .building import Building, read_building, same
from .campus import Campus, FilesAndLoops, Member
from .handover import FIRST_READING
from .importing import ImportedPlant, import_plant
from .importing.survey import Survey, survey_chillers
from .period import ROUNDING, set_period, zone_step
from .session import Session
from .whole_building import totals_job

STEPS = "plant.csv"
_COOLING, *_POWERS, _TOTAL = QUANTITIES
_PROGRESS_STEP = 0.005

Energies = dict[str, float]  # kWh, by our columns


def import_own_plant(
    buildings: FilesAndLoops, weather: str | Path, energyplus: str | Path | None, announce: Callable[[str], object]
) -> ImportedPlant:
    if len(buildings) != 1:
        raise UserError(
            f"There are {len(buildings)} buildings, so there is no one plant of their own. Give one --idf, or a plant "
            "file in place of --own-plant."
        )
    ((path, loop),) = buildings
    return import_plant(path, weather=weather, loop=loop, energyplus=energyplus, announce=announce)


class Untouched:
    """A second copy of a member's building, which keeps its plant."""

    def __init__(self, member: Member) -> None:
        self._member, self.folder = member, member.folder / "untouched"
        self._building = Building(read_building(member.building.path), member.installation)
        found = survey_chillers(self._building, member.loop)
        self._readings = list(_readings(found))
        uncounted = [each.name for each in found.chilled.loop.coolers if not any(map(each.holds, found.chillers))]
        self.warnings = [
            f"In {member.building.path.name}, {name!r} is no electric chiller of a type that is modelled, so "
            "on EnergyPlus's side it counts only in the whole building, and not in the plant's rows."
            for name in uncounted
        ]

    def run(self, campus: Campus, results: Path, watcher: Watcher) -> Energies:
        """Run it in its folder of `results`, and write its plant's power in each step there, in kW."""
        period, member, folder = campus.period, self._member, results / self.folder
        zone_step(self._building)
        set_period(self._building, period)
        campus.write(self._building, folder)
        variables = [(name, key) for _, name, key in self._readings]
        label = f"{member.label}With the building's own plant, "
        energies, time, shown = dict.fromkeys(QUANTITIES, 0.0), -period.lead, 0.0
        with (
            Session(member.installation, folder, variables, label=label, totals=totals_job()) as session,
            (folder / STEPS).open("w", encoding="utf-8", newline="") as file,
        ):
            table = csv.writer(file, lineterminator="\n")
            table.writerow(["time", *QUANTITIES])
            for step in session:
                time += step[0]
                if ROUNDING < time < period.length + ROUNDING:
                    powers = self._powers(step[FIRST_READING:])
                    table.writerow([f"{time:.3f}", *(f"{value:.6g}" for value in powers.values())])
                    for column, power in powers.items():
                        energies[column] += power * step[0] / 3600
                    if time / period.length > shown + _PROGRESS_STEP:
                        watcher.progress(shown := time / period.length)
            if time < period.length - ROUNDING:
                raise session.failure("ended before the run did")
        return energies

    def _powers(self, watts: Sequence[float]) -> dict[str, float]:
        powers = dict.fromkeys(QUANTITIES, 0.0)
        for (column, *_), value in zip(self._readings, watts, strict=True):
            powers[column] += value / 1000
        return powers | {_TOTAL: sum(powers[column] for column in _POWERS)}


def both_sides(theirs: Sequence[Energies], ours: Mapping[str, float]) -> dict[str, Energies]:
    """`theirs` has an entry for each building."""
    return {
        "energyplus_kwh": {column: sum(each[column] for each in theirs) for column in QUANTITIES},
        "plant_kwh": {column: ours[column] for column in QUANTITIES},
    }


def _readings(found: Survey) -> Iterator[tuple[str, str, str]]:
    """Our column, and the name and the key of each of EnergyPlus's variables that adds to it."""
    for chiller in found.chillers:
        yield _COOLING, "Chiller Evaporator Cooling Rate", chiller.name
        yield "chiller_power", "Chiller Electricity Rate", chiller.name
        in_air = same(chiller.data.get("condenser_type") or "watercooled") != "watercooled"
        if in_air and chiller.data.get("condenser_fan_power_ratio"):
            yield "fan_power", "Chiller Condenser Fan Electricity Rate", chiller.name
    for tower in found.towers:
        yield "fan_power", "Cooling Tower Fan Electricity Rate", tower.name
    for pump in found.chilled.pumps:
        yield "chilled_water_pump_power", "Pump Electricity Rate", pump.name
    for pump in found.condenser_pumps:
        yield "cooling_water_pump_power", "Pump Electricity Rate", pump.name
