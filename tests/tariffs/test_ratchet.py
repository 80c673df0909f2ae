"""What a ratchet remembers of the months before a run."""

import numpy as np
import pytest
from pytest import approx

from ccwp_fmu import ScenarioOptions, UserError, load_plant
from ccwp_fmu.scenario import build_scenario

TARIFF = "demand_window = 60\n[[energy]]\nprice = 0\n[[demand]]\nprice = 10\nratchet = 0.8\n"


@pytest.fixture
def scenario(tariff_file):
    def scenario(more="", **options):
        tariff = tariff_file(TARIFF + more)
        return build_scenario(load_plant("paper"), ScenarioOptions(tariff=tariff, step=86400, **options))

    return scenario


def billed(scenario, peaks):
    """The billed kW of each month, for a meter that draws 100 kW but on the days in `peaks`."""
    power = [[peaks.get(str(day.date()), 100.0)] for day in scenario.timestamps[:-1]]
    meters = scenario.billing.meters(1)
    meters.add(86400.0 * np.arange(1, scenario.steps + 1)[:, None], np.array(power))
    return [month["billed_peak_kw"] for month in meters.bill().summary()["months"]]


def test_a_year_takes_its_own_months_as_the_earlier_ones(scenario):
    july = {"2021-07-10": 1000}
    assert billed(scenario(start="2021-01-01", days=365), july) == approx([800] * 6 + [1000] + [800] * 5)
    new_meter = scenario(start="2021-01-01", days=365, earlier_peak=0)
    assert billed(new_meter, july) == approx([100] * 6 + [1000] + [800] * 5)


def test_a_short_memory_reaches_only_the_end_of_the_year(scenario):
    year = scenario("ratchet_months = 3\n", start="2021-01-01", days=365)
    bills = billed(year, {"2021-07-10": 1000, "2021-11-10": 500})
    assert bills == approx([400, 400, 100, 100, 100, 100, 1000, 800, 800, 800, 500, 400])


def test_a_month_that_the_year_cuts_in_two_is_remembered_whole(scenario):
    assert billed(scenario(start="2021-07-20", days=365), {"2022-07-10": 1000}) == approx([100] + [800] * 11 + [1000])


def test_a_second_year_does_not_reach_back_into_the_first(scenario):
    assert billed(scenario(start="2021-01-01", days=730), {"2022-01-10": 1000})[:13] == approx([100] * 12 + [1000])


def test_a_shorter_run_or_episode_needs_the_earlier_peak(scenario):
    with pytest.raises(UserError, match=r"before the run.*--earlier-peak KW"):
        scenario(days=364)
    with pytest.raises(UserError, match=r"before the episode.*earlier_peak"):
        scenario(days=365).billing.meters(1, 3 * 86400)
    assert billed(scenario(start="2021-01-01", days=31, earlier_peak="1 MW"), {}) == approx([800])


def test_an_earlier_peak_in_another_unit_is_refused(scenario):
    with pytest.raises(UserError, match=r"write 4.2MW"):
        scenario(earlier_peak=4.2)
    assert scenario(earlier_peak="4.2kW").billing.earlier_peak == 4.2
