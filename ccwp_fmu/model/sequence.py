"""The `[control]` table of a plant file: the sequence of operation that the built-in rules follow."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

from ..core.errors import UserError, suggestion
from ..core.limits import MAX_EQUIPMENT
from .declare.equipment import Declared
from .declare.keys import Key, Refused, choice, flag, number, numbers
from .declare.usual import AIR, CHILLED_WATER, MINUTES, Usual, per_kw
from .physics.water import LIQUID

if TYPE_CHECKING:
    from .records import Plant

# What the rules use where the table is silent. The other keys' values depend on the plant, or switch a step on.
USUAL = {
    "period": 600.0,
    "min_run_time": 3600.0,
    "stage_up": 0.95,
    "stage_down": 0.85,
    "return_margin": 1.0,
    "storage_time": 14400.0,
    "price_band": 1.0,
    "use_storage": True,
    "allow_for_delay": True,
    "spare_flow": 0.15,
    "reset_cold_dry_bulb": 15.6,  # 60 and 80 degF, as in Appendix G of ASHRAE Standard 90.1
    "reset_warm_dry_bulb": 26.7,
    "max_condenser_temperature": 35.0,
    "reset_low_load": 0.3,
    "reset_high_load": 0.8,
    "max_condenser_range": 5.56,
}
MIN_FLOW_RATIO = 0.3  # of nominal, through a running evaporator or condenser
_TOWER_KEYS = ("min_condenser_temperature", "condenser_setpoint", "condenser_approach", "min_condenser_flow_ratio")
_TANK_KEYS = (
    *("use_storage", "storage_time", "price_band", "allow_for_delay"),
    *("charge_hours", "discharge_hours", "demand_limit", "follow_tariff"),
)
_GOES_WITH = {
    "reset_cold_dry_bulb": "reset_rise",
    "reset_warm_dry_bulb": "reset_rise",
    "max_condenser_temperature": "condenser_approach",
    "reset_low_load": "load_reset_rise",
    "reset_high_load": "load_reset_rise",
}


def _optional(otherwise: object) -> dict[str, Any]:
    words = f"{otherwise:g}" if isinstance(otherwise, float) else str(otherwise)
    return {"default": None, "since": 2, "otherwise": words.lower() if isinstance(otherwise, bool) else words}


def _number(description: str, unit: str, low: float, high: float, otherwise: object, usual: Any = None) -> Any:
    return number(description, unit, low, high, usual=usual, **_optional(otherwise))


def _names(description: str, otherwise: str) -> Any:
    def read(value: Any) -> tuple[str, ...]:
        if not (isinstance(value, list | tuple) and value and all(isinstance(each, str) for each in value)):
            raise Refused('Give a list of names in quotes, such as ["CH-1", "CH-2"]')
        return tuple(value)

    return Key(description, read, "a list of names", **_optional(otherwise))


def _hours(description: str) -> Any:
    return numbers(f"{description}, as in [22, 6]", "h", 2, 2, usual=(0, 24), **_optional("by the price"))


# EnergyPlus's models say that there is none with 80 degC, and `import` writes that, or at most 100.
_CONDENSER_CEILINGS = Usual(0, 50, no_limit=((80, 80), (100, 100)))
_PUMPED = f"{MIN_FLOW_RATIO}, or 1 with constant-speed pumps"


def coldest_from_towers(plant: Plant) -> float:
    return min((tower.min_supply_temperature for tower in plant.towers), default=0.0)


class Control(Declared):
    """Each field is None where the plant file leaves it to the rules."""

    TANK_KEYS: ClassVar[tuple[str, ...]] = _TANK_KEYS

    period: float | None = _number("Time between decisions", "s", 1, 86400, USUAL["period"], usual=(1, 86400))
    setpoint: float | None = _number(
        "Setpoint of the water leaving the chillers", "degC", *LIQUID, "their rated one, or 7", usual=CHILLED_WATER
    )
    reset_rise: float | None = _number(
        "Rise of the setpoint in cold weather", "K", -20, 20, "no reset", usual=(-12, 12)
    )
    reset_cold_dry_bulb: float | None = _number(
        "Dry bulb at and below which the setpoint has its whole rise",
        "degC",
        -60,
        60,
        USUAL["reset_cold_dry_bulb"],
        usual=(-60, 32),
    )
    reset_warm_dry_bulb: float | None = _number(
        "Dry bulb at and above which the setpoint has no rise", "degC", -60, 60, USUAL["reset_warm_dry_bulb"], usual=AIR
    )
    load_reset_rise: float | None = _number(
        "Rise of the setpoint at low load", "K", -20, 20, "no reset", usual=(-12, 12)
    )
    reset_low_load: float | None = _number(
        "Share of the nominal capacity at and below which it has that whole rise", "", 0, 2, USUAL["reset_low_load"]
    )
    reset_high_load: float | None = _number(
        "Share of the nominal capacity at and above which it has none", "", 0, 2, USUAL["reset_high_load"]
    )
    return_margin: float | None = _number(
        "How far below its limit a coil's return is aimed", "K", 0, 10, USUAL["return_margin"], usual=(0, 10)
    )
    staging: str = choice(
        "Chillers start in their order, or run in the combination that draws least",
        *("order", "least_power"),
        default="least_power",
        off="order",
        since=2,
    )
    chiller_order: tuple[str, ...] | None = _names("The chillers in the order in which they start", "by falling COP")
    stage_loads: tuple[float, ...] | None = numbers(
        "Loads above which the second chiller runs, the third, and so on; 0 runs it with the first",
        "kW",
        most=MAX_EQUIPMENT,
        usual=per_kw(0.002, 2),
        **_optional("only as they are needed"),
    )
    stage_up: float | None = _number(
        "Loading of the running equipment above which the next starts", "", 0.1, 1, USUAL["stage_up"]
    )
    stage_down: float | None = _number(
        "Loading of the others below which a chiller or a tower stops", "", 0.05, 1, USUAL["stage_down"]
    )
    min_run_time: float | None = _number(
        "Time for which a chiller or a tower stays on once started",
        "s",
        0,
        604800,
        USUAL["min_run_time"],
        usual=MINUTES,
    )
    min_off_time: float = number(
        "Time after a stop in which no chiller starts, unless the load needs it",
        *("s", 0, 604800),
        default=7200.0,
        off=0.0,
        since=2,
        usual=MINUTES,
    )
    load_sharing: str | None = choice(
        "How the running chillers share the load", "capacity", "equal", "sequential", **_optional('"capacity"')
    )
    min_evaporator_flow_ratio: float | None = _number(
        "Least flow through a running evaporator, over its nominal flow", "", 0, 1, _PUMPED
    )
    spare_flow: float | None = _number(
        "Share by which the chillers pump more than an external coil draws", "", 0, 1, USUAL["spare_flow"]
    )
    min_condenser_flow_ratio: float | None = _number(
        "Least flow through a running condenser, over its nominal flow", "", 0.05, 1, _PUMPED
    )
    condenser_setpoint: float | None = _number(
        "Tower supply temperature that the fans hold", "degC", 0, 60, "an economical fan speed", usual=(0, 45)
    )
    condenser_approach: float | None = _number(
        "In place of that, the fans hold the tower supply this far above the wet bulb",
        "K",
        -20,
        40,
        "none",
        usual=(-20, 25),
    )
    min_condenser_temperature: float | None = _number(
        "Tower supply temperature below which the fans slow down",
        "degC",
        0,
        40,
        "the low end of the chillers' curves",
        usual=(0, 40),
    )
    hold_condenser_minimum: bool = flag(
        "The fans hold that minimum at any load, and its default rises if cold water costs capacity that is needed",
        default=True,
        off=False,
        since=2,
    )
    max_condenser_temperature: float | None = _number(
        "Highest setpoint that the approach may give",
        "degC",
        0,
        100,
        USUAL["max_condenser_temperature"],
        usual=_CONDENSER_CEILINGS,
    )
    tower_bypass: float | None = _number(
        "Share of the water that counts as going round the towers, downstream of their setpoint", "", 0, 0.9, "none"
    )
    use_storage: bool | None = flag("Use the tank; if false it stays idle", **_optional(USUAL["use_storage"]))
    storage_time: float | None = _number(
        "Time in which the tank is filled or emptied for the price",
        "s",
        60,
        604800,
        USUAL["storage_time"],
        usual=MINUTES,
    )
    price_band: float | None = _number(
        "Mean deviations above its mean at which a price is dear", "", 0, 10, USUAL["price_band"]
    )
    allow_for_delay: bool | None = flag(
        "Keep the commands feasible also if they arrive one step late", **_optional(USUAL["allow_for_delay"])
    )
    charge_hours: tuple[float, ...] | None = _hours("Hours of the day from and until which the tank charges")
    discharge_hours: tuple[float, ...] | None = _hours("Hours of the day from and until which it discharges")
    demand_limit: float | None = _number(
        "Power of the plant and the other load, below which the tank holds the meter",
        "kW",
        0,
        1e7,
        "none",
        usual=per_kw(0.001, 50),
    )
    follow_tariff: bool | None = flag(
        "The tank follows a tariff's periods, and guards the month's peak", **_optional("true in a run with a tariff")
    )
    availability: bool = flag(
        "Each chiller and tower has the input `available`; `--outage` turns this on",
        default=True,
        off=False,
        since=2,
    )
    supervised: bool = flag(
        "The controller has inputs by which yours can give it the setpoint or the tank's flow", default=False, since=2
    )

    @property
    def has_schedule(self) -> bool:
        return bool(self.charge_hours or self.discharge_hours)

    @property
    def watches_meter(self) -> bool:
        return self.demand_limit is not None or bool(self.follow_tariff)

    @property
    def seeks_least_power(self) -> bool:
        """An order, stage loads or another way to share the load each lay down a sequence of their own."""
        is_laid_down = self.chiller_order or self.stage_loads or self.load_sharing not in (None, "capacity")
        return self.staging == "least_power" and not is_laid_down

    min_setpoint: float | None = _number(
        "Lowest setpoint that an optimiser may choose", "degC", *LIQUID, "setpoint", usual=CHILLED_WATER
    )
    max_setpoint: float | None = _number(
        "Highest setpoint that an optimiser may choose", "degC", *LIQUID, "setpoint", usual=CHILLED_WATER
    )
    max_condenser_range: float | None = _number(
        "Most that an optimiser lets a condenser warm its water, below its nominal flow",
        "K",
        1,
        20,
        USUAL["max_condenser_range"],
        usual=(1, 20),
    )

    def value(self, name: str, otherwise: float = math.nan) -> float:
        """The key's value, or else its usual one, or else `otherwise`."""
        given = getattr(self, name)
        return USUAL.get(name, otherwise) if given is None else given

    def faults(self, plant: Plant) -> Iterator[str]:
        """What does not go together, in this table or with the rest of the plant. Each ends with its cure."""
        given = [name for name in self.keys if getattr(self, name) is not None]
        for keys, equipment, what in ((_TOWER_KEYS, plant.towers, "tower"), (_TANK_KEYS, plant.storage, "tank")):
            idle = [] if equipment else [name for name in given if name in keys]
            yield from (f"{name} is given, but the plant has no {what}. Remove it." for name in idle)
        for name, needed in _GOES_WITH.items():
            if name in given and needed not in given:
                yield f"{name} is given without {needed}, and would do nothing. Add that, or remove it."
        yield from self._condenser_faults(plant)
        if self.value("reset_cold_dry_bulb") >= self.value("reset_warm_dry_bulb"):
            yield "reset_cold_dry_bulb is not below reset_warm_dry_bulb. Correct the two."
        if self.value("reset_low_load") >= self.value("reset_high_load"):
            yield "reset_low_load is not below reset_high_load. Correct the two."
        yield from self._schedule_faults()
        low, high = plant.setpoint_range
        for name in ("setpoint", "min_setpoint", "max_setpoint"):
            if name in given and not low <= self.value(name) <= high:
                yield (
                    f"{name} is {self.value(name):g} degC. Give a value from {low:g} to {high:g} degC, or widen "
                    "setpoint_range at the top of the file."
                )
        if self.value("min_setpoint") > self.value("max_setpoint"):
            yield "min_setpoint is above max_setpoint. Correct the two."
        yield from self._staging_faults(plant)

    def _schedule_faults(self) -> Iterator[str]:
        spans = {name: hours for name in ("charge_hours", "discharge_hours") if (hours := getattr(self, name))}
        for name, (begin, end) in spans.items():
            if not (0 <= begin <= 24 and 0 <= end <= 24 and (end - begin) % 24):
                yield f"{name} is [{begin:g}, {end:g}]. Give two different times of day from 0 to 24, as in [22, 6]."
        if len(spans) == 2:
            (a, b), (c, d) = spans.values()
            if (c - a) % 24 < (b - a) % 24 or (a - c) % 24 < (d - c) % 24:
                yield "charge_hours and discharge_hours overlap. Shorten one."

    def _condenser_faults(self, plant: Plant) -> Iterator[str]:
        targets = [each for each in (self.condenser_setpoint, self.condenser_approach) if each is not None]
        if len(targets) > 1:
            yield "both condenser_setpoint and condenser_approach are given. Keep one."
        if self.tower_bypass is not None and not targets:
            yield "tower_bypass is given without condenser_setpoint or condenser_approach. Add one, or remove it."
        if self.condenser_setpoint is not None and self.condenser_setpoint < (floor := coldest_from_towers(plant)):
            yield (
                f"condenser_setpoint is {self.condenser_setpoint:g} degC, and no tower cools below its "
                f"min_supply_temperature, {floor:g} degC. Raise the one or lower the other."
            )

    def _staging_faults(self, plant: Plant) -> Iterator[str]:
        names, order = [each.name for each in plant.chillers if each.name], self.chiller_order or ()
        for name in order:
            if name not in names:
                cure = f"Choose from {', '.join(map(repr, dict.fromkeys(names)))}" if names else "Give each a name"
                yield f"chiller_order has {name[:80]!r}, and no chiller is named so.{suggestion(name, names)} {cure}."
            if order.count(name) > 1:
                yield f"chiller_order has {name[:80]!r} twice. Keep one."
        loads = self.stage_loads or ()
        if len(loads) >= len(plant.chillers):
            yield (
                f"stage_loads has {len(loads)} loads, and the plant has {len(plant.chillers)} chillers. "
                "Give one for each chiller after the first."
            )
        if list(loads) != sorted(loads) or min(loads, default=0) < 0:
            yield "stage_loads has a load that is negative or falls. Give them in rising order."

    def check_with(self, plant: Plant) -> None:
        if fault := next(self.faults(plant), None):
            raise UserError(fault)
