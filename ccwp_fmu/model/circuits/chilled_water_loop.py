"""The chilled water loop: how the streams of coils, tank, bypass and evaporators mix."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import casadi as ca

from ...core.builder import Expr
from ..physics.algebra import plain_mean
from ..physics.water import flowing, mix


@dataclass(frozen=True)
class ChilledWaterFlows:
    coils: Sequence[Expr]
    storage: Expr  # positive charges
    evaporators: Sequence[Expr]

    @property
    def distribution(self) -> Expr:
        """m_sw, what leaves the chillers for the coils and the tank."""
        return ca.fmax(sum(self.coils) + self.storage, 0)

    @property
    def bypass(self) -> Expr:
        return ca.fmax(sum(self.evaporators) - self.distribution, 0)


@dataclass(frozen=True)
class ChilledWaterTemperatures:
    chiller_supply: Expr  # T_sw
    load_supply: Expr  # T_lws
    load_return: Expr  # T_lwr
    distribution_return: Expr  # T_rw
    evaporator_inlet: Expr  # T_chwr
    sent: Expr  # toward the coils, before any pipe
    returned: Expr  # from the coils, after any pipe


def mix_chilled_water(
    flows: ChilledWaterFlows,
    coil_returns: Sequence[Expr],
    chiller_supplies: Sequence[Expr],
    tank: tuple[Expr, Expr] | None,
    at_coils: Callable[[Expr], Expr] = lambda sent: sent,
    at_plant: Callable[[Expr], Expr] = lambda returned: returned,
    *,
    blend_to: Expr = None,
) -> ChilledWaterTemperatures:
    """`tank` holds the cold and the warm temperature. Without one, still water is at the plain means.

    `at_coils` and `at_plant` give the temperature at the far end of the distribution, from that at its near end.
    With `blend_to`, a valve mixes as much of the return into a colder supply as warms it to that temperature.
    """
    cold, warm = tank or (plain_mean(chiller_supplies), plain_mean(coil_returns))
    load_flow, charge, discharge = sum(flows.coils), ca.fmax(flows.storage, 0), ca.fmax(-flows.storage, 0)

    chiller_supply = mix(list(zip(flows.evaporators, chiller_supplies, strict=True)), warm if tank else cold)
    load_return = mix(list(zip(flows.coils, coil_returns, strict=True)), plain_mean(coil_returns))
    returned = at_plant(load_return)
    # Chillers and coils exchange this much directly; the rest of either's flow passes through the tank.
    direct = load_flow - discharge
    sent = mix([(direct, chiller_supply), (discharge, cold)], cold)
    if blend_to is not None:
        # The supply that the valve holds back joins the return, so no flow changes.
        warming = ca.fmax(ca.fmin(blend_to, returned) - sent, 0)
        sent, returned = sent + warming, returned - warming
    still_return = ca.if_else(flowing(sum(flows.evaporators)), returned, warm)
    distribution_return = mix([(direct, returned), (charge, warm)], still_return)
    inlet = mix([(flows.distribution, distribution_return), (flows.bypass, chiller_supply)], warm)
    return ChilledWaterTemperatures(
        chiller_supply, at_coils(sent), load_return, distribution_return, inlet, sent, returned
    )
