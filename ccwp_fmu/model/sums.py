"""The outputs that add up what the pieces have declared."""

from dataclasses import replace

from ..core.builder import Builder, Expr
from ..core.system import Variable
from .declare.sums import CARRIERS, COOLING_DELIVERED, ELECTRICITY, HEATS, UNMET_LOAD, Carrier

ELECTRIC_ENERGY = replace(ELECTRICITY.energy, since=2, is_total=True)  # as a controller measures it
_TOTALS = {
    COOLING_DELIVERED: Variable("cooling_energy", "kWh", "Cooling delivered since the start"),
    UNMET_LOAD: Variable("unmet_energy", "kWh", "Load not met since the start"),
}


def publish_sums(builder: Builder) -> dict[Carrier, Expr]:
    """Gives the kW of each carrier that any piece draws. The others have no outputs."""
    added, drawn = builder.sums, {}
    for heat in HEATS:
        builder.output(heat, added.get(heat, 0), reduce="mean")
    for carrier in (each for each in CARRIERS if not added.keys().isdisjoint(each.uses)):
        first, *others = powers = [added.get(use, 0) for use in carrier.uses]
        drawn[carrier] = first + sum(others)  # fans and pumps follow the inputs, so a host's step adds them once
        for variable, power in zip((carrier.power, *carrier.uses), (drawn[carrier], *powers), strict=True):
            builder.output(variable, power, reduce="mean")
        builder.total(carrier.energy, drawn[carrier])
    for heat, total in _TOTALS.items():
        builder.total(total, added.get(heat, 0))
    return drawn
