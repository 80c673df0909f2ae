"""The values that a building's schedules take."""

from ...formats.idf.objects import NUMBER, parse_number
from ..building import Building, fields, same

_PARTS = {"schedule:year": "schedule:week:", "schedule:week:": "schedule:day:"}
_SCHEDULES = ("schedule:constant", "schedule:compact", "schedule:year")


def values_of(building: Building, name: object, kinds: tuple[str, ...] = _SCHEDULES) -> set[float]:
    """All that the schedule of this name gives in a year. Empty if that is not known, as for one in a file."""
    values: set[float] = set()
    for schedule in (each for each in building.of(*kinds) if same(each.name) == same(name)):
        part = next((inner for outer, inner in _PARTS.items() if same(schedule.obj_type).startswith(outer)), None)
        for _, key, value in fields(schedule):
            if part and key.endswith("_name") and "limits" not in key:
                values |= values_of(building, value, (part,))
            elif (
                not part and key.startswith(("hour", "value", "field")) and NUMBER.fullmatch(text := str(value).strip())
            ):
                values.add(parse_number(text, f"A value of the schedule {schedule.name!r}"))
    return values
