"""The tables and keys of a plant file, with their ranges. A key at None has a default that depends on others."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from ..limits import MAX_EQUIPMENT

FORMAT = 1

# From EnergyPlus and the Modelica Buildings Library.
YORK_CALC = [
    *(-0.359741205, -0.055053608, 0.0023850432),
    *(0.173926877, -0.0248473764, 0.00048430224),
    *(-0.005589849456, 0.0005770079712, -0.00001342427256),
    *(2.84765801111111, -0.121765149, 0.0014599242),
    *(1.680428651, -0.0166920786, -0.0007190532),
    *(-0.025485194448, 0.0000487491696, 0.00002719234152),
    *(-0.0653766255555556, -0.002278167, 0.0002500254),
    *(-0.0910565458, 0.00318176316, 0.000038621772),
    *(-0.0034285382352, 0.00000856589904, -0.000001516821552),
]


def key(default: Any, low: float, high: float, unit: str, description: str) -> Any:
    return Field(default, ge=low, le=high, description=description, json_schema_extra={"unit": unit})


def flow(description: str) -> Any:
    return key(None, 1e-3, 1e6, "kg/s", description)


def temperature(default: float, description: str) -> Any:
    return key(default, 0, 100, "degC", description)


def lag(default: float, what: str) -> Any:
    return key(default, 1e-3, 1e6, "s", f"Time constant of the {what}")


def numbers(default: Any, fewest: int, most: int, description: str) -> Any:
    return Field(default, min_length=fewest, max_length=most, description=description)


def _rising(pair: list[float]) -> list[float]:
    if len(pair) != 2 or not pair[0] < pair[1]:
        raise ValueError("Give two numbers, the lower first")
    return pair


Number = Annotated[float, Field(ge=-1e6, le=1e6)]
Span = Annotated[list[Number], AfterValidator(_rising)]
Label = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f\ufffe\uffff]*$")]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Repeatable(Table):
    count: int = key(1, 1, MAX_EQUIPMENT, "", "How many of these there are")


class Pumped(Repeatable):
    nominal_pump_power: float | None = key(None, 0, 1e6, "kW", "Default: 0.135 kW for each kg/s of nominal flow")
    pump_coefficients: list[Number] | None = numbers(None, 4, 4, "a1 to a4 of a1 ln(1 + a2 m) + a3 m + a4, in kW")


class CoilTable(Repeatable):
    external: bool = Field(default=False, description="Another model gives the flow and the return temperature")
    max_flow: float | None = flow("Default: an equal share of the chillers' nominal evaporator flow")
    max_return_temperature: float = temperature(15.0, "Return temperature at which the coil saturates")
    time_constant: float = lag(180.0, "coil")
    return_temperature_start: float = temperature(12.0, "Return temperature at the start")


class StorageTable(Table):
    mass: float | None = key(None, 1, 1e10, "kg", "Default: 64.5 kg for each kW of chiller capacity, as in the paper")
    max_flow: float | None = flow("In either direction. Default: the chillers' nominal evaporator flow")
    min_fraction: float = key(0.05, 1e-6, 0.49, "", "Smallest share of the cold or the warm part")
    max_fraction: float = key(0.95, 0.51, 1, "", "Largest share of the cold or the warm part")
    cold_temperature_start: float = temperature(7.0, "Temperature of the cold part at the start")
    warm_temperature_start: float = temperature(12.0, "Temperature of the warm part at the start")
    cold_fraction_start: float = key(0.5, 0, 1, "", "Share of the cold part at the start")


class ChillerTable(Pumped):
    model: Label | None = Field(None, description="A chiller of the catalogue, or of the file `idf`")
    idf: str | None = Field(None, description="An EnergyPlus file, relative to the plant file")
    nominal_capacity: float | None = key(None, 1e-3, 1e6, "kW", "Default: the model's")
    nominal_cop: float | None = key(None, 0.1, 100, "", "Default: the model's")
    nominal_evaporator_flow: float | None = flow("Default: the model's, scaled to the capacity")
    nominal_condenser_flow: float | None = flow("Default: the model's, scaled to the capacity")
    max_evaporator_flow: float | None = flow("Default: 1.25 times nominal")
    max_condenser_flow: float | None = flow("Default: 1.25 times nominal")
    capacity_curve: list[Number] | None = numbers(None, 6, 6, "CapFunT, for 1, x, x^2, y, y^2, xy")
    eir_curve: list[Number] | None = numbers(None, 6, 6, "EIRFunT, for 1, x, x^2, y, y^2, xy")
    part_load_curve: list[Number] | None = numbers(None, 1, 5, "EIRFunPLR, lowest power first")
    fitted_leaving_range: Span | None = Field(None, description="Range of x, the leaving temperature, in the fit")
    fitted_condenser_inlet_range: Span | None = Field(None, description="Range of y, the condenser inlet, in the fit")
    leaving_range: Span | None = Field(None, description="Evaluate the curves over this range of x instead")
    condenser_inlet_range: Span | None = Field(None, description="Evaluate the curves over this range of y instead")
    extrapolation: Literal["lift", "hold"] = Field("lift", description="What happens outside those ranges")
    min_part_load_ratio: float | None = key(None, 0, 1, "", "Below this the chiller cycles. Default: the model's")
    min_unloading_ratio: float | None = key(None, 0, 1, "", "Below this the power stops falling. Default: the model's")
    condenser_heat_fraction: float | None = key(None, 0, 1, "", "Share of the power that heats the condenser (eta)")
    max_condenser_return_temperature: float = key(40.0, 0, 1000, "degC", "At which the condenser saturates")
    evaporator_time_constant: float = lag(90.0, "evaporator")
    condenser_time_constant: float = lag(90.0, "condenser")
    supply_temperature_start: float = temperature(7.0, "Evaporator outlet at the start")
    condenser_return_temperature_start: float = temperature(35.0, "Condenser outlet at the start")


class TowerTable(Pumped):
    nominal_flow: float | None = flow("Default: an equal share of the chillers' nominal condenser flow")
    max_flow: float | None = flow("Default: 1.25 times nominal")
    nominal_fan_power: float | None = key(None, 0, 1e6, "kW", "Default: 1.05% of the design heat")
    design_wet_bulb: float = key(25.5, -34.4, 40, "degC", "Wet bulb at the design point")
    design_approach: float = key(3.94, 0.1, 40, "K", "Outlet above the wet bulb at the design point")
    design_range: float = key(5.56, 0.1, 40, "K", "Cooling of the water at the design point")
    min_range: float = key(0.0, 0, 40, "K", "Below this range there is no cooling")
    max_range: float = key(22.2, 0.1, 100, "K", "Range at which the tower saturates")
    min_supply_temperature: float = temperature(5.0, "Freeze protection: the water is cooled no further")
    max_liquid_gas_ratio: float = key(8.0, 0.1, 100, "", "Also the ratio with the fan stopped")
    coefficients: list[Number] = numbers(YORK_CALC, 27, 27, "Index i + 3j + 9l is for wet_bulb^i range^j LGR^l")
    wet_bulb_range: Span = Field(
        default=[-34.4, 29.44], description="The wet bulb is clipped to this inside the polynomial"
    )
    time_constant: float = lag(120.0, "tower")
    supply_temperature_start: float = temperature(29.44, "Outlet at the start")


class PlantTable(Table):
    format: int = key(FORMAT, 1, FORMAT, "", "Version of the file's format")
    name: Label | None = Field(None, description="Default: the file's name")
    dynamics: Literal["conserving", "filter"] = Field("conserving", description="How outlet temperatures move")
    max_step: float = key(60.0, 1e-3, 1e6, "s", "Longest internal step")
    setpoint_range: Span = Field([4.0, 15.0], description="Range of the input supply_setpoint, in degC")
    storage: StorageTable | None = Field(None, description="No table means no tank")
    coil: list[CoilTable] = Field([CoilTable()], min_length=1, description="Default: one coil")
    chiller: list[ChillerTable] = Field(min_length=1, description="At least one")
    tower: list[TowerTable] | None = Field(None, min_length=1, description="Default: one for each chiller")


TABLES: dict[str, type[Table]] = {
    "coil": CoilTable,
    "storage": StorageTable,
    "chiller": ChillerTable,
    "tower": TowerTable,
}
