"""What a PythonFMU unit stores of its plant, and the system that it makes from that when it is loaded.

With built-in kinds alone it stores the plant's record, and runs a copy of the model's code. A user's kind may need any
file or library, so then the unit stores the finished equations, and runs none of the user's code.
"""

import dataclasses
import json

from ..core.system import System
from ..engine.listing import list_system, system_from_listing
from ..model.declare.equipment import import_built_in_kinds
from ..model.records import Plant, plant_from_dict
from ..parts import build_system

MODEL_CODE = (
    *("parts.py", "control/**/*.py", "economics/*.py", "model/**/*.py", "engine/listing.py", "engine/lookup.py"),
    *(f"core/{name}.py" for name in ("__init__", "builder", "errors", "limits", "quantities", "system", "units")),
    "core/spellings.py",
    *("core/plain.py", "stored/__init__.py", "stored/records.py", "stored/states.py"),
)


def write_definition(plant: Plant, part: str, units: str) -> bytes:
    fields = {"plant": dataclasses.asdict(plant), "part": part, "units": units}
    if not plant.has_own_kinds:
        return json.dumps(fields, indent=1).encode()
    return json.dumps(fields | {"system": list_system(build_system(plant, part, units))}).encode()


def read_definition(definition: bytes) -> System:
    import_built_in_kinds()  # now, for the next unit that shares this code may come when this one's folder is gone
    fields = json.loads(definition)
    if "system" in fields:
        return system_from_listing(fields["system"])
    return build_system(plant_from_dict(fields["plant"]), fields["part"], fields["units"])
