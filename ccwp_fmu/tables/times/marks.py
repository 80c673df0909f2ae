"""What a table says of its clock: the zone, and whether a time begins or ends its interval."""

import re
from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np

from ..cells import dates, zones
from ..table import Table, words
from .record import Times

ENDING = r"\b(?:end|ending|ended|ends|he|hourending|endtime|to|until)\b"
BEGINNING = r"\b(?:start|starting|begin|beginning|hb|from)\b"
_ABOUT_THE_CLOCK = r"\b(?:time ?zone|times|timestamps|tz|in (?:utc|gmt|lst|local standard time))\b"
# Not any 'standard time': Windows calls clocks with daylight saving that, as in 'W. Europe Standard Time'.
_STANDARD_TIME = r"\b(?:lst|local standard|(?:time|timestamp|date|zone|in) standard time)\b"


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
            f"If it is the start, give {table.reading.flag('stamps')} start."
        )
        return replace(
            times, ending=True, doubt_of_stamps=None if numbered or table.reading.holds == "samples" else warning
        )
    return times


def with_zone(table: Table, times: Times, offsets: np.ndarray | None = None) -> Times:
    """`offsets` are those that the cells of dates hold."""
    offsets = np.full(len(times.rows), np.nan) if offsets is None else offsets
    texts = [table.names[column] for column in times.columns]
    in_utc = zones.zone_named_in(" ".join(texts)) is UTC  # a column of zones is then about other times
    for column in table.named("tz|time ?zone|zone|(?:utc |gmt |tz )?offset", "text", "number", "clock")[:1]:
        cells = table.cells(column, times.rows)
        known = {cell: zones.offset_of(cell, table.reading.abbreviations) for cell in set(cells)}
        if None not in known.values() and np.isnan(offsets).all() and not in_utc:
            offsets = np.array([known[cell] for cell in cells], dtype=float)
            times = replace(times, columns=(*times.columns, column))
        elif len(known) == 1:
            texts += list(known)
    marked = np.isfinite(offsets)
    if marked.all():
        instants = times.seconds - offsets
        site_zone = zones.zone_with(instants, offsets) if offsets.any() else None
        return replace(times, kind="utc", seconds=instants, site_zone=site_zone)
    if marked.any():
        raise table.error(
            times.rows[np.argmax(marked != marked[0])], "some times have a zone and some have none. Give all or none."
        )
    if re.fullmatch(r"-?[0-4]?[0-9]{1,4}", offset := table.site_facts.get("utc offset seconds", "")):
        named = zones.zone_named_in(table.site_facts.get("timezone", ""))
        return replace(times, zone=zones.fixed(int(offset)), site_zone=named if named is not UTC else None)
    notes = map(" ".join, table.preamble + table.notes_below(int(times.rows[-1])))
    texts += [note for note in notes if re.search(_ABOUT_THE_CLOCK, words(note))]
    zone = next(filter(None, map(zones.zone_named_in, texts)), None)
    standard = zone is None and any(re.search(_STANDARD_TIME, words(text)) for text in texts)
    return replace(times, zone=zone, standard=standard, site_zone=zone if zone is not UTC else None)


def with_given_zone(table: Table, times: Times) -> Times:
    """Apply the clock that the user gives for the file."""
    own = table.reading.zone
    given = own or table.reading.default_zone
    site_zone = given if given is not UTC else None
    if times.kind not in ("wall", "utc"):
        return times
    times = replace(times, site_zone=times.site_zone or site_zone)
    if times.kind == "utc":
        return times
    if times.zone is None:
        return replace(times, zone=given)
    loose, flag = zones.is_loose(times.zone), table.reading.flag("timezone")
    if given and loose and zones.has_offset_of(given, times.zone):
        return replace(times, zone=given, site_zone=given)
    if own and str(own) != str(times.zone):
        warning = f"The {table.label} says {times.zone}, but its clock is taken as {own}, as {flag} says."
        return replace(times, zone=own, site_zone=site_zone, warnings=(*times.warnings, warning))
    if loose:
        offset = zones.fixed(zones.standard_offset(times.zone, 0))
        warning = (
            f"The {table.label} says {times.zone}, which is taken as {offset} all year. If its clock follows "
            f"daylight saving, give that zone's name with {table.reading.flag('either_zone')}; if not, {offset}."
        )
        return replace(times, warnings=(*times.warnings, warning))
    return times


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
