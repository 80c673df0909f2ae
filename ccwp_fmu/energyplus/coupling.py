"""Steps one plant between the system time steps of all its buildings."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..study.loop import ClosedLoop
from ..study.watcher import Watcher
from .campus import Campus
from .handover import SIGNALS, Handover
from .period import ROUNDING

_PROGRESS_STEP = 0.005


def given_names(campus: Campus, columns: Mapping[str, np.ndarray]) -> list[str]:
    """What the loop is given in each step, in the order in which `follow` gives it."""
    weather = campus.plant.weather
    signals = (member.prefix + name for member in campus.members for name in SIGNALS)
    return [*(name for name in columns if name not in weather), *weather, *signals]


def follow(
    campus: Campus, loop: ClosedLoop, handovers: Sequence[Handover], columns: Mapping[str, np.ndarray], watcher: Watcher
) -> None:
    """Run to the end. Each step of the plant lasts until the next of the buildings' steps ends.

    `columns` has a value for each of the scenario's steps, for all that the loop is given but not by a building.
    """
    length, data_step = campus.period.length, campus.scenario.step
    data = [values for name, values in columns.items() if name not in campus.plant.weather]
    supplies = [f"{member.prefix}supply_temperature" for member in campus.members]
    finest = next(handover for handover in handovers if handover.member.step == data_step)
    given = np.zeros(len(loop.given))
    time = shown = 0.0
    while time < length:
        end = length
        for handover in handovers:
            handover.reach_past(time)
            end = min(end, handover.end)
        h, index = end - time, int((time + ROUNDING) // data_step)
        values = [*[column.item(index) for column in data], *finest.weather]
        zones: list[float] = []
        for handover in handovers:
            values += handover.signals(h)
            zones += handover.zones
        given[:] = values
        loop.step(given, h, zones)
        time = end
        for handover, supply in zip(handovers, supplies, strict=True):
            handover.supply(loop.output(supply), h, time)
        if time / length > shown + _PROGRESS_STEP:
            watcher.progress(shown := time / length)
    for handover in handovers:
        handover.finish()
    watcher.progress(1.0)
