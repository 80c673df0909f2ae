"""The benchmark's scenarios. Each is written as ordinary files, which `run` and Gymnasium read like a user's."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from ..core.earlier import Kind, head_of
from ..core.errors import UserError, suggestion
from ..plants import plant_text
from ..plants.load import parse_plant
from ..scenario import ScenarioOptions
from .days import SCORED_DAYS, TRAINING_DAYS, hourly_data

PLANT, DATA, TARIFF = "plant.toml", "data.csv", "tariff.toml"
_FIXED_SETPOINT = "setpoint_range = [6.99, 7.0]  # so that no controller gains by another setpoint"
SCENARIO_FOLDER = Kind("scenario's folder", "", lambda folder: head_of(folder / PLANT).startswith(_FIXED_SETPOINT))
STORIES = {
    "time-of-use": "Summer days under a time-of-use tariff with a demand charge",
    "real-time": "Summer days under hourly prices that spike and go below zero",
    "heat-wave": "A heat wave takes the load beyond the chillers' capacity",
    "lost-chiller": "The largest chiller is out of service for five working days",
    "cold": "Late winter in a cold climate, with a small load that never stops",
}
_OUTAGES = ((15, 18), (35, 39), (TRAINING_DAYS + 7, TRAINING_DAYS + 12))  # days from the first


@dataclass(frozen=True)
class Standard:
    story: str
    on_campus: bool
    seed: int

    @property
    def name(self) -> str:
        return f"{'campus-' * self.on_campus}{self.story}-v1"

    @property
    def description(self) -> str:
        return f"{STORIES[self.story]}, on {'a campus' if self.on_campus else 'the plant detailed'}."

    def write(self, folder: Path) -> None:
        here = Path(__file__).parent
        text = (here / "campus.toml").read_text(encoding="utf-8") if self.on_campus else plant_text("detailed")
        text = f"{_FIXED_SETPOINT}\n{text}"
        columns = hourly_data(self.story, self.seed, parse_plant(text).nominal_capacity)
        rows = [
            f"{self._day(hour // 24)} {hour % 24:02}:00,{wet_bulb:.2f},{load:.1f},{price:.5f}\n"
            for hour, (wet_bulb, load, price) in enumerate(zip(*columns.values(), strict=True))
        ]
        files = {PLANT: text, DATA: "timestamp,wet_bulb [degC],load [kW],price [/kWh]\n" + "".join(rows)}
        if self.story == "time-of-use":
            files[TARIFF] = (here / "time-of-use.toml").read_text(encoding="utf-8")
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_text(content, encoding="utf-8")

    def options(self, folder: Path, *, with_training: bool = False) -> ScenarioOptions:
        """Of the scored days, for the files in `folder`."""
        first, has_tariff = 0 if with_training else TRAINING_DAYS, self.story == "time-of-use"
        spans = [span for span in _OUTAGES if span[0] >= first and self.story == "lost-chiller"]
        largest = "chiller[1]" if self.on_campus else "chiller[2]"
        return ScenarioOptions(
            start=self._day(first),
            days=TRAINING_DAYS + SCORED_DAYS - first,
            weather=folder / DATA,
            load=folder / DATA,
            price=None if has_tariff else folder / DATA,
            tariff=folder / TARIFF if has_tariff else None,
            outage=tuple(f"{largest}={self._day(begin)} 09:00/{self._day(end)} 09:00" for begin, end in spans),
        )

    def _day(self, number: int) -> str:
        monday = date(2025, 1, 6) if self.story == "cold" else date(2025, 5, 19)
        return (monday + timedelta(days=number)).isoformat()


STANDARD = {
    each.name: each
    for on_campus in (False, True)
    for place, story in enumerate(STORIES, 1)
    for each in [Standard(story, on_campus, 10 * on_campus + place)]
}


def standard(name: object) -> Standard:
    """A name with no version means the latest."""
    for each in (name, f"{name}-v1"):
        if isinstance(each, str) and each in STANDARD:
            return STANDARD[each]
    raise UserError(
        f"There is no scenario {name!r:.60}.{suggestion(str(name), STANDARD)} Choose from {', '.join(STANDARD)}."
    )
