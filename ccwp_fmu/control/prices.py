"""Whether the present price is cheap or dear, judged against the past alone."""

import casadi as ca

from ..builder import Builder, Expr

MEMORY = 86400.0  # s
SAME_PRICE = 1e-9  # relative; a flat price is neither cheap nor dear, however its mean is rounded


def judge_price(builder: Builder, price: Expr, band: Expr) -> tuple[Expr, Expr]:
    """Gives cheap and dear, each 0 or 1, and keeps a running mean of the price and of its deviation."""
    mean, deviation = builder.state("control.mean_price", 0), builder.state("control.price_deviation", 0)
    watched = builder.state("control.time_watched", 0)
    # On the first day this is the plain mean of all that has been seen.
    watched.next = ca.fmin(watched.now + builder.dt, ca.fmax(MEMORY, builder.dt))
    weight = builder.dt / watched.next
    mean.next = mean.now + weight * (price - mean.now)
    excess = price - mean.next
    deviation.next = deviation.now + weight * (ca.fabs(excess) - deviation.now)
    threshold = band * deviation.next + SAME_PRICE * ca.fabs(price)
    return excess < -threshold, excess > threshold
