"""Fit the typical water-cooled chiller to EnergyPlus's data set, and print the module typical.py.

    python build_scripts/typical_chiller.py Chillers.idf

docs/model/chillers.md describes the method.
"""

import contextlib
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ccwp_fmu.core.errors import UserError
from ccwp_fmu.formats.idf.file import read_idf
from ccwp_fmu.model.equipment.chiller.parts import ahri
from ccwp_fmu.model.equipment.chiller.settled import cop_at, full_load, part_loads, standard_full_load
from ccwp_fmu.plants.tables import plant_from_tables

LEAVING, INLET = (4.44, 10.0), (12.78, 35.0)  # degC, the range of the curves
SAMPLED = 4.44, 8.89  # degC leaving; many published fits end here, and would flatten the medians beyond
RATED = 6.67, 29.44
RISE = 5.56  # K across the condenser at the default flow
# Of the medians' gain in capacity with warmer leaving water. With all of it, a chiller near its least load would be
# unloaded so much further that its power rose, where the condenser is hot.
CAPACITY_GAIN = 0.85
SOURCE = '''"""The typical water-cooled chiller: the median of {count} `Chiller:Electric:EIR` in Chillers.idf.

That is EnergyPlus 25.2's data set of the CoolTools project. build_scripts/typical_chiller.py writes this file. The
part-load curves give the medians of two figures, each over the full-load COP at AHRI 550/590's conditions:
{iplv:.3f} for the IPLV, and {quarter:.3f} for the COP at 25% load.
"""

from ....physics.curves import Curve

# By kind: CapFunT, EIRFunT and EIRFunPLR.
# fmt: off
TYPICAL_CURVES = {{
{curves}
}}
# fmt: on
'''


def chiller_of(keys: dict[str, Any]) -> Any:
    return plant_from_tables({"format": 2, "chiller": [keys]}, "one").chillers[0]


def published(path: Path) -> list[Any]:
    chillers = []
    for each in read_idf(path).of("chiller:electric:eir"):
        with contextlib.suppress(UserError):  # two have no size
            chillers.append(chiller_of({"idf": str(path), "model": each.name}))
    return chillers


def part_load_figures(chiller: Any) -> np.ndarray:
    """The IPLV and the COP at 25% load, over the full-load COP."""
    cops = [cop_at(chiller, point) for point in part_loads(chiller, standard_full_load(chiller))]
    return np.array([ahri.weighted(cops), cops[-1]]) / cops[0]


def at_full_load(chiller: Any, leaving: float, inlet: float) -> np.ndarray:
    """The capacity, and the power for each kW of it."""
    point = full_load(chiller, leaving, inlet)
    return np.array([point.cooling, 1 / cop_at(chiller, point)])


def terms(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.stack([x**0, x, x * x, y, y * y, x * y], axis=-1)


def fitted(medians: np.ndarray, x: np.ndarray, y: np.ndarray, rated: tuple[float, float], used: list[int]) -> list:
    """The biquadratic that is 1 at the rating point, and has only the `used` terms besides its constant."""
    coefficients, there = np.zeros(6), terms(*np.array(rated))
    coefficients[used] = np.linalg.lstsq((terms(x, y) - there)[:, used], medians - 1)[0]
    coefficients[0] = 1 - there @ coefficients
    return coefficients.tolist()


def with_part_load(keys: dict[str, Any], wanted: np.ndarray) -> list[float]:
    """The quadratic that is 1 at full load, and gives the `wanted` figures. Newton's method finds it."""

    def curve(low: np.ndarray) -> list[float]:
        constant, linear, square = *low.tolist(), float(1 - low.sum())
        return [constant, linear, square] if keys["kind"] == "eir" else [constant, 0, 0, linear, square, 0, 0, 0, 0, 0]

    def errors(low: np.ndarray) -> np.ndarray:
        return part_load_figures(chiller_of(keys | {"part_load_curve": curve(low)})) - wanted

    low = np.array([0.2, 0.4])
    for _ in range(6):
        slopes = np.column_stack([errors(low + step) - errors(low) for step in 1e-5 * np.eye(2)]) / 1e-5
        low = low - np.linalg.solve(slopes, errors(low))
    return curve(low)


def source(path: Path) -> str:
    chillers = published(path)
    wanted = np.median([part_load_figures(each) for each in chillers], axis=0)
    x, y = (each.ravel() for each in np.meshgrid(np.linspace(*SAMPLED, 5), np.linspace(*INLET, 9)))
    shares = [
        [at_full_load(each, *at) for at in zip(x, y, strict=True)] / at_full_load(each, *RATED) for each in chillers
    ]
    capacity, eir = np.median(shares, axis=0).T
    lines = []
    for kind, side, rise in (("eir", "inlet", 0), ("reformulated_eir", "outlet", RISE)):
        at, span = (x, y + rise, (RATED[0], RATED[1] + rise)), tuple(round(each + rise, 2) for each in INLET)
        keys = {"kind": kind, "nominal_capacity": 1000, "nominal_cop": 6}
        keys |= {"fitted_leaving_range": LEAVING, f"fitted_condenser_{side}_range": span}
        # With the terms that are left out, the fits would have a wrong sign in a corner of their range.
        plane = fitted(capacity, *at, [1, 3])
        plane[:2] = plane[0] + (1 - CAPACITY_GAIN) * plane[1] * RATED[0], CAPACITY_GAIN * plane[1]
        keys |= {"capacity_curve": plane, "eir_curve": fitted(eir, *at, [1, 3, 4, 5])}
        part_load = ("bicubic", span, (0.0, 1.0)) if rise else ("polynomial", (0.0, 1.0))
        lines.append(f'    "{kind}": (')
        for (form, *ranges), values in (
            (("biquadratic", LEAVING, span), keys["capacity_curve"]),
            (("biquadratic", LEAVING, span), keys["eir_curve"]),
            (part_load, with_part_load(keys, wanted)),
        ):
            rounded = tuple(float(f"{each:.5g}") for each in values)
            lines += [f'        Curve("{form}", {rounded},', f"              {', '.join(map(str, ranges))}),"]
        lines.append("    ),")
    return SOURCE.format(count=len(chillers), iplv=wanted[0], quarter=wanted[1], curves="\n".join(lines))


if __name__ == "__main__":
    sys.stdout.write(source(Path(sys.argv[1])))
