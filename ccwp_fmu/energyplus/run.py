"""The job of `ccwp-fmu energyplus`: copies of the buildings, cooled by the plant's FMU."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..core.claims import protecting_inputs
from ..core.earlier import Kind
from ..core.errors import UserError
from ..core.files import file_stem, replacing_in
from ..core.interrupts import interruptible
from ..model.records import Plant
from ..plants.plausibility import plant_warnings
from ..results.display import displayed_in
from ..results.figures import WHOLE_BUILDING
from ..results.side_by_side import SIDE_BY_SIDE, THEIR_BUILDING
from ..scenario import ScenarioOptions
from ..study.controllers import ControllerClass
from ..study.loop import ClosedLoop, result_files
from ..study.parameters import checked_parameters, set_up
from ..study.run import checked_options, choose_control
from ..study.watcher import Converting, PartOfJob, Watcher
from .building import MODEL, WEATHER
from .campus import Campus, Member, is_coupled_model, prepare_campus
from .coupling import follow, given_names
from .handover import Handover, variables_of
from .installation import version_text
from .own_plant import Untouched, both_sides, import_own_plant
from .rewiring import SUPPLY_SCHEDULE
from .session import ERRORS, Session, read_errors
from .whole_building import take_totals, together, totals_job

FOLDER = "energyplus"  # within the results
PLANT, UNTOUCHED = "plant.toml", "untouched"  # within that: the imported plant, and the run with EnergyPlus's own
EARLIER_FOLDER = Kind(
    "folder of a coupled run",
    "",
    lambda folder: any(map(is_coupled_model, (folder / MODEL, *folder.glob(f"coil*/{MODEL}")))),
    holds=(MODEL, WEATHER, PLANT, "eplus*.*", "sqlite.err", "input[0-9]*_*"),
)


@interruptible()
@protecting_inputs()
def run_building(
    plant: Plant | str | Path | None,
    idf: str | Path | Sequence[str | Path],
    weather: str | Path,
    out: str | Path = "results",
    scenario: ScenarioOptions | None = None,
    *,
    loop: str | Sequence[str | None] | None = None,
    energyplus: str | Path | None = None,
    controller: str | ControllerClass | None = None,
    commands: str | Path | None = None,
    parameters: Mapping[str, object] | None = None,
    native: bool = False,
    side_by_side: bool = False,
    watcher: Watcher | None = None,
    command_line: str | None = None,
    display_units: str | None = None,
) -> dict[str, Any]:
    """Cool one or more EnergyPlus buildings with a plant, as `ccwp-fmu energyplus` does.

    Parameters
    ----------
    plant
        The name of a built-in plant, the path of a plant file, or a plant from `load_plant`. With None it is the
        building's own plant, as `import_plant` gives it, and its file is written among the results.
    idf
        The path of a building as IDF or epJSON, or a list of them. Each becomes one external coil of the plant, in
        this order. The files are not changed.
    weather
        The path of an EPW file, which all buildings and the plant share.
    out
        The folder that gets the files of `run`, and a folder "energyplus" with the edited buildings and their output.
    scenario
        The dates, the price and the loads of the plant's other coils. Its weather and its step are not used.
    loop
        The name of the chilled water loop, for a building that has several. A list has a name or None for each.
    energyplus
        The folder in which EnergyPlus is installed. By default the usual places are searched.
    controller
        "rules", which is the default, or "predictive"; or a controller class, or its name as
        "package.module:Name" or "file.py:Name".
    commands
        The path of a table of commands, which is played in place of a controller.
    parameters
        Values for parameters of the plant or the rules, by name and in the units that `ccwp-fmu show` lists.
    native
        Whether to step compiled C in place of the PythonFMU unit. It is faster, and needs a C compiler.
    side_by_side
        Whether to run each building with its own plant in EnergyPlus too, over the same dates.
    watcher
        An object that is told what was read and how far the run has come.
    command_line
        Text that the summary and the report show as the command that made them.
    display_units
        "si" or "ip", for the report and the watcher, in place of the plant's own. The stored numbers do not change.

    Returns
    -------
    dict
        The content of summary.json. `building_cooling_kwh` is the heat that EnergyPlus counted in all buildings. With
        several buildings, the list `buildings` has that for each, beside the heat that the plant took up at its coil.
        `whole_building` has the energy of the buildings with this plant, and their hours outside the setpoints.
        `side_by_side` has the same for their own plants under `energyplus_building`, and the two plants' kWh of
        cooling and of electricity under `energyplus_kwh` and `plant_kwh`.

    Raises
    ------
    UserError
        If a file or a value cannot be used, or EnergyPlus fails. Earlier results in `out` then stay as they were.
    """
    watcher, out = watcher or Watcher(), Path(out).resolve()
    source: Plant | str | Path
    if plant is None:
        imported = import_own_plant(idf, weather, loop, energyplus, watcher.doing)
        source, text, left = imported.plant, imported.text, [f"Not carried over: {s}" for s in imported.not_carried]
    else:
        source, text, left = plant, "", []
    loaded, parameters, changed = set_up(source, parameters)
    loaded = checked_options(scenario).equipped(displayed_in(loaded, display_units))
    watcher = Converting(watcher, loaded.display_units)
    campus = prepare_campus(loaded, idf, weather, checked_options(scenario), loop, energyplus)
    record, members, given = campus.plant, campus.members, campus.scenario
    if side_by_side and len(members) < len(record.coils):
        raise UserError(
            f"The plant {record.name!r} also serves loads that the buildings' own plants do not, so the two cannot be "
            "compared. Give a plant with one coil for each building, or leave out --side-by-side."
        )
    untouched = [Untouched(member) for member in members] if side_by_side else []
    control = choose_control(record, given, campus.options, controller, commands, watcher)
    sources = (*campus.sources, *control.sources)
    doubts = plant_warnings(record, checked_parameters(record, parameters, native))
    warnings = (*left, *doubts, *campus.warnings, *(said for each in untouched for said in each.warnings))
    settings = {
        "command": command_line,
        "plant": record.name if isinstance(plant, Plant | None) else str(plant),
        **changed,
        **control.settings,
        "native": native,
        **_building_settings(members),
        **asdict(campus.options),
    }

    columns = given.values | control.commands
    with replacing_in(out, result_files(record) | {FOLDER: EARLIER_FOLDER}) as results, ExitStack() as stack:
        for member in members:
            campus.write(member.building, results / _folder_of(member, campus))
        if text:
            (results / FOLDER / PLANT).write_text(text, encoding="utf-8")
        watcher.understood(sources, warnings)
        parts = len(untouched) + 1
        theirs = [
            each.run(campus, results / _folder_of(member, campus) / UNTOUCHED, PartOfJob(watcher, place, parts))
            for place, (each, member) in enumerate(zip(untouched, members, strict=False))
        ]
        closed = ClosedLoop(
            record,
            results,
            given.timestamps[0],
            given_names(campus, columns),
            scenario=given,
            controller=control.controller,
            parameters=parameters,
            native=native,
            extra_columns=_zone_columns(members),
        )
        stack.enter_context(closed)
        handovers = [stack.enter_context(_started(member, campus, closed, results)) for member in members]
        with _explained(closed):
            follow(campus, closed, handovers, columns, PartOfJob(watcher, parts - 1, parts))
        pairs = list(zip(members, handovers, strict=True))
        warm = [campus.label(member) + warning for member, handover in pairs for warning in handover.warnings()]
        later = [*(warm or closed.warnings()), *closed.bill_warnings(), *_severe_errors(campus, results)]
        watcher.warned(later)
        figures: dict[str, Any] = {"building_cooling_kwh": sum(handover.energy for handover in handovers)}
        if len(members) > 1:
            figures["buildings"] = [_account(member, handover, closed) for member, handover in pairs]
        folders, energies = [results / _folder_of(member, campus) for member in members], closed.energies()
        totals = [take_totals(folder, campus.period) for folder in folders]
        figures[WHOLE_BUILDING] = together(totals, energies["total_power"])
        if theirs:
            totals = [take_totals(folder / UNTOUCHED, campus.period) for folder in folders]
            figures[SIDE_BY_SIDE] = both_sides(theirs, energies) | {THEIR_BUILDING: together(totals)}
        return closed.finish(settings, sources, [*warnings, *later], figures)


@contextmanager
def _started(member: Member, campus: Campus, closed: ClosedLoop, results: Path) -> Iterator[Handover]:
    """The building runs in its own process until the block ends."""
    weather, changes = campus.plant.weather, member.changes
    supply, folder = closed.output(f"{member.prefix}supply_temperature"), results / _folder_of(member, campus)
    secondary = member.secondary_in(campus.plant)
    variables = variables_of(weather, changes.sources, member.zones, secondary)
    actuators = [("Schedule:Constant", "Schedule Value", SUPPLY_SCHEDULE)]
    totals = totals_job(changes.supply_pumps + changes.demand_pumps * bool(campus.plant.distribution))
    job = variables, actuators, [supply], campus.label(member), totals
    with Session(member.installation, folder, MODEL, WEATHER, *job) as session:
        counts = len(weather), len(changes.sources)
        yield Handover(session, campus.period, *counts, supply, changes.design_supply, bool(secondary))


@contextmanager
def _explained(closed: ClosedLoop) -> Iterator[None]:
    try:
        yield
    except (UserError, OSError):
        raise
    except Exception as error:
        raise UserError(
            f"The exchange with EnergyPlus failed {closed.time / 3600:,.2f} h into the run: {type(error).__name__}: "
            f"{error}. This is a fault in ccwp-fmu; please report it, with the building."
        ) from error


def _folder_of(member: Member, campus: Campus) -> Path:
    own = f"coil{member.coil}_{file_stem(member.building.path.stem)}"
    return Path(FOLDER, own if len(campus.members) > 1 else "")


def _zone_columns(members: Sequence[Member]) -> list[str]:
    """Several buildings may have zones of the same name."""
    starts = [f"coil{member.coil}:" if len(members) > 1 else "" for member in members]
    pairs = zip(members, starts, strict=True)
    return [f"zone[{start}{zone}].temperature" for member, start in pairs for zone in member.zones]


def _building_settings(members: Sequence[Member]) -> dict[str, object]:
    settings = {
        "idf": [str(member.building.path) for member in members],
        "loop": [member.loop for member in members],
        "energyplus": [version_text(member.installation.version) for member in members],
    }
    return {key: values if len(members) > 1 else values[0] for key, values in settings.items()}


def _account(member: Member, handover: Handover, closed: ClosedLoop) -> dict[str, object]:
    return {
        "idf": str(member.building.path),
        "coil": member.coil,
        "building_cooling_kwh": handover.energy,
        "cooling_delivered_kwh": closed.output(f"{member.prefix}cooling_energy"),
    }


def _severe_errors(campus: Campus, results: Path) -> Iterator[str]:
    for member in campus.members:
        folder = _folder_of(member, campus)
        if severe := [text for _, text in read_errors(results / folder)]:
            yield (
                f"{campus.label(member)}EnergyPlus went on after {len(severe)} severe errors, listed in "
                f"{(folder / ERRORS).as_posix()}. The first: {severe[0]}"
            )
