"""The paper's experiments on one chiller."""

import numpy as np

from ..model.physics.water import SPECIFIC_HEAT
from ..plants.load import parse_plant
from ..report.page import BLUE, VERMILION
from .bench import AT_LIMIT, CONDENSER_LIMIT, NO_LIMIT, Bench, points
from .evidence import Claim, Experiment, Plot, level, line, surface

MCQUAY = """
format = 1
name = "mcquay"
dynamics = "filter"
[[chiller]]
model = "McQuay WSC 471kW/5.89COP/Vanes"
extrapolation = "hold"
"""
RATED_LEAVING, RATED_CONDENSER_INLET = 8.89, 26.67  # degC; this chiller's reference point in EnergyPlus's data set
FLOW_SHARES = (1, 0.5, 0.2, 0.1)
MINUTES_EACH = 30

# The Carrier's nominal values, as the paper's captions give them.
SETPOINT, RETURN, EVAPORATOR_FLOW, CONDENSER_FLOW = 7.0, 12.0, 31.86, 47.44


def condenser_flow_cut(bench: Bench) -> Experiment:
    plant = parse_plant(MCQUAY)
    chiller = plant.chillers[0]
    inlet = RATED_LEAVING + chiller.nominal_capacity / (SPECIFIC_HEAT * chiller.nominal_evaporator_flow)
    shares = np.repeat(FLOW_SHARES, MINUTES_EACH)
    steps = points(
        {
            "supply_setpoint": RATED_LEAVING,
            "evaporator_inlet_temperature": inlet,
            "condenser_inlet_temperature": RATED_CONDENSER_INLET,
            "condenser_flow": shares * chiller.tower_flow,
        }
    )
    free, saturated = (bench.run(plant, "chiller1", steps, 60, parameters) for parameters in (NO_LIMIT, None))
    hot, held = free["condenser_return_temperature"], saturated["condenser_return_temperature"]
    chilled = saturated["supply_temperature"]
    nominal = MINUTES_EACH - 1

    claims = [
        Claim(
            "Nominal flow",
            "The condenser water leaves at 35 °C.",
            f"{hot[nominal]:.1f} °C without saturation, and {held[nominal]:.1f} °C with it",
            "Within 2 K, and the same in both models",
            abs(hot[nominal] - 35) <= 2 and abs(hot[nominal] - held[nominal]) <= AT_LIMIT,
        ),
        Claim(
            "A tenth of the flow, without saturation",
            "The condenser water reaches 90 °C.",
            f"{hot[-1]:.1f} °C, with the chilled water at {free['supply_temperature'][-1]:.1f} °C",
            "Within 10 K: at this flow, 1% more load adds 0.7 K",
            abs(hot[-1] - 90) <= 10,
        ),
        Claim(
            "A tenth of the flow, with saturation",
            "The condenser water saturates at 40 °C.",
            f"{held[-1]:.3f} °C at the end, and {held.max():.3f} °C at most",
            "Ends at 40 °C and never passes it, to 1e-6 K",
            abs(held[-1] - CONDENSER_LIMIT) <= AT_LIMIT and held.max() <= CONDENSER_LIMIT + AT_LIMIT,
        ),
        Claim(
            "The chilled water, with saturation",
            "It becomes quite warm.",
            f"from {chilled[nominal]:.1f} °C to {chilled[-1]:.1f} °C, as the cooling falls "
            f"from {saturated['cooling'][nominal]:.0f} kW to {saturated['cooling'][-1]:.0f} kW",
            "At least 2 K warmer",
            chilled[-1] >= chilled[nominal] + 2,
        ),
    ]
    minutes = np.arange(1, len(shares) + 1)
    schedule = f"The flow is {', '.join(f'{share:.0%}' for share in FLOW_SHARES)} of nominal, for 30 minutes each."
    plots = [
        Plot(
            title,
            "Minutes",
            "°C",
            [
                line("Without saturation", minutes, free[name], VERMILION),
                line("With saturation", minutes, saturated[name], BLUE),
                level(label, minutes, value),
            ],
            schedule,
        )
        for title, name, label, value in (
            ("Water leaving the condenser", "condenser_return_temperature", "Limit", CONDENSER_LIMIT),
            ("Water leaving the evaporator", "supply_temperature", "Setpoint", RATED_LEAVING),
        )
    ]
    method = (
        f"The {chiller.model} has its condenser flow cut in stages. The paper does not give its inputs, so we use the "
        f"chiller's published reference point: full load, {RATED_LEAVING} °C leaving and {RATED_CONDENSER_INLET} °C "
        "condenser inlet. The model without saturation is the same FMU with its condenser limit lifted."
    )
    return Experiment("A chiller with its condenser flow cut to a tenth", method, claims, plots)


