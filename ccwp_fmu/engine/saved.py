"""Whether a saved state belongs to a system. fmi/c/native.c decides in the same way."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import UserError
from ..core.system import System

_OWN = "Restore it into the one that saved it"


def check_owner(system: System, identity: str, origin: str) -> None:
    """A corrected default changes a plant's identity but not its origin, and a reworded file does the opposite."""
    if identity != system.identity and origin != origin_of(system):
        raise UserError(f"The saved state is of another plant, part or unit system. {_OWN}.")


def origin_of(system: System) -> str:
    return system.origin or system.identity


def check_resemblance(
    system: System, held: Collection[str], known: Iterable[str], parameters: Mapping[str, ArrayLike]
) -> None:
    """For a state of format 1, which has no origin: its names must match, and its parameters be in these units."""
    lacking = (each.name for each in system.variables if each.since == 1 and each.name not in held)
    outside = (
        each.name
        for each in system.parameters
        if each.name in parameters and np.any(np.clip(parameters[each.name], *each.range) != parameters[each.name])
    )
    if name := min(set(held) - set(known), default=None) or next(lacking, None) or next(outside, None):
        raise UserError(
            f"The saved state is of another plant, part or unit system, since {name} does not match. {_OWN}. "
            "If that plant's file has no format, add the line format = 1."
        )
