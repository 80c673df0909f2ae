"""What a planner decides, within which bounds, and the system in which the rules turn that into commands."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from ..control.panel import Panel
from ..control.sequences.price_aware.kind import rules_for
from ..control.sequences.supervised.planner import Choice, Planned
from ..control.steps.dispatch import chiller_order
from ..core.builder import Builder
from ..core.errors import UserError
from ..core.system import System, Variable
from ..engine.sides import parameter_values
from ..model.identity import identity
from ..model.records import Plant
from ..parts import build_system

FLOW, SETPOINT, TOWERS, RANGE, AIR, FACTORS = range(6)  # rows of a decision; the chillers' switches follow the factors
FLOWS, SETPOINTS = 13, 4  # values of each that are tabulated
MOST_SETS = 24  # of chillers that run together
MOST_GROUPS = 10  # of equal chillers, whose shares of the load are searched
RANKING_INLET = 26.0  # degC at the condenser, at which chillers are put in order


@dataclass(frozen=True)
class Bounds:
    min_setpoint: float
    max_setpoint: float
    return_margin: float
    max_condenser_range: float
    min_run_time: float

    @property
    def is_free(self) -> bool:
        return self.min_setpoint < self.max_setpoint


def in_force(system: System, parameters: Mapping[str, float]) -> dict[str, float]:
    return dict(zip((each.name for each in system.parameters), parameter_values(system, parameters), strict=True))


def bounds_of(plant: Plant, parameters: Mapping[str, float]) -> Bounds:
    control, values = plant.control, in_force(build_system(plant, "controller"), parameters)
    low, high = (control.value(name, values["control.setpoint"]) for name in ("min_setpoint", "max_setpoint"))
    if low > high:
        raise UserError(
            f"The setpoint is to be at least {low:g} and at most {high:g} degC, as a bound that is not given is "
            "control.setpoint. Give both control.min_setpoint and control.max_setpoint."
        )
    if low == high != values["control.setpoint"]:
        raise UserError(f"The bounds of the setpoint are both {low:g} degC. To hold it there, set control.setpoint.")
    margin, run_time = values["control.return_margin"], values["control.min_run_time"]
    return Bounds(low, high, margin, control.value("max_condenser_range"), run_time)


class Decisions:
    """A decision is a column of numbers. Those of the table are each set of chillers with each flow and setpoint."""

    def __init__(self, plant: Plant, parameters: Mapping[str, float], stage: float) -> None:
        self.bounds = bounds = bounds_of(plant, parameters)
        self.system = supervised_system(plant, bounds.is_free)
        self.sets = _sets(plant, bounds.max_setpoint)  # a row for each, and a column for each chiller
        most_flow, groups, towers = _most_flow(plant, parameters, stage), max(_groups(plant)) + 1, len(plant.towers)
        flows = np.linspace(-most_flow, most_flow, FLOWS if most_flow else 1)
        self.setpoints = np.linspace(bounds.min_setpoint, bounds.max_setpoint, SETPOINTS if bounds.is_free else 1)
        widest = bounds.max_condenser_range
        # For each row: its lowest and highest value, where a search begins, and its first stride.
        rows = [
            (-most_flow, most_flow, 0, 2 * most_flow / (FLOWS - 1)),
            (bounds.min_setpoint, bounds.max_setpoint, 0, np.ptp(self.setpoints) / (SETPOINTS - 1)),
            (0, towers, towers, max(towers / 3, 1) * (towers > 1)),
            (widest / 3, widest, 0.9 * widest, 0.2 * widest * bool(towers)),
            (0.02, 1, 0.6, 0.2 * bool(towers)),
            *[(-2, 2, 0, 0.25 * (groups > 1))] * groups,
            *[(0, 1, 0, 0)] * len(plant.chillers),
        ]
        self._low, self._high, first, self.strides = np.array(rows, dtype=float).T[:, :, None]
        self.tabulated = np.tile(first, len(self.sets) * len(flows) * len(self.setpoints))
        self.idle = len(self.tabulated.T) // len(self.sets) // 2  # the column with no chiller and no flow of the tank
        for column, (switches, flow, setpoint) in enumerate(itertools.product(self.sets, flows, self.setpoints)):
            self.tabulated[[FLOW, SETPOINT], column] = flow, setpoint
            self.tabulated[FACTORS + groups :, column] = switches

    def within_bounds(self, decisions: NDArray) -> NDArray:
        return np.minimum(np.maximum(decisions, self._low), self._high)


@functools.lru_cache(maxsize=16)
def supervised_system(plant: Plant, sets_setpoint: bool) -> System:
    """Its first inputs are the rows of a decision, and its outputs are the plant's commands."""
    builder, groups = Builder("engineering"), _groups(plant)
    count = FACTORS + max(groups) + 1 + len(plant.chillers)
    rows = [
        builder.input(Variable(f"decision[{row + 1}]", "1", "A planner's decision", purpose="override"))
        for row in range(count)
    ]
    factors = [ca.exp(rows[FACTORS + group]) for group in groups]
    switches = [row > 0.5 for row in rows[-len(plant.chillers) :]]  # interpolation leaves them a rounding off
    choice = Choice(switches, factors, rows[TOWERS], rows[RANGE], rows[AIR])
    given = {"storage.flow": rows[FLOW]} if plant.storage else {}
    given |= {"supply_setpoint": rows[SETPOINT]} if sets_setpoint else {}
    panel = Panel(builder, plant)
    Planned(panel, rules_for(panel), given, choice).run()
    definition = identity(plant, f"planned {sets_setpoint}", "engineering")
    return builder.build(f"{plant.name}_planned", "A planner's decision as commands", definition, math.inf)


def _groups(plant: Plant) -> list[int]:
    """For each chiller. Equal ones take equal shares of the load."""
    records = [replace(each, name=None) for each in plant.chillers]
    distinct = list(dict.fromkeys(records))
    return [distinct.index(each) if len(distinct) <= MOST_GROUPS else 0 for each in records]


def _most_flow(plant: Plant, parameters: Mapping[str, float], stage: float) -> float:
    """No more than fills the tank in one stage. Glycol passes through a tank of ice many times."""
    tank = plant.storage
    if not tank or not in_force(build_system(plant, "controller"), parameters)["control.use_storage"]:
        return 0.0
    mass = parameters.get("storage.mass", tank.mass)
    return tank.max_flow if tank.glycol else min(tank.max_flow, mass * tank.swing / stage)


def _sets(plant: Plant, setpoint: float) -> NDArray:
    """Every set of a few chillers. Of more, those that start in the rules' order, or by efficiency at some load."""
    count = len(plant.chillers)
    if count <= 3:
        return np.array(list(itertools.product((0.0, 1.0), repeat=count)))
    compressors = [each.planned(setpoint, RANKING_INLET) for each in plant.chillers]
    orders = [
        np.argsort([float(each.power(share * each.capacity) / each.capacity) for each in compressors], kind="stable")
        for share in (0.7, 0.95)
    ]
    sizes = np.unique(np.linspace(0, count, MOST_SETS).round())
    sets = (
        np.argsort(order) < size
        for order in (*orders, np.array(chiller_order(plant, plant.control.value("chiller_order", None))))
        for size in sizes
    )
    return np.array(list(dict.fromkeys(map(tuple, sets)))[:MOST_SETS], dtype=float)
