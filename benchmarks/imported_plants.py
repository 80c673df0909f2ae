"""Each prototype building's imported plant, coupled to that building for a week, beside EnergyPlus's own plant.

`python -m benchmarks.imported_plants [WORD ...]` prints the manual's table of imports, or its rows that have all the
words. Each row is one `ccwp-fmu energyplus --own-plant --side-by-side`, and takes up to a minute.
"""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.energyplus_plant import shipped
from benchmarks.figures import Figure
from ccwp_fmu import ScenarioOptions
from ccwp_fmu.energyplus.building import Building, read_building
from ccwp_fmu.energyplus.installation import find_energyplus
from ccwp_fmu.energyplus.run import run_building
from ccwp_fmu.results.side_by_side import QUANTITIES, SIDE_BY_SIDE

TARGETS = {"chiller_power": 3.0, "total_power": 8.0}  # % from EnergyPlus
FILES = {
    "DOE hospital": "RefBldgHospital*",
    "DOE large hotel": "RefBldgLargeHotel*",
    "DOE large office": "RefBldgLargeOffice*",
    "DOE secondary school": "RefBldgSecondarySchool*",
    "90.1 large hotel": "ASHRAE901_HotelLarge*",
    "90.1 large office": "ASHRAE901_OfficeLarge*",
    "90.1 secondary school": "ASHRAE901_SchoolSecondary*",
    "90.1 hospital": "ASHRAE901_Hospital*",
}
WITH_HEAT_RECOVERY = {"90.1 hospital": "CoolSys1_Supply"}  # and so with a second loop; this names the main one


def iterate_more(building: Building) -> None:
    (limits,) = building.of("convergencelimits")
    limits["minimum_plant_iterations"], limits["maximum_plant_iterations"] = 8, 20


def drop_fan_program(building: Building) -> None:
    building.remove(building.get("EnergyManagementSystem:ProgramCallingManager", "ChangeTowerFlow_Manager"))


# Edits that test the explanation of a difference.
EDITS: dict[str, Callable[[Building], None]] = {"8 plant iterations": iterate_more, "no fan program": drop_fan_program}


@dataclass(frozen=True)
class Case:
    building: str
    city: str
    start: str = "2017-07-10"
    edit: str = ""

    def __str__(self) -> str:
        return f"{self.building}{self.edit and ', '}{self.edit} | {self.city} | {self.start[5:]}"


AT_HOME = [Case(name, "Chicago" if name.startswith("DOE") else "Denver") for name in FILES]
OTHERS = [
    Case("DOE hospital", "Miami"),
    Case("DOE hospital", "Chicago", "2017-01-09"),
    Case("DOE large hotel", "Phoenix"),
    Case("DOE large office", "Denver"),
    Case("90.1 large hotel", "Tampa"),
    Case("90.1 large office", "Denver", "2017-10-09"),
    Case("DOE large office", "Chicago", edit="8 plant iterations"),
    Case("DOE large office", "Denver", edit="8 plant iterations"),
    Case("90.1 large office", "Denver", edit="no fan program"),
]


def compare(case: Case) -> dict[str, tuple[float, float]]:
    """For each quantity, EnergyPlus's kWh and ours."""
    with tempfile.TemporaryDirectory() as scratch:
        idf, weather = shipped(FILES[case.building]), shipped(f"*{case.city}*.epw")
        if case.edit:
            building = Building(read_building(idf), find_energyplus())
            EDITS[case.edit](building)
            building.write(idf := Path(scratch, idf.name))
        week, loop = ScenarioOptions(start=case.start, days=7), WITH_HEAT_RECOVERY.get(case.building)
        sides = run_building(None, idf, weather, Path(scratch, "out"), week, loop=loop, side_by_side=True)[SIDE_BY_SIDE]
    return {column: (sides["energyplus_kwh"][column], sides["plant_kwh"][column]) for column in QUANTITIES}


def measure() -> list[Figure]:
    figures = []
    for case in (each for each in AT_HOME if each.building not in WITH_HEAT_RECOVERY):
        energies = compare(case)
        for column, target in TARGETS.items():
            theirs, ours = energies[column]
            what = f"{case.building}, imported: {QUANTITIES[column].lower()}, % from EnergyPlus"
            detail = f"{ours:,.0f} kWh against {theirs:,.0f} kWh"
            figures.append(Figure(what, 100 * abs(ours / theirs - 1), at_most=target, detail=detail))
    return figures


def print_table(words: list[str]) -> None:
    headings = ["Building", "Weather", "Week from", *QUANTITIES.values(), "EnergyPlus's whole plant, kWh"]
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for case in (each for each in AT_HOME + OTHERS if all(word in str(each) for word in words)):
        energies = compare(case)
        cells = [
            f"{ours / theirs - 1:+z.1%}".replace("+0.0%", "0.0%") if theirs else ""
            for theirs, ours in energies.values()
        ]
        print(f"| {case} | {' | '.join(cells)} | {energies['total_power'][0]:,.0f} |", flush=True)


if __name__ == "__main__":
    print_table(sys.argv[1:])
