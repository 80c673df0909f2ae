"""`calibrate` finds the values that were planted in the parameters of users' kinds."""

from pathlib import Path

import pytest
from pytest import approx

from benchmarks.calibration import USUAL_COLUMNS
from benchmarks.trends import as_logged, true_trends, write_case
from ccwp_fmu import calibrate_plant, load_plant, load_plugin
from tests.kinds import samples

EXAMPLE = Path(__file__).parents[2] / "examples" / "kinds"
TOWER_COLUMNS = ("condenser_return_temperature", "condenser_supply_temperature", "tower[1].air_flow_ratio")


@pytest.fixture
def calibrated(plant_with, tmp_path):
    def calibrate(plugin, given, true, columns):
        plant_with(plugin, given)
        logged = as_logged(true_trends(true, 5, peak=0.7), columns)
        result = calibrate_plant(*write_case(tmp_path, given, logged), tmp_path / "fitted.toml")
        assert load_plant(tmp_path / "fitted.toml").equipment == result.plant.equipment
        return result

    return calibrate


@pytest.mark.slow
def test_a_chiller_gets_its_parameters_and_one_with_no_effect_stays(calibrated):
    given = samples.CHILLER + 'kind = "lift"\nleast_lift = 5\n'
    true = given.replace("cop = 6", "cop = 5.2") + "slope = 0.035\nidle_share = 0.25"
    result = calibrated(samples.LIFT, given, true, USUAL_COLUMNS)
    chiller = result.plant.chillers[0]
    assert (chiller.slope, chiller.idle_share, chiller.nominal_cop) == approx((0.035, 0.25, 5.2), rel=0.04)
    for key, value in {"slope": 0.035, "idle_share": 0.25, "nominal_cop": 5.2}.items():
        low, high = result.parameter_ranges[f"chiller[1].{key}"]
        assert 0.7 * value < low < value < high < 1.3 * value
    assert f"slope from 0.025 to {chiller.slope:g}" in " ".join(result.notes)
    assert "chiller[1].least_lift stays at 5" in " ".join(result.unidentified)


@pytest.mark.parametrize(
    ("true", "fouling", "cop"), [("fouling = 0.15", 0.15, 6), ("", 0, 6.6)], ids=["worse", "better"]
)
@pytest.mark.slow
def test_of_keys_with_one_effect_the_kinds_own_moves_as_far_as_it_can(calibrated, true, fouling, cop):
    load_plugin(EXAMPLE / "table_chiller.py")
    given = samples.CHILLER + 'kind = "table"\nleaving = [5, 9]\ncondenser_inlet = [18, 35]\n'
    given += "capacities = [[1, 0.9], [1.1, 1]]\npowers = [[0.8, 1.1], [0.8, 1.1]]\n"
    true = given.replace("cop = 6", f"cop = {cop}") + true
    chiller = calibrated(samples.DRY, given, true, USUAL_COLUMNS).plant.chillers[0]
    assert (chiller.fouling, chiller.nominal_cop) == (approx(fouling, abs=0.01), approx(cop, rel=0.01))


@pytest.mark.slow
@pytest.mark.parametrize(("sheet", "fouling"), [("", 0.2), ('nplv = "0.45 kW/ton"\n', 0)], ids=["plain", "data sheet"])
def test_a_kind_that_derives_from_ours_keeps_its_curves_unless_a_sheet_shapes_them(calibrated, sheet, fouling):
    plugin = """
    class Dirty(Eir):
        kind = "dirty"
        parameters = ("fouling",)
        fouling = number("More power", "", 0, 1, default=0)

        def compressor(self, at):
            return super().compressor(at).scaled(1, 1 + self.fouling)
    """
    given, true = (f'{samples.CHILLER}kind = "dirty"\n{more}' for more in (sheet, "fouling = 0.2"))
    result = calibrated(plugin, given, true, (*USUAL_COLUMNS, "chiller[1].condenser_flow"))
    assert result.plant.chillers[0].fouling == approx(fouling, abs=0.01)
    assert abs(result.scores["chiller[1].power"]["after"]["bias"]) < 1


def test_a_tower_gets_its_parameters(calibrated):
    given = samples.CHILLER + '[control]\ncondenser_approach = 11\n[[tower]]\nkind = "dry"\n'
    result = calibrated(samples.DRY, given, given + "effectiveness = 0.6\nexponent = 0.6", ("dry_bulb", *TOWER_COLUMNS))
    assert (result.plant.towers[0].effectiveness, result.plant.towers[0].exponent) == approx((0.6, 0.6), rel=0.04)


def test_a_key_whose_input_never_moved_stays(calibrated):
    given = samples.CHILLER + '[control]\ncondenser_approach = 1\n[[tower]]\nkind = "dry"\n'  # so the air is full
    result = calibrated(samples.DRY, given, given + "effectiveness = 0.6\nexponent = 0.6", ("dry_bulb", *TOWER_COLUMNS))
    assert (result.plant.towers[0].effectiveness, result.plant.towers[0].exponent) == (approx(0.6, rel=0.02), 0.8)


@pytest.mark.slow
def test_a_coil_gets_its_parameter(calibrated):
    given = samples.CHILLER + '[control]\nreturn_margin = 0\n[[coil]]\nkind = "ntu"\nmax_return_temperature = 24\n'
    columns = ("coil[1].flow", "coil[1].supply_temperature", "coil[1].return_temperature")
    assert calibrated(samples.COIL, given, given + "conductance = 70", columns).plant.coils[0].conductance == approx(
        70, rel=0.04
    )


def test_a_key_whose_effect_is_lost_in_the_noise_stays(calibrated):
    plugin = samples.DRY.replace('"exponent")', '"exponent", "sun")').replace("at.dry_bulb)", "at.dry_bulb - self.sun)")
    plugin += '    sun = number("Warming of the air", "K", 0, 0.1, default=0.01)'
    given = samples.CHILLER + '[control]\ncondenser_approach = 11\n[[tower]]\nkind = "dry"\n'
    result = calibrated(plugin, given, given, ("dry_bulb", *TOWER_COLUMNS))
    assert "tower[1].sun stays at 0.01" in " ".join(result.unidentified)


def test_a_kind_with_no_parameters_is_told_so(calibrated):
    given = samples.CHILLER + '[[tower]]\nkind = "simple"\n'
    result = calibrated(samples.TOWER, given, given, ("wet_bulb", *TOWER_COLUMNS))
    assert "The kind of tower[1] names no `parameters`" in " ".join(result.unidentified)
