"""A mistake in a user's kind gets one message, which names the kind and the cause."""

import pytest

from ccwp_fmu import UserError, load_plugin
from tests.kinds.samples import CHILLER

TABLES = {
    "chiller": CHILLER + 'kind = "mine"',
    "tower": CHILLER + '[[tower]]\nkind = "mine"',
    "storage": CHILLER + '[storage]\nkind = "mine"',
    "coil": CHILLER + '[[coil]]\nkind = "mine"',
}
BASES = {"chiller": "WaterCooledChiller", "tower": "Tower", "storage": "TwoPart", "coil": "Coil"}
COMPRESSOR = "def compressor(self, at): return Compressor(self.nominal_capacity, 150)\n"
STEP = "def advance(self, place, *given):\n    step = super().advance(place, *given)\n    "
RANGE = "def water_range(self, at): return "


@pytest.mark.parametrize(
    ("role", "body", "said"),
    [
        ("chiller", "pass", "the method compressor is missing. Write it: return a Compressor"),
        ("chiller", "def compressor(self, at): pass", "returns None, so outputs are missing"),
        ("chiller", "def compressor(self, at): return Compressor(9)", r"missing.*'full_load_power' \(.*mine.py, line"),
        ("chiller", "def compressor(self, at): return Compressor(9, None)", "the output full_load_power is None"),
        ("chiller", "def compressor(self, at): return Compressor(900, 0)", "it draws 0 kW for 900 kW"),
        (
            "chiller",
            "def compressor(self, at): return Compressor(900e3, 150e3)",
            "capacity is 9e.05 kW.* Give it in kW",
        ),
        (
            "chiller",
            "def compressor(self, at): return Compressor(900, 6)",
            "draws 6 kW for 900 kW, and nominal_cop is 6",
        ),
        ("chiller", "def compressor(self, at): return Compressor(900, 150, [0.2, 0.8])", "Give a function of the part"),
        (
            "chiller",
            "def compressor(self, at): return Compressor(900, 150, lambda r: 2 * r - 1)",
            "its power falls to -",
        ),
        ("chiller", COMPRESSOR + "def states(self): return []", r"lacks supply_temperature. Return \[\*super"),
        ("chiller", COMPRESSOR + "@classmethod\ndef complete(cls, keys, context): pass", r"call super\(\).complete"),
        ("coil", "def capacity(self, flow, supply): return ca.log(supply - 26)", "capacity is not finite at flow = "),
        ("tower", RANGE + "look_up([1, math.nan], ([0, 1], at.flow))", "a value that is not finite. Fill"),
        (
            "tower",
            RANGE + "look_up([3, 5, 1], ([20, 30, 10], at.flow))",
            r"are \[20.0, 30.0, 10.0\]. Give them in rising",
        ),
        ("tower", RANGE + "None", "water_range is None. Give one number"),
        ("tower", RANGE + "ca.sqrt(30 - at.inlet)", "water_range is not finite at inlet = 35"),
        ("tower", RANGE + "5\napproach = number('', default=4)", "a key cannot be named 'approach'"),
        ("chiller", COMPRESSOR + STEP + "return replace(step, power=0.5 * step.power)", "condenser's heat must not"),
        ("chiller", COMPRESSOR + STEP + "return replace(step, cooling=1.01 * step.cooling)", "heat balance.*makes"),
        ("storage", STEP + "return replace(step, heat_gain=2)", "heat balance does not close: it loses up to 2 kW"),
        ("chiller", "def compressor(self, at): return Compressor(900, 150, None, 0.1, -0.5)", "at least the cooling"),
        ("storage", STEP + "return None", "returns None, so outputs are missing. Return a StorageStep"),
        ("storage", "def advance(self, place, *given): return StorageStep()", "the output cold_temperature is missing"),
        ("storage", STEP + "place.advance('cold_temp', 7)", "no state 'cold_temp'. Did you mean 'cold_temperature'"),
        ("storage", STEP + "place.output('applied_flow', 'kW', '', 1); return step", "storage.applied_flow twice"),
        ("storage", STEP + "place.output('my gain', 'kW', '', 1); return step", "cannot be named 'my gain'"),
        ("storage", "def heat_held(self, state): return 0", "heat balance does not close"),
        ("tower", RANGE + "5 if at.inlet > 20 else 1", r"line \d+\). Equations work on symbols"),
        ("tower", RANGE + "math.exp(at.air_flow_ratio)", r"used as a plain number.*line \d+\). Equations work on"),
        ("tower", RANGE + "ca.vertcat(at.inlet, 1)", "water_range is .* Give one number"),
        ("tower", RANGE + "self.rnage", r"AttributeError.*'rnage' \(.*mine.py, line"),
        ("tower", RANGE + "ca.erfinv(at.air_flow_ratio / 2)", "erfinv.*which C cannot take"),
        ("tower", RANGE + "ca.interpolant('f', 'bspline', [range(5)], range(5))(at.inlet)", "BSpline.*C cannot take"),
        ("tower", RANGE + "look_up([1, 2, 3], ([0, 1], at.flow))", "3 values for 2 points"),
        ("tower", RANGE + "5\ndef fan_power(self, air): return 1 / air", "not finite with .*air_flow_ratio"),
        ("tower", RANGE + "5\ndef fan_power(self, air): return 3 + air", "a tower that is off must not draw power"),
        ("tower", RANGE + "at.inlet - at.dry_bulb", r"reads at.dry_bulb.* weather = \('dry_bulb',\)"),
        ("tower", RANGE + "at.dry_bulb - at.wet_bulb\nweather = 'dry_bulb'", r"= \('wet_bulb', 'dry_bulb'\)"),
        ("tower", RANGE + "5\nweather = ('humidity',)", "weather is .*humidity.*Give"),
        ("tower", RANGE + "5\ndef weather(self): pass", "weather is <function"),
        ("tower", RANGE + "5\nfan_power = 12", r"Write it as `def fan_power\(self, air_flow_ratio\):`"),
        (
            "tower",
            "@property\ndef water_range(self): return 5",
            r"is a property. Write it as `def water_range\(self, at",
        ),
        (
            "tower",
            RANGE + "5\ndef air_for(self, wet_bulb): pass",
            r"\(self, wet_bulb, water_ratio, approach, water_range",
        ),
        ("tower", RANGE + "5\ndef parameters(self): pass", "parameters must be a plain value"),
        ("chiller", "def compressor(at): pass", r"right arguments. Write it as `def compressor\(self, at\):`"),
        ("chiller", COMPRESSOR + "def coldest_useful_inlet(self, at): pass", "coldest_useful_inlet takes no arguments"),
        ("chiller", COMPRESSOR + "coldest_useful_inlet = '20 degC'", "coldest_useful_inlet is '20 degC'. Give one num"),
        ("chiller", COMPRESSOR + "def complete(cls, keys): pass", r"`def complete\(cls, keys, context\):`"),
        ("storage", "states = []", r"`def states\(self\):`"),
        ("storage", "@property\ndef room(self): pass", r"room is a property. Write it as `def room\(self, reading"),
        ("coil", "def capacity(self, flow, supply, air): pass", r"`def capacity\(self, flow, supply\):`"),
        ("coil", "def capacity(self, flow, supply): return 9\nsize = number('', default='big')", "default of size"),
        ("coil", "def capacity(self, flow, supply): return 9\nparameters = ('size',)", "parameters names 'size'"),
        ("coil", "def capacity(self, flow, supply): return 9\ncount = whole('', 1, 2)", "cannot be named 'count'"),
    ],
    ids=lambda value: value[-30:],
)
def test_each_mistake_is_named(plant_with, role, body, said):
    lines = "".join(f"    {line}\n" for line in body.splitlines())
    with pytest.raises(UserError, match=said) as caught:
        plant_with(f"class Mine({BASES[role]}):\n    kind = 'mine'\n{lines}", TABLES[role])
    assert str(caught.value).count(f"the {role} kind 'mine'") == 1 and "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("plugin", "said"),
    [
        ("class Mine(Eir):\n    kind = 'eir'", "the name is taken by ccwp_fmu"),
        ("class Mine(Eir):\n    kind = 'My Kind'", "cannot be named 'My Kind'"),
        ("from dataclasses import dataclass\n@dataclass\nclass Mine(Eir):\n    kind = 'mine'", "remove @dataclass"),
        ("class Mine(Eir):\n    pass", "defines no kind"),
        ("class Mine(Eir)\n    pass", r"mine.py cannot be loaded: SyntaxError.*line 8"),
        ("import absent_module", r"ModuleNotFoundError.*absent_module.*mine.py, line 8"),
        ("raise SystemExit(3)", "cannot be loaded: SystemExit"),
    ],
)
def test_a_plugin_that_cannot_be_loaded(plant_with, plugin, said):
    with pytest.raises(UserError, match=said):
        plant_with(plugin, CHILLER)


def test_a_missing_plugin_suggests_the_nearest(tmp_path):
    (tmp_path / "mine.py").touch()
    with pytest.raises(UserError, match=r"does not exist. Did you mean 'mine\.py'"):
        load_plugin(tmp_path / "mien.py")


def test_a_required_key_is_asked_for(plant_with):
    plugin = "class Mine(Eir):\n    kind = 'mine'\n    age = number('Years in service', 'a', 0, 60)"
    with pytest.raises(UserError, match=r"number 1, age is missing. Add it; it takes 0 to 60 a. Years in service"):
        plant_with(plugin, TABLES["chiller"])


def test_each_unlike_piece_is_tried_and_named(plant_with):
    plugin = """
    class Mine(WaterCooledChiller):
        kind = "mine"
        shares = numbers("Of the power", default=[0.5, 1])

        def compressor(self, at):
            return Compressor(900, 150, lambda ratio: look_up(self.shares, ([0.5, 1], ratio)))
    """
    with pytest.raises(UserError, match=r"in chiller\[3\], the chiller kind 'mine' is faulty: a table has 3 values"):
        plant_with(plugin, f"{TABLES['chiller']}\ncount = 2\n{TABLES['chiller']}\nshares = [0.2, 0.5, 1]")
