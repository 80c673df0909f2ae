"""What a kind calls its own variables means nothing to the rest of the package."""

import pytest
from pytest import approx

from ccwp_fmu import Dynamics, ScenarioOptions, Simulator, run
from ccwp_fmu.report.digest import Digest

PLUGIN = '''
    class Plain(WaterCooledChiller):
        """It is best at full load, so the rules stage it."""

        kind = "plain"

        def compressor(self, at):
            power = self.nominal_capacity / self.nominal_cop
            return Compressor(self.nominal_capacity, power, lambda ratio: 0.5 + 0.5 * ratio)


    class Misleading(Plain):
        """The same, with variables that change nothing."""

        kind = "misleading"
        parameters = (*Plain.parameters, "share_of_cop", "soft_start")
        share_of_cop = number("A ratio", "", 0, 1, default=0.2)
        soft_start = number("A time", "s", 0, 100, default=30)

        def states(self):
            return [*super().states(), Variable("shell_energy", "kWh", "Heat in its shell, which comes to 5", 0.0)]

        def advance(self, place, setpoint, evaporator, condenser):
            place.advance("shell_energy", (place.now.shell_energy + 5) / 2)
            for name, unit in (("load", "kW"), ("oil_flow", "kg/s"), ("lift_cop", ""), ("too_warm_to_dry", "")):
                place.output(name, unit, "Of its own", 1000 * self.share_of_cop + self.soft_start)
            place.output("starts", "", "Of its oil pump", 100 * place.now.shell_energy)
            return super().advance(place, setpoint, evaporator, condenser)
'''


@pytest.fixture
def plants(plant_with):
    tables = '[[chiller]]\nkind = "{}"\nnominal_capacity = 500\nnominal_cop = 5\ncount = 4\n'
    tables += "start_delay = 0\nstart_ramp_time = 0\nmin_on_time = 0\nmin_off_time = 0"  # so it counts no starts
    return [plant_with(PLUGIN, tables.format(kind)) for kind in ("plain", "misleading")]


def test_they_are_no_loads_commands_totals_cops_or_starts(plants):
    plain, misleading = (Simulator(each, "controlled").system for each in plants)
    for facts in (
        {"quantity": ("load", "cop", "count")},
        {"purpose": ("command", "disturbance")},
        {"is_total": True},
        {"carrier": "electricity"},
    ):
        assert misleading.select(**facts).keys() == plain.select(**facts).keys() != set()
    starts = misleading.select(owner="chiller[1]", purpose="start")
    assert "chiller[1].shell_energy_start" in starts and "chiller[1].soft_start" not in starts


def test_a_run_and_its_report_are_the_same(plants, tmp_path):
    day = ScenarioOptions(days=1, step=3600, peak_load="90%")
    plain, misleading = (run(each, tmp_path / each.chillers[0].kind, day) for each in plants)
    for key in ("chiller_starts", "score", "warnings", "unmet_load_kwh", "electricity_kwh"):
        assert misleading[key] == plain[key]
    starts = Digest(tmp_path / "misleading").starts.counts
    assert plain["chiller_starts"] == sum(starts[f"chiller[{n}]"] for n in range(1, 5)) > 0


def test_a_state_that_is_called_an_energy_comes_to_rest(plants):
    _, outputs = Dynamics(plants[1]).steady_state({})
    assert outputs["chiller[1].shell_energy"] == approx(5)


def test_only_a_real_cop_takes_a_cops_units(plants):
    parameters = {"chiller[1].share_of_cop": "50%", "chiller[1].nominal_cop": "0.6 kW/ton"}
    assert Simulator(plants[1], parameters=parameters).step({}, 60)["chiller[1].load"] == approx(1000 * 0.5 + 30)
