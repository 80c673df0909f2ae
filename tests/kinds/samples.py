"""A user's kind for each role, each as unlike the built-in one as the role allows. All are synthetic."""

CHILLER = "[[chiller]]\nnominal_capacity = 900\nnominal_cop = 6\n"

AIR = '''
class Air(AirCooledChiller):
    """A share of Carnot's COP, read from one of CasADi's own tables."""

    kind = "carnot"

    def compressor(self, at):
        table = ca.interpolant("c", "linear", [[-30, 35, 60], [0, 20]], [1.0, 0.9, 0.6, 1.3, 1.2, 0.9])
        capacity = self.nominal_capacity * table(ca.vertcat(at.condenser_inlet, at.leaving))
        lift = ca.fmax(at.condenser_inlet + 10 - at.leaving, 12)
        return Compressor(capacity, capacity / self.nominal_cop * lift / 38 * ca.sign(lift))
'''
AIR_TABLE = '[[chiller]]\nkind = "carnot"\nnominal_capacity = 600\nnominal_cop = 3\n'

LIFT = """
class Lift(WaterCooledChiller):
    kind = "lift"
    parameters = ("least_lift", "slope", "idle_share")
    least_lift = number("Below which it stops", "K", 0, 30, default=12)
    slope = number("Rise of the power with the lift", "1/K", 0, 0.1, default=0.025)
    idle_share = number("Of the power, at no load", "", 0, 1, default=0.1)

    def compressor(self, at):
        lift = at.condenser_inlet - at.leaving
        capacity = self.nominal_capacity * (lift >= self.least_lift)
        power = capacity / self.nominal_cop * ca.fmax(1 + self.slope * (lift - 22.77), 0.2)
        return Compressor(capacity, power, lambda ratio: self.idle_share + (1 - self.idle_share) * ratio)
"""

DRY = """
class Dry(Tower):
    kind = "dry"
    weather = ("dry_bulb",)
    parameters = ("effectiveness", "exponent")
    effectiveness = number("At full air", "", 0, 1, default=0.5)
    exponent = number("Of the air flow", "", 0, 2, default=0.8)

    def water_range(self, at):
        return self.effectiveness * ca.fmax(at.air_flow_ratio, 1e-9) ** self.exponent * (at.inlet - at.dry_bulb)
"""

COIL = """
class Ntu(Coil):
    kind = "ntu"
    parameters = ("conductance",)
    conductance = number("UA", "kW/K", 1, 1e4, default=200)
    time_constant = 300

    def capacity(self, flow, supply):
        rate = SPECIFIC_HEAT * flow
        return rate * (1 - ca.exp(-self.conductance / ca.fmax(rate, 1e-3))) * (24 - supply)
"""

TANK = """
class Mixed(Storage):
    kind = "mixed"

    def states(self):
        return [Variable("temperature", "degC", "Of all its water", 9.0, (0, 100))]

    def reading(self, state):
        return Reading(state.temperature, state.temperature, clip((13 - state.temperature) / 7, 0.05, 0.95))

    def room(self, reading):
        return 1, 1

    def advance(self, place, flow, cold_inlet, warm_inlet):
        now, inlet = place.now.temperature, ca.if_else(flow > 0, cold_inlet, warm_inlet)
        gain = 0.05 * (20 - now)
        warming = (ca.fabs(flow) * (inlet - now) + gain / SPECIFIC_HEAT) / self.mass
        place.advance("temperature", now + warming * place.dt)
        return StorageStep(heat_gain=gain)

    def heat_held(self, state):
        return SPECIFIC_HEAT * self.mass * state.temperature
"""

TOWER = """
class Simple(Tower):
    kind = "simple"

    def water_range(self, at):
        return 0.6 * (0.1 + 0.9 * at.air_flow_ratio) * (at.inlet - at.wet_bulb)
"""

ALL = AIR + COIL + TANK + TOWER
OTHERS = '[[coil]]\nkind = "ntu"\n[storage]\nkind = "mixed"\n'
PLANTS = {
    "no tower": OTHERS + AIR_TABLE + "count = 2\n",
    "mixed": OTHERS + AIR_TABLE + CHILLER + '[[tower]]\nkind = "simple"\n',
}
