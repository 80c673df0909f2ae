"""The job of `ccwp-fmu energyplus`: a copy of the building, cooled by the plant's FMU."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ..errors import UserError
from ..files import replacing_in
from ..model.records import Plant
from ..plants import load_plant
from ..scenario import Scenario, ScenarioOptions, Source, build_scenario
from ..study.controllers import ControllerClass
from ..study.loop import ClosedLoop
from ..study.run import checked_options, choose_control
from ..study.watcher import Watcher
from .building import Building, read_building
from .coupling import Coupling, variables_of
from .installation import find_energyplus, version_text
from .loops import choose_loop
from .period import period_of, read_epw, set_period, weather_for, zone_step
from .programs import SOURCE_VARIABLE
from .rewiring import SUPPLY_SCHEDULE, connect_plant
from .session import ERRORS, LOG, Session, read_errors

FOLDER, MODEL, WEATHER = "energyplus", "building.idf", "weather.epw"  # within the results
OTHERS_LOADING = 0.8  # the synthetic peak of the other coils, over their share of the capacity
_LOG = logging.getLogger(__name__)


def run_building(
    plant: Plant | str | Path,
    idf: str | Path,
    weather: str | Path,
    out: str | Path = "results",
    scenario: ScenarioOptions | None = None,
    *,
    loop: str | None = None,
    energyplus: str | Path | None = None,
    controller: str | ControllerClass | None = None,
    commands: str | Path | None = None,
    parameters: Mapping[str, object] | None = None,
    native: bool = False,
    watcher: Watcher | None = None,
    command_line: str | None = None,
) -> dict[str, Any]:
    """Gives the summary. The scenario's weather and step are replaced by `weather` and the building's own step."""
    watcher, out = watcher or Watcher(), Path(out).resolve()
    record, number = _with_building(plant if isinstance(plant, Plant) else load_plant(plant))
    file, epw = read_building(Path(idf)), read_epw(Path(weather))
    _protect(out / FOLDER, Path(idf), Path(weather))
    installation = find_energyplus(energyplus, file.version)
    building = Building(file, installation)
    chilled = choose_loop(building, loop)
    options = replace(checked_options(scenario), weather=weather, step=zone_step(building))
    given = _scenario(record, number, options)
    control = choose_control(record, given, options, controller, commands)
    period = period_of(given)

    changes = connect_plant(building, chilled)
    set_period(building, period)
    for source in changes.sources:
        heat = f"{SOURCE_VARIABLE}Heat Transfer Energy"
        building.add("Output:Variable", key_value=source, variable_name=heat, reporting_frequency="Hourly")
    zones = list(
        dict.fromkeys(str(each.data.get("zone_name")) for each in building.of("zonehvac:equipmentconnections"))
    )
    said = (
        f"building: {Path(idf).name} in {installation}, as coil[{number}]; on the loop {chilled.name!r} the plant "
        f"replaces {', '.join(map(repr, changes.coolers))}"
    )
    if changes.dropped_loops:
        said += f"; dropped as idle: {', '.join(map(repr, changes.dropped_loops))}"
    sources = (Source("building", False, said), *given.sources, *control.sources)
    warnings = (*given.warnings, *changes.warnings)
    settings = {
        "command": command_line,
        "plant": record.name if isinstance(plant, Plant) else str(plant),
        **control.settings,
        "native": native,
        "idf": str(idf),
        "loop": chilled.name,
        "energyplus": version_text(installation.version),
        **asdict(options),
    }

    with replacing_in(out) as results:
        folder = results / FOLDER
        folder.mkdir()
        building.write(folder / MODEL)
        (folder / WEATHER).write_text(weather_for(epw, period), encoding="utf-8")
        watcher.understood(sources, warnings)
        with ClosedLoop(
            record,
            results,
            given.timestamps[0],
            controller=control.controller,
            parameters=parameters,
            native=native,
            extra_columns=[f"zone[{zone}].temperature" for zone in zones],
        ) as closed:
            coupling = Coupling(closed, f"coil[{number}].", changes, given, period)
            variables = variables_of(changes.sources, zones)
            actuators = [("Schedule:Constant", "Schedule Value", SUPPLY_SCHEDULE)]
            with Session(installation, folder, MODEL, WEATHER, variables, actuators, [coupling.supply]) as session:
                _follow(coupling, session, watcher, closed)
            later = [*coupling.warnings(), *_severe_errors(folder)]
            for warning in later:
                _LOG.warning("Warning: %s", warning)
            figures = {"building_cooling_kwh": coupling.handover.building_heat / 3600}
            return closed.finish(settings, sources, [*warnings, *later], figures)


def _follow(coupling: Coupling, session: Session, watcher: Watcher, closed: ClosedLoop) -> None:
    try:
        coupling.run(session, watcher)
    except (UserError, OSError):
        raise
    except Exception as error:
        raise UserError(
            f"The exchange with EnergyPlus failed {closed.time / 3600:,.2f} h into the run: {type(error).__name__}: "
            f"{error}. This is a fault in ccwp-fmu; please report it, with the building."
        ) from error


def _with_building(plant: Plant) -> tuple[Plant, int]:
    """The plant with an external coil for the building, and that coil's number."""
    if len(plant.coils) == 1:
        return plant.with_external_coils(), 1
    external = [number for number, coil in enumerate(plant.coils, start=1) if coil.external]
    if len(external) != 1:
        raise UserError(
            f"The plant {plant.name!r} has {len(plant.coils)} coils, of which {len(external)} are external. "
            "Set external = true on just one, which the building then is."
        )
    return plant, external[0]


def _scenario(plant: Plant, number: int, options: ScenarioOptions) -> Scenario:
    """Prices, the weather to forecast from, and the loads of the plant's other coils."""
    others = [k for k in range(1, len(plant.coils) + 1) if k != number]
    if not others and (options.load or options.peak_load):
        raise UserError(
            f"The building is the only coil of the plant {plant.name!r}, so it gives all the load. "
            "Leave out --load and --peak-load, or add a coil for that load."
        )
    coils = tuple(plant.coils[k - 1] for k in others)
    if others and not (options.load or options.peak_load):
        share = sum(coil.max_flow for coil in coils) / sum(coil.max_flow for coil in plant.coils)
        options = replace(options, peak_load=f"{100 * share * OTHERS_LOADING:.3f}%")
    built = build_scenario(replace(plant, coils=coils or plant.coils), options)
    values = {name: built.values[name] for name in ("wet_bulb", "price")}
    values |= {f"coil[{k}].load": built.values[f"coil[{place}].load"] for place, k in enumerate(others, start=1)}
    sources = tuple(source for source in built.sources if others or source.name != "load")
    return replace(built, values=values, sources=sources)


def _protect(folder: Path, *inputs: Path) -> None:
    """The results take the place of that whole folder."""
    for path in inputs:
        if path.resolve().is_relative_to(folder.resolve()):
            raise UserError(f"{path} lies in {folder}, which the results would replace. Give another --out.")
    if folder.exists() and not (folder / LOG).is_file() and (not folder.is_dir() or any(folder.iterdir())):
        raise UserError(f"{folder} is not from an earlier run, and the results would replace it. Give another --out.")


def _severe_errors(folder: Path) -> list[str]:
    severe = [text for _, text in read_errors(folder)]
    return (
        [f"EnergyPlus went on after {len(severe)} severe errors, listed in {FOLDER}/{ERRORS}. The first: {severe[0]}"]
        if severe
        else []
    )
