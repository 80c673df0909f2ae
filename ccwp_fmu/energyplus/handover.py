"""One building's side of the coupling: its system time steps, as the signals of a metered coil."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

from ..core.errors import UserError
from ..model.physics.water import SPECIFIC_HEAT
from .campus import Campus, Member
from .period import DAY, ROUNDING
from .programs import SOURCE_VARIABLE, WEATHER_VARIABLES
from .rewiring import SUPPLY_SCHEDULE
from .session import Session, Step
from .whole_building import totals_job

SIGNALS = ("flow", "external_return_temperature", "external_energy")  # what the coil is given
QUANTITIES = ("Mass Flow Rate", "Inlet Temperature", "Outlet Temperature", "Heat Transfer Rate")  # of a source
NO_CHANGE = 1e-3  # K across a source
WARM_SUPPLY = 2.0  # K above the loop's design temperature, from which the user is warned
LARGEST_RISE = 20.0  # K on a secondary flow; a loop that cools down after a stop gives heat with almost no such flow
FIRST_READING = 3  # in a step, after its length, the month and the day


class Handover:
    """Holds the step that the building has just taken, until the plant has caught up with its `end`.

    The building used the supply of the step before, so its flow and return alone would give the plant another heat
    whenever the supply moves. The coil's meter closes that gap, from `energy`.

    The building starts in its folder of `results`, with the `supply` temperature in degC. It runs until `session` is
    left. Times are in s from the start of the campus's period.
    """

    def __init__(self, member: Member, campus: Campus, results: Path, supply: float) -> None:
        self.member, self._period, self._design = member, campus.period, member.changes.design_supply
        self.end = -campus.period.lead
        self.flow, self.returned, self.cooling = 0.0, supply, 0.0  # kg/s, degC and kW in this step
        self.energy = 0.0  # kWh that the plant has been told of
        self.weather: Step = ()
        self.zones: Step = ()
        self._checked_day = -1
        self._fluid = 1.0  # its specific heat over that of our water
        self._supply, self._supplied_time = supply, 0.0
        self._warm_time, self._warmest = 0.0, supply

        changes = member.changes
        variables = [(WEATHER_VARIABLES[name], "Environment") for name in campus.plant.weather]
        self._first_source = FIRST_READING + len(variables)
        variables += [(SOURCE_VARIABLE + quantity, source) for source in changes.sources for quantity in QUANTITIES]
        self._after_sources = FIRST_READING + len(variables)
        variables += [("System Node Mass Flow Rate", node) for node in changes.secondary]
        self._first_zone = FIRST_READING + len(variables)
        variables += [("Zone Air Temperature", zone) for zone in member.zones]
        actuators = [("Schedule:Constant", "Schedule Value", SUPPLY_SCHEDULE)]
        folder, totals = results / member.folder, totals_job(changes.pumps)
        self.session = Session(member.installation, folder, variables, actuators, [supply], member.label, totals)
        self._steps: Iterator[Step] = iter(self.session)

    def reach_past(self, time: float) -> None:
        """Wait for the building's step that goes on beyond `time`."""
        while self.end <= time + ROUNDING:
            if (step := next(self._steps, None)) is None:
                days = f"{max(self.end, 0) / DAY:.4g} of {self._period.length / DAY:.4g} days"
                raise self.session.failure(f"ended after {days}")
            if (day := int((self.end + self._period.lead) // DAY)) != self._checked_day:
                self._check_date(day, step)
            end = self.end + step[0]
            self.end = round(end) if abs(end - round(end)) < ROUNDING else end  # a zone step may be cut in sevenths
            self.weather, self.zones = step[FIRST_READING : self._first_source], step[self._first_zone :]
            self._read(step[self._first_source : self._after_sources])
            for flow in step[self._after_sources : self._first_zone]:
                self._carry_on(flow * self._fluid)

    def signals(self, h: float) -> tuple[float, float, float]:
        """The values of `SIGNALS` for the plant's next h seconds."""
        self.energy += self.cooling * h / 3600
        return self.flow, self.returned, self.energy

    def supply(self, temperature: float, h: float, time: float) -> None:
        """Note the supply of the h seconds up to `time`. At the step's end the building gets the mean, and goes on."""
        self._supplied_time += h
        self._supply += (temperature - self._supply) * h / self._supplied_time
        if self.flow > 0 and temperature > self._design + WARM_SUPPLY:
            self._warm_time, self._warmest = self._warm_time + h, max(self._warmest, temperature)
        if self.end <= time + ROUNDING:
            self._supplied_time = 0.0
            self.session.reply([self._supply])

    def finish(self) -> None:
        """Let EnergyPlus end its last day and write its files."""
        for _ in self._steps:
            pass

    def warnings(self) -> list[str]:
        if self._warm_time < 0.01 * self._period.length:
            return []
        return [
            f"{self.member.label}For {self._warm_time / 3600:,.1f} h the building's supply was over {WARM_SUPPLY:g} K "
            f"above the {self._design:g} degC that its loop is designed for, and it reached {self._warmest:.1f} degC. "
            "What the building then lacks shows in its zones, not as unmet load."
        ]

    def _read(self, readings: Step) -> None:
        """`readings` has the four quantities of each source in turn, in kg/s, degC and W."""
        sources = [readings[k : k + 4] for k in range(0, len(readings), 4) if readings[k] > 0]
        # A source downstream of another changes nothing, and its flow is the same water.
        working = [each for each in sources if abs(each[1] - each[2]) > NO_CHANGE]
        if working:
            flow, inlet, outlet, heat = working[0]
            self._fluid = heat / (1000 * SPECIFIC_HEAT * flow * (outlet - inlet)) or self._fluid
        flow = warmth = 0.0
        for each in working or sources:
            flow, warmth = flow + each[0], warmth + each[0] * each[1]
        self.flow, self.cooling = flow * self._fluid, -sum(readings[3::4]) / 1000 if sources else 0.0
        self.returned = warmth / flow if sources else self.returned

    def _carry_on(self, secondary: float) -> None:
        """The same heat on the secondary flow. The plant's own bypass then stands for the common pipe."""
        if self.flow > 0 and (flow := max(secondary, abs(self.cooling) / (SPECIFIC_HEAT * LARGEST_RISE))) > 0:
            self.returned += self.cooling / SPECIFIC_HEAT * (1 / flow - 1 / self.flow)
            self.flow = flow

    def _check_date(self, day: int, step: Step) -> None:
        self._checked_day, expected = day, self._period.first + timedelta(days=day)
        if step[1:3] != (expected.month, expected.day):
            raise UserError(
                f"On {expected} EnergyPlus is at month {step[1]:.0f}, day {step[2]:.0f}. Check that the weather file "
                "has each day of the run once, in order."
            )
