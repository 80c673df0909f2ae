"""Values with units, in plant files and as parameters."""

import pytest

from ccwp_fmu import Batch, Simulator, UserError, load_plant
from ccwp_fmu.core.quantities import _by_spelling, read_quantity
from ccwp_fmu.core.units import CONVERSIONS
from ccwp_fmu.model.declare import keys
from ccwp_fmu.plants.load import parse_plant

CHILLER = "[[chiller]]\nnominal_capacity = 1000\nnominal_cop = 6\n"
SPELLINGS = {
    (
        "kW",
        8792.132,
    ): "2500 ton|2,500 Tons|2500TR|2 500 RT|2500 tons of refrigeration|30000 MBH|30,000,000 Btu/hr|"
    "3e7 Btuh|30 MMBtu/h|30000 kBtu per hour|8.792132 MW|8792.132 kWth|2500\u00a0tonR",
    ("kW", 37.28499): "50 hp|50HP|50 bhp",
    ("kWh", 3516.853): "1000 ton h|1000 ton-hours|1,000 Ton-Hrs|1000 ton·h|1000 TRh|1000 ton.h|1000 tonh|12 MMBtu",
    ("COP", 6.011714): "0.585 kW/ton|.585 kw / TR|0.585 kW per ton|20.51282 EER|EER 20.51282|20.51282 Btu/Wh|"
    "20.51282 Btu/(W·h)|COP 6.011714|6.011714 W/W|6.011714 kW/kW",
    ("degC", 5.555556): "42 degF|42°F|42 F|42 deg. F|42ºF|42 ℉|42 degrees Fahrenheit|5.555556 °C|278.705556 K",
    ("degC", -20): "-4 F|\u22124 °F",
    ("K", 7.777778): "14 degF|14 F|14 F°|14 Δ°F|14 delta_degF|7.777778 degC",
    ("kg/s", 63.0902): "1000 gpm|1,000 GPM|1000 US gpm|1000 gal/min|1000 gallons per minute|63.0902 L/s|63.0902 lps|"
    "227.1247 m3/h|227.1247 m³/hr|227.1247 m^3/h|227.1247 CMH|227.1247 cubic metres per hour",
    ("m3/s", 47.19474): "100,000 cfm|1e5 ft3/min",
    ("kPa", 298.9067): "100 ft|100 ft of head|100 feet head|100 ft H2O|100 ftH₂O|100 ft w.c.|100 ft of water|30.48 m|"
    "30.48 mH2O|30.48 mWS|43.35275 psi|2.989067 bar",
    ("m3", 3785.412): "1,000,000 gal|1e6 US gallons|1 million gallons|1 MG|133680.6 cu ft|133680.6 cubic feet",
    ("m", 0.6096): "24 in|24 inches|2 ft|609.6 mm",
    ("s", 5400): "1.5 h|1.5 hours|90 min|90mins",
    ("", 0.85): "85%|85 percent",
    ("1/K", 0.0018): "0.1 %/F|0.001 1/degF|0.001 /°F|0.001 per degF",
    ("W/(m2.K)", 0.5678263): "0.1 Btu/(h ft2 degF)|0.1 Btu/hr-ft²-°F|0.1 Btu/ft2/h/F|0.1 Btuh/sq ft F|0.5678263 W/m2K",
    ("W/(m K)", 0.03): "0.03 W/mK|0.2080041 Btu-in/h-ft2-F",
    ("1/h", 0.0005): "1.2 %/day|0.05 %/h",
    # As a user's kind may declare them.
    ("gpm", 158.5032): "10 L/s|158.5032 GPM",
    ("degF", 212): "100 degC",
    ("rpm", 900): "900 RPM",
}


@pytest.mark.parametrize(("wanted", "texts"), SPELLINGS.items(), ids=[unit for unit, _ in SPELLINGS])
def test_spellings(wanted, texts):
    for text in texts.split("|"):
        assert read_quantity(text, wanted[0]) == pytest.approx(wanted[1], rel=1e-6), text


