"""Every registered kind passes the same checks, and each check can fail."""

import re

import pytest

from ccwp_fmu import check_kinds
from ccwp_fmu.model.declare.equipment import ROLES, kinds_of
from ccwp_fmu.plants import trial
from ccwp_fmu.plants.load import parse_plant
from ccwp_fmu.plants.reference import example_table
from ccwp_fmu.verify.conformance import check_record
from tests.kinds import samples

KINDS = [kind for role in ROLES for kind in kinds_of(role).values() if kind.is_built_in()]


def faults(outcomes):
    return [str(outcome) for outcome in outcomes if outcome.fault or outcome.skipped]


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.kind)
def test_every_built_in_kind_conforms(kind, version, compiler):
    def record(version):
        text = f"format = {version}\n{example_table(kind)}\n{'' if kind.role == 'chiller' else samples.CHILLER}"
        return next(each for each in parse_plant(text).equipment.values() if type(each) is kind)

    if version == 1 or record(version) != record(1):
        assert faults(check_record(record(version))) == []
    else:
        trial.try_out(record(version))


@pytest.mark.slow
def test_users_kinds_of_every_role_conform(plant_with, compiler):
    plant = plant_with(samples.ALL, samples.PLANTS["mixed"])
    own = [each for each in plant.equipment.values() if not each.is_built_in()]
    assert [each.role for each in own] == list(ROLES)
    assert [fault for each in own for fault in faults(check_record(each))] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "said"),
    [
        ("ca.sqrt(at.air_flow_ratio) * 0.6 * (at.inlet - at.wet_bulb)", "the derivatives are finite. That of"),
        ("1e-3", "limit of 40 degC, so the tower gives off too little heat"),
    ],
    ids=["root of 0", "too small"],
)
def test_the_check_finds_what_the_short_trial_does_not(plant_with, equation, said, compiler):
    plugin = f"class T(Tower):\n    kind = 'mine'\n    def water_range(self, at): return {equation}\n"
    tower = plant_with(plugin, samples.CHILLER + '[[tower]]\nkind = "mine"').towers[0]
    found = faults(check_record(tower))
    assert len(found) == 1 and said in found[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plugin", "table", "said"),
    [
        (samples.LIFT, 'kind = "lift"', None),
        (
            samples.LIFT + "    coldest_useful_inlet = 13",
            'kind = "lift"',
            "gave about 0 of its 900 kW.*coldest_useful_inlet",
        ),
        (samples.COIL, '[[coil]]\nkind = "ntu"\nconductance = 2', "The coil passed about .* though its water was at"),
    ],
    ids=["least lift", "too cold", "small coil"],
)
def test_the_check_names_the_piece_that_holds_the_cooling_back(plant_with, plugin, table, said, compiler):
    (own,) = (each for each in plant_with(plugin, samples.CHILLER + table).equipment.values() if not each.is_built_in())
    found = faults(check_record(own))
    assert (len(found) == 1 and re.search(said, found[0])) if said else found == []


@pytest.mark.slow
def test_an_exact_optimum_that_is_wrong_is_found(plant_with, compiler):
    plugin = """
    class T(YorkCalc):
        kind = "mine"

        def saturated_range(self, place, at):
            top = self.most_range(at)
            return place.optimum(Optimisation(upper=top, objective=lambda r: (r - top / 2) ** 2, exact=top / 3))
    """
    outcomes = check_kinds(plant_with(plugin, samples.CHILLER + '[[tower]]\nkind = "mine"'))
    assert [(each.kind, each.check) for each in outcomes if each.fault] == [
        ("mine", "the exact optimum equals IPOPT's")
    ]
