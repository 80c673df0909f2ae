"""Where the releases' fixtures are, and how today's values are compared with them."""

import functools
import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import ccwp_fmu

HERE = Path(__file__).parent
FIRST, SECOND = RELEASES = ("f30ff27", "4fee9ef")  # by their commits, the oldest first
LAST = RELEASES[-1]
FORMAT_1 = ("paper", "physical", "campus", "external", "no_tank", "every_key")
PLANTS = {FIRST: FORMAT_1, SECOND: (*FORMAT_1, "detailed", "cold", "ice", "metered")}
FROZEN = ("paper", "physical")  # the only plants whose numbers are pinned
STRETCHES = 4
TOLERANCE = 1e-9  # of a column's size; processors and C libraries differ in the last digits


def plant_source(name):
    return name if name in (*FROZEN, "detailed") else HERE / "plants" / f"{name}.toml"


@functools.cache
def plant_named(name):
    return ccwp_fmu.load_plant(plant_source(name))


def stored(release, name):
    return gzip.decompress((HERE / "fixtures" / release / f"{name.replace(' ', '_')}.gz").read_bytes())


@functools.cache
def released(release, name):
    return json.loads(stored(release, f"{name}.json"))


def unpickled(release, name):
    return pickle.loads(stored(release, f"{name}.pickle"))


def digest(rows):
    """For each column, a weighted mean over each quarter of the rows.

    This keeps the fixtures small, and every value still counts. The weights differ, so the order counts too.
    """
    digests = {}
    for name in rows[0]:
        stretches = np.array_split(np.array([row[name] for row in rows], dtype=float).ravel(), STRETCHES)
        means = [np.average(each, weights=2 + np.sin(np.arange(len(each)))) for each in stretches]
        digests[name] = [float(f"{mean:.12g}") for mean in means]
    return digests


def assert_as_released(now, then, where=""):
    """All that the release had is still there, with the same value. A mapping may have gained keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}/{key} is gone"
            assert_as_released(now[key], value, f"{where}/{key}")
    elif isinstance(then, list) and then and all(isinstance(each, float) for each in then):
        assert list(now) == pytest.approx(then, rel=0, abs=TOLERANCE * max(1, *map(abs, then))), where
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, (one, other) in enumerate(zip(now, then, strict=True)):
            assert_as_released(one, other, f"{where}/{index}")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=TOLERANCE, abs=TOLERANCE), where
    else:
        assert now == then, where
