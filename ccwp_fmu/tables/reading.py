"""What a user says about how to read one file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal

from .cells import zones


@dataclass(frozen=True)
class Reading:
    """How to read one file. What is left as None is settled from the file, or refused if the file leaves it open.

    Parameters
    ----------
    what
        The file's role, such as "load". Messages call it "the load file", and a sheet of that name is preferred.
    holds
        "means" over intervals, "samples" at instants, or "commands" that hold until the next.
    sheet
        The sheet of a workbook.
    encoding
        Of a text file that is not UTF-8, UTF-16 or Windows-1252.
    decimal
        The decimal mark: "point" or "comma".
    date_order
        "mdy", "dmy" or "ymd".
    stamps
        Whether a time is the "start" or the "end" of its interval.
    time_unit
        "s", "min", "h" or "d", for times that count from the start.
    zone
        The clock of the file's times. It overrules the header, but not an offset in a cell.
    default_zone
        The clock of the file's times, if the file names none.
    site_zone
        The site's clock, which says what an abbreviation such as IST stands for.
    flags
        What messages call each of these settings, and "column" and "unit", where `flag` would name it wrongly.
    may_be_undated
        Whether the rows may be points with no times, so that even a row's first cell may be missing.
    """

    what: str
    holds: Literal["means", "samples", "commands"] = "means"
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    stamps: str | None = None
    time_unit: str | None = None
    zone: tzinfo | None = None
    default_zone: tzinfo | None = None
    site_zone: tzinfo | None = None
    flags: Mapping[str, str] = field(default_factory=dict)
    may_be_undated: bool = False

    @property
    def abbreviations(self) -> dict[str, float]:
        """What the given clocks call themselves, with the offsets in s. The key "" stands for any unknown name."""
        clocks = (self.site_zone, self.default_zone, self.zone)
        names = {name: offset for zone in clocks for name, offset in zones.abbreviations_of(zone).items()}
        own = set(zones.abbreviations_of(self.zone).values())
        return names | {"": own.pop()} if len(own) == 1 else names

    def flag(self, setting: str) -> str:
        """The option by which the user gives a setting, such as --date-order or --load-column."""
        if setting == "either_zone":  # where `default_zone` would do as well as `zone`
            return " or ".join(filter(None, (self.flag("timezone"), self.flags.get("default_zone"))))
        own = f"{self.what}-" if setting in ("column", "unit", "timezone") else ""
        return self.flags.get(setting, f"--{own}{setting.replace('_', '-')}")
