"""The run's dates as EnergyPlus takes them: whole days of standard time, at its own time step."""

import calendar
import math
import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

from ..core.errors import UserError
from ..core.files import read_bytes
from ..core.limits import MAX_DATA_FILE_BYTES
from ..core.text import decode
from ..scenario import Scenario
from ..tables.cells import zones
from .building import OURS, Building

DAY = 86400.0
ROUNDING = 1e-3  # s
_STEPS_PER_HOUR = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60)
_EPW_HEADER_LINES = 8


@dataclass(frozen=True)
class Period:
    first: date
    lead: float  # s from EnergyPlus's first midnight to the run's start
    length: float  # s

    @property
    def last(self) -> date:
        return self.first + timedelta(days=math.ceil((self.lead + self.length) / DAY) - 1)

    @property
    def last_to_ask_for(self) -> date:
        """EnergyPlus ends a day early if it starts from 28 February of a leap year on, and goes into another year."""
        year = self.first.year
        is_miscounted = calendar.isleap(year) and self.first >= date(year, 2, 28) and self.last.year > year
        return self.last + timedelta(days=is_miscounted)

    @property
    def has_leap_day(self) -> bool:
        years = filter(calendar.isleap, range(self.first.year, self.last.year + 1))
        return any(self.first <= date(year, 2, 29) <= self.last for year in years)


def zone_step(building: Building) -> float:
    """In s. A count that does not divide an hour becomes the nearest that does, as in EnergyPlus."""
    steps = building.of("timestep")
    if not steps:
        return 900.0
    asked = steps[0].data.get("number_of_timesteps_per_hour")
    asked = asked if isinstance(asked, int | float) and asked > 0 else 6
    if (count := min(_STEPS_PER_HOUR, key=lambda each: abs(each - asked))) != asked:
        steps[0]["number_of_timesteps_per_hour"] = count
    return 3600 / count


def period_of(scenario: Scenario) -> Period:
    start = scenario.timestamps[0]
    instant = start.timestamp()
    days, lead = divmod(instant + zones.standard_offset(start.tzinfo, instant), DAY)
    if lead % scenario.step:
        raise UserError(
            f"The run starts at {start}, between two of the building's time steps of {scenario.step / 60:g} min. "
            "Give a --start on the hour."
        )
    return Period((datetime(1970, 1, 1) + timedelta(days=days)).date(), lead, scenario.steps * scenario.step)


def set_period(building: Building, period: Period) -> None:
    """One run period on the real calendar, with the building's own choices of holidays and daylight saving."""
    periods = building.of("runperiod")
    choices = {key: value for each in periods[:1] for key, value in each.data.items() if key.startswith(("use", "app"))}
    for each in periods:
        building.remove(each)
    dates = {
        f"{end}_{part}": value
        for end, day in (("begin", period.first), ("end", period.last_to_ask_for))
        for part, value in (("month", day.month), ("day_of_month", day.day), ("year", day.year))
    }
    building.add("RunPeriod", f"{OURS} Run", **dates, **choices)
    building.simulate(run_periods=True)


def read_epw(path: Path) -> list[str]:
    lines = re.split(r"\r\n?|\n", decode(read_bytes(path, "weather file", MAX_DATA_FILE_BYTES)).strip())
    if not lines[0].upper().startswith("LOCATION,"):
        raise UserError(f"The weather file {path} is not an EPW file, which EnergyPlus needs. Give one.")
    return lines


def weather_for(lines: list[str], period: Period) -> str:
    """EnergyPlus skips a 29 February that the file lacks or does not declare, and would then be a day ahead of us."""
    header, rows = lines[:_EPW_HEADER_LINES], [line.split(",", 3) for line in lines[_EPW_HEADER_LINES:] if line]
    if period.has_leap_day:
        header = [re.sub(r"(?i)^(HOLIDAYS/DAYLIGHT SAVINGS?),[^,]*", r"\1,Yes", line) for line in header]
        days = [[cell.strip().lstrip("0") for cell in row[1:3]] for row in rows]
        if ["2", "29"] not in days and (picks := [k for k, day in enumerate(days) if day == ["2", "28"]]):
            rows[picks[-1] + 1 : picks[-1] + 1] = [[rows[k][0], "2", "29", *rows[k][3:]] for k in picks]
    return "\n".join([*header, *map(",".join, rows), ""])
