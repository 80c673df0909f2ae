"""Buildings made ready for a plant: each one edited in memory, with its coil, and the data that they all share."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.errors import UserError
from ..core.files import file_stem
from ..core.system import split_name
from ..model.records import Plant
from ..scenario import Scenario, ScenarioOptions, Source, build_scenario
from .building import MODEL, OURS, WEATHER, Building, read_building
from .installation import Installation, find_energyplus
from .loops import choose_loop
from .period import Period, period_of, read_epw, set_period, weather_for, zone_step
from .programs import SOURCE_VARIABLE
from .rewiring import Changes, connect_plant

OTHERS_LOADING = 0.8  # the synthetic peak of the other coils, over their share of the capacity
FOLDER = "energyplus"  # within the results

FilesAndLoops = Sequence[tuple[Path, str | None]]  # of each building; None leaves the loop to be found


@dataclass(frozen=True)
class Member:
    """One building, whose loop now waits for the plant."""

    building: Building
    installation: Installation
    coil: int  # its number in the plant
    loop: str
    step: float  # s, its zone time step
    changes: Changes
    is_alone: bool  # the plant has no other building

    @property
    def prefix(self) -> str:
        return f"coil[{self.coil}]."

    @property
    def zones(self) -> list[str]:
        connections = self.building.of("zonehvac:equipmentconnections")
        return list(dict.fromkeys(str(each.data.get("zone_name")) for each in connections))

    @property
    def label(self) -> str:
        """What starts a message about one of several buildings."""
        return "" if self.is_alone else f"{self.building.path.name}, as coil[{self.coil}]: "

    @property
    def folder(self) -> Path:
        """Where it runs, within the results."""
        return Path(FOLDER, "" if self.is_alone else f"coil{self.coil}_{file_stem(self.building.path.stem)}")

    @property
    def source(self) -> Source:
        said = (
            f"building: {self.building.path.name} in {self.installation}, as coil[{self.coil}]; on the loop "
            f"{self.loop!r} the plant replaces {', '.join(map(repr, self.changes.coolers))}"
        )
        if self.changes.dropped_loops:
            said += f"; dropped as idle: {', '.join(map(repr, self.changes.dropped_loops))}"
        return Source("building", False, said)


@dataclass(frozen=True)
class Campus:
    """`plant` has a metered coil for each member. `scenario` is on the shortest of their zone time steps."""

    plant: Plant
    members: tuple[Member, ...]
    options: ScenarioOptions
    scenario: Scenario
    period: Period
    weather: str  # the text of the EPW file for that period

    @property
    def sources(self) -> tuple[Source, ...]:
        return (*(member.source for member in self.members), *self.scenario.sources)

    @property
    def warnings(self) -> tuple[str, ...]:
        edits = (member.label + warning for member in self.members for warning in member.changes.warnings)
        return (*self.scenario.warnings, *edits)

    def write(self, building: Building, folder: Path, beside: Collection[str] = ()) -> None:
        """The building with its weather, for EnergyPlus to run in `folder`."""
        folder.mkdir(parents=True, exist_ok=True)
        building.write(folder / MODEL, beside)
        (folder / WEATHER).write_text(self.weather, encoding="utf-8")


def prepare_campus(
    plant: Plant, buildings: FilesAndLoops, weather: str | Path, options: ScenarioOptions, energyplus: str | Path | None
) -> Campus:
    plant, coils = _with_buildings(plant, len(buildings))
    files, epw = [read_building(path) for path, _ in buildings], read_epw(Path(weather))
    installations = {each: find_energyplus(energyplus, each) for each in dict.fromkeys(file.version for file in files)}
    members, is_alone = [], len(buildings) == 1
    for file, (_, wanted), coil in zip(files, buildings, coils, strict=True):
        installation = installations[file.version]
        building = Building(file, installation)
        loop = choose_loop(building, wanted)
        changes = connect_plant(loop, has_secondary_pumps=bool(plant.distribution))
        members.append(Member(building, installation, coil, loop.name, zone_step(building), changes, is_alone))
    options = replace(options, weather=weather, step=min(member.step for member in members))
    scenario = _scenario(plant, coils, options)
    period = period_of(scenario)
    heat = f"{SOURCE_VARIABLE}Heat Transfer Energy"
    for member in members:
        set_period(member.building, period)
        for source in member.changes.sources:
            member.building.ask_for(source, heat, "Hourly")
    return Campus(plant, tuple(members), options, scenario, period, weather_for(epw, period))


def with_loops(idf: str | Path | Sequence[str | Path], loop: str | Sequence[str | None] | None) -> FilesAndLoops:
    paths = [Path(each) for each in ([idf] if isinstance(idf, str | Path) else idf)]
    if not (count := len(paths)):
        raise UserError("No building is given. Give the path of at least one IDF or epJSON file.")
    names = [loop] if isinstance(loop, str | None) else list(loop) or [None]
    if len(names) not in (1, count):
        raise UserError(
            f"There are {len(names)} --loop for {count} --idf. Give one for all, or one for each --idf in the same "
            'order, with --loop "" for a building that has only one chilled water loop.'
        )
    return [(path, name or None) for path, name in zip(paths, itertools.cycle(names))]


def _with_buildings(plant: Plant, count: int) -> tuple[Plant, list[int]]:
    """The plant with a metered coil for each building, and the numbers of those coils."""
    coils = plant.coils
    if len(coils) == 1 and count > 1:
        # Each may draw the whole flow: the buildings' sizes are not known, and the plant limits their sum.
        coils = (replace(coils[0], name=None),) * count
    numbers = [number for number, coil in enumerate(coils, start=1) if coil.external or len(coils) == count]
    if len(numbers) != count:
        cure = "just one, which the building then is" if count == 1 else f"{count} coils, one for each building"
        raise UserError(
            f"The plant {plant.name!r} has {len(coils)} coils, of which {len(numbers)} are external. "
            f"Set external = true on {cure}."
        )
    coils = tuple(
        replace(each.as_external(), metered=True) if k in numbers else each for k, each in enumerate(coils, 1)
    )
    return replace(plant, coils=coils), numbers


def _scenario(plant: Plant, numbers: Sequence[int], options: ScenarioOptions) -> Scenario:
    """Prices, the weather to forecast from, and the loads of the plant's other coils."""
    others = [k for k in range(1, len(plant.coils) + 1) if k not in numbers]
    if not others and (options.load or options.peak_load):
        raise UserError(
            f"Each coil of the plant {plant.name!r} is a building in EnergyPlus, so it gives all the load. "
            "Leave out --load and --peak-load, or add a coil for that load."
        )
    coils = tuple(plant.coils[k - 1] for k in others)
    if others and not (options.load or options.peak_load):
        raise UserError(
            f"No building feeds {len(others)} of the coils of the plant {plant.name!r}. Give their load as --load "
            "FILE, or as --load synthetic for made-up days."
        )
    if others and "load" not in options.files and not options.peak_load:
        share = sum(coil.max_flow for coil in coils) / sum(coil.max_flow for coil in plant.coils)
        options = replace(options, peak_load=f"{100 * share * OTHERS_LOADING:.3f}%")
    built = build_scenario(replace(plant, coils=coils or plant.coils), options, coupled=True)
    values = {name: column for name, column in built.values.items() if split_name(name).role != "coil"}
    values |= {f"coil[{k}].load": built.values[f"coil[{place}].load"] for place, k in enumerate(others, start=1)}
    sources = tuple(source for source in built.sources if others or source.name != "load")
    return replace(built, values=values, sources=sources)


def is_coupled_model(path: Path) -> bool:
    """Whether a building has the objects that we add, as its copy among the results has."""
    return path.is_file() and re.search(rf"(?m)^\s*{OURS}[ _]".encode(), path.read_bytes()) is not None
