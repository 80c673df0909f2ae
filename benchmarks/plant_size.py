"""Build time and step time of the Python FMU, for each chiller, with 2, 20 and 200 chillers and as many towers.

Build is reading the plant file, writing the equations and exporting the FMU. A step is one hour in FMPy, with all
outputs read. Linear growth, or better, is a ratio of at most 1; the target allows for noise.
"""

import functools
import itertools
import tempfile
from contextlib import ExitStack
from pathlib import Path

from ccwp_fmu import export
from ccwp_fmu.fmi.driver import FmuDriver
from ccwp_fmu.model.equipment.chiller.parts.catalogue import PAPERS_MODELS
from ccwp_fmu.parts import cached_system
from ccwp_fmu.plants.load import parse_plant

from .figures import Figure, best_times

SIZES = (2, 20, 200)
STEPS = 20


def build(chillers: int, path: Path) -> None:
    models = zip(range(chillers), itertools.cycle(PAPERS_MODELS))
    tables = [f'[[chiller]]\nmodel = "{model}"\nnominal_capacity = {800 + number}' for number, model in models]
    cached_system.cache_clear()
    export(parse_plant("\n".join(["[storage]", *tables])), path)


def step(fmu: FmuDriver) -> None:
    for _ in range(STEPS):
        fmu.step({}, 3600)


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        paths = [Path(folder, f"{size}.fmu") for size in SIZES]
        builds = best_times(*(functools.partial(build, *each) for each in zip(SIZES, paths, strict=True)), rounds=3)
        fmus = [stack.enter_context(FmuDriver(path)) for path in paths]
        steps = [time / STEPS for time in best_times(*(functools.partial(step, fmu) for fmu in fmus))]
    return [
        Figure(
            f"{what} time for each chiller, {large} against {small} chillers",
            (after / large) / (before / small),
            at_most=1.25,
            detail=f"{after * 1e3:,.2f} ms against {before * 1e3:,.2f} ms",
        )
        for what, times in (("Build", builds), ("Step", steps))
        for (small, before), (large, after) in itertools.pairwise(zip(SIZES, times, strict=True))
    ]
