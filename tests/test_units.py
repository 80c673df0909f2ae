import pytest

from ccwp_fmu.core.quantities import read_quantity
from ccwp_fmu.core.units import CONVERSIONS, from_engineering, to_engineering
from ccwp_fmu.tables.cells.units import unit_in

# Factors as handbooks print them, to about six digits.
KNOWN = [
    (1, "ton", "kW", 3.516853),
    (1000, "MBH", "kW", 293.0711),
    (1e6, "Btu/h", "kW", 293.0711),
    (100, "hp", "kW", 74.56999),
    (1000, "ton h", "kWh", 3516.853),
    (1, "MMBtu", "kWh", 293.0711),
    (0.6, "kW/ton", "COP", 5.861421),
    (12, "EER", "COP", 3.516853),
    (212, "degF", "degC", 100),
    (280, "K", "degC", 6.85),
    (18, "degF", "K", 10),
    (1000, "gpm", "kg/s", 63.0902),
    (36, "m3/h", "kg/s", 10),
    (1e5, "cfm", "m3/s", 47.19474),
    (1e6, "gal", "m3", 3785.412),
    (1, "ft3", "kg", 28.31685),
    (100, "ft", "kPa", 298.9067),
    (1, "psi", "Pa", 6894.757),
    (10, "in", "m", 0.254),
    (90, "min", "h", 1.5),
    (1, "Btu/(h degF)", "kW/K", 5.275279e-4),
    (1, "Btu/(h ft2 degF)", "W/(m2.K)", 5.678263),
    (1, "Btu/(h ft degF)", "W/(m K)", 1.730735),
    (1, "Btu in/(h ft2 degF)", "W/(m K)", 0.1442279),
]


@pytest.mark.parametrize(("value", "unit", "engineering", "expected"), KNOWN)
def test_factors_are_the_handbooks(value, unit, engineering, expected):
    assert to_engineering(value, unit, engineering) == pytest.approx(expected, rel=1e-6)


def test_every_conversion_goes_both_ways():
    for engineering, units in CONVERSIONS.items():
        for unit in units:
            assert from_engineering(to_engineering(7.0, unit, engineering), engineering, unit) == pytest.approx(7.0)


@pytest.mark.parametrize(
    ("spelt", "engineering", "worth"),
    [
        *((each, "kW", 3.516853) for each in ("tons", "TR", "USRT", "tonnage")),
        *((each, "kW", 1) for each in ("kWth", "kWe", "kilo watts", "kJ/s", "kWh/h")),
        *((each, "kW", 0.293071) for each in ("MBH", "kBtu/hr", "kBtuh", "thousand Btu/h")),
        *((each, "kWh", 3.516853) for each in ("ton-hr", "TRh", "ton hours")),
        *((each, "kWh", 1) for each in ("kW-hr", "kWhth", "kilowatt-hours")),
        ("GJ/h", "kW", 277.7778),
    ],
)
def test_a_plant_file_and_a_header_spell_units_alike(spelt, engineering, worth):
    in_header = unit_in(f"Load ({spelt})", "load")
    assert read_quantity(f"1 {spelt}", engineering) == pytest.approx(worth, rel=1e-6)
    assert in_header.energy == (engineering == "kWh")
    assert in_header.factor / (3600 if in_header.energy else 1) == pytest.approx(worth, rel=1e-6)
