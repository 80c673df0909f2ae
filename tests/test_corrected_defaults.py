"""A stored state belongs to its plant file, whatever becomes of the defaults."""

from dataclasses import replace

import fmpy
import pytest

from ccwp_fmu import Batch, UserError, export, load_plant
from ccwp_fmu.plants.tables import TOP_KEYS
from tests.fmi.harness import Unit

FILE = "format = 2\n[[chiller]]\nnominal_capacity = 900\nnominal_cop = 6\n"


@pytest.fixture
def plants(tmp_path, monkeypatch):
    """The plant that saves a state, those that take it, and one with the same names that does not."""

    def plant(text):
        (tmp_path / "plant.toml").write_text(text)
        return load_plant(tmp_path / "plant.toml")

    first, reworded = plant(FILE), plant(FILE.replace("900", '"0.9 MW"'))
    monkeypatch.setitem(TOP_KEYS, "max_step", replace(TOP_KEYS["max_step"], default=50.0))
    corrected = plant(f"# with a comment\n{FILE}")
    assert corrected.max_step != first.max_step
    return first, [reworded, corrected], plant(FILE.replace("900", "901"))


def test_a_batch(plants):
    first, owners, stranger = plants
    batch = Batch(first, 2)
    energy = batch.step({}, 600)["electric_energy"]
    for plant in owners:
        assert list(Batch(plant, 2).restore(batch.save())["electric_energy"]) == list(energy)
    with pytest.raises(UserError, match="another plant"):
        Batch(stranger, 2).restore(batch.save())


@pytest.mark.parametrize("native", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_an_fmu(plants, native, compiler, tmp_path):
    first, owners, stranger = plants
    paths = [export(each, tmp_path / f"{k}.fmu", native=native) for k, each in enumerate([first, stranger, *owners])]
    unit, other, *others = units = [Unit(fmpy.extract(str(path), str(path.with_suffix("")))) for path in paths]
    outputs = unit.start().step()
    assert [each.restore(unit.save()).outputs() for each in others] == [outputs] * 2
    with other.refusing("another plant"):
        other.restore(unit.save())
    for each in units:
        each.free()
