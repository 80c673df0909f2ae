"""Each fault is planted in synthetic trends, and each mistake must stop the job with its cause."""

import numpy as np
import pytest

from benchmarks.calibration import ONE_CHILLER, ONE_NAMEPLATE, USUAL_COLUMNS
from benchmarks.trends import as_logged, write_case
from ccwp_fmu import UserError, calibrate_plant

POWER, FLOW, SUPPLY, RETURN, CONDENSER = USUAL_COLUMNS
COLUMNS = (*USUAL_COLUMNS, "chiller[1].on", "chiller[1].condenser_flow", "chiller[1].condenser_return_temperature")
COLUMNS += ("tower[1].air_flow_ratio", "tower[1].fan_power")


def scaled(name, factor, since=None, until=None):
    def plant(logged):
        logged.loc[since:until, name] *= factor
        return logged

    return plant


def drifting(logged):
    return logged.assign(**{POWER: logged[POWER] * np.linspace(0.93, 1.07, len(logged))})


def swapped(one, other):
    return lambda logged: logged.rename(columns={one: other, other: one})


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda logged: logged, None),
        (scaled(POWER, 1.12), "is 12% more than the plant file"),
        (scaled("chiller[1].condenser_flow", 0.78), "gives off 22% less"),
        (scaled("chiller[1].on", 0, "2025-07-05", "2025-07-05"), "is false, but the chiller draws power, in 2"),
        (scaled("tower[1].fan_power", 0.3, "2025-07-05", "2025-07-06"), "disagrees with the fan's power"),
        (drifting, "drifts up by 1"),
        (scaled(POWER, 1.1, "2025-07-08"), "steps up by 10% on 2025-07-08"),
    ],
)
def test_check_finds_the_planted_fault(spoil, said, truth, tmp_path):
    result = calibrate_plant(*write_case(tmp_path, ONE_CHILLER, spoil(as_logged(truth, COLUMNS))), check=True)
    assert (result.faults == []) if said is None else said in result.faults[0]
    assert len(result.faults) <= 1 or "heat balance" in result.faults[0]
    assert "after" not in result.scores[POWER] and result.ranges == {}


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda logged: logged[:200], r"has 1\d hours of running .* needs 24"),
        (scaled(POWER, 1000), r"chiller\[1\].power .* reaches .* Correct the units"),
        (scaled(POWER, 0.001), "check the units of power"),
        (scaled(FLOW, 15.85), "evaporator_flow .* Correct its unit"),
        (scaled(FLOW, 1 / 3.517), "such as tons for kW"),
        (lambda logged: logged.assign(**{SUPPLY: logged[SUPPLY] * 1.8 + 32}), 'unit = "degF"'),
        (swapped(SUPPLY, RETURN), "seem to be swapped"),
        (swapped(SUPPLY, CONDENSER), "swapped"),
        (lambda logged: logged.assign(**{RETURN: logged[SUPPLY]}), "have the same values"),
        (scaled(POWER, np.nan), r"column of chiller\[1\].power holds no values"),
        (lambda logged: logged.drop(columns=CONDENSER), r"also needs chiller\[1\].condenser_inlet_temperature"),
    ],
)
def test_a_mistake_gets_its_cause_and_no_file(spoil, said, truth, tmp_path):
    paths = write_case(tmp_path, ONE_NAMEPLATE, spoil(as_logged(truth[:864], USUAL_COLUMNS)))
    with pytest.raises(UserError, match=said):
        calibrate_plant(*paths, tmp_path / "fitted.toml", out=tmp_path / "out")
    assert sorted(tmp_path.iterdir()) == sorted(paths)


def test_a_condenser_sensor_that_never_moves_is_named_but_a_setpoint_is_not(truth, tmp_path):
    logged = as_logged(truth[:864], USUAL_COLUMNS).assign(**{CONDENSER: 24.0, SUPPLY: 7.0})
    faults = calibrate_plant(*write_case(tmp_path, ONE_CHILLER, logged), check=True).faults
    assert [each.split()[0] for each in faults if "one value throughout" in each] == [CONDENSER]


def test_a_fan_whose_speed_swings_within_each_hour_is_no_fault(truth, tmp_path):
    speed = np.resize([0.2] * 6 + [1.0] * 6, 864)
    fan = {"tower[1].air_flow_ratio": speed, "tower[1].fan_power": 40 * speed**3}
    logged = as_logged(truth[:864].assign(**fan), fan, spoilt=False)
    plant = ONE_NAMEPLATE + "[[tower]]\nnominal_fan_power = 40\n"
    result = calibrate_plant(*write_case(tmp_path, plant, logged), check=True)
    assert result.faults == [] and abs(result.scores["tower[1].fan_power"]["before"]["bias"]) < 1


def test_messages_are_in_the_display_units(truth, tmp_path):
    logged = as_logged(truth[:864], USUAL_COLUMNS).assign(**{SUPPLY: 45.0})
    with pytest.raises(UserError, match=r"near 113\.0 degF, and a working plant has 12 to 82 degF"):
        calibrate_plant(*write_case(tmp_path, ONE_NAMEPLATE, logged), display_units="ip")


def test_the_plant_file_is_not_overwritten(truth, tmp_path):
    paths = write_case(tmp_path, ONE_NAMEPLATE, as_logged(truth[:864], USUAL_COLUMNS))
    with pytest.raises(UserError, match="left as it is"):
        calibrate_plant(*paths, paths[0])
    assert paths[0].read_text() == ONE_NAMEPLATE
