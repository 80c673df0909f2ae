"""`ccwp-fmu import`, on a synthetic building that is only a load profile with its plant."""

import json
import re
import tomllib
from dataclasses import asdict, replace

import idfkit
import psychrolib
import pytest
from pytest import approx

from benchmarks.energyplus_plant import reference_plant, shipped, tampa
from ccwp_fmu import UserError, import_plant, load_plant
from ccwp_fmu.energyplus.importing import plant as importing
from ccwp_fmu.energyplus.importing.sizing import read_sizes
from ccwp_fmu.model.equipment.tower.role import Tower
from ccwp_fmu.plants.tables import plant_from_tables
from ccwp_fmu.results.side_by_side import verdict
from tests.energyplus.tower_rig import CURVES, TOWERS

CHILLER, PUMP = "Chiller:Electric:EIR", "Pump:VariableSpeed"


@pytest.fixture
def imported(tmp_path):
    def read(model, **options):
        (tmp_path / "b.epJSON").write_text(json.dumps(model), encoding="utf-8")
        return import_plant(tmp_path / "b.epJSON", **options)

    return read


def retype(model, old, name, new, fields):
    """The object becomes one of another type, wherever it is named."""
    del model[old][name]
    model.add(new, name, **fields)
    for holders, group, start in (
        ("Branch", "components", "component"),
        ("PlantEquipmentList", "equipment", "equipment"),
    ):
        for entry in (each for holder in model[holders].values() for each in holder[group]):
            if entry[f"{start}_name"] == name:
                entry[f"{start}_object_type"] = new


def with_secondary_pump(model):
    """Constant flow through the chillers, and a common pipe."""
    power = {"design_pump_head": 0, "pump_control_type": "Intermittent"}
    name, flow = "chilled water pump", model["PlantLoop"]["chilled water"]["maximum_loop_flow_rate"]
    ends = {"inlet_node_name": f"{name} in", "outlet_node_name": f"{name} out"}
    retype(
        model,
        PUMP,
        name,
        "Pump:ConstantSpeed",
        ends | power | {"design_flow_rate": flow, "design_power_consumption": 0},
    )
    name = "chilled water start"
    secondary = (
        model["Pipe:Adiabatic"][name] | power | {"design_maximum_flow_rate": flow, "design_minimum_flow_rate": 0}
    )
    secondary |= {"design_power_consumption": 20e3, "design_pump_head": 100e3}
    secondary |= {f"coefficient_{k}_of_the_part_load_performance_curve": int(k == 3) for k in range(1, 5)}
    retype(model, "Pipe:Adiabatic", name, PUMP, secondary)
    model["PlantLoop"]["chilled water"]["common_pipe_simulation"] = "CommonPipe"
    return model


def with_tower(model, name):
    kind, fields = TOWERS[name]
    for curve_name, curve in CURVES.items():
        terms = dict(zip(("1_constant", "2_x", "3_x_2", "4_x_3"), curve.coefficients, strict=True))
        limits = dict(zip(("minimum_value_of_x", "maximum_value_of_x"), curve.x_range, strict=True))
        model.add("Curve:Cubic", curve_name, **{f"coefficient{k}": value for k, value in terms.items()}, **limits)
    nodes = {"water_inlet_node_name": "tower 1 in", "water_outlet_node_name": "tower 1 out"}
    retype(model, "CoolingTower:VariableSpeed", "tower 1", kind, nodes | fields)
    return model


def with_other_chillers(model):
    """One that is cooled by air, and a reformulated one."""
    model[CHILLER]["chiller 1"] |= {"condenser_type": "AirCooled", "condenser_inlet_node_name": "outside"}
    old = model[CHILLER]["chiller 2"]
    fields = {key.replace("condenser_fluid", "condenser_water"): value for key, value in old.items()}
    fields["chiller_flow_mode_type"] = fields.pop("chiller_flow_mode")
    limits = {f"{end}_value_of_{axis}": value for axis in "xy" for end, value in (("minimum", 0), ("maximum", 40))}
    terms = ("constant", "x", "x_2", "y", "y_2", "x_y", "x_3", "y_3", "x_2_y", "x_y_2")
    linear = {f"coefficient{k}_{term}": int(term == "y") for k, term in enumerate(terms, start=1)}
    curve = model.add("Curve:Bicubic", "linear", **linear, **limits | {"maximum_value_of_y": 1})
    fields["electric_input_to_cooling_output_ratio_function_of_part_load_ratio_curve_name"] = curve
    retype(model, CHILLER, "chiller 2", "Chiller:Electric:ReformulatedEIR", fields)
    return model


