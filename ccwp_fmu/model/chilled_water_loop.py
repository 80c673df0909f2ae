"""The chilled water loop: how the streams of coils, tank, bypass and evaporators mix."""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from ..builder import Expr
from .algebra import plain_mean
from .water import flowing, mix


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


def mix_chilled_water(
    flows: ChilledWaterFlows,
    coil_returns: Sequence[Expr],
    chiller_supplies: Sequence[Expr],
    tank: tuple[Expr, Expr] | None,
) -> ChilledWaterTemperatures:
    """`tank` holds the cold and the warm temperature. Without one, still water is at the plain means."""
    cold, warm = tank or (plain_mean(chiller_supplies), plain_mean(coil_returns))
    load_flow, charge, discharge = sum(flows.coils), ca.fmax(flows.storage, 0), ca.fmax(-flows.storage, 0)

    chiller_supply = mix(list(zip(flows.evaporators, chiller_supplies, strict=True)), warm if tank else cold)
    load_return = mix(list(zip(flows.coils, coil_returns, strict=True)), plain_mean(coil_returns))
    # Chillers and coils exchange this much directly; the rest of either's flow passes through the tank.
    direct = load_flow - discharge
    load_supply = mix([(direct, chiller_supply), (discharge, cold)], cold)
    still_return = ca.if_else(flowing(sum(flows.evaporators)), load_return, warm)
    distribution_return = mix([(direct, load_return), (charge, warm)], still_return)
    evaporator_inlet = mix([(flows.distribution, distribution_return), (flows.bypass, chiller_supply)], warm)
    return ChilledWaterTemperatures(chiller_supply, load_supply, load_return, distribution_return, evaporator_inlet)
