"""Watches a run for what goes wrong, and adds up what each piece of equipment did."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..model.circuits.repair import BITS, COIL_SUPPLY, ROUNDING
from ..model.equipment.chiller.parts.compressor import LIMITS
from ..model.equipment.chiller.parts.starts import RUNNING, STARTS
from ..model.equipment.coil.role import TOO_WARM_TO_DRY
from ..model.equipment.pump import bank_power_name
from ..model.inputs import numbered, plant_inputs
from ..model.physics.water import SPECIFIC_HEAT, flowing
from .episodes import Episodes
from .layout import Layout
from .table import Rows, names_of

WARM_SUPPLY = 2.0  # K above the setpoint
NEAR = 1e-3  # of a range; nearer to a bound than this is at it
NEARLY_EMPTY = 0.0125  # of the tank; the rules leave a stratified tank up to 1% from its bound
CSV_ROUNDING = 1e-6  # relative
BINDING = {name: LIMITS.index(name) for name in ("evaporator", "condenser", "inoperative")}


class Trouble:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.unmet, self.warm_supply, self.humid = Episodes(), Episodes(), Episodes()
        self._drying = [prefix + TOO_WARM_TO_DRY for prefix in layout.drying]
        self.limits = {name: Episodes() for name in BINDING}
        self.repairs = [Episodes() for _ in BITS]
        self.columns = [
            *("repairs", "unmet_load", "load_supply_temperature", "supply_setpoint"),
            *(["storage.cold_fraction", "storage.applied_flow"] if layout.plant.storage else []),
            *(["economizer.applied_bypass_flow"] if layout.plant.economizer else []),
            *layout.of_internal("load"),
            *layout.of_internal("cooling"),
            *self._drying,
            *names_of("coil", layout.coils, "applied_flow"),
            *names_of("chiller", layout.chillers, "limit"),
        ]

    def add(self, rows: Rows) -> None:
        layout = self._layout
        limit = rows.each("chiller", layout.chillers, "limit")
        causes = {name: (limit == code).any(axis=1) for name, code in BINDING.items()}
        for name, episodes in self.limits.items():
            episodes.add(rows, causes[name])
        repairs = rows["repairs"].astype(int)
        for bit, episodes in enumerate(self.repairs):
            episodes.add(rows, repairs & (1 << bit) > 0)

        causes["all off"] = (limit == 0).all(axis=1)
        causes["some off"] = (limit == 0).any(axis=1) & ~causes["all off"]
        if tank := layout.plant.storage:
            causes["tank empty"] = rows["storage.cold_fraction"] <= tank.cold_fraction_range[0] + NEARLY_EMPTY
            causes["tank flow"] = rows["storage.applied_flow"] <= -tank.max_flow * (1 - NEAR)
        if layout.plant.economizer:
            causes["economizer alone"] = causes["all off"] & flowing(rows["economizer.applied_bypass_flow"])
        flows = rows.each("coil", layout.coils, "applied_flow")
        excess = rows["load_supply_temperature"] - np.clip(rows["supply_setpoint"], *layout.plant.setpoint_range)
        self.warm_supply.add(rows, (excess > WARM_SUPPLY) & flows.any(axis=1), excess, causes)
        humid = rows.many(self._drying).max(axis=1, initial=0)
        self.humid.add(rows, humid > 0, humid)

        noise = ROUNDING * layout.capacities.sum()
        short = rows.many(layout.of_internal("load")) - rows.many(layout.of_internal("cooling")) > noise
        full = (flows >= layout.coil_max_flows * (1 - NEAR))[:, layout.internal]
        cut = repairs & (1 << COIL_SUPPLY) > 0
        causes |= {"full flow": (short & full).any(axis=1), "cut": cut, "low flow": (short & ~full).any(axis=1) & ~cut}
        lost_to_warmth = SPECIFIC_HEAT * (flows[:, layout.internal] * short).sum(axis=1) * excess  # at most
        causes["small coil"] = causes["full flow"] & (lost_to_warmth < rows["unmet_load"] / 2)
        self.unmet.add(rows, rows["unmet_load"] > noise, rows["unmet_load"], causes)


@dataclass
class Repaired:
    """How often one command was changed, and the largest change."""

    name: str
    unit: str
    steps: int = 0
    asked: float = 0.0
    applied: float = 0.0
    start: float = 0.0
    end: float = 0.0


class RepairedCommands:
    """`repairs` names the rule but not the command. That shows as a difference between asked and applied."""

    def __init__(self, layout: Layout) -> None:
        inputs = plant_inputs(layout.plant).values()
        self._commands = [each for each in inputs if np.isfinite(each.range[0])]
        self._found: dict[str, Repaired] = {}
        self.columns = ["repairs", *(name for each in self._commands for name in _related(each.name) if name)]

    def add(self, rows: Rows) -> None:
        chosen = np.flatnonzero(rows["repairs"])
        for command in self._commands if len(chosen) else ():
            name, applied_name, switch = _related(command.name)
            asked = rows[name][chosen] * (rows[switch][chosen] if switch else 1)
            applied = rows[applied_name][chosen] if applied_name else np.clip(asked, *command.range)
            span = np.nan_to_num(command.range[1] - command.range[0], posinf=0)
            change = np.abs(applied - asked)
            steps = np.count_nonzero(change > ROUNDING * span + CSV_ROUNDING * np.abs(asked))
            if not steps:
                continue
            found, worst = self._found.setdefault(name, Repaired(name, command.unit)), change.argmax()
            found.steps += int(steps)
            if change[worst] > abs(found.applied - found.asked):
                found.asked, found.applied = asked[worst], applied[worst]
                found.start, found.end = rows.start[chosen[worst]], rows.end[chosen[worst]]

    @property
    def found(self) -> list[Repaired]:
        return sorted(self._found.values(), key=lambda each: -each.steps)


def _related(name: str) -> tuple[str, str, str]:
    """A command, the output with what was applied, and the switch of its equipment. Empty where there is none."""
    owner, _, field = name.rpartition(".")
    applied = f"{owner}.applied_{field}" if "flow" in field else ""
    return name, applied, f"{owner}.on" if owner.startswith(("chiller", "tower", "economizer")) else ""


class Starts:
    """Of each chiller, each tower's fan and the economizer. They add up to the summary's."""

    def __init__(self, layout: Layout) -> None:
        switches = {
            piece: "on" if each.role == "chiller" else "applied_air_flow_ratio"
            for piece, each in layout.plant.equipment.items()
            if each.role in ("chiller", "tower")
        } | ({"economizer": "on"} if layout.plant.economizer else {})
        self._pieces = list(switches)
        # A piece that counts its own starts also sees those within a step.
        self._is_total = np.array([f"{piece}.{STARTS}" in layout.columns for piece in switches])
        self.columns = [
            f"{piece}.{STARTS if is_total else switch}"
            for (piece, switch), is_total in zip(switches.items(), self._is_total, strict=True)
        ]
        self._counts, self._last = np.zeros(len(switches)), np.empty((0, len(switches)))

    def add(self, rows: Rows) -> None:
        values = rows.many(self.columns)
        values = np.vstack([self._last, np.where(self._is_total, values, values > 0)])
        if not len(self._last):
            values[0, ~self._is_total] = 1  # what runs in the first step is taken to have run before it
        self._counts += np.diff(values, axis=0).clip(min=0).sum(axis=0)
        self._last = values[-1:]

    @property
    def counts(self) -> dict[str, int]:
        return dict(zip(self._pieces, map(round, self._counts), strict=True))


class Usage:
    """`sums['chiller.power']` has each chiller's kWh, `sums['chiller.on']` its hours, and so on."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._summed = {
            f"{kind}.{field}": names_of(kind, count, field)
            for kind, count, fields in (
                ("coil", layout.coils, ("cooling",)),
                ("chiller", layout.chillers, ("on", "cooling", "power")),
                ("tower", layout.towers, ("on", "heat", "fan_power")),
            )
            for field in fields
        }
        self._summed["chiller.on"] = [
            prefix + (RUNNING.name if each.has_timers else "on")
            for prefix, each in numbered("chiller", layout.plant.chillers)
        ]
        fields = ("on", "cooling", "pump_power") if layout.plant.economizer else ()
        self._summed |= {f"economizer.{field}": [f"economizer.{field}"] for field in fields}
        self._summed["distribution.heat_gain"] = ["distribution_heat_gain"] if layout.plant.distribution else []
        self._summed["bank.power"] = [bank_power_name(name) for name in layout.plant.pump_banks]
        self._summed["zone.temperature"] = list(layout.zones.values())
        self.sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(1))
        self.zone_peaks = np.full(len(layout.zones), -np.inf)
        self.zone_peak_times = np.zeros(len(layout.zones))
        self.columns = [
            *(name for names in self._summed.values() for name in names),
            *layout.of_internal("load"),
            *names_of("chiller", layout.chillers, "limit"),
        ]

    def add(self, rows: Rows) -> None:
        layout, hours = self._layout, rows.hours
        blocks = {key: rows.many(names) for key, names in self._summed.items()}
        blocks["coil.load"] = np.maximum(rows.many(layout.of_internal("load")), 0)
        limit = rows.each("chiller", layout.chillers, "limit")
        blocks |= {f"chiller.{name}": limit == code for name, code in BINDING.items()}
        for key, block in blocks.items():
            self.sums[key] = self.sums[key] + np.einsum("r,rc->c", hours, block)

        # The first row comes before the building has been simulated.
        zones = np.where(hours[:, None] > 0, blocks["zone.temperature"], -np.inf)
        higher = zones.max(axis=0) > self.zone_peaks
        self.zone_peaks[higher] = zones.max(axis=0)[higher]
        self.zone_peak_times[higher] = rows.end[zones.argmax(axis=0)][higher]