def in_format(text, number):
    return plant_from_tables(tomllib.loads(text) | {"format": number}, "plant")


def test_the_plant_is_the_one_that_the_building_was_made_from(model, imported, tmp_path):
    model[CHILLER]["chiller 1"]["maximum_part_load_ratio"] = 1.08
    model[PUMP]["chilled water pump"] |= {"design_pump_head": 150e3, "design_power_consumption": "Autosize"}
    result = imported(model, out=tmp_path / "mine.toml")
    plant, source = load_plant(tmp_path / "mine.toml"), reference_plant()
    assert plant == result.plant and plant.name == "mine"
    for ours, theirs in zip(plant.chillers, source.chillers, strict=True):
        assert (ours.nominal_capacity, ours.nominal_cop) == approx((theirs.nominal_capacity, theirs.nominal_cop))
        # The last point is outside the curves' ranges.
        for point in ((7.0, 25.0), (20.0, 5.0)):
            assert float(ours.planned(*point).power(300)) == approx(float(theirs.planned(*point).power(300)))
    assert [(each.name, each.curves.overload) for each in plant.chillers] == [("chiller 1", 1.08), ("chiller 2", 1)]
    assert [each.nominal_fan_power for each in plant.towers] == approx([t.nominal_fan_power for t in source.towers])
    volume = model[PUMP]["chilled water pump"]["design_maximum_flow_rate"]
    assert plant.primary_pumps.pump.nominal_power == approx(150 * volume / (0.78 * 0.9))
    assert [each.pump.nominal_power for each in (*plant.chillers, *plant.towers)] == [0] * 4
    control = plant.control
    assert (control.setpoint, control.condenser_approach, control.min_condenser_temperature) == (7, 3, 15)
    assert control.chiller_order == ("chiller 2", "chiller 1")
    assert control.stage_loads == approx([0.7 * source.chillers[1].nominal_capacity])
    assert plant.distribution is None and plant.storage is None
    with pytest.raises(UserError, match="exists already"):
        imported(model, out=tmp_path / "mine.toml")


def test_an_idf_gives_what_its_epjson_gives(model, imported, tmp_path):
    from_json = imported(model)
    (tmp_path / "b.idf").write_text(idfkit.write_idf(idfkit.load_epjson(tmp_path / "b.epJSON")), encoding="utf-8")
    from_idf = import_plant(tmp_path / "b.idf")
    assert (from_idf.plant, from_idf.not_carried) == (from_json.plant, from_json.not_carried)


@pytest.mark.parametrize(
    "edit",
    [
        lambda model: model,
        with_secondary_pump,
        with_other_chillers,
        *(lambda model, name=name: with_tower(model, name) for name in ("two speeds", "merkel", "cooltools")),
    ],
    ids=["plain", "secondary pump", "other chillers", "two speeds", "merkel", "cooltools"],
)
def test_no_default_of_format_2_reaches_an_imported_plant(model, imported, edit):
    """If this fails, a default was added whose key names no value as `off`."""
    result = imported(edit(model))
    assert tomllib.loads(result.text)["format"] == 2
    assert asdict(replace(result.plant, origin="")) == asdict(in_format(result.text, 1))
    # The check can fail: without the keys that switch them off, the defaults do change the plant.
    bare = re.sub(r"(?s)# These switch off.*?\n\n", "\n", result.text)
    assert in_format(bare, 2) != result.plant


def test_a_later_default_is_switched_off_with_no_change_to_the_importer(model, imported, monkeypatch):
    kind = type(imported(model).plant.towers[0])
    monkeypatch.setitem(kind.keys, "time_constant", replace(Tower.keys["time_constant"], default=999.0, off=120.0))
    assert [each.time_constant for each in imported(model).plant.towers] == [120, 120]


