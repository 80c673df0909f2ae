"""The real files, against values read from them by eye."""

import math

import pytest

TAMPA = "USA_FL_Tampa.Intl.AP.722110_TMY3.epw"


def by_heat_balance(dry_bulb, humidity, pascals):
    """The temperature at which evaporation saturates the air, with Magnus's formula; independent of PsychroLib."""

    def water(t, share=1.0):
        vapour = share * 611.2 * math.exp(17.62 * t / (243.12 + t))
        return 0.622 * vapour / (pascals - vapour)

    def imbalance(t):
        held = water(dry_bulb, humidity / 100)
        return (1.006 + 1.86 * held) * (dry_bulb - t) - (water(t) - held) * (2501 - 2.33 * t)

    return min((index / 100 for index in range(4000)), key=lambda t: abs(imbalance(t)))


@pytest.mark.parametrize(
    ("name", "moment", "zone", "row"),
    [
        (TAMPA, "2016-09-06 15:00", None, (32.8, 64, 101_400)),  # hour 15; hour 14 is 1.5 K lower
        (TAMPA, "2016-09-06 16:00", "America/Los_Angeles", (32.8, 64, 101_400)),
        ("US_CO_Boulder_AMY_2012.epw", "2012-07-15 13:00", "America/Denver", (29.1, 30, 77_326)),
        ("Guilford_NC_2006_30min_JanSep.epw", "2006-07-15 13:30", None, (32.0, 59, 98_000)),
        ("nsrdb_psm4_2023_30min.csv", "2023-07-15 13:30", "America/Denver", (30.1, 14.64, 79_600)),
    ],
)
def test_weather(name, moment, zone, row, build, shared_data):
    scenario = build(1 / 3600, step=1, weather=shared_data / "weather" / name, start=moment, timezone=zone)
    assert scenario.values["wet_bulb"][0] == pytest.approx(by_heat_balance(*row), abs=0.03)


def test_a_leap_year_and_a_file_cut_after_september(build, refused, shared_data):
    boulder = build(days=366, weather=shared_data / "weather/US_CO_Boulder_AMY_2012.epw", start="2012-01-01")
    assert "nothing filled" in boulder.sources[0].line
    assert "28 February" not in boulder.sources[0].line
    message = refused(72, weather=shared_data / "weather/Guilford_NC_2006_30min_JanSep.epw", start="2006-09-30")
    assert "covers 2006-01-01 00:00 to 2006-10-01 00:00" in message


def test_stanford(build, refused, shared_data):
    path = shared_data / "load/stanford_campus.csv"
    options = {"load": path, "load_unit": "ton", "data_timezone": "UTC", "timezone": "America/Los_Angeles"}
    assert "'CW_loads', 'HW_loads'" in refused(72, **options)
    values = build(72, **options, load_column="CW_loads", price=path, start="2016-09-06").values
    assert values["coil[1].load"][[0, 15]] == pytest.approx([5186.819384 * 3.516853, 16431.1502 * 3.516853])
    assert values["price"][[0, 15]] == pytest.approx([0.03102685, 0.03609386])
    assert "2015-08-14 14:00 to 2015-08-14 19:00" in refused(days=60, **options, load_column="CW_loads")


def test_pjm(build, refused, write, shared_data):
    path = shared_data / "layouts/pjm_prices.csv"
    scenario = build(73, price=path)
    assert str(scenario.timestamps[0]) == "2022-11-05 00:00:00-04:00"
    assert scenario.values["price"][[0, 9, 10, 25, 26, 28]] * 1000 == pytest.approx([30, 37.24, 45, 23.79, 23.79, -6.5])
    assert "2 superseded rows dropped" in scenario.sources[2].line

    header, *rows = path.read_text().splitlines()
    others = [row.replace(",1,EXAMPLE HUB", ",2,OTHER BUS").replace(",30.0,", ",31.0,") for row in rows]
    both = write([header, *rows, *others])
    assert "--price-node one of 'EXAMPLE HUB', 'OTHER BUS'" in refused(72, price=both)
    assert "Did you mean 'OTHER BUS'" in refused(72, price=both, price_node="other buss")
    for node in ("other bus", "2"):
        assert build(72, price=both, price_node=node).values["price"][0] == pytest.approx(0.031)


def test_eia(build, shared_data):
    scenario = build(73, load=shared_data / "layouts/eia_load.csv", load_column="Total Actual Load")
    assert str(scenario.timestamps[0]) == "2022-11-05 00:00:00-04:00"
    megawatts = scenario.values["coil[1].load"][[0, 16, 39, 40, 41]] / 1000
    assert megawatts == pytest.approx([70_000, 100_000, 97_320.5, 97_320.5, 100_000])
    assert "filled 1 gap of 1 h, 2022-11-06 15:00 to 2022-11-06 16:00" in scenario.sources[1].line
    assert "--peak-load" in scenario.warnings[0]
