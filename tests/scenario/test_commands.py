import numpy as np
import pandas as pd
import pytest

from ccwp_fmu import load_plant
from ccwp_fmu.core.errors import UserError
from ccwp_fmu.model.inputs import plant_inputs
from ccwp_fmu.scenario import ScenarioOptions, read_commands

NAMES = ["supply_setpoint", "storage.flow", "chiller[1].on", "chiller[2].on"]
INPUTS = [plant_inputs(load_plant("paper"))[name] for name in NAMES]


@pytest.fixture
def read(build):
    def read(path, hours=4, **options):
        values, source = read_commands(path, build(hours, **options), ScenarioOptions(), INPUTS)
        return {name: each.tolist() for name, each in values.items()}, source.line

    return read


def test_a_command_holds_from_its_time_to_the_next(read, write):
    rows = ["0,7,ON,start", "3600,,false,", "10800,6.5,1,peak"]
    values, line = read(write(["time,Supply_Setpoint,chiller[1].on,remarks", *rows]), hours=5)
    assert values == {"supply_setpoint": [7, 7, 7, 6.5, 6.5], "chiller[1].on": [True, False, False, True, True]}
    assert values["chiller[1].on"][0] is True
    assert "(not 'remarks')" in line


def test_a_command_between_steps_waits_for_the_next_and_says_so(read, hourly):
    values, line = read(hourly("storage.flow", [1, 2, 3], every="90min"), start="2024-07-01")
    assert values == {"storage.flow": [1, 1, 2, 3]}
    assert "next step" in line


def test_units_in_the_header(read, write):
    values, _ = read(write(["hours,supply_setpoint (°F),storage.flow [gpm]", "0,44.6,-100"]), hours=1)
    assert values == {"supply_setpoint": [pytest.approx(7)], "storage.flow": [pytest.approx(-6.309, abs=1e-3)]}


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["time,storage.flw", "0,1"], "Did you mean 'storage.flow'"),
        (["time,chiller[3].on", "0,true"], "'chiller[3].on' of the"),
        (["time,chiller[1].on", "0,true", "3600,maybe"], "line 3: chiller[1].on cannot be 'maybe'"),
        (["time,chiller[1].on", "0,2"], "true or false"),
        (["time,storage.flow", "0,NaN", "3600,1"], "cannot be 'NaN'"),
        (["time,storage.flow", "3600,1", "7200,2"], "is not within"),
        (["time,storage.flow", "2016-01-01 00:00,1", "2016-01-01 01:00,2"], "covers 2016-01-01 00:00"),
        (["time,storage.flow (psi)", "0,1"], "cannot convert"),
    ],
)
def test_a_wrong_table_is_refused(lines, words, read, write):
    with pytest.raises(UserError) as error:
        read(write(lines))
    assert words in str(error.value)


def test_an_earlier_runs_results_replay_exactly(read, build, tmp_path):
    rng = np.random.default_rng(0)
    results = pd.DataFrame(
        {
            "time": np.arange(7) * 3600.0,
            "timestamp": pd.date_range("2024-11-03", periods=7, freq="h", tz="America/New_York"),
            "price": rng.random(7) / 10,
            "wet_bulb": 20 + rng.random(7),
            "coil[1].load": 1000 + rng.random(7),
            "supply_setpoint": 6 + rng.random(7),
            "chiller[1].on": [True, False, True, True, False, False, True],
            "total_power": rng.random(7),
        }
    )
    path = tmp_path / "results.csv"
    results.to_csv(path, index=False)
    expected = {name: results[name][1:].tolist() for name in ("supply_setpoint", "chiller[1].on")}
    assert read(path, hours=6)[0] == expected
    later = read(path, hours=2, start="2024-11-03 03:00", timezone="America/New_York")[0]
    assert later == {name: values[4:] for name, values in expected.items()}
    with pytest.raises(UserError, match="is not within"):
        read(path, hours=7)
    for name, values in build(6, load=path, price=path, price_column="price", weather=path).values.items():
        assert values.tolist() == results[name][1:].tolist()
