"""Whatever a file or an option holds, the outcome is a finite result or our own error."""

import contextlib
import io
import os
import re

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ccwp_fmu.core.errors import UserError
from ccwp_fmu.core.system import Variable
from ccwp_fmu.scenario import ScenarioOptions, read_commands

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
fuzz = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", "100")), suppress_health_check=list(HealthCheck))


def rows(header, row):
    return "\n".join([header, *(row.format(h=hour, n=hour + 1) for hour in range(5))]) + "\n"


SEEDS = [
    ("load", rows("time,load (kW)", "2024-11-03 0{h}:00,1{h}00.5")),
    ("load", rows("Trend\nDate;Hour Ending;Tons\n;;ton-h", "23.07.2024;{n};1.2{h}0,5")),
    ("load", rows("time (h)\tload", "{h}\t{n}00 kW")),
    ("load", rows("date,time,load", "45474,0.{h},{n}00")),
    ("load", rows("Date/Time,load [J]", " 07/21  0{n}:00:00,{n}e9")),
    ("price", rows("time_utc,pnode_name,total_lmp_rt,row_is_current", "11/25/2022 {n}:00:00 AM,HUB,-3{h},True")),
    ("price", rows("time,price", "2024-03-10T0{h}:00-05:00,$0.0{n}")),
    ("weather", "Latitude,Time Zone,Elevation\n40,-7,9\n"
                + rows("Year,Month,Day,Hour,Temperature,RH,Pressure", "2023,7,1,{h},2{h},50,990")),
    ("weather", rows("time,dry bulb,dew point", "2024-07-01 0{h}:00Z,2{h},1{h}")),
    ("weather", rows("LOCATION,T,-,-,-,0,28,-82,-5,6\nDATA PERIODS,1,1", "1995,7,1,{n},0,?,2{h},19,80,101325,0")),
    ("commands", rows("time,storage.flow,chiller[1].on", "{h}000,-{h},on")),
    ("commands", rows("time,timestamp,price,storage.flow", "{h}000,2025-07-15 0{h}:00,0.1,{h}")),
]  # fmt: skip
PIECES = st.one_of(
    st.sampled_from(["", "\n", ",", ";", "\t", '"', ":", "-", ".", "/", " ", "0", "24", "99", "9999", "1e308"]),
    st.sampled_from(["1e-320", "nan", "inf", "PM", "Z", "UTC+14", "EST", "Feb", "kWh", "%", "(", "9" * 30]),
    st.sampled_from(["\0", "\u00b2", "\u0663", "\u017f"]),  # Python takes the last three for digits or an s
    st.integers(-100, 3000).map(str),
    st.text(max_size=4),
)  # fmt: skip
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "timezone": st.sampled_from(["America/New_York", "UTC"]),
        "fill_gaps": st.booleans(),
        "stamps": st.sampled_from(["start", "end"]),
    },
)


@pytest.fixture
def survives(build, tmp_path):
    def survives(source, content, **options):
        path = tmp_path / "data"
        path.write_bytes(content)
        with contextlib.suppress(UserError):
            if source == "commands":
                scenario = build(1, **options)
                inputs = [Variable("storage.flow", "kg/s", ""), Variable("chiller[1].on", "", "", kind="boolean")]
                values, _ = read_commands(path, scenario, ScenarioOptions(**options), inputs)
            else:
                values = build(1, **{source: path}, **options).values
            assert all(each.shape == (1,) and np.isfinite(each).all() for each in values.values())

    return survives


@settings(fuzz, max_examples=3 * fuzz.max_examples)
@given(st.sampled_from(SEEDS), st.lists(st.tuples(st.integers(0, 999), PIECES, st.booleans()), max_size=4), OPTIONS)
def test_damaged_files(survives, seed, edits, options):
    source, text = seed
    tokens = re.findall(r"\w+|\W", text)
    for place, piece, everywhere in edits:
        old = tokens[place % len(tokens)]
        tokens = [
            piece if each == old and (everywhere or i == place % len(tokens)) else each for i, each in enumerate(tokens)
        ]
    survives(source, "".join(tokens).encode(errors="replace"), **options)


@pytest.mark.parametrize(("source", "text"), [seed for seed in SEEDS if seed[0] != "commands"])
def test_the_undamaged_files_are_read(source, text, build, write):
    assert not all(each.synthetic for each in build(1, **{source: write(text)}).sources)


def test_digits_of_other_scripts_in_a_date(survives):
    survives("load", "time,load\n0\u0663/21 01:00,1\n".encode())


@fuzz
@given(st.sampled_from(["load", "weather"]), st.binary(max_size=60) | st.lists(PIECES).map("".join).map(str.encode))
def test_any_bytes(survives, source, content):
    survives(source, content)


@settings(fuzz, max_examples=fuzz.max_examples // 3)
@given(
    st.lists(st.lists(st.none() | st.datetimes() | st.times() | st.floats() | st.booleans(), max_size=3), max_size=4)
)
def test_any_workbook(survives, table):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in [["time", "load"], *table]:
        book.active.append(row)
    book.save(content)
    survives("load", content.getvalue())


@fuzz
@given(
    st.sampled_from(["start", "timezone", "peak_load", "load_unit", "load_column", "load_point"]),
    st.lists(PIECES, max_size=6).map("".join),
)
def test_any_option(survives, name, text):
    survives("load", SEEDS[0][1].encode(), **{name: text})
