"""Whether this is a time to charge the tank or to discharge it, and what the meter allows."""

from dataclasses import dataclass

from ....core.builder import Expr
from ...sensors import Measured
from ...steps.demand import Demand, Supply
from ...steps.status import Status
from .keys import RuleKeys


@dataclass(frozen=True)
class Occasion:
    """The price gives the first verdict. A schedule, a demand limit and a tariff may each revise it."""

    price: Expr = 0
    cheap: Expr = 0
    dear: Expr = 0
    dear_price: Expr = 0  # what power is expected to cost while the tank discharges; only a plant with ice asks
    fell_short_lately: Expr = 0  # the chillers did
    must_charge: Expr = 0  # the tank is filled whatever it costs, for a schedule or a demand limit
    discharges_for: Expr = None  # h until a schedule's discharge ends; None with no schedule
    peak_worth: Expr = 0  # what ice is worth for a demand charge, over the cost of the same cooling with water

    @property
    def is_scheduled(self) -> bool:
        return self.discharges_for is not None


@dataclass(frozen=True)
class IceBudget:
    """The kW that the meter allows the chillers while they make ice."""

    at_once: Expr
    later: Expr  # once the loop is cold


@dataclass(frozen=True)
class Allowance:
    """The kW of cooling that the meter allows the chillers."""

    heat: Expr  # the tank is to give the rest
    while_charging: Expr
    ice: IceBudget | None = None


@dataclass(frozen=True)
class Case:
    """All that the tank's flow is chosen from."""

    measured: Measured
    status: Status
    supply: Supply
    demand: Demand
    cools_freely: Expr  # the economizer can carry the coils' load with no chiller
    occasion: Occasion
    settings: RuleKeys
    allowance: Allowance | None = None
