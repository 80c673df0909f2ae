"""The runs whose numbers are pinned: `paper` and `physical` under given commands. Any release's code can run them."""

import csv

import ccwp_fmu
from tests.release import conditions
from tests.release.pins import FIRST, FROZEN, digest, plant_named, released

# The plant's own totals. What is made of them, such as the score, may be corrected.
FIGURES = (
    *("cooling_delivered_kwh", "unmet_load_kwh", "electricity_kwh", "cost", "storage_change_kwh", "peak_power_kw"),
    *("chiller_starts", "repaired_steps", "steps", "duration_s"),
)
STEPPED = [
    *(f"{name} {part} engineering" for name in FROZEN for part in ("plant", "chiller1", "chiller2", "tower1")),
    "physical plant si",
]


def outcome(folder, summary):
    with (folder / "results.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    stamps = [row.pop("timestamp") for row in rows]
    figures = {key: summary[key] for key in FIGURES}
    return {"columns": digest(rows), "timestamps": [stamps[0], stamps[-1], len(stamps)], "figures": figures}


def scenario(name, folder):
    data = conditions.data_options(plant_named(name), folder / "data.csv")
    return ccwp_fmu.ScenarioOptions(days=len(conditions.DAYS), step=1200, **data)


def run_commands(name, folder, native=False):
    inputs = ccwp_fmu.Simulator(plant_named(name)).inputs
    starts = {key: inputs[key] for key in _first_inputs(name, "plant") if not key.endswith(("load", "wet_bulb"))}
    table = conditions.write_hourly(folder / "commands.csv", list(conditions.commands(starts, conditions.HOURS)))
    return outcome(folder, ccwp_fmu.run(name, folder, scenario(name, folder), commands=table, native=native))


def stepped(case):
    name, part, units = case.split()
    simulator = ccwp_fmu.Simulator(plant_named(name), part, units=units)
    starts = {key: simulator.inputs[key] for key in _first_inputs(name, part)}
    rows = [simulator.outputs]
    for step, inputs in enumerate(conditions.commands(starts, 48)):
        rows.append(simulator.step(inputs, (600, 45, 3600, 1000.1)[step % 4]))
    return digest(rows)


def _first_inputs(name, part):
    """An input that came later must not draw from the random stream."""
    variables = released(FIRST, "variables")[f"{name} {part} engineering"]
    return [key for key, facts in variables.items() if facts["causality"] == "input"]
