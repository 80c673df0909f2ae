"""Each step of the rules by itself, on plain numbers, against hand calculations."""

from dataclasses import replace

import casadi as ca
import pytest
from pytest import approx

from ccwp_fmu import Simulator
from ccwp_fmu.control.blocks.staging import Unit, share, stage
from ccwp_fmu.control.panel import Panel
from ccwp_fmu.control.sensors import Measured
from ccwp_fmu.control.sequences.price_aware.occasion import Case, Occasion
from ccwp_fmu.control.sequences.price_aware.prices import judge_price
from ccwp_fmu.control.sequences.price_aware.tank import most_discharge_for_price, wanted_of_water
from ccwp_fmu.control.steps.capacity import Capacity, best_condenser_water, estimate_capacity
from ccwp_fmu.control.steps.demand import Supply, estimate_demand, measure_supply
from ccwp_fmu.control.steps.dispatch import chiller_order, chillers_duty, dispatch_flows, stage_chillers
from ccwp_fmu.control.steps.status import Status
from ccwp_fmu.control.steps.tank import TankPlan, plan_tank
from ccwp_fmu.control.steps.towers import circulate, condenser_flow, economical_air, most_air, stage_towers
from ccwp_fmu.core.builder import Builder
from ccwp_fmu.core.system import Variable
from ccwp_fmu.engine.stepper import Stepper
from ccwp_fmu.kinds import Coil, Reading, Tower
from ccwp_fmu.model.inputs import numbered
from ccwp_fmu.plants.load import parse_plant

C = 4.184
PLANT = parse_plant(
    "format = 1\n[storage]\nmass = 160000\nmax_flow = 50\n[[coil]]\nmax_flow = 100\n"
    "[[chiller]]\nnominal_capacity = 1000\nnominal_cop = 5\nnominal_evaporator_flow = 40\nnominal_condenser_flow = 50\n"
    "[[chiller]]\nnominal_capacity = 500\nnominal_cop = 6\nnominal_evaporator_flow = 20\nnominal_condenser_flow = 25\n"
)
CHILLERS, TOWERS = dict(numbered("chiller", PLANT.chillers)), dict(numbered("tower", PLANT.towers))
SETTINGS = replace(PLANT.control, **PLANT.control.filled(PLANT))
SUPPLY, CAPACITY, HALF_FULL = Supply(7, 7, 0), Capacity([1000, 500], 75), Reading(7, 14, 0.5)


def plain(values):
    return [float(each) for each in values]


def measured(coil=PLANT.coils[0], **values):
    named = {"wet_bulb": values.pop("wet_bulb", 25.5)} | {f"coil[1].{name}": value for name, value in values.items()}
    return Measured(PLANT.circuits, named, {"coil[1].": coil}, CHILLERS, TOWERS, PLANT.storage, HALF_FULL)


def demand_of(load):
    return estimate_demand(measured(load=load), 7, 1)


def status(on=(), must_run=(), **others):
    commands = {f"{prefix}on": float(prefix in on) for prefix in CHILLERS | TOWERS} | {"storage.flow": 0}
    commands |= others.pop("commands", {})
    return Status(commands, {prefix: float(prefix in must_run) for prefix in CHILLERS | TOWERS}, **others)


@pytest.mark.parametrize(("load", "flow"), [(0, 0), (-5, 0), (C * 7 * 30, 30), (9000, 100)])
def test_a_coil_gets_the_flow_that_puts_its_return_a_margin_below_its_limit(load, flow):
    assert float(demand_of(load).flow) == approx(flow)


def test_an_external_coils_demand_is_its_flow_brought_to_the_setpoint():
    coil = replace(PLANT.coils[0], external=True)
    demand = estimate_demand(measured(coil, flow=20, external_return_temperature=12), 7, 1)
    assert plain([demand.heat, demand.flow, demand.warmth_allowed()]) == approx([C * 20 * 5, 20, 0])


def test_warmer_water_is_worth_less_and_a_light_load_allows_more_of_it():
    demand = demand_of(C * 100 * 2)
    assert plain([demand.worth_of(5), demand.worth_of(10.5), demand.warmth_allowed()]) == approx([1, 0.5, 5])


