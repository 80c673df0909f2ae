"""Reading grows linearly: one and ten years of one-minute load, resampled to 600 s steps.

Each size is the best of three fresh processes, on a CSV of synthetic load in UTC. Time is the CPU time of
`build_scenario`, and memory is the rise of the process's peak resident size over it. The yardstick is pandas'
`read_csv` with `parse_dates` on the one-year file, which is told the layout and checks nothing.
"""

import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ccwp_fmu.plants import load_plant
from ccwp_fmu.scenario import ScenarioOptions, build_scenario, synthetic

from .figures import Figure


def write(path: Path, years: int) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write("time (UTC),load (kW)\n")
        for day in range(0, 365 * years, 73):
            minutes = np.arange(day * 1440, (day + 73) * 1440)
            stamps = np.datetime_as_string(np.datetime64("2010-01-01T00:00:00") + 60 * minutes).tolist()
            loads = 2000 * synthetic.load(minutes / 60) + np.random.default_rng(day).random(len(minutes))
            file.writelines(f"{stamp},{load:.2f}\n" for stamp, load in zip(stamps, loads.tolist(), strict=True))


def peak_megabytes() -> float:
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def read(path: Path, years: int) -> tuple[float, float]:
    plant = load_plant("paper")
    options = ScenarioOptions(load=path, days=365 * years, timezone="America/New_York")
    memory, start = peak_megabytes(), time.process_time()
    build_scenario(plant, options)
    return time.process_time() - start, peak_megabytes() - memory


def read_with_pandas(path: Path) -> float:
    start = time.process_time()
    pd.read_csv(path, parse_dates=[0])
    return time.process_time() - start


def in_fresh_process(task: Callable[..., Any], *arguments: object) -> Any:
    # A forked process would inherit this one's peak size, and so would a spawned one on Linux.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(task, *arguments).result()


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        one, ten = Path(folder, "one.csv"), Path(folder, "ten.csv")
        write(one, 1)
        write(ten, 10)
        seconds, megabytes = min(in_fresh_process(read, one, 1) for _ in range(3))
        ten_seconds, ten_megabytes = min(in_fresh_process(read, ten, 10) for _ in range(3))
        yardstick = min(read_with_pandas(one) for _ in range(3))
    return [
        Figure(
            "Time, ten years of minutes over one",
            ten_seconds / seconds,
            at_most=13,
            detail=f"{ten_seconds:.1f} s, {seconds:.2f} s",
        ),
        Figure(
            "Memory, ten years of minutes over one",
            ten_megabytes / megabytes,
            at_most=13,
            detail=f"{ten_megabytes:,.0f} MB, {megabytes:,.0f} MB",
        ),
        Figure(
            "Time for one year, over bare read_csv", seconds / yardstick, detail=f"{seconds:.2f} s, {yardstick:.2f} s"
        ),
    ]
