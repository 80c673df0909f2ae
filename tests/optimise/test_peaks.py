"""Ratchets and least demands, over 31 July and 1 August. A day pays a 31st of its month's demand charge."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ccwp_fmu import ScenarioOptions, load_plant, run
from ccwp_fmu.economics.score import Penalties
from ccwp_fmu.optimise.relaxation import relax
from ccwp_fmu.optimise.table import Effects
from ccwp_fmu.optimise.timeline import Timeline
from ccwp_fmu.optimise.tuning import other_days
from ccwp_fmu.scenario import build_scenario

PLANT = load_plant("physical")
DEARER_AUGUST = '[[energy]]\nprice = 0.05\n[[energy]]\nseason = "August"\nprice = 0.15\n'


def two_days(folder, tariff, **options):
    (path := folder / "rate.toml").write_text(tariff)
    return ScenarioOptions(tariff=path, start="2025-07-31", days=2, step=3600, **options)


def timeline_of(folder, demand, **options):
    price = "" if "tiers" in demand else "price = 93"
    options = two_days(folder, f"{DEARER_AUGUST}[[demand]]\n{price}\n{demand}", **options)
    return Timeline(PLANT, build_scenario(PLANT, options))


@pytest.mark.parametrize(
    ("demand", "earlier_peak", "shifted", "bill"),
    [
        ("", None, 100, 240 + 3 * 200),
        ("least_kw = 150", None, 50, 180 + 180 + 3 * (150 + 150)),
        ("ratchet = 0.5", 0, 100 / 3, 160 + 240 + 3 * 200),
        ("ratchet = 0.5", 320, 60, 192 + 144 + 3 * (160 + 160)),
        ('ratchet = 0.5\nratchet_season = "June"', 100, 50, 180 + 180 + 3 * (150 + 50)),
        ('ratchet = 1\nseason = "August"', 0, 0, 120 + 360 + 3 * 100),
    ],
)
def test_the_linear_programme_by_hand(tmp_path, demand, earlier_peak, shifted, bill):
    """A plant draws 100 kW, and a lossless tank can move any of that from August's day to July's.

    Each kW that is moved saves 24 x 0.10 = 2.4 in energy, and each kW that is billed costs 3. So it pays to move more
    until that raises the sum of the two billed demands. Under the ratchet, that is at 100 - x = (100 + x) / 2.
    """
    gained = np.array([-100.0, 100.0])
    effects = Effects(*[0 * gained] * len(Effects._fields))._replace(power=100 + gained, gained=gained)
    grid = SimpleNamespace(stored=[0, 5000])
    table = SimpleNamespace(grid=grid, places=lambda values: values, effects=lambda place: effects)
    timeline = timeline_of(tmp_path, demand, earlier_peak=earlier_peak)
    peaks = timeline.peaks
    found = relax(table, timeline, range(48), timeline.values, Penalties(PLANT, 0.1), peaks.least, 0.0)
    assert found.peaks[0, 0] == approx(100 + shifted)
    assert found.score + (peaks.rates * peaks.least).sum() == approx(bill)
    assert timeline.bills(np.repeat([100.0 + shifted, 100 - shifted], 24)[:, None]).item() == approx(bill)


def test_what_is_paid_for_and_what_more_costs(tmp_path):
    peaks = timeline_of(tmp_path, "ratchet = 0.5\nleast_kw = 80", earlier_peak=0).peaks
    for highest, paid_for, prices in [
        ([0, 0], [80, 80], [3, 3]),
        ([200, 0], [200, 100], [3 + 1.5, 3]),
        ([200, 120], [200, 120], [3, 3]),
    ]:
        caps = peaks.paid_for(np.c_[highest])
        assert caps.ravel() == approx(paid_for) and peaks.prices_above(caps).ravel() == approx(prices)


def test_a_year_with_no_earlier_peak_is_planned_as_it_is_billed_and_can_be_tuned(tmp_path):
    """July's peak then also reaches the bills of the months before it."""
    (path := tmp_path / "rate.toml").write_text("[[energy]]\nprice = 0\n[[demand]]\nprice = 10\nratchet = 0.5")
    options = ScenarioOptions(tariff=path, start="2025-01-01", days=365, step=3600)
    timeline = Timeline(PLANT, scenario := build_scenario(PLANT, options))
    highest = np.where(np.arange(len(timeline.peaks.least)) == 6, 400.0, 100.0)[:, None]
    assert timeline.peaks.cost(highest) == approx(10 * (400 + 11 * 200))
    assert timeline.bills(highest[timeline.peaks.month]).item() == approx(10 * (400 + 11 * 200))
    assert other_days(PLANT, options, scenario).steps == 28 * 24


def test_a_free_first_tier_does_not_hide_the_charge(tmp_path):
    peaks = timeline_of(tmp_path, "tiers = [{ up_to = 50, price = 0 }, { price = 93 }]").peaks
    assert peaks.paid_for(np.c_[[20, 70]]).ravel() == approx([50, 70]) and peaks.cost(np.c_[[20, 70]]) == approx(3 * 20)
    assert peaks.hidden_price == approx(93)  # or a plan would shed load, which the score prices by the first tier


def meter_peaks(folder, controller, demand, loads, **options):
    """The nights are cheap, so the tank is filled as fast as the peak allows."""
    times = pd.date_range("2025-07-31", periods=48, freq="h")
    pd.DataFrame({"time": times, "load [kW]": np.repeat(loads, 24)}).to_csv(folder / "load.csv", index=False)
    tariff = f'[[energy]]\nprice = 0.15\n[[energy]]\nhours = "02:00 to 04:00"\nprice = 0.03\n[[demand]]\n{demand}'
    options = two_days(folder, tariff, load=folder / "load.csv", stamps="start", weather="synthetic", **options)
    summary = run(PLANT, None, options, controller=controller, native=True)
    assert summary["unmet_load_kwh"] < 1 and summary["plan"].get("lower_bound", 0) < summary["score"]
    return [month["peak_kw"] for month in summary["bill"]["months"]]


@pytest.mark.slow
@pytest.mark.parametrize("controller", ["foresight", "predictive"])
def test_a_peak_that_a_ratchet_has_made_certain_is_used(tmp_path, controller):
    demand = "price = 30\nratchet = 0.8"
    paying, free = (meter_peaks(tmp_path, controller, demand, [900, 900], earlier_peak=each) for each in (0, 1000))
    assert min(free) > 1.2 * max(paying)


@pytest.mark.slow
@pytest.mark.parametrize("controller", ["foresight", "predictive"])
def test_a_peak_that_only_a_later_month_pays_for_is_held_down(tmp_path, controller):
    demand = 'price = 30\nseason = "August"\nratchet = 1'
    forgotten, remembered = (
        meter_peaks(tmp_path, controller, demand + each, [900, 300], earlier_peak=0)[0]
        for each in ('\nratchet_season = "May"', "")
    )
    assert forgotten > 1.2 * remembered
