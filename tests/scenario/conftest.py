import itertools

import pandas as pd
import pytest

from ccwp_fmu.core.errors import UserError
from ccwp_fmu.plants import load_plant
from ccwp_fmu.scenario import ScenarioOptions, build_scenario


@pytest.fixture(scope="session")
def plant():
    return load_plant("paper")


@pytest.fixture
def write(tmp_path):
    """Write text, bytes or lines to a new file."""
    numbers = itertools.count()

    def write(content, suffix=".csv"):
        path = tmp_path / f"data{next(numbers)}{suffix}"
        if not isinstance(content, str | bytes):
            content = "\n".join(content) + "\n"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def build(plant):
    """A scenario of one-hour steps, `hours` long."""

    def build(hours=None, plant=plant, **options):
        if hours is not None:
            options["days"] = hours / 24
        if options.get("load") is not None:
            options.setdefault("weather", "synthetic")
        return build_scenario(plant, ScenarioOptions(**{"step": 3600, **options}))

    return build


@pytest.fixture(scope="session")
def refused(build):
    """The message with which `build` refuses."""

    def refused(hours=None, **options):
        with pytest.raises(UserError) as error:
            build(hours, **options)
        return str(error.value)

    return refused


@pytest.fixture
def hourly(write):
    """A table with a row for each value, from 1 July 2024."""

    def hourly(header, values, start="2024-07-01", every="1h", separator=","):
        stamps = pd.date_range(start, periods=len(values), freq=every)
        return write([f"time{separator}{header}", *(f"{t}{separator}{v}" for t, v in zip(stamps, values, strict=True))])

    return hourly
