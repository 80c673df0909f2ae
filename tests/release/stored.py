"""What users store from Python and from hosts: how a release made each thing in mid-run, and what it then held."""

import itertools
import math
import operator
from contextlib import chdir, contextmanager
from pathlib import Path

import fmpy
import numpy as np

import ccwp_fmu
from tests.fmi.harness import Unit
from tests.release import conditions
from tests.release.pins import FIRST, SECOND, digest, plant_named

STORED_AFTER = 75  # steps of 1,700 s: on the second day, between two decisions, and with the tank in use
FIRST_CASES = ("physical plant", "physical controlled", "campus controlled", "external controlled")
CASES = {
    FIRST: FIRST_CASES,
    SECOND: (
        *FIRST_CASES,
        "detailed plant",
        *(f"{name} controlled" for name in ("detailed", "cold", "ice", "metered")),
    ),
}
PARAMETERS = {"chiller[1].evaporator_time_constant": 75.0}


def inputs_of(case, first, last):
    name, part = case.split()
    rows = conditions.disturbances(plant_named(name), 1700)
    if part == "plant":
        starts = {"coil[1].load": 1500, "coil[1].flow": 60, "storage.flow": 0, "chiller[1].on": 1, "wet_bulb": 22}
        rows = conditions.commands(starts, last)
    return itertools.islice(rows, first, last)


def begin(stepped, case):
    for inputs in inputs_of(case, 0, STORED_AFTER):
        stepped.step(inputs=inputs, h=1700)
    return stepped


def go_on(stepped, case):
    """The first step sets no input, so the stored inputs count too."""
    rows = [{}, *inputs_of(case, STORED_AFTER, STORED_AFTER + 23)]
    return digest([dict(stepped.step(inputs=inputs, h=1700)) for inputs in rows])


def as_lists(values):
    return {name: np.ravel(value).astype(float).tolist() for name, value in values.items()}


def held(stepped):
    """All that a simulator or a batch shows of itself."""
    return as_lists({**stepped.inputs, **stepped.outputs, **getattr(stepped, "parameters", {})})


@contextmanager
def fmu(case, native, folder, **options):
    name, part = case.split()
    path = ccwp_fmu.export(plant_named(name), folder / "unit.fmu", part, native=native, **options)
    unit = Unit(Path(fmpy.extract(str(path), str(folder / "unit"))))
    try:
        yield unit
    finally:
        unit.free()


def new_batch(case, **options):
    name, part = case.split()
    return ccwp_fmu.Batch(plant_named(name), 3, part, **options)


def batch(case):
    return begin(new_batch(case, parameters={key: np.array([70.0, 80, 90]) for key in PARAMETERS}), case)


def simulator(case):
    name, part = case.split()
    return begin(ccwp_fmu.Simulator(plant_named(name), part, parameters=PARAMETERS), case)


def control_a_day(controller, plant, folder):
    """Run a controller that exists already, and so remembers what it has seen."""
    scenario = ccwp_fmu.ScenarioOptions(days=0.7, step=1800, peak_load="70%")
    return ccwp_fmu.run(plant, folder, scenario, controller=lambda _: controller)


def rule_based_controller(plant):
    return ccwp_fmu.RuleBasedController(plant_named(plant), {"control.setpoint": 6.5})


def policy_controller(plant):
    import gymnasium

    from ccwp_fmu.gym import PolicyController

    version = "v0" if plant == "physical" else "v1"
    env = gymnasium.make(f"ccwp_fmu.gym:CCWP-{version}", plant=plant_named(plant), forecast_hours=(2,)).unwrapped
    policy = operator.itemgetter(slice(1, 5))  # four of the observations serve as the actions
    return PolicyController(plant_named(plant), policy, seed=3, **env.interface)


def scenario_options():
    return ccwp_fmu.ScenarioOptions(start="2021-07-02", days=0.5, step=3600, timezone="Asia/Tokyo", peak_load="85%")


def environments(release):
    """Names such as `vector_v0_direct`."""
    kinds = ["v0_supervisory", "v0_direct", "v0_data"] + ["v1_equipment", "v1_data"] * (release != FIRST)
    return [f"{shape}_{kind}" for shape in ("env", "vector") for kind in kinds]


def environment(name, folder):
    """In mid-episode. `gymnasium.make` wraps the single one, and the wrappers are Gymnasium's to keep loadable."""
    import gymnasium

    shape, version, kind = name.split("_")
    plant = plant_named("physical" if version == "v0" else "detailed")
    with chdir(folder):  # so that the pickle holds a relative path
        options = conditions.data_options(plant, Path("data.csv")) if kind == "data" else {"actions": kind}
        options |= {"plant": plant, "episode_days": 1, "step": 1800, "forecast_hours": (1, 4)}
        if shape == "vector":
            env = gymnasium.make_vec(f"ccwp_fmu.gym:CCWP-{version}", num_envs=3, **options).unwrapped
        else:
            env = gymnasium.make(f"ccwp_fmu.gym:CCWP-{version}", **options).unwrapped
    env.reset(seed=7)
    play(env, 30)
    return env


def play(env, steps):
    """Step an environment, or a vector of them, with fixed actions. Gives what each step gave."""
    shape = env.action_space.shape
    waves = (np.sin(0.37 * step + 1.3 * np.arange(math.prod(shape))) for step in range(steps))
    return [env.step(wave.round(3).reshape(shape)) for wave in waves]
