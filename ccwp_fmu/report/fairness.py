"""In what a run is unlike the baseline, and whether what it uses less is then a saving."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.system import USE_IPOPT, split_name
from ..results.figures import WHOLE_BUILDING, is_priced
from .bins import HOUR
from .digest import Digest
from .figures import definition
from .wording import listed, percent, quantity

SAME_BUILDING = 0.01  # of the plant's electricity, and of the run's hours
SAME_WEATHER = 0.05  # K of mean wet bulb
SAME_SERVICE = 1e-3  # of the load
_THE_JOB = {"period", "load", "weather", "other load"}  # a plant, a controller or a tariff cannot change these


def does_same_job(run: Digest, base: Digest) -> bool:
    """Only then is a lower score a saving."""
    return _THE_JOB.isdisjoint(_differing(run, base)) and not hidden_by_the_plant(run, base)


def serves_as_well(run: Digest, base: Digest) -> bool:
    """Only then is a lower bill a part of a saving, since no bill charges for unmet load."""
    return does_same_job(run, base) and _shortfall(run, base) <= SAME_SERVICE


def cautions(run: Digest, base: Digest, name: str, base_name: str) -> Iterator[str]:
    if differing := _differing(run, base):
        so = "" if _THE_JOB.isdisjoint(differing) else " It does another job, so its changes are no savings."
        yield f"{name} differs from {base_name} in its {listed(differing)}.{so}"
    if is_priced(run.summary) != is_priced(base.summary):
        yield f"{base_name if is_priced(run.summary) else name} has no price, so only energy is compared."
    if not scored_alike(run, base):
        yield "Version 0.1 valued the tank's change in another way, so the scores are not compared."
    if hidden := hidden_by_the_plant(run, base):
        yield f"The plant's figures alone show no saving for {name}: {hidden}."
    if abs(shortfall := _shortfall(run, base)) > SAME_SERVICE and {"period", "load"}.isdisjoint(differing):
        worse, better = (name, base_name) if shortfall > 0 else (base_name, name)
        yield (
            f"{worse} meets less of the load than {better}, by {percent(abs(shortfall))} of it. "
            "Cooling that is not delivered costs nothing, so judge by the score."
        )


def hidden_by_the_plant(run: Digest, base: Digest) -> str:
    """Why a change in the plant's electricity or cost is no saving for a coupled building. Empty if it is one."""
    if not (run.layout.external or base.layout.external):
        return ""
    ours, theirs = (each.summary.get(WHOLE_BUILDING) for each in (run, base))
    if not (ours and theirs):
        return "the building's own energy and comfort are not known here, and they depend on the water that it gets"
    electricity = base.summary["electricity_kwh"]
    rest = ours["total_kwh"] - theirs["total_kwh"] - (run.summary["electricity_kwh"] - electricity)
    warmer = ours["hours_too_warm"] - theirs["hours_too_warm"]
    changes = []
    if abs(rest) > SAME_BUILDING * electricity:
        changes.append(f"the rest of the building uses {quantity(abs(rest), 'kWh')} {'more' if rest > 0 else 'less'}")
    if abs(warmer) > SAME_BUILDING * base.duration / HOUR:
        changes.append(f"zones are too warm for {quantity(abs(warmer), 'h')} {'more' if warmer > 0 else 'less'}")
    return ", and ".join(changes)


def scored_alike(run: Digest, base: Digest) -> bool:
    """Version 0.1 paid for a tank's last charge, and its stored scores still have that credit."""
    versions = {each.summary["version"].startswith("0.1.") for each in (run, base)}
    return len(versions) == 1 or not (run.layout.plant.storage or base.layout.plant.storage)


def _differing(run: Digest, base: Digest) -> list[str]:
    def both(name: str) -> list[float]:
        return [each.days.total(name).sum() if name in each.days else 0.0 for each in (run, base)]

    wet_bulbs = np.divide(both("wet_bulb"), [run.duration / HOUR, base.duration / HOUR])
    found = {
        "period": run.clock.spans[0] != base.clock.spans[0] or run.duration != base.duration,
        "load": _differs(run.usage.load, base.usage.load),
        "prices": is_priced(run.summary) and is_priced(base.summary) and _differs(*both("price")),
        "weather": np.ptp(wet_bulbs) > SAME_WEATHER,
        "tariff": _tariff(run) != _tariff(base),
        "other load": _differs(*both("other_load")),
        "plant": _equipment(run) != _equipment(base),
    }
    return [name for name, differs in found.items() if differs]


def _shortfall(run: Digest, base: Digest) -> float:
    """The share of the load that the run meets less."""
    ours, theirs = (
        each.trouble.unmet.total.amount / each.usage.load if each.trouble.unmet else 0 for each in (run, base)
    )
    return ours - theirs


def _tariff(run: Digest) -> str | None:
    return (run.summary.get("bill") or {}).get("tariff")


def _differs(one: float, other: float) -> bool:
    """A source read at another step gives nearly the same sum."""
    return not np.isclose(one, other, rtol=1e-3)


def _equipment(run: Digest) -> dict[str, Any]:
    values = definition(run) | run.summary["parameters"]
    return {
        name: value
        for name, value in values.items()
        if split_name(name).role != "control" and name not in ("name", "control_period", "strict", USE_IPOPT)
    }
