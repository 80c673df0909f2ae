"""Both forms of a tariff: what their fields mean, what is named as left out, and what is refused."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from ccwp_fmu import UserError
from ccwp_fmu.tariffs.reading import describe, doubts, read_tariff

AFTERNOON = [[0] * 12 + [1] * 6 + [0] * 6] * 12
NEVER = [[0] * 24] * 12
RATE = {
    "name": "Synthetic",
    "label": "a1",
    "energyratestructure": [[{"rate": 0.08, "adj": 0.02, "unit": "kWh"}], [{"rate": 0.3}]],
    "energyweekdayschedule": AFTERNOON,
    "energyweekendschedule": NEVER,
    "flatdemandstructure": [[{"rate": 5}]],
    "flatdemandmonths": [0] * 12,
}
FEBRUARY = 100 * (672 * 0.1 + 20 * 6 * 0.2) + 500  # under RATE, at a steady 100 kW
ENERGY = "[[energy]]\nprice = 0.1\n"
MANUAL = Path(__file__).parents[2] / "examples" / "tutorial" / "tariff.toml"


@pytest.fixture
def february(tariff_of, bill_of):
    return lambda content, **more: bill_of(tariff_of(content), "2021-02-01", np.full(672, 100), **more)["total"]


@pytest.mark.parametrize(
    ("fields", "more"),
    [
        ({"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day"}, 56),
        ({"fixedchargefirstmeter": 120, "fixedchargeunits": "$/year"}, 10),
        ({"fixedmonthlycharge": "7.5", "mincharge": None}, 7.5),
        ({"mincharge": 10000, "minchargeunits": "$/month"}, 10000 - FEBRUARY),
        ({"annualmincharge": 240000}, 20000 - FEBRUARY),
        ({"fueladjustmentsmonthly": [0.5, 0.01] + [0] * 10}, 672),
        ({"flatdemandunit": "kW daily"}, 500 * 27),
        ({"flatdemandunit": "hp"}, 500 / 0.745699872 - 500),
        ({"flatdemandstructure": [[{"rate": 9}], [{"rate": 1}]], "flatdemandmonths": [0, 1] + [0] * 10}, -400),
        ({"demandratestructure": [[{"rate": 3, "max": 40}, {"rate": 1}]]}, 180),
    ],
)
def test_the_fields_of_a_download(february, fields, more):
    assert february({"items": [RATE | fields]}) == approx(FEBRUARY + more)


@pytest.mark.parametrize(("unit", "kwh"), [("kWh daily", 280), ("kWh/kW", 1000), ("kWh/kW daily", 28000)])
def test_the_units_of_energy_tiers(february, unit, kwh):
    assert february({"energyratestructure": [[{"rate": 1, "max": 10, "unit": unit}, {"rate": 0}]]}) == approx(kwh)


@pytest.mark.parametrize(
    ("fields", "billed"),
    [
        ({"lookbackpercent": 0.8, "lookbackrange": 11, "lookbackmonths": [False] * 12}, 800),
        ({"lookbackPercent": 60, "lookbackMonths": [0] * 6 + [1] + [0] * 5}, 600),
        ({"lookbackpercent": 0.8, "lookbackrange": 3, "lookbackmonths": [0] * 6 + [1] + [0] * 5}, 100),
        ({"demandratchetpercentage": [0.9, 0.5] + [0] * 10}, 500),
    ],
)
def test_the_ratchets_of_a_download(february, fields, billed):
    assert february(RATE | fields, earlier_peak=1000) == approx(FEBRUARY + 5 * (billed - 100))


def test_the_bulk_download_has_other_names(february):
    rate = {
        "_id": {"$oid": "a1"},
        "energyRateStrux": [{"energyRateTiers": tiers} for tiers in RATE["energyratestructure"]],
        "energyWeekdaySched": AFTERNOON,
        "energyWeekendSched": NEVER,
        "flatDemandStrux": [{"flatDemandTiers": [{"rate": 5}]}],
    }
    assert february([rate]) == approx(FEBRUARY)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"coincidentratestructure": [[{"rate": 4}]], "coincidentrateunit": "kW"}, "grid's peak"),
        ({"demandreactivepowercharge": 0.5}, "reactive power"),
        ({"energyattrs": [{"Tax": "5%"}]}, "Tax"),
        ({"demandwindow": 45}, "45 minutes"),
        ({"flatdemandstructure": None, "lookbackpercent": 0.8, "lookbackrange": 11}, "ratchet"),
        ({"flatdemandstructure": [[{"rate": None}]]}, "costs nothing"),
        ({"stormsurcharge": 0.01}, "stormsurcharge"),
        ({"flatDemandUnits": "kVA"}, "power factor"),
    ],
)
def test_what_is_left_out_or_assumed_is_named(tariff_of, fields, named):
    assert doubts(tariff_of(RATE | {"demandreactivepowercharge": 0})) == []
    (warning,) = doubts(tariff_of(RATE | fields))
    assert named in warning


def test_one_rate_is_chosen_from_several(tariff_of):
    both = {"items": [RATE, RATE | {"name": "Other", "label": "b2"}]}
    assert [tariff_of(both, wanted).name for wanted in ("b2", "synthetic")] == ["Other", "Synthetic"]
    with pytest.raises(UserError, match=r"2 rates. Give --tariff-name the label of one: a1 \('Synthetic'\), b2"):
        tariff_of(both)


def test_a_typed_file_adds_to_a_download(tariff_file, february):
    tariff_file(RATE)
    assert february('urdb = "tariff.json"\nholidays = ["third Monday of February"]') == approx(FEBRUARY - 120)


@pytest.mark.parametrize(
    ("days", "hours"),
    [
        ('"weekdays"', '"12:00-18:00"'),
        ('"Mon\u2013Fri"', '"noon to 6 p.m."'),
        ('["Monday", "Tuesday through Friday"]', '"12 to 15, 15 to 18"'),
    ],
)
def test_a_typed_tariff_in_any_order_and_spelling(february, days, hours):
    on_peak = f"[[energy]]\ndays = {days}\nhours = {hours}\nprice = 0.3\n"
    for text in (ENERGY + on_peak, on_peak + ENERGY):
        assert february(text + "[demand]\nprice = 5") == approx(FEBRUARY)


def test_the_manuals_tariff(tariff_of, bill_of):
    """July 2025 has 22 weekdays that are no holiday."""
    tariff = tariff_of(MANUAL.read_text(encoding="utf-8"))
    expected = 450 + 1000 * (744 * 0.07 + 22 * 6 * 0.07) + 1000 * (9 + 15)
    assert bill_of(tariff, "2025-07-01", np.full(744, 1000))["total"] == approx(expected)


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        ({"items": []}, "holds no rate"),
        ({"error": {"code": "API_KEY_MISSING"}}, "API_KEY_MISSING"),
        ({"items": [{"label": "a1", "name": "Short"}]}, "detail=full"),
        (RATE | {"energyweekendschedule": None}, "energyweekendschedule is missing"),
        (RATE | {"energyweekdayschedule": [[2] * 24] * 12}, "from 0 to 1"),
        (RATE | {"energyweekdayschedule": AFTERNOON[1:]}, "list of 12 months"),
        (RATE | {"flatdemandstructure": [[{"price": 5}]]}, "A tier has rate"),
        ('{"items": [', "not valid JSON"),
        ("<!DOCTYPE html>", "web page"),
        ("time,price\n2021-01-01,0.1", "goes to --price"),
        ("", "it is empty"),
        ("name =\xa0'x'", "no-break space"),
        ("name = 'x'", r"no \[\[energy\]\]"),
        ("[[energy]]\nprize = 0.1", "Did you mean 'price'"),
        ('[[energy]]\nprice = "0,1"', "decimal point"),
        (ENERGY + "fixed_charge = 9", "above the first table"),
        ('[seasons]\nholidays = "July 4"\n' + ENERGY, "above the first table"),
        (ENERGY + 'days = "weekdays"', "no .* holds at 00:00 on a Saturday, January 1"),
        (ENERGY * 2, "both hold"),
        (ENERGY * 2 + 'season = "July"\n' + ENERGY + 'hours = "12-18"', "both hold at 12:00 on a Monday, July 1"),
        (ENERGY + 'season = "06-01 to 09-30"', "June to September"),
        ('[seasons]\nsummer = "July"\n' + ENERGY + 'season = "sumer"', "Did you mean 'summer'"),
        *((ENERGY + f'hours = "{each}"', "quarter hours") for each in ("12:00 to 17:59", "4 to 9 pm")),
        ("[[demand]]\nprice = 9\nratchet = 80", "from 0 to 1"),
        (
            "[[demand]]\ntiers = [{up_to = 9, price = 2}, {up_to = 5, price = 1}, {price = 0}]",
            "Count each up_to from 0",
        ),
        ("[[demand]]\ntiers = [{up_to = 9, price = 2}]", "last tier"),
        ("demand_window = 900\n" + ENERGY, "divide an hour"),
        ('urdb = "tariff.toml"', "not valid JSON"),
    ],
)
def test_a_mistake_gets_its_cure(tariff_of, content, cure):
    with pytest.raises(UserError, match=f"(?s)In the tariff file .*{cure}"):
        tariff_of(content)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    for text in (json.dumps(RATE | {"name": "Zürich"}, ensure_ascii=False, indent=1), 'name = "Zürich"\n' + ENERGY):
        (path := tmp_path / "tariff.txt").write_text(text, encoding=encoding, newline="\r\n")
        assert read_tariff(path).name == "Zürich"


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers(-2, 10**400) | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=12) | st.dictionaries(st.sampled_from(["rate", "max", "unit"]), inner),
    max_leaves=6,
)
FIELDS = [*RATE, "demandratestructure", "lookbackpercent", "lookbackmonths", "mincharge", "demandwindow", "fixedattrs"]


@settings(max_examples=40, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(FIELDS), ANYTHING)
def test_any_value_gives_a_bill_or_a_message(tariff_of, bill_of, field, value):
    try:
        tariff = tariff_of(RATE | {field: value})
    except UserError:
        return
    assert describe(tariff) and np.isfinite(bill_of(tariff, "2021", [100.0])["total"])
