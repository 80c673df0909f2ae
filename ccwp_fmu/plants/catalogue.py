"""The built-in chillers, from the EnergyPlus data set Chillers.idf (CoolTools project)."""

from dataclasses import dataclass

from ..model.records import Curve, Range

IDF_PREFIX = "ElectricEIRChiller "


@dataclass(frozen=True)
class Datasheet:
    """What is published about a chiller. A size is None where it is not given."""

    model: str
    nominal_capacity: float | None  # kW
    nominal_cop: float | None
    nominal_evaporator_flow: float | None  # kg/s
    nominal_condenser_flow: float | None
    capacity_curve: Curve
    eir_curve: Curve
    part_load_curve: Curve
    min_part_load_ratio: float = 0.1
    min_unloading_ratio: float = 0.1
    condenser_heat_fraction: float = 1.0


def _datasheet(
    model: str,
    sizes: tuple[float, float, float, float],
    fitted: tuple[Range, Range],
    capacity: tuple[float, ...],
    eir: tuple[float, ...],
    part_load: tuple[float, ...],
) -> Datasheet:
    curves = Curve("biquadratic", capacity, *fitted), Curve("biquadratic", eir, *fitted)
    return Datasheet(model, *sizes, *curves, Curve("polynomial", part_load, (0.0, 1.0)))


CATALOGUE = {
    sheet.model: sheet
    for sheet in (
        _datasheet(
            "Carrier 19XR 823kW/6.28COP/Vanes",
            (822.9, 6.28, 31.86, 47.44),
            ((5.56, 10.0), (12.78, 23.89)),
            (0.557315, 0.08714616, -0.002917582, 0.025, -0.0008861538, -0.0003184615),
            (0.8029134, 0.02171359, 0.0002388123, -0.01096173, 0.001065277, -0.002057538),
            (0.2965419, 0.4689744, 0.2332341),
        ),
        _datasheet(
            "York YT 1368kW/7.35COP/VSD",
            (1367.9, 7.35, 50.47, 75.71),
            ((4.44, 8.89), (12.78, 29.44)),
            (0.3832184, -0.03265439, -0.003392654, 0.0858018, -0.003513013, 0.00652844),
            (0.3227543, -0.01415418, -0.00509065, 0.04606511, -0.0008769578, 0.002600343),
            (0.09483562, 0.1521114, 0.7543027),
        ),
        _datasheet(
            "McQuay WSC 471kW/5.89COP/Vanes",
            (471.2, 5.89, 10.35, 19.24),
            ((7.22, 12.78), (12.78, 26.67)),
            (0.252113, 0.01324053, -0.008637329, 0.08581056, -0.004261176, 0.008661899),
            (0.4475238, -0.0258821, -0.001459053, 0.04342595, -0.001000651, 0.001920106),
            (0.2778889, 0.2338363, 0.4883748),
        ),
    )
}

RATING_POINT = (6.67, 29.44)  # degC leaving and condenser inlet: AHRI 550/590's 44 and 85 degF