def test_a_secondary_pump_becomes_the_distribution(model, imported):
    pumps = imported(with_secondary_pump(model)).plant.distribution
    assert pumps.pump.nominal_power * float(pumps.power_share(0.5)) == approx(20 * 0.5**2)
    assert (pumps.pipe_length, pumps.pump_heat_fraction) == (0, 0)


def test_an_outdoor_air_reset_is_carried_over(model, imported):
    (node,) = (name for name in model["SetpointManager:Scheduled"] if "end" in name)
    del model["SetpointManager:Scheduled"]
    ends = {"setpoint_at_outdoor_low_temperature": 16, "outdoor_low_temperature": 10}
    ends |= {"setpoint_at_outdoor_high_temperature": 6, "outdoor_high_temperature": 25}
    model.add("SetpointManager:OutdoorAirReset", "reset", setpoint_node_or_nodelist_name=node, **ends)
    plant = imported(model).plant
    control = plant.control
    assert (control.setpoint, control.reset_rise, plant.setpoint_range) == (6, 10, (4, 16))
    assert (control.reset_cold_dry_bulb, control.reset_warm_dry_bulb) == (10, 25)


def test_what_is_left_out_is_named_in_the_result_and_in_the_file(model, imported):
    before = imported(model).not_carried
    model[CHILLER]["chiller 1"]["basin_heater_capacity"] = 100
    model[PUMP]["cooling water pump"]["pump_control_type"] = "Continuous"
    model["PlantLoop"]["chilled water"] |= {"fluid_type": "UserDefinedFluidType", "user_defined_fluid_type": "glycol"}
    model["PlantLoop"]["chilled water"]["minimum_loop_flow_rate"] = 0.01
    model["SetpointManager:Scheduled"]["chiller 1 evaporator out"]["schedule_name"] = "always"
    retype(model, "Pipe:Adiabatic", "cooling water supply end", "Pipe:Outdoor", {})
    target = {"actuated_component_unique_name": "chiller 2 0", "actuated_component_type": "Curve"}
    model.add("EnergyManagementSystem:Actuator", 'odd "name" \\ #', **target)
    result = imported(model)
    added = [said for said in result.not_carried if said not in before]
    for words in (
        "'chiller 1': Basin Heater Capacity is 100",
        "'cooling water pump': Pump Control Type is Continuous",
        "'chilled water': its fluid is glycol",
        "'chilled water': its least flow, 0.01 m3/s",
        "'chiller 1 evaporator out': it differs from the loop's own setpoint",
        "Pipe:Outdoor 'cooling water supply end': its type is not imported",
        "it overrides 'chiller 2 0'",
    ):
        assert sum(words in said for said in added) == 1, words
        assert words in re.sub(r"\n# +", " ", result.text)
    assert len(added) == 7


def test_the_towers_take_the_air_of_the_weather_file(model, imported, tmp_path):
    header = tampa().read_text(encoding="utf-8").splitlines()[:8]
    header[0] = "LOCATION,Synthetic, with a comma,-,-,-,0,40,-105,-7,1500"
    hours = [f"2017,1,1,{hour},0,-,{30 if hour > 12 else 5},0,20,84556,0" for hour in range(1, 25)]
    (tmp_path / "w.epw").write_text("\n".join(header + hours), encoding="utf-8")
    tower = imported(model, weather=tmp_path / "w.epw").plant.towers[0]
    psychrolib.SetUnitSystem(psychrolib.SI)
    assert tower.air_pressure == approx(84_556, abs=5)  # the standard atmosphere at 1,500 m
    assert tower.wet_bulb_depression == approx(30 - psychrolib.GetTWetBulbFromRelHum(30, 0.2, 84_556), abs=0.05)


