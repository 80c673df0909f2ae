"""A closed-loop year on the native `controlled` FMU against EnergyPlus, and ten years against one.

Both sides have the chillers, towers, load and weather of `energyplus_plant.py`, and write no results. EnergyPlus's time
is that of its process. Ours is from reset to the last step, with load, price and wet bulb set before each `doStep`, and
four outputs read after it. The FMU's internal step is always 60 s.

`run(..., out=None, native=True)` is timed on synthetic days at 600 s. The time of a day more is that of three years
less that of one, so it includes making the scenario and adding up the key figures, but not setting up.
"""

import ctypes
import functools
import tempfile
from contextlib import ExitStack
from datetime import date
from pathlib import Path

import numpy as np

from ccwp_fmu import ScenarioOptions, export, run
from ccwp_fmu.engine.cache import cached_library
from ccwp_fmu.engine.toolchain import find_compiler
from ccwp_fmu.fmi.c_sources import fmi_headers
from ccwp_fmu.parts import build_system
from ccwp_fmu.scenario import build_scenario

from .energyplus_plant import daily_load, reference_plant, simulate, tampa, write_model
from .figures import Figure, best_times, flat, usage_of
from .fmu import Running

PLANT = reference_plant()
INPUTS = ("wet_bulb", "price", "coil[1].load")
OUTPUTS = ("cooling_energy", "total_power", "load_supply_temperature", "cost")


class Signals(ctypes.Structure):
    _fields_ = [("references", ctypes.c_void_p), ("count", ctypes.c_size_t), ("values", ctypes.c_void_p)]


def references(names) -> list[int]:
    known = [variable.name for variable in build_system(PLANT, "controlled").variables]
    return [known.index(name) for name in names]


@functools.cache
def inputs_for(h: int) -> np.ndarray:
    given = build_scenario(PLANT, ScenarioOptions(weather=tampa(), start="2017-01-01", days=365, step=h))
    load = daily_load()[np.arange(given.steps) * h // 3600 % 24]
    return np.column_stack([given.values["wet_bulb"], given.values["price"], load])


def in_c(running: Running, h: int, table: np.ndarray) -> float:
    sources = fmi_headers() | {"master.c": Path(__file__).with_name("master.c").read_text(encoding="utf-8")}
    master, fmu = ctypes.CDLL(str(cached_library(find_compiler(), sources))), running.fmu
    arrays = [(np.array(references(INPUTS), np.uintc), table), (np.array(references(OUTPUTS), np.uintc), np.zeros(4))]
    signals = [ctypes.byref(Signals(names.ctypes.data, len(names), values.ctypes.data)) for names, values in arrays]
    functions = fmu.dll.fmi2SetReal, fmu.dll.fmi2DoStep, fmu.dll.fmi2GetReal
    if master.play(ctypes.c_void_p(fmu.component), *functions, *signals, ctypes.c_long(len(table)), ctypes.c_double(h)):
        raise RuntimeError("The FMU refused a step.")
    return arrays[1][1][0]


def in_fmpy(running: Running, h: int, table: np.ndarray) -> float:
    inputs, outputs = references(INPUTS), references(OUTPUTS)
    for row in table.tolist():
        running.fmu.setReal(inputs, row)
        running.step(h)
        values = running.fmu.getReal(outputs)
    return values[0]


def our_time(running: Running, host, h: int, years: int = 1) -> float:
    table = np.tile(inputs_for(h), (years, 1))

    def play() -> None:
        running.fmu.reset()
        running.initialise()
        if not np.isclose(host(running, h, table), table[:, 2].sum() * h / 3600, rtol=1e-3):
            raise RuntimeError("The plant did not meet its load.")

    return best_times(play, rounds=3)[0]


def run_against_stepping(running: Running) -> Figure:
    def ours(years: int) -> None:
        run(PLANT, None, ScenarioOptions(days=365 * years), native=True)

    one, three = best_times(functools.partial(ours, 1), functools.partial(ours, 3))
    more, stepping = (three - one) / 730, our_time(running, in_c, 600) / 365
    measure = "A day more of `run(out=None, native=True)` over a day of the native FMU's own stepping"
    return Figure(measure, more / stepping, at_most=8, detail=f"{more * 1e3:.2f} against {stepping * 1e3:.2f} ms")


def energyplus_time(folder: Path, h: int) -> float:
    write_model(folder, date(2017, 1, 1), 365, h)
    return best_times(functools.partial(simulate, folder), rounds=2)[0]


def measure() -> list[Figure]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        running = Running(stack, export(PLANT, folder / "plant.fmu", "controlled", native=True))
        theirs = {h: energyplus_time(folder, h) for h in (60, 600)}
        figures = []
        for step, label, host, h, target in (
            (60, "a C host at 60 s", in_c, 60, 100),
            (60, "FMPy with hourly inputs", in_fmpy, 3600, 100),
            (60, "FMPy at 60 s", in_fmpy, 60, None),
            (600, "a C host at 600 s", in_c, 600, None),
        ):
            ours = our_time(running, host, h)
            measure = f"A year: EnergyPlus at {step} s over the native FMU in {label}"
            detail = f"{theirs[step]:.1f} s against {ours:.3f} s"
            figures.append(Figure(measure, theirs[step] / ours, target, detail=detail))
        figures.append(run_against_stepping(running))
        one, ten = (our_time(running, in_c, 600, years) / years / 365 * 1e6 for years in (1, 10))
        short, long = (usage_of("run", "physical", "--native", "--days", days, "--out", folder) for days in (365, 3650))
    return [
        *figures,
        flat("The native FMU: time for each day, ten years over one", ten, one, "us"),
        flat("`run --native`: time for each day, ten years over one", long.seconds / 3.65, short.seconds / 0.365, "ms"),
        flat(
            "`run --native`: memory for each day, ten years over one",
            long.megabytes / 3.65,
            short.megabytes / 0.365,
            "kB",
        ),
    ]