@pytest.mark.parametrize(("second", "temperature", "is_warm"), [(5, 7, 0), (9, 7.5, 0), (15, 9, 1)])
def test_the_supply_is_the_mix_of_the_chillers_but_never_below_the_setpoint(second, temperature, is_warm):
    values = {"chiller[1].supply_temperature": 7, "chiller[2].supply_temperature": second}
    flows = {"chiller[1].evaporator_flow": 30, "chiller[2].evaporator_flow": 10}
    supply = measure_supply(replace(measured(), values=values), flows, 7)
    assert plain([supply.temperature, supply.is_warm]) == approx([temperature, is_warm])


def test_at_the_towers_design_point_the_chillers_have_their_rated_capacity():
    assert float(best_condenser_water(measured(), 10)) == approx(25.5 + 3.94)
    assert float(best_condenser_water(measured(wet_bulb=-20), 18)) == 18
    assert plain(estimate_capacity(measured(), 6.67, 10).each) == approx([1000, 500])


@pytest.mark.parametrize(("load", "most_flow", "short"), [(1400, 75, 0), (1600, 75, 1), (1400, 40, 1)])
def test_the_chillers_fall_short_of_heat_or_of_flow(load, most_flow, short):
    assert float(replace(CAPACITY, most_flow=most_flow).falls_short_of(demand_of(load))) == short


@pytest.mark.parametrize(
    ("prices", "verdict"),
    [([0.1] * 30, (0, 0)), ([0.1] * 30 + [0.3], (0, 1)), ([0.1] * 30 + [0.02], (1, 0)), ([0.1] * 30 + [0.105], (0, 0))],
    ids=["flat", "dear", "cheap", "too little dearer"],
)
def test_a_price_is_judged_against_the_past(prices, verdict):
    builder = Builder("engineering")
    panel = Panel(builder, PLANT)
    for name, value in zip("ab", judge_price(panel, panel.price, 1), strict=True):
        builder.output(Variable(name, "", ""), value)
    stepper = Stepper(builder.build("judge", "", "", ca.inf))
    for price in prices:
        stepper.u[:] = price
        stepper.step(3600)
    assert tuple(stepper.y) == verdict


@pytest.mark.parametrize(
    ("load", "prices", "flow"),
    [
        (600, {}, 0),
        (600, {"cheap": 1}, 10),  # 90% of 160 t in four hours
        (600, {"fell_short_lately": 1}, 10),
        (0.85 * 1500 - C * 7 * 4, {"cheap": 1}, 4),
        (600, {"dear": 1}, -10),
        (1500 + C * 7 * 12, {"cheap": 1}, -12),
    ],
    ids=["idle", "cheap", "refilled", "little to spare", "dear", "shortfall"],
)
def test_the_flow_wanted_of_the_tank(load, prices, flow):
    case = Case(measured(), status(), SUPPLY, demand_of(load), 0, Occasion(**prices), SETTINGS)
    assert float(wanted_of_water(case, CAPACITY)) == approx(flow)


def test_a_warm_tank_is_only_blended_in():
    """The coil is at its largest flow, so the supply may rise by just 0.5 K, and the tank is 2 K too warm."""
    assert float(most_discharge_for_price(Reading(9, 14, 0.5), demand_of(C * 7 * 100))) == approx(25)


@pytest.mark.parametrize(
    ("fraction", "wanted", "late", "flow"),
    [(0.5, 80, 0, 50), (0.92, 80, 0, 8), (0.92, 80, 5, 3), (0.08, -80, 0, -8), (0.5, -80, 0, -30)],
    ids=["pump", "nearly full", "a charge under way", "nearly empty", "no more than the coils take"],
)
def test_the_tanks_flow_stays_possible_until_the_next_decision(fraction, wanted, late, flow):
    tank = replace(measured(), tank=Reading(7, 14, fraction))
    plan = plan_tank(tank, wanted, demand_of(C * 7 * 30), status(commands={"storage.flow": late}), delay=600)
    assert float(plan.flow) == approx(flow)


def test_a_discharge_relieves_the_chillers_and_half_a_charge_counts_for_staging():
    demand = demand_of(C * 7 * 30)
    out, into = (chillers_duty(SUPPLY, demand, TankPlan(flow, 7, 1, C * 7), 0) for flow in (-10, 10))
    assert plain([out.direct_heat, out.direct_flow]) == approx([C * 7 * 20, 20])
    assert plain([into.direct_flow, into.flow_to_stage, into.heat_to_stage]) == approx([30, 35, C * 7 * 35])


