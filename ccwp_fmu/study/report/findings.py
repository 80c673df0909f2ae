"""What went wrong and when, in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ...model.repair import BITS
from . import wording
from .digest import Digest
from .episodes import Episode, Episodes
from .watch import WARM_SUPPLY
from .wording import counted, duration, number, percent, quantity

SMALL_SHARE = 1e-3  # of the cooling; less than this is a note and not a problem
MOST_COMMANDS = 12
LEAST_CAUSE = 0.1  # share of a period's amount during which a cause must hold to be named

_CAUSES = {
    "all off": "every chiller was off",
    "inoperative": "a chiller was inoperative",
    "condenser": "a condenser was at its temperature limit",
    "evaporator": "a chiller was at its capacity",
    "some off": "a chiller was off",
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
    when: str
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
    found = [*_load(run), *_warm_supply(run), *_limits(run), *_repairs(run), *_balance(run)]
    found += [Finding("note", "Warning", str(warning)) for warning in run.summary["warnings"]]
    return sorted(found, key=lambda each: ("problem", "note", "fine").index(each.level))


def _load(run: Digest) -> Iterator[Finding]:
    unmet, layout = run.trouble.unmet, run.layout
    if layout.external:
        text = "Its load is known only to the model that supplies it, so it is never counted as unmet here. "
        text += "Judge by the supply temperature" + (" and the zones." if layout.zones else ".")
        yield Finding("note", "A coil is external", text)
    if not layout.internal:
        return
    if not unmet:
        yield Finding("fine", "The load was met at every step")
        return
    total, required = unmet.total, run.usage.sums["coil.load"].sum()
    limits = wording.listed([f"{each:g}" for each in np.unique(layout.coil_limits)[:3]])
    text = (
        f"{quantity(total.amount, 'kWh')} of {quantity(required, 'kWh')} went unmet, {_how_long(unmet)}, "
        f"and by {quantity(total.peak, 'kW')} at worst. The coil saturated: its water could carry no more heat "
        f"without passing the return limit of {limits}{wording.SPACE}°C."
    )
    table = _periods(
        run,
        unmet,
        ["Unmet", "At worst", "Why"],
        [[quantity(each.amount, "kWh"), quantity(each.peak, "kW"), _causes(each)] for each in unmet.largest],
    )
    share = percent(total.amount, required)
    level: Literal["problem", "note"] = "problem" if total.amount > SMALL_SHARE * required else "note"
    yield Finding(level, f"{share[0].upper()}{share[1:]} of the load was not met", text, [table])


def _warm_supply(run: Digest) -> Iterator[Finding]:
    if warm := run.trouble.warm_supply:
        text = (
            f"The coils got water more than {WARM_SUPPLY:g}{wording.SPACE}K above the setpoint {_how_long(warm)}, "
            f"and {quantity(warm.total.peak, 'K', 2)} above it at worst."
        )
        cells = [[quantity(each.peak, "K", 2), _causes(each)] for each in warm.largest]
        table = _periods(run, warm, ["At worst", "Why"], cells)
        # With a coil of its own, the unmet load says whether this did harm.
        serious = run.layout.external and warm.total.hours * 3600 > 0.01 * run.duration
        yield Finding("problem" if serious else "note", "The supply water was warm", text, [table])


def _limits(run: Digest) -> Iterator[Finding]:
    for name, (title, meaning) in _LIMITS.items():
        if episodes := run.trouble.limits[name]:
            which = wording.numbered("chiller", (np.flatnonzero(run.usage.sums[f"chiller.{name}"]) + 1).tolist())
            text = f"This held {_how_long(episodes)}, on {which}. {meaning}"
            table = _periods(run, episodes, [], [[] for _ in episodes.largest])
            yield Finding("problem" if name == "condenser" else "note", title, text, [table])
    if not any(run.trouble.limits.values()):
        yield Finding("fine", "No chiller reached a limit")


def _repairs(run: Digest) -> Iterator[Finding]:
    rules = [(meaning, each) for meaning, each in zip(BITS, run.trouble.repairs, strict=True) if each]
    if not rules:
        yield Finding("fine", "Every command was carried out as given")
        return
    worst = [max(episodes.largest, key=lambda each: each.hours) for _, episodes in rules]
    by_rule = [
        _row(run, longest.start, longest.end, [f"{episodes.total.steps:,}", meaning[0].upper() + meaning[1:]])
        for (meaning, episodes), longest in zip(rules, worst, strict=True)
    ]
    tables = [Table("By rule, each with its longest period", ["Steps in all", "Repair"], by_rule)]
    by_command = [
        _row(
            run,
            each.start,
            each.end,
            [f"{each.steps:,}", each.name, quantity(each.asked, each.unit), quantity(each.applied, each.unit)],
        )
        for each in run.repaired[:MOST_COMMANDS]
    ]
    if by_command:
        caption = "By command, each with its largest change"
        if len(run.repaired) > MOST_COMMANDS:
            caption += f"; the {MOST_COMMANDS} most often repaired of {len(run.repaired):,}"
        tables.append(Table(caption, ["Steps in all", "Command", "Asked", "Applied"], by_command))
    steps = run.summary["repaired_steps"]
    text = "The plant could not carry them out, and did what it could. With the parameter strict it would have stopped."
    yield Finding("problem", f"Commands were repaired in {steps:,} of {counted(run.steps, 'step')}", text, tables)


def _balance(run: Digest) -> Iterator[Finding]:
    imbalance, cooling = abs(run.summary["energy_imbalance_kwh"]), run.summary["cooling_delivered_kwh"]
    if imbalance > max(SMALL_SHARE * abs(cooling), 1e-3):
        text = f"It is out by {quantity(imbalance, 'kWh')}, against {number(cooling)} kWh of cooling."
        if run.layout.plant.dynamics == "filter":
            text += " The paper's filter dynamics make or lose heat when flows change; conserving dynamics do not."
        yield Finding("note", "The heat balance does not close", text)


def _how_long(episodes: Episodes) -> str:
    return f"for {duration(episodes.total.hours * 3600)} in {counted(episodes.count, 'period')}"


def _causes(episode: Episode) -> str:
    named = [text for key, text in _CAUSES.items() if episode.causes.get(key, 0) >= LEAST_CAUSE]
    return ("; ".join(named) or "no equipment was at a limit").capitalize()


def _periods(run: Digest, episodes: Episodes, headings: list[str], cells: list[list[str]]) -> Table:
    largest = episodes.largest
    rows = [
        _row(run, each.start, each.end, [duration(each.hours * 3600), *more])
        for each, more in zip(largest, cells, strict=True)
    ]
    caption = f"The {len(largest)} largest of {episodes.count:,} periods" if episodes.count > len(largest) else ""
    return Table(caption, ["For", *headings], rows)


def _row(run: Digest, start: float, end: float, cells: list[str]) -> Row:
    return Row(wording.period(run.clock, start, end), start, end, cells)