def test_without_energyplus_only_autosized_values_are_missed(model, imported, monkeypatch):
    def absent(*_):
        raise UserError("EnergyPlus was not found.")

    expected = imported(model).plant
    monkeypatch.setattr(importing, "find_energyplus", absent)
    assert imported(model).plant == expected
    model[CHILLER]["chiller 2"]["reference_capacity"] = "Autosize"
    del model[CHILLER]["chiller 2"]["reference_chilled_water_flow_rate"]
    model[PUMP]["cooling water pump"]["design_maximum_flow_rate"] = "Autosize"
    with pytest.raises(UserError, match="EnergyPlus was not found") as error:
        imported(model)
    assert str(error.value).splitlines()[2:] == [
        f"  {CHILLER} 'chiller 2': Reference Capacity, Reference Chilled Water Flow Rate",
        f"  {PUMP} 'cooling water pump': Design Maximum Flow Rate",
    ]


def test_the_last_size_that_energyplus_reports_stands():
    start = " Component Sizing Information, CoolingTower:TwoSpeed, T 1, "
    lines = ["Initial Design Water Flow Rate [m3/s], 1.0", "Design Water Flow Rate [m3/s], 2.5E-002"]
    lines += ["Air Flow Rate at Low Fan Speed [m3/s], 3.0", "User-Specified Design Water Flow Rate [m3/s], 4.0"]
    assert read_sizes("\n".join(start + line for line in lines)) == {
        ("coolingtower:twospeed", "t 1", "flow", None): 0.025,
        ("coolingtower:twospeed", "t 1", "air flow", "low "): 3.0,
    }


@pytest.mark.parametrize(
    ("kind", "name", "field", "value"),
    [
        (PUMP, "chilled water pump", "motor_efficiency", 0),
        (PUMP, "chilled water pump", "pump_control_type", "Continous"),
        ("SetpointManager:FollowOutdoorAirTemperature", "towers", "minimum_setpoint_temperature", "Autosize"),
        ("PlantEquipmentOperation:CoolingLoad", "chilled water", "load_range_2_lower_limit", "1 MW"),
    ],
)
def test_a_value_that_energyplus_would_refuse_is_named(model, imported, kind, name, field, value):
    model[kind][name][field] = value
    with pytest.raises(UserError, match=f"{field.replace('_', ' ').title()} of the {kind} '{name}' is {value!r}"):
        imported(model)


def test_a_loop_with_no_chiller_is_refused(model, imported):
    for name in ("chiller 1", "chiller 2"):
        nodes = {f"chilled_water_{end}let_node_name": f"{name} evaporator {end}" for end in ("in", "out")}
        retype(model, CHILLER, name, "DistrictCooling", nodes)
    with pytest.raises(UserError, match=r"no electric chiller .* only DistrictCooling 'chiller 1'"):
        imported(model)


@pytest.mark.slow
def test_with_no_weather_a_building_is_sized_at_its_own_site(energyplus):
    first, second = import_plant(shipped("RefBldgLargeHotel*")).plant.chillers
    # Each is sized for half of the loop's flow, cooled by the 6.67 K of the building's Sizing:Plant.
    assert first.nominal_capacity == second.nominal_capacity
    assert first.nominal_capacity == approx(4.2 * 6.67 * first.nominal_evaporator_flow, rel=0.01)


def test_the_older_chiller_gets_the_condenser_flow_that_energyplus_sizes(energyplus, shared_data):
    result = import_plant(shared_data / "field-2" / "sized_condenser_flow_lost.idf")
    # 420 kW at a COP of 4.2, over the 4.5 K of the condenser loop's Sizing:Plant.
    assert result.plant.chillers[0].nominal_condenser_flow == approx(420 * (1 + 1 / 4.2) / (4.18 * 4.5), rel=0.01)
    assert result.not_carried == ()


@pytest.mark.slow
def test_a_common_pipe_side_by_side(model, couple, tmp_path):
    """The secondary pump's power goes with the square of a flow that the chillers do not see."""
    summary, _ = couple(with_secondary_pump(model), None, side_by_side=True)
    theirs, ours = summary["side_by_side"]["energyplus_kwh"], summary["side_by_side"]["plant_kwh"]
    assert theirs["chilled_water_pump_power"] < 0.7 * 20 * 24
    for column in ("evaporator_heat", "chiller_power", "chilled_water_pump_power"):
        assert ours[column] == approx(theirs[column], rel=0.03), column
    assert ours["total_power"] == approx(summary["electricity_kwh"])
    assert f"{theirs['chiller_power']:,.0f}" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert len(load_plant(tmp_path / "out" / "energyplus" / "plant.toml").chillers) == 2


