"""Dates, days, hours and holidays, as a person types them into a tariff."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import UserError
from .checks import several, shown
from .records import FIRST_DATE, HOLIDAY, MONTH_OF_DATE, SLOT, TIMETABLE, Holiday

MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_GROUPS = {"weekdays": range(5), "weekends": (5, 6, HOLIDAY), "holidays": (HOLIDAY,), "all": range(HOLIDAY + 1)}
_ORDINALS = ("first|1st", "second|2nd", "third|3rd", "fourth|4th")
_HOUR = 3600 // SLOT
_NOON = 12 * _HOUR
_TO = r" (?:to|through|until) | ?[-\u2013\u2014] ?"


def _phrases(value: Any, where: str, example: str) -> Iterator[tuple[str, UserError]]:
    """Each entry of a list or of a text with commas, and the error for one that cannot be read."""
    for entry in several(value if isinstance(value, list) else [value], where, "texts"):
        for text in re.split(r",| and ", entry) if isinstance(entry, str) else [entry]:
            refusal = UserError(f"{where} cannot be {shown(text)}. Write it as {example}.")
            if not isinstance(text, str) or len(text) > 100:
                raise refusal
            yield " ".join(text.lower().split()), refusal


def _named(word: str, names: tuple[str, ...]) -> int | None:
    """Three letters are enough."""
    word = word.rstrip(".")
    return next((i for i, name in enumerate(names) if len(word) >= 3 and f"{name.lower()}s".startswith(word)), None)


def _month_and_day(text: str) -> tuple[int, int | None] | None:
    """The month is counted from 0. It must be a word, since 06-01 is June to some and January to others."""
    day = r"([0-9]{1,2})(?:st|nd|rd|th|\.)?"
    match = re.fullmatch(rf"(?:{day} )?([a-z.]+)(?: {day})?", text)
    if not match or (match[1] and match[3]) or (month := _named(match[2], MONTHS)) is None:
        return None
    if not (written := match[1] or match[3]):
        return month, None
    return (month, int(written)) if 1 <= int(written) <= FIRST_DATE[month + 1] - FIRST_DATE[month] else None


def _around(first: int, last: int, size: int) -> NDArray:
    """From the first to the last, past the end of the circle if need be."""
    return (first + np.arange((last - first) % size + 1)) % size


def dates_of(value: Any, where: str) -> NDArray[np.bool_]:
    chosen = np.zeros(TIMETABLE[0], dtype=bool)
    for text, refusal in _phrases(value, where, '"June to September" or "May 15 to October 14"'):
        ends = [_month_and_day(each) for each in re.split(_TO, text)]
        if len(ends) > 2 or ends[0] is None or ends[-1] is None:
            raise refusal
        (month, day), (last_month, last_day) = ends[0], ends[-1]
        end = FIRST_DATE[last_month] + last_day if last_day else FIRST_DATE[last_month + 1]
        end += (last_month, last_day) == (1, 28)  # a season that ends with February has the leap day
        chosen[_around(FIRST_DATE[month] + (day or 1) - 1, end - 1, len(chosen))] = True
    return chosen


def days_of(value: Any, where: str) -> NDArray[np.bool_]:
    chosen = np.zeros(TIMETABLE[1], dtype=bool)
    for text, refusal in _phrases(value, where, '"weekdays", "weekends", "holidays" or "Monday to Saturday"'):
        if group := _GROUPS.get(text) or _GROUPS.get(f"{text}s"):
            chosen[list(group)] = True
            continue
        ends = [_named(each, DAYS) for each in re.split(_TO, text)]
        if len(ends) > 2 or ends[0] is None or ends[-1] is None:
            raise refusal
        chosen[_around(ends[0], ends[-1], len(DAYS))] = True
    return chosen


def _slot(text: str) -> int | None:
    text = {"noon": "12:00", "midnight": "0:00"}.get(text, text)
    if not (match := re.fullmatch(r"([0-9]{1,2})(?::(00|15|30|45))? ?(?:([ap])\.?m\.?)?", text)):
        return None
    hour, minute = int(match[1]), int(match[2] or 0)
    if match[3] and not 1 <= hour <= 12:
        return None
    seconds = 3600 * (hour % 12 + 12 * (match[3] == "p") if match[3] else hour) + 60 * minute
    return seconds // SLOT if seconds <= 86400 else None


def shows_24_hours(value: Any) -> bool:
    """Whether these hours have a time that only the 24-hour clock writes, such as 06:00 or 18:00."""
    hour = r"(?<![0-9:])(?:0[0-9]?|1[3-9]|2[0-4])(?::[0-9]{2})?(?![0-9:]| ?[ap]\.?m)"
    return bool(re.search(hour, str(value).lower()))


def _could_be_afternoon(written: list[str], first: int, end: int, has_24_hours: bool) -> bool:
    """Whether a span with no am or pm may be one of the 12-hour clock."""
    if any(re.search("[ap]", each) for each in written):
        return False
    if 1 <= end // _HOUR <= first // _HOUR <= 12 and end < first and written[1] != "noon":
        return True  # "12:00 to 6:00" is hardly meant to last 18 hours
    # Peaks often begin from 1 to 5 pm, while few periods begin at those hours of the night.
    return not has_24_hours and 1 <= first // _HOUR <= 5 and written[1] != "noon"


def hours_of(value: Any, where: str, has_24_hours: bool) -> NDArray[np.bool_]:
    """`has_24_hours` says that the tariff shows the 24-hour clock somewhere."""
    chosen = np.zeros(TIMETABLE[2], dtype=bool)
    example = '"12:00 to 18:00" or "4 pm to 9 pm", on quarter hours, with the time at which it ends'
    for text, refusal in _phrases(value, where, example):
        written = re.split(_TO, text)
        ends = [_slot(each) for each in written]
        if len(ends) != 2 or ends[0] is None or ends[1] is None or ends[0] == ends[1]:
            raise refusal
        if len({bool(re.search("[ap]", each)) for each in written if each not in ("noon", "midnight")}) > 1:
            raise refusal  # "4 to 9 pm" may begin at either 4
        if _could_be_afternoon(written, ends[0], ends[1], has_24_hours):
            raise _ambiguous(text, where, ends[0], ends[1])
        chosen[_around(ends[0], ends[1] - 1, len(chosen))] = True
    return chosen


def _ambiguous(text: str, where: str, first: int, end: int) -> UserError:
    later_first = first + _NOON * (first < 6 * _HOUR)
    later_end = end % _NOON + _NOON * (1 + (end % _NOON + _NOON <= later_first))
    likely, literal = (
        " to ".join(_with_am_or_pm(each) for each in pair) for pair in ((later_first, later_end), (first, end))
    )
    return UserError(f'{where} is {shown(text)}, which is ambiguous. Write "{likely}" or "{literal}".')


def _with_am_or_pm(slot: int) -> str:
    hour, minute = divmod(slot * SLOT // 60 % 1440, 60)
    return f"{hour % 12 or 12}{f':{minute}' * bool(minute)} {'ap'[hour // 12]}m"


def clock_time(slot: int) -> str:
    return "{:02}:{:02}".format(*divmod(slot * SLOT // 60, 60))


def holidays_of(value: Any, moves: tuple[int, int]) -> Iterator[Holiday]:
    example = '"July 4", "last Monday of May" or, for one year, 2025-04-18'
    for entry in several(value if isinstance(value, list) else [value], "holidays", "days", most=5000):
        for text, refusal in _phrases(f"{entry:%Y-%m-%d}" if isinstance(entry, date) else entry, "A holiday", example):
            if (holiday := _holiday(text, moves)) is None:
                raise refusal
            yield holiday


def _holiday(text: str, moves: tuple[int, int]) -> Holiday | None:
    if (found := _month_and_day(text)) and found[1]:
        return Holiday(found[0] + 1, found[1], moves=moves)
    if match := re.fullmatch(r"(\w+) (\w+) (?:of|in) ([a-z.]+)", text):
        week = next((index for index, each in enumerate(_ORDINALS) if re.fullmatch(each, match[1])), None)
        weekday, month = _named(match[2], DAYS), _named(match[3], MONTHS)
        if weekday is None or month is None or (week is None and match[1] != "last"):
            return None
        if week is None:  # the week before the next month's first such day
            return Holiday((month + 1) % 12 + 1, 1, weekday, days_later=-7)
        return Holiday(month + 1, 1, weekday, days_later=7 * week)
    try:
        day = date.fromisoformat(text)
    except ValueError:
        return None
    return Holiday(day.month, day.day, year=day.year)


def moment(place: NDArray) -> str:
    """A place in a timetable, in words."""
    day_of_year, kind, slot = place.tolist()
    month = MONTH_OF_DATE[day_of_year]
    return f"{clock_time(slot)} on a {(*DAYS, 'holiday')[kind]}, {MONTHS[month]} {day_of_year - FIRST_DATE[month] + 1}"
