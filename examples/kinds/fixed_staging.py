"""A sequence of operation of your own: fixed staging with a timer, and a PI loop on the fans.

ccwp-fmu run examples/kinds/fixed_staging.toml --plugin examples/kinds/fixed_staging.py
"""

from ccwp_fmu.kinds import ControlSequence, delayed, number, pi_loop, threshold


class FixedStaging(ControlSequence):
    """Chillers start in the plant file's order as the load rises, and the fans hold the condenser water."""

    kind = "fixed_staging"
    period = 60  # a new default for a key that every sequence has

    stage_up = number("Loading of the chillers before it, above which a chiller starts", "", 0.1, 1, default=0.9)
    stage_down = number("Loading of those chillers, below which it stops", "", 0.1, 1, default=0.75)
    stage_delay = number("Time for which the load must call for a start or a stop", "s", 0, 7200, default=900)
    condenser_setpoint = number("Temperature of the condenser water that the fans hold", "degC", 5, 40, default=27)
    fan_gain = number("Change of the air flow ratio for each K of error", "", 0, 1, default=0.02)
    fan_integral_time = number("Integral time of the fans' loop", "s", 60, 86400, default=600)

    def decide(self, panel):
        load, commands = self.load(panel), {}

        before = 0  # kW of the chillers in service that come earlier in the order
        for i, chiller in enumerate(panel.plant.chillers, start=1):
            loading = threshold(panel.commands[f"chiller[{i}].on"], (self.stage_up, self.stage_down))
            commands[f"chiller[{i}].on"] = delayed(panel, f"stage_{i}", load > loading * before, self.stage_delay)
            before += panel.measure(f"chiller[{i}].available") * chiller.nominal_capacity

        error = panel.measure("condenser_supply_temperature") - self.condenser_setpoint
        air = pi_loop(panel, "fans", error, self.fan_gain, self.fan_integral_time)
        panel.output("fan_signal", "", "Output of the fans' loop", air)
        for j in range(1, len(panel.plant.towers) + 1):
            commands[f"tower[{j}].air_flow_ratio"] = air

        # The setpoint, the flows and the towers' switches are left to the shared steps.
        return commands
