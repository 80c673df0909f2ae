"""Bills against hand calculations."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ccwp_fmu.tariffs.calendar import Calendar

PEAK_HOURS = """
[[energy]]
price = 0.1
[[energy]]
days = "weekdays"
hours = "12:30 to 18:00"
price = 0.3
"""


def column(bill, key):
    return [month[key] for month in bill["months"]]


def by_month(*powers):
    """A steady power in each hour of each month of 2021, from January on."""
    return np.repeat(powers, 24 * pd.date_range("2021-01", periods=len(powers), freq="MS").days_in_month)


@pytest.mark.parametrize("step", [60, 700, 3600, 86400])
def test_a_step_is_shared_among_the_periods_that_it_spans(tariff_of, bill_of, step):
    bill = bill_of(tariff_of(PEAK_HOURS), "2021-02-01", np.full(7 * 86400 // step, 100), step)
    assert bill["total"] == approx(100 * (168 * 0.1 + 5 * 5.5 * 0.2))


@pytest.mark.parametrize(("window", "peak"), [(5, 700), (10, 700), (15, 300), (30, 300), (60, 200)])
@pytest.mark.parametrize("block", [1, 1000])
def test_demand_is_the_mean_over_a_window_of_the_clock(tariff_of, bill_of, window, peak, block):
    """The run starts at 09:50, and draws 600 kW more from 10:10 to 10:20."""
    tariff = tariff_of(f"demand_window = {window}\n[[demand]]\nprice = 10")
    bill = bill_of(tariff, "2021-02-01 09:50", [100, 100, 700, 100, 100, 100, 100], 600, block=block)
    assert column(bill, "peak_kw") == approx([peak])


def test_a_part_month_is_its_share_of_a_whole_one(tariff_of, bill_of):
    tariff = tariff_of(
        "fixed_charge = 280\n[[energy]]\ntiers = [{up_to = 28000, price = 0.2}, {price = 0.1}]\n[[demand]]\nprice = 10"
    )
    whole, week = (bill_of(tariff, "2021-02-01", np.full(24 * days, 100)) for days in (28, 7))
    assert whole["total"] == approx(280 + 28000 * 0.2 + 39200 * 0.1 + 1000)
    assert [week[key] for key in ("energy_charge", "demand_charge", "fixed_charge")] == approx([2380, 250, 70])
    assert (column(whole, "is_part"), column(week, "is_part"), column(week, "share")) == ([False], [True], [0.25])


def test_periods_and_months_follow_daylight_saving(tariff_of, bill_of):
    power = np.zeros(31 * 24 - 1)
    power[[11 * 24 + 17, 14 * 24 + 17]] = 1, 1000  # 17:00 on Friday the 12th, and 18:00 on Monday the 15th
    bill = bill_of(tariff_of(PEAK_HOURS), "2021-03-01", power, zone="America/New_York")
    assert bill["total"] == approx(0.3 + 100)
    assert (column(bill, "month"), column(bill, "is_part")) == (["2021-03"], [False])


@pytest.mark.parametrize(
    ("holidays", "moves", "days_off"),
    [
        ('"last Monday of May", "4th Thursday of November"', "stay", ["2021-05-31", "2021-11-25"]),
        ('"last Friday of December", 2021-04-02, 2020-04-09', "stay", ["2021-04-02", "2021-12-31"]),
        ('"July 4", "25 December", "Jan 1", "Feb 29"', "stay", ["2021-01-01"]),
        ('"July 4", "Dec 25", "Jan 1"', "nearest weekday", ["2021-01-01", "2021-07-05", "2021-12-24", "2021-12-31"]),
        ('"July 4", "Dec 25"', "Sunday to Monday", ["2021-07-05"]),
        ('"July 4", "Dec 25"', "next Monday", ["2021-07-05", "2021-12-27"]),
    ],
)
def test_holidays_are_no_weekdays(tariff_of, holidays, moves, days_off):
    tariff = tariff_of(f'holidays = [{holidays}]\nweekend_holidays = "{moves}"\n{PEAK_HOURS}')
    prices = Calendar(tariff, pd.Timestamp("2021"), 365 * 86400).signals(86400.0 * np.arange(366))["price"]
    days = pd.date_range("2021", periods=365)
    assert list(days[(prices == 0.1) & (days.day_of_week < 5)].strftime("%Y-%m-%d")) == days_off


@pytest.mark.parametrize(
    ("keys", "earlier_peak", "billed"),
    [
        ("ratchet = 0.8", None, [100, 500, 400, 450, 400]),
        ('ratchet = "80%"\nratchet_months = 1', 1000, [800, 500, 400, 450, 360]),
        ('ratchet = 0.8\nratchet_season = "April"', None, [100, 500, 100, 450, 360]),
        ('ratchet = 0.8\nseason = "March to April"', None, [0, 0, 400, 450, 0]),
        ("least_kw = 200", None, [200, 500, 200, 450, 200]),
    ],
)
def test_the_billed_demand(tariff_of, bill_of, keys, earlier_peak, billed):
    tariff = tariff_of(f"[[demand]]\nprice = 2\n{keys}")
    bill = bill_of(tariff, "2021", by_month(100, 500, 100, 450, 100), earlier_peak=earlier_peak)
    assert column(bill, "demand_charge") == approx(2 * np.array(billed))


def test_a_time_of_use_ratchet_remembers_only_its_own_hours(tariff_of, bill_of):
    power = by_month(100, 10)
    power[3] = 5000
    bill = bill_of(tariff_of('[[demand]]\nhours = "noon to 6 pm"\nprice = 2\nratchet = 0.5'), "2021", power)
    assert column(bill, "time_of_use_demand_charge") == approx([200, 100])


def test_seasons_that_change_within_a_month_share_its_demand_charge(tariff_of, bill_of):
    tariff = tariff_of(
        '[[demand]]\nseason = "April 11 to October"\nprice = 30\n[[demand]]\nseason = "Nov to April 10"\nprice = 3'
    )
    bill = bill_of(tariff, "2021-04-01", np.repeat([100, 200], [240, 480]))
    assert bill["total"] == approx(3 * 100 / 3 + 30 * 200 * 2 / 3)


@pytest.mark.parametrize(
    ("end", "kwh"), [("up_to = 9000", 9000), ("up_to_per_day = 100", 2800), ("up_to_per_kw = 200", 20000)]
)
def test_the_months_whole_energy_climbs_the_tiers_of_each_period(tariff_of, bill_of, end, kwh):
    tariff = tariff_of(
        f'[[energy]]\ntiers = [{{{end}, price = 0.2}}, {{price = 0.1}}]\n[[energy]]\nhours = "0:00-6:00"\nprice = 0.05'
    )
    bill = bill_of(tariff, "2021-02-01", np.full(672, 100))
    assert bill["total"] == approx(0.75 * (0.2 * kwh + 0.1 * (67200 - kwh)) + 0.25 * 67200 * 0.05)


@pytest.mark.parametrize(
    ("least", "top_ups"), [("1000", [194, 0]), ('"40/day"', [434, 0]), ('"24000 per year"', [0, 4000 - 806 - 1400])]
)
def test_a_least_charge_tops_up_the_tariffs_own_charges(tariff_of, bill_of, least, top_ups):
    """Those are 806 in January and 1,400 in February."""
    tariff = tariff_of(f'fixed_charge = "2/day"\nleast_charge = {least}\n[[energy]]\nprice = 0.1')
    bill = bill_of(tariff, "2021", by_month(10, 20), added=0.5)
    assert column(bill, "fixed_charge") == approx(np.add([62, 56], top_ups))
    assert column(bill, "energy_charge") == approx([0.6 * 7440, 0.6 * 13440])


def test_any_meter_against_a_bill_by_the_minute(tariff_of, bill_of):
    demand = '[[demand]]\nprice = 7\n[[demand]]\ndays = "weekdays"\nhours = "12:30 to 18:00"\nprice = 11'
    tariff = tariff_of(f"demand_window = 30\n{PEAK_HOURS}{demand}")
    power = np.random.default_rng(1).uniform(-100, 1000, 61 * 1440 // 7 + 1)
    bill = bill_of(tariff, "2021-10-01", power, 420, "America/Chicago", block=999)
    minutes = pd.Series(power.clip(0).repeat(7))
    minutes.index = pd.date_range("2021-10-01", periods=len(minutes), freq="min", tz="America/Chicago")
    windows = minutes["2021-10-01":"2021-10-31"].resample("30min").mean()
    hour = windows.index.hour + windows.index.minute / 60
    on_peak = windows[(windows.index.day_of_week < 5) & (hour >= 12.5) & (hour < 18)]
    expected = (0.1 * windows.sum() + 0.2 * on_peak.sum()) / 2 + 7 * windows.max() + 11 * on_peak.max()
    assert bill["months"][0]["total"] == approx(expected, rel=1e-10)
    assert column(bill, "is_part") == [False, True]  # November has 721 hours


def test_a_least_demand_is_not_billed_outside_its_season(tariff_of, bill_of):
    tariff = tariff_of('[[demand]]\nseason = "February"\nprice = 10\nleast_kw = 500')
    bill = bill_of(tariff, "2021-01-01", by_month(100, 100))
    assert (column(bill, "billed_peak_kw"), column(bill, "total")) == (approx([100, 500]), approx([0, 5000]))


def test_the_monthly_least_charges_count_toward_the_yearly_one(tariff_of, bill_of):
    tariff = tariff_of({"energyratestructure": [[{"rate": 0.1}]], "minmonthlycharge": 100, "annualmincharge": 1800})
    assert column(bill_of(tariff, "2021-01-01", by_month(1, 1)), "total") == approx([100, 200])
