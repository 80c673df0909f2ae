"""The paper's three days in closed loop."""

import numpy as np
import pandas as pd

from ..report.page import BLACK, BLUE, GREEN, GREY, PURPLE, VERMILION
from ..results.folder import RESULTS
from ..scenario import ScenarioOptions
from ..study.run import run
from .bench import AT_LIMIT, COIL_LIMIT, CONDENSER_LIMIT, Bench
from .evidence import Claim, Experiment, Plot, level, line

PAPER_COP = 5.84
SETTLED_STEPS = 3  # of unmet load in a row, after which the coil's lag has passed


def closed_loop(bench: Bench) -> Experiment:
    plant, folder = bench.paper, bench.folder / "closed-loop"
    summary = run(plant, folder, ScenarioOptions(peak_load="130%"))
    rows = pd.read_csv(folder / RESULTS).iloc[1:]
    load, capacity, max_flow = rows["coil[1].load"], plant.nominal_capacity, plant.coils[0].max_flow
    short = rows["unmet_load"] > 1e-3 * load
    overloaded = short & (load > capacity)
    settled = rows[overloaded.rolling(SETTLED_STEPS).sum() == SETTLED_STEPS]
    flow_share, returned = settled["coil[1].applied_flow"] / max_flow, settled["coil[1].return_temperature"]
    warmest = rows["coil[1].return_temperature"].max()
    hottest = rows.filter(regex=r"\]\.condenser_return_temperature").max(axis=None)
    fraction = rows["storage.cold_fraction"]
    moving = np.sign(rows["storage.applied_flow"][rows["storage.applied_flow"].abs() > 1e-6])
    cop, design_cops = summary["plant_cop"] or 0, np.array([each.nominal_cop for each in plant.chillers])

    claims = [
        Claim(
            "The load",
            "With a peak of 130% of capacity, it is met most of the time, but not always.",
            f"met in {1 - short.mean():.0%} of the steps, with a peak of {load.max() / capacity:.0%}; "
            f"{summary['unmet_share']:.1%} of its energy is unmet",
            "Met in over half the steps, and not in all",
            0 < short.mean() < 0.5 and abs(load.max() / capacity - 1.3) < 0.005,
        ),
        Claim(
            "The coil under overload",
            "Its flow and its return temperature both saturate.",
            f"at least {flow_share.min():.1%} of the maximum flow and {returned.min():.3f} °C, in {len(settled)} steps",
            "99% of the flow and 15 °C to 0.01 K, from the third step of unmet load above capacity",
            len(settled) > 0 and flow_share.min() >= 0.99 and (returned - COIL_LIMIT).abs().max() <= 0.01,
        ),
        Claim(
            "Water temperatures",
            "They are within bounds at all times.",
            f"coil return {warmest:.3f} °C and condenser return {hottest:.2f} °C at most",
            "At most 15 °C and 40 °C, to 1e-6 K",
            warmest <= COIL_LIMIT + AT_LIMIT and hottest <= CONDENSER_LIMIT + AT_LIMIT,
        ),
        Claim(
            "Tank and commands",
            "The tank stays 5% to 95% cold, and every command is feasible.",
            f"{fraction.min():.1%} to {fraction.max():.1%} cold; {summary['repaired_steps']} steps repaired",
            "Within those bounds, with no repair",
            fraction.between(0.05 - 1e-9, 0.95 + 1e-9).all() and not summary["repaired_steps"],
        ),
        Claim(
            "Plant COP",
            f"{PAPER_COP}, which is 80% to 93% of the chillers' design COPs.",
            f"{cop:.2f}, which is {cop / design_cops.max():.0%} to {cop / design_cops.min():.0%} of the design COPs",
            "Not judged: weather, load, pumps and rules all differ, so a close match is partly chance",
            None,
        ),
        Claim(
            "Oscillation",
            "Frequent changes of the tank's flow make the temperatures oscillate.",
            f"the tank's flow reverses {np.count_nonzero(np.diff(moving))} times in three days",
            "Not judged: it belongs to the paper's rules, and not to the plant",
            None,
        ),
    ]
    method = (
        "This is what ccwp-fmu run does with no options: the FMU of the plant “paper” under our price-aware rules. "
        "The paper's data and rules are not published, so the load, price and weather are synthetic, and only the "
        "behaviour can be compared. No parameter was tuned toward the paper's COP."
    )
    return Experiment("Three days in closed loop", method, claims, _plots(rows, capacity, max_flow))


def _plots(rows: pd.DataFrame, capacity: float, max_flow: float) -> list[Plot]:
    hours = rows["time"] / 3600

    def plot(title: str, unit: str, lines: dict[str, tuple[str, str]], bound: tuple[str, float] | None = None) -> Plot:
        traces = [line(label, hours, rows[name], colour) for name, (label, colour) in lines.items()]
        return Plot(title, "Hours", unit, traces + ([level(bound[0], hours, bound[1])] if bound else []))

    cooling = {"coil[1].load": ("Required", GREY), "cooling_delivered": ("Delivered", BLUE)}
    flows = {"coil[1].applied_flow": ("Coil", BLUE), "storage.applied_flow": ("Tank (+ charges)", PURPLE)}
    chilled = {
        "coil[1].return_temperature": ("Coil return", VERMILION),
        "load_supply_temperature": ("Coil supply", BLUE),
    }
    condenser = {
        "condenser_return_temperature": ("To towers", VERMILION),
        "condenser_supply_temperature": ("From towers", BLUE),
    }
    return [
        plot("Outside air, synthetic", "°C", {"wet_bulb": ("Wet bulb", GREEN)}),
        plot("Electricity, synthetic", "per kWh", {"price": ("Price", BLACK)}),
        plot("Cooling", "kW", cooling, ("Nominal capacity", capacity)),
        plot("Water flows", "kg/s", flows, ("Coil's maximum", max_flow)),
        plot("Chilled water", "°C", chilled, ("Limit", COIL_LIMIT)),
        plot("Condenser water", "°C", condenser, ("Limit", CONDENSER_LIMIT)),
    ]
