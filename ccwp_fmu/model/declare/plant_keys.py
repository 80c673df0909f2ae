"""The keys at the top of a plant file."""

from ..physics.curves import Range
from ..physics.glycol import Glycol
from .equipment import Declared
from .keys import choice, number, span, text
from .usual import CHILLED_WATER


class PlantKeys(Declared):
    """All that a piece of equipment knows of its plant."""

    name: str = text("The plant's name, which is also the FMU's", default=None, otherwise="the file's name")
    dynamics: str = choice("How outlet temperatures move; only the first conserves heat", "conserving", "filter")
    max_step: float = number(
        "Longest internal step; with conserving dynamics no time constant may be shorter",
        "s",
        1e-3,
        1e6,
        default=60.0,
        usual=(1e-3, 1e6),
    )
    setpoint_range: Range = span(
        "Range of the input `supply_setpoint`", "degC", default=(4.0, 15.0), usual=CHILLED_WATER
    )
    display_units: str = choice(
        "Units of the terminal and the [report](../run/report.md#units); ip is tons, gpm and degF", "si", "ip", since=2
    )

    @property
    def glycol(self) -> Glycol | None:
        raise NotImplementedError
