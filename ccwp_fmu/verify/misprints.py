"""Where the paper as printed cannot be right: the effect, and a check of what we do instead."""

from dataclasses import replace

import casadi as ca
import numpy as np

from ..engine.ipopt import OPTIONS
from ..model.physics.algebra import polynomial
from ..model.physics.water import SPECIFIC_HEAT
from ..report.page import BLACK, BLUE, VERMILION
from .bench import AT_LIMIT, CONDENSER_LIMIT, NO_LIMIT, Bench, points
from .chiller import EVAPORATOR_FLOW, SETPOINT
from .evidence import Claim, Experiment, Finding, Plot, dots, gathered, line
from .tower import DESIGN, INLET, NOMINAL_FLOW, OUTLET, WET_BULB

MIN_RANGE, MAX_RANGE = 2.2, 22.2  # K, in the paper's table


def misprints(bench: Bench) -> Experiment:
    of_chillers = (_cycling_ratio, _condenser_lower_bound, _curves_far_from_data, _second_chiller)
    of_towers = (_coefficient_index, _calibration, _two_minima, _free_range)
    findings = [check(bench) for check in (*of_chillers, *of_towers, _filter)]
    method = (
        "Each line gives the effect of the printed form, and what our FMUs do instead. The verdict is on our "
        "correction. Where no FMU can take the printed form, its effect is calculated from the paper's equations. "
        "Slips of notation, which change no result, are left out."
    )
    return gathered("Where the paper as printed cannot be right", method, findings, "corrected")


def _cycling_ratio(bench: Bench) -> Finding:
    cooling = np.array([0.01, *np.arange(10, 251, 10)])
    inputs = {"evaporator_inlet_temperature": SETPOINT + cooling / (SPECIFIC_HEAT * EVAPORATOR_FLOW)}
    never_cycles = replace(bench.paper.chillers[0], min_part_load_ratio=1e-9)
    printed, ours = (
        bench.steady(plant, "chiller1", inputs)["power"]
        for plant in (replace(bench.paper, chillers=(never_cycles,)), bench.paper)
    )
    least_flow = printed[0] / (SPECIFIC_HEAT * (CONDENSER_LIMIT - OUTLET))
    claim = Claim(
        "Cycling ratio",
        "It is the part-load ratio over its minimum, after that ratio was clipped to the minimum. So it is always 1.",
        f"as printed an idle chiller draws {printed[0]:.1f} kW, and its NLP has no solution below {least_flow:.1f} "
        f"kg/s of condenser water; ours draws {ours[0]:.2f} kW",
        "Under 0.1 kW when idle, and as printed above the minimum part load",
        ours[0] < 0.1 and abs(ours[-1] - printed[-1]) < 1e-6,
    )
    traces = [line("As printed", cooling, printed, VERMILION, "dot"), line("Ours", cooling, ours, BLUE)]
    return claim, [Plot("Cycling ratio: power at low load", "Cooling, kW", "kW", traces)]


def _condenser_lower_bound(bench: Bench) -> Finding:
    inlets = np.repeat([20, 35], 30)
    returned = bench.run(bench.paper, "chiller1", points({"condenser_inlet_temperature": inlets}), 60)
    below = inlets - returned["condenser_return_temperature"]
    return Claim(
        "Lower bound on the condenser outlet",
        "The outlet is never colder than the inlet.",
        f"a minute after the inlet steps from 20 to 35 °C, the paper's own lag leaves the outlet {below.max():.1f} K "
        "below it, so the NLP would have no solution; we drop the bound",
        "Our step succeeds, and the outlet settles above the inlet",
        below[-1] < 0,
    ), []


def _curves_far_from_data(bench: Bench) -> Finding:
    inlets = np.linspace(15, 40, 51)
    # Barely overloaded at its best, and with no condenser limit, so that only the curves bind.
    inputs = {"condenser_inlet_temperature": inlets, "evaporator_inlet_temperature": 16.5}
    printed, ours = (
        bench.steady(plant, "chiller2", inputs, NO_LIMIT)["cooling"] for plant in (bench.paper, bench.physical)
    )
    fitted = bench.paper.chillers[1].capacity_curve.y_range or (0, 0)
    beyond = ours[inlets > fitted[1]]
    claim = Claim(
        "Chiller curves",
        "They are used up to a condenser inlet of 40 °C.",
        f"the York's were fitted up to {fitted[1]} °C, and at 40 °C they leave it {printed[-1]:,.0f} kW; "
        f"the plant “physical” extends them by the lift, which leaves {ours[-1]:,.0f} kW",
        "Beyond the fit, cooling falls as the water warms, and stays above zero",
        (np.diff(beyond) < 0).all() and beyond[-1] > 0,
    )
    traces = [line("Plant “paper”", inlets, printed, VERMILION, "dot"), line("Plant “physical”", inlets, ours, BLUE)]
    note = "The York, overloaded, with its condenser limit lifted."
    return claim, [Plot("Chiller curves: cooling beyond their data", "Condenser inlet, °C", "kW", traces, note)]


def _second_chiller(bench: Bench) -> Finding:
    reference = {"supply_setpoint": 5.56, "condenser_inlet_temperature": 23.89}  # in EnergyPlus's data set
    outputs = bench.steady(bench.paper, "chiller2", reference | {"evaporator_inlet_temperature": 10})
    capacity = outputs["cooling"] / outputs["part_load_ratio"]
    return Claim(
        "Size of chiller 2",
        "The York YT 1368kW has a capacity of 2.1 MW.",
        f"{capacity:,.0f} kW at its reference point; "
        f"both chillers together have {bench.paper.nominal_capacity:,.0f} kW nominal",
        "Within 1% of the 1,368 kW in its name",
        abs(capacity / 1368 - 1) <= 0.01,
    ), []