def test_no_two_units_share_a_spelling():
    assert all(len(_by_spelling(each)) == len(units) for each, units in CONVERSIONS.items())


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ('nominal_pump_power = "50 gpm"', "gpm is a unit of water flow, not of power. Give it in kW, ton, W"),
        ('supply_temperature_start = "5 psi"', "psi is a unit of pressure, not of temperature"),
        ('nominal_pump_power = "50 MBtu/h"', "a thousand to some and a million to others"),
        ('nominal_pump_power = "50 horses"', "The unit 'horses' is not known here. Give it in kW"),
        ('nominal_pump_power = "0,585 kW"', "decimal point"),
        ('nominal_pump_power = "1.500,5 kW"', "decimal point"),
        ('nominal_pump_power = "2 x 25 kW"', "Give one number"),
        ('nominal_pump_power = "20-25 kW"', "Give one number"),
        ('nominal_pump_power = "50"', "no quotes"),
        ('nominal_pump_power = "1e999 hp"', "That is inf kW"),
        ("nominal_pump_power = 50 hp  # motor", 'in quotes: nominal_pump_power = "50 hp"'),
        ('supply_temperature_start = "7 degF"', "That is -13.89 degC. Give a value from 0 to 100 degC"),
        ('min_part_load_ratio = "0.5 kW/ton"', "not of ratio. Give a plain number, or a percentage"),
        ('leaving_range = [40, "55 degF"]', "Give each number its unit"),
    ],
)
def test_a_mistake_gets_its_cause_and_its_cure(line, said):
    with pytest.raises(UserError, match=said):
        parse_plant(CHILLER + line)


def test_a_file_in_ip_units_is_the_same_plant():
    text = """format = 2\nmax_step = {}\nsetpoint_range = {}
        [[chiller]]\nnominal_capacity = {}\nnominal_cop = {}\nleaving_range = {}\ncount = 2
        [[tower]]\ndesign_range = {}\ndesign_wet_bulb = {}
        [storage]\nmass = {}\nheight = {}\ncold_fraction_start = {}
        [distribution]\npump_head = {}
        [control]\nreset_rise = {}\nstage_loads = {}"""
    ip = ['"0.5 min"', '[39.2, 59, "degF"]', '"100 ton"', '"0.6 kW/ton"', '["41 F", "50 F"]', '"9 degF"', '"77 degF"']
    ip += ['"1e5 gal"', '"50 ft"', '"25%"', '"100 ft"', '"9 degF"', '["50 ton"]']
    si = [30, [4, 15], 351.685284207, 5.86142140344, [5, 10], 5, 25, 378541.1784, 15.24, 0.25, 298.906692, 5]
    si += [[175.842642103]]
    assert parse_plant(text.format(*ip)) == parse_plant(text.format(*si))


def test_the_tables_of_a_users_kind_take_units():
    read = keys.grid("", "kW").read
    assert read([[1000, 2000], [3000, 4000], "W"]) == read([[1, 2, "kW"], ["3 kW", "4000 W"]]) == ((1, 2), (3, 4))


def test_parameters_take_units_in_either_system():
    plant, given = (
        load_plant("paper"),
        {"chiller[1].nominal_cop": "0.5 kW/ton", "chiller[1].nominal_capacity": "90 ton"},
    )
    plain = {"chiller[1].nominal_cop": 7.033706, "chiller[1].nominal_capacity": 316.5168}
    power = Simulator(plant, parameters=plain).step({}, 600)["total_power"]
    assert power != pytest.approx(Simulator(plant).step({}, 600)["total_power"])
    assert Simulator(plant, parameters=given).step({}, 600)["total_power"] == pytest.approx(power)
    assert Simulator(plant, units="si", parameters=given).step({}, 600)["total_power"] == pytest.approx(1000 * power)


@pytest.mark.slow
def test_a_batch_takes_units():
    batch = Batch(load_plant("paper"), 2, parameters={"storage.mass": "100 m3"})
    assert batch.parameters["storage.mass"].tolist() == [1e5, 1e5]
