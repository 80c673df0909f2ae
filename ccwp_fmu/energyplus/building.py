"""The user's building, loaded with idfkit, and the few ways in which the rest looks into it."""

import itertools
import re
import shutil
import subprocess
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import idfkit

from ..core.errors import UserError, prefixed
from ..core.files import file_stem, read_bytes
from ..core.limits import MAX_DATA_FILE_BYTES
from ..core.text import decode
from ..formats.idf.file import IdfFile, locate, read_idf
from ..formats.idf.objects import is_of
from .installation import Installation
from .plugins import plugin_files

Item = Any  # an object of idfkit's, with `obj_type`, `name` and `data`; assign to `item[field]` to change it
MODEL, WEATHER = "building.idf", "weather.epw"  # our copies, where EnergyPlus runs
OURS = "CCWP"  # starts the name of each object that we add
_IMPORT = "externalinterface:functionalmockupunitimport"
# The kinds with a field that names a file, in EnergyPlus 25.2's schema.
_NAMING_FILES = (
    *("schedule:file", "schedule:file:", "table:", "construction:windowdatafile"),
    *("chiller:electric:ashrae205", "coil:dx:ashrae205:performance", _IMPORT, f"{_IMPORT}:"),
)
_EXPAND_SECONDS = 600


def read_building(path: Path) -> IdfFile:
    file = read_idf(path, "building file")
    if re.search(r"(?m)^[ \t]*##", file.text):
        raise UserError(f"The building file {path} has macros. Run EPMacro on it, and give the IDF that results.")
    if not (file.is_json or file.of("building")):
        raise UserError(f"{path} is not an EnergyPlus building: it has no Building object. Give a whole IDF.")
    if unclosed := [each for each in file.objects if not each.closed]:
        raise UserError(f"In {path}, {unclosed[0]} does not end with a semicolon. Check that the file is complete.")
    return file


def same(name: object) -> str:
    """EnergyPlus ignores case."""
    return str(name or "").lower()


def fields(item: Item) -> Iterator[tuple[Any, str, Any]]:
    """Each field but the name, repeated ones too, as its holder, its key and its value. Assign to holder[key]."""
    for key, value in list(item.data.items()):
        if isinstance(value, list):
            yield from ((group, inner, each) for group in item[key] for inner, each in group.items())
        else:
            yield item, key, value


def named_nodes(item: Item) -> set[str]:
    return {same(value) for _, key, value in fields(item) if "node" in key and isinstance(value, str) and value}


