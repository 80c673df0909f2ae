"""Two controllers of your own. Each decides one thing, and leaves the rest to the built-in rules.

ccwp-fmu run detailed --controller examples/my_controller.py:LookAhead
ccwp-fmu run detailed --controller examples/my_controller.py:Reset
"""

import ccwp_fmu


class LookAhead:
    """Tells the rules which hours of the coming day are the dearest and the cheapest."""

    def __init__(self, plant):
        self.rules = ccwp_fmu.RuleBasedController(plant)

    def step(self, observation, h):
        # The rules know only past prices. Give them a made-up one that is extreme just when the tank should work.
        share_cheaper = (observation.forecast("price", hours=24) < observation["price"]).mean()
        observation["price"] = 2.0 if share_cheaper > 20 / 24 else 0.0 if share_cheaper < 6 / 24 else 1.0
        return self.rules.step(observation, h)


class Reset:
    """Makes warmer water when the air is dry."""

    def __init__(self, plant):
        self.rules = ccwp_fmu.RuleBasedController(plant)

    def step(self, observation, h):
        dryness = min(max((26 - observation["wet_bulb"]) / 6, 0), 1)
        return self.rules.step(observation, h, setpoint=7 + 3 * dryness)
