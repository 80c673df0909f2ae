"""Prints what the tank's sequences save a synthetic campus under a tariff. Run `python -m benchmarks.sequences`.

Each run has the last four days of one month and then three weeks of the next, of which the figures are.
"""

import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np

from ccwp_fmu import ScenarioOptions, Simulator
from ccwp_fmu.plants.tables import plant_from_tables
from ccwp_fmu.scenario import build_scenario
from ccwp_fmu.study.controllers import UNDELAYED

CAMPUS = """
format = 2
chiller = [
    { nominal_capacity = "2500 ton", nominal_cop = 6.0 },
    { nominal_capacity = "2000 ton", nominal_cop = 5.8 },
    { nominal_capacity = "1500 ton", nominal_cop = 5.5 },
]
storage = { mass = 6e6 }
"""
TARIFF = """
seasons = { summer = "June to September" }
energy = [{ price = 0.07 }, { days = "weekdays", hours = "12:00 to 18:00", price = 0.11 }]
demand = [{ price = 12 }, { season = "summer", days = "weekdays", hours = "12:00 to 18:00", price = 15 }]
"""
SEASONS = {"Winter": ("2025-01-28", 0.3, 4.0), "Summer": ("2025-06-27", 0.8, 22.0)}  # start, peak share, wet bulb
SMALL = {"format": 2, "chiller": [{"nominal_capacity": "500 ton", "nominal_cop": "0.6 kW/ton", "count": 2}]}
SCHEDULE = {"charge_hours": [22, 6], "discharge_hours": [12, 18]}
WAYS = {
    "The tank is idle": {"use_storage": False, "follow_tariff": False},
    "It goes by the price alone": {"follow_tariff": False},
    "It follows the tariff": {"follow_tariff": True},
}


def campus_data(plant, tariff, season, days):
    """Loads that peak in the afternoon, are lower at weekends, and differ from day to day."""
    start, peak, wet_bulb = SEASONS[season]
    scenario = build_scenario(plant, ScenarioOptions(start=start, days=days, tariff=tariff))
    times = scenario.timestamps[:-1]
    daily = np.maximum(np.cos((times.hour + times.minute / 60 - 15).to_numpy() * np.pi / 13), 0)
    daily *= np.where(times.day_of_week < 5, 1, 0.6)
    weather = np.interp(
        np.arange(len(times)) / 144, range(days + 1), np.random.default_rng(0).uniform(0.8, 1, days + 1)
    )
    scenario.values["coil[1].load"] = peak * plant.nominal_capacity * weather * (0.45 + 0.55 * daily)
    scenario.values["wet_bulb"] = wet_bulb + 3 * daily
    scenario.values["other_load"] = plant.nominal_capacity * (0.15 + 0.05 * daily)
    return scenario


def play(plant, scenario):
    """The plant's outputs in each step, under the rules. It is strict."""
    model = Simulator(plant, parameters={"strict": True})
    rules = Simulator(plant, "controller", parameters=UNDELAYED if plant.storage else None)
    measured, taken, rows = list(rules.inputs), model.inputs, [model.outputs]
    for step in range(scenario.steps):
        given = {name: values[step] for name, values in scenario.values.items()}
        seen = rows[-1] | given
        commands = rules.step({name: seen[name] for name in measured if name in seen}, scenario.step)
        rows.append(model.step(commands | {name: given[name] for name in given if name in taken}, scenario.step))
    return {name: np.array([row[name] for row in rows[1:]]) for name in rows[0]}


def last_month(scenario, y):
    meters, ends = scenario.billing.meters(1), np.arange(1, scenario.steps + 1) * scenario.step
    meters.add(ends[:, None], (y["total_power"] + scenario.values["other_load"])[:, None], 0.0)
    return meters.bill().summary()["months"][-1]


def main(tariff=None, text=CAMPUS):
    plant = plant_from_tables(tomllib.loads(text), "campus")
    print("| Season | | Peak, kW | Energy charge | Demand charge | Bill | Unmet, kWh | Starts |\n" + "|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "tariff.toml")).write_text(TARIFF)
        for season in SEASONS:
            scenario = campus_data(plant, tariff or path, season, 25)
            for way, keys in WAYS.items():
                y = play(plant.with_control(**keys), scenario)
                month = last_month(scenario, y)
                figures = [month[name] for name in ("peak_kw", "energy_charge", "demand_charge", "total")]
                starts = sum(values for name, values in y.items() if name.startswith("chiller[") and "starts" in name)
                figures += [each[-1] - each[4 * 144] for each in (y["unmet_energy"], starts)]
                print(f"| {season} | {way} | " + " | ".join(f"{each:,.0f}" for each in figures) + " |", flush=True)


def tanks():
    print("\n| Tank | Sequence | Peak, kW | Energy charge | Demand charge | Bill |\n" + "|---" * 6 + "|")
    cases = [("None", "", {})] + [
        (name, way, {"storage": {"kind": kind, "capacity": "3000 ton h"}, "control": {"follow_tariff": True} | keys})
        for name, kind in (("Water", "stratified"), ("Ice", "ice"))
        for way, keys in (("The tariff", {}), ("A schedule", SCHEDULE))
    ]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "tariff.toml")).write_text(TARIFF)
        for name, way, tables in cases:
            plant = plant_from_tables(SMALL | tables, "small")
            scenario = campus_data(plant, path, "Summer", 25)
            month = last_month(scenario, play(plant, scenario))
            figures = [month[name] for name in ("peak_kw", "energy_charge", "demand_charge", "total")]
            print(f"| {name} | {way} | " + " | ".join(f"{each:,.0f}" for each in figures) + " |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
    tanks()