class Building:
    """A copy in memory. What is not changed is written back as it was, comments and order included."""

    def __init__(self, file: IdfFile, installation: Installation) -> None:
        self.path, self._document = file.path, file.editable(installation.version)
        self.file = file  # as it was before any change, but with its templates expanded
        if self.of("hvactemplate:"):
            self.file = self._expanded(installation)
            self._document = self.file.editable(installation.version)

    def of(self, *kinds: str) -> list[Item]:
        """Those of these kinds, as `is_of` takes them."""
        return [item for kind in self._document if is_of(kind, kinds) for item in self._document[kind]]

    def everything(self) -> list[Item]:
        return list(self._document.all_objects)

    def get(self, kind: object, name: object) -> Item | None:
        return self._document[str(kind)].get(str(name)) if kind and name and str(kind) in self._document else None

    def add(self, kind: str, name: str = "", **values: Any) -> Item:
        return self._document.add(kind, name, values, validate=False)

    def only(self, kind: str, name: str = "") -> Item:
        """The object of a kind that a building has at most once. It is added if there is none."""
        return (self.of(kind.lower()) or [self.add(kind, name)])[0]

    def ask_for(self, key: str, variable: str, frequency: str = "Timestep") -> None:
        self.add("Output:Variable", key_value=key, variable_name=variable, reporting_frequency=frequency)

    def simulate(self, *, run_periods: bool) -> None:
        """The design days then serve only for sizing."""
        control = self.only("SimulationControl")
        control["run_simulation_for_sizing_periods"] = "No"
        control["run_simulation_for_weather_file_run_periods"] = "Yes" if run_periods else "No"

    def remove(self, item: Item) -> None:
        self._document.removeidfobject(item)

    def write(self, path: Path, beside: Collection[str] = ()) -> None:
        """With copies of the files that it names, since EnergyPlus runs in that folder. Those `beside` are there."""
        self._bring_files(path.parent, beside)
        self._bring_plugins(path.parent)
        path.write_text(idfkit.write_idf(self._document), encoding="utf-8")

    def _bring_files(self, folder: Path, present: Collection[str]) -> None:
        copies: dict[Path, str] = {}
        imported = {same(each.data.get("fmu_file_name")): each.data.get("fmu_file_name") for each in self.of(_IMPORT)}
        for item in self.of(*_NAMING_FILES):
            for holder, key, value in fields(item):
                if key.endswith("file_name") and value and value not in present:
                    # The objects that connect an FMU refer to it by name, in any case.
                    source = self._named_file(item, str(imported.get(same(value), value)))
                    if source not in copies:
                        copies[source] = f"input{len(copies) + 1}_{file_stem(source.stem)}{source.suffix}"
                        content = read_bytes(source, f"file of the building's {item.obj_type}", MAX_DATA_FILE_BYTES)
                        (folder / copies[source]).write_bytes(content)
                    holder[key] = copies[source]

    def _bring_plugins(self, folder: Path) -> None:
        """A search path that is absolute still leads to its modules, so they stay where they are."""
        searched = [self.path.parent, Path()]
        for item in self.of("pythonplugin:searchpaths"):
            item["add_input_file_directory_to_search_path"] = "Yes"
            paths = [str(value).replace("\\", "/") for _, key, value in fields(item) if key == "search_path" and value]
            searched += [base / path for path in paths if not Path(path).is_absolute() for base in searched[:2]]
        modules = [str(item.data.get("python_module_name", "")) for item in self.of("pythonplugin:instance")]
        for name, content in plugin_files(modules, searched).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)

    def _named_file(self, item: Item, written: str) -> Path:
        with prefixed(f"In the {item.obj_type} {item.name!r} of {self.path}, "):
            beside, here = (locate(written, folder) for folder in (self.path.parent, Path()))
        return here if here.is_file() and not beside.is_file() else beside

    def _expanded(self, installation: Installation) -> IdfFile:
        """The building with real objects in place of its templates."""
        cure = "Run ExpandObjects on it, and give the expanded IDF"
        program = shutil.which("ExpandObjects", path=str(installation.folder))
        if not program:
            raise UserError(f"{self.path} has HVACTemplate objects, and {installation} has no ExpandObjects. {cure}.")
        with tempfile.TemporaryDirectory(prefix="ccwp-") as scratch:
            folder = Path(scratch)
            try:
                (folder / "in.idf").write_text("".join(self._in_full()), encoding="utf-8")
                for dictionary in installation.folder.glob("Energy+.idd"):  # LBNL's has none, and works without
                    shutil.copy(dictionary, folder)
                subprocess.run([program], cwd=folder, capture_output=True, timeout=_EXPAND_SECONDS, check=True)
                file = IdfFile(self.path, decode((folder / "expanded.idf").read_bytes()))
            except (OSError, subprocess.SubprocessError) as error:
                raise UserError(f"The templates of {self.path} could not be expanded: {error}. {cure}.") from None
        for message in file.of("output:preprocessormessage"):
            if same(message.text("error_severity")) in ("severe", "fatal"):
                said = " ".join(message.after("error_severity"))
                raise UserError(f"The templates of {self.path} are at fault: {said} Correct that.")
        return file

    def _in_full(self) -> Iterator[str]:
        """ExpandObjects misreads objects that share a line, and with no dictionary it drops a short template."""
        schema = self._document.schema
        for each in IdfFile(self.path, idfkit.write_idf(self._document)).objects:
            values = list(each.values)
            if same(each.kind).startswith("hvactemplate:"):
                kind = schema.resolve_type_name(each.kind)
                defaults = [schema.get_field_default(kind, name) for name in schema.get_all_field_names(kind)]
                pairs = itertools.zip_longest(values, defaults)
                values = [value or ("" if default is None else str(default)) for value, default in pairs]
            yield ",\n".join([each.kind, *values]) + ";\n"
