"""What every kind of equipment must do, built-in or not. Each is tried in a small plant of known kinds."""

from __future__ import annotations

import itertools
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import casadi as ca
import numpy as np

from ..batch import Batch
from ..core.errors import UserError
from ..core.interrupts import interruptible
from ..core.system import USE_IPOPT, split_name
from ..engine.toolchain import CompilerError, find_compiler
from ..fmi.driver import FmuDriver
from ..fmi.engines import export_for_here
from ..fmi.export import export
from ..model.circuits.repair import BITS, STORAGE
from ..model.declare.equipment import Equipment, Kind
from ..model.records import Plant
from ..parts import build_system
from ..plants import load_plant, trial
from ..plants.plugins import blamed_on
from ..simulator import Simulator

STEPS, STEPS_IN_ENGINES, STEPS_WITH_IPOPT = 3000, 100, 12
WARM_SUPPLY = 1.0  # K above its setpoint
STANDBY = 0.005  # kW for each kW of capacity
AGREEMENT, IPOPT_AGREEMENT = 1e-8, 1e-5  # of each output's largest value


@dataclass(frozen=True)
class Outcome:
    """One check of one kind. `fault` is empty if it passed, and `skipped` says why if it could not be run."""

    role: str
    kind: str
    check: str
    fault: str = ""
    skipped: str = ""

    def __str__(self) -> str:
        verdict = "FAILED" if self.fault else "skipped" if self.skipped else "passed"
        return f"{verdict:<8}{self.role} {self.kind}: {self.check}. {self.fault or self.skipped}".rstrip()


@interruptible()
def check_kinds(plant: Plant | str | Path, show: Callable[[Outcome], None] | None = None) -> list[Outcome]:
    """Run the conformance checks on each kind of equipment in a plant, and on each unlike piece of your own kinds.

    A sequence of your own is checked too, in that plant.

    Parameters
    ----------
    plant
        A plant, the name of a built-in one, or the path of a plant file.
    show
        Is called with each outcome as soon as it is known.

    Returns
    -------
    An outcome for each check of each kind, with the fields `role`, `kind`, `check`, `fault` and `skipped`. The check
    passed if the last two are empty.
    """
    plant = plant if isinstance(plant, Plant) else load_plant(plant)
    # Each unlike piece of a user's kind, since each may have its own tables.
    pieces = {type(each) if each.is_built_in() else each: each for each in trial.unlike_pieces(plant).values()}
    trials = [check_record(record, plant.max_step) for record in pieces.values()]
    outcomes = []
    for outcome in itertools.chain(*trials, () if plant.control.is_built_in() else _check_sequence(plant)):
        outcomes.append(outcome)
        if show:
            show(outcome)
    return outcomes


def check_record(record: Equipment, max_step: float = 60.0) -> Iterator[Outcome]:
    rig = _Rig(trial.plant_around(record, max_step))
    checks = {
        "heat is conserved under random commands": rig.balance,
        "every limit holds under random commands": rig.limits,
        "with no flow, nothing is cooled and at most standby power is drawn": rig.zero_flow,
        "the derivatives are finite": rig.derivatives,
        "the built-in rules run it with no repairs": rig.rules,
        "the exact optimum equals IPOPT's": rig.ipopt,
    }
    return _outcomes(record, rig, checks)


def _check_sequence(plant: Plant) -> Iterator[Outcome]:
    rig = _Rig(plant, "controlled")
    return _outcomes(plant.control, rig, {"it serves random loads with no repairs": rig.rules})


def _outcomes(record: Kind, rig: _Rig, checks: dict[str, Callable[[], None]]) -> Iterator[Outcome]:
    checks = checks | {
        "the PythonFMU unit equals Simulator": lambda: rig.fmu(native=False),
        "the native FMU equals Simulator": lambda: rig.fmu(native=True),
        "Batch equals Simulator": rig.batch,
    }
    for name, check in checks.items():
        fault = skipped = ""
        try:
            with blamed_on(type(record)):
                check()
        except CompilerError as error:
            skipped = str(error)
        except UserError as error:
            fault = str(error)[0].upper() + str(error)[1:]
        yield Outcome(record.role, record.kind, name, fault, skipped)


