"""A tank by itself, with water of any temperature at its inlets."""

import numpy as np

from ccwp_fmu.core.builder import Builder
from ccwp_fmu.core.system import Variable
from ccwp_fmu.engine.stepper import Stepper
from ccwp_fmu.model.equipment.storage.role import PREFIX, StoragePlace
from ccwp_fmu.plants.load import parse_plant

CHILLER = "[[chiller]]\nnominal_capacity = 2000\nnominal_cop = 6\n"


def plant_with(keys, kind="stratified", top=""):
    return parse_plant(f'{top}\n{CHILLER}[storage]\nkind = "{kind}"\n{keys}')


def run(plant, rows, dt, setpoint=7.0):
    """Each row is a flow, a cold inlet and a warm inlet. Gives each output from its start value on, and `heat`."""
    builder = Builder("engineering")
    flow, cold, warm = (builder.input(Variable(name, "1", name)) for name in ("flow", "cold", "warm"))
    place = StoragePlace(builder, plant, PREFIX, plant.storage)
    place.setpoint = setpoint
    place.step(place.within_bounds(flow), cold, warm)
    builder.output(Variable("heat", "kWh", "Heat held"), place.heat_held("next"), place.heat_held("initial"))
    system = builder.build("tank", "", "", dt)
    stepper = Stepper(system)
    results = [stepper.y.copy()]
    for row in rows:
        stepper.u[:] = row
        stepper.step(dt)
        results.append(stepper.y.copy())
    return dict(zip((each.name.removeprefix(PREFIX) for each in system.outputs), np.array(results).T, strict=True))
