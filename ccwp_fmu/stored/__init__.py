"""All that only stored data needs: the pickles' entry point, and every migration from an earlier release.

A migration takes plain data and gives plain data. It imports nothing of the model, and so does not follow its changes.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from ..core.errors import UserError
from ..core.plain import Fields, attributes, is_ours

FORMAT = 3  # of every pickle. In the releases, only those of Gymnasium's classes had a number.
_MARK = "_pickle_format"


def marked(state: Fields) -> Fields:
    """What a documented class gives from `__getstate__`. It must hold only plain data, records and such classes."""
    return {_MARK: FORMAT, **state}


def current(state: Fields, of_release: Callable[[Fields], Fields] = dict) -> Fields:
    """What was given to `marked`. A state with no mark is a release's, and goes through `of_release`."""
    if _MARK not in state:
        return of_release(state)
    _check_format(state[_MARK])
    return {name: value for name, value in state.items() if name != _MARK}


class Versioned:
    """A documented class whose attributes can be stored as they are."""

    def __getstate__(self) -> Fields:
        return marked(vars(self))

    def __setstate__(self, state: Fields) -> None:
        vars(self).update(current(state))


def reduced(record: Any, plugin: str | None = None) -> tuple[Any, ...]:
    """What a plant or one of its pieces is pickled as. `plugin` is the file that defines its kind."""
    table = _records().table_of(record)
    own_kind = plugin or (None if table and is_ours(type(record)) else type(record))
    return open_record, (FORMAT, table, attributes(record), own_kind)


def open_record(stored: int, table: str, fields: Fields, own_kind: Any = None) -> Any:
    """Pickles name this function, so it keeps its name, its module and its arguments.

    `own_kind` is a user's class, or the path of the plugin that defines it.
    """
    _check_format(stored)
    if isinstance(own_kind, str):
        if not _records().kind_of(table, fields):
            import_module("ccwp_fmu").load_plugin(own_kind)
        if not (kind := _records().kind_of(table, fields)):
            raise UserError(f"The pickle holds a {table} whose kind {own_kind} does not define. Put that kind back.")
        own_kind = kind
    return _records().record_from(table, fields, own_kind)


def reopen(shell: Any, fields: Fields, table: str | None = None) -> None:
    """Turn `shell` into today's record. The releases' pickles make an empty object, and then give it its `fields`."""
    vars(shell).update(fields)
    own_kind = None if is_ours(type(shell)) else type(shell)
    record = open_record(0, table or _records().table_of(shell), attributes(shell), own_kind)
    object.__setattr__(shell, "__class__", type(record))
    object.__setattr__(shell, "__dict__", vars(record))


def _check_format(stored: int) -> None:
    if stored > FORMAT:
        raise UserError(f"The pickle has format {stored}, and this version reads up to {FORMAT}. Upgrade ccwp-fmu.")


def _records() -> Any:
    """The way back up to the model, which a pickle takes as it would to any class: by a documented name."""
    return import_module("ccwp_fmu.model.records")