def _coefficient_index(bench: Bench) -> Finding:
    tower = bench.paper.towers[0]
    indices = [(i + 1) * (j + 1) * (power + 1) for power in range(3) for j in range(3) for i in range(3)]
    printed, ours = (
        float(polynomial(each.approach_in_range(WET_BULB, 1.0), INLET - OUTLET))
        for each in (replace(tower, coefficients=tuple(tower.coefficients[index - 1] for index in indices)), tower)
    )
    return Claim(
        "Index of the tower's coefficients",
        "It is the product of the three powers, each plus 1.",
        f"as printed it reaches {len(set(indices))} of the 27 coefficients, and gives an approach of "
        f"{printed:,.0f} K at the design point; EnergyPlus's order gives {ours:.2f} K",
        "Within 0.1 K of the design approach, 3.94 K",
        abs(ours - (OUTLET - WET_BULB)) <= 0.1,
    ), []


def _calibration(bench: Bench) -> Finding:
    ratio = bench.paper.towers[0].design_ratio
    flows = [NOMINAL_FLOW / ratio, NOMINAL_FLOW]
    printed, ours = bench.steady(bench.paper, "tower1", DESIGN | {"water_flow": flows})["supply_temperature"]
    return Claim(
        "Calibration of the tower",
        "There is none: the liquid-gas ratio is 1 at nominal flows.",
        f"as printed the water leaves at {printed:.2f} °C at the design point; "
        f"our ratio of {ratio:.4f} gives {ours:.2f} °C",
        "29.44 °C, to 0.001 K",
        abs(ours - OUTLET) <= 1e-3,
    ), []


def _two_minima(bench: Bench) -> Finding:
    tower, inlet, wet_bulb = bench.paper.towers[0], 40.0, 10.0
    water_range = ca.SX.sym("range")
    approach = polynomial(tower.approach_in_range(wet_bulb, tower.max_liquid_gas_ratio), water_range)
    objective = (inlet - wet_bulb - water_range - approach) ** 2
    solver = ca.nlpsol("printed", "ipopt", {"x": water_range, "f": objective}, OPTIONS)
    found = [float(solver(x0=start, lbx=MIN_RANGE, ubx=MAX_RANGE)["x"]) for start in (MIN_RANGE, MAX_RANGE)]
    inputs = {"wet_bulb": wet_bulb, "inlet_temperature": inlet, "air_flow_ratio": 0}
    ours = inlet - bench.steady(bench.paper, "tower1", inputs)["supply_temperature"]
    claim = Claim(
        "The tower's NLP",
        "Its solution is the range.",
        f"it has two: with the fan stopped, IPOPT cools the water by {found[0]:.1f} K or by {found[1]:.1f} K, "
        f"according to where it starts; ours gives {ours:.1f} K",
        "The smaller solution, to 0.001 K",
        abs(ours - min(found)) <= 1e-3,
    )
    ranges = np.linspace(MIN_RANGE, MAX_RANGE, 101)
    value = ca.Function("objective", [water_range], [objective])
    traces = [
        line("Objective", ranges, [float(value(each)) for each in ranges], VERMILION),
        dots("IPOPT's solutions", found, [float(value(each)) for each in found], BLACK, 9),
    ]
    note = f"Water at {inlet:g} °C, a wet bulb of {wet_bulb:g} °C, and no air."
    return claim, [Plot("The tower's NLP: two minima", "Range, K", "K²", traces, note)]


def _free_range(bench: Bench) -> Finding:
    ours = bench.steady(bench.paper, "tower1", DESIGN | {"air_flow_ratio": 0})
    return Claim(
        "The tower's least range",
        "The NLP keeps the range at 2.2 K or more, though the text and the figure say no cooling.",
        f"as printed a stopped fan sheds {SPECIFIC_HEAT * NOMINAL_FLOW * MIN_RANGE:.0f} kW at the design point; "
        f"ours sheds {ours['heat']:z.0f} kW",
        "No cooling, to 1e-6 K",
        abs(ours["supply_temperature"] - INLET) <= AT_LIMIT,
    ), []


def _filter(bench: Bench) -> Finding:
    # Each minute the coil's flow switches, while its load stays the same.
    steps = points({"coil[1].flow": np.tile([80.0, 30.0], 180), "coil[1].load": 900.0})
    made, shares = [], []
    for plant in (bench.paper, bench.physical):
        rows = bench.run(plant, "plant", steps, 60)
        gained = (rows["cooling_delivered"] + rows["chiller_power"] - rows["heat_to_air"])[1:] / 60
        made.append(np.cumsum(np.diff(rows["stored_heat"]) - gained))
        shares.append(made[-1][-1] / (rows["cooling_delivered"][1:].sum() / 60))
    claim = Claim(
        "The first-order filter",
        "Each outlet lags its steady value by a fixed coefficient, whatever the flow.",
        f"with the coil's flow switching each minute, the plant “paper” {'makes' if shares[0] > 0 else 'loses'} heat "
        f"equal to {abs(shares[0]):.0%} of the load; “physical” is out by {np.abs(made[1]).max():.0e} kWh",
        "The plant “physical” conserves heat, to 1e-6 kWh",
        np.abs(made[1]).max() <= 1e-6,
    )
    hours = np.arange(2, len(steps) + 1) / 60
    traces = [line("Plant “paper”", hours, made[0], VERMILION, "dot"), line("Plant “physical”", hours, made[1], BLUE)]
    note = "A load of 900 kW, with 80 and 30 kg/s through the coil in turn."
    return claim, [Plot("The filter: heat made from nothing", "Hours", "kWh", traces, note)]
