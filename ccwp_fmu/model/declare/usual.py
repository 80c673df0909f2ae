"""The range in which a key's bare number is believed. Outside it, the number is likely in another unit."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...core.units import CONVERSIONS, to_engineering

# What a range may be a multiple of, in words. For a chiller's key the capacity is its own, and else the plant's.
CAPACITY, ROOT_OF_CAPACITY, FULL_LOAD_COP = "for each kW of capacity", "times the root of the kW", "times nominal_cop"
MOST_GUESSES = 2

# For each unit, those that are typed in its place, the likeliest first.
_MISTAKEN = {
    **{"degC": ("degF", "K"), "K": ("degF",), "COP": ("kW/ton", "EER"), "1": ("%",), "s": ("min", "h"), "h": ("s",)},
    **{"kW": ("W", "Btu/h", "MW"), "kWh": ("MWh", "Wh", "kBtu", "Btu"), "kW/K": ("W/K", "Btu/(h degF)")},
    **{"kg/s": ("gpm", "m3/h", "m3/s", "L/h", "lb/h"), "m3/s": ("cfm", "m3/h"), "m": ("ft", "mm")},
    **{"kg": ("m3", "MMgal"), "m3": ("gal", "L", "MMgal"), "kPa": ("Pa", "bar"), "Pa": ("kPa", "psi", "inHg", "bar")},
}


@dataclass(frozen=True)
class Usual:
    """Zero always counts as usual, but for a temperature, since it is the same in any unit."""

    low: float
    high: float
    per: str = ""  # the size of which the two are multiples, if any
    likely: tuple[str, ...] = ()  # the units to suspect, in place of those that are mistaken for the key's unit
    no_limit: tuple[tuple[float, float], ...] = ()  # ranges beyond it, whose values switch a limit off
    hint: str = ""  # a further cure, as a sentence with no full stop

    def holds(self, value: float) -> bool:
        return any(low <= value <= high for low, high in ((self.low, self.high), *self.no_limit))

    def for_piece(
        self, size: float, count: int = 1, pieces: int = 1, others: float = 0.0, is_whole: bool = True
    ) -> Usual:
        """The range for each of `count` like pieces, where it holds for the sum over all `pieces` of a role.

        `others` is the sum over the rest, as far as it is known. With `is_whole` that is all of them.
        """
        low = max(self.low * size - others, 0) / count if is_whole else 0
        high = max((self.high * size - others) / count, self.high * size / pieces)  # an equal share is never too much
        return replace(self, low=low, high=high, per="")

    def text(self, unit: str) -> str:
        ends = " to ".join(f"{float(f'{each:.3g}'):,.10g}" for each in (self.low, self.high))
        return " ".join(filter(None, [ends, unit, self.per]))

    def guesses(self, value: float, unit: str) -> list[tuple[str, float]]:
        """The units in which `value` would be usual, each with what it is then in `unit`."""
        known = CONVERSIONS.get(unit := unit or "1", {})
        suspects = self.likely or _MISTAKEN.get(unit) or tuple(known)[1:]
        found = ((each, to_engineering(value, each, unit)) for each in suspects if value and each in known)
        return [each for each in found if self.low <= each[1] <= self.high][:MOST_GUESSES]


def per_kw(low: float, high: float, hint: str = "") -> Usual:
    return Usual(low, high, CAPACITY, hint=hint)


# From a rise of 1,200 K to one of 1 K. At a usual rise, m3/s give 0.00004, and gpm 0.7.
FLOWS = per_kw(0.0002, 0.25)
RATED_FLOWS = per_kw(0.0048, 0.14)  # a chiller's own: from a rise of 50 K to one of 1.7 K
MOTORS = per_kw(0, 0.5)  # a pump or a fan takes about 0.01, and in a laboratory up to 0.25
CHILLER_CAPACITIES = Usual(0.1, 100_000)  # kW; the largest machines have a third of that, and some are lumped together
WATER_COOLED_COPS, AIR_COOLED_COPS = Usual(1.7, 13), Usual(1.7, 7.5)
PART_LOAD_COPS = Usual(0.22, 2.6, FULL_LOAD_COP)  # an EER is 3.41 times a COP
# degC. The same temperatures in degF lie above each range.
CHILLED_WATER, RETURN_WATER, CONDENSER_WATER, AIR = Usual(-30, 32), Usual(0, 40), Usual(-30, 50), Usual(-60, 50)
CONDENSER_RANGES = Usual(-100, 45)  # by their lower end
STORED_COOLING = per_kw(0.02, 120)  # kWh: from a small buffer to a week's tank
SECONDS = Usual(5, 86_400)  # s, of a time that may well be under a minute
MINUTES = Usual(60, 604_800)  # s, of a time that people think of in minutes or in hours
RATIOS = Usual(0, 5)  # where the key has no limits of its own