class _Rig:
    def __init__(self, plant: Plant, part: str = "plant") -> None:
        self.plant, self.part, self.h = plant, part, plant.max_step
        self.system = build_system(plant, part)
        self.names = [each.name for each in self.system.inputs]
        self.inputs = trial.random_inputs(self.system, STEPS, seed=1)

    def balance(self) -> None:
        for h in (self.h, self.h / 7):
            trial.check_balance(self.plant, trial.play(self.system, self.inputs, h), h)

    def limits(self) -> None:
        given = dict(zip(self.names, self.inputs.T, strict=True))
        trial.check_limits(self.plant, trial.play(self.system, self.inputs, self.h), given)

    def zero_flow(self) -> None:
        still = dict.fromkeys(self.system.select(purpose="command", quantity=("flow", "ratio")), 0.0)
        if self.plant.chillers[0].min_evaporator_flow:
            still["chiller[1].on"] = False  # or it would get that flow
        outputs = Simulator(self.plant).step(still, 100 * self.h)
        standby = STANDBY * self.plant.nominal_capacity
        for name in ("cooling_delivered", "evaporator_heat", "condenser_heat", "tower_heat", "total_power"):
            if abs(outputs[name]) > (standby if name == "total_power" else 0):
                raise UserError(f"{name} is {outputs[name]:.3g} kW.")

    def derivatives(self) -> None:
        """Of a step's results by its state and inputs, which optimisers and calibration need."""
        system = self.system
        x, u = (ca.SX.sym("at", len(table)) for table in (system.states, system.inputs))
        p = [each.start for each in system.parameters]
        following, outputs, *_ = system.advance(x, u, p, system.prepare(u, p, self.h))
        jacobian = ca.jacobian(ca.vertcat(following, outputs), ca.vertcat(x, u))
        step, state = ca.Function("step", [x, u], [following, jacobian]), system.initialise(p)[0]
        for row in self.inputs[:STEPS_IN_ENGINES]:
            state, slopes = step(state, row)
            if not np.isfinite(slopes.nonzeros()).all():
                result, by = np.argwhere(~np.isfinite(slopes.full()))[0]
                results = [*system.states, *(each.name for each in system.outputs)]
                raise UserError(
                    f"That of {results[result]} by {[*system.states, *self.names][by]} is not. Keep the argument of "
                    "each root, power and logarithm above 0, as in sqrt(fmax(x, 1e-30))."
                )

    def rules(self) -> None:
        controlled, short = Simulator(self.plant, "controlled"), []
        for row in trial.random_inputs(controlled.system, 300, seed=2):
            inputs = dict(zip(controlled.inputs, row, strict=True))
            outputs = dict(controlled.step(inputs, 10 * self.h))
            repairs = int(outputs["repairs"])
            short += [inputs | outputs] * (outputs["unmet_load"] > outputs["cooling_delivered"])
            if repairs >> STORAGE & 1:
                raise UserError(
                    "The tank took less water than its `room` had promised ten internal steps before. Let `room` fall "
                    "no faster than water flows, or keep some of it in reserve."
                )
            if repairs:
                raise UserError(f"Once {BITS[repairs.bit_length() - 1]}.")
        if not controlled.outputs["cooling_energy"] > controlled.outputs["unmet_energy"]:
            usual = {name: float(np.median([step[name] for step in short])) for name in short[0]}
            raise UserError(f"They left more of the load unmet than they met. {self._shortfall(usual)}")

    def _shortfall(self, usual: dict[str, float]) -> str:
        """Which piece held the cooling back. `usual` has the medians over the steps that fell short."""
        chiller, supply = self.plant.chillers[0], usual["chiller[1].supply_temperature"]
        inlet = usual["condenser_supply_temperature" if self.plant.towers else "dry_bulb"]
        if supply < usual["supply_setpoint"] + WARM_SUPPLY:
            return (
                f"The coil passed about {usual['cooling_delivered']:.3g} of {usual['coil[1].load']:.3g} kW, though its "
                f"water was at {usual['load_supply_temperature']:.1f} degC. Check `capacity` and max_flow."
            )
        said = f"The chiller gave about {usual['chiller[1].cooling']:.3g} of its {chiller.nominal_capacity:g} kW, with "
        said += f"{supply:.1f} degC leaving and {inlet:.1f} degC at the condenser's inlet. "
        limit = getattr(chiller, "max_condenser_return_temperature", np.inf)
        if usual.get("chiller[1].condenser_return_temperature", 0) > limit - 1:
            return said + f"Its condenser was at its limit of {limit:g} degC, so the tower gives off too little heat."
        return said + "Check `compressor` there. If it needs warmer condenser water, give `coldest_useful_inlet`."

    def ipopt(self) -> None:
        simulator = Simulator(self.plant, parameters={USE_IPOPT: True})
        self._compare(simulator.step, STEPS_WITH_IPOPT, IPOPT_AGREEMENT)

    def fmu(self, native: bool) -> None:
        with tempfile.TemporaryDirectory(prefix="ccwp-") as folder:
            path = Path(folder, "trial.fmu")
            if native:
                export(self.plant, path, part=self.part, native=True)
            else:
                export_for_here(self.plant, path, part=self.part)
            with FmuDriver(path) as fmu:
                self._compare(fmu.step, STEPS_IN_ENGINES, AGREEMENT)

    def batch(self) -> None:
        find_compiler()  # without one, a batch is a Simulator
        batch = Batch(self.plant, 3, part=self.part)

        def step(inputs: dict, h: float) -> dict:
            return {name: values[-1] for name, values in batch.step(inputs, h).items()}

        self._compare(step, STEPS_IN_ENGINES, AGREEMENT)

    def _compare(self, step: Callable[[dict, float], dict], steps: int, agreement: float) -> None:
        inputs, h = self.inputs[:steps], 2 * self.h
        rows = [step(dict(zip(self.names, row, strict=True)), h) for row in inputs]
        for name, values in trial.play(self.system, inputs, h).items():
            gap = np.abs(values[1:] - [row[name] for row in rows]).max()
            # Where two limits tie, rounding picks the label.
            if split_name(name).field != "limit" and not gap <= agreement * max(np.abs(values).max(), 1):
                raise UserError(f"{name} differs by up to {gap:.3g}.")
