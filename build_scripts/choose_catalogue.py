"""Choose the catalogue's chillers from EnergyPlus's data set, and print the module catalogue_data.py.

    python build_scripts/choose_catalogue.py Chillers.idf

docs/model/chillers.md describes the method.
"""

import math
import re
import sys
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from ccwp_fmu.core.errors import UserError
from ccwp_fmu.formats.idf.chillers import chiller_table, short_name
from ccwp_fmu.formats.idf.file import read_idf
from ccwp_fmu.model.equipment.chiller.parts.catalogue import PAPERS_MODELS
from ccwp_fmu.plants.tables import plant_from_tables

WRONG_WAY = 0.01  # the most by which the power may move against physics, as a share
SIZE_BAND = 1.25  # largest capacity over smallest
SUMMARY_ROW = r"(?m)^! (\S+Chiller .*?) +(Centrifugal|Screw|Scroll|Reciprocating) +\d+ +\(\d+\) +[\d.]+ +(\w+ ?\w*)"
HEAD = '''"""Chillers of the CoolTools project, as EnergyPlus 25.2's data set Chillers.idf gives them.

build_scripts/choose_catalogue.py writes this file. Each entry has: the model, its compressor and how that unloads;
capacity in kW, COP, and evaporator and condenser flow in kg/s; minimum, maximum and minimum unloading part-load ratio;
then for CapFunT, EIRFunT and EIRFunPLR the ranges of the arguments and the coefficients.
"""

from typing import Any

# fmt: off
ENTRIES: tuple[tuple[Any, ...], ...] = ('''


def wrong_way(chiller: Any) -> float:
    """The largest share by which the power falls as the load or the lift rises, anywhere in the fitted range."""
    leaving, condenser, cooling = symbols = [ca.SX.sym(name) for name in "xyq"]
    at = chiller.curves.at_temperatures(leaving, condenser)
    function = ca.Function("chiller", symbols, [at.power(cooling), at.capacity, at.least_eir * cooling])
    grid = np.meshgrid(
        np.linspace(*chiller.eir_curve.x_range, 9)[::-1],
        np.linspace(*chiller.eir_curve.y_range, 15),
        np.linspace(0.1, 1, 19) * chiller.nominal_capacity,
        indexing="ij",
    )
    results = function(*(each.reshape(1, -1) for each in grid))
    power, capacity, ideal = (each.full().reshape(grid[0].shape) for each in results)
    if capacity.min() <= 0 or (power <= ideal).any():
        return math.inf
    power[grid[2] > capacity] = np.nan
    return max(np.nanmax(1 - power / np.fmax.accumulate(power, axis=axis)) for axis in range(3))


def choose(path: Path) -> list[tuple[str, str, str, Any]]:
    """For each kind, compressor, drive and band of sizes, the physical chiller that is fitted to the warmest water."""
    idf, best = read_idf(path), {}
    for name, compressor, drive in re.findall(SUMMARY_ROW, path.read_text(encoding="latin-1")):
        try:
            chiller = plant_from_tables({"format": 2, "chiller": [chiller_table(idf, name, {})[0]]}, "one").chillers[0]
        except UserError:
            continue
        if short_name(name) in PAPERS_MODELS or wrong_way(chiller) > WRONG_WAY:
            continue
        entry = short_name(name), compressor.lower(), drive.strip().lower().replace("vsd", "variable speed"), chiller
        group = chiller.kind, *entry[1:3], math.floor(math.log(chiller.nominal_capacity, SIZE_BAND))
        best[group] = max(best.get(group, entry), entry, key=lambda each: each[3].eir_curve.y_range[1])
    return [best[group] for group in sorted(best)]


def source(path: Path) -> str:
    lines = [HEAD]
    for model, compressor, drive, each in choose(path):
        assert each.condenser_heat_fraction == 1
        sizes = each.nominal_capacity, each.nominal_cop, each.nominal_evaporator_flow, each.nominal_condenser_flow
        ratios = each.min_part_load_ratio, each.max_part_load_ratio, each.min_unloading_ratio
        lines += [f'    ("{model}", "{compressor}", "{drive}",', f"     {sizes}, {ratios},"]
        for curve in (each.capacity_curve, each.eir_curve, each.part_load_curve):
            assert curve.output_range is None
            line = f"     ({curve.ranges}, {curve.coefficients}),"
            lines += [line] if len(line) < 119 else [f"     ({curve.ranges},", f"      {curve.coefficients}),"]
        lines[-1] = lines[-1][:-1] + "),"
    return "\n".join([*lines, ")", "# fmt: on", ""])


if __name__ == "__main__":
    sys.stdout.write(source(Path(sys.argv[1])))
