"""The releases' states of an FMU or of a batch, which have format 1. fmi/c/native.c decides in the same way."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import UserError
from ..core.system import System


def check_resemblance(
    system: System, held: Collection[str], known: Iterable[str], parameters: Mapping[str, ArrayLike]
) -> None:
    """Such a state has no origin. So its names must match, and its parameters be in these units."""
    lacking = (each.name for each in system.variables if each.since == 1 and each.name not in held)
    outside = (
        each.name
        for each in system.parameters
        if each.name in parameters and np.any(np.clip(parameters[each.name], *each.range) != parameters[each.name])
    )
    if name := min(set(held) - set(known), default=None) or next(lacking, None) or next(outside, None):
        raise UserError(
            f"The saved state is of another plant, part or unit system, since {name} does not match. Restore it into "
            "the one that saved it. If that plant's file has no format, add the line format = 1."
        )
