"""What passes between the building and the plant at each of EnergyPlus's system time steps."""

import functools
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from typing import Any

from ..errors import UserError
from ..model.water import SPECIFIC_HEAT
from ..scenario import Scenario
from ..study.loop import ClosedLoop
from ..study.watcher import Watcher
from .period import DAY, Period
from .programs import SOURCE_VARIABLE
from .rewiring import Changes
from .session import Session, Step

SETTLING_TIME = 3600.0  # s in which heat that only one side has counted is handed over
MOST_SETTLED = 0.25  # of that heat in one step; near 1 the two sides would ring
LARGEST_CORRECTION = 3.0  # K on the return
WARM_SUPPLY = 2.0  # K above the loop's design temperature, from which the user is warned
_NO_CHANGE = 1e-3  # K across a source
_ROUNDING = 1e-3  # s
_QUANTITIES = ("Mass Flow Rate", "Inlet Temperature", "Outlet Temperature", "Heat Transfer Rate")


def variables_of(sources: Sequence[str], zones: Sequence[str]) -> list[tuple[str, str]]:
    """What `Coupling` reads, in its order."""
    return [
        ("Site Outdoor Air Wetbulb Temperature", "Environment"),
        *((SOURCE_VARIABLE + quantity, source) for source in sources for quantity in _QUANTITIES),
        *(("Zone Air Temperature", zone) for zone in zones),
    ]


class Handover:
    """Turns the water at the building's connections into the flow and the return of the plant's coil.

    In a step the building uses the supply that the plant gave in the step before, so the two count slightly different
    heat whenever the supply moves. That heat is not dropped: it is carried over, on the return temperature.
    """

    def __init__(self, temperature: float) -> None:
        self.building_heat = 0.0  # kJ since the start, as EnergyPlus reports it
        self.plant_heat = 0.0
        self._fluid = 1.0  # its specific heat over that of our water
        self._returned = temperature

    def inflow(self, readings: Sequence[float], h: float) -> tuple[float, float]:
        """`readings` has the four quantities of each source in turn, in kg/s, degC and W."""
        owed = self.building_heat - self.plant_heat
        sources = [readings[k : k + 4] for k in range(0, len(readings), 4) if readings[k] > 0]
        if not sources:
            return 0.0, self._returned
        # A source downstream of another changes nothing, and its flow is the same water.
        working = [each for each in sources if abs(each[1] - each[2]) > _NO_CHANGE]
        cooling = -sum(each[3] for each in sources) / 1000
        self.building_heat += cooling * h
        if working:
            flow, inlet, outlet, heat = working[0]
            self._fluid = heat / (1000 * SPECIFIC_HEAT * flow * (outlet - inlet)) or self._fluid
        flow = sum(each[0] for each in working or sources)
        self._returned = sum(each[0] * each[1] for each in working or sources) / flow
        flow *= self._fluid
        correction = min(h / SETTLING_TIME, MOST_SETTLED) * owed / (SPECIFIC_HEAT * flow * h)
        return flow, self._returned + min(max(correction, -LARGEST_CORRECTION), LARGEST_CORRECTION)


class Coupling:
    """`coil` is the prefix of the coil that the building is. `scenario` is on the building's zone time step."""

    def __init__(self, loop: ClosedLoop, coil: str, changes: Changes, scenario: Scenario, period: Period) -> None:
        self._loop, self._coil, self._scenario, self._period = loop, coil, scenario, period
        self._first_zone = 4 + len(_QUANTITIES) * len(changes.sources)
        self._design = changes.design_supply
        self.handover = Handover(self.supply)
        self._warm_time, self._warmest = 0.0, self.supply

    @property
    def supply(self) -> float:
        return self._loop.outputs[f"{self._coil}supply_temperature"]

    def run(self, session: Session, watcher: Watcher) -> None:
        shown, read_supply = 0.0, self._loop.reader_of(f"{self._coil}supply_temperature")

        def reply() -> None:
            session.reply([read_supply()])

        for index, h, step in self._steps(session):
            self._step(index, h, step, reply)
            if (done := self._loop.time / self._period.length) > shown + 0.005:
                watcher.progress(shown := done)
        if self._loop.time < self._period.length - _ROUNDING:
            raise session.failure(f"ended after {self._loop.time / DAY:.4g} of {self._period.length / DAY:.4g} days")
        watcher.progress(1.0)

    def warnings(self) -> list[str]:
        if self._warm_time < 0.01 * self._period.length:
            return []
        return [
            f"For {self._warm_time / 3600:,.1f} h the building's supply was over {WARM_SUPPLY:g} K above the "
            f"{self._design:g} degC that its loop is designed for, and it reached {self._warmest:.1f} degC. "
            "What the building then lacks shows in its zones, not as unmet load."
        ]

    def _steps(self, session: Session) -> Iterator[tuple[int, float, Step]]:
        """Those within the run, each with the index of its zone time step and its length."""
        period, zone_step = self._period, self._scenario.step
        time, checked_day = -period.lead, -1
        for step in session:
            if (day := int((time + period.lead) // DAY)) != checked_day:
                self._check_date(checked_day := day, step)
            index, end = int(time // zone_step), time + step[0]
            if abs(end - round(end)) < _ROUNDING:  # a zone step may be cut in sevenths
                end = round(end)
            if 0 <= time < period.length:
                yield index, end - time, step
            time = end

    def _check_date(self, day: int, step: Step) -> None:
        expected = self._period.first + timedelta(days=day)
        if step[1:3] != (expected.month, expected.day):
            raise UserError(
                f"On {expected} EnergyPlus is at month {step[1]:.0f}, day {step[2]:.0f}. Check that the weather file "
                "has each day of the run once, in order."
            )

    def _step(self, index: int, h: float, step: Step, reply: Callable[[], None]) -> None:
        loop, coil = self._loop, self._coil
        flow, returned = self.handover.inflow(step[4 : self._first_zone], h)
        given = {name: values.item(index) for name, values in self._scenario.values.items()}
        given |= {"wet_bulb": step[3], f"{coil}flow": flow, f"{coil}external_return_temperature": returned}
        outputs = loop.step(given, h, functools.partial(self._forecast, index), step[self._first_zone :], reply)
        self.handover.plant_heat += outputs[f"{coil}cooling"] * h
        if flow > 0 and self.supply > self._design + WARM_SUPPLY:
            self._warm_time, self._warmest = self._warm_time + h, max(self._warmest, self.supply)

    def _forecast(self, index: int, name: str, hours: float) -> Any:
        return self._scenario.forecast(name, index, hours)
