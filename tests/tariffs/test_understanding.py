"""A tariff's units and hours: what is accepted, what is refused, and how it is echoed."""

import re

import numpy as np
import pytest
from pytest import approx

from ccwp_fmu import ScenarioOptions, UserError, load_plant
from ccwp_fmu.scenario import build_scenario
from ccwp_fmu.tariffs.periods import periods_in_words

ENERGY = "[[energy]]\nprice = 0.1\n"


def peak_at(hours):
    return f"{ENERGY}[[energy]]\nprice = 0.3\nhours = {hours!r}\n"


@pytest.mark.parametrize(
    ("text", "total"),
    [
        *(
            (f'[[energy]]\nprice = "{each}"', 5712)
            for each in ("8.5 cents/kWh", "8.5¢ per kWh", "8.5p", "$85/MWh", "8.5E-2")
        ),
        *((f'[[energy]]\nprice = "{each}"', 1_680_000) for each in ("25/kWh", "25 JPY/kWh", "¥25 / kWh")),
        ('currency = "JPY"\n[[energy]]\nprice = 25\n[[demand]]\nprice = 1800', 1_680_000 + 180_000),
        ('[[energy]]\ntiers = [{ up_to = 7200, price = "10 c/kWh" }, { price = 0.05 }]', 720 + 3000),
        *((f'[[demand]]\nprice = "{each}"', 900) for each in ("900 cents/kW", "9 $/kW-month", "9000/MW", "$9")),
        ('[[demand]]\nprice = "30 p/kW/day"', 0.3 * 100 * 28),
        ('[[demand]]\nprice = "120/kW"', 12_000),
        ('fixed_charge = "95 cents/day"\n[[energy]]\nprice = 0', 0.95 * 28),
        ('fixed_charge = "120 per year"\n[[energy]]\nprice = 0', 10),
    ],
)
def test_a_price_that_names_its_unit(tariff_of, bill_of, text, total):
    """February has 672 hours, here at 100 kW."""
    assert bill_of(tariff_of(text), "2021-02-01", np.full(672, 100))["total"] == approx(total)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("[[energy]]\nprice = 8.5", '"8.5 cents/kWh"'),
        ('[[energy]]\nprice = "$8.5"', '"8.5 cents/kWh"'),
        ('currency = "usd"\n[[energy]]\nprice = 8.5', '"8.5 cents/kWh"'),
        ("[[energy]]\nprice = 140", '"140/MWh"'),
        (ENERGY + '[[energy]]\nhours = "12 to 18"\nprice = 14', "[[energy]] 2 is 14"),
        ("[[energy]]\ntiers = [{ up_to = 9, price = 0.1 }, { price = 6 }]", '"6 cents/kWh"'),
        ("[[demand]]\nprice = 950", '"950 cents/kW"'),
        ('[[demand]]\nprice = "9/kWh"', '"9/kW"'),
        ('[[demand]]\nprice = "120/kW/year"', '"9/kW"'),
        ('[[demand]]\ntiers = [{ up_to = 9, price = "1/kW/day" }, { price = 6 }]', "Only some tiers"),
        ('[[energy]]\nprice = "7 sen/kWh"', '"7 cents/kWh"'),
        ('fixed_charge = "9/kW"\n' + ENERGY, '"15/day"'),
        ('currency = "cents"\n' + ENERGY, "three letters"),
        ({"energyratestructure": [[{"rate": 8.5}]]}, "8.5 cents"),
    ],
)
def test_a_price_in_another_unit_is_refused(tariff_of, content, words):
    with pytest.raises(UserError, match=re.escape(words)):
        tariff_of(content)


def test_a_download_may_be_in_yen_or_have_a_dear_tier(tariff_of, tariff_file):
    assert tariff_of({"energyratestructure": [[{"rate": 0.1, "max": 5}, {"rate": 4}]]}).energy[0][1].price == 4
    tariff_file({"energyratestructure": [[{"rate": 25}]]})
    assert tariff_of('urdb = "tariff.json"\ncurrency = "JPY"').energy[0][0].price == 25
    with pytest.raises(UserError, match="25 cents"):
        tariff_of('urdb = "tariff.json"')


@pytest.mark.parametrize(
    ("hours", "likely", "literal"),
    [
        *((each, "12 pm to 6 pm", "12 pm to 6 am") for each in ("12:00 to 6:00", "12:00-06:00", "noon to 6:00")),
        ("12:30 to 6", "12:30 pm to 6 pm", "12:30 pm to 6 am"),
        ("9:00 to 5:00", "9 am to 5 pm", "9 am to 5 am"),
        ("4:00 to 9:00", "4 pm to 9 pm", "4 am to 9 am"),
        ("5 to midnight", "5 pm to 12 am", "5 am to 12 am"),
        ("4 to 1", "4 pm to 1 am", "4 am to 1 am"),
    ],
)
def test_hours_that_may_be_those_of_an_afternoon_are_refused(tariff_of, hours, likely, literal):
    with pytest.raises(UserError, match=f'ambiguous. Write "{likely}" or "{literal}"'):
        tariff_of(peak_at(hours))
    assert periods_in_words(tariff_of(peak_at(likely))) != periods_in_words(tariff_of(peak_at(literal)))


@pytest.mark.parametrize(
    ("hours", "meant"),
    [
        ("22:00 to 6:00", [0, 1, 2, 3, 4, 5, 22, 23]),
        ("6:00 to 10:00", [6, 7, 8, 9]),
        ("04:00 to 06:00", [4, 5]),
        ("midnight to 2", [0, 1]),
        ("12:00 to 0:00", range(12, 24)),
        ("4 to noon", range(4, 12)),
        ("04:00 pm to 06:00 pm", [16, 17]),
        (["4:00 to 6:00", "18:00 to 20:00"], [4, 5, 18, 19]),
    ],
)
def test_plain_hours(tariff_of, hours, meant):
    assert list(np.flatnonzero(tariff_of(peak_at(hours)).energy_period[0, 0, ::4])) == list(meant)


def test_a_run_echoes_the_periods(tariff_file):
    text = f"""holidays = "July 4"
{ENERGY}
[[energy]]
season = "November 15 to February"
days = "weekdays"
hours = "10 pm to 6:30 am"
price = 0.05
[[energy]]
season = "June to August"
days = ["weekends"]
tiers = [{{ up_to = 100, price = 0.2 }}, {{ price = 0.15 }}]
[[demand]]
price = 9
[[demand]]
days = "Monday to Saturday"
hours = ["07:00 to 10:00", "17:00 to 24:00"]
price = 5
"""
    scenario = build_scenario(load_plant("paper"), ScenarioOptions(tariff=tariff_file(text)))
    assert scenario.sources[-1].line.split(";\n  ")[1:] == [
        "energy 0.2, then 0.15 /kWh in June to August on weekends and holidays",
        "energy 0.05 /kWh in November 15 to February 29 on weekdays from 22:00 to 06:30",
        "energy 0.1 /kWh at all other times",
        "demand 9 /kW at all times",
        "demand 5 /kW on Monday to Saturday from 07:00 to 10:00 and 17:00 to 24:00",
    ]
