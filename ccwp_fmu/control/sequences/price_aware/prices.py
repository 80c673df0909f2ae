"""Whether the present price is cheap or dear, judged against the past alone."""

import casadi as ca

from ....core.builder import Expr
from ...panel import Panel

MEMORY = 86400.0  # s
PEAK_MEMORY = 4 * MEMORY
DEAR_MEMORY = MEMORY / 2  # s of dear prices, which is a few days
NEAR_PEAK = 0.8  # of the way from the mean to the recent peak
SMALLEST_GAIN = 0.1  # of the mean price; a smaller excess does not pay for a cycle of the tank
FIRST_GAIN = 0.9  # more than that at the start, which fades over the first day
SAME_PRICE = 1e-9  # relative; a flat price is not cheap, however its mean is rounded


def judge_price(panel: Panel, price: Expr, band: Expr) -> tuple[Expr, Expr]:
    """Gives cheap and dear, each 0 or 1. Keeps the price's running mean, mean deviation and fading peak."""
    mean, deviation, peak, watched = map(panel.state, ("mean_price", "price_deviation", "peak_price", "time_watched"))
    # On the first day these are plain means of all that has been seen.
    watched.next = ca.fmin(watched.now + panel.dt, ca.fmax(MEMORY, panel.dt))
    weight = panel.dt / watched.next
    mean.next = mean.now + weight * (price - mean.now)
    excess = price - mean.next
    deviation.next = deviation.now + weight * (ca.fabs(excess) - deviation.now)
    faded = peak.now + ca.fmin(panel.dt / PEAK_MEMORY, 1) * (mean.next - peak.now)
    peak.next = ca.if_else(watched.now > 0, ca.fmax(price, faded), price)

    # Under a tariff that is high for most of the day, the high price is within one deviation of the mean.
    to_be_dear = ca.fmin(band * deviation.next, NEAR_PEAK * (peak.next - mean.next))
    # Against a night's prices alone, any morning would be dear, and the tank empty before the peak.
    gain = SMALLEST_GAIN + FIRST_GAIN * ca.fmax(1 - watched.next * (1 / MEMORY), 0)
    dear = excess > ca.fmax(to_be_dear, gain * ca.fabs(mean.next))
    cheap = -excess > 0.5 * band * deviation.next + SAME_PRICE * ca.fabs(price)
    return cheap, dear


def dear_price(panel: Panel, price: Expr, dear: Expr) -> Expr:
    """The running mean of the price over the time in which it was `dear`; 0 until there has been any."""
    mean, watched = map(panel.state, ("dear_price", "dear_time"))
    watched.next = ca.fmin(watched.now + dear * panel.dt, ca.fmax(DEAR_MEMORY, panel.dt))
    mean.next = mean.now + dear * panel.dt / ca.fmax(watched.next, panel.dt) * (price - mean.now)
    return mean.next
