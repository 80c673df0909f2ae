"""What a table says of its clock: the zone, and whether a time begins or ends its interval."""

import re
from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np

from . import dates, zones
from .table import Table, words
from .times import Times

ENDING = r"\b(?:end|ending|ended|ends|he|hourending|endtime|to|until)\b"
BEGINNING = r"\b(?:start|starting|begin|beginning|hb|from)\b"


def with_ending(table: Table, times: Times, clock: np.ndarray, numbered: bool) -> Times:
    times = replace(times, hours=clock / 3600 if numbered else None)
    header = " ".join(words(table.names[column]) for column in times.columns)
    if re.search(BEGINNING, header):
        return times
    titles = words(" ".join(cell for row in table.preamble for cell in row))
    if re.search(ENDING, header) or re.search(r"\b(?:hour|interval|period) ending\b", titles):
        return replace(times, ending=True)
    first, last = clock[np.argmin(times.seconds)], clock[np.argmax(times.seconds)]
    if clock.min() > 0 and clock.max() >= 86400 and (numbered or (first < 86400 <= last)):
        warning = (
            f"The days of the {table.label} run up to 24:00, so each time is taken as the end of its interval. "
            "If it is the start, give --stamps start."
        )
        return replace(times, ending=True, warnings=() if numbered or table.what == "weather" else (warning,))
    return times


def with_zone(table: Table, times: Times, offsets: np.ndarray) -> Times:
    for column in table.named("tz|time ?zone|zone|(?:utc |gmt |tz )?offset", "text", "number", "clock")[:1]:
        cells = table.cells(column, times.rows)
        known = {cell: zones.offset_of(cell) for cell in set(cells)}
        if None not in known.values() and np.isnan(offsets).all():
            offsets = np.array([known[cell] for cell in cells], dtype=float)
            times = replace(times, columns=(*times.columns, column))
    marked = np.isfinite(offsets)
    if marked.all():
        instants = times.seconds - offsets
        site_zone = zones.zone_with(instants, offsets) if offsets.any() else None
        return replace(times, kind="utc", seconds=instants, site_zone=site_zone)
    if marked.any():
        raise table.error(
            times.rows[np.argmax(marked != marked[0])], "some times have a zone and some have none. Give all or none."
        )
    stated = [
        " ".join(row)
        for row in table.preamble
        if re.search(r"\b(?:time ?zone|times|timestamps|tz)\b", words(" ".join(row)))
    ]
    texts = [table.names[column] for column in times.columns] + stated
    zone = next(filter(None, map(zones.zone_named_in, texts)), None)
    return replace(times, zone=zone, site_zone=zone if zone is not UTC else None)


def local_zone(table: Table, others: list[int]) -> tzinfo | None:
    """The zone of a column of local times that stands beside one in UTC."""
    named = (zones.zone_named_in(table.names[column]) for column in others)
    return next((zone for zone in named if zone and zone is not UTC), None)


def zone_by_difference(table: Table, times: Times, others: list[int]) -> tzinfo | None:
    """The zone that turns a column in UTC into the local times beside it."""
    if times.kind != "utc" and times.zone is not UTC:
        return None
    for column in others:
        name = words(table.names[column])
        if "local" in name and bool(re.search(ENDING, name)) == times.ending:
            local = dates.parse_dates(table.cells(column, times.rows))
            for days in local.days.values():
                offsets = days * 86400 + local.clock - times.seconds
                if np.all(np.abs(offsets) <= 14 * 3600) and np.ptp(offsets) <= 3600 and not np.any(offsets % 900):
                    return zones.zone_with(times.seconds, offsets)
    return None
