"""The benchmark's scenarios as the plant and the options of an environment."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..benchmarking.days import SCORED_DAYS, TRAINING_DAYS
from ..benchmarking.scenarios import PLANT, standard
from ..core.errors import UserError
from ..scenario.options import FORECAST_FIELDS
from .options import DefaultPlant


@contextmanager
def with_benchmark(plant: Any, options: Mapping[str, Any]) -> Iterator[tuple[Any, Mapping[str, Any]]]:
    """The option `benchmark`, replaced by what it stands for. Its files are there until the block ends."""
    given = dict(options)
    if (named := given.pop("benchmark", None)) is None:
        yield plant, given
        return
    scenario = standard(named)
    with tempfile.TemporaryDirectory(prefix="ccwp-") as name:
        scenario.write(folder := Path(name))
        data = asdict(scenario.options(folder, with_training=True))
        fixed = {field: value for field, value in data.items() if field not in FORECAST_FIELDS}
        fixed |= {"evaluation_share": SCORED_DAYS / (TRAINING_DAYS + SCORED_DAYS)}
        clashes = [field for field, value in given.items() if field in fixed and value != fixed[field]]
        for field in clashes + ["plant"] * (not isinstance(plant, DefaultPlant)):
            raise UserError(f"The scenario {scenario.name} has its own {field}. Leave that option out.")
        whole = {"episode_days": SCORED_DAYS} if given.get("split") == "evaluation" else {}
        yield folder / PLANT, whole | given | fixed
