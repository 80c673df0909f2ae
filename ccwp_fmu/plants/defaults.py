"""From a plant file's tables to complete records: the defaults, and the checks that span several keys."""

import math
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from ..errors import UserError
from ..limits import MAX_EQUIPMENT
from ..model.pump import relative_pump_power
from ..model.records import Chiller, Coil, Plant, Pump, Storage, Tower
from ..model.tower import design_ratio
from ..model.water import SPECIFIC_HEAT
from .chillers import check_curves, datasheet_for
from .messages import place
from .schema import ChillerTable, CoilTable, PlantTable, Pumped, Repeatable, StorageTable, Table, TowerTable

FLOW_HEADROOM = 1.25  # largest flow over nominal flow
FAN_POWER_SHARE = 0.0105  # of the design heat; EnergyPlus's sizing default
TANK_MASS_PER_KW = 64.5  # kg; the paper's plant
# The paper's form, with the shape and the size of the Stanford case study at hvacstudy.github.io.
PUMP_POWER_PER_FLOW = 0.135  # kW for each kg/s
PUMP_SHAPE = (0.19557, 1000.0, -0.14058, -0.21046)
SMALLEST_CYCLING_RATIO = 1e-3  # at 0 the power would jump as the load leaves 0

Record = TypeVar("Record")
Row = TypeVar("Row", bound=Repeatable)


def complete(table: PlantTable, name: str, folder: Path) -> Plant:
    """`folder` is where the files that the plant names are looked for."""
    chillers = _each("chiller", table.chiller, table, lambda row: _chiller(row, folder))
    evaporator_flow = _tidy(sum(chiller.nominal_evaporator_flow for chiller in chillers))
    coil_flow = evaporator_flow / sum(row.count for row in table.coil)
    tower_rows = table.tower or [TowerTable(nominal_flow=chiller.nominal_condenser_flow) for chiller in chillers]
    tower_flow = sum(chiller.nominal_condenser_flow for chiller in chillers) / sum(row.count for row in tower_rows)
    capacity = sum(chiller.nominal_capacity for chiller in chillers)
    return _record(
        Plant,
        table,
        name=table.name or name,
        coils=_each("coil", table.coil, table, lambda row: _coil(row, coil_flow)),
        storage=table.storage and _storage(table.storage, capacity, evaporator_flow),
        chillers=chillers,
        towers=_each("tower", tower_rows, table, lambda row: _tower(row, tower_flow)),
    )


def _each(kind: str, rows: Sequence[Row], plant: PlantTable, make: Callable[[Row], Record]) -> tuple[Record, ...]:
    if (count := sum(row.count for row in rows)) > MAX_EQUIPMENT:
        raise UserError(f"there are {count:,} {kind}s, and the limit is {MAX_EQUIPMENT:,}. Lump like ones together.")
    records: list[Record] = []
    for number, row in enumerate(rows, start=1):
        try:
            _check_time_constants(row, plant)
            records += [make(row)] * row.count
        except UserError as error:
            raise UserError(f"in {place(kind, number)}, {error}") from None
    return tuple(records)


def _record(record: Any, table: Table, **computed: Any) -> Any:
    """Fields that are not computed are the keys of the same name."""
    given = {field.name: getattr(table, field.name) for field in fields(record) if field.name not in computed}
    return record(**{name: tuple(item) if isinstance(item, list) else item for name, item in given.items()}, **computed)


def _check_time_constants(row: Table, plant: PlantTable) -> None:
    for name, value in row:
        if name.endswith("time_constant") and plant.dynamics == "conserving" and value < plant.max_step:
            raise UserError(
                f"{name} is {value:g} s, and conserving dynamics need at least max_step, which is "
                f"{plant.max_step:g} s. Raise the one or lower the other."
            )


def _coil(row: CoilTable, default_flow: float) -> Coil:
    return _record(Coil, row, max_flow=row.max_flow or _tidy(default_flow))