def chiller_surfaces(bench: Bench) -> Experiment:
    flows, returns = np.linspace(0.05, 1, 39) * CONDENSER_FLOW, np.linspace(7, 20, 27)
    inlets = np.linspace(15, 40, 26)
    held = {
        "supply_setpoint": SETPOINT,
        "evaporator_flow": EVAPORATOR_FLOW,
        "evaporator_inlet_temperature": RETURN,
        "condenser_flow": CONDENSER_FLOW,
        "condenser_inlet_temperature": inlets[:, None],
    }
    by_flow = bench.steady(bench.paper, "chiller1", held | {"condenser_flow": flows})
    by_return = bench.steady(bench.paper, "chiller1", held | {"evaporator_inlet_temperature": returns})
    both = {name: np.hstack([by_flow[name], by_return[name]]) for name in by_flow}
    condenser, chilled = both["condenser_return_temperature"], both["supply_temperature"]

    least_flow = by_flow["condenser_return_temperature"][:, 0]
    saturated = np.abs(by_flow["condenser_return_temperature"] - CONDENSER_LIMIT) <= AT_LIMIT
    warmed = by_flow["supply_temperature"][saturated] - SETPOINT
    extreme = by_return["condenser_return_temperature"][-2, -1]
    met = np.abs(by_return["supply_temperature"] - SETPOINT) <= AT_LIMIT
    entering = np.hstack([np.full(len(flows), RETURN), returns])
    into_condenser = SPECIFIC_HEAT * both["applied_condenser_flow"] * (condenser - inlets[:, None])
    imbalance = np.abs(into_condenser - SPECIFIC_HEAT * EVAPORATOR_FLOW * (entering - chilled) - both["power"]).max()

    claims = [
        Claim(
            "Small condenser flow",
            "The condenser water saturates at 40 °C.",
            f"{least_flow.min():.3f} to {least_flow.max():.3f} °C at 5% of the flow, over all inlet temperatures",
            "40 °C, to 1e-6 K",
            saturated[:, 0].all(),
        ),
        Claim(
            "The chilled water there",
            "It becomes quite warm.",
            f"up to {warmed.max(initial=0):.1f} K above the setpoint, over {len(warmed)} saturated points",
            "Above the setpoint at every saturated point",
            len(warmed) > 0 and warmed.min() > 0,
        ),
        Claim(
            "Extreme inlet temperatures",
            "The condenser water saturates at 40 °C.",
            f"{extreme:.3f} °C with inlets of {returns[-1]:.0f} and {inlets[-2]:.0f} °C; "
            f"{condenser.max():.3f} °C at most over all {condenser.size:,} points",
            "40 °C there and nowhere more, to 1e-6 K",
            abs(extreme - CONDENSER_LIMIT) <= AT_LIMIT and condenser.max() <= CONDENSER_LIMIT + AT_LIMIT,
        ),
        Claim(
            "The setpoint",
            "7 °C is kept only for some inputs. Beyond them the water is warmer.",
            f"kept at {met.sum()} of {met.size} points; {chilled.min():.1f} to {chilled.max():.1f} °C in all",
            "Kept at some points and not at others, and never colder",
            met.any() and not met.all() and chilled.min() >= SETPOINT - AT_LIMIT,
        ),
        Claim(
            "Heat balance",
            "The condenser water takes the evaporator's heat and the compressor's power.",
            f"out by {imbalance:.0e} kW at most, from the water's flows and temperatures",
            "Within 0.001 kW",
            imbalance <= 1e-3,
        ),
    ]
    plots = [
        Plot(f"{title}, °C", label, "Condenser inlet, °C", [surface(x, inlets, outputs[name], step)], note + flat)
        for label, x, outputs, steps, note in (
            ("Condenser flow, kg/s", flows, by_flow, (2, 1), f"The chilled water enters at {RETURN:g} °C."),
            ("Evaporator inlet, °C", returns, by_return, (2, 2), f"The condenser flow is {CONDENSER_FLOW} kg/s."),
        )
        for title, name, step, flat in (
            ("Water leaving the condenser", "condenser_return_temperature", steps[0], " The dark plateau is 40 °C."),
            ("Water leaving the evaporator", "supply_temperature", steps[1], " The pale plain is 7 °C."),
        )
    ]
    method = (
        f"The {bench.paper.chillers[0].model} of the plant “paper” is held at each point until it is steady, with "
        f"{EVAPORATOR_FLOW} kg/s of chilled water and a setpoint of {SETPOINT:g} °C."
    )
    return Experiment("The chiller's steady states", method, claims, plots)
