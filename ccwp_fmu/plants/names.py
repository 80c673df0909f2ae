"""The names that a plant file gives its equipment. Each piece has its own, also where `count` repeats a table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..core.errors import UserError
from ..model.records import Plant


def records_by_table(plant: Plant) -> dict[str, Any]:
    """Under the names by which `--set` knows their tables, such as `chiller[1]` or `distribution`."""
    return plant.pieces | plant.pump_banks | {"control": plant.control}


def piece_names(name: str | None, count: int) -> list[str | None]:
    """Four towers named CT are CT-1 to CT-4."""
    return [f"{name}-{number}" if name and count > 1 else name for number in range(1, count + 1)]


def refuse_duplicates(role: str, names: Iterable[str | None]) -> None:
    first: dict[str, int] = {}
    for number, name in enumerate(names, start=1):
        if name and (earlier := first.setdefault(folded(name), number)) != number:
            raise UserError(f"{role}[{earlier}] and {role}[{number}] are both named {name!r}. Rename one.")


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


def with_order_by_piece(control: Mapping[str, Any], chillers: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """In `chiller_order`, the name of a repeated table stands for all of its pieces."""
    order = control.get("chiller_order")
    if not (isinstance(order, list) and all(isinstance(name, str) for name in order)):
        return dict(control)
    groups = {row["name"]: piece_names(row["name"], int(row.get("count", 1))) for row in chillers if "name" in row}
    return {**control, "chiller_order": [piece for name in order for piece in groups.get(name, [name])]}
