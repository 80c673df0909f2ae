"""What went wrong and when, in plain words."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..core.system import split_name
from ..model.circuits.repair import BITS
from ..results.tally import humid_for_long
from .digest import Digest
from .episodes import Episode, Episodes
from .watch import WARM_SUPPLY, Repaired
from .wording import counted, duration, listed, percent, quantity, setpoint

SMALL_SHARE = 1e-3  # of the cooling; less than this is a note and not a problem
MOST_COMMANDS = 12
LEAST_CAUSE = 0.1  # share of a period's amount during which a cause must hold to be named

_CAUSES = {
    "all off": "every chiller was off",
    "inoperative": "a chiller was inoperative",
    "condenser": "a condenser was at its temperature limit",
    "evaporator": "a chiller was at its capacity",
    "some off": "a chiller was off",
    "free cooling": "the economizer carried the load alone",
    "tank flow": "the tank's flow was at its maximum",
    "tank empty": "the tank was empty",
    "full flow": "the coil's flow was at its maximum",
    "cut": "the coil's flow was cut to what was supplied",
    "low flow": "the coil was given less than its maximum flow",
}
_LIMITS = {
    "condenser": (
        "A chiller was held back by its condenser limit",
        "The condenser water could take no more heat. More condenser flow, or more air or towers, would lift this.",
    ),
    "inoperative": (
        "A chiller was on but inoperative",
        "It had no water on one side, its inlet was already below the setpoint, "
        "or its condenser water came in above the limit.",
    ),
    "evaporator": (
        "A chiller reached its evaporator limit",
        "At full capacity a chiller leaves its water above the setpoint.",
    ),
}


@dataclass(frozen=True)
class Row:
    start: float
    end: float
    cells: list[str]


@dataclass(frozen=True)
class Table:
    caption: str
    headings: list[str]  # of the cells
    rows: list[Row]


@dataclass(frozen=True)
class Finding:
    level: Literal["problem", "note", "fine"]
    title: str
    text: str = ""
    tables: list[Table] = field(default_factory=list)


def findings(run: Digest) -> list[Finding]:
    """Problems first."""
    found = [*_load(run), *_warm_supply(run), *_humid_air(run), *_limits(run), *_repairs(run), *_balance(run)]
    found += [Finding("note", "Warning", run.display.prose(str(warning))) for warning in run.summary["warnings"]]
    return sorted(found, key=lambda each: ("problem", "note", "fine").index(each.level))


def _load(run: Digest) -> Iterator[Finding]:
    unmet, layout = run.trouble.unmet, run.layout
    if layout.external:
        text = "A coil is external, and only the model behind it knows its load. "
        text += "Judge by the supply temperature" + (" and the zones." if layout.zones else ".")
        yield Finding("note", "The unmet load is not known", text)
    if not layout.internal:
        return
    load = "load of the other coils" if layout.external else "load"
    if not unmet:
        yield Finding("fine", f"The {load} was met at every step")
        return
    total, required = unmet.total, run.usage.load
    power, energy = run.display.cooling, run.display.cooling_energy
    limits = listed([setpoint(each, run.display.temperature) for each in np.unique(layout.coil_limits)[:3]])
    why = f"its water could carry no more heat without passing the return limit of {limits}"
    if layout.drying:
        why = "it could pass no more heat to water of that flow and temperature"
    text = (
        f"{quantity(total.amount, energy)} of {quantity(required, energy)} went unmet, {_how_long(unmet)}, "
        f"and by {quantity(total.peak, power)} at worst. The coil saturated: {why}."
    )
    if total.causes.get("small coil", 0) > 0.5:
        text += (
            " For most of that it had its largest flow, and the supply was near its setpoint, so more chillers or a "
            f"larger tank would help little. Raise the coil's {'design_load' if layout.drying else 'max_flow'}, "
            "or lower the setpoint."
        )
    columns = {
        "Unmet": lambda each: quantity(each.amount, energy),
        "At worst": lambda each: quantity(each.peak, power),
        "Why": _causes,
    }
    title = _sentence(f"{percent(total.amount, required)} of the {load} was not met")
    level: Literal["problem", "note"] = "problem" if total.amount > SMALL_SHARE * required else "note"
    yield Finding(level, title, text, [_periods(unmet, columns)])


def _warm_supply(run: Digest) -> Iterator[Finding]:
    if warm := run.trouble.warm_supply:
        unit = run.display.difference
        text = (
            f"The coils got water more than {setpoint(WARM_SUPPLY, unit)} above the setpoint {_how_long(warm)}, "
            f"and {quantity(warm.total.peak, unit, 2)} above it at worst."
        )
        table = _periods(warm, {"At worst": lambda each: quantity(each.peak, unit, 2), "Why": _causes})
        # With a coil of its own, the unmet load says whether this did harm.
        serious = run.layout.external and warm.total.hours * 3600 > 0.01 * run.duration
        yield Finding("problem" if serious else "note", "The supply water was warm", text, [table])


def _humid_air(run: Digest) -> Iterator[Finding]:
    if (humid := run.trouble.humid) and humid_for_long(humid.total.amount, run.duration / 3600):
        text = f"Even at its largest flow a coil could not have brought the air to its dew point, {_how_long(humid)}."
        yield Finding("problem", "The supply was too warm to dry the air", text, [_periods(humid, {})])


def _limits(run: Digest) -> Iterator[Finding]:
    for name, (title, meaning) in _LIMITS.items():
        if episodes := run.trouble.limits[name]:
            which = run.layout.names("chiller", (np.flatnonzero(run.usage.at_limit[name]) + 1).tolist())
            text = f"This held {_how_long(episodes)}, on {which}. {meaning}"
            yield Finding("problem" if name == "condenser" else "note", title, text, [_periods(episodes, {})])
    if not any(run.trouble.limits.values()):
        yield Finding("fine", "No chiller reached a limit")


def _repairs(run: Digest) -> Iterator[Finding]:
    by_rule = []
    for meaning, episodes in zip(BITS, run.trouble.repairs, strict=True):
        if episodes:
            longest = max(episodes.largest, key=lambda each: each.hours)
            by_rule.append(Row(longest.start, longest.end, [f"{episodes.total.steps:,}", _sentence(meaning)]))
    if not by_rule:
        yield Finding("fine", "Every command was carried out as given")
        return
    tables = [Table("By rule, each with its longest period", ["Steps in all", "Repair"], by_rule)]
    repaired = run.repaired.found
    by_command = [_repaired_row(run, each) for each in repaired[:MOST_COMMANDS]]
    if by_command:
        caption = "By command, each with its largest change"
        if len(repaired) > MOST_COMMANDS:
            caption += f"; the {MOST_COMMANDS} most often repaired of {len(repaired):,}"
        tables.append(Table(caption, ["Steps in all", "Command", "Asked", "Applied"], by_command))
    steps = run.summary["repaired_steps"]
    text = "The plant could not carry them out, and did what it could. With the parameter strict it would have stopped."
    yield Finding("problem", f"Commands were repaired in {steps:,} of {counted(run.steps, 'step')}", text, tables)


def _repaired_row(run: Digest, command: Repaired) -> Row:
    owner, unit = split_name(command.name).owner, run.display.of_command(command.unit)
    own_name = run.layout.name(owner, owner)
    name = command.name if own_name == owner else f"{command.name} of {own_name}"
    cells = [f"{command.steps:,}", name, quantity(command.asked, unit), quantity(command.applied, unit)]
    return Row(command.start, command.end, cells)


def _balance(run: Digest) -> Iterator[Finding]:
    imbalance, cooling = abs(run.summary["energy_imbalance_kwh"]), run.summary["cooling_delivered_kwh"]
    if imbalance > max(SMALL_SHARE * abs(cooling), 1e-3):
        unit = run.display.cooling_energy
        text = f"It is out by {quantity(imbalance, unit)}, against {quantity(cooling, unit)} of cooling."
        if run.layout.plant.dynamics == "filter":
            text += " The paper's filter dynamics make or lose heat when flows change; conserving dynamics do not."
        yield Finding("note", "The heat balance does not close", text)


def _how_long(episodes: Episodes) -> str:
    return f"for {duration(episodes.total.hours * 3600)} in {counted(episodes.count, 'period')}"


def _causes(episode: Episode) -> str:
    named = [text for key, text in _CAUSES.items() if episode.causes.get(key, 0) >= LEAST_CAUSE]
    return ("; ".join(named) or "no equipment was at a limit").capitalize()


def _periods(episodes: Episodes, columns: Mapping[str, Callable[[Episode], str]]) -> Table:
    """Of the largest periods. `columns` has, by heading, what to say of each beside its length."""
    rows = [
        Row(each.start, each.end, [duration(each.hours * 3600), *(cell(each) for cell in columns.values())])
        for each in episodes.largest
    ]
    caption = f"The {len(rows)} largest of {episodes.count:,} periods" if episodes.count > len(rows) else ""
    return Table(caption, ["For", *columns], rows)


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]
