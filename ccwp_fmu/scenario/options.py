"""What a user can say about a run's dates and data files."""

import numbers
import os
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class ScenarioOptions:
    """Each field is the flag of `run` with the same name. Paths are kept as text, so that `asdict` gives JSON."""

    start: str | None = None
    days: float = 3.0
    step: float = 600.0
    timezone: str | None = None
    weather: str | Path | None = None
    load: str | Path | None = None
    price: str | Path | None = None
    weather_column: str | None = None
    load_column: tuple[str, ...] = ()
    price_column: str | None = None
    weather_unit: str | None = None
    load_unit: str | None = None
    price_unit: str | None = None
    peak_load: str | None = None
    load_point: str | None = None
    price_node: str | None = None
    data_timezone: str | None = None
    date_order: str | None = None
    stamps: str | None = None
    time_unit: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    fill_gaps: bool = False
    typical_year: bool = False

    def __post_init__(self) -> None:
        for name in ("weather", "load", "price"):
            if (path := getattr(self, name)) is not None:
                object.__setattr__(self, name, os.fspath(path))
        for name in ("start", "peak_load"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, str(value))
        for name in ("days", "step"):
            if isinstance(value := getattr(self, name), numbers.Real):
                object.__setattr__(self, name, float(value))
        columns = self.load_column
        object.__setattr__(self, "load_column", (columns,) if isinstance(columns, str) else tuple(columns or ()))
