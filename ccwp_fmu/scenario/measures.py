"""Which columns of a weather table hold which measure of the air."""

import re

from ..core.errors import UserError
from ..tables.table import Table, words
from .declare import flag_of
from .options import ScenarioOptions

# The first that matches a header names its column.
_MEASURES = {
    "wet bulb": r"wet ?bulb\w*|t?wbt?|oawbt?|t2mwet|wet(?: b)? temp\w*|(?:temp\w* |t ?)wet",
    "dew point": r"dew\w*|t?dpt?|oadp|td|dwp[tfc]|t2mdew",
    "humidity": r"relative ?humidity|rel hum\w*|(?<!specific )(?<!absolute )(?<!abs )hum(?:idity)?(?! ratio)"
    r"|rh2?m?|rhum|relh|oar?h",
    "pressure": r"(?<!level )(?<!vapor )(?<!vapour )(?:pressure|pres|press)|baro\w*|ps",
    "dry bulb": r"dry ?bulb\w*|t?dbt?|oadb|oa ?t|(?:oa|outside|outdoor)(?: air)? temp\w*|t2m|tair|tmp[fc]",
    "temperature": r"temp[mi]?|temperature",
}
_NOT_THE_AIR = r"\b(?:globe|depression|set ?point)\b"
_PLAIN_TEMPERATURE = r"(?:air |ambient )?(?:temp[mi]?|temperature)(?: (?:air|2m|deg ?[cf]|[cfk]))*"
_LIKE_A_DRY_BULB = r"temp|amb|\b(?:t?air|oa|outside|outdoor|dry)\b"
FIELDS = {"dry bulb": "dry_bulb_column", "humidity": "humidity_column", "dew point": "dew_point_column"}

Found = dict[str, list[int]]


def find_measures(table: Table, numeric: list[int], options: ScenarioOptions) -> tuple[Found, list[str]]:
    """The columns that could hold each measure, and warnings. With no "wet bulb", that is to be computed."""
    given = {
        measure: table.find(name, flag_of(field))
        for measure, field in FIELDS.items()
        if (name := getattr(options, field))
    }
    found, unknown = _by_name(table, [column for column in numeric if column not in given.values()])
    found |= {measure: [column] for measure, column in given.items()}
    if "dew point" in given and "humidity" not in given:
        found["humidity"] = []
    if "humidity" in given or "dew point" in given:
        found["wet bulb"] = []
    doubts = []
    if options.weather_column:
        doubts = _choose(table, table.find(options.weather_column, "--weather-column"), found, unknown, given)
    elif numeric == unknown and len(numeric) == 1:
        found["wet bulb"] = numeric
        name = words(table.names[numeric[0]])
        if re.search(_LIKE_A_DRY_BULB, name) and "wet" not in name:
            raise UserError(
                f"Column {table.names[numeric[0]]!r} of the {table.label} is named like a dry bulb, which needs the "
                "humidity or the dew point beside it. Add one of them. If it is the wet bulb, give it as "
                "--weather-column."
            )
    # Beside a wet bulb, any other temperature may be that of water.
    others = [
        column
        for column in found["temperature"]
        if column not in found["wet bulb"]
        and (not found["wet bulb"] or re.fullmatch(_PLAIN_TEMPERATURE, words(table.names[column])))
    ]
    return found | {"dry bulb": found["dry bulb"] or others}, doubts


def _by_name(table: Table, columns: list[int]) -> tuple[Found, list[int]]:
    """Also the columns whose names say nothing."""
    found: Found = {measure: [] for measure in _MEASURES}
    names = {column: words(table.names[column]) for column in columns}
    unknown: list[int] = []
    for column, name in names.items():
        if re.search(_NOT_THE_AIR, name):
            continue
        measure = next((each for each, pattern in _MEASURES.items() if re.search(rf"\b(?:{pattern})\b", name)), None)
        if name == "sp" and "t2m" in names.values():  # PVGIS's surface pressure; elsewhere, a setpoint
            measure = "pressure"
        (found[measure] if measure else unknown).append(column)
    return found, unknown


def _choose(table: Table, column: int, found: Found, unknown: list[int], given: dict[str, int]) -> list[str]:
    """Enter the column that --weather-column names, and give warnings."""
    moisture = found["humidity"] + found["dew point"]
    label = f"Column {table.names[column]!r} of the {table.label}"
    is_temperature = column in found["temperature"] and "dry bulb" not in given
    named_moisture = bool(given) and "dry bulb" not in given and column in unknown
    if moisture and (column in found["dry bulb"] or is_temperature or named_moisture):
        found |= {"wet bulb": [], "dry bulb": [column]}
        return []
    if column in found["dry bulb"]:
        raise UserError(
            f"{label} is a dry bulb, and needs the humidity or the dew point beside it. Give --humidity-column or "
            "--dew-point-column. If it is the wet bulb, name it so."
        )
    doubtful = column not in found["wet bulb"] and not given and (moisture or is_temperature or set(unknown) - {column})
    found["wet bulb"] = [column]
    doubt = (
        f"{label} is taken as the wet bulb. "
        "If it is the dry bulb, give it as --dry-bulb-column, with --humidity-column or --dew-point-column."
    )
    return [doubt] if doubtful else []
