"""Saved states and their bytes, within and between both kinds of FMU."""

import ctypes
import math
import random
import zlib
from pathlib import Path

import pytest

from tests.fmi.harness import run_script

GOLDEN = Path(__file__).with_name("state_format_1.txt").read_text(encoding="ascii").encode()


def go_on(unit, steps=30):
    """Loads and prices that make the controller stage chillers and use the tank."""
    inputs = (
        {"coil[1].load": 1300 + 1000 * math.sin(k / 4), "price": 0.1 + 0.08 * math.cos(k / 3)} for k in range(steps)
    )
    return [unit.step(1700.0, each) for each in inputs]


def resealed(content, edit):
    body = b"".join(edit(content.splitlines(keepends=True)[:-1]))
    return body + b"crc32 %08x\n" % zlib.crc32(body)


def test_a_state_restores_bit_for_bit_again_and_again(make):
    unit = make("controlled").start({"storage.mass": 4e5})
    go_on(unit)
    state, time = unit.fmu.getFMUstate(), unit.time
    expected = go_on(unit)
    other = make("controlled")
    for each in (unit, unit, other):
        each.fmu.setFMUstate(state)
        each.time = time
        assert go_on(each) == expected
    unit.fmu.freeFMUstate(state)
    assert not state.value


def test_a_handle_is_used_again(make):
    unit = make().start()
    state = unit.fmu.getFMUstate()
    address, expected = state.value, unit.step()
    unit.fmu.fmi2GetFMUstate(unit.fmu.component, ctypes.byref(state))
    unit.step()
    unit.fmu.setFMUstate(state)
    assert (state.value, unit.outputs()) == (address, expected)
    unit.fmu.freeFMUstate(state)


def test_a_state_brings_back_its_phase(make):
    unit = make()
    fresh = unit.save()
    stepping = unit.start().save()
    unit.fmu.terminate()
    assert unit.restore(stepping).step() == unit.restore(fresh).start().step()


@pytest.mark.parametrize("reader", ["loader", "native"])
def test_each_kind_reads_and_writes_the_others_bytes(make, instantiate, reader):
    unit = make("controlled").start({"storage.mass": 4e5}, time=1000.0)
    go_on(unit)
    content = unit.set({"price": math.nan}).save()
    other = instantiate(reader, "controlled").restore(content)
    assert other.save() == content
    assert go_on(other)[-1] == pytest.approx(go_on(unit)[-1], rel=1e-9)


def test_bytes_restore_in_another_process(make, unzipped, kind):
    unit = make("controlled").start()
    go_on(unit)
    script = """
        unit = Unit(arguments[0]).restore(arguments[1].encode())
        unit.step(36000.0)
        print(unit.save().decode(), end="")
    """
    printed = run_script(script, unzipped(kind, "controlled"), unit.save().decode())
    unit.step(36000.0)
    assert printed.encode() == unit.save()


def test_bytes_of_the_first_release_are_read(make):
    unit = make("tower1").restore(GOLDEN)
    assert (unit.time, unit["wet_bulb"], unit["supply_temperature_start"]) == (3690.0, 21.5, 33.0)
    expected = make("tower1").start({"wet_bulb": 21.5, "supply_temperature_start": 33.0})
    starts, stepped = expected.outputs(), expected.step(90.0)
    newer = {name: value for name, value in starts.items() if f" {name}\n".encode() not in GOLDEN}
    assert len(starts) - len(newer) == 7
    assert unit.outputs() == pytest.approx(stepped | newer, rel=1e-9)
    assert unit.step(30.0) == pytest.approx(expected.step(30.0), rel=1e-9)


def test_values_are_found_by_name_and_those_not_named_take_start_values(make):
    def as_from_an_earlier_release(lines):
        kept = [line for line in lines[4:] if not line.endswith((b" wet_bulb\n", b" state:supply_temperature\n"))]
        assert len(kept) == len(lines) - 6
        return lines[:4] + kept[::-1]

    unit = make("tower1").start({"wet_bulb": 3.0}).restore(resealed(GOLDEN, as_from_an_earlier_release))
    assert unit.step() == make("tower1").start({"supply_temperature_start": 33.0}).step()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "damaged"),
        (b"\x80\x04\x95 a pickle", "damaged"),
        (GOLDEN[:-1], "damaged"),
        (GOLDEN + b"\0", "damaged"),
        (GOLDEN.replace(b"\n", b"\r\n"), "damaged"),
        (GOLDEN.replace(b"state 1", b"state 3"), "format 3, and this FMU reads up to 2"),
        (resealed(GOLDEN, lambda lines: [b"ccwp-fmu state 2\n", *lines[1:]]), "damaged"),
        (
            resealed(GOLDEN, lambda lines: [*lines, b"0000000000000000 novelty\n"]),
            "holds novelty, which this FMU lacks",
        ),
        (resealed(GOLDEN, lambda lines: [*lines, b"00 wet_bulb\n"]), "damaged"),
        (resealed(GOLDEN, lambda lines: lines[:2]), "damaged"),
        (resealed(GOLDEN, lambda lines: [*lines[:2], b"phase 7\n", *lines[3:]]), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_bytes_are_refused_and_change_nothing(make, content, words):
    unit = make("tower1").start()
    before = unit.save()
    with unit.refusing(words):
        unit.restore(content)
    assert unit.save() == before


def test_any_flipped_bit_is_noticed(make):
    unit, rng = make("tower1"), random.Random(0)
    for position in range(len(GOLDEN)):
        content = bytearray(GOLDEN)
        content[position] ^= 1 << rng.randrange(8)
        with unit.refusing("saved state"):
            unit.restore(bytes(content))


@pytest.mark.parametrize("other", [{"plant": "physical"}, {"units": "si"}, {"part": "controlled"}])
def test_another_systems_state_is_refused(make, other):
    unit, stranger = make().start(), make(**other).start()
    with unit.refusing("another plant"):
        unit.restore(stranger.save())
    state = stranger.fmu.getFMUstate()
    with unit.refusing("another FMU"):
        unit.fmu.setFMUstate(state)
    stranger.fmu.freeFMUstate(state)


def test_a_buffer_that_is_too_small_is_left_alone(make):
    unit = make().start()
    state, buffer = unit.fmu.getFMUstate(), ctypes.create_string_buffer(100_000)
    with unit.refusing("the buffer has 10."):
        unit.fmu.fmi2SerializeFMUstate(unit.fmu.component, state, buffer, 10)
    assert not any(buffer.raw)
    unit.fmu.fmi2SerializeFMUstate(unit.fmu.component, state, buffer, len(buffer))
    assert buffer.value == unit.save()
    unit.fmu.freeFMUstate(state)
