"""EnergyPlus weather files."""

import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.errors import UserError
from ..tables.cells import zones
from ..tables.cells.dates import NO_YEAR, YEARS, days_from_parts
from ..tables.rows import text_of, text_rows
from ..tables.times.clock import DAY
from ..tables.times.record import Times
from .air import Air

_FIELDS = [0, 1, 2, 3, 4, 6, 7, 8, 9]  # year, month, day, hour, minute, dry bulb, dew point, humidity, pressure


def is_epw(content: bytes, path: Path) -> bool:
    head = content[:200_000].replace(b"\0", b"").upper()  # the words are ASCII, in any encoding
    located = re.match(rb'\W*LOCATION"?\s*[,;\t]', head)
    return path.suffix.lower() == ".epw" or bool(located and b"DATA PERIODS" in head)


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan


def read_epw(content: bytes, label: str, encoding: str | None = None) -> tuple[Times, Air, float, list[str]]:
    """The times, the air, the latitude, and warnings. A row's index is its line number less one."""
    text = text_of(content, label, encoding).replace('"', "")
    located = re.search(r"^\W*LOCATION *([,;\t])(.*)", text[:200_000], re.IGNORECASE | re.MULTILINE)
    if not located:
        raise UserError(f"The {label} has no LOCATION line, so it is no EPW file. Give one, or name a table .csv.")
    # A place's name may hold commas, so count from the end.
    place = [_number(cell) for cell in located[2].strip(located[1] + " ").split(located[1])]
    latitude, _, offset, elevation = ([np.nan] * 4 + place)[-4:]
    lines, table = _data_rows(text, located[1], label)
    year, month, day, hour, minute, dry_bulb, dew_point, humidity, pressure = table.T

    days = days_from_parts(np.full(len(year), NO_YEAR), month, day)
    wrong = np.isnan(days) | ~np.isin(hour, range(25)) | ~((minute >= 0) & (minute <= 60))
    if wrong.any():
        raise UserError(f"The {label}, line {lines[np.argmax(wrong)] + 1}: there is no such date and time. Correct it.")
    clock = (hour - (hour.min() > 0)) * 3600 + _within_hour(year, days, hour, minute)
    if hour.min() == 0 and not minute.any():  # hours 0 to 23 are plain times of day
        clock = hour * 3600

    dated = days_from_parts(year, month, day) * DAY + clock
    several_years = len(np.unique(days * DAY + clock)) < 0.9 * len(np.unique(dated)) and not np.isnan(dated).any()
    actual = not np.isnan(dated).any() and np.ptp(dated) < 367 * DAY and year.min() in YEARS
    times = Times(
        "standard" if several_years else "calendar",
        dated if several_years or actual else days * DAY + clock,
        lines,
        site_zone=zones.fixed(round(offset * 60) * 60) if abs(offset) <= 14 else None,
        ending=bool(clock.min() > 0),
        year=int(np.median(year)) if actual and not several_years else None,
    )
    warnings = []
    if 0 < np.max(humidity[humidity <= 110], initial=0) <= 1.1:
        humidity = 100 * humidity
        warnings.append(f"The humidity in the {label} stays below 1.1, so it is taken as a fraction and not in %.")
    air = Air(
        np.where(np.abs(dry_bulb) < 99, dry_bulb, np.nan),
        np.where((humidity > 0) & (humidity <= 110), humidity / 100, np.nan),
        np.where(np.abs(dew_point) < 99, dew_point, np.nan),
        np.where((pressure > 31_000) & (pressure < 120_000), pressure, np.nan),
        elevation if -1000 < elevation < 9000 else None,
    )
    if (distance := air.disagreement) > 3:
        warnings.append(
            f"The humidity and the dew point in the {label} disagree, by {distance:.0f} K of dew point. The humidity "
            "is used. If it is the wrong one, replace it with 999, which marks it as missing."
        )
    return times, air, latitude, warnings


def _data_rows(text: str, delimiter: str, label: str) -> tuple[np.ndarray, np.ndarray]:
    rows = (
        (index, row) for index, row in enumerate(text_rows(text, delimiter, label)) if row and row[0].strip().isdigit()
    )
    lines, blocks = [], []
    while chunk := list(itertools.islice(rows, 10_000)):
        for index, row in chunk:
            # The last field that we read must be followed by another, or it may have been cut short.
            if len(row) <= _FIELDS[-1] + 1:
                raise UserError(f"The {label}, line {index + 1}: the row is cut short. Complete it or remove it.")
        lines.append(np.array([index for index, _ in chunk]))
        blocks.append(np.array([[_number(row[field]) for field in _FIELDS] for _, row in chunk]))
    if not blocks:
        raise UserError(f"The {label} has no rows of weather below its header. Download it again.")
    table = np.concatenate(blocks)
    return np.concatenate(lines), np.where(np.abs(table) < 1e9, table, np.nan)


def _within_hour(year: np.ndarray, days: np.ndarray, hour: np.ndarray, minute: np.ndarray) -> np.ndarray:
    """Seconds after the hour's beginning. Hour 1 runs from 00:00 to 01:00, and an hourly row is for its end."""
    hours = pd.Series(minute).groupby([np.nan_to_num(year), days, hour])
    if hours.nunique().median() > 1:
        # Minutes 30, 0 end the two halves of the hour; 0, 30 begin them.
        zero_is_last = (hours.last() == 0).mean() > 0.9
        return 60 * np.where((minute == 0) & zero_is_last, 60, minute)
    each_hour = round(hours.size().median())
    return 3600.0 * (hours.cumcount().to_numpy() % each_hour + 1) / each_hour
