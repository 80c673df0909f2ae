"""The job of `ccwp-fmu import`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import idfkit

from ...core.errors import UserError, prefixed
from ...core.files import replacing
from ...core.interrupts import interruptible
from ...formats.idf.file import IdfFile
from ...model.control import RETURN_MARGIN
from ...model.physics.water import LIQUID
from ...model.records import Plant
from ...plants.load import name_from_path, parse_plant
from ...plants.new import refuse_existing
from ...plants.tables import SINGLE, TABLES, state_units
from ...stored.plant_file import FORMAT
from ..building import Building, read_building
from ..installation import Installation, find_energyplus
from ..period import read_epw
from .control import allow_for_bypass, control_table, design_point
from .equipment import bank_tables, chiller_tables, pumped_flow, total_flow, tower_tables
from .omissions import omissions
from .site import move_to_site, wet_bulb_depression
from .sizing import Fields, run_sizing
from .survey import Survey, label, survey_chillers
from .writing import Table, plant_text


@dataclass(frozen=True)
class ImportedPlant:
    """What `import_plant` gives.

    Attributes
    ----------
    plant
        The plant, as `load_plant` would read it from the file.
    text
        The content of the plant file.
    not_carried
        A sentence for each object or field that the plant leaves out. Each starts with the object's type and name.
    """

    plant: Plant
    text: str
    not_carried: tuple[str, ...]


@interruptible()
def import_plant(
    idf: str | Path,
    out: str | Path | None = None,
    *,
    weather: str | Path | None = None,
    loop: str | None = None,
    energyplus: str | Path | None = None,
    announce: Callable[[str], object] | None = None,
) -> ImportedPlant:
    """Read the chilled water plant of an EnergyPlus building, as `ccwp-fmu import` does.

    Parameters
    ----------
    idf
        The building, as IDF or epJSON. It is not changed.
    out
        The plant file to write, which must not exist yet. With None, no file is written.
    weather
        An EPW file. Its site takes the place of the building's, as in EnergyPlus, which can change autosized values.
        It also tells the towers how dry the air is.
    loop
        The name of the chilled water loop, if the building has several.
    energyplus
        The folder in which EnergyPlus is installed. It is needed only for autosized values and for templates.
    announce
        A function that is given a sentence before the sizing run, which can take a minute.

    Returns
    -------
    ImportedPlant
        The plant, the text of its file, and what could not be carried over.

    Raises
    ------
    UserError
        If the building has no chiller that can be modelled, or values are autosized and EnergyPlus cannot size them.
    """
    if out is not None:
        refuse_existing(Path(out))
    file = read_building(Path(idf))
    installation, absence = _installation(file, energyplus)
    building = Building(file, installation)
    found, epw, air = survey_chillers(building, loop), None, {}
    if weather is not None:
        epw = read_epw(Path(weather))
        move_to_site(building, epw, Path(weather))
        if found.towers and (depression := wet_bulb_depression(epw, Path(weather))) is not None:
            air["wet_bulb_depression"] = depression
    read, omitted = Fields(installation.version), list(omissions(found))
    origin = f"Imported by ccwp-fmu from the loop {found.chilled.loop.name!r} of {file.path.name}."

    if missing := read.missing(found.chillers + found.towers + found.pumps):
        if absence:
            raise UserError(f"{absence}\nEnergyPlus is needed to size what {file.path} leaves to it:{_listed(missing)}")
        if announce:
            announce(f"Sizing {file.path.name} in {installation}")
        read.sizes.update(run_sizing(building, installation, epw))
        origin += " Autosized values are from EnergyPlus's sizing run"
        origin += f", at the site of {Path(weather).name}." if weather else "."
    # A tower needs only some of its sizes, and says itself if one of those is missing.
    if missing := read.missing(found.chillers + found.pumps):
        raise UserError(
            f"EnergyPlus's sizing run of {file.path} gave no value for these. Write them into the file, or switch "
            f"plant sizing on in its SimulationControl:{_listed(missing)}"
        )
    tables = _tables(found, read, air)

    name = name_from_path(Path(out or idf))
    not_carried = list(dict.fromkeys(read.not_carried + omitted))
    top: dict[str, Any] = {"format": FORMAT, "name": name, **_setpoint_range(tables[-1].keys)}
    if not found.chilled.demand.pumps:
        top["distribution"] = False
    # A size that is odd but true is written with its unit, or it would be refused.
    rows = {name: [each.keys for each in tables if each.name == name] for name in TABLES}
    state_units(top | {name: each[0] if name in SINGLE else each for name, each in rows.items() if each})
    text = plant_text(f"{origin} docs/plant/import.md explains this file.", not_carried, top, tables)
    with prefixed(f"The plant of {file.path} cannot be modelled as it is: "):
        plant = parse_plant(text, name)
    if out is not None:
        with replacing(Path(out)) as temporary:
            temporary.write_text(text, encoding="utf-8")
    return ImportedPlant(plant, text, tuple(not_carried))


def _installation(file: IdfFile, folder: str | Path | None) -> tuple[Installation, UserError | None]:
    """Without EnergyPlus the file can still be read, so that gives a stand-in with its version, and the cause."""
    try:
        return find_energyplus(folder, file.version), None
    except UserError as error:
        closest = idfkit.find_closest_version((*file.version, 0)) if file.version else idfkit.LATEST_VERSION
        if folder is not None or closest is None or "hvactemplate:" in file.text.lower():
            raise
        return Installation(Path(), (closest[0], closest[1])), error


def _tables(found: Survey, read: Fields, air: dict[str, float]) -> list[Table]:
    """The last one is `[control]`. `air` has the keys that each tower takes from the weather."""
    chillers = chiller_tables(found, read)
    condenser_flow = total_flow(chillers, "nominal_condenser_flow", "condenser_position")
    towers, banks = tower_tables(found, read, condenser_flow), bank_tables(found, read)
    for tower in towers:
        tower.keys |= air
    control = control_table(found, chillers, read)
    allow_for_bypass(found, towers, condenser_flow, control.keys)
    coil: dict[str, Any] = {"kind": "saturating"}
    if pumped := pumped_flow(found, read):
        flow = total_flow(chillers, "nominal_evaporator_flow")
        coil["max_flow"] = 1.01 * max(pumped, flow)  # EnergyPlus's water is not quite as ours
    if design := design_point(found):
        coil["max_return_temperature"] = sum(design) + RETURN_MARGIN
    demand_side = Table("coil", coil, [f"the demand side of {label(found.chilled.loop.item)}"])
    return [demand_side, *chillers, *towers, *banks, control]


def _setpoint_range(control: dict[str, Any]) -> dict[str, list[float]]:
    """Given only if the loop's setpoints lie beyond the usual range."""
    usual = Plant.keys["setpoint_range"].default
    setpoint = control.get("setpoint", usual[0])
    ends = [*usual, setpoint, setpoint + control.get("reset_rise", 0)]
    wanted = max(min(ends), LIQUID[0]), max(ends)
    return {} if wanted == tuple(usual) else {"setpoint_range": list(wanted)}


def _listed(lines: list[str]) -> str:
    return "".join(f"\n  {line}" for line in lines)
