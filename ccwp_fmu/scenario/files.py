"""From a run's options to how each of its files is read."""

import re
from dataclasses import replace
from pathlib import Path

from ..core.errors import UserError
from ..core.files import read_bytes
from ..core.limits import MAX_DATA_FILE_BYTES
from ..tables.cells.zones import parse_zone
from ..tables.layout import read_table
from ..tables.reading import Reading
from ..tables.series import Recording
from ..tables.table import Table
from .declare import flag_of
from .options import ScenarioOptions
from .values import coil_columns, read_values

_QUANTITIES = {"load": "load", "price": "price", "other_load": "load", "co2": "co2"}  # that each source holds


def reading_of(what: str, options: ScenarioOptions) -> Reading:
    """For a file's flag, such as "load" or "other-load". A file's own options win over those for all files."""
    own = {
        setting: getattr(options, f"{what.replace('-', '_')}_{setting}")
        for setting in ("timezone", "stamps", "date_order")
    }
    is_weather = what == "weather"
    # --data-timezone covers weather only where that stands in the file of load or price.
    covered = not is_weather or options.weather in (options.load, options.price)
    flags = {setting: flag_of(f"{what}_{setting}") for setting, value in own.items() if value}
    if covered and not own["timezone"]:
        flags["default_zone"] = "--data-timezone"
    return Reading(
        what,
        holds="commands" if what == "commands" else "samples" if is_weather and not own["stamps"] else "means",
        sheet=options.sheet,
        encoding=options.encoding,
        decimal=options.decimal,
        date_order=own["date_order"] or options.date_order,
        stamps=own["stamps"] or (None if is_weather else options.stamps),
        time_unit=options.time_unit,
        zone=parse_zone(own["timezone"], f"--{what}-timezone"),
        default_zone=parse_zone(options.data_timezone, "--data-timezone") if covered else None,
        site_zone=parse_zone(options.timezone, "--timezone"),
        flags=flags,
    )


def content_of(path: str | Path, what: str) -> bytes:
    return read_bytes(Path(path), f"{what} file", MAX_DATA_FILE_BYTES)


def open_table(path: str | Path, what: str, options: ScenarioOptions) -> Table:
    return read_table(content_of(path, what), Path(path), reading_of(what, options))


def read_tables(options: ScenarioOptions, coils: int) -> dict[str, Recording]:
    """Each file of values but the weather's. One that holds several sources is read once, unless it has sheets."""
    recordings = {}
    opened: dict[str, Table] = {}
    for name, path in options.files.items():
        if name not in _QUANTITIES:
            continue
        what = name.replace("_", "-")
        if path in opened and not opened[path].sheet:
            table = replace(opened[path], reading=reading_of(what, options))
        else:
            table = opened[path] = open_table(path, what, options)
        if name == "load":
            columns = options.load_column or coil_columns(table, coils)
        else:
            columns = [column] if (column := getattr(options, f"{name}_column")) else []
        point = options.price_node if name == "price" else getattr(options, f"{name}_point")
        recordings[name] = read_values(table, columns, getattr(options, f"{name}_unit"), point, _QUANTITIES[name])
    other = recordings.get("other_load")
    if other and (unit := other.columns[0].unit) and re.search("ton|Btu|cal", unit.name):
        raise UserError(
            f"Column {other.columns[0].name!r} of the {other.label} is in {unit.name}, which is a unit of cooling. "
            "Give --other-load-column the column of electricity, in kW or kWh."
        )
    return recordings
