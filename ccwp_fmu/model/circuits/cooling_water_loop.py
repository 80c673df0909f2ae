"""The cooling water loop: how the streams of condensers and towers mix."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...core.builder import Expr
from ..physics.water import mix

NOMINAL_CONDENSER_RETURN = 35.0  # degC; the paper's T_cwr while nothing flows


@dataclass(frozen=True)
class CoolingWaterFlows:
    condensers: Sequence[Expr]
    towers: Sequence[Expr]


@dataclass(frozen=True)
class CoolingWaterTemperatures:
    condenser_return: Expr  # T_cwr
    condenser_supply: Expr  # T_cws


def mix_cooling_water(
    flows: CoolingWaterFlows, condenser_returns: Sequence[Expr], tower_supplies: Sequence[Expr]
) -> CoolingWaterTemperatures:
    returned = mix(list(zip(flows.condensers, condenser_returns, strict=True)), NOMINAL_CONDENSER_RETURN)
    return CoolingWaterTemperatures(returned, mix(list(zip(flows.towers, tower_supplies, strict=True)), returned))