def _storage(row: StorageTable, capacity: float, evaporator_flow: float) -> Storage:
    mass = row.mass or min(max(_tidy(TANK_MASS_PER_KW * capacity), 1.0), 1e10)
    storage = _record(Storage, row, mass=mass, max_flow=row.max_flow or evaporator_flow)
    low, high = storage.cold_fraction_range
    if not low <= row.cold_fraction_start <= high:
        raise UserError(
            f"in {place('storage')}, cold_fraction_start is {row.cold_fraction_start:g}. Give a value from {low:g} "
            f"to {high:g}, the range that min_fraction and max_fraction leave."
        )
    return storage


def _chiller(row: ChillerTable, folder: Path) -> Chiller:
    sheet = datasheet_for(row, folder)
    assert sheet.nominal_evaporator_flow and sheet.nominal_condenser_flow
    published = {field.name: getattr(sheet, field.name) for field in fields(sheet)}
    published["min_part_load_ratio"] = cycling = max(sheet.min_part_load_ratio, SMALLEST_CYCLING_RATIO)
    published["min_unloading_ratio"] = max(sheet.min_unloading_ratio, cycling)
    chiller = _record(
        Chiller,
        row,
        **published,
        max_evaporator_flow=_max_flow("max_evaporator_flow", row.max_evaporator_flow, sheet.nominal_evaporator_flow),
        max_condenser_flow=_max_flow("max_condenser_flow", row.max_condenser_flow, sheet.nominal_condenser_flow),
        pump=_pump(row, sheet.nominal_evaporator_flow),
    )
    check_curves(chiller)
    return chiller


def _tower(row: TowerTable, default_flow: float) -> Tower:
    flow = row.nominal_flow or _tidy(default_flow)
    fan_power = _tidy(FAN_POWER_SHARE * SPECIFIC_HEAT * flow * row.design_range)
    tower = _record(
        Tower,
        row,
        nominal_flow=flow,
        max_flow=_max_flow("max_flow", row.max_flow, flow),
        nominal_fan_power=fan_power if row.nominal_fan_power is None else row.nominal_fan_power,
        pump=_pump(row, flow),
    )
    if not row.min_range <= row.design_range <= row.max_range:
        raise UserError(
            f"design_range is {row.design_range:g} K. Give a value from min_range to max_range, "
            f"{row.min_range:g} to {row.max_range:g} K."
        )
    if not 0 < design_ratio(tower) < row.max_liquid_gas_ratio:
        raise UserError(
            f"no air flow gives design_approach = {row.design_approach:g} K at design_wet_bulb = "
            f"{row.design_wet_bulb:g} degC and design_range = {row.design_range:g} K. Check the three; "
            "an approach of 2 to 8 K is usual."
        )
    return tower


def _max_flow(name: str, given: float | None, nominal: float) -> float:
    if given is not None and given < nominal:
        raise UserError(f"{name} is {given:g} kg/s. Give at least the nominal flow, {nominal:g} kg/s, or lower that.")
    return given or _tidy(FLOW_HEADROOM * nominal)


def _pump(row: Pumped, flow: float) -> Pump:
    if row.pump_coefficients is None:
        power = _tidy(PUMP_POWER_PER_FLOW * flow) if row.nominal_pump_power is None else row.nominal_pump_power
        return Pump(power, PUMP_SHAPE)
    if row.nominal_pump_power is not None:
        raise UserError("both nominal_pump_power and pump_coefficients are given. Keep one.")
    a1, a2, a3, a4 = row.pump_coefficients
    power = float(relative_pump_power((a1, a2, a3, a4), flow)) if a2 >= 0 else math.nan
    if not 0 < power <= 1e6:
        raise UserError(
            f"pump_coefficients is {row.pump_coefficients}. Give an a2 that is not negative, and values that make the "
            f"power positive at the nominal flow, {flow:g} kg/s."
        )
    return Pump(power, (a1 / power, a2 * flow, a3 * flow / power, a4 / power))


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")