def totals_in(folder, *meters):
    """The kWh of the run period's meters, from EnergyPlus's own file of hourly values."""
    names, values = (folder / "eplusout.mtr").read_text(encoding="utf-8").split("End of Data Dictionary")
    run_period = re.split(r"(?m)^1,.*$", values)[-1]
    numbers = [re.search(rf"(?m)^(\d+),\d+,{meter} \[J\] !Hourly", names)[1] for meter in meters]
    return [sum(map(float, re.findall(rf"(?m)^{number},(.*)$", run_period))) / 3.6e6 for number in numbers]


@pytest.mark.slow
def test_a_plant_that_is_too_small_is_no_saving(couple, tmp_path):
    (tmp_path / "small.toml").write_text("[[chiller]]\nnominal_capacity = 300\nnominal_cop = 6")
    summary, _ = couple(shipped("RefBldgLargeHotel*"), tmp_path / "small.toml", side_by_side=True, native=True)
    theirs, ours = summary["side_by_side"]["energyplus_building"], summary["whole_building"]

    meters = "Electricity:Facility", "Fans:Electricity", "NaturalGas:Facility"
    electricity, fans, gas = totals_in(tmp_path / "out" / "energyplus" / "untouched", *meters)
    assert [theirs[key] for key in ("electricity_kwh", "air_fans_kwh", "total_kwh")] == approx(
        [electricity, fans, electricity + gas]
    )
    # The building's own chilled water pump stays in its meter, and the plant has one in its place.
    electricity, *_ = totals_in(tmp_path / "out" / "energyplus", *meters)
    assert 0 < electricity + summary["electricity_kwh"] - ours["electricity_kwh"] < 17 * 24
    assert summary["electricity_kwh"] < summary["side_by_side"]["energyplus_kwh"]["total_power"]
    assert ours["air_fans_kwh"] > theirs["air_fans_kwh"] and ours["hours_too_warm"] > theirs["hours_too_warm"] + 6
    assert verdict(summary).startswith("This plant keeps the building less cool")


@pytest.mark.slow
def test_at_low_load_the_pumps_move_only_what_the_building_draws(couple):
    options = {"start": "2017-01-09", "days": 2}
    summary, _ = couple(shipped("RefBldgLargeHotel*"), None, shipped("*Chicago*.epw"), options, side_by_side=True)
    theirs, ours = summary["side_by_side"]["energyplus_kwh"], summary["side_by_side"]["plant_kwh"]
    assert ours["chilled_water_pump_power"] == approx(theirs["chilled_water_pump_power"], rel=0.05)


def test_a_plant_with_other_loads_is_not_compared(fails, tmp_path):
    coils = "[[coil]]\nexternal = true\n[[coil]]\n"
    (tmp_path / "two.toml").write_text(coils + "[[chiller]]\nnominal_capacity = 3000\nnominal_cop = 6")
    assert "--load synthetic" in fails(plant=tmp_path / "two.toml")
    assert "cannot be compared" in fails(plant=tmp_path / "two.toml", options={"load": "synthetic"}, side_by_side=True)


@pytest.mark.slow
def test_an_autosized_prototype_in_another_climate_follows_energyplus(couple, tmp_path):
    """Denver's thin air makes this Chicago plant smaller, so it must be sized at the weather file's site."""
    summary, _ = couple(shipped("RefBldgHospital*"), None, shipped("*Denver*.epw"), side_by_side=True)
    theirs, ours = summary["side_by_side"]["energyplus_kwh"], summary["side_by_side"]["plant_kwh"]
    assert ours["cooling_water_pump_power"] == approx(theirs["cooling_water_pump_power"], rel=0.005)
    assert ours["chiller_power"] == approx(theirs["chiller_power"], rel=0.03)
    assert ours["total_power"] == approx(theirs["total_power"], rel=0.08)
