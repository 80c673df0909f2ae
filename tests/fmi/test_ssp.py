"""What is in a package, and what is refused. tests/in_hosts runs packages in OMSimulator."""

import io
import math
import zipfile
from dataclasses import replace
from pathlib import Path

import fmpy
import pytest
from lxml import etree

import ccwp_fmu
from ccwp_fmu import UserError
from ccwp_fmu.fmi.ssp import export_ssp, write_ssp
from tests.release.written import earlier_result

PAPER = ccwp_fmu.load_plant("paper")
SCHEMAS = Path(fmpy.__file__).parent / "ssp" / "schema"
PLANTS = {
    "paper": PAPER,
    "no tank": replace(PAPER, storage=None),
    "mixed coils": replace(PAPER, name='<a href="x">&', coils=PAPER.coils + PAPER.with_external_coils().coils),
}


def structure(path):
    with zipfile.ZipFile(path) as package:
        return etree.fromstring(package.read("SystemStructure.ssd"))


def edited(fmu, path, old, new):
    """A copy of an FMU with another model description."""
    with zipfile.ZipFile(fmu) as source, zipfile.ZipFile(path, "w") as target:
        text = source.read("modelDescription.xml").decode()
        assert old in text
        target.writestr("modelDescription.xml", text.replace(old, new))
    return path


@pytest.fixture(scope="module", params=PLANTS)
def package(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("ssp") / "plant.ssp"
    export_ssp(PLANTS[request.param], path)
    return path


@pytest.fixture(scope="module")
def fmus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fmus")
    return {
        "a": ccwp_fmu.export(PAPER, folder / "a.fmu", "tower1"),
        "b": ccwp_fmu.export(PAPER, folder / "b.fmu", "tower2"),
        "si": ccwp_fmu.export(PAPER, folder / "si.fmu", "tower2", units="si"),
    }


def test_the_structure_follows_the_schemas_of_ssp_1(package):
    root = structure(package)

    assert root.get("version") == "1.0"
    etree.XMLSchema(file=str(SCHEMAS / "SystemStructureDescription.xsd")).assertValid(root)
    etree.XMLSchema(file=str(SCHEMAS / "SystemStructureParameterValues.xsd")).assertValid(
        root.find(".//{*}ParameterSet")
    )
    used = {each.get("unit") for each in root.iterfind(".//{*}Real")} - {None}
    assert used == {each.get("name") for each in root.iterfind(".//{*}Unit")}


def test_every_input_of_both_units_is_fed_once_and_by_its_namesake(package):
    connections = structure(package).findall(".//{*}Connection")
    inputs = []
    with zipfile.ZipFile(package) as archive:
        for part in ("plant", "controller"):
            description = fmpy.read_model_description(io.BytesIO(archive.read(f"resources/{part}.fmu")))
            inputs += [(part, each.name) for each in description.modelVariables if each.causality == "input"]

    assert sorted((each.get("endElement"), each.get("endConnector")) for each in connections) == sorted(inputs)
    for each in connections:
        if each.get("startElement"):
            assert each.get("startConnector") == each.get("endConnector")


def test_the_open_inputs_are_price_weather_and_what_the_buildings_give(tmp_path):
    export_ssp(PLANTS["mixed coils"], tmp_path / "plant.ssp", units="si")

    values = {each.get("name"): each[0].get("value") for each in structure(tmp_path / "plant.ssp").iter("{*}Parameter")}

    building = ["coil2_external_return_temperature", "coil2_flow", "coil2_external_energy"]
    assert list(values) == ["price", "wet_bulb", "coil1_load", *building]
    assert float(values["wet_bulb"]) == 297.15


def test_the_same_plant_gives_the_same_bytes(tmp_path):
    for name in ("first.ssp", "second.ssp"):
        export_ssp(PAPER, tmp_path / name)

    assert (tmp_path / "first.ssp").read_bytes() == (tmp_path / "second.ssp").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"connections": [("si.supply_temperature", "a.inlet_temperature")]}, "is in K, but .* is in degC.*--units si"),
        ({"connections": [("a.heat", "b.water_flow")]}, "is in kW, but b.water_flow is in kg/s"),
        ({"inputs": ["wet_bulb"]}, "wet_bulb is in degC, but si.wet_bulb is in K"),
        ({"connections": [("a.heat", "b.on")]}, "a.heat is Real, but b.on is Boolean"),
        ({"connections": [("a.suply_temperature", "b.wet_bulb")]}, "Did you mean 'a.supply_temperature'"),
        ({"connections": [("b.wet_bulb", "a.supply_temperature")]}, r"no output 'b.wet_bulb'.*\(output, input\)"),
        ({"connections": [("a.applied_water_flow", "b.water_flow")], "inputs": ["water_flow"]}, "fed by both"),
        ({"inputs": ["wetbulb"]}, "Did you mean 'wet_bulb'"),
        ({"inputs": ["on", "on"]}, "taken"),
        ({"step": 0}, "step above 0"),
        ({"step": math.nan}, "step above 0"),
        ({"stop_time": 59}, "at least one step after"),
        ({"start_time": 1e7}, "from 10000000 to 86400 s"),
        ({"stop_time": math.inf}, "finite"),
        ({"fmus": {}}, "at least one"),
        ({"fmus": {"../a": "a.fmu"}}, "cannot be named"),
        ({"fmus": {"a": "absent.fmu"}}, "does not exist"),
        ({"fmus": {"a": __file__}}, "is not an FMU"),
    ],
)
def test_mistakes_are_named_and_the_earlier_file_stays(fmus, tmp_path, arguments, message):
    path = tmp_path / "system.ssp"
    earlier = earlier_result("plant.ssp", path)

    with pytest.raises(UserError, match=message):
        write_ssp(path, **({"fmus": fmus, "connections": []} | arguments))
    assert path.read_bytes() == earlier


def test_a_folder_is_no_output(fmus, tmp_path):
    with pytest.raises(UserError, match="is a folder"):
        write_ssp(tmp_path, fmus, [])


def test_model_exchange_is_refused(fmus, tmp_path):
    other = edited(fmus["a"], tmp_path / "other.fmu", "CoSimulation", "ModelExchange")

    with pytest.raises(UserError, match="co-simulation"):
        write_ssp(tmp_path / "system.ssp", {"other": other}, [])


def test_one_unit_in_two_spellings_connects(fmus, tmp_path):
    other = edited(fmus["a"], tmp_path / "other.fmu", '"kg/s"', '"kg.s-1"')

    write_ssp(tmp_path / "s.ssp", {"other": other, "b": fmus["b"]}, [("other.applied_water_flow", "b.water_flow")])

    assert structure(tmp_path / "s.ssp").find(".//{*}Connection").get("endConnector") == "water_flow"


def test_names_in_an_fmu_stay_text(fmus, tmp_path):
    other = edited(fmus["a"], tmp_path / "other.fmu", 'name="wet_bulb"', 'name="&quot;/&gt;&lt;x&amp;ä"')

    write_ssp(tmp_path / "system.ssp", {"other": other}, [])

    assert '"/><x&ä' in [each.get("name") for each in structure(tmp_path / "system.ssp").iter("{*}Connector")]
