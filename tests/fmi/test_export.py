"""The archive and its modelDescription.xml."""

import dataclasses
import math
import sys
import zipfile

import fmpy
import pytest
from fmpy.validation import validate_fmu

from ccwp_fmu import Simulator, UserError, export, load_plant
from ccwp_fmu.parts import build_system

PAPER = load_plant("paper")
PARTS = ["plant", "controller", "controlled", "chiller2", "tower1"]


def described(path):
    return fmpy.read_model_description(str(path))


def variables(path):
    return {variable.name: variable for variable in described(path).modelVariables}


@pytest.mark.parametrize("units", ["engineering", "si"])
@pytest.mark.parametrize("part", PARTS)
def test_both_kinds_are_valid_and_have_the_same_variables(built, part, units):
    tables = []
    for kind in ("loader", "native"):
        path = built(kind, part, "paper", units)
        assert validate_fmu(str(path)) == []
        assert all(unit.baseUnit for unit in described(path).unitDefinitions)
        assert all(each.description and (each.unit or each.type != "Real") for each in variables(path).values())
        tables.append(zipfile.ZipFile(path).read("modelDescription.xml").partition(b"<UnitDefinitions>")[2])
    assert tables[0] == tables[1] != b""


def test_si_units_are_kelvin_watt_and_joule(built):
    usual, si = (
        fmpy.simulate_fmu(str(built("loader", "plant", "paper", units)))[-1] for units in ("engineering", "si")
    )
    table = variables(built("loader", "plant", "paper", "si"))
    definitions = {unit.name: unit.baseUnit for unit in described(built("loader")).unitDefinitions}
    for name, variable in variables(built("loader")).items():
        if variable.causality == "output" and variable.type == "Real":
            base = definitions[variable.unit]
            assert si[name] == pytest.approx(usual[name] * base.factor + base.offset, rel=1e-9, abs=1e-3), name
    assert [table[name].unit for name in ("wet_bulb", "total_power", "electric_energy")] == ["K", "W", "J"]


def test_only_parameters_have_min_and_max(built):
    table = variables(built("loader"))
    flow, fraction = table["coil[1].flow"], table["storage.cold_fraction_start"]
    assert (flow.min, flow.max) == (None, None) and f"0 to {PAPER.coils[0].max_flow:g} kg/s" in flow.description
    assert (float(fraction.min), float(fraction.max)) == PAPER.storage.cold_fraction_range
    assert (fraction.variability, table["chiller[1].on"].variability) == ("fixed", "discrete")


@pytest.mark.parametrize("part", PARTS)
def test_initial_unknowns_list_the_parameters_that_move_them(built, part):
    description = described(built("loader", part))
    assert all(unknown.dependencies == [] for unknown in description.outputs)
    listed = {(each.variable.name, known.name) for each in description.initialUnknowns for known in each.dependencies}
    start, moved = Simulator(PAPER, part).outputs, set()
    for parameter in build_system(PAPER, part).parameters:
        low, high = parameter.range
        for value in {max(low, parameter.start * 0.5), min(high, parameter.start * 1.5 + 0.01), low, high}:
            if math.isfinite(value):
                outputs = Simulator(PAPER, part, parameters={parameter.name: value}).outputs
                moved |= {(name, parameter.name) for name in outputs if outputs[name] != start[name]}
    assert moved <= listed
    if part == "plant":
        assert moved == listed


def test_hosts_are_told_what_the_unit_can_do(built, kind):
    flags = described(built(kind)).coSimulation
    assert not flags.needsExecutionTool  # or PyFMI refuses it
    assert flags.canGetAndSetFMUstate and flags.canSerializeFMUstate and flags.canHandleVariableCommunicationStepSize


def test_equal_content_gives_equal_bytes(built, kind, tmp_path):
    assert export(PAPER, tmp_path / "again.fmu", native=kind == "native").read_bytes() == built(kind).read_bytes()


def test_the_guid_depends_on_content_alone(built, tmp_path, monkeypatch):
    guid = described(built("loader")).guid
    monkeypatch.setattr(sys, "executable", "/another/python")
    assert described(export(PAPER, tmp_path / "a.fmu")).guid == described(built("bare")).guid == guid
    tower = dataclasses.replace(PAPER.towers[0], design_approach=PAPER.towers[0].design_approach + 0.01)
    changed = export(dataclasses.replace(PAPER, towers=(tower, *PAPER.towers[1:])), tmp_path / "b.fmu")
    assert guid not in {described(path).guid for path in (changed, built("native"), built("loader", "controlled"))}


def test_the_python_unit_carries_its_page_and_pythonfmus_windows_binary(built):
    archive = zipfile.ZipFile(built("loader"))
    assert archive.read("binaries/win64/ccwp_paper.dll").startswith(b"MZ")
    assert b"MIT" in archive.read("documentation/licenses/PythonFMU.txt")
    page = archive.read("documentation/index.html").decode()
    assert all(f"<code>{name}</code>" in page for name in variables(built("loader")))


def test_a_name_stays_text(kind, built, tmp_path):
    name = '9 <b>"Süd" & */ 冷 %s {{x}} \\ ../..'
    built(kind)
    plant = dataclasses.replace(PAPER, name=name + "\x01")
    path = export(plant, tmp_path / "a.fmu", "tower1", native=kind == "native")
    assert validate_fmu(str(path)) == [] and described(path).modelName == f"{name} _tower1"
    assert b"<b>" not in zipfile.ZipFile(path).read("documentation/index.html")
    assert fmpy.simulate_fmu(str(path), stop_time=600)[-1]["heat"] > 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"part": "chiller3"}, "no part 'chiller3'"),
        ({"units": "imperial"}, "no unit system"),
        ({"targets": ["win64"]}, "--native"),
        ({"native": True, "targets": ["win32"]}, "Did you mean 'win64'"),
        ({"native": True, "targets": []}, "empty"),
    ],
)
def test_a_mistake_leaves_the_earlier_file_whole(tmp_path, options, words):
    path = tmp_path / "plant.fmu"
    path.write_bytes(b"earlier")
    with pytest.raises(UserError, match=words):
        export(PAPER, path, **options)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"earlier"]


def test_a_wrong_path_or_plant_gets_a_message(tmp_path):
    (tmp_path / "file").touch()
    for path, words in (("", "is a folder"), ("file/a.fmu", "Cannot write"), ("a" * 300, "Cannot write")):
        with pytest.raises(UserError, match=words):
            export(PAPER, tmp_path / path)
    with pytest.raises(UserError, match="load_plant"):
        export("paper", tmp_path / "a.fmu")
