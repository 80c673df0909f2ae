"""Adds flags to a command that its own function does not list."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

Command = Callable[..., Any]


def with_flags(
    command: Command, flags: Mapping[str, tuple[Any, Any]], gather: Callable[..., Any], in_place_of: str = ""
) -> Command:
    """`flags` are annotations with defaults. `gather` gets their values, and may give arguments for the command."""

    @functools.wraps(command)
    def extended(**arguments: Any) -> Any:
        gathered = gather(**{name: arguments.pop(name) for name in flags})
        return command(**arguments, **gathered or {})

    signature = inspect.signature(command, eval_str=True)
    parameters = [each for each in signature.parameters.values() if each.name != in_place_of] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        for name, (annotation, default) in flags.items()
    ]
    extended.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    extended.__annotations__ = {each.name: each.annotation for each in parameters}
    return extended
