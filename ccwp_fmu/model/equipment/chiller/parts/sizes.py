"""What the keys for a chiller's size share, whether the plant file gives them or a published model does."""

from ....declare.keys import tidy
from ....physics.water import SPECIFIC_HEAT

DESIGN_RISE = 5.56  # K across evaporator and condenser, where no flow is published: 10 degF
CAPACITIES, COPS = (1e-3, 1e6), (0.1, 100.0)
FOR_THE_RISE = f"the flow for a rise of {DESIGN_RISE} K at capacity"
CAPACITY = "Cooling capacity at the reference temperatures (q_evap,nom)"
COP = "COP at the reference temperatures"


def design_flow(heat: float) -> float:
    return tidy(heat / (SPECIFIC_HEAT * DESIGN_RISE), 4)