@pytest.mark.parametrize(
    ("load", "was_on", "is_warm", "on"),
    [
        (0.1, (), 0, [0, 0]),
        (470, (), 0, [0, 1]),
        (480, (), 0, [1, 1]),
        (440, tuple(CHILLERS), 0, [1, 1]),
        (420, tuple(CHILLERS), 0, [0, 1]),
        (300, ("chiller[2].",), 1, [1, 1]),
    ],
    ids=["idle", "one", "stage up", "hysteresis", "stage down", "warm supply"],
)
def test_chillers_start_in_order_of_efficiency(load, was_on, is_warm, on):
    supply, order = replace(SUPPLY, is_warm=is_warm), chiller_order(PLANT, None)
    duty = chillers_duty(supply, demand_of(load), None, 1500)
    assert plain(stage_chillers(measured(), order, duty, supply, CAPACITY, status(was_on), SETTINGS, PLANT)) == on


def test_a_unit_that_must_run_covers_for_those_after_it():
    units = [Unit(1, 1, [100]), Unit(0, 0, [100])]
    assert [plain(stage(units, [0, 1], [need], 0.95, 0.85)) for need in (0, 90, 99)] == [[1, 0], [1, 0], [1, 1]]


@pytest.mark.parametrize(("total", "flows"), [(30, [20, 10]), (3, [5, 5]), (45, [25, 20]), (99, [25, 25])])
def test_a_flow_is_shared_by_weight_within_bounds(total, flows):
    assert plain(share(total, [2, 1], [5, 5], [25, 25])) == approx(flows)


def test_chillers_are_loaded_evenly_and_a_charge_is_cut_to_what_they_can_spare():
    demand, tank = demand_of(C * 7 * 30), TankPlan(40, 7, 1, C * 7)
    duty = chillers_duty(SUPPLY, demand, tank, 1500)
    result = dispatch_flows(PLANT, measured(), [1, 1], duty, SUPPLY, demand, CAPACITY, tank, SETTINGS)
    total = 0.95 * 1500 / (C * 7)
    assert plain(result.evaporator_flows.values()) == approx([total * 2 / 3, total / 3])
    assert plain([result.storage_flow, *result.coil_flows, result.loading]) == approx([total - 30, 30, 0.95])


@pytest.mark.parametrize(("on", "loading", "flow"), [(1, 0.8, 40), (1, 0.1, 15), (0, 0.8, 0)])
def test_condenser_flow_follows_the_load(on, loading, flow):
    assert float(condenser_flow(on, 50, loading, 0.3)) == approx(flow)


@pytest.mark.parametrize(("wanted", "water"), [([0, 20], [20, 0]), ([40, 20], [40, 20]), ([0, 0], [0, 0])])
def test_the_largest_tower_starts_first(wanted, water):
    on = stage_towers(TOWERS, sum(wanted), status(), SETTINGS)
    assert plain(
        circulate(measured(), on, dict(zip(PLANT.circuits.condensers.commands, wanted, strict=True)))[1]
    ) == approx(water)


@pytest.mark.parametrize(("flow", "loading", "air"), [(50, 0.5, 0.9), (12.5, 0.5, 0.45), (12.5, 0.95, 1)])
def test_a_fan_follows_its_water_until_the_chillers_near_full_load(flow, loading, air):
    assert float(economical_air(PLANT.towers[0], flow, loading)) == approx(air)


def test_a_slowed_fan_holds_the_coldest_water_that_is_wanted():
    air = float(most_air(PLANT.towers[0], 50, {"wet_bulb": 5}, None, replace(SETTINGS, min_condenser_temperature=22)))
    inputs = {"water_flow": 50, "air_flow_ratio": air, "wet_bulb": 5, "inlet_temperature": 22 + 5.56}
    assert air < 0.9 and Simulator(PLANT, "tower1").step(inputs, 7200)["supply_temperature"] == approx(22)


def test_a_roles_searches_agree_with_the_built_in_kinds_closed_forms():
    """A user's kind gets those searches."""
    coil, tower = PLANT.coils[0], PLANT.towers[0]
    for name, record, role, given in (
        ("flow_for", coil, Coil, (900, 6, 1)),
        ("warmest_supply", coil, Coil, (900, 1)),
        ("approach", tower, Tower, (18, 0.8)),
        ("air_for", tower, Tower, (10, 0.8, 12)),
    ):
        assert float(getattr(role, name)(record, *given)) == approx(float(getattr(record, name)(*given)), rel=2e-4)
