"""Each name of a field that we use is one of idfkit's schema. A misspelt one would silently read as empty."""

import ast
import re
from pathlib import Path

import idfkit
import pytest

import ccwp_fmu
from ccwp_fmu.formats.idf.chiller_types import SOURCES, UNMODELLED
from ccwp_fmu.formats.idf.curves import FORMS
from ccwp_fmu.formats.idf.file import IdfFile
from ccwp_fmu.formats.idf.objects import IdfObject, schema_of
from ccwp_fmu.model.physics import curves

PACKAGE = Path(ccwp_fmu.__file__).parent
TYPES = {source.type for source in SOURCES.values()}
TABLES = ("table:lookup", "table:independentvariable", "table:independentvariablelist")
SCHEMA = (25, 2)
# Where a name is given to one of these, it is of a field of EnergyPlus's.
READERS = {"number", "size", "chose", "choice", "text", "after"}


def fields_of(kind, version=None):
    schema = schema_of(version)
    return schema.get_all_field_names(schema.resolve_type_name(kind) or kind)


def names_in(path):
    """Those that are read from `data` or by a reader, set on an object, or given to `building.add`."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            owner = ast.unparse(node.func.value)
            if node.func.attr in READERS or (
                node.func.attr == "get" and re.search(r"data$|values$|fields$|\.of\(", owner)
            ):
                yield from (each.value for each in node.args[:2] if isinstance(each, ast.Constant))
            if node.func.attr == "add" and owner.endswith("building"):
                yield from (each.arg for each in node.keywords)
        elif isinstance(node, ast.Subscript) and re.search(r"(item|entry|actuator)$", ast.unparse(node.value)):
            yield getattr(node.slice, "value", None)


def test_each_name_in_the_source_is_a_field():
    schema, known = schema_of(SCHEMA), set()
    for kind in schema.object_types:
        known |= {*schema.get_inner_schema(kind).get("properties", ()), *schema.get_extensible_field_names(kind)}
    rooms = ("energyplus", "formats/idf", "model/equipment/tower")
    used = {name for room in rooms for path in (PACKAGE / room).rglob("*.py") for name in names_in(path)}
    used = {name for name in used if isinstance(name, str) and re.fullmatch(r"[a-z0-9]+(_[a-z0-9]+)+", name)}
    assert len(used) > 100
    assert used - known == set()


def test_each_chiller_has_the_fields_that_are_listed_for_it():
    for source in SOURCES.values():
        assert set(source.sizes) <= set(fields_of(source.type))
    assert set(UNMODELLED) <= {field for kind in TYPES for field in fields_of(kind)}


@pytest.mark.parametrize("kind", FORMS)
def test_a_curve_has_the_coefficients_and_the_arguments_of_its_form(kind):
    counts = [sum(each.startswith(start) for each in fields_of(kind)) for start in ("coefficient", "minimum_value")]
    most, arguments, _ = curves.FORMS[FORMS[kind]]
    assert counts[1] == arguments and (counts[0] <= most if FORMS[kind] == "polynomial" else counts[0] == most)


@pytest.mark.slow
def test_the_newest_names_serve_every_version():
    for version in idfkit.ENERGYPLUS_VERSIONS:
        for kind in (*TYPES, *TABLES, *FORMS):
            pairs = zip(fields_of(kind, version[:2]), fields_of(kind), strict=False)
            assert [old for old, new in pairs if old != new and not old.startswith("coefficient")] == []


def test_objects_keep_their_order_their_lines_and_what_idfkit_does_not_know():
    text = "Lead Input;\r\n! a; b,\r\nZone,a;Zone\xa0,\r\n b ! c\r\n,1;\r\n\r\nChiller:Future,x,\r\n" + "1," * 99
    file = IdfFile(Path("a.idf"), text)
    assert file.objects[:2] == [IdfObject("Zone", ("a",), 3), IdfObject("Zone", ("b", "1"), 3)]
    assert [(each.name, each.line, each.closed) for each in file.of("chiller:")] == [("x", 7, False)]


def test_epjson_is_read_by_the_names_of_its_own_version():
    given = (
        '{"Curve:DoubleExponentialDecay": {"c": {"coefficient3_c4": 4}}, "Version": {"v": {"version_identifier": 9.2}}}'
    )
    assert IdfFile(Path("a.epJSON"), given).objects[0].number("coefficient4_c4") == 4
