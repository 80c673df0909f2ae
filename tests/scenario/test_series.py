import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

LOAD = "coil[1].load"


def test_a_step_gets_the_mean_of_the_rows_that_it_spans(build, hourly):
    path = hourly("load", [600, 900, 1200, 1500], every="15min")
    assert build(1, step=1200, load=path).values[LOAD] == pytest.approx([675, 1050, 1425])


def test_sources_may_have_different_steps(build, hourly):
    load, price = hourly("load", [600, 900, 1200, 1500], every="30min"), hourly("price", [0.1, -0.2])
    values = build(2, step=2400, load=load, price=price).values
    assert values[LOAD] == pytest.approx([675, 1050, 1425])
    assert values["price"] == pytest.approx([0.1, -0.05, -0.2])


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    rows=st.lists(st.tuples(st.integers(1, 7200), st.integers(0, 3000)), min_size=2, max_size=30),
    steps=st.integers(1, 50),
)
def test_resampling_keeps_the_energy(rows, steps, build, write):
    seconds = np.cumsum([0, *(length for length, _ in rows)])
    stamps = pd.Timestamp("2024-07-01") + pd.to_timedelta(seconds, "s")
    path = write(["time,load (kW)", *(f"{t},{load}" for t, (_, load) in zip(stamps, [*rows, (0, 0)], strict=True))])
    scenario = build(seconds[-1] / 3600, step=seconds[-1] / steps, load=path)
    assert scenario.values[LOAD].sum() * scenario.step == pytest.approx(sum(a * b for a, b in rows), abs=1e-3)


@pytest.mark.parametrize("missing", ["", "NaN", "No Data", "#DIV/0!", "-999", "---"])
def test_a_short_gap_holds_the_last_value_and_is_reported(missing, build, hourly):
    scenario = build(6, load=hourly("load", [500, 600, missing, missing, 900, 1000]))
    assert list(scenario.values[LOAD]) == [500, 600, 600, 600, 900, 1000]
    assert "filled 1 gap of 2 h, 2024-07-01 02:00 to 2024-07-01 04:00" in scenario.sources[1].line


def test_a_long_gap_is_refused_only_inside_the_run(build, refused, hourly):
    path = hourly("load", [500, 600, "", "", "", "", 900, 1000])
    message = refused(8, load=path)
    assert "from 2024-07-01 02:00 to 2024-07-01 06:00" in message
    assert "--fill-gaps" in message
    assert "(4 h)" in refused(1, load=path, start="2024-07-01 03:00")
    assert list(build(8, load=path, fill_gaps=True).values[LOAD]) == [500, *[600] * 5, 900, 1000]
    assert "nothing filled" in build(2, load=path).sources[1].line
    assert "nothing filled" in build(2, load=path, start="2024-07-01 06:00").sources[1].line


def test_a_run_outside_the_data_is_refused_with_both_spans(build, refused, hourly):
    path = hourly("load", [500, 600, 700])
    message = refused(4, load=path)
    assert "2024-07-01 00:00 to 2024-07-01 04:00" in message
    assert "2024-07-01 00:00 to 2024-07-01 03:00" in message
    assert "--days 0.125" in message
    filled = build(4, load=path, fill_gaps=True)
    assert list(filled.values[LOAD]) == [500, 600, 700, 700]
    assert "filled 1 gap of 1 h" in filled.sources[1].line
    assert "is not within" in refused(1, load=path, start="2024-07-01 03:00", fill_gaps=True)


def test_conflicting_rows_and_garbled_cells_matter_only_inside_the_run(build, refused, write):
    rows = ["time,load", *(f"2024-07-01 0{hour}:00,{500 + hour}" for hour in range(6))]
    path = write([*rows, "2024-07-01 04:00,900", "2024-07-01 06:00,1x2"])
    assert "line 8: column 'load' has a different value for the same time on line 6" in refused(6, load=path)
    assert list(build(4, load=path).values[LOAD]) == [500, 501, 502, 503]


def test_a_log_that_slows_down_has_no_gaps(build, write):
    stamps = [
        *pd.date_range("2024-07-01", periods=96, freq="15min"),
        *pd.date_range("2024-07-02", periods=6, freq="4h"),
    ]
    scenario = build(48, load=write(["time,load", *(f"{t},{500 + t.day}" for t in stamps)]))
    assert list(scenario.values[LOAD]) == [501] * 24 + [502] * 24
    assert "nothing filled" in scenario.sources[1].line


def test_a_tariff_given_by_its_changes(build, write):
    rows = [f"2024-07-0{day} {hour}:00,{price}" for day in (1, 2) for hour, price in ((0, 0.05), (7, 0.1), (19, 0.05))]
    assert list(build(24, price=write(["time,price", *rows])).values["price"]) == [0.05] * 7 + [0.1] * 12 + [0.05] * 5


def test_a_loggers_jitter_is_no_gap(build, write):
    rows = [f"2024-07-01 0{hour}:00:0{7 - hour},800" for hour in range(4)]
    scenario = build(4, load=write(["time,load", *rows]), start="2024-07-01")
    assert list(scenario.values[LOAD]) == [800] * 4
    assert "nothing filled" in scenario.sources[1].line
