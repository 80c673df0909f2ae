"""A controller of your own: the built-in rules, told which hours of the coming day are the dearest and the cheapest.

ccwp-fmu run physical --controller examples/my_controller.py:LookAhead
"""

import ccwp_fmu


class LookAhead:
    def __init__(self, plant):
        self.rules = ccwp_fmu.RuleBasedController(plant)

    def step(self, observation, h):
        # The rules know only past prices. Give them a made-up one that is extreme just when the tank should work.
        share_cheaper = (observation.forecast("price", hours=24) < observation["price"]).mean()
        observation["price"] = 2.0 if share_cheaper > 20 / 24 else 0.0 if share_cheaper < 6 / 24 else 1.0
        return self.rules.step(observation, h)
