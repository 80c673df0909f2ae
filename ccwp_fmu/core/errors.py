"""The errors that users meet. Each message names the cause and the cure."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class UserError(ValueError):
    """A mistake in a file, an option or a value. The command line prints it and exits 2."""


class StepError(UserError):
    """A step was refused, and the state is as it was before."""


@contextmanager
def prefixed(start: str) -> Iterator[None]:
    """Put `start` before the message of a UserError. It keeps its class, which may know its cure."""
    try:
        yield
    except UserError as error:
        error.args = (f"{start}{error}",)
        raise


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean …?' with the nearest known name, or nothing if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.5)
    return f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
